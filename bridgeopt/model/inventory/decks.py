"""The decks of an agency, as columns, with the account of how they were read."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bridgeopt.common.arrays import Floats, Integers, Mask, Texts
from bridgeopt.common.columns import Columns, unknown
from bridgeopt.common.errors import require
from bridgeopt.model.deck.deck import MAX_AREA_M2, MAX_MAINTENANCE_TYPES
from bridgeopt.model.deck.deterioration import MAX_RATE
from bridgeopt.model.inventory.source import Source

TEXT_COLUMNS = ("id", "state", "name", "group")
NUMBER_RANGES = {
    "area_m2": (1e-6, MAX_AREA_M2),
    "beta": (-10.0, 40.0),
    "rating": (0.0, 9.0),
    "age_years": (0.0, 1000.0),
    "last_action": (0.0, MAX_MAINTENANCE_TYPES + 1.0),
    "years_since_action": (0.0, 1000.0),
    "onset_mean": (1e-3, 1000.0),
    "onset_sd": (0.0, 1000.0),
    "rate_min": (0.0, MAX_RATE),
    "rate_max": (0.0, MAX_RATE),
    "cost_factor": (1e-3, 1e3),
    "weight": (0.0, 1e9),
    "traffic": (0.0, 1e7),
    "latitude": (-90.0, 90.0),
    "longitude": (-180.0, 180.0),
}
WHOLE_COLUMNS = ("rating", "last_action")
OVERRIDE_COLUMNS = ("onset_mean", "onset_sd", "rate_min", "rate_max")


@dataclass(frozen=True, eq=False, repr=False)
class Inventory(Columns):
    """Decks as equally long, read-only columns, named as in the native table.

    Give `id`, `area_m2`, and `beta` or `rating`. In every other column NaN or "" means unknown, and
    a column that is left out is unknown throughout.

    Parameters
    ----------
    id, state
        An id is unique within its state.
    area_m2, age_years
        The deck's area, and the years since it was built or rebuilt.
    beta, rating
        Its measured reliability index, or its rating from 0 to 9.
    last_action, years_since_action
        0 for a new or replaced deck, else the maintenance type; and the years since that.
    group
        The name of its `Group`.
    onset_mean, onset_sd, rate_min, rate_max
        Its own linear decline: the years until that starts, and the range of its yearly fall.
    cost_factor, weight, traffic
        Factors on its costs and on its penalty; and vehicles a day.
    name, latitude, longitude
        For reports.
    source
        The account of the files that were read.
    """

    id: Texts
    area_m2: Floats
    beta: Floats = unknown()
    rating: Floats = unknown()
    age_years: Floats = unknown()
    last_action: Floats = unknown()
    years_since_action: Floats = unknown()
    group: Texts = unknown()
    onset_mean: Floats = unknown()
    onset_sd: Floats = unknown()
    rate_min: Floats = unknown()
    rate_max: Floats = unknown()
    cost_factor: Floats = unknown()
    weight: Floats = unknown()
    traffic: Floats = unknown()
    state: Texts = unknown()
    name: Texts = unknown()
    latitude: Floats = unknown()
    longitude: Floats = unknown()
    source: Source = field(default_factory=Source)

    _row_word = "deck"

    def __post_init__(self) -> None:
        require(len(self) > 0, "the inventory has no decks")
        self._freeze(TEXT_COLUMNS, str)
        self._check_numbers(NUMBER_RANGES, WHOLE_COLUMNS)
        for name in ("area_m2", "rating" if self.rated else "beta"):
            self._refuse(np.isnan(getattr(self, name)), name, "is needed for every deck")
        self._refuse(self.rate_min > self.rate_max, "rate_min", "must not exceed rate_max")

    def __repr__(self) -> str:
        return f"Inventory({len(self):,} decks, {self.area_m2.sum():,.0f} m²)"

    @property
    def rated(self) -> bool:
        """True when conditions are ratings, false when they are measured β."""
        return bool(np.isnan(self.beta).all())

    @property
    def records(self) -> int:
        return len(self) + len(self.source.skipped)

    @property
    def overrides(self) -> Floats:
        """(decks, 4): each deck's own onset mean and sd and least and greatest rate, or NaN."""
        return np.column_stack([getattr(self, name) for name in OVERRIDE_COLUMNS])

    @property
    def is_overridden(self) -> Mask:
        return np.any([~np.isnan(getattr(self, name)) for name in OVERRIDE_COLUMNS], axis=0)

    def last_work(self, maintenance_types: int) -> tuple[Integers, Floats]:
        """The last maintenance type (0 for none since new), and the years since or NaN.

        `maintenance_types` is how many there are.
        """
        cause = f"must be a replacement or one of the {maintenance_types} maintenance types"
        self._refuse(self.last_action > maintenance_types + 1, "last_action", cause)
        action = np.nan_to_num(self.last_action).astype(np.int64)
        since, age = self.years_since_action, self.age_years
        is_dated = ~np.isnan(self.last_action) & ~np.isnan(since)
        years = np.where(is_dated | (action > 0) | np.isnan(age), since, age)
        return action % (maintenance_types + 1), years

    def columns(self) -> Mapping[str, NDArray[Any]]:
        """Every column by its name."""
        return {name: getattr(self, name) for name in (*TEXT_COLUMNS, *NUMBER_RANGES)}

    def take(self, decks: NDArray[Any]) -> "Inventory":
        """Only these `decks`, given by their rows or by a mask."""
        picked: dict[str, Any] = {name: values[decks] for name, values in self.columns().items()}
        return replace(self, **picked)
