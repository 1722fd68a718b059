"""A plan's tables and plots by name, and its summary in a notebook."""

from bridgeopt.decks.report.charts import plan_charts
from bridgeopt.decks.report.findings import findings_of
from bridgeopt.decks.report.tables import plan_tables
from bridgeopt.decks.results import PlanResults
from bridgeopt.reports.shared_tables import work_done_table
from bridgeopt.reports.units import METRIC
from bridgeopt.reports.view import View, chart_plots

_PLAN_CHARTS = {
    "spending": ("spending", "treated_area"),
    "conditions": ("good", "fair", "poor"),
    "frontier": ("frontier",),
    "outcomes": ("poor_by_budget", "rating_by_budget"),
    "rules": ("poor_by_rule", "good_by_rule"),
    "prices": ("prices",),
}


def plan_view(plan: PlanResults) -> View:
    tables, charts = plan_tables(plan), plan_charts(plan)
    findings = findings_of(plan, tables, METRIC)
    frames = {"work_plan": tables.work, "bridges": tables.bridges, "yearly": tables.yearly}
    frames |= {"frontier": tables.frontier, "work_done": work_done_table(plan.work_done)}
    frames |= {"skipped": tables.notes.table, "rules": findings.rules}
    by_name = {
        name: chart
        for place, names in _PLAN_CHARTS.items()
        for name, chart in zip(names, charts.get(place, ()), strict=False)
    }
    lines = [findings.headline, *(f"Note: {warning}" for warning in plan.warnings)]
    return View(findings.subject, lines, frames, chart_plots(by_name))
