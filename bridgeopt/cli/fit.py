"""`bridgeopt fit`: deterioration from an agency's own rating history."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bridgeopt.cli import common
from bridgeopt.errors import require

if TYPE_CHECKING:
    from bridgeopt.calibration.backtest import Backtest
    from bridgeopt.calibration.fitting import Fit


def command(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Yearly NBI files, or a table of ratings by year."),
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="MODEL.toml", help="Write the model here, and its plot beside it."),
    ] = None,
    family: Annotated[
        str, typer.Option(metavar="auto|linear|durations", help="The kind of model to fit.")
    ] = "auto",
    group_by: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Fit each value of this column as a group.")
    ] = None,
    config: common.ConfigOption = None,
    skip_bad_rows: common.SkipBadRows = False,
    seed: Annotated[int, typer.Option(min=0, help="Seed that picks the held-out decks.")] = 0,
    jobs: common.JobsOption = None,
    as_json: common.JsonFlag = False,
) -> None:
    """Fit deterioration to rating histories, and test it on held-out bridges and later years."""
    from bridgeopt._files import check_output_file
    from bridgeopt.calibration.fitting import fit_deterioration
    from bridgeopt.readers.history import read_history
    from bridgeopt.reports.calibration import write_fit

    if out is not None:
        require(not out.is_dir(), f"{out} is a folder. Name a file, such as {out / 'model.toml'}.")
        for path in (out, out.with_name(f"{out.stem}_calibration.png")):
            check_output_file(path, [*files, config])
    settings = common.read_config(config)
    if group_by is not None:
        settings = replace(settings, input=replace(settings.input, group_by=group_by))
    # Leave to skip bad rows is for these files, and must not pass into the written model.
    lenient = replace(settings, input=replace(settings.input, skip_bad_rows=True))
    history = read_history(files, lenient if skip_bad_rows else settings)
    with common.progress_bars() as progress:
        fit = fit_deterioration(
            history,
            settings,
            family=family.strip().lower(),
            seed=seed,
            jobs=jobs,
            progress=progress,
        )
    plot = write_fit(fit, out) if out is not None else None
    common.warn_all(history.source, fit.notes)
    if as_json:
        common.print_json(fit.summary())
        return
    _print_model(fit)
    if fit.backtest:
        _print_scores(fit.backtest)
    common.say()
    common.say(f"Wrote {out} and {plot}." if out else "Add --out MODEL.toml to keep this model.")


def _print_model(fit: "Fit") -> None:
    from bridgeopt.model.deterioration import RatingDurations
    from bridgeopt.model.distributions import mean_and_sd
    from bridgeopt.model.serialise import to_table

    sample = fit.sample
    common.say(
        f"Fitted the {fit.family} family to {sample['decks']:,} decks rated from "
        f"{sample['first_year']} to {sample['last_year']}, with {sample['drops']:,} drops.\n"
    )
    rows: list[tuple[object, ...]] = []
    if isinstance(fit.deterioration, RatingDurations):
        headings = ["Rating", "Mean years in it", "Middle half", "Drops seen"]
        for rating, years in reversed(list(enumerate(fit.deterioration.years_in_rating, start=1))):
            middle = "{:.0f} to {:.0f}".format(*years.quantile([0.25, 0.75]))
            drops = sample["drops_from_rating"][str(rating)]
            rows.append((rating, f"{mean_and_sd(years)[0]:.1f}", middle, f"{drops:,}"))
    else:
        headings, table = ["Parameter", "Estimate", "95% interval"], to_table(fit.deterioration)
        for name, (low, high) in fit.intervals.items():
            variable, key = name.split(".")
            rows.append((name, f"{table[variable][key]:.3g}", f"{low:.3g} to {high:.3g}"))
    common.print_table(headings, rows)
    if fit.groups:
        common.say()
        rows = []
        for name, group in fit.groups.items():
            interval = "{:.2f} to {:.2f}".format(*group.intervals["pace"])
            rows.append(
                (name, f"{group.decks:,}", f"{group.drops:,}", f"{group.pace:.2f}", interval)
            )
        common.print_table(["Group", "Decks", "Drops", "Pace (whole = 1)", "95% interval"], rows)


def _print_scores(backtest: "Backtest") -> None:
    from bridgeopt.calibration.backtest import LABELS

    summary = backtest.summary()
    clean, every = summary["without_work"], summary["all"]
    common.say(
        f"\nRanked probability scores of held-out decks, {backtest.origin_year} to "
        f"{backtest.target_year} (lower is better):\n"
    )
    common.print_table(
        ["Forecast", f"{clean['decks']:,} with no work", f"All {every['decks']:,}"],
        [
            (label, f"{clean['scores'][name]:.4f}", f"{every['scores'][name]:.4f}")
            for name, label in LABELS.items()
        ],
    )
    lead = clean["fitted_minus"]["markov_chain"]
    common.say(
        f"\nWith no work, this model minus the Markov chain is {lead['mean']:+.4f} "
        "(95% interval {:+.4f} to {:+.4f}).".format(*lead["interval"])
    )
