"""A forecast of ratings: its shares, its tables and its files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from bridgeopt.common.arrays import Floats, Integers, Texts
from bridgeopt.common.errors import check_whole, require
from bridgeopt.common.files import PathLike, atomic_folder
from bridgeopt.model.budget import MAX_HORIZON_YEARS
from bridgeopt.model.inventory.source import Source
from bridgeopt.model.ratings import FAIR_FROM, GOOD_FROM, RATINGS
from bridgeopt.reports.charts import CONDITION_COLORS, Chart, Series
from bridgeopt.reports.style import GREEN, ORANGE, RED, new_figure
from bridgeopt.reports.tables import as_frame, write_csv, write_json
from bridgeopt.reports.view import View, Views, chart_plots, grid_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_DECK_YEARS = 50_000_000
_ROWS_AT_ONCE = 250_000
_MILLION = 10**6


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Views):
    """Rating probabilities from now (0 years ahead) to `years` ahead.

    Attributes
    ----------
    id, state
        Each deck's, in the order of the results.
    area_m2
        Their areas, or None if the forecast was made from a history alone.
    years
        How far ahead it goes.
    source
        The account of the files that were read.
    notes
        What the reader should be told, as sentences.
    """

    id: Texts
    state: Texts
    area_m2: Floats | None
    years: int
    source: Source
    notes: tuple[str, ...]
    _table: Floats = field(repr=False)  # (cases, years + 1, ratings): like decks share a case
    _case: Integers = field(repr=False)

    noun: ClassVar[str] = "decks"
    area_key: ClassVar[str] = "deck_area_m2"
    premise: ClassVar[str] = "with no work done"

    def __len__(self) -> int:
        return len(self.id)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({len(self):,} {self.noun}, {self.years} years)"

    def probabilities(self, decks: Any = slice(None)) -> Floats:
        """(decks, years + 1, ratings), for all `decks` or for an index, slice or mask of them."""
        return self._table[self._case[decks]].copy()

    def shares(self, *, by_area: bool = False) -> Floats:
        """The expected share of decks in each rating, or `by_area`: (years + 1, ratings)."""
        require(self.area_m2 is not None or not by_area, "a history alone gives no deck areas")
        weights = np.bincount(self._case, self.area_m2 if by_area else None, len(self._table))
        return np.einsum("c,cyr->yr", weights / weights.sum(), self._table)

    def share_errors(self, ratings: slice, *, by_area: bool = False) -> Floats:
        """By year: the standard deviation that chance alone gives the share in these `ratings`.

        The share is of decks, or `by_area`.
        """
        weights = self.area_m2 if by_area and self.area_m2 is not None else np.ones(len(self))
        squares = np.bincount(self._case, (weights / weights.sum()) ** 2, len(self._table))
        chances = self._table[:, :, ratings].sum(axis=2)
        return np.sqrt(np.einsum("c,cy->y", squares, np.maximum(chances * (1 - chances), 0)))

    def summary(self) -> dict[str, Any]:
        """What `forecast --json` prints."""
        summary = {self.noun: len(self), "years": self.years, "shares": by_year(self.shares())}
        if self.area_m2 is not None:
            summary[self.area_key] = float(self.area_m2.sum())
            summary["area_shares"] = by_year(self.shares(by_area=True))
        return summary | {"skipped": self.source.skipped.counts(), "notes": list(self.notes)}

    def _bands(self) -> Mapping[str, Floats]:
        return {}

    def _by_file(self) -> dict[str, "Forecast"]:
        return {"forecast.csv": self}

    def _save_plot(self, path: Path) -> None:
        with new_figure() as figure:
            self._draw_panels([figure.subplots()], "deck area")
            figure.savefig(path)

    def _draw_panels(self, panels: Sequence["Axes"], area: str) -> None:
        """The good, fair and poor shares on the first panel, and the axes' titles on all."""
        by_area = self.area_m2 is not None
        draw_shares(panels[0], self.shares(by_area=by_area))
        panels[0].set(title=f"{len(self):,} {self.noun} {self.premise}")
        for axes in panels:
            measure = area if by_area else self.noun
            axes.set(xlabel="Years ahead", ylabel=f"Expected share of {measure} (%)")

    def _view(self) -> View:
        by_area, years = self.area_m2 is not None, np.arange(self.years + 1)
        by_rating = self.shares(by_area=by_area)
        poor, fair, good = np.add.reduceat(by_rating, [0, FAIR_FROM, GOOD_FROM], axis=1).T
        shares, bands = {"good": good, "fair": fair, "poor": poor}, self._bands()
        yearly = as_frame({"year": years} | {f"{name}_share": shares[name] for name in shares})
        last = self.probabilities()[:, -1]
        tables = {
            "yearly": yearly,
            "last_year": as_frame(
                {"id": self.id, "state": self.state}
                | {f"p{rating}": last[:, rating] for rating in range(RATINGS)}
            ),
        }
        charts = {
            name: Chart(
                f"{name.title()} share of {'area' if by_area else self.noun}",
                years,
                [Series(name.title(), shares[name], CONDITION_COLORS[name], band=bands.get(name))],
                "share",
                x_title="Years ahead",
            )
            for name in ("poor", "good", "fair")
        }
        title = f"A forecast of {len(self):,} {self.noun}"
        grid = grid_of(yearly[[0, -1]]) if by_area else ()
        return View(title, self.notes, tables, chart_plots(charts), grid)


def by_year(shares: Floats) -> list[dict[str, Any]]:
    return [
        {
            "years_ahead": year,
            "good": float(row[GOOD_FROM:].sum()),
            "fair": float(row[FAIR_FROM:GOOD_FROM].sum()),
            "poor": float(row[:FAIR_FROM].sum()),
            "mean_rating": float(row @ np.arange(RATINGS)),
            "ratings": row.tolist(),
        }
        for year, row in enumerate(shares)
    ]


def check_size(count: int, years: int, noun: str) -> None:
    check_whole("years", years, 1, MAX_HORIZON_YEARS)
    require(
        count * (years + 1) <= MAX_DECK_YEARS,
        f"{count:,} {noun}s over {years} years is more than {MAX_DECK_YEARS:,} {noun}-years. "
        "Ask for fewer years, or split the inventory.",
    )


def history_notes(latest: Integers, noun: str) -> list[str]:
    """`latest` is the year of each one's last row."""
    if not (early := int(np.sum(latest < latest.max()))):
        return []
    return [
        f"The history of {early:,} {noun}(s) ends before {latest.max()}. Years ahead count from "
        f"each {noun}'s own latest row."
    ]


def draw_shares(axes: "Axes", shares: Floats) -> None:
    poor, fair, good = 100 * np.add.reduceat(shares, [0, FAIR_FROM, GOOD_FROM], axis=1).T
    labels = ["Poor (0–4)", "Fair (5–6)", "Good (7–9)"]
    years = np.arange(len(shares))
    axes.stackplot(years, poor, fair, good, labels=labels, colors=[RED, ORANGE, GREEN], alpha=0.85)
    axes.set(xlim=(0, years[-1]), ylim=(0, 100))
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=3, columnspacing=1.0)


def write_forecast(forecast: Forecast, folder: PathLike) -> None:
    """Write forecast.csv, forecast.png and summary.json, and each component's forecast_NAME.csv.

    Parameters
    ----------
    forecast
        From `forecast_ratings` or `forecast_structures`.
    folder
        It is made if need be. Either every file is written or none.
    """
    with atomic_folder(folder, forecast.source.files) as scratch:
        for name, part in forecast._by_file().items():
            _write_probabilities(part, scratch / name)
        write_json(scratch / "summary.json", forecast.summary())
        forecast._save_plot(scratch / "forecast.png")


def _write_probabilities(forecast: Forecast, path: Path) -> None:
    """A few decks at a time, because a national forecast has millions of rows."""
    span = forecast.years + 1
    names = as_frame({"id": forecast.id, "state": forecast.state})
    has_states, step = bool((names["state"] != "").any()), _ROWS_AT_ONCE // span
    part = path.with_suffix(".part")
    with path.open("wb") as file:
        for start in range(0, len(forecast), step):
            chances = forecast.probabilities(slice(start, start + step)).reshape(-1, RATINGS)
            # Rounding the running total keeps each row's sum at exactly 1.
            chances = np.diff(np.round(np.cumsum(chances, axis=1) * _MILLION), prepend=0) / _MILLION
            deck, year = np.divmod(np.arange(len(chances)), span)
            table = names[start + deck].hstack(
                as_frame({"years_ahead": year} | {f"p{r}": chances[:, r] for r in range(RATINGS)})
            )
            order = ["id", *table.columns[2:], *(["state"] if has_states else [])]
            write_csv(part, table.select(order))
            text = part.read_bytes()
            file.write(text.partition(b"\n")[2] if start else text)
    part.unlink()
