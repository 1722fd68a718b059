"""What GeoJSON and Esri JSON wrap around their records: geometry, ids, and word of a cut."""

import math
from typing import Any

from bridgeopt.readers.headings import FEATURE_ID

GEOJSON, ESRI = "GeoJSON", "Esri JSON"
KEYS = (
    *("type", "properties", "attributes", "x", "y", "wkid", "latestWkid"),
    *("exceededTransferLimit", "numberMatched", "totalFeatures"),
)
_WEB_MERCATOR = ("3857", "102100", "900913")
_EARTH_RADIUS_M = 6_378_137.0


def is_cut_short(collection: dict[str, Any], features: int) -> bool:
    """Whether the server says that it holds more features than it sent."""
    for part in (collection, collection.get("properties")):
        if isinstance(part, dict):
            totals = (str(part.get(key, "")) for key in ("numberMatched", "totalFeatures"))
            if str(part.get("exceededTransferLimit")).lower() == "true" or any(
                total.isdecimal() and float(total) > features for total in totals
            ):
                return True
    return False


def is_web_mercator(holder: Any) -> bool:
    reference = (
        holder.get("spatialReference") or holder.get("crs") if isinstance(holder, dict) else None
    )
    return any(code in str(reference) for code in _WEB_MERCATOR)


def unwrapped(item: Any, *, in_mercator: bool) -> tuple[Any, str | None]:
    """A feature's record, with its own id and its point, and the kind of feature that it was."""
    if not isinstance(item, dict) or not item.keys() & {"properties", "attributes"}:
        return item, None
    kind = GEOJSON if "properties" in item else ESRI
    record, geometry = item["properties" if kind == GEOJSON else "attributes"], item.get("geometry")
    if not isinstance(record, dict):
        return None, kind
    if "id" in item:
        record[FEATURE_ID] = item["id"]
    place = _middle(geometry) if isinstance(geometry, dict) else None
    if place and not {key.strip().lower() for key in record} & {"lat", "latitude"}:
        is_projected = in_mercator or is_web_mercator(geometry)
        record["longitude"], record["latitude"] = _degrees(*place) if is_projected else place
    return record, kind


def _middle(geometry: dict[str, Any]) -> tuple[Any, Any] | None:
    """A line or an outline stands at its middle vertex."""
    if "x" in geometry and "y" in geometry:
        return geometry["x"], geometry["y"]
    place = next(filter(None, map(geometry.get, ("coordinates", "points", "paths", "rings"))), None)
    while isinstance(place, list) and place and isinstance(place[0], list):
        place = place[len(place) // 2]
    return (place[0], place[1]) if isinstance(place, list) and len(place) >= 2 else None


def _degrees(x: Any, y: Any) -> tuple[Any, Any]:
    try:
        east, north = float(x) / _EARTH_RADIUS_M, float(y) / _EARTH_RADIUS_M
        return round(math.degrees(east), 8), round(math.degrees(math.atan(math.sinh(north))), 8)
    except (TypeError, ValueError, OverflowError):
        return x, y
