"""What a table is read for, and so which of its columns matter."""

from dataclasses import dataclass, replace
from functools import cached_property

from bridgeopt.model.inventory import decks as inventory
from bridgeopt.model.inventory import structures
from bridgeopt.model.inventory.history import PROJECT_COLUMNS
from bridgeopt.model.selection import find_column
from bridgeopt.model.structure.components import COMPONENTS

RATED = ("rating", *COMPONENTS[1:])
"""The components as the readers call them: `rating` is the deck's."""
SIZES = ("area_m2", "length_m", "width_m", "approach_width_m", "irregular_area_m2")
DECK_OVERRIDES = (*inventory.OVERRIDE_COLUMNS, "years_since_action")
_ALWAYS = (
    *("id", "yearly_id", "state", "group", "record_type", "rating", "note", "age_years", "year"),
    *("year_built", "year_rebuilt", "years_since_built", "inspection_date", "inspection_year"),
    *("feature_type", "feature_place", "feature_name", "lead_state"),
)
_TO_PLAN = (
    *(*SIZES, "name", "carried", "crossed", "traffic", "weight", "cost_factor"),
    *("latitude", "longitude", "packed_latitude", "packed_longitude"),
)
_OF_DECKS = ("beta", "last_action", *DECK_OVERRIDES)
_OF_ANY_STRUCTURE = (
    *RATED,
    "owner",
    "nhs",
    "material",
    "service",
    "is_long_enough",
    "bridge_length_ft",
)
_OF_PLANNED_STRUCTURES = (
    "district",
    "county",
    "status",
    "is_interstate",
    "road_class",
    "detour_km",
    *structures.TRAITS,
)
_FOUND_FROM = {
    "is_interstate": ("road_class",),
    "is_weathering_steel": ("span_protection",),
    "scour_rating": ("scour",),
    "truck_share": ("truck_percent", "trucks", "traffic"),
}


@dataclass(frozen=True)
class Purpose:
    """Decks or whole `structures`; now or as a `history`; and other columns that a user `named`.

    In a `survey`, a table with no deck rating at all is read as having no decks.
    """

    structures: bool = False
    history: bool = False
    named: tuple[str, ...] = ()
    survey: bool = False

    @property
    def noun(self) -> str:
        return "structure" if self.structures else "deck"

    @property
    def own_columns(self) -> tuple[str, ...]:
        """What a selection may name besides the file's headings."""
        if self.structures:
            return (*structures.OWN_COLUMNS, *structures.DERIVED_COLUMNS)
        of_structures = (*structures.TEXT_COLUMNS, *structures.FLAG_COLUMNS, *RATED, "detour_km")
        of_decks = (*inventory.TEXT_COLUMNS, *inventory.NUMBER_RANGES)
        return tuple(dict.fromkeys((*of_decks, *of_structures, *structures.DERIVED_COLUMNS)))

    @property
    def surveyed_columns(self) -> frozenset[str]:
        """A survey reads a table both as decks and as structures, and uses what either does."""
        other = replace(self, structures=not self.structures)
        return self.columns | other.columns if self.survey else self.columns

    @cached_property
    def columns(self) -> frozenset[str]:
        """Our names of the columns to look for."""
        names = set(_ALWAYS if self.history else _ALWAYS + _TO_PLAN)
        named = {find_column(name, self.own_columns) for name in self.named}
        names.update(filter(None, named), RATED if named & set(structures.DERIVED_COLUMNS) else ())
        if not self.structures:
            names.update(("beta",) if self.history else _OF_DECKS)
        elif self.history:
            names.update(_OF_ANY_STRUCTURE, SIZES, PROJECT_COLUMNS, ("traffic",))
        else:
            names.update(_OF_ANY_STRUCTURE, _OF_PLANNED_STRUCTURES)
        return frozenset(names.union(*(_FOUND_FROM.get(name, ()) for name in names)))
