"""Yearly deck ratings of many bridges."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from bridgeopt.model.distributions import Floats
from bridgeopt.model.inventory import Source, Texts


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """One row for each deck and year, sorted by state, id and year, with no year twice.

    `age_years` counts from the building or last rebuilding. `inspection_year` is when the rating
    was really observed. Both are NaN where unknown. Records read equal rows plus `source.skipped`.
    """

    id: Texts
    state: Texts
    group: Texts
    year: NDArray[np.int64]
    rating: NDArray[np.int64]
    age_years: Floats
    inspection_year: Floats
    source: Source = field(default_factory=Source)

    def __len__(self) -> int:
        return len(self.year)
