"""An SNBI table with a row for each feature of a bridge, brought to one record for each bridge."""

from collections import defaultdict

import numpy as np
import polars as pl

from bridgeopt.readers.formats import snbi
from bridgeopt.readers.inventory import reasons
from bridgeopt.readers.inventory.purposes import RATED
from bridgeopt.readers.inventory.rows import Rows

_OF_ROADS = {
    "road_class": "BH01",
    "nhs": "BH03",
    "traffic": "BH09",
    "trucks": "BH10",
    "detour_km": "BH17",
}
_OF_FEATURES = {"feature_type": "BF01", "feature_place": "BF02", "feature_name": "BF03"}
_DESCRIBED = {"carried": "facility_carried", "crossed": "feature_crossed", "service": "service"}


def merge_features(rows: Rows) -> None:
    """A bridge's first rated row stays, with the items of the roads that it carries."""
    if "feature_place" not in rows.cells or not len(rows.table.lines):
        return
    columns = {
        name: item for name, item in (_OF_ROADS | _OF_FEATURES).items() if name in rows.cells
    }
    features = pl.DataFrame({item: _texts(rows, name) for name, item in columns.items()}).to_dicts()
    is_unrated = np.ones(len(features), bool)
    for name in rows.cells.keys() & RATED:
        is_unrated &= (rows.text(name) == "").to_numpy()
    bridges = defaultdict(list)
    for row, key in enumerate(zip(*map(rows.text, ("id", "state", "year")), strict=True)):
        features[row].setdefault("BF01", "H")
        if key[0] and features[row]["BF01"] and features[row]["BF02"]:
            bridges[key].append(row)
    merged, is_other = {}, np.zeros(len(features), bool)
    for own in bridges.values():
        first = min(own, key=is_unrated.__getitem__)
        distinct = {(features[row]["BF01"], features[row]["BF02"]): features[row] for row in own}
        items = snbi.road_items(list(distinct.values()))
        for row in own:  # the same feature twice is a repeated record, and is judged as one
            is_other[row] = any(features[row][i] != features[first][i] for i in ("BF01", "BF02"))
            merged[row] = items
    rows.skip(is_other, reasons.OTHER_FEATURE, "its road or stream is counted with the bridge")
    for name, item in (_OF_ROADS | _DESCRIBED).items():
        if name in rows.purpose.columns and (name in rows.cells) == (name in _OF_ROADS):
            values = pl.Series([items[item] for items in merged.values()], dtype=pl.String)
            heading = rows.cells[name if name in rows.cells else "feature_place"].name
            rows.cells[name] = rows.text(name).clone().scatter(list(merged), values).alias(heading)


def _texts(rows: Rows, name: str) -> pl.Series:
    """Counts are written plainly, so that they can be added."""
    if name not in ("traffic", "trucks"):
        return rows.text(name)
    counts = pl.Series(rows.number(name))
    return counts.cast(pl.String).zip_with(counts.is_finite(), rows.text(name))
