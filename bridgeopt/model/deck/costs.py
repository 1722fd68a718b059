"""Unit costs that depend on a deck's condition."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bridgeopt.common.arrays import Floats
from bridgeopt.common.errors import check_number, require

_LARGEST = 1e9


@dataclass(frozen=True)
class CostCurve:
    """Dollars per m² against β: straight lines through `points`, level beyond the ends."""

    points: tuple[tuple[float, float], ...]

    def __post_init__(self) -> None:
        require(1 <= len(self.points) <= 200, "a cost curve needs 1 to 200 points")
        for point in self.points:
            require(len(point) == 2, f"a point is [beta, dollars per m²], not {point!r}")
            check_number("a point's beta", point[0])
            check_number("a cost", point[1], -_LARGEST, _LARGEST)
        points = tuple((float(beta), float(cost)) for beta, cost in self.points)
        require(all(a[0] < b[0] for a, b in pairwise(points)), "the points' betas must rise")
        object.__setattr__(self, "points", points)

    @classmethod
    def rising(cls, base: float, slope: float = 0.0, below: float = 8.5) -> "CostCurve":
        """The curve `base` × (1 + `slope` × max(`below` − β, 0)), level under β = 0."""
        check_number("base", base)
        check_number("slope", slope)
        check_number("below", below, above=0)
        return cls(((0.0, base * (1 + slope * below)), (below, base)))

    def __call__(self, beta: ArrayLike) -> Floats:
        betas, costs = zip(*self.points, strict=True)
        return np.asarray(np.interp(np.asarray(beta, dtype=np.float64), betas, costs))

    def scaled(self, factor: float) -> "CostCurve":
        """With every cost times `factor`."""
        return CostCurve(tuple((beta, cost * factor) for beta, cost in self.points))


FREE = CostCurve(((0.0, 0.0),))


def as_curve(name: str, value: Any, *, may_be_negative: bool = False) -> CostCurve:
    """A curve from a curve or from one unit cost."""
    if not isinstance(value, CostCurve):
        check_number(name, value, -_LARGEST, _LARGEST)
        value = CostCurve(((0.0, value),))
    lowest = min(cost for _, cost in value.points)
    require(may_be_negative or lowest >= 0, f"{name} cannot be negative, but reaches {lowest:g}")
    return value
