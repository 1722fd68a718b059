"""Text in any usual encoding, as UTF-8 whose lines end in a line feed."""

import codecs
import re

from bridgeopt.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Office file; save it as .xlsx or CSV",
    b"%PDF": "a PDF document",
    b"PAR1": "a Parquet file; read it in Python and pass the data frame",
    b"SQLite format": "a database; export its table as CSV",
    b"7z\xbc\xaf": "a 7z archive; unpack it first",
    b"\xfd7zXZ": "an xz archive; unpack it first",
    b"BZh91AY": "a bzip2 archive; unpack it first",
    b"PK\x03\x04": "a zip archive or an Office document",
}
_CONTROLS = bytes([*range(9), *range(14, 26)])
_HEAD_BYTES = 4096


class NotATable(InputError):
    """The file is something else altogether, as a read-me in an archive is."""


def to_utf8(data: bytes, name: str, encoding: str | None = None) -> tuple[bytes, list[str]]:
    """The text, and what had to be assumed. A byte-order mark outranks `encoding`."""
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise NotATable(f"{name}: this is {kind}")
    assumptions = []
    encoding = _marked_encoding(data) or encoding
    if encoding is not None:
        data = _recode(data, name, encoding)
    head = data[:_HEAD_BYTES]
    if len(head.translate(None, _CONTROLS)) < 0.9 * len(head):
        raise NotATable(f"{name}: this is not a text file")
    if not _is_utf8(data):
        data = data.removeprefix(codecs.BOM_UTF8)
        encoding = _legacy_encoding(data)
        data = data.decode(encoding, "replace").encode()
        assumptions.append(
            f"The text is not UTF-8 and was read as {encoding}. If names look wrong, "
            "set input.encoding."
        )
    if data.count(b"\r", 0, 1 << 16) > 2 * data.count(b"\n", 0, 1 << 16):
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.removesuffix(b"\x1a").replace(b"\0", b" "), assumptions


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:_HEAD_BYTES:2], data[1:_HEAD_BYTES:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.6 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    return "utf-8" if data.startswith(codecs.BOM_UTF8) and _is_utf8(data) else None


def _recode(data: bytes, name: str, encoding: str) -> bytes:
    try:
        return data.decode(encoding).lstrip("\ufeff").encode()
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{name}, line {line}: this is not valid {encoding} text") from error


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _legacy_encoding(data: bytes) -> str:
    """Windows' western code page, unless whole words are in another script.

    A few accents among ASCII are too little for a detector, which then guesses wildly.
    """
    words = re.findall(rb"[^\n,;\t]{0,40}[\x80-\xff]{4}[^\n,;\t]{0,40}", data[: 1 << 16])
    if words:
        from charset_normalizer import from_bytes

        best = from_bytes(b" ".join(words)).best()
        if best is not None and not best.encoding.startswith("utf"):
            return best.encoding
    return "cp1252"
