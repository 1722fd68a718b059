"""Each record's year, age and inspection, and the project that a history may give with it."""

import datetime
import re
from functools import partial

import numpy as np
import polars as pl

from bridgeopt.common.arrays import Floats
from bridgeopt.common.errors import InputError
from bridgeopt.common.money import MAX_DOLLARS, parse_money
from bridgeopt.model.input_options import FIRST_YEAR, LAST_YEAR
from bridgeopt.model.states import ABBREVIATIONS
from bridgeopt.readers.formats import cells
from bridgeopt.readers.formats.table import shown
from bridgeopt.readers.inventory import reasons
from bridgeopt.readers.inventory.rows import Rows

FIRST_YEAR_BUILT = 1600
_LONGEST_ROUND_OF_INSPECTIONS = 10
FIRST_INSPECTION_YEAR = 1960
_LEAST_SHARE = 0.01
_LONGEST_LAG_YEARS = 3
_WHOLE_DATE = re.compile(
    r"(?i)(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[ _-]\d\d?,?[ _-]\d{4}"
    r"|\d{4}[._-]\d\d[._-]\d\d|\d\d?[._-]\d\d?[._-]\d{4}"
)


def read_years(rows: Rows, *, is_wanted: bool) -> None:
    """The file's year is looked for if ages or a history need it, or it `is_wanted` anyway."""
    column = "inspection_year" if "inspection_year" in rows.cells else "inspection_date"
    inspected = _year(rows, column)
    if "year" in rows.cells:
        year = _year(rows, "year")
        _refuse_years_built(rows, year)
        describe = rows.describe("year", f"expected a year from {FIRST_YEAR} to {LAST_YEAR}")
        year[(year < FIRST_YEAR) | (year > LAST_YEAR)] = np.nan
        rows.skip(np.isnan(year), reasons.BAD_VALUE, describe)
    else:
        year = rows.unknown()
        year[:] = _file_year(rows, inspected, is_wanted)
    rows.numbers["year"] = year
    if rows.purpose.history and column in rows.cells:
        is_wrong = (inspected < FIRST_INSPECTION_YEAR) | (inspected > year + 1)
        inspected[inspected == 0] = np.nan
        is_wrong &= ~np.isnan(inspected)
        cause = "not a date up to the year of the record, so it counts as unknown"
        rows.set_aside(inspected, is_wrong, column, reasons.IMPOSSIBLE_YEAR, cause)
        rows.numbers["inspection_year"] = np.minimum(inspected, year)
    _read_age(rows, year)


def read_projects(rows: Rows) -> None:
    if "project_cost" in rows.cells:
        number = rows.number("project_cost")
        amount = cells.convert(rows.text("project_cost"), _dollars)
        is_number = (number >= 0) & (number <= MAX_DOLLARS)
        cost = rows.numbers["project_cost"] = np.where(is_number, number, amount)
        cause = "expected an amount of money, so it counts as unknown"
        rows.set_aside(cost, np.isinf(cost), "project_cost", reasons.IMPOSSIBLE_VALUE, cause)
    for column in ("project_start", "project_end"):
        if column in rows.cells:
            year = rows.numbers[column] = _year(rows, column)
            is_wrong = (year < FIRST_YEAR) | (year > LAST_YEAR)
            cause = "expected a year, so it counts as unknown"
            rows.set_aside(year, is_wrong, column, reasons.IMPOSSIBLE_YEAR, cause)


def _dollars(cell: str) -> float:
    try:
        return np.nan if cells.is_blank(cell) else parse_money(cell)
    except InputError:
        return cells.UNREADABLE


def _year(rows: Rows, column: str) -> Floats:
    if column not in rows.cells:
        return rows.unknown()
    if column == "inspection_date":
        parse = partial(cells.inspection_year, this_year=this_year())
        return cells.convert(rows.cells[column], parse)
    return cells.convert(rows.cells[column], cells.year)


def _refuse_years_built(rows: Rows, year: Floats) -> None:
    """A history has each id in several years, and an inventory has all of them in a few."""
    is_dated = rows.is_kept & (year >= FIRST_YEAR_BUILT) & (year <= LAST_YEAR)
    if "year_built" in rows.cells or "year" in rows.config.input.columns or not is_dated.any():
        return
    first, last = year[is_dated].min(), year[is_dated].max()
    if last - first <= _LONGEST_ROUND_OF_INSPECTIONS and first >= FIRST_INSPECTION_YEAR + 10:
        return
    ids = pl.DataFrame({name: rows.texts[name] for name in ("state", "id")}).filter(is_dated)
    if ids.n_unique() > 0.9 * ids.height:
        heading, line = rows.cells["year"].name, rows.table.lines[is_dated & (year == first)][0]
        raise InputError(
            f"{rows.table.where(line)}: {shown(heading)} is {first:.0f}. It runs to {last:.0f}, "
            "and each bridge has one row. Is it the year built? Then call it 'year_built'. If it "
            f'is the year of the ratings, set year = "{heading}" under [input.columns].'
        )


def _file_year(rows: Rows, inspected: Floats, is_wanted: bool) -> float:
    if rows.config.input.year is not None:
        return rows.config.input.year
    gives_age = bool(rows.cells.keys() & {"year_built", "year_rebuilt"})
    if not (rows.purpose.history or is_wanted or gives_age):
        return np.nan
    by_age = np.empty(0)
    if "years_since_built" in rows.cells:
        by_age = _year(rows, "year_built") + _year(rows, "years_since_built")
    found = file_year(rows.table.name, inspected, by_age)
    if found is None and rows.purpose.history:
        raise InputError(
            f"{rows.table.name}: cannot tell the year of these ratings. Add a 'year' column, "
            "or put the year in the file's name."
        )
    if found is None and not gives_age:
        return np.nan
    year, evidence = found or (this_year(), "today's date")
    rows.assumptions.append(f"The year is {year}, going by {evidence}; input.year overrides it.")
    return year


def _read_age(rows: Rows, year: Floats) -> None:
    built, rebuilt = _year(rows, "year_built"), _year(rows, "year_rebuilt")
    rebuilt[rebuilt == 0] = np.nan
    is_rebuilt = ~np.isnan(rebuilt)
    age = year - np.where(is_rebuilt, rebuilt, built)
    given = rows.unknown()
    if "age_years" in rows.cells:
        given, is_wrong, cause = rows.in_range("age_years")
        cause += ", so it counts as unknown"
        rows.set_aside(given, is_wrong, "age_years", reasons.IMPOSSIBLE_VALUE, cause)
    is_wrong = (age < 0) | (age > year - FIRST_YEAR_BUILT)
    is_wrong |= (rebuilt < built) & (built <= year)
    for column, is_used in (("year_rebuilt", is_rebuilt), ("year_built", ~is_rebuilt)):
        if column in rows.cells:
            first = "the year built" if column == "year_rebuilt" else FIRST_YEAR_BUILT
            cause = f"not between {first} and the year of the record, so the age is unknown"
            is_lost = is_wrong & is_used & np.isnan(given)
            rows.set_aside(age, is_lost, column, reasons.IMPOSSIBLE_YEAR, cause)
    rows.numbers["age_years"] = np.where(np.isnan(given), age, given)
    if rows.purpose.history and rows.purpose.structures:
        rows.numbers["year_rebuilt"] = np.where(is_wrong, np.nan, rebuilt)


def this_year() -> int:
    return datetime.date.today().year


def file_year(name: str, inspection_years: Floats, years_by_age: Floats) -> tuple[int, str] | None:
    """The year and its evidence: stated ages, else the name if inspections allow it, else those.

    A whole date in a name is the day of a download, so it is the last resort.
    """
    stated = years_by_age[
        (years_by_age >= FIRST_INSPECTION_YEAR) & (years_by_age <= this_year() + 1)
    ]
    if len(stated):
        return int(np.bincount(stated.astype(np.int64)).argmax()), "the bridges' ages"
    inspected = _latest_inspections(inspection_years)
    *folders, file = re.split(r"[/\\]", name)
    archives = [folder for folder in folders if folder.lower().endswith(".zip")]
    for part in (file, *reversed(archives)):
        named, is_official = _year_in_name(part)
        if named is None:
            continue
        if _WHOLE_DATE.search(part) and not is_official:
            if inspected is None:
                return named, "the date in the file's name, which may be later than its data"
            continue
        lag = 0 if inspected is None else named - inspected
        if lag >= -1 and (is_official or lag <= _LONGEST_LAG_YEARS):
            return named, "the file's name"
    return None if inspected is None else (inspected, "the latest inspections")


def _latest_inspections(years: Floats) -> int | None:
    """The last year with more than stray dates: real files hold a few mistyped ones."""
    possible = years[(years >= FIRST_INSPECTION_YEAR) & (years <= this_year())].astype(np.int64)
    if not len(possible):
        return None
    return int(np.flatnonzero(np.bincount(possible) >= _LEAST_SHARE * len(possible))[-1])


def _year_in_name(name: str) -> tuple[int | None, bool]:
    """The year, and whether the name is of FHWA's kind: AZ19.txt."""
    official = re.match(r"([a-z]{2})(\d\d|\d{4})(?!\d)", name.lower())
    if official and official[1] in ABBREVIATIONS:
        years = [int(official[2]) + century for century in (0, 1900, 2000)]
    else:
        years, official = list(map(int, re.findall(r"(?<!\d)\d{4}(?!\d)", name))), None
    possible = {year for year in years if FIRST_INSPECTION_YEAR <= year <= this_year() + 1}
    return (possible.pop(), official is not None) if len(possible) == 1 else (None, False)
