"""Yearly deck ratings from an agency's files."""

import polars as pl

from bridgeopt.errors import InputError
from bridgeopt.model.config import Config
from bridgeopt.model.history import History
from bridgeopt.readers.formats import TableSource
from bridgeopt.readers.records import DECK, IS_KEPT, Records, few_texts, read_records


def read_history(source: TableSource, config: Config | None = None) -> History:
    """Ratings by deck and year from yearly files, or from tables with a `year` column.

    `source` is as for `read_inventory`. The year of a file without that column comes from its name
    and its inspection dates, and is stated in the result's `source.assumptions`. No area is needed.
    """
    records = read_records(source, config, for_history=True)
    _refuse_files_of_one_year(records)
    records = records.without_repeats()
    rows = records.kept().sort(*DECK, "year")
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


def _refuse_files_of_one_year(records: Records) -> None:
    """A file that mostly repeats another was given twice, or its year was mistaken."""
    if len(records.files) == 1:
        return
    rows = records.rows.filter(IS_KEPT).select(
        "file", "year", first=pl.col("file").min().over(*DECK, "year")
    )
    is_repeat = pl.col("file") != pl.col("first")
    is_yearly = pl.col("year").n_unique().over("file") == 1
    clashes = rows.filter(is_repeat & is_yearly & (is_repeat.mean().over("file") > 0.5))
    if clashes.height:
        second, year, first = clashes.row(0)
        raise InputError(
            f"{records.files[first].name} and {records.files[second].name} hold the same decks, "
            f"and both seem to be of {year:.0f}. Give each file once, name it as in AZ19.txt or "
            "add a 'year' column, and leave input.year unset."
        )
