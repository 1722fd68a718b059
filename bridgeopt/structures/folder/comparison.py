"""Two programs side by side: the result, in words, tables and charts."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import polars as pl

from bridgeopt.common.money import format_money
from bridgeopt.reports.charts import Chart, distinct_line
from bridgeopt.reports.view import View, Views, chart_plots
from bridgeopt.reports.wording import counted, format_chance, format_share, listed

FORMAT_VERSION = 1
CHANGES = ("came", "went", "moved", "repriced", "changed fund")
SIDES = ("first", "second")
OBJECTIVE = "Spending plus condition cost, present value"
OBJECTIVE_ERROR = "Its standard error"
Grid = list[list[str]]
"""Headings, then rows."""

_SHOW: dict[str, Callable[[float], str]] = {
    "share": format_share,
    "chance": format_chance,
    "dollars": format_money,
    "count": "{:,.0f}".format,
}
_CHARTS = {
    "poor": ("Poor share of area", "poor_share", "share"),
    "good": ("Good share of area", "good_share", "share"),
    "spending": ("Spending", "spending", "money"),
}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Views):
    """The result of `compare`. Its frames have columns for the `first` and the `second` program.

    Attributes
    ----------
    names
        What the two are called.
    measures
        The shares, money and risk, with the second's `difference` from the first and a `unit`:
        "share", "chance", "dollars" or "count".
    targets, yearly
        How each target fares, and the figures by year.
    projects, unchanged_projects
        Each firm project that differs, with its `change`; and the number of the rest.
    notes
        They say where the two are not alike enough to compare.
    """

    names: tuple[str, str]
    measures: pl.DataFrame
    targets: pl.DataFrame
    projects: pl.DataFrame
    yearly: pl.DataFrame
    unchanged_projects: int
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return f"Comparison({' and '.join(self.names)}: {len(self.projects):,} projects differ)"

    def summary(self) -> dict[str, Any]:
        """What `compare --json` prints."""
        counts = {change: int((self.projects["change"] == change).sum()) for change in CHANGES}
        return {
            "format_version": FORMAT_VERSION,
            "mode": "compare",
            **dict(zip(SIDES, self.names, strict=True)),
            "measures": self.measures.to_dicts(),
            "targets": self.targets.to_dicts(),
            "changes": counts | {"unchanged": self.unchanged_projects},
            "projects": self.projects.to_dicts(),
            "notes": list(self.notes),
        }

    def _view(self) -> View:
        return View(
            "From {} to {}".format(*self.names),
            sentences(self),
            {name: getattr(self, name) for name in ("measures", "targets", "projects", "yearly")},
            chart_plots(charts(self)),
            measures_grid(self),
        )


def sentences(comparison: Comparison) -> list[str]:
    return [projects_sentence(comparison), cost_sentence(comparison), *comparison.notes]


def projects_sentence(comparison: Comparison) -> str:
    parts, same = [], comparison.unchanged_projects
    for change in CHANGES:
        rows = comparison.projects.filter(change=change)
        cost = float(rows["first_cost" if change == "went" else "second_cost"].sum())
        if len(rows):
            parts.append(f"{len(rows):,} {change} ({format_money(cost)})")
    if not parts:
        return f"The firm list is the same, with {counted(same, 'project')}."
    parts = [part.replace("repriced", "changed cost") for part in parts]
    return f"Of the firm projects, {listed(parts)}; {same:,} stayed the same."


def cost_sentence(comparison: Comparison) -> str:
    rows = comparison.measures.rows_by_key("measure", named=True, unique=True)
    change, errors = rows[OBJECTIVE]["difference"], rows.get(OBJECTIVE_ERROR, {})
    opening = "Spending plus the cost of low condition"
    if abs(change) < 0.5:
        return f"{opening} is the same."
    share = f" ({abs(change) / base:.2%})" if (base := rows[OBJECTIVE]["first"]) > 0 else ""
    is_noise = abs(change) < 2 * math.hypot(*(errors.get(side) or 0 for side in SIDES))
    return (
        f"{opening} {'rises' if change > 0 else 'falls'} by {format_money(abs(change))}{share} in "
        f"present value{', which is within the error of the simulation' * is_noise}."
    )


def measures_grid(comparison: Comparison) -> Grid:
    grid = [["Measure", *comparison.names, "Difference"]]
    for row in comparison.measures.filter(pl.col("measure") != OBJECTIVE_ERROR).to_dicts():
        values = ("" if row[side] is None else _SHOW[row["unit"]](row[side]) for side in SIDES)
        grid.append([row["measure"], *values, _difference(row)])
    return grid


def _difference(row: dict[str, Any]) -> str:
    """Of shares, it is the difference between the figures as they are shown."""
    change, unit = row["difference"], row["unit"]
    if change is None:
        return ""
    if _SHOW[unit](row["first"]) == _SHOW[unit](row["second"]) and unit != "dollars":
        return "none"
    if unit in ("share", "chance"):
        digits = int(unit == "share")
        points = round(100 * row["second"], digits) - round(100 * row["first"], digits)
        return f"{points:+.{digits}f} points"
    return f"{'+' if change > 0 else '-'}{_SHOW[unit](abs(change))}" if round(change) else "none"


def targets_grid(comparison: Comparison) -> Grid:
    def verdict(row: dict[str, Any], side: str) -> str:
        if row[f"{side}_met"] is None:
            return "not set"
        worst = format_share(row[f"{side}_worst_share"])
        return f"{'met' if row[f'{side}_met'] else 'missed'}; {worst} at worst"

    rows = [[r["target"], *(verdict(r, s) for s in SIDES)] for r in comparison.targets.to_dicts()]
    return [["Target", *comparison.names], *rows]


def projects_grid(comparison: Comparison, most: int, *, is_named: bool = True) -> Grid:
    """The dearest few of each kind of change."""

    def place(row: dict[str, Any], side: str) -> str:
        year, status, cost, fund = (row[f"{side}_{n}"] for n in ("year", "status", "cost", "fund"))
        if status in (None, "unfunded"):
            return status or "not listed"
        if status == "planned":
            return f"planned for {year}"
        return f"{year}, {format_money(cost)}" + f", {fund}" * (row["change"] == "changed fund")

    shown = comparison.projects.filter(pl.int_range(pl.len()).over("change") < most)
    return [["Structure", "Work", "Change", *comparison.names]] + [
        [f"{row['id']} {row['name'] * is_named}".strip(), row["action"], row["change"]]
        + [place(row, side) for side in SIDES]
        for row in shown.to_dicts()
    ]


def charts(comparison: Comparison) -> dict[str, Chart]:
    def chart(title: str, column: str, y_format: str) -> Chart:
        lines = [
            distinct_line(index, name, comparison.yearly[f"{side}_{column}"].to_numpy())
            for index, (side, name) in enumerate(zip(SIDES, comparison.names, strict=True))
        ]
        return Chart(title, comparison.yearly["calendar_year"].to_numpy(), lines, y_format)

    return {name: chart(*settings) for name, settings in _CHARTS.items()}
