"""Decks living through the years, and what each action is worth in the states that they reach."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bridgeopt._kernels import deck_futures as kernel
from bridgeopt.budgeting import Offers
from bridgeopt.facility.grid import ROUNDING, Int32s
from bridgeopt.facility.pricing import PricedDecks, PricedSolution
from bridgeopt.model.distributions import Floats
from bridgeopt.model.fleet import LIFE, random_keys
from bridgeopt.network.programme.network import Network
from bridgeopt.network.programme.pools import RATING

_DECK_STREAM, _RUN_STREAM = 5, 6
_HAS_CROSSED = 2  # mirrors the kernel


class DeckFutures:
    """Some runs of the whole network. Every rule and budget meets the same random numbers in a run.

    On the continuous model a rule sees only the states: what a new run could read from its inputs.
    """

    def __init__(self, network: Network, runs: range, is_continuous: bool) -> None:
        self._network, self._shape = network, (len(runs), len(network))
        by_run = random_keys(network.seed, _RUN_STREAM, runs.stop)[runs.start :]
        keys = (by_run[:, None] ^ random_keys(network.seed, _DECK_STREAM, len(network))).reshape(-1)
        self._bins, self._flags = np.tile(network.bins, len(runs)), np.zeros(len(keys), np.uint8)
        self.decks = kernel.Decks(
            network,
            keys=keys,
            rows=np.tile(network.starts["row"].astype(np.int32), len(runs)),
            bins=self._bins,
            flags=self._flags,
            lives=np.empty(len(keys), LIFE) if is_continuous else None,
        )
        if is_continuous:
            self.decks.draw_lives(network.starts)
        self._discount, self._actions = network.discount, len(network.pools[0].mdp.deck.actions)
        self._user_cost = np.zeros((len(runs), len(self._discount) - 1))
        self._deck_cost, self._penalty = np.zeros(len(network)), np.zeros(len(runs))
        self._survey()

    def _survey(self) -> None:
        self._totals = np.empty((self._shape[0], RATING + 2))
        self.decks.survey(self._totals)

    def by_item(self, items: np.ndarray, actions: np.ndarray) -> NDArray[np.uint8]:
        """The actions as a deck counts them, with 0 for waiting."""
        chosen = np.zeros(len(self._bins), np.uint8)
        chosen[items] = np.arange(1, self._actions + 1)[actions]
        return chosen

    @cached_property
    def room_for_offers(self) -> Offers:
        size = len(self._bins) * self._actions + 1
        return Offers(*(np.empty(size, kind) for kind in (np.int32, np.uint8, float, float)))

    def live(self, year: int, items: np.ndarray, actions: np.ndarray) -> Floats:
        (runs, count), user = self._shape, np.empty(len(items))
        self.decks.live(year, self.by_item(items, actions), user)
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
            self.decks.terminal_values(terminal.reshape(-1))
            self._deck_cost += self._discount[-1] * terminal.sum(axis=0)
            cost += self._discount[-1] * terminal.sum(axis=1)
        return cost

    def measures(self) -> Floats:
        return self._totals[:, :-1]

    def condition(self) -> np.ndarray:
        grids = [pool.mdp.space.grid for pool in self._network.pools]
        split = np.array([grid.split for grid in grids], np.int32)[self._network.pool]
        return (self._bins.reshape(self._shape) >> split) * np.float32(grids[0].step)

    def suits(self, items: np.ndarray, actions: np.ndarray) -> np.ndarray:
        raise NotImplementedError("a plan for decks has no firm years")

    def record(self) -> "Record":
        crossed = (self._flags.reshape(self._shape) & _HAS_CROSSED > 0).sum(axis=0)
        return Record(self._penalty, self._user_cost, self._deck_cost, crossed, self.decks)


@dataclass(frozen=True, eq=False)
class Record:
    """Of some runs. Costs are present values, but `user_cost`."""

    penalty: Floats  # by run
    user_cost: Floats  # (runs, years)
    deck_cost: Floats  # by deck, summed over the runs: user costs and the terminal value
    crossed: np.ndarray  # by deck: the runs in which it fell through the threshold
    ending: kernel.Decks


class DeckValues:
    """What each action is worth in every year and state. `total` is the network's value today."""

    def __init__(self, solved: list[PricedSolution], of_deck: Int32s, share: Floats) -> None:
        self.total = sum(own.total for own in solved)
        self._only_waits = solved[0].only_waits
        eligible = [_decision_tree(own.decks) for own in solved] if self._only_waits else None
        self._tables = kernel.Tables(solved, eligible, of_deck, share)

    def offers(self, year: int, futures: DeckFutures, least_return: float) -> Offers:
        room = futures.room_for_offers
        count = self._tables.offers(futures.decks, year, least_return, room)
        return Offers(*(column[:count] for column in room))

    def change(
        self, year: int, futures: DeckFutures, items: np.ndarray, actions: np.ndarray
    ) -> Floats:
        best, after = self._values(year, futures.decks, futures.by_item(items, actions))
        return np.subtract(after, best, out=after)

    def at_the_end(self, year: int, record: Record) -> Floats:
        """By run: the value of the years that follow the simulated ones."""
        runs, waiting = len(record.penalty), np.zeros(record.crossed.size, np.uint8)
        best, waited = self._values(year, record.ending, np.tile(waiting, runs))
        return (waited if self._only_waits else best).reshape(runs, -1).sum(axis=1)

    def _values(self, year: int, decks: kernel.Decks, actions: NDArray[np.uint8]) -> Floats:
        values = np.empty((2, len(actions)))
        self._tables.values(decks, year, actions, *values)
        return values


def _decision_tree(decks: PricedDecks) -> NDArray[np.uint8]:
    """(kinds, bins, actions): what a competent agency would consider.

    Against doing nothing for ever, almost any work looks worth its cost. So only a deck below the
    threshold is replaced, and maintenance waits for the last to wear off unless the deck is about
    to cross the threshold.
    """
    mdp, threshold = decks.mdp, decks.threshold - ROUNDING
    space, edges = mdp.space, mdp.space.grid.edges
    lasting = [action.duration_years.quantile(0.5) for action in mdp.deck.maintenance]
    is_protected = space.kind_years < np.r_[0, lasting][space.kind_mode]
    is_safe = edges >= threshold + mdp.transitions.extremes.drop[0, :, None]
    is_eligible = np.empty((*is_safe.shape, len(mdp.deck.actions)), np.uint8)
    is_eligible[..., :-1] = ~(is_protected[:, None] & is_safe)[..., None]
    is_eligible[..., -1] = edges < threshold
    return is_eligible
