"""What a rating history really shows: spells in one rating, within runs free of work."""

from dataclasses import dataclass

import numpy as np

from bridgeopt.common.arrays import Floats, Integers, Mask
from bridgeopt.model.inventory.history import History
from bridgeopt.model.inventory.inspections import (
    RECORDING_LAG_YEARS,
    credible_dates,
    ends,
    inspection_years,
    latest,
    rebuildings,
    starts,
)

NEW_YEARS = 2
LOWEST_NEW_RATING = 6
"""A deck that is rated lower just after a rebuilding was not part of it."""


@dataclass(frozen=True, eq=False)
class DeckRatings:
    """A history's rows, with decks numbered and each sign of work marked.

    A row depends only on the deck's earlier rows, so cutting off later years leaks nothing.
    """

    deck: Integers
    year: Integers
    rating: Integers
    built: Floats  # the year of building or last rebuilding; NaN where unknown
    inspected: Floats
    is_closed: Mask  # rated 0 without having reached 1
    is_rebuilt: Mask
    rise: Integers  # ratings gained since the row before, closures aside
    follows_work: Mask  # improved, rebuilt or reopened since the row before

    @classmethod
    def of(cls, history: History) -> "DeckRatings":
        year, rating = history.year.astype(np.int64), history.rating.astype(np.int64)
        is_first = starts(history.state, history.id)
        is_closed = (rating == 0) & (rating[latest(is_first | (rating > 0))] != 1)
        built, is_rebuilt = rebuildings(is_first, year, history.age_years)
        is_reopened = ~is_first & np.roll(is_closed, 1)
        rise = np.where(is_first | is_reopened, 0, np.maximum(rating - np.roll(rating, 1), 0))
        return cls(
            deck=np.cumsum(is_first) - 1,
            year=year,
            rating=rating,
            built=built,
            inspected=credible_dates(year, history.inspection_year),
            is_closed=is_closed,
            is_rebuilt=is_rebuilt,
            rise=rise,
            follows_work=is_rebuilt | is_reopened | (rise > 0),
        )


@dataclass(frozen=True, eq=False)
class Spells:
    """One row for each stay in a rating. All years are those of inspections.

    A run is a deck's spells between two signs of work, so its ratings only fall.
    """

    deck: Integers
    run: Integers
    rating: Integers
    first: Integers
    last: Integers
    built: Floats  # NaN where unknown, or where unrecorded work has made the age meaningless

    def __len__(self) -> int:
        return len(self.deck)

    @property
    def window(self) -> Integers:
        """Years between the two inspections that bracket the spell's start; 0 if it was unseen."""
        return np.where(starts(self.run), 0, self.first - np.roll(self.last, 1))

    @property
    def is_new_deck(self) -> Mask:
        is_young = self.first - self.built <= NEW_YEARS
        return starts(self.run) & is_young & (self.rating >= LOWEST_NEW_RATING)

    @property
    def has_dropped(self) -> Mask:
        return ~ends(self.run)

    @property
    def watched_years(self) -> Integers:
        """Years from the first sight of each spell to the next spell, or to its own last sight."""
        return np.where(self.has_dropped, np.roll(self.first, -1), self.last) - self.first


@dataclass(frozen=True, eq=False)
class Sightings:
    """The usable rows of a history, at the years of their inspections."""

    deck: Integers
    run: Integers
    rating: Integers
    year: Integers
    built: Floats

    @classmethod
    def of(cls, records: DeckRatings) -> "Sightings":
        is_start = starts(records.deck) | records.follows_work | records.is_closed
        is_young = records.year - records.built <= RECORDING_LAG_YEARS
        is_dated = starts(records.deck) | records.is_rebuilt | is_young
        run = np.cumsum(is_start) - 1
        # The run's last row has the benefit of any correction to the year built.
        early, late = records.built[is_start], records.built[ends(run)]
        built = np.where(is_dated[is_start], np.where(np.isnan(late), early, late), np.nan)[run]
        seen = inspection_years(records.deck, records.year, records.rating, records.inspected)
        return cls(records.deck, run, records.rating, seen, built)

    def spells(self) -> Spells:
        first, last = starts(self.run, self.rating), ends(self.run, self.rating)
        return Spells(
            deck=self.deck[first],
            run=self.run[first],
            rating=self.rating[first],
            first=self.year[first],
            last=self.year[last],
            built=self.built[first],
        )
