"""`plan.xlsx`: the summary, then a sheet for each table."""

import math
from pathlib import Path

import polars as pl

from bridgeopt.network.results import Plan
from bridgeopt.reports.plan_columns import COUNT, MONEY, NUMBER, SHARE, Look, heading_and_look
from bridgeopt.reports.plan_findings import DECK_ONLY, IS_THIS_YEAR, Findings
from bridgeopt.reports.plan_tables import PlanTables, without_blank_columns
from bridgeopt.reports.work_reasons import UNFUNDED
from bridgeopt.reports.workbook import HEADING, MAX_CELL_LETTERS, Workbook

MAX_SHEET_ROWS = 10_000
_SUMMARY_WIDTHS = (36, 18, 16, 18, 16, 16)


def write_workbook(plan: Plan, tables: PlanTables, findings: Findings, path: Path) -> None:
    work, bridges = without_blank_columns(tables.work), without_blank_columns(tables.bridges)
    is_unfunded = pl.col("status") == UNFUNDED
    now = work.drop("year", "calendar_year", "probability", strict=False)
    sheets = {
        "This year": (now.filter(work.select(IS_THIS_YEAR).to_series()), "work_plan.csv"),
        "Unfunded": (now.filter(is_unfunded), "work_plan.csv"),
        "Later work": (work.filter(~IS_THIS_YEAR & ~is_unfunded), "work_plan.csv"),
        "Decks": (bridges, "bridges.csv"),
        "By year": (tables.yearly, "yearly.csv"),
        "Frontier": (findings.frontier, "frontier.csv"),
        "Skipped": (findings.records, "skipped.csv"),
    }
    if plan.programme is None:
        del sheets["Unfunded"]

    book = Workbook()
    summary, cut_short = _Summary(book), []
    for name, (table, file) in sheets.items():
        if len(table) > MAX_SHEET_ROWS:
            cut_short.append(
                f"The sheet '{name}' holds the first {MAX_SHEET_ROWS:,} of {len(table):,} "
                f"rows, the most pressing first. All are in {file}."
            )
            if table is bridges:
                table = bridges[tables.most_pressing[:MAX_SHEET_ROWS]]
        looks = map(heading_and_look, table.columns)
        columns = [(heading, look.cell, look.width) for heading, look in looks]
        book.add_table(name, table.head(MAX_SHEET_ROWS), columns)

    summary.title("Bridge deck plan", findings.subject, findings.headline)
    summary.sentences("What the budget buys", findings.buys)
    summary.sentences("What to do first", [findings.first])
    summary.sentences("How sure we are", findings.sureness)
    summary.sentences("Warnings", [*plan.warnings, *cut_short])
    summary.figures("Key figures", _key_figures(tables))
    summary.table("Work by action (likely work counts by its probability)", findings.by_action)
    summary.table("Other ways to spend the budget", findings.rules)
    summary.table("Budgets compared", findings.scenarios)
    summary.sentences("Assumptions", [*plan.assumptions, DECK_ONLY])
    book.save(path)


def _key_figures(tables: PlanTables) -> list[tuple[str, float, Look]]:
    figures = [
        ("decks", "Decks", COUNT),
        ("deck_area_m2", "Deck area (m²)", COUNT),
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
    summary = tables.summary
    return [(name, summary[key], look) for key, name, look in figures if key in summary]


class _Summary:
    """The first sheet, written from the top down."""

    def __init__(self, book: Workbook) -> None:
        self._book, self._sheet, self._row = book, book.add_sheet("Summary"), 0
        self._sheet.hide_gridlines(2)
        self._sheet.set_portrait()
        for index, width in enumerate(_SUMMARY_WIDTHS):
            self._sheet.set_column(index, index, width)

    def _paragraph(self, text: str, size: int = 11, bold: bool = False) -> None:
        style = self._book.style(text_wrap=True, valign="top", font_size=size, bold=bold)
        self._sheet.merge_range(self._row, 0, self._row, len(_SUMMARY_WIDTHS) - 1, "", style)
        self._text(0, text, style)
        # Spreadsheets do not fit the height of merged cells themselves.
        lines = math.ceil(len(text) * size / 11 / sum(_SUMMARY_WIDTHS))
        self._sheet.set_row(self._row, min(lines * size * 1.35 + 3, 400))
        self._row += 1

    def _text(self, column: int, text: str, style: object = None) -> None:
        # XlsxWriter would take text between these tags for ready-made XML.
        padding = " " if text.startswith("<r>") and text.endswith("</r>") else ""
        self._sheet.write_string(self._row, column, text[:MAX_CELL_LETTERS] + padding, style)

    def _section(self, heading: str) -> None:
        self._row += 1
        self._paragraph(heading, 13, bold=True)

    def _cell(self, column: int, value: str | float | None, look: Look) -> None:
        if isinstance(value, str):
            self._text(column, value)
        elif value is not None:
            self._sheet.write_number(
                self._row, column, value, self._book.style(num_format=look.cell)
            )

    def title(self, title: str, subject: str, headline: str) -> None:
        self._paragraph(title, 18, bold=True)
        self._paragraph(subject)
        self._section(headline)

    def sentences(self, heading: str, sentences: list[str]) -> None:
        if sentences:
            self._section(heading)
        for sentence in sentences:
            self._paragraph(sentence)

    def figures(self, heading: str, figures: list[tuple[str, float, Look]]) -> None:
        self._section(heading)
        for name, value, look in figures:
            self._text(0, name)
            self._cell(1, value, look)
            self._row += 1

    def table(self, heading: str, table: pl.DataFrame) -> None:
        if table.is_empty():
            return
        self._section(heading)
        columns = [heading_and_look(name) for name in table.columns]
        self._sheet.set_row(self._row, 32)
        for index, (name, look) in enumerate(columns):
            side = "left" if look.cell == "@" else "right"
            self._text(index, name, self._book.style(**HEADING, align=side))
        for values in table.iter_rows():
            self._row += 1
            for index, value in enumerate(values):
                self._cell(index, value, columns[index][1])
        self._row += 1
