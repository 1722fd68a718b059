"""JSON arrays of records, as SNBI uses, and the features of GeoJSON and Esri JSON."""

import json
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import polars as pl

from bridgeopt.common.errors import InputError, require
from bridgeopt.model.selection import heading_key
from bridgeopt.readers import limits
from bridgeopt.readers.formats import gis, snbi
from bridgeopt.readers.formats.decoding import NotATable
from bridgeopt.readers.formats.table import BrokenRow, Table, Vocabulary, shown
from bridgeopt.readers.limits import check_limit

NOT_A_RECORD = "not a record"
_USUAL_SERVER_LIMITS = (1000, 2000)
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))


def is_json(data: bytes) -> bool:
    comments = rb"(?:\s*+//.*+)*+\s*+"
    return bool(
        re.match(comments + rb"""(?:\{\s*+["}']|\[\s*+(?:[\[\]{"]|[-\d.]+\s*[,\]]))""", data)
    )


def read_json(data: bytes, name: str, vocabulary: Vocabulary, *, may_be_cut: bool) -> Table:
    _check_nesting(data, name)
    document = _parse(data, name, vocabulary.knows)
    items, kind = _unwrap(document, name, vocabulary)
    assumptions = []
    if isinstance(document, dict) and gis.is_cut_short(document, len(items)):
        cut = f"the server cut this export short after feature {len(items):,}"
        require(
            may_be_cut,
            f"{name}: {cut}. Download the whole layer. If this is one of "
            "several pages that you give together, add --skip-bad-rows.",
        )
        assumptions.append(f"Some may be missing: {cut}.")
    elif kind != "JSON" and len(items) in _USUAL_SERVER_LIMITS:
        assumptions.append(
            f"There are just {len(items):,} features, a common limit of map servers."
        )
    records = [item for item in items if isinstance(item, dict)]
    assumptions += gis.unplaced(records)
    lines = [number for number, item in enumerate(items, 1) if isinstance(item, dict)]
    limits.check_broken(name, len(items) - len(records))
    broken = [
        BrokenRow(number, NOT_A_RECORD, "expected an object of named values")
        for number, item in enumerate(items, 1)
        if not isinstance(item, dict)
    ]
    # A key may be spelled differently from one record to the next.
    spellings: dict[str, list[str]] = {}
    for key in dict.fromkeys(key for record in records for key in record):
        spellings.setdefault(heading_key(key), []).append(key)
        check_limit(name, len(spellings), limits.MAX_COLUMNS, "columns")
    keys = list(spellings.values())

    def load(positions: Sequence[int]) -> list[pl.Series]:
        wanted, whole = {key for position in positions for key in keys[position]}, records
        if not all(map(vocabulary.knows, wanted)):  # the first parse kept only the known values
            again = _parse(data, name, lambda key: key in wanted or vocabulary.knows(key))
            whole = [item for item in _unwrap(again, name, vocabulary)[0] if isinstance(item, dict)]
        return [_column(whole, keys[position]) for position in positions]

    headings = [_text(spelled[0]) or "" for spelled in keys]
    numbers = np.array(lines, np.int64)
    return Table(
        name, kind, headings, numbers, load, "record", broken=broken, assumptions=assumptions
    )


def _check_nesting(data: bytes, name: str) -> None:
    unescaped = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(unescaped.translate(None, _NOT_STRUCTURE).replace(b'""', b""), np.uint8)
    is_quote = marks == ord('"')
    brackets = marks[~(np.logical_xor.accumulate(is_quote) | is_quote)]
    check_limit(name, len(brackets) // 2, limits.MAX_JSON_CONTAINERS, "JSON objects and arrays")
    opens = (brackets == ord("[")) | (brackets == ord("{"))
    depth = np.cumsum(2 * opens.astype(np.int8) - 1, dtype=np.int32).max(initial=0)
    check_limit(name, int(depth), limits.MAX_JSON_DEPTH, "levels of JSON nesting")


def _parse(data: bytes, name: str, is_wanted: Callable[[str], bool]) -> Any:
    """The document with numbers as written. A key that nobody reads is kept only once."""
    is_read = dict.fromkeys(gis.KEYS, True)

    def slim(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        record: dict[str, Any] = {}
        for key, value in pairs:
            if key not in is_read:
                is_read[key] = is_wanted(key) or snbi.is_nested_item(key)
            elif not is_read[key] and not isinstance(value, dict | list):
                continue
            if is_read[key] and record.get(key, value) != value:
                raise InputError(f"{name}: a record gives two values for {shown(key)}")
            record[key] = value
        is_nested = any(isinstance(value, list | dict) for value in record.values())
        if is_nested and "BID01" in map(snbi.item_of, record):
            return snbi.flattened(record)
        return record

    decoder = json.JSONDecoder(
        object_pairs_hook=slim, parse_float=str, parse_int=str, parse_constant=str, strict=False
    )
    text, position, documents = data.decode(), 0, []
    content = re.compile(r"\S")
    try:
        while start := content.search(text, position):  # JSON Lines has one document a line
            document, position = decoder.raw_decode(text, start.start())
            documents.append(document)
            check_limit(name, len(documents), limits.MAX_FILE_ROWS, "rows in one file")
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{name}, {place}: not valid JSON: {error.msg}") from error
    return documents[0] if len(documents) == 1 else documents


def _unwrap(document: Any, name: str, vocabulary: Vocabulary) -> tuple[list[Any], str]:
    """The records, and the kind of file that held them."""
    items, system = _items(document, name, vocabulary), gis.projection(document)
    check_limit(name, len(items), limits.MAX_FILE_ROWS, "rows in one file")
    pairs = [gis.unwrapped(item, system) for item in items]
    return [record for record, _ in pairs], next((kind for _, kind in pairs if kind), "JSON")


def _items(document: Any, name: str, vocabulary: Vocabulary) -> list[Any]:
    if isinstance(document, list):
        return document
    if isinstance(document.get("features"), list):
        return document["features"]
    if "properties" in document or vocabulary.score(list(document)) >= 2:
        return [document]
    if isinstance(document.get("error"), dict):
        raise NotATable(f"{name}: this is a server's error message, not the export")
    lists = [value for value in document.values() if isinstance(value, list) and value]
    lists = [value for value in lists if isinstance(value[0], dict)]
    if len(lists) != 1:
        raise NotATable(f"{name}: expected one JSON array of records, or GeoJSON features")
    return lists[0]


def _column(records: list[dict[str, Any]], keys: list[str]) -> pl.Series:
    values = [record.get(keys[0]) for record in records]
    for key in keys[1:]:
        values = [record.get(key, value) for record, value in zip(records, values, strict=True)]
    return pl.Series(list(map(_text, values)), dtype=pl.String)


def _text(value: Any) -> str | None:
    if value is None or (isinstance(value, str) and value.isascii()):
        return value
    return str(value).encode(errors="replace").decode()  # JSON can escape half a character
