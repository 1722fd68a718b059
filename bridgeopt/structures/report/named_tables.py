"""Every table of a program, by name."""

import polars as pl

from bridgeopt.reports.shared_tables import work_done_table
from bridgeopt.reports.units import METRIC
from bridgeopt.structures.report import management_tables as management
from bridgeopt.structures.report.risk_register import risk_table
from bridgeopt.structures.report.tables import ProgramTables, program_tables
from bridgeopt.structures.results import Program


def named_tables(program: Program, tables: ProgramTables | None = None) -> dict[str, pl.DataFrame]:
    """The tables of the CSV files, then the report's small ones. Areas are in m²."""
    own, tables = program.scenario, tables or program_tables(program)
    return file_tables(program, tables) | {
        "condition": management.condition_table(program, own),
        "targets": management.targets_table(program, own),
        "minimums": management.minimums_table(own),
        "spending": management.spending_table(program, own),
        "spending_by_treatment": management.treatment_spending_table(program, own),
        "reserve": management.reserve_table(program, own),
        "risk": risk_table(program, tables.needs),
        "poor_left": tables.poor_left,
        "spending_by_fund": management.fund_years_table(program, own),
        "budgets": management.budgets_table(program),
        "rules": management.rules_table(program),
        "treatments": management.treatments_table(program, METRIC),
    }


def file_tables(program: Program, tables: ProgramTables) -> dict[str, pl.DataFrame]:
    """Each is written as NAME.csv."""
    return {
        "work_plan": tables.work,
        "structures": tables.structures,
        "work_done": work_done_table(program.work_done),
        "yearly": tables.yearly,
        "skipped": tables.notes.table,
        "changes": tables.changes,
        "payments": tables.payments,
        "needs": tables.needs,
        "life_cycles": tables.life_cycles,
        "cyclical": tables.cyclical,
    }
