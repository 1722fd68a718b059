"""An agency's decks, structures and rating histories from its files."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from bridgeopt.common.errors import InputError, require
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.decks import NUMBER_RANGES, Inventory
from bridgeopt.model.inventory.history import (
    HISTORY_NUMBERS,
    HISTORY_TEXTS,
    History,
    StructureHistory,
)
from bridgeopt.model.inventory.structures import OWN_COLUMNS, Structures
from bridgeopt.model.selection import heading_key
from bridgeopt.readers.formats.sources import TableSource
from bridgeopt.readers.inventory.purposes import Purpose
from bridgeopt.readers.inventory.records import (
    DECK,
    IS_KEPT,
    Records,
    checked_config,
    few_texts,
    read_records,
    texts,
)
from bridgeopt.readers.inventory.rows import EXTRA
from bridgeopt.readers.inventory.sifting import (
    columns_of,
    distinct_records,
    latest_records,
    ratings_of,
    require_columns,
    selected,
)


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


def read_structures(
    source: TableSource,
    config: Config | None = None,
    *,
    where: Mapping[str, Any] | None = None,
    columns: Sequence[str] = (),
) -> Structures:
    """Read bridges and culverts, by the same rules as `read_inventory`.

    Parameters
    ----------
    source, config, where
        As for `read_inventory`.
    columns
        Further headings to keep in `extra`. That also gets those that `where` or the configuration
        names, and every unknown column of a native table.

    Examples
    --------
    >>> table = {"id": ["A", "B"], "area_m2": [300, 100], "deck": [7, 4]}
    >>> read_structures(table).condition()["all"]["poor_share"]
    0.25
    """
    config = checked_config(config)
    asked = (*columns_of(where), *([columns] if isinstance(columns, str) else columns))
    named = (*asked, *_configured_columns(config))
    records = latest_records(read_records(source, config, Purpose(structures=True, named=named)))
    records.require_areas()
    require_columns(records, asked)
    return as_structures(selected(records, where))


def _configured_columns(config: Config) -> list[str]:
    needs = config.needs or ()
    entries: tuple[Any, ...] = (
        *config.funds,
        *config.targets,
        *config.minimums,
        *config.treatments,
    )
    selected_by = [name for entry in (*entries, *needs) for name in columns_of(entry.for_)]
    return selected_by + [name for need in needs for name in need.columns]


def as_structures(records: Records) -> Structures:
    rows = records.kept().rename({"rating": "deck"}, strict=False)
    columns: dict[str, Any] = {name: _array(rows[name]) for name in OWN_COLUMNS if name in rows}
    headings = {
        EXTRA + heading_key(h): h for file in records.files for h in reversed(file.headings)
    }
    extra = {heading: few_texts(rows[name]) for name, heading in headings.items() if name in rows}
    return Structures(**columns, extra=dict(reversed(extra.items())), source=records.source(rows))


def _array(column: pl.Series) -> Any:
    if column.dtype != pl.String:
        return column.to_numpy()
    return texts(column) if column.name in ("id", "name") else few_texts(column)


def read_history(source: TableSource, config: Config | None = None) -> History:
    """Ratings by deck and year from yearly files, or from tables with a `year` column.

    The year of a file without that column comes from its name and its inspection dates, and is
    stated in the result's `source.assumptions`. No area is needed.

    Parameters
    ----------
    source, config
        As for `read_inventory`.
    """
    records, rows = _sorted_rows(source, config, Purpose(history=True))
    if "inspection_year" not in rows.columns:
        rows = rows.with_columns(inspection_year=pl.lit(None, pl.Float64))
    return History(
        id=few_texts(rows["id"]),
        state=few_texts(rows["state"]),
        group=few_texts(rows["group"]),
        year=rows["year"].cast(pl.Int64).to_numpy(),
        rating=rows["rating"].cast(pl.Int64).to_numpy(),
        age_years=rows["age_years"].to_numpy(),
        inspection_year=rows["inspection_year"].to_numpy(),
        source=records.source(rows),
    )


def read_structure_history(
    source: TableSource, config: Config | None = None, *, where: Mapping[str, Any] | None = None
) -> StructureHistory:
    """Every component's ratings by structure and year, from the same files as `read_history`.

    A table may also give `project_cost`, `project_start` and `project_end`. No area is needed.

    Parameters
    ----------
    source, config
        As for `read_inventory`.
    where
        Keeps only the records that it selects, each by its own year's values.
    """
    purpose = Purpose(structures=True, history=True, named=columns_of(where))
    records, rows = _sorted_rows(source, config, purpose, where)
    columns: dict[str, Any] = {n: few_texts(rows[n]) for n in ("id", *HISTORY_TEXTS) if n in rows}
    columns |= {n: rows[n].to_numpy() for n in ("year", "nhs", *HISTORY_NUMBERS) if n in rows}
    return StructureHistory(ratings=ratings_of(rows), source=records.source(rows), **columns)


def _sorted_rows(
    source: TableSource,
    config: Config | None,
    purpose: Purpose,
    where: Mapping[str, Any] | None = None,
) -> tuple[Records, pl.DataFrame]:
    records = read_records(source, config, purpose)
    _refuse_files_of_one_year(records)
    records = selected(distinct_records(records), where)
    return records, records.kept().sort(*DECK, "year")


def _refuse_files_of_one_year(records: Records) -> None:
    """A file that mostly repeats another was given twice, or its year was mistaken."""
    if len(records.files) == 1:
        return
    rows = records.rows.filter(IS_KEPT).select(
        "file", "year", first=pl.col("file").min().over(*DECK, "year")
    )
    is_repeat = pl.col("file") != pl.col("first")
    is_yearly = pl.col("year").n_unique().over("file") == 1
    clashes = rows.with_columns(share=is_repeat.mean().over("file")).filter(
        is_repeat & is_yearly & (pl.col("share") > 0.5)
    )
    if clashes.height:
        second, year, first, share = clashes.row(0)
        raise InputError(
            f"{records.files[first].name} and {records.files[second].name} hold the same "
            f"{records.purpose.noun}s ({share:.0%} of the ids match), and both seem to be of "
            f"{year:.0f}. Give each file once, name it as in AZ19.txt or add a 'year' column, and "
            "leave input.year unset."
        )
