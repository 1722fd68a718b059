"""The files of a fit, a forecast and a hindcast, for decks and for whole structures."""

from pathlib import Path
from typing import Any

import numpy as np

from bridgeopt.common.files import PathLike, atomic_file, atomic_folder
from bridgeopt.decks.fitting.fitting import Fit
from bridgeopt.decks.fitting.forecasting import Forecast
from bridgeopt.fitting.plots import plot_deck_fit, plot_forecast, plot_hindcast, plot_structure_fit
from bridgeopt.fitting.text import fitted_to, lent_text, model_text
from bridgeopt.model.ratings import RATINGS
from bridgeopt.reports.tables import as_frame, write_csv, write_json
from bridgeopt.structures.decline.course import CLASSES
from bridgeopt.structures.fitting.fitting import StructureFit
from bridgeopt.structures.fitting.forecasting import StructureForecast
from bridgeopt.structures.fitting.hindcast import Hindcast

_ROWS_AT_ONCE = 250_000
_MILLION = 10**6


def write_fit(fit: Fit | StructureFit, path: PathLike) -> Path:
    """Write the configuration of a `fit` to `path`, and its plot beside it. Returns the plot's
    path.
    """
    plot = Path(path).with_name(f"{Path(path).stem}_calibration.png") if Path(path).name else None
    with atomic_file(path) as scratch:
        assert plot is not None  # a path with no name is a folder, which was just refused
        scratch.write_text(model_text(fit), encoding="utf-8", errors="replace")
        if isinstance(fit, StructureFit):
            plot_structure_fit(fit, scratch.with_name(plot.name))
        else:
            plot_deck_fit(fit, scratch.with_name(plot.name))
    return plot


def write_lent_rates(fit: StructureFit, path: PathLike) -> None:
    """Write the rates of a fit made with `lend_as`, and nothing else."""
    with atomic_file(path) as scratch:
        scratch.write_text(
            lent_text(fit.model, fitted_to(fit.sample, "structures")),
            encoding="utf-8",
            errors="replace",
        )


def write_forecast(forecast: Forecast, folder: PathLike) -> None:
    """Write forecast.csv, forecast.png and summary.json, and each component's forecast_NAME.csv.

    Parameters
    ----------
    forecast
        From `forecast_ratings` or `forecast_structures`.
    folder
        It is made if need be. Either every file is written or none.
    """
    components = forecast.components if isinstance(forecast, StructureForecast) else {}
    with atomic_folder(folder, forecast.source.files) as scratch:
        _write_probabilities(forecast, scratch / "forecast.csv")
        for name, own in components.items():
            _write_probabilities(own, scratch / f"forecast_{name}.csv")
        write_json(scratch / "summary.json", forecast.summary())
        plot_forecast(forecast, scratch / "forecast.png")


def write_hindcast(hindcast: Hindcast, folder: PathLike) -> None:
    """Write hindcast.png, hindcast.csv, hindcast_structures.csv and summary.json.

    Parameters
    ----------
    hindcast : Hindcast
        As from `hindcast_structures`.
    folder : path
        It is made if need be. Either every file is written or none.
    """
    with atomic_folder(folder, (*hindcast.old.source.files, *hindcast.new.source.files)) as scratch:
        write_csv(scratch / "hindcast.csv", as_frame(hindcast_years(hindcast)))
        write_csv(scratch / "hindcast_structures.csv", as_frame(hindcast_outcomes(hindcast)))
        write_json(scratch / "summary.json", hindcast.summary())
        plot_hindcast(hindcast, scratch / "hindcast.png")


def hindcast_years(hindcast: Hindcast) -> dict[str, Any]:
    """The columns of hindcast.csv. Only the first and the last year have a real share."""
    columns: dict[str, Any] = {"year": hindcast.calendar}
    for name in CLASSES:
        mean, low, high = hindcast.share(name)
        real = np.r_[mean[0], np.full(hindcast.years - 1, np.nan), hindcast.real(name)]
        names = name, f"{name}_low", f"{name}_high", f"real_{name}"
        columns |= dict(zip(names, np.round([mean, low, high, real], 5), strict=True))
    return columns


def hindcast_outcomes(hindcast: Hindcast) -> dict[str, Any]:
    """The columns of hindcast_structures.csv."""
    old, chances = hindcast.old, hindcast.forecast.probabilities()[:, -1]
    return {
        "id": old.id,
        "area_m2": old.area_m2,
        "lowest_before": old.lowest,
        "lowest_after": [
            None if row < 0 else int(hindcast.new.lowest[row]) for row in hindcast.later
        ],
        "outcome": hindcast.outcome,
        **{f"{name}_chance": chances[:, own].sum(axis=1).round(4) for name, own in CLASSES.items()},
        "listed_action": hindcast.listed_action,
    }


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
