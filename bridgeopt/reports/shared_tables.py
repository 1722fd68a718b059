"""The tables and roundings that a plan of decks and a program of structures have in common."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from bridgeopt.common.arrays import Floats, Integers
from bridgeopt.model.inventory.source import EXCLUDED, NOT_SELECTED, RowNotes, Source
from bridgeopt.model.projects.work_done import WorkDone
from bridgeopt.model.ratings import FAIR_FROM, GOOD_FROM
from bridgeopt.reports.tables import as_frame
from bridgeopt.reports.wording import THIS_PLAN, rule_name

CONDITIONS = ("good", "fair", "poor")
_OPTIONAL = ["state", "name", "group", "beta", "age_years", "latitude", "longitude", "owner"]
_OPTIONAL += ["district", "county", "traffic", "deck", "superstructure", "substructure", "culvert"]
_OPTIONAL += ["material", "posting", "scour", "needs", "last_action", "project"]


def without_blank_columns(table: pl.DataFrame) -> pl.DataFrame:
    """The table without the details that the inventory gives for no row."""

    def is_blank(column: pl.Series) -> bool:
        return (column == "" if column.dtype == pl.String else column.is_null()).all()

    return table.drop(name for name in _OPTIONAL if name in table and is_blank(table[name]))


def named(names: Sequence[str | None], numbers: np.ndarray) -> pl.Series:
    return pl.Series(names, dtype=pl.String).gather(numbers)


def at_rows(column: pl.Series, rows: np.ndarray) -> pl.Series:
    """The column's values in these rows. Row -1 is an empty cell."""
    return column.extend_constant(None, 1).gather(rows % (len(column) + 1))


def condition_names(rating: np.ndarray) -> pl.Series:
    return named(CONDITIONS, 2 - np.digitize(rating, (FAIR_FROM, GOOD_FROM)))


def cents(dollars: ArrayLike) -> Floats:
    return np.round(np.asarray(dollars, float), 2) + 0.0  # adding zero turns −0 into 0


def six_places(fraction: ArrayLike) -> Floats:
    return np.round(np.asarray(fraction, float), 6) + 0.0


def exact_sum(*columns: str) -> pl.Expr:
    """Whole thousandths add up alike in any order, so that threads cannot change the last digit."""
    return (pl.col(*columns) * 1000).round().cast(pl.Int128).sum() / 1000


def labeled(table: pl.DataFrame, source: Source) -> pl.DataFrame:
    return table.with_columns(note=pl.lit("synthetic")) if source.synthetic else table


def most_pressing(busy: Integers, condition: np.ndarray) -> Integers:
    """Every asset once: those in `busy`, in its order, and then the others from the worst."""
    place = np.full(len(condition), len(busy))
    np.minimum.at(place, busy, np.arange(len(busy)))
    return np.lexsort((condition, place))


def rules_compared(plan: Any, baselines: Mapping[str, Any], *outcomes: str) -> pl.DataFrame:
    """The plan and then each simpler rule, with these `outcomes` of their results.

    A margin's error is the paired one where a result has it. Otherwise the two objectives count as
    independent, which overstates it.
    """

    def row(name: str, rule: Any) -> tuple[Any, ...]:
        error = getattr(rule, "margin_standard_error", np.nan)
        if np.isnan(error):
            error = np.hypot(rule.objective_standard_error, plan.objective_standard_error)
        margin = [None, None]
        if rule is not plan and plan.objective >= 1:
            margin = [rule.objective / plan.objective - 1, error / plan.objective]
        return (name, rule.objective, *margin, *(getattr(rule, one) for one in outcomes))

    rows = [row(THIS_PLAN, plan), *(row(rule_name(key), rule) for key, rule in baselines.items())]
    numbers = dict.fromkeys(("objective", "excess", "excess_error", *outcomes), pl.Float64)
    return pl.DataFrame(rows, {"rule": pl.String, **numbers}, orient="row").fill_nan(None)


def work_done_table(done: WorkDone) -> pl.DataFrame:
    return as_frame(done.written())


@dataclass(frozen=True, eq=False)
class RecordNotes:
    """The skipped and repaired records. `table` is skipped.csv."""

    table: pl.DataFrame

    @classmethod
    def of(cls, source: Source) -> "RecordNotes":
        return cls(
            pl.concat([_notes(source.skipped, "skipped"), _notes(source.repaired, "repaired")])
        )

    @property
    def counts(self) -> pl.DataFrame:
        counts = self.table.group_by("outcome", cause="reason").agg(records=pl.len())
        return counts.sort("outcome", "records", "cause", descending=[True, True, False])

    @property
    def unasked(self) -> pl.DataFrame:
        """The rarest reasons first, and without the records that the user left out."""
        records = self.table.rename({"reason": "cause"})
        records = records.filter(~pl.col("cause").is_in([NOT_SELECTED, EXCLUDED]))
        return records.sort(pl.len().over("cause"), maintain_order=True)

    def first(self, count: int) -> pl.DataFrame:
        file_name = pl.col("file").str.replace(r"^.*[/\\]", "")
        return self.unasked.head(count).with_columns(file_name)


def _notes(notes: RowNotes, outcome: str) -> pl.DataFrame:
    table = as_frame({column.name: getattr(notes, column.name) for column in fields(notes)})
    # Line 0 marks a record that the configuration left out.
    return table.with_columns(pl.col("line").replace(0, None), outcome=pl.lit(outcome))
