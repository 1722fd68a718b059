"""The Markov decision process of one deck (section 4.2), and its solution."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from bridgeopt._kernels import value_iteration
from bridgeopt._parallel import thread_count
from bridgeopt.errors import InputError, require, suggestion
from bridgeopt.facility.extremes import NO_OVERRIDES, years_to_remember
from bridgeopt.facility.grid import ROUNDING, Grid
from bridgeopt.facility.paths import ModelPaths, PathGenerator, Paths, UserPaths
from bridgeopt.facility.policy import Policy
from bridgeopt.facility.states import StateSpace
from bridgeopt.facility.transitions import (
    Singles,
    Transitions,
    counted_transitions,
    fast_transitions,
    new_deck_below,
)
from bridgeopt.model.checks import check_number, check_seed, check_whole
from bridgeopt.model.deck import Deck
from bridgeopt.model.deterioration import LinearDecline
from bridgeopt.model.distributions import TAIL, Floats
from bridgeopt.model.plan_options import check_state_model
from bridgeopt.model.ratings import RatingScale
from bridgeopt.model.sampling import deck_samplers

if TYPE_CHECKING:
    from bridgeopt.facility.export import SparseMDP

Estimator = Literal["fast", "counting"]
ESTIMATORS = ("fast", "counting")
MAX_COUNTING_TRIALS = 1_000_000
_ORIGIN_YEARS = 40  # the 4d model remembers at least this long: years and origin reveal the rate


@dataclass(frozen=True, eq=False)
class UnitCosts:
    """Dollars per m² at each bin's centre, for actions 1…M + 1."""

    agency: Singles
    user: Singles
    in_range: NDArray[np.uint8]
    terminal: Singles
    discount: Singles
    fades_out: bool  # no terminal value, and no free action


@dataclass(frozen=True, eq=False, repr=False)
class FacilityMDP:
    """States, transitions and costs. One MDP serves every threshold."""

    deck: Deck
    space: StateSpace
    transitions: Transitions

    def __repr__(self) -> str:
        model, step = self.space.model, self.space.grid.step
        return f"FacilityMDP({model}, step {step:g}, {self.states:,} states)"

    @property
    def states(self) -> int:
        return self.space.rows * self.space.grid.bins

    @cached_property
    def costs(self) -> UnitCosts:
        deck, grid = self.deck, self.space.grid
        return UnitCosts(
            agency=grid.padded([action.cost(grid.centres) for action in deck.actions]),
            user=grid.padded([action.user_cost(grid.centres) for action in deck.actions]),
            in_range=grid.padded(bins_in_range(deck, grid), np.uint8),
            terminal=grid.padded(deck.terminal_value(grid.centres)),
            discount=deck.discount_factors.astype(np.float32),
            fades_out=not deck.terminal_value(grid.centres).any()
            and all(action.cost(grid.centres).min() > 1e-3 for action in deck.actions),
        )

    @cached_property
    def highest_threshold(self) -> float:
        """Beyond this, most new decks would have to be replaced again at once."""
        first_year = self.transitions.extremes.drop[:, 0].max()
        return float(self.deck.deterioration.initial_beta.quantile(0.5) - first_year)

    def scratch(self, threads: int = 1) -> Singles:
        """Room for the kernels, one row for each thread, aligned for vector instructions."""
        size = -(-value_iteration.scratch_size(self) // 16) * 16
        room = np.empty(threads * size + 16, np.float32)
        first = -room.ctypes.data % 64 // 4
        return room[first : first + threads * size].reshape(threads, size)

    def safe_bins(self, thresholds: Floats) -> tuple[NDArray[np.int16], NDArray[np.int16]]:
        """The lowest bins in which waiting, and each action, keeps β at the thresholds."""
        extremes = self.transitions.extremes
        return extremes.wait_from(self.space.grid, thresholds), extremes.act_from(thresholds)

    def solve(self, threshold: float) -> Policy:
        """The cheapest policy that never lets β fall below `threshold`.

        V_t(x) = min over safe u of c_u(x) + α Σ_y P(y | x, u) V_{t+1}(y), from V_T = the terminal
        value. An action is safe if no draw that the distributions allow ends the year below the
        threshold. Replacement is always allowed, so every value is finite.
        """
        check_threshold(threshold, self.space.grid, self.highest_threshold)
        space, years = self.space, self.deck.horizon_years
        wait_from, act_from = self.safe_bins(np.array([float(threshold)]))
        table = np.empty((years, space.rows, space.grid.width), np.uint8)
        choice = np.empty((years, len(space.menu_entry), space.grid.width), np.uint8)
        values = np.empty((space.rows, space.grid.bins), np.float32)
        value_iteration.solve_policy(
            self, wait_from[0, 0], act_from[0], self.scratch(), table, choice, values
        )
        return Policy(self.deck, float(threshold), space, table, without_floor(values))

    def to_sparse(self, threshold: float) -> "SparseMDP":
        """The same problem as SciPy sparse matrices, for other solvers."""
        from bridgeopt.facility.export import export_mdp

        check_threshold(threshold, self.space.grid, self.highest_threshold)
        return export_mdp(self, float(threshold))


def without_floor(values: Singles) -> Singles:
    """Zero where the kernel left only its guard against denormal numbers."""
    values[np.abs(values) < 1e-15] = 0
    return values


def check_threshold(threshold: float, grid: Grid, highest: float = np.inf) -> None:
    check_number("threshold", threshold, above=grid.start)
    require(
        threshold <= highest + ROUNDING,
        f"threshold {threshold:g} is unreachable: most new decks could not hold it for a year. "
        f"The highest that can be kept is {np.floor(highest * 100 + 1e-6) / 100:g}",
    )


def bins_in_range(deck: Deck, grid: Grid) -> NDArray[np.bool_]:
    """(M + 1, bins): whether a bin lies wholly in each action's range of conditions."""
    in_range = np.ones((len(deck.actions), grid.bins), bool)
    for allowed, action in zip(in_range, deck.maintenance, strict=False):
        if action.min_beta is not None:
            allowed &= grid.edges >= action.min_beta - ROUNDING
        if action.max_beta is not None:
            allowed &= grid.edges + grid.step <= action.max_beta + ROUNDING
    return in_range


def state_space(deck: Deck, model: str, grid: Grid, overrides: Floats) -> StateSpace:
    check_state_model(model)
    max_years = years_to_remember(deck, overrides).max(axis=0) * (model != "1d")
    origins: list[list[int]] = [[] for _ in max_years]
    if model == "4d":
        if isinstance(deck.deterioration, LinearDecline):
            max_years = np.maximum(max_years, min(_ORIGIN_YEARS, deck.horizon_years))
        else:
            max_years[0] = max(max_years[0], min(_ORIGIN_YEARS, deck.horizon_years))
        is_possible = np.diff(new_deck_below(deck.deterioration.initial_beta, grid)) > TAIL
        masks = [is_possible, *bins_in_range(deck, grid)[:-1]]
        origins = [mask.nonzero()[0].tolist() for mask in masks]
    return StateSpace(deck, model, grid, max_years.tolist(), origins)


def variants_mdp(deck: Deck, model: str, grid: Grid, overrides: Floats) -> FacilityMDP:
    """The fast estimate for variants of a deck; see `deck_samplers` for `overrides`."""
    if len(overrides) == 1 and np.isnan(overrides).all():
        return _fast_mdp(deck, model, grid)
    return _estimate(deck, model, grid, overrides)


@lru_cache(maxsize=32)
def _fast_mdp(deck: Deck, model: str, grid: Grid) -> FacilityMDP:
    return _estimate(deck, model, grid, NO_OVERRIDES)


def _estimate(deck: Deck, model: str, grid: Grid, overrides: Floats) -> FacilityMDP:
    space = state_space(deck, model, grid, overrides)
    return FacilityMDP(deck, space, fast_transitions(deck, space, overrides))


def choose_grid(deck: Deck, model: str, step: float, ratings: RatingScale | None) -> Grid:
    return Grid.for_deck(deck, step) if ratings is None else Grid.for_ratings(ratings, model)


def build_mdp(
    deck: Deck,
    model: str = "3d",
    step: float = 0.1,
    *,
    estimator: Estimator | None = None,
    paths: PathGenerator | None = None,
    trials: int = 10_000,
    ratings: RatingScale | None = None,
    seed: int = 0,
    jobs: int | None = None,
) -> FacilityMDP:
    """Estimate the transitions of the 1d, 3d or 4d model on bins `step` wide.

    The default estimator, "fast", integrates over the parameters and does not depend on `seed`.
    Its 4d model is checked at each threshold on fixed training decks, to be no dearer than 3d.
    "counting" is the dissertation's Monte Carlo method, with `trials` paths for each action and
    origin; `paths`, a generator of your own, implies it. With `ratings`, the bins are that
    scale's ten ratings and `step` is not used.
    """
    require(isinstance(deck, Deck), f"deck must be a Deck, not {type(deck).__name__}")
    name = estimator or ("fast" if paths is None else "counting")
    if name not in ESTIMATORS:
        raise InputError(f"unknown estimator '{name}'. {suggestion(name, ESTIMATORS)}")
    grid = choose_grid(deck, model, step, ratings)
    if name == "fast":
        require(paths is None, "a path generator needs the counting estimator")
        first = _fast_mdp(deck, model, grid)
        if model != "4d" or grid.split:
            return first
        from bridgeopt.facility.refinement import RefinedMDP

        plain = _fast_mdp(deck, "3d", grid)
        return RefinedMDP(deck, first.space, first.transitions, plain, thread_count(jobs))
    check_whole("trials", trials, 1, MAX_COUNTING_TRIALS)
    check_seed(seed)
    rng = np.random.default_rng(seed)
    space = state_space(deck, model, grid, NO_OVERRIDES)
    source: Paths
    if paths is None:
        source = ModelPaths(deck_samplers(deck), grid, trials, rng)
    else:
        source = UserPaths(paths, deck.deterioration.initial_beta.quantile, grid, trials, rng)
    transitions = counted_transitions(deck, space, NO_OVERRIDES, source, thread_count(jobs))
    return FacilityMDP(deck, space, transitions)


def solve_facility(
    deck: Deck,
    threshold: float = 4.0,
    model: str = "3d",
    step: float = 0.1,
    *,
    estimator: Estimator | None = None,
    paths: PathGenerator | None = None,
    trials: int = 10_000,
    ratings: RatingScale | None = None,
    seed: int = 0,
    jobs: int | None = None,
) -> Policy:
    """The cheapest policy that keeps β at or above `threshold`. See `build_mdp` for the rest."""
    check_number("threshold", threshold)
    return build_mdp(
        deck,
        model,
        step,
        estimator=estimator,
        paths=paths,
        trials=trials,
        ratings=ratings,
        seed=seed,
        jobs=jobs,
    ).solve(threshold)
