"""A proven bound on the cost of any combination of shortlisted policies."""

from collections.abc import Sequence

import numpy as np

from bridgeopt.common.arrays import Floats
from bridgeopt.decks.schedule.cohorts import Indexes
from bridgeopt.decks.schedule.menu import ROUNDING_DOLLARS, build_menu
from bridgeopt.decks.schedule.relaxation import relax
from bridgeopt.decks.schedule.search import Search
from bridgeopt.decks.schedule.selection import branch_and_bound, branching_options
from bridgeopt.decks.schedule.shortlist import Shortlist

_LP_STEPS = 120


def _least(shortlists: Sequence[Shortlist], prices: Floats, with_costs: bool) -> float:
    """The least that the bridges can pay, each on its own, among all admissible policies."""
    return sum(
        float((s.priced(prices) + with_costs * s.costs())[:, s.admissible].min(axis=1).sum())
        for s in shortlists
    )


def lower_bound(search: Search, budget: Floats | None, prices: Floats, choice: Indexes) -> float:
    """No combination of shortlisted policies within the budget costs less; infinite if none fits.

    At any prices λ ≥ 0 the cost is at least Σ min(cost + λ·spending) − λ·budget, and nothing fits
    if Σ min(λ·spending) > λ·budget. Branch and bound closes the gap where the problem is small.
    """
    shortlists = search.shortlists
    bound = _least(shortlists, 0 * prices, with_costs=True)
    if budget is None:
        return bound
    menu = build_menu(shortlists, prices, choice, for_bound=True)
    prices = relax(menu, budget, prices, search.clock, _LP_STEPS).prices
    worth = float((prices * budget).sum())
    if _least(shortlists, prices, with_costs=False) > worth * (1 + 1e-9) + ROUNDING_DOLLARS:
        return np.inf
    priced_bound = _least(shortlists, prices, with_costs=True) - worth
    bound = max(bound, priced_bound)
    offered = sum(int(s.admissible.sum()) * len(s.cohort.members) for s in shortlists)
    among = np.isfinite(menu.cost)
    if among.sum() < offered or search.clock.is_late():
        return bound
    excess, cost = menu.merit(np.zeros_like(choice), budget)
    if excess == 0:  # an option that alone loses more than the gap is in no better choice
        among &= menu.regret(prices) <= cost - priced_bound + ROUNDING_DOLLARS
    if among.sum() <= branching_options(len(choice)):
        solved = branch_and_bound(menu, budget, among, search.clock)
        if excess > 0 or np.isfinite(solved.bound):
            bound = max(bound, solved.bound)
    return bound
