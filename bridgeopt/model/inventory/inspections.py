"""When the rows of a rating history were really observed, for decks and whole structures alike.

Rows are sorted by `unit`, the number of the deck or structure, and then by year.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bridgeopt.common.arrays import Floats, Integers, Mask

RECORDING_LAG_YEARS = 5
"""A rebuilding may reach the files this late. An older change of year is a correction."""
MAX_CARRY_YEARS = 10
"""An inspection date further back than this is taken to be wrong."""


def starts(*keys: NDArray[Any]) -> Mask:
    """True where a row is the first, or differs from the one before in any key."""
    is_start = np.arange(len(keys[0])) == 0
    for key in keys:
        is_start[1:] |= key[1:] != key[:-1]
    return is_start


def ends(*keys: NDArray[Any]) -> Mask:
    return np.roll(starts(*keys), -1)


def latest(is_marked: Mask) -> Integers:
    """The last marked row at or before each row."""
    return np.maximum.accumulate(np.where(is_marked, np.arange(len(is_marked)), 0))


def rebuildings(is_first: Mask, year: Integers, age_years: Floats) -> tuple[Floats, Mask]:
    """The year of building or last rebuilding, NaN where unknown, and the rows where it is new."""
    built = np.where(age_years >= 0, np.round(year - age_years), np.nan)
    is_recent = built >= np.roll(year, 1) - RECORDING_LAG_YEARS
    return built, ~is_first & is_recent & (built > np.roll(built, 1))


def credible_dates(year: Integers, inspection_year: Floats) -> Floats:
    inspected = np.floor(inspection_year)
    is_credible = (inspected <= year) & (inspected >= year - MAX_CARRY_YEARS)
    return np.where(is_credible, inspected, np.nan)


def inspection_cycle(unit: Integers, year: Integers, rating: Integers, inspected: Floats) -> int:
    """2 if undated ratings change mostly an even number of years apart, else 1."""
    changes = np.flatnonzero(starts(rating) & ~starts(unit))
    changes = changes[np.isnan(inspected[changes])]
    gaps = np.diff(year[changes])[np.diff(unit[changes]) == 0]
    if len(gaps) == 0:
        return 1
    return 2 if np.mean(gaps % 2 == 0) > 0.5 + max(0.1, 1.25 / np.sqrt(len(gaps))) else 1


def inspection_years(
    unit: Integers, year: Integers, rating: Integers, inspected: Floats, cycle: int | None = None
) -> Integers:
    """When each row's rating was seen: as dated, or else on a cycle set by the unit's changes."""
    is_first = starts(unit)
    is_change = starts(rating) & ~is_first
    anchor = latest(is_first | is_change)
    following = len(year) - 1 - latest((ends(unit) | is_change)[::-1])[::-1]
    anchor = np.where(is_change[anchor], anchor, following)
    cycle = cycle or inspection_cycle(unit, year, rating, inspected)
    carried = np.where(is_change[anchor], (year - year[anchor]) % cycle, 0)
    seen = np.where(np.isnan(inspected), year - carried, inspected)

    def never_falling(years: NDArray[Any]) -> Integers:
        offset = unit * 2**20
        return np.maximum.accumulate(years.astype(np.int64) + offset) - offset

    # A rating that changed was inspected, whatever its date says.
    while (is_stale := is_change & (seen <= np.roll(never_falling(seen), 1)) & (seen < year)).any():
        seen = np.where(is_stale, year, seen)
    return never_falling(seen)
