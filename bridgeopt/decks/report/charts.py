"""The charts of a plan of decks."""

from typing import Any

import numpy as np

from bridgeopt.decks.report.findings import outlook_years
from bridgeopt.decks.results import PlanResults, Programme
from bridgeopt.reports.charts import (
    CONDITION_COLORS,
    Chart,
    Series,
    banded_line,
    budget_line,
    distinct_line,
)
from bridgeopt.reports.style import BLUE, RED
from bridgeopt.reports.wording import THIS_PLAN, rule_name

_RATINGS = {"good": "7 to 9", "fair": "5 or 6", "poor": "4 or less"}


def plan_charts(plan: PlanResults) -> dict[str, Any]:
    """A list of charts for each place on the page."""
    charts = {
        "spending": [_spending(plan), _treated_area(plan)],
        "conditions": [_condition(plan, name) for name in _RATINGS],
    }
    programme = plan.programme
    if programme is None:
        return charts | {"frontier": [_frontier(plan)]}
    prices = programme.scenarios[0].shadow_prices[: outlook_years(plan)]
    gains = [Series("Net gain", prices, BLUE, "bars")]
    return charts | {
        "outcomes": _outcomes(programme) if len(programme.outcomes) > 1 else [],
        "rules": [_rules(plan, programme, name) for name in ("poor", "good")],
        "prices": [_by_year(plan, "Net gain from one more dollar", gains, "price")]
        * bool(prices.max() >= 0.005),
    }


def _by_year(plan: PlanResults, title: str, series: list[Series], y_format: str = "share") -> Chart:
    years = np.arange(outlook_years(plan)) + (plan.start_year or 0)
    return Chart(
        title, years, series, y_format, x_title="" if plan.start_year else "Years from now"
    )


def _spending(plan: PlanResults) -> Chart:
    years = outlook_years(plan)
    series = [banded_line("Spending", plan.outlook.spending[:, :years], BLUE)]
    if plan.programme is None:
        return _by_year(plan, "Agency spending by year", series, "money")
    series.append(budget_line(plan.programme.scenarios[0].budget[:years]))
    return _by_year(plan, "Spending against budget", series, "money")


def _treated_area(plan: PlanResults) -> Chart:
    shares = plan.outlook.treated_area_m2[: outlook_years(plan)] / plan.inventory.area_m2.sum()
    lines = [distinct_line(k, name, shares[:, k]) for k, name in enumerate(plan.action_names[1:])]
    return _by_year(plan, "Share of deck area worked on", lines)


def _condition(plan: PlanResults, condition: str) -> Chart:
    shares, name = getattr(plan.outlook, condition)[:, : outlook_years(plan)], condition.title()
    line = banded_line(name, shares, CONDITION_COLORS[condition])
    return _by_year(plan, f"{name}: rated {_RATINGS[condition]}", [line])


def _rules(plan: PlanResults, programme: Programme, condition: str) -> Chart:
    scenario = programme.scenarios[0]
    rules = {THIS_PLAN: scenario.plan} | {
        rule_name(name): rule for name, rule in scenario.baselines.items()
    }
    lines = [
        distinct_line(index, name, getattr(rule.outlook, condition)[0, : outlook_years(plan)])
        for index, (name, rule) in enumerate(rules.items())
    ]
    return _by_year(plan, f"{condition.title()} share of deck area", lines)


def _outcomes(programme: Programme) -> list[Chart]:
    scenario, budgets = programme.scenarios[0], [one.yearly_budget for one in programme.outcomes]
    money = [scenario.budget[: programme.outlook_years].mean()]

    def chart(title: str, field: str, y_format: str) -> Chart:
        series = [
            Series(title, [getattr(one, field) for one in programme.outcomes], BLUE),
            Series(THIS_PLAN, [getattr(scenario.plan, field)], RED, "mark", x=money),
        ]
        is_zoomed = y_format != "share"
        return Chart(title, budgets, series, y_format, "money", "Yearly budget", "", is_zoomed)

    return [
        chart("Poor share of deck area", "poor_share", "share"),
        chart("Average rating", "average_rating", "decimal"),
    ]


def frontier_point(plan: PlanResults) -> tuple[float, float]:
    """The cost and the threshold that mark a plan on its frontier."""
    if plan.budget is None:
        return plan.expected_cost, plan.threshold
    return min(plan.budget, plan.frontier.costs[-1]), plan.frontier.optimal_threshold(plan.budget)


def _frontier(plan: PlanResults) -> Chart:
    frontier = plan.frontier
    cost, threshold = frontier_point(plan)
    return Chart(
        "The threshold that a budget holds",
        frontier.costs,
        [
            Series("Threshold", frontier.thresholds, BLUE),
            Series(THIS_PLAN, [threshold], RED, "mark", x=[cost]),
        ],
        y_format="decimal",
        x_format="money",
        x_title=f"Cost over {len(plan.yearly_cost)} years, present value",
        y_title="Threshold β",
        is_zoomed=True,
    )
