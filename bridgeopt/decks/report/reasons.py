"""Why each row is in a plan of decks: its condition, the risk in waiting, and its competition."""

import polars as pl

from bridgeopt.decks.results import LOOK_AHEAD_YEARS, RISK_YEARS, PlanResults, Reason
from bridgeopt.model.ratings import RatingScale
from bridgeopt.reports.reasons import (
    AGENCYS_OWN,
    chance,
    money,
    only_if,
    payments,
    ranking,
    sentences,
)

FUNDED, COMMITTED, UNFUNDED, LIKELY = STATUSES = ("funded", "committed", "unfunded", "likely")
_STATUS_OF = {Reason.COMMITTED: COMMITTED, Reason.UNFUNDED: UNFUNDED, Reason.LIKELY: LIKELY}


def look_ahead_years(plan: PlanResults) -> int:
    return min(LOOK_AHEAD_YEARS, len(plan.yearly_cost) - 1)


def status() -> pl.Expr:
    """From the column `code`, which holds a `Reason`."""
    names = pl.Series([_STATUS_OF.get(reason, FUNDED) for reason in Reason])
    return pl.lit(names).gather(pl.col("code")).alias("status")


def reasons(plan: PlanResults, rows: pl.DataFrame) -> pl.Series:
    """The sentences for each of `rows`: the columns of `WorkPlan`, and those of its deck."""
    rows = rows.with_row_index("row").with_columns(opening=_condition(plan.inventory.rated))
    now = rows.filter(~_is(Reason.LIKELY))
    waits = now.filter(_is(Reason.UNFUNDED)).select("deck", wait="cost_of_waiting")
    later = rows.filter(_is(Reason.LIKELY)).join(waits, on="deck", how="left")
    has_work = pl.col("deck").is_in(now.filter(pl.col("year") == 0)["deck"].implode())
    parts = [
        now.select("row", sentences(_risk(plan), _waiting(plan), _competition(plan), payments())),
        later.select("row", sentences(_likely(plan, has_work), payments())),
    ]
    return pl.concat(parts).sort("row")["reason"]


def _is(*codes: Reason) -> pl.Expr:
    return pl.col("code").is_in([int(code) for code in codes])


def _condition(is_rated: bool) -> pl.Expr:
    if is_rated:
        return pl.format("Rated {} ({})", "rating", "condition")
    # Rounding up could show a deck at a threshold that it is under.
    return pl.format("Reliability index {}", ((pl.col("beta") * 100 + 1e-6).floor() / 100).round(2))


def _risk(plan: PlanResults) -> pl.Expr:
    # Under a total budget, decks differ in their thresholds.
    unit = "index " if plan.inventory.rated and plan.config.rating_scale != RatingScale() else ""
    level = pl.col("threshold").round(6).cast(pl.String).str.strip_suffix(".0")
    threshold = pl.format(f"its threshold of {unit}{{}}", level)
    falls = f"; left alone, its chance of falling below {{}} within {RISK_YEARS} years is {{}}. "
    risk = (
        pl.when(_is(Reason.BELOW_THRESHOLD) | pl.col("below_threshold"))
        .then(pl.format(", already below {}. ", threshold))
        .when(_is(Reason.AT_RISK))
        .then(pl.format("; left alone, it could fall within a year below {}. ", threshold))
        .when(pl.col("fall_chance") >= 0.005)
        .then(pl.format(falls, threshold, chance(pl.col("fall_chance"))))
        .otherwise(pl.lit(". "))
    )
    return pl.concat_str("opening", risk)


def _lifetime_cost(plan: PlanResults) -> str:
    return "its lifetime cost" + (", counting the cost of low condition" if plan.programme else "")


def _waiting(plan: PlanResults) -> pl.Expr:
    """Where delay would be cheaper in itself, this names what rules it out."""
    waiting = pl.col("cost_of_waiting")
    scarcer = "Later budgets are tighter, so a delay could leave it waiting for years. "
    return (
        pl.when(_is(Reason.COMMITTED))
        .then(pl.lit(""))
        .when(waiting > 0.5)
        .then(pl.format(f"Waiting a year adds {{}} to {_lifetime_cost(plan)}. ", money(waiting)))
        .when(_is(Reason.MONEY_SCARCER_LATER))
        .then(pl.lit(scarcer))
        .when(_is(Reason.BELOW_THRESHOLD))
        .then(pl.lit("Waiting would leave it there for another year. "))
        .when(_is(Reason.AT_RISK))
        .then(pl.lit("Waiting would take that risk. "))
        .when(_is(Reason.CHEAPER_NOW))
        .then(pl.lit("It has reached the condition at which this work pays best. "))
        .otherwise(pl.lit(""))
    )


def _competition(plan: PlanResults) -> pl.Expr:
    if plan.programme is None:
        return pl.lit("With no yearly cap, it competes only with other work on this deck. ")
    ranked = pl.format("{}. ", ranking("decks", pl.lit("this year's")))
    return (
        pl.when(_is(Reason.COMMITTED))
        .then(pl.lit(AGENCYS_OWN))
        .when(_is(Reason.UNFUNDED))
        .then(pl.lit("The work is due, but this year's money does more good on other decks. "))
        .otherwise(only_if(pl.col("rank") > 0, ranked))
    )


def _likely(plan: PlanResults, has_work: pl.Expr) -> pl.Expr:
    years = look_ahead_years(plan)
    within = "next year" if years == 1 else f"within {years} years"
    unfunded = f"Until it is funded, waiting a year adds {{}} to {_lifetime_cost(plan)}. "
    delay = (
        pl.when(pl.col("wait") > 0.5)
        .then(pl.format(unfunded, money(pl.col("wait"))))
        .when(pl.col("wait").is_not_null())
        .then(pl.lit("The deck is waiting for money. "))
        .when(has_work)
        .then(pl.lit("It would follow this year's work. "))
        .otherwise(pl.lit("It is not due yet; inspections will show when it is. "))
    )
    likelihood = pl.format(
        f" today; {{}} chance of this work {within}. ", chance(pl.col("probability"))
    )
    return pl.concat_str("opening", likelihood, delay)
