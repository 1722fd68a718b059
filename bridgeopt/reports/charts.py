"""What a chart shows. The page draws it with Chart.js; lines differ in dashes as well as color."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from bridgeopt.reports.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY

INK = "#1C2733"
CONDITION_COLORS = {"good": BLUE, "fair": ORANGE, "poor": RED}
_LINE_LOOKS = (
    (BLUE, ()),
    (PURPLE, (7, 3)),
    (GREEN, (9, 3, 2, 3)),
    (GREY, (2, 3)),
    (ORANGE, (14, 3)),
    (RED, (4, 6)),
    (SKY, (1, 2)),
)


@dataclass(frozen=True, eq=False)
class Series:
    """`band` is (2, points): the 5th and 95th percentiles. `x` replaces the chart's own."""

    name: str
    values: ArrayLike
    color: str
    kind: Literal["line", "steps", "bars", "mark"] = "line"
    dashes: tuple[int, ...] = ()
    band: ArrayLike | None = None
    x: ArrayLike | None = None


@dataclass(frozen=True, eq=False)
class Chart:
    """The formats are names in formats.js. Where `x_format` is "year", x counts whole years.

    Bars are stacked. The vertical axis starts at 0 unless `is_zoomed`.
    """

    title: str
    x: ArrayLike
    series: Sequence[Series]
    y_format: str
    x_format: str = "year"
    x_title: str = ""
    y_title: str = ""
    is_zoomed: bool = False

    def to_json(self) -> str:
        def plain(value: Any) -> Any:
            return vars(value) if isinstance(value, Series) else _numbers(value)

        return json.dumps(vars(self), default=plain, separators=(",", ":"), allow_nan=False)


def _numbers(values: ArrayLike) -> Any:
    """Six significant digits, and null for what is unknown."""
    array = np.asarray(values, float)
    if array.ndim > 1:
        return [_numbers(row) for row in array]
    return [float(f"{value:.6g}") if np.isfinite(value) else None for value in array]


def distinct_line(index: int, name: str, values: ArrayLike) -> Series:
    color, dashes = _LINE_LOOKS[index % len(_LINE_LOOKS)]
    return Series(name, values, color, dashes=dashes)


def banded_line(name: str, shares: np.ndarray, color: str) -> Series:
    """The rows of `shares` are the mean, then any 5th and 95th percentiles."""
    return Series(name, shares[0], color, band=shares[1:] if len(shares) > 1 else None)


def budget_line(budget: ArrayLike) -> Series:
    return Series("Budget", budget, INK, "steps", (6, 3))
