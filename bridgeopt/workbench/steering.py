"""The projects that the user forced, moved, re-priced or forbade, as a file of commitments."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import polars as pl

from bridgeopt.common.errors import require
from bridgeopt.common.money import format_money, parse_money
from bridgeopt.model.budget import parse_year
from bridgeopt.reports.tables import write_csv
from bridgeopt.structures.program.planning import Program
from bridgeopt.workbench.choices import Checks, Form

STEERING_FILE = "steering.csv"


class Steer(Form):
    """A ban with no `action` is on all work, and holds in every year."""

    kind: Literal["force", "move", "reprice", "forbid"]
    id: str
    state: str = ""
    action: str = ""
    year: str = ""
    cost: str = ""

    @property
    def words(self) -> str:
        if self.kind == "forbid":
            return f"Forbid {self.action or 'all work'} on {self.id}"
        cost = f", at {format_money(parse_money(self.cost))}" if self.cost else ""
        verb, when = {"force": ("Force", "in"), "move": ("Move", "to")}.get(
            self.kind, ("Re-price", "in")
        )
        return f"{verb} {self.action} on {self.id} {when} {self.year}{cost}"


def steered(earlier: Sequence[Steer], new: Steer, program: Program) -> tuple[Steer, ...]:
    """The new choice takes the place of those about the same work. A move keeps a new price."""

    def is_replaced(one: Steer) -> bool:
        is_same_work = one.action == new.action or not (one.action and new.action)
        return (one.id, one.state) == (new.id, new.state) and is_same_work

    checks, year, cost = Checks(), "", ""
    if new.kind != "forbid":
        checks.value("action", require, new.action, "Pick the work.")
        year = checks.value("year", _year, new.year, program)
        if new.kind == "move":
            cost = next((one.cost for one in earlier if is_replaced(one)), "")
        elif cost := new.cost:
            checks.value("cost", parse_money, cost)
        checks.value("cost", require, cost or new.kind != "reprice", "Give the whole cost.")
    checks.finish()
    checked = new.model_copy(update={"year": year, "cost": cost})
    return (*(one for one in earlier if not is_replaced(one)), checked)


def _year(text: str, program: Program) -> str:
    first, last = program.start_year, program.start_year + program.config.horizon_years - 1
    require(text and first <= parse_year(text) <= last, f"Give a year from {first} to {last}.")
    return str(parse_year(text))


def write_steering(steering: Sequence[Steer], path: Path) -> None:
    rows = [
        (one.id, one.state, one.year, one.action)
        + (f"{parse_money(one.cost):.2f}" if one.cost else "", "forbidden" * (one.kind == "forbid"))
        for one in steering
    ]
    columns = dict.fromkeys(("id", "state", "year", "action", "cost", "status"), pl.String)
    write_csv(path, pl.DataFrame(rows, columns, orient="row"))
