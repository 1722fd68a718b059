"""Exact rating probabilities under `RatingDurations`, on a grid of quarter years.

Everything follows from one table for each rating: the chance of being in it when first seen and
still in it k years later. Its rows are the ways of first seeing a deck there; see `entry_row`.
"""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import toeplitz

from bridgeopt.common.arrays import Floats, Integers, distinct
from bridgeopt.model.deck.deterioration import RatingDurations
from bridgeopt.model.deck.distributions import Distribution, Weibull, probability_below
from bridgeopt.model.ratings import RATINGS

STEPS = 4
MAX_AGE = 150
MAX_WINDOW = 20
UNKNOWN_AGE = MAX_AGE + 1
STRAY_RATE = 0.001
"""Decks that enter each rating in a year for reasons outside the model, for each deck built.

Unrecorded work and wrong years built give decks that the model would never produce. For those
this term outweighs the age, and they are treated as found at a random moment of their spell.
"""
_CELLS = MAX_AGE * STEPS
_START_NODES = 48

Survival = Callable[[Floats], Floats]


def survival_of(years: Distribution) -> Survival:
    if isinstance(years, Weibull):
        return lambda t: np.exp(-((np.maximum(t - years.min, 0) / years.scale) ** years.shape))
    return lambda t: 1 - probability_below(years, t)


def entry_row(age_years: Floats, window: Integers) -> Integers:
    """The row for a spell first seen at this age, or seen to start within `window` years."""
    by_age = np.where(age_years <= MAX_AGE, np.maximum(np.round(age_years), 0), UNKNOWN_AGE)
    by_window = UNKNOWN_AGE + np.minimum(window, MAX_WINDOW)
    return np.where(window > 0, by_window, by_age).astype(np.int64)


def _passing(survival: Survival, cells: int) -> Floats:
    """The chance that a spell lasts 0, 1, 2… steps, to the nearest step."""
    return -np.diff(survival((np.arange(cells) + 0.5) / STEPS), prepend=1.0)


class Rating:
    """One rating, given the flow of new decks into it from the ratings above."""

    def __init__(self, model: RatingDurations, rating: int, arrivals: Floats) -> None:
        bottom, top = model.scale.beta([rating, rating + 1])
        low, high = probability_below(model.initial_beta, [bottom - 1e-9, top - 1e-9])
        self._born_here = (1.0 if rating == RATINGS - 1 else high) - low
        nodes = low + self._born_here * (np.arange(_START_NODES) + 0.5) / _START_NODES
        betas = model.initial_beta.quantile(np.clip(nodes, 1e-12, 1 - 1e-12))
        self._shares_to_cross = np.maximum((betas - bottom) / model.scale.width, 1e-9)
        self._arrivals = arrivals
        # Row by row, the weight of each number of steps already spent in the rating.
        by_age = sliding_window_view(np.concatenate([arrivals[::-1], np.zeros(_CELLS)]), _CELLS)
        windows = STEPS * np.arange(1, MAX_WINDOW + 1)[:, None]
        by_window = (np.arange(_CELLS) < windows) / windows
        self._elapsed = np.vstack([by_age[::-STEPS], np.zeros(_CELLS), by_window])

    def _born_and_staying(self, survival: Survival, ages: Floats) -> Floats:
        if self._born_here <= 0:
            return np.zeros(len(ages))
        return self._born_here * survival(ages[:, None] / self._shares_to_cross).mean(axis=1)

    def staying(self, survival: Survival, years: int, per_year: int = 1) -> Floats:
        """The table, (entry rows, years · per_year + 1). `per_year` is 1 or `STEPS`."""
        stride, cells = STEPS // per_year, _CELLS + years * STEPS
        lasting = survival((np.arange(cells) + 0.5) / STEPS)
        later = np.ascontiguousarray(sliding_window_view(lasting, _CELLS)[::stride])
        table = (later @ self._elapsed[:, :, None])[:, :, 0]  # small products wake no threads
        ages = np.arange((MAX_AGE + years) * per_year + 1) / per_year
        born = self._born_and_staying(survival, ages)
        table[:UNKNOWN_AGE] += sliding_window_view(born, len(later))[::per_year]
        far = np.geomspace(1, 1e3, 100) * cells / STEPS
        to_come = np.cumsum(lasting[::-1])[::-1] / STEPS + np.trapezoid(survival(far), far)
        table[: UNKNOWN_AGE + 1] += STRAY_RATE * to_come[::stride][: len(later)]
        return table

    def departures(self, survival: Survival) -> Floats:
        """The share of new decks that leave the rating in each step of age."""
        born = self._born_and_staying(survival, np.arange(_CELLS + 1) / STEPS)
        return np.convolve(self._arrivals, _passing(survival, _CELLS))[:_CELLS] - np.diff(born)


def no_arrivals() -> Floats:
    """The flow into the top rating."""
    return np.zeros(_CELLS)


def forecast_durations(
    model: RatingDurations, rating: Integers, entry: Integers, stayed: Integers, years: int
) -> tuple[Floats, Integers]:
    """Probabilities, (cases, years + 1, ratings), and each deck's case.

    A deck was first seen in `rating` as row `entry` describes, and has `stayed` there since.
    """
    stayed = np.minimum(stayed, MAX_AGE)
    first, case = distinct(rating, entry, stayed)
    rating, entry, stayed = rating[first], entry[first], stayed[first]
    cells = years * STEPS
    at_or_below = np.ones((len(first), years + 1, RATINGS))
    leaving = np.zeros((len(first), cells))
    arrivals = no_arrivals()
    for level in range(RATINGS - 1, 0, -1):
        survival = survival_of(model.years_in_rating[level - 1])
        leaving = leaving @ toeplitz(np.zeros(cells), _passing(survival, cells))
        stage, here = Rating(model, level, arrivals), np.flatnonzero(rating == level)
        if len(here):
            table = stage.staying(survival, years + int(stayed[here].max()), STEPS)
            curves = table[entry[here, None], stayed[here, None] * STEPS + np.arange(cells + 1)]
            curves[curves[:, 0] < 1e-12] = table[UNKNOWN_AGE, : cells + 1]  # outstayed the model
            leaving[here] = np.maximum(-np.diff(curves / curves[:, :1]), 0)
        gone = np.zeros((len(first), years + 1))
        gone[:, 1:] = np.cumsum(leaving, axis=1)[:, STEPS - 1 :: STEPS]
        at_or_below[:, :, level - 1] = np.where(rating[:, None] < level, 1, np.minimum(gone, 1))
        arrivals = stage.departures(survival)
    return np.maximum(np.diff(at_or_below, prepend=0.0), 0), case
