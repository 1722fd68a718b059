"""`bridgeopt plan`."""

from contextlib import nullcontext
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
    yearly_budgets,
)
from bridgeopt.common.errors import InputError, require


def command(
    files: InventoryFiles = None,
    threshold: Annotated[
        float | None, typer.Option(metavar="β", help="The lowest condition allowed. Default: 4.")
    ] = None,
    budget: Annotated[
        str | None, typer.Option(metavar="PV", help="Present value for the horizon, such as 4B.")
    ] = None,
    yearly_budget: Annotated[
        list[str] | None,
        typer.Option(
            metavar="AMOUNT_OR_CSV",
            help="A cap on each year, such as 120M. Repeat it to compare; the first is planned.",
        ),
    ] = None,
    poor_share: Annotated[
        str | None,
        typer.Option(
            metavar="SHARE",
            help="Find the least yearly budget that keeps poor deck area under this, such as 3%.",
        ),
    ] = None,
    inflation: Annotated[
        str | None, typer.Option(metavar="RATE", help="Erodes a yearly budget, such as 3%.")
    ] = None,
    commitments: CommitmentsOption = None,
    where: WhereOption = None,
    history: HistoryOption = None,
    work_done: WorkDoneFiles = None,
    units: UnitsOption = None,
    config: ConfigOption = None,
    skip_bad_rows: SkipBadRows = False,
    out: OutFolder = None,
    seed: SeedOption = 0,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Plan a network's decks for a threshold, a total budget or a yearly budget."""
    from dataclasses import replace

    import bridgeopt
    from bridgeopt.cli.plan_text import describe
    from bridgeopt.common.files import check_outputs
    from bridgeopt.common.money import parse_money
    from bridgeopt.reports.units import check_units

    is_yearly = bool(yearly_budget) or poor_share is not None
    require(
        (budget is not None) + bool(yearly_budget) + (poor_share is not None) <= 1
        and (threshold is None or budget is None),
        "choose one of --threshold, --budget, --yearly-budget and --poor-share "
        "(with the last two, --threshold may set where the penalty starts)",
    )
    require(
        is_yearly or (inflation is None and not commitments),
        "--inflation and --commitments need --yearly-budget or --poor-share",
    )
    require(files or not where, "--where selects rows of a file, and none is given")
    check_units(units)
    settings, selection = read_config(config, skip_bad_rows), parse_where(where)
    if inflation is not None:
        rate = _fraction("--inflation", inflation)
        settings = replace(settings, programme=replace(settings.programme, inflation=rate))
    money = None if budget is None else parse_money(budget)
    budgets = [one for text in yearly_budget or () for one in yearly_budgets(text)]
    target = None if poor_share is None else _fraction("--poor-share", poor_share)
    inputs = [*(files or ()), *(history or ()), *(yearly_budget or ())]
    check_outputs(out, [*inputs, config, *(commitments or ()), *(work_done or ())], "plan")

    cluster: Any = nullcontext() if scheduler is None else bridgeopt.dask_executor(scheduler)
    with cluster as executor, progress_bars() as progress:
        progress("Reading", 0, 1)
        inventory = (
            bridgeopt.read_inventory(files, settings, where=selection)
            if files
            else bridgeopt.example_inventory()
        )
        options: dict[str, Any] = {"threshold": threshold, "seed": seed, "jobs": jobs}
        options |= {"executor": executor, "progress": progress}
        if history:
            options["history"] = bridgeopt.read_history(history, settings)
        if work_done:
            options["work_done"] = bridgeopt.read_work_done(work_done, note=warn)
        progress("Reading", 1, 1)
        if is_yearly:
            options["commitments"] = (
                bridgeopt.read_commitments(commitments, note=warn) if commitments else ()
            )
            options["outcomes"] = out is not None
        if target is not None:
            plan = bridgeopt.least_yearly_budget(inventory, target, settings, **options)
        elif budgets:
            plan = bridgeopt.plan_yearly(
                inventory, budgets[0], settings, compare=budgets[1:], **options
            )
        else:
            plan = bridgeopt.plan_network(inventory, settings, budget=money, **options)
        if out is not None:
            progress("Writing", 0, 1)
            bridgeopt.write_plan(plan, out, units=units, jobs=jobs)

    if as_json:
        print_json(plan.summary())
    else:
        describe(plan, units)
        say(f"\nWrote {out / 'report.html'} and the tables beside it." if out else _OUT_HINT)
    warn_all(plan.inventory.source, plan.warnings)


_OUT_HINT = "\nAdd --out DIR for the work plan, the workbook and the report."


def _fraction(option: str, text: str) -> float:
    try:
        return float(text.strip().removesuffix("%")) / (100 if "%" in text else 1)
    except ValueError:
        raise InputError(f"{option} takes a share such as 0.03 or 3%, not {text!r}") from None
