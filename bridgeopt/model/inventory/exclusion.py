"""Leaving out the decks or structures that `plan.exclude` names."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from bridgeopt.common.errors import InputError, require
from bridgeopt.model.inventory.decks import Inventory
from bridgeopt.model.inventory.source import EXCLUDED, RowNotes
from bridgeopt.model.inventory.structures import Structures

Rows = TypeVar("Rows", Inventory, Structures)


def without_excluded(inventory: Rows, exclude: tuple[str, ...]) -> Rows:
    if not exclude:
        return inventory
    names, ids = set(exclude), inventory.id.tolist()
    qualified = [f"{state}/{name}" for state, name in zip(inventory.state, ids, strict=True)]
    unknown = names.difference(ids, qualified, inventory.source.skipped.id.tolist())
    if unknown:
        raise InputError(f"plan.exclude names '{min(unknown)}', which is not in the inventory")
    is_out = np.array([a in names or b in names for a, b in zip(ids, qualified, strict=True)])
    require(not is_out.all(), "plan.exclude leaves nothing to plan")
    blank, lines = np.full(is_out.sum(), "", object), np.zeros(is_out.sum(), np.int64)
    notes = RowNotes(blank, lines, inventory.id[is_out], np.full_like(blank, EXCLUDED), blank)
    source = replace(inventory.source, skipped=inventory.source.skipped + notes)
    return replace(inventory.take(~is_out), source=source)
