"""Which of the records stay: one for each id and year, the latest, and those selected."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bridgeopt.common.errors import InputError, require
from bridgeopt.model.inventory.structures import (
    FLAG_COLUMNS,
    component_ratings,
    is_culvert,
    lowest_rating,
)
from bridgeopt.model.selection import (
    Categories,
    check_selection,
    describe_selection,
    find_column,
    heading_key,
    unknown_column,
)
from bridgeopt.readers.inventory import reasons
from bridgeopt.readers.inventory.labels import ROUNDED_ID
from bridgeopt.readers.inventory.purposes import RATED
from bridgeopt.readers.inventory.records import (
    DECK,
    GO_ON,
    IS_KEPT,
    MAX_DAMAGED_SHARE,
    Records,
    few_texts,
)
from bridgeopt.readers.inventory.rows import EXTRA

FEW_RECORDS = 5
"""So few may be lost from any file, however short."""
_OTHER_SIZE, _OTHER_PLACE_DEGREES = 1.1, 0.002
_MOST_REPEATS, _FEW, _MOST_SHARE = 20_000, 5, 0.01
_KEY = (*DECK, "year")


def distinct_records(records: Records) -> Records:
    """Without repeated ids. Raises InputError if too much of the inventory has been lost by now."""
    records = told_apart(records.without_repeats())
    if not records.skips_bad_rows:
        _refuse_loss(records)
    return records


def _refuse_loss(records: Records) -> None:
    rows, reason, year = records.rows, pl.col("reason"), pl.col("year")
    is_repeat = reason == reasons.REPEATED_ID
    rounded = rows.filter(is_repeat).filter(pl.col("id").str.contains(ROUNDED_ID))
    if rounded.height:
        raise InputError(
            f"{_place(records, rounded)}: the id is '{rounded['id'][0]}'. A spreadsheet has "
            f"rounded the long ids, and {rounded.height:,} of the records can no longer be told "
            "from others. Use the original file, or import its ids as text. --skip-bad-rows goes "
            "on without those records."
        )
    is_lost = reason.is_in((reasons.NO_ID, *reasons.DAMAGE))
    if "is_copy" in rows:
        is_lost |= is_repeat & ~pl.col("is_copy")
    if not records.purpose.history:  # a gap in an earlier year loses nothing
        is_latest = (year == year.max().over("file")).fill_null(True)
        is_lost |= is_latest & reason.is_in((reasons.NO_RATING, reasons.NO_BETA, reasons.NO_AREA))
    lost = rows.filter(is_lost)
    total = lost.height + rows["reason"].null_count()
    # Damage alone has been weighed already, against all of its file's rows.
    is_weighed = lost["reason"].is_in(reasons.DAMAGE).all() or lost.height == total
    if lost.height > max(FEW_RECORDS, MAX_DAMAGED_SHARE * total) and not is_weighed:
        counts = lost["reason"].value_counts().sort("count", "reason", descending=True).rows()
        raise InputError(
            f"{_place(records, lost)}: {lost['detail'][0]}. In all, {lost.height:,} of {total:,} "
            f"{records.purpose.noun}s would be left out "
            f"({', '.join(f'{why}: {count:,}' for why, count in counts)}), which is more than "
            f"{MAX_DAMAGED_SHARE:.0%}.\n{GO_ON}"
        )


def _place(records: Records, rows: pl.DataFrame) -> str:
    file = records.files[rows["file"][0]]
    return f"{file.name}, {file.line_word} {rows['line'][0]}"


def latest_records(records: Records) -> Records:
    """One record for each id: its latest, unless a later one says that it is gone."""
    records, noun = distinct_records(records), records.purpose.noun
    year = pl.col("year").fill_null(0)
    counts = IS_KEPT | pl.col("reason").is_in((reasons.NO_DECK, reasons.NO_COMPONENT))
    if records.rows.select(year.filter(counts).n_unique()).item() <= 1:
        return records
    latest = pl.when(counts).then(year).max().over(DECK)
    detail = pl.format(f"the {noun} has a record of {{}}", latest.cast(pl.Int64))
    records = records.skipping(year < latest, reasons.EARLIER_YEAR, detail)
    years = records.rows.filter(IS_KEPT)["year"].cast(pl.Int64)
    older = (years < years.max()).sum() if years.count() else 0
    if not older:
        return records
    note = (
        f"The latest record is older than {years.max()!s} for {older:,} of the {noun}s (back to "
        f"{years.min()!s}). They are kept as last recorded, though some may no longer stand."
    )
    return replace(records, assumptions=(*records.assumptions, note))


def columns_of(selection: Mapping[str, Any] | None) -> tuple[str, ...]:
    return () if selection is None else tuple(map(str, check_selection(selection)))


def require_columns(records: Records, names: Iterable[str]) -> None:
    columns = records.purpose.own_columns
    for name in names:
        if not find_column(name, columns) and EXTRA + heading_key(name) not in records.rows:
            headings = (heading for file in records.files for heading in file.headings if heading)
            error = unknown_column(name, dict.fromkeys((*columns, *headings)))
            raise InputError(f"{records.files[0].name}: {error}")


def selected(records: Records, where: Mapping[str, Any] | None, *, strict: bool = True) -> Records:
    """With the records that `where` leaves out skipped. If `strict`, some must be left."""
    if not where:
        return records
    require_columns(records, columns_of(where))
    is_kept = records.rows["reason"].is_null().to_numpy()
    rows = records.kept() if strict else records.rows.filter(is_kept)
    is_selected = np.ones(rows.height, bool)
    for name, wanted in where.items():
        column = find_column(name, records.purpose.own_columns)
        values = _values(rows, column or EXTRA + heading_key(name))
        is_selected &= Categories(column or name, values).matching(wanted, strict=strict)
    words = describe_selection(where)
    require(
        is_selected.any() or not strict,
        f"no {records.purpose.noun} meets all of the selection at once: {words}",
    )
    is_left_out = np.zeros(len(is_kept), bool)
    is_left_out[is_kept] = ~is_selected
    detail = pl.lit(f"the selection is {words}")
    return records.skipping(pl.lit(pl.Series(is_left_out)), reasons.NOT_SELECTED, detail)


def ratings_of(rows: pl.DataFrame) -> NDArray[np.int8]:
    absent = np.full(rows.height, np.nan)
    return component_ratings([rows[name].to_numpy() if name in rows else absent for name in RATED])


def _values(rows: pl.DataFrame, name: str) -> NDArray[Any]:
    name = "rating" if name == "deck" else name
    if name in ("lowest", "is_culvert"):
        return (lowest_rating if name == "lowest" else is_culvert)(ratings_of(rows))
    if name not in rows:
        return np.zeros(rows.height, bool) if name in FLAG_COLUMNS else np.full(rows.height, np.nan)
    if rows[name].dtype == pl.String:
        return few_texts(rows[name])
    return rows[name].to_numpy() > 0 if name in FLAG_COLUMNS else rows[name].to_numpy()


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
