"""Yearly ratings of decks, or of whole structures, from an agency's files."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from bridgeopt.common.errors import InputError
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.history import (
    HISTORY_NUMBERS,
    HISTORY_TEXTS,
    History,
    StructureHistory,
)
from bridgeopt.readers.formats.sources import TableSource
from bridgeopt.readers.inventory.purposes import Purpose
from bridgeopt.readers.inventory.records import DECK, IS_KEPT, Records, few_texts, read_records
from bridgeopt.readers.inventory.sifting import columns_of, distinct_records, ratings_of, selected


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
