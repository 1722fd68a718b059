"""Whole structures living through simulated futures."""

from copy import copy
from functools import cached_property
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from bridgeopt._arrays import distinct
from bridgeopt._kernels import structure_futures
from bridgeopt.budgeting.futures import Runs
from bridgeopt.budgeting.protocol import Offers
from bridgeopt.model.distributions import Floats
from bridgeopt.model.ratings import RATINGS
from bridgeopt.program.network import COUNTED_BELOW, NOT_GOOD, POOR, Measure, Network
from bridgeopt.structure.states import STRIDES

# After the network's own measures, the futures record these.
ALL_NOT_GOOD, NHS_NOT_GOOD, NHS_POOR, ASSET_VALUE = range(-4, 0)
WORTHLESS_AT = 2  # the rating at which the asset value reaches 0
_SHARE_OF_WORTH = np.maximum(np.arange(RATINGS) - WORTHLESS_AT, 0) / (RATINGS - 1 - WORTHLESS_AT)
_MEMORIES = np.array([0.0, 0.6, 0.85, 0.97])
_FEWEST_TO_FIT = 120
_PACE_STEP, _PACE_LEVELS = 0.05, 160
_PACES = np.exp(_PACE_STEP * (np.arange(_PACE_LEVELS) - 100))
_PLANNING_STREAM, _OUTLOOK_STREAM, _UNCERTAIN_STREAM = 21, 22, 23


class Record(NamedTuple):
    ratings: np.ndarray  # (runs, recorded years, structures): the lowest
    surprises: Floats  # (runs, years + 1, shares): each less what was expected a year before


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
        self.amounts = np.column_stack(
            [network.measured_m2, network.area_m2 * network.weight, worth]
        )
        everywhere = network.measures[0].structures
        others = ((everywhere, NOT_GOOD), (network.nhs, NOT_GOOD), (network.nhs, POOR))
        measures = (*network.measures, *map(Measure._make, others))
        with np.errstate(invalid="ignore"):  # a network with nothing on the NHS has no such share
            self.counts = np.array(
                [
                    np.outer(own[first], np.eye(2)[kind]) / network.measured_m2[own].sum()
                    for own, kind in measures
                ]
            )

    def _set_chances(self, paces: Floats) -> None:
        bad_chance, drops = self.network.decline.steps(paces)
        at_least = np.stack([drops[..., 1] + drops[..., 2], drops[..., 2]], axis=-1)
        self.bad_below = np.round(bad_chance * structure_futures.DRAWS).astype(np.uint32)
        self.fall_below = np.round(at_least * structure_futures.DRAWS).astype(np.uint32, order="C")
        lands = np.arange(RATINGS)[:, None] - np.arange(drops.shape[-1])
        holds = np.einsum("pkcrd,rdl->pkcrl", drops, lands[..., None] >= COUNTED_BELOW)
        # An absent component, rated -1, never brings a structure down.
        holds = np.pad(holds, ((0, 0),) * 3 + ((0, 1), (0, 0)), constant_values=1).astype("f4")
        ratings = self.network.states.ratings.T
        all_hold = np.prod([holds[:, :, c, own] for c, own in enumerate(ratings)], axis=0)
        kinds = np.column_stack([1 - bad_chance, bad_chance])
        self.ends_below = (1 - np.einsum("pk,pksl->psl", kinds, all_hold)).astype("f4", order="C")

    def as_fitted(self, recorded_years: int) -> "World":
        """Each structure has its own pace, drawn from what is known of it, and unseen."""
        world = copy(self)
        world.stream, world.recorded_years = _OUTLOOK_STREAM, recorded_years
        world._is_planning_model = False
        world._set_chances(_PACES)
        return world

    def uncertain(self, runs: int) -> "World":
        """A fitted world, with the network's pace spread evenly over its range among `runs`."""
        world = copy(self)
        world.stream, world._uncertain_runs, world.recorded_years = _UNCERTAIN_STREAM, runs, 0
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
        self._surprises = [0 * self._shares]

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
        world, network = self._world, self._world.network
        expected = np.zeros((len(self.state), *world.counts.shape[1:]))
        structure_futures.deteriorate(world, self._keys[year], self._pace, self.state, expected)
        self._survey()
        self._surprises.append(self._shares - np.einsum("rgk,mgk->rm", expected, world.counts))
        return network.discount[year + 1] * self._totals[..., 1].sum(1) @ network.condition_cost

    def _survey(self) -> None:
        world = self._world
        self._rating = np.empty(self.state.shape, np.uint8)
        self._totals = np.zeros((len(self.state), world.counts.shape[1], RATINGS, 3))
        structure_futures.survey(
            self._states.lowest, self.state, world.group, world.amounts, self._rating, self._totals
        )
        below = self._totals[..., 0].cumsum(axis=2)[..., COUNTED_BELOW - 1]
        self._shares = np.einsum("rgk,mgk->rm", below, world.counts)
        if len(self._ratings) < world.recorded_years:
            self._ratings.append(self._rating)

    def measures(self) -> Floats:
        return np.column_stack([self._shares, self._totals[..., 2].sum(axis=1) @ _SHARE_OF_WORTH])

    def condition(self) -> np.ndarray:
        return self._rating

    def suits(self, items: np.ndarray, actions: np.ndarray) -> np.ndarray:
        return self._states.suits[self.state.flat[items], actions]

    def record(self) -> Record:
        ratings = np.stack(self._ratings or [self._rating], axis=1)[:, : len(self._ratings)]
        return Record(ratings, np.stack(self._surprises, axis=1))


def steadied(runs: Runs) -> Floats:
    """The measures with most of their noise taken out, and the same expected means.

    Surprises average zero, and explain most of how a run differs from the others. So fading sums
    of them are fitted to each share, and subtracted: they are control variates.
    """
    surprises = np.concatenate([record.surprises for record in runs.records])
    steady, years = runs.measures.copy(), np.arange(surprises.shape[1])
    if (len(steady) - 1) * len(years) < _FEWEST_TO_FIT:
        return steady
    ago = years[:, None] - years
    fading = np.where(ago >= 0, _MEMORIES[:, None, None] ** np.abs(ago), 0)
    for share in np.flatnonzero(~np.isnan(surprises[0, 0])):
        sums = np.einsum("fts,rs->rtf", fading, surprises[..., share])
        own = steady[..., share]
        centered = (sums - sums.mean(axis=0)).reshape(-1, len(fading))
        own -= sums @ np.linalg.lstsq(centered, (own - own.mean(axis=0)).reshape(-1), 1e-6)[0]
    return steady
