"""The files of `bridgeopt schedule`: a policy table, yearly costs and their plot."""

from pathlib import Path
from typing import Any

import numpy as np

from bridgeopt.common.files import PathLike, atomic_folder
from bridgeopt.common.money import format_money
from bridgeopt.decks.schedule.policies import PeriodicPolicy
from bridgeopt.decks.schedule.result import InspectionValue, ScheduleResult
from bridgeopt.reports.style import BLUE, GREEN, GREY, ORANGE, RED, new_figure
from bridgeopt.reports.tables import write_csv, write_json

_PERIODIC_COLUMNS = {
    "inspection_interval": ("inspection_interval", "first_inspection_year", "threshold"),
    "maintenance_interval": (
        "maintenance_type",
        "maintenance_interval",
        "first_maintenance_year",
        "blocked_years",
    ),
}


def write_schedule(result: ScheduleResult | InspectionValue, folder: PathLike) -> None:
    """Write summary.json, policies.csv, yearly.csv and yearly.png.

    Parameters
    ----------
    result
        From `optimize_schedules` or `value_of_inspections`. The second adds the same three tables
        and plots for its fixed schedules, prefixed `deterministic_`.
    folder
        It is made if need be. Either every file is written or none.
    """
    with atomic_folder(folder) as scratch:
        write_json(scratch / "summary.json", result.summary())
        if isinstance(result, InspectionValue):
            _write_plan(result.deterministic, scratch, "deterministic_")
            result = result.policies
        _write_plan(result, scratch, "")


def _write_plan(result: ScheduleResult, folder: Path, prefix: str) -> None:
    write_csv(folder / f"{prefix}policies.csv", policy_table(result))
    write_csv(folder / f"{prefix}yearly.csv", yearly_table(result))
    _plot_yearly(result, folder / f"{prefix}yearly.png")


def policy_table(result: ScheduleResult) -> dict[str, Any]:
    plan = result.plan
    inspections, repairs, work = np.array(result.descriptions, object).T
    table: dict[str, Any] = {
        "id": np.array(result.ids, object),
        "state": np.array(result.states, object),
        "area_m2": result.area_m2,
        "inspections": inspections,
        "repairs": repairs,
        "scheduled_work": work,
    }
    for interval, names in _PERIODIC_COLUMNS.items():
        applies = [isinstance(p, PeriodicPolicy) and getattr(p, interval) for p in plan.policies]
        for name in names:
            pairs = zip(plan.policies, applies, strict=True)
            table[name] = [getattr(policy, name) if has else None for policy, has in pairs]
    notional = "notional_" if result.is_rated else ""
    return table | {
        "expected_cost": plan.cost.round(2),
        "standard_error": plan.cost_error.round(2),
        "coefficient_of_variation": plan.coefficient_of_variation.round(6),
        "expected_replacements": plan.replacements.round(4),
        f"{notional}failure_probability": plan.failure_probability,
        f"{notional}failure_standard_error": plan.failure_error,
        "within_failure_limit": ~result.unreliable,
    }


def _years(result: ScheduleResult) -> np.ndarray:
    return result.first_year + np.arange(len(result.plan.yearly_total))


def yearly_table(result: ScheduleResult) -> dict[str, Any]:
    years = _years(result)
    return {
        "year": years,
        "expected_cost": result.plan.yearly_total.round(2),
        "standard_error": result.plan.yearly_error.round(2),
        "budget": np.full(len(years), np.nan) if result.budget is None else result.budget.round(2),
        "lower_combination_cost": result.lower.yearly_total.round(2),
        "upper_combination_cost": result.upper.yearly_total.round(2),
    }


def _plot_yearly(result: ScheduleResult, path: Path) -> None:
    years = _years(result)
    edges = np.append(years, years[-1] + 1) - 0.5
    panels = [
        ("Plan", result.plan, BLUE),
        ("Cheapest for each bridge (equation 3.6)", result.lower, ORANGE),
        ("Lowest peak for each bridge (equation 3.8)", result.upper, GREEN),
    ]
    if result.plan is result.lower:
        panels[:2] = [("Plan: cheapest for each bridge (equation 3.6)", result.plan, BLUE)]
    with new_figure(8.0, 0.6 + 2.1 * len(panels)) as figure:
        rows = figure.subplots(len(panels), sharex=True)
        for axes, (name, combination, colour) in zip(rows, panels, strict=True):
            axes.bar(years, combination.yearly_total, color=colour)
            if result.budget is not None:
                axes.stairs(result.budget, edges, baseline=None, color=RED, label="Budget")
            highest = max(axes.get_ylim()[1], 1.0)
            axes.set_ylim(0, min(highest, 3 * combination.peak_yearly_cost) or highest)
            axes.set_title(
                f"{name}: {format_money(combination.expected_cost)} in present value, "
                f"peak {format_money(combination.peak_yearly_cost)}",
                loc="left",
            )
            axes.yaxis.set_major_formatter(lambda dollars, _: format_money(dollars))
        rows[-1].set_xlabel("Year")
        rows[-1].locator_params(axis="x", integer=True)
        figure.supylabel("Expected cost in the year, not discounted", fontsize=10, color=GREY)
        if result.budget is not None:
            figure.legend(*rows[0].get_legend_handles_labels(), loc="outside lower right")
        figure.savefig(path)
