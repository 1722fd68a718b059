"""The top of a concave function within a box, by a proximal bundle method.

Each evaluation gives a plane that lies above the function. The next point maximizes the lowest of
the planes, less a quadratic distance from the best point (Kiwiel, "Proximity control in bundle
methods for convex nondifferentiable minimization", Mathematical Programming 46, 1990).
"""

from collections.abc import Callable
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from bridgeopt.common.arrays import Floats

_MOST_PLANES = 60
_GRID = 2.0**-16  # points lie on it, so that a processor's rounding cannot lead elsewhere


class Plane(Protocol):
    @property
    def point(self) -> Floats: ...
    @property
    def height(self) -> float: ...
    @property
    def slope(self) -> Floats: ...


P = TypeVar("P", bound=Plane)


class Box(NamedTuple):
    """0 ≤ point ≤ highest, and walls @ point ≥ 0.

    A step `directions` @ z has distance |z| at 0. Further out, steps are longer in proportion.
    """

    highest: Floats
    walls: Floats
    directions: Floats


class Climb(Generic[P]):
    """A search in progress. `reach` weighs the planes against the distance, and adapts.

    `promised` is what the planes last promised to gain: infinite before the first step, and if the
    step could not be found. `mix` weighs the planes so that their slopes nearly cancel at the top.
    """

    def __init__(self, evaluate: Callable[[Floats], P], box: Box, start: P, reach: float) -> None:
        self.best, self.reach = start, reach
        self._evaluate, self._box, self._planes = evaluate, box, [start]
        self.steps, self.promised = 0, np.inf
        self.mix: list[tuple[float, P]] = [(1.0, start)]

    def advance(self, least_gain: float) -> bool:
        """Try one more point, unless the planes promise less than `least_gain` there."""
        best, planes = self.best, self._planes
        slopes = np.array([plane.slope for plane in planes])
        offsets = best.point - np.array([plane.point for plane in planes])
        above = [plane.height - best.height for plane in planes] + (slopes * offsets).sum(axis=1)
        above = np.maximum(above, 0)
        found = _step(above, slopes, best.point, self._box, self.reach)
        if found is None:
            self.promised = np.inf
            return False
        step, weights = found
        self.mix = [(w, plane) for w, plane in zip(weights.tolist(), planes, strict=True) if w]
        promised = (above + slopes @ step).min()
        self.promised = max(promised, 0) / min(self.reach, 1)
        if self.promised <= least_gain:
            return False
        self.steps += 1
        point = np.round((best.point + step) / _GRID) * _GRID
        tried = self._evaluate(np.clip(point, 0, self._box.highest))
        achieved = (tried.height - best.height) / promised
        if achieved > 0:
            self.best = tried
        self.reach *= 2.0 if achieved > 0.5 else 1.0 if achieved > -1 else 0.85
        if len(planes) == _MOST_PLANES:
            del planes[int(np.argmax(above + slopes @ step))]
        planes.append(tried)
        return True


def _step(
    above: Floats, slopes: Floats, point: Floats, box: Box, reach: float
) -> tuple[Floats, Floats] | None:
    """The step d that maximizes h − distance(d)² / (2 · reach), where h ≤ above + slopes · d.

    Adding a slight curvature, −h² / (2 · far), completes the square in h. What is left is to find
    the shortest vector that meets linear inequalities, and that is the residual of a non-negative
    least-squares problem (Lawson and Hanson, Solving Least Squares Problems, 1974, chapter 23).
    Also gives each plane's weight, or None if that problem stalls.
    """
    from scipy.optimize import nnls

    directions = np.sqrt(reach * (1 + point))[:, None] * box.directions
    slopes = slopes @ directions
    far = 4 * max(np.abs(slopes[np.argmin(above)]).sum() ** 2, 1e-12)
    is_capped = np.isfinite(box.highest)
    walls = np.vstack([directions, -directions[is_capped], box.walls @ directions])
    room = np.r_[point, (box.highest - point)[is_capped], np.maximum(box.walls @ point, 0) + 1e-9]
    # Each row is one inequality: its coefficients, and then its right side.
    inequalities = np.block(
        [
            [slopes, np.full((len(above), 1), np.sqrt(far)), (far - above)[:, None]],
            [walls, np.zeros((len(room), 1)), -room[:, None]],
        ]
    )
    inequalities[:, -1] /= np.sqrt(far)
    lengths = np.linalg.norm(inequalities, axis=1, keepdims=True)
    inequalities /= lengths
    target = np.zeros(inequalities.shape[1])
    target[-1] = 1
    try:
        weights = nnls(inequalities.T, target, maxiter=30 * len(inequalities))[0]
    except RuntimeError:
        return None
    residual = inequalities.T @ weights - target
    by_plane = (weights / lengths[:, 0])[: len(above)] + 1e-300 * (above == above.min())
    step = directions @ (-residual[:-2] / residual[-1] * np.sqrt(far))
    return step, by_plane / by_plane.sum()
