"""What GeoJSON and Esri JSON wrap around their records: geometry, ids, and word of a cut."""

import math
import re
from collections import Counter
from typing import Any

from bridgeopt.readers.headings import FEATURE_ID

GEOJSON, ESRI = "GeoJSON", "Esri JSON"
KEYS = (
    *("type", "properties", "attributes", "x", "y", "wkid", "latestWkid", "wkt", "name"),
    *("exceededTransferLimit", "numberMatched", "totalFeatures"),
)
_WEB_MERCATOR = ("3857", "102100", "900913")
_IN_DEGREES = ("", "EPSG:4326", "EPSG:4269")
_PROJECTED = "\0projection"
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


def projection(holder: Any) -> str:
    """The coordinate system that a collection or a geometry names, such as `EPSG:26918`."""
    if not isinstance(holder, dict):
        return ""
    named = str(holder.get("spatialReference") or holder.get("crs") or "")
    found = re.search(r'(?i)(?:EPSG|ESRI|wkid)\W+(?:0/)?(\d{4,6})|PROJCS\["([^"]{1,60})', named)
    return "" if found is None else found[2] or f"EPSG:{found[1]}"


def unplaced(records: list[dict[str, Any]]) -> list[str]:
    """A note for each projection that kept features from being placed."""
    counts = Counter(record.pop(_PROJECTED) for record in records if _PROJECTED in record)
    return [
        f"The coordinates are in the projection {name}, so the places are unknown (features: "
        f"{count:,}). Export them in degrees, as WGS 84 (EPSG:4326)."
        for name, count in counts.items()
    ]


def unwrapped(item: Any, system: str) -> tuple[Any, str | None]:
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
        system = projection(geometry) or system
        if system.removeprefix("EPSG:") in _WEB_MERCATOR or "Web_Mercator" in system:
            place = _degrees(*place)
        if _is_in_degrees(*place) or system in _IN_DEGREES:
            record["longitude"], record["latitude"] = place
        else:
            record[_PROJECTED] = system
    return record, kind


def _middle(geometry: dict[str, Any]) -> tuple[Any, Any] | None:
    """A line or an outline stands at its middle vertex."""
    parts = geometry.get("geometries")
    if isinstance(parts, list):
        return next(filter(None, (_middle(part) for part in parts if isinstance(part, dict))), None)
    if "x" in geometry and "y" in geometry:
        return geometry["x"], geometry["y"]
    place = next(filter(None, map(geometry.get, ("coordinates", "points", "paths", "rings"))), None)
    while isinstance(place, list) and place and isinstance(place[0], list):
        place = place[len(place) // 2]
    return (place[0], place[1]) if isinstance(place, list) and len(place) >= 2 else None


def _is_in_degrees(x: Any, y: Any) -> bool:
    try:
        return abs(float(x)) <= 180 and abs(float(y)) <= 90
    except (TypeError, ValueError):  # to be listed as a value that cannot be read
        return True


def _degrees(x: Any, y: Any) -> tuple[Any, Any]:
    try:
        east, north = float(x) / _EARTH_RADIUS_M, float(y) / _EARTH_RADIUS_M
        return round(math.degrees(east), 8), round(math.degrees(math.atan(math.sinh(north))), 8)
    except (TypeError, ValueError, OverflowError):
        return x, y
