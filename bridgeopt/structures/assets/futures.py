"""Whole structures living through simulated futures."""

from copy import copy
from functools import cached_property
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from bridgeopt._kernels.structures import futures as kernel
from bridgeopt.budgeting.futures import Runs
from bridgeopt.budgeting.protocol import Offers
from bridgeopt.common.arrays import Floats, distinct, snapped
from bridgeopt.model.ratings import RATINGS
from bridgeopt.structures.network.network import COUNTED_BELOW, NOT_GOOD, POOR, Measure, Network
from bridgeopt.structures.solver.states import CHANGES, STRIDES, yearly_changes

# The futures' measures are the network's shares, its minimums, the cost of each need, and these.
ALL_NOT_GOOD, NHS_NOT_GOOD, NHS_POOR, ASSET_VALUE = range(-4, 0)
WORTHLESS_AT = 2  # the rating at which the asset value reaches 0
_SHARE_OF_WORTH = np.maximum(np.arange(RATINGS) - WORTHLESS_AT, 0) / (RATINGS - 1 - WORTHLESS_AT)
_FADINGS = np.array([0.0, 0.6, 0.85, 0.97])
_FEWEST_TO_FIT = 120
_JUDGING_STREAM, _OUTLOOK_STREAM, _UNCERTAIN_STREAM = 21, 22, 23
_DETAILED_ITEMS, _FEWEST_DETAILED = 1_500_000, 2


class StructureLog(NamedTuple):
    """The first two are of the detailed runs alone."""

    ratings: np.ndarray  # (runs, recorded years, structures): the lowest
    memories: np.ndarray  # (runs, recorded years, structures with needs)
    surprises: Floats  # (runs, years + 1, measures): each less what was expected a year before


class _Chances(NamedTuple):
    """By pace, in draws of the kernel. `ends_below` is by profile and state too."""

    bad_below: np.ndarray
    limits: np.ndarray
    ends_below: np.ndarray  # the chances of not being good, and of being poor, a year on


class World:
    """The model that the bound holds for. Only its `uncertain` form departs from that."""

    def __init__(self, network: Network) -> None:
        self.network, self.stream = network, _JUDGING_STREAM
        self.recorded_years = self.uncertain_runs = 0
        self.detailed_runs = max(_DETAILED_ITEMS // len(network), _FEWEST_DETAILED)
        states, memories = network.states, network.memories
        self.ratings = np.maximum(states.ratings, 0).astype(np.uint8)
        self.strides = STRIDES[states.layout].astype(np.uint16)
        self.older, self.profile = memories.older.astype("u2", "C"), memories.profile.astype("i4")
        self.chances = self.chances_at(network.levels.paces)
        self.needy = np.flatnonzero(network.need_cost.any(axis=1))
        self.carries = (memories.needs[:, None] >> np.arange(network.need_cost.shape[1]) & 1) > 0
        self.most_offers = int(network.is_allowed.sum())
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
                    np.outer(counted[first], np.eye(2)[kind]) / network.measured_m2[counted].sum()
                    for counted, kind in measures
                ]
            )
        self.first_need = len(network.measures) + len(network.minimums)
        self.width = self.first_need + network.need_cost.shape[1] - ALL_NOT_GOOD
        self.share_columns = np.r_[: len(network.measures), ALL_NOT_GOOD:ASSET_VALUE]

    def chances_at(self, paces: Floats, *, expects: bool = True) -> _Chances:
        network = self.network
        kinds, changes = yearly_changes(network.decline, paces, network.memories.slowing)
        falls, rises = changes[..., 1] + changes[..., 2], changes[..., 3]
        limits = np.stack([falls, changes[..., 2], 1 - rises], axis=-1)
        draws = (np.round(chance * kernel.DRAWS) for chance in (kinds[:, 1], limits))
        bad_below, below = (draw.astype(np.uint32, order="C") for draw in draws)
        ends_below = np.zeros((0, 0, 0, 2), np.float32)
        if expects:
            lands = np.arange(RATINGS)[:, None] + CHANGES
            holds = np.einsum("pskcrd,rdl->pskcrl", changes, lands[..., None] >= COUNTED_BELOW)
            # An absent component, rated -1, never brings a structure down.
            holds = np.pad(holds, ((0, 0),) * 4 + ((0, 1), (0, 0)), constant_values=1).astype("f4")
            ratings = network.states.ratings.T
            all_hold = np.prod(
                [holds[:, :, :, c, rating] for c, rating in enumerate(ratings)], axis=0
            )
            ends_below = (1 - np.einsum("pk,pskxl->psxl", kinds, all_hold)).astype("f4", order="C")
        return _Chances(bad_below, below.reshape(*below.shape[:3], -1), ends_below)

    def for_outlook(self, recorded_years: int) -> "World":
        """On random numbers of its own, with each structure's first years recorded."""
        world = copy(self)
        world.stream, world.recorded_years = _OUTLOOK_STREAM, recorded_years
        return world

    def uncertain(self, runs: int) -> "World":
        """With the network's pace spread evenly over its range among `runs`."""
        world = copy(self)
        world.stream, world.uncertain_runs, world.recorded_years = _UNCERTAIN_STREAM, runs, 0
        return world

    def levels(self, run: int) -> np.ndarray:
        levels = self.network.levels
        if not levels.is_hidden:
            return levels.level
        draws = np.random.default_rng([self.network.seed, self.stream, run]).random(
            len(levels.level)
        )
        return (levels.chance.cumsum(axis=1)[:, :-1] <= draws[:, None]).sum(axis=1)


class StructureFutures:
    """`state`, `memory` and `level` are (runs, structures)."""

    def __init__(self, world: World, runs: range) -> None:
        network = world.network
        self._world, self._states, self.year = world, network.states, 0
        self.state, self.memory = (
            np.tile(start.astype(np.uint16), (len(runs), 1))
            for start in (network.state, network.memory)
        )
        self.level = np.array([world.levels(run) for run in runs]).astype(np.uint8)
        self._chances, self._first_level = world.chances, np.zeros(len(runs), np.int32)
        if world.uncertain_runs:
            scores = [NormalDist().inv_cdf((run + 0.5) / world.uncertain_runs) for run in runs]
            factors = snapped(np.exp(np.array(scores) * network.decline.shared.pace_uncertainty))
            paces = np.outer(factors, network.levels.paces)
            self._chances = world.chances_at(paces.reshape(-1), expects=False)
            self._first_level = np.arange(len(runs), dtype=np.int32) * paces.shape[1]
        seeds = (np.random.SeedSequence([network.seed, world.stream, run, 1]) for run in runs)
        self._keys = np.column_stack([s.generate_state(network.years, np.uint64) for s in seeds])
        self._detailed = max(world.detailed_runs - runs.start, 0)
        self._ratings: list[np.ndarray] = []
        self._memories: list[np.ndarray] = []
        self._survey()
        self._surprises = [np.zeros((len(runs), world.width))]

    @cached_property
    def room_for_offers(self) -> Offers:
        size = len(self.state) * self._world.most_offers + 1
        return Offers(*(np.empty(size, kind) for kind in ("i4", "u1", "f8", "f8")))

    def live(self, year: int, items: np.ndarray, actions: np.ndarray) -> Floats:
        world, network, self.year = self._world, self._world.network, year + 1
        state, memory = self.state.reshape(-1), self.memory.reshape(-1)
        state[items] = after = self._states.after[state[items], actions]
        memory[items] = network.memories.after[memory[items], actions, self._states.is_poor[after]]
        expected = (
            np.zeros((len(self.state), *world.counts.shape[1:])) if world.recorded_years else None
        )
        kernel.deteriorate(
            world,
            self._chances,
            self._keys[year],
            self._first_level,
            self.level,
            self.state,
            self.memory,
            expected,
        )
        self._survey()
        if expected is not None:
            self._surprises.append(surprise := np.zeros(self._measures.shape))
            shares = self._measures[:, world.share_columns]
            surprise[:, world.share_columns] = shares - np.einsum(
                "rgk,mgk->rm", expected, world.counts
            )
        return network.discount[year + 1] * self._yearly_cost

    def _survey(self) -> None:
        world, network, runs = self._world, self._world.network, len(self.state)
        self._rating = np.empty(self.state.shape, np.uint8)
        totals = np.zeros((runs, world.counts.shape[1], RATINGS, 3))
        kernel.survey(
            self._states.lowest, self.state, world.group, world.amounts, self._rating, totals
        )
        below = totals[..., 0].cumsum(axis=2)[..., COUNTED_BELOW - 1]
        by_rating, memory = totals.sum(axis=1), self.memory[:, world.needy]
        needs = np.einsum("rsn,sn->rn", world.carries[memory], network.need_cost[world.needy])
        self._measures = np.zeros((runs, world.width))
        self._measures[:, world.share_columns] = np.einsum("rgk,mgk->rm", below, world.counts)
        self._measures[:, world.first_need : ALL_NOT_GOOD] = needs
        self._measures[:, ASSET_VALUE] = (by_rating[..., 2] * _SHARE_OF_WORTH).sum(axis=1)
        self._yearly_cost = (by_rating[..., 1] * network.condition_cost).sum(axis=1) + needs.sum(
            axis=1
        )
        if len(self._ratings) < world.recorded_years:
            self._ratings.append(self._rating[: self._detailed].copy())
            self._memories.append(memory[: self._detailed].copy())

    def measures(self) -> Floats:
        return self._measures

    def condition(self) -> np.ndarray:
        return self._rating

    def suits(self, items: np.ndarray, actions: np.ndarray) -> np.ndarray:
        return self._where(self._states.suits, items, actions)

    def holds(self, items: np.ndarray, actions: np.ndarray) -> np.ndarray:
        return self._where(self._states.holds, items, actions)

    def _where(self, usual: np.ndarray, items: np.ndarray, actions: np.ndarray) -> np.ndarray:
        at = self.state.reshape(-1)[items], actions
        clears = self._world.network.memories.clears[self.memory.reshape(-1)[items], actions]
        return np.where(clears, self._states.may_start(True)[at], usual[at])

    def record(self) -> StructureLog | None:
        if not self._ratings:
            return None
        return StructureLog(
            *(np.stack(log, axis=1) for log in (self._ratings, self._memories, self._surprises))
        )


def steadied(runs: Runs) -> Floats:
    """The measures with most of their noise taken out, and the same expected means.

    A *surprise* is a share less what was expected of it a year before, so it averages zero. Each
    run's departure from the mean share in year t is fitted, by least squares, as

        Σ over a few rates f of  b_f · Σ over u ≤ t of  f^(t − u) · surprise_u,

    and that is subtracted. The sums are control variates.
    """
    steady, years = runs.measures.copy(), np.arange(runs.measures.shape[1])
    if runs.records[0] is None or (len(steady) - 1) * len(years) < _FEWEST_TO_FIT:
        return steady
    surprises, ago = np.concatenate([one.surprises for one in runs.records]), years[:, None] - years
    fading = np.where(ago >= 0, _FADINGS[:, None, None] ** np.abs(ago), 0)
    for share in np.flatnonzero(np.nan_to_num(surprises).any(axis=(0, 1))):
        sums = np.einsum("fts,rs->rtf", fading, surprises[..., share])
        shares = steady[..., share]
        centered = (sums - sums.mean(axis=0)).reshape(-1, len(fading))
        shares -= (
            sums @ np.linalg.lstsq(centered, (shares - shares.mean(axis=0)).reshape(-1), 1e-6)[0]
        )
    return steady
