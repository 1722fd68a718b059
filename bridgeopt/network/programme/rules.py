"""Ways to spend a year's money. Each offers a gain for every deck and action, and an order."""

from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from bridgeopt._kernels import allocation
from bridgeopt._parallel import run_tasks
from bridgeopt.facility.grid import ROUNDING
from bridgeopt.facility.pricing import PricedDeck
from bridgeopt.facility.transitions import Singles
from bridgeopt.model.distributions import Floats
from bridgeopt.model.ratings import GOOD_FROM
from bridgeopt.network.programme.problem import Problem
from bridgeopt.network.programme.worlds import World


class Values:
    """What each action is worth in every year and state, at given shadow prices."""

    def __init__(
        self, problem: Problem, prices: Floats, jobs: int | None, *, only_waits: bool = False
    ) -> None:
        self.problem, self.prices = problem, prices
        self._tables: list[tuple[Singles, Singles]] = []
        tasks = []
        for pool, classes in zip(problem.network.pools, problem.classes, strict=True):
            space, shape = pool.mdp.space, (len(classes.decks), problem.network.years)
            wait = np.empty((*shape, space.rows, space.grid.width), np.float32)
            entry = np.empty((*shape, len(space.entry_action), space.grid.width), np.float32)
            self._tables.append((wait, entry))
            tasks += zip(classes.decks, wait, entry, strict=True)
        run_tasks(partial(self._fill, only_waits), tasks, jobs=jobs)

    def _fill(self, only_waits: bool, task: tuple[PricedDeck, Singles, Singles]) -> None:
        deck, wait, entry = task
        deck.solve(self.prices, only_waits=only_waits, wait_values=wait, entry_values=entry)

    def regrets(self, year: int, worlds: list[World]) -> Singles:
        """(decks, runs, 1 + actions): how much worse than its best each action is, per m²."""
        shape = (len(self.problem.spans), worlds[0].rows.shape[1], self.problem.spans.shape[1] + 1)
        regrets = np.empty(shape, np.float32)
        for world, classes, tables in zip(worlds, self.problem.classes, self._tables, strict=True):
            allocation.value_actions(
                world.pool.mdp.space,
                *tables,
                year,
                classes.of_deck,
                classes.share,
                world.rows,
                world.bins,
                regrets[world.pool.decks],
            )
        return regrets

    def gains(self, year: int, worlds: list[World]) -> Singles:
        """(decks, runs, actions): dollars, discounted to now, that acting saves over waiting."""
        regrets = self.regrets(year, worlds)
        gains = np.maximum(regrets[..., :1] - regrets[..., 1:], np.float32(-1e20))
        gains *= self.problem.network.priced_area.astype(np.float32)[:, None, None]
        return gains


class Rule(Protocol):
    def offers(
        self, year: int, worlds: list[World], payments: Floats
    ) -> tuple[Singles, Floats | None]:
        """Gains, and each deck's rank in each run; None ranks by gain per dollar."""


@dataclass(frozen=True)
class PricedRule:
    """The best return per dollar first, looking ahead at the shadow prices of later years.

    Money cannot be saved, so this year's is taken at face value: the cap itself does the rationing.
    """

    values: Values

    def offers(self, year: int, worlds: list[World], payments: Floats) -> tuple[Singles, None]:
        gains = self.values.gains(year, worlds)
        gains += self.values.problem.network.discount[year] * self.values.prices[year] * payments
        return gains, None


@dataclass(frozen=True)
class BenefitCost:
    """The best benefit per dollar first, where benefit is the penalty avoided over doing nothing.

    As in a competent agency's decision trees, work must be worth its cost, only a deck below the
    threshold is replaced, and maintenance waits for the last one to wear off unless the deck is
    about to cross the threshold.
    """

    against_nothing: Values

    def offers(
        self, year: int, worlds: list[World], payments: Floats
    ) -> tuple[Singles, Floats | None]:
        gains = self.against_nothing.gains(year, worlds)
        threshold = self.against_nothing.problem.network.threshold - ROUNDING
        for world in worlds:
            mdp, own = world.pool.mdp, gains[world.pool.decks]
            space, edges = mdp.space, mdp.space.grid.edges
            own[..., -1] *= (edges < threshold)[world.bins]
            lasting = [action.duration_years.quantile(0.5) for action in mdp.deck.maintenance]
            is_protected = space.kind_years < np.r_[0, lasting][space.kind_mode]
            is_safe = edges >= threshold + mdp.transitions.extremes.drop[0, :, None]
            is_due = ~(is_protected[:, None] & is_safe)[space.kind]
            own[..., :-1] *= is_due[world.rows, world.bins][..., None]
        return gains, None


class WorstFirst(BenefitCost):
    """The same projects, for decks that are not good, in order of condition and then importance.

    Each deck gets its most beneficial action that still fits; a project that does not is skipped.
    """

    def offers(self, year: int, worlds: list[World], payments: Floats) -> tuple[Singles, Floats]:
        gains, _ = super().offers(year, worlds, payments)
        network = self.against_nothing.problem.network
        condition = np.concatenate([w.pool.mdp.space.grid.edges[w.bins] for w in worlds])
        good_from = max(float(network.scale.beta(GOOD_FROM)), network.threshold + 1)
        gains *= (condition < good_from - ROUNDING)[..., None]
        tie_break = 1e-4 * network.importance / (1 + network.importance)
        return gains, tie_break[:, None] - condition
