"""`plan.xlsx`: the summary, then a sheet for each table."""

from pathlib import Path

import polars as pl

from bridgeopt.network.results import Plan
from bridgeopt.reports.columns import COUNT, MONEY, NUMBER, SHARE, Look
from bridgeopt.reports.plan_findings import DECK_ONLY, IS_THIS_YEAR, Findings
from bridgeopt.reports.plan_reasons import UNFUNDED
from bridgeopt.reports.plan_tables import PlanTables
from bridgeopt.reports.shared_tables import without_blank_columns
from bridgeopt.reports.summary_sheet import MAX_SHEET_ROWS, SummarySheet, add_long_table
from bridgeopt.reports.units import Units
from bridgeopt.reports.workbook import Workbook


def write_workbook(
    plan: Plan, tables: PlanTables, findings: Findings, units: Units, path: Path
) -> None:
    work, bridges = without_blank_columns(tables.work), without_blank_columns(tables.bridges)
    if len(bridges) > MAX_SHEET_ROWS:
        bridges = bridges[tables.most_pressing]
    is_unfunded = pl.col("status") == UNFUNDED
    year = "calendar_year" if plan.start_year else "year"

    def sheet(rows: pl.Expr, *columns: str) -> pl.DataFrame:
        printed = [name for name in ("id", "name", *columns, "reason") if name in work]
        return work.filter(rows).select(*printed, pl.exclude(printed))

    sheets = {
        "This year": sheet(IS_THIS_YEAR, "action", "area_m2", "cost", "total_cost"),
        "Unfunded": sheet(is_unfunded, "action", "area_m2", "total_cost", "cost_of_waiting"),
        "Later work": sheet(
            ~IS_THIS_YEAR & ~is_unfunded, year, "action", "probability", "total_cost"
        ),
    }
    if plan.programme is None:
        del sheets["Unfunded"]

    book = Workbook("Bridge deck plan")
    summary, cut_short = SummarySheet(book, "Summary", units), []
    for name, table, file in (
        *((name, table, "work_plan.csv") for name, table in sheets.items()),
        ("Decks", bridges, "bridges.csv"),
        ("By year", tables.yearly, "yearly.csv"),
        ("Frontier", findings.frontier, "frontier.csv"),
        ("Skipped", tables.notes.rarest_first, "skipped.csv"),
    ):
        cut_short += add_long_table(book, name, table, file, units)

    summary.title("Bridge deck plan", findings.subject, findings.headline)
    summary.sentences("What the budget buys", findings.buys)
    summary.sentences("What to do first", [findings.first])
    summary.sentences("How sure we are", findings.sureness)
    summary.sentences("Warnings", [*plan.warnings, *cut_short])
    summary.table("Work by action (likely work counts by its probability)", findings.by_action)
    summary.table("Other ways to spend the budget", findings.rules)
    summary.table("Budgets compared", findings.scenarios)
    summary.figures("Key figures", _key_figures(tables, units))
    summary.sentences("Assumptions", [*plan.assumptions, DECK_ONLY])
    book.save(path)


def _key_figures(tables: PlanTables, units: Units) -> list[tuple[str, float, Look]]:
    figures = [
        ("decks", "Decks", COUNT),
        ("area", f"Deck area ({units.symbol})", COUNT),
        ("threshold", "Threshold β", NUMBER),
        ("backlog_decks", "Decks below the threshold", COUNT),
        ("budget", "Budget, present value", MONEY),
        ("yearly_budget", "First year's budget", MONEY),
        ("expected_cost", "Predicted cost, present value", MONEY),
        ("simulated_cost", "Simulated cost, present value", MONEY),
        ("objective", "Objective: cost plus penalty", MONEY),
        ("lower_bound", "Lower bound on the objective", MONEY),
        ("gap", "Gap", SHARE),
    ]
    summary = tables.summary | {"area": tables.summary["deck_area_m2"] * units.per_m2}
    return [(name, summary[key], look) for key, name, look in figures if key in summary]
