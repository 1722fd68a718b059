"""What budget and commitment files share: a small table in which every row must be right."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from bridgeopt._files import PathLike
from bridgeopt.errors import InputError, require
from bridgeopt.model.budget import FIRST_CALENDAR_YEAR
from bridgeopt.model.deck import MAX_HORIZON_YEARS
from bridgeopt.model.input_options import InputOptions
from bridgeopt.model.money import parse_money
from bridgeopt.readers import cells, limits
from bridgeopt.readers.delimited import EXTRA_FIELDS
from bridgeopt.readers.formats import read_tables
from bridgeopt.readers.table import Table, Vocabulary, heading_key, mistyped, shown

YEAR = r"(?:fiscal|budget|calendar|program(?:me)?|work)?(?:years?|yr)|fy"
_SCALES = {
    r"k|thousands?|x?1?000s?": 1e3,
    r"mm?|mil|millions?": 1e6,
    r"bn?|billions?": 1e9,
    "": 1.0,
}
_DOLLARS = "(?:in)?(?:usd|us|dollars)?"
MONEY_UNIT = rf"{_DOLLARS}(?P<scale>{'|'.join(_SCALES)})(?:of)?{_DOLLARS}"
_LAST_CALENDAR_YEAR = 3000


@dataclass(frozen=True)
class Cell:
    """`where` is the file and line. `scale` is the unit in the heading, as in `cost ($M)`."""

    text: str
    heading: str
    where: str
    scale: float = 1.0

    def error(self, cause: str) -> InputError:
        state = shown(self.text) if self.text else "blank"
        return InputError(f"{self.where}: {self.heading} is {state}: {cause}")

    def year(self) -> int:
        """An offset from now, or a calendar year."""
        is_span = re.search(r"\d{4} ?[-–/] ?\d\d$", self.text)
        year = cells.UNREADABLE if is_span else cells.year(self.text)
        if not (
            0 <= year <= MAX_HORIZON_YEARS or FIRST_CALENDAR_YEAR <= year <= _LAST_CALENDAR_YEAR
        ):
            raise self.error("expected a year such as 2027, or 0 for this year")
        return int(year)


def read_rows(
    path: PathLike, patterns: Mapping[str, str], needed: Sequence[str], implied: Sequence[str] = ()
) -> list[dict[str, Cell]]:
    """Each row's cells under the names in `patterns`, which match the keys of headings.

    A last row called `Total` is left out.
    """

    def knows(heading: str) -> bool:
        return any(re.fullmatch(pattern, heading_key(heading)) for pattern in patterns.values())

    vocabulary = Vocabulary(knows, tuple(implied))
    table, *others = read_tables([path], vocabulary, InputOptions(), limits.MAX_SETTINGS_BYTES)
    require(not others, f"{path}: the archive holds several tables; give one")
    positions, scales = _find_columns(table, patterns, needed)
    for row in table.broken:
        advice = "; put an amount with commas in double quotes" * (row.reason == EXTRA_FIELDS)
        raise InputError(f"{table.where(row.line)}: {row.detail}{advice}")
    columns = {
        name: cells.text(column).to_list() for name, column in table.cells(positions).items()
    }
    lines = table.lines.tolist()
    if lines and any(re.match(cells.TOTAL, column[-1]) for column in columns.values()):
        lines.pop()
    return [
        {
            name: Cell(
                column[row], table.headings[positions[name]], table.where(line), scales[name]
            )
            for name, column in columns.items()
        }
        for row, line in enumerate(lines)
    ]


def _find_columns(
    table: Table, patterns: Mapping[str, str], needed: Sequence[str]
) -> tuple[dict[str, int], dict[str, float]]:
    keys = list(map(heading_key, table.headings))
    listed = ", ".join(map(shown, table.headings[:12]))
    positions, scales = {}, {}
    for name, pattern in patterns.items():
        matches = {
            at: match for at, key in enumerate(keys) if (match := re.fullmatch(pattern, key))
        }
        matches = {at: match for at, match in matches.items() if keys[at] == name} or matches
        require(len(matches) < 2, f"{table.name}: several columns could be '{name}': {listed}")
        require(
            matches or name not in needed,
            f"{table.name}: no column '{name}'. Expected {', '.join(needed)}; found {listed}.",
        )
        for at, match in matches.items():
            positions[name] = at
            unit = match.groupdict().get("scale") or ""
            scales[name] = next(v for words, v in _SCALES.items() if re.fullmatch(words, unit))
    absent = [name for name in patterns if name not in positions]
    for at, heading in enumerate(table.headings):
        meant = None if at in positions.values() else mistyped(heading, absent)
        require(
            meant is None,
            f"{table.name}: column {shown(heading)} is unknown. Did you mean '{meant}'? "
            "If not, rename it.",
        )
    return positions, scales


def amounts(column: Sequence[Cell]) -> list[float]:
    """Dollars, with the decimal mark that the column's other amounts show."""
    parts = [_split_amount(cell) for cell in column]
    values = [cells.readings(number) for number, _ in parts]
    marks = {mark for value in values if len(value) == 1 for mark in value}
    dollars = []
    for cell, (number, suffix), value in zip(column, parts, values, strict=True):
        if not value:
            raise cell.error("expected an amount such as 120M, 646k or 1,286,000")
        if suffix and cell.scale != 1:
            raise cell.error("the heading has a unit already")
        mark = next(iter(value))
        if len(set(value.values())) > 1:
            mark = _mark(cell, number, marks, is_scaled=bool(suffix) or cell.scale != 1)
        try:
            dollars.append(parse_money(parse_money(f"{value[mark]!r}{suffix}") * cell.scale))
        except InputError as error:
            raise cell.error("expected an amount from 0 to $1e15, such as 120M or 646k") from error
    return dollars


def _split_amount(cell: Cell) -> tuple[str, str]:
    text = re.sub(r"us\$|usd|[$_]", "", cells.tidy_number(cell.text[:200])).strip()
    if re.match(r"[-(]\s*[\d.]", text):
        raise cell.error("an amount of money cannot be negative")
    number = text.rstrip("abcdefghijklmnopqrstuvwxyz")
    return number.strip(), text[len(number) :]


def _mark(cell: Cell, number: str, marks: set[str], *, is_scaled: bool) -> str:
    """The decimal mark of an amount such as 1.500 or 1,500. Dollars never have three decimals."""
    if not is_scaled and "," in number:
        return "."
    if len(marks) == 1:
        return next(iter(marks))
    if is_scaled and not marks:
        return "."
    raise cell.error("its mark may be a decimal or a thousands mark; write it without one")
