"""The rows of a work plan, and their order."""

from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import ArrayLike

from bridgeopt.common.arrays import Floats, Integers
from bridgeopt.decks.network.portfolio import Portfolio
from bridgeopt.decks.results import LIKELY_FROM, Reason, WorkPlan
from bridgeopt.model.projects.payments import in_equal_parts
from bridgeopt.model.projects.project import Project
from bridgeopt.model.projects.rows import as_work_done, is_plain
from bridgeopt.model.projects.work_done import WorkDone


@dataclass(frozen=True, eq=False)
class FirstUses:
    """For each deck or case and action: its first use in the coming years, and the cost of that."""

    probability: Floats
    median_year: Integers
    mean_cost: Floats

    @classmethod
    def from_chances(cls, chances: np.ndarray, costs: np.ndarray) -> "FirstUses":
        """Both are (decks, years, actions); `costs` is the chance times the cost."""
        by_year = chances.cumsum(axis=1)
        total = by_year[:, -1]
        median = (by_year < total[:, None] / 2).sum(axis=1)
        return cls(np.minimum(total, 1), median, costs.sum(axis=1) / np.maximum(total, 1e-30))


def work_rows(
    deck: Integers,
    action: ArrayLike,
    reason: ArrayLike,
    cost: ArrayLike,
    *,
    year: ArrayLike = 0,
    probability: ArrayLike = 1.0,
    cost_of_waiting: ArrayLike = 0.0,
    payment_years: ArrayLike = 1,
    rank: ArrayLike = 0,
    candidates: ArrayLike = 0,
    fall_chance: ArrayLike = np.nan,
) -> WorkPlan:
    def whole(values: ArrayLike) -> Integers:
        return np.broadcast_to(values, len(deck)).astype(np.int64)

    def real(values: ArrayLike) -> Floats:
        return np.broadcast_to(values, len(deck)).astype(np.float64)

    return WorkPlan(
        deck=whole(deck),
        year=whole(year),
        action=whole(action),
        reason=whole(reason),
        probability=real(probability),
        total_cost=real(cost),
        cost_of_waiting=real(cost_of_waiting),
        payment_years=whole(payment_years),
        rank=whole(rank),
        candidates=whole(candidates),
        fall_chance=real(fall_chance),
    )


def likely_rows(uses: FirstUses, payment_years: Integers | None = None) -> WorkPlan:
    """`payment_years` is by deck and action."""
    deck, action = picked = np.nonzero(uses.probability >= LIKELY_FROM)
    return work_rows(
        deck,
        action + 1,
        Reason.LIKELY,
        uses.mean_cost[picked],
        year=uses.median_year[picked],
        probability=uses.probability[picked],
        payment_years=1 if payment_years is None else payment_years[picked],
    )


def in_order(parts: list[WorkPlan], beta: Floats) -> WorkPlan:
    """By year; safety before economy; then the worst deck, or the best return, first."""
    names = [column.name for column in fields(WorkPlan)]
    work = WorkPlan(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))
    condition = np.where(work.reason <= Reason.AT_RISK, beta[work.deck], 0)
    payoff = work.cost_of_waiting / np.maximum(work.total_cost, 1)
    order = np.lexsort(
        (-work.total_cost, -payoff.round(4), -work.probability, condition, work.reason, work.year)
    )
    return WorkPlan(*(getattr(work, name)[order] for name in names))


def work_to_date(portfolio: Portfolio, work: WorkPlan) -> WorkDone:
    """The past work and this year's, as next year's run reads them."""
    inventory, record, now = portfolio.inventory, portfolio.record, work.is_this_year
    start, inflation = portfolio.reader.start_year, portfolio.reader.inflation
    begun = [one for one in record.coming if one.is_work and one.year == start]
    numbers = {one.asset: one.number for one in begun}
    uneven = [
        replace(one, where="")
        for one in begun
        if one.has_terms and not is_plain(one) and one.cost >= 0
    ]
    now = now & ~np.isin(work.deck, [one.asset for one in uneven])
    even = []
    for row in np.flatnonzero(now).tolist():
        deck, action = int(work.deck[row]), int(work.action[row])
        names = inventory.id[deck], inventory.state[deck]
        paid = in_equal_parts(start, work.total_cost[row], work.payment_years[row])
        name, number = portfolio.deck.action_names[action], numbers.get(deck, "")
        even.append(Project(*names, deck, name, action - 1, start, paid, number=number))
    both = as_work_done([*record.past, *uneven, *even], start, inflation)
    # With no calendar, the years count from that run, for which this year is -1.
    return both if start else replace(both, year=both.year - 1)
