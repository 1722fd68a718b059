"""Atomic output: a file or folder of results is either whole or untouched."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bridgeopt.errors import InputError

PathLike = str | os.PathLike[str]


@contextmanager
def atomic_folder(folder: PathLike) -> Iterator[Path]:
    """Yield a scratch folder whose files move into `folder` only if the block finishes."""
    target = Path(folder)
    is_new = not target.exists()
    try:
        target.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".writing-", dir=target))
    except OSError as error:
        cause = "it is a file" if target.is_file() else error.strerror
        raise InputError(f"{target}: cannot write to this folder: {cause}") from error
    try:
        yield scratch
        written = sorted(scratch.iterdir())
        for file in written:
            if (target / file.name).is_dir():
                raise InputError(f"{target / file.name}: cannot write this file: it is a folder")
        for file in written:
            file.replace(target / file.name)
    except OSError as error:
        raise InputError(f"{target}: cannot write here: {error.strerror or error}") from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        if is_new:
            with suppress(OSError):
                target.rmdir()  # succeeds only when nothing was delivered


def check_writable(folder: PathLike) -> None:
    """Refuse a folder now, not after the work that was meant for it."""
    with atomic_folder(folder):
        pass


@contextmanager
def atomic_file(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only if the block finishes."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{target}: cannot write this file: it is a folder")
    with atomic_folder(target.parent) as scratch:
        yield scratch / target.name
