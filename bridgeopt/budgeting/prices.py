"""The prices that give the highest lower bound.

The bound is concave in the prices, and each solve gives its slope: spending less the budget, and
measures less their limits. Any prices give a true bound, so the search may stop where it likes.
"""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import cast

import numpy as np

from bridgeopt.budgeting.bundle import Box, Climb
from bridgeopt.budgeting.problem import Problem
from bridgeopt.budgeting.protocol import (
    Assets,
    Prices,
    Solution,
    TailedAssets,
    TotaledValues,
    Values,
)
from bridgeopt.common.arrays import Floats, snapped
from bridgeopt.common.parallel import Progress, no_progress

ROUNDS = 80
TOLERANCE = 2e-5  # of the bound: a step that promises less is not worth a solve
_SMOOTHING_YEARS = 12.0
_NEARLY_ALL = 0.99
_OWN_PRICE_YEARS, _KNOT_YEARS, _TAIL_KNOT_YEARS = 30, 5, 15


@dataclass(frozen=True, eq=False)
class Relaxed:
    """The assets' `solution` at some `prices`, and the lower `bound` that it gives.

    Where many assets tie, one solution spends far too much in some years and too little in others.
    `mixed` is the blend of the search's solutions that keeps the budgets most nearly. The search
    took so many `rounds`, and `tolerance` is the share of the bound that another step promised to
    gain: infinite if it stalled. `values` are kept where the bound came from them.
    """

    prices: Prices
    solution: Solution
    bound: float
    mixed: Solution | None = None
    rounds: int = 0
    tolerance: float = np.inf
    values: Values | None = field(default=None, repr=False)  # where the bound came from them

    @property
    def expected(self) -> Solution:
        return self.solution if self.mixed is None else self.mixed


def by_lead(spending: Floats) -> Floats:
    """A solution's spending as (leads, funds, years)."""
    return spending.reshape(-1, *spending.shape[-2:])


def relax(problem: Problem, prices: Prices, assets: Assets | None = None) -> Relaxed:
    solution = (assets or problem.assets).solve(prices)
    return Relaxed(prices, solution, bound_at(problem, prices, solution.value))


def bound_at(problem: Problem, prices: Prices, value: float) -> float:
    discount = problem.discount[:-1]
    fixed = discount * (problem.committed_payments - prices.money * problem.free_budget)
    priced = (goal for goal in problem.goals if goal.highest_price)
    allowed = sum((goal.limit * prices.measures[goal.measure, goal.years]).sum() for goal in priced)
    return float(value + fixed.sum() - allowed)


def best_prices(
    problem: Problem,
    start: Prices | None = None,
    *,
    rounds: int = ROUNDS,
    tolerance: float = TOLERANCE,
    is_rough: bool = False,
    until: int | None = None,
    progress: Progress = no_progress,
) -> Relaxed:
    """The prices that give the highest bound, with that bound.

    It searches on the problem's rough assets, if it has any, and ends on the assets themselves.

    Parameters
    ----------
    problem : Problem
    start : Prices, optional
        Where to start: by default at 0.
    rounds : int
        The most solves of the first stage.
    tolerance : float
        The search stops when a step promises less than this share of the bound.
    is_rough : bool
        Leaves out the last stage. The result is then no bound.
    until : int, optional
        Keeps the prices of `start` from this year on, if the rough assets can then solve less.
    progress : callable, optional
        Is told how far the search has come.
    """
    first = problem.rough
    initial, later = start or problem.no_prices(), None
    if (
        until is not None
        and until < problem.years - _KNOT_YEARS
        and isinstance(first, TailedAssets)
    ):
        first, later = first.until(until, initial)
    kept = initial.money[:, until if later else problem.years :]
    space = _PriceSpace(problem, kept)
    point, stages = space.point(initial), [(first or problem.assets, rounds)]
    ends_exactly = problem.rough is not None and not is_rough
    if ends_exactly and problem.polish_rounds:
        stages.append((problem.assets, problem.polish_rounds))
    reach, done, total = 1.0 if start is None else 0.25, 0, sum(most for _, most in stages)
    climbs = []
    for assets, most in stages:
        evaluate = partial(space.evaluate, assets)
        climbs.append(climb := Climb(evaluate, space.box, evaluate(point), reach))
        for step in range(most):
            progress("Pricing the years", done + step, total)
            if not climb.advance(tolerance * abs(climb.best.height)):
                break
        point, reach, done = climb.best.point, min(climb.reach, 1.0) / 4, done + most
    weights, planes = zip(*max(climbs, key=lambda climb: climb.steps).mix, strict=True)
    solutions = zip(*(plane.relaxed.solution for plane in planes), strict=True)
    mixed = Solution._make(snapped(np.tensordot(weights, field, 1), 12) for field in solutions)
    if later is not None:
        mixed.spending[..., until:] = later.spending[..., until:]
    relaxed = replace(
        climb.best.relaxed,
        mixed=mixed,
        rounds=sum(climb.steps for climb in climbs),
        tolerance=climb.promised / max(abs(climb.best.height), 1e-300),
    )
    if ends_exactly and not problem.polish_rounds:
        values = cast(TotaledValues, problem.assets.values(relaxed.prices))
        bound = bound_at(problem, relaxed.prices, values.total)
        relaxed = replace(relaxed, bound=bound, values=values)
    progress("Pricing the years", total, total)
    return relaxed


@dataclass(frozen=True, eq=False)
class _PricedPlane:
    point: Floats
    height: float
    slope: Floats
    relaxed: Relaxed


class _PriceSpace:
    """The prices as one vector: each fund's at its knots, then each goal's in its usual price.

    The last years' prices of money are `kept` as they are.
    """

    def __init__(self, problem: Problem, kept: Floats) -> None:
        free, knots = problem.years - kept.shape[1], _knots(problem)
        self._problem, self._kept = problem, kept
        self._knots = np.union1d(knots[knots < free], free - 1)
        self._goals = [goal for goal in problem.goals if goal.highest_price]
        years, discount = np.arange(problem.years), problem.discount
        self._between = np.array(
            [np.interp(years, self._knots, hat) for hat in np.eye(len(self._knots))]
        )
        self._between[:, free:] = 0
        money = problem.budget @ discount[:-1]
        if not money.any():
            unlimited = (problem.rough or problem.assets).solve(problem.no_prices())
            money = by_lead(unlimited.spending).sum(axis=0) @ discount[:-1]
        self._scale = max(float(money.sum()), 1.0)
        weights = self._between @ discount[:-1] / discount[:-1].sum()
        shares = np.maximum(money / self._scale, 0.05 / len(money))
        blocks = [_money_directions(weights * share, self._knots) for share in shares]
        highest = [np.full(len(self._knots) * len(money), np.inf)]
        for goal in self._goals:
            goal_years = np.array(goal.years)
            blocks.append(np.diag(np.sqrt(2 * discount[:-1].sum() / (discount[goal_years] + 1e-8))))
            highest.append(np.full(len(goal_years), goal.highest_price / goal.usual_price))
        self._ends = np.cumsum([len(part) for part in highest])
        directions, first = np.zeros((self._ends[-1],) * 2), 0
        for block in blocks:
            directions[first : first + len(block), first : first + len(block)] = block
            first += len(block)
        # A fund is never worth more than one that may pay for all that it does. Saying so spares
        # the search a kink in every year, where projects would switch from one to the other.
        by_fund = np.eye(len(directions))[: self._ends[0]].reshape(len(money), -1, len(directions))
        walls = [by_fund[wider] - by_fund[narrower] for narrower, wider in _nested_funds(problem)]
        if problem.carried_share:  # money is worth at least what it will be worth next year
            kept = (
                problem.carried_share * discount[self._knots[:-1] + 1] / discount[self._knots[:-1]]
            )
            onward = (
                self._between[:, self._knots[:-1]] - kept * self._between[:, self._knots[:-1] + 1]
            )
            walls += [onward.T @ fund for fund in by_fund]
        self.box = Box(np.concatenate(highest), np.vstack([directions[:0], *walls]), directions)

    def point(self, prices: Prices) -> Floats:
        discount = self._problem.discount
        goals = [
            prices.measures[goal.measure, goal.years] / (goal.usual_price * discount[goal.years])
            for goal in self._goals
        ]
        point = np.concatenate([prices.money[:, self._knots].reshape(-1), *goals])
        return np.minimum(point, self.box.highest)

    def evaluate(self, assets: Assets, point: Floats) -> _PricedPlane:
        problem, discount = self._problem, self._problem.discount
        money, *by_goal = np.split(point, self._ends[:-1])
        prices = problem.no_prices()
        prices.money[:] = snapped(money.reshape(-1, len(self._knots)) @ self._between, 24)
        prices.money[:, problem.years - self._kept.shape[1] :] = self._kept
        for year in range(problem.years - 1, 0, -1) if problem.carried_share else ():
            kept = problem.carried_share * discount[year] / discount[year - 1]
            np.maximum(
                prices.money[:, year - 1],
                kept * prices.money[:, year],
                out=prices.money[:, year - 1],
            )
        units = [goal.usual_price * discount[goal.years] for goal in self._goals]
        for goal, unit, goal_prices in zip(self._goals, units, by_goal, strict=True):
            prices.measures[goal.measure, goal.years] = unit * goal_prices
        relaxed = relax(problem, prices, assets)
        spending = by_lead(relaxed.solution.spending).sum(axis=0)
        overspent = discount[:-1] * (spending - problem.free_budget)
        missed = [
            unit * (relaxed.solution.measures[goal.measure, goal.years] - goal.limit)
            for goal, unit in zip(self._goals, units, strict=True)
        ]
        slope = np.concatenate([(overspent @ self._between.T).reshape(-1), *missed])
        height, slope = snapped(relaxed.bound / self._scale, 36), snapped(slope / self._scale, 24)
        return _PricedPlane(point, float(height), slope, relaxed)


def _nested_funds(problem: Problem) -> list[tuple[int, int]]:
    if len(problem.budget) == 1:
        return []
    count = np.bincount(problem.payers.reshape(-1))
    payers = np.flatnonzero(count)
    pays = payers[:, None] >> np.arange(len(problem.budget)) & 1
    both = (pays.T * count[payers]) @ pays
    is_within = (both >= _NEARLY_ALL * both.diagonal()[:, None]) & (both > 0)
    return [(narrower, wider) for narrower, wider in np.argwhere(is_within) if narrower != wider]


def _knots(problem: Problem) -> np.ndarray:
    """The years with a price of their own. Those between them lie on straight lines."""
    years, budget = np.arange(problem.years), problem.free_budget
    spacing = np.where(years < problem.horizon, _KNOT_YEARS, _TAIL_KNOT_YEARS)
    is_knot = (years <= _OWN_PRICE_YEARS) | (years % spacing == 0) | (years == years[-1])
    if problem.horizon == problem.years:  # prices fall steeply as the world ends
        is_knot[-2 * _KNOT_YEARS :] = True
    jumps = (np.abs(np.diff(budget)) > 0.1 * budget[:, 1:]).any(axis=0)
    return np.flatnonzero(is_knot | np.r_[jumps, False] | np.r_[False, jumps])


def _money_directions(weights: Floats, years: np.ndarray) -> Floats:
    """The matrix that turns a vector of length 1 into a change in prices of distance 1.

    Work moves readily between neighboring years and hardly between distant ones, so distance
    resists rough changes in the price of money much more than smooth ones.
    """
    weights = np.maximum(weights, 1e-8)
    slopes = np.diff(np.eye(len(weights)), axis=0) / np.diff(years)[:, None]
    metric = np.diag(weights) + _SMOOTHING_YEARS**2 * (slopes.T * weights[1:]) @ slopes
    return np.linalg.inv(np.linalg.cholesky(metric).T)
