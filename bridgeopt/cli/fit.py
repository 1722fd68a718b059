"""`bridgeopt fit`: deterioration from an agency's own rating history."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from bridgeopt.cli import common
from bridgeopt.common.errors import require

_FOR_DECKS = (
    "--family and --group-by are for decks. With --structures, the fit tries owner, material, "
    "traffic, size and age by itself."
)


def command(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Yearly NBI files, or a table of ratings by year."),
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="MODEL.toml", help="Write the model here, and its plot beside it."),
    ] = None,
    structures: Annotated[
        bool, typer.Option("--structures", help="Fit whole bridges and culverts, for `program`.")
    ] = False,
    where: common.WhereOption = None,
    work_done: common.WorkDoneFiles = None,
    lend_as: Annotated[
        str | None,
        typer.Option(
            metavar="PLACE", help="Borrow nothing, and write only rates for others to use."
        ),
    ] = None,
    family: Annotated[
        str, typer.Option(metavar="auto|linear|durations", help="The kind of deck model.")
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
    from bridgeopt.cli.fit_text import describe
    from bridgeopt.common.files import check_output_file
    from bridgeopt.decks.fitting.fitting import fit_deterioration
    from bridgeopt.decks.fitting.result import Fit
    from bridgeopt.fitting.fit import write_fit
    from bridgeopt.readers.inventory.reading import read_history, read_structure_history
    from bridgeopt.readers.money.commitments import read_work_done
    from bridgeopt.structures.fitting.fitting import fit_structures
    from bridgeopt.structures.fitting.result import StructureFit, write_lent_rates

    family = family.strip().lower()
    if structures:
        require(family == "auto" and group_by is None, _FOR_DECKS)
    else:
        is_plain = not where and work_done is None and lend_as is None
        require(is_plain, "--where, --work-done and --lend-as need --structures")
    if out is not None:
        require(not out.is_dir(), f"{out} is a folder. Name a file, such as {out / 'model.toml'}.")
        for path in (out, out.with_name(f"{out.stem}_calibration.png")):
            check_output_file(path, [*files, config, *(work_done or ())])
    settings = common.read_config(config)
    if group_by is not None:
        settings = replace(settings, input=replace(settings.input, group_by=group_by))
    # Leave to skip bad rows is for these files, and must not pass into the written model.
    lenient = replace(settings, input=replace(settings.input, skip_bad_rows=True))
    reading = lenient if skip_bad_rows else settings
    fit: Fit | StructureFit
    with common.progress_bars() as progress:
        if structures:
            past = read_structure_history(files, reading, where=common.parse_where(where))
            source = past.source
            fit = fit_structures(
                past,
                settings,
                work_done=read_work_done(work_done, note=common.warn) if work_done else None,
                lend_as=lend_as,
                backtest=lend_as is None,
                seed=seed,
                progress=progress,
            )
        else:
            history = read_history(files, reading)
            source = history.source
            fit = fit_deterioration(
                history, settings, family=family, seed=seed, jobs=jobs, progress=progress
            )
    if out is None:
        ending = "Add --out MODEL.toml to keep this model."
    elif isinstance(fit, StructureFit) and lend_as:
        write_lent_rates(fit, out)
        ending = f"Wrote {out}."
    else:
        ending = f"Wrote {out} and {write_fit(fit, out)}."
    common.warn_all(source, fit.notes)
    if as_json:
        common.print_json(fit.summary())
        return
    describe(fit)
    common.say(f"\n{ending}")
