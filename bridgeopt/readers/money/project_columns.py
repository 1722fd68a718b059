"""The columns of a table of projects: which is which, and what each row's money is."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bridgeopt.common import money
from bridgeopt.common.errors import InputError, require
from bridgeopt.common.files import PathLike
from bridgeopt.model.budget import MAX_HORIZON_YEARS
from bridgeopt.model.projects.payments import CONSTRUCTION, PHASES, SHARE, phase_of
from bridgeopt.model.selection import heading_key
from bridgeopt.model.states import state_code
from bridgeopt.readers import limits
from bridgeopt.readers.formats import cells
from bridgeopt.readers.formats.table import listed, shown
from bridgeopt.readers.headings import any_name_of
from bridgeopt.readers.money.table import (
    TOTAL,
    YEAR,
    MoneyTable,
    Note,
    Patterns,
    matches,
    year_in_heading,
)

_NOT_A_PROJECTS_COST = (
    "unit|per(?:sq|m2|ft|sf)|waiting|factor|share|percent|cent(?:er|re)|year$|date$"
)
_PHASE = "|".join(PHASES.values())
_PHASE_COST = rf"({_PHASE})(?:costs?|amount|estimate)"
_PHASE_YEAR = rf"({_PHASE})(?:year|yr|[sf]?fy)"
_PATTERNS: Patterns = {
    # Beside a bridge's number, a bare ID is the project's.
    "id": (
        "(?:bridge|structure)(?:ids?|numbers?|nos?)|nbi(?:id|number|no)",
        any_name_of("id"),
        "bridges?|structures?|bin|sfn",
    ),
    "state": any_name_of("state"),
    "year": (f"{YEAR}|yearsfromnow", "start(?:year|fy)|(?:con|cn|construction)(?:year|[sf]?fy)"),
    "action": (
        "action|work|worktype|typeofwork|workdone|treatment(?:name)?",
        "(?:work|project)(?:description|type)|scope(?:ofwork)?|improvement(?:type)?",
    ),
    "cost": (
        "cost",
        rf"(?!.*(?:{_NOT_A_PROJECTS_COST})|(?:{SHARE}|{_PHASE_COST})$)"
        rf".*(?:costs?|amount|estimate|budget|price).*|dollars|{TOTAL}",
    ),
    "fund": r"funds?|fund(?:name|source)|fundingsource",
    "payment_years": "paymentyears",
    "status": ("status", "projectstatus"),
    "phase": "(?:project|work)?phase",
    "project": (
        "project(?:id|number|no)|pid|pin|upc",
        "project",
        "(?:contract|s?tip|key)(?:id|number|no)",
    ),
    "last_year": "lastyear|until|through",
    # The columns of our own files.
    **{
        name: name.replace("_", "")
        for name in ("calendar_year", "total_cost", "locked", "payments", "ratings_before")
    },
}
_LEAST_COST_RATIO = 1000
_SUM_TOLERANCE = 0.01


class Amount(NamedTuple):
    """A sum in a row. Where `year`, `phase` or `fund` is not given, the row's own holds."""

    dollars: float
    year: int | None = None
    phase: str = ""
    fund: str = ""


def project_table(path: PathLike, note: Note) -> MoneyTable:
    limit = limits.MAX_PROJECT_FILE_BYTES
    table = MoneyTable(path, _PATTERNS, ["id"], note, limit_bytes=limit)
    needed = ["id", "year", "action"]
    if "year" not in table and any(map(_has_own_year, table.headings)):
        needed.remove("year")
    if "status" not in table:  # a list of bans needs neither year nor action
        table.require(needed)
    table.leave_out_totals([name for name in needed if name in table])
    for name in table.add_matching(lambda heading: heading_key(heading) == "id"):
        if table.peek(name) != table.peek("id"):
            table.note(
                f"{shown(table.heading('id'))} is taken for the structure's id, and "
                f"{shown(table.heading(name))} for the project's. If not, remove the former."
            )
            if "project" not in table:
                table.add("project", table.position(name))
    if _state_is_money(table):
        table.drop("state")
    return table


def _has_own_year(heading: str) -> bool:
    return bool(year_in_heading(heading)) or matches(_PHASE_YEAR, heading)


def _state_is_money(table: MoneyTable) -> bool:
    """Beside `Federal`, `State` is the state's share of the cost."""
    texts = set(table.peek("state")) - {""}
    if not matches("state", table.heading("state")) or any(
        re.search("[a-z]{2}", t.lower()) for t in texts
    ):
        return False
    is_code = all(re.fullmatch(r"\d\d", state_code(text)) and text != "0" for text in texts)
    has_sibling = sum(matches(SHARE, heading) for heading in table.headings) > 1
    return (has_sibling and table.heading("state") != "state") or (
        not is_code and any(re.search(r"[$%kKM]|\d[\d,. ]{3}", text) for text in texts)
    )


def row_amounts(table: MoneyTable) -> list[list[Amount]]:
    """From columns by year, by phase or by source where they tell more than the cost alone."""
    whole = costs(table, "cost")
    for split in (_by_year, _by_phase, _by_source):
        columns = split(table)
        if not columns:
            continue
        try:
            parts = {name: table.amounts(name, may_be_blank=True) for name in columns}
        except InputError:
            if "cost" not in table or split is _by_year:
                raise
            table.forget(list(columns))  # such as percentages
            continue
        sums = np.nansum(list(parts.values()), axis=0)
        is_stated = ~np.isnan(list(parts.values())).all(axis=0)
        differs = is_stated & (abs(sums - whole) > _SUM_TOLERANCE * np.array(whole))
        headings = listed([table.heading(name) for name in columns])
        is_percent = split is _by_source and sums.max(initial=0) <= 100
        if is_percent or (differs.any() and split is not _by_year):
            table.forget(list(columns))
            continue
        if differs.any():
            place = table.place(int(differs.argmax()))
            table.note(
                f"On {place}, {headings} do not add up to the cost. The years' amounts hold."
            )
        elif "cost" not in table:
            table.note(f"Each cost is the sum of {headings}.")
        return [
            [
                kinds[row]._replace(dollars=parts[name][row])
                for name, kinds in columns.items()
                if parts[name][row] > 0
            ]
            or [Amount(whole[row])]
            for row in range(len(table))
        ]
    return [[Amount(cost)] for cost in whole]


def _by_year(table: MoneyTable) -> dict[str, list[Amount]]:
    names = table.add_matching(year_in_heading)
    return {name: [Amount(0, year_in_heading(table.heading(name)))] * len(table) for name in names}


def _by_phase(table: MoneyTable) -> dict[str, list[Amount]]:
    def phase(name: str, pattern: str) -> str:
        found = re.fullmatch(pattern, money.split_unit(table.heading(name))[0])
        return (found and phase_of(found[1])) or CONSTRUCTION

    names = table.add_matching(lambda heading: matches(_PHASE_COST, heading))
    dated = table.add_matching(lambda heading: matches(_PHASE_YEAR, heading)) if names else []
    years = {phase(name, _PHASE_YEAR): table.optional_years(name) for name in dated}
    columns = {}
    for name in names:
        named_phase = phase(name, _PHASE_COST)
        stated = named_phase if len(names) > 1 or named_phase != CONSTRUCTION else ""
        columns[name] = [
            Amount(0, year, stated) for year in years.get(named_phase, [None] * len(table))
        ]
    return columns


def _by_source(table: MoneyTable) -> dict[str, list[Amount]]:
    names = table.add_matching(lambda heading: matches(SHARE, heading))
    names = [n for n in names if "state" not in table or table.has_both(n, "state")]
    if "fund" in table and "cost" in table:
        return {}
    sources = {name: money.split_unit(table.heading(name))[0] for name in names}
    return {name: [Amount(0, fund=source)] * len(table) for name, source in sources.items()}


def costs(table: MoneyTable, name: str) -> list[float]:
    """Projects differ greatly in cost, so only one of a few dollars is taken for a slip."""
    found = table.amounts(name, may_be_blank=True)
    odd = money.out_of_scale(found, _LEAST_COST_RATIO)
    if odd is not None and min(found[odd[0]], found[odd[1]]) < money.SMALLEST_LIKELY_DOLLARS:
        small, large = sorted(odd, key=found.__getitem__)
        cause = f"out of scale with {money.format_money(found[large])} on {table.place(large)}"
        raise table.error(small, name, f"{cause}; is a suffix such as k or M missing?")
    return found


def dollars(table: MoneyTable) -> tuple[int | None, bool]:
    """The year whose dollars the amounts are in, and whether each is in those of its own year."""
    texts = [table.heading("cost"), *table.titles]
    if "cost" not in table:
        texts += table.headings
    for text in texts:
        if money.says_year_of_expenditure(text):
            table.note(f"Each amount is in the dollars of its year, as {shown(text)} says.")
            return None, True
        if year := money.stated_dollar_year(text):
            return year, False
    return None, False


def payment_years(table: MoneyTable) -> list[int | None]:
    written = table.texts("payment_years")
    parsed = {text: cells.NumberStyle(".", ",").number(text, highest=999) for text in set(written)}
    for row, text in enumerate(written):
        if not (math.isnan(parsed[text]) or parsed[text] in range(1, MAX_HORIZON_YEARS + 1)):
            raise table.error(row, "payment_years", "expected a whole number of years, from 1")
    return [None if math.isnan(parsed[text]) else int(parsed[text]) for text in written]


def several(source: PathLike | Sequence[PathLike]) -> Sequence[PathLike]:
    paths = source if isinstance(source, list | tuple) else [source]
    require(paths, "no file was given")
    return paths  # type: ignore[return-value]
