"""What a plan says, in words and small tables, for the page and the workbook alike."""

from dataclasses import dataclass
from pathlib import PureWindowsPath

import polars as pl

from bridgeopt.model.money import format_money
from bridgeopt.network.results import Plan, Programme, RuleResult
from bridgeopt.reports.plan_columns import format_share
from bridgeopt.reports.plan_tables import PlanTables
from bridgeopt.reports.work_reasons import LIKELY, STATUSES, UNFUNDED

THIS_PLAN = "This plan"
RULE_NAMES = {
    "worst_first": "Worst first",
    "benefit_cost": "Benefit-cost",
    "do_nothing": "Do nothing",
}
DECK_ONLY = (
    "Good, fair and poor shares count decks only. They are not the federal whole-bridge measure, "
    "which takes the lowest rating of deck, superstructure and substructure, and includes culverts."
)
IS_THIS_YEAR = (pl.col("year") == 0) & ~pl.col("status").is_in([UNFUNDED, LIKELY])


@dataclass(frozen=True, eq=False)
class Findings:
    """`rules` and `scenarios` are empty where they do not apply.

    `skipped` counts the skipped and repaired records, and `records` lists them, the rarest first.
    """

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
    skipped: pl.DataFrame
    records: pl.DataFrame


def outlook_years(plan: Plan) -> int:
    """The years that charts and sentences cover."""
    return plan.programme.outlook_years if plan.programme else len(plan.yearly_cost)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def findings_of(plan: Plan, tables: PlanTables) -> Findings:
    this_year, programme = tables.work.filter(IS_THIS_YEAR), plan.programme
    frontier = tables.frontier.select("threshold", "probability_of_failure", "cost")
    if plan.inventory.rated:
        frontier = frontier.rename({"probability_of_failure": "notional_probability"})
    return Findings(
        subject=_subject(plan),
        headline=_yearly_headline(plan, programme) if programme else _threshold_headline(plan),
        buys=_buys(plan, tables),
        first=_first(tables, this_year),
        sureness=_sureness(plan, tables),
        this_year=this_year,
        by_action=_by_action(tables.work),
        frontier=frontier,
        rules=_rules(programme) if programme else pl.DataFrame(),
        scenarios=_scenarios(programme) if programme else pl.DataFrame(),
        skipped=tables.skipped.group_by("outcome", cause="reason")
        .agg(records=pl.len())
        .sort("outcome", "records", "cause", descending=[True, True, False]),
        records=tables.skipped.rename({"reason": "cause"}).sort(
            pl.len().over("cause"), maintain_order=True
        ),
    )


def _subject(plan: Plan) -> str:
    inventory, files = plan.inventory, plan.inventory.source.files
    names = [PureWindowsPath(file).name for file in files]  # it knows both kinds of slash
    origin = ", ".join(names) if len(names) <= 3 else counted(len(names), "file")
    origin = origin.encode(errors="replace").decode()  # a file's name need not be valid Unicode
    facts = [
        origin or ("Synthetic example" if inventory.source.synthetic else ""),
        counted(len(inventory), "deck"),
        f"{inventory.area_m2.sum():,.0f} m²",
        f"{len(plan.yearly_cost)}-year horizon"
        + (f" from {plan.start_year}" if plan.start_year else ""),
    ]
    return " · ".join(filter(None, facts))


def threshold_words(plan: Plan) -> str:
    scale = plan.config.rating_scale
    rating = int(scale.rating(plan.threshold))
    if plan.inventory.rated and abs(scale.beta(rating) - plan.threshold) < 1e-9:
        return f"rating {rating}"
    return f"reliability index β = {plan.threshold:g}"


def _threshold_headline(plan: Plan) -> str:
    held, years = f"every deck at {threshold_words(plan)} or better", len(plan.yearly_cost)
    if plan.budget is None:
        cost = format_money(plan.expected_cost)
        return f"Keeping {held} for {counted(years, 'year')} costs {cost} in present value."
    budget = format_money(plan.budget)
    return f"{budget} in present value keeps {held} for {counted(years, 'year')}."


def _yearly_headline(plan: Plan, programme: Programme) -> str:
    own, years = programme.scenarios[0], programme.outlook_years
    budget = own.budget[:years]
    money = f"{format_money(budget.mean())} a year"
    if budget.max() - budget.min() > 0.5:
        money = f"{format_money(budget[0])} this year, and {money} on average"
    if programme.poor_share_target is not None:
        target = format_share(programme.poor_share_target)
        return f"The least budget found that keeps poor deck area under {target} is {money}."
    now, then = map(format_share, plan.outlook.poor[0, [0, years - 1]])
    opening = f"With {money}" if budget.any() else "With no money to spend"
    if years == 1:
        return f"{opening}, the plan starts from {now} of deck area in poor condition."
    change = f"is {now} both today and" if now == then else f"goes from {now} today to {then}"
    when = f"in {plan.start_year + years - 1}" if plan.start_year else f"in year {years - 1}"
    return f"{opening}, the poor share of deck area {change} {when}."


def _buys(plan: Plan, tables: PlanTables) -> list[str]:
    summary, programme, years = tables.summary, plan.programme, outlook_years(plan)
    sentences = []
    if programme:
        own = programme.scenarios[0]
        sentences.append(
            f"Over {counted(years, 'year')}, on average {format_share(own.plan.poor_share)} of "
            f"deck area is poor and the rating is {own.plan.average_rating:.2f}."
        )
        if own.budget.any():
            poor = {name: format_share(rule.poor_share) for name, rule in own.baselines.items()}
            sentences.append(
                f"The same money leaves {poor['worst_first']} poor if spent worst first, and "
                f"{poor['benefit_cost']} if spent by benefit-cost ratio; doing nothing leaves "
                f"{poor['do_nothing']}."
            )
            rival = min(own.baselines[name].objective for name in ("worst_first", "benefit_cost"))
            saving = rival - own.plan.objective
            if abs(saving) > 0.5:
                sentences.append(
                    f"In costs plus the penalty for low condition, this plan is "
                    f"{format_money(abs(saving))} {'cheaper' if saving > 0 else 'dearer'} than "
                    "the better of those two rules."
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
        f"({summary['backlog_area_m2']:,.0f}\N{NO-BREAK SPACE}m²)."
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
        listed = " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
        paid, total = (float(this_year[name].sum()) for name in ("cost", "total_cost"))
        sentence = f"This year, spend {format_money(paid)} on {listed}."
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


def _sureness(plan: Plan, tables: PlanTables) -> list[str]:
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
        own = plan.programme.scenarios[0]
        excess = own.plan.largest_overspend
        sentences.append(
            f"The gap is {own.gap:.2%}: on the model, no plan within this budget can save more "
            "than that in costs and penalty. "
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
        cost=weight * pl.col("total_cost"),
    )
    # Whole thousandths add up alike in any order, so that threads cannot change the last digit.
    total = (pl.col("decks", "area_m2", "cost") * 1000).round().cast(pl.Int128).sum() / 1000
    order = pl.col("status").cast(pl.Enum(STATUSES))
    return rows.group_by("status", "action").agg(total).sort(order, "action")


def _outcomes(rule: RuleResult) -> dict[str, float]:
    names = ("continuous_objective", "average_rating", "poor_share")
    return {name: getattr(rule, name) for name in names}


def _rules(programme: Programme) -> pl.DataFrame:
    own = programme.scenarios[0]
    base = own.plan.objective
    rules = {THIS_PLAN: own.plan} | {RULE_NAMES[name]: rule for name, rule in own.baselines.items()}
    return pl.DataFrame(
        {
            "rule": name,
            "objective": rule.objective,
            "excess": rule.objective / base - 1 if base >= 1 and name != THIS_PLAN else None,
            **_outcomes(rule),
        }
        for name, rule in rules.items()
    )


def _scenarios(programme: Programme) -> pl.DataFrame:
    if len(programme.scenarios) == 1:
        return pl.DataFrame()
    return pl.DataFrame(
        {
            "yearly_budget": float(one.budget[0]),
            "objective": one.plan.objective,
            "gap": one.gap,
            **_outcomes(one.plan),
        }
        for one in programme.scenarios
    )
