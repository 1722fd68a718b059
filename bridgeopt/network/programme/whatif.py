"""Quick answers for other budgets: prices from the rough model, and the plan's rule alone."""

from bridgeopt.budgeting import Prices, best_prices
from bridgeopt.model.distributions import Floats
from bridgeopt.network.programme.network import Network
from bridgeopt.network.programme.problem import pose
from bridgeopt.network.programme.scenario import forecast, outcome
from bridgeopt.network.results import BudgetOutcome

OUTCOME_FACTORS = (0.5, 0.75, 1.5, 2.0)
_ROUNDS = 25
_FEWER_RUNS = 3


def other_outcome(
    network: Network, start: Prices, jobs: int | None, budget: Floats
) -> BudgetOutcome | None:
    """None where the budget does not cover the commitments."""
    problem = pose(network, budget, jobs, network.outlook_years)
    if problem.is_overcommitted.any():
        return None
    relaxed = best_prices(problem, start, rounds=_ROUNDS, is_rough=True)
    return outcome(problem, forecast(problem, relaxed, max(network.runs // _FEWER_RUNS, 2), jobs))
