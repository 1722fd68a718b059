"""`bridgeopt schedule`: inspection, maintenance and repair schedules (chapter 3, appendix A)."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bridgeopt.cli import common
from bridgeopt.common.errors import require
from bridgeopt.common.money import format_money

if TYPE_CHECKING:
    from bridgeopt.decks.schedule.result import InspectionValue, ScheduleResult

_MOST_ROWS = 20


def command(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE]...", help="An inventory.", show_default="the 20 bridges"),
    ] = None,
    yearly_budget: Annotated[
        str | None, typer.Option(metavar="AMOUNT_OR_CSV", help="Dollars a year, such as 800k.")
    ] = None,
    formulation: Annotated[
        str,
        typer.Option(
            metavar="policies|deterministic", help="Replace on inspection, or fix all work now."
        ),
    ] = "policies",
    compare: Annotated[
        bool, typer.Option("--compare", help="Solve both, and say what inspections are worth.")
    ] = False,
    effort: Annotated[
        float | None, typer.Option(help="Multiplies the search's rounds.", show_default="1")
    ] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Stop searching after this.", show_default="900"),
    ] = None,
    config: common.ConfigOption = None,
    skip_bad_rows: common.SkipBadRows = False,
    out: common.OutFolder = None,
    seed: common.SeedOption = 0,
    jobs: common.JobsOption = None,
    as_json: common.JsonFlag = False,
) -> None:
    """Schedule inspections, maintenance and replacement under a yearly budget (chapter 3)."""
    from dataclasses import replace

    from bridgeopt.common.files import check_outputs
    from bridgeopt.decks.schedule.optimize import optimize_schedules, value_of_inspections
    from bridgeopt.model.inventory.source import Source

    chosen: Any = formulation.strip().lower()
    require(not compare or chosen == "policies", "--compare solves both: leave out --formulation")
    settings = common.read_config(config, skip_bad_rows)
    given = {"effort": effort, "time_limit_seconds": time_limit}
    changes: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    budgets: list[Any] = [None] if yearly_budget is None else common.yearly_budgets(yearly_budget)
    require(len(budgets) == 1, "schedule takes one yearly budget")
    options: dict[str, Any] = {
        "yearly_budget": budgets[0],
        "config": replace(settings, schedule=replace(settings.schedule, **changes)),
        "seed": seed,
        "jobs": jobs,
    }
    check_outputs(out, [*(files or ()), config, yearly_budget], "schedule")
    bridges = None
    if files:
        from bridgeopt.readers.inventory.reading import read_inventory

        bridges = read_inventory(files, settings)
    result: ScheduleResult | InspectionValue
    with _solver_chatter_hidden(), common.progress_bars() as progress:
        if compare:
            result = value_of_inspections(bridges, progress=progress, **options)
            notes = result.policies.notes + result.deterministic.notes
        else:
            result = optimize_schedules(bridges, formulation=chosen, progress=progress, **options)
            notes = result.notes
    if out is not None:
        from bridgeopt.decks.schedule.writing import write_schedule

        write_schedule(result, out)
    common.warn_all(Source() if bridges is None else bridges.source, tuple(dict.fromkeys(notes)))
    if as_json:
        common.print_json(result.summary())
        return
    describe: Any = _describe_comparison if compare else _describe
    describe(result)
    common.say(
        f"\nWrote policies.csv, yearly.csv, yearly.png and summary.json to {out}"
        if out
        else "\nAdd --out DIR for every policy, the yearly costs and their plot."
    )


@contextmanager
def _solver_chatter_hidden() -> Iterator[None]:
    """Some releases of HiGHS print from C whatever their options say, which would spoil --json."""
    import ctypes

    sys.stdout.flush()
    kept = os.dup(1)
    with Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    try:
        yield
    finally:
        with suppress(OSError, AttributeError):
            ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)


def _describe(result: "ScheduleResult") -> None:
    plan = result.plan
    shown = range(len(result.ids))[:_MOST_ROWS]
    if len(result.ids) > _MOST_ROWS:
        shown = (-plan.cost).argsort(kind="stable")[:_MOST_ROWS].tolist()
        common.say(f"The {_MOST_ROWS} dearest of {len(result.ids):,} decks:\n")
    for bridge in shown:
        inspections, repairs, work = result.descriptions[bridge]
        flag = ", OVER THE LIMIT" if result.unreliable[bridge] else ""
        common.say(
            f"{result.ids[bridge]}: {format_money(plan.cost[bridge])}, "
            f"{_risk_name(result)} {plan.failure_probability[bridge]:.1e}{flag}"
        )
        if inspections != "none":
            common.say(f"    inspect {inspections}; {repairs}")
        common.say(f"    {'no scheduled work' if work == 'none' else work}")
    common.say()
    _print_combinations(
        result,
        {"Plan": plan, "Cheapest each (3.6)": result.lower, "Flattest each (3.8)": result.upper},
    )
    common.say(
        f"\nConfirmed on {plan.trials:,} fresh trials: standard error "
        f"{format_money(plan.total_error)}, coefficient of variation at most "
        f"{plan.coefficient_of_variation.max():.2%} for a deck."
    )
    common.say(
        f"Lower bound {format_money(result.lower_bound)}, gap {result.gap:.2%}. "
        f"It covers {result.bound_scope}."
    )
    _say_status(result)


def _describe_comparison(value: "InspectionValue") -> None:
    both = {"With inspections": value.policies, "Fixed schedules": value.deterministic}
    _print_combinations(value.policies, {name: result.plan for name, result in both.items()})
    common.say(
        f"\nInspections are worth {format_money(value.saving)} in present value, net of their cost "
        f"(standard error {format_money(value.summary()['standard_error'])})."
    )
    if not value.is_comparable:
        common.say(
            "The plans do not both meet the budget and the failure limit: compare with care."
        )
    for name, result in both.items():
        _say_status(result, f"{name}. ")


def _risk_name(result: "ScheduleResult") -> str:
    return "notional failure probability" if result.is_rated else "failure probability"


def _print_combinations(result: "ScheduleResult", combinations: dict[str, Any]) -> None:
    common.print_table(
        ("", "Present value, $", "Peak year, $", f"Max. {_risk_name(result)}"),
        [
            (
                name,
                f"{each.expected_cost:,.0f}",
                f"{each.peak_yearly_cost:,.0f}",
                f"{each.failure_probability.max():.2e}",
            )
            for name, each in combinations.items()
        ],
    )


def _say_status(result: "ScheduleResult", prefix: str = "") -> None:
    if result.budget is None:
        return
    verdict = {
        "feasible": "The plan fits every year's budget.",
        "proven_infeasible": "Proven infeasible: no combination of the policies that the bound "
        "covers fits this budget.",
        "none_found": "No plan was found within this budget, though one may exist: "
        "try a higher --effort.",
    }[result.status]
    if result.shortfall:
        verdict += (
            f" The closest plan needs ${result.shortfall:,.0f} more in its worst year; the lowest "
            f"level budget met is ${result.lowest_budget_met:,.0f} a year."
        )
    common.say(prefix + verdict)
