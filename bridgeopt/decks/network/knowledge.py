"""What a run knows of each deck: from the inventory, the work done and earlier ratings."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bridgeopt.budgeting.problem import Work
from bridgeopt.common.arrays import Floats, Integers, take
from bridgeopt.decks.facility.evaluation import START
from bridgeopt.decks.facility.grid import Grid, Int32s
from bridgeopt.decks.facility.states import UNKNOWN, StateSpace
from bridgeopt.decks.network.records import UNRATED
from bridgeopt.model.inventory.decks import Inventory
from bridgeopt.model.ratings import RatingScale

LONG_AGO = 1000.0


@dataclass(frozen=True, eq=False)
class Knowledge:
    """By deck; `StateSpace` defines the terms. β lies from `beta` to `spread` above it.

    A deck has been in its rating for `in_rating_from` years or more, and for under `in_rating_to`.
    """

    beta: Floats
    spread: Floats
    last_action: Integers
    years_since: Floats
    applications: Integers  # (decks, maintenance types)
    origin_bin: Integers  # on the split grid of ratings
    in_rating_from: Floats
    in_rating_to: Floats

    def take(self, decks: Integers | slice) -> "Knowledge":
        return take(self, decks)

    def columns(self) -> list[np.ndarray]:
        """Decks that are equal in all of these start alike."""
        history = (self.origin_bin, self.in_rating_from, self.in_rating_to)
        return [self.beta, self.last_action, self.years_since, *self.applications.T, *history]

    def rows(self, space: StateSpace) -> Int32s:
        return space.row_of(self.last_action, self.years_since, self.origin_bin, self.applications)

    def bins(self, grid: Grid) -> Int32s:
        return grid.bin_of(self.beta) + (grid.split & (self.in_rating_to == 1))

    def starts(self, space: StateSpace) -> np.ndarray:
        """As the simulators take them."""
        starts = np.zeros(len(self.beta), START)
        for name in START.names or ():
            starts[name] = self.rows(space) if name == "row" else getattr(self, name)
        return starts


def from_inventory(
    inventory: Inventory, scale: RatingScale, types: int, work: Work, notes: list[str]
) -> Knowledge:
    """The latest work counts, whichever of the inventory and the record of work gives it."""
    count, rated = len(inventory), inventory.rated
    last_action, years = inventory.last_work(types)
    age = np.where(last_action == 0, years, inventory.age_years)
    years_ago, action = -work.year, work.action + 1
    is_renewal = action > types
    np.fmin.at(age, work.item[is_renewal], years_ago[is_renewal])
    applications = np.zeros((count, types + 1), np.int64)
    in_this_life = ~is_renewal & ~(years_ago > age[work.item])
    np.add.at(applications, (work.item[in_this_life], action[in_this_life]), 1)
    listed = np.arange(count), last_action
    applications[listed] = np.maximum(applications[listed], ~(years > age))

    years = years.copy()
    np.fmin.at(years, work.item, years_ago)
    is_latest = years_ago == years[work.item]
    last_action[work.item[is_latest]] = action[is_latest] % (types + 1)
    if np.isnan(years).any():
        notes.append(
            f"{np.isnan(years).sum():,} decks have no known age or date of last work; any slow "
            "early years are taken to be over."
        )
    if np.isnan(inventory.last_action).all() and not len(work):
        notes.append("The inventory records no past maintenance, so none is assumed.")
    return Knowledge(
        beta=scale.beta(inventory.rating) if rated else inventory.beta.copy(),
        spread=np.full(count, scale.width * rated),
        last_action=last_action,
        years_since=np.nan_to_num(years, nan=LONG_AGO),
        applications=applications[:, 1:] * (last_action > 0)[:, None],
        origin_bin=np.full(count, UNKNOWN),
        in_rating_from=np.zeros(count),
        in_rating_to=np.full(count, np.inf),
    )


def with_ratings(known: Knowledge, ratings: NDArray[np.int8], notes: list[str]) -> Knowledge:
    """`ratings[:, k]` is the rating k years ago, before that year's work. The last is UNRATED."""
    decks, ago = np.arange(len(ratings)), np.arange(ratings.shape[1])
    since = known.years_since.astype(np.int64)
    is_new = known.last_action == 0

    def rated(years_ago: Integers) -> Integers:
        return ratings[decks, np.clip(years_ago, 0, ago[-1])].astype(np.int64)

    # A new deck is first seen a year after it was built, and a maintained one before the work.
    origin = rated(since - is_new)
    had_fallen = ~is_new & (rated(since + 1) > origin)
    origin_bin = np.where(origin == UNRATED, UNKNOWN, 2 * origin + had_fallen)

    is_of_this_spell = (ago <= (since - is_new)[:, None]) & (ratings != UNRATED)
    is_other = is_of_this_spell & (ratings != ratings[:, :1])
    changed = np.where(is_other.any(axis=1), is_other.argmax(axis=1), ago[-1])
    stayed = (ago * (is_of_this_spell & (ago < changed[:, None]))).max(axis=1)
    has_fallen = is_other.any(axis=1) & (rated(changed) > ratings[:, 0])
    seen = (ratings[:, 1] != UNRATED).sum()
    if seen < len(ratings):
        notes.append(
            f"The history has last year's rating for {seen:,} of {len(ratings):,} decks; the "
            "others are not taken to have just fallen."
        )
    return replace(
        known,
        origin_bin=origin_bin,
        in_rating_from=np.where(has_fallen | is_new, stayed, 0.0),
        in_rating_to=np.where(has_fallen, changed, np.inf),
    )
