"""What a program says, in words, for the page, the workbook and the terminal alike."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import polars as pl

from bridgeopt.common.arrays import Floats
from bridgeopt.common.money import format_money
from bridgeopt.model.inventory.structures import Structures
from bridgeopt.reports.units import Units, choose_units
from bridgeopt.reports.wording import (
    about,
    agency,
    counted,
    format_chance,
    format_share,
    listed,
    rough_money,
    trend,
    yearly_money,
)
from bridgeopt.structures.report.management_tables import (
    by_rising_budget,
    firm_table,
    last_year,
    shortfall,
    spending_years,
    tenth_year,
)
from bridgeopt.structures.report.work import is_cyclical, is_voted, order_year, planned_rating
from bridgeopt.structures.results import ProgramResults, Scenario, TargetResult, budget_by_year

TITLE = "Bridge program"
NO_COMPLIANCE = (
    "Good and poor follow the federal measure (23 CFR 490.409): a structure's lowest component, "
    "weighted by area. The tables are laid out for an asset management plan, but FHWA certifies no "
    "software, and they are no claim of compliance."
)
_NOTICEABLE = 0.001  # a rise in the poor share that shows in one decimal of a percentage
_FAR_POINTS, _FAR_PART = 0.05, 0.25  # the good share falls far if it loses either
_LISTED_BLOCKERS, _TARGETS_ON_TOP = 5, 2


@dataclass(frozen=True)
class Answer:
    """One question of a first screen. `tone` is "yes", "partly", "no" or nothing."""

    question: str
    verdict: str
    details: list[str]
    tone: str = ""


def units_of(structures: Structures, name: str | None) -> Units:
    default = "us" if structures.source.synthetic else None
    return choose_units(default if name is None else name, structures.source, structures.state)


def subject(structures: Structures, units: Units) -> str:
    culverts = int(structures.is_culvert.sum())
    count = counted(len(structures), "structure")
    count += f", of them {counted(culverts, 'culvert')}" if culverts else ""
    return about(structures.source, count, units.area(structures.area_m2.sum()))


def firm_span(program: ProgramResults) -> str:
    first, last = program.start_year, program.start_year + program.firm_years - 1
    return f"{first} to {last}" if last > first else str(first)


def ten_years_money(scenario: Scenario) -> Floats:
    return budget_by_year(scenario)[:, : spending_years(scenario)].sum(axis=0)


def money_words(scenario: Scenario) -> str:
    return yearly_money(ten_years_money(scenario))


def budget_name(scenario: Scenario) -> str:
    """Short enough for a switch or a legend."""
    budget = ten_years_money(scenario)
    return f"{format_money(budget[0])} {'a year' if np.ptp(budget) <= 0.5 else 'at first'}"


def agency_name(program: ProgramResults) -> str:
    """As the configuration gives it, or else as far as the inventory shows."""
    structures = program.structures
    shared = agency(
        structures.state,
        district=structures.district,
        county=structures.county,
        owner=structures.owner,
    )
    return program.config.program.agency or shared


def title(program: ProgramResults) -> str:
    return ": ".join(filter(None, [TITLE, agency_name(program)]))


def rough_budget(program: ProgramResults, scenario: Scenario) -> str:
    """The range of a least budget, where the rates leave it uncertain by a factor of two."""
    if program.budget_range is None or program.budget_basis == "given":
        return ""
    low, high = program.budget_range
    if scenario is not program.scenario or high < 2 * low or not high:
        return ""
    return f"{rough_money(low)} to {rough_money(high)} a year"


def headline(program: ProgramResults, scenario: Scenario) -> str:
    year, outlook = tenth_year(scenario), scenario.outlook
    shares = (outlook.poor[0, [0, year]], outlook.good[0, [0, year]])
    when = f"in {program.start_year + year}"
    today = "today, counting work under way," if _counts_unseen_work(program) else "today"
    if span := rough_budget(program, scenario):
        aim = "Meeting the targets" if "targets" in program.budget_basis else "Holding poor area"
        money = f"about {rough_money(program.yearly_budget)}"
        return f"{aim} may take anything from {span}. {trend(money, *shares, when, today=today)}"
    return trend(money_words(scenario), *shares, when, today=today)


def _counts_unseen_work(program: ProgramResults) -> bool:
    return bool((planned_rating(program) > program.structures.lowest).any())


def basis(program: ProgramResults) -> list[str]:
    """What lets a reader judge at once whether these dollars are of their world."""
    sentences = []
    if _counts_unseen_work(program):
        inspected = program.structures.condition()["all"]
        poor, good = (format_share(inspected[f"{name}_share"]) for name in ("poor", "good"))
        sentences.append(f"As last inspected, {poor} is poor and {good} good.")
    if program.replacement_cost_ft2 is not None:
        cost = f"${program.replacement_cost_ft2:,.0f} per ft²"
        if program.config.program.replacement_cost_ft2 is not None or program.config.treatments:
            sentences.append(f"By this run's settings, a typical replacement costs {cost}.")
        else:
            sentences.append(
                f"A typical replacement is assumed to cost {cost}; "
                "program.replacement_cost_ft2 scales all costs to yours."
            )
    return sentences + _as_usual(program)


def _as_usual(program: ProgramResults) -> list[str]:
    usual, year = program.as_usual, tenth_year(program.scenario)
    if usual is None:
        return []
    whose = "at borrowed rates of work" if usual.borrowed_from else "at your own rates of work"
    cost = rough_money(usual.yearly_cost, 1 if usual.borrowed_from else 2)
    return [
        f"Work as usual, {whose}, would leave {format_share(usual.poor[year])} poor and "
        f"{format_share(usual.good[year])} good in {program.start_year + year}. The part of it "
        f"that lifts ratings would cost roughly {cost} a year at these prices."
    ]


def answers(program: ProgramResults, scenario: Scenario) -> list[Answer]:
    return [one(program, scenario) for one in (_work_now, _cost, _targets, _enough)]


def _work_now(program: ProgramResults, scenario: Scenario) -> Answer:
    table, projects = firm_table(program, scenario, 1), scenario.projects
    kinds = [f"{name} ({count:,.0f})" for name, count in table["action", "projects"].iter_rows()]
    if len(kinds) > 4:
        kinds[3:] = [f"{table['projects'][3:].sum():,.0f} others"]
    details = [f"By cost: {listed(kinds)}."] if kinds else []
    later = is_voted(program, projects) & (projects.year > 0)
    if later.any():
        last, ordered = projects.year[later].max(), later & (order_year(program, projects) == 0)
        details.append(
            f"Firm for later, through {program.start_year + last}: {later.sum():,} more"
            + (f", of which {ordered.sum():,} must be ordered now." if ordered.any() else ".")
        )
    count = int(table["projects"].sum())
    verdict = counted(count, "project") if count else "No new work"
    return Answer(f"What do we do in {program.start_year}?", verdict, details)


def _cost(program: ProgramResults, scenario: Scenario) -> Answer:
    projects = scenario.projects
    now = projects.is_firm & (projects.year == 0)
    new, whole = float(projects.cost[now].sum()), float(projects.total_cost[now].sum())
    earlier = max(float(scenario.outlook.spending[0, 0]) - new, 0.0)
    details = [f"The budget is {format_money(scenario.budget[:, 0].sum())}."]
    if cyclical := projects.cost[now & is_cyclical(program, projects)].sum():
        details.append(f"Cyclical work takes {format_money(cyclical)} of it.")
    if earlier > 1 + 1e-4 * new:
        details.append(f"Earlier work and other phases take {format_money(earlier)} of it.")
    if whole - new > 0.5:
        details.append(f"Large projects leave {format_money(whole - new)} to pay in later years.")
    voted = is_voted(program, projects)
    if projects.year[voted].any():
        details.append(
            f"All the firm projects cost {format_money(projects.total_cost[voted].sum())}."
        )
    return Answer("What does it cost?", f"{format_money(new + earlier)} this year", details)


def target_sentence(program: ProgramResults, result: TargetResult) -> str:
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


def _targets(program: ProgramResults, scenario: Scenario) -> Answer:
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


def _enough(program: ProgramResults, scenario: Scenario) -> Answer:
    question, is_own = "Is the money enough?", scenario is program.scenario
    end, poor, good = last_year(scenario), scenario.outlook.poor[0], scenario.outlook.good[0]
    year, targets = program.start_year + end, scenario.targets
    poor_then, good_then = (
        f"{format_share(one[end])} {name} ({format_share(one[0])} today)"
        for name, one in (("poor", poor), ("good", good))
    )
    details = [f"By {year}, the area is {poor_then} and {good_then}."]
    sustaining = program.sustaining_budget if is_own else None
    if sustaining is not None:
        details.append(
            f"Holding poor area at that {format_share(poor[end])} afterward takes about "
            f"{rough_money(sustaining)} a year."
        )
    if any(one.is_reachable and not one.met for one in targets):
        return Answer(question, "Not for the targets", [*_remedy(program), *details], "no")
    if not all(one.met for one in targets):
        return Answer(question, "No amount is", ["A target is out of reach.", *details], "no")
    if is_own and program.budget_basis != "given":
        aim = "meets the targets" if "targets" in program.budget_basis else "holds the poor share"
        doubt = ", if the rates are right" * bool(rough_budget(program, scenario))
        details.insert(0, f"It is the least found that {aim}{doubt}.")
    if not targets and poor[end] > poor[0] + _NOTICEABLE:
        held = int(np.flatnonzero(poor <= poor[0] + _NOTICEABLE)[-1])
        if held < program.firm_years:
            return Answer(question, "No", ["Poor area grows.", *details], "no")
        details.insert(0, "After that, more is poor than today.")
        return Answer(question, f"Only until {program.start_year + held}", details, "no")
    if sustaining is not None:
        return Answer(question, f"Only until {year}", details, "no")
    verdict = "For the targets" if targets else "To hold poor area"
    if good[0] - good.min() > min(_FAR_POINTS, _FAR_PART * good[0]):
        low = f" as low as {format_share(good.min())}" * bool(good.min() < good[end] - _NOTICEABLE)
        falls = f"Good area falls{low}."
        return Answer(question, f"Only {verdict.lower()}", [falls, *details], "partly")
    return Answer(question, verdict, details, "yes")


def _remedy(program: ProgramResults) -> list[str]:
    for other in by_rising_budget(program):
        if other.targets and all(one.met for one in other.targets):
            return [f"Of the budgets tried, {money_words(other)} meets them."]
    return []


def unreachable(program: ProgramResults, scenario: Scenario) -> list[str]:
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


def poor_left(rows: pl.DataFrame) -> list[str]:
    """From `ProgramTables.poor_left`."""
    if rows.is_empty():
        return []
    priced = rows["best_cost"].drop_nulls()
    whom = "them all" if len(priced) == len(rows) else f"the {len(priced):,} that a treatment suits"
    return [
        f"The firm list leaves {counted(len(rows), 'poor structure')}, of which about "
        f"{rows['poor_chance'].sum():,.0f} would still be poor in {rows['forecast_year'][0]}."
        + f" Doing {whom} now would cost {format_money(float(priced.sum()))}."
        * bool(len(priced))
    ]


def risk(program: ProgramResults, scenario: Scenario) -> list[str]:
    if not len(program.needs):
        return []
    cost, year = scenario.outlook.need_cost.sum(axis=1), tenth_year(scenario)
    carriers = counted(len(np.unique(program.needs.structure)), "structure")
    names = [program.needs.names[need] for need in np.unique(program.needs.need)]
    return [
        f"The cost of {listed(names)}, on {carriers}, is put at {format_money(cost[0])} a year "
        f"now, and {format_money(cost[year])} in {program.start_year + year}."
    ]


def changes(program: ProgramResults) -> list[str]:
    counts = Counter(change.kind for change in program.changes)
    parts = [f"{count:,} {kind}" for kind, count in sorted(counts.items(), reverse=True)]
    return [f"Projects since the last firm list: {listed(parts)}."] if parts else []
