"""A few *nodes* that are solved in place of many unlike assets.

Any policy's cost is linear in an asset's *point*, such as its weight and its fixed cost for each
m². The value is the least of those costs, so it is concave in the point. A mix of nodes whose mean
is the point therefore has a lower value, and the bound stays true.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bridgeopt.common.arrays import Floats, Integers, distinct, snapped

_NEGLIGIBLE_RANGE = 0.004  # a lower coordinate never raises the value, so this much is rounded down


class Mix(NamedTuple):
    nodes: Floats  # (nodes, axes)
    node: Integers  # (assets, corners)
    share: Floats  # (assets, corners); those that are not 0 come first


def enclose(points: Floats, floors: Floats, mass: Floats, counts: Sequence[int]) -> Mix:
    """Nodes on a grid of at most `counts` a side, or the points themselves if those are fewer.

    Along each axis, equal ratios of coordinate + floor should change the value about equally.
    """
    axes = [_axis(*axis, mass) for axis in zip(points.T, floors, counts, strict=True)]
    mix = _simplices(points, axes)
    if len(points) < 20 * len(mix.nodes):
        first, number = distinct(*points.T)
        if len(first) <= len(mix.nodes):
            return Mix(points[first], number[:, None], np.ones((len(points), 1)))
    return mix


def _axis(values: Floats, floor: float, count: int, mass: Floats) -> Floats:
    """Nodes as dense as the cube root of the mass, which evens out the error between them."""
    lowest, highest = values.min(), values.max()
    if highest + floor <= (lowest + floor) * (1 + _NEGLIGIBLE_RANGE):
        return np.array([lowest])
    if len(np.unique(values[:50])) <= count and len(few := np.unique(values)) <= count:
        return few
    mass, edges = np.histogram(snapped(np.log(values + floor)), 32, weights=mass)
    length = np.r_[0, np.cbrt(mass + mass.sum() * 1e-6).cumsum()]
    inner = np.interp(np.linspace(0, length[-1], count)[1:-1], length, edges)
    return np.unique(np.r_[lowest, snapped(np.exp(inner) - floor).clip(lowest, highest), highest])


def _simplices(points: Floats, axes: list[Floats]) -> Mix:
    """The grid's corners in use; and for each point those around it, with their shares.

    Each cell is cut along its rising diagonal (Kuhn's triangulation). Costs that rise together
    change the policy least, so that is the flattest direction.
    """
    sizes = [len(nodes) for nodes in axes]
    places = zip(points.T, axes, strict=True)
    position = np.column_stack([np.interp(x, nodes, np.arange(len(nodes))) for x, nodes in places])
    below = position.astype(np.int64)
    turn = np.argsort(below - position, axis=1, kind="stable")
    way = np.take_along_axis(position - below, turn, axis=1)
    shares = -np.diff(way, axis=1, prepend=1, append=0)
    strides = np.cumprod([1, *sizes[:0:-1]])[::-1]
    corner = np.column_stack([below @ strides, strides[turn] * (way > 0)]).cumsum(axis=1)
    used_first = np.argsort(shares == 0, axis=1, kind="stable")[:, : (shares > 0).sum(1).max()]
    shares, corner = (np.take_along_axis(table, used_first, axis=1) for table in (shares, corner))
    used, node = np.unique(np.where(shares > 0, corner, corner[:, :1]), return_inverse=True)
    at = zip(axes, np.unravel_index(used, sizes), strict=True)
    return Mix(
        np.column_stack([nodes[index] for nodes, index in at]), node.reshape(shares.shape), shares
    )
