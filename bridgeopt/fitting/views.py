"""The views of what was read, fitted and forecast."""

from functools import partial
from typing import Any

import numpy as np
import polars as pl

from bridgeopt.decks.fitting.fitting import Fit
from bridgeopt.decks.fitting.forecasting import Forecast
from bridgeopt.fitting import plots as pictures
from bridgeopt.fitting.writing import hindcast_outcomes, hindcast_years
from bridgeopt.model.ratings import FAIR_FROM, GOOD_FROM, RATINGS
from bridgeopt.readers.inventory.inspection import Inspection
from bridgeopt.reports.charts import CONDITION_COLORS, Chart, Series
from bridgeopt.reports.shared_tables import RecordNotes
from bridgeopt.reports.style import BLUE
from bridgeopt.reports.tables import as_frame
from bridgeopt.reports.view import View, chart_plots, grid_of
from bridgeopt.reports.wording import counted, format_share, origin
from bridgeopt.structures.fitting.fitting import StructureFit
from bridgeopt.structures.fitting.hindcast import Hindcast
from bridgeopt.structures.fitting.hindcast_findings import hindcast_findings, hindcast_table


def inspection_view(inspection: Inspection) -> View:
    measures = inspection.condition
    ratings = pl.DataFrame(list(inspection.ratings.items()), ["rating", "decks"], orient="row")
    tables = {
        "condition": pl.DataFrame([{"part": part, **measures[part]} for part in measures]),
        "ratings": ratings,
        "skipped": RecordNotes.of(inspection.structure_source).table,
        "skipped_decks": RecordNotes.of(inspection.source).table,
    }
    bars = [Series("Decks", ratings["decks"].to_numpy(), BLUE, "bars")]
    chart = Chart("Decks by rating", ratings["rating"].to_numpy(), bars, "count", "year", "Rating")
    lines = [
        f"{counted(inspection.records, 'record')} give {counted(inspection.decks, 'deck')} and "
        f"{counted(inspection.structures, 'whole structure')}."
    ]
    if measures and measures["all"]["area_m2"]:
        good, poor = (format_share(measures["all"][f"{name}_share"]) for name in ("good", "poor"))
        lines.append(f"By area, {good} of the structures is good and {poor} is poor.")
    plots = chart_plots({"ratings": chart} if len(ratings) else {})
    return View(origin(inspection.source) or "An inventory", lines, tables, plots)


def _intervals(fit: Fit | StructureFit) -> pl.DataFrame:
    rows = [(name, *ends) for name, ends in fit.intervals.items()]
    schema = {"parameter": pl.String, "low": pl.Float64, "high": pl.Float64}
    return pl.DataFrame(rows, schema, orient="row")


def _backtest_plots(fit: Fit | StructureFit) -> dict[str, Any]:
    draws = {"calibration": pictures.draw_calibration, "scores": pictures.draw_scores}
    return {name: partial(draws[name], backtest=fit.backtest) for name in draws if fit.backtest}


def deck_fit_view(fit: Fit) -> View:
    title = f"The {fit.family} model, fitted to {counted(fit.sample['decks'], 'deck')}"
    return View(title, fit.notes, {"intervals": _intervals(fit)}, _backtest_plots(fit))


def structure_fit_view(fit: StructureFit) -> View:
    components = fit.decline.components
    rates = [
        {"component": name, "rating": rating, "yearly_drop": chance}
        for name, own in components.items()
        for rating, chance in own.yearly_drop.items()
    ]
    plots = {name: partial(pictures.draw_rates, fit=fit, name=name) for name in components}
    low, high = fit.intervals["pace"]
    pace = (
        f"These structures decline {fit.pace:.2f} times as fast as the rates that the fit started "
        f"from, with a 90% interval of {low:.2f} to {high:.2f}."
    )
    return View(
        f"Rates fitted to {counted(fit.sample['structures'], 'structure')}",
        [pace, *fit.notes],
        {"rates": pl.DataFrame(rates), "intervals": _intervals(fit)},
        plots | _backtest_plots(fit),
    )


def forecast_view(forecast: Forecast) -> View:
    by_area, years = forecast.area_m2 is not None, np.arange(forecast.years + 1)
    by_rating = forecast.shares(by_area=by_area)
    poor, fair, good = np.add.reduceat(by_rating, [0, FAIR_FROM, GOOD_FROM], axis=1).T
    shares, bands = {"good": good, "fair": fair, "poor": poor}, getattr(forecast, "bands", {})
    yearly = as_frame({"year": years} | {f"{name}_share": shares[name] for name in shares})
    last = forecast.probabilities()[:, -1]
    tables = {
        "yearly": yearly,
        "last_year": as_frame(
            {"id": forecast.id, "state": forecast.state}
            | {f"p{rating}": last[:, rating] for rating in range(RATINGS)}
        ),
    }
    charts = {
        name: Chart(
            f"{name.title()} share of {'area' if by_area else forecast.noun}",
            years,
            [Series(name.title(), shares[name], CONDITION_COLORS[name], band=bands.get(name))],
            "share",
            x_title="Years ahead",
        )
        for name in ("poor", "good", "fair")
    }
    title = f"A forecast of {len(forecast):,} {forecast.noun}"
    grid = grid_of(yearly[[0, -1]]) if by_area else ()
    return View(title, forecast.notes, tables, chart_plots(charts), grid)


def hindcast_view(hindcast: Hindcast) -> View:
    title, *findings = hindcast_findings(hindcast)
    headings, rows = hindcast_table(hindcast)
    tables = {"yearly": hindcast_years(hindcast), "structures": hindcast_outcomes(hindcast)}
    return View(
        title.removesuffix(":"),
        [*findings, *hindcast.notes],
        {name: as_frame(columns) for name, columns in tables.items()},
        {
            m: partial(pictures.draw_hindcast, hindcast=hindcast, measure=m)
            for m in ("poor", "good")
        },
        [headings, *rows],
    )
