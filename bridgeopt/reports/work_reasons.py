"""Why each row is in the work plan, as plain sentences. They are ASCII, to survive any CSV tool."""

import polars as pl

from bridgeopt.model.ratings import RatingScale
from bridgeopt.network.results import LOOK_AHEAD_YEARS, Plan, Reason

FUNDED, COMMITTED, UNFUNDED, LIKELY = STATUSES = ("funded", "committed", "unfunded", "likely")

_CAUSES = {
    Reason.BELOW_THRESHOLD: ", already below its threshold of ",
    Reason.AT_RISK: "; left alone, it could fall within a year below its threshold of ",
    Reason.CHEAPER_NOW: "; this is the best time for the work. ",
    Reason.MONEY_SCARCER_LATER: "; there is money for it now, and less to spare later. ",
    Reason.COMMITTED: "; the agency has committed to this work. ",
    Reason.UNFUNDED: "; the work is due, but this year's budget does not reach it. ",
}
_STATUS_OF = {Reason.COMMITTED: COMMITTED, Reason.UNFUNDED: UNFUNDED, Reason.LIKELY: LIKELY}


def look_ahead_years(plan: Plan) -> int:
    return min(LOOK_AHEAD_YEARS, len(plan.yearly_cost) - 1)


def status() -> pl.Expr:
    """From the column `code`, which holds a `Reason`."""
    return _pick({reason: _STATUS_OF.get(reason, FUNDED) for reason in Reason})


def reasons(plan: Plan, rows: pl.DataFrame) -> pl.Series:
    """A sentence for each of `rows`: the columns of `WorkPlan`, and those of its deck."""
    rows = rows.with_row_index("row").with_columns(
        opening=_condition(plan.inventory.rated), payments=_payments()
    )
    now = rows.filter(pl.col("code") != Reason.LIKELY)
    waits = now.filter(pl.col("code") == Reason.UNFUNDED).select("deck", wait="cost_of_waiting")
    later = rows.filter(pl.col("code") == Reason.LIKELY).join(waits, on="deck", how="left")
    has_work = pl.col("deck").is_in(now.filter(pl.col("year") == 0)["deck"].implode())
    parts = [
        now.select("row", reason=_due(plan)),
        later.select("row", reason=_likely(plan, has_work)),
    ]
    return pl.concat(parts).sort("row")["reason"]


def _pick(texts: dict[Reason, str]) -> pl.Expr:
    return pl.lit(pl.Series([texts.get(reason, "") for reason in Reason])).gather(pl.col("code"))


def _condition(is_rated: bool) -> pl.Expr:
    if is_rated:
        return pl.format("Rated {} ({})", "rating", "condition")
    # Rounding up could show a deck at a threshold that it is under.
    return pl.format("Reliability index {}", ((pl.col("beta") * 100 + 1e-6).floor() / 100).round(2))


def _payments() -> pl.Expr:
    spread = pl.format(" It is paid over {} years.", "payment_years")
    return pl.when(pl.col("payment_years") > 1).then(spread).otherwise(pl.lit(""))


def _money(dollars: pl.Expr) -> pl.Expr:
    """The size of an amount in three digits: `$1.29M`."""
    size = dollars.abs().round().round_sig_figs(3)
    thousands = sum((size >= unit - 0.5).cast(pl.UInt32) for unit in (1e3, 1e6, 1e9))
    digits = (size / pl.lit(1000.0).pow(thousands)).round(2).cast(pl.String).str.strip_suffix(".0")
    return pl.format("${}{}", digits, pl.lit(pl.Series(["", "k", "M", "B"])).gather(thousands))


def _lifetime_cost(plan: Plan) -> str:
    return "its lifetime cost" + (", counting any penalty" if plan.programme else "")


def _due(plan: Plan) -> pl.Expr:
    waiting = pl.col("cost_of_waiting")
    but = " if money were no limit" if plan.programme else ", but would not hold the threshold"
    delay = (
        pl.when(pl.col("code") == Reason.COMMITTED)
        .then(pl.lit("The cost of waiting a year is therefore not weighed."))
        .when(waiting > 0.5)
        .then(pl.format(f"Waiting a year adds {{}} to {_lifetime_cost(plan)}.", _money(waiting)))
        .when(waiting < -0.5)
        .then(pl.format(f"Waiting a year would save {{}}{but}.", _money(waiting)))
        .otherwise(pl.lit("Waiting a year would cost about the same."))
    )
    # Under a total budget, decks differ in their thresholds.
    unit = "index " if plan.inventory.rated and plan.config.rating_scale != RatingScale() else ""
    level = pl.col("threshold").round(6).cast(pl.String).str.strip_suffix(".0")
    is_forced = pl.col("code").is_in([int(Reason.BELOW_THRESHOLD), int(Reason.AT_RISK)])
    threshold = pl.when(is_forced).then(pl.format(f"{unit}{{}}. ", level)).otherwise(pl.lit(""))
    return pl.concat_str("opening", _pick(_CAUSES), threshold, delay, "payments")


def _likely(plan: Plan, has_work: pl.Expr) -> pl.Expr:
    years = look_ahead_years(plan)
    within = "next year" if years == 1 else f"within {years} years"
    percent = (pl.col("probability") * 100).round().cast(pl.Int64)
    unfunded = f"Until it is funded, waiting a year adds {{}} to {_lifetime_cost(plan)}."
    delay = (
        pl.when(pl.col("wait").is_not_null())
        .then(pl.format(unfunded, _money(pl.col("wait"))))
        .when(has_work)
        .then(pl.lit("It follows this year's work, so waiting a year costs nothing."))
        .otherwise(pl.lit("It is not due yet, so waiting a year costs nothing."))
    )
    chance = pl.format(f" today; {{}}% chance of this work {within}. ", percent)
    return pl.concat_str("opening", chance, delay, "payments")
