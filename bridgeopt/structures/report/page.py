"""The report of a program."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from bridgeopt.common.arrays import Integers, take
from bridgeopt.model.structure.components import COMPONENTS
from bridgeopt.reports.page.document import LISTED_PROJECTS, LISTED_RECORDS, write_page
from bridgeopt.reports.page.explorer import Explorer, explorer, held_assets
from bridgeopt.reports.shared_tables import without_blank_columns
from bridgeopt.reports.units import Units
from bridgeopt.structures.report import charts, findings, management_tables, money, sureness
from bridgeopt.structures.report.risk_register import risk_table
from bridgeopt.structures.report.tables import ProgramTables, work_table
from bridgeopt.structures.report.work import is_cyclical, is_voted
from bridgeopt.structures.results import (
    LIFE_CYCLE_YEARS,
    PENALTY_LINE,
    PENALTY_YEARS,
    UNFUNDED,
    ProgramResults,
    Scenario,
)

PAGES = __package__

_STRUCTURE = ["id", "state", "name", "rating", "condition", *COMPONENTS, "area_m2", "owner", "nhs"]
_STRUCTURE += [
    "district",
    "county",
    "traffic",
    "age_years",
    "material",
    "posting",
    "scour",
    "needs",
]
_STRUCTURE += ["latitude", "longitude", "reason"]
_NEED = ("rank", "id", "name", "need", "likelihood", "consequence", "yearly_cost", "response")
MOST_POOR_LEFT = 5_000
_PROJECT = ("calendar_year", "action", "work_type", "status", "cost", "total_cost", "reason")


@dataclass(frozen=True, eq=False)
class Excerpt:
    """The first rows of a list of projects, and how many it has."""

    rows: pl.DataFrame
    count: int


@dataclass(frozen=True, eq=False)
class Budget:
    """One choice of the page's switch. The program's own has number 0."""

    number: int
    scenario: Scenario
    this_year: Excerpt
    largest: Excerpt
    unfunded: Excerpt
    too_large: Excerpt


def write_report(program: ProgramResults, tables: ProgramTables, units: Units, path: Path) -> None:
    write_page(path, PAGES, "program.html.j2", **report_values(program, tables, units))


def report_values(program: ProgramResults, tables: ProgramTables, units: Units) -> dict[str, Any]:
    """All that the template is given."""
    held = held_assets(tables.most_pressing)
    budgets, works = [], []
    for number, scenario in enumerate((program.scenario, *program.others)):
        budget, work = _budget(program, tables, held, number, scenario)
        budgets.append(budget)
        works.append(work)
    risk = risk_table(program, tables.needs)
    return {
        "title": findings.title(program),
        "subject": findings.subject(program.structures, units),
        "tags": ["Synthetic data"] * program.structures.source.synthetic,
        "program": program,
        "budgets": budgets,
        "by_amount": sorted(budgets, key=lambda one: one.scenario.budget.sum()),
        "units": units,
        "tables": tables,
        "say": findings,
        "spend": money,
        "trust": sureness,
        "poor_left": tables.poor_left.with_columns(action="best_action", total_cost="best_cost"),
        "most_poor_left": MOST_POOR_LEFT,
        "risk": risk.select(*risk.columns[:4], *risk.columns[4:][-1:]),  # the chart has the rest
        "register": without_blank_columns(tables.needs.head(LISTED_PROJECTS).select(_NEED)),
        "life_cycle_years": LIFE_CYCLE_YEARS,
        "management": management_tables,
        "charts": charts,
        "penalty": f"over {PENALTY_LINE:.0%} poor for {PENALTY_YEARS} years running",
        "noun": "structure",
        "full_list": "structures.csv",
        "forecast_title": "Its chance of being good or poor, under the planned budget",
        "explorer": _explorer(program, tables, held, works, units),
    }


def _budget(
    program: ProgramResults, tables: ProgramTables, held: Integers, number: int, scenario: Scenario
) -> tuple[Budget, pl.DataFrame]:
    """With the work that the explorer gets. Reasons are written only for the rows on the page."""
    projects = scenario.projects
    is_large, cyclical = projects.needs_own_funding, is_cyclical(program, projects)
    now = np.flatnonzero(is_voted(program, projects) & (projects.year == 0))
    unfunded = np.flatnonzero((projects.status == UNFUNDED) & ~is_large & ~cyclical)
    largest = now[np.argsort(-projects.total_cost[now], kind="stable")]
    lists = (now, largest, unfunded, np.flatnonzero(is_large))
    is_shown = np.isin(projects.structure, held, kind="table")
    for rows in lists:
        is_shown[rows[:LISTED_RECORDS]] = True
    if scenario is program.scenario:
        work = tables.work.filter(is_shown)
    else:
        work = work_table(program, take(projects, is_shown), tables.structures)
    place = is_shown.cumsum() - 1
    excerpts = [Excerpt(work[place[rows[:LISTED_RECORDS]]], len(rows)) for rows in lists]
    columns = work.select(*_PROJECT, *["fund"] * (len(program.funds) > 1))
    columns = columns.with_columns(asset=projects.structure[is_shown])
    return Budget(number, scenario, *excerpts), columns[
        np.argsort(cyclical[is_shown], kind="stable")
    ]


def _explorer(
    program: ProgramResults,
    tables: ProgramTables,
    held: Integers,
    works: list[pl.DataFrame],
    units: Units,
) -> Explorer:
    results = program.by_structure
    forecasts = {
        "rating": np.rint(10 * results.mean_rating[held]),
        "good": np.rint(100 * results.good_chance[held]),
        "poor": np.rint(100 * results.poor_chance[held]),
    }
    structures = tables.structures.select(_STRUCTURE)
    cycles = tables.life_cycles.select("calendar_year", "action", "probability", "total_cost")
    cycles = cycles.with_columns(asset=program.life_cycles.structure)
    return explorer(
        "structure", structures, held, works, units, forecasts, program.start_year, cycles
    )
