"""What every result offers in a notebook: named tables, plots and a short summary."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from bridgeopt.common.errors import require, suggestion
from bridgeopt.common.money import format_money
from bridgeopt.reports.charts import Chart

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.axes import Axes

Plots = Mapping[str, Callable[["Axes"], Any]]

_MOST_DOTS = 20
_TICKS: dict[str, Callable[[float], str]] = {
    "money": format_money,
    "share": lambda share: f"{100 * share:.4g}%",
    "chance": "{:.0%}".format,
    "price": "${:.2f}".format,
}


@dataclass(frozen=True)
class View:
    """`lines` are the summary's sentences, and `grid` its small table: headings, then rows."""

    title: str
    lines: Sequence[str]
    tables: Mapping[str, "pl.DataFrame"]
    plots: Plots = field(default_factory=dict)
    grid: Sequence[Sequence[str]] = ()

    def table(self, name: str | None) -> "pl.DataFrame":
        return _named("table", self.tables, name)

    def plot(self, name: str | None, axes: "Axes | None") -> "Axes":
        import matplotlib

        draw = _named("plot", self.plots, name)
        if axes is None:
            from matplotlib import pyplot

            axes = pyplot.subplots(layout="constrained")[1]
        with matplotlib.rc_context({"text.parse_math": False}):  # dollar signs, and users' text
            draw(axes)
        return axes

    def html(self) -> str:
        def row(cells: Iterable[str], tag: str) -> str:
            return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

        def names(call: str, named: Mapping[str, Any]) -> str:
            return f"<code>{call}</code> takes {escape(', '.join(named))}. " * bool(named)

        rows = "".join(row(cells, "td" if at else "th") for at, cells in enumerate(self.grid))
        # The classes keep a notebook from reading the text between two dollar signs as a formula.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(self.title)}</b></p>'
            + "".join(f"<p>{escape(line)}</p>" for line in self.lines)
            + f"<table>{rows}</table>" * bool(rows)
            + f"<p><small>{names('table', self.tables)}{names('plot', self.plots)}</small></p>"
            + "</div>"
        )


def _named(kind: str, known: Mapping[str, Any], name: str | None) -> Any:
    require(known, f"this result has no {kind}s")
    if name is None:
        return next(iter(known.values()))
    advice = suggestion(str(name), known)
    listing = f" The {kind}s are: {', '.join(known)}." * advice.startswith("Did")
    require(name in known, f"there is no {kind} '{name}'. {advice}{listing}")
    return known[name]


def grid_of(table: "pl.DataFrame") -> list[list[str]]:
    """One of the report's small tables, in its words."""
    from bridgeopt.reports.columns import shown

    headings, rows = shown(table)
    return [[cell.text for cell in row] for row in (headings, *rows)]


def chart_plots(charts: Mapping[str, Chart]) -> Plots:
    return {name: partial(draw_chart, chart) for name, chart in charts.items()}


def draw_chart(chart: Chart, axes: "Axes") -> None:
    stacked: Any = 0.0
    for series in chart.series:
        x = np.asarray(chart.x if series.x is None else series.x, float)
        y = np.asarray(series.values, float)
        look: dict[str, Any] = {"color": series.color, "label": series.name}
        if series.kind == "bars":
            axes.bar(x, y, bottom=stacked, **look)
            stacked = stacked + y
        elif series.kind == "mark":
            axes.plot(x, y, "o", markersize=8, **look)
        else:
            dashes = [dash / 1.8 for dash in series.dashes]
            look["linestyle"] = (0, dashes) if dashes else "-"
            look["drawstyle"] = "steps-mid" if series.kind == "steps" else "default"
            is_dotted = len(x) <= (1 if chart.x_format == "year" else _MOST_DOTS)
            axes.plot(x, y, marker="." * is_dotted, **look)
        if series.band is not None:
            low, high = np.asarray(series.band, float)
            axes.fill_between(x, low, high, color=series.color, alpha=0.2, linewidth=0)
    _label(chart, axes)


def _label(chart: Chart, axes: "Axes") -> None:
    for axis, name in ((axes.xaxis, chart.x_format), (axes.yaxis, chart.y_format)):
        if name in _TICKS:
            axis.set_major_formatter(partial(_tick, name))
    if chart.x_format in ("year", "money"):
        axes.locator_params(axis="x", integer=True, nbins=4 if chart.x_format == "money" else 7)
    has_legend, has_bars = len(chart.series) > 1, any(one.kind == "bars" for one in chart.series)
    if not chart.is_zoomed:
        room = 1.35 if has_legend and has_bars else 1.0  # bars leave the legend no other place
        low, high = min(axes.dataLim.y0, 0.0), room * axes.dataLim.y1
        axes.update_datalim([(axes.dataLim.x0, low), (axes.dataLim.x0, high)])
        axes.autoscale_view()
        axes.set_ylim(bottom=low, auto=None)
    x_title = chart.x_title or "Year" * (chart.x_format == "year")
    axes.set(title=chart.title, xlabel=x_title, ylabel=chart.y_title)
    if has_legend:
        place: Any = "upper left" if has_bars else "best"
        axes.legend(frameon=False, fontsize="small", loc=place, ncols=1 + has_bars)


def _tick(name: str, value: float, position: int) -> str:
    return _TICKS[name](value)


class Views:
    """The part of a result that shows it. The result supplies `_view`."""

    @property
    def table_names(self) -> tuple[str, ...]:
        """The names that `table` takes."""
        return tuple(self._view().tables)

    @property
    def plot_names(self) -> tuple[str, ...]:
        """The names that `plot` takes."""
        return tuple(self._view().plots)

    def table(self, name: str | None = None) -> "pl.DataFrame":
        """One of the result's tables, as a Polars frame.

        Parameters
        ----------
        name : str, optional
            One of `table_names`. Left out, it is the first.
        """
        return self._view().table(name)

    def plot(self, name: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw one of the result's plots, and return the Matplotlib axes that hold it.

        Parameters
        ----------
        name : str, optional
            One of `plot_names`. Left out, it is the first.
        ax : matplotlib.axes.Axes, optional
            Where to draw. Left out, pyplot makes a new figure.
        """
        return self._view().plot(name, ax)

    def _repr_html_(self) -> str:
        return self._view().html()

    def _view(self) -> View:
        raise NotImplementedError
