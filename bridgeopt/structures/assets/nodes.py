"""The few classes that are solved in place of many unlike structures.

For each m² at the usual costs, a structure's *point* is its weight, 1 / area, its measured area and
the yearly cost of each of its needs. budgeting/interpolation.py says why a mix of nodes that
enclose the point keeps the bound true.
"""

from typing import NamedTuple

import numpy as np

from bridgeopt.budgeting.interpolation import enclose
from bridgeopt.common.arrays import Floats, Integers, Mask, distinct, snapped
from bridgeopt.structures.network.network import Network, as_bits
from bridgeopt.structures.network.terms import Terms
from bridgeopt.structures.solver.states import SIZES

WEIGHT, PER_AREA, PLAIN, FIRST_NEED = range(4)  # the axes of a point
_NODES = np.array([14, 6, 3, 8])  # for a network of one kind
_MOST_NODES = np.array([18, 10, 4, 10])
_WIDEST_RATIOS = np.array([3.5, 2, 100, 6])  # between nodes, however little area they serve
_ROUGH_CLASSES, _FEW, _SMALL_GROUP = 14, 0.03, 0.03
_BRIDGE_STATES = 1000
_SLIGHT_NEED = 0.01  # a year, of the cost of clearing it


class Nodes(NamedTuple):
    """Classes, and each structure's mix of them. A structure with no share is left out."""

    like: Integers  # by class: a structure that has its layout, terms and measures
    level: Integers  # by class: its pace's
    needs: Integers  # by class: those that it starts with
    point: Floats  # (classes, axes)
    node: Integers  # (structures, paces, corners): classes
    share: Floats  # (structures, corners)
    chance: Floats  # (structures, paces), where there is one pace unless they are hidden


class _Points:
    def __init__(self, network: Network) -> None:
        unit, fixed = np.transpose([(one.cost, one.fixed_cost) for one in network.treatments])
        self.mass = mass = network.mass
        plain = network.measured_m2 / mass
        if len(network.measures) == 1:  # no price is on plain area, so its mean will do
            plain = np.full(len(network), network.measured_m2.sum() / mass.sum())
        weight, needs = network.weight * network.area_m2 / mass, network.need_cost / mass[:, None]
        self.raw = np.column_stack([weight, fixed.any() / network.area_m2, plain, needs])
        # With these added, equal ratios change the value about equally.
        floors = [max(weight.mean(), 1e-9) / 20, max(unit.sum(), 1) / max(fixed.sum(), 1), 1e-9]
        clears = network.memories.clears
        for need in range(needs.shape[1]):
            alone = clears[network.memories.needs >> need & 1 > 0].all(axis=0)
            cheapest = np.min(
                (unit + fixed / np.median(network.area_m2))[alone], initial=unit.max()
            )
            floors.append(_SLIGHT_NEED * max(cheapest, 1))
        self.floors = snapped(floors)


def _members(group: Integers) -> list[Integers]:
    order = np.argsort(group, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(group[order])) + 1)


def enclosing_nodes(network: Network, terms: Terms, among: Mask | None = None) -> Nodes:
    """A grid for each kind of structure, finer where it has more area and fewer states."""
    points, levels = _Points(network), network.levels
    axes = np.minimum(np.arange(points.raw.shape[1]), FIRST_NEED)
    node = np.zeros((len(network), len(axes) + 1), np.int64)
    like: list[int] = []
    share, found = np.zeros(node.shape), []
    rows = np.arange(len(network)) if among is None else np.flatnonzero(among)
    keys = (terms.row, levels.level * (not levels.is_hidden), network.membership, network.carried)
    for group_rows in (
        rows[members] for members in _members(distinct(*(key[rows] for key in keys))[1])
    ):
        worth = (
            points.mass[group_rows].sum() / points.mass.sum() / SIZES[network.layout[group_rows[0]]]
        )
        raised = points.raw[group_rows] + points.floors
        wide = 1 + np.ceil(
            snapped(np.log(raised.max(0) / raised.min(0)) / np.log(_WIDEST_RATIOS[axes]))
        )
        counts = np.round(snapped(_NODES[axes] * (worth * _BRIDGE_STATES) ** 0.25))
        counts = np.clip(np.maximum(counts, wide), 2, _MOST_NODES[axes]).astype(int)
        mix = enclose(
            points.raw[group_rows], points.floors, points.mass[group_rows], counts.tolist()
        )
        corners = mix.node.shape[1]
        node[group_rows] = (
            len(like) + mix.node[:, np.minimum(np.arange(node.shape[1]), corners - 1)]
        )
        share[group_rows, :corners] = mix.share
        like += [group_rows[0]] * len(mix.nodes)
        found.append(mix.nodes)
    is_used = share.any(axis=0)
    return _by_pace(network, np.array(like), np.vstack(found), node[:, is_used], share[:, is_used])


def _by_pace(
    network: Network, like: Integers, point: Floats, node: Integers, share: Floats
) -> Nodes:
    """Where paces are hidden, each node is solved at each of them."""
    levels, needs = network.levels, network.carried[like]
    if not levels.is_hidden:
        certain = np.ones((len(network), 1))
        return Nodes(like, levels.level[like], needs, point, node[:, None], share, certain)
    count, by_class = len(levels.paces), np.arange(len(like)).repeat(len(levels.paces))
    node = node[:, None] * count + np.arange(count)[:, None]
    level = np.arange(len(by_class)) % count
    return Nodes(
        like[by_class], level, needs[by_class], point[by_class], node, share, levels.chance
    )


def rough_nodes(network: Network, terms: Terms) -> Nodes:
    """A handful of classes at their members' mean points. They give no bound, only good prices."""
    points = _Points(network)
    mass, scaled = points.mass, snapped(np.log(points.raw + points.floors))
    # A few structures with all four components would take most of the time, so they are left out.
    is_counted = SIZES[network.layout] <= _BRIDGE_STATES
    is_counted |= mass[~is_counted].sum() > _FEW * mass.sum()
    group, needs = _rough_groups(network, terms, _pressing_needs(network, points))
    urgency = scaled[:, WEIGHT] - scaled[:, PER_AREA]
    urgency = np.where(needs, points.raw[:, FIRST_NEED:].sum(axis=1), urgency)
    node = np.zeros(len(network), np.int64)
    like: list[int] = []
    for members in (members for members in _members(group) if is_counted[members[0]]):
        cheapness = np.sqrt(_BRIDGE_STATES / SIZES[network.layout[members[0]]])
        count = round(_ROUGH_CLASSES * mass[members].sum() / mass.sum() * cheapness)
        members = members[np.argsort(urgency[members], kind="stable")]
        before = (mass[members].cumsum() - mass[members]) / mass[members].sum()
        for part in _members((before * max(count, 3 if needs[members[0]] else 1)).astype(int)):
            node[members[part]] = len(like)
            like.append(_typical(members[part], mass, terms.row))
    mass = mass * is_counted
    totals = np.column_stack([np.bincount(node, mass * x) for x in points.raw.T])
    first, means = np.array(like), totals / np.bincount(node, mass)[:, None]
    level, share = network.levels.level[first], is_counted[:, None].astype(float)
    return Nodes(
        first, level, needs[first], means, node[:, None, None], share, np.ones(share.shape)
    )


def _pressing_needs(network: Network, points: _Points) -> Integers:
    """Each structure's dearest need, as a bit, unless that is slight."""
    urgency = np.column_stack([np.ones(len(network)), (points.raw / points.floors)[:, FIRST_NEED:]])
    return 1 << urgency.argmax(axis=1) >> 1


def _rough_groups(network: Network, terms: Terms, needs: Integers) -> tuple[Integers, Integers]:
    """Each structure's group, and the needs that count. Small groups give up their finer keys."""
    payers = terms.payers[terms.row]
    is_barred = ((payers > 0) != (network.payers * network.is_allowed > 0)).any(axis=1)
    funds = np.bitwise_or.reduce(network.payers, axis=1)
    kept = (network.layout, funds, is_barred, network.membership, network.minimum_bits)
    is_large = (terms.spans.max(axis=1) > 2)[terms.row]
    finer = [needs.copy(), is_large * 1, distinct(as_bits(network.is_allowed))[1] + 1]
    finer.append(network.levels.level + 1)
    for count in range(len(finer), 0, -1):
        group = distinct(*kept, *finer)[1]
        is_small = np.bincount(group, network.mass) < _SMALL_GROUP * network.mass.sum()
        finer[count - 1][is_small[group]] = 0
    return distinct(*kept, *finer)[1], finer[0]


def _typical(members: Integers, mass: Floats, row: Integers) -> int:
    """One with the terms that most of their area has."""
    usual = members[row[members] == np.bincount(row[members], mass[members]).argmax()]
    return int(usual[mass[usual].argmax()])


def closer_nodes(network: Network, terms: Terms, rough: Nodes, among: Mask) -> Nodes:
    """Enclosing nodes for some structures, and the rough ones for the rest."""
    close = enclosing_nodes(network, terms, among)
    by_class = [np.concatenate(pair) for pair in zip(close[:4], rough[:4], strict=True)]
    node = np.where(among[:, None, None], close.node, len(close.like) + rough.node)
    share = close.share.copy()
    share[~among, 0] = rough.share[~among, 0]
    return Nodes._make([*by_class, node, share, close.chance])


def untreated_nodes(network: Network) -> Nodes:
    """With no later work the value is linear in the point, so one node for each axis serves all."""
    raw, levels = _Points(network).raw, network.levels
    first, group = distinct(network.layout, levels.level * (not levels.is_hidden), network.carried)
    axes = np.r_[WEIGHT, FIRST_NEED : raw.shape[1]]
    is_needed = np.column_stack([np.ones(len(first), bool), raw[first, FIRST_NEED:] > 0])
    owner, axis = np.nonzero(is_needed)
    number = (is_needed.cumsum() - 1).reshape(is_needed.shape)
    point = np.eye(raw.shape[1])[axes[axis]]
    return _by_pace(network, first[owner], point, number[group], raw[:, axes])
