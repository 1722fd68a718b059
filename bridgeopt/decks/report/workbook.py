"""`plan.xlsx`: the summary, then a sheet for each table."""

from pathlib import Path

import polars as pl

from bridgeopt.decks.report.findings import DECK_ONLY, IS_THIS_YEAR, Findings
from bridgeopt.decks.report.reasons import UNFUNDED
from bridgeopt.decks.report.tables import PlanTables
from bridgeopt.decks.results import PlanResults
from bridgeopt.reports.columns import COUNT, MONEY, NUMBER, SHARE, Look
from bridgeopt.reports.shared_tables import without_blank_columns
from bridgeopt.reports.summary_sheet import MAX_SHEET_ROWS, Sheet, reading_workbook
from bridgeopt.reports.units import Units
from bridgeopt.reports.wording import agency


def write_workbook(
    plan: PlanResults, tables: PlanTables, findings: Findings, units: Units, path: Path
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

    long_tables = [
        *(Sheet(name, table, "work_plan.csv") for name, table in sheets.items()),
        Sheet("Decks", bridges, "bridges.csv"),
        Sheet("By year", tables.yearly, "yearly.csv"),
        Sheet("Frontier", findings.frontier, "frontier.csv"),
        Sheet("Skipped", tables.notes.unasked, "skipped.csv", is_for_look_up=True),
    ]
    title = ": ".join(filter(None, ["Bridge deck plan", agency(plan.inventory.state)]))
    book, summary, cut_short = reading_workbook(title, long_tables, units)
    summary.title(title, findings.subject, findings.headline)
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
