"""A program as tables, which the CSV files, the workbook, the map file and the page share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from bridgeopt.common.arrays import Floats, Integers
from bridgeopt.model.structure.components import COMPONENTS
from bridgeopt.model.structure.treatments import WORK_TYPES
from bridgeopt.reports.shared_tables import (
    RecordNotes,
    at_rows,
    cents,
    condition_names,
    exact_sum,
    labeled,
    most_pressing,
    named,
    six_places,
)
from bridgeopt.reports.tables import as_frame, band_columns
from bridgeopt.structures.report.reasons import project_reasons, structure_reasons
from bridgeopt.structures.report.risk_register import needs_table, structure_needs
from bridgeopt.structures.report.why_not import cost_of_forcing, why_not
from bridgeopt.structures.report.work import (
    cyclical_treatments,
    first_rows,
    is_cyclical,
    is_left_poor,
)
from bridgeopt.structures.results import ProgramResults, ProjectList, Scenario, budget_by_year
from bridgeopt.structures.shares import SHARES

_NEXT_PROJECT = ("calendar_year", "action", "work_type", "status", "cost", "total_cost", "fund")
_WORK = ["id", "state", "name", "year", "calendar_year", "action", "work_type", "status"]
_WORK += ["probability", "cost", "payment_years", "total_cost", "fund", "locked"]
_WORK += ["needs_own_funding", "rank", "benefit_ratio", "survives_faster", "survives_slower"]
_WORK += ["owner", "nhs", "district", "county", "traffic", "area_m2", *COMPONENTS]
_WORK += ["rating", "condition", "reason"]
_WORK += [
    "return_per_dollar",
    "cyclical",
    "partner",
    "cost_yoe",
    "total_cost_yoe",
    "project",
    "payments",
]
_PAYMENTS: dict[str, Any] = dict.fromkeys(("id", "state", "project", "action", "status"), pl.String)
_PAYMENTS |= {"calendar_year": pl.Int64, "phase": pl.String, "fund": pl.String}
_PAYMENTS |= {"amount": pl.Float64, "amount_yoe": pl.Float64}
_POOR_LEFT = ["id", "state", "name", "owner", "district", "county", "nhs", "rating", "area_m2"]
_POOR_LEFT += [
    "traffic",
    "posting",
    "scour",
    "needs",
    "obstacle",
    "best_action",
    "best_cost",
    "best_return",
]
_POOR_LEFT += ["cost_of_forcing", "forecast_year", "poor_chance", "reason"]


@dataclass(frozen=True, eq=False)
class ProgramTables:
    """The columns are those of docs/outputs.md.

    `most_pressing` lists the structures in the order of `work`, with cyclical work last, and then
    the others from the worst.
    """

    structures: pl.DataFrame
    work: pl.DataFrame
    yearly: pl.DataFrame
    changes: pl.DataFrame
    needs: pl.DataFrame
    life_cycles: pl.DataFrame
    cyclical: pl.DataFrame
    payments: pl.DataFrame
    notes: RecordNotes
    most_pressing: Integers

    @property
    def poor_left(self) -> pl.DataFrame:
        """The poor structures that the firm list leaves poor: the worst, then the busiest."""
        rows = self.structures.filter("left_poor").select(_POOR_LEFT)
        return rows.sort("rating", -pl.col("traffic"), nulls_last=True, maintain_order=True)


def program_tables(program: ProgramResults) -> ProgramTables:
    source, projects = program.structures.source, program.projects
    facts = _structures(program)
    standing = _standing(program)
    structures = facts.hstack(standing)
    structures = structures.with_columns(why_not(program, structures))
    work = work_table(program, projects, structures)
    first = first_rows(projects, np.ones(len(projects), bool), len(structures))
    next_project = [at_rows(work[name], first) for name in _NEXT_PROJECT]
    reasons = structure_reasons(program, structures, work)
    structures = facts.with_columns(*next_project, *standing, reasons)
    busy = projects.structure[np.argsort(is_cyclical(program, projects), kind="stable")]
    return ProgramTables(
        structures=labeled(structures, source),
        work=labeled(work, source),
        yearly=labeled(yearly_table(program, program.scenario), source),
        changes=_changes(program),
        needs=labeled(needs_table(program, structures), source),
        life_cycles=labeled(_life_cycles(program, structures), source),
        cyclical=labeled(cyclical_table(program, program.scenario), source),
        payments=_payments(program),
        notes=RecordNotes.of(source),
        most_pressing=most_pressing(busy, program.structures.lowest),
    )


def _action_names(program: ProgramResults) -> pl.Series:
    return pl.Series([one.name for one in program.treatments])


def _structures(program: ProgramResults) -> pl.DataFrame:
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


def _standing(program: ProgramResults) -> pl.DataFrame:
    """What each structure's reason rests on, beyond its ratings."""
    results, actions = program.by_structure, _action_names(program)
    has_best = results.best_treatment >= 0
    table = as_frame(
        {
            "material": program.structures.material,
            "scour": program.structures.scour,
            **structure_needs(program).to_dict(),
            "last_action": at_rows(actions, results.last_treatment),
            "obstacle": results.obstacle.astype(object),
            "best_action": at_rows(actions, results.best_treatment),
            "best_cost": np.where(has_best, cents(results.best_cost), np.nan),
            "best_return": np.where(has_best, _ratio(results.best_return), np.nan),
            "cutoff_return": _ratio(results.cutoff_return),
            "left_poor": is_left_poor(program, program.projects),
        }
    )
    return table.with_columns(cost_of_forcing())


def _ratio(values: Floats) -> Floats:
    return np.clip(values, -1e9, 1e9).round(3)


def price_level(program: ProgramResults, years: np.ndarray) -> Floats:
    """What turns today's dollars into those of each year."""
    return (1 + program.config.program.inflation) ** years.astype(float)


def work_table(
    program: ProgramResults, projects: ProjectList, structures: pl.DataFrame
) -> pl.DataFrame:
    """The rows of work_plan.csv, for the projects of any budget."""
    treatments, funds = program.treatments, (*program.funds, "")
    levels = price_level(program, np.arange(projects.payment_years.max(initial=1)))
    cost_yoe = projects.cost * price_level(program, projects.year)
    if "why_not" not in structures:  # it is known for the planned budget alone
        structures = structures.with_columns(why_not=pl.lit(""))
    work = as_frame(
        {
            "year": projects.year,
            "calendar_year": projects.year + program.start_year,
            "action": _action_names(program).gather(projects.treatment),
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
            "benefit_ratio": _ratio(projects.benefit_ratio),
            "fall_chance": projects.fall_chance,
            "poor_chance": projects.poor_chance,
            "survives_faster": projects.survives_faster,
            "survives_slower": projects.survives_slower,
            "return_per_dollar": _ratio(projects.return_per_dollar),
            "cyclical": is_cyclical(program, projects),
            "partner": at_rows(structures["id"], projects.partner),
            "project": projects.number.astype(object),
            "payments": projects.payments.astype(object),
            "cost_yoe": cents(cost_yoe),
            "total_cost_yoe": cents(cost_yoe * levels.cumsum()[projects.payment_years - 1]),
        }
    ).cast({"rank": pl.Int64, "survives_faster": pl.Boolean, "survives_slower": pl.Boolean})
    rows = structures.drop(work.columns, strict=False)[projects.structure].hstack(work)
    if (projects.payments != "").any():  # an agency's own schedule is not in equal parts
        keys = ("id", "state", "project", "action")
        paid = _payments(program).group_by(keys).agg(paid=exact_sum("amount_yoe").round(2))
        own_total = pl.when(pl.col("payments") != "").then("paid").otherwise("total_cost_yoe")
        rows = rows.join(paid, on=keys, how="left", maintain_order="left")
        rows = rows.with_columns(total_cost_yoe=own_total)
    return rows.with_columns(project_reasons(program, projects, rows)).select(_WORK)


def yearly_table(program: ProgramResults, scenario: Scenario) -> pl.DataFrame:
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
    columns |= {"booked": cents(outlook.booked), "reserve": cents(outlook.reserve)}
    cyclical = outlook.spending_by_treatment[:, cyclical_treatments(program)]
    columns["cyclical_spending"] = cents(cyclical.sum(axis=1))
    for name in ("budget", "spending"):
        columns[f"{name}_yoe"] = cents(columns[name] * price_level(program, years))
    for name in ("today_good", "today_poor"):
        columns |= band_columns(f"{name}_share", six_places(getattr(outlook, name)))
    for name in ("good", "poor"):
        usual = getattr(program.as_usual, name, np.full(len(years), np.nan))
        columns[f"as_usual_{name}_share"] = six_places(usual[: len(years)])
    for need, cost in zip(program.needs.names, outlook.need_cost.T, strict=True):
        columns[f"need_cost_{need}"] = cents(cost)
    return as_frame(columns)


def cyclical_table(program: ProgramResults, scenario: Scenario) -> pl.DataFrame:
    """cyclical.csv: the budget's line for cyclical work, by district and year."""
    by_district, count = scenario.outlook.cyclical_spending, scenario.outlook.good.shape[1]
    districts = sorted(by_district, key=lambda name: (not name, name.zfill(8)))
    years = np.tile(np.arange(count), len(districts))
    spending = np.ravel([by_district[name] for name in districts])
    return as_frame(
        {
            "district": named(districts, np.arange(len(districts)).repeat(count)),
            "year": years,
            "calendar_year": years + program.start_year,
            "spending": cents(spending),
            "spending_yoe": cents(spending * price_level(program, years)),
        }
    )


def _life_cycles(program: ProgramResults, structures: pl.DataFrame) -> pl.DataFrame:
    cycles = program.life_cycles
    work = as_frame(
        {
            "year": cycles.year,
            "calendar_year": cycles.year + program.start_year,
            "action": _action_names(program).gather(cycles.treatment),
            "work_type": named([one.work_type for one in program.treatments], cycles.treatment),
            "probability": six_places(cycles.probability),
            "total_cost": cents(cycles.cost),
            "total_cost_yoe": cents(cycles.cost * price_level(program, cycles.year)),
        }
    )
    return structures.select("id", "state")[cycles.structure].hstack(work)


def _payments(program: ProgramResults) -> pl.DataFrame:
    return pl.DataFrame(dict(program.payments) or None, _PAYMENTS)


def _changes(program: ProgramResults) -> pl.DataFrame:
    start, text = program.start_year, pl.String
    rows = [
        (one.id, one.year + start * (one.year < 1000), one.action, one.kind, one.reason)
        for one in program.changes
    ]
    schema = {"id": text, "calendar_year": pl.Int64, "action": text, "change": text, "reason": text}
    return pl.DataFrame(rows, schema, orient="row")
