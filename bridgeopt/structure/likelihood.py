"""How likely the moves between inspections are, as a function of a structure's pace.

Over g years of which k are bad, the components move independently, so a move's probability is
Σₖ Binomial(k; g, bad-year chance) Π_c M_c(g, k)[before, after]. M averages the product of the
yearly matrices over the orders of the bad years. That is exact for one year, for any one component
and for independent ones, and otherwise off only as far as the two matrices fail to commute.

The logarithm is then summed up as `constant + falls · log θ − exposure · θ`, through three paces θ.
That is a Poisson count's form, under which a gamma-distributed pace stays gamma.
"""

from dataclasses import dataclass
from math import comb

import numpy as np

from bridgeopt._arrays import distinct
from bridgeopt.model.components import COMPONENTS, DROPS, StructureDecline
from bridgeopt.model.distributions import Floats
from bridgeopt.model.inspections import Ints
from bridgeopt.model.ratings import RATINGS
from bridgeopt.model.structures import ABSENT, lowest_rating
from bridgeopt.structure.intervals import Intervals, Ratings, state_codes

_PACES = np.array([0.5, 1.0, 2.0])
_TO_TALLIES = np.linalg.inv(np.c_[np.ones(3), np.log(_PACES), -_PACES]).T
_LEAST_CHANCE = 1e-7  # no one odd record may outweigh the rest
_SIDE = RATINGS + 1  # the last row is an absent component's, and the last column is empty
_RATING = np.arange(RATINGS)


def yearly_matrices(decline: StructureDecline, paces: Floats) -> tuple[Floats, Floats]:
    """The chance of a bad year, and (paces, quiet or bad, components, from, to)."""
    bad_chance, drops = decline.steps(paces)
    matrices = np.zeros((*drops.shape[:-1], RATINGS))
    for drop in range(DROPS):
        matrices[..., _RATING[drop:], _RATING[drop:] - drop] = drops[..., drop:, drop]
    return bad_chance, matrices


@dataclass(frozen=True, eq=False)
class _Tables:
    """Each has the paces last. A slot is a gap and its number of bad years."""

    weight: Floats  # by slot
    exactly: Floats  # by slot, component, from and to, flattened: no clear rise, and this rating
    at_least: Floats  # the same for this rating or a higher one


class _Products:
    """Σₖ weight · Π_c table[slot, c, before, after] for many moves, each distinct one only once."""

    def __init__(self, first_slot: Ints, years: Ints, before: Ratings, after: Ratings) -> None:
        first, self._move = distinct((years << 32) + state_codes(before), state_codes(after))
        terms = years[first] + 1
        self._starts = np.cumsum(terms) - terms
        move = np.repeat(first, terms)
        self._slot = first_slot[years[move]] + np.arange(len(move)) - np.repeat(self._starts, terms)
        matrix = self._slot[:, None] * len(COMPONENTS) + np.arange(len(COMPONENTS))
        cells = (matrix * _SIDE + before[move] % _SIDE) * _SIDE + after[move] % _SIDE
        self._cells = [cells[:, c].copy() for c in np.flatnonzero((before != ABSENT).any(axis=0))]

    def __call__(self, weight: Floats, table: Floats) -> Floats:
        product = weight.take(self._slot, axis=0)
        for cells in self._cells:
            product *= table.take(cells, axis=0)
        return np.add.reduceat(product, self._starts).take(self._move, axis=0)


class Moves:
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
        self._gaps = np.unique(years)
        first_slot = np.zeros(years.max() + 1, np.int64)
        first_slot[self._gaps] = np.cumsum(self._gaps + 1) - self._gaps - 1
        slots = [(gap, bad) for gap in self._gaps.tolist() for bad in range(gap + 1)]
        self._slots = np.array([(b, g - b, comb(g, b)) for g, b in slots], float).T[..., None]
        lowest = np.where(self._is_improved, 0, lowest_rating(after)).astype(np.int8)
        floor = np.broadcast_to(lowest[:, None], before.shape)
        self._exactly = _Products(first_slot, years, before, after)
        self._at_least = _Products(
            first_slot, np.r_[years, years], np.r_[before, before], np.r_[floor, floor + 1]
        )

    def __len__(self) -> int:
        return len(self._is_improved)

    def tallies(self, decline: StructureDecline, repairs: Floats | None = None) -> Floats:
        """(moves, 2, 3): constant, falls and exposure, of all components and of the lowest rating.

        `repairs` is (from, to): a component's yearly chance of being lifted instead of declining.
        """
        tables = self._tables(decline, repairs)
        at_least, above = np.split(self._at_least(tables.weight, tables.at_least), 2)
        chances = np.stack([self._exactly(tables.weight, tables.exactly), at_least - above], axis=1)
        chances[self._is_improved] = 1 - at_least[self._is_improved, None]
        logs = np.log(np.maximum(chances, 0) + _LEAST_CHANCE)
        return (logs.reshape(-1, len(_PACES)) @ _TO_TALLIES).reshape(logs.shape)

    def _tables(self, decline: StructureDecline, repairs: Floats | None) -> _Tables:
        bad_chance, yearly = yearly_matrices(decline, _PACES)
        if repairs is not None:
            yearly = yearly * (1 - repairs.sum(axis=1, keepdims=True)) + repairs
        quiet, bad = yearly[:, 0], yearly[:, 1]
        by_bad_years, kept = np.stack([quiet, bad]), []
        for gap in range(1, self._gaps[-1] + 1):
            if gap > 1:
                ends_bad = (np.arange(gap + 1) / gap).reshape(-1, 1, 1, 1, 1)
                earlier, by_bad_years = by_bad_years, np.zeros((gap + 1, *quiet.shape))
                by_bad_years[:-1] = (1 - ends_bad[:-1]) * (earlier @ quiet)
                by_bad_years[1:] += ends_bad[1:] * (earlier @ bad)
            if gap in self._gaps:
                kept.append(by_bad_years)
        moved = np.concatenate(kept).transpose(0, 2, 3, 4, 1)
        exactly = np.zeros((*moved.shape[:2], _SIDE, _SIDE, len(_PACES)))
        exactly[:, :, :RATINGS, :RATINGS] = moved * np.tri(RATINGS)[..., None]
        exactly[:, :, _RATING[:-1], _RATING[:-1]] += moved[:, :, _RATING[:-1], _RATING[1:]]
        at_least = np.cumsum(exactly[:, :, :, ::-1], axis=3)[:, :, :, ::-1].copy()
        exactly[:, :, ABSENT], at_least[:, :, ABSENT, :RATINGS] = 1, 1
        bad_years, quiet_years, orders = self._slots
        weight = orders * bad_chance**bad_years * (1 - bad_chance) ** quiet_years
        return _Tables(weight, *(table.reshape(-1, len(_PACES)) for table in (exactly, at_least)))


def updated_pace(
    mean: Floats, spread: float, falls: Floats, exposure: Floats
) -> tuple[Floats, Floats]:
    """The shape and the rate of a gamma-distributed pace, after a structure's own record."""
    shape = spread**-2
    rate = shape / mean
    # A tally that is not quite a Poisson count's can be slightly negative.
    return np.maximum(shape + falls, shape / 4), np.maximum(rate + exposure, rate / 4)
