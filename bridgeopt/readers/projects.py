"""What commitments and work records share: rows of an id, a year, an action and a cost."""

import re
from typing import Any

import numpy as np

from bridgeopt._files import PathLike
from bridgeopt.model.deck import MAX_HORIZON_YEARS
from bridgeopt.model.money import SMALLEST_LIKELY_DOLLARS, format_money, out_of_scale
from bridgeopt.model.states import state_code
from bridgeopt.readers import cells, limits
from bridgeopt.readers.headings import any_name_of
from bridgeopt.readers.money_tables import YEAR, MoneyTable, Note

WORK_PLAN_STATUSES = ("funded", "committed", "planned", "likely", "unfunded")
_NOT_A_PROJECTS_COST = (
    "unit|per(?:sq|m2|ft|sf)|waiting|factor|share|percent|cent(?:er|re)|year$|date$"
)
_PATTERNS = {
    "id": any_name_of("id"),
    "state": any_name_of("state"),
    "year": YEAR,
    "action": r"action|work|worktype|typeofwork|workdone|treatment(?:name)?",
    "cost": rf"(?!.*(?:{_NOT_A_PROJECTS_COST})).*(?:costs?|amount|estimate|budget|price).*|dollars",
    "fund": r"funds?|fund(?:name|source)|fundingsource",
    "payment_years": "paymentyears",
    # The columns of our own work plan.
    **{name: name.replace("_", "") for name in ("status", "calendar_year", "total_cost", "locked")},
}
_SHOWN_PROJECTS = 5
_LEAST_COST_RATIO = 1000


def project_table(path: PathLike, note: Note) -> MoneyTable:
    needed = ("id", "year", "action")
    return MoneyTable(path, _PATTERNS, needed, note, limit_bytes=limits.MAX_PROJECT_FILE_BYTES)


def is_work_plan(table: MoneyTable) -> bool:
    statuses = {status.lower() for status in table.peek("status")}
    has_columns = "status" in table and ("total_cost" in table or "calendar_year" in table)
    return has_columns and (not statuses or bool(statuses.intersection(WORK_PLAN_STATUSES)))


def project_columns(table: MoneyTable, years: list[int], cost: str) -> dict[str, list[Any]]:
    """The fields that `Commitment` and `WorkDone` share. `cost` names the whole cost's column."""
    for name in ("id", "action"):
        if "" in table.texts(name):
            raise table.error(table.texts(name).index(""), name, "every project needs one")
    states = {state: state_code(state) for state in set(table.texts("state"))}
    columns: dict[str, list[Any]] = {
        "id": table.texts("id"),
        "year": years,
        "action": [re.sub(r"^(\d+)[.,]0+$", r"\1", action) for action in table.texts("action")],
        "cost": _costs(table, cost),
        "state": [states[state] for state in table.texts("state")],
        "where": table.places(),
        "fund": table.texts("fund"),
        "payment_years": _payment_years(table),
    }
    table.note(_describe(columns))
    return columns


def _costs(table: MoneyTable, name: str) -> list[float | None]:
    """Projects differ greatly in cost, so only one of a few dollars is taken for a slip."""
    costs = table.amounts(name, may_be_blank=True)
    odd = out_of_scale(costs, _LEAST_COST_RATIO)
    if odd is not None and min(costs[odd[0]], costs[odd[1]]) < SMALLEST_LIKELY_DOLLARS:
        small, large = sorted(odd, key=costs.__getitem__)
        cause = f"out of scale with {format_money(costs[large])} on {table.place(large)}"
        raise table.error(small, name, f"{cause}; is a suffix such as k or M missing?")
    return [None if np.isnan(cost) else cost for cost in costs]


def _payment_years(table: MoneyTable) -> list[int | None]:
    written = table.texts("payment_years")
    parsed = {text: cells.NumberStyle(".", ",").number(text, highest=999) for text in set(written)}
    for row, text in enumerate(written):
        if not (np.isnan(parsed[text]) or parsed[text] in range(1, MAX_HORIZON_YEARS + 1)):
            raise table.error(row, "payment_years", "expected a whole number of years, from 1")
    return [None if np.isnan(parsed[text]) else int(parsed[text]) for text in written]


def _describe(columns: dict[str, list[Any]]) -> str:
    ids, costs = columns["id"], columns["cost"]
    if not ids:
        return "There are no projects."
    examples = [
        f"{id_[:40]} in {year if year > MAX_HORIZON_YEARS else f'year {year}'}"
        + (" at no stated cost" if cost is None else f" for ${cost:,.0f}")
        for id_, year, cost in zip(ids[:_SHOWN_PROJECTS], columns["year"], costs, strict=False)
    ]
    more = f"; and {len(ids) - len(examples):,} more" * (len(ids) > len(examples))
    dollars = sum(filter(None, costs))
    total = f" Their stated costs add up to ${dollars:,.0f}." * (len(ids) > 1 and dollars > 0)
    return f"Read as {'; '.join(examples)}{more}.{total}"
