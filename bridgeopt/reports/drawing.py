"""A curve as a PNG file. Importing Matplotlib would take longer than many a plan does."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from bridgeopt.reports.charts import INK

Point = tuple[float, float]
Anchor = Literal["start", "middle", "end"]
Ticks = Sequence[tuple[float, str]]

MUTED, GRID = "#55616E", "#E1E5EA"
TEXT_SIZE = 13
_LETTER_WIDTH = 0.6 * TEXT_SIZE


@dataclass(frozen=True)
class Line:
    points: list[Point]
    colour: str
    width: float = 2


@dataclass(frozen=True)
class Dot:
    centre: Point
    colour: str
    radius: float = 3.5


@dataclass(frozen=True)
class Label:
    """`at` is level with the middle of the text."""

    at: Point
    text: str
    anchor: Anchor = "middle"
    colour: str = MUTED
    size: float = TEXT_SIZE


Shape = Line | Dot | Label


@dataclass
class Drawing:
    """Shapes in pixels from the top left, painted in order."""

    width: int
    height: int
    shapes: list[Shape] = field(default_factory=list)

    def save_png(self, path: Path) -> None:
        """Drawn at three times the size and halved, which smooths the edges."""
        from PIL import Image, ImageDraw, ImageFont

        zoom = 3
        image = Image.new("RGB", (self.width * zoom, self.height * zoom), "white")
        pen = ImageDraw.Draw(image)
        face = _font_file()
        for shape in self.shapes:
            if isinstance(shape, Label):
                size = shape.size * zoom * 0.92  # this face is wider than a browser's
                font = ImageFont.truetype(face, size) if face else ImageFont.load_default(size)
                anchor = {"start": "lm", "middle": "mm", "end": "rm"}[shape.anchor]
                at = (shape.at[0] * zoom, shape.at[1] * zoom)
                pen.text(at, shape.text, shape.colour, font, anchor)
            elif isinstance(shape, Dot):
                pen.circle([zoom * v for v in shape.centre], shape.radius * zoom, shape.colour)
            else:
                points = [(x * zoom, y * zoom) for x, y in shape.points]
                pen.line(points, shape.colour, round(shape.width * zoom), "curve")
        image.reduce(2).save(path, "PNG", compress_level=2)


def _font_file() -> Path | None:
    """The face of our other plots, found without importing Matplotlib."""
    package = find_spec("matplotlib")
    if package is None or package.origin is None:
        return None
    file = Path(package.origin).parent / "mpl-data" / "fonts" / "ttf" / "DejaVuSans.ttf"
    return file if file.is_file() else None


def round_ticks(
    low: float, high: float, label: Callable[[float], str], *, least_step: float, count: int = 5
) -> Ticks:
    """Up to about `count` steps of 1, 2 or 5 times a power of ten, which cover low to high."""
    rough = max((high - low) / count, least_step)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(size * power for size in (1, 2, 5, 10) if size * power >= rough * (1 - 1e-9))
    first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
    return [(k * step, label(k * step)) for k in range(first, max(last, first + 1) + 1)]


class Axes:
    """A grid with labelled ticks, on which data are drawn. The ticks set the ranges."""

    def __init__(
        self,
        drawing: Drawing,
        x_ticks: Ticks,
        y_ticks: Ticks,
        *,
        x_title: str,
        y_title: str = "",
        top: float = 0,
        bottom: float = 0,
    ) -> None:
        self.shapes = drawing.shapes
        left = 12 + _LETTER_WIDTH * max(len(text) for _, text in y_ticks)
        right, base = drawing.width - 24, drawing.height - bottom - 44
        self._x = ((x_ticks[0][0], x_ticks[-1][0]), (left, right))
        self._y = ((y_ticks[0][0], y_ticks[-1][0]), (base, top + (34 if y_title else 12)))
        for value, text in y_ticks:
            y = float(np.interp(value, *self._y))
            self.shapes += [
                Line([(left, y), (right, y)], GRID, 1),
                Label((left - 7, y), text, "end"),
            ]
        for value, text in x_ticks:
            x = float(np.interp(value, *self._x))
            self.shapes += [Line([(x, base), (x, base + 4)], MUTED, 1), Label((x, base + 15), text)]
        self.shapes += [
            Line([(left, base), (right, base)], MUTED, 1),
            Label(((left + right) / 2, base + 34), x_title),
        ]
        if y_title:
            self.shapes.append(Label((4, top + 11), y_title, "start"))

    def _points(self, x: ArrayLike, y: ArrayLike) -> list[Point]:
        across = np.interp(np.asarray(x, float), *self._x)
        down = np.interp(np.asarray(y, float), *self._y)
        return list(zip(across.tolist(), down.tolist(), strict=True))

    def line(self, x: ArrayLike, y: ArrayLike, colour: str) -> None:
        self.shapes.append(Line(self._points(x, y), colour, 2.2))

    def dots(self, x: ArrayLike, y: ArrayLike, colour: str) -> None:
        self.shapes += [Dot(point, colour) for point in self._points(x, y)]

    def mark(self, x: float, y: float, text: str, colour: str) -> None:
        """A large dot, named on the side that a rising curve leaves free."""
        across, down = point = self._points([x], [y])[0]
        has_room = across + 12 + _LETTER_WIDTH * len(text) < self._x[1][1] + 24
        is_below = has_room and down + 22 < self._y[1][0]
        at = (across + (9 if has_room else -9), down + (14 if is_below else -14))
        self.shapes += [
            Dot(point, "#FFFFFF", 8),
            Dot(point, colour, 6),
            Label(at, text, "start" if has_room else "end", INK),
        ]
