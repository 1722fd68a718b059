"""What a program does with its money, in words."""

import numpy as np

from bridgeopt.common.arrays import Floats
from bridgeopt.common.money import format_money
from bridgeopt.model.structure.treatments import WORK_TYPES
from bridgeopt.reports.wording import counted, format_share, listed, rough_money
from bridgeopt.structures.report.findings import firm_span
from bridgeopt.structures.report.management_tables import spending_years
from bridgeopt.structures.report.work import cyclical_treatments, is_cyclical
from bridgeopt.structures.results import UNFUNDED, ProgramResults, Scenario

_LISTED_AMOUNTS = 6


def amounts(budget: Floats, start_year: int) -> str:
    """A fund's budget, with the years of equal amounts together."""
    starts = np.flatnonzero(np.abs(np.diff(budget, prepend=-1)) > 0.5).tolist()
    if len(starts) == 1:
        return f"{format_money(budget[0])} a year"
    parts = []
    for first, after in zip(starts, [*starts[1:], None], strict=True):
        money, year = format_money(budget[first]), start_year + first
        if after is None:
            parts.append(f"{money} a year from {year}")
        elif after == first + 1:
            parts.append(f"{money} in {year}")
        else:
            parts.append(f"{money} a year in {year} to {start_year + after - 1}")
    if len(parts) > _LISTED_AMOUNTS:
        parts[_LISTED_AMOUNTS - 1 : -1] = ["…"]
    return ", ".join(parts)


def funds(program: ProgramResults) -> list[str]:
    """Each fund's amounts, and what one more dollar in it is worth."""
    sentences = []
    for index, name in enumerate(program.funds):
        gain = float(program.shadow_prices[index, 0])
        worth = f"save ${1 + gain:,.2f} later" if gain >= 0.005 else "gain nothing"
        sentences.append(
            f"{name if len(program.funds) > 1 else 'Budget'}: "
            f"{amounts(program.scenario.budget[index], program.start_year)}. "
            f"One more dollar in {program.start_year} would {worth}."
        )
    if program.config.programme.inflation:
        sentences.append("These amounts are in today's dollars, after inflation.")
    if program.config.program.carry_over:
        sentences.append(
            "Unspent money carries over, so a year may spend more than its own budget."
        )
    return sentences


def backlog(program: ProgramResults, scenario: Scenario) -> list[str]:
    projects = scenario.projects
    kinds = {
        f"Worth doing, but without money in {firm_span(program)}": (projects.status == UNFUNDED)
        & ~projects.needs_own_funding
        & ~is_cyclical(program, projects),
        "Too large for the budget, and in need of their own funding": projects.needs_own_funding,
    }
    return [
        f"{words}: {counted(int(rows.sum()), 'project')}, "
        f"{format_money(projects.total_cost[rows].sum())}."
        for words, rows in kinds.items()
        if rows.any()
    ]


def shares_of_spending(program: ProgramResults, scenario: Scenario) -> list[str]:
    years, outlook = spending_years(scenario), scenario.outlook
    by_type = outlook.spending_by_fund[:years].sum(axis=(0, 1))
    if not by_type.any():
        return []
    shares = zip(WORK_TYPES, by_type / by_type.sum(), strict=True)
    parts = [f"{name} {format_share(share)}" for name, share in shares if share]
    cyclical = outlook.spending_by_treatment[:years, cyclical_treatments(program)].sum()
    return [
        f"Shares of spending over {counted(years, 'year')}: {listed(parts)}."
        + f" Cyclical work is {format_share(cyclical / by_type.sum())} of the whole."
        * bool(cyclical)
    ]


def minimums(scenario: Scenario) -> list[str]:
    return [
        f"{one.label}: {'met' if one.met else 'missed'}, at {format_share(one.share)}."
        for one in scenario.minimums
    ]


def steering(program: ProgramResults) -> list[str]:
    """What the agency's own projects and bans cost the network."""
    cost = program.cost_of_steering
    if abs(cost) < 0.5:
        return []
    return [
        f"The agency's own projects and bans {'add' if cost > 0 else 'save'} about "
        f"{rough_money(abs(cost))} in spending and condition cost, in present value."
    ]
