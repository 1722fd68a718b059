"""Numbers, ratings, years and text as people and spreadsheets write them.

Polars converts whole columns. Python sees only the distinct cells that are not plain numbers.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import polars as pl

from bridgeopt.common.arrays import Floats
from bridgeopt.model.budget import fiscal_year
from bridgeopt.readers.formats.table import Table

UNREADABLE = math.inf
"""Stands for a cell that is no number, so that it fails every range check. A blank is NaN."""
NO_DECK = -1.0
TOTAL = r"(?i)^(?:grand |sub[- ]?)?(?:totals?|sum) ?(?::.*|\(.*)?$"
MAYBE_TOTAL = r"(?i)\b(?:(?:sub)?totals?|sum|all)\b"
_BLANKS = frozenset(("", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none", "<na>"))
_GROUPED = r"[1-9]\d{{0,2}}(?:{0}\d{{3}})+"
_STYLES = {
    ".": re.compile(rf"[+-]?(?:{_GROUPED.format(',')}|\d*)(?:\.\d*)?(?:e[+-]?\d+)?"),
    ",": re.compile(rf"[+-]?(?:{_GROUPED.format('[.]')}|\d*)(?:,\d*)?(?:e[+-]?\d+)?"),
}
_TWO_WAYS = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_RATING = re.compile(r"0?([0-9n])(?:[.,]0+)?(?:(?:\s*[-–—:=(]\s*|\s+)[^\W\d].*)?", re.DOTALL)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_RATING_WORDS = (
    *("failed", "imminent failure", "critical", "serious", "poor", "fair", "satisfactory"),
    *("good", "very good", "excellent"),
)


class AmbiguousNumber(ValueError):
    """A cell such as `1,234` in a file that shows neither decimal mark."""

    def __init__(self, cell: str) -> None:
        super().__init__(cell)
        self.cell = cell


def is_blank(cell: str) -> bool:
    return cell.lower() in _BLANKS


def tidy_number(cell: str) -> str:
    """A number without its quotes, typographic signs and the spaces that group its digits."""
    text = unicodedata.normalize("NFKC", cell).lower().replace("−", "-").strip("'\" ")
    return re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", text)


def readings(text: str) -> dict[str, float]:
    """The value of a tidy number under each decimal mark that it fits."""
    return {
        mark: float(text.replace("," if mark == "." else ".", "").replace(",", "."))
        for mark, style in _STYLES.items()
        if len(text) < 100 and style.fullmatch(text) and re.match(r"[+-]?[.,]?\d", text)
    }


@dataclass(frozen=True)
class NumberStyle:
    """The decimal mark under which to read `1.234`, and `1,234`; None where it cannot be told."""

    with_point: str | None
    with_comma: str | None

    def number(self, cell: str, highest: float = math.inf) -> float:
        text = tidy_number(cell)
        if is_blank(text):
            return math.nan
        values = readings(text)
        if len(set(values.values())) < 2:
            return next(iter(values.values()), UNREADABLE)
        if highest < 1000:
            return min(values.values(), key=abs)
        mark = self.with_point if "." in text else self.with_comma
        if mark is None:
            raise AmbiguousNumber(cell)
        return values[mark]

    def numbers(self, cells: pl.Series, highest: float = math.inf) -> Floats:
        values = cells.cast(pl.Float64, strict=False)
        is_odd = values.is_null() & (cells.str.len_bytes() > 0)
        if self.with_point != ".":
            is_odd |= cells.str.contains(_TWO_WAYS)
        is_odd = is_odd.fill_null(False)
        numbers = values.to_numpy(writable=True)
        if is_odd.any():
            odd = convert(cells.filter(is_odd), lambda cell: self.number(cell, highest))
            numbers[is_odd.to_numpy()] = odd
        return numbers


def number_style(table: Table, columns: Iterable[pl.Series], decimal: str | None) -> NumberStyle:
    """The style that the configuration sets, else the one that the file's own numbers show."""
    is_typed = table.separator is None
    if decimal is not None:
        mark = "." if decimal == "point" else ","
        return NumberStyle("." if is_typed else mark, mark)
    cells = pl.concat([pl.Series(dtype=pl.String), *(column.alias("") for column in columns)])
    if table.separator != ";" and not cells.str.contains(",", literal=True).any():
        return NumberStyle(".", ".")
    marked = cells.filter(cells.str.contains("[.,]") & ~cells.str.contains(_TWO_WAYS))
    shown: set[str] = set()
    for mark in ".,":
        for cell in marked.filter(marked.str.contains(mark, literal=True)).head(500):
            values = readings(tidy_number(cell))
            shown.update(values if len(values) == 1 else ())
    if is_typed:  # the points are the format's own, and say nothing of its text cells
        return NumberStyle(".", "," if "," in shown else ".")
    if len(shown) == 1:
        return NumberStyle(*shown, *shown)
    if table.separator == ",":
        return NumberStyle(".", None if shown else ".")
    return NumberStyle(None if shown or table.separator == ";" else ".", None)


def convert(cells: pl.Series, parse: Callable[[str], float]) -> Floats:
    """Apply `parse` once to each distinct cell."""
    cells = cells.fill_null("")
    distinct = cells.unique(maintain_order=True)
    if distinct.is_empty():
        return np.empty(0)
    values = pl.Series([parse(cell) for cell in distinct], dtype=pl.Float64)
    return cells.replace_strict(distinct, values).to_numpy(writable=True)


def ratings(column: pl.Series) -> Floats:
    """Good, fair and poor are also classes of several ratings, so alone they give no rating."""
    classes = {cell for cell in column.unique() if cell and rating(cell) >= 0}
    if all(re.fullmatch(r"(?i)\W*(?:good|fair|poor)(?: condition)?\W*", cell) for cell in classes):
        return convert(column, lambda cell: UNREADABLE if cell in classes else rating(cell))
    return convert(column, rating)


def rating(cell: str) -> float:
    """0 to 9 from `7`, `7.0`, `7 - Good` or `Very good`, or NO_DECK from `N`."""
    text = cell.lower().strip("'\" ")
    if is_blank(text):
        return math.nan
    if text.startswith("not applicable"):
        return NO_DECK
    words = " ".join(re.findall(r"\w+", text[:100])).removesuffix(" condition")
    if words in _RATING_WORDS:
        return float(_RATING_WORDS.index(words))
    if labelled := re.fullmatch(r"[a-z ]+ \(([0-9n])\)", text):
        text = labelled[1]
    match = _RATING.fullmatch(text)
    if match is None:
        return UNREADABLE
    return NO_DECK if match[1] == "n" else float(match[1])


def digit(cell: str) -> float:
    """The digit of a code such as `3` or `3 - Unstable`. A letter or a word has none."""
    match = _RATING.fullmatch(cell.lower().strip("'\" "))
    return float(match[1]) if match and match[1].isdigit() else math.nan


def record_type(cell: str) -> float:
    """Item 5A: 1 for the route on a bridge, and 2 for any route under it."""
    text = cell.lower().strip("'\" ")
    match = re.fullmatch(r"([12a-z])(?:[.,]0+| ?- ?\D.*)?", text)
    if match:
        return 1.0 if match[1] == "1" else 2.0
    if re.search(r"\bunder\b", text):
        return 2.0
    return 1.0 if re.search(r"\bon\b", text) else UNREADABLE


def year(cell: str) -> float:
    """A year written alone, with a thousands mark, or in a date that has all four digits."""
    text = tidy_number(cell)
    if is_blank(text):
        return math.nan
    if (fiscal := fiscal_year(cell)) is not None:
        return float(fiscal)
    if match := re.fullmatch(r"(\d{1,4}|\d[.,]\d{3})(?:[.,]0{1,2})?", text):
        return float(re.sub("[.,]", "", match[1]))
    years = re.findall(r"(?<!\d)\d{4}(?!\d)", text)
    is_date = len(years) == 1 and re.search(r"[a-z]{3}|\d[-/]\d|\d\.\d+\.\d", text)
    return float(years[0]) if is_date else UNREADABLE


def inspection_year(cell: str, this_year: int) -> float:
    """The year of item 90, which is MMYY without its leading zero, or of a whole date."""
    return float(np.floor(inspection_time(cell, this_year)))


def inspection_time(cell: str, this_year: int) -> float:
    """As `inspection_year`, with the middle of the month as a fraction where the cell gives it."""
    text = re.sub(r"[.,]0+$", "", tidy_number(cell))
    text = re.sub(r"^(1)[.,](?=[0-2]\d\d$)", r"\1", text)  # November 2024 as 1,124
    month, day, whole = "(?P<month>0?[1-9]|1[0-2])", "[0-3][0-9]", "(?P<year>(?:19|20)[0-9][0-9])"
    if short := re.fullmatch(rf"{month}(?:/?|/[0-3]?[0-9]/)(?P<year>[0-9][0-9])", text):
        found = this_year + 1 - (this_year + 1 - int(short["year"])) % 100
        return _in_month(found, short["month"])
    for pattern in (
        f"{whole}(?P<month>[01][0-9]){day}",
        f"{month}{day}{whole}",
        rf"{whole}[-/]{month}(?:[-/]\d.*)?",
        rf"{month}/(?:[0-3]?[0-9]/)?{whole}(?: .*)?",
    ):
        if date := re.fullmatch(pattern, text):
            return _in_month(int(date["year"]), date["month"])
    if re.fullmatch("[0-9]{12,13}", text):  # Esri's milliseconds since 1970
        return 1970 + int(text) / 31_556_952_000
    if re.fullmatch(rf"{whole}[.,]\d+", text):
        return float(text.replace(",", "."))
    named = [number for number, name in enumerate(_MONTHS, 1) if name in text]
    return _in_month(year(cell), named[0]) if named else year(cell)


def _in_month(year: float, month: str | int) -> float:
    return year + (int(month) - 0.5) / 12 if 1 <= int(month) <= 12 else float(year)


def degrees(packed: Floats) -> Floats:
    """Decimal degrees from DDMMSSss. A value that is already in degrees stays as it is."""
    size = np.abs(np.where(np.isinf(packed), np.nan, packed))
    whole = np.floor(size / 1e6)
    minutes = np.floor(size / 1e4) - 100 * whole
    seconds = (size - 1e6 * whole - 1e4 * minutes) / 100
    is_wrong = (minutes > 60) | (seconds > 60) | (whole == 0)
    unpacked = np.where(is_wrong, UNREADABLE, whole + minutes / 60 + seconds / 3600)
    return np.where(size > 180, unpacked, np.abs(packed))


def normalized(cells: pl.Series) -> pl.Series:
    """With one spelling for each accent and space, and "" for a blank."""
    cells = cells.fill_null("")
    if cells.str.contains(r"[^\x00-\x7f]").any():
        return cells.str.normalize("NFC").str.replace_all("\xa0", " ", literal=True)
    return cells


def text(cells: pl.Series, *, single_quoted: bool = False) -> pl.Series:
    """Text without the marks that keep a spreadsheet from changing it.

    Single quotes go where the format has them, or where every cell of the column does.
    """
    cells = normalized(cells)
    if cells.str.starts_with('="').any():
        cells = cells.str.replace(r'^="\s*(.*?)\s*"$', "${1}")
    is_marked = cells.str.starts_with("'")
    if not is_marked.any():
        return cells
    if single_quoted or cells.str.contains(r"^(?:'[^'=+@-].*'|''|'[0-9]+|)$").all():
        inner = cells.str.strip_prefix("'").str.strip_suffix("'").str.strip_chars()
        return inner.zip_with(is_marked, cells)
    return cells.str.replace(r"^'('*[=+\-@\t\r])", "${1}").str.strip_chars()
