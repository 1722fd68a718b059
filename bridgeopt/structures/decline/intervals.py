"""What a history of whole structures shows: the moves between one inspection and the next."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bridgeopt.common.arrays import Floats, Integers, Mask
from bridgeopt.model.inventory.history import StructureHistory
from bridgeopt.model.inventory.inspections import (
    credible_dates,
    inspection_years,
    rebuildings,
    starts,
)
from bridgeopt.model.inventory.structures import ABSENT
from bridgeopt.model.ratings import FAIR_FROM

Ratings = NDArray[np.int8]

MAX_GAP_YEARS = 40
CLEAR_RISE = 2
"""A rise of this many ratings shows work. A smaller one needs a project on record."""
RATING_LAG_YEARS = 2
"""Finished work may take this long to reach the ratings."""
_YEAR_SPAN = 2**20  # orders rows by structure and then by year in one number


@dataclass(frozen=True, eq=False)
class HistoryRows:
    """Yearly records, sorted by `unit`, the structure's number, and then by year."""

    unit: Integers
    year: Integers
    ratings: Ratings
    inspection_year: Floats
    age_years: Floats

    @classmethod
    def of(cls, history: StructureHistory) -> "HistoryRows":
        unit = np.cumsum(starts(history.state, history.id)) - 1
        return cls(unit, history.year, history.ratings, history.inspection_year, history.age_years)


@dataclass(frozen=True, eq=False)
class Works:
    """Projects on record, each with its structure's number and its first and last year."""

    unit: Integers
    start: Integers
    end: Integers

    @classmethod
    def in_history(cls, history: StructureHistory, unit: Integers) -> "Works":
        """One for each row that has a project, in their order."""
        rows = project_rows(history)
        start, end = history.project_start[rows], history.project_end[rows]
        start = np.where(np.isnan(start), np.fmin(history.year[rows], end), start)
        return cls(unit[rows], start.astype(np.int64), np.fmax(start, end).astype(np.int64))

    def __add__(self, other: "Works") -> "Works":
        return Works(
            np.r_[self.unit, other.unit], np.r_[self.start, other.start], np.r_[self.end, other.end]
        )


def project_rows(history: StructureHistory) -> Integers:
    columns = (history.project_cost, history.project_start, history.project_end)
    return np.flatnonzero(np.isfinite(columns).any(axis=0))


def first_row_after(
    unit: Integers, year: Integers, of_unit: Integers, after_year: Integers
) -> Integers:
    """Each structure's first row later than a year. It is the next structure's if there is none."""
    return np.searchsorted(unit * _YEAR_SPAN + year, of_unit * _YEAR_SPAN + after_year, "right")


@dataclass(frozen=True, eq=False)
class Intervals:
    """One entry for each two successive inspections of a structure; `row` is the later one's.

    A rise of one rating with no project on record is upkeep or re-rating, unless it starts from
    poor. For a model with no rises, `holds_rises` keeps the component at its earlier rating, so
    that its fall back is not counted as a second drop. A component that either inspection lacks is
    absent from both `before` and `after`.
    """

    unit: Integers
    row: Integers
    years: Integers
    before: Ratings
    after: Ratings
    is_improved: Mask  # a clear rise, or one from poor
    is_worked: Mask  # a project or a rebuilding on record
    is_closed: Mask  # rated 0 too suddenly for a decline
    has_small_rise: Mask  # and no sign of work

    def __len__(self) -> int:
        return len(self.unit)

    @property
    def shows_decline(self) -> Mask:
        """Where the move owes nothing to capital work, as far as anyone can tell."""
        return ~(self.is_improved | self.is_worked | self.is_closed) & (self.years <= MAX_GAP_YEARS)

    @classmethod
    def of(cls, rows: HistoryRows, works: Works, *, holds_rises: bool = False) -> "Intervals":
        is_first, ratings = starts(rows.unit), rows.ratings
        dates = credible_dates(rows.year, rows.inspection_year)
        # Guessing a two-year cycle for undated rows made held-out forecasts of structures worse.
        seen = inspection_years(rows.unit, rows.year, state_codes(ratings), dates, cycle=1)
        years, earlier = seen - np.roll(seen, 1), np.roll(ratings, 1, axis=0)
        is_paired = (ratings != ABSENT) & (earlier != ABSENT) & ~is_first[:, None]
        has_risen = _any(is_paired & (ratings > earlier))
        is_worked = rebuildings(is_first, rows.year, rows.age_years)[1]
        is_worked |= _spans_work(rows, seen, has_risen, works)
        if holds_rises:
            held, is_improved = _held_down(ratings, is_first | is_worked)
        else:
            held, is_improved = (
                ratings,
                _any(is_paired & (ratings > earlier) & (earlier < FAIR_FROM)),
            )
        is_improved |= _any(is_paired & (ratings >= earlier + CLEAR_RISE))
        is_sudden = earlier > np.minimum(2 * years, 4)[:, None]
        is_closed = _any(is_paired & (ratings == 0) & is_sudden)
        row = np.flatnonzero(_any(is_paired) & (years > 0))
        before, after = (np.where(is_paired[row], held[at], ABSENT) for at in (row - 1, row))
        has_small_rise = has_risen & ~is_worked & ~is_improved
        flags = (flag[row] for flag in (is_improved, is_worked, is_closed, has_small_rise))
        return cls(rows.unit[row], row, years[row], before, after, *flags)


def state_codes(ratings: Ratings) -> Integers:
    """One number for each combination of four ratings."""
    return np.ascontiguousarray(ratings, np.int8).view(np.uint32)[:, 0].astype(np.int64)


def _any(flags: Mask) -> Mask:
    """Of each row's four; many times faster than `any(axis=1)`."""
    return state_codes(flags.view(np.int8)) != 0


def _spans_work(rows: HistoryRows, seen: Integers, has_risen: Mask, works: Works) -> Mask:
    """The inspections that follow the end of a project, or that rose during one."""
    size = len(seen) + 1
    is_next = np.bincount(first_row_after(rows.unit, seen, works.unit, works.end), minlength=size)
    opens, closes = (
        np.bincount(first_row_after(rows.unit, rows.year, works.unit, year), minlength=size)
        for year in (works.start - 1, works.end + RATING_LAG_YEARS)
    )
    return (is_next[:-1] > 0) | (has_risen & (np.cumsum(opens - closes)[:-1] > 0))


def _held_down(ratings: Ratings, is_fresh: Mask) -> tuple[Ratings, Mask]:
    """Each component's lowest since any work, and the rows where it rose clearly above that."""
    is_absent, is_improved = ratings == ABSENT, np.zeros(len(ratings), bool)
    values = np.where(is_absent, 15, ratings)
    while True:
        run = np.cumsum(is_fresh | is_improved, dtype=np.int32)
        offset = 16 * run[:, None]
        held = (np.minimum.accumulate(values - offset) + offset).astype(np.int8)
        risen = np.flatnonzero(_any(ratings >= held + CLEAR_RISE))
        if not risen.size:
            return np.where(is_absent, ABSENT, held), is_improved
        is_improved[risen[starts(run[risen])]] = True
