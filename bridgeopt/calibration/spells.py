"""What a rating history really shows: spells in one rating, within runs free of work."""

from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from bridgeopt.model.distributions import Floats
from bridgeopt.model.history import History

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Columns = TypeVar("Columns", bound=Any)

RECORDING_LAG_YEARS = 5
"""A rebuilding may reach the files this late. An older change of year is a correction."""
NEW_YEARS = 2
LOWEST_NEW_RATING = 6
"""A deck that is rated lower just after a rebuilding was not part of it."""
MAX_CARRY_YEARS = 10
"""An inspection date further back than this is taken to be wrong."""


def take(columns: Columns, rows: NDArray[Any]) -> Columns:
    """A dataclass of equally long arrays, cut to these rows."""
    arrays = {field.name: getattr(columns, field.name) for field in fields(columns)}
    return replace(columns, **{n: a[rows] for n, a in arrays.items() if isinstance(a, np.ndarray)})


def starts(*keys: NDArray[Any]) -> Flags:
    """True where a row is the first, or differs from the one before in any key."""
    is_start = np.arange(len(keys[0])) == 0
    for key in keys:
        is_start[1:] |= key[1:] != key[:-1]
    return is_start


def ends(*keys: NDArray[Any]) -> Flags:
    return np.roll(starts(*keys), -1)


def _latest(is_marked: Flags) -> Ints:
    """The last marked row at or before each row."""
    return np.maximum.accumulate(np.where(is_marked, np.arange(len(is_marked)), 0))


@dataclass(frozen=True, eq=False)
class Records:
    """A history's rows, with decks numbered and each sign of work marked.

    A row depends only on the deck's earlier rows, so cutting off later years leaks nothing.
    """

    deck: Ints
    year: Ints
    rating: Ints
    built: Floats  # the year of building or last rebuilding; NaN where unknown
    inspected: Floats
    is_closed: Flags  # rated 0 without having reached 1
    is_rebuilt: Flags
    rise: Ints  # ratings gained since the row before, closures aside
    follows_work: Flags  # improved, rebuilt or reopened since the row before

    @classmethod
    def of(cls, history: History) -> "Records":
        year, rating = history.year.astype(np.int64), history.rating.astype(np.int64)
        is_first = starts(history.state, history.id)
        is_closed = (rating == 0) & (rating[_latest(is_first | (rating > 0))] != 1)
        built = np.where(history.age_years >= 0, np.round(year - history.age_years), np.nan)
        is_recent = built >= np.roll(year, 1) - RECORDING_LAG_YEARS
        is_rebuilt = ~is_first & is_recent & (built > np.roll(built, 1))
        is_reopened = ~is_first & np.roll(is_closed, 1)
        rise = np.where(is_first | is_reopened, 0, np.maximum(rating - np.roll(rating, 1), 0))
        inspected = np.floor(history.inspection_year)
        is_credible = (inspected <= year) & (inspected >= year - MAX_CARRY_YEARS)
        return cls(
            deck=np.cumsum(is_first) - 1,
            year=year,
            rating=rating,
            built=built,
            inspected=np.where(is_credible, inspected, np.nan),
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

    deck: Ints
    run: Ints
    rating: Ints
    first: Ints
    last: Ints
    built: Floats  # NaN where unknown, or where unrecorded work has made the age meaningless

    def __len__(self) -> int:
        return len(self.deck)

    @property
    def window(self) -> Ints:
        """Years between the two inspections that bracket the spell's start; 0 if it was unseen."""
        return np.where(starts(self.run), 0, self.first - np.roll(self.last, 1))

    @property
    def is_new_deck(self) -> Flags:
        is_young = self.first - self.built <= NEW_YEARS
        return starts(self.run) & is_young & (self.rating >= LOWEST_NEW_RATING)

    @property
    def has_dropped(self) -> Flags:
        return ~ends(self.run)

    @property
    def watched_years(self) -> Ints:
        """Years from the first sight of each spell to the next spell, or to its own last sight."""
        return np.where(self.has_dropped, np.roll(self.first, -1), self.last) - self.first


def inspection_cycle(records: Records) -> int:
    """2 if undated ratings change mostly an even number of years apart, else 1."""
    changes = np.flatnonzero(starts(records.rating) & ~starts(records.deck))
    changes = changes[np.isnan(records.inspected[changes])]
    gaps = np.diff(records.year[changes])[np.diff(records.deck[changes]) == 0]
    if len(gaps) == 0:
        return 1
    return 2 if np.mean(gaps % 2 == 0) > 0.5 + max(0.1, 1.25 / np.sqrt(len(gaps))) else 1


def inspection_years(records: Records) -> Ints:
    """When each row's rating was seen: as dated, or else on a cycle set by the deck's changes."""
    year, is_first = records.year, starts(records.deck)
    is_change = starts(records.rating) & ~is_first
    anchor = _latest(is_first | is_change)
    following = len(year) - 1 - _latest((ends(records.deck) | is_change)[::-1])[::-1]
    anchor = np.where(is_change[anchor], anchor, following)
    carried = np.where(is_change[anchor], (year - year[anchor]) % inspection_cycle(records), 0)
    seen = np.where(np.isnan(records.inspected), year - carried, records.inspected)

    def never_falling(years: NDArray[Any]) -> Ints:
        offset = records.deck * 2**20
        return np.maximum.accumulate(years.astype(np.int64) + offset) - offset

    # A rating that changed was inspected, whatever its date says.
    while (is_stale := is_change & (seen <= np.roll(never_falling(seen), 1))).any():
        seen = np.where(is_stale, year, seen)
    return never_falling(seen)


@dataclass(frozen=True, eq=False)
class Sightings:
    """The usable rows of a history, at the years of their inspections."""

    deck: Ints
    run: Ints
    rating: Ints
    year: Ints
    built: Floats

    @classmethod
    def of(cls, records: Records) -> "Sightings":
        is_start = starts(records.deck) | records.follows_work | records.is_closed
        is_young = records.year - records.built <= RECORDING_LAG_YEARS
        is_dated = starts(records.deck) | records.is_rebuilt | is_young
        run = np.cumsum(is_start) - 1
        # The run's last row has the benefit of any correction to the year built.
        early, late = records.built[is_start], records.built[ends(run)]
        built = np.where(is_dated[is_start], np.where(np.isnan(late), early, late), np.nan)[run]
        return cls(records.deck, run, records.rating, inspection_years(records), built)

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
