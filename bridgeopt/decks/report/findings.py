"""What a plan says, in words and small tables, for the page and the workbook alike."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import polars as pl

from bridgeopt.common.money import format_money
from bridgeopt.decks.report.reasons import LIKELY, STATUSES, UNFUNDED
from bridgeopt.decks.report.tables import PlanTables
from bridgeopt.decks.results import PlanResults, Programme
from bridgeopt.reports.shared_tables import exact_sum, rules_compared
from bridgeopt.reports.units import Units
from bridgeopt.reports.wording import (
    about,
    counted,
    format_share,
    gap_sentence,
    listed,
    margin_sentence,
    trend,
    yearly_money,
)

if TYPE_CHECKING:
    import polars as pl

    from bridgeopt.decks.results import PlanResults

DECK_ONLY = (
    "Good, fair and poor shares count decks only. They are not the federal whole-bridge measure, "
    "which takes the lowest rating of deck, superstructure and substructure, and includes culverts."
)
_OUTCOMES = ("continuous_objective", "average_rating", "poor_share")
IS_THIS_YEAR = (pl.col("year") == 0) & ~pl.col("status").is_in([UNFUNDED, LIKELY])


@dataclass(frozen=True, eq=False)
class Findings:
    """`rules` and `scenarios` are empty where they do not apply."""

    subject: str
    headline: str
    buys: list[str]
    first: str
    sureness: list[str]
    this_year: pl.DataFrame
    by_action: pl.DataFrame
    frontier: pl.DataFrame
    rules: pl.DataFrame
    scenarios: pl.DataFrame


def outlook_years(plan: PlanResults) -> int:
    """The years that charts and sentences cover."""
    return plan.programme.outlook_years if plan.programme else len(plan.yearly_cost)


def findings_of(plan: PlanResults, tables: PlanTables, units: Units) -> Findings:
    this_year, programme = tables.work.filter(IS_THIS_YEAR), plan.programme
    frontier = tables.frontier.select("threshold", "probability_of_failure", present_cost="cost")
    if plan.inventory.rated:
        frontier = frontier.rename({"probability_of_failure": "notional_probability"})
    return Findings(
        subject=_subject(plan, units),
        headline=_yearly_headline(plan, programme) if programme else _threshold_headline(plan),
        buys=_buys(plan, tables, units),
        first=_first(tables, this_year),
        sureness=_sureness(plan, tables),
        this_year=this_year,
        by_action=_by_action(tables.work),
        frontier=frontier,
        rules=rules_table(programme) if programme else pl.DataFrame(),
        scenarios=budgets_table(programme) if programme else pl.DataFrame(),
    )


def _subject(plan: PlanResults, units: Units) -> str:
    inventory, start = plan.inventory, f" from {plan.start_year}" if plan.start_year else ""
    area, horizon = (
        units.area(inventory.area_m2.sum()),
        f"{len(plan.yearly_cost)}-year horizon{start}",
    )
    return about(inventory.source, counted(len(inventory), "deck"), area, horizon)


def _threshold_headline(plan: PlanResults) -> str:
    held, years = f"every deck at {threshold_words(plan)} or better", len(plan.yearly_cost)
    if plan.budget is None:
        cost = format_money(plan.expected_cost)
        return f"Keeping {held} for {counted(years, 'year')} costs {cost} in present value."
    budget = format_money(plan.budget)
    return f"{budget} in present value keeps {held} for {counted(years, 'year')}."


def _yearly_headline(plan: PlanResults, programme: Programme) -> str:
    scenario, years = programme.scenarios[0], programme.outlook_years
    budget = scenario.budget[:years]
    money = yearly_money(budget)
    if programme.poor_share_target is not None:
        target = format_share(programme.poor_share_target)
        return f"The least budget found that keeps poor deck area under {target} is {money}."
    poor, good = (one[0, [0, years - 1]] for one in (plan.outlook.poor, plan.outlook.good))
    if years == 1:
        share = format_share(poor[0])
        return f"With {money}, the plan starts from {share} of deck area in poor condition."
    when = f"in {plan.start_year + years - 1}" if plan.start_year else f"in {years - 1} years"
    return trend(money, poor, good, when, "deck area")


def _buys(plan: PlanResults, tables: PlanTables, units: Units) -> list[str]:
    summary, programme, years = tables.summary, plan.programme, outlook_years(plan)
    sentences = []
    if programme:
        scenario = programme.scenarios[0]
        sentences.append(
            f"Over {counted(years, 'year')}, on average {format_share(scenario.plan.poor_share)} "
            f"of deck area is poor and the rating is {scenario.plan.average_rating:.2f}."
        )
        if scenario.budget.any():
            poor = {
                name: format_share(rule.poor_share) for name, rule in scenario.baselines.items()
            }
            sentences.append(
                f"The same money leaves {poor['worst_first']} poor if spent worst first, and "
                f"{poor['benefit_cost']} if spent by benefit-cost ratio; doing nothing leaves "
                f"{poor['do_nothing']}."
            )
            sentences += margin_sentence(
                rules_table(programme), ", counting the penalty for low condition"
            )
    else:
        spending = format_money(plan.outlook.spending[0].mean())
        sentences.append(f"The agency spends {spending} a year on average, with no yearly cap.")
        notional = "notional " if plan.inventory.rated else ""
        sentences.append(
            f"The threshold stands for a {notional}failure probability of "
            f"{summary['probability_of_failure']:.1e}."
        )
        if summary.get("lifted_decks"):
            lifted = counted(summary["lifted_decks"], "deck")
            sentences.append(f"What is left of the budget holds {lifted} one step higher.")
    backlog = summary["backlog_decks"]
    sentences.append(
        f"The backlog, below {threshold_words(plan)} today, is {counted(backlog, 'deck')} "
        f"({units.area(summary['backlog_area_m2'])})."
        if backlog
        else "No deck is below the threshold today."
    )
    return sentences


def _first(tables: PlanTables, this_year: pl.DataFrame) -> str:
    unfunded = tables.work.filter(pl.col("status") == UNFUNDED)
    if this_year.is_empty():
        sentence = "No work is due this year." if unfunded.is_empty() else "No work is funded."
    else:
        parts = [
            f"{name} of {counted(row['decks'], 'deck')}"
            for name, row in tables.summary["this_year"].items()
            if row["decks"]
        ]
        paid, total = (float(this_year[name].sum()) for name in ("cost", "total_cost"))
        sentence = f"This year, spend {format_money(paid)} on {listed(parts)}."
        top = this_year.row(0, named=True)
        sentence += f" Start with {top['action']} of {top['name'] or top['id']}."
        if total - paid > 0.5:
            sentence += f" Large projects leave {format_money(total - paid)} to pay in later years."
    if not unfunded.is_empty():
        cost, waiting = (float(unfunded[name].sum()) for name in ("total_cost", "cost_of_waiting"))
        sentence += (
            f" Work worth {format_money(cost)} on {counted(len(unfunded), 'deck')} is due but "
            f"unfunded; a year's wait adds {format_money(waiting)} in costs and penalty."
        )
    return sentence


def _sureness(plan: PlanResults, tables: PlanTables) -> list[str]:
    predicted, simulated = plan.expected_cost, plan.simulated_cost
    difference = ""
    if predicted >= 1 and abs(simulated / predicted - 1) >= 0.0005:
        side = "more" if simulated > predicted else "less"
        difference = f", which is {abs(simulated / predicted - 1):.1%} {side}"
    sentences = [
        f"The model predicts {format_money(predicted)} of agency and user costs, in present "
        f"value. Simulating the plan on fresh random numbers gives {format_money(simulated)} "
        f"(standard error {format_money(plan.simulated_standard_error)}){difference}."
    ]
    if plan.programme:
        scenario = plan.programme.scenarios[0]
        excess = scenario.plan.largest_overspend
        sentences.append(
            f"On the model, costs and penalty come to {format_money(scenario.plan.objective)}, "
            f"a gap of {scenario.gap:.2%}. {gap_sentence(scenario.gap, 'plan within this budget')} "
            + (
                f"A simulated year overspends by up to {format_money(excess)}."
                if excess > 0.5
                else "No simulated year overspends."
            )
        )
    else:
        share = format_share(tables.summary["breach_probability"])
        sentences.append(f"In simulation, {share} of decks ever fall through their threshold.")
    return [*sentences, "These checks take the deterioration model and the unit costs as given."]


def _by_action(work: pl.DataFrame) -> pl.DataFrame:
    """Likely work counts by its probability."""
    weight = pl.when(pl.col("status") == LIKELY).then("probability").otherwise(1.0)
    rows = work.select(
        "status",
        "action",
        decks=weight,
        area_m2=weight * pl.col("area_m2"),
        cost=weight * pl.col("cost"),
        total_cost=weight * pl.col("total_cost"),
    )
    total = exact_sum("decks", "area_m2", "cost", "total_cost")
    order = pl.col("status").cast(pl.Enum(STATUSES))
    return rows.group_by("status", "action").agg(total).sort(order, "action")


def rules_table(programme: Programme) -> pl.DataFrame:
    scenario = programme.scenarios[0]
    return rules_compared(scenario.plan, scenario.baselines, *_OUTCOMES)


def budgets_table(programme: Programme) -> pl.DataFrame:
    if len(programme.scenarios) == 1:
        return pl.DataFrame()
    return pl.DataFrame(
        {
            "yearly_budget": float(one.budget[0]),
            "objective": one.plan.objective,
            "gap": one.gap,
            **{name: getattr(one.plan, name) for name in _OUTCOMES},
        }
        for one in programme.scenarios
    )


def threshold_words(plan: PlanResults) -> str:
    scale = plan.config.rating_scale
    rating = int(scale.rating(plan.threshold))
    if plan.inventory.rated and abs(scale.beta(rating) - plan.threshold) < 1e-9:
        return f"rating {rating}"
    return f"reliability index β = {plan.threshold:g}"
