"""An agency's structures, arranged for any budget."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bridgeopt.budgeting.problem import Pairs
from bridgeopt.common.arrays import Floats, Integers, Mask, snapped
from bridgeopt.model.inventory.structures import Structures
from bridgeopt.model.ratings import FAIR_FROM, GOOD_FROM
from bridgeopt.model.structure.components import StructureDecline
from bridgeopt.model.structure.funding import MINIMUM_YEARS
from bridgeopt.model.structure.needs import Needs
from bridgeopt.model.structure.treatments import Treatment
from bridgeopt.structures.solver.memory import Memories
from bridgeopt.structures.solver.sheets import Moves
from bridgeopt.structures.solver.states import StructureStates

_SEEN_EDGES = np.array([1 / 1.2, 1.2])  # of the mean pace: slow, usual and fast
_HIDDEN_SCORES = np.array([-1.2, -0.3, 0.5, 1.3])  # in standard deviations of the logarithm
NOT_GOOD, POOR = range(2)
COUNTED_BELOW = np.array([GOOD_FROM, FAIR_FROM])  # the rating, for each of those
LEAST_WEIGHT, MOST_WEIGHT = 0.5, 4.0
USUAL_TRAFFIC, DOUBLING_DETOUR_KM, LONGEST_DETOUR_KM = 20_000, 10, 50


class PaceLevels(NamedTuple):
    """`chance` is (structures, levels). `level` is each one's, or one drawn evenly by its chances.

    Where levels are hidden, decisions know only the chances. The bound takes each structure's level
    as known, which can only lower it.
    """

    paces: Floats
    chance: Floats
    level: Integers
    is_hidden: bool


def pace_levels(mean: Floats, spread: Floats, area_m2: Floats) -> PaceLevels:
    """For gamma-distributed paces. The levels keep the network's mean and variance of them."""
    mean, spread = snapped(mean), snapped(spread)
    usual = float(snapped(np.average(mean, weights=area_m2)))
    variance = np.average((mean - usual) ** 2 + (mean * spread) ** 2, weights=area_m2)
    if spread.any():
        from scipy.special import gammainc

        width = np.sqrt(np.log1p(variance / usual**2))
        edges = np.r_[0, usual * np.exp(width * (_HIDDEN_SCORES - width / 2)), np.inf]
        shape = np.maximum(spread, 1e-3)[:, None] ** -2
        scaled = edges * shape / mean[:, None]
        chance, part = (np.diff(gammainc(shape + more, scaled)) for more in (0, 1))
    else:
        part = chance = np.eye(len(_SEEN_EDGES) + 1)[np.searchsorted(_SEEN_EDGES, mean / usual)]
    area = area_m2 @ chance
    paces = np.where(area > 0, (area_m2 * mean) @ part / np.maximum(area, 1e-300), usual)
    if (between := np.average((paces - usual) ** 2, weights=area)) > 1e-12:
        paces = np.maximum(usual + (paces - usual) * np.sqrt(variance / between), paces / 2)
    chance = np.round(chance * 2**20) / 2**20
    evenly = np.arange(len(mean))[:, None] * 0.6180339887498949 % 1
    level = np.minimum((chance.cumsum(axis=1) <= evenly).sum(axis=1), len(paces) - 1)
    return PaceLevels(snapped(paces, 16), chance, level, bool(spread.any()))


class Measure(NamedTuple):
    """The share of some structures' area that is NOT_GOOD, or that is POOR."""

    structures: Mask
    kind: int


class MinimumWork(NamedTuple):
    """The work that a minimum is for, and the `share` of all spending that it must get."""

    structures: Mask
    treatments: Mask
    share: float


@dataclass(frozen=True, eq=False)
class Network:
    """Arrays are by structure, from the busiest down and then by id; `order` gives each one's row.

    `measures` are the whole network's poor share, and then each target's. By structure and
    treatment, `payers` has a bit for each fund that may pay, and `is_for` says that the treatment's
    `for` selects it. `needs` counts structures by their rows.
    """

    order: Integers
    moves: Moves
    memories: Memories
    decline: StructureDecline
    treatments: tuple[Treatment, ...]
    condition_cost: Floats  # by rating
    discount: Floats
    horizon: int
    state: Integers
    memory: Integers
    last_treatment: Integers
    years_since_work: Integers
    area_m2: Floats
    measured_m2: Floats  # the area that shares count, which is nearly always the same
    cost_factor: Floats
    weight: Floats
    pace: Floats
    levels: PaceLevels
    nhs: Mask
    needs: Needs
    need_cost: Floats  # (structures, needs): dollars a year
    measures: tuple[Measure, ...]
    minimums: tuple[MinimumWork, ...]
    payers: np.ndarray
    is_for: Mask
    pairs: Pairs | None
    seed: int

    def __len__(self) -> int:
        return len(self.order)

    @property
    def years(self) -> int:
        return len(self.discount) - 1

    @property
    def states(self) -> StructureStates:
        return self.moves.states

    @cached_property
    def layout(self) -> Integers:
        return self.states.layout[self.state]

    @cached_property
    def carried(self) -> Integers:
        """A bit for each need that the structure carries today."""
        return self.memories.needs[self.memory]

    @cached_property
    def project_cost(self) -> Floats:
        """(structures, treatments)."""
        costs = np.column_stack([one.project_cost(self.area_m2) for one in self.treatments])
        return costs * self.cost_factor[:, None]

    @cached_property
    def priced_share(self) -> Floats:
        """The least share of its cost that a project may come to: the bound takes it at that."""
        share = np.ones(len(self))
        if self.pairs is not None:
            share[self.pairs.assets] = 1 - self.pairs.saving
        return share

    @cached_property
    def mass(self) -> Floats:
        """The area that would cost as much at the usual costs."""
        return self.area_m2 * self.cost_factor * self.priced_share

    @cached_property
    def is_allowed(self) -> Mask:
        """(structures, treatments): the work that could ever suit it."""
        states = self.states
        is_useful = np.array(
            [states.suits[states.of_layout(n)].any(0) for n in range(len(states.applies))]
        )
        clears = self.memories.clears[self.memory] & states.applies[self.layout]
        return self.is_for & (is_useful[self.layout] | clears)

    @cached_property
    def membership(self) -> Integers:
        """A bit for each measure that counts the structure."""
        return as_bits(np.column_stack([one.structures for one in self.measures])).astype(np.int64)

    @cached_property
    def minimum_bits(self) -> Integers:
        """A bit for each minimum that selects the structure."""
        bits = np.zeros(len(self), np.int64)
        for bit, one in enumerate(self.minimums):
            bits |= one.structures << bit
        return bits


def as_bits(flags: Mask) -> np.ndarray:
    """The last axis as the bits of one number."""
    return flags.astype(np.uint64) @ (np.uint64(1) << np.arange(flags.shape[-1], dtype=np.uint64))


def tie_order(structures: Structures) -> Integers:
    by_name = np.lexsort((structures.state.astype(str), structures.id.astype(str)))
    return by_name[np.argsort(-np.nan_to_num(structures.traffic[by_name]), kind="stable")]


def traffic_weights(traffic: Floats, detour_km: Floats) -> Floats:
    """An assumption. It uses no average of the network, so a selection changes no weight."""
    detour = np.minimum(np.nan_to_num(detour_km), LONGEST_DETOUR_KM)
    users = traffic * (1 + detour / DOUBLING_DETOUR_KM)
    weight = np.minimum(LEAST_WEIGHT + np.sqrt(users / USUAL_TRAFFIC), MOST_WEIGHT)
    return np.nan_to_num(weight, nan=1.0)


def minimum_years(network: Network) -> int:
    return min(MINIMUM_YEARS, network.horizon)
