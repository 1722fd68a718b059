"""A network simulated year by year under a rule that never exceeds a year's budget."""

from dataclasses import dataclass, fields
from functools import partial, reduce

import numpy as np
from numpy.typing import NDArray

from bridgeopt._kernels import allocation
from bridgeopt._parallel import run_tasks
from bridgeopt.facility.pricing import shortfall
from bridgeopt.model.distributions import Floats
from bridgeopt.model.ratings import FAIR_FROM, GOOD_FROM, RATINGS
from bridgeopt.network.programme.problem import Problem
from bridgeopt.network.programme.rules import Rule, Values
from bridgeopt.network.programme.worlds import World, run_keys, unit_cost
from bridgeopt.network.results import LOOK_AHEAD_YEARS

_DECK_RUNS_PER_BLOCK = 48_000
_SPARE = 1e-9  # of each budget is held back, so that rounding in a sum cannot overspend it


@dataclass(frozen=True, eq=False)
class ByRun:
    """The first axis is the run and the second, where there is one, the year."""

    spending: Floats
    user_cost: Floats
    cost: Floats  # the present value of agency and user costs and the terminal value
    penalty: Floats
    regret: Floats
    rating_shares: Floats  # (runs, years, ratings)
    below_share: Floats
    treated_area_m2: Floats  # (runs, years, actions)

    @property
    def good(self) -> Floats:
        return self.rating_shares[..., GOOD_FROM:].sum(axis=2)

    @property
    def poor(self) -> Floats:
        return self.rating_shares[..., :FAIR_FROM].sum(axis=2)


@dataclass(frozen=True, eq=False)
class ByDeck:
    """Means over the runs. The first uses are (decks, years, actions), after year 0."""

    cost: Floats
    crossed: Floats
    first_uses: NDArray[np.float32]
    first_costs: NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Runs:
    by_run: ByRun
    by_deck: ByDeck
    first_actions: NDArray[np.uint8]
    first_costs: Floats


def simulate(
    problem: Problem,
    rule: Rule | None,
    world: type[World],
    runs: int,
    jobs: int | None,
    *,
    years: int | None = None,
    regret_by: Values | None = None,
    with_first_uses: bool = False,
) -> Runs:
    """With no rule, only commitments are carried out. `years` stops the runs early."""
    size = int(np.clip(_DECK_RUNS_PER_BLOCK // len(problem.spans), 1, -(-runs // 2)))
    blocks = [range(first, min(first + size, runs)) for first in range(0, runs, size)]
    look_ahead = LOOK_AHEAD_YEARS + 1 if with_first_uses else 0
    task = partial(_run_block, problem, rule, world, years, regret_by, look_ahead)
    done = run_tasks(task, blocks, jobs=jobs)
    by_run = (np.concatenate([getattr(b.by_run, f.name) for b in done]) for f in fields(ByRun))
    by_deck = (
        reduce(np.add, (getattr(b.by_deck, f.name) for b in done)) / runs for f in fields(ByDeck)
    )
    return Runs(ByRun(*by_run), ByDeck(*by_deck), done[0].first_actions, done[0].first_costs)


def _run_block(
    problem: Problem,
    rule: Rule | None,
    world: type[World],
    years: int | None,
    regret_by: Values | None,
    look_ahead: int,
    runs: range,
) -> Runs:
    block = _Block(problem, world, runs, look_ahead)
    for year in range(years or problem.network.years):
        block.survey(year)
        actions, payments = block.decide(year, rule)
        if regret_by is not None:
            block.add_regret(year, actions, regret_by)
        block.work(year, actions, payments)
    return block.finish(regret_by)


def _acting(actions: NDArray[np.uint8]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    return np.divmod(np.flatnonzero(actions > 0), actions.shape[1])


class _Block:
    """Some runs of the whole network, side by side. Its `ByDeck` holds sums over them."""

    def __init__(self, problem: Problem, world: type[World], runs: range, look_ahead: int) -> None:
        network = self.network = problem.network
        keys = run_keys(network, runs)
        self.problem, self.shape = problem, (*keys.shape, problem.spans.shape[1])
        self.worlds = [world(network, pool, keys[pool.decks]) for pool in network.pools]
        decks, count, actions = self.shape
        self.money = np.tile(problem.free_budget * (1 - _SPARE), (count, 1))
        self.scratch = np.empty(allocation.scratch_words(decks, actions, network.years), np.uint64)
        self.was_safe, self.crossed = np.zeros((2, decks, count), bool)
        self.was_used = np.zeros(self.shape, bool)
        by_year = (count, network.years)
        self.by_run = ByRun(
            spending=np.tile(problem.committed_payments[0], (count, 1)),
            user_cost=np.zeros(by_year),
            cost=np.zeros(count),
            penalty=np.zeros(count),
            regret=np.zeros(count),
            rating_shares=np.zeros((*by_year, RATINGS)),
            below_share=np.zeros(by_year),
            treated_area_m2=np.zeros((*by_year, actions)),
        )
        first_uses, first_costs = np.zeros((2, decks, look_ahead, actions), np.float32)
        committed = problem.committed_payments[1] * count
        self.by_deck = ByDeck(committed, np.zeros(decks), first_uses, first_costs)
        self.first_actions, self.first_costs = np.zeros(decks, np.uint8), np.zeros(decks)

    def _depths(self) -> Floats:
        threshold = self.network.threshold
        grids = [(world.pool.mdp.space.grid, world.bins) for world in self.worlds]
        return np.concatenate([shortfall(grid, threshold)[bins] for grid, bins in grids])

    def _pay_penalty(self, year: int, depths: Floats) -> None:
        network = self.network
        by_run = np.einsum("d,dr->r", network.unit_penalty * network.priced_area, depths)
        self.by_run.penalty[:] += network.discount[year] * by_run
        self.crossed |= self.was_safe & (depths > 0)
        self.was_safe = depths == 0

    def survey(self, year: int) -> None:
        network, count = self.network, self.shape[1]
        depths, share = self._depths(), network.area_m2 / network.area_m2.sum()
        if year:
            self._pay_penalty(year, depths)
        self.was_safe = depths == 0
        self.by_run.below_share[:, year] = np.einsum("d,dr->r", share, ~self.was_safe)
        for world in self.worlds:
            ratings = network.scale.rating(world.pool.mdp.space.grid.centres)[world.bins]
            cells = (ratings + RATINGS * np.arange(count)).reshape(-1)
            shares = np.bincount(cells, np.repeat(share[world.pool.decks], count), RATINGS * count)
            self.by_run.rating_shares[:, year] += shares.reshape(count, RATINGS)

    def _spans(self, year: int) -> NDArray[np.int32]:
        return np.minimum(self.problem.spans, self.network.years - year)

    def decide(self, year: int, rule: Rule | None) -> tuple[NDArray[np.uint8], Floats]:
        """This year's actions, and one instalment of every possible action."""
        network, spans = self.network, self._spans(year)
        chosen, payments = np.zeros(self.shape[:2], np.uint8), self._payments(spans)
        if rule is not None:
            gains, ranks, refund, ahead = rule.offers(
                year, self.worlds, payments, self.money[:, year]
            )
            gains[network.committed.year >= year] = -np.inf
            allocation.allocate(
                gains, payments, spans, ranks, refund, ahead, year, self.money, self.scratch, chosen
            )
        is_due = network.committed.year == year
        chosen[is_due] = network.committed.action[is_due, None]
        return chosen, payments

    def _payments(self, spans: NDArray[np.int32]) -> Floats:
        curves = [[action.cost for action in w.pool.mdp.deck.actions] for w in self.worlds]
        is_level = all(len(curve.points) == 1 for own in curves for curve in own)
        payments = np.empty((len(spans), 1 if is_level else self.shape[1], spans.shape[1]))
        for world, own in zip(self.worlds, curves, strict=True):
            for index, curve in enumerate(own):
                payments[world.pool.decks, :, index] = unit_cost(curve, world)
        payments *= (self.network.priced_area[:, None] / spans)[:, None]
        return np.broadcast_to(payments, self.shape)

    def add_regret(self, year: int, actions: NDArray[np.uint8], values: Values) -> None:
        gains, regrets = values.gains(year, self.worlds)
        deck, run = _acting(actions)
        regrets[deck, run] -= gains[deck, run, actions[deck, run] - 1]
        regrets[self.network.committed.year >= year] = 0
        self.by_run.regret[:] += np.maximum(regrets, 0).sum(axis=0, dtype=np.float64)

    def work(self, year: int, actions: NDArray[np.uint8], payments: Floats) -> None:
        network, by_run = self.network, self.by_run
        deck, run = _acting(actions)
        action = actions[deck, run] - 1
        is_chosen = network.committed.year[deck] != year  # the rest are in the accounts already
        payment, span = payments[deck, run, action] * is_chosen, self._spans(year)[deck, action]
        for later in range(span.max(initial=0)):
            np.add.at(by_run.spending[:, year + later], run, payment * (span > later))
        np.add.at(by_run.treated_area_m2[:, year], (run, action), network.area_m2[deck])
        user = self._user_costs(deck, run, action)
        np.add.at(by_run.user_cost[:, year], run, user)
        discount_before = np.r_[0, network.discount.cumsum()]
        worth = payment * (discount_before[year + span] - discount_before[year])
        np.add.at(self.by_deck.cost, deck, worth + network.discount[year] * user)

        if year == 0:
            self.first_actions = actions[:, 0].copy()
            self.first_costs[deck[run == 0]] = (payment * span)[run == 0]
        elif year < self.by_deck.first_uses.shape[1]:
            is_first = ~self.was_used[deck, run, action] & is_chosen
            self.was_used[deck, run, action] |= is_first
            np.add.at(self.by_deck.first_uses[:, year], (deck, action), is_first)
            np.add.at(self.by_deck.first_costs[:, year], (deck, action), is_first * payment * span)
        for world in self.worlds:
            world.advance(year, actions[world.pool.decks])

    def _user_costs(self, deck: np.ndarray, run: np.ndarray, action: np.ndarray) -> Floats:
        costs = np.zeros(len(deck))
        for world in self.worlds:
            own = world.pool.decks
            for index, kind in enumerate(world.pool.mdp.deck.actions):
                if any(cost for _, cost in kind.user_cost.points):
                    rows = (deck >= own.start) & (deck < own.stop) & (action == index)
                    costs[rows] = kind.user_cost(world.beta[deck[rows] - own.start, run[rows]])
        return costs * self.network.priced_area[deck]

    def finish(self, regret_by: Values | None) -> Runs:
        network, by_run, discount = self.network, self.by_run, self.network.discount
        self._pay_penalty(network.years, self._depths())
        terminal = np.concatenate([w.pool.mdp.deck.terminal_value(w.beta) for w in self.worlds])
        terminal *= discount[-1] * network.priced_area[:, None]
        paid = ((by_run.spending + by_run.user_cost) * discount[:-1]).sum(axis=1)
        by_run.cost[:] = paid + terminal.sum(axis=0)
        self.by_deck.cost[:] += terminal.sum(axis=1)
        self.by_deck.crossed[:] = self.crossed.sum(axis=1)
        if regret_by is not None:
            unspent = np.maximum(self.problem.budget - by_run.spending, 0)
            by_run.regret[:] += (unspent * discount[:-1] * regret_by.prices).sum(axis=1)
        return Runs(by_run, self.by_deck, self.first_actions, self.first_costs)
