"""The bridges and culverts of an agency, as columns, and the federal measure of their condition."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bridgeopt.common.arrays import Floats, Mask, Texts
from bridgeopt.common.columns import Columns, unknown
from bridgeopt.common.errors import InputError, require
from bridgeopt.model.inventory import decks as inventory
from bridgeopt.model.inventory.source import Source
from bridgeopt.model.ratings import FAIR_FROM, GOOD_FROM, RATINGS
from bridgeopt.model.selection import Categories, check_selection, find_column, unknown_column
from bridgeopt.model.structure.components import COMPONENTS

ABSENT = -1
TEXT_COLUMNS = (
    *(*inventory.TEXT_COLUMNS, "owner", "district", "county", "status", "material"),
    *("deck_material", "design", "scour", "parallel"),
)
FLAG_COLUMNS = ("nhs", "is_interstate", "is_weathering_steel")
TRAITS = (
    *("deck_material", "design", "is_weathering_steel", "scour", "scour_rating", "truck_share"),
    *("parallel", "inspection_year", "years_since_built", "years_since_rebuilt"),
)
"""Columns that say which work suits a structure, and what it needs besides better condition."""
_AS_FOR_DECKS = (
    "area_m2",
    "age_years",
    "weight",
    "cost_factor",
    "traffic",
    "latitude",
    "longitude",
)
NUMBER_RANGES = {
    **dict.fromkeys(COMPONENTS, inventory.NUMBER_RANGES["rating"]),
    **{name: inventory.NUMBER_RANGES[name] for name in _AS_FOR_DECKS},
    "detour_km": (0.0, 2000.0),
    "federal_area_m2": inventory.NUMBER_RANGES["area_m2"],
    "scour_rating": (0.0, 9.0),
    "truck_share": (0.0, 1.0),
    "inspection_year": (1900.0, 2202.0),
    "years_since_built": inventory.NUMBER_RANGES["age_years"],
    "years_since_rebuilt": inventory.NUMBER_RANGES["age_years"],
}
OWN_COLUMNS = (*TEXT_COLUMNS, *FLAG_COLUMNS, *NUMBER_RANGES)
DERIVED_COLUMNS = ("lowest", "is_culvert")


@dataclass(frozen=True, eq=False, repr=False)
class Structures(Columns):
    """Bridges and culverts as equally long, read-only columns, named as in the native table.

    Give `id`, `area_m2` and a rating for at least one component. In the other columns NaN or ""
    means unknown, and a column that is left out is unknown, or false, throughout.

    Parameters
    ----------
    id, state
        An id is unique within its state.
    area_m2, federal_area_m2
        The area that work is paid on; and that of the federal measure, where it differs.
    deck, superstructure, substructure, culvert
        Ratings from 0 to 9. NaN is an absent component.
    owner, district, county, group
        Text to select by. The last names a `Group`.
    nhs, is_interstate
        Whether it is on the National Highway System, and on an interstate.
    traffic, truck_share, detour_km
        Vehicles a day, the fraction that are trucks, and the way around.
    status
        "open", "posted" or "closed".
    material, is_weathering_steel
        "concrete", "prestressed", "steel", "timber" or "other"; and whether steel needs no paint.
    deck_material
        "concrete", "steel", "open grating", "timber", "other" or "no deck".
    design
        "slab", "girder", "box girder", "frame", "truss", "arch", "cable", "movable", "culvert" or
        "other".
    scour, scour_rating
        "critical", "stable", "protected", "unknown foundation", "not evaluated" or "no water"; and
        the digit of item 113, where it has one.
    parallel
        "left", "right" or "no".
    years_since_built, years_since_rebuilt, age_years
        The second is NaN if there was no rebuilding. Age counts from the later of the two.
    inspection_year
        It has a fraction where the month is known: June 2021 is 2021.46.
    weight, cost_factor
        Factors on the cost of its condition, and on that of its work.
    name, latitude, longitude
        For reports.
    extra
        Other columns of the file, by heading.
    source
        The account of the files that were read.
    """

    id: Texts
    area_m2: Floats
    deck: Floats = unknown()
    superstructure: Floats = unknown()
    substructure: Floats = unknown()
    culvert: Floats = unknown()
    owner: Texts = unknown()
    nhs: Mask = unknown()
    district: Texts = unknown()
    county: Texts = unknown()
    traffic: Floats = unknown()
    detour_km: Floats = unknown()
    status: Texts = unknown()
    material: Texts = unknown()
    is_interstate: Mask = unknown()
    age_years: Floats = unknown()
    weight: Floats = unknown()
    cost_factor: Floats = unknown()
    group: Texts = unknown()
    state: Texts = unknown()
    name: Texts = unknown()
    latitude: Floats = unknown()
    longitude: Floats = unknown()
    federal_area_m2: Floats = unknown()
    extra: Mapping[str, Texts] = field(default_factory=dict)
    source: Source = field(default_factory=Source)
    deck_material: Texts = unknown()
    design: Texts = unknown()
    is_weathering_steel: Mask = unknown()
    scour: Texts = unknown()
    scour_rating: Floats = unknown()
    truck_share: Floats = unknown()
    parallel: Texts = unknown()
    inspection_year: Floats = unknown()
    years_since_built: Floats = unknown()
    years_since_rebuilt: Floats = unknown()

    _row_word = "structure"

    def __post_init__(self) -> None:
        require(len(self) > 0, "there are no structures")
        self._freeze(TEXT_COLUMNS, str)
        self._freeze(FLAG_COLUMNS, bool)
        self._check_numbers(NUMBER_RANGES, whole=COMPONENTS)
        extra = {name: self._column(name, values, str) for name, values in self.extra.items()}
        object.__setattr__(self, "extra", extra)
        self._refuse(np.isnan(self.area_m2), "area_m2", "is needed for every structure")
        is_unrated = self.lowest == RATINGS
        if is_unrated.any():
            raise InputError(
                f"structure '{self.id[is_unrated.argmax()]}': it needs a rating for one of "
                f"{', '.join(COMPONENTS)}"
            )

    def __repr__(self) -> str:
        return f"Structures({len(self):,} structures, {self.area_m2.sum():,.0f} m²)"

    @cached_property
    def ratings(self) -> NDArray[np.int8]:
        """(structures, 4) in the order of COMPONENTS, with -1 for an absent component."""
        return component_ratings([getattr(self, name) for name in COMPONENTS])

    @cached_property
    def lowest(self) -> NDArray[np.int8]:
        """The structure's own rating: that of its lowest component."""
        return lowest_rating(self.ratings)

    @property
    def is_culvert(self) -> Mask:
        return is_culvert(self.ratings)

    @property
    def measured_area_m2(self) -> Floats:
        """The area that good and poor shares are of."""
        return np.where(np.isnan(self.federal_area_m2), self.area_m2, self.federal_area_m2)

    @property
    def records(self) -> int:
        return len(self) + len(self.source.skipped)

    def columns(self) -> Mapping[str, NDArray[Any]]:
        """Every column but the extra ones, by its name."""
        return {name: getattr(self, name) for name in OWN_COLUMNS}

    def take(self, structures: NDArray[Any]) -> "Structures":
        """Only these `structures`, given by their rows or by a mask."""
        picked: dict[str, Any] = {name: v[structures] for name, v in self.columns().items()}
        return replace(self, **picked, extra={n: v[structures] for n, v in self.extra.items()})

    def condition(self) -> dict[str, dict[str, Any]]:
        """The federal measure (23 CFR 490.409), for "all" structures and for the "nhs"."""
        return federal_measure(self.lowest, self.measured_area_m2, self.nhs)

    def column(self, name: str) -> Texts:
        """The own or extra column of this `name` as text, with one spelling for each value."""
        return self._categories(name).texts()

    def numbers(self, name: str) -> Floats:
        """The column of this `name` as numbers, with NaN for a blank. Other text is an error."""
        return self._categories(name).numbers()

    def select(self, selection: Mapping[str, Any], *, strict: bool = True) -> Mask:
        """Which structures have, in every column named, its value or one of its list of values.

        Parameters
        ----------
        selection
            Such as ``{"owner": "state", "district": [1, 2]}``. A value may be "unknown", for a
            blank, or a table: ``{"min": 20, "max": 60}`` or ``{"not": ["timber"]}``. Two numbers
            are a range on a measured column such as `area_m2`. An unknown column is an error.
        strict
            A value that no structure has is an error too.
        """
        is_selected = np.ones(len(self), bool)
        for name, wanted in check_selection(selection).items():
            is_selected &= self._categories(name).matching(wanted, strict=strict)
        return is_selected

    @cached_property
    def _categorized(self) -> dict[str, Categories]:
        return {}

    def _categories(self, name: str) -> Categories:
        first = [name for name in (*OWN_COLUMNS, *DERIVED_COLUMNS) if name not in TRAITS]
        names = (*first, *self.extra, *TRAITS)  # a user's own `design` is not hidden by ours
        found = find_column(name, names)
        if found is None:
            raise unknown_column(name, names)
        if found not in self._categorized:
            is_extra = found in self.extra and found not in first
            values = self.extra[found] if is_extra else getattr(self, found)
            self._categorized[found] = Categories(found, values)
        return self._categorized[found]


def component_ratings(components: list[Floats]) -> NDArray[np.int8]:
    ratings = np.column_stack([np.nan_to_num(c, nan=ABSENT).astype(np.int8) for c in components])
    ratings.flags.writeable = False
    return ratings


def lowest_rating(ratings: NDArray[np.int8]) -> NDArray[np.int8]:
    lowest = np.minimum.reduce(
        [np.where(component == ABSENT, RATINGS, component) for component in ratings.T]
    )
    lowest.flags.writeable = False
    return lowest


def is_culvert(ratings: NDArray[np.int8]) -> Mask:
    """A culvert has that component alone."""
    return np.all([component == ABSENT for component in ratings.T[:-1]], axis=0)


def federal_measure(
    lowest: NDArray[np.int8], area_m2: Floats, nhs: Mask
) -> dict[str, dict[str, Any]]:
    """Counts of good, fair and poor, and shares by area, which are 0 where there is no area."""

    def measure(rating: NDArray[np.int8], area: Floats) -> dict[str, Any]:
        is_good, is_poor, total = rating >= GOOD_FROM, rating < FAIR_FROM, float(area.sum())
        return {
            "good": int(is_good.sum()),
            "fair": int((~is_good & ~is_poor).sum()),
            "poor": int(is_poor.sum()),
            "area_m2": total,
            "good_share": float(area[is_good].sum()) / (total or 1),
            "poor_share": float(area[is_poor].sum()) / (total or 1),
        }

    return {"all": measure(lowest, area_m2), "nhs": measure(lowest[nhs], area_m2[nhs])}
