"""The classes that stand for a network, in the form that the recursion and the futures read."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bridgeopt.common.arrays import Floats, Integers, distinct
from bridgeopt.common.errors import require
from bridgeopt.structures.assets.charges import ProjectPrices
from bridgeopt.structures.assets.nodes import FIRST_NEED, PER_AREA, PLAIN, WEIGHT, Nodes
from bridgeopt.structures.network.network import Network, as_bits
from bridgeopt.structures.network.terms import Terms
from bridgeopt.structures.solver.recursion import LANES, Arrivals, Blocks, Classes
from bridgeopt.structures.solver.sheets import NONE, Sheets

# These mirror _kernels/structures/futures.pyx.
_MOST_CORNERS = 16
_STRUCTURE = np.dtype(
    [("allowed", "u8"), *((name, "i4") for name in ("kind", "need_set", "terms_row", "corners"))]
)
LayOut = Callable[[int, tuple[int, ...], tuple[tuple[int, int], ...]], Sheets]


class GainTables(NamedTuple):
    """What the kernel needs to find a structure's gains. Sets of treatments are bits."""

    is_poor: np.ndarray  # by state
    may_order: np.ndarray  # (states, clears a need)
    rank: np.ndarray  # see `Moves`
    leads: np.ndarray
    clears: np.ndarray  # by memory
    rest_years: np.ndarray
    memory_of: np.ndarray  # (need sets, memories): with only the needs that a class counts
    has_gains: np.ndarray  # (kinds × memories × is poor,)
    gains_at: np.ndarray  # (the same, treatments); see `Sheets`
    ready_at: np.ndarray
    structures: np.ndarray  # of _STRUCTURE; the rest are by structure too
    place: np.ndarray  # (structures, paces, corners): where each node's gains begin
    ready_place: np.ndarray
    mass: np.ndarray  # (structures, corners)
    blind_mass: np.ndarray  # (structures, paces, corners): times each pace's chance
    cost: Floats
    priced_share: Floats


class ClassModels:
    """A network as the classes of some `Nodes`. `lay_out` gives a kind's sheets."""

    def __init__(
        self,
        network: Network,
        terms: Terms,
        pricing: ProjectPrices,
        nodes: Nodes,
        arrivals: Arrivals,
        lay_out: LayOut,
    ) -> None:
        self._network, self._terms, self._nodes = network, terms, nodes
        self._kind = _kinds(network, nodes)
        self._class_needs = nodes.needs[nodes.node[:, 0, 0]]
        self._sheets = [
            self._lay_out(kind, arrivals, lay_out) for kind in range(self._kind.max() + 1)
        ]
        plain = nodes.point[:, PLAIN]
        first, group = distinct(network.membership[nodes.like], plain)
        # What one m² of a class adds to each measure's share, if it is not good or is poor.
        self.counts = np.zeros((len(plain), len(network.measures), 2))
        for number, (is_in, kind) in enumerate(network.measures):
            self.counts[:, number, kind] = (
                is_in[nodes.like] * plain / network.measured_m2[is_in].sum()
            )
        self.group_counts = self.counts[first]
        unit, fixed = np.transpose([(one.cost, one.fixed_cost) for one in network.treatments])
        self.classes = Classes(
            kind=self._kind,
            pace=network.levels.paces[nodes.level],
            yearly_cost=np.outer(nodes.point[:, WEIGHT], network.condition_cost),
            need_cost=nodes.point[:, FIRST_NEED:],
            unit_cost=unit + np.outer(nodes.point[:, PER_AREA], fixed),
            term=pricing.term[terms.row[nodes.like]],
            group=group,
        )
        self.blocks = Blocks(
            self._sheets,
            network.moves,
            network.memories,
            network.decline,
            self.classes,
            arrivals,
            network.years,
        )

    @cached_property
    def _kind_of_structure(self) -> Integers:
        return np.where(self._nodes.share.any(axis=1), self._kind[self._nodes.node[:, 0, 0]], NONE)

    def _lay_out(self, kind: int, arrivals: Arrivals, lay_out: LayOut) -> Sheets:
        network, members = self._network, np.flatnonzero(self._kind_of_structure == kind)
        is_own = self._kind[arrivals.class_] == kind
        # A committed structure does not arrive today, but the futures may ask about it.
        today = network.memories.with_needs_among(
            network.memory[members], self._class_needs[members]
        )
        memory = np.r_[arrivals.memory[is_own], today]
        is_poor = network.states.is_poor[np.r_[arrivals.state[is_own], network.state[members]]]
        starts = tuple((n % 2, n // 2) for n in np.unique(2 * memory + is_poor).tolist())
        allowed = tuple(np.flatnonzero(network.is_allowed[members].any(axis=0)).tolist())
        layout = network.layout[self._nodes.like[self._kind == kind][0]]
        return lay_out(int(layout), allowed, starts or ((0, 0),))

    @cached_property
    def mix(self) -> GainTables:
        network, nodes, sheets = self._network, self._nodes, self._sheets
        memories, states, treatments = network.memories, network.states, len(network.treatments)
        require(nodes.share.shape[1] <= _MOST_CORNERS, "needs: one structure has too many")
        gains_at = np.array([one.gains_at for one in sheets])
        ready_at = np.array([one.ready_at for one in sheets])
        every = np.arange(len(memories))
        need_sets, need_set = np.unique(self._class_needs, return_inverse=True)
        corners = np.arange(1, nodes.share.shape[1] + 1)
        structures = np.zeros(len(network), _STRUCTURE)
        structures["allowed"] = as_bits(network.is_allowed) * (self._kind_of_structure != NONE)
        structures["kind"] = np.maximum(self._kind_of_structure, 0)
        structures["need_set"] = need_set
        structures["terms_row"] = self._terms.row[nodes.like[nodes.node[:, 0, 0]]]
        structures["corners"] = ((nodes.share != 0) * corners).max(axis=1)
        mass = np.ascontiguousarray(nodes.share * network.mass[:, None], np.float32)
        typed = {
            "rank": network.moves.rank,
            "leads": network.moves.leads,
            "rest_years": memories.rest_years,
            "memory_of": [memories.with_needs_among(every, needs) for needs in need_sets.tolist()],
            "gains_at": gains_at.reshape(-1, treatments),
            "ready_at": ready_at.reshape(-1, *ready_at.shape[-2:]),
            "place": self.blocks.gains_at[nodes.node],
            "ready_place": self.blocks.ready_at[nodes.node],
        }
        return GainTables(
            is_poor=states.is_poor,
            may_order=np.column_stack(
                [as_bits(states.may_order(clears)) for clears in (False, True)]
            ),
            clears=as_bits(memories.clears),
            has_gains=as_bits(gains_at != NONE).reshape(-1),
            structures=structures,
            mass=mass,
            blind_mass=np.ascontiguousarray(mass[:, None] * nodes.chance[..., None], np.float32),
            cost=network.project_cost,
            priced_share=network.priced_share,
            **{name: np.ascontiguousarray(values, np.int32) for name, values in typed.items()},
        )


def _kinds(network: Network, nodes: Nodes) -> Integers:
    """Classes share sheets by layout, needs and treatments. Too few to fill a block join others."""
    layout, has_needs = network.layout[nodes.like], nodes.needs > 0
    keys = [nodes.needs.copy(), distinct(as_bits(network.is_allowed[nodes.like]))[1] + 1]
    for key, fewest in zip(reversed(keys), (1.5 * LANES, LANES / 4), strict=True):
        kind = distinct(layout, has_needs, *keys)[1]
        key[np.bincount(kind)[kind] < fewest] = 0
    return distinct(layout, has_needs, *keys)[1]
