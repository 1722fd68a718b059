"""What a fit of decks and a fit of structures share: their two files, and their views."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bridgeopt.common.files import PathLike, atomic_file
from bridgeopt.fitting.backtest import Backtest, draw_calibration, draw_scores
from bridgeopt.reports.view import Views

if TYPE_CHECKING:
    import polars as pl

FEW_DROPS = 20
PROVENANCE_COMMENT = "Where the model came from. Nothing from here on changes a result."
BACKTEST_COMMENT = "fitted_minus is below 0 where this model did better, with a 95% interval."


class Fitted(Views):
    def _config_text(self) -> str:
        """The configuration in TOML, with comments, and without the settings at their defaults."""
        raise NotImplementedError

    def _save_plot(self, path: Path) -> None:
        raise NotImplementedError


def write_fit(fit: Fitted, path: PathLike) -> Path:
    """Write the configuration of a `fit` to `path`, and its plot beside it.

    Returns the plot's path.
    """
    plot = Path(path).with_name(f"{Path(path).stem}_calibration.png") if Path(path).name else None
    with atomic_file(path) as scratch:
        assert plot is not None  # a path with no name is a folder, which was just refused
        scratch.write_text(fit._config_text(), encoding="utf-8", errors="replace")
        fit._save_plot(scratch.with_name(plot.name))
    return plot


def fitted_to(sample: Mapping[str, Any], noun: str) -> str:
    years = f"{sample['first_year']} to {sample['last_year']}"
    return f"fitted by bridgeopt to {sample[noun]:,} {noun} rated from {years}"


def intervals_table(intervals: Mapping[str, tuple[float, float]]) -> "pl.DataFrame":
    import polars as pl

    rows = [(name, *ends) for name, ends in intervals.items()]
    schema = {"parameter": pl.String, "low": pl.Float64, "high": pl.Float64}
    return pl.DataFrame(rows, schema, orient="row")


def backtest_plots(backtest: Backtest | None) -> dict[str, Any]:
    draws = {"calibration": draw_calibration, "scores": draw_scores}
    return {name: partial(draw, backtest=backtest) for name, draw in draws.items() if backtest}
