"""The records of all files together, and the account of what became of each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from os import PathLike

import numpy as np
import polars as pl
import polars.selectors as cs

from bridgeopt.common.arrays import Texts
from bridgeopt.common.errors import InputError, require
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.source import RowNotes, Source
from bridgeopt.readers import limits
from bridgeopt.readers.formats.sources import TableSource, read_tables
from bridgeopt.readers.formats.table import Table
from bridgeopt.readers.inventory import reasons
from bridgeopt.readers.inventory.layouts import find_layout, inventory_vocabulary, missing_area
from bridgeopt.readers.inventory.purposes import Purpose
from bridgeopt.readers.inventory.values import read_values

MAX_DAMAGED_SHARE = 0.05
GO_ON = "Mend the file, or go on without these rows: --skip-bad-rows, or input.skip_bad_rows."
DECK = ("state", "id")
IS_KEPT = pl.col("reason").is_null()
_REPAIR_SCHEMA = {"file": pl.Int32, "line": pl.Int64, "reason": pl.String, "detail": pl.String}


@dataclass(frozen=True)
class File:
    name: str
    format: str
    line_word: str
    assumptions: Sequence[Sequence[str]]
    no_area: InputError | None
    is_synthetic: bool
    headings: Sequence[str]
    sha256: str


@dataclass(frozen=True)
class Records:
    """`rows` has every record, with the index of its `file`, its `line` and its skip `reason`."""

    rows: pl.DataFrame
    repairs: pl.DataFrame
    files: Sequence[File]
    purpose: Purpose
    skips_bad_rows: bool
    assumptions: tuple[str, ...] = ()

    def skipping(self, is_skipped: pl.Expr, reason: str, detail: pl.Expr) -> "Records":
        is_new = pl.col("is_new")
        rows = self.rows.with_columns(is_new=IS_KEPT & is_skipped).with_columns(
            reason=pl.when(is_new).then(pl.lit(reason)).otherwise("reason"),
            detail=pl.when(is_new).then(detail).otherwise("detail"),
        )
        return replace(self, rows=rows.drop("is_new"))

    def require_areas(self) -> None:
        for file in self.files:
            if file.no_area is not None:
                raise file.no_area

    def without_repeats(self) -> "Records":
        """Of the records of one deck and year, the first stays. `is_copy` marks its equals."""
        key = (*DECK, "year")
        hashed = pl.col("id").hash() ^ pl.col("state").hash(1) ^ pl.col("year").hash(2)
        hashes = self.rows.select(hashed.filter(IS_KEPT)).to_series().to_numpy()
        ordered = np.sort(hashes)
        repeated = ordered[1:][ordered[1:] == ordered[:-1]]
        if not len(repeated):
            return self
        suspects = self.rows.with_row_index().filter(
            IS_KEPT & hashed.is_in(pl.Series(repeated).implode())
        )
        firsts = suspects.select("index", "file", "line", first=pl.col("index").first().over(key))
        repeats = firsts.filter(pl.col("index") != pl.col("first"))
        original = self.rows.select("file", "line")[repeats["first"]]
        places = [f"{file.line_word} " for file in self.files]
        if len(self.files) > 1:
            places = [f"{file.name}, {file.line_word} " for file in self.files]
        details = (
            "first on " + pl.Series(places)[original["file"]] + original["line"].cast(pl.String)
        )
        detail = pl.Series([None], dtype=pl.String).new_from_index(0, self.rows.height)
        detail = detail.scatter(repeats["index"], details)
        values = self.rows.select(cs.float()).hash_rows()
        is_copy = np.zeros(self.rows.height, bool)
        is_copy[repeats["index"]] = values[repeats["index"]] == values[repeats["first"]]
        marked = replace(self, rows=self.rows.with_columns(is_copy=pl.Series(is_copy)))
        return marked.skipping(pl.lit(detail).is_not_null(), reasons.REPEATED_ID, pl.lit(detail))

    def kept(self) -> pl.DataFrame:
        rows = self.rows.filter(IS_KEPT)
        if rows.is_empty():
            counts = self.source(rows).skipped.counts()
            causes = ", ".join(f"{reason}: {count:,}" for reason, count in counts.items())
            names = ", ".join(file.name for file in self.files[:3])
            raise InputError(
                f"{names}: no usable {self.purpose.noun}; every record was skipped ({causes})"
                if counts
                else f"{names}: there is a header but no records"
            )
        return rows

    def source(self, kept: pl.DataFrame) -> Source:
        repairs = self.repairs.join(kept.select("file", "line", "id"), on=("file", "line"))
        year = (kept if kept.height else self.rows)["year"].max()
        return Source(
            files=tuple(file.name for file in self.files),
            formats=tuple(file.format for file in self.files),
            skipped=self._notes(self.rows.select(*_REPAIR_SCHEMA, "id").filter(~IS_KEPT)),
            repaired=self._notes(repairs.sort("file", "line", maintain_order=True)),
            assumptions=(*self._file_assumptions(), *self.assumptions),
            year=int(year) if isinstance(year, float) else None,
            synthetic=any(file.is_synthetic for file in self.files),
            sha256=tuple(file.sha256 for file in self.files),
        )

    def _notes(self, rows: pl.DataFrame) -> RowNotes:
        names = np.array([file.name for file in self.files], object)
        return RowNotes(
            names[rows["file"].to_numpy()],
            rows["line"].to_numpy(),
            texts(rows["id"]),
            few_texts(rows["reason"]),
            few_texts(rows["detail"]),
        )

    def _file_assumptions(self) -> list[str]:
        """What holds for every file is said once, and the rest with the file's name."""
        shared = set.intersection(*(set(chain(*file.assumptions)) for file in self.files))
        notes = (
            note if note in shared else f"{file.name}: {note}"
            for file in self.files
            for note in chain(*file.assumptions)
        )
        return list(dict.fromkeys(notes))


def texts(column: pl.Series) -> Texts:
    return column.to_numpy().astype(object, copy=False)


def few_texts(column: pl.Series) -> Texts:
    """As `texts`, but quicker and smaller where few values are distinct."""
    column = column.fill_null("")
    distinct = column.unique()
    return texts(distinct)[column.cast(pl.Enum(distinct)).to_physical().to_numpy()]


def checked_config(config: Config | None) -> Config:
    config = Config() if config is None else config
    require(
        isinstance(config, Config), "config must be a Config; load_config reads one from a file"
    )
    return config


def read_records(source: TableSource, config: Config | None, purpose: Purpose) -> Records:
    reader = RecordReader(source, config, purpose)
    for table in reader.tables():
        reader.add(table)
    return reader.records()


class RecordReader:
    """Gathers records table by table. Readers for two purposes can share one's `tables`."""

    def __init__(self, source: TableSource, config: Config | None, purpose: Purpose) -> None:
        self._source, self._config, self._purpose = source, checked_config(config), purpose
        self._files: list[File] = []
        self._frames: list[pl.DataFrame] = []
        self._repairs: list[tuple[int, int, str, str]] = []

    def tables(self) -> Iterator[Table]:
        options, count = self._config.input, 0
        vocabulary = inventory_vocabulary(options, self._purpose.named)
        for table in read_tables(self._source, vocabulary, options, limits.MAX_FILE_BYTES):
            count += len(table.lines) + len(table.broken)
            limits.check_rows(table.name, count)
            yield table

    def add(self, table: Table) -> None:
        purpose, number = self._purpose, len(self._files)
        layout = find_layout(table, self._config.input, purpose)
        require(
            "rating" in layout.positions or purpose.structures or not purpose.history,
            f"{table.name}: a history needs a 'rating' column; beta alone cannot be fitted",
        )
        paths = self._source if isinstance(self._source, list | tuple) else [self._source]
        is_path = len(paths) == 1 and isinstance(paths[0], str | PathLike)
        is_alone = is_path and str(paths[0]) == table.name
        read = read_values(table, layout, self._config, purpose, is_alone=is_alone)
        rows = read.frame().with_columns(file=pl.lit(number, pl.Int32))
        if not self._config.input.skip_bad_rows:
            _refuse_damage(table, rows)
        self._frames.append(rows)
        self._repairs += [(number, *repair) for repair in read.repairs]
        self._files.append(
            File(
                table.name,
                f"{layout.format}, {table.kind}",
                table.line_word,
                # An archive adds to a table's assumptions after its last table has been read.
                (table.assumptions, read.assumptions),
                None if layout.has_area else missing_area(table.name, layout.format),
                read.is_synthetic,
                table.headings,
                table.sha256,
            )
        )

    def records(self) -> Records:
        return Records(
            pl.concat(self._frames, how="diagonal"),
            pl.DataFrame(self._repairs, _REPAIR_SCHEMA, orient="row"),
            self._files,
            self._purpose,
            self._config.input.skip_bad_rows,
        )


def _refuse_damage(table: Table, rows: pl.DataFrame) -> None:
    damaged = rows.select("line", "reason", "detail").filter(pl.col("reason").is_in(reasons.DAMAGE))
    if damaged.height <= MAX_DAMAGED_SHARE * rows.height:
        damaged = damaged.filter(pl.col("reason") == reasons.BAD_OVERRIDE)
    if damaged.is_empty():
        return
    counts = damaged["reason"].value_counts(sort=True).rows()
    causes = ", ".join(f"{reason}: {count:,}" for reason, count in counts)
    examples = [
        f"  {table.line_word} {line}: {detail}" for line, _, detail in damaged.head(5).rows()
    ]
    verb = "is" if damaged.height == 1 else "are"
    raise InputError(
        f"{table.name}: {damaged.height:,} of {rows.height:,} rows {verb} damaged ({causes}).\n"
        + "\n".join(examples + ["  ..."] * (damaged.height > 5))
        + f"\n{GO_ON}"
    )
