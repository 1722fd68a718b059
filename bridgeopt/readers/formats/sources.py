"""Tables from files or data frames, each format told by its content."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from bridgeopt.common.errors import InputError, require
from bridgeopt.model.input_options import InputOptions
from bridgeopt.readers import limits
from bridgeopt.readers.formats.archives import (
    ZIP_START,
    Content,
    contents,
    count_lines,
    count_rows,
    looks_like_json,
)
from bridgeopt.readers.formats.decoding import NotATable, to_utf8
from bridgeopt.readers.formats.delimited import find_header, read_delimited
from bridgeopt.readers.formats.fixed_width import is_fixed_width, read_fixed_width
from bridgeopt.readers.formats.json_records import is_json, read_json
from bridgeopt.readers.formats.table import ELEMENT_DATA, Table, Vocabulary
from bridgeopt.readers.formats.workbooks import read_workbook
from bridgeopt.readers.limits import check_limit

TableSource = Any
"""A path, a Polars or pandas data frame, a dict of columns, or a sequence of those."""
_FRAME = "data frame"


def read_tables(
    source: TableSource, vocabulary: Vocabulary, options: InputOptions, limit_bytes: int
) -> Iterator[Table]:
    """One table for each file. Files of an archive that are no such table are named in a note."""
    parts = source if isinstance(source, Sequence) and not isinstance(source, str) else [source]
    require(parts, "no file was given")
    paths = [part for part in parts if not _is_frame(part)]
    for path in paths:
        require(
            isinstance(path, str | os.PathLike),
            f"expected a path, a list of paths or a data frame, not {type(path).__name__}",
        )
    counts = {}
    for name, rows in count_rows(paths):
        check_limit(name, rows, limits.MAX_TOTAL_ROWS, "rows in all files together")
        counts[name] = rows
    for name, rows in counts.items():
        limits.check_rows(name, rows)
    for number, part in enumerate(parts, 1):
        if not _is_frame(part):
            yield from _file_tables(part, vocabulary, options, limit_bytes)
        else:
            table = _data_frame(part.collect() if isinstance(part, pl.LazyFrame) else part)
            yield replace(table, name=f"{_FRAME} {number}") if parts[1:] else table


def _is_frame(source: Any) -> bool:
    return isinstance(source, pl.LazyFrame | Mapping) or hasattr(source, "columns")


def _file_tables(
    path: Any, vocabulary: Vocabulary, options: InputOptions, limit_bytes: int
) -> Iterator[Table]:
    notes: list[str] | None = None
    ignored = []
    for content in contents(path, limit_bytes):
        try:
            table = _table(content, vocabulary, options)
        except NotATable:
            if not content.has_siblings:
                raise
            table = None
        if table is None or (content.has_siblings and vocabulary.score(table.headings) < 2):
            ignored.append(content.name)
        else:
            notes = table.assumptions
            yield replace(table, sha256=content.sha256)
    if notes is None:
        raise InputError(f"{path}: no file in this archive is a table with known headings")
    notes += [f"{name} is not a table with known headings, and was ignored." for name in ignored]


def _table(content: Content, vocabulary: Vocabulary, options: InputOptions) -> Table:
    name = content.name
    if content.data.startswith(ZIP_START):
        return read_workbook(content.data, name, vocabulary, options.sheet)
    if not looks_like_json(content.data):  # before anything as large as the file is allocated
        rows, size = count_lines(content.data) - 1, len(content.data)
        check_limit(name, rows, limits.MAX_FILE_ROWS, "rows in one file")
        limits.check_memory(name, rows * limits.BYTES_PER_ROW + size * limits.COPIES_OF_A_FILE)
    data, assumptions = to_utf8(content.data, name, options.encoding)
    if re.match(rb"(?is)\s*<.*<STRUCNUM>.*<EN>", data[:2000]):
        raise NotATable(f"{name}: {ELEMENT_DATA}")
    if data[:200].lstrip().lower().startswith((b"<!doctype", b"<html", b"<?xml")):
        raise NotATable(f"{name}: this is a web page or XML; export the table as CSV or .xlsx")
    if is_json(data):
        table = read_json(data, name, vocabulary, may_be_cut=options.skip_bad_rows)
    elif is_fixed_width(data):
        table = read_fixed_width(data, name)
    else:
        table = read_delimited(data, name, find_header(data, name, vocabulary))
    table.assumptions.extend(assumptions)
    return table


def _data_frame(source: Any) -> Table:
    if isinstance(source, pl.DataFrame):
        source = source.to_dict()
    elif hasattr(source, "reset_index") and any(source.index.names):
        source = source.reset_index(allow_duplicates=True)
    require(hasattr(source, "items"), f"cannot read a {type(source).__name__} as a data frame")
    columns = [(str(heading), values) for heading, values in source.items()]
    require(columns, f"{_FRAME}: it has no columns")
    check_limit(_FRAME, len(columns), limits.MAX_COLUMNS, "columns")
    for heading, values in columns:
        is_sized = hasattr(values, "__len__") and getattr(values, "ndim", 1) == 1
        require(
            is_sized and not isinstance(values, str | bytes | Mapping | Set),
            f"{_FRAME}: column '{heading}' must be a sequence of values",
        )
    size, *other_sizes = {len(values) for _, values in columns}
    require(not other_sizes, f"{_FRAME}: its columns differ in length")
    check_limit(_FRAME, size, limits.MAX_FILE_ROWS, "rows")

    def load(positions: Sequence[int]) -> list[pl.Series]:
        return [_as_text(columns[position][1]) for position in positions]

    headings = [heading for heading, _ in columns]
    return Table(_FRAME, _FRAME, headings, np.arange(1, size + 1), load, "row")


def _as_text(values: Any) -> pl.Series:
    """Floats keep every digit, and whole ones lose the `.0` that would spoil an id."""
    if not isinstance(values, pl.Series):
        if hasattr(values, "isna"):
            values = values.astype(object).where(~values.isna(), None)
        items = values.tolist() if hasattr(values, "tolist") else values
        return pl.Series(list(map(_cell_text, items)), dtype=pl.String)
    if values.dtype.is_float():
        return values.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if values.dtype.is_nested() or values.dtype in (pl.Object, pl.Binary, pl.Duration):
        return _as_text(values.to_list())
    return values.cast(pl.String)


def _cell_text(value: Any) -> str | None:
    if isinstance(value, float):
        return None if value != value else str(value).removesuffix(".0")
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return None if value is None else str(value).encode(errors="replace").decode()
