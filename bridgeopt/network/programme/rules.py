"""Ways to spend a year's money. Each offers a gain for every deck and action, and an order."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from bridgeopt._kernels import allocation
from bridgeopt._parallel import run_tasks
from bridgeopt.facility.grid import ROUNDING
from bridgeopt.facility.pricing import PricedDeck
from bridgeopt.facility.transitions import Singles
from bridgeopt.model.distributions import Floats
from bridgeopt.model.ratings import GOOD_FROM
from bridgeopt.network.programme.problem import Problem
from bridgeopt.network.programme.worlds import States, World, after_waiting

_PRICE_RISE = 0.15  # for each year's budget of work left over; chosen by simulation


class Values:
    """What each action is worth in every year and state, at given shadow prices.

    `total` is the network's value today, without its commitments' own costs.
    """

    def __init__(
        self, problem: Problem, prices: Floats, jobs: int | None, *, only_waits: bool = False
    ) -> None:
        self.problem, self.prices = problem, prices
        self._tables: list[tuple[Singles, Singles]] = []
        tasks: list[tuple[PricedDeck, Singles, Singles, Singles]] = []
        for pool, classes in zip(problem.network.pools, problem.classes, strict=True):
            space, shape = pool.mdp.space, (len(classes.decks), problem.network.years)
            wait = np.empty((*shape, space.rows, space.grid.width), np.float32)
            entry = np.empty((*shape, len(space.entry_action), space.grid.width), np.float32)
            self._tables.append((wait, entry))
            tasks += zip(classes.decks, classes.starts, wait, entry, strict=True)
        totals = run_tasks(partial(self._fill, only_waits), tasks, jobs=jobs)
        self.total = sum(totals)

    def _fill(self, only_waits: bool, task: tuple[PricedDeck, Singles, Singles, Singles]) -> float:
        deck, start, wait, entry = task
        solved = deck.solve(
            self.prices, only_waits=only_waits, wait_values=wait, entry_values=entry
        )
        return float(np.multiply(solved[1], start, dtype=np.float64).sum())

    def gains(self, year: int, worlds: Sequence[World | States]) -> tuple[Singles, Singles]:
        """Discounted dollars saved over waiting: by each action, and by the best choice."""
        decks, actions = self.problem.spans.shape
        gains = np.zeros((decks, worlds[0].rows.shape[1], actions), np.float32)
        best = np.zeros(gains.shape[:2], np.float32)
        for world, classes, tables in zip(worlds, self.problem.classes, self._tables, strict=True):
            own = world.pool.decks
            allocation.value_actions(
                world.pool.mdp.space,
                *tables,
                year,
                classes.of_deck,
                classes.share,
                world.rows,
                world.bins,
                self.problem.network.priced_area[own],
                gains[own],
                best[own],
            )
        return gains, best


class Offers(NamedTuple):
    gains: Singles  # (decks, runs, actions)
    ranks: Floats | None = None  # (decks, runs), highest first; None ranks by gain per dollar
    refund: float = 0.0  # added to a gain for each dollar paid this year
    looks_ahead: bool = False  # the gains price later instalments, so only this year's ranks


class Rule(Protocol):
    def offers(self, year: int, worlds: list[World], payments: Floats, money: Floats) -> Offers:
        """`payments` is one instalment of every action, and `money` what each run has left."""


@dataclass(frozen=True)
class PricedRule:
    """The best return per dollar first, looking ahead at the shadow prices of later years.

    Money cannot be saved, so this year's is taken at face value: the cap itself does the rationing.
    When more is due than the year can pay, the excess will make next year's money dearer than its
    shadow price says, so work that would otherwise fall on next year gains by that much.
    """

    values: Values

    def offers(self, year: int, worlds: list[World], payments: Floats, money: Floats) -> Offers:
        values, problem = self.values, self.values.problem
        gains, _ = values.gains(year, worlds)
        discount, price = problem.network.discount[year], values.prices[year]
        excess = (_payment_due(gains, payments).sum(axis=0) - money) / problem.typical_budget
        if year + 1 < problem.network.years and excess.max() > 0:
            later, _ = values.gains(year + 1, [after_waiting(world) for world in worlds])
            rise = discount * (1 + price) * np.clip(_PRICE_RISE * excess, 0, 1)
            gains += (rise * _payment_due(later, payments))[..., None]
        return Offers(gains, refund=discount * price, looks_ahead=True)


def _payment_due(gains: Singles, payments: Floats) -> Floats:
    """(decks, runs): an instalment of the best action, where that beats waiting."""
    due, best = np.zeros(gains.shape[:2]), np.zeros(gains.shape[:2], np.float32)
    for action in range(gains.shape[2]):
        np.copyto(due, payments[..., action], where=gains[..., action] > best)
        np.maximum(best, gains[..., action], out=best)
    return due


@dataclass(frozen=True)
class BenefitCost:
    """The best benefit per dollar first, where benefit is the penalty avoided over doing nothing.

    As in a competent agency's decision trees, work must be worth its cost, only a deck below the
    threshold is replaced, and maintenance waits for the last one to wear off unless the deck is
    about to cross the threshold.
    """

    against_nothing: Values

    def offers(self, year: int, worlds: list[World], payments: Floats, money: Floats) -> Offers:
        gains, _ = self.against_nothing.gains(year, worlds)
        threshold = self.against_nothing.problem.network.threshold - ROUNDING
        for world in worlds:
            mdp, own = world.pool.mdp, gains[world.pool.decks]
            space, edges = mdp.space, mdp.space.grid.edges
            lasting = [action.duration_years.quantile(0.5) for action in mdp.deck.maintenance]
            is_protected = space.kind_years < np.r_[0, lasting][space.kind_mode]
            is_safe = edges >= threshold + mdp.transitions.extremes.drop[0, :, None]
            is_eligible = np.empty((*is_safe.shape, own.shape[2]), np.float32)
            is_eligible[..., :-1] = ~(is_protected[:, None] & is_safe)[..., None]
            is_eligible[..., -1] = edges < threshold
            is_eligible[:, edges >= self._no_work_from() - ROUNDING] = 0
            states = space.kind[world.rows] * len(edges) + world.bins
            own *= is_eligible.reshape(-1, own.shape[2]).take(states, axis=0)
        return Offers(gains)

    def _no_work_from(self) -> float:
        return np.inf


class WorstFirst(BenefitCost):
    """The same projects, for decks that are not good, in order of condition and then importance.

    Each deck gets its most beneficial action that still fits; a project that does not is skipped.
    """

    def _no_work_from(self) -> float:
        network = self.against_nothing.problem.network
        return max(float(network.scale.beta(GOOD_FROM)), network.threshold + 1)

    def offers(self, year: int, worlds: list[World], payments: Floats, money: Floats) -> Offers:
        network = self.against_nothing.problem.network
        condition = np.concatenate([w.pool.mdp.space.grid.edges[w.bins] for w in worlds])
        tie_break = 1e-4 * network.importance / (1 + network.importance)
        return Offers(
            super().offers(year, worlds, payments, money).gains, tie_break[:, None] - condition
        )
