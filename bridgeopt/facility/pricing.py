"""One deck's problem when money has a price and poor condition a penalty, in place of a limit."""

from dataclasses import dataclass

import numpy as np

from bridgeopt._kernels import value_iteration
from bridgeopt.errors import require
from bridgeopt.facility.grid import Grid
from bridgeopt.facility.mdp import FacilityMDP, without_floor
from bridgeopt.facility.policy import Policy
from bridgeopt.facility.transitions import Singles
from bridgeopt.model.distributions import Floats


def shortfall(grid: Grid, threshold: float) -> Floats:
    """How far each bin's lower edge lies under the threshold."""
    return np.maximum(threshold - grid.edges, 0).round(9)


@dataclass(frozen=True)
class Pricing:
    """`penalty` is per m², year and unit of shortfall; `payment_years` is by action.

    A committed deck is left alone until `fixed_year`, and then gets `fixed_action`, whose agency
    cost is accounted for elsewhere.
    """

    threshold: float
    penalty: float
    payment_years: tuple[int, ...]
    fixed_year: int = -1
    fixed_action: int = 0

    def payments(self, horizon_years: int) -> Floats:
        """(actions, year of the work, year of the payment): equal parts, all within the horizon."""
        years = np.arange(horizon_years)
        spans = np.minimum(np.array(self.payment_years)[:, None], horizon_years - years)[..., None]
        delay = years - years[:, None]
        shares = ((delay >= 0) & (delay < spans)) / spans
        if self.fixed_year >= 0:
            shares[self.fixed_action - 1, self.fixed_year] = 0
        return shares


class PricedDeck:
    """A deck's priced problem. Values are per m², discounted to now."""

    def __init__(self, mdp: FacilityMDP, pricing: Pricing) -> None:
        self.mdp, self.pricing = mdp, pricing
        grid, years = mdp.space.grid, mdp.deck.horizon_years
        is_free = pricing.fixed_year == -1
        is_sound = 0 <= pricing.fixed_year < years and 1 <= pricing.fixed_action <= len(
            mdp.deck.actions
        )
        require(is_free or is_sound, "a committed action lies outside the horizon or the actions")
        spans = pricing.payment_years
        require(len(spans) == len(mdp.deck.actions) and min(spans) >= 1, "bad years of payment")
        self._payments = pricing.payments(years)
        self._penalty = grid.padded(pricing.penalty * shortfall(grid, pricing.threshold))

    def solve(
        self,
        shadow_prices: Floats,
        *,
        only_waits: bool = False,
        start: Singles | None = None,
        wait_values: Singles | None = None,
        entry_values: Singles | None = None,
    ) -> tuple[np.ndarray, Singles, Floats]:
        """The policy, year 0's values, and each year's payments for `start`, m² by row and bin.

        A dollar paid in year t costs αᵗ (1 + its shadow price). With `only_waits`, actions are
        valued against doing nothing ever after.
        """
        space, years = self.mdp.space, self.mdp.deck.horizon_years
        worth = self.mdp.deck.discount_factors[:-1] * (1 + shadow_prices)
        prices = np.einsum("atp,p->ta", self._payments, worth).astype(np.float32, order="C")
        table = np.empty((years, space.rows, space.grid.width), np.uint8)
        values = np.empty((space.rows, space.grid.bins), np.float32)
        agency, acting = np.zeros((2, *prices.shape))
        value_iteration.solve_priced(
            self.mdp,
            prices,
            self._penalty,
            self.pricing.fixed_year,
            self.pricing.fixed_action,
            only_waits,
            start,
            self.mdp.scratch(),
            table,
            np.empty((years, len(space.menu_entry), space.grid.width), np.uint8),
            values,
            wait_values,
            entry_values,
            agency,
            np.zeros(years),
            acting,
        )
        return table, without_floor(values), np.einsum("ta,atp->p", agency, self._payments)


def priced_policy(mdp: FacilityMDP, pricing: Pricing, shadow_prices: Floats) -> Policy:
    table, values, _ = PricedDeck(mdp, pricing).solve(shadow_prices)
    return Policy(mdp.deck, pricing.threshold, mdp.space, table, values)
