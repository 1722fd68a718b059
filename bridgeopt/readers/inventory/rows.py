"""One table's rows as typed columns, each row with the reason, if any, to skip it."""

from collections.abc import Callable
from itertools import chain, repeat

import numpy as np
import polars as pl

from bridgeopt.common.arrays import Floats, Integers, Mask
from bridgeopt.common.errors import InputError
from bridgeopt.model.config import Config
from bridgeopt.model.inventory import decks as inventory
from bridgeopt.model.inventory import structures
from bridgeopt.model.inventory.source import NATIVE
from bridgeopt.readers.formats import cells
from bridgeopt.readers.formats.fixed_width import FIXED_WIDTH
from bridgeopt.readers.formats.table import Table, shown
from bridgeopt.readers.inventory.layouts import Layout
from bridgeopt.readers.inventory.purposes import DECK_OVERRIDES, SIZES, Purpose

EXTRA = "extra:"
"""Before its heading's key, the name of a column that is kept only to select or group by."""
RANGES = inventory.NUMBER_RANGES | structures.NUMBER_RANGES
_DECIMALS = (
    *(*SIZES, *DECK_OVERRIDES, "cost_factor", "weight", "beta", "age_years", "traffic"),
    *("latitude", "longitude", "detour_km", "project_cost", "truck_share", "truck_percent"),
)
_DESCRIBED_ROWS, _AS_BEFORE = 100_000, "as in the rows before"


class Rows:
    """The steps of `values.py` fill `texts` and `numbers` from `cells`.

    A row keeps the first reason that is found to skip it.
    """

    def __init__(self, table: Table, layout: Layout, config: Config, purpose: Purpose) -> None:
        self.table, self.layout, self.config, self.purpose = table, layout, config, purpose
        self.assumptions = list(layout.assumptions)
        self.repairs: list[tuple[int, str, str]] = []
        others = {EXTRA + key: at for key, at in layout.extra.items()}
        others |= {f"component {at}": at for at in layout.other_components}
        self.cells = table.cells({**layout.positions, **others})
        self.texts = {EXTRA + key: self.text(EXTRA + key) for key in layout.extra}
        self.numbers: dict[str, Floats] = {}
        self._notes: list[tuple[str | None, str]] = [(None, "")]
        self._note_of_row = np.zeros(len(table.lines), np.uint32)
        decimals = [self.cells[name] for name in _DECIMALS if name in self.cells]
        self._style = cells.number_style(table, decimals, config.input.decimal)

    @property
    def is_synthetic(self) -> bool:
        notes = self.cells.get("note")
        return notes is not None and notes.str.to_lowercase().str.starts_with("synthetic").any()

    @property
    def is_kept(self) -> Mask:
        return self._note_of_row == 0

    def frame(self) -> pl.DataFrame:
        """Every record in file order, broken ones too. Unknown numbers are null."""
        notes = pl.DataFrame(self._notes, {"reason": pl.String, "detail": pl.String}, orient="row")
        numbers = {name: pl.Series(v, nan_to_null=True) for name, v in self.numbers.items()}
        rows = pl.DataFrame({"line": self.table.lines, **self.texts, **numbers})
        rows = rows.hstack(notes[self._note_of_row])
        if not self.table.broken:
            return rows
        at = self.layout.positions["id"]
        broken = pl.DataFrame(
            [
                (row.line, "".join(row.cells[at : at + 1]).strip("\"' \r"), row.reason, row.detail)
                for row in self.table.broken
            ],
            {"line": pl.Int64, "id": pl.String, "reason": pl.String, "detail": pl.String},
            orient="row",
        )
        return pl.concat([rows, broken], how="diagonal").sort("line")

    def skip(self, is_wrong: Mask, reason: str, detail: str | Callable[[int], str]) -> None:
        rows = np.flatnonzero(is_wrong & self.is_kept)
        details = [detail] if isinstance(detail, str) else _details(detail, rows)
        self._note_of_row[rows] = len(self._notes) + np.minimum(
            np.arange(len(rows)), len(details) - 1
        )
        self._notes += [(reason, text) for text in details]

    def list_repairs(self, is_repaired: Mask, reason: str, detail: Callable[[int], str]) -> None:
        rows = np.flatnonzero(is_repaired & self.is_kept)
        details = chain(_details(detail, rows), repeat(_AS_BEFORE))
        self.repairs += zip(self.table.lines[rows].tolist(), repeat(reason), details, strict=False)

    def set_aside(
        self, values: Floats, is_wrong: Mask, column: str, reason: str, cause: str
    ) -> None:
        self.list_repairs(is_wrong, reason, self.describe(column, cause))
        values[is_wrong] = np.nan

    def describe(self, column: str, cause: str) -> Callable[[int], str]:
        written = self.cells[column]
        return lambda row: f"{written.name} is {shown(written[row] or '')}: {cause}"

    def unknown(self) -> Floats:
        return np.full(len(self.table.lines), np.nan)

    def text(self, column: str) -> pl.Series:
        if column not in self.cells:
            return pl.repeat("", len(self.table.lines), dtype=pl.String, eager=True)
        return self._cleaned(self.cells[column])

    def words(self, column: str, word: Callable[[str], str]) -> pl.Series:
        """A column of few distinct texts, with `word` applied once to each."""
        if column not in self.cells or self.cells[column].is_empty():
            return self.text(column)
        written = self.cells[column].fill_null("")
        distinct = written.unique()
        words = pl.Series(list(map(word, self._cleaned(distinct))), dtype=pl.String)
        return written if (words == distinct).all() else written.replace_strict(distinct, words)

    def _cleaned(self, written: pl.Series) -> pl.Series:
        if self.table.kind == FIXED_WIDTH:  # it has no quotes, so an apostrophe is part of a name
            return cells.normalized(written)
        return cells.text(written, single_quoted=self.layout.format != NATIVE)

    def number(self, column: str, highest: float = np.inf) -> Floats:
        if column not in self.cells:
            return self.unknown()
        try:
            return self._style.numbers(self.cells[column], highest)
        except cells.AmbiguousNumber as error:
            row = int((self.cells[column] == error.cell).arg_true()[0])
            cause = 'its mark may be a decimal or a thousands mark. Set input.decimal to "point" '
            detail = self.describe(column, cause + 'or "comma".')(row)
            raise InputError(f"{self.table.where(self.table.lines[row])}: {detail}") from error

    def in_range(self, column: str) -> tuple[Floats, Mask, str]:
        """A column, which of its values are outside the model's range, and that range in words."""
        lowest, highest = RANGES[column]
        values = self.numbers[column] = self.number(column, highest)
        cause = f"expected a number from {lowest:,.10g} to {highest:,.10g}"
        return values, (values < lowest) | (values > highest), cause


def _details(describe: Callable[[int], str], rows: Integers) -> list[str]:
    """Millions of faults are counted and listed, but not each put into words."""
    described = list(map(describe, rows[:_DESCRIBED_ROWS].tolist()))
    return described + [_AS_BEFORE] * (len(rows) > _DESCRIBED_ROWS)
