"""The whole inventory in years to come: its growth, its course as usual, and the doubt in both."""

from dataclasses import dataclass

import numpy as np

from bridgeopt.common.arrays import Floats
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.structures import Structures
from bridgeopt.model.structure.components import SharedDecline
from bridgeopt.model.structure.growth import Growth, UsualWork
from bridgeopt.model.structure.shipped import shipped_habits
from bridgeopt.structures.decline.course import CLASSES, Course, FutureInventory
from bridgeopt.structures.decline.pace import Paces, estimate_paces

REACH = 1.645  # standard errors in a 90% interval
SHIFT_YEARS = 10
"""Shifts of practice add up for this long. No record that we have shows what they do later."""


def habits(
    config: Config, paces: Paces, *, borrowing: bool = False
) -> tuple[UsualWork | None, Growth]:
    """The usual work and the growth. With its own components a configuration has what it gives.

    With `borrowing`, one that gives no usual work gets the shipped work and growth all the same.
    Borrowed work and the shipped growth are scaled by the inventory's placing.
    """
    work, growth = config.usual_work, config.growth
    if not config.components or (borrowing and not work):
        work, growth = work or shipped_habits()[0], growth or shipped_habits()[1]
    if work and work.borrowed_from:
        work = work.times(paces.placed.poor_work, paces.placed.other_work)
    if growth and growth == shipped_habits()[1]:
        growth = growth.times(paces.placed.growth)
    return work, growth or Growth()


def course_of(structures: Structures, config: Config, paces: Paces | None = None) -> Course:
    """With no `paces`, they are estimated from the structures alone."""
    decline = config.structure_decline()
    paces = paces or estimate_paces(structures, decline)
    work, growth = habits(config, paces)
    return Course(
        paces.placed.applied(decline),
        work,
        growth,
        structures.ratings,
        paces.mean,
        paces.spread,
        structures.measured_area_m2,
    )


def future_inventory(
    structures: Structures, config: Config, years: int, paces: Paces | None = None
) -> FutureInventory:
    """What growth makes of any selection's shares, from today to `years` ahead."""
    return course_of(structures, config, paces).inventory(years)


@dataclass(frozen=True, eq=False)
class AsUsual:
    """Shares of area from today on if the agency works as it has, and what that costs a year."""

    good: Floats
    poor: Floats
    todays_good: Floats
    todays_poor: Floats
    yearly_cost: float
    borrowed_from: str


def as_usual(
    structures: Structures, config: Config, years: int, paces: Paces | None = None
) -> AsUsual | None:
    """None for a configuration that has its own components and no usual work."""
    course = course_of(structures, config, paces)
    if course.work is None:
        return None
    todays = course.todays(years)
    good, poor, todays_good, todays_poor = (
        shares[:, ratings].sum(axis=1)
        for shares in (course.inventory(years).shares(todays), todays)
        for ratings in CLASSES.values()
    )
    cost = course.yearly_cost(structures, config.structure_treatments())
    return AsUsual(good, poor, todays_good, todays_poor, cost, course.work.borrowed_from)


def with_practice_shift(band: Floats, shared: SharedDecline) -> Floats:
    """A share's mean, low and high, (3, years from today), widened by shifts of rating practice."""
    if not shared.practice_shift:
        return band
    mean, years = band[0], np.minimum(np.arange(band.shape[1]), SHIFT_YEARS)
    odds = np.exp(REACH * shared.practice_shift * np.sqrt(years) * [[-1], [1]])
    shifted = mean * odds / (1 - mean + mean * odds)
    reach = np.hypot(band[1:] - mean, shifted - mean)
    return np.clip([mean, mean - reach[0], mean + reach[1]], 0, 1)
