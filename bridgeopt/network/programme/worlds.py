"""The two models that a network is simulated on. Arrays are (decks, runs)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bridgeopt._kernels import allocation
from bridgeopt.facility.evaluation import ObservedFleet
from bridgeopt.facility.grid import Int32s
from bridgeopt.model.costs import CostCurve
from bridgeopt.model.distributions import Floats
from bridgeopt.model.fleet import Fleet, random_keys
from bridgeopt.network.programme.pools import Pool
from bridgeopt.network.programme.problem import Network

_DECK_STREAM, _RUN_STREAM = 5, 6


def run_keys(network: Network, runs: range) -> NDArray[np.uint64]:
    """Every rule and budget meets the same random numbers in the same run."""
    by_deck = random_keys(network.seed, _DECK_STREAM, len(network.beta))
    return by_deck[:, None] ^ random_keys(network.seed, _RUN_STREAM, runs.stop)[runs.start :]


class MarkovWorld:
    """A pool's decks on the Markov model, which the bound holds for."""

    def __init__(self, network: Network, pool: Pool, keys: NDArray[np.uint64]) -> None:
        self.pool, self._keys = pool, keys.reshape(-1)
        self.rows = np.repeat(pool.rows[:, None], keys.shape[1], axis=1)
        self.bins = np.repeat(pool.bins[:, None], keys.shape[1], axis=1)

    @property
    def beta(self) -> Floats:
        return self.pool.mdp.space.grid.centres[self.bins]

    def advance(self, year: int, actions: NDArray[np.uint8]) -> None:
        rows, bins = self.rows.reshape(-1), self.bins.reshape(-1)
        allocation.advance_chain(self.pool.mdp, year, self._keys, actions.reshape(-1), rows, bins)


class ContinuousWorld:
    """A pool's decks on the continuous model, seen only through their states."""

    def __init__(self, network: Network, pool: Pool, keys: NDArray[np.uint64]) -> None:
        self.pool, self._shape = pool, keys.shape

        def each_run(by_deck: np.ndarray) -> np.ndarray:
            return np.repeat(by_deck, keys.shape[1])

        within_rating = (keys.reshape(-1) >> np.uint64(11)) * 2.0**-53
        fleet = Fleet(
            pool.samplers,
            keys.reshape(-1),
            beta=each_run(network.beta[pool.decks]) + network.spread * (1 - 1e-8) * within_rating,
            last_action=each_run(network.last_action[pool.decks]),
            years_since=each_run(network.years_since[pool.decks]),
            variant=each_run(pool.variant),
        )
        self._observed = ObservedFleet(fleet, pool.mdp.space, each_run(pool.rows))

    @property
    def rows(self) -> Int32s:
        return self._observed.rows.reshape(self._shape)

    @property
    def bins(self) -> Int32s:
        return self._observed.bins.reshape(self._shape)

    @property
    def beta(self) -> Floats:
        return self._observed.beta.reshape(self._shape)

    def advance(self, year: int, actions: NDArray[np.uint8]) -> None:
        self._observed.advance(actions.reshape(-1))


World = MarkovWorld | ContinuousWorld


class States(NamedTuple):
    pool: Pool
    rows: Int32s
    bins: Int32s


def after_waiting(world: World) -> States:
    """The decks a year older and no worse."""
    space = world.pool.mdp.space
    return States(world.pool, space.next_row[world.rows], world.bins & ~int(space.grid.split))


def unit_cost(curve: CostCurve, world: World) -> Floats | float:
    return curve.points[0][1] if len(curve.points) == 1 else curve(world.beta)
