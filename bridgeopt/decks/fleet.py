"""A population of continuous decks that can be stepped through the years under any rule."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bridgeopt._kernels.decks import fleet as kernel
from bridgeopt.common.arrays import Floats
from bridgeopt.common.errors import require
from bridgeopt.decks.sampling import Samplers

LIFE = np.dtype(
    [(name, "f8") for name in ("beta", "slow_years", "slow_rate", "rate")]
    + [("key", "u8"), ("band", "i4"), ("found_band", "i4"), ("works", "i4")],
    align=True,
)


class Fleet:
    """One deck for each key: new where `beta` is NaN, else found in that condition.

    Equal keys give equal decks, and equal successors after replacement, whatever is done to them.
    `uniforms`, (decks, slots), replaces the keys' random numbers for quasi-random estimation.
    `origin` is β just before the last maintenance, or when new, and NaN while unknown.
    """

    def __init__(
        self,
        samplers: Samplers,
        keys: NDArray[np.uint64],
        *,
        beta: ArrayLike = np.nan,
        last_action: ArrayLike = 0,
        years_since: ArrayLike = 0.0,
        variant: ArrayLike = 0,
        uniforms: Floats | None = None,
        threads: int = 1,
    ) -> None:
        self._size = len(keys)
        self._samplers, self._uniforms, self._threads = samplers, uniforms, threads
        self._replacement = len(samplers.caps)
        variants, slots, _ = samplers.parameters.shape
        require(uniforms is None or uniforms.shape == (self._size, slots), "uniforms do not fit")
        self._variant = self._indexes("variant", variant, variants - 1).astype(np.int32)
        modes = self._indexes("last_action", last_action, self._replacement - 1).astype(np.uint8)
        found, years = self._numbers(beta), self._numbers(years_since)
        require(not np.isinf(found).any() and np.isfinite(years).all(), "a start is not finite")
        self._lives = np.zeros(self._size, LIFE)
        kernel.start(
            samplers, self._variant, uniforms, keys, found, modes, years, self._lives, threads
        )
        self.origin = np.where(np.isnan(found), self.beta, np.nan)

    def _numbers(self, values: ArrayLike) -> Floats:
        return np.ascontiguousarray(np.broadcast_to(values, self._size), dtype=np.float64)

    def _indexes(self, name: str, values: ArrayLike, highest: int) -> NDArray[np.integer]:
        indexes = np.broadcast_to(values, self._size)
        in_range = indexes.min(initial=0) >= 0 and indexes.max(initial=0) <= highest
        require(in_range and indexes.dtype.kind in "iub", f"{name} must be 0 to {highest}")
        return indexes

    @property
    def beta(self) -> Floats:
        return self._lives["beta"].copy()

    def advance(self, actions: ArrayLike = 0) -> None:
        """Do these actions (0 nothing, 1…M maintenance, M + 1 replacement) and age one year."""
        chosen = self._indexes("actions", actions, self._replacement).astype(np.uint8)
        kernel.advance(
            self._samplers,
            self._variant,
            self._uniforms,
            chosen,
            self._lives,
            self.origin,
            self._threads,
        )
