"""The few classes that are solved in place of many unlike structures.

For each m² at the usual costs, any policy's cost is linear in a structure's *point*: its weight
over its cost factor, 1 / area, and its measured area. The value is the least of those costs, so it
is concave in the point. A mix of *nodes* whose mean is the point therefore has a lower value, and
the bound stays true.
"""

from typing import NamedTuple

import numpy as np

from bridgeopt._arrays import Integers, distinct
from bridgeopt.model.distributions import Floats
from bridgeopt.program.network import Network
from bridgeopt.program.terms import Terms
from bridgeopt.structure.states import SIZES

_NODES, _MOST_NODES = np.array([9, 5, 3]), np.array([14, 8, 4])  # for a network of one kind
_ROUGH_CLASSES, _FEW = 14, 0.03
_BRIDGE_STATES = 1000
_NEGLIGIBLE_RANGE = 0.004  # a lower coordinate never raises the value, so this much is rounded down


class Nodes(NamedTuple):
    like: Integers  # by class: a structure that has its layout, pace, terms and measures
    point: Floats  # (classes, 3)
    node: Integers  # (structures, nodes): classes
    share: Floats  # (structures, nodes)


class _Points:
    def __init__(self, network: Network) -> None:
        unit, fixed = np.transpose([(one.cost, one.fixed_cost) for one in network.treatments])
        self.mass = network.area_m2 * network.cost_factor
        plain = network.measured_m2 / self.mass
        if len(network.measures) == 1:  # no price is on plain area, so its mean will do
            plain = np.full(len(network), network.measured_m2.sum() / self.mass.sum())
        weight = network.weight / network.cost_factor
        self.raw = np.column_stack([weight, fixed.any() / network.area_m2, plain])
        # On these scales, equal distances change the value about equally.
        floor = [max(weight.mean(), 1e-9) / 20, max(unit.sum(), 1) / max(fixed.sum(), 1), 0]
        self.floor = np.array(floor)
        self.scaled = np.log(self.raw + self.floor)


def _members(group: Integers) -> list[Integers]:
    order = np.argsort(group, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(group[order])) + 1)


def enclosing_nodes(network: Network, terms: Terms) -> Nodes:
    """A grid for each kind of structure, finer where it has more area and fewer states."""
    points, pace = _Points(network), network.pace_classes[0]
    node, share = np.zeros((len(network), 4), np.int64), np.zeros((len(network), 4))
    like: list[int] = []
    found = []
    for own in _members(distinct(terms.row, pace, network.membership)[1]):
        worth = points.mass[own].sum() / points.mass.sum() / SIZES[network.layout[own[0]]]
        counts = np.clip(np.round(_NODES * (worth * _BRIDGE_STATES) ** 0.25), 2, _MOST_NODES)
        axes = [_axis(points, own, axis, int(count)) for axis, count in enumerate(counts)]
        corners, numbers, shares = _simplices(points.raw[own], axes)
        if len(own) < 20 * len(corners):
            first, number = distinct(*points.raw[own].T)
            if len(first) <= len(corners):
                corners, numbers = points.raw[own[first]], number[:, None]
                shares = np.broadcast_to(np.eye(4)[0], shares.shape)
        node[own], share[own] = len(like) + numbers, shares
        like += [own[0]] * len(corners)
        found.append(corners)
    is_used = share.any(axis=0)
    return Nodes(np.array(like), np.vstack(found), node[:, is_used], share[:, is_used])


def _axis(points: _Points, own: Integers, axis: int, count: int) -> Floats:
    """Nodes as dense as the cube root of the area, which evens out the error between them."""
    raw, scaled = points.raw[own, axis], points.scaled[own, axis]
    if np.ptp(scaled) < _NEGLIGIBLE_RANGE:
        return raw.min(keepdims=True)
    if len(np.unique(raw[:50])) <= count and len(values := np.unique(raw)) <= count:
        return values
    area, edges = np.histogram(scaled, 32, weights=points.mass[own])
    length = np.r_[0, np.cbrt(area + area.sum() * 1e-6).cumsum()]
    inner = np.interp(np.linspace(0, length[-1], count)[1:-1], length, edges)
    return np.r_[raw.min(), np.exp(inner) - points.floor[axis], raw.max()]


def _simplices(points: Floats, axes: list[Floats]) -> tuple[Floats, Integers, Floats]:
    """The grid's corners in use; and for each point the four around it, with their shares.

    Each cell is cut along its rising diagonal (Kuhn's triangulation). Weight and fixed cost that
    rise together change the policy least, so that is the flattest direction.
    """
    sizes = [len(nodes) for nodes in axes]
    position = np.column_stack(
        [
            np.interp(x, nodes, np.arange(len(nodes)))
            for x, nodes in zip(points.T, axes, strict=True)
        ]
    )
    below = position.astype(np.int64)
    turn = np.argsort(below - position, axis=1, kind="stable")
    way = np.take_along_axis(position - below, turn, axis=1)
    shares = -np.diff(way, axis=1, prepend=1, append=0)
    strides = np.array([sizes[1] * sizes[2], sizes[2], 1])
    corner = np.column_stack([below @ strides, strides[turn] * (way > 0)]).cumsum(axis=1)
    used = np.flatnonzero(np.bincount(corner.reshape(-1)))
    at = np.unravel_index(used, sizes)
    corners = np.column_stack([nodes[index] for nodes, index in zip(axes, at, strict=True)])
    return corners, np.searchsorted(used, corner), shares


def rough_nodes(network: Network, terms: Terms) -> Nodes:
    """A handful of classes at their members' mean points. They give no bound, only good prices."""
    points, pace = _Points(network), network.pace_classes[0]
    kind = distinct(network.layout, *network.payers.T)[1]
    is_large = (terms.spans.max(axis=1) > 2)[terms.row]
    is_barred = (terms.payers[terms.row] != network.payers).any(axis=1)
    group = distinct(kind, np.where(is_large, -1, pace), is_barred, network.membership)[1]
    urgency, node = points.scaled[:, 0] - points.scaled[:, 1], np.zeros(len(network), np.int64)
    # A few structures with all four components would take most of the time, so they are left out.
    is_counted = SIZES[network.layout] <= _BRIDGE_STATES
    is_counted |= points.mass[~is_counted].sum() > _FEW * points.mass.sum()
    like: list[int] = []
    for own in (own for own in _members(group) if is_counted[own[0]]):
        worth = points.mass[own].sum() / points.mass.sum()
        cheapness = np.sqrt(_BRIDGE_STATES / SIZES[network.layout[own[0]]])
        count = max(round(_ROUGH_CLASSES * worth * cheapness), 1)
        own = own[np.argsort(urgency[own], kind="stable")]
        before = points.mass[own].cumsum() - points.mass[own]
        for part in _members((before / points.mass[own].sum() * count).astype(int)):
            node[own[part]] = len(like)
            by_size = own[part][np.argsort(points.mass[own[part]], kind="stable")]
            passed = points.mass[by_size].cumsum()
            like.append(by_size[np.searchsorted(passed, passed[-1] / 2)])
    mass = points.mass * is_counted
    totals = np.column_stack([np.bincount(node, mass * x) for x in points.raw.T])
    means = totals / np.bincount(node, mass)[:, None]
    return Nodes(np.array(like), means, node[:, None], is_counted[:, None].astype(float))


def untreated_nodes(network: Network) -> Nodes:
    """With no work the value is in proportion to the weight, so a weight of 1 serves all."""
    like, node = distinct(network.layout, network.pace_classes[0])
    share = network.weight / network.cost_factor
    return Nodes(like, np.tile([1.0, 0, 0], (len(like), 1)), node[:, None], share[:, None])
