"""Excel workbooks."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import polars as pl

from bridgeopt.common.errors import InputError, require, suggestion
from bridgeopt.readers import limits
from bridgeopt.readers.formats.archives import archive_errors, read_member
from bridgeopt.readers.formats.decoding import NotATable
from bridgeopt.readers.formats.table import HEADER_SEARCH_ROWS, Table, Vocabulary, rows_above
from bridgeopt.readers.limits import check_limit


def read_workbook(data: bytes, name: str, vocabulary: Vocabulary, sheet: str | None) -> Table:
    """The named sheet, else the first whose header is known."""
    import fastexcel

    with archive_errors(name):
        data = _checked(data, name)
    with _workbook_errors(name):
        workbook = fastexcel.read_excel(data)
    sheets = workbook.sheet_names
    if sheet is not None:
        require(
            sheet in sheets, f"{name}: no sheet is called '{sheet}'. {suggestion(sheet, sheets)}"
        )
    tables = {}
    for title in sheets if sheet is None else [sheet]:
        with _workbook_errors(name):
            loaded = workbook.load_sheet(title, header_row=None, skip_rows=0, dtypes="string")
            grid = loaded.to_polars() if loaded.width else pl.DataFrame()
        if grid.height:
            tables[title] = _sheet_table(grid, name, title, vocabulary)
    if not tables:
        raise NotATable(f"{name}: the workbook is empty")
    title = max(tables, key=lambda title: min(vocabulary.score(tables[title].headings), 3))
    if len(tables) > 1:
        others = ", ".join(f"'{other}'" for other in tables if other != title)
        tables[title].assumptions.append(
            f"Sheet '{title}' was read, and not {others}. Set input.sheet to choose."
        )
    return tables[title]


def _sheet_table(grid: pl.DataFrame, name: str, title: str, vocabulary: Vocabulary) -> Table:
    top = [[(cell or "").strip() for cell in row] for row in grid.head(HEADER_SEARCH_ROWS).rows()]
    header = vocabulary.find_header(top)
    headings, body = top[header], header + 1
    if vocabulary.is_data(headings) and len(headings) == len(vocabulary.implied):
        headings, header, body = list(vocabulary.implied), 0, 0
    is_filled = pl.any_horizontal(pl.all().str.contains(r"\S")).fill_null(False)
    filled = grid[body:].select(is_filled).to_series()
    rows = grid[body:].filter(filled)

    def load(positions: Sequence[int]) -> list[pl.Series]:
        return list(map(rows.to_series, positions))

    lines = np.flatnonzero(filled.to_numpy()) + body + 1
    titles = [title, *(" ".join(filter(None, row)) for row in top[:header])]
    assumptions = rows_above(sum(map(any, top[:header])), "row")
    return Table(name, "xlsx", headings, lines, load, "row", assumptions=assumptions, titles=titles)


@contextmanager
def _workbook_errors(name: str) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the parser is no Exception
        cause = str(error).partition("\n")[0]
        raise InputError(f"{name}: cannot read this workbook: {cause}") from error


def _checked(data: bytes, name: str) -> bytes:
    """The workbook once its size is known to be safe, with error values turned into text.

    The parser allocates the whole rectangle around a sheet's cells, and reads `#REF!` as blank.
    """
    archive = zipfile.ZipFile(io.BytesIO(data))
    if "xl/workbook.xml" not in archive.namelist():
        raise NotATable(f"{name}: this document is not an .xlsx workbook; save it as .xlsx or CSV")
    members = archive.infolist()
    check_limit(name, len(members), limits.MAX_ARCHIVE_FILES, "files in an archive")
    size = sum(member.file_size for member in members)
    check_limit(name, size, limits.MAX_FILE_BYTES, "bytes when unpacked")
    parts = {m.filename: read_member(archive, m, name, limits.MAX_FILE_BYTES) for m in members}
    cells, has_errors = 0, False
    for part, xml in parts.items():
        if b"sheetData" in xml:
            cells += _rectangle(xml)
            check_limit(name, cells, limits.MAX_SHEET_CELLS, "cells, empty ones included")
            limits.check_memory(name, cells * limits.BYTES_PER_CELL + size)
            has_errors |= b' t="e"' in xml
            parts[part] = xml.replace(b' t="e"', b' t="str"')
    if not has_errors:
        return data
    rewritten = io.BytesIO()
    with zipfile.ZipFile(rewritten, "w") as copy:
        for part, xml in parts.items():
            copy.writestr(part, xml)
    return rewritten.getvalue()


def _rectangle(xml: bytes) -> int:
    """The cells from A1 to the last row and column that hold a value."""
    rows = columns = 0
    filled = re.compile(rb"""r=["']([A-Za-z]{1,9})(\d{1,18})["'][^<>]*+(?<!/)>""")
    for start in range(0, len(xml), 1 << 22):
        found = filled.findall(xml, start, start + (1 << 22) + 1000)
        rows = max([rows, *map(int, {row for _, row in found})])
        for letters in {letters.upper() for letters, _ in found}:
            columns = max(columns, sum((c - 64) * 26**i for i, c in enumerate(letters[::-1])))
    return rows * columns
