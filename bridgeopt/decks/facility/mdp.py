"""The Markov decision process of one deck (section 4.2), and its solution."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from bridgeopt._kernels.decks import value_iteration
from bridgeopt.common.arrays import Floats
from bridgeopt.common.errors import check_number, require
from bridgeopt.decks.facility.export import SparseMDP, export_mdp
from bridgeopt.decks.facility.extremes import NO_OVERRIDES, years_to_remember
from bridgeopt.decks.facility.grid import ROUNDING, Grid
from bridgeopt.decks.facility.policy import Policy
from bridgeopt.decks.facility.states import StateSpace
from bridgeopt.decks.facility.transitions import (
    Singles,
    Transitions,
    fast_transitions,
    new_deck_below,
)
from bridgeopt.decks.facility.unit_costs import UnitCosts, bins_in_range
from bridgeopt.model.deck.deck import Deck
from bridgeopt.model.deck.deterioration import LinearDecline
from bridgeopt.model.deck.distributions import TAIL
from bridgeopt.model.plan_options import check_state_model
from bridgeopt.model.ratings import RatingScale

_ORIGIN_YEARS = 40  # the 4d model remembers at least this long: years and origin reveal the rate


@dataclass(frozen=True, eq=False, repr=False)
class FacilityMDP:
    """A `deck` as a Markov decision process, with its state `space` and its `transitions`.

    Get one from `build_mdp`. It serves every threshold.
    """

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
        return UnitCosts.of(self.deck, self.space.grid)

    @cached_property
    def highest_threshold(self) -> float:
        """Beyond this, most new decks would have to be replaced again at once."""
        first_year = self.transitions.extremes.drop[:, 0].max()
        return float(self.deck.deterioration.initial_beta.quantile(0.5) - first_year)

    def scratch(self, threads: int = 1) -> Singles:
        """Room for the kernels, a row for each of `threads`, aligned for vector instructions."""
        size = -(-value_iteration.scratch_size(self) // 16) * 16
        room = np.empty(threads * size + 16, np.float32)
        first = -room.ctypes.data % 64 // 4
        return room[first : first + threads * size].reshape(threads, size)

    def safe_bins(self, thresholds: Floats) -> tuple[NDArray[np.int16], NDArray[np.int16]]:
        """The lowest bins in which waiting, and each action, keeps β at the `thresholds`."""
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

    def to_sparse(self, threshold: float) -> SparseMDP:
        """The problem at this `threshold` as SciPy sparse matrices, for other solvers."""
        check_threshold(threshold, self.space.grid, self.highest_threshold)
        return export_mdp(self.deck, self.space, self.transitions, float(threshold))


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
