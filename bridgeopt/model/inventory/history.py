"""Yearly ratings of many decks, or of whole structures."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from bridgeopt.common.arrays import Floats, Integers, Mask, Texts
from bridgeopt.common.columns import Columns, unknown
from bridgeopt.common.errors import require
from bridgeopt.model.inventory.source import Source
from bridgeopt.model.inventory.structures import ABSENT, lowest_rating
from bridgeopt.model.ratings import RATINGS
from bridgeopt.model.structure.components import COMPONENTS

PROJECT_COLUMNS = ("project_cost", "project_start", "project_end")
HISTORY_TEXTS = ("state", "owner", "material", "group")
HISTORY_NUMBERS = (
    *("inspection_year", "age_years", "year_rebuilt", "area_m2", "traffic"),
    *PROJECT_COLUMNS,
)


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """One row for each deck and year, sorted by state, id and year, with no year twice.

    Attributes
    ----------
    id, state, group
        The deck.
    year, rating
        The row's calendar year, and the deck's rating then.
    age_years
        Since the building or last rebuilding, or NaN.
    inspection_year
        When the rating was really observed, or NaN.
    source
        The account of the files. Records read equal rows plus `source.skipped`.
    """

    id: Texts
    state: Texts
    group: Texts
    year: Integers
    rating: Integers
    age_years: Floats
    inspection_year: Floats
    source: Source = field(default_factory=Source)

    def __len__(self) -> int:
        return len(self.year)


@dataclass(frozen=True, eq=False, repr=False)
class StructureHistory(Columns):
    """One row for each structure and year, sorted by state, id and year, with no year twice.

    Any column after `ratings` may be left out. NaN or "" is unknown.

    Parameters
    ----------
    id, year
        The structure, and the row's calendar year.
    ratings
        Deck, superstructure, substructure and culvert, as (rows, 4). An absent component is -1.
    state, inspection_year, age_years, area_m2, nhs, owner, material, traffic, group, source
        As in `Structures`.
    year_rebuilt
        The calendar year of the last rebuilding.
    project_cost, project_start, project_end
        A project's dollars of its day, on one of its rows, and the years that it ran from and to.
    """

    id: Texts
    year: Integers
    ratings: NDArray[np.int8]
    state: Texts = unknown()
    inspection_year: Floats = unknown()
    age_years: Floats = unknown()
    year_rebuilt: Floats = unknown()
    area_m2: Floats = unknown()
    nhs: Mask = unknown()
    owner: Texts = unknown()
    material: Texts = unknown()
    traffic: Floats = unknown()
    group: Texts = unknown()
    project_cost: Floats = unknown()
    project_start: Floats = unknown()
    project_end: Floats = unknown()
    source: Source = field(default_factory=Source)

    _row_word = "record"

    def __post_init__(self) -> None:
        self._freeze(("id", *HISTORY_TEXTS), str)
        self._freeze(("year", *HISTORY_NUMBERS), float)
        self._freeze(("nhs",), bool)
        self._refuse(~np.isfinite(self.year), "year", "is needed")
        ratings = np.asarray(self.ratings)
        require(
            ratings.shape == (len(self), len(COMPONENTS))
            and np.isin(ratings, range(ABSENT, RATINGS)).all(),
            "ratings must hold four ratings from 0 to 9 for each record, or -1 for an absent one",
        )
        object.__setattr__(self, "ratings", ratings.astype(np.int8))
        object.__setattr__(self, "year", self.year.astype(np.int64))

    @property
    def lowest(self) -> NDArray[np.int8]:
        return lowest_rating(self.ratings)
