"""JSON arrays of records, as SNBI uses, and GeoJSON features."""

import json
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from bridgeopt.errors import InputError
from bridgeopt.readers import limits
from bridgeopt.readers.decoding import NotATable
from bridgeopt.readers.limits import check_limit
from bridgeopt.readers.table import BrokenRow, Table, Vocabulary, heading_key, shown

NOT_A_RECORD = "not a record"
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))


def is_json(data: bytes) -> bool:
    comments = rb"(?:\s*+//.*+)*+\s*+"
    return bool(
        re.match(comments + rb"""(?:\{\s*+["}']|\[\s*+(?:[\[\]{"]|[-\d.]+\s*[,\]]))""", data)
    )


def read_json(data: bytes, name: str, vocabulary: Vocabulary) -> Table:
    _check_nesting(data, name)
    items = _records(_parse(data, name, vocabulary), name, vocabulary)
    check_limit(name, len(items), limits.MAX_FILE_ROWS, "rows in one file")
    records, lines, broken, kind = [], [], [], "JSON"
    for number, item in enumerate(items, 1):
        if isinstance(item, dict) and "properties" in item:
            item, kind = _feature(item), "GeoJSON"
        elif isinstance(item, dict) and "attributes" in item:
            item = item["attributes"]
        if isinstance(item, dict):
            records.append(item)
            lines.append(number)
        else:
            broken.append(BrokenRow(number, NOT_A_RECORD, "expected an object of named values"))
    # A key may be spelled differently from one record to the next.
    spellings: dict[str, list[str]] = {}
    for key in dict.fromkeys(key for record in records for key in record):
        spellings.setdefault(heading_key(key), []).append(key)
        check_limit(name, len(spellings), limits.MAX_COLUMNS, "columns")
    keys = list(spellings.values())

    def load(positions: Sequence[int]) -> list[pl.Series]:
        return [_column(records, keys[position]) for position in positions]

    headings = [_text(spelled[0]) or "" for spelled in keys]
    return Table(name, kind, headings, np.array(lines, np.int64), load, "record", broken=broken)


def _check_nesting(data: bytes, name: str) -> None:
    unescaped = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(unescaped.translate(None, _NOT_STRUCTURE).replace(b'""', b""), np.uint8)
    is_quote = marks == ord('"')
    brackets = marks[~(np.logical_xor.accumulate(is_quote) | is_quote)]
    check_limit(name, len(brackets) // 2, limits.MAX_JSON_CONTAINERS, "JSON objects and arrays")
    opens = (brackets == ord("[")) | (brackets == ord("{"))
    depth = np.cumsum(2 * opens.astype(np.int8) - 1, dtype=np.int32).max(initial=0)
    check_limit(name, int(depth), limits.MAX_JSON_DEPTH, "levels of JSON nesting")


def _parse(data: bytes, name: str, vocabulary: Vocabulary) -> Any:
    """The document with numbers as written. A key that nobody reads is kept only once."""
    is_read = dict.fromkeys(("type", "properties", "attributes"), True)

    def slim(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        record: dict[str, Any] = {}
        for key, value in pairs:
            if key not in is_read:
                is_read[key] = vocabulary.knows(key)
            elif not is_read[key] and not isinstance(value, dict | list):
                continue
            if is_read[key] and record.get(key, value) != value:
                raise InputError(f"{name}: a record gives two values for {shown(key)}")
            record[key] = value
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


def _records(document: Any, name: str, vocabulary: Vocabulary) -> list[Any]:
    if isinstance(document, list):
        return document
    if "properties" in document or vocabulary.score(list(document)) >= 2:
        return [document]
    if isinstance(document.get("features"), list):
        return document["features"]
    lists = [value for value in document.values() if isinstance(value, list) and value]
    lists = [value for value in lists if isinstance(value[0], dict)]
    if len(lists) != 1:
        raise NotATable(f"{name}: expected one JSON array of records, or GeoJSON features")
    return lists[0]


def _feature(feature: dict[str, Any]) -> Any:
    """A feature's properties, with its id and its point where they give none."""
    record, geometry = feature["properties"], feature.get("geometry")
    if not isinstance(record, dict):
        return None
    given = {key.strip().lower() for key in record}
    if "id" in feature and "id" not in given:
        record["id"] = feature["id"]
    place = geometry.get("coordinates") if isinstance(geometry, dict) else None
    while isinstance(place, list) and place and isinstance(place[0], list):
        place = place[len(place) // 2]  # a line or an outline stands at its middle vertex
    if isinstance(place, list) and len(place) >= 2 and not given & {"lat", "latitude"}:
        record["longitude"], record["latitude"] = place[:2]
    return record


def _column(records: list[dict[str, Any]], keys: list[str]) -> pl.Series:
    values = [record.get(keys[0]) for record in records]
    for key in keys[1:]:
        values = [record.get(key, value) for record, value in zip(records, values, strict=True)]
    return pl.Series(list(map(_text, values)), dtype=pl.String)


def _text(value: Any) -> str | None:
    if value is None or (isinstance(value, str) and value.isascii()):
        return value
    return str(value).encode(errors="replace").decode()  # JSON can escape half a character
