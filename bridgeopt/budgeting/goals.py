"""How futures fare against the goals, and how far to tighten those to make up for it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bridgeopt.budgeting.futures import Runs
from bridgeopt.budgeting.prices import Relaxed
from bridgeopt.budgeting.problem import Goal
from bridgeopt.common.arrays import Floats, snapped

_MOST_YEARS_SOONER = 2
_HELPING_YEARS = 8  # a year that is missed is also worked toward in so many before it
_LATE = 0.9
_INSIDE_SHARE, _MOST_INSIDE = 0.1, 0.01


class MeasureForecast(NamedTuple):
    """`steady` is the runs' measures, perhaps with less noise: good for means, not for bands."""

    runs: Runs
    steady: Floats

    def mean_and_error(self, goal: Goal) -> tuple[Floats, Floats]:
        shares = self.steady[:, goal.years, goal.measure]
        error = shares.std(axis=0, ddof=1) / np.sqrt(len(shares))
        return snapped(shares.mean(axis=0), 16), snapped(error, 8)

    def cautious(self, goal: Goal, errors: float) -> Floats:
        mean, error = self.mean_and_error(goal)
        return mean + errors * error


def shortfalls(goals: Sequence[Goal], forecast: MeasureForecast, errors: float) -> list[Floats]:
    """By goal and year: how far the mean, with so many standard errors, is over the limit."""
    return [np.maximum(forecast.cautious(goal, errors) - goal.limit, 0) for goal in goals]


def could_do_better(
    given: Sequence[Goal],
    posed: Sequence[Goal],
    relaxed: Relaxed,
    discount: Floats,
    beyond: list[Floats],
) -> bool:
    """Whether a goal is missed in a year that could be priced higher, or sooner."""
    for first, goal, excess in zip(given, posed, beyond, strict=True):
        if not first.highest_price:
            continue
        highest = first.highest_price * discount[first.years]
        can_rise = relaxed.prices.measures[first.measure, first.years] < 0.99 * highest
        is_missed = excess > 0
        can_rise[0] |= _can_start_sooner(first, goal) and not is_missed[-1]
        if (_with_later_years(is_missed).any(axis=1) & can_rise).any():
            return True
    return False


def corrected(
    wanted: Sequence[Goal],
    posed: Sequence[Goal],
    relaxed: Relaxed,
    forecast: MeasureForecast,
    *,
    insists: bool,
) -> tuple[Goal, ...]:
    """Limits for the relaxation, moved in proportion as the futures missed or beat those wanted.

    They aim a little inside the wanted ones, and with `insists` further. A goal that the
    futures reach late is brought forward by a year.
    """
    goals = []
    for given, goal in zip(wanted, posed, strict=True):
        if not goal.highest_price:
            goals.append(goal)
            continue
        mean, error = forecast.mean_and_error(given)
        inside = np.minimum(_INSIDE_SHARE * given.limit, _MOST_INSIDE)
        ratio = np.maximum(given.limit - 2 * error.mean() - insists * inside, 0)
        ratio = ratio / np.maximum(mean, 1e-9)
        is_late = ratio[0] < min(ratio[1:3].min(initial=1), 1) * _LATE
        if insists:
            missed = np.where(mean > given.limit, ratio, np.inf)
            ratio = np.minimum(ratio, _with_later_years(missed).min(axis=1))
        held = np.broadcast_to(goal.limit, len(goal.years))[-len(mean) :]
        limit = np.minimum(held, relaxed.expected.measures[given.measure, given.years]) * ratio
        limit = np.minimum(np.where(ratio > 2, 1, limit), given.limit)
        first = goal.years.start - (is_late and _can_start_sooner(given, goal))
        limit = np.pad(limit, (goal.years.stop - first - len(limit), 0), mode="edge")
        goals.append(replace(goal, years=range(first, goal.years.stop), limit=limit))
    return tuple(goals)


def _with_later_years(by_year: np.ndarray) -> np.ndarray:
    """Each year's row has its own value, and those of the years that it can help."""
    padded = np.pad(by_year, (0, _HELPING_YEARS), mode="edge")
    return np.lib.stride_tricks.sliding_window_view(padded, _HELPING_YEARS + 1)


def _can_start_sooner(given: Goal, goal: Goal) -> bool:
    earliest = max(given.years.start - _MOST_YEARS_SOONER, 1)
    return given.can_start_sooner and goal.years.start > earliest
