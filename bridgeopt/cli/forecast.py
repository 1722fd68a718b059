"""`bridgeopt forecast`: the condition of decks or structures in years to come."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bridgeopt.cli import common
from bridgeopt.common.errors import require

if TYPE_CHECKING:
    from bridgeopt.fitting.forecast import Forecast
    from bridgeopt.model.config import Config
    from bridgeopt.structures.fitting.forecasting import UsualForecast


def command(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="An inventory, or a rating history.")
    ],
    years: Annotated[int, typer.Option(metavar="N", help="How many years ahead.")] = 20,
    structures: Annotated[
        bool, typer.Option("--structures", help="Forecast whole bridges and culverts.")
    ] = False,
    history: common.HistoryOption = None,
    work_done: common.WorkDoneFiles = None,
    config: common.ConfigOption = None,
    skip_bad_rows: common.SkipBadRows = False,
    out: common.OutFolder = None,
    seed: common.SeedOption = 0,
    jobs: common.JobsOption = None,
    as_json: common.JsonFlag = False,
    as_usual: Annotated[
        bool, typer.Option("--as-usual", help="With the usual work, and the inventory's growth.")
    ] = False,
) -> None:
    """Forecast each deck's or structure's rating probabilities, with no work or as usual."""
    from bridgeopt.common.files import check_outputs
    from bridgeopt.decks.fitting.forecasting import forecast_ratings
    from bridgeopt.readers.money.commitments import read_work_done
    from bridgeopt.structures.fitting.forecasting import UsualForecast, forecast_structures

    require(structures or work_done is None, "--work-done needs --structures")
    require(structures or not as_usual, "--as-usual needs --structures")
    check_outputs(out, [*files, config, *(work_done or ()), *(history or ())], "forecast")
    settings = common.read_config(config, skip_bad_rows)
    now, past = _read(files, history or [], settings, structures)
    forecast: Forecast
    with common.progress_bars() as progress:
        given: dict[str, Any] = {"years": years, "history": past, "progress": progress}
        if structures:
            work = read_work_done(work_done, note=common.warn) if work_done else None
            forecast = forecast_structures(
                now, settings, work_done=work, as_usual=as_usual, **given
            )
        else:
            forecast = forecast_ratings(now, settings, seed=seed, jobs=jobs, **given)
    if out is not None:
        from bridgeopt.fitting.forecast import write_forecast

        write_forecast(forecast, out)
    common.warn_all(now.source, forecast.notes)
    if history:
        common.warn_all(past.source, ())
    if as_json:
        common.print_json(forecast.summary())
        return
    _print_shares(forecast)
    if isinstance(forecast, UsualForecast):
        _print_usual(forecast)
    elif structures:
        common.say("\nAdd --as-usual for the network if its agency goes on working as it has.")
    parts = ", each component's forecast_NAME.csv" if structures else ""
    common.say(
        f"\nWrote forecast.csv{parts}, forecast.png and summary.json to {out}"
        if out
        else f"\nAdd --out DIR for each {forecast.noun[:-1]}'s probabilities."
    )


def _read(
    files: list[Path], earlier: list[Path], config: "Config", structures: bool
) -> tuple[Any, Any]:
    """The decks or structures, and their past: from `earlier`, or from the files' earlier years."""
    from bridgeopt.readers.inventory.purposes import Purpose
    from bridgeopt.readers.inventory.reading import (
        as_inventory,
        as_structures,
        read_history,
        read_structure_history,
    )
    from bridgeopt.readers.inventory.reasons import EARLIER_YEAR
    from bridgeopt.readers.inventory.records import read_records
    from bridgeopt.readers.inventory.sifting import latest_records

    read_past: Callable[..., Any] = read_structure_history if structures else read_history
    records = latest_records(read_records(files, config, Purpose(structures=structures)))
    has_past = (records.rows["reason"] == EARLIER_YEAR).any() and not earlier
    if has_past and any(file.no_area is not None for file in records.files):
        return read_past(files, config), None
    records.require_areas()
    now: Any = as_structures(records) if structures else as_inventory(records)
    if has_past and (structures or now.rated):
        earlier = files
    return now, read_past(earlier, config) if earlier else None


def _print_shares(forecast: "Forecast") -> None:
    summary, last = forecast.summary(), forecast.years
    by_area, bands = "area_shares" in summary, summary.get("bands", {})
    measure = ("area" if bands else "deck area") if by_area else forecast.noun
    common.say(
        f"{len(forecast):,} {forecast.noun} {forecast.premise}, as expected shares of {measure}"
        f"{', with 90% bands' if bands else ''}:\n"
    )

    def share(row: dict[str, Any], name: str) -> str:
        ends = [end[row["years_ahead"]] for end in bands.get(name, {}).values()]
        return f"{row[name]:.1%}" + (" ({:.0%}-{:.0%})".format(*ends) if ends else "")

    step = 1 if last <= 10 else 5 if last <= 60 else 25
    common.print_table(
        ["Years ahead", "Good (7-9)", "Fair (5-6)", "Poor (0-4)", "Mean rating"],
        [
            [year, *(share(row, k) for k in ("good", "fair", "poor")), f"{row['mean_rating']:.2f}"]
            for year, row in enumerate(summary["area_shares" if by_area else "shares"])
            if year % step == 0 or year == last
        ],
    )


def _print_usual(forecast: "UsualForecast") -> None:
    from bridgeopt.common.money import format_money
    from bridgeopt.fitting.estimation import rounded

    last = forecast.summary()["todays_structures"][-1]
    common.say(
        "\nThese are shares of the future inventory, which changes by "
        f"{forecast.size[-1] - 1:+.0%} in {forecast.years} years. Today's structures alone would "
        f"be {last['good']:.1%} good and {last['poor']:.1%} poor."
    )
    if forecast.yearly_cost:
        common.say(
            "At the treatments' costs, the work that shows in their ratings comes to about "
            f"{format_money(rounded(forecast.yearly_cost, 2))} a year."
        )
