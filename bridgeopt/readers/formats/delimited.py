"""Text with one row a line. Fields are counted first, so no row is ever read shifted.

Separators and line ends inside quotes are swapped for control characters of the same length.
After that a row is a line and a field is what lies between separators, for NumPy and Polars alike.
"""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from bridgeopt.common.arrays import Integers
from bridgeopt.common.errors import InputError
from bridgeopt.readers import limits
from bridgeopt.readers.formats.decoding import NotATable
from bridgeopt.readers.formats.table import (
    HEADER_SEARCH_ROWS,
    BrokenRow,
    Table,
    Vocabulary,
    rows_above,
)
from bridgeopt.readers.limits import check_limit

LOST_FIELDS, EXTRA_FIELDS = "lost fields", "extra fields"
_SEPARATORS = ",;\t|"
_HIDDEN_SEPARATOR, _HIDDEN_LINE_END = b"\x1f", b"\x1e"
_BLOCK_BYTES = 1 << 19
_HEAD_BYTES = 1 << 18


@dataclass(frozen=True)
class Header:
    """`body` is the offset of the first byte after the header, and `body_line` its line."""

    headings: list[str]
    separator: str
    body: int
    body_line: int
    titles: list[str]


def find_header(data: bytes, name: str, vocabulary: Vocabulary) -> Header:
    lines = []
    for match in re.finditer(rb"(?m)^.*$", data[:_HEAD_BYTES]):
        if match[0].strip(b' \t\r,;|"'):
            lines.append(match)
        if len(lines) == HEADER_SEARCH_ROWS:
            break
    if not lines:
        raise NotATable(f"{name}: the file is empty")
    candidates = []
    for above, line in enumerate(lines):
        text = data[line.start() : line.start() + _HEAD_BYTES // 8].decode(errors="ignore")
        for separator in _SEPARATORS:
            if separator == "," or separator.encode() in line[0]:
                candidates.append((above, separator, *_first_row(text, separator, line[0])))
        if any(vocabulary.score(cells) >= 5 for _, _, cells, _ in candidates[-4:]):
            break
    if vocabulary.implied:  # in "2026;1,5M" the comma is the last thing to suspect
        candidates.sort(key=lambda candidate: (candidate[0], candidate[1] == ","))
    chosen = vocabulary.find_header([cells for _, _, cells, _ in candidates])
    above, separator, headings, height = candidates[chosen]
    check_limit(name, len(headings), limits.MAX_COLUMNS, "columns")
    if vocabulary.is_data(headings):  # an odd line above may be a mistyped row, not a title
        headings, height, above = list(vocabulary.implied), 0, int(data.startswith(b"sep="))
    body = lines[min(above, len(lines) - 1)].start()
    for _ in range(height):
        body = data.find(b"\n", body) + 1 or len(data)
    titles = [line[0].decode(errors="ignore").strip(' \t\r,;|"') for line in lines[:above]]
    return Header(headings, separator, body, data.count(b"\n", 0, body) + 1, titles)


def _first_row(text: str, separator: str, first_line: bytes) -> tuple[list[str], int]:
    """The cells that `text` starts with, and the lines that they take."""
    cells, height = first_line.decode(errors="ignore").split(separator), 1
    if b'"' in first_line:
        lines = text.replace("\r", "").split("\n")[:20]
        reader = csv.reader(map("{} ".format, lines), delimiter=separator, skipinitialspace=True)
        quoted = next(reader)
        if reader.line_num < len(lines) or len(lines) == 1:
            cells, height = quoted, reader.line_num
    return [cell.strip().strip("'").strip() for cell in cells], height


def read_delimited(data: bytes, name: str, header: Header) -> Table:
    separator, width = header.separator.encode(), len(header.headings)
    original = data
    data, is_quoted = _hide_in_double_quotes(data, header.body, separator, width)
    starts, ends, fields = _measure_lines(data, header.body, separator, name)
    lines = header.body_line + np.arange(len(starts))
    if is_quoted and _HIDDEN_LINE_END in data:
        inner = (np.frombuffer(data, np.uint8) != np.frombuffer(original, np.uint8)).nonzero()[0]
        inner = inner[np.frombuffer(original, np.uint8)[inner] == ord("\n")]
        lines += np.searchsorted(inner, starts)
    is_row = ~_is_blank(data, starts, ends, separator)
    usual = int(np.bincount(np.minimum(fields[is_row], limits.MAX_COLUMNS), minlength=1).argmax())
    if 0 < usual < width and not any(header.headings[usual:]):
        width = usual  # only the header ends in separators

    limits.check_broken(name, np.count_nonzero(is_row & (fields < width)))
    broken, mended = [], {}
    for row in np.flatnonzero(is_row & (fields != width)).tolist():
        text, count = data[starts[row] : ends[row]], int(fields[row])
        repaired = _mend(text, separator, width, usual) if count > width else None
        if repaired is not None:
            mended[row] = repaired
            continue
        is_row[row] = False
        if not text.startswith(b"# "):  # a comment
            reason = LOST_FIELDS if count < width else EXTRA_FIELDS
            detail = f"{count} field{'s' * (count > 1)} where the header has {width}"
            first = text[:200].decode(errors="ignore").split(header.separator)[:4]
            broken.append(BrokenRow(int(lines[row]), reason, detail, first))
            limits.check_broken(name, len(broken))
    rows = np.flatnonzero(is_row)

    def load(positions: Sequence[int]) -> list[pl.Series]:
        if not len(rows) or not positions:
            return [pl.Series(dtype=pl.String) for _ in positions]
        if not mended and len(rows) == len(starts) and header.body:
            body, skip = data, header.body_line - 1
        else:
            body, skip = _join_rows(data, starts, ends, rows, mended), 1
        try:
            frame = _parse(body, skip, header.separator, width, positions)
        except (pl.exceptions.PolarsError, OSError) as error:
            raise InputError(f"{name}: cannot read this table: {error}") from error
        if frame.height != len(rows):
            raise InputError(f"{name}: cannot tell where the rows of this file end")
        cells = pl.all()
        if is_quoted:
            cells = cells.str.strip_chars()
            inner = cells.str.extract(r'(?s)^"(.*)"$').str.replace_all('""', '"', literal=True)
            cells = inner.fill_null(cells)
        if is_quoted or mended:
            cells = cells.str.replace_many(["\x1f", "\x1e"], [header.separator, "\n"])
            cells = cells.str.replace_all("\r\n", "\n", literal=True)
        return frame.select(cells).get_columns()

    return Table(
        name,
        "delimited",
        header.headings[:width],
        lines[rows],
        load,
        separator=header.separator,
        broken=broken,
        assumptions=rows_above(len(header.titles), "line"),
        titles=header.titles,
    )


def _parse(
    body: bytes, skip_lines: int, separator: str, width: int, positions: Sequence[int]
) -> pl.DataFrame:
    rows = pl.scan_csv(
        body,
        has_header=False,
        separator=separator,
        quote_char=None,
        skip_lines=skip_lines,
        schema={str(position): pl.String for position in range(width)},
    )
    return rows.select([str(position) for position in positions]).collect()


def _hide_in_double_quotes(
    data: bytes, body: int, separator: bytes, width: int
) -> tuple[bytes, bool]:
    """The text with quoted separators and line ends hidden, and whether any field is quoted."""
    if data.find(b'"', body) < 0:
        return data, False
    edge = re.escape(separator) + rb"\n"
    padded = b"|".join(rb'(?<=[%s] {%d}")' % (edge, spaces) for spaces in (1, 2, 3))
    opening = rb'"(?:(?<![^%s]")|%s)' % (edge, padded)
    closing = rb'"(?=[ \r\xc2\xa0]*+(?:[%s]|\Z))' % edge
    plain = rb'[^"%s]*+%s[^"]*+' % (edge, closing)
    # One match takes a whole run of harmless fields, so Python sees only the awkward ones.
    field = re.compile(
        rb'%s(?:%s(?:%s%s)*+|((?:[^"]++|"")*+)%s)' % (opening, plain, opening, plain, closing)
    )
    hide = bytes.maketrans(separator + b"\n", _HIDDEN_SEPARATOR + _HIDDEN_LINE_END)
    hidden, is_quoted = None, False
    for match in field.finditer(data, body):
        is_quoted, text = True, match[1]
        # Two stray quotes can enclose whole rows, which must not vanish into one cell.
        if text and not (b"\n" in text and text.count(separator) >= width - 1):
            hidden = hidden or bytearray(data)
            hidden[match.start(1) : match.end(1)] = text.translate(hide)
    return bytes(hidden) if hidden else data, is_quoted


def _measure_lines(
    data: bytes, body: int, separator: bytes, name: str
) -> tuple[Integers, Integers, Integers]:
    """Each line's first offset, the offset of its end, and its number of fields."""
    text = np.frombuffer(data, np.uint8)
    line_ends, separators_before = [np.array([body - 1])], [np.zeros(1, np.int64)]
    separators = lines = 0
    for start in range(body, len(text), _BLOCK_BYTES):  # blocks that stay in the cache
        block = text[start : start + _BLOCK_BYTES]
        ends = np.flatnonzero(block == ord("\n"))
        if start + len(block) == len(text) and block[-1] != ord("\n"):
            ends = np.append(ends, len(block))
        lines += len(ends)
        check_limit(name, lines, limits.MAX_FILE_ROWS, "rows in one file")
        bits = np.packbits(block == ord(separator), bitorder="little")
        words = np.append(bits, np.zeros(8 - len(bits) % 8, np.uint8)).view("<u8")
        through_word = np.cumsum(np.bitwise_count(words), dtype=np.int64)
        after_end = np.bitwise_count(words[ends >> 6] >> (ends & 63).astype(np.uint64))
        line_ends.append(start + ends)
        separators_before.append(separators + through_word[ends >> 6] - after_end)
        separators += int(through_word[-1])
    ends = np.concatenate(line_ends)
    return ends[:-1] + 1, ends[1:], np.diff(np.concatenate(separators_before)).astype(np.int64) + 1


def _is_blank(data: bytes, starts: Integers, ends: Integers, separator: bytes) -> np.ndarray:
    filler = b' \t\r\n"\xc2\xa0' + separator
    is_filler = np.zeros(256, bool)
    is_filler[list(filler)] = True
    text = np.frombuffer(data, np.uint8)
    is_blank = ends == starts
    suspects = np.flatnonzero(~is_blank)
    for offset in range(24):  # nearly every row shows some content this early
        places = np.minimum(starts[suspects] + offset, ends[suspects] - 1)
        suspects = suspects[is_filler[text[places]]]
    is_short = ends[suspects] - starts[suspects] <= 24
    is_blank[suspects[is_short]] = True
    for row in suspects[~is_short].tolist():
        is_blank[row] = not data[starts[row] : ends[row]].strip(filler)
    return is_blank


def _mend(line: bytes, separator: bytes, width: int, usual: int) -> bytes | None:
    """A row with too many separators, if the excess is in single quotes or ends the line.

    Separators at the end count as harmless only when most rows have as many: in a lone row they
    may be an empty last cell that a stray separator pushed along.
    """
    mark = re.escape(separator)
    if 2 <= line.count(b"'") <= 2 * width + 20:
        line = re.sub(
            rb"'(?<![^%s]')(?:[^']++|'(?! *+(?:%s|\r?$)))*+'" % (mark, mark),
            lambda text: text[0].replace(separator, _HIDDEN_SEPARATOR),
            line,
        )
    count = line.count(separator) + 1
    if count == width:
        return line
    if count == usual > width:
        row, *excess = line.rsplit(separator, count - width)
        return None if b"".join(excess).strip() else row
    return None


def _join_rows(
    data: bytes, starts: Integers, ends: Integers, rows: Integers, mended: dict[int, bytes]
) -> bytes:
    """One line to skip, then the given rows, copied in runs."""
    is_mended = np.isin(rows, list(mended))
    breaks = np.flatnonzero((np.diff(rows) > 1) | is_mended[1:] | is_mended[:-1]) + 1
    firsts, lasts = rows[np.append(0, breaks)].tolist(), rows[np.append(breaks - 1, -1)].tolist()
    view = memoryview(data)
    runs = [
        mended.get(first) or view[starts[first] : ends[last]]
        for first, last in zip(firsts, lasts, strict=True)
    ]
    return b"\n".join([b"rows", *runs, b""])
