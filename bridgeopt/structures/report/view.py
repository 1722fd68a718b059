"""A program's tables and plots by name, and its summary in a notebook."""

import polars as pl

from bridgeopt.reports.shared_tables import work_done_table
from bridgeopt.reports.units import METRIC
from bridgeopt.reports.view import View, chart_plots, grid_of
from bridgeopt.reports.wording import counted
from bridgeopt.structures.parts_results import PartsResults
from bridgeopt.structures.report import charts, findings, parts_findings
from bridgeopt.structures.report import management_tables as management
from bridgeopt.structures.report.risk_register import risk_table
from bridgeopt.structures.report.tables import ProgramTables, program_tables
from bridgeopt.structures.results import ProgramResults
from bridgeopt.structures.shares import SHARES, share_charts


def program_view(program: ProgramResults) -> View:
    scenario, tables = program.scenario, named_tables(program)
    lines = [findings.headline(program, scenario)]
    lines += [f"{one.question} {one.verdict}." for one in findings.answers(program, scenario)]
    lines += [f"Note: {warning}" for warning in program.warnings]
    return View(
        findings.subject(program.structures, findings.units_of(program.structures, None)),
        lines,
        {"work_plan": tables["work_plan"]} | tables,
        chart_plots(charts.named_charts(program)),
        grid_of(tables["condition"].select("calendar_year", "good_share", "poor_share")),
    )


def parts_view(parts: PartsResults) -> View:
    by_part = {name: named_tables(program) for name, program in parts.programs.items()}
    tables = {"parts": parts_findings.parts_table(parts)}
    for table in ("work_plan", "structures", "yearly"):
        labeled = (
            one[table].select(pl.lit(n).alias("part"), pl.all()) for n, one in by_part.items()
        )
        tables[table] = pl.concat(labeled, how="diagonal_relaxed")
    shares = {name: parts.shares(name)[None] for name in SHARES}
    good, poor = share_charts(shares, parts_findings.first_program(parts).start_year)
    title = f"{counted(len(by_part), 'part')}, by {parts.by}"
    lines = [parts_findings.headline(parts)]
    return View(title, lines, tables, chart_plots({"poor": poor, "good": good}))


def named_tables(
    program: ProgramResults, tables: ProgramTables | None = None
) -> dict[str, pl.DataFrame]:
    """The tables of the CSV files, then the report's small ones. Areas are in m²."""
    scenario, tables = program.scenario, tables or program_tables(program)
    return file_tables(program, tables) | {
        "condition": management.condition_table(program, scenario),
        "targets": management.targets_table(program, scenario),
        "minimums": management.minimums_table(scenario),
        "spending": management.spending_table(program, scenario),
        "spending_by_treatment": management.treatment_spending_table(program, scenario),
        "reserve": management.reserve_table(program, scenario),
        "risk": risk_table(program, tables.needs),
        "poor_left": tables.poor_left,
        "spending_by_fund": management.fund_years_table(program, scenario),
        "budgets": management.budgets_table(program),
        "rules": management.rules_table(program),
        "treatments": management.treatments_table(program, METRIC),
    }


def file_tables(program: ProgramResults, tables: ProgramTables) -> dict[str, pl.DataFrame]:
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
