"""Atomic output: a file or folder of results is either whole or untouched.

This is also the one place that decides whether a path may be written. An output never replaces an
input, or a file that this product did not write.
"""

import os
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bridgeopt.common.errors import InputError
from bridgeopt.common.own_files import OUTPUTS, has_same_headings, is_own_file

PathLike = str | os.PathLike[str]
Inputs = Iterable[PathLike | None]
_unfinished: dict[Path, list[Path]] = {}
"""Each scratch folder in use, and the folders that were made for it."""


def check_outputs(out: PathLike | None, inputs: Inputs, names: str | Iterable[str]) -> None:
    """Refuse the folder `out` now, not after the work that was meant for it.

    `names` are the files to be written there, or the command whose files they are. An input that
    is None, or is no file (such as the amount `60M`), is passed over.
    """
    if out is None:
        return
    with atomic_folder(out):
        listed = OUTPUTS[names] if isinstance(names, str) else names
        _refuse_to_replace([Path(out, name) for name in listed], inputs)


def check_output_file(out: PathLike | None, inputs: Inputs = ()) -> None:
    """As `check_outputs`, for a command that writes one file."""
    if out is not None:
        _refuse_folder(Path(out))
        check_outputs(Path(out).parent, inputs, [Path(out).name])


def files_of(places: Iterable[str]) -> set[str]:
    """The files that places such as `work.csv, line 3` name."""
    return {place.rpartition(", ")[0] for place in places} - {""}


def _refuse_to_replace(paths: Iterable[Path], inputs: Inputs, new: Path | None = None) -> None:
    """`new` is the folder of the files that would replace them, once those are written."""
    existing = [path for path in paths if path.exists()]
    # Unlike Path.exists, this never raises: an input may be an amount of any length.
    read = [file for file in inputs if file is not None and os.path.exists(file)]  # noqa: PTH110
    for path in existing:
        _refuse_folder(path)
        for file in filter(path.samefile, read):
            alias = "" if Path(file) == path else f" ({file})"
            raise InputError(
                f"{path} is an input of this run{alias}, and an output would replace it. Give "
                "--out another name, such as one folder for each year, or read a copy of the file."
            )
    for path in existing:
        if not (is_own_file(path) or (new and has_same_headings(path, new / path.name))):
            raise InputError(
                f"{path} exists, and bridgeopt did not write it or it has been edited since. An "
                "output would replace it. Give --out another name, or move that file away."
            )


def _refuse_folder(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path}: cannot write this file: it is a folder")


@contextmanager
def atomic_folder(folder: PathLike, inputs: Inputs = ()) -> Iterator[Path]:
    """Yield a scratch folder whose files move into `folder` only if the block finishes.

    None of them moves if one would replace a file among `inputs`, or one that is not ours.
    """
    target = Path(folder)
    scratch = target / f".writing-{os.urandom(6).hex()}"
    _unfinished[scratch] = [path for path in (target, *target.parents) if not os.path.lexists(path)]
    try:
        with _prepared(target, scratch):
            yield scratch
            _deliver(scratch, inputs)
    finally:
        _discard(scratch)


def discard_unfinished() -> None:
    """For a process that must end now, without unwinding."""
    for scratch in list(_unfinished):
        _discard(scratch)


def _discard(scratch: Path) -> None:
    for _ in range(3):  # a thread may still be adding files
        if os.path.lexists(scratch):
            shutil.rmtree(scratch, ignore_errors=True)
    for folder in _unfinished.get(scratch, ()):
        with suppress(OSError):
            folder.rmdir()  # succeeds only when nothing was delivered
    _unfinished.pop(scratch, None)


@contextmanager
def _prepared(target: Path, scratch: Path) -> Iterator[None]:
    try:
        scratch.mkdir(parents=True)
    except OSError as error:
        cause = "it is a file" if os.path.isfile(target) else error.strerror  # noqa: PTH113
        raise InputError(f"{target}: cannot write to this folder: {cause}") from error
    try:
        yield
    except OSError as error:
        raise InputError(f"{target}: cannot write here: {error.strerror or error}") from error


def _deliver(scratch: Path, inputs: Inputs) -> None:
    written, now = sorted(scratch.iterdir()), time.time()
    _refuse_to_replace([scratch.parent / file.name for file in written], inputs, scratch)
    for file in written:
        with suppress(OSError):
            os.utime(file, (now, now))  # so that a later edit shows
    try:
        for file in written:
            file.replace(scratch.parent / file.name)
    except KeyboardInterrupt:  # half new and half old would be worse than either
        for file in scratch.iterdir():
            file.replace(scratch.parent / file.name)
        raise


@contextmanager
def atomic_file(path: PathLike, inputs: Inputs = ()) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only if the block finishes."""
    target = Path(path)
    _refuse_folder(target)
    with atomic_folder(target.parent, inputs) as scratch:
        yield scratch / target.name
