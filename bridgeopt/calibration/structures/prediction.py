"""Each structure's chances of each lowest rating, year by year, with no work done.

The chance of staying at or above a floor follows, for every state above it at once, from a backward
recursion that applies one component's matrix at a time. It runs on a grid of paces, over which each
structure's own gamma is spread.
"""

import math

import numpy as np

from bridgeopt._arrays import distinct
from bridgeopt.model.components import COMPONENTS, StructureDecline
from bridgeopt.model.distributions import Floats
from bridgeopt.model.inspections import Ints
from bridgeopt.model.ratings import RATINGS
from bridgeopt.model.structures import ABSENT, lowest_rating
from bridgeopt.structure.intervals import Ratings, state_codes
from bridgeopt.structure.likelihood import yearly_matrices

_GRID_STEP = 0.125  # in the logarithm of the pace
_ALIKE = 0.01  # log paces and spreads this close share a forecast
_POINTS = 7
_PACE_RANGE = (0.01, 50.0)


def predict_lowest(
    decline: StructureDecline, ratings: Ratings, mean: Floats, spread: Floats, years: int
) -> tuple[Floats, Ints]:
    """Probabilities, (cases, years + 1, ratings), and each structure's case."""
    from scipy.sparse import csr_array

    log_mean, spread = (np.round(each / _ALIKE) * _ALIKE for each in (np.log(mean), spread))
    first, case = distinct(state_codes(ratings), log_mean, spread)
    ratings = ratings[first]
    alike, kind = distinct(log_mean[first], spread[first])
    nodes, weights = (a[kind] for a in _on_grid(log_mean[first][alike], spread[first][alike]))
    at_least = np.zeros((len(first), years + 1, RATINGS + 1))
    at_least[:, :, 0] = 1
    is_present, lowest = ratings != ABSENT, lowest_rating(ratings)
    for present in np.unique(is_present, axis=0):
        is_alike = (is_present == present).all(axis=1)
        for floor in range(1, lowest[is_alike].max() + 1):
            rows = np.flatnonzero(is_alike & (lowest >= floor))
            grid, node = np.unique(nodes[rows], return_inverse=True)
            bad_chance, matrices = yearly_matrices(decline, np.exp(grid * _GRID_STEP))
            kept = slice(floor, ratings[rows].max() + 1)
            matrices = matrices[:, :, present, kept, kept]
            shape = (matrices.shape[-1],) * matrices.shape[2]
            state = np.ravel_multi_index(tuple(ratings[rows][:, present].T - floor), shape)
            chances = np.ones((len(grid), math.prod(shape)))
            cells = node.reshape(len(rows), -1) * chances.shape[1] + state[:, None]
            mixture = csr_array(
                (weights[rows].ravel(), cells.ravel(), np.arange(len(rows) + 1) * cells.shape[1]),
                shape=(len(rows), chances.size),
            )
            at_least[rows, 0, floor] = 1
            for year in range(1, years + 1):
                chances = _year_earlier(chances, bad_chance, matrices)
                at_least[rows, year, floor] = mixture @ chances.ravel()
    return np.maximum(at_least[..., :-1] - at_least[..., 1:], 0), case


def only(component: str, ratings: Ratings) -> Ratings:
    """The ratings with every other component absent, so that the lowest is this one."""
    return np.where(np.array(COMPONENTS) == component, ratings, ABSENT).astype(np.int8)


def _year_earlier(chances: Floats, bad_chance: Floats, matrices: Floats) -> Floats:
    """`chances` is (paces, states), and `matrices` is shaped as from `yearly_matrices`."""
    paces, _, components, _, side = matrices.shape
    moved = chances[:, None]
    for own in range(components):  # each product moves the first axis to the end
        split = moved.reshape(paces, moved.shape[1], side, -1)
        moved = split.swapaxes(2, 3) @ matrices[:, :, own].swapaxes(2, 3)
    quiet, bad = moved.reshape(paces, 2, -1).swapaxes(0, 1)
    return quiet + bad_chance[:, None] * (bad - quiet)


def _on_grid(log_mean: Floats, spread: Floats) -> tuple[Ints, Floats]:
    """Grid nodes and their weights, by Gauss-Hermite points on the gamma's normal scores."""
    from scipy.special import gammaincinv, ndtr

    scores, masses = np.polynomial.hermite_e.hermegauss(_POINTS)
    shape = np.maximum(spread, _ALIKE)[:, None] ** -2
    factors = np.where(spread[:, None] > 0, gammaincinv(shape, ndtr(scores)) / shape, 1)
    paces = np.clip(np.exp(log_mean)[:, None] * factors, *_PACE_RANGE)
    below = np.floor(np.log(paces) / _GRID_STEP).astype(np.int64)
    upper = (paces * np.exp(-below * _GRID_STEP) - 1) / np.expm1(_GRID_STEP)
    return np.c_[below, below + 1], np.c_[(1 - upper) * masses, upper * masses] / masses.sum()
