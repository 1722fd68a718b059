"""The files of `bridgeopt schedule`: a policy table, yearly costs and their plot."""

from pathlib import Path

import numpy as np

from bridgeopt.common.files import PathLike, atomic_folder
from bridgeopt.common.money import format_money
from bridgeopt.decks.schedule.result import (
    InspectionValue,
    ScheduleResult,
    policy_table,
    yearly_table,
)
from bridgeopt.reports.style import BLUE, GREEN, GREY, ORANGE, RED, new_figure
from bridgeopt.reports.tables import write_csv, write_json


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


def _plot_yearly(result: ScheduleResult, path: Path) -> None:
    years = yearly_table(result)["year"]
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
