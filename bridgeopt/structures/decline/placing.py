"""Where an agency stands among others, from one file of its ratings.

Agencies differ severalfold in how fast their ratings fall and in how much work they do, yet their
good and poor shares move slowly. So today's shares are evidence of an agency's own rates: at the
average rates, a network that is mostly good would have lost that long ago. The placing is the
likeliest set of factors on the falls, the rises, the usual work and the growth, given that the
next years' drift of both shares is like that of real networks.
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bridgeopt.common.arrays import Floats
from bridgeopt.model.inventory.structures import lowest_rating
from bridgeopt.model.structure.components import COMPONENTS, Component, Placing, StructureDecline
from bridgeopt.model.structure.growth import Growth, UsualWork
from bridgeopt.structures.decline.course import CLASSES, Course
from bridgeopt.structures.decline.intervals import Ratings

DRIFT_YEARS = 5
_FEWEST = 100  # structures; fewer say nothing of their agency
_LEAST_SHARE = 0.005  # added to a share, so that one of 0 has log odds
_WHOLE_NETWORK = {"good": (0.03, 0.95), "poor": (0.0, 0.4)}  # else it was picked by condition
_WORDS = ("falls", "small rises", "work on poor structures", "other work", "growth")
_ROUNDS, _STEP, _FURTHEST = 4, 0.05, 1.6


class RateFactors(NamedTuple):
    """Factors on the hazards of falling, the chances of rising, the usual work and the new area."""

    falls: float = 1.0
    rises: float = 1.0
    poor_work: float = 1.0
    other_work: float = 1.0
    growth: float = 1.0

    def applied(self, decline: StructureDecline) -> StructureDecline:
        if self == RateFactors():
            return decline

        def moved(component: Component) -> Component:
            drops = {
                rating: 1 - (1 - chance) ** self.falls
                for rating, chance in component.yearly_drop.items()
            }
            rises = {r: min(chance * self.rises, 1) for r, chance in component.yearly_rise.items()}
            return replace(component, yearly_drop=drops, yearly_rise=rises)

        return replace(
            decline, components={n: moved(component) for n, component in decline.components.items()}
        )

    def course(self, average: Course) -> Course:
        """From the course at the average rates."""
        work = average.work and average.work.times(self.poor_work, self.other_work)
        growth = average.growth.times(self.growth)
        return replace(average, decline=self.applied(average.decline), work=work, growth=growth)

    def notes(self) -> tuple[str, ...]:
        moved = [
            f"{name} × {factor:g}" for name, factor in zip(_WORDS, self, strict=True) if factor != 1
        ]
        return (
            "Real networks change slowly, so the borrowed rates were scaled until this one's "
            f"shares do too if work goes on as usual: {', '.join(moved)}.",
        ) * bool(moved)


def placed_among(
    decline: StructureDecline,
    habits: tuple[UsualWork, Growth],
    ratings: Ratings,
    paces: Floats,
    area_m2: Floats,
) -> RateFactors:
    """No change unless the rates ask for placing, and the structures look like a whole network."""
    if (known := decline.shared.placing) is None:
        return RateFactors()
    weights = np.nan_to_num(area_m2) if np.mean(area_m2 > 0) > 0.9 else np.ones(len(area_m2))
    today = np.bincount(lowest_rating(ratings), weights / weights.sum())
    is_whole = all(a <= today[CLASSES[name]].sum() <= b for name, (a, b) in _WHOLE_NETWORK.items())
    if len(weights) < _FEWEST or not is_whole:
        return RateFactors()
    course = Course(decline, *habits, ratings, paces, 0 * paces, weights).condensed()
    return _likeliest(
        known,
        decline,
        habits,
        *(a.tobytes() for a in (course.ratings, course.mean, course.weights)),
    )


@lru_cache(maxsize=8)  # a program, its report and its other budgets all ask the same
def _likeliest(
    known: Placing, decline: StructureDecline, habits: tuple[UsualWork, Growth], *packed: bytes
) -> RateFactors:
    ratings = np.frombuffer(packed[0], np.int8).reshape(-1, len(COMPONENTS))
    paces, weights = map(np.frombuffer, packed[1:])
    course = Course(decline, *habits, ratings, paces, 0 * paces, weights)
    drift, doubt = [known.good_drift, known.poor_drift], [known.good_spread, known.poor_spread]
    spreads = [known.pace_spread, known.rise_spread, known.poor_work_spread]
    prior = np.diag([*spreads, known.other_work_spread, known.growth_spread]) ** 2

    def misfit(logs: Floats) -> Floats:
        shares = RateFactors(*np.exp(logs)).course(course).future(DRIFT_YEARS)[[0, -1]]
        first, last = log_odds(
            np.array([shares[:, ratings].sum(axis=1) for ratings in CLASSES.values()])
        ).T
        return ((last - first) / DRIFT_YEARS - drift) / doubt

    logs = np.zeros(len(prior))
    for _ in range(_ROUNDS):  # Gauss-Newton
        here = misfit(logs)
        slopes = (
            np.array([misfit(logs + move) - here for move in _STEP * np.eye(len(logs))]) / _STEP
        )
        pull = np.linalg.solve(slopes.T @ prior @ slopes + np.eye(len(here)), logs @ slopes - here)
        logs = np.clip(prior @ slopes @ pull, -_FURTHEST, _FURTHEST)
    # Rounded, so that no processor's last digits reach a decision.
    return RateFactors(*(float(f"{factor:.2g}") for factor in np.exp(logs)))


def log_odds(shares: Floats) -> Floats:
    return np.log((shares + _LEAST_SHARE) / (1 - shares + _LEAST_SHARE))
