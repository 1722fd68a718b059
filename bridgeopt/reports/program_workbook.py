"""`program.xlsx`: the answers, the tables of an asset management plan, and the lists."""

from pathlib import Path

import polars as pl

from bridgeopt.model.components import COMPONENTS
from bridgeopt.program.results import COMMITTED, FUNDED, PLANNED, UNFUNDED, Program
from bridgeopt.reports import management_tables as management
from bridgeopt.reports import program_findings as findings
from bridgeopt.reports.program_tables import ProgramTables
from bridgeopt.reports.shared_tables import without_blank_columns
from bridgeopt.reports.summary_sheet import MAX_SHEET_ROWS, SummarySheet, add_long_table
from bridgeopt.reports.units import Units
from bridgeopt.reports.workbook import Workbook

_PLACE = ["state", "owner", "district", "nhs"]
_STRUCTURE = ["id", "name", "area_m2", *COMPONENTS, "calendar_year", "action", "status"]
_STRUCTURE += ["total_cost", *_PLACE]


def write_workbook(program: Program, tables: ProgramTables, units: Units, path: Path) -> None:
    subject, own = findings.subject(program.structures, units), program.scenario
    book = Workbook(f"{findings.TITLE}, {program.start_year}")
    summary, cut_short = SummarySheet(book, "Summary", units), []
    for name, table, file in _long_tables(program, tables, units):
        if len(table) or name == "Firm list":
            last = "total_cost" if name == "Structures" else "reason"
            cut_short += add_long_table(book, name, table, file, units, last)

    summary.title(findings.TITLE, subject, findings.headline(program, own))
    for answer in findings.answers(program, own):
        summary.sentences(f"{answer.question} {answer.verdict}", [" ".join(answer.details)])
    warnings = [*program.warnings, *findings.unreachable(program, own), *cut_short]
    summary.sentences("Before you rely on this", warnings)
    summary.sentences("The money", [*findings.funds(program), *findings.backlog(program, own)])
    summary.sentences("What changed", findings.changes(program))
    summary.table(f"The work of {program.start_year}", management.firm_table(program, own, 1))
    summary.sentences("How sure we are", [*findings.sureness(program), *findings.robustness(own)])
    summary.table("Other ways to spend the money", management.rules_table(program))
    summary.sentences("Assumptions", [*program.assumptions, findings.NO_COMPLIANCE])
    book.save(path)


def _long_tables(
    program: Program, tables: ProgramTables, units: Units
) -> list[tuple[str, pl.DataFrame, str]]:
    own, structures = program.scenario, tables.structures.select(_STRUCTURE)
    if len(structures) > MAX_SHEET_ROWS:
        structures = structures[tables.most_pressing]
    has_states, has_funds = structures["state"].n_unique() > 1, len(program.funds) > 1
    structures = without_blank_columns(structures.drop([] if has_states else "state"))
    name, place = ([one for one in names if one in structures] for names in (["name"], _PLACE))
    fund = ["fund"] * has_funds

    def work(rows: pl.Expr, *columns: str) -> pl.DataFrame:
        filters = (*place, "rating", "work_type", "status")
        return tables.work.filter(rows).select("id", *name, *columns, "reason", *filters)

    status, is_large = pl.col("status"), pl.col("needs_own_funding")
    unfunded = ("action", "area_m2", "total_cost")
    lists = {
        "Firm list": work(
            status.is_in([FUNDED, COMMITTED]),
            *("calendar_year", "action", *fund, "cost", "total_cost"),
        ),
        "Planned": work(status == PLANNED, "calendar_year", "action", "probability", "total_cost"),
        "Unfunded": work((status == UNFUNDED) & ~is_large, *unfunded),
        "Own funding": work(is_large, *unfunded),
    }
    by_fund = management.fund_years_table(program, own) if has_funds else pl.DataFrame()
    return [
        ("Condition", management.condition_table(program, own), ""),
        ("Targets", management.targets_table(program, own), ""),
        ("Spending", management.spending_table(program, own), ""),
        ("Spending by fund", by_fund, ""),
        ("Other budgets", management.budgets_table(program).select(pl.exclude("^.*_p[09]5$")), ""),
        *((name, table, "work_plan.csv") for name, table in lists.items()),
        ("Changes", tables.changes, "changes.csv"),
        ("Structures", structures, "structures.csv"),
        ("By year", tables.yearly.drop("year"), "yearly.csv"),
        ("Treatments", management.treatments_table(program, units), ""),
        ("Skipped", tables.notes.rarest_first, "skipped.csv"),
    ]
