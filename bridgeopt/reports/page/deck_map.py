"""The decks by their coordinates, as SVG whose size does not grow with their number."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from bridgeopt.model.distributions import Floats
from bridgeopt.reports.drawing import INK, round_ticks, tint
from bridgeopt.reports.plan_charts import CONDITION_COLOURS

WIDTH, _TALLEST, _MARGIN = 720, 620, 26
_MOST_PROJECTS = 2000  # more would hide the conditions
_KM_PER_DEGREE = 111.2


@dataclass(frozen=True)
class Layer:
    """Marks that differ from the other layers' in size or shape as well as in colour."""

    name: str
    colour: str
    size: float
    cap: str
    path: str


@dataclass(frozen=True, eq=False)
class DeckMap:
    """`x` and `y` are each deck's pixel, or NaN. `strays` lie too far from the rest to draw."""

    height: int
    x: Floats
    y: Floats
    layers: list[Layer]
    scale_pixels: int
    scale_km: str
    unplaced: int
    strays: int


def deck_map(bridges: pl.DataFrame, has_work: np.ndarray) -> DeckMap | None:
    latitude, longitude = (bridges[name].to_numpy() for name in ("latitude", "longitude"))
    known = np.flatnonzero(~np.isnan(latitude + longitude))
    if len(known) == 0:
        return None
    north = latitude[known]
    centre = np.quantile(longitude[known], 0.5, method="lower")
    east = (longitude[known] - centre + 180) % 360 - 180  # a network may cross the date line
    is_near = _is_near(north) & _is_near(east)
    north, east = north[is_near], east[is_near]
    east = east * np.cos(np.radians(north.mean()))

    spans = np.maximum([np.ptp(east), np.ptp(north)], 0.01)
    pixels_per_degree = min((np.array([WIDTH, _TALLEST]) - 2 * _MARGIN) / spans)
    height = int(max(np.ptp(north) * pixels_per_degree + 2 * _MARGIN, 160))
    x, y = np.full((2, len(bridges)), np.nan)
    x[known[is_near]] = WIDTH / 2 + (east - (east.min() + east.max()) / 2) * pixels_per_degree
    y[known[is_near]] = height / 2 - (north - (north.min() + north.max()) / 2) * pixels_per_degree
    x, y = x.round(), y.round()

    size = 9.0 if len(north) < 200 else 5.0 if len(north) < 10_000 else 3.0
    good, fair, poor = ((bridges["condition"] == name).to_numpy() for name in CONDITION_COLOURS)
    colours = CONDITION_COLOURS
    layers = [
        Layer("Good", tint(colours["good"], 0.6), size, "round", _marks(x, y, good)),
        Layer("Fair", colours["fair"], size, "round", _marks(x, y, fair)),
        Layer("Poor", colours["poor"], size * 1.6, "square", _marks(x, y, poor)),
    ]
    if has_work.sum() <= _MOST_PROJECTS:
        layers.append(Layer("Work this year", INK, size * 0.7, "round", _marks(x, y, has_work)))
    km_per_pixel = _KM_PER_DEGREE / pixels_per_degree
    km, text = round_ticks(0, 60 * km_per_pixel, "{:,g}".format, least_step=1e-3, count=1)[1]
    return DeckMap(
        height=height + 24,
        x=x,
        y=y,
        layers=[layer for layer in layers if layer.path],
        scale_pixels=round(km / km_per_pixel),
        scale_km=text,
        unplaced=len(bridges) - len(known),
        strays=int((~is_near).sum()),
    )


def _is_near(degrees: Floats) -> np.ndarray:
    """False beyond the first wide gap among the outermost twentieth of the decks."""
    distance = np.abs(degrees - np.median(degrees))
    outer = np.sort(distance)[int(0.95 * (len(distance) - 1)) :]
    gaps = np.flatnonzero(outer[1:] > 1.5 * outer[:-1] + 0.5)
    return distance <= outer[gaps[0] if len(gaps) else -1]


def _marks(x: Floats, y: Floats, is_shown: np.ndarray) -> str:
    """A stroke for each two-pixel square with a deck. PDF would drop strokes of no length."""
    is_shown = is_shown & ~np.isnan(x)
    is_taken = np.zeros((_TALLEST // 2, WIDTH // 2), bool)
    is_taken[y[is_shown].astype(int) // 2, x[is_shown].astype(int) // 2] = True
    down, across = np.nonzero(is_taken)
    squares = pl.DataFrame({"x": 2 * across, "y": 2 * down})
    return str(squares.select(pl.format("M{} {}h.1", "x", "y").str.join()).item())
