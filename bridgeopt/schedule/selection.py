"""Whole choices from a menu: by local search, and by HiGHS's branch and bound."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from bridgeopt.model.distributions import Floats
from bridgeopt.schedule.cohorts import Indexes
from bridgeopt.schedule.menu import Menu
from bridgeopt.schedule.shortlist import Mask

_INFEASIBLE = 2  # a status of scipy.optimize.milp


def search_locally(
    menu: Menu,
    budget: Floats,
    start: Indexes,
    penalties: Floats,
    sweeps: int,
    least_shortfall: float,
    random: np.random.Generator,
    is_late: Callable[[], bool],
) -> Indexes:
    """The choice of best merit met on a walk from `start`. `penalties` adapts in place.

    Each bridge in turn takes its best option, paying each year's penalty for every dollar over
    budget. Penalties rise in the years that stay over, and all fall once the choice fits.
    """
    choice, best, best_merit = start.copy(), start, menu.merit(start, budget)
    excess = np.empty(menu.spending.shape[1:])
    for _ in range(sweeps):
        # While no choice fits, aim a little below the best so far and not at what cannot be had.
        allowance = 0.7 * best_merit[0] + 0.3 * min(least_shortfall, best_merit[0])
        over = menu.load(choice) - budget - allowance
        for bridge in random.permutation(len(choice)).tolist():
            spending = menu.spending[bridge]
            over -= spending[choice[bridge]]
            np.maximum(np.add(spending, over, out=excess), 0.0, out=excess)
            choice[bridge] = (np.einsum("ot,t->o", excess, penalties) + menu.cost[bridge]).argmin()
            over += spending[choice[bridge]]
        merit = menu.merit(choice, budget)
        if merit < best_merit:
            best, best_merit = choice.copy(), merit
        if merit[0] <= allowance:
            penalties *= random.uniform(0.5, 0.9, len(penalties))
        else:
            penalties *= np.where(over > 0, 1.3, 0.99)
        np.clip(penalties, 1e-3, 1e3, out=penalties)
        if is_late():
            break
    return best


@dataclass(frozen=True, eq=False)
class Solved:
    """What branch and bound found among some options. `bound` is infinite if nothing fits."""

    choice: Indexes | None
    bound: float


def branch_and_bound(menu: Menu, budget: Floats, among: Mask, nodes: int, seconds: float) -> Solved:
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
