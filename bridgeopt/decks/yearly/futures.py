"""Decks living through the years, on the Markov model or the continuous one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bridgeopt._kernels.decks import futures as kernel
from bridgeopt.budgeting import Offers
from bridgeopt.common.arrays import Floats, random_keys
from bridgeopt.decks.facility.grid import Int32s
from bridgeopt.decks.fleet import LIFE
from bridgeopt.decks.yearly.network import DeckNetwork
from bridgeopt.decks.yearly.pools import RATING

_DECK_STREAM, _RUN_STREAM = 5, 6
_HAS_CROSSED = 2  # mirrors the kernel


class DeckFutures:
    """Some runs of the whole network. Every rule and budget meets the same random numbers in a run.

    On the continuous model a rule sees only the states: what a new run could read from its inputs.
    """

    def __init__(self, network: DeckNetwork, runs: range, is_continuous: bool) -> None:
        self._network, self._shape = network, (len(runs), len(network))
        by_run = random_keys(network.seed, _RUN_STREAM, runs.stop)[runs.start :]
        keys = (by_run[:, None] ^ random_keys(network.seed, _DECK_STREAM, len(network))).reshape(-1)
        self.rows = np.tile(network.starts["row"].astype(np.int32), (len(runs), 1))
        self.bins = np.tile(network.bins, (len(runs), 1))
        self._flags = np.zeros(len(keys), np.uint8)
        self._decks = kernel.Decks(
            network,
            keys=keys,
            rows=self.rows.reshape(-1),
            bins=self.bins.reshape(-1),
            flags=self._flags,
            lives=np.empty(len(keys), LIFE) if is_continuous else None,
        )
        if is_continuous:
            self._decks.draw_lives(network.starts)
        self._discount, self._actions = network.discount, len(network.pools[0].mdp.deck.actions)
        self._user_cost = np.zeros((len(runs), len(self._discount) - 1))
        self._deck_cost, self._penalty = np.zeros(len(network)), np.zeros(len(runs))
        self._survey()

    def _survey(self) -> None:
        self._totals = np.empty((self._shape[0], RATING + 2))
        self._decks.survey(self._totals)

    def by_item(self, items: np.ndarray, actions: np.ndarray) -> NDArray[np.uint8]:
        """The actions as a deck counts them, with 0 for waiting."""
        chosen = np.zeros(self.bins.size, np.uint8)
        chosen[items] = np.arange(1, self._actions + 1)[actions]
        return chosen

    @cached_property
    def room_for_offers(self) -> Offers:
        size = self.bins.size * self._actions + 1
        return Offers(*(np.empty(size, kind) for kind in (np.int32, np.uint8, float, float)))

    def live(self, year: int, items: np.ndarray, actions: np.ndarray) -> Floats:
        (runs, count), user = self._shape, np.empty(len(items))
        self._decks.live(year, self.by_item(items, actions), user)
        self._survey()
        cost = self._discount[year + 1] * self._totals[:, -1]
        self._penalty += cost
        if user.any():
            run, deck = np.divmod(np.sort(items), count)
            self._user_cost[:, year] = np.bincount(run, user, runs)
            self._deck_cost += self._discount[year] * np.bincount(deck, user, count)
            cost += self._discount[year] * self._user_cost[:, year]
        if year + 2 == len(self._discount):
            terminal = np.empty(self._shape)
            self._decks.terminal_values(year + 1, terminal.reshape(-1))
            self._deck_cost += self._discount[-1] * terminal.sum(axis=0)
            cost += self._discount[-1] * terminal.sum(axis=1)
        return cost

    def measures(self) -> Floats:
        return self._totals[:, :-1]

    def condition(self) -> np.ndarray:
        grids = [pool.mdp.space.grid for pool in self._network.pools]
        split = np.array([grid.split for grid in grids], np.int32)[self._network.pool]
        return (self.bins >> split).astype(np.float32) * np.float32(grids[0].step)

    def suits(self, items: np.ndarray, actions: np.ndarray) -> np.ndarray:
        raise NotImplementedError("a plan for decks has no firm years")

    holds = suits

    def record(self) -> "DeckLog":
        crossed = (self._flags.reshape(self._shape) & _HAS_CROSSED > 0).sum(axis=0)
        return DeckLog(
            self._penalty, self._user_cost, self._deck_cost, crossed, self.rows, self.bins
        )


@dataclass(frozen=True, eq=False)
class DeckLog:
    """Of some runs. Costs are present values, but `user_cost`."""

    penalty: Floats  # by run
    user_cost: Floats  # (runs, years)
    deck_cost: Floats  # by deck, summed over the runs: user costs and the terminal value
    crossed: np.ndarray  # by deck: the runs in which it fell through the threshold
    rows: Int32s  # (runs, decks): the states at the end
    bins: Int32s
