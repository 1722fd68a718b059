"""The report of a plan of decks."""

from pathlib import Path

import polars as pl

from bridgeopt.decks.report.charts import plan_charts
from bridgeopt.decks.report.findings import DECK_ONLY, Findings, outlook_years, threshold_words
from bridgeopt.decks.report.reasons import UNFUNDED, look_ahead_years
from bridgeopt.decks.report.tables import PlanTables
from bridgeopt.decks.results import LIKELY_FROM, PlanResults
from bridgeopt.reports.page.document import write_page
from bridgeopt.reports.page.explorer import explorer, held_assets
from bridgeopt.reports.units import Units

_DECK = ["id", "state", "name", "group", "area_m2", "rating", "beta", "condition", "age_years"]
_DECK += ["expected_cost", "latitude", "longitude"]


def write_report(
    plan: PlanResults, tables: PlanTables, findings: Findings, units: Units, path: Path
) -> None:
    inventory, year = plan.inventory, "calendar_year" if plan.start_year else "year"
    work = tables.work.select(year, "action", "status", "cost", "total_cost", "reason")
    tags = {
        "Synthetic data": inventory.source.synthetic,
        "Placeholder costs": plan.config.has_placeholder_costs(rated=inventory.rated),
    }
    write_page(
        path,
        __package__,
        "plan.html.j2",
        title="Bridge deck plan",
        subject=findings.subject,
        tags=[tag for tag, applies in tags.items() if applies],
        plan=plan,
        programme=plan.programme,
        findings=findings,
        by_action=units.convert(findings.by_action),
        unfunded=tables.work.filter(pl.col("status") == UNFUNDED),
        notes=tables.notes,
        charts=plan_charts(plan),
        deck_only=DECK_ONLY,
        threshold_words=threshold_words(plan),
        outlook_years=outlook_years(plan),
        look_ahead_years=look_ahead_years(plan),
        likely_from=LIKELY_FROM,
        noun="deck",
        full_list="bridges.csv",
        explorer=explorer(
            "deck",
            tables.bridges.select(_DECK),
            held_assets(tables.most_pressing),
            [work.with_columns(asset=plan.work.deck)],
            units,
            start_year=plan.start_year,
        ),
    )
