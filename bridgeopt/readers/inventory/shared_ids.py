"""Different bridges to which an inventory gives one id."""

from dataclasses import replace
from typing import Any

import polars as pl

from bridgeopt.readers.inventory import reasons
from bridgeopt.readers.inventory.labels import ROUNDED_ID
from bridgeopt.readers.inventory.records import DECK, IS_KEPT, Records

_OTHER_SIZE, _OTHER_PLACE_DEGREES = 1.1, 0.002
_MOST_REPEATS, _FEW, _MOST_SHARE = 20_000, 5, 0.01
_KEY = (*DECK, "year")


def told_apart(records: Records) -> Records:
    """Repeats that differ in size and place stay. The largest keeps the id, and the next gets `#2`.

    Where that would be more than a few, the column is no id, and they stay repeats.
    """
    if "is_copy" not in records.rows or "area_m2" not in records.rows:
        return records
    is_repeat = pl.col("reason") == reasons.REPEATED_ID
    rows = records.rows.with_row_index()
    repeats = rows.filter(is_repeat & ~pl.col("is_copy")).filter(
        ~pl.col("id").str.contains(ROUNDED_ID)
    )
    if not 0 < repeats.height <= _MOST_REPEATS:
        return records
    suspects = rows.filter(IS_KEPT | is_repeat).join(repeats, _KEY, "semi", nulls_equal=True)
    kept, renamed = [], []
    for group in suspects.sort("index").partition_by(_KEY):
        bridges: list[dict[str, Any]] = []
        for row in group.head(_FEW).to_dicts():
            if all(_differ(row, other, records.purpose.history) for other in bridges):
                bridges.append(row)
        kept += [row["index"] for row in bridges[1:]]
        renamed += list(enumerate(sorted(bridges, key=lambda row: -(row["area_m2"] or 0)), 1))[1:]
    if not 0 < len(kept) <= max(_FEW, _MOST_SHARE * rows.height):
        return records
    ids = [f"{row['id']}#{number}" for number, row in renamed]
    details = [
        (
            row["file"],
            row["line"],
            reasons.SHARED_ID,
            f"a larger bridge has its id, so it is {name}",
        )
        for (_, row), name in zip(renamed, ids, strict=True)
    ]
    is_still_skipped = ~pl.col("index").is_in(kept)
    rows = rows.with_columns(
        pl.when(is_still_skipped).then(pl.col("reason")),
        id=rows["id"].clone().scatter([row["index"] for _, row in renamed], ids),
    )
    repairs = pl.DataFrame(details, records.repairs.schema, orient="row")
    return replace(records, rows=rows.drop("index"), repairs=records.repairs.vstack(repairs))


def _differ(one: dict[str, Any], other: dict[str, Any], is_history: bool) -> bool:
    """A history has no places, so there the ages must differ."""

    def gap(column: str) -> float:
        is_known = one.get(column) is not None and other.get(column) is not None
        return abs(one[column] - other[column]) if is_known else 0

    smaller = min(one["area_m2"] or 0, other["area_m2"] or 0)
    is_elsewhere = max(gap("latitude"), gap("longitude")) > _OTHER_PLACE_DEGREES
    is_other = gap("age_years") > 0 if is_history else is_elsewhere
    return is_other and smaller + gap("area_m2") > _OTHER_SIZE * smaller
