"""From a budget to a plan, for any kind of asset. `Driver.plan` is the method."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import count
from typing import NamedTuple

import numpy as np

from bridgeopt.budgeting.choice import Rule, priced_rule
from bridgeopt.budgeting.futures import simulate
from bridgeopt.budgeting.goals import MeasureForecast, corrected, could_do_better, shortfalls
from bridgeopt.budgeting.prices import TOLERANCE, Relaxed, best_prices
from bridgeopt.budgeting.problem import Goal, Problem
from bridgeopt.budgeting.protocol import Prices
from bridgeopt.common.arrays import Floats
from bridgeopt.common.parallel import Progress, no_progress

_FINE, _LOOSE, _COARSE = 3e-6, 1e-4, 3e-4  # tolerances of the price search
_CORRECTIONS, _FRUITLESS_CORRECTIONS = 6, 2
_YEARS_AFTER_GOALS, _TIP = 6, 0.02
Forecaster = Callable[
    [Problem, Rule | None, int, int, int | None, Executor | None], MeasureForecast
]


class Attempt(NamedTuple):
    """A rule, the goals that its prices pursue, and its futures.

    Those goals are tightened by as much as the futures, with their delays and their whole
    projects, fell short of the priced solution.
    """

    rule: Rule
    goals: tuple[Goal, ...]
    forecast: MeasureForecast

    @property
    def relaxed(self) -> Relaxed:
        assert self.rule.relaxed is not None
        return self.rule.relaxed


@dataclass(frozen=True, eq=False)
class PricedPlan:
    """What `Driver.plan` finds for one `problem`.

    `plain` has the prices and the bound without the goals, and `bounding` with them as they were
    given. `attempt.rule` is the plan, and `attempt.forecast` its futures.
    """

    problem: Problem
    plain: Relaxed
    bounding: Relaxed
    attempt: Attempt

    @property
    def budget(self) -> Floats:
        return self.problem.budget


def plain_forecast(
    problem: Problem,
    rule: Rule | None,
    runs: int,
    years: int,
    jobs: int | None,
    executor: Executor | None,
) -> MeasureForecast:
    lived = simulate(problem, rule, runs, years=years, jobs=jobs, executor=executor)
    return MeasureForecast(lived, lived.measures)


@dataclass(frozen=True, eq=False)
class Driver:
    """One network, ready for any budget. `Driver.of` makes one from a `Problem`.

    Parameters
    ----------
    pose : callable
        Gives the problem, without goals, for a (funds, years) budget and the years to be simulated.
    level : callable
        Gives such a budget for one amount a year.
    ample_amount : float
        More than any year could use.
    outlook_years, runs : int
        How long a forecast is, and how many futures it has.
    goals : tuple of Goal
    forecaster : callable
        Simulates a rule's futures, given the problem, rule, runs, years, threads and executor.
    jobs : int, optional
        Threads: by default one for each core.
    """

    pose: Callable[[Floats, int | None], Problem]
    level: Callable[[float], Floats]
    ample_amount: float
    outlook_years: int
    runs: int
    goals: tuple[Goal, ...] = ()
    forecaster: Forecaster = plain_forecast
    jobs: int | None = None

    @classmethod
    def of(cls, problem: Problem, runs: int = 100, outlook_years: int | None = None) -> "Driver":
        """For a `problem` whose terms do not depend on its budget, with its goals.

        Its forecasts have so many `runs`, and last `outlook_years` or else its horizon.
        """
        unlimited = problem.assets.solve(problem.no_prices()).spending.sum()
        ample = float(f"{2 * unlimited + problem.committed_payments.sum() + 1:.3g}")
        pose, level = partial(_with_budget, problem), partial(np.full, problem.budget.shape)
        return cls(pose, level, ample, outlook_years or problem.horizon, runs, problem.goals)

    def plan(
        self,
        problem: Problem,
        executor: Executor | None = None,
        progress: Progress = no_progress,
    ) -> PricedPlan:
        """Price the money, and then the goals; decide by those prices; and simulate futures.

        `problem` has the budget, and no goals. `executor` may simulate them, and `progress` is
        told how far the work has come.
        """
        plain, bounding = self.bounds(problem, progress)
        attempt = self.pursue(problem, self.goals, self.goals, bounding, 0, executor, progress)
        return PricedPlan(problem, plain, bounding, attempt)

    def bounds(self, problem: Problem, progress: Progress = no_progress) -> tuple[Relaxed, Relaxed]:
        """The prices of `problem` without the goals, and with them. See `plan` for `progress`."""
        # Few classes are cheap to solve closely. Rough assets with no polish are too rough for it.
        tolerance = _FINE if not problem.rough else TOLERANCE if problem.polish_rounds else _LOOSE
        plain = best_prices(problem, tolerance=tolerance, progress=progress)
        if not any(goal.highest_price for goal in self.goals):
            return plain, plain
        aimed, until = replace(problem, goals=self.goals), _after_goals(self.goals)
        return plain, best_prices(
            aimed, plain.prices, tolerance=3 * TOLERANCE, until=until, progress=progress
        )

    def pursue(
        self,
        problem: Problem,
        wanted: tuple[Goal, ...],
        goals: tuple[Goal, ...],
        relaxed: Relaxed,
        errors: float,
        executor: Executor | None = None,
        progress: Progress = no_progress,
        corrections: int = _CORRECTIONS,
    ) -> Attempt:
        """Tighten `goals` until the futures keep those `wanted`, by so many standard `errors`.

        It starts from the prices of `relaxed`. Tighter goals can miss by more, so the nearest
        attempt is kept, after at most so many `corrections`. `problem`, `executor` and `progress`
        are as for `plan`.
        """
        best: tuple[tuple[int, float], int, Attempt] | None = None
        for done in count():
            progress("Forecasting", done, done + 1)
            rule = priced_rule(problem, relaxed)
            forecast = self.forecast(problem, rule, executor=executor)
            beyond = shortfalls(wanted, forecast, errors)
            miss = sum(bool(one.any()) for one in beyond), float(sum(map(np.sum, beyond)))
            if best is None or miss < best[0]:
                best = miss, done, Attempt(rule, goals, forecast)
            is_last = done in (corrections, best[1] + _FRUITLESS_CORRECTIONS)
            if is_last or not could_do_better(self.goals, goals, relaxed, problem.discount, beyond):
                break
            goals = corrected(wanted, goals, relaxed, forecast, insists=done > 0)
            relaxed = nearby_prices(replace(problem, goals=goals), relaxed.prices)
            for goal, excess in zip(goals, beyond, strict=True):
                if done and goal.highest_price and excess.any():  # where work ties, tip it
                    relaxed.prices.measures[goal.measure] *= 1 + _TIP * done
        progress("Forecasting", 1, 1)
        assert best is not None
        return best[2]

    def sketch(
        self,
        problem: Problem,
        start: Prices | None,
        goals: tuple[Goal, ...],
        runs: int,
        years: int | None = None,
    ) -> Attempt:
        """A quick plan for `problem` and `goals`, from the prices `start` of a like one.

        It has no bound. Its forecast has so many `runs`, and lasts `years` or else the outlook's.
        """
        rule = priced_rule(problem, moved_prices(replace(problem, goals=goals), start))
        return Attempt(rule, goals, self.forecast(problem, rule, runs, years))

    def forecast(
        self,
        problem: Problem,
        rule: Rule | None,
        runs: int | None = None,
        years: int | None = None,
        executor: Executor | None = None,
    ) -> MeasureForecast:
        """The futures of `problem` under `rule`: by default the driver's `runs` and `years`.

        `executor` is as for `plan`.
        """
        runs, years = runs or self.runs, years or self.outlook_years
        return self.forecaster(problem, rule, runs, years, self.jobs, executor)

    def pose_level(self, amount: float, years: int | None = None) -> Problem:
        """The problem for one `amount` a year, simulated for `years` or else the outlook's."""
        return self.pose(self.level(amount), years or self.outlook_years)

    @cached_property
    def best_reachable(self) -> MeasureForecast:
        """Futures with money no limit, and every goal at its highest price."""
        problem = replace(self.pose_level(self.ample_amount), firm_years=1)
        prices = problem.no_prices()
        for goal in (goal for goal in self.goals if goal.highest_price and goal.can_start_sooner):
            highest = goal.highest_price * problem.discount[goal.years]
            prices.measures[goal.measure, goal.years] = highest
        return self.forecast(problem, Rule(problem.assets.values(prices)), max(self.runs // 3, 2))


def _with_budget(problem: Problem, budget: Floats, years: int | None) -> Problem:
    return replace(problem, budget=budget, goals=())


def roughly(problem: Problem) -> Problem:
    """The problem on its rough assets, for answers that must be quick."""
    return replace(problem, assets=problem.rough or problem.assets)


def _after_goals(goals: tuple[Goal, ...]) -> int:
    """The year from which the goals hardly move the price of money."""
    return max(goal.years.stop for goal in goals) + _YEARS_AFTER_GOALS


def nearby_prices(problem: Problem, start: Prices | None) -> Relaxed:
    """Prices good enough to decide by, from those for other goals. They give no bound."""
    if not any(goal.highest_price for goal in problem.goals):
        return best_prices(problem, start, rounds=20, tolerance=_COARSE, is_rough=True)
    # A goal that is barely missed gains so little from its price that a coarse search stops.
    until = _after_goals(problem.goals)
    return best_prices(problem, start, rounds=40, tolerance=_FINE, is_rough=True, until=until)


def moved_prices(problem: Problem, start: Prices | None) -> Relaxed:
    """The same from those of another budget or pace, whose later years' prices must move too."""
    if not any(goal.highest_price for goal in problem.goals):
        return nearby_prices(problem, start)
    until, begin = _after_goals(problem.goals), start or problem.no_prices()
    if until < problem.years:
        level = begin.money.copy()
        level[:, :until] = level[:, until, None]
        plain = best_prices(
            replace(problem, goals=()),
            begin._replace(money=level),
            rounds=8,
            tolerance=_COARSE,
            is_rough=True,
        )
        money = plain.prices.money.copy()
        if start is not None:
            money[:, :until] = start.money[:, :until]
        begin = begin._replace(money=money)
    return nearby_prices(problem, begin)
