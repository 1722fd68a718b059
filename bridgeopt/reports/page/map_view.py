"""Where a map first looks, so that one wrong coordinate cannot shrink it."""

from dataclasses import dataclass

import numpy as np

from bridgeopt.common.arrays import Floats


@dataclass(frozen=True, eq=False)
class MapView:
    """`bounds` are the south-west and north-east corners, which leave out the `strays`.

    `longitude` runs on past ±180 where a network crosses the date line.
    """

    longitude: Floats
    bounds: list[list[float]]
    unplaced: int
    strays: int


def map_view(latitude: Floats, longitude: Floats) -> MapView | None:
    is_known = ~np.isnan(latitude + longitude)
    if not is_known.any():
        return None
    center = np.quantile(longitude[is_known], 0.5, method="lower")
    longitude = np.where(is_known, (longitude - center + 180) % 360 - 180 + center, np.nan)
    north, east = latitude[is_known], longitude[is_known]
    is_near = _is_near(north) & _is_near(east)
    points = np.column_stack([north, east])[is_near if is_near.any() else slice(None)]
    corners = np.round([points.min(axis=0), points.max(axis=0)], 5).tolist()
    return MapView(longitude, corners, int((~is_known).sum()), len(north) - len(points))


def _is_near(degrees: Floats) -> np.ndarray:
    """False beyond the first wide gap among the outermost twentieth of the points."""
    distance = np.abs(degrees - np.median(degrees))
    outer = np.sort(distance)[int(0.95 * (len(distance) - 1)) :]
    gaps = np.flatnonzero(outer[1:] > 1.5 * outer[:-1] + 0.5)
    return distance <= outer[gaps[0] if len(gaps) else -1]
