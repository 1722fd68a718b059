"""One year of a structure's ratings outside any program, as an operator on all its states at once.

A year is either the agency's usual work, if any is given, or deterioration. That is applied one
component's matrix at a time, on a grid of paces over which each structure's own gamma is spread.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bridgeopt.common.arrays import Floats, Integers, Mask, distinct
from bridgeopt.model.inventory.structures import ABSENT
from bridgeopt.model.ratings import RATINGS
from bridgeopt.model.structure.components import (
    DROPS,
    DeclineArrays,
    StructureDecline,
    rating_array,
)
from bridgeopt.model.structure.growth import NEW_RATINGS, UsualWork
from bridgeopt.structures.decline.intervals import Ratings, state_codes

_GRID_STEP = 0.125  # in the logarithm of the pace
_ALIKE = 0.01  # log paces and spreads this close share a forecast
_POINTS = 7
_PACE_RANGE = (0.01, 50.0)
_RATING = np.arange(RATINGS)


def yearly_matrices(
    decline: StructureDecline | DeclineArrays, paces: Floats
) -> tuple[Floats, Floats]:
    """The chance of a bad year, and (paces, quiet or bad, components, from, to)."""
    bad_chance, changes = decline.changes(paces)
    matrices = np.zeros((*changes.shape[:-1], RATINGS))
    for drop in range(DROPS):
        matrices[..., _RATING[drop:], _RATING[drop:] - drop] = changes[..., drop:, drop]
    matrices[..., _RATING[:-1], _RATING[1:]] = changes[..., :-1, DROPS]
    return bad_chance, matrices


class Year:
    """For structures that have the `present` components. Arrays are (any, paces, states).

    `ratings` is (components, states), and `lowest` is by state.
    """

    def __init__(
        self, decline: StructureDecline, work: UsualWork | None, present: Mask, paces: Floats
    ) -> None:
        bad_chance, matrices = yearly_matrices(decline, paces)
        self._bad_chance, self._matrices = bad_chance[:, None], matrices[:, :, present]
        sides = (RATINGS,) * int(present.sum())
        self.present, self.shape = present, (len(paces), RATINGS ** len(sides))
        self.ratings = np.indices(sides).reshape(len(sides), -1)
        self.lowest = self.ratings.min(axis=0)
        renewed, replaced = (table[self.lowest] for table in (work or UsualWork()).arrays())
        self.renewed, self.replaced = renewed.T, replaced
        self._left_alone = 1 - renewed.sum(axis=1) - replaced
        self._lifted = {
            end: np.ravel_multi_index(tuple(np.maximum(self.ratings, end)), sides)
            for end in np.flatnonzero(renewed.any(axis=0)).tolist()
        }
        self._new = np.zeros(self.shape[1])
        self._new[(self.ratings == self.lowest).all(axis=0)] = rating_array(NEW_RATINGS)

    def gathered(self, cells: Integers, amounts: Floats) -> Floats:
        """(paces, states): the amounts added up by their cells."""
        size = self.shape[0] * self.shape[1]
        return np.bincount(cells.ravel(), amounts.ravel(), size).reshape(self.shape)

    def earlier(self, values: Floats) -> Floats:
        """Each state's expected value a year on. A structure that is replaced is worth nothing."""
        expected = self._left_alone * self._declined(values, self._matrices.swapaxes(-1, -2))
        for end, lifted in self._lifted.items():
            expected += self.renewed[end] * values.take(lifted, axis=-1)
        return expected

    def later(self, amounts: Floats) -> Floats:
        """Where the amounts in each state are a year on, with new structures for those replaced."""
        moved = self._declined(amounts * self._left_alone, self._matrices)
        offsets = np.arange(0, amounts.size, self.shape[1])[:, None]
        for end, lifted in self._lifted.items():
            worked = (amounts * self.renewed[end]).ravel()
            moved += np.bincount((offsets + lifted).ravel(), worked, moved.size).reshape(
                moved.shape
            )
        return moved + (amounts @ self.replaced)[..., None] * self._new

    def _declined(self, table: Floats, matrices: Floats) -> Floats:
        moved = table[:, :, None]
        for component in range(matrices.shape[2]):  # each product moves the first axis to the end
            split = moved.reshape(*moved.shape[:3], RATINGS, -1)
            moved = split.swapaxes(3, 4) @ matrices[:, :, component]
        quiet, bad = np.moveaxis(moved.reshape(*table.shape[:2], 2, -1), 2, 0)
        return quiet + self._bad_chance * (bad - quiet)


class ComponentGroup(NamedTuple):
    """The `rows` that have the same components. Each is a mixture of `cells` of its `year`."""

    rows: Integers
    year: Year
    cells: Integers
    weights: Floats


def cases(ratings: Ratings, mean: Floats, spread: Floats) -> tuple[Integers, Integers]:
    """The first of each set of structures that share a forecast, and each structure's set."""
    return distinct(state_codes(ratings), _coarse(np.log(mean)), _coarse(spread))


def groups(
    decline: StructureDecline,
    work: UsualWork | None,
    ratings: Ratings,
    mean: Floats,
    spread: Floats,
) -> Iterator[ComponentGroup]:
    """The structures by the components that they have. `mean` and `spread` are of their paces."""
    log_mean, spread = _coarse(np.log(mean)), _coarse(spread)
    alike, kind = distinct(log_mean, spread)
    nodes, weights = _on_grid(log_mean[alike], spread[alike])
    nodes, weights = nodes[kind], weights[kind]
    is_present = ratings != ABSENT
    firsts, pattern = distinct(state_codes(is_present.view(np.int8)))
    for number, present in enumerate(is_present[firsts]):
        rows = np.flatnonzero(pattern == number)
        grid, node = np.unique(nodes[rows], return_inverse=True)
        year = Year(decline, work, present, np.exp(grid * _GRID_STEP))
        state = np.ravel_multi_index(tuple(ratings[rows][:, present].T), [RATINGS] * present.sum())
        cells = node.reshape(len(rows), -1) * year.shape[1] + state[:, None]
        yield ComponentGroup(rows, year, cells, weights[rows])


def _coarse(values: Floats) -> Floats:
    return np.round(values / _ALIKE) * _ALIKE


def _on_grid(log_mean: Floats, spread: Floats) -> tuple[Integers, Floats]:
    """Grid nodes and their weights, by Gauss-Hermite points on the gamma's normal scores."""
    factors, masses = np.ones((len(spread), 1)), np.ones(1)
    if spread.any():
        from scipy.special import gammaincinv, ndtr

        scores, masses = np.polynomial.hermite_e.hermegauss(_POINTS)
        shape = np.maximum(spread, _ALIKE)[:, None] ** -2
        factors = np.where(spread[:, None] > 0, gammaincinv(shape, ndtr(scores)) / shape, 1)
    paces = np.clip(np.exp(log_mean)[:, None] * factors, *_PACE_RANGE)
    below = np.floor(np.log(paces) / _GRID_STEP).astype(np.int64)
    upper = (paces * np.exp(-below * _GRID_STEP) - 1) / np.expm1(_GRID_STEP)
    nodes = np.c_[below, below + (upper > 0)]  # a pace that is on the grid needs one node
    return nodes, np.c_[(1 - upper) * masses, upper * masses] / masses.sum()
