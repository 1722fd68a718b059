"""The views of the schedules of chapter 3."""

import numpy as np
import polars as pl

from bridgeopt.common.money import format_money
from bridgeopt.decks.schedule.evaluation import Combination
from bridgeopt.decks.schedule.result import InspectionValue, ScheduleResult
from bridgeopt.decks.schedule.writing import policy_table, yearly_table
from bridgeopt.reports.charts import Chart, Series, budget_line, distinct_line
from bridgeopt.reports.style import BLUE
from bridgeopt.reports.tables import as_frame
from bridgeopt.reports.view import View, chart_plots
from bridgeopt.reports.wording import counted

_TITLE = "Expected cost in the year"


def _cost_sentence(plan: Combination) -> str:
    return (
        f"The cost is {format_money(plan.expected_cost)} in present value, and "
        f"{format_money(plan.peak_yearly_cost)} in the dearest year."
    )


def combination_view(plan: Combination) -> View:
    years = np.arange(len(plan.yearly_total))
    bridges = {
        "bridge": np.arange(len(plan.cost)),
        "expected_cost": plan.cost,
        "standard_error": plan.cost_error,
        "expected_replacements": plan.replacements,
        "failure_probability": plan.failure_probability,
        "failure_standard_error": plan.failure_error,
    }
    yearly = {
        "year": years,
        "expected_cost": plan.yearly_total,
        "standard_error": plan.yearly_error,
    }
    chart = Chart(_TITLE, years, [Series("Plan", plan.yearly_total, BLUE, "bars")], "money")
    return View(
        f"A policy for each of {counted(len(plan.cost), 'bridge')}",
        [_cost_sentence(plan)],
        {"bridges": as_frame(bridges), "yearly": as_frame(yearly)},
        chart_plots({"yearly": chart}),
    )


def schedule_view(result: ScheduleResult) -> View:
    yearly = as_frame(yearly_table(result))
    budget = [] if result.budget is None else [budget_line(result.budget)]
    plans = {"yearly": result.plan, "cheapest": result.lower, "lowest_peak": result.upper}
    charts = {
        name: Chart(
            _TITLE,
            yearly["year"].to_numpy(),
            [Series("Cost", plan.yearly_total, BLUE, "bars"), *budget],
            "money",
        )
        for name, plan in plans.items()
    }
    return View(
        f"Schedules for {counted(len(result.ids), 'bridge')}: {result.status.replace('_', ' ')}",
        [f"{_cost_sentence(result.plan)} The gap is {result.gap:.1%}.", *result.notes],
        {"policies": as_frame(policy_table(result)), "yearly": yearly},
        chart_plots(charts),
    )


def inspection_value_view(value: InspectionValue) -> View:
    results = {"policies": value.policies, "deterministic": value.deterministic}
    tables = {
        name: pl.concat(
            (
                as_frame(table(one)).with_columns(formulation=pl.lit(k))
                for k, one in results.items()
            ),
            how="diagonal_relaxed",
        )
        for name, table in (("policies", policy_table), ("yearly", yearly_table))
    }
    lines = [
        distinct_line(0, "With inspections", value.policies.plan.yearly_total),
        distinct_line(1, "Fixed schedules", value.deterministic.plan.yearly_total),
    ]
    chart = Chart(_TITLE, yearly_table(value.policies)["year"], lines, "money")
    sentences = [f"Inspections save {format_money(value.saving)} in present value."]
    if not value.is_comparable:
        sentences.append("One of the two plans misses the budget or a limit, so they are unlike.")
    return View("The value of inspections", sentences, tables, chart_plots({"yearly": chart}))
