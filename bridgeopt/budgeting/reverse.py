"""The reverse questions: the least level budget that meets the goals, or sustains a measure."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bridgeopt.budgeting.choice import priced_rule
from bridgeopt.budgeting.driver import Attempt, Driver, PricedPlan, moved_prices, roughly
from bridgeopt.budgeting.goals import MeasureForecast, corrected
from bridgeopt.budgeting.prices import by_lead
from bridgeopt.budgeting.problem import Goal, Problem
from bridgeopt.budgeting.protocol import Prices
from bridgeopt.budgeting.search import least_amount, rounded
from bridgeopt.common.arrays import Floats
from bridgeopt.common.parallel import Progress, no_progress

_USUAL_STEPS = 9
_ROUGHLY, _CLOSELY = 1.06, 1.03
_ERRORS = 2
_FIRST_SHARE = 0.5  # of what would be spent with money no limit
_NEAR_BEST = 1.25  # of the best share: what is asked in a year whose goal no money would meet
_LEAST_SHARE = 1e-7  # of the ample amount: less buys nothing
UNSUSTAINED_RISE = 0.01
_YEARS_AFTER_OUTLOOK, _LAST_YEARS = 30, 10
_SUSTAINING_PRECISION = 1.1
_ELASTICITY = 1 / 3  # of the budget to the poor share, for a first guess


def least_budget(driver: Driver, progress: Progress = no_progress) -> PricedPlan:
    """The plan for the least level budget, to 3%, whose futures keep the driver's goals.

    Budgets are tried in simulation: quickly to come near, and then as hard as a plan would. The
    mean must keep each goal by two standard errors, so that fresh futures keep it too. Where no
    money would meet a goal, nearly the best that can be reached is asked for.

    Parameters
    ----------
    driver : Driver
    progress : callable, optional
        Is told how far the search has come.
    """
    search, ample = _LeastBudgetSearch(driver, progress), driver.ample_amount
    amount = search.run()
    if amount == ample:
        search.settle_for_the_best()
        amount = search.run()
    if search.least is None or search.least[0] != amount:
        search.shortfall(amount)
    progress("Finding the budget", _USUAL_STEPS, _USUAL_STEPS)
    problem = driver.pose(driver.level(amount), None)
    found = (search.least or search.last)[1]
    rule = priced_rule(problem, found.relaxed)  # for all the years, where the search had a few
    return PricedPlan(problem, *driver.bounds(problem, progress), found._replace(rule=rule))


class _LeastBudgetSearch:
    """Each try starts from the last one's prices, and from goals corrected by its futures."""

    def __init__(self, driver: Driver, progress: Progress) -> None:
        self._driver, self._progress, self._tries = driver, progress, 0
        self._wanted = self._goals = tuple(map(self._reachable, driver.goals))
        self._prices: Prices | None = None
        self._corrects = True
        self.least: tuple[float, Attempt] | None = None

    def run(self) -> float:
        ample, amount = self._driver.ample_amount, self.first_guess()
        if amount:
            amount = least_amount(self.quick_shortfall, amount, ample, _ROUGHLY, first_step=1.3)
        if amount < _LEAST_SHARE * ample and self.shortfall(0.0) <= 0:
            return 0.0
        if amount == ample:
            return ample
        amount = max(amount, _LEAST_SHARE * ample)
        return least_amount(self.shortfall, amount, ample, _CLOSELY, first_step=_ROUGHLY)

    def _reachable(self, goal: Goal) -> Goal:
        if not goal.can_start_sooner:
            return goal
        mean, error = self._driver.best_reachable.mean_and_error(goal)
        limit = np.where(mean > goal.limit, _NEAR_BEST * mean + _ERRORS * error, goal.limit)
        return replace(goal, limit=np.minimum(limit, 1))

    def settle_for_the_best(self) -> None:
        """Where no budget was enough, try as hard as can be for nearly what an ample one gives."""
        self._goals = tuple(replace(goal, limit=0.0) for goal in self._wanted)
        self._prices, self._corrects = None, False
        self.shortfall(self._driver.ample_amount)
        wanted = []
        for goal in self._wanted:
            reached = _NEAR_BEST * self.last[1].forecast.cautious(goal, _ERRORS).max()
            wanted.append(replace(goal, limit=np.clip(reached, goal.limit, 1)))
        self._wanted = tuple(wanted)

    def first_guess(self) -> float:
        """0 if doing nothing is enough."""
        driver = self._driver
        idle = roughly(driver.pose_level(0.0))
        if not idle.is_overcommitted.any():
            untouched = driver.forecast(idle, None, max(driver.runs // 3, 2))
            if all((untouched.cautious(goal, 0) <= goal.limit).all() for goal in self._wanted):
                return 0.0
        ample = roughly(driver.pose_level(driver.ample_amount))
        spending = by_lead(ample.assets.solve(ample.no_prices()).spending).sum(axis=(0, 1))
        least = max(driver.ample_amount * 1e-4, ample.committed_payments.sum(axis=0).max())
        return rounded(max(_FIRST_SHARE * spending[: driver.outlook_years].mean(), least))

    def quick_shortfall(self, amount: float) -> float:
        """On the rough assets, with half the futures."""
        problem = roughly(self._pose(amount))
        if problem.is_overcommitted.any():
            return np.inf
        runs = max(self._driver.runs // 2, 2)
        attempt = self._driver.sketch(problem, self._prices, self._goals, runs)
        return self._judge(amount, attempt, errors=_ERRORS / 2)

    def shortfall(self, amount: float) -> float:
        problem = self._pose(amount)
        if problem.is_overcommitted.any():
            return np.inf
        relaxed = moved_prices(replace(problem, goals=self._goals), self._prices)
        attempt = self._driver.pursue(
            problem, self._wanted, self._goals, relaxed, _ERRORS, corrections=int(self._corrects)
        )
        missed = self._judge(amount, attempt, _ERRORS)
        if missed <= 0 and (self.least is None or amount < self.least[0]):
            self.least = self.last
        return missed

    def _pose(self, amount: float) -> Problem:
        self._tries += 1
        self._progress("Finding the budget", min(self._tries, _USUAL_STEPS - 1), _USUAL_STEPS)
        return self._driver.pose_level(amount)

    def _judge(self, amount: float, attempt: Attempt, errors: float) -> float:
        """The logarithm of the worst ratio of a share to its limit."""
        forecast, self.last, self._prices = (
            attempt.forecast,
            (amount, attempt),
            attempt.relaxed.prices,
        )
        if self._corrects:
            self._goals = corrected(
                self._wanted, attempt.goals, attempt.relaxed, forecast, insists=True
            )
        ratios = (forecast.cautious(goal, errors) / (goal.limit + 1e-9) for goal in self._wanted)
        return math.log(max(1e-9, *map(np.max, ratios)))


def like_budget(driver: Driver, plan: PricedPlan, guess: float) -> float:
    """The level budget, to 25%, at which another network keeps the goals as well as `plan`."""
    prices, runs = plan.attempt.relaxed.prices, max(driver.runs // 6, 2)

    def nearness(forecast: MeasureForecast) -> float:
        return max(
            float(forecast.cautious(g, 0).mean() / (np.mean(g.limit) + 1e-9)) for g in driver.goals
        )

    def excess(amount: float) -> float:
        nonlocal prices
        problem = roughly(driver.pose_level(amount))
        if problem.is_overcommitted.any():
            return np.inf
        sketch = driver.sketch(problem, prices, plan.attempt.goals, runs)
        prices = sketch.relaxed.prices
        return math.log(nearness(sketch.forecast) / max(nearness(plan.attempt.forecast), 1) + 1e-9)

    return least_amount(excess, guess, rounded(20 * guess), 1.25, first_step=1.3)


class Sustaining(NamedTuple):
    """A budget does not keep the share that the outlook ends on.

    `late_share` is the mean over the ten years up to `year`. `factor` on the budget would keep it
    within a point of `outlook_share`, and is None if no amount would.
    """

    outlook_share: float
    late_share: float
    year: int
    factor: float | None


def sustaining_budget(
    driver: Driver, budget: Floats, prices: Prices, held: float, measure: int = 0
) -> Sustaining | None:
    """Whether a share goes on rising after the outlook, and what budget, to 10%, would stop that.

    Returns None where it rises by less than a point, or where money is no limit.

    Parameters
    ----------
    driver : Driver
    budget : (funds, years) array
        It must go on for some decades after the outlook.
    prices : Prices
        That budget's, to start each search from.
    held : float
        The share that the outlook ends on.
    measure : int
        Which of the futures' measures that is.
    """
    years = min(driver.outlook_years + _YEARS_AFTER_OUTLOOK, budget.shape[1] - _LAST_YEARS)
    if years < driver.outlook_years + _LAST_YEARS or not (budget.any() and prices.money.any()):
        return None
    runs, today = max(driver.runs // 6, 4), float(budget.max())

    def late_share(amount: float) -> float:
        nonlocal prices
        richer = roughly(driver.pose(budget * (amount / today), years))
        sketch = driver.sketch(richer, prices, (), runs, years)
        prices = sketch.relaxed.prices
        return float(sketch.forecast.steady[:, -_LAST_YEARS:, measure].mean())

    def excess(amount: float) -> float:
        return math.log(max(late_share(amount), 1e-6) / (held + UNSUSTAINED_RISE / 2))

    late, most = late_share(today), 100 * today
    if late <= held + UNSUSTAINED_RISE:
        return None
    guess = today * (late / (held + UNSUSTAINED_RISE / 2)) ** _ELASTICITY
    amount = least_amount(excess, guess, most, _SUSTAINING_PRECISION)
    return Sustaining(held, late, years, amount / today if amount < most else None)
