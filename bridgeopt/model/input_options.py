"""The `[input]` section of a configuration: how inventories are read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from bridgeopt.common.errors import InputError, check_whole, require, suggestion
from bridgeopt.model.inventory.decks import NUMBER_RANGES, TEXT_COLUMNS
from bridgeopt.model.inventory.history import PROJECT_COLUMNS
from bridgeopt.model.inventory.structures import TRAITS
from bridgeopt.model.structure.components import COMPONENTS

FIRST_YEAR, LAST_YEAR = 1900, 2200
COLUMNS = (
    *TEXT_COLUMNS,
    *NUMBER_RANGES,
    *COMPONENTS,
    *("owner", "nhs", "district", "county", "status", "material", "is_interstate", "detour_km"),
    *TRAITS,
    *("truck_percent", "inspection_date"),
    *PROJECT_COLUMNS,
    "length_m",
    "width_m",
    "approach_width_m",
    "year",
    "year_built",
    "year_rebuilt",
)
_CHOICES = {
    "decimal": ("point", "comma"),
    "area_unit": ("m2", "ft2"),
    "length_unit": ("m", "ft"),
    "detour_unit": ("km", "miles"),
}


@dataclass(frozen=True)
class InputOptions:
    """How files are read: the `[input]` section. What is None is taken from the file.

    Parameters
    ----------
    skip_bad_rows
        Read a badly damaged file without its bad rows.
    year
        The year of files that have no year column.
    group_by
        The column that holds each row's group.
    columns
        For a column of the native table, the heading that holds it in the file.
    ignore_columns
        Headings to leave unread.
    area_unit, length_unit, detour_unit
        The units of columns whose headings show none.
    encoding, decimal
        The text's encoding, such as "cp850", and its decimal mark.
    sheet
        The workbook's sheet.
    highway_only
        Leave out structures that carry no highway, or are 20 feet or less.
    """

    skip_bad_rows: bool = False
    year: int | None = None
    group_by: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict, hash=False)
    ignore_columns: tuple[str, ...] = ()
    area_unit: Literal["m2", "ft2"] | None = None
    length_unit: Literal["m", "ft"] | None = None
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    sheet: str | None = None
    detour_unit: Literal["km", "miles"] | None = None
    highway_only: bool = True

    def __post_init__(self) -> None:
        if self.year is not None:
            check_whole("year", self.year, FIRST_YEAR, LAST_YEAR)
        for key, choices in _CHOICES.items():
            value = getattr(self, key)
            require(value in (None, *choices), f"{key} is {' or '.join(choices)}, not {value!r}")
        columns = {name.strip().lower(): heading for name, heading in self.columns.items()}
        for name in columns:
            require(name in COLUMNS, f"columns: '{name}' is unknown. {suggestion(name, COLUMNS)}")
        require(not {"deck", "rating"} <= columns.keys(), "columns: deck and rating are one column")
        object.__setattr__(self, "columns", columns)
        object.__setattr__(self, "ignore_columns", tuple(self.ignore_columns))
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError) as error:
                raise InputError(
                    f"encoding {self.encoding!r} is unknown; examples are utf-8, cp1252 and cp850"
                ) from error
