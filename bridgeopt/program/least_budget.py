"""The least level budget that meets the targets, and the one that would sustain the condition."""

from dataclasses import replace
from functools import partial

import numpy as np

from bridgeopt._parallel import Progress
from bridgeopt.budgeting.choice import priced_rule
from bridgeopt.budgeting.problem import Goal, Problem
from bridgeopt.budgeting.protocol import Prices
from bridgeopt.budgeting.search import least_amount
from bridgeopt.program.solving import Attempt, Guide, Solved, Solver, corrected, nearby_prices

_USUAL_STEPS = 9
_ROUGHLY, _CLOSELY = 1.05, 1.025
_ERRORS = 2
_HOPELESS = 1.0  # a shortfall that no correction of the goals has been seen to mend
_FORBIDDING = 1e6  # a price of money at which nothing is done
_NEAR_BEST = 1.25  # of the best share: what is asked in a year whose target no money would meet
UNSUSTAINED_RISE = 0.01


def solve_least(solver: Solver, progress: Progress) -> Solved:
    """Try budgets in simulation: quickly to come near, and then as hard as a plan would.

    The mean must keep each target by two standard errors, so that fresh futures keep it too.
    """
    search = _Search(solver, progress)
    guess, ample = search.first_guess(), solver.ample_amount
    amount = least_amount(search.shortfall, guess, ample, _ROUGHLY) if guess else 0.0
    if amount == ample:
        search.settle_for_the_best()
        amount = least_amount(search.shortfall, guess, ample, _ROUGHLY)
    if 0 < amount < solver.inputs.network.project_cost.min() / 100 and search.shortfall(0.0) <= 0:
        amount = 0.0
    if 0 < amount < ample:
        amount = least_amount(search.thorough_shortfall, amount / _CLOSELY**0.8, amount, _CLOSELY)
    if search.least is None or search.least[0] != amount:
        search.shortfall(amount)
    progress("Finding the budget", _USUAL_STEPS, _USUAL_STEPS)
    posed = solver.pose(solver.amounts([amount]))
    plain, bounding = solver.bounds(posed.problem, None, progress)
    return Solved(*posed, plain, bounding, *(search.least or search.last)[1])


class _Search:
    def __init__(self, solver: Solver, progress: Progress) -> None:
        self._solver, self._progress, self._tries = solver, progress, 0
        self._wanted = self._goals = tuple(map(self._reachable, solver.goals))
        self._prices: Prices | None = None
        self._corrects = True
        self._served: Guide | None = None  # by the last thorough try that was enough
        self._too_little = 0.0
        self.least: tuple[float, Attempt] | None = None

    def _reachable(self, goal: Goal) -> Goal:
        mean, error = self._solver.best_reachable.mean_and_error(goal)
        limit = np.where(mean > goal.limit, _NEAR_BEST * mean + _ERRORS * error, goal.limit)
        return replace(goal, limit=np.minimum(limit, 1))

    def settle_for_the_best(self) -> None:
        """Where no budget was enough, try as hard as can be for nearly what an ample one gives."""
        self._goals = tuple(replace(goal, limit=0.0) for goal in self._wanted)
        self._prices, self._corrects = None, False
        self.shortfall(self._solver.ample_amount)
        wanted = []
        for goal in self._wanted:
            reached = _NEAR_BEST * self.last[1].lived.cautious(goal, _ERRORS).max()
            wanted.append(replace(goal, limit=np.clip(reached, goal.limit, 1)))
        self._wanted, self._too_little = tuple(wanted), 0.0

    def first_guess(self) -> float:
        """0 if doing nothing is enough. Two tries settle the goals before any try counts."""
        solver = self._solver
        idle = solver.pose(solver.amounts([solver.ample_amount])).problem
        assets, years = idle.rough or idle.assets, solver.inputs.outlook_years
        prices = idle.no_prices()
        unlimited = float(assets.solve(prices).spending[:, :years].mean())
        prices.money[:] = _FORBIDDING
        shares = assets.solve(prices).measures
        is_kept = all((shares[g.measure, g.years] <= g.limit).all() for g in self._wanted)
        if is_kept and self.shortfall(0.0) <= 0:
            return 0.0
        guess = max(
            0.7 * unlimited, solver.ample_amount * 1e-4, solver.inputs.promises.least_budget
        )
        for _ in range(2):
            guess *= 1.25 if self.shortfall(guess, is_rehearsal=True) > 0 else 0.8
        return guess

    def shortfall(self, amount: float, *, is_rehearsal: bool = False) -> float:
        """From one attempt. Its goals are corrected for the next, so a miss may be theirs."""
        solver, problem = self._solver, self._pose(amount)
        if problem.is_overcommitted.any():
            return np.inf
        relaxed = nearby_prices(replace(problem, goals=self._goals), self._prices)
        rule = priced_rule(problem, relaxed)
        lived = solver.live(
            problem, rule, max(solver.runs // 3, 2) if is_rehearsal else solver.runs
        )
        missed = self._judge(amount, Attempt(self._goals, rule, lived), counts=not is_rehearsal)
        if missed > _HOPELESS:
            self._too_little = max(self._too_little, amount)
        if self._corrects:
            self._goals = corrected(self._wanted, self._goals, relaxed, lived, insists=True)
        self._prices = relaxed.prices
        return missed

    def thorough_shortfall(self, amount: float) -> float:
        """This starts from loose goals, which leave room in the firm years where money allows."""
        if amount <= self._too_little:
            return _HOPELESS
        problem = self._pose(amount)
        if problem.is_overcommitted.any():
            return np.inf
        prices, goals = self._served or (None, self._wanted)
        relaxed = nearby_prices(replace(problem, goals=goals), prices)
        attempt = self._solver.pursue(problem, self._wanted, goals, relaxed, _ERRORS)
        missed = self._judge(amount, attempt)
        if missed <= 0:
            self._served = Guide((attempt.rule.relaxed or relaxed).prices, attempt.goals)
        return missed

    def _pose(self, amount: float) -> Problem:
        self._tries += 1
        self._progress("Finding the budget", min(self._tries, _USUAL_STEPS - 1), _USUAL_STEPS)
        return self._solver.pose(self._solver.amounts([amount])).problem

    def _judge(self, amount: float, attempt: Attempt, *, counts: bool = True) -> float:
        """The logarithm of the worst ratio of a share to its limit."""
        ratios = (attempt.lived.cautious(one, _ERRORS) / (one.limit + 1e-9) for one in self._wanted)
        worst = max(1e-9, *map(np.max, ratios))
        self.last = amount, attempt
        if worst <= 1 and counts and (self.least is None or amount < self.least[0]):
            self.least = self.last
        return float(np.log(worst))


def sustaining_budget(solver: Solver, solved: Solved) -> float | None:
    """None where the poor share does not rise after the outlook.

    The relaxation comes near, and a few futures then add what delay and whole projects cost.
    """
    problem, last = solved.problem, solver.inputs.outlook_years - 1
    late = slice(max(problem.horizon - 5, last), problem.horizon)
    ends_on = (solved.rule.relaxed or solved.plain).solution.measures[0, last]
    lived_ends_on = solved.lived.steady[:, -1, 0].mean()
    today, prices = float(problem.budget[:, problem.horizon - 1].sum()), solved.plain.prices
    if problem.horizon == problem.years or not today:
        return None
    if solved.plain.solution.measures[0, late].mean() <= ends_on + UNSUSTAINED_RISE:
        return None

    def shortfall(amount: float, *, is_lived: bool) -> float:
        nonlocal prices
        richer = replace(problem, budget=problem.budget * amount / today)
        relaxed = nearby_prices(richer, prices)
        prices, share, held = relaxed.prices, relaxed.solution.measures[0, late].mean(), ends_on
        if is_lived:
            runs = max(solver.runs // 8, min(solver.runs, 3))
            lived = solver.live(richer, priced_rule(richer, relaxed), runs, years=problem.horizon)
            share, held = lived.steady[:, 1:, 0][:, late].mean(), lived_ends_on
        return float(np.log((share + 1e-9) / (held + UNSUSTAINED_RISE / 2)))

    most = 100 * today
    amount = least_amount(partial(shortfall, is_lived=False), 1.7 * today, most, precision=1.1)
    if amount < most:
        amount = least_amount(partial(shortfall, is_lived=True), amount, most, precision=1.11)
    return amount / today * float(problem.budget[:, 0].sum() or today) if amount < most else None
