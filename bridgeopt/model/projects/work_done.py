"""Work that has been done, or begun, in earlier years."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bridgeopt.common.arrays import Floats, Integers, Mask, Texts
from bridgeopt.common.columns import Columns, unknown
from bridgeopt.common.money import MAX_DOLLARS
from bridgeopt.model.budget import LAST_CALENDAR_YEAR, MAX_HORIZON_YEARS

_RANGES = {
    "year": (-1000.0, LAST_CALENDAR_YEAR),
    "cost": (0.0, MAX_DOLLARS),
    "payment_years": (1.0, MAX_HORIZON_YEARS),
}
_WRITTEN = ("id", "state", "year", "action", "cost", "fund", "payment_years")
_DETAILS = ("project", "payments", "ratings_before")


@dataclass(frozen=True, eq=False, repr=False)
class WorkDone(Columns):
    """One row for each project, as equally long, read-only columns. `WorkDone()` is empty.

    Give `id`, `year` and `action`.

    Parameters
    ----------
    id, state
        The structure.
    year
        When the project started. One below 1000 counts from now, so -1 is last year.
    action
        Its treatment's name.
    cost, payment_years, fund
        The whole cost in the dollars of `year`, or NaN; the years that it is paid over; and who
        pays.
    project, payments, in_year_of_expenditure
        As in `Commitment`.
    ratings_before
        Such as "4-6-6-N". It tells a later run whether an inspection shows the work.
    where
        Tells an error message where the row was written.
    is_complete
        A project that the record lacks did not start. One that has rows, or was read from a file,
        is always complete.
    """

    id: Texts = unknown()
    state: Texts = unknown()
    year: Integers = unknown()
    action: Texts = unknown()
    cost: Floats = unknown()
    fund: Texts = unknown()
    payment_years: Integers = unknown()
    where: Texts = unknown()
    project: Texts = unknown()
    payments: Texts = unknown()
    ratings_before: Texts = unknown()
    in_year_of_expenditure: Mask = unknown()
    is_complete: bool = False

    _row_word = "work record"

    def __post_init__(self) -> None:
        if self.id is None:
            object.__setattr__(self, "id", ())
        object.__setattr__(self, "is_complete", self.is_complete or len(self) > 0)
        self._freeze(("id", "state", "action", "fund", "where", *_DETAILS), str)
        self._freeze(("in_year_of_expenditure",), bool)
        self._check_numbers(_RANGES, whole=("year", "payment_years"))
        self._refuse(np.isnan(self.year), "year", "is needed")
        for name in ("year", "payment_years"):
            whole = np.nan_to_num(getattr(self, name), nan=1).astype(np.int64)
            whole.flags.writeable = False
            object.__setattr__(self, name, whole)

    def __repr__(self) -> str:
        return f"WorkDone({len(self):,} records)"

    def __add__(self, other: "WorkDone") -> "WorkDone":
        theirs = other.columns()
        both = {name: np.concatenate([ours, theirs[name]]) for name, ours in self.columns().items()}
        return WorkDone(**both, is_complete=self.is_complete or other.is_complete)

    def columns(self) -> dict[str, Any]:
        """Every field but `is_complete`, by name."""
        return {column.name: getattr(self, column.name) for column in fields(self)[:-1]}

    def take(self, rows: NDArray[Any]) -> "WorkDone":
        """Only these `rows`, given by their numbers or by a mask."""
        picked = {name: values[rows] for name, values in self.columns().items()}
        return WorkDone(**picked, is_complete=self.is_complete)

    def written(self) -> dict[str, Any]:
        """The columns of work_done.csv."""
        columns = {name: getattr(self, name) for name in (*_WRITTEN, *_DETAILS)}
        return columns | {"cost": self.cost.round(2)}
