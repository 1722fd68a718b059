"""A workbook for reading: sheets of sentences and small tables, and long tables cut to size."""

import math
from collections.abc import Sequence

import polars as pl

from bridgeopt.reports.columns import Look, heading_and_look
from bridgeopt.reports.units import Units
from bridgeopt.reports.workbook import HEADING, MAX_CELL_LETTERS, Workbook

MAX_SHEET_ROWS = 10_000
_WIDTHS = (30, *[17] * 6)


def add_long_table(
    book: Workbook, name: str, table: pl.DataFrame, file: str, units: Units, last: str = "reason"
) -> list[str]:
    """Returns the sentence that says so, if the sheet leaves rows out.

    The columns after the one named `last` are for filtering, and do not print.
    """
    shown, rows = units.convert(table.head(MAX_SHEET_ROWS)), len(table)
    looks = map(heading_and_look, shown.columns)
    is_cut = rows > len(shown)
    extent = f"the first {len(shown):,} of {rows:,} rows"
    columns = [(heading, look.cell, look.width) for heading, look in looks]
    printed = shown.columns.index(last) + 1 if last in shown else None
    book.add_table(name, shown, columns, extent if is_cut else "", printed)
    return [
        f"The sheet '{name}' holds {extent}, the most pressing first. All are in {file}."
    ] * is_cut


class SummarySheet:
    """Written from the top down. Its tables have up to seven columns."""

    def __init__(self, book: Workbook, name: str, units: Units) -> None:
        self._book, self._sheet, self._units, self._row = book, book.add_sheet(name), units, 0
        self._sheet.hide_gridlines(2)
        self._sheet.fit_to_pages(1, 0)
        for index, width in enumerate(_WIDTHS):
            self._sheet.set_column(index, index, width)

    def _paragraph(self, text: str, size: int = 11, bold: bool = False) -> None:
        style = self._book.style(text_wrap=True, valign="top", font_size=size, bold=bold)
        self._sheet.merge_range(self._row, 0, self._row, len(_WIDTHS) - 1, "", style)
        self._text(0, text.replace("`", ""), style)
        # Spreadsheets do not fit the height of merged cells themselves.
        lines = math.ceil(len(text) * size / 11 / sum(_WIDTHS))
        self._sheet.set_row(self._row, min(lines * size * 1.35 + 3, 400))
        self._row += 1

    def _text(self, column: int, text: str, style: object = None) -> None:
        # XlsxWriter would take text between these tags for ready-made XML.
        padding = " " if text.startswith("<r>") and text.endswith("</r>") else ""
        self._sheet.write_string(self._row, column, text[:MAX_CELL_LETTERS] + padding, style)

    def _section(self, heading: str) -> None:
        self._row += self._row > 0
        self._paragraph(heading, 13, bold=True)

    def _cell(self, column: int, value: str | float | None, look: Look) -> None:
        side = "right" if look.is_number and column else "left"
        style = self._book.style(num_format=look.cell, align=side, text_wrap=True, valign="top")
        if isinstance(value, str | bool):
            self._text(column, look.show(value), style)
        elif value is not None:
            self._sheet.write_number(self._row, column, value, style)

    def title(self, title: str, subject: str, headline: str) -> None:
        self._paragraph(title, 18, bold=True)
        self._paragraph(subject)
        self._section(headline)

    def sentences(self, heading: str, sentences: Sequence[str]) -> None:
        if sentences:
            self._section(heading)
        for sentence in sentences:
            self._paragraph(sentence)

    def figures(self, heading: str, figures: Sequence[tuple[str, float, Look]]) -> None:
        self._section(heading)
        for name, value, look in figures:
            self._text(0, name)
            self._cell(1, value, look)
            self._row += 1

    def table(self, heading: str, table: pl.DataFrame) -> None:
        if table.is_empty():
            return
        self._section(heading)
        table = self._units.convert(table)
        columns = [heading_and_look(name) for name in table.columns]
        self._sheet.set_row(self._row, 32)
        for index, (name, look) in enumerate(columns):
            side = "right" if look.is_number and index else "left"
            self._text(index, name, self._book.style(**HEADING, align=side))
        for values in table.iter_rows():
            self._row += 1
            for index, value in enumerate(values):
                self._cell(index, value, columns[index][1])
        self._row += 1
