"""A program as tables, which the CSV files, the workbook, the map file and the page share."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import polars as pl

from bridgeopt._arrays import Integers
from bridgeopt.model.components import COMPONENTS
from bridgeopt.model.distributions import Floats
from bridgeopt.model.treatments import WORK_TYPES
from bridgeopt.program.results import Program, Projects, Scenario
from bridgeopt.reports.program_reasons import reasons
from bridgeopt.reports.shared_tables import (
    RecordNotes,
    band_columns,
    cents,
    condition_names,
    labeled,
    most_pressing,
    named,
    six_places,
)
from bridgeopt.reports.tables import as_frame

SHARES = ("good", "poor", "nhs_good", "nhs_poor")
_NEXT_PROJECT = ("calendar_year", "action", "work_type", "status", "cost", "total_cost", "fund")
_WORK = ["id", "state", "name", "year", "calendar_year", "action", "work_type", "status"]
_WORK += ["probability", "cost", "payment_years", "total_cost", "fund", "locked"]
_WORK += ["needs_own_funding", "rank", "benefit_ratio", "survives_faster", "survives_slower"]
_WORK += ["owner", "nhs", "district", "county", "traffic", "area_m2", *COMPONENTS]
_WORK += ["rating", "condition", "reason"]


@dataclass(frozen=True, eq=False)
class ProgramTables:
    """The columns are those of docs/outputs.md.

    `first_row` is each structure's first row of `work`, or null. `most_pressing` lists the
    structures in that order, and then those without work from the worst.
    """

    structures: pl.DataFrame
    work: pl.DataFrame
    yearly: pl.DataFrame
    changes: pl.DataFrame
    notes: RecordNotes
    first_row: pl.Series
    most_pressing: Integers


def program_tables(program: Program) -> ProgramTables:
    source, busy = program.structures.source, program.projects.structure
    structures = _structures(program)
    work = work_table(program, program.projects, structures)
    first = np.full(len(structures), np.nan)
    np.fmin.at(first, busy, np.arange(len(busy), dtype=float))
    first_row = pl.Series(first, nan_to_null=True).cast(pl.UInt32)
    structures = structures.hstack(work.select(pl.col(_NEXT_PROJECT).gather(first_row)))
    return ProgramTables(
        labeled(structures, source),
        labeled(work, source),
        labeled(yearly_table(program, program.scenario), source),
        _changes(program),
        RecordNotes.of(source),
        first_row,
        most_pressing(busy, program.structures.lowest),
    )


def _structures(program: Program) -> pl.DataFrame:
    structures, results = program.structures, program.by_structure
    given = ("id", "state", "name", "owner", "nhs", "district", "county", "group", *COMPONENTS)
    table = as_frame(
        {name: getattr(structures, name) for name in given}
        | {
            "rating": structures.lowest,
            "condition": condition_names(structures.lowest),
            "posting": structures.status,
            "area_m2": structures.area_m2.round(6),
            "traffic": structures.traffic,
            "age_years": structures.age_years,
            "latitude": structures.latitude.round(6),
            "longitude": structures.longitude.round(6),
            "weight": six_places(results.weight),
            "pace": six_places(results.pace),
            "forecast_year": np.full(
                len(structures), program.start_year + results.mean_rating.shape[1] - 1
            ),
            "forecast_rating": results.mean_rating[:, -1].astype(float).round(2),
            "good_chance": results.good_chance[:, -1].astype(float).round(4),
            "poor_chance": results.poor_chance[:, -1].astype(float).round(4),
        }
    )
    return table.with_columns(pl.col(*COMPONENTS, "traffic").round().cast(pl.Int64))


def take_projects(projects: Projects, rows: np.ndarray) -> Projects:
    return Projects(*(getattr(projects, column.name)[rows] for column in fields(Projects)))


def work_table(program: Program, projects: Projects, structures: pl.DataFrame) -> pl.DataFrame:
    """The rows of work_plan.csv, for the projects of any budget."""
    treatments, funds = program.treatments, (*program.funds, "")
    own = as_frame(
        {
            "year": projects.year,
            "calendar_year": projects.year + program.start_year,
            "action": named([one.name for one in treatments], projects.treatment),
            "work_type": named([one.work_type for one in treatments], projects.treatment),
            "status": projects.status.astype(object),
            "probability": six_places(projects.probability),
            "cost": cents(projects.cost),
            "payment_years": projects.payment_years,
            "total_cost": cents(projects.total_cost),
            "fund": named(funds, projects.fund % len(funds)),
            "locked": projects.is_locked,
            "needs_own_funding": projects.needs_own_funding,
            "rank": np.where(projects.rank > 0, projects.rank, np.nan),
            "candidates": projects.candidates,
            "benefit_ratio": np.nan_to_num(projects.benefit_ratio.round(3), nan=np.nan, posinf=1e9),
            "fall_chance": projects.fall_chance,
            "poor_chance": projects.poor_chance,
            "survives_faster": projects.survives_faster,
            "survives_slower": projects.survives_slower,
            "is_interstate": program.structures.is_interstate[projects.structure],
        }
    ).cast({"rank": pl.Int64, "survives_faster": pl.Boolean, "survives_slower": pl.Boolean})
    rows = structures.drop(own.columns, strict=False)[projects.structure].hstack(own)
    return rows.with_columns(reasons(program, projects, rows)).select(_WORK)


def budget_by_year(scenario: Scenario) -> Floats:
    """(funds, the outlook's years). The last amount holds."""
    years = np.arange(scenario.outlook.good.shape[1])
    return scenario.budget[:, np.minimum(years, scenario.budget.shape[1] - 1)]


def yearly_table(program: Program, scenario: Scenario) -> pl.DataFrame:
    outlook, budget = scenario.outlook, budget_by_year(scenario)
    years = np.arange(budget.shape[1])
    columns: dict[str, Any] = {"year": years, "calendar_year": years + program.start_year}
    columns |= {"budget": cents(budget.sum(axis=0))}
    columns |= band_columns("spending", cents(outlook.spending))
    for name in SHARES:
        columns |= band_columns(f"{name}_share", six_places(getattr(outlook, name)))
    columns["penalty_chance"] = six_places(outlook.penalty_chance)
    columns["asset_value"] = cents(outlook.asset_value)
    columns |= dict(zip(WORK_TYPES, cents(outlook.spending_by_fund.sum(axis=1)).T, strict=True))
    for index, fund in enumerate(program.funds if len(program.funds) > 1 else ()):
        columns[f"budget_fund_{fund}"] = cents(budget[index])
        columns[f"spending_fund_{fund}"] = cents(outlook.spending_by_fund[:, index].sum(axis=1))
    return as_frame(columns)


def _changes(program: Program) -> pl.DataFrame:
    start, text = program.start_year, pl.String
    rows = [
        (one.id, one.year + start * (one.year < 1000), one.action, one.kind, one.reason)
        for one in program.changes
    ]
    schema = {"id": text, "calendar_year": pl.Int64, "action": text, "change": text, "reason": text}
    return pl.DataFrame(rows, schema, orient="row")
