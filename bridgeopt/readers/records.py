"""The records of all files together, and the account of what became of each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike

import numpy as np
import polars as pl

from bridgeopt.errors import InputError, require
from bridgeopt.model.config import Config
from bridgeopt.model.inventory import RowNotes, Source, Texts
from bridgeopt.readers import limits, reasons
from bridgeopt.readers.deck_rows import DeckRows
from bridgeopt.readers.formats import TableSource, read_tables
from bridgeopt.readers.layouts import deck_vocabulary, find_layout, missing_area
from bridgeopt.readers.limits import check_limit
from bridgeopt.readers.table import Table

MAX_DAMAGED_SHARE = 0.05
DECK = ("state", "id")
IS_KEPT = pl.col("reason").is_null()
_REPAIR_SCHEMA = {"file": pl.Int32, "line": pl.Int64, "reason": pl.String, "detail": pl.String}


@dataclass(frozen=True)
class File:
    name: str
    format: str
    line_word: str
    assumptions: Sequence[str]
    no_area: InputError | None
    is_synthetic: bool


@dataclass(frozen=True)
class Records:
    """`rows` has every record, with the index of its `file`, its `line` and its skip `reason`."""

    rows: pl.DataFrame
    repairs: pl.DataFrame
    files: Sequence[File]
    assumptions: tuple[str, ...] = ()

    def skipping(self, is_skipped: pl.Expr, reason: str, detail: pl.Expr) -> "Records":
        is_new = pl.col("is_new")
        rows = self.rows.with_columns(is_new=IS_KEPT & is_skipped).with_columns(
            reason=pl.when(is_new).then(pl.lit(reason)).otherwise("reason"),
            detail=pl.when(is_new).then(detail).otherwise("detail"),
        )
        return replace(self, rows=rows.drop("is_new"))

    def without_repeats(self) -> "Records":
        """Of the records of one deck and year, the first stays."""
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
        return self.skipping(pl.lit(detail).is_not_null(), reasons.REPEATED_ID, pl.lit(detail))

    def kept(self) -> pl.DataFrame:
        rows = self.rows.filter(IS_KEPT)
        if rows.is_empty():
            counts = self.source(rows).skipped.counts()
            causes = ", ".join(f"{reason}: {count:,}" for reason, count in counts.items())
            names = ", ".join(file.name for file in self.files[:3])
            raise InputError(
                f"{names}: no usable deck; every record was skipped ({causes})"
                if counts
                else f"{names}: there is a header but no records"
            )
        return rows

    def source(self, kept: pl.DataFrame) -> Source:
        repairs = self.repairs.join(kept.select("file", "line", "id"), on=("file", "line"))
        year = kept["year"].max()
        return Source(
            files=tuple(file.name for file in self.files),
            formats=tuple(file.format for file in self.files),
            skipped=self._notes(self.rows.select(*_REPAIR_SCHEMA, "id").filter(~IS_KEPT)),
            repaired=self._notes(repairs.sort("file", "line", maintain_order=True)),
            assumptions=(*self._file_assumptions(), *self.assumptions),
            year=int(year) if isinstance(year, float) else None,
            synthetic=any(file.is_synthetic for file in self.files),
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
        shared = set.intersection(*(set(file.assumptions) for file in self.files))
        notes = (
            note if note in shared else f"{file.name}: {note}"
            for file in self.files
            for note in file.assumptions
        )
        return list(dict.fromkeys(notes))


def texts(column: pl.Series) -> Texts:
    return column.to_numpy().astype(object, copy=False)


def few_texts(column: pl.Series) -> Texts:
    """As `texts`, but quicker and smaller where few values are distinct."""
    distinct = column.unique()
    return texts(distinct)[column.cast(pl.Enum(distinct)).to_physical().to_numpy()]


def read_records(source: TableSource, config: Config | None, *, for_history: bool) -> Records:
    config = Config() if config is None else config
    require(
        isinstance(config, Config), "config must be a Config; load_config reads one from a file"
    )
    options = config.input
    files: list[File] = []
    frames, repairs, count = [], [], 0
    paths = source if isinstance(source, list | tuple) else [source]
    only_file = str(paths[0]) if len(paths) == 1 and isinstance(paths[0], str | PathLike) else None
    for table in read_tables(source, deck_vocabulary(options), options, limits.MAX_FILE_BYTES):
        count += len(table.lines) + len(table.broken)
        check_limit(table.name, count, limits.MAX_TOTAL_ROWS, "rows in all files together")
        layout = find_layout(table, options, needs_area=not for_history)
        require(
            "rating" in layout.positions or not for_history,
            f"{table.name}: a history needs a 'rating' column; beta alone cannot be fitted",
        )
        read = DeckRows(
            table, layout, config, for_history=for_history, alone=table.name == only_file
        )
        rows = read.frame().with_columns(file=pl.lit(len(files), pl.Int32))
        if not options.skip_bad_rows:
            _refuse_damage(table, rows)
        frames.append(rows)
        repairs += [(len(files), *repair) for repair in read.repairs]
        table.assumptions.extend(read.assumptions)
        files.append(
            File(
                table.name,
                f"{layout.format}, {table.kind}",
                table.line_word,
                table.assumptions,
                None if layout.has_area else missing_area(table.name, layout.format),
                read.is_synthetic,
            )
        )
    rows = pl.concat(frames, how="diagonal")
    return Records(rows, pl.DataFrame(repairs, _REPAIR_SCHEMA, orient="row"), files)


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
        + "\nMend the file, or go on without these rows: --skip-bad-rows, or input.skip_bad_rows."
    )
