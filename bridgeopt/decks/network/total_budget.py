"""Thresholds whose cost fits a total budget on the continuous model, where it will be paid."""

from collections.abc import Callable

import numpy as np

from bridgeopt.common.arrays import Integers
from bridgeopt.decks.frontier import Frontier
from bridgeopt.decks.network.delivery import Delivery

_STANDARD_ERRORS = 2
_CLOSE_ENOUGH = 0.005  # of the budget
_REFINEMENTS = 4


def cost_to_hold(delivery: Delivery) -> float:
    """The simulated mean, with room for its own error."""
    return float(delivery.simulated_cost.sum() + _STANDARD_ERRORS * delivery.standard_error)


def fit_to_budget(
    frontier: Frontier, budget: float, deliver: Callable[[Integers], Delivery]
) -> tuple[Integers, Delivery]:
    """Each deck's level on the frontier, and what those levels deliver.

    The frontier is the Markov model's. Where the simulation costs more, a smaller allowance is
    spent on the frontier: the largest that fits, as regula falsi finds it.
    """
    least, aim = float(frontier.costs[0]), budget * (1 - _CLOSE_ENOUGH / 2)

    def spend(allowance: float) -> tuple[Integers, Delivery]:
        if allowance <= least:
            levels = np.zeros(len(frontier.deck_costs), np.int64)
        else:
            levels = frontier.levels_within(allowance)
        return levels, deliver(levels)

    best = spend(budget)
    high, high_cost = min(budget, float(frontier.costs[-1])), cost_to_hold(best[1])
    if max(least, high_cost) <= budget:
        return best
    best = spend(least)
    low, low_cost = least, cost_to_hold(best[1])
    if max(least, low_cost) > budget:
        raise frontier.refusal(budget, max(least, low_cost))
    for _ in range(_REFINEMENTS):
        if low_cost >= budget * (1 - _CLOSE_ENOUGH):
            break
        allowance = low + (high - low) * (aim - low_cost) / (high_cost - low_cost)
        tried = spend(allowance)
        cost = cost_to_hold(tried[1])
        if cost <= budget:
            best, low, low_cost = tried, allowance, cost
        else:
            high, high_cost = allowance, cost
    return best
