"""The bytes of a file, or of each file inside a zip or gzip archive."""

import gzip
import hashlib
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice
from pathlib import Path, PurePosixPath
from typing import IO, Any

from bridgeopt.common.errors import InputError, require
from bridgeopt.common.files import PathLike
from bridgeopt.readers import limits
from bridgeopt.readers.limits import check_limit

ZIP_START = b"PK\x03\x04"
_EMPTY_ZIP_START = b"PK\x05\x06"
_GZIP_START = b"\x1f\x8b"
_BLOCK_BYTES = 1 << 24


@dataclass(frozen=True)
class Content:
    """`has_siblings` marks one of several files in an archive, which may be a mere read-me."""

    name: str
    data: bytes
    has_siblings: bool = False
    sha256: str = ""


def read_bytes(path: PathLike, limit: int) -> bytes:
    file = Path(path)
    try:
        require(not file.is_dir(), f"{path}: this is a folder; name the files in it")
        check_limit(str(path), file.stat().st_size, limit, "bytes")
        if file.is_file():
            return file.read_bytes()
        with file.open("rb") as pipe:
            return _read_within(pipe, str(path), limit)
    except InputError:
        raise
    except FileNotFoundError as error:
        raise InputError(f"{path}: no such file") from error
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot read this file: {cause}") from error


def contents(path: PathLike, limit: int) -> Iterator[Content]:
    """Each file that `path` is or holds, of at most `limit` bytes, one at a time."""
    unpacked, whole = 0, Content(str(path), read_bytes(path, limit))
    sha256 = hashlib.sha256(whole.data).hexdigest() if Path(path).is_file() else ""
    for content in _unpack(whole, limit, depth=0):
        unpacked += len(content.data)
        check_limit(str(path), unpacked, limits.MAX_ARCHIVE_BYTES, "bytes when unpacked")
        yield replace(content, sha256=sha256)


def looks_like_json(data: bytes) -> bool:
    """In any encoding. The lines of JSON are not its rows."""
    return data[:100].lstrip(b" \t\r\n\0\xef\xbb\xbf\xff\xfe").startswith((b"[", b"{"))


def count_lines(data: bytes) -> int:
    return data.count(b"\n") or data.count(b"\r")


def count_rows(paths: Sequence[PathLike]) -> Iterator[tuple[str, int]]:
    """The rows so far, as several files stream by, so that too many are refused before any is held.

    What cannot be counted in this way is left to the reading, and so is every fault.
    """
    streams: list[tuple[str, Callable[[], Any]]] = []
    rows = 0
    with suppress(Exception), ExitStack() as stack:
        for path in filter(Path.is_file, map(Path, paths)):
            if zipfile.is_zipfile(path):
                archive = stack.enter_context(zipfile.ZipFile(path))
                members = _members(archive, str(path))
                streams += [(str(path), partial(archive.open, member)) for member in members]
            elif path.stat().st_size <= limits.MAX_FILE_BYTES:
                opener = gzip.open if path.suffix == ".gz" else open
                streams.append((str(path), partial(opener, path, "rb")))
        for name, open_ in streams if len(streams) > 1 else ():
            with open_() as stream:
                blocks = iter(partial(stream.read, _BLOCK_BYTES), b"")
                first = next(blocks, b"")
                if looks_like_json(first) or first.startswith((ZIP_START, _GZIP_START, b"<")):
                    continue
                rest = islice(blocks, limits.MAX_FILE_BYTES // _BLOCK_BYTES)
                rows += sum(map(count_lines, chain([first], rest))) - 1
            yield name, rows


@contextmanager
def archive_errors(name: str) -> Iterator[None]:
    """Turn the many ways in which the standard library fails on an archive into one."""
    try:
        yield
    except InputError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        lzma.LZMAError,
        EOFError,
        OSError,
        OverflowError,
        RuntimeError,
        ValueError,
    ) as error:
        raise InputError(f"{name}: cannot unpack this file; is it cut short? ({error})") from error


def read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str, limit: int) -> bytes:
    require(not member.flag_bits & 1, f"{name}: protected by a password; unpack it first")
    check_limit(name, member.file_size, limit, "bytes when unpacked")
    with archive.open(member) as stream:
        return _read_within(stream, name, limit)


def _read_within(stream: IO[bytes], name: str, limit: int) -> bytes:
    buffer = io.BytesIO()
    while block := stream.read(_BLOCK_BYTES):
        check_limit(name, buffer.tell() + len(block), limit, "bytes when unpacked")
        buffer.write(block)
    return buffer.getvalue()


def _unpack(content: Content, limit: int, depth: int) -> Iterator[Content]:
    name, data = content.name, content.data
    if data.startswith(_GZIP_START):
        check_limit(name, depth + 1, limits.MAX_ARCHIVE_DEPTH, "archives inside one another")
        with archive_errors(name):
            data = _gunzip(data, name, limit)
        yield from _unpack(Content(name, data, content.has_siblings), limit, depth + 1)
    elif data.startswith((ZIP_START, _EMPTY_ZIP_START)):
        with archive_errors(name):
            archive = zipfile.ZipFile(io.BytesIO(data))
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            yield content  # an office document
            return
        check_limit(name, depth + 1, limits.MAX_ARCHIVE_DEPTH, "archives inside one another")
        members = _members(archive, name)
        for member in members:
            inner = f"{name}/{member.filename}"
            with archive_errors(inner):
                data = read_member(archive, member, inner, limit)
            has_siblings = content.has_siblings or len(members) > 1
            yield from _unpack(Content(inner, data, has_siblings), limit, depth + 1)
    else:
        yield content


def _gunzip(data: bytes, name: str, limit: int) -> bytes:
    # The size that gzip declares can be false, so a first pass measures it and keeps nothing.
    size = 0
    with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
        while block := stream.read(_BLOCK_BYTES):
            size += len(block)
            check_limit(name, size, limit, "bytes when unpacked")
        stream.rewind()
        return stream.read(size)


def _members(archive: zipfile.ZipFile, name: str) -> list[zipfile.ZipInfo]:
    check_limit(name, len(archive.infolist()), limits.MAX_ARCHIVE_FILES, "files in an archive")
    members = [
        member
        for member in archive.infolist()
        if not member.filename.endswith("/")
        and not member.filename.startswith("__MACOSX")
        and not PurePosixPath(member.filename).name.startswith(".")
    ]
    require(members, f"{name}: the archive holds no files")
    size = sum(member.file_size for member in members)
    check_limit(name, size, limits.MAX_ARCHIVE_BYTES, "bytes when unpacked")
    return sorted(members, key=lambda member: member.filename)
