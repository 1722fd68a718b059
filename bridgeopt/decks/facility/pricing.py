"""A deck's problem when money has a price and poor condition a penalty, in place of a limit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bridgeopt._kernels.decks import value_iteration
from bridgeopt.budgeting.payments import project_payments, project_prices
from bridgeopt.common.arrays import Floats, Integers
from bridgeopt.common.errors import require
from bridgeopt.decks.facility.grid import Grid, Int32s
from bridgeopt.decks.facility.mdp import FacilityMDP, without_floor
from bridgeopt.decks.facility.policy import Policy
from bridgeopt.decks.facility.transitions import Singles


def shortfall(grid: Grid, threshold: float) -> Floats:
    """How far each bin's lower edge lies under the threshold."""
    return np.maximum(threshold - grid.edges, 0).round(9)


@dataclass(frozen=True, eq=False)
class PricedDecks:
    """Classes of decks on one MDP, which differ in their penalty, payments and commitments.

    A committed class is left alone until `fixed_year`, and then gets `fixed_action`, whose agency
    cost is accounted for elsewhere. Any other has a `fixed_year` of -1.
    """

    mdp: FacilityMDP
    threshold: float
    penalty: Floats  # (classes,): per m², year and unit of shortfall
    spans: Integers  # the numbers of years that a project may be paid over
    span_shares: Floats  # (classes, actions, spans): the part of the work that is paid in each way
    fixed_year: Int32s
    fixed_action: Int32s
    start: Singles  # (classes, rows, bins): m² today

    def __post_init__(self) -> None:
        deck, space, count = self.mdp.deck, self.mdp.space, len(self.penalty)
        is_known = (self.fixed_action >= 1) & (self.fixed_action <= len(deck.actions))
        is_sound = is_known & (self.fixed_year >= 0) & (self.fixed_year < deck.horizon_years)
        require(
            (is_sound | (self.fixed_year == -1)).all(),
            "a committed action lies outside the horizon or the actions",
        )
        require(
            self.spans.min() >= 1
            and self.span_shares.shape == (count, len(deck.actions), len(self.spans))
            and self.start.shape == (count, space.rows, space.grid.bins),
            "the classes' tables do not fit together",
        )

    @cached_property
    def penalty_by_bin(self) -> Singles:
        grid = self.mdp.space.grid
        return grid.padded(self.penalty[:, None] * shortfall(grid, self.threshold))

    @property
    def fixed_cells(self) -> tuple[np.ndarray, ...]:
        """The commitments' places in a table by class, year and action."""
        committed = np.flatnonzero(self.fixed_year >= 0)
        return committed, self.fixed_year[committed], self.fixed_action[committed] - 1


class PricedSolution:
    """Each class's best reply to the prices, for as many years as there are prices.

    A dollar paid in year t costs αᵗ (1 + its shadow price); values are per m², discounted to now.
    With `kept_years`, the values of waiting and of each entry are kept that long. Without, the
    policy is followed from the classes' start. With `only_waits`, actions are valued against
    doing nothing ever after.
    """

    def __init__(
        self,
        decks: PricedDecks,
        shadow_prices: Floats,
        *,
        kept_years: int = 0,
        only_waits: bool = False,
        threads: int = 1,
    ) -> None:
        space, years, count = decks.mdp.space, len(shadow_prices), len(decks.penalty)
        require(years >= max(decks.mdp.deck.horizon_years, kept_years), "too few prices")
        width, threads = space.grid.width, min(threads, count)
        discount = (1 + decks.mdp.deck.discount_rate) ** -np.arange(years + 1.0)
        by_span = [project_prices(discount, shadow_prices[None], span)[0] for span in decks.spans]
        self.decks, self.only_waits, self.discount = decks, only_waits, discount.astype(np.float32)
        self.price = np.einsum("cas,st->cta", decks.span_shares, by_span).astype(np.float32, "C")
        self.price[decks.fixed_cells] = 0
        self.values = np.empty((count, space.rows, space.grid.bins), np.float32)
        self.wait_values = np.empty((count, kept_years, space.rows, width), np.float32)
        self.entry_values = np.empty((count, kept_years, len(space.entry_row), width), np.float32)
        self.policy: NDArray[np.uint8] = np.empty((threads, years, space.rows, width), np.uint8)
        self.choice = np.empty((threads, years, len(space.menu_entry), width), np.uint8)
        self.agency, self.acting = np.zeros((2, *self.price.shape))
        self.user = np.zeros((count, years))
        value_iteration.solve_priced(decks, self, decks.mdp.scratch(threads))
        self.agency[decks.fixed_cells] = 0

    @property
    def total(self) -> float:
        """The value of all the classes' area."""
        return float(np.multiply(without_floor(self.values), self.decks.start, dtype=float).sum())

    @property
    def spending(self) -> Floats:
        """Each year's expected payments."""
        started = np.einsum("cas,cta->st", self.decks.span_shares, self.agency)
        return np.sum(list(map(project_payments, started, self.decks.spans)), axis=0)


def priced_policy(
    mdp: FacilityMDP, threshold: float, penalty: float, payment_years: Integers, prices: Floats
) -> Policy:
    """One deck's policy over its horizon. `payment_years` is by action."""
    space, spans = mdp.space, np.unique(payment_years).astype(np.int64)
    deck = PricedDecks(
        mdp,
        threshold,
        penalty=np.array([penalty]),
        spans=spans,
        span_shares=(payment_years[None, :, None] == spans).astype(float),
        fixed_year=np.array([-1], np.int32),
        fixed_action=np.zeros(1, np.int32),
        start=np.zeros((1, space.rows, space.grid.bins), np.float32),
    )
    solved = PricedSolution(deck, prices)
    table = solved.policy[0, : mdp.deck.horizon_years]
    return Policy(mdp.deck, threshold, space, table, without_floor(solved.values[0]))


def chance_below(mdp: FacilityMDP, threshold: float, years: int) -> Floats:
    """(rows, bins): that a deck which is left alone for `years` is then under the threshold."""
    space, bins = mdp.space, np.arange(mdp.space.grid.bins)
    falls = mdp.transitions.wait[0, space.kind, :, : len(bins)]
    landing = np.maximum(bins - np.arange(falls.shape[1])[:, None], 0)
    chance = np.tile(shortfall(space.grid, threshold) > 0, (space.rows, 1)).astype(float)
    for _ in range(years):
        chance = (falls * chance[space.next_row][:, landing]).sum(axis=1)
    return np.minimum(chance, 1)
