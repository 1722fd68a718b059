"""The course that a network takes outside any program: its shares, its growth and its cost."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bridgeopt.common.arrays import Floats
from bridgeopt.model.inventory.structures import ABSENT, Structures
from bridgeopt.model.ratings import FAIR_FROM, GOOD_FROM, RATINGS
from bridgeopt.model.structure.components import COMPONENTS, StructureDecline
from bridgeopt.model.structure.growth import NEW_RATINGS, Growth, UsualWork
from bridgeopt.model.structure.treatments import LOWEST, Treatment
from bridgeopt.structures.decline.intervals import Ratings
from bridgeopt.structures.decline.projection import ComponentGroup, Year, cases, groups

CLASSES = {"good": slice(GOOD_FROM, None), "poor": slice(FAIR_FROM)}
COST_YEARS = 10


@dataclass(frozen=True, eq=False)
class FutureInventory:
    """By year, a share of the future inventory is `weight` × that of today's structures + `new`.

    `new` is (years + 1, ratings): the share that has been added since today, by its lowest rating.
    `size` is the inventory's area over today's.
    """

    weight: Floats
    new: Floats
    size: Floats

    @property
    def good(self) -> Floats:
        return self.new[:, CLASSES["good"]].sum(axis=1)

    @property
    def poor(self) -> Floats:
        return self.new[:, CLASSES["poor"]].sum(axis=1)

    @property
    def is_growing(self) -> bool:
        return bool(self.new.any())

    def shares(self, todays: Floats) -> Floats:
        """From (years + 1, ratings) shares of today's structures."""
        return self.weight[:, None] * todays + self.new


@dataclass(frozen=True, eq=False)
class Course:
    """A model, and the structures that follow it, with their paces and their weights in a share."""

    decline: StructureDecline
    work: UsualWork | None
    growth: Growth
    ratings: Ratings
    mean: Floats
    spread: Floats
    weights: Floats

    def condensed(self) -> "Course":
        """The same shares from fewer rows."""
        first, case = cases(self.ratings, self.mean, self.spread)
        alike = {name: getattr(self, name)[first] for name in ("ratings", "mean", "spread")}
        return replace(self, **alike, weights=np.bincount(case, self.weights).astype(float))

    def todays(self, years: int) -> Floats:
        """(years + 1, ratings): the shares of today's structures, or of those that replace them."""
        condensed, shares = self.condensed(), np.zeros((years + 1, RATINGS))
        for rows, year, cells, parts in condensed._groups():
            amounts = year.gathered(cells, parts * condensed.weights[rows, None])[None]
            for ahead in range(years + 1):
                amounts = year.later(amounts) if ahead else amounts
                shares[ahead] += np.bincount(year.lowest, amounts.sum(axis=(0, 1)))
        return shares / condensed.weights.sum()

    def future(self, years: int) -> Floats:
        """The same of the whole future inventory."""
        return self.inventory(years).shares(self.todays(years))

    def inventory(self, years: int) -> FutureInventory:
        """New structures are of today's kinds and paces, and get the usual work as they age."""
        staying = (1 - self.growth.leaving_share) ** np.arange(years + 1)
        new = np.zeros((years + 1, RATINGS))
        if self.growth.new_share and years:
            by_age = self.condensed()._as_new().todays(years - 1)
            new[1:] = self.growth.new_share * np.cumsum(staying[:-1, None] * by_age, axis=0)
        size = staying + new.sum(axis=1)
        return FutureInventory(staying / size, new / size[:, None], size)

    def _as_new(self) -> "Course":
        ratings = np.concatenate([np.where(self.ratings == ABSENT, ABSENT, r) for r in NEW_RATINGS])
        mean, spread = np.tile([self.mean, self.spread], len(NEW_RATINGS))
        weights = np.outer(list(NEW_RATINGS.values()), self.weights).ravel()
        return replace(
            self, ratings=ratings.astype(np.int8), mean=mean, spread=spread, weights=weights
        )

    def _groups(self) -> Iterator[ComponentGroup]:
        return groups(self.decline, self.work, self.ratings, self.mean, self.spread)

    def yearly_cost(self, structures: Structures, treatments: tuple[Treatment, ...]) -> float:
        """Of the usual work on today's structures, as a mean of the first `COST_YEARS`."""
        factor, total = np.nan_to_num(structures.cost_factor, nan=1.0), 0.0
        sizes = np.array([factor, factor * structures.area_m2])
        for rows, year, cells, parts in self._groups():
            amounts = np.array([year.gathered(cells, parts * size[rows, None]) for size in sizes])
            costs = _expected_costs(year, treatments, float(structures.area_m2[rows].mean()))
            for _ in range(COST_YEARS):
                total += float(np.sum(amounts.sum(axis=1) * costs))
                amounts = year.later(amounts)
        return total / COST_YEARS


def _expected_costs(year: Year, treatments: tuple[Treatment, ...], area_m2: float) -> Floats:
    """(2, states): a year's usual work, in dollars for each structure and for each m².

    Work is priced as the cheapest treatment that lifts the structure as far, or else as the one
    that comes nearest. Among those, one whose `when` holds comes first.
    """
    names = [name for name, has_it in zip(COMPONENTS, year.present, strict=True) if has_it]
    seen = dict(zip(names, year.ratings, strict=True)) | {LOWEST: year.lowest}
    reached, is_barred = np.zeros((2, len(treatments), len(year.lowest)), np.int64)
    for index, treatment in enumerate(treatments):
        lifts = [np.array([treatment.lifted(n, r) for r in range(RATINGS)])[seen[n]] for n in names]
        reached[index] = np.min(lifts, axis=0)
        for name in treatment.when.keys() & seen.keys():
            is_barred[index] |= (seen[name] < treatment.when[name][0]) | (
                seen[name] > treatment.when[name][1]
            )
    prices = np.array([[treatment.fixed_cost, treatment.cost] for treatment in treatments], float)
    rank = np.argsort(np.argsort(prices @ [1, area_m2]))[:, None] / len(treatments)
    costs = np.zeros((2, len(year.lowest)))
    for end, chance in [*enumerate(year.renewed), (RATINGS - 1, year.replaced)]:
        if chance.any():
            best = np.argmin(2 * np.maximum(end - reached, 0) + is_barred + rank, axis=0)
            costs += prices[best].T * chance * (reached.max(axis=0) > year.lowest)
    return costs
