"""An agency's decks from its files."""

from dataclasses import replace
from typing import Any

import polars as pl

from bridgeopt.errors import require
from bridgeopt.model.config import Config
from bridgeopt.model.inventory import NUMBER_RANGES, Inventory
from bridgeopt.readers import reasons
from bridgeopt.readers.formats import TableSource
from bridgeopt.readers.records import DECK, IS_KEPT, Records, few_texts, read_records, texts


def read_inventory(source: TableSource, config: Config | None = None) -> Inventory:
    """Decks from a path, several paths, a Polars or pandas data frame, or a dict of columns.

    Formats are told by their content. Where a deck has records of several years, the latest is
    kept. The result's `source` lists every record that was skipped or repaired, and what was
    assumed. Raises InputError for a file that is badly damaged or lacks a needed column.
    """
    records = latest_records(read_records(source, config, for_history=False))
    for file in records.files:
        if file.no_area is not None:
            raise file.no_area
    return as_inventory(records)


def latest_records(records: Records) -> Records:
    """One record for each deck: its latest, unless a later one says that the deck is gone."""
    records = records.without_repeats()
    year = pl.col("year").fill_null(0)
    counts = IS_KEPT | (pl.col("reason") == reasons.NO_DECK)
    if records.rows.select(year.filter(counts).n_unique()).item() <= 1:
        return records
    latest = pl.when(counts).then(year).max().over(DECK)
    detail = pl.format("the deck has a record of {}", latest.cast(pl.Int64))
    records = records.skipping(year < latest, reasons.EARLIER_YEAR, detail)
    years = records.kept()["year"].cast(pl.Int64)
    older = (years < years.max()).sum()
    if not older:
        return records
    note = (
        f"The latest record is older than {years.max()!s} for {older:,} of the decks (back to "
        f"{years.min()!s}). They are kept as last recorded, though some may no longer stand."
    )
    return replace(records, assumptions=(*records.assumptions, note))


def as_inventory(records: Records) -> Inventory:
    rows = records.kept()
    require(
        "beta" not in rows.columns or rows["beta"].null_count() in (0, rows.height),
        "some of these files give beta and others ratings; plan them separately",
    )
    numbers: dict[str, Any] = {n: rows[n].to_numpy() for n in NUMBER_RANGES if n in rows.columns}
    return Inventory(
        id=texts(rows["id"]),
        name=texts(rows["name"]),
        state=few_texts(rows["state"]),
        group=few_texts(rows["group"]),
        source=records.source(rows),
        **numbers,
    )
