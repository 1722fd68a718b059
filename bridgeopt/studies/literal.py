"""The pseudocode of sections 4.1.3 to 4.3.1 as it is printed, on dense arrays and raw counts.

Arrays are indexed by (origin, last action, years since, bin). The 3d model has one origin.
The deck has one maintenance type, whose effect lasts two years or more.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from bridgeopt.common.arrays import Floats
from bridgeopt.decks.facility.grid import Grid
from bridgeopt.decks.facility.policy import Policy
from bridgeopt.decks.facility.states import UNKNOWN, StateSpace
from bridgeopt.decks.fleet import Fleet
from bridgeopt.decks.sampling import deck_samplers
from bridgeopt.model.deck.deck import Deck
from bridgeopt.model.deck.distributions import probability_below

GRID = Grid(start=1.0, step=1.0, levels=14)
_FORBIDDEN = 1e12


@dataclass(frozen=True)
class Reading:
    """The choices that the dissertation makes or leaves open.

    `years` is how many values τ takes; the last leads to itself. `unseen` is what waiting means in
    a state whose counts are 0/0: it costs nothing ever after, or it is barred, or it leads one bin
    down, as does one added visit to any state that showed no way down. `rescue` is the action under
    the threshold, where the dissertation's costs are all infinite. `lift` says whether the year of
    a maintenance is one move, or a lift followed by the row for τ = 0.
    """

    years: int = 30
    unseen: Literal["free", "barred", "falls"] = "free"
    rescue: Literal["replacement", "maintenance"] = "replacement"
    lift: Literal["one move", "two moves"] = "one move"


@dataclass(frozen=True, eq=False)
class Counts:
    """`moves` is (origin, mode, τ, bin, next bin), and `lifts` (origin, bin after the gain)."""

    moves: Floats
    lifts: Floats


def count_moves(deck: Deck, paths: int, years: int, seed: int) -> Counts:
    """Equation 4.3's counts, from decks anywhere in each bin. Year 0 starts after the gain."""
    bins, samplers, rng = GRID.bins, deck_samplers(deck), np.random.default_rng(seed)
    moves, lifts = np.zeros((bins, 2, years, bins, bins)), np.zeros((bins, bins))
    for mode, origin in np.ndindex(2, bins):
        for first in range(0, paths, 25_000):
            size = min(paths - first, 25_000)
            start = GRID.edges[origin] + GRID.step * rng.random(size)
            fleet = Fleet(samplers, rng.bit_generator.random_raw(size), beta=start)
            fleet.advance(mode)
            beta = fleet.beta
            fleet.advance()
            if mode:  # the slow phase's second year shows its rate, and so β just after the gain
                start = 2 * beta - fleet.beta
                lifts[origin] += np.bincount(_bin(start), minlength=bins)
            before, after = _bin(start), _bin(beta)
            for year in range(years):
                cells = np.bincount(before * bins + after, minlength=bins * bins)
                moves[origin, mode, year] += cells.reshape(bins, bins)
                before, after = after, _bin(fleet.beta)
                fleet.advance()
    return Counts(moves, lifts)


def _bin(beta: Floats) -> np.ndarray:
    return np.clip((beta - GRID.start) / GRID.step, 0, GRID.bins - 1).astype(np.intp)


def _shares(counts: Floats) -> Floats:
    """A state that was never seen keeps a row of zeros."""
    return counts / np.maximum(counts.sum(axis=-1, keepdims=True), 1)


def _waiting(moves: Floats, reading: Reading) -> Floats:
    if reading.unseen != "falls":
        return _shares(moves)
    one_down = np.eye(GRID.bins)[np.maximum(np.arange(GRID.bins) - 1, 0)]
    is_doubtful = (moves * one_down).sum(axis=-1, keepdims=True) == 0
    is_doubtful[:, :, 0] = False  # the year of the work itself
    return _shares(moves + is_doubtful * one_down)


def literal_policy(
    deck: Deck, threshold: float, model: str, counts: Counts, reading: Reading
) -> Policy:
    """Equation 4.4 by backward recursion. A state under the threshold has a prohibitive cost."""
    every = np.arange(GRID.bins)
    moves = counts.moves[:, :, : reading.years]
    slot = every * (model == "4d")  # where each origin's states are
    wait = _waiting(moves if model == "4d" else moves.sum(axis=0, keepdims=True), reading)
    maintained = _shares(moves[:, 1, 0].sum(axis=1))
    if reading.lift == "two moves":
        maintained = np.einsum("ob,obn->on", _shares(counts.lifts), wait[slot, 1, 0])
    is_below = GRID.edges < threshold
    is_barred = is_below | ((reading.unseen == "barred") & ~wait.any(axis=-1))
    new = np.diff(np.r_[0, probability_below(deck.deterioration.initial_beta, GRID.edges[1:]), 1])
    # Otherwise the chance of a new deck under the threshold would forbid every replacement.
    renewed = (new * ~is_below / (new @ ~is_below))[:, None] * wait[slot, 0, 0, every]
    costs = [action.cost(GRID.centres) + action.user_cost(GRID.centres) for action in deck.actions]
    later = np.minimum(np.arange(reading.years) + 1, reading.years - 1)
    discount = 1 / (1 + deck.discount_rate)
    values = np.zeros(wait.shape[:-1])
    table = np.empty((deck.horizon_years, *values.shape), np.uint8)
    for year in reversed(range(deck.horizon_years)):
        ahead = discount * np.where(is_below, _FORBIDDEN, values)
        options = np.broadcast_arrays(
            np.einsum("omtbn,omtn->omtb", wait, ahead[:, :, later]) + _FORBIDDEN * is_barred,
            costs[0] + (maintained * ahead[slot, 1, 1]).sum(axis=1),
            costs[1] + (renewed * ahead[slot, 0, 1]).sum(),
        )
        table[year], values = np.argmin(options, axis=0), np.min(options, axis=0)
    table[..., is_below] = 1 if reading.rescue == "maintenance" else 2
    return _as_policy(deck, threshold, model, table, values)


def _as_policy(
    deck: Deck, threshold: float, model: str, table: np.ndarray, values: Floats
) -> Policy:
    """The same decisions in the library's layout, so that its simulator can judge them."""
    origins = list(range(GRID.bins)) if model == "4d" else []
    space = StateSpace(deck, model, GRID, [table.shape[3] - 1] * 2, [origins] * 2)
    origin = np.where(space.kind_origin == UNKNOWN, 0, space.kind_origin)
    state = tuple(axis[space.kind] for axis in (origin, space.kind_mode, space.kind_years))
    decisions = GRID.padded(table[:, *state], np.uint8)
    return Policy(deck, threshold, space, decisions, values[state].astype(np.float32))
