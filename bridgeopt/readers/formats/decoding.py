"""Text in any usual encoding, as UTF-8 whose lines end in a line feed."""

import codecs
import re
from itertools import islice

from bridgeopt.common.errors import InputError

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
    if len(head) - len(head.translate(None, _CONTROLS)) > 2 + 0.04 * len(head):
        raise NotATable(f"{name}: this is not a text file")
    if not _is_utf8(data):
        data = _from_western(data.removeprefix(codecs.BOM_UTF8), name)
        assumptions.append(
            "Text that is not UTF-8 was read as Windows-1252. If names look wrong, "
            "set input.encoding."
        )
    if data.count(b"\r", 0, 1 << 16) > 2 * data.count(b"\n", 0, 1 << 16):
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if fence := re.match(rb"(\s*+)```\w*", data):  # pasted with its Markdown code fence
        data = fence[1] + data[fence.end() :].rstrip().removesuffix(b"```")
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


def _from_western(data: bytes, name: str) -> bytes:
    """UTF-8 from Windows' western code page, or from a mixture of the two.

    Other scripts are refused: a few names are too little for a detector, which guesses wildly.
    """
    beyond_ascii = len(data.translate(None, bytes(range(128))))
    text = data.decode(errors="surrogateescape")
    strays = len(data) - len(text.encode(errors="ignore"))
    if 2 * strays <= beyond_ascii and not re.search("[\udc80-\udcff][^\0-\x7f]{2}", text):
        western = bytes(range(128, 256)).decode("cp1252", "replace")
        return re.sub("[\udc80-\udcff]", lambda s: western[ord(s[0]) - 0xDC80], text).encode()
    words = list(islice(re.finditer(rb"[\x80-\xff]{4,}", data), 1000))
    if len(words) == 1000 or 2 * sum(len(word[0]) for word in words) > beyond_ascii:
        line = data.count(b"\n", 0, words[0].start()) + 1
        raise InputError(
            f"{name}, line {line}: the text is in a code page that cannot be told from it. "
            "Save the file as UTF-8, or for an inventory set input.encoding."
        )
    return data.decode("cp1252", "replace").encode()
