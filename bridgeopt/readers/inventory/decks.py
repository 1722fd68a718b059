"""An agency's decks from its files."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from bridgeopt.common.errors import require
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.decks import NUMBER_RANGES, Inventory
from bridgeopt.readers.formats.sources import TableSource
from bridgeopt.readers.inventory.purposes import Purpose
from bridgeopt.readers.inventory.records import Records, few_texts, read_records, texts
from bridgeopt.readers.inventory.sifting import columns_of, selected
from bridgeopt.readers.inventory.sifting import latest_records as latest_records


def read_inventory(
    source: TableSource, config: Config | None = None, *, where: Mapping[str, Any] | None = None
) -> Inventory:
    """Read decks. Where one has records of several years, the latest is kept.

    The result's `source` lists every record that was skipped or repaired, and what was assumed. A
    file that is badly damaged or lacks a needed column raises `InputError`.

    Parameters
    ----------
    source
        A path, several paths, a Polars or pandas data frame, or a dict of columns. A file's format
        is told by its content.
    config
        Its `input` section says how the files are read.
    where
        Keeps only some, as `Structures.select` does. The rest are counted as skipped.
    """
    records = latest_records(read_records(source, config, Purpose(named=columns_of(where))))
    records.require_areas()
    return as_inventory(selected(records, where))


def check_one_condition(rows: pl.DataFrame) -> None:
    require(
        "beta" not in rows.columns or rows["beta"].null_count() in (0, rows.height),
        "some of these files give beta and others ratings; plan them separately",
    )


def as_inventory(records: Records) -> Inventory:
    rows = records.kept()
    check_one_condition(rows)
    numbers: dict[str, Any] = {n: rows[n].to_numpy() for n in NUMBER_RANGES if n in rows.columns}
    return Inventory(
        id=texts(rows["id"]),
        name=texts(rows["name"]),
        state=few_texts(rows["state"]),
        group=few_texts(rows["group"]),
        source=records.source(rows),
        **numbers,
    )
