"""The usual rival: a Markov chain on the rating alone."""

from typing import Any

import numpy as np
from numpy.linalg import matrix_power
from numpy.typing import NDArray

from bridgeopt.common.arrays import Floats, Integers
from bridgeopt.model.ratings import RATINGS

_ROUNDS = 50


def chain_of_moves(gap: Integers, first: NDArray[Any], second: NDArray[Any]) -> Floats:
    """The likeliest yearly matrix for ratings that went from `first` to `second` in `gap` years.

    Gaps of more than a year enter by expectation-maximisation.
    """
    longest = int(gap.max(initial=0))
    counts = np.zeros((longest + 1, RATINGS, RATINGS))
    np.add.at(counts, (gap, first, second), 1)

    # One imagined year at the overall pace fills the rows of ratings that were never seen.
    pace = (np.tril(counts, -1).sum() + 1) / (gap.sum() + 12)
    imagined = (1 - pace) * np.eye(RATINGS) + pace * np.eye(RATINGS, k=-1)
    imagined[0, 0] = 1
    moves = expected_moves(counts, imagined)
    return moves / moves.sum(axis=1, keepdims=True)


def expected_moves(counts: Floats, imagined: Floats) -> Floats:
    """The yearly moves, (from, to), that most likely made `counts`, which is (gap, from, to).

    They include the `imagined` ones, which serve as a prior.
    """
    moves = imagined / imagined.sum(axis=1, keepdims=True) + 1e-3 * (counts.sum(axis=0) > 0)
    chain = moves
    for _ in range(_ROUNDS):
        powers = [matrix_power(chain, years) for years in range(len(counts))]
        moves = imagined.copy()
        for years in np.flatnonzero(counts.any(axis=(1, 2))):
            surprise = counts[years] / np.maximum(powers[years], 1e-300)
            for before in range(years):
                moves += chain * (powers[before].T @ surprise @ powers[years - 1 - before].T)
        chain = moves / moves.sum(axis=1, keepdims=True)
    return moves
