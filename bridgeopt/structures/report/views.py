"""The views of whole structures' results."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from bridgeopt.common.money import format_money
from bridgeopt.model.inventory.structures import ABSENT, lowest_rating
from bridgeopt.model.structure.components import COMPONENTS
from bridgeopt.reports.charts import Chart, Series, banded_line, budget_line
from bridgeopt.reports.shared_tables import band_columns, named
from bridgeopt.reports.style import BLUE
from bridgeopt.reports.tables import as_frame
from bridgeopt.reports.view import View, chart_plots, grid_of
from bridgeopt.reports.wording import counted
from bridgeopt.structures.folder import comparison as comparison_text
from bridgeopt.structures.folder.comparing import Comparison
from bridgeopt.structures.folder.loading import ProgramFiles
from bridgeopt.structures.program.parts import Parts
from bridgeopt.structures.report import charts as program_charts
from bridgeopt.structures.report import findings, parts_findings
from bridgeopt.structures.report.named_tables import named_tables
from bridgeopt.structures.report.tables import SHARES, budget_by_year
from bridgeopt.structures.results import PLANNED_YEARS, Program, Scenario
from bridgeopt.structures.solver.policy import StructurePolicy


def program_view(program: Program) -> View:
    own, tables = program.scenario, named_tables(program)
    lines = [findings.headline(program, own)]
    lines += [f"{one.question} {one.verdict}." for one in findings.answers(program, own)]
    lines += [f"Note: {warning}" for warning in program.warnings]
    return View(
        findings.subject(program.structures, findings.units_of(program.structures, None)),
        lines,
        {"work_plan": tables["work_plan"]} | tables,
        chart_plots(program_charts.named_charts(program)),
        grid_of(tables["condition"].select("calendar_year", "good_share", "poor_share")),
    )


def files_view(files: ProgramFiles) -> View:
    lines = [f"This folder lacks {'; '.join(files.lacks)}. It cannot be planned on."]
    title = f"{files.folder.name} · {counted(files.summary()['structures'], 'structure')}"
    return _yearly_view(title, lines, files._tables, "calendar_year")


def scenario_view(scenario: Scenario) -> View:
    outlook, budget = scenario.outlook, budget_by_year(scenario).sum(axis=0)
    columns: dict[str, Any] = {"year": np.arange(len(budget)), "budget": budget}
    columns |= band_columns("spending", outlook.spending)
    for name in SHARES:
        columns |= band_columns(f"{name}_share", getattr(outlook, name))
    lines = [f"{one.label}: {'met' if one.met else 'missed'}." for one in scenario.targets]
    title = f"{format_money(budget[0])} in the first year"
    return _yearly_view(title, lines, {"yearly": as_frame(columns)}, "year")


def _yearly_view(
    title: str, lines: list[str], tables: Mapping[str, pl.DataFrame], year: str
) -> View:
    """For a result that is known by its yearly table."""
    yearly = tables["yearly"]

    def band(column: str) -> np.ndarray:
        return yearly.select(pl.col(f"^{column}(_p05|_p95)?$")).to_numpy().T.astype(float)

    years = yearly[year].to_numpy()
    good, poor = program_charts.share_charts({n: band(f"{n}_share") for n in SHARES}, years[0])
    money = [banded_line("Spending", band("spending"), BLUE), budget_line(band("budget")[0])]
    charts = {"poor": poor, "good": good, "spending": Chart("Spending", years, money, "money")}
    marks = sorted({0, min(PLANNED_YEARS, len(years) - 1), len(years) - 1})
    grid = grid_of(yearly[marks].select(year, "good_share", "poor_share"))
    return View(title, lines, tables, chart_plots(charts), grid)


def parts_view(parts: Parts) -> View:
    own = {name: named_tables(program) for name, program in parts.programs.items()}
    tables = {"parts": parts_findings.parts_table(parts)}
    for table in ("work_plan", "structures", "yearly"):
        labeled = (one[table].select(pl.lit(n).alias("part"), pl.all()) for n, one in own.items())
        tables[table] = pl.concat(labeled, how="diagonal_relaxed")
    shares = {name: parts.shares(name)[None] for name in SHARES}
    good, poor = program_charts.share_charts(shares, parts_findings.first_program(parts).start_year)
    title = f"{counted(len(own), 'part')}, by {parts.by}"
    lines = [parts_findings.headline(parts)]
    return View(title, lines, tables, chart_plots({"poor": poor, "good": good}))


def comparison_view(comparison: Comparison) -> View:
    return View(
        "From {} to {}".format(*comparison.names),
        comparison_text.sentences(comparison),
        {name: getattr(comparison, name) for name in ("measures", "targets", "projects", "yearly")},
        chart_plots(comparison_text.charts(comparison)),
        comparison_text.measures_grid(comparison),
    )


def structure_policy_view(policy: StructurePolicy) -> View:
    """The states of one with no work on record."""
    ratings, names = policy.ratings, [one.name for one in policy._config.structure_treatments()]
    present = {n: own for n, own in zip(COMPONENTS, ratings.T, strict=True) if own[0] != ABSENT}
    table = as_frame(present | {"rating": lowest_rating(ratings)}).cast(pl.Int64)
    table = table.with_columns(
        action=named(["nothing", *names], policy.treatments() + 1), value_per_m2=policy.values()
    ).sort(*present)
    even = table.filter(pl.max_horizontal(*present) == pl.col("rating"))
    chart = Chart(
        "Cost to come, with every component at one rating",
        even["rating"].to_numpy(),
        [Series("Value", even["value_per_m2"].to_numpy(), BLUE)],
        "money",
        "whole",
        "Rating",
        "Present value per m²",
    )
    grid = grid_of(even.select("rating", "action").reverse())
    lines = ["With no limit on money, and every component at one rating:"]
    return View(
        "One structure's policy", lines, {"states": table}, chart_plots({"value": chart}), grid
    )
