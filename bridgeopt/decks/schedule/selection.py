"""Whole choices from a menu, by local search and by branch and bound; and a bound on any choice."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from bridgeopt.common.arrays import Floats, Mask
from bridgeopt.decks.schedule.cohorts import Indexes
from bridgeopt.decks.schedule.effort import Clock
from bridgeopt.decks.schedule.menu import ROUNDING_DOLLARS, Menu, build_menu
from bridgeopt.decks.schedule.relaxation import relax
from bridgeopt.decks.schedule.search import Search
from bridgeopt.decks.schedule.shortlist import Shortlist

_MOST_MEAN_PENALTY = 10.0
_FEW_BRIDGES = 6
_INFEASIBLE = 2  # a status of scipy.optimize.milp
_LP_STEPS = 120


def search_locally(
    menu: Menu,
    budget: Floats,
    start: Indexes,
    penalties: Floats,
    sweeps: int,
    merit: Callable[[Indexes], tuple[float, float]],
    random: np.random.Generator,
    clock: Clock,
) -> Indexes:
    """The choice of best merit on a walk from `start`. `penalties` adapts in place.

    Each bridge in turn takes its best option, paying each year's penalty for every dollar over
    budget. Penalties rise in the years that stay over, and all fall once the choice fits.
    """
    choice, best, best_merit = start.copy(), start, merit(start)
    excess = np.empty(menu.spending.shape[1:])
    for _ in range(sweeps):
        over = menu.load(choice) - budget
        for bridge in random.permutation(len(choice)).tolist():
            spending = menu.spending[bridge]
            over -= spending[choice[bridge]]
            np.maximum(np.add(spending, over, out=excess), 0.0, out=excess)
            choice[bridge] = (np.einsum("ot,t->o", excess, penalties) + menu.cost[bridge]).argmin()
            over += spending[choice[bridge]]
        if (found := merit(choice)) < best_merit:
            best, best_merit = choice.copy(), found
        if over.max() <= ROUNDING_DOLLARS:
            penalties *= random.uniform(0.5, 0.9, len(penalties))
        else:
            penalties *= np.where(over > 0, 1.3, 0.99)
        penalties *= min(1.0, _MOST_MEAN_PENALTY / penalties.mean())
        np.maximum(penalties, max(penalties.mean() / 4, 1e-3), out=penalties)
        if clock.is_late():
            break
    return best


@dataclass(frozen=True, eq=False)
class Solved:
    """What branch and bound found among some options. `bound` is infinite if nothing fits."""

    choice: Indexes | None
    bound: float


def branching_options(bridges: int) -> int:
    """How many options in all branch and bound can take for so many bridges."""
    return 2000 if bridges <= _FEW_BRIDGES else 120 if bridges <= 60 else 0


def branch_and_bound(menu: Menu, budget: Floats, among: Mask, clock: Clock) -> Solved:
    nodes, seconds = 2000 if len(among) <= _FEW_BRIDGES else 50, clock.seconds_left
    bridge, option = np.nonzero(among)
    cost, spending = menu.cost[bridge, option], menu.spending[bridge, option]
    unit = max(float(spending.max()), 1.0) / 1e3
    constraints = [
        LinearConstraint(np.arange(len(among))[:, None] == bridge, 1, 1),
        LinearConstraint(spending.T / unit, ub=budget / unit),
    ]
    solved = _interruptibly(
        lambda: milp(
            cost / unit,
            integrality=np.ones(len(cost)),
            bounds=Bounds(0, 1),
            constraints=constraints,
            options={"node_limit": nodes, "time_limit": max(seconds, 0.01), "mip_rel_gap": 1e-9},
        )
    )
    clock.is_late()  # notes whether the limit stopped it
    if solved.status == _INFEASIBLE:
        return Solved(None, np.inf)
    if solved.x is None:
        return Solved(None, -np.inf)
    return Solved(option[solved.x > 0.5], float(solved.mip_dual_bound) * unit)


def _interruptibly(solve: Callable[[], Any]) -> Any:
    """HiGHS does not hear Ctrl-C, so it runs in a thread that the process need not wait for."""
    future: Future[Any] = Future()

    def run() -> None:
        try:
            future.set_result(solve())
        except Exception as error:
            future.set_exception(error)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    while thread.is_alive():
        thread.join(0.1)
    return future.result()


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
