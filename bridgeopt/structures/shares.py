"""The good and poor shares by year, as charts and as a summary of any yearly table."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from bridgeopt.model.plan_options import PLANNED_YEARS
from bridgeopt.reports.charts import (
    CONDITION_COLORS,
    INK,
    Chart,
    Series,
    banded_line,
    budget_line,
)
from bridgeopt.reports.style import BLUE
from bridgeopt.reports.view import View, chart_plots, grid_of

if TYPE_CHECKING:
    import polars as pl


SHARES = ("good", "poor", "nhs_good", "nhs_poor")
MEASURES = ("good", "poor")


def share_charts(shares: Mapping[str, np.ndarray], start_year: int) -> list[Chart]:
    """Good and poor, for all structures and for the NHS. `shares` are named as in `Outlook`."""

    def chart(measure: str) -> Chart:
        share, nhs = shares[measure], shares[f"nhs_{measure}"][0]
        series = [banded_line("All structures", share, CONDITION_COLORS[measure])]
        if not np.isnan(nhs).all():
            series.append(Series("National Highway System (NHS)", nhs, INK, dashes=(5, 3)))
        years = start_year + np.arange(share.shape[1])
        return Chart(f"{measure.title()} share of area", years, series, "share")

    return [chart(measure) for measure in MEASURES]


def yearly_view(
    title: str, lines: list[str], tables: Mapping[str, "pl.DataFrame"], year: str
) -> View:
    """For a result that is known by its yearly table."""
    import polars as pl

    yearly = tables["yearly"]

    def band(column: str) -> np.ndarray:
        return yearly.select(pl.col(f"^{column}(_p05|_p95)?$")).to_numpy().T.astype(float)

    years = yearly[year].to_numpy()
    good, poor = share_charts({n: band(f"{n}_share") for n in SHARES}, years[0])
    money = [banded_line("Spending", band("spending"), BLUE), budget_line(band("budget")[0])]
    charts = {"poor": poor, "good": good, "spending": Chart("Spending", years, money, "money")}
    marks = sorted({0, min(PLANNED_YEARS, len(years) - 1), len(years) - 1})
    grid = grid_of(yearly[marks].select(year, "good_share", "poor_share"))
    return View(title, lines, tables, chart_plots(charts), grid)
