"""Whole structures living through simulated futures."""

from copy import copy
from functools import cached_property
from statistics import NormalDist

import numpy as np

from bridgeopt._arrays import distinct
from bridgeopt._kernels import structure_futures
from bridgeopt.budgeting.protocol import Offers
from bridgeopt.model.distributions import Floats
from bridgeopt.model.ratings import FAIR_FROM, GOOD_FROM, RATINGS
from bridgeopt.program.network import NOT_GOOD, POOR, Measure, Network
from bridgeopt.structure.states import STRIDES

# After the network's own measures, the futures record these.
ALL_NOT_GOOD, NHS_NOT_GOOD, NHS_POOR, ASSET_VALUE = range(-4, 0)
WORTHLESS_AT = 2  # the rating at which the asset value reaches 0
_PACE_STEP, _PACE_LEVELS = 0.05, 160
_PACES = np.exp(_PACE_STEP * (np.arange(_PACE_LEVELS) - 100))
_PLANNING_STREAM, _OUTLOOK_STREAM, _UNCERTAIN_STREAM = 21, 22, 23


class World:
    """The planning model, which the bound holds for: each structure has its class's pace."""

    def __init__(self, network: Network) -> None:
        self.network, self.stream = network, _PLANNING_STREAM
        self.recorded_years = self._uncertain_runs = 0
        states = network.states
        self.ratings = np.maximum(states.ratings, 0).astype(np.uint8)
        self.strides = STRIDES[states.layout].astype(np.uint16)
        self._set_chances(network.pace_classes[1])
        self._is_planning_model = True
        first, group = distinct(network.membership, network.nhs)
        self.group = group.astype(np.int32)
        renews = np.array([one.work_type == "reconstruction" for one in network.treatments])
        applies = states.applies[network.layout] & (renews | ~renews.any())
        worth = (network.project_cost * applies).max(axis=1)
        self.amounts = np.column_stack([network.area_m2, network.area_m2 * network.weight, worth])
        everywhere = network.measures[0].structures
        others = ((everywhere, NOT_GOOD), (network.nhs, NOT_GOOD), (network.nhs, POOR))
        below = np.arange(RATINGS) < np.array([[GOOD_FROM], [FAIR_FROM]])
        with np.errstate(invalid="ignore"):  # a network with nothing on the NHS has no such share
            self.counts = np.array(
                [
                    np.outer(own[first], below[kind]) / network.area_m2[own].sum()
                    for own, kind in (*network.measures, *map(Measure._make, others))
                ]
            )

    def _set_chances(self, paces: Floats) -> None:
        bad_chance, drops = self.network.decline.steps(paces)
        at_least = np.stack([drops[..., 1] + drops[..., 2], drops[..., 2]], axis=-1)
        self.bad_below = np.round(bad_chance * structure_futures.DRAWS).astype(np.uint32)
        self.fall_below = np.round(at_least * structure_futures.DRAWS).astype(np.uint32, order="C")

    def as_fitted(self, recorded_years: int) -> "World":
        """Each structure has its own pace, drawn from what is known of it, and unseen."""
        world = copy(self)
        world.stream, world.recorded_years = _OUTLOOK_STREAM, recorded_years
        world._is_planning_model = False
        world._set_chances(_PACES)
        return world

    def uncertain(self, runs: int) -> "World":
        """The same, with the whole network's pace spread evenly over its range among `runs`."""
        world = self.as_fitted(0)
        world.stream, world._uncertain_runs = _UNCERTAIN_STREAM, runs
        return world

    def pace_levels(self, run: int) -> np.ndarray:
        network = self.network
        if self._is_planning_model:
            return network.pace_classes[0]
        random = np.random.default_rng([network.seed, self.stream, run])
        position = np.log(true_paces(network, random) / _PACES[0])
        if self._uncertain_runs:
            score = NormalDist().inv_cdf((run + 0.5) / self._uncertain_runs)
            position += score * network.decline.shared.pace_uncertainty
        return np.clip(np.round(position / _PACE_STEP), 0, _PACE_LEVELS - 1)


def true_paces(network: Network, random: np.random.Generator) -> Floats:
    if not network.pace_spread.any():
        return network.pace
    shape = 1 / np.maximum(network.pace_spread, 1e-3) ** 2
    return np.maximum(network.pace * random.standard_gamma(shape) / shape, _PACES[0])


class StructureFutures:
    """`state` is (runs, structures)."""

    def __init__(self, world: World, runs: range) -> None:
        network = world.network
        self._world, self._states = world, network.states
        self.state = np.tile(network.state.astype(np.uint16), (len(runs), 1))
        self._pace = np.array([world.pace_levels(run) for run in runs]).astype(np.uint8)
        seeds = (np.random.SeedSequence([network.seed, world.stream, run, 1]) for run in runs)
        self._keys = np.column_stack([s.generate_state(network.horizon, np.uint64) for s in seeds])
        self._ratings: list[np.ndarray] = []
        self._survey()

    @cached_property
    def room_for_offers(self) -> Offers:
        size = self.state.size * int(np.diff(self._states.first_move).max()) + 1
        return Offers(*(np.empty(size, kind) for kind in ("i4", "u1", "f8", "f8")))

    def treated(self, items: np.ndarray, actions: np.ndarray) -> np.ndarray:
        state = self.state.copy()
        state.flat[items] = self._states.after[state.flat[items], actions]
        return state

    def live(self, year: int, items: np.ndarray, actions: np.ndarray) -> Floats:
        self.state = self.treated(items, actions)
        structure_futures.deteriorate(self._world, self._keys[year], self._pace, self.state)
        self._survey()
        network = self._world.network
        return network.discount[year + 1] * self._totals[..., 1].sum(1) @ network.condition_cost

    def _survey(self) -> None:
        world = self._world
        self._rating = np.empty(self.state.shape, np.uint8)
        self._totals = np.zeros((len(self.state), *world.counts.shape[1:], 3))
        structure_futures.survey(
            self._states.lowest, self.state, world.group, world.amounts, self._rating, self._totals
        )
        if len(self._ratings) < world.recorded_years:
            self._ratings.append(self._rating)

    def measures(self) -> Floats:
        shares = np.einsum("rgk,mgk->rm", self._totals[..., 0], self._world.counts)
        return np.column_stack([shares, self._totals[..., 2].sum(axis=1) @ _SHARE_OF_WORTH])

    def condition(self) -> np.ndarray:
        return self._rating

    def suits(self, items: np.ndarray, actions: np.ndarray) -> np.ndarray:
        return self._states.suits[self.state.flat[items], actions]

    def record(self) -> np.ndarray | None:
        """(runs, recorded years, structures): the lowest ratings."""
        return np.stack(self._ratings, axis=1) if self._ratings else None


_SHARE_OF_WORTH = np.maximum(np.arange(RATINGS) - WORTHLESS_AT, 0) / (RATINGS - 1 - WORTHLESS_AT)
