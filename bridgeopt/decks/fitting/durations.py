"""The likelihood of `RatingDurations`: one year plus a Weibull time in each rating."""

from dataclasses import dataclass

import numpy as np

from bridgeopt.common.arrays import Floats, Integers, distinct, take
from bridgeopt.decks.fitting.renewal import (
    MAX_AGE,
    UNKNOWN_AGE,
    Rating,
    entry_row,
    no_arrivals,
    survival_of,
)
from bridgeopt.decks.fitting.spells import LOWEST_NEW_RATING, Sightings, Spells
from bridgeopt.fitting.estimation import Normal, maximise, rounded
from bridgeopt.model.deck.deterioration import RatingDurations
from bridgeopt.model.deck.distributions import Uniform, Weibull
from bridgeopt.model.ratings import RATINGS, RatingScale

SHORT_YEARS = 2
"""Spells over within this time, and ratings that a drop skipped, count as one outcome: short."""
_TOP = RATINGS - 1
_BOUNDS = np.log([[0.2, 200.0], [0.5, 8.0]])  # scale, shape
_SHORT, _UNFINISHED = -1, -1


@dataclass(frozen=True, eq=False)
class _Stays:
    """Each spell lasted more than `stayed` years from its first sight, and at most `gone_by`."""

    deck: Integers
    rating: Integers
    entry: Integers
    stayed: Integers
    gone_by: Integers


def _stays(sightings: Sightings, spells: Spells) -> _Stays:
    window = spells.window
    crossed = np.where(window > 0, np.roll(spells.rating, 1) - spells.rating, 1)
    spell = np.repeat(np.arange(len(spells)), crossed)
    above = np.arange(len(spell)) - np.repeat(np.cumsum(crossed) - crossed, crossed)
    each, window = take(spells, spell), window[spell]
    stayed = each.last - each.first
    gone_by = np.where(spells.has_dropped, spells.watched_years, _UNFINISHED)[spell]
    # A short spell ends at the first inspection that could have shown it to be longer.
    is_short = (above > 0) | ((window > 0) & (stayed < SHORT_YEARS))
    moments = sightings.run * 2**20 + sightings.year
    check = np.searchsorted(moments, each.run * 2**20 + each.first + SHORT_YEARS)
    is_checked = np.append(sightings.run, -1)[check] == each.run
    checked_after = np.append(sightings.year, 0)[check] - each.first
    stays = _Stays(
        deck=each.deck,
        rating=each.rating + above,
        entry=entry_row(each.first - each.built, window),
        stayed=np.where(is_short, _SHORT, np.minimum(stayed, MAX_AGE - 1)),
        gone_by=np.minimum(np.where(is_short, checked_after, gone_by), MAX_AGE),
    )
    return take(stays, np.where(is_short, is_checked, (stayed > 0) | (gone_by > 0)))


def _log_chances(stage: Rating, years: Weibull, stays: _Stays) -> Floats:
    longest = int(max(stays.stayed.max(initial=0), stays.gone_by.max(initial=0)))
    table = stage.staying(survival_of(years), longest)
    seen = np.where(stays.entry > UNKNOWN_AGE, 1.0, table[stays.entry, 0])
    before = np.where(stays.stayed == _SHORT, 1.0, table[stays.entry, stays.stayed])
    after = np.where(stays.gone_by == _UNFINISHED, 0.0, table[stays.entry, stays.gone_by])
    return np.log(np.maximum(before - after, 0) / seen + 1e-9)


def _weibull(logs: Floats) -> Weibull:
    return Weibull(shape=float(np.exp(logs[1])), scale=float(np.exp(logs[0])), min=1.0)


class DurationsFamily:
    """Parameters: log scale and log shape of ratings 1 to 9, then the ends of a new deck's range.

    The likelihood of a rating's spells involves only that rating and those above it, so the
    ratings are fitted one at a time from the top.
    """

    def __init__(self, sightings: Sightings, scale: RatingScale) -> None:
        self._scale, self._spells = scale, sightings.spells()
        stays = _stays(sightings, self._spells)
        self._stays = [take(stays, stays.rating == rating) for rating in range(RATINGS)]

    def _drop_rates(self) -> tuple[float, Floats]:
        """Drops a year over all ratings, and in each."""
        spells = self._spells
        drops = np.bincount(spells.rating, spells.has_dropped, RATINGS)
        years = np.bincount(spells.rating, spells.watched_years, RATINGS)
        overall = (drops[1:].sum() + 1) / (years[1:].sum() + 12)
        return overall, (drops + 1) / (years + 1 / overall)

    def prior(self) -> Normal:
        """Vague, and centred on the history's overall pace for ratings that it hardly shows."""
        typical = np.log(max(1 / self._drop_rates()[0] - 1, 1))
        mean = [*[typical, np.log(1.3)] * _TOP, 8.0, 10.0]
        return Normal(np.array(mean), np.array([*[0.7, 0.4] * _TOP, 0.6, 0.6]))

    def paced(self, parameters: Floats, log_pace: float) -> Floats:
        changed = parameters.copy()
        changed[:-2:2] = np.clip(changed[:-2:2] - log_pace, *_BOUNDS[0])
        return changed

    def model(self, parameters: Floats) -> RatingDurations:
        pairs = np.exp(parameters[:-2]).reshape(_TOP, 2)
        return RatingDurations(
            tuple(Weibull(rounded(shape), rounded(scale), 1.0) for scale, shape in pairs),
            Uniform(*(round(float(beta), 4) for beta in self._scale.beta(parameters[-2:]))),
            self._scale,
        )

    def ranges(self, estimate: Normal, reach: float) -> dict[str, tuple[float, float]]:
        """Each written number, `reach` standard errors down and up."""
        ends = estimate.mean[:, None] + reach * estimate.sd[:, None] * [-1, 1]
        names = [f"years_in_rating.{r}.{n}" for r in range(1, RATINGS) for n in ("scale", "shape")]
        values = np.vstack([np.exp(ends[:-2]), self._scale.beta(ends[-2:])])
        names += ["initial_beta.min", "initial_beta.max"]
        return {n: (rounded(lo), rounded(hi)) for n, (lo, hi) in zip(names, values, strict=True)}

    def log_likelihoods(self, parameters: Floats) -> tuple[Integers, Floats]:
        """Decks, and a term of the log likelihood for each."""
        model, arrivals, terms = self.model(parameters), no_arrivals(), []
        for rating in range(_TOP, 0, -1):
            stage = Rating(model, rating, arrivals)
            years = _weibull(parameters[2 * rating - 2 : 2 * rating])
            terms.append(_log_chances(stage, years, self._stays[rating]))
            arrivals = stage.departures(survival_of(years))
        return np.concatenate([stays.deck for stays in self._stays[:0:-1]]), np.concatenate(terms)

    def fit(self, prior: Normal) -> Normal:
        mean, sd = prior.mean.copy(), prior.sd.copy()
        mean[-2:], sd[-2:] = self._new_decks(*prior.mean[-2:])
        model, arrivals = self.model(mean), no_arrivals()
        for rating in range(_TOP, 0, -1):
            stage, pair = Rating(model, rating, arrivals), slice(2 * rating - 2, 2 * rating)
            found = self._fit_rating(stage, rating, Normal(prior.mean[pair], prior.sd[pair]))
            mean[pair], sd[pair] = found.mean, found.sd
            arrivals = stage.departures(survival_of(_weibull(found.mean)))
        return Normal(mean, sd)

    def _fit_rating(self, stage: Rating, rating: int, prior: Normal) -> Normal:
        stays = self._stays[rating]
        first, case = distinct(stays.entry, stays.stayed, stays.gone_by)
        cases, counts = take(stays, first), np.bincount(case).astype(np.float64)
        return maximise(lambda x: _log_chances(stage, _weibull(x), cases), counts, prior, _BOUNDS)

    def _new_decks(self, low: float, high: float) -> tuple[Floats, float]:
        """The ends, in ratings, of a uniform with the mean and variance of nearly new decks."""
        spells, imagined = self._spells, 5  # the prior counts as this many decks
        age = np.maximum(spells.first - spells.built, 0)
        is_new = spells.is_new_deck
        rating = spells.rating[is_new]
        count = len(rating) + imagined
        middle = (np.sum(rating + 0.5) + imagined * (low + high) / 2) / count
        squares = np.sum((rating + 0.5 - middle) ** 2 + 1 / 12) + imagined * (high - low) ** 2 / 12
        since_new = np.sum(age[is_new] * self._drop_rates()[1][rating]) / count
        middle = min(middle + since_new, RATINGS - 0.25)
        half = min(np.sqrt(3 * squares / count), RATINGS - middle, middle - LOWEST_NEW_RATING)
        return np.round([middle - half, middle + half], 2), 2 * np.sqrt(squares) / count
