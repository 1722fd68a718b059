"""Stored files: NumPy archives with a JSON header, a format version and no pickle."""

import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from bridgeopt.common.errors import InputError, require
from bridgeopt.common.files import PathLike, atomic_file

MAX_UNPACKED_BYTES = 2_000_000_000
_DAMAGE = (ValueError, KeyError, TypeError, IndexError, EOFError, zipfile.BadZipFile, zlib.error)


def save_archive(
    path: PathLike, kind: str, version: int, header: Mapping[str, Any], **arrays: np.ndarray
) -> None:
    text = json.dumps({"format": kind, "format_version": version, **header})
    members = {"header": np.frombuffer(text.encode(), np.uint8), **arrays}
    with (
        atomic_file(path) as scratch,
        zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for name, array in members.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


@contextmanager
def open_archive(
    path: PathLike, kind: str, version: int
) -> Iterator[tuple[dict[str, Any], dict[str, np.ndarray]]]:
    """Yield the header and arrays. Any damage met inside the block becomes an `InputError`."""
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
            require(
                size <= MAX_UNPACKED_BYTES, f"it unpacks to {size / 1e9:.1f} GB, over the limit"
            )
            arrays = {
                name.removesuffix(".npy"): _read(archive, name) for name in archive.namelist()
            }
        header = json.loads(arrays.pop("header").tobytes())
        require(header["format"] == kind, f"it is a {header['format']}, not a {kind}")
        found = header["format_version"]
        require(found == version, f"it has format version {found}; this release reads {version}")
        yield header, arrays
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except _DAMAGE as error:
        raise InputError(f"{path}: not a {kind}, or damaged ({error})") from error


def _read(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    """The header's shape is trusted only as far as the bytes that follow it."""
    with archive.open(name) as member:
        np.lib.format.read_magic(member)
        shape, is_fortran, dtype = np.lib.format.read_array_header_1_0(member)
        return np.frombuffer(member.read(), dtype).reshape(shape, order="F" if is_fortran else "C")
