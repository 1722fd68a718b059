"""What a program says, in words, for the page, the workbook and the terminal alike."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from bridgeopt.model.distributions import Floats
from bridgeopt.model.money import format_money
from bridgeopt.model.structures import Structures
from bridgeopt.program.results import UNFUNDED, Program, Scenario, TargetResult
from bridgeopt.reports.management_tables import (
    by_rising_budget,
    firm_table,
    last_year,
    shortfall,
    tenth_year,
)
from bridgeopt.reports.program_tables import budget_by_year
from bridgeopt.reports.units import Units, choose_units
from bridgeopt.reports.wording import (
    counted,
    format_chance,
    format_share,
    listed,
    origin,
    rule_name,
    yearly_money,
)

TITLE = "Bridge program"
NO_COMPLIANCE = (
    "Good and poor follow the federal measure (23 CFR 490.409): a structure's lowest component, "
    "weighted by area. The tables are laid out for an asset management plan, but FHWA certifies no "
    "software, and they are no claim of compliance."
)
_NOTICEABLE = 0.001  # a rise in the poor share that shows in one decimal of a percentage
_LISTED_AMOUNTS, _LISTED_BLOCKERS, _TARGETS_ON_TOP = 6, 5, 2


@dataclass(frozen=True)
class Answer:
    """One question of a first screen. `tone` is "yes", "no" or nothing."""

    question: str
    verdict: str
    details: list[str]
    tone: str = ""


def units_of(structures: Structures, name: str | None) -> Units:
    default = "us" if structures.source.synthetic else None
    return choose_units(default if name is None else name, structures.source, structures.state)


def subject(structures: Structures, units: Units) -> str:
    culverts = int(structures.is_culvert.sum())
    facts = [
        origin(structures.source),
        counted(len(structures), "structure")
        + (f", of them {counted(culverts, 'culvert')}" if culverts else ""),
        units.area(structures.area_m2.sum()),
    ]
    return " · ".join(filter(None, facts))


def firm_span(program: Program) -> str:
    first, last = program.start_year, program.start_year + program.firm_years - 1
    return f"{first} to {last}" if last > first else str(first)


def ten_years_money(scenario: Scenario) -> Floats:
    return budget_by_year(scenario)[:, : max(tenth_year(scenario), 1)].sum(axis=0)


def money_words(scenario: Scenario) -> str:
    return yearly_money(ten_years_money(scenario))


def budget_name(scenario: Scenario) -> str:
    """Short enough for a switch or a legend."""
    budget = ten_years_money(scenario)
    return f"{format_money(budget[0])} {'a year' if np.ptp(budget) <= 0.5 else 'at first'}"


def headline(program: Program, scenario: Scenario) -> str:
    shares = (scenario.outlook.poor[0], scenario.outlook.good[0])
    return trend(ten_years_money(scenario), *shares, program.start_year, tenth_year(scenario))


def trend(budget: Floats, poor: Floats, good: Floats, start_year: int, year: int) -> str:
    opening = f"With {yearly_money(budget)}" if budget.any() else "With no money to spend"
    return (
        f"{opening}, poor area goes from {format_share(poor[0])} today to "
        f"{format_share(poor[year])} in {start_year + year}, and good from "
        f"{format_share(good[0])} to {format_share(good[year])}."
    )


def answers(program: Program, scenario: Scenario) -> list[Answer]:
    return [one(program, scenario) for one in (_work_now, _cost, _targets, _enough)]


def _work_now(program: Program, scenario: Scenario) -> Answer:
    table, projects = firm_table(program, scenario, 1), scenario.projects
    kinds = [f"{name} ({count:,.0f})" for name, count in table["action", "projects"].iter_rows()]
    if len(kinds) > 4:
        kinds[3:] = [f"{table['projects'][3:].sum():,.0f} others"]
    details = [f"By cost: {listed(kinds)}."] if kinds else []
    if program.firm_years > 1:
        firm = counted(int(projects.is_firm.sum()), "project")
        details.append(f"The firm list for {firm_span(program)} has {firm}.")
    count = int(table["projects"].sum())
    verdict = counted(count, "project") if count else "No new work"
    return Answer(f"What do we do in {program.start_year}?", verdict, details)


def _cost(program: Program, scenario: Scenario) -> Answer:
    projects = scenario.projects
    now = projects.is_firm & (projects.year == 0)
    new, whole = float(projects.cost[now].sum()), float(projects.total_cost[now].sum())
    earlier = max(float(scenario.outlook.spending[0, 0]) - new, 0.0)
    details = [f"The budget is {format_money(scenario.budget[:, 0].sum())}."]
    if earlier > 1 + 1e-4 * new:
        details.append(f"Work begun earlier takes {format_money(earlier)} of it.")
    if whole - new > 0.5:
        details.append(f"Large projects leave {format_money(whole - new)} to pay in later years.")
    if program.firm_years > 1:
        firm = format_money(projects.total_cost[projects.is_firm].sum())
        details.append(f"The whole firm list costs {firm}.")
    return Answer("What does it cost?", f"{format_money(new + earlier)} this year", details)


def target_sentence(program: Program, result: TargetResult) -> str:
    label = result.label
    if result.met:
        year, chance = program.start_year + result.first_year, format_chance(result.chance)
        return f"{label}: met on average. The chance in {year} is {chance}."
    means = result.shares[0, result.first_year :]
    excess = (means - result.target.share) * (1 if result.target.measure == "poor" else -1)
    first, worst = (
        program.start_year + result.first_year + int(at.argmax()) for at in (excess > 0, excess)
    )
    points = 100 * shortfall(result)
    amount = f"{points:.1f}" if points >= 0.05 else "under 0.1"
    start = f"missed from {first}," if first < worst else "missed"
    return f"{label}: {start} by {amount} points in {worst}."


def _targets(program: Program, scenario: Scenario) -> Answer:
    question, targets = "Are the targets met?", scenario.targets
    if not targets:
        return Answer(question, "None set", ["Targets for good and poor go in the configuration."])
    met = sum(one.met for one in targets)
    missed_first = sorted(targets, key=lambda one: one.met)
    details = [target_sentence(program, one) for one in missed_first[:_TARGETS_ON_TOP]]
    if met == len(targets):
        answer = {1: "Yes", 2: "Yes, both"}.get(met, f"Yes, all {met}")
        return Answer(question, answer, details, "yes")
    return Answer(question, f"{met} of {len(targets)}" if met else "No", details, "no")


def _enough(program: Program, scenario: Scenario) -> Answer:
    question, is_own = "Is the money enough?", scenario is program.scenario
    end, poor, good = last_year(scenario), scenario.outlook.poor[0], scenario.outlook.good[0]
    year, targets = program.start_year + end, scenario.targets
    details = [f"By {year}, {format_share(poor[end])} is poor and {format_share(good[end])} good."]
    sustaining = program.sustaining_budget if is_own else None
    if sustaining is not None:
        details.append(f"Keeping it from getting worse takes {format_money(sustaining)} a year.")
    if any(one.is_reachable and not one.met for one in targets):
        return Answer(question, "Not for the targets", [*_remedy(program), *details], "no")
    if not all(one.met for one in targets):
        return Answer(question, "No amount is", ["A target is out of reach.", *details], "no")
    if is_own and program.budget_basis != "given":
        aim = "meets the targets" if "targets" in program.budget_basis else "holds the poor share"
        details.insert(0, f"It is the least found that {aim}.")
    if not targets and poor[end] > poor[0] + _NOTICEABLE:
        held = int(np.flatnonzero(poor <= poor[0] + _NOTICEABLE)[-1])
        if held < program.firm_years:
            return Answer(question, "No", ["Poor area grows.", *details], "no")
        details.insert(0, "After that, more is poor than today.")
        return Answer(question, f"Only until {program.start_year + held}", details, "no")
    if sustaining is not None:
        return Answer(question, f"Only until {year}", details, "no")
    return Answer(question, "For the targets" if targets else "To hold poor area", details, "yes")


def _remedy(program: Program) -> list[str]:
    for other in by_rising_budget(program):
        if other.targets and all(one.met for one in other.targets):
            return [f"Of the budgets tried, {money_words(other)} meets them."]
    return []


def unreachable(program: Program, scenario: Scenario) -> list[str]:
    sentences = []
    for result in scenario.targets:
        if not result.is_reachable:
            ids = program.structures.id[result.blockers[:_LISTED_BLOCKERS]].tolist()
            sentences.append(
                f"No budget meets '{result.label}'; the best that can be reached is "
                f"{format_share(result.best_share)}."
                + (f" Most in the way: {listed(ids)}." if ids else "")
            )
    return sentences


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


def funds(program: Program) -> list[str]:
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
    return sentences


def backlog(program: Program, scenario: Scenario) -> list[str]:
    projects = scenario.projects
    kinds = {
        f"Worth doing, but without money in {firm_span(program)}": (projects.status == UNFUNDED)
        & ~projects.needs_own_funding,
        "Too large for the budget, and in need of their own funding": projects.needs_own_funding,
    }
    return [
        f"{words}: {counted(int(rows.sum()), 'project')}, "
        f"{format_money(projects.total_cost[rows].sum())}."
        for words, rows in kinds.items()
        if rows.any()
    ]


def changes(program: Program) -> list[str]:
    counts = Counter(change.kind for change in program.changes)
    parts = [f"{count:,} {kind}" for kind, count in sorted(counts.items(), reverse=True)]
    return [f"Projects since the last firm list: {listed(parts)}."] if parts else []


def robustness(scenario: Scenario) -> list[str]:
    projects = scenario.projects
    faster, slower = projects.survives_faster, projects.survives_slower
    tried = ~np.isnan(faster + slower)
    if not tried.any():
        return []
    if faster[tried].all() and slower[tried].all():
        return ["All of this year's would stay firm if structures deteriorated faster, or slower."]
    return [
        f"Of this year's {counted(int(tried.sum()), 'funded project')}, {faster[tried].sum():,.0f} "
        f"would stay on the firm list if structures deteriorated faster, and "
        f"{slower[tried].sum():,.0f} if slower. The reasons of the others say so."
    ]


def sureness(program: Program) -> list[str]:
    """The gap, in plain words."""
    total = program.objective
    sentences = [
        f"Spending and the cost of low condition come to {format_money(total)} in present value. "
        f"No program within the same money{' and targets' if program.targets else ''} could save "
        f"more than {program.gap:.1%} of that."
    ]
    firmness, history = program.cost_of_firmness, program.cost_of_missing_history
    if total and firmness / total >= 0.0005:
        sentences.append(
            f"That counts the cost of fixing projects {program.firm_years} years ahead, which is "
            f"{firmness / total:.1%} ({format_money(firmness)})."
        )
    if total and history / total >= 0.0005:
        sentences.append(f"Earlier ratings could save up to {format_money(history)}.")
    rivals = {name: rule for name, rule in program.baselines.items() if name != "do_nothing"}
    if rivals and total >= 1 and program.scenario.budget.any():
        name = min(rivals, key=lambda name: rivals[name].objective)
        excess = rivals[name].objective / total - 1
        side = "more" if excess >= 0 else "less"
        aim = ", and ignores the targets" if program.targets else ""
        sentences.append(
            f"The best simple rule, {rule_name(name).lower()}, costs {abs(excess):.1%} {side}{aim}."
        )
    return sentences
