"""A history of whole structures, made ready for the likelihood."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bridgeopt.common.arrays import Floats, Integers, Mask, take
from bridgeopt.model.inventory.history import StructureHistory
from bridgeopt.model.inventory.inspections import starts
from bridgeopt.model.structure.components import DeclineArrays
from bridgeopt.structures.decline.intervals import MAX_GAP_YEARS, HistoryRows, Intervals, Works
from bridgeopt.structures.decline.likelihood import ObservedMoves

WIDEST_SPREAD = 0.7  # beyond it, `over_paces` would give the mean a negative weight


@dataclass(frozen=True, eq=False)
class Past:
    """A history's rows, each with its structure's number, and the projects on record."""

    history: StructureHistory
    rows: HistoryRows
    works: Works

    @classmethod
    def of(cls, history: StructureHistory) -> "Past":
        rows = HistoryRows.of(history)
        return cls(history, rows, Works.in_history(history, rows.unit))

    @cached_property
    def intervals(self) -> Intervals:
        return Intervals.of(self.rows, self.works)

    def cut(self, is_kept: Mask) -> "Past":
        """These rows alone. Structures keep their numbers."""
        rows = take(self.rows, is_kept)
        works = take(self.works, np.isin(self.works.unit, rows.unit))
        return Past(take(self.history, is_kept), rows, works)


class InspectionPairs:
    """The intervals that a fit reads. `unit` numbers their structures from 0.

    A clear rise, or one from poor, is read as the event "work was done". An interval that has a
    closure, or recorded work with no such rise, is left out.
    """

    def __init__(self, past: Past) -> None:
        from scipy.sparse import csr_array

        every = past.intervals
        is_used = every.shows_decline | (every.is_improved & (every.years <= MAX_GAP_YEARS))
        self.intervals = take(every, is_used)
        is_first = starts(self.intervals.unit)
        self.unit: Integers = np.cumsum(is_first) - 1
        self.first_rows = take(past.history, self.intervals.row[is_first] - 1)
        self.moves = ObservedMoves(self.intervals)
        self._counts = csr_array((np.ones(len(self.unit)), (self.unit, self.moves.of_interval)))

    def __len__(self) -> int:
        return len(self.first_rows)

    def log_likelihoods(
        self, decline: DeclineArrays, repairs: Floats, paces: Floats, spread: float
    ) -> Floats:
        """(2, structures): of all components and of the lowest rating, given the expected paces."""
        tallies = self._counts @ self.moves.tallies(decline, repairs).reshape(-1, 6)
        constant, falls, exposure = tallies.reshape(-1, 2, 3).T
        return constant + over_paces(paces, spread, falls, exposure)


def over_paces(mean: Any, spread: float, falls: Floats, exposure: Floats) -> Floats:
    """log E[θ^falls · exp(−exposure · θ)] for a pace θ of this mean and coefficient of variation.

    The gamma is replaced by half, once and twice its mean, with the same variance. The tallies are
    exact there; a gamma's tails reach where they are not, and a fit would exploit their error.
    """
    exposed = exposure * mean
    at_mean = falls * np.log(mean) - exposed
    if not spread:
        return at_mean
    slower = np.exp(exposed / 2 - falls * np.log(2))
    faster = np.exp(falls * np.log(2) - exposed)
    return at_mean + np.log1p(spread**2 * (4 * slower + 2 * faster - 6) / 3)


def interval_counts(intervals: Intervals) -> Mapping[str, int]:
    """What became of every pair of successive inspections. The counts add up to all of them."""
    fates = {
        "too_far_apart": intervals.years > MAX_GAP_YEARS,
        "clear_rise": intervals.is_improved,
        "recorded_work": intervals.is_worked,
        "closure": intervals.is_closed,
        "small_rise": intervals.has_small_rise,
        "plain": np.ones(len(intervals), bool),
    }
    counts = np.bincount(np.argmax(list(fates.values()), axis=0), minlength=len(fates))
    return dict(zip(fates, counts.tolist(), strict=True))
