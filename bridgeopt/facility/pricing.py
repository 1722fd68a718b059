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
        require(min(self.payment_years) >= 1, "payments take at least one year")
        years = np.arange(horizon_years)
        spans = np.minimum(np.array(self.payment_years)[:, None], horizon_years - years)[..., None]
        delay = years - years[:, None]
        shares = ((delay >= 0) & (delay < spans)) / spans
        if self.fixed_year >= 0:
            shares[self.fixed_action - 1, self.fixed_year] = 0
        return shares


def dollar_prices(payments: Floats, discount: Floats, shadow_prices: Floats) -> Singles:
    """(years, actions): what an agency dollar of work costs, itself and in budget, discounted."""
    discount = discount[: len(shadow_prices)]
    prices = discount * payments.sum(axis=2) + (payments * (discount * shadow_prices)).sum(axis=2)
    return np.ascontiguousarray(prices.T, np.float32)


class PricedDeck:
    """A deck's priced problem, with room for its solution. Values are per m², discounted to now."""

    def __init__(self, mdp: FacilityMDP, pricing: Pricing) -> None:
        self.mdp, self.pricing = mdp, pricing
        grid, years = mdp.space.grid, mdp.deck.horizon_years
        is_free = pricing.fixed_year == -1
        is_sound = 0 <= pricing.fixed_year < years and 1 <= pricing.fixed_action <= len(
            mdp.deck.actions
        )
        require(is_free or is_sound, "a committed action lies outside the horizon or the actions")
        self.payments = pricing.payments(years)
        self.penalty = grid.padded(pricing.penalty * shortfall(grid, pricing.threshold))

    def prices(self, shadow_prices: Floats) -> Singles:
        return dollar_prices(self.payments, self.mdp.deck.discount_factors, shadow_prices)

    def solve(
        self,
        prices: Singles,
        *,
        start: Singles | None = None,
        wait_values: Singles | None = None,
        entry_values: Singles | None = None,
    ) -> tuple[np.ndarray, Singles, Floats]:
        """The policy, year 0's values, and the agency cost by year and action from `start`.

        A negative price forbids the action in that year. `start` is m² by row and bin.
        """
        space, years = self.mdp.space, self.mdp.deck.horizon_years
        table = np.empty((years, space.rows, space.grid.width), np.uint8)
        values = np.empty((space.rows, space.grid.bins), np.float32)
        agency, acting = np.zeros((2, *prices.shape))
        value_iteration.solve_priced(
            self.mdp,
            prices,
            self.penalty,
            self.pricing.fixed_year,
            self.pricing.fixed_action,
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
        return table, without_floor(values), agency


def priced_policy(mdp: FacilityMDP, pricing: Pricing, shadow_prices: Floats) -> Policy:
    deck = PricedDeck(mdp, pricing)
    table, values, _ = deck.solve(deck.prices(shadow_prices))
    return Policy(mdp.deck, pricing.threshold, mdp.space, table, values)
