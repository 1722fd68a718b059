"""How likely the moves between inspections are, as a function of a structure's pace.

Over g years of which k are bad, the components move independently, so a move's probability is
Σₖ Binomial(k; g, bad-year chance) Π_c M_c(g, k)[before, after]. M averages the product of the
yearly matrices over the orders of the bad years. That is exact for one year, for any one component
and for independent ones, and otherwise off only as far as the two matrices fail to commute.

The logarithm is then summed up as `constant + falls · log θ − exposure · θ`, through three paces θ.
That is a Poisson count's form, under which a gamma-distributed pace stays gamma.
"""

from collections.abc import Sequence
from functools import lru_cache, partial
from math import comb

import numpy as np

from bridgeopt.common.arrays import Floats, Integers, distinct
from bridgeopt.model.inventory.structures import ABSENT, lowest_rating
from bridgeopt.model.ratings import FAIR_FROM, RATINGS
from bridgeopt.model.structure.components import DROPS, DeclineArrays
from bridgeopt.structures.decline.intervals import Intervals, Ratings, state_codes
from bridgeopt.structures.decline.projection import yearly_matrices

_PACES = np.array([0.5, 1.0, 2.0])
_TO_TALLIES = np.linalg.inv(np.c_[np.ones(3), np.log(_PACES), -_PACES]).T
_LEAST_CHANCE = 1e-7  # no one odd record may outweigh the rest
_SIDE = RATINGS + 1  # the last row is an absent component's, and the last column is empty
_AT_OR_BELOW = np.tri(_SIDE)
_SHOWS_NO_WORK = np.tri(RATINGS) + np.diag(np.arange(RATINGS - 1) >= FAIR_FROM, 1)  # (from, to)


def _over_years(gaps: list[int], packed: bytes) -> tuple[Floats, Floats]:
    """One component's chances of no clear rise and exactly a rating, or at least that rating.

    `packed` holds its yearly matrices. Each result is by slot, from and to, flattened, and then by
    pace. A slot is a gap and its number of bad years.
    """
    paces = len(_PACES)
    by_bad_years, kept = np.frombuffer(packed).reshape(paces, 2, RATINGS, RATINGS), []
    quiet, bad = by_bad_years[:, 0], by_bad_years[:, 1]
    for gap in range(1, gaps[-1] + 1):
        if gap > 1:
            ends_bad = np.repeat(np.arange(gap + 1) / gap, RATINGS)[:, None]
            earlier = by_bad_years.reshape(paces, -1, RATINGS)
            by_bad_years = np.zeros((paces, len(ends_bad), RATINGS))
            by_bad_years[:, :-RATINGS] = (1 - ends_bad[:-RATINGS]) * (earlier @ quiet)
            by_bad_years[:, RATINGS:] += ends_bad[RATINGS:] * (earlier @ bad)
        if gap in gaps:
            kept.append(by_bad_years.reshape(paces, -1, RATINGS, RATINGS))
    moved = np.concatenate(kept, axis=1)
    exactly = np.zeros((*moved.shape[:2], _SIDE, _SIDE))
    exactly[..., :RATINGS, :RATINGS] = moved * _SHOWS_NO_WORK
    at_least = (exactly.reshape(-1, _SIDE) @ _AT_OR_BELOW).reshape(exactly.shape)
    exactly[..., ABSENT, :], at_least[..., ABSENT, :RATINGS] = 1, 1
    return exactly.reshape(paces, -1).T.copy(), at_least.reshape(paces, -1).T.copy()


class _Products:
    """Σₖ weight · Π_c table_c[slot, before, after] for many moves, each distinct one only once."""

    def __init__(
        self, first_slot: Integers, years: Integers, before: Ratings, after: Ratings
    ) -> None:
        first, self._move = distinct((years << 32) + state_codes(before), state_codes(after))
        terms = years[first] + 1
        self._starts = np.cumsum(terms) - terms
        move = np.repeat(first, terms)
        self._slot = first_slot[years[move]] + np.arange(len(move)) - np.repeat(self._starts, terms)
        cells = (self._slot[:, None] * _SIDE + before[move] % _SIDE) * _SIDE + after[move] % _SIDE
        self._cells = cells.T.copy()

    def __call__(self, weight: Floats, tables: Sequence[Floats]) -> Floats:
        product = weight.take(self._slot, axis=0)
        for table, cells in zip(tables, self._cells, strict=True):
            product *= table.take(cells, axis=0)
        return np.add.reduceat(product, self._starts).take(self._move, axis=0)


class ObservedMoves:
    """The distinct moves among some intervals. `of_interval` gives each interval's.

    An interval with a clear rise counts only as that: work, of whatever kind. A fall of more than
    two ratings a year counts as the largest possible.
    """

    def __init__(self, intervals: Intervals) -> None:
        after = np.where(intervals.is_improved[:, None], ABSENT, intervals.after)
        keys = (intervals.years << 32) + state_codes(intervals.before), state_codes(after)
        first, self.of_interval = distinct(*keys)
        years, before = intervals.years[first], intervals.before[first]
        self._is_improved = intervals.is_improved[first]
        after = np.maximum(after[first], before - (DROPS - 1) * years[:, None]).astype(np.int8)
        gaps = np.unique(years)
        # A fit's trials mostly differ in one component.
        self._tables = lru_cache(maxsize=8)(partial(_over_years, gaps.tolist()))
        first_slot = np.zeros(years.max() + 1, np.int64)
        first_slot[gaps] = np.cumsum(gaps + 1) - gaps - 1
        slots = [(gap, bad) for gap in gaps.tolist() for bad in range(gap + 1)]
        self._slots = np.array([(b, g - b, comb(g, b)) for g, b in slots], float).T[..., None]
        lowest = np.where(self._is_improved, 0, lowest_rating(after)).astype(np.int8)
        floor = np.broadcast_to(lowest[:, None], before.shape)
        self._exactly = _Products(first_slot, years, before, after)
        self._at_least = _Products(
            first_slot, np.r_[years, years], np.r_[before, before], np.r_[floor, floor + 1]
        )

    def __len__(self) -> int:
        return len(self._is_improved)

    def tallies(self, decline: DeclineArrays, repairs: Floats | None = None) -> Floats:
        """(moves, 2, 3): constant, falls and exposure, of all components and of the lowest rating.

        `repairs` is (from, to): a component's yearly chance of being lifted instead of declining.
        """
        bad_chance, yearly = yearly_matrices(decline, _PACES)
        if repairs is not None:
            yearly = yearly * (1 - repairs.sum(axis=1, keepdims=True)) + repairs
        tables = [
            self._tables(by_component.tobytes()) for by_component in np.moveaxis(yearly, 2, 0)
        ]
        bad_years, quiet_years, orders = self._slots
        weight = orders * bad_chance**bad_years * (1 - bad_chance) ** quiet_years
        exactly = self._exactly(weight, [table[0] for table in tables])
        at_least, above = np.split(self._at_least(weight, [table[1] for table in tables]), 2)
        chances = np.stack([exactly, at_least - above], axis=1)
        chances[self._is_improved] = 1 - at_least[self._is_improved, None]
        logs = np.log(np.maximum(chances, 0) + _LEAST_CHANCE)
        return (logs.reshape(-1, len(_PACES)) @ _TO_TALLIES).reshape(logs.shape)


def updated_pace(
    mean: Floats, spread: float, falls: Floats, exposure: Floats
) -> tuple[Floats, Floats]:
    """The shape and the rate of a gamma-distributed pace, after a structure's own record."""
    shape = spread**-2
    rate = shape / mean
    # A tally that is not quite a Poisson count's can be slightly negative.
    return np.maximum(shape + falls, shape / 4), np.maximum(rate + exposure, rate / 4)
