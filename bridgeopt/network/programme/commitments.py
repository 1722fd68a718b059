"""Projects that are decided already: which deck, when, and what they take from the budget."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bridgeopt._arrays import Integers
from bridgeopt.errors import InputError, require
from bridgeopt.model.budget import FIRST_CALENDAR_YEAR
from bridgeopt.model.checks import check_number, check_whole
from bridgeopt.model.commitment import Commitment
from bridgeopt.model.distributions import Floats
from bridgeopt.network.policies import find_deck
from bridgeopt.network.portfolio import Portfolio
from bridgeopt.network.records import action_number


@dataclass(frozen=True, eq=False)
class Committed:
    """By deck. `year` is -1 for a deck with no commitment."""

    year: Integers
    action: Integers
    cost: Floats

    def in_order(self, decks: Integers | slice) -> "Committed":
        return Committed(self.year[decks], self.action[decks], self.cost[decks])


def resolve(
    portfolio: Portfolio, commitments: Sequence[Commitment], start_year: int | None, first_year: int
) -> Committed:
    """`first_year` is what the budget calls year 0, where it does not use calendar years."""
    inventory, count = portfolio.inventory, len(portfolio.inventory)
    committed = Committed(np.full(count, -1), np.zeros(count, np.int64), np.zeros(count))
    for commitment in commitments:
        try:
            deck = find_deck(inventory.id, inventory.state, commitment.id, commitment.state)
            require(committed.year[deck] < 0, "a deck can have one commitment, and this has two")
            own = portfolio.families[portfolio.variant_family[portfolio.variant[deck]]].deck
            action = action_number(str(commitment.action), own.action_names)
            committed.year[deck] = _offset(
                commitment.year, start_year, first_year, own.horizon_years
            )
            committed.action[deck] = action
            unit_cost = own.actions[action - 1].cost(portfolio.beta[deck] + portfolio.spread / 2)
            usual = unit_cost * inventory.area_m2[deck] * portfolio.cost_factor[deck]
            cost = float(usual) if commitment.cost is None else commitment.cost
            check_number("cost", cost, 0)
            committed.cost[deck] = cost
        except InputError as error:
            where = commitment.where or f"the commitment for '{commitment.id}'"
            raise InputError(f"{where}: {error}") from error
    return committed


def _offset(year: int, start_year: int | None, first_year: int, horizon_years: int) -> int:
    check_whole("year", year, 0, 9999)
    if year >= FIRST_CALENDAR_YEAR:
        if start_year is None:
            raise InputError(f"{year} is a calendar year: set plan.start_year, or count from 0")
        first_year = start_year
    last_year = first_year + horizon_years - 1
    require(first_year <= year <= last_year, f"year {year} is outside {first_year} to {last_year}")
    return year - first_year
