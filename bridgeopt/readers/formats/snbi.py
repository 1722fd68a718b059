"""An SNBI bridge's nested features, inspections, spans, postings and work, as one flat record."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from bridgeopt.model.codes import flag_word, interstate_word
from bridgeopt.model.selection import heading_key
from bridgeopt.readers.headings import SNBI_REPEATED_ITEMS

_Entry = dict[str, str]
_NESTED_ITEMS = frozenset(
    (
        "BF01",
        "BF02",
        "BF03",
        "BIE01",
        "BSP01",
        "BPS02",
        "BW02",
        "BW03",
        *SNBI_REPEATED_ITEMS.values(),
    )
)
_OF_MAIN_SPANS = ("BSP04", "BSP06", "BSP07", "BSP09")
_CARRIED = ("C", "T", "L")  # on the bridge, or on its top or its lower level
_RATING_INSPECTIONS = ("1", "2")  # initial and routine
# A new bridge, superstructure or deck; and item 106 as FHWA carried it over.
_REBUILDING = re.compile(r"\b(?:BR1|SP1|DK1|RECONSTRUCTED)\b", re.IGNORECASE)


@lru_cache(maxsize=4096)
def item_of(key: str) -> str:
    """`BF01` from `B.F.01` or `bf01`."""
    return heading_key(key).upper()


def is_nested_item(key: str) -> bool:
    return item_of(key) in _NESTED_ITEMS


def flattened(bridge: dict[str, Any]) -> dict[str, Any]:
    """The bridge without its lists. An entry is known by its items, whatever its list is called."""
    flat = {key: value for key, value in bridge.items() if not isinstance(value, list)}
    entries = [
        {item_of(key): text.strip() for key, text in entry.items() if isinstance(text, str)}
        for value in bridge.values()
        for entry in (value if isinstance(value, list) else [value])
        if isinstance(entry, dict)
    ]

    def having(item: str) -> list[_Entry]:
        return [entry for entry in entries if entry.get(item)]

    inspections, postings = having("BIE02"), having("BPS01")
    routine = [entry for entry in inspections if entry.get("BIE01") in _RATING_INSPECTIONS]
    spans = sorted(
        having("BSP04"), key=lambda e: (e.get("BSP01", "M")[:1] not in "MC", e.get("BSP01", ""))
    )
    rebuildings = [entry for entry in having("BW02") if _REBUILDING.search(entry.get("BW03", ""))]
    nested = road_items(having("BF01")) | {
        "BIE02": max((entry["BIE02"] for entry in routine or inspections), default=""),
        **{item: spans[0].get(item, "") for item in _OF_MAIN_SPANS if spans},
        "BPS01": max(postings, key=lambda e: e.get("BPS02", ""))["BPS01"] if postings else "",
        "year_rebuilt": max((entry["BW02"] for entry in rebuildings), default=""),
    }
    return flat | {item: value for item, value in nested.items() if value}


def road_items(features: list[_Entry]) -> _Entry:
    """A divided road is two features, whose traffic adds up."""
    features = sorted(features, key=lambda feature: feature["BF01"])

    def place(feature: _Entry) -> str:
        return feature.get("BF02", "")[:1].upper()

    carried = [feature for feature in features if place(feature) in _CARRIED]
    roads = [feature for feature in carried if feature["BF01"][0] in "Hh"]

    def given(item: str) -> list[str]:
        return [road[item] for road in roads if road.get(item)]

    return {
        "service": "other" if carried and not roads else "",
        "facility_carried": _names(roads or carried),
        "feature_crossed": _names(feature for feature in features if place(feature) == "B"),
        "BH01": max(given("BH01"), key=lambda code: interstate_word(code) == "true", default=""),
        "BH03": max(given("BH03"), key=lambda code: flag_word(code) == "true", default=""),
        "BH09": _combined(given("BH09"), sum),
        "BH10": _combined(given("BH10"), sum),
        "BH17": _combined(given("BH17"), max),
    }


def _names(features: Iterable[_Entry]) -> str:
    """An item lists a feature's names with `|` between them, the commonest first."""
    names = (feature.get("BF03", "").partition("|")[0].strip() for feature in features)
    return ", ".join(dict.fromkeys(filter(None, names)))


def _combined(numbers: list[str], combine: Any) -> str:
    try:
        return str(combine(map(float, numbers))) if numbers[1:] else "".join(numbers)
    except ValueError:  # left as written, to be listed as a value that cannot be read
        return " and ".join(numbers)
