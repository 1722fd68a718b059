"""`bridgeopt hindcast`: a forecast from an earlier file, beside what happened."""

from pathlib import Path
from typing import Annotated

import typer

from bridgeopt.cli import common
from bridgeopt.common.errors import require


def command(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="The earlier inventory.")],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="The same agency's, years later.")],
    yearly_budget: Annotated[
        str | None,
        typer.Option(
            metavar="AMOUNT|FILE",
            help="Also plan from OLD with this money, and compare the list with what was renewed.",
        ),
    ] = None,
    years: Annotated[
        int | None,
        typer.Option(metavar="N", help="Years between the files.", show_default="from the files"),
    ] = None,
    where: common.WhereOption = None,
    config: common.ConfigOption = None,
    skip_bad_rows: common.SkipBadRows = False,
    out: common.OutFolder = None,
    seed: common.SeedOption = 0,
    jobs: common.JobsOption = None,
    as_json: common.JsonFlag = False,
) -> None:
    """Forecast from an earlier file alone, and set that beside what really happened."""
    from bridgeopt.common.files import check_outputs
    from bridgeopt.readers.inventory.reading import read_structures
    from bridgeopt.structures.fitting.hindcast import (
        hindcast_findings,
        hindcast_table,
        write_hindcast,
    )
    from bridgeopt.structures.fitting.hindcasting import hindcast_structures, years_between

    check_outputs(out, [old, new, config], "hindcast")
    settings, program = common.read_config(config, skip_bad_rows), None
    budgets = [] if yearly_budget is None else common.yearly_budgets(yearly_budget)
    require(len(budgets) < 2, "--yearly-budget takes one budget here")
    kept = common.parse_where(where)
    before, after = (read_structures(file, settings, where=kept) for file in (old, new))
    years = years_between(before, after, years)
    with common.progress_bars() as progress:
        if budgets or settings.funds:
            from bridgeopt.structures.program.planning import plan_program

            budget = budgets[0] if budgets else None
            program = plan_program(
                before, budget, settings, seed=seed, jobs=jobs, progress=progress
            )
        hindcast = hindcast_structures(
            before, after, settings, years=years, program=program, progress=progress
        )
    if out is not None:
        write_hindcast(hindcast, out)
    common.warn_all(before.source, ())
    common.warn_all(after.source, hindcast.notes)
    if as_json:
        common.print_json(hindcast.summary())
        return
    heading, *findings = hindcast_findings(hindcast)
    common.say(f"{heading}\n")
    common.print_table(*hindcast_table(hindcast))
    for finding in findings:
        common.say(f"\n{finding}")
    common.say(
        f"\nWrote hindcast.png, hindcast.csv, hindcast_structures.csv and summary.json to {out}"
        if out
        else "\nAdd --out DIR for a picture, and for what became of each structure."
    )
