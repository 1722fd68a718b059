"""Quick answers beside the plan's own: the plan's rule alone, on the rough model and fewer runs."""

import math
from dataclasses import replace

import numpy as np

from bridgeopt.budgeting import Prices, Problem, Relaxed, Runs, best_prices
from bridgeopt.budgeting.futures import standard_error
from bridgeopt.budgeting.search import least_amount
from bridgeopt.model.distributions import Floats
from bridgeopt.network.programme.network import Network
from bridgeopt.network.programme.pools import POOR
from bridgeopt.network.programme.problem import decks_of, pose
from bridgeopt.network.programme.scenario import Simulated, forecast, outcome
from bridgeopt.network.results import BudgetOutcome, Sustaining

OUTCOME_FACTORS = (0.5, 0.75, 1.5, 2.0)
_ROUNDS, _TOLERANCE = 25, 2e-4
_RUNS_PER_QUICK_RUN, _FEWEST_RUNS = 6, 2
_YEARS_AFTER_OUTLOOK, _LAST_YEARS = 30, 10
_SLIP = 0.01  # of deck area: a poor share that rises by less is sustained
_PRECISION = 1.06
_ELASTICITY = 1 / 3  # of the budget to the poor share, for the search's first guess


def _roughly(problem: Problem, start: Prices) -> tuple[Problem, Relaxed]:
    rough = replace(problem, assets=problem.rough or problem.assets, rough=None)
    return rough, best_prices(rough, start, rounds=_ROUNDS, tolerance=_TOLERANCE)


def _quick_runs(network: Network) -> int:
    return max(network.runs // _RUNS_PER_QUICK_RUN, _FEWEST_RUNS)


def other_outcome(
    network: Network, start: Prices, jobs: int | None, budget: Floats
) -> BudgetOutcome | None:
    """None where the budget does not cover the commitments."""
    problem = pose(network, budget, jobs, network.outlook_years)
    if problem.is_overcommitted.any():
        return None
    return outcome(problem, forecast(*_roughly(problem, start), 2 * _quick_runs(network), jobs))


def sustaining(problem: Problem, simulated: Simulated, jobs: int | None) -> Sustaining | None:
    """None where the budget keeps the poor share that the outlook ends on, or money is no limit."""
    network, relaxed = decks_of(problem).network, simulated.rule.relaxed
    if not network.tail_years or relaxed is None or not relaxed.prices.money.any():
        return None
    years = max(network.horizon, network.outlook_years + _YEARS_AFTER_OUTLOOK)
    prices, runs = [relaxed.prices], simulated.continuous
    held = float(runs.measures[:, network.outlook_years - 1, POOR].mean())

    def late_share(runs: Runs) -> float:
        return float(runs.measures[:, -_LAST_YEARS:, POOR].mean())

    def under(budget: Floats) -> float:
        posed = pose(network, budget, jobs, years)
        if posed.is_overcommitted.any():
            return math.inf
        rough, found = _roughly(posed, prices[-1])
        prices.append(found.prices)
        return late_share(forecast(rough, found, _quick_runs(network), jobs))

    def excess(amount: float) -> float:
        return math.log(max(under(np.full(network.horizon, amount)), 1e-6) / (held + _SLIP))

    budget = problem.budget[0, : network.horizon]
    late = late_share(runs) if years == network.horizon else under(budget)
    if late <= held + _SLIP:
        return None
    guess = max(
        float(budget.mean()) * (late / (held + _SLIP)) ** _ELASTICITY, network.ample_budget / 1e4
    )
    amount = least_amount(excess, guess, network.ample_budget, _PRECISION)
    return Sustaining(held, late, years, amount if amount < network.ample_budget else None)


def cost_of_missing_history(
    problem: Problem, simulated: Simulated, informed: Network, jobs: int | None
) -> tuple[float, float]:
    """What a history would save later runs within the horizon, and its standard error.

    Both planners start from what is known today, and meet the same decks.
    """
    assert simulated.rule.relaxed is not None
    posed = pose(informed, problem.budget[0, : informed.horizon], jobs)
    count = min(2 * _quick_runs(informed), informed.runs)
    runs = forecast(*_roughly(posed, simulated.rule.relaxed.prices), count, jobs)
    saved = simulated.continuous.cost[:count] - runs.cost
    return float(saved.mean()), standard_error(saved)
