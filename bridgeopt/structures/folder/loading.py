"""A written program from its folder."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

import polars as pl

from bridgeopt.common.errors import InputError, require
from bridgeopt.common.files import PathLike
from bridgeopt.model.codes import flag_word
from bridgeopt.model.input_options import InputOptions
from bridgeopt.readers import limits
from bridgeopt.readers.formats import cells
from bridgeopt.readers.formats.archives import read_bytes
from bridgeopt.readers.formats.sources import read_tables
from bridgeopt.readers.formats.table import Table, Vocabulary
from bridgeopt.reports.view import View, Views
from bridgeopt.reports.wording import counted
from bridgeopt.structures.folder.stored import ARCHIVE, open_program
from bridgeopt.structures.program.planning import Program
from bridgeopt.structures.shares import yearly_view

_SUMMARY_VERSION = 1
_SUMMARY_KEYS = ("start_year", "firm_years", "structures", "objective", "gap", "targets")
_FIGURES = {
    "start_year",
    "firm_years",
    "yearly_budget",
    "budget_basis",
    "sustaining_budget",
    "runs",
}
_FIGURES |= {"objective", "objective_standard_error", "lower_bound", "gap"}
_NEEDED = {
    "work_plan": ("id", "state", "name", "calendar_year", "action", "status", "total_cost", "fund"),
    "yearly": ("calendar_year", "budget", "spending", "good_share", "poor_share"),
}
_TABLES = (*_NEEDED, "structures", "work_done", "skipped", "changes")
_TEXTS = {"id", "state", "name", "owner", "district", "county", "group", "posting", "condition"}
_TEXTS |= {"action", "work_type", "status", "fund", "reason", "change", "note"}
_TEXTS |= {"file", "detail", "outcome"}
_FLAGS = {"nhs", "locked", "needs_own_funding", "survives_faster", "survives_slower"}
_WHOLE = {"year", "calendar_year", "forecast_year", "payment_years", "rank", "line", "rating"}
_WHOLE |= {"deck", "superstructure", "substructure", "culvert", "traffic"}
_LACKS = (
    "its settings, seed and release",
    "its inputs and their fingerprints",
    "each structure's forecast by year, and the projects of other budgets",
)


@dataclass(frozen=True, eq=False, repr=False)
class ProgramFiles(Views):
    """What a program's `folder` holds when it has no `program.npz`, as none had before release 0.3.

    It gives tables, plots and its `summary()`, and `compare` takes it. `lacks` says what is
    missing, and why it cannot be planned on.
    """

    folder: Path
    lacks: tuple[str, ...]
    _summary: Mapping[str, Any]
    _tables: Mapping[str, pl.DataFrame]

    def __repr__(self) -> str:
        return f"ProgramFiles({self.folder}, which lacks {'; '.join(self.lacks)})"

    def __getattr__(self, name: str) -> Any:
        """The figures that the summary shares with a `Program`, such as `objective`."""
        if name in _FIGURES and name in self._summary:
            return self._summary[name]
        raise AttributeError(name if name.startswith("_") else f"no '{name}': {self._shortfall()}")

    def summary(self) -> dict[str, Any]:
        """What `summary.json` holds."""
        return dict(self._summary)

    def planner(self, *, jobs: int | None = None) -> NoReturn:
        """Raise an `InputError` that says what planning would need. `jobs` is not used."""
        raise InputError(f"{self._shortfall()} To plan on, run `program` on its inputs again.")

    def _shortfall(self) -> str:
        return f"{self.folder} has no {ARCHIVE}, so it lacks {'; '.join(self.lacks)}."

    def _view(self) -> View:
        lines = [f"This folder lacks {'; '.join(self.lacks)}. It cannot be planned on."]
        title = f"{self.folder.name} · {counted(self.summary()['structures'], 'structure')}"
        return yearly_view(title, lines, self._tables, "calendar_year")


def load_program(folder: PathLike) -> Program | ProgramFiles:
    """Open a program that `write_program` or `bridgeopt program --out` wrote.

    Parameters
    ----------
    folder : path
        The folder that was written, or the `program.npz` in it.

    Returns
    -------
    Program
        The program as it was planned; edits to the CSV files beside it are not read. Its
        `planner()` plans on from it. A folder with no `program.npz` gives `ProgramFiles`.
    """
    path = Path(folder)
    require(path.exists(), f"{path}: there is no such folder")
    if path.is_file():
        return open_program(path)
    summary = read_summary(path) if (path / "summary.json").is_file() else None
    if (path / ARCHIVE).is_file():
        return open_program(path / ARCHIVE)
    if summary is None:
        raise InputError(f"{path} holds no program: it has neither {ARCHIVE} nor summary.json")
    tables = {
        name: _read_table(path / f"{name}.csv")
        for name in _TABLES
        if name in _NEEDED or (path / f"{name}.csv").is_file()
    }
    gone = [f"{name}.csv" for name in _TABLES if name not in (*tables, "changes")]
    return ProgramFiles(path, (*_LACKS, *gone), summary, tables)


def read_summary(folder: Path) -> dict[str, Any]:
    path = folder / "summary.json"
    data = read_bytes(path, limits.MAX_PROJECT_FILE_BYTES)
    try:
        summary = json.loads(data)
        mode, version = summary["mode"], summary["format_version"]
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is not the summary of a program, or is damaged") from error
    require(mode != "parts", f"{folder} holds a program for each part: open one of its folders")
    require(mode == "program", f"{folder} holds a plan of decks, not a program")
    if not (folder / ARCHIVE).is_file():
        require(
            version == _SUMMARY_VERSION,
            f"{path} has format version {version}; this release reads {_SUMMARY_VERSION}",
        )
        for key in _SUMMARY_KEYS:
            require(key in summary, f"{path} is damaged: it has no '{key}'")
    return summary


def _read_table(path: Path) -> pl.DataFrame:
    """A spreadsheet may have saved it since, but its numbers must still be plain."""
    vocabulary = Vocabulary(lambda heading: _key(heading) in _TEXTS | _WHOLE)
    table = next(read_tables(path, vocabulary, InputOptions(), limits.MAX_PROJECT_FILE_BYTES))
    for row in table.broken:
        raise InputError(f"{table.where(row.line)}: {row.reason}: {row.detail}")
    columns = table.cells({_key(name): at for at, name in enumerate(table.headings) if name})
    needed = _NEEDED.get(path.stem, ())
    for name in needed:
        require(name in columns, f"{path}: the column '{name}' is missing")
    require(len(table.lines) or path.stem != "yearly", f"{path} has no rows")
    return pl.DataFrame({n: _typed(table, n, text, n in needed) for n, text in columns.items()})


def _key(heading: str) -> str:
    return heading if "_fund_" in heading else heading.strip().lower().replace(" ", "_")


def _typed(table: Table, name: str, written: pl.Series, is_needed: bool) -> pl.Series:
    text = cells.text(written)
    if name in _TEXTS:
        return text.str.to_lowercase() if name == "status" else text
    if name in _FLAGS:
        flags = {word: {"true": True, "false": False}.get(flag_word(word)) for word in set(text)}
        return pl.Series([flags[word] for word in text], dtype=pl.Boolean)
    numbers = text.cast(pl.Float64, strict=False)
    is_wrong = ~numbers.is_finite().fill_null(False)
    for row in is_wrong.arg_true().head(int(is_needed)):
        place = f"{table.where(table.lines[row])}, column {name}"
        raise InputError(f"{place}: expected a plain number, not {text[row]!r}")
    if (is_wrong & (text != "")).any():
        return text
    return numbers.cast(pl.Int64, strict=False) if name in _WHOLE else numbers
