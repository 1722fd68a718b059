"""The units that people read. Columns that other programs read are always in m²."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from bridgeopt.common.arrays import Texts
from bridgeopt.common.errors import require
from bridgeopt.model.inventory.source import INFOBRIDGE, NBI, SNBI, Source
from bridgeopt.model.states import ABBREVIATIONS, state_code

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True)
class Units:
    name: str
    symbol: str
    per_m2: float

    def area(self, area_m2: float) -> str:
        return f"{area_m2 * self.per_m2:,.0f} {self.symbol}"

    def convert(self, table: "pl.DataFrame") -> "pl.DataFrame":
        """The table with its areas, and their columns' names, in these units."""
        if self.per_m2 == 1:
            return table
        areas = [name for name in table.columns if name.startswith(("area_m2", "treated_m2_"))]
        scaled = table.with_columns(table[name] * self.per_m2 for name in areas)
        return scaled.rename({name: name.replace("_m2", "_ft2", 1) for name in areas})


US, METRIC = Units("us", "ft²", 1 / 0.3048**2), Units("metric", "m²", 1.0)
_BY_NAME = {units.name: units for units in (US, METRIC)}


def check_units(name: str | None) -> None:
    require(name is None or name in _BY_NAME, f"units must be 'us' or 'metric', not {name!r}")


def choose_units(name: str | None, source: Source, states: Texts) -> Units:
    """Unless named, ft² for a file in a federal format or with US state codes."""

    check_units(name)
    if name is not None:
        return _BY_NAME[name]
    is_federal = any(one in text for text in source.formats for one in (NBI, SNBI, INFOBRIDGE))
    given = {state_code(state) for state in set(states.tolist()) - {""}}
    is_in_states = bool(given) and given <= set(map(state_code, ABBREVIATIONS))
    return US if is_federal or is_in_states else METRIC
