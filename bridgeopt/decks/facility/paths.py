"""Sampled paths of β, from the deck's own model or from a user's generator (section 4.1.3)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from bridgeopt.common.arrays import Floats
from bridgeopt.common.errors import require
from bridgeopt.decks.facility.grid import Grid
from bridgeopt.decks.fleet import Fleet
from bridgeopt.decks.sampling import INITIAL_SLOT, RATE_SLOT, Samplers
from bridgeopt.model.deck.distributions import TAIL

_FEWEST_REACHING = 30

PathGenerator = Callable[[int, Floats, int, np.random.Generator], ArrayLike]
"""`paths(action, start_beta, years, rng)` returns β at years 0…`years`, one row for each start.

Action 0 is a new deck that starts at `start_beta`. Action m is maintenance type m, done in year 0
on a deck at `start_beta`. Column 0 is `start_beta` itself. Nothing else is done on the way.
"""


def quasi_random(count: int, dimensions: int) -> Floats:
    """Evenly spread points of the unit cube: a Kronecker sequence on the roots of primes."""
    limit = 20 + 8 * dimensions
    primes = [n for n in range(2, limit) if all(n % d for d in range(2, int(n**0.5) + 1))]
    points = (np.arange(count)[:, None] + 0.5) * np.sqrt(primes[:dimensions]) % 1.0
    points[:, 0] = (np.arange(count) + 0.5) / count
    return np.clip(points, TAIL, 1 - TAIL)


class ModelPaths:
    """Paths of the continuous model, as (years + 1, trials). Quasi-random without `rng`."""

    def __init__(
        self, samplers: Samplers, grid: Grid, trials: int, rng: np.random.Generator | None
    ) -> None:
        self._samplers, self._grid, self._rng = samplers, grid, rng
        self._shape = (trials, samplers.parameters.shape[1])
        self._points = quasi_random(*self._shape)
        self._lifespan: tuple[Floats, Floats] | None = None

    def _uniforms(self) -> Floats:
        if self._rng is None:
            return self._points
        return np.clip(self._rng.random(self._shape), 1e-12, None)

    def _fleet(self, uniforms: Floats, beta: ArrayLike = np.nan) -> Fleet:
        keys = np.zeros(len(uniforms), np.uint64)
        return Fleet(self._samplers, keys, beta=beta, uniforms=uniforms)

    def from_bin(self, mode: int, bin_: int, years: int) -> Floats:
        """Decks anywhere in a bin, which are new (mode 0) or are maintained there."""
        edge, step = self._grid.edges[bin_], self._grid.step
        uniforms = self._reaching(bin_) if mode and self._lifespan is not None else self._uniforms()
        depth = 1 - uniforms[:, INITIAL_SLOT]
        if self._grid.has_just_fallen(bin_):
            depth *= np.minimum(self._fall_from(edge + step, uniforms) / step, 1)
        elif mode and self._grid.split:
            # A settled deck is maintained when it is thought low in its rating. Taking it to be
            # anywhere would credit the work with a lift that it does not give.
            depth = np.sqrt(depth)
        beta = edge + step * (1 - np.maximum(depth, 1e-6))
        return _trace(self._fleet(uniforms, beta), [mode] + [0] * (years - 1))

    def _fall_from(self, beta: float, uniforms: Floats) -> Floats:
        """One year's ordinary decline from the very foot of a level, into the one below."""
        keys = np.zeros(len(uniforms), np.uint64)
        others = uniforms
        if self._samplers.band_width:  # the spell that ends here is independent of later ones
            others = np.roll(uniforms, len(uniforms) // 3, axis=0)
        fleet = Fleet(self._samplers, keys, beta=beta, years_since=1e6, uniforms=others)
        fleet.advance()
        return beta - fleet.beta

    def select_by_reach(self, years: int) -> None:
        """Maintain in each bin only the decks that, left alone, get there within `years`.

        Slow decks never need work in a low bin. Without this, every maintenance would look like a
        new chance of drawing a slow rate.
        """
        path = self.on_schedule([0] * years)
        self._lifespan = path[0], path[-1]

    def _reaching(self, bin_: int) -> Floats:
        assert self._lifespan is not None
        (first, last), edge = self._lifespan, self._grid.edges[bin_]
        reaching = np.flatnonzero((first >= edge) & (last < edge + self._grid.step))
        points = self._points.copy()
        if len(reaching) >= _FEWEST_REACHING:
            rates = np.sort(points[reaching, RATE_SLOT])
            points[:, RATE_SLOT] = rates[(points[:, RATE_SLOT] * len(rates)).astype(int)]
        return points

    def from_new(self, quantiles: tuple[float, float], bin_: int, years: int) -> Floats:
        """The new decks that start in a bin, which lies between these quantiles of β."""
        uniforms = self._uniforms().copy()
        uniforms[:, INITIAL_SLOT] = np.interp(uniforms[:, INITIAL_SLOT], (0, 1), quantiles)
        return _trace(self._fleet(uniforms), [0] * years)

    def on_schedule(self, actions: list[int]) -> Floats:
        """New decks that get `actions[t]` in year t."""
        return _trace(self._fleet(self._uniforms()), actions)


def _trace(fleet: Fleet, actions: list[int]) -> Floats:
    path = [fleet.beta]
    for action in actions:
        fleet.advance(action)
        path.append(fleet.beta)
    return np.array(path)


class UserPaths:
    """The same three kinds of path from a user's generator, and the largest fall it showed."""

    def __init__(
        self,
        generator: PathGenerator,
        initial_beta: Callable[[Floats], Floats],
        grid: Grid,
        trials: int,
        rng: np.random.Generator,
    ) -> None:
        self._generator, self._initial_beta = generator, initial_beta
        self._grid, self._trials, self._rng = grid, trials, rng
        self.largest_drop = 0.0

    def _generate(self, mode: int, start: Floats, years: int) -> Floats:
        paths = np.asarray(self._generator(mode, start.copy(), years, self._rng), dtype=np.float64)
        shape = (len(start), years + 1)
        require(paths.shape == shape, f"the path generator gave shape {paths.shape}, not {shape}")
        require(np.isfinite(paths).all(), "the path generator gave a value that is not finite")
        self.largest_drop = max(self.largest_drop, float(-np.diff(paths).min()))
        return np.ascontiguousarray(paths.T)

    def from_bin(self, mode: int, bin_: int, years: int) -> Floats:
        start = self._grid.edges[bin_] + self._grid.step * self._rng.random(self._trials)
        return self._generate(mode, start, years)

    def from_new(self, quantiles: tuple[float, float], bin_: int, years: int) -> Floats:
        start = self._initial_beta(self._rng.uniform(*quantiles, self._trials))
        return self._generate(0, start, years)

    def on_schedule(self, actions: list[int]) -> Floats:
        path = [self._initial_beta(self._rng.random(self._trials))]
        begins = [year for year, action in enumerate(actions) if action or year == 0]
        for begin, end in zip(begins, [*begins[1:], len(actions)], strict=True):
            path += list(self._generate(actions[begin], path[-1], end - begin)[1:])
        return np.array(path)


Paths = ModelPaths | UserPaths
