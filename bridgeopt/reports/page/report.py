"""The page's data, put into its template."""

from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import polars as pl

from bridgeopt.model.money import format_money
from bridgeopt.network.results import LIKELY_FROM, Plan
from bridgeopt.reports import plan_charts, plan_findings
from bridgeopt.reports.page.deck_map import WIDTH, DeckMap, deck_map
from bridgeopt.reports.plan_columns import heading_and_look
from bridgeopt.reports.plan_findings import Findings
from bridgeopt.reports.plan_tables import (
    CONDITIONS,
    PlanTables,
    without_blank_columns,
)
from bridgeopt.reports.work_reasons import UNFUNDED, look_ahead_years

MAX_PAGE_DECKS = 30_000
LISTED_PROJECTS = 10
LISTED_UNFUNDED = 5
LISTED_RECORDS = 20
_FILE_NAME = pl.col("file").str.replace(r"^.*[/\\]", "")
_REPEATED_TEXT = ("state", "group", "condition", "action", "status", "reason")


def write_report(plan: Plan, tables: PlanTables, findings: Findings, path: Path) -> None:
    folder = files("bridgeopt.reports.page")
    template, style, script = (
        (folder / name).read_text("utf-8") for name in ("report.html.j2", "report.css", "report.js")
    )
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {
        "money": format_money,
        "counted": plan_findings.counted,
        "shown": _shown,
    }
    atlas = deck_map(tables.bridges, plan.decks.action > 0)
    unfunded = tables.work.filter(pl.col("status") == UNFUNDED)
    page = environment.from_string(template).render(
        plan=plan,
        programme=plan.programme,
        findings=findings,
        style=style,
        script=script,
        deck_only=plan_findings.DECK_ONLY,
        has_placeholder_costs=plan.config.has_placeholder_costs(rated=plan.inventory.rated),
        threshold_words=plan_findings.threshold_words(plan),
        outlook_years=plan_findings.outlook_years(plan),
        look_ahead_years=look_ahead_years(plan),
        likely_from=LIKELY_FROM,
        first_projects=findings.this_year.head(LISTED_PROJECTS).to_dicts(),
        unfunded_projects=unfunded.head(LISTED_UNFUNDED).to_dicts(),
        unfunded_count=len(unfunded),
        skipped_records=findings.records.head(LISTED_RECORDS).with_columns(_FILE_NAME),
        charts=_charts(plan),
        map=atlas,
        map_width=WIDTH,
        max_decks=MAX_PAGE_DECKS,
        deck_data=_deck_data(plan, tables, atlas),
    )
    path.write_bytes(page.lstrip().encode())


def _shown(table: pl.DataFrame) -> dict[str, Any]:
    """Headings and cells as text, each with whether it is a number."""
    columns = [heading_and_look(name) for name in table.columns]
    return {
        "headings": [(heading, look.cell != "@") for heading, look in columns],
        "rows": [
            [
                ("" if value is None else look.show(value), look.cell != "@")
                for value, (_, look) in zip(row, columns, strict=True)
            ]
            for row in table.iter_rows()
        ],
    }


def _charts(plan: Plan) -> dict[str, Any]:
    charts: dict[str, Any] = {
        "spending": plan_charts.spending_chart(plan),
        "treated": plan_charts.treated_area_chart(plan),
        "conditions": [plan_charts.condition_chart(plan, name) for name in CONDITIONS],
    }
    programme = plan.programme
    if programme is None:
        return charts | {"frontier": plan_charts.frontier_chart(plan)}
    has_outcomes = len(programme.outcomes) > 1
    return charts | {
        "outcomes": plan_charts.outcome_charts(plan, programme) if has_outcomes else [],
        "rules": [plan_charts.rules_chart(plan, programme, name) for name in ("poor", "good")],
        "prices": plan_charts.shadow_price_chart(plan, programme),
    }


def _deck_data(plan: Plan, tables: PlanTables, atlas: DeckMap | None) -> str:
    """JSON columns: each deck with its first row of the work plan. Repeated text is numbered."""
    decks = tables.most_pressing[:MAX_PAGE_DECKS]
    work = tables.work.select(pl.all().gather(_whole(tables.first_row[decks]))).select(
        "action",
        "status",
        "reason",
        year=pl.col("year") + (plan.start_year or 0),
        cost=pl.col("total_cost").round().cast(pl.Int64),
    )
    details = ("id", "state", "name", "group", "rating", "beta", "condition")
    table = without_blank_columns(
        tables.bridges[decks].select(
            *details, pl.col("area_m2", "expected_cost").round().cast(pl.Int64)
        )
    ).hstack(work)
    if atlas is not None:
        table = table.with_columns(x=_whole(atlas.x[decks]), y=_whole(atlas.y[decks]))
    columns = [_numbered(one) if one.name in _REPEATED_TEXT else one.implode() for one in table]
    # With no "<" left, no text can end the script element that holds it.
    return pl.DataFrame(columns).write_ndjson().replace("<", "\\u003c")


def _numbered(column: pl.Series) -> pl.Series:
    texts = column.drop_nulls().unique(maintain_order=True)
    numbers = column.cast(pl.Enum(texts)).to_physical().cast(pl.UInt32)
    return pl.DataFrame({"texts": texts.implode(), "numbers": numbers.implode()}).to_struct(
        column.name
    )


def _whole(values: np.ndarray) -> pl.Series:
    return pl.Series(values, nan_to_null=True).cast(pl.Int64)
