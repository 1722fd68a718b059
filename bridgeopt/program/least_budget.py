"""The least level budget that meets the targets, and the one that would sustain the condition."""

from dataclasses import replace

import numpy as np

from bridgeopt._parallel import Progress
from bridgeopt.budgeting.choice import Rule, priced_rule
from bridgeopt.budgeting.futures import Runs
from bridgeopt.budgeting.prices import Relaxed, best_prices
from bridgeopt.budgeting.problem import Goal
from bridgeopt.budgeting.search import least_amount, rounded
from bridgeopt.program.solving import Solved, Solver, mean_and_error, nearby_prices

_BUDGET_WEIGHT = 8.0  # a dollar of budget counts for this many of cost: the budget comes first
_USUAL_STEPS = 6
_NEAR_BEST = 1.25  # of the best share: what is asked in a year whose target no money would meet
UNSUSTAINED_RISE = 0.01


def ample_amount(solver: Solver) -> float:
    """Enough for the dearest work on every structure at once."""
    dearest = solver.inputs.network.project_cost.max(axis=1).sum()
    return rounded(8 * (dearest + solver.inputs.promises.least_budget) + 1)


def best_reachable(solver: Solver) -> Runs:
    """Futures with money no limit, and every target at its highest price."""
    problem, _, _ = solver.pose(solver.amounts([ample_amount(solver)] * len(solver.inputs.funds)))
    prices = problem.no_prices()
    for goal in solver.goals:
        prices.measures[goal.measure, goal.years] = (
            goal.highest_price * problem.discount[goal.years]
        )
    return solver.live(problem, Rule(problem.assets.values(prices)), max(solver.runs // 4, 2))


def solve_least(solver: Solver, progress: Progress) -> Solved:
    """The relaxation's least budget gives the rule; the simulated futures give the amount.

    The mean must keep each target by a standard error, so that fresh futures keep it too.
    """
    progress("Finding the budget", 0, _USUAL_STEPS)
    goals, best = [], best_reachable(solver)
    for goal in solver.goals:
        mean, error = mean_and_error(best, goal)
        limit = np.where(mean > goal.limit, _NEAR_BEST * mean + 2 * error, goal.limit)
        goals.append(replace(goal, limit=np.minimum(limit, 1)))
    relaxed, amount = _relaxed_least(solver, tuple(goals))
    tried: dict[float, tuple[float, Runs]] = {}

    def shortfall(amount: float) -> float:
        progress("Finding the budget", min(len(tried) + 1, _USUAL_STEPS - 1), _USUAL_STEPS)
        problem = solver.pose(solver.amounts([amount])).problem
        if problem.is_overcommitted.any():
            return np.inf
        runs = solver.live(problem, priced_rule(problem, relaxed), solver.runs)
        excess = max(float((sum(mean_and_error(runs, g)) - g.limit).max()) for g in goals)
        tried[amount] = excess, runs
        return excess - 1e-12

    is_free = amount < 1 and shortfall(0.0) <= 0
    amount = 0.0 if is_free else least_amount(shortfall, max(1.1 * amount, 1), ample_amount(solver))
    if amount not in tried:
        shortfall(amount)
    progress("Finding the budget", _USUAL_STEPS, _USUAL_STEPS)
    posed = solver.pose(solver.amounts([amount]))
    plain = solver.bound(posed.problem, None, progress)
    bounding = solver.bound(replace(posed.problem, goals=solver.goals), relaxed.prices, progress)
    rule = priced_rule(posed.problem, relaxed)
    return Solved(*posed, plain, bounding, tuple(goals), rule, tried[amount][1])


def _relaxed_least(solver: Solver, goals: tuple[Goal, ...]) -> tuple[Relaxed, float]:
    network = solver.inputs.network
    usual = network.project_cost.max(axis=1).sum() / 300
    budget = solver.amounts([usual])
    problem = replace(solver.pose(budget).problem, goals=goals)
    start = problem.no_prices()
    start.money[:, : solver.inputs.outlook_years] = _BUDGET_WEIGHT
    start.money[:, solver.inputs.outlook_years :] = 1
    relaxed = best_prices(problem, start, is_rough=True, keeps_worth=True)
    worth = relaxed.prices.money * network.discount[:-1]
    spent = relaxed.solution.spending + problem.committed_payments
    return relaxed, float(usual * (worth * spent).sum() / (worth * budget).sum())


def sustaining_budget(solver: Solver, solved: Solved) -> float | None:
    """None where the poor share does not rise after the outlook. This goes by the relaxation."""
    problem, last = solved.problem, solver.inputs.outlook_years - 1

    def late_share(relaxed: Relaxed) -> float:
        return float(
            relaxed.solution.measures[0, max(problem.horizon - 5, last) : problem.horizon].mean()
        )

    own = solved.rule.relaxed or solved.plain
    ends_on = max(own.solution.measures[0, last], solved.runs.measures[:, last, 0].mean())
    today, prices = float(problem.budget[:, problem.horizon - 1].sum()), solved.plain.prices
    if problem.horizon == problem.years or not today:
        return None
    if late_share(solved.plain) <= ends_on + UNSUSTAINED_RISE:
        return None

    def shortfall(amount: float) -> float:
        nonlocal prices
        richer = replace(problem, budget=problem.budget * amount / today)
        relaxed = nearby_prices(richer, prices)
        prices = relaxed.prices
        return float(np.log((late_share(relaxed) + 1e-9) / (ends_on + UNSUSTAINED_RISE / 2)))

    most = 100 * today
    amount = least_amount(shortfall, 1.7 * today, most, precision=1.1)
    return amount / today * float(problem.budget[:, 0].sum() or today) if amount < most else None
