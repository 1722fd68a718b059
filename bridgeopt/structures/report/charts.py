"""The charts of a program, for any one of its budgets."""

from dataclasses import replace

import numpy as np

from bridgeopt.model.structure.treatments import WORK_TYPES
from bridgeopt.reports.charts import (
    CONDITION_COLORS,
    INK,
    Chart,
    Series,
    banded_line,
    budget_line,
    distinct_line,
)
from bridgeopt.reports.style import BLUE, GREEN, GREY, ORANGE, SKY
from bridgeopt.structures.report.findings import budget_name
from bridgeopt.structures.report.management_tables import (
    by_rising_budget,
    has_growth,
    last_year,
    spending_years,
)
from bridgeopt.structures.results import ProgramResults, Scenario, TargetResult, budget_by_year
from bridgeopt.structures.shares import MEASURES, SHARES, share_charts

_WORK_COLORS = (GREEN, SKY, BLUE, ORANGE)


def _years(program: ProgramResults) -> np.ndarray:
    return program.start_year + np.arange(last_year(program.scenario) + 1)


def condition_charts(program: ProgramResults, scenario: Scenario, last: int) -> list[Chart]:
    outlook = scenario.outlook
    shares = {name: getattr(outlook, name)[:, : last + 1] for name in SHARES}
    charts = share_charts(shares, program.start_year)
    for index, measure in enumerate(MEASURES):
        more = []
        if program.as_usual is not None:
            usual = getattr(program.as_usual, measure)[: last + 1]
            more.append(Series("Work as usual", usual, GREEN, dashes=(9, 3, 2, 3)))
        if has_growth(scenario) and last == last_year(scenario):  # not on the first screen
            alone = getattr(outlook, f"today_{measure}")[0, : last + 1]
            more.append(Series("Today's structures alone", alone, GREY, dashes=(2, 3)))
        charts[index] = replace(charts[index], series=[*charts[index].series, *more])
    return charts


def target_charts(program: ProgramResults, scenario: Scenario) -> list[Chart]:
    def chart(result: TargetResult) -> Chart:
        measure, years = result.target.measure, np.arange(result.shares.shape[1])
        line = np.where(years >= result.first_year, result.target.share, np.nan)
        series = [
            banded_line("Forecast", result.shares, CONDITION_COLORS[measure]),
            Series("Target", line, INK, dashes=(2, 3)),
        ]
        return Chart(result.label, years + program.start_year, series, "share")

    return [chart(result) for result in scenario.targets]


def money_charts(program: ProgramResults, scenario: Scenario) -> list[Chart]:
    outlook, count = scenario.outlook, spending_years(scenario)
    spent = outlook.spending_by_fund[:count].sum(axis=1).T
    bars = [
        Series(name.title(), values, color, "bars")
        for name, values, color in zip(WORK_TYPES, spent, _WORK_COLORS, strict=True)
        if values.any()
    ]
    budget = budget_line(budget_by_year(scenario)[:, :count].sum(axis=0))
    value = [Series("Asset value", outlook.asset_value, BLUE)]
    return [
        Chart("Spending by work type", _years(program)[:count], [*bars, budget], "money"),
        Chart("Asset value", _years(program), value, "money"),
    ]


def risk_chart(program: ProgramResults, scenario: Scenario) -> Chart:
    costs, names = scenario.outlook.need_cost.T, program.needs.names
    lines = [distinct_line(k, names[k], cost) for k, cost in enumerate(costs) if cost.any()]
    return Chart("The yearly cost of the needs that are left", _years(program), lines, "money")


def budget_charts(program: ProgramResults) -> list[Chart]:
    def chart(measure: str) -> Chart:
        lines = [
            distinct_line(
                0 if one is program.scenario else index,
                budget_name(one),
                getattr(one.outlook, measure)[0],
            )
            for index, one in enumerate(by_rising_budget(program), start=1)
        ]
        return Chart(f"{measure.title()} share by budget", _years(program), lines, "share")

    return [chart(measure) for measure in MEASURES]


def price_chart(program: ProgramResults) -> Chart:
    prices = program.shadow_prices[:, : last_year(program.scenario) + 1]
    lines = [distinct_line(k, fund, prices[k]) for k, fund in enumerate(program.funds)]
    title = "Shadow prices: the net gain from one more dollar"
    return Chart(title, _years(program)[: prices.shape[1]], lines, "price")


def named_charts(program: ProgramResults) -> dict[str, Chart]:
    """The report's charts for the planned budget. Those that do not apply are left out."""
    scenario = program.scenario
    good, poor = condition_charts(program, scenario, last_year(scenario))
    spending, asset_value = money_charts(program, scenario)
    charts = {"poor": poor, "good": good, "spending": spending, "asset_value": asset_value}
    charts |= {
        f"target_{k}": one for k, one in enumerate(target_charts(program, scenario), start=1)
    }
    if program.others:
        charts["good_by_budget"], charts["poor_by_budget"] = budget_charts(program)
    if scenario.outlook.need_cost.any():
        charts["risk"] = risk_chart(program, scenario)
    return charts | {"prices": price_chart(program)}
