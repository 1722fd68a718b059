"""The workbench's folder: inputs at its top, and a folder in `scenarios` for each one kept.

Every name from a request becomes a path here, and nowhere else. Nothing is ever replaced.
"""

import filecmp
import os
import re
import shutil
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from bridgeopt.common.errors import InputError, require

SCENARIOS = "scenarios"
TABLE_SUFFIXES = (
    *(".txt", ".csv", ".tsv", ".dat", ".json", ".geojson"),
    *(".xlsx", ".xlsm", ".xls", ".ods", ".zip", ".gz"),
)
SETTINGS_SUFFIXES = (".toml",)
_NAME = re.compile(r"[\w$(][\w $%&'()+,.=-]{0,79}(?<![ .])")
_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?")  # on Windows
_SCRATCH = ".bridgeopt-unfinished-"
_ABANDONED_SECONDS = 3600


def check_name(name: str) -> None:
    require(
        _NAME.fullmatch(name) and not _DEVICE.fullmatch(name) and len(name.encode()) < 200,
        "A name starts with a letter or a digit, and has up to 80 letters, digits, spaces and "
        "these signs: $ % & ' ( ) + , . = -",
    )


class Folder:
    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self._naming = threading.Lock()
        for left in self.root.glob(f"{_SCRATCH}*"):  # by a server that was killed
            if time.time() - left.lstat().st_mtime > _ABANDONED_SECONDS:
                shutil.rmtree(left, ignore_errors=True)

    def files(self, suffixes: tuple[str, ...]) -> list[str]:
        """The newest first."""
        return [
            path.name
            for path in self._listed(self.root)
            if path.is_file() and path.suffix.lower() in suffixes
        ]

    def scenarios(self) -> list[str]:
        listed = self._listed(self.root / SCENARIOS)
        return [path.name for path in listed if (path / "summary.json").is_file()]

    def file(self, name: str) -> Path:
        path = self._inside(name)
        require(path.is_file(), f"The folder has no file called {name}.")
        return path

    def scenario(self, name: str) -> Path:
        path = self._inside(SCENARIOS, name)
        require(path.is_dir(), f"No scenario is called {name}.")
        require(all(map(self._holds, path.iterdir())), f"{name} has a link that leaves the folder.")
        return path

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(
            prefix=_SCRATCH, dir=self.root, ignore_cleanup_errors=True
        ) as path:
            yield Path(path)

    def add_file(self, written: Path) -> str:
        """Move a file in from scratch, and give its name: a numbered one, if its own is taken."""
        _flush(written)
        with self._naming:
            for number in count(1):
                name = f"{written.stem}-{number}{written.suffix}" if number > 1 else written.name
                check_name(name)
                path = self.root / name
                if not os.path.lexists(path):
                    written.rename(path)
                    break
                if self._holds(path) and filecmp.cmp(path, written, shallow=False):
                    break
        return name

    def check_new_scenario(self, name: str) -> None:
        parent = self._inside(SCENARIOS, name).parent
        taken = {path.name.casefold() for path in parent.glob("*")}
        require(name.casefold() not in taken, f"A scenario is called {name} already.")

    @contextmanager
    def new_scenario(self, name: str) -> Iterator[Path]:
        """Yield a folder to fill. It takes its name in one step, once all of it is on the disk."""
        with self.scratch() as scratch:
            (written := scratch / "scenario").mkdir()
            yield written
            for path in (*written.iterdir(), written):
                _flush(path)
            with self._naming:
                self.check_new_scenario(name)
                (self.root / SCENARIOS).mkdir(exist_ok=True)
                written.rename(self._inside(SCENARIOS, name))
            _flush(self.root / SCENARIOS)

    def _inside(self, *names: str) -> Path:
        for name in names:
            check_name(name)
        path = self.root.joinpath(*names)
        if not self._holds(path):
            raise InputError(f"{names[-1]} is a link that leaves the folder.")
        return path

    def _holds(self, path: Path) -> bool:
        return Path(os.path.realpath(path)).is_relative_to(self.root)

    def _listed(self, parent: Path) -> list[Path]:
        paths = [p for p in parent.glob("*") if _NAME.fullmatch(p.name) and self._holds(p)]
        return sorted(paths, key=lambda path: (-path.lstat().st_mtime, path.name))


def _flush(path: Path) -> None:
    with suppress(OSError):  # not every system can do this to a folder
        descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
