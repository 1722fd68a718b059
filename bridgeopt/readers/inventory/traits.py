"""A structure's scour rating, and when it was built, rebuilt and last inspected."""

from functools import partial

import numpy as np
import polars as pl

from bridgeopt.model import codes
from bridgeopt.model.inventory.source import NATIVE, SNBI
from bridgeopt.readers.formats import cells
from bridgeopt.readers.inventory import reasons
from bridgeopt.readers.inventory.file_year import FIRST_INSPECTION_YEAR, this_year
from bridgeopt.readers.inventory.rows import RANGES, Rows


def read_traits(rows: Rows) -> None:
    _read_scour_rating(rows)
    if rows.purpose.structures:
        _read_years_since(rows)
    if rows.purpose.structures and not rows.purpose.history:
        _read_inspection_time(rows)


def _read_scour_rating(rows: Rows) -> None:
    """Item 113's digit tells how critical a bridge is. SNBI has letters."""
    column = "scour_rating" if "scour_rating" in rows.cells else "scour"
    if column in rows.cells and rows.layout.format != SNBI:
        rows.numbers["scour_rating"] = cells.convert(rows.cells[column], cells.digit)
        if "scour" not in rows.cells:
            rows.texts["scour"] = rows.words(column, codes.scour_word)


def _read_years_since(rows: Rows) -> None:
    """An impossible year has been listed with the age, so here it is only left out."""
    for name, column in (
        ("years_since_built", "year_built"),
        ("years_since_rebuilt", "year_rebuilt"),
    ):
        if name in rows.cells and rows.layout.format == NATIVE:
            years, is_wrong, cause = rows.in_range(name)
            cause += ", so it counts as unknown"
            rows.set_aside(years, is_wrong, name, reasons.IMPOSSIBLE_VALUE, cause)
        elif column in rows.cells and name in rows.purpose.columns:
            years = rows.numbers["year"] - cells.convert(rows.cells[column], cells.year)
            is_possible = (years >= 0) & (years <= RANGES[name][1])
            if column == "year_rebuilt":
                is_possible &= ~(years > rows.numbers.get("years_since_built", np.nan))
            rows.numbers[name] = np.where(is_possible, years, np.nan)


def _month_first(dates: pl.Series) -> pl.Series:
    """The day comes first between dots, and in a column where some first number is no month."""
    if dates.str.contains(r"^(?:1[3-9]|2\d|3[01])[-/]\d\d?[-/]\d{4}").any():
        dates = dates.str.replace(r"^(\d\d?)[-/](\d\d?)[-/](\d{4})", "${2}/${1}/${3}")
    dates = dates.str.replace(r"^(\d\d?)-(\d\d?)-(\d{4})", "${1}/${2}/${3}")
    return dates.str.replace(r"^(\d\d?)\.(\d\d?)\.(\d{4})", "${2}/${1}/${3}")


def _read_inspection_time(rows: Rows) -> None:
    column = "inspection_year" if "inspection_year" in rows.cells else "inspection_date"
    if column in rows.cells:
        parse = partial(cells.inspection_time, this_year=this_year())
        time = rows.numbers["inspection_year"] = cells.convert(
            _month_first(rows.cells[column]), parse
        )
        time[time == 0] = np.nan
        after = np.nan_to_num(rows.numbers["year"], nan=this_year()) + 2
        is_wrong = (time < FIRST_INSPECTION_YEAR) | (time >= after)
        cause = "not a date up to the year of the record, so it counts as unknown"
        rows.set_aside(time, is_wrong, column, reasons.IMPOSSIBLE_YEAR, cause)
