"""Twin structures that carry the two directions of one road."""

import re

import numpy as np

from bridgeopt.common.arrays import Integers
from bridgeopt.model.inventory.structures import Structures

FARTHEST_TWIN_M = 300.0
_EARTH_RADIUS_M = 6_371_000.0
_NEIGHBORS = 8
_DIRECTION = re.compile(r"\b(?:([nsew])\.?b\.?[lr]?|(n|s|e|w)(?:orth|outh|ast|est) ?bound)\b")
_OPPOSITES = ({"left", "right"}, {"n", "s"}, {"e", "w"})


def parallel_pairs(structures: Structures) -> Integers:
    """The rows of twin structures, as (pairs, 2) with the lower row first. None is in two pairs.

    Twins are a left and a right structure (item 101) within 300 m that carry the same road or
    cross the same feature. Where `parallel` is unknown, as in SNBI, they carry opposite directions
    of one road over the same feature. Those that agree in both names pair first, nearest first.

    Parameters
    ----------
    structures : Structures
        A structure with no coordinates has no twin.
    """
    from scipy.spatial import KDTree

    is_placed = ~np.isnan(structures.latitude + structures.longitude)
    described = {
        row: _described(structures.name[row], structures.parallel[row])
        for row in np.flatnonzero(is_placed & (structures.parallel != "no")).tolist()
    }
    rows = [row for row, (side, _, _) in described.items() if side]
    if len(rows) < 2:
        return np.empty((0, 2), np.int64)
    north, east = np.radians([structures.latitude[rows], structures.longitude[rows]])
    points = _EARTH_RADIUS_M * np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
    distances, near = KDTree(points).query(points, _NEIGHBORS, distance_upper_bound=FARTHEST_TWIN_M)
    ranked, is_culvert = [], structures.is_culvert
    for at, rank in np.argwhere(np.isfinite(distances)).tolist():
        one, other = sorted((rows[at], rows[near[at, rank]]))
        (side, *names), (other_side, *other_names) = described[one], described[other]
        same = sum(bool(a) and a == b for a, b in zip(names, other_names, strict=True))
        is_alike = is_culvert[one] == is_culvert[other]
        needed = 1 if structures.parallel[one] else 2
        if (
            {side, other_side} in _OPPOSITES
            and is_alike
            and (same >= needed or not any(names + other_names))
        ):
            ids = sorted((structures.id[one], structures.id[other]))
            ranked.append((-same, distances[at, rank], ids, one, other))
    pairs, taken = [], set()
    for *_, one, other in sorted(ranked):
        if one not in taken and other not in taken:
            pairs.append((one, other))
            taken |= {one, other}
    return np.array(sorted(pairs), np.int64).reshape(-1, 2)


def _described(name: str, parallel: str) -> tuple[str, str, str]:
    """The side or direction, and the road and the feature without directions or punctuation."""
    carried, _, crossed = name.lower().partition(" over ")
    directions = {short or long for short, long in _DIRECTION.findall(carried)}
    side = parallel or (directions.pop() if len(directions) == 1 and crossed else "")
    road, feature = (re.sub(r"\W", "", _DIRECTION.sub("", part)) for part in (carried, crossed))
    return side, road, feature
