"""An agency's bridges and culverts from its files."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from bridgeopt.model.config import Config
from bridgeopt.model.inventory.structures import OWN_COLUMNS, Structures
from bridgeopt.model.selection import heading_key
from bridgeopt.readers.formats.sources import TableSource
from bridgeopt.readers.inventory.purposes import Purpose
from bridgeopt.readers.inventory.records import (
    Records,
    checked_config,
    few_texts,
    read_records,
    texts,
)
from bridgeopt.readers.inventory.rows import EXTRA
from bridgeopt.readers.inventory.sifting import (
    columns_of,
    latest_records,
    require_columns,
    selected,
)


def read_structures(
    source: TableSource,
    config: Config | None = None,
    *,
    where: Mapping[str, Any] | None = None,
    columns: Sequence[str] = (),
) -> Structures:
    """Read bridges and culverts, by the same rules as `read_inventory`.

    Parameters
    ----------
    source, config, where
        As for `read_inventory`.
    columns
        Further headings to keep in `extra`. That also gets those that `where` or the configuration
        names, and every unknown column of a native table.

    Examples
    --------
    >>> table = {"id": ["A", "B"], "area_m2": [300, 100], "deck": [7, 4]}
    >>> read_structures(table).condition()["all"]["poor_share"]
    0.25
    """
    config = checked_config(config)
    asked = (*columns_of(where), *([columns] if isinstance(columns, str) else columns))
    named = (*asked, *_configured_columns(config))
    records = latest_records(read_records(source, config, Purpose(structures=True, named=named)))
    records.require_areas()
    require_columns(records, asked)
    return as_structures(selected(records, where))


def _configured_columns(config: Config) -> list[str]:
    needs = config.needs or ()
    entries: tuple[Any, ...] = (
        *config.funds,
        *config.targets,
        *config.minimums,
        *config.treatments,
    )
    selected_by = [name for entry in (*entries, *needs) for name in columns_of(entry.for_)]
    return selected_by + [name for need in needs for name in need.columns]


def as_structures(records: Records) -> Structures:
    rows = records.kept().rename({"rating": "deck"}, strict=False)
    columns: dict[str, Any] = {name: _array(rows[name]) for name in OWN_COLUMNS if name in rows}
    headings = {
        EXTRA + heading_key(h): h for file in records.files for h in reversed(file.headings)
    }
    extra = {heading: few_texts(rows[name]) for name, heading in headings.items() if name in rows}
    return Structures(**columns, extra=dict(reversed(extra.items())), source=records.source(rows))


def _array(column: pl.Series) -> Any:
    if column.dtype != pl.String:
        return column.to_numpy()
    return texts(column) if column.name in ("id", "name") else few_texts(column)
