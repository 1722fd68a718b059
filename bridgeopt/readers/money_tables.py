"""What budgets, commitments and work records share: a table in which every row must be right."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

import numpy as np
import polars as pl

from bridgeopt._files import PathLike
from bridgeopt.errors import InputError, require
from bridgeopt.model import money
from bridgeopt.model.budget import FIRST_CALENDAR_YEAR, LAST_CALENDAR_YEAR, full_year
from bridgeopt.model.deck import MAX_HORIZON_YEARS
from bridgeopt.model.input_options import InputOptions
from bridgeopt.readers import cells, limits
from bridgeopt.readers.delimited import EXTRA_FIELDS
from bridgeopt.readers.formats import read_tables
from bridgeopt.readers.table import Table, Vocabulary, heading_key, listed, mistyped, shown

Note = Callable[[str], object]
"""Takes each sentence that says how a file was read."""
Patterns = Mapping[str, str]
"""By our name of a column, what the key of its heading matches once a unit is taken off."""

YEAR = (
    r"(?:(?:state|federal)?fiscal|budget|calendar|program(?:me|med)?|work|construction|let(?:ting)?"
    r"|completion)?(?:years?|yr)(?:completed|done)?|[sf]?fy"
)
_FIRST_SHORT_FISCAL_YEAR = 15
_TOTAL_TOLERANCE = 0.01


def no_note(sentence: str) -> None:
    pass


class MoneyTable:
    """A file's columns as text, by the names in `patterns`. Rows of totals are left out."""

    def __init__(
        self,
        path: PathLike,
        patterns: Patterns,
        needed: Sequence[str],
        note: Note,
        *,
        implied: Sequence[str] = (),
        limit_bytes: int = limits.MAX_SETTINGS_BYTES,
    ) -> None:
        def knows(heading: str) -> bool:
            return any(_matches(pattern, heading) for pattern in patterns.values())

        tables = read_tables([path], Vocabulary(knows, tuple(implied)), InputOptions(), limit_bytes)
        table = self._table = next(tables)
        require(next(tables, None) is None, f"{path}: the archive holds several tables; give one")
        limits.check_limit(table.name, len(table.lines), limits.MAX_MONEY_ROWS, "rows")
        self._note, self._positions = note, _find_columns(table, patterns, needed)
        for row in table.broken:
            advice = "; put an amount with commas in double quotes" * (row.reason == EXTRA_FIELDS)
            raise InputError(f"{table.where(row.line)}: {row.detail}{advice}")
        self._cells = {name: cells.text(c) for name, c in table.cells(self._positions).items()}
        self._used: set[str] = set()
        is_total = self._find_totals(needed)
        self._totals = np.flatnonzero(is_total).tolist()
        self._rows = np.flatnonzero(~is_total)

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, name: str) -> bool:
        return name in self._cells

    def keep(self, is_kept: Sequence[bool]) -> None:
        self._rows, self._totals = self._rows[np.array(is_kept, bool)], []

    def note(self, sentence: str) -> None:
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
        """Calendar years, or years from now. Under a fiscal heading, 27 is 2027."""
        written = self.texts(name)
        parsed = {text: _year(text) for text in set(written)}
        is_fiscal = re.search("fy|fiscal|calendar", heading_key(self._cells[name].name))
        if is_fiscal and min(parsed.values(), default=0) >= _FIRST_SHORT_FISCAL_YEAR:
            parsed = {text: full_year(int(y)) if y < 100 else y for text, y in parsed.items()}
        for row, text in enumerate(written):
            is_offset = -MAX_HORIZON_YEARS * may_be_past <= parsed[text] <= MAX_HORIZON_YEARS
            if not (is_offset or FIRST_CALENDAR_YEAR <= parsed[text] <= LAST_CALENDAR_YEAR):
                other = "-1 for last year" if may_be_past else "0 for this year"
                raise self.error(row, name, f"expected one year, such as 2027 or FY27, or {other}")
        return [int(parsed[text]) for text in written]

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

    def _find_totals(self, needed: Sequence[str]) -> np.ndarray:
        """Rows that speak of a total, unless they have a year and all else that a row needs."""
        size = len(self._table.lines)
        label = self._cells[needed[0]]
        is_whole = ~self._cells["year"].str.contains(cells.MAYBE_TOTAL)
        is_whole &= ~label.str.contains(cells.TOTAL)
        for name in needed:
            is_whole &= self._cells[name] != ""
        if is_whole.all():
            return np.zeros(size, bool)
        everything = self._table.cells({str(at): at for at in range(len(self._table.headings))})
        is_named = pl.repeat(False, size, eager=True)
        for column in everything.values():
            is_named |= column.str.contains(r"(?i)\b(?:(?:sub)?totals?|sum)\b").fill_null(False)
        return (is_named & ~is_whole).to_numpy()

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
def _matches(pattern: str, heading: str) -> bool:
    keys = (heading_key(heading), money.split_unit(heading)[0])
    return len(heading) < 200 and any(re.fullmatch(pattern, key) for key in keys)


def _find_columns(table: Table, patterns: Patterns, needed: Sequence[str]) -> dict[str, int]:
    """A heading that is exactly our name of a column outranks its other names."""
    keys, found = list(map(heading_key, table.headings)), listed(table.headings)
    positions = {}
    for name, pattern in patterns.items():
        matches = [at for at, heading in enumerate(table.headings) if _matches(pattern, heading)]
        matches = [at for at in matches if keys[at] == heading_key(name)] or matches
        require(
            len(matches) < 2,
            f"{table.name}: several columns could be '{name}': "
            f"{listed([table.headings[at] for at in matches])}. Call the right one '{name}'.",
        )
        require(
            matches or name not in needed,
            f"{table.name}: no column '{name}'. Expected {', '.join(needed)}; found {found}.",
        )
        if matches:
            positions[name] = matches[0]
    absent = [name for name in patterns if name not in positions]
    for at, heading in enumerate(table.headings):
        meant = None if at in positions.values() else mistyped(heading, absent)
        require(
            meant is None,
            f"{table.name}: column {shown(heading)} is unknown. Did you mean '{meant}'? "
            "If not, rename it.",
        )
    return positions
