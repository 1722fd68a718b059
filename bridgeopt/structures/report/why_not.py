"""Why a structure has no firm work: its best treatment, what stands in the way, and the remedy."""

import numpy as np
import polars as pl

from bridgeopt.common.money import format_money
from bridgeopt.reports.reasons import money, only_if, optional, price
from bridgeopt.structures.report.work import is_voted
from bridgeopt.structures.results import ProgramResults

_COST, _RETURN, _CUTOFF = (pl.col(name) for name in ("best_cost", "best_return", "cutoff_return"))
_HURDLE = _CUTOFF.fill_null(1).clip(1)  # where money is left, work need only repay itself


def cost_of_forcing() -> pl.Expr:
    """What the best work falls short by: a first-order estimate of the network's loss."""
    loss, is_open = _COST * (_HURDLE - _RETURN), (pl.col("obstacle") != "") | pl.col("left_poor")
    return pl.when(is_open).then(loss.clip(0).round(2)).alias("cost_of_forcing")


def why_not(program: ProgramResults, structures: pl.DataFrame) -> pl.Series:
    """The sentences for each row of structures.csv. They are empty where there is firm work."""
    results, count = program.by_structure, len(structures)
    rests = np.array([*(one.rest_years for one in program.treatments), 0])
    last_year = program.start_year - results.years_since_work
    rows = structures.with_columns(
        last_year=last_year,
        rested_year=last_year + rests[results.last_treatment],
        is_rebuilt_only=np.isin(np.arange(count), program.needs.is_rebuilt_only),
        larger_budget=_funding_budgets(program),
    )
    closed = only_if(pl.col("is_rebuilt_only"), "It may be rebuilt or left alone, not patched. ")
    text = only_if(pl.col("obstacle") != "", pl.concat_str(closed, _best(), _obstacle()))
    return rows.lazy().select(why_not=text).collect().to_series()


def _funding_budgets(program: ProgramResults) -> pl.Series:
    """For each structure, the least of the larger budgets compared that gives it a project."""
    found = np.zeros(len(program.structures), int)
    larger = [one for one in program.others if one.budget.sum() > program.scenario.budget.sum()]
    for number, one in reversed(list(enumerate(larger, start=1))):
        found[one.projects.structure[is_voted(program, one.projects)]] = number
    amounts = [format_money(one.budget[:, 0].sum()) for one in larger]
    return pl.Series([None, *amounts], dtype=pl.String).gather(found)


def _best() -> pl.Expr:
    returns = pl.format(" and return {} for each dollar, against waiting", price(_RETURN))
    returns = (
        pl.when(_RETURN < 0.005).then(pl.lit(" and gain nothing over waiting")).otherwise(returns)
    )
    best = pl.format(
        "Its best work, {}, would cost {}{}. ", "best_action", money(_COST), optional(returns)
    )
    return optional(best)


def _obstacle() -> pl.Expr:
    last = optional(
        pl.format("The last project funded from the same money returns {}. ", price(_CUTOFF))
    )
    fair_price = _COST * _RETURN / _HURDLE
    grant = pl.format(
        "It would match that if {} of its cost came from elsewhere, such as a grant. ",
        money(_COST - fair_price),
    )
    larger = optional(pl.format("With a budget of {} it gets a project. ", "larger_budget"))
    cheaper = only_if(fair_price >= 1, pl.format(", or a price under {},", money(fair_price)))
    answers = {
        "outranked": pl.format(
            "{}{}{}",
            pl.when(_CUTOFF.is_null()).then(pl.lit("Other work returns more. ")).otherwise(last),
            only_if(_RETURN < _CUTOFF, grant),
            larger,
        ),
        "did not fit": pl.format(
            "{}It returns enough, but the money left was too little for it; up to {} more would "
            "fund it. {}",
            *(last, money(_COST), larger),
        ),
        "too large": pl.format(
            "{}It is too large for the budget and needs its own funding, such as a grant or a "
            "bond. {}",
            *(last, larger),
        ),
        "no fund": pl.lit("No fund may pay for it; one that covers it would let it compete. "),
        "better later": pl.format(
            "{}It does not repay its cost yet; a lower rating{} could change that. ", last, cheaper
        ),
        "resting": pl.format(
            "Its last work, in {}, is too recent: more work may start in {}, or sooner if it is "
            "poor. ",
            *("last_year", "rested_year"),
        ).fill_null("Its last work is too recent. "),
        "forbidden": pl.lit(
            "The agency has ruled the work out; lifting that would let it compete. "
        ),
        "nothing suits": pl.lit(
            "No treatment suits it at these ratings; a new rating, or another treatment, would "
            "change that. "
        ),
    }
    chosen = (pl.when(pl.col("obstacle") == name).then(text) for name, text in answers.items())
    return optional(pl.coalesce(chosen))
