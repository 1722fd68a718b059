"""What each action costs, and where it is allowed, by bin."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bridgeopt.common.arrays import Mask
from bridgeopt.decks.facility.grid import ROUNDING, Grid
from bridgeopt.decks.facility.transitions import Singles
from bridgeopt.model.deck.deck import Deck


@dataclass(frozen=True, eq=False)
class UnitCosts:
    """Dollars per m² at each bin's centre, for actions 1…M + 1."""

    agency: Singles
    user: Singles
    in_range: NDArray[np.uint8]
    terminal: Singles
    discount: Singles
    fades_out: bool  # no terminal value, and no free action

    @classmethod
    def of(cls, deck: Deck, grid: Grid) -> "UnitCosts":
        return cls(
            agency=grid.padded([action.cost(grid.centres) for action in deck.actions]),
            user=grid.padded([action.user_cost(grid.centres) for action in deck.actions]),
            in_range=grid.padded(bins_in_range(deck, grid), np.uint8),
            terminal=grid.padded(deck.terminal_value(grid.centres)),
            discount=deck.discount_factors.astype(np.float32),
            fades_out=not deck.terminal_value(grid.centres).any()
            and all(action.cost(grid.centres).min() > 1e-3 for action in deck.actions),
        )


def bins_in_range(deck: Deck, grid: Grid) -> Mask:
    """(M + 1, bins): whether a bin lies wholly in each action's range of conditions."""
    in_range = np.ones((len(deck.actions), grid.bins), bool)
    for allowed, action in zip(in_range, deck.maintenance, strict=False):
        if action.min_beta is not None:
            allowed &= grid.edges >= action.min_beta - ROUNDING
        if action.max_beta is not None:
            allowed &= grid.edges + grid.step <= action.max_beta + ROUNDING
    return in_range
