"""Committed projects from a file."""

import re

from bridgeopt._files import PathLike
from bridgeopt.model.commitment import Commitment
from bridgeopt.model.states import state_code
from bridgeopt.readers.cells import is_blank
from bridgeopt.readers.money_tables import MONEY_UNIT, YEAR, amounts, read_rows

_PATTERNS = {
    "id": r"id|(?:bridge|deck|structure)(?:id|number|no)|structurenumber008|8structurenumber",
    "year": YEAR,
    "action": r"action|work|worktype|treatment",
    "cost": rf"(?:estimated|expected|project|total|agency)?(?:costs?|amount){MONEY_UNIT}",
    "state": r"state|statecode(?:001)?",
}


def read_commitments(path: PathLike) -> tuple[Commitment, ...]:
    """Projects from the columns `id`, `year` and `action`, and optionally `cost` and `state`.

    A deck can have one action a year. Ids and actions are checked later, against the inventory.
    """
    rows = read_rows(path, _PATTERNS, needed=("id", "year", "action"))
    priced = [row["cost"] for row in rows if "cost" in row and not is_blank(row["cost"].text)]
    costs = dict(zip(priced, amounts(priced), strict=True))
    commitments: dict[tuple[str, str, int], Commitment] = {}
    for row in rows:
        for name in ("id", "action"):
            if not row[name].text:
                raise row[name].error("every commitment needs one")
        commitment = Commitment(
            id=row["id"].text,
            year=row["year"].year(),
            action=re.sub(r"^(\d+)[.,]0+$", r"\1", row["action"].text),
            cost=costs.get(row["cost"]) if "cost" in row else None,
            state=state_code(row["state"].text) if "state" in row else "",
            where=row["id"].where,
        )
        key = (commitment.state, commitment.id, commitment.year)
        first = commitments.setdefault(key, commitment)
        if first is not commitment:
            line = first.where.rpartition(", ")[2]
            raise row["id"].error(f"this deck already has work in that year, on {line}")
    return tuple(commitments.values())
