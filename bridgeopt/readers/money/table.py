"""What budgets, commitments and work records share: a table in which every row must be right."""

import operator
import re
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, reduce

import numpy as np
import polars as pl

from bridgeopt.common import money
from bridgeopt.common.errors import InputError, require
from bridgeopt.common.files import PathLike
from bridgeopt.model.budget import (
    FIRST_CALENDAR_YEAR,
    LAST_CALENDAR_YEAR,
    MAX_HORIZON_YEARS,
    full_year,
)
from bridgeopt.model.input_options import InputOptions
from bridgeopt.model.selection import heading_key
from bridgeopt.readers import limits
from bridgeopt.readers.formats import cells
from bridgeopt.readers.formats.delimited import EXTRA_FIELDS
from bridgeopt.readers.formats.sources import read_tables
from bridgeopt.readers.formats.table import Table, Vocabulary, listed, mistyped, shown

Note = Callable[[str], object]
"""Takes each sentence that says how a file was read."""
Patterns = Mapping[str, str | tuple[str, ...]]
"""By our name of a column, what the key of its heading matches once a unit is taken off.

Of several patterns, the first that finds a column holds. Our own name outranks a single one.
"""

YEAR = (
    r"(?:(?:state|federal)?fiscal|budget|calendar|program(?:me|med)?|work|construction|let(?:ting)?"
    r"|completion)?(?:years?|yr)(?:completed|done)?|[sf]?fy"
)
TOTAL = r"(?:grand|project)?totals?(?:project|programmed|est\w*)?(?:costs?|amount|fund(?:ing|s))?"
_FOOTNOTE = re.compile(
    r"(?i)\W*(?:(?:data )?sources?|notes?|n\.?b\.?|prepared|printed|updated|revised|as of)\b|\*+\D"
)
_FIRST_SHORT_FISCAL_YEAR, _SHORT_YEARS = 15, range(20, 50)
_TOTAL_TOLERANCE = 0.01
_ORDINARY_WORDS = (
    "project",
    "payments",
    "phase",
    "total",
    "source",
    "last_year",
)  # too near others


def no_note(sentence: str) -> None:
    pass


class MoneyTable:
    """A file's columns as text, by the names in `patterns`. Totals and footnotes are left out.

    `other` matches further headings that the caller may `add`.
    """

    def __init__(
        self,
        path: PathLike,
        patterns: Patterns,
        needed: Sequence[str],
        note: Note,
        *,
        implied: Sequence[str] = (),
        other: Callable[[str], object] = lambda heading: False,
        limit_bytes: int = limits.MAX_SETTINGS_BYTES,
    ) -> None:
        known = [one for ranks in patterns.values() for one in np.atleast_1d(ranks).tolist()]

        def knows(heading: str) -> bool:
            return any(matches(pattern, heading) for pattern in known) or bool(other(heading))

        tables = read_tables(path, Vocabulary(knows, tuple(implied)), InputOptions(), limit_bytes)
        table = self._table = next(tables)
        require(
            next(tables, None) is None, f"{table.name}: the archive holds several tables; give one"
        )
        limits.check_limit(table.name, len(table.lines), limits.MAX_MONEY_ROWS, "rows")
        self.name, self.headings, self.titles = table.name, table.headings, table.titles
        self._note, self._positions = note, _find_columns(table, patterns)
        self.require(needed)
        self._cells = {name: cells.text(c) for name, c in table.cells(self._positions).items()}
        self._used: set[str] = set()
        self._said: set[str] = set()
        self._rows = np.arange(len(table.lines))
        self._totals: list[int] = []
        self._leave_out_footnotes()

    def require(self, needed: Sequence[str]) -> None:
        for name in needed:
            require(
                name in self._positions,
                f"{self.name}: no column '{name}'. Expected {', '.join(needed)}; found "
                f"{listed(self.headings)}.",
            )

    def add(self, name: str, position: int) -> None:
        self._positions[name] = position
        self._cells[name] = cells.text(self._table.cells({name: position})[name])

    def drop(self, name: str) -> None:
        del self._positions[name], self._cells[name]

    def position(self, name: str) -> int:
        return self._positions[name]

    def has_both(self, name: str, other: str) -> bool:
        """Whether these are two columns, and not one that answers to both names."""
        return name in self and other in self and self.position(name) != self.position(other)

    def heading(self, name: str) -> str:
        return self._cells[name].name if name in self else ""

    def add_matching(self, is_wanted: Callable[[str], object]) -> list[str]:
        """The columns with such headings, each under the name that this returns."""
        found = {f"column {at}": at for at, text in enumerate(self.headings) if is_wanted(text)}
        for name, at in found.items():
            self.add(name, at)
        return list(found)

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, name: str) -> bool:
        return name in self._cells

    def keep(self, is_kept: Sequence[bool]) -> None:
        if not all(is_kept):
            self._rows, self._totals = self._rows[np.array(is_kept, bool)], []

    def forget(self, names: Sequence[str]) -> None:
        """Count these as unused after all."""
        self._used.difference_update(names)

    def note(self, sentence: str) -> None:
        if sentence not in self._said:
            self._said.add(sentence)
            self._note(f"{self._table.name}: {sentence}")

    def note_unused_columns(self) -> None:
        used = {self._positions[name] for name in self._used if name in self}
        unused = [h for at, h in enumerate(self._table.headings) if h and at not in used]
        if unused:
            self.note(f"These columns were not used: {listed(unused)}.")

    def places(self) -> list[str]:
        return list(map(self._table.where, self._table.lines[self._rows].tolist()))

    def place(self, row: int) -> str:
        """Where a row stands within the file, such as `line 3`."""
        return f"{self._table.line_word} {self._table.lines[self._rows[row]]}"

    def error(self, row: int, name: str, cause: str) -> InputError:
        column = self._cells[name]
        text = column[int(self._rows[row])]
        written = f"{column.name} is {shown(text) if text else 'blank'}"
        return InputError(f"{self._table.name}, {self.place(row)}: {written}: {cause}")

    def peek(self, name: str) -> list[str]:
        """A column, which is blank if the file lacks it, without counting it as used."""
        return self._cells[name].gather(self._rows).to_list() if name in self else [""] * len(self)

    def texts(self, name: str) -> list[str]:
        self._used.add(name)
        return self.peek(name)

    def years(self, name: str, *, may_be_past: bool = False) -> list[int]:
        found = self.optional_years(name, may_be_past=may_be_past)
        if None in found:
            raise self._bad_year(found.index(None), name, may_be_past)
        return [year or 0 for year in found]

    def optional_years(
        self,
        name: str,
        *,
        may_be_past: bool = False,
        may_be_far: bool = False,
        is_offset: bool = False,
    ) -> list[int | None]:
        """Calendar years, or years from now. 27 is 2027, unless it `may_be_far` from now."""
        written = self.texts(name)
        parsed = {text: _year(text) for text in set(written) if text}
        short = [year for year in parsed.values() if year < 100]
        key = heading_key(self.heading(name))
        if is_offset or "fromnow" in key or not short:
            is_short = False
        elif re.search("fy|fiscal|calendar", key):
            is_short = min(short) >= _FIRST_SHORT_FISCAL_YEAR
        else:
            is_short = all(year in _SHORT_YEARS for year in short)
            if is_short and may_be_far:
                row = next(row for row, text in enumerate(written) if parsed.get(text, 100) < 100)
                far = int(parsed[written[row]])
                cause = f"is this {full_year(far)}, or {far} years from now? Write it in full, or"
                raise self.error(row, name, f"{cause} call the column 'FY' or 'years_from_now'")
        if is_short:
            parsed = {text: full_year(int(y)) if y < 100 else y for text, y in parsed.items()}
        for text, year in parsed.items():
            is_near = -MAX_HORIZON_YEARS * may_be_past <= year <= MAX_HORIZON_YEARS
            if not (is_near or FIRST_CALENDAR_YEAR <= year <= LAST_CALENDAR_YEAR):
                parsed[text] = np.nan
        for row, text in enumerate(written):
            if text and np.isnan(parsed[text]):
                raise self._bad_year(row, name, may_be_past)
        return [int(parsed[text]) if text else None for text in written]

    def _bad_year(self, row: int, name: str, may_be_past: bool = False) -> InputError:
        other = "-1 for last year" if may_be_past else "0 for this year"
        return self.error(row, name, f"expected one year, such as 2027 or FY27, or {other}")

    def amounts(self, name: str, *, may_be_blank: bool = False) -> list[float]:
        """Dollars, in the unit and with the decimal mark that the file shows. A blank is NaN."""
        written = self.texts(name)
        if name not in self:
            return [np.nan] * len(self)
        scale = self._scale(name)
        readings = (cells.readings(_split(text)[0]) for text in set(written))
        marks = {mark for values in readings if len(values) == 1 for mark in values}
        dollars: dict[str, float] = {}
        for row, text in enumerate(written):
            if text not in dollars:
                try:
                    is_blank = may_be_blank and cells.is_blank(text)
                    dollars[text] = np.nan if is_blank else self._dollars(text, scale, marks)
                except InputError as error:
                    raise self.error(row, name, str(error)) from error
        amounts = [dollars[text] for text in written]
        self._check_last_total(name, amounts, scale, marks)
        return amounts

    def _scale(self, name: str) -> float:
        heading = self._cells[name].name
        stated = {text: money.stated_unit(text) for text in self._table.titles}
        stated[heading] = money.split_unit(heading)[1]
        units = {unit: text for text, unit in stated.items() if unit is not None}
        require(
            len(units) < 2,
            f"{self._table.name}: {' and '.join(map(shown, units.values()))} state different units",
        )
        for unit, text in units.items():
            self.note(f"Each amount is multiplied by {unit:,.0f}, as {shown(text)} says.")
        return next(iter(units), 1.0)

    def _dollars(self, text: str, scale: float, marks: set[str]) -> float:
        if money.is_accounting_zero(text):
            return 0.0
        number, suffix = _split(text)
        require(not re.match(r"[-(]\s*[\d.]", number), "an amount of money cannot be negative")
        values, unit = cells.readings(number), money.unit_of(suffix)
        if not values or unit is None:
            raise InputError("expected an amount such as 120M, 646k or 1,286,000")
        require(not suffix or scale in (1, unit), "the heading or the title has another unit")
        unit = unit if suffix else scale
        mark = next(iter(values))
        if len(set(values.values())) > 1:
            mark = self._mark(number, marks, is_scaled=unit != 1)
        require(values[mark] * unit <= money.MAX_DOLLARS, "expected an amount from 0 to $1e15")
        return values[mark] * unit

    def _mark(self, number: str, marks: set[str], *, is_scaled: bool) -> str:
        """The decimal mark of 1.500 or 1,500. Dollars never have three decimals."""
        if not is_scaled and "," in number:
            return "."
        if len(marks) == 1:
            return next(iter(marks))
        if is_scaled and not marks and self._table.separator != ";":
            return "."
        raise InputError(
            "this is ambiguous: its mark may be a decimal or a thousands mark. Write it without one"
        )

    def _everything(self) -> list[pl.Series]:
        columns = self._table.cells({str(at): at for at in range(len(self.headings))})
        return [column.fill_null("") for column in columns.values()]

    def _leave_out_footnotes(self) -> None:
        """Remarks under the last row. Any other row that does not fit the columns is an error."""
        table, lines, count = self._table, self._table.lines, 0
        first = table.cells({"first": 0})["first"].fill_null("")
        while len(self._rows) and _is_remark(first[row := int(self._rows[-1])], is_alone=True):
            is_alone = not any(column[row] for column in self._everything()[1:])
            if not _is_remark(first[row], is_alone=is_alone):
                break
            self._rows, count = self._rows[:-1], count + 1
        last_line = lines[self._rows[-1]] if len(self._rows) else np.inf
        for broken in table.broken:
            text, *more = (cell.strip('" ') for cell in broken.cells or [""])
            if broken.line < last_line or not _is_remark(text, is_alone=not any(more)):
                advice = "; put an amount with commas in double quotes"
                advice *= broken.reason == EXTRA_FIELDS
                raise InputError(f"{table.where(broken.line)}: {broken.detail}{advice}")
        if count := count + len(table.broken):
            self.note(f"Footnotes under the table were left out ({count:,}).")

    def leave_out_totals(self, needed: Sequence[str]) -> None:
        """Rows that speak of a total, unless they have all that a row needs."""
        is_whole = ~self._cells[needed[0]].str.contains(cells.TOTAL)
        if "year" in self:
            is_whole &= ~self._cells["year"].str.contains(cells.MAYBE_TOTAL)
        is_full = reduce(operator.and_, (self._cells[name] != "" for name in needed))
        if "status" in self:  # a ban needs no more than an id
            is_full |= (self._cells["status"] != "") & (self._cells[needed[0]] != "")
        is_whole &= is_full
        if is_whole.all():
            return
        is_named = pl.repeat(False, len(is_whole), eager=True)
        for column in self._everything():
            is_named |= column.str.contains(r"(?i)\b(?:(?:sub)?totals?|sum)\b")
        is_total = (is_named & ~is_whole).to_numpy()[self._rows]
        self._totals, self._rows = self._rows[is_total].tolist(), self._rows[~is_total]

    def _check_last_total(
        self, name: str, amounts: list[float], scale: float, marks: set[str]
    ) -> None:
        if not self._totals:
            return
        sentence = f"Rows of totals were left out ({len(self._totals):,})."
        try:
            stated = self._dollars(self._cells[name][self._totals[-1]], scale, marks)
        except InputError:
            stated = np.nan
        above = self._totals[-2] if self._totals[1:] else -1
        sums = [np.nansum(np.array(amounts)[self._rows > first]) for first in (-1, above)]
        if all(abs(stated - found) > _TOTAL_TOLERANCE * stated for found in sums):
            sentence += (
                f" The last says {money.format_money(stated)}, but the rows add up to "
                f"{money.format_money(sums[0])}."
            )
        self.note(sentence)


def _is_remark(text: str, *, is_alone: bool) -> bool:
    is_prose = len(re.findall(r"\b[^\W\d]{2,}\b", text)) >= 3 and not re.search(
        cells.MAYBE_TOTAL, text
    )
    marked = _FOOTNOTE.match(text)
    if is_alone:
        return is_prose or marked is not None
    return marked is not None and text[marked.end() :].startswith(":")


def year_in_heading(heading: str) -> int | None:
    """2027 from `FY27`, `2027` or `FY 2027 ($M)`: a column of one year's amounts."""
    key = money.split_unit(heading)[0] if len(heading) < 200 else ""
    match = re.fullmatch(r"(?:[sf]?fy|fiscalyear)(\d\d)|(?:[sf]?fy|fiscalyear)?(20\d\d)", key)
    return None if match is None else int(match[2] or full_year(int(match[1])))


def _year(text: str) -> float:
    if re.fullmatch(r"[-−][0-9]{1,3}", text):
        return -float(text[1:])
    is_span = re.search(r"\d{4} ?[-–/] ?\d\d$", text)
    year = cells.UNREADABLE if is_span else cells.year(text)
    return cells.UNREADABLE if np.isnan(year) else year


def _split(text: str) -> tuple[str, str]:
    """An amount's number, and its suffix."""
    tidy = re.sub(r"us\$|usd|dollars|[$_]", "", cells.tidy_number(text[:200])).strip()
    number = tidy.rstrip("abcdefghijklmnopqrstuvwxyz")
    return number.strip(), tidy[len(number) :]


@lru_cache(maxsize=4096)
def matches(pattern: str, heading: str) -> bool:
    keys = (heading_key(heading), money.split_unit(heading)[0])
    return len(heading) < 200 and any(re.fullmatch(pattern, key) for key in keys)


def _find_columns(table: Table, patterns: Patterns) -> dict[str, int]:
    headings, positions = list(enumerate(table.headings)), {}
    for name, ranks in patterns.items():
        found: list[int] = []
        for pattern in [ranks] if isinstance(ranks, str) else ranks:
            found = found or [at for at, heading in headings if matches(pattern, heading)]
        found = [at for at in found if heading_key(headings[at][1]) == heading_key(name)] or found
        require(
            len(found) < 2,
            f"{table.name}: several columns could be '{name}': "
            f"{listed([table.headings[at] for at in found])}. Call the right one '{name}'.",
        )
        if found:
            positions[name] = found[0]
    absent = [name for name in patterns if name not in positions and name not in _ORDINARY_WORDS]
    for at, heading in enumerate(table.headings):
        meant = None if at in positions.values() else mistyped(heading, absent)
        require(
            meant is None,
            f"{table.name}: column {shown(heading)} is unknown. Did you mean '{meant}'? "
            "If not, rename it.",
        )
    return positions
