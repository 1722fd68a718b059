"""`bridgeopt program`."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

from bridgeopt.cli.common import (
    ConfigOption,
    HistoryOption,
    JobsOption,
    JsonFlag,
    OutFolder,
    SeedOption,
    SkipBadRows,
    WhereOption,
    WorkDoneOption,
    parse_where,
    print_json,
    progress_bars,
    read_config,
    say,
    warn,
    warn_all,
    yearly_budgets,
)

_OUT_HINT = "\nAdd --out DIR for the work plan, the workbook, the map and the report."


def command(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE]...", help="Inventories. None: a synthetic example."),
    ] = None,
    yearly_budget: Annotated[
        list[str] | None,
        typer.Option(
            metavar="AMOUNT_OR_CSV",
            help="A cap on each year, such as 120M. Repeat it to compare; the first is planned.",
            show_default="the configuration's funds, or the least that meets its targets",
        ),
    ] = None,
    where: WhereOption = None,
    history: HistoryOption = None,
    work_done: WorkDoneOption = None,
    commitments: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.csv", help="Projects already decided, or last year's work plan."
        ),
    ] = None,
    units: Annotated[
        str | None, typer.Option(metavar="us|metric", help="Areas in ft² or m², for people.")
    ] = None,
    config: ConfigOption = None,
    skip_bad_rows: SkipBadRows = False,
    out: OutFolder = None,
    seed: SeedOption = 0,
    jobs: JobsOption = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Program every bridge and culvert, for yearly funds and condition targets."""
    import bridgeopt
    from bridgeopt._files import check_outputs
    from bridgeopt.cli.program_text import describe
    from bridgeopt.reports.units import check_units

    check_units(units)
    given = [
        *(files or ()),
        config,
        commitments,
        work_done,
        *(history or ()),
        *(yearly_budget or ()),
    ]
    check_outputs(out, given, "program")
    settings, selection = read_config(config, skip_bad_rows), parse_where(where)
    budgets: list[Any] = [one for text in yearly_budget or () for one in yearly_budgets(text)]
    cluster: Any = nullcontext() if scheduler is None else bridgeopt.dask_executor(scheduler)
    with cluster as executor, progress_bars() as progress:
        progress("Reading", 0, 1)
        if files:
            structures = bridgeopt.read_structures(files, settings, where=selection)
        else:
            structures = bridgeopt.example_structures()
            structures = structures.take(structures.select(selection))
        options: dict[str, Any] = {"seed": seed, "jobs": jobs, "executor": executor}
        if history:
            options["history"] = bridgeopt.read_structure_history(history, settings)
        if work_done:
            options["work_done"] = bridgeopt.read_work_done(work_done, note=warn)
        if commitments:
            options["commitments"] = bridgeopt.read_commitments(commitments, note=warn)
        progress("Reading", 1, 1)
        program = bridgeopt.plan_program(
            structures,
            budgets[0] if budgets else None,
            settings,
            compare=budgets[1:],
            outcomes=out is not None,
            progress=progress,
            **options,
        )
        if out is not None:
            progress("Writing", 0, 1)
            bridgeopt.write_program(program, out, units=units, jobs=jobs)

    if as_json:
        print_json(program.summary())
    else:
        describe(program, units)
        say(f"\nWrote {out / 'report.html'} and the tables beside it." if out else _OUT_HINT)
    warn_all(program.structures.source, program.warnings if as_json else ())
