"""The usual rival: a Markov chain on the rating alone."""

from typing import Any

import numpy as np
from numpy.linalg import matrix_power
from numpy.typing import NDArray

from bridgeopt.decks.fitting.spells import Records
from bridgeopt.model.deck.distributions import Floats
from bridgeopt.model.inventory.inspections import Ints, starts
from bridgeopt.model.ratings import RATINGS

_MAX_GAP_YEARS = 10
_ROUNDS = 50


def fit_chain(records: Records, *, with_work: bool = False) -> Floats:
    """The yearly transition matrix of greatest likelihood, drops of several ratings included.

    Without `with_work` it sees the same pairs of rows as our own families: none that spans work
    or a closure. Rows more than a year apart enter by expectation-maximisation.
    """
    is_pair = ~starts(records.deck)
    if not with_work:
        is_pair &= ~records.follows_work & ~records.is_closed
    later = np.flatnonzero(is_pair)
    later = later[records.year[later] - records.year[later - 1] <= _MAX_GAP_YEARS]
    gap = records.year[later] - records.year[later - 1]
    return chain_of_moves(gap, records.rating[later - 1], records.rating[later])


def chain_of_moves(gap: Ints, first: NDArray[Any], second: NDArray[Any]) -> Floats:
    """The same for ratings that went from `first` to `second` in `gap` years."""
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
