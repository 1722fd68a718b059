"""A facility's MDP as SciPy sparse matrices."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bridgeopt.common.arrays import Floats, Mask
from bridgeopt.common.errors import require
from bridgeopt.decks.facility.states import StateSpace
from bridgeopt.decks.facility.transitions import Transitions
from bridgeopt.decks.facility.unit_costs import UnitCosts
from bridgeopt.model.deck.deck import Deck

MAX_ENTRIES = 100_000_000


@dataclass(frozen=True, eq=False, repr=False)
class SparseMDP:
    """S states and A = M + 2 actions, numbered as in `Policy.action`. Costs are dollars per m².

    Attributes
    ----------
    transitions
        For each action, an S × S matrix whose rows sum to one.
    costs, allowed
        Both are (S, A). An action that is unsafe or outside its limits is not allowed, and every
        state allows one.
    terminal
        Each state's cost to go after the last year.
    initial
        The distribution of a new deck.
    discount_factor, horizon_years
        What a dollar of next year is worth now, and the number of years.
    beta, last_action, years_since, origin
        They describe each state. `beta` is its bin's lower edge, and an unknown `origin` is NaN.
    """

    transitions: tuple[Any, ...]
    costs: Floats
    allowed: Mask
    terminal: Floats
    initial: Floats
    discount_factor: float
    horizon_years: int
    beta: Floats
    last_action: NDArray[np.int32]
    years_since: NDArray[np.int32]
    origin: Floats

    def state_action_pairs(self) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats, Any]:
        """The allowed pairs, as QuantEcon takes them: states, actions, costs and transitions."""
        from scipy import sparse

        states, actions = self.allowed.nonzero()
        stacked = sparse.vstack(self.transitions, format="csr")
        return (
            states,
            actions,
            self.costs[states, actions],
            stacked[actions * len(self.beta) + states],
        )


def export_mdp(deck: Deck, space: StateSpace, moves: Transitions, threshold: float) -> SparseMDP:
    from scipy import sparse

    grid, thresholds = space.grid, np.array([threshold])
    costs, count = UnitCosts.of(deck, grid), space.rows * grid.bins
    entries = count * np.count_nonzero(moves.renewal[0])
    require(
        entries <= MAX_ENTRIES,
        f"the replacement matrix would have {entries:,} entries; the limit is {MAX_ENTRIES:,}",
    )
    row, bin_ = np.divmod(np.arange(count), grid.bins)
    kind, menu = space.kind[row], space.menu[row]

    def matrix(rows: np.ndarray, bins: np.ndarray, chances: np.ndarray) -> Any:
        """Each state's terms stand along the last axis."""
        targets = rows * grid.bins + np.clip(bins, 0, grid.bins - 1)
        targets, chances, states = np.broadcast_arrays(targets, chances, np.arange(count)[:, None])
        chances = chances / chances.sum(axis=1, keepdims=True, dtype=np.float64)
        used = chances > 0
        return sparse.csr_matrix((chances[used], (states[used], targets[used])), (count,) * 2)

    drops = np.arange(moves.wait.shape[2])
    wait = moves.wait[0, kind, :, np.minimum(bin_, moves.wait.shape[3] - 1)]
    transitions = [matrix(space.next_row[row, None], bin_[:, None] - drops, wait)]
    rises = moves.gain_low + np.arange(moves.gain.shape[1])
    for action, gain in enumerate(moves.gain):
        rows = space.entry_row[space.menu_entry[menu, action], bin_]
        transitions.append(matrix(rows[:, None], bin_[:, None] + rises, gain[:, bin_].T))
    renewals, bins = moves.renewal[0].nonzero()
    transitions.append(matrix(moves.renewal_row[renewals], bins, moves.renewal[0, renewals, bins]))

    wait_from = moves.extremes.wait_from(grid, thresholds)
    act_from = moves.extremes.act_from(thresholds)
    may_act = space.menu_permits[menu] & costs.in_range.T[bin_] & (bin_[:, None] >= act_from[0])
    initial = np.zeros(count)
    initial[space.new_row * grid.bins + np.arange(grid.bins)] = moves.new_deck
    origin = space.kind_origin[kind]
    unit_costs = (costs.agency.astype(np.float64) + costs.user).T[bin_]
    return SparseMDP(
        transitions=tuple(transitions),
        costs=np.column_stack([np.zeros(count), unit_costs]),
        allowed=np.column_stack([bin_ >= wait_from[0, 0, kind], may_act > 0]),
        terminal=costs.terminal[bin_].astype(np.float64),
        initial=initial,
        discount_factor=1 / (1 + deck.discount_rate),
        horizon_years=deck.horizon_years,
        beta=grid.edges[bin_],
        last_action=space.kind_mode[kind],
        years_since=space.kind_years[kind],
        origin=np.where(origin < 0, np.nan, grid.edges[origin]),
    )
