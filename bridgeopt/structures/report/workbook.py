"""`program.xlsx`: the answers, the tables of an asset management plan, and the lists."""

from pathlib import Path

import polars as pl

from bridgeopt.model.plan_options import PLANNED_YEARS
from bridgeopt.model.structure.components import COMPONENTS
from bridgeopt.reports.shared_tables import without_blank_columns
from bridgeopt.reports.summary_sheet import MAX_SHEET_ROWS, Sheet, reading_workbook
from bridgeopt.reports.units import Units
from bridgeopt.structures.report import findings, money, sureness
from bridgeopt.structures.report import management_tables as management
from bridgeopt.structures.report.risk_register import risk_table
from bridgeopt.structures.report.tables import ProgramTables
from bridgeopt.structures.results import (
    COMMITTED,
    FUNDED,
    PLANNED,
    UNFUNDED,
    ProgramResults,
)

_PLACE = ["state", "owner", "district", "nhs"]
_STRUCTURE = ["id", "name", "area_m2", *COMPONENTS, "calendar_year", "action", "status"]
_STRUCTURE += ["total_cost", *_PLACE, "material", "posting", "needs"]


def write_workbook(
    program: ProgramResults, tables: ProgramTables, units: Units, path: Path
) -> None:
    title, scenario = findings.title(program), program.scenario
    sheets = [
        one for one in _sheets(program, tables, units) if len(one.table) or one.name == "Firm list"
    ]
    book, summary, cut_short = reading_workbook(f"{title}, {program.start_year}", sheets, units)

    summary.title(
        title, findings.subject(program.structures, units), findings.headline(program, scenario)
    )
    summary.sentences("A CHECK FAILED", sureness.alarms(program))
    for answer in findings.answers(program, scenario):
        summary.sentences(f"{answer.question} {answer.verdict}", [" ".join(answer.details)])
    warnings = [*program.warnings, *findings.unreachable(program, scenario), *cut_short]
    summary.sentences("Before you rely on this", warnings)
    summary.sentences(
        "The money",
        [
            *money.funds(program),
            *findings.basis(program),
            *money.shares_of_spending(program, scenario),
            *money.minimums(scenario),
            *money.steering(program),
        ],
    )
    left = [*money.backlog(program, scenario), *findings.poor_left(tables.poor_left)]
    summary.sentences("What is left", [*left, *findings.risk(program, scenario)])
    summary.sentences("What changed", findings.changes(program))
    summary.table(
        f"The projects of {program.start_year}", management.firm_table(program, scenario, 1)
    )
    summary.table("Money booked and held back", management.reserve_table(program, scenario))
    summary.table("Ten years by treatment", management.treatment_spending_table(program, scenario))
    summary.table(
        "Needs", risk_table(program, tables.needs).select("need", "structures", "cleared")
    )
    summary.table("Minimum shares", management.minimums_table(scenario))
    checks = [" ".join(sureness.sureness(program)), *sureness.robustness(program, scenario)]
    summary.sentences("How sure we are", checks)
    summary.table("Other ways to spend the money", management.rules_table(program))
    summary.sentences("Assumptions", [*program.assumptions, findings.NO_COMPLIANCE])
    book.save(path)


def _sheets(program: ProgramResults, tables: ProgramTables, units: Units) -> list[Sheet]:
    scenario, structures = program.scenario, tables.structures.select(_STRUCTURE)
    if len(structures) > MAX_SHEET_ROWS:
        structures = structures[tables.most_pressing]
    has_states, has_funds = structures["state"].n_unique() > 1, len(program.funds) > 1
    structures = without_blank_columns(structures.drop([] if has_states else "state"))
    name, place = ([one for one in names if one in structures] for names in (["name"], _PLACE))
    by_fund = management.fund_years_table(program, scenario) if has_funds else pl.DataFrame()
    budgets = management.budgets_table(program).select(pl.exclude("^.*_p[09]5$"))
    condition, bands = management.condition_table(program, scenario), "^nhs_.*_p[09]5$"
    risk_left = tables.yearly.select("calendar_year", pl.col("^need_cost_.*$"))
    poor_left = tables.poor_left.select(
        *("id", *name, "best_action", "best_cost", "reason"),
        *(*place, "rating", "obstacle", "best_return", "cost_of_forcing"),
    )
    register = tables.needs.select(
        *("id", *name, "need", "rank", "likelihood", "consequence", "yearly_cost", "response"),
        pl.col("^left_in_.*$"),
    )
    return [
        Sheet("Condition", condition.select(pl.exclude(bands), pl.col(bands)), last="asset_value"),
        Sheet("Targets", management.targets_table(program, scenario)),
        Sheet("Spending", management.spending_table(program, scenario)),
        Sheet("Spending by fund", by_fund),
        Sheet("Cyclical work", management.cyclical_line(program, scenario)),
        Sheet("Other budgets", budgets),
        *_work_sheets(program, tables.work, name, place),
        Sheet("Poor left", poor_left, "structures.csv"),
        Sheet("Risk left", risk_left.head(PLANNED_YEARS + 1 if len(program.needs) else 0)),
        Sheet("Risk register", register, "needs.csv", "response", is_for_look_up=True),
        Sheet(
            "Payments", without_blank_columns(tables.payments), "payments.csv", is_for_look_up=True
        ),
        Sheet("Changes", tables.changes.filter(pl.col("change") != "kept"), "changes.csv"),
        Sheet("Structures", structures, "structures.csv", "total_cost", is_for_look_up=True),
        Sheet("By year", tables.yearly.drop("year"), last="poor_share_p95"),
        Sheet("Treatments", management.treatments_table(program, units)),
        Sheet("Skipped", tables.notes.unasked, "skipped.csv", is_for_look_up=True),
    ]


def _work_sheets(
    program: ProgramResults, work: pl.DataFrame, name: list[str], place: list[str]
) -> list[Sheet]:
    """Each row of the work plan is on one of them."""

    filters = [*place, "rating", "work_type", "status", "return_per_dollar"]
    filters += ["project"] * bool((work["project"] != "").any())

    def sheet(title: str, rows: pl.Expr, *columns: str, in_full: bool = False) -> Sheet:
        """It prints as far as the reason, or else the cost."""
        table = work.filter(rows).select("id", *name, *columns, *filters)
        last = "reason" if "reason" in columns else "total_cost"
        return Sheet(title, table, "work_plan.csv", last, is_for_look_up=not in_full)

    status, is_large, is_project = (
        pl.col("status"),
        pl.col("needs_own_funding"),
        ~pl.col("cyclical"),
    )
    is_firm, when = status.is_in([FUNDED, COMMITTED]), ("calendar_year", "action")
    fund, costs = ["fund"] * (len(program.funds) > 1), ["cost", "total_cost", "reason"]
    if program.config.program.inflation:
        costs = ["total_cost", "total_cost_yoe", "reason", "cost"]
    unfunded = ("action", "area_m2", "total_cost", "reason")
    return [
        sheet("Firm list", is_firm & is_project, *when, *fund, *costs, in_full=True),
        sheet("Cyclical list", is_firm & ~is_project, *when, *fund, "area_m2", "total_cost"),
        sheet("Planned", status == PLANNED, *when, "probability", "total_cost", "reason"),
        sheet("Unfunded", (status == UNFUNDED) & ~is_large, *unfunded),
        sheet("Own funding", is_large, *unfunded, in_full=True),
    ]
