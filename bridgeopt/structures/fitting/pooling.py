"""Rates for others to borrow, from several places at once.

Each place is fitted alone, and its likelihood is summed up as a parabola. The places' own
parameters are taken to scatter around the lent ones as widely as a fit's prior allows, so a large
place counts for little more than a small one. Any set of places can then be pooled in an instant,
which lets every choice be made on places that were left out.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bridgeopt.common.arrays import Floats, Mask, take
from bridgeopt.common.errors import require
from bridgeopt.fitting.backtest import full_years
from bridgeopt.fitting.estimation import rounded
from bridgeopt.model.inventory.history import StructureHistory
from bridgeopt.model.ratings import RATINGS
from bridgeopt.model.structure.components import Placing, StructureDecline
from bridgeopt.model.structure.growth import Growth, UsualWork
from bridgeopt.structures.decline.as_usual import REACH
from bridgeopt.structures.decline.course import CLASSES, Course
from bridgeopt.structures.decline.pace import expected_paces
from bridgeopt.structures.decline.placing import RateFactors, log_odds, placed_among
from bridgeopt.structures.fitting.evidence import InspectionPairs, Past
from bridgeopt.structures.fitting.habits import Habits, pooled_habits
from bridgeopt.structures.fitting.rates import UNINFORMED, RateFamily, prior_covariance
from bridgeopt.structures.fitting.traits import trait_of

CANDIDATES = {
    "area_m2": (),
    "material": ("concrete", "prestressed", "steel", "timber"),
    "owner": ("state", "county", "city"),
    "nhs": (),
    "traffic": (),
    "age_years": (),
}
"""The traits that are tried, with their levels where those differ from place to place."""
FEWEST_PLACES = 4
_LASTING = 0.25
"""An assumption: this much of the spread in networks' drift is due to their rates. The rest is
chance and shifts of practice, which widen the bands instead."""
_MEDIAN_MISS = 0.6745  # of a normal law, in standard deviations


class ForecastModel(NamedTuple):
    """All that a forecast as usual needs."""

    decline: StructureDecline
    work: UsualWork
    growth: Growth


class ShareChange(NamedTuple):
    """A real network's good and poor shares at the start and at the end of some years."""

    years: int
    good: tuple[float, float]
    poor: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Place:
    """One place's fit. Its log likelihood is about `slope`·x − x·`information`·x / 2."""

    name: str
    family: RateFamily
    information: Floats
    slope: Floats
    habits: Habits
    first: StructureHistory  # its first year, before any of the moves that it is fitted to
    last: StructureHistory

    @classmethod
    def of(cls, name: str, history: StructureHistory) -> "Place":
        past = Past.of(history)
        evidence = InspectionPairs(past)
        traits = [
            replace(trait_of(evidence.first_rows, trait, levels), is_centered=False)
            for trait, levels in CANDIDATES.items()
        ]
        family = RateFamily(UNINFORMED, evidence, traits, has_spread=False)
        parabola = family.likelihood.parabola(family.likelihood.mode(family.start()))
        first, last = (
            take(history, history.year == year) for year in full_years(history.year)[[0, -1]]
        )
        return cls(name, family, *parabola, Habits.of(past), first, last)

    def placed(self, model: ForecastModel) -> RateFactors:
        """What its first file alone suggests."""
        paces = expected_paces(self.first, model.decline.shared)
        habits = model.work, model.growth
        return placed_among(model.decline, habits, self.first.ratings, paces, self.first.area_m2)

    def miss(self, model: ForecastModel) -> float:
        """Of the good and poor shares of its last year together, as forecast from its first."""
        paces, area = (
            expected_paces(self.first, model.decline.shared),
            np.nan_to_num(self.first.area_m2),
        )
        course = self.placed(model).course(
            Course(*model, self.first.ratings, paces, 0 * paces, area)
        )
        real = np.bincount(self.last.lowest, np.nan_to_num(self.last.area_m2), RATINGS)
        misses = course.future(int(self.last.year[0] - self.first.year[0]))[-1] - real / real.sum()
        return sum(abs(misses[ratings].sum()) for ratings in CLASSES.values())

    def around(self, scatter: Floats) -> tuple[Floats, Floats]:
        """The parabola of a mean from which this place's parameters have this `scatter`."""
        damping = np.linalg.inv(np.eye(len(scatter)) + self.information @ scatter)
        return damping @ self.information, damping @ self.slope


class PooledRates:
    """Some places, with these traits."""

    def __init__(self, places: Sequence[Place], traits: Sequence[str]) -> None:
        self._family, self.traits = places[0].family, traits
        ends = self._family.ends
        is_free = np.repeat([True, *(name in traits for name in CANDIDATES)], np.diff([0, *ends]))
        self._is_rate: Mask = np.arange(ends[-1]) < ends[0]
        self._scatter = prior_covariance(ends[-1], is_informed=True) * np.outer(is_free, is_free)
        parabolas = [place.around(self._scatter) for place in places]
        information, slope = (np.sum(each, axis=0) for each in zip(*parabolas, strict=True))
        vague = 4 * prior_covariance(ends[-1], is_informed=False) * np.outer(is_free, is_free)
        self.mean = vague @ np.linalg.solve(np.eye(ends[-1]) + information @ vague, slope)

    def score(self, place: Place) -> float:
        """A place's log likelihood, with rates of its own but with the pool's effects of traits."""
        information, slope = place.around(self._scatter * np.outer(self._is_rate, self._is_rate))
        return float(slope @ self.mean - self.mean @ information @ self.mean / 2)

    def log_factors(self, place: Place) -> Floats:
        """A place's falls and its rises, beside the pool's."""
        scatter = self._scatter * np.outer(self._is_rate, self._is_rate)
        information, slope = place.around(scatter)
        fitted = self.mean + scatter @ (slope - information @ self.mean)
        return np.log(place.family.moves(fitted) / place.family.moves(self.mean))

    def decline(self) -> StructureDecline:
        whole = self._family.delivered(self.mean)
        effects = whole.shared.pace_effects
        kept = {
            key: effect for key, effect in effects.items() if key.partition(":")[0] in self.traits
        }
        return replace(whole, shared=replace(whole.shared, pace_effects=kept))


def _without(places: Sequence[Place], place: Place) -> list[Place]:
    return [other for other in places if other is not place]


def trait_gains(places: Sequence[Place], kept: Sequence[str], trait: str) -> Floats:
    """What one more trait adds to each place's log likelihood, when fitted to the other places."""
    return np.array(
        [
            PooledRates(_without(places, place), [*kept, trait]).score(place)
            - PooledRates(_without(places, place), kept).score(place)
            for place in places
        ]
    )


def helpful_traits(places: Sequence[Place]) -> list[str]:
    """In turn, each trait whose mean gain on a place that is left out passes its standard error."""
    kept: list[str] = []
    for trait in CANDIDATES:
        gains = trait_gains(places, kept, trait)
        if gains.mean() > gains.std(ddof=1) / np.sqrt(len(gains)):
            kept.append(trait)
    return kept


def pooled_model(
    places: Sequence[Place], changes: Sequence[ShareChange], growths: Sequence[float]
) -> ForecastModel:
    """The places' common model, with a placing if that forecasts them better.

    `changes` and `growths`, which are yearly shares of area, may be of any real networks.
    """
    require(len(places) >= FEWEST_PLACES, f"it takes {FEWEST_PLACES} places to pool their rates")
    names = [place.name for place in places]
    name = f"{', '.join(names[:-1])} and {names[-1]}"
    pool = PooledRates(places, helpful_traits(places))
    decline, (work, growth) = (
        pool.decline(),
        pooled_habits([place.habits for place in places], name),
    )
    drift, drift_spread, shift = _drift(changes)
    falls, rises = np.array([pool.log_factors(place) for place in places]).T
    amounts = np.log([place.habits.amounts(work) for place in places]).T
    spreads = [np.std(logs, ddof=1) for logs in (falls, rises, *amounts, np.log(growths))]

    def model(placing: Placing | None, uncertainty: float = 0) -> ForecastModel:
        shared = replace(
            decline.shared,
            pace_uncertainty=rounded(uncertainty, 2),
            borrowed_from=name,
            practice_shift=rounded(shift, 2),
            placing=placing,
        )
        return ForecastModel(replace(decline, shared=shared), work, growth)

    placing = Placing(
        *(rounded(float(each), 2) for each in (*drift, *_LASTING * drift_spread, *spreads))
    )
    whole = [place for place in places if place.habits.span]
    best = min(
        [None, placing], key=lambda candidate: sum(place.miss(model(candidate)) for place in whole)
    )
    placed = np.log([place.placed(model(best)).falls for place in places])
    return model(best, float(np.std(falls - placed, ddof=1)))


def _drift(changes: Sequence[ShareChange]) -> tuple[Floats, Floats, float]:
    """The median yearly drift of the good and the poor log odds, its spread, and a year's shift.

    A few networks jump with a change of practice. So the spread is read from the median miss, which
    ignores them, and the shift from the nine-in-ten miss, which a band must cover.
    """
    years = np.array([[change.years] for change in changes])
    moved = np.diff(log_odds(np.array([[change.good, change.poor] for change in changes])))[..., 0]
    drift = np.median(moved / years, axis=0)
    misses = np.abs(moved - drift * years)
    shift = float(np.quantile(misses / np.sqrt(years), 0.9)) / REACH
    return drift, np.median(misses / years, axis=0) / _MEDIAN_MISS, shift
