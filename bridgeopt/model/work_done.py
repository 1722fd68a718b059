"""Work that has been done, or begun, in earlier years."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from bridgeopt.model.budget import LAST_CALENDAR_YEAR
from bridgeopt.model.columns import Columns, Texts
from bridgeopt.model.deck import MAX_HORIZON_YEARS
from bridgeopt.model.distributions import Floats
from bridgeopt.model.inventory import unknown
from bridgeopt.model.money import MAX_DOLLARS

_RANGES = {
    "year": (-1000.0, LAST_CALENDAR_YEAR),
    "cost": (0.0, MAX_DOLLARS),
    "payment_years": (1.0, MAX_HORIZON_YEARS),
}


@dataclass(frozen=True, eq=False, repr=False)
class WorkDone(Columns):
    """One row for each project, as equally long, read-only columns. `WorkDone()` is empty.

    Give `id`, `year` and `action`. A year below 1000 counts from now, so -1 is last year. `cost`
    is the whole cost in dollars, or NaN, paid over `payment_years` from `year` on. `where` tells
    an error message where the row was written.
    """

    id: Texts = unknown()
    state: Texts = unknown()
    year: NDArray[np.int64] = unknown()
    action: Texts = unknown()
    cost: Floats = unknown()
    fund: Texts = unknown()
    payment_years: NDArray[np.int64] = unknown()
    where: Texts = unknown()

    _row_word = "work record"

    def __post_init__(self) -> None:
        if self.id is None:
            object.__setattr__(self, "id", ())
        self._freeze(("id", "state", "action", "fund", "where"), str)
        self._check_numbers(_RANGES, whole=("year", "payment_years"))
        self._refuse(np.isnan(self.year), "year", "is needed")
        for name in ("year", "payment_years"):
            whole = np.nan_to_num(getattr(self, name), nan=1).astype(np.int64)
            whole.flags.writeable = False
            object.__setattr__(self, name, whole)

    def __repr__(self) -> str:
        return f"WorkDone({len(self):,} records)"

    def __add__(self, other: "WorkDone") -> "WorkDone":
        names = [column.name for column in fields(self)]
        return WorkDone(*(np.concatenate([getattr(self, n), getattr(other, n)]) for n in names))
