"""The likelihood of `LinearDecline`, with table 3.1's kinds of distribution.

Given an onset and a rate, a run's ratings confine the initial β to an interval. Onset and rate lie
on a fixed grid, so the intervals are found once and each likelihood is a sparse product.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from bridgeopt.common.arrays import Floats, Integers, distinct, take
from bridgeopt.decks.fitting.spells import Sightings, Spells
from bridgeopt.fitting.estimation import Normal, maximise, rounded
from bridgeopt.model.deck.deterioration import LinearDecline
from bridgeopt.model.deck.distributions import Lognormal, Uniform, log_parameters
from bridgeopt.model.inventory.inspections import starts
from bridgeopt.model.ratings import RATINGS, RatingScale

STRAY_DENSITY = 0.002
"""Added to the initial β's density, per rating, for decks that the model would never produce."""
TOP_WIDTH = 4
"""How many ratings wide the open top rating is taken to be."""
PAST_ONSET_YEARS = 1000.0
"""The age given to a deck whose own is unknown."""

_NAMES = ("initial_beta.mean", "initial_beta.sd", "onset_years.mean", "onset_years.sd")
_ONSET_EDGES = np.array([0, 1.5, 3, 4.5, 6, 8, 10, 12, 14, 16, 18.5, 21, 24, 28, 34, 44, 60])
_ONSETS = (_ONSET_EDGES[1:] + _ONSET_EDGES[:-1]) / 2
# Each onset has its own, staggered cells of rates (ratings a year), so their errors cancel.
_STAGGER = np.arange(len(_ONSETS))[:, None] * 0.618 % 1
_RATE_EDGES = np.maximum(0.04 * (1.08 ** (np.arange(-1, 50) + _STAGGER) - 1), 0)
_RATES = (_RATE_EDGES[:, 1:] + _RATE_EDGES[:, :-1]) / 2
_LEVEL_STEP = 0.04
_LEVELS = np.arange(0, 16, _LEVEL_STEP)  # the initial β, in ratings
_BOUNDS = np.log([[5.0, 12.0], [0.1, 3.0], [1.5, 45.0], [0.15, 1.5], [1e-3, 0.7], [0.01, 0.8]])
_IMPOSSIBLE = 1e-5  # the chance given to a run that no straight line fits


def _distinct_runs(spells: Spells) -> tuple[Spells, Integers]:
    """One run of each pattern, with years turned into ages, and each run's pattern."""
    is_first = starts(spells.run)
    first, run = np.flatnonzero(is_first), np.cumsum(is_first) - 1
    is_dated = ~np.isnan(spells.built)
    built = np.where(is_dated, spells.built, spells.first - PAST_ONSET_YEARS)[first][run]
    ages = (np.stack([spells.first, spells.last]) - built).astype(np.int64)
    by_rating = np.full((len(first), RATINGS, 2), -1)
    by_rating[run, spells.rating] = ages.T
    kept, pattern = distinct(*by_rating.reshape(len(first), -1).T)
    aged = replace(spells, run=pattern[run], first=ages[0], last=ages[1])
    rows = np.flatnonzero(np.isin(run, kept))
    return take(aged, rows[np.argsort(aged.run[rows], kind="stable")]), pattern


class _InitialBetas:
    """For each run and grid point, the initial β that would explain the run."""

    def __init__(self, spells: Spells) -> None:
        spells, self._pattern = _distinct_runs(spells)
        first = np.flatnonzero(starts(spells.run))
        edges = np.append(first[::256], len(spells))
        blocks = [
            self._block(take(spells, np.arange(start, stop)))
            for start, stop in zip(edges[:-1], edges[1:], strict=True)
        ]
        self._ends, self._widths = (sparse.vstack(m, "csr") for m in zip(*blocks, strict=True))

    @staticmethod
    def _block(spells: Spells) -> tuple[sparse.csr_array, sparse.csr_array]:
        first, is_dated = np.flatnonzero(starts(spells.run)), ~np.isnan(spells.built)

        def lost_by(age: Integers) -> Floats:
            declining = np.maximum(age[:, None] - _ONSETS, 0)
            return (declining[:, :, None] * _RATES).reshape(len(age), -1)

        rating = spells.rating[:, None]
        bottom = np.where(rating == 0, -np.inf, rating)
        top = rating + np.where(rating == RATINGS - 1, TOP_WIDTH, 1)
        low = np.maximum.reduceat(bottom + lost_by(spells.last), first)
        lost = lost_by(spells.first)
        high = np.minimum.reduceat(top + lost, first)
        stray_high = np.minimum(high, rating[first] + 1 + lost[first])
        widths = sparse.csr_array(np.maximum(stray_high - low, 0))
        run, node = np.nonzero((high > low) & (low < _LEVELS[-1]) & is_dated[first, None])
        levels = np.round(np.stack([high[run, node], low[run, node]]) / _LEVEL_STEP)
        columns = node * len(_LEVELS) + np.minimum(levels, len(_LEVELS) - 1).astype(np.int64)
        entries = np.repeat([1.0, -1.0], len(run)), (np.tile(run, 2), columns.ravel())
        return sparse.csr_array(entries, (len(first), low.shape[1] * len(_LEVELS))), widths

    def chances(self, weights: Floats, weighted_levels: Floats) -> Floats:
        chances = self._ends @ weighted_levels + STRAY_DENSITY * (self._widths @ weights)
        return chances[self._pattern]


def _lognormal_below(values: Floats, mean: float, sd: float) -> Floats:
    location, spread = log_parameters(mean, sd)
    return ndtr((np.log(np.maximum(values, 1e-12)) - location) / spread)


class LinearFamily:
    """Parameters, as logarithms and in ratings: the initial β's mean and sd, the onset's mean
    and coefficient of variation, the least rate, and the range of rates."""

    def __init__(self, sightings: Sightings, scale: RatingScale) -> None:
        spells = sightings.spells()
        is_telling = np.bincount(spells.run, spells.watched_years * (spells.rating > 0)) > 0
        spells = take(spells, is_telling[spells.run])
        self._scale, self._spells = scale, spells
        opening = take(spells, starts(spells.run))
        self._decks, self._is_new = opening.deck, opening.is_new_deck
        if len(spells):
            self._runs = _InitialBetas(spells)
            self._openings = _InitialBetas(replace(opening, last=opening.first))

    def prior(self) -> Normal:
        """Vague, around table 3.1 with its rates brought to the history's overall pace."""
        rate = (self._spells.has_dropped.sum() + 1) / (self._spells.watched_years.sum() + 10)
        mean = np.log([8.5, 1.0, 12.0, 0.4, 0.3 * rate, 1.6 * rate])
        return Normal(mean, np.array([0.15, 0.6, 0.8, 0.6, 1.2, 0.8]))

    def paced(self, parameters: Floats, log_pace: float) -> Floats:
        return np.clip(parameters + log_pace * np.array([0, 0, -1, 0, 1, 1]), *_BOUNDS.T)

    def _numbers(self, parameters: Floats) -> list[float]:
        """Means and sds in β and years, and the least and greatest rates in β a year."""
        mean, sd, onset, variation, least, spread = np.exp(parameters)
        width = self._scale.width
        beta = max(float(self._scale.beta(mean)), 1e-3)
        return [beta, sd * width, onset, onset * variation, least * width, (least + spread) * width]

    def model(self, parameters: Floats) -> LinearDecline:
        numbers = [rounded(number) for number in self._numbers(parameters)]
        return LinearDecline(
            Lognormal(*numbers[:2]), Lognormal(*numbers[2:4]), Uniform(*numbers[4:])
        )

    def ranges(self, estimate: Normal, reach: float) -> dict[str, tuple[float, float]]:
        """Each written number, `reach` standard errors down and up."""
        low, high = (self._numbers(estimate.mean + z * estimate.sd) for z in (-reach, reach))
        ends = zip((*_NAMES, "rate.min", "rate.max"), low, high, strict=True)
        return {name: (rounded(least), rounded(most)) for name, least, most in ends}

    def log_likelihoods(self, parameters: Floats) -> tuple[Integers, Floats]:
        """Decks, and a term of the log likelihood for each."""
        if not len(self._decks):
            return self._decks, np.zeros(0)
        beta, beta_sd, onset, onset_sd, least, most = self._numbers(parameters)
        onsets = np.diff(_lognormal_below(_ONSET_EDGES[:-1], onset, onset_sd), append=1.0)
        rates = np.diff(np.clip(_RATE_EDGES * self._scale.width, least, most)) / (most - least)
        weights = (onsets[:, None] * rates).ravel()
        below = _lognormal_below(self._scale.beta(_LEVELS), beta, beta_sd)
        weighted_levels = np.outer(weights, below).ravel()
        opening = self._openings.chances(weights, weighted_levels)
        whole = np.maximum(self._runs.chances(weights, weighted_levels), 0)
        # An older deck's first rating is taken as given, because its worst peers were replaced.
        return self._decks, np.log(whole / np.where(self._is_new, 1, opening) + _IMPOSSIBLE)

    def fit(self, prior: Normal) -> Normal:
        counts = np.ones(len(self._decks))
        return maximise(lambda x: self.log_likelihoods(x)[1], counts, prior, _BOUNDS)
