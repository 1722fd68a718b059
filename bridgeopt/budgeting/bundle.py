"""The top of a concave function within a box, by a proximal bundle method.

Each evaluation gives a plane that lies above the function. The next point maximizes the lowest of
the planes, less a quadratic distance from the best point (Kiwiel, "Proximity control in bundle
methods for convex nondifferentiable minimization", Mathematical Programming 46, 1990).
"""

from collections.abc import Callable
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from bridgeopt.model.distributions import Floats

_MOST_PLANES = 60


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
    """A search in progress. `reach` weighs the planes against the distance, and adapts."""

    def __init__(self, evaluate: Callable[[Floats], P], box: Box, start: P, reach: float) -> None:
        self.best, self.reach = start, reach
        self._evaluate, self._box, self._planes = evaluate, box, [start]

    def advance(self, least_gain: float) -> bool:
        """Try one more point, unless the planes promise less than `least_gain` there."""
        best, planes = self.best, self._planes
        slopes = np.array([plane.slope for plane in planes])
        offsets = best.point - np.array([plane.point for plane in planes])
        above = [plane.height - best.height for plane in planes] + (slopes * offsets).sum(axis=1)
        above = np.maximum(above, 0)
        step = _step(above, slopes, best.point, self._box, self.reach)
        promised = (above + slopes @ step).min()
        if promised <= least_gain * min(self.reach, 1):
            return False
        tried = self._evaluate(np.clip(best.point + step, 0, self._box.highest))
        achieved = (tried.height - best.height) / promised
        if achieved > 0:
            self.best = tried
        self.reach *= 2.0 if achieved > 0.5 else 1.0 if achieved > -1 else 0.85
        if len(planes) == _MOST_PLANES:
            del planes[int(np.argmax(above + slopes @ step))]
        planes.append(tried)
        return True


def _step(above: Floats, slopes: Floats, point: Floats, box: Box, reach: float) -> Floats:
    """The step d that maximizes h − distance(d)² / (2 · reach), where h ≤ above + slopes · d.

    Adding a slight curvature, −h² / (2 · far), completes the square in h. What is left is to find
    the shortest vector that meets linear inequalities, and that is the residual of a non-negative
    least-squares problem (Lawson and Hanson, Solving Least Squares Problems, 1974, chapter 23).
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
    inequalities /= np.linalg.norm(inequalities, axis=1, keepdims=True)
    target = np.zeros(inequalities.shape[1])
    target[-1] = 1
    try:
        weights = nnls(inequalities.T, target, maxiter=30 * len(inequalities))[0]
    except RuntimeError:  # it stalled: the best point so far stands
        return np.zeros(len(point))
    residual = inequalities.T @ weights - target
    return directions @ (-residual[:-2] / residual[-1] * np.sqrt(far))
