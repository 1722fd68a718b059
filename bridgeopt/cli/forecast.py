"""`bridgeopt forecast`: the condition of every deck in years to come, with no work done."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bridgeopt.cli import common

if TYPE_CHECKING:
    from bridgeopt.calibration.forecasting import Forecast
    from bridgeopt.model.config import Config
    from bridgeopt.model.history import History
    from bridgeopt.model.inventory import Inventory


def command(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="An inventory, or a rating history.")
    ],
    years: Annotated[int, typer.Option(metavar="N", help="How many years ahead.")] = 20,
    config: common.ConfigOption = None,
    skip_bad_rows: common.SkipBadRows = False,
    out: common.OutFolder = None,
    seed: common.SeedOption = 0,
    jobs: common.JobsOption = None,
    as_json: common.JsonFlag = False,
) -> None:
    """Forecast each deck's rating probabilities, with no work done."""
    from bridgeopt._files import check_outputs
    from bridgeopt.calibration.forecasting import forecast_ratings

    check_outputs(out, [*files, config], "forecast")
    settings = common.read_config(config, skip_bad_rows)
    decks, history = _read(files, settings)
    with common.progress_bars() as progress:
        forecast = forecast_ratings(
            decks, settings, years=years, history=history, seed=seed, jobs=jobs, progress=progress
        )
    if out is not None:
        from bridgeopt.reports.calibration import write_forecast

        write_forecast(forecast, out)
    common.warn_all(decks.source, forecast.notes)
    if as_json:
        common.print_json(forecast.summary())
        return
    _print_shares(forecast)
    common.say(
        f"\nWrote forecast.csv, forecast.png and summary.json to {out}"
        if out
        else "\nAdd --out DIR for each deck's probabilities."
    )


def _read(files: list[Path], config: "Config") -> tuple["Inventory | History", "History | None"]:
    """The decks, and their past if the files also hold earlier years."""
    from bridgeopt.readers.history import read_history
    from bridgeopt.readers.inventory import as_inventory, latest_records
    from bridgeopt.readers.purposes import Purpose
    from bridgeopt.readers.reasons import EARLIER_YEAR
    from bridgeopt.readers.records import read_records

    records = latest_records(read_records(files, config, Purpose()))
    has_past = (records.rows["reason"] == EARLIER_YEAR).any()
    for file in records.files:
        if file.no_area is not None:
            if not has_past:
                raise file.no_area
            return read_history(files, config), None
    inventory = as_inventory(records)
    return inventory, read_history(files, config) if has_past and inventory.rated else None


def _print_shares(forecast: "Forecast") -> None:
    summary, last = forecast.summary(), forecast.years
    by_area = "area_shares" in summary
    common.say(
        f"{len(forecast):,} decks with no work done, as expected shares of "
        f"{'deck area' if by_area else 'decks'}:\n"
    )
    step = 1 if last <= 10 else 5 if last <= 60 else 25
    common.print_table(
        ["Years ahead", "Good (7-9)", "Fair (5-6)", "Poor (0-4)", "Mean rating"],
        [
            [
                year,
                *(f"{row[k]:.1%}" for k in ("good", "fair", "poor")),
                f"{row['mean_rating']:.2f}",
            ]
            for year, row in enumerate(summary["area_shares" if by_area else "shares"])
            if year % step == 0 or year == last
        ],
    )
