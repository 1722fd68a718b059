"""`bridgeopt program`."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

from bridgeopt.cli.common import (
    CommitmentsOption,
    ConfigOption,
    HistoryOption,
    InventoryFiles,
    JobsOption,
    JsonFlag,
    OutFolder,
    SchedulerOption,
    SeedOption,
    SkipBadRows,
    UnitsOption,
    WhereOption,
    WorkDoneFiles,
    parse_where,
    print_json,
    progress_bars,
    read_config,
    say,
    warn,
    warn_all,
    warn_of_funds,
    yearly_budgets,
)
from bridgeopt.common.errors import require

_OUT_HINT = "\nAdd --out DIR for the work plan, the workbook, the map and the report."


def command(
    files: InventoryFiles = None,
    yearly_budget: Annotated[
        list[str] | None,
        typer.Option(
            metavar="AMOUNT_OR_CSV",
            help="A cap on each year, such as 120M. Repeat it to compare; the first is planned.",
            show_default="the configuration's funds, or the least that meets its targets",
        ),
    ] = None,
    where: WhereOption = None,
    by: Annotated[
        str | None,
        typer.Option(
            metavar="COLUMN",
            help="Plan each value apart, such as each state. One budget is split among them; "
            "--yearly-budget AZ=150M gives a part its own.",
        ),
    ] = None,
    history: HistoryOption = None,
    work_done: WorkDoneFiles = None,
    commitments: CommitmentsOption = None,
    units: UnitsOption = None,
    config: ConfigOption = None,
    skip_bad_rows: SkipBadRows = False,
    out: OutFolder = None,
    seed: SeedOption = 0,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Program every bridge and culvert, for yearly funds and condition targets."""
    import bridgeopt
    from bridgeopt.cli import program_text
    from bridgeopt.common.files import check_outputs
    from bridgeopt.reports.units import check_units

    check_units(units)
    texts = dict(map(_named, yearly_budget or ())) if by else {}
    inputs: list[Any] = [*(files or ()), *(history or ()), *(yearly_budget or ()), *texts.values()]
    inputs += [config, *(commitments or ()), *(work_done or ())]
    if by:
        from bridgeopt.structures.folder.writing import check_parts_outputs

        check_parts_outputs(out, inputs, by)
    else:
        check_outputs(out, inputs, "program")
    settings, selection = read_config(config, skip_bad_rows), parse_where(where)
    warn_of_funds(settings)
    if by:
        budgets = [_part_budgets(texts, len(yearly_budget or ()))]
    else:
        budgets = [one for text in yearly_budget or () for one in yearly_budgets(text)] or [None]
    cluster: Any = nullcontext() if scheduler is None else bridgeopt.dask_executor(scheduler)
    with cluster as executor, progress_bars() as progress:
        progress("Reading", 0, 1)
        if files:
            columns = [by] if by else []
            structures = bridgeopt.read_structures(
                files, settings, where=selection, columns=columns
            )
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
        result: Any
        if by:
            result = bridgeopt.plan_parts(
                structures, by, budgets[0], settings, progress=progress, **options
            )
        else:
            options |= {"compare": budgets[1:], "outcomes": out is not None, "progress": progress}
            result = bridgeopt.plan_program(structures, budgets[0], settings, **options)
        if out is not None:
            progress("Writing", 0, 1)
            write = bridgeopt.write_parts if by else bridgeopt.write_program
            write(result, out, units=units, jobs=jobs)

    if as_json:
        print_json(result.summary())
    else:
        (program_text.describe_parts if by else program_text.describe)(result, units)
        say(f"\nWrote {out / 'report.html'} and the tables beside it." if out else _OUT_HINT)
    warn_all(result.structures.source, result.warnings if as_json and not by else ())


def _named(text: str) -> tuple[str | None, str]:
    """A part's name and its budget; no name for the whole network's."""
    name, equals, amount = text.rpartition("=")
    return (name.strip(), amount) if equals and not Path(text[:255]).is_file() else (None, text)


def _part_budgets(texts: dict[str | None, str], count: int) -> Any:
    budgets = {name: yearly_budgets(text) for name, text in texts.items()}
    require(
        sum(map(len, budgets.values())) == count and (None not in budgets or count == 1),
        "with --by, give one budget to split, or one for each part as in --yearly-budget AZ=150M",
    )
    by_name = {name: given[0] for name, given in budgets.items()}
    return by_name.get(None, by_name or None)
