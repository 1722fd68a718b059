"""An inventory as a native table."""

import numpy as np

from bridgeopt.common.files import PathLike, atomic_file
from bridgeopt.model.inventory.decks import Inventory
from bridgeopt.model.inventory.structures import Structures
from bridgeopt.model.structure.components import COMPONENTS
from bridgeopt.reports.tables import write_csv

_COUNTS = ("rating", "last_action", "age_years", "years_since_action", "traffic", *COMPONENTS)


def write_inventory(inventory: Inventory | Structures, path: PathLike) -> None:
    """Write the known columns of an `inventory` to `path`, as CSV.

    A synthetic one says so in every row.
    """
    columns = {}
    for name, values in inventory.columns().items():
        is_unknown = values == "" if values.dtype == object else np.isnan(values)
        is_whole = values.dtype == bool or (name in _COUNTS and (values % 1 == 0).all())
        if not is_unknown.all():
            columns[name] = values.astype(np.int64) if is_whole else values
    if inventory.source.synthetic:
        columns["note"] = np.full(len(inventory), "synthetic", object)
    with atomic_file(path, inventory.source.files) as scratch:
        write_csv(scratch, columns)
