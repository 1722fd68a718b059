"""What each action is worth to each deck, in every year and state."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bridgeopt._kernels.decks import values as kernel
from bridgeopt.budgeting import Offers
from bridgeopt.common.arrays import Floats
from bridgeopt.decks.facility.grid import ROUNDING
from bridgeopt.decks.facility.pricing import PricedDecks, PricedSolution
from bridgeopt.decks.yearly.futures import DeckFutures, DeckLog

# A deck lies between two classes, with `share` of the second. This mirrors the kernel.
MIX = np.dtype([("first", "i4"), ("second", "i4"), ("share", "f8"), ("area", "f8")], align=True)
_BARRED = np.float32(1e30)


class PoolValues:
    """One pool's tables by class and year, in the shapes that the kernel gives."""

    def __init__(self, solved: PricedSolution) -> None:
        mdp, self.wait = solved.decks.mdp, solved.wait_values
        self.menu, self.cost = mdp.space.menu, np.ascontiguousarray(mdp.costs.agency.T)
        self.is_eligible = _decision_tree(solved.decks) if solved.only_waits else None
        priced = solved.entry_values[:, :, mdp.space.menu_entry]
        priced[:, :, mdp.space.menu_permits == 0] = _BARRED
        self.best = np.ascontiguousarray(priced.min(axis=3))
        priced -= solved.price[:, : self.wait.shape[1], None, :, None] * mdp.costs.agency
        self.after = np.ascontiguousarray(priced.swapaxes(3, 4))


class DeckValues:
    """`total` is the network's value today."""

    def __init__(self, solved: list[PricedSolution], mixes: np.ndarray) -> None:
        self.total, self._only_waits = (
            sum(solution.total for solution in solved),
            solved[0].only_waits,
        )
        self._tables = kernel.Tables(list(map(PoolValues, solved)), mixes)

    def offers(self, year: int, futures: DeckFutures, least_return: float) -> Offers:
        room = futures.room_for_offers
        count = self._tables.offers(year, futures.rows, futures.bins, least_return, room)
        return Offers(*(column[:count] for column in room))

    def change(
        self,
        year: int,
        futures: DeckFutures,
        items: np.ndarray,
        actions: np.ndarray,
        waits: Any = 0,
    ) -> Floats:
        chosen, change = futures.by_item(items, actions), np.empty(futures.rows.shape)
        chosen = chosen.reshape(change.shape)
        self._tables.values(year, futures.rows, futures.bins, chosen, 1, -1, change)
        return change

    def at_the_end(self, year: int, record: DeckLog) -> Floats:
        """By run: the value of the years that follow the simulated ones."""
        values, waiting = np.empty(record.rows.shape), np.zeros(record.rows.shape, np.uint8)
        weights = (1, 0) if self._only_waits else (0, 1)
        self._tables.values(year, record.rows, record.bins, waiting, *weights, values)
        return values.sum(axis=1)


def _decision_tree(decks: PricedDecks) -> NDArray[np.uint8]:
    """(rows, width, actions): what a competent agency would consider.

    Against doing nothing for ever, almost any work looks worth its cost. So only a deck below the
    threshold is replaced, and maintenance waits for the last to wear off unless the deck is about
    to cross the threshold.
    """
    mdp, threshold = decks.mdp, decks.threshold - ROUNDING
    space, edges = mdp.space, mdp.space.grid.edges
    lasting = [action.duration_years.quantile(0.5) for action in mdp.deck.maintenance]
    is_protected = space.kind_years < np.r_[0, lasting][space.kind_mode]
    is_safe = edges >= threshold + mdp.transitions.extremes.drop[0, :, None]
    is_eligible = np.zeros((len(is_safe), space.grid.width, len(mdp.deck.actions)), np.uint8)
    is_eligible[:, : len(edges), :-1] = ~(is_protected[:, None] & is_safe)[..., None]
    is_eligible[:, : len(edges), -1] = edges < threshold
    return is_eligible[space.kind]
