"""Each structure's chances of each lowest rating, year by year, with no work done.

The chances from every state at once follow from a backward recursion that applies one component's
matrix at a time. It runs on a grid of paces, over which each structure's own gamma is spread.
"""

import numpy as np

from bridgeopt._arrays import distinct
from bridgeopt.model.components import COMPONENTS, StructureDecline
from bridgeopt.model.distributions import Floats
from bridgeopt.model.inspections import Ints
from bridgeopt.model.ratings import RATINGS
from bridgeopt.model.structures import ABSENT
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
    table = np.zeros((len(first), years + 1, RATINGS))
    is_present = ratings != ABSENT
    for present in np.unique(is_present, axis=0):
        rows, size = np.flatnonzero((is_present == present).all(axis=1)), int(present.sum())
        grid, node = np.unique(nodes[rows], return_inverse=True)
        state = np.ravel_multi_index(tuple(ratings[rows][:, present].T), (RATINGS,) * size)
        cells = node.reshape(len(rows), -1) * RATINGS**size + state[:, None]
        mixture = csr_array(
            (weights[rows].ravel(), cells.ravel(), np.arange(len(rows) + 1) * cells.shape[1]),
            shape=(len(rows), len(grid) * RATINGS**size),
        )
        bad_chance, matrices = yearly_matrices(decline, np.exp(grid * _GRID_STEP))
        lowest = np.indices((RATINGS,) * size).min(axis=0).ravel()
        chances = np.tile(np.eye(RATINGS)[lowest], (len(grid), 1, 1))
        for year in range(years + 1):
            if year:
                chances = _year_earlier(chances, bad_chance, matrices[:, :, present])
            table[rows, year] = mixture @ chances.reshape(-1, RATINGS)
    return table, case


def only(component: str, ratings: Ratings) -> Ratings:
    """The ratings with every other component absent, so that the lowest is this one."""
    return np.where(np.array(COMPONENTS) == component, ratings, ABSENT).astype(np.int8)


def _year_earlier(chances: Floats, bad_chance: Floats, matrices: Floats) -> Floats:
    """`chances` is (paces, states, outcomes); `matrices` is as from `yearly_matrices`."""
    by_kind = []
    for kind in range(2):
        moved = chances
        for axis in range(matrices.shape[2]):
            split = moved.reshape(len(chances), RATINGS**axis, RATINGS, -1)
            moved = matrices[:, kind, axis, None] @ split
        by_kind.append(moved.reshape(chances.shape))
    share = bad_chance[:, None, None]
    return (1 - share) * by_kind[0] + share * by_kind[1]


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
