"""The decks under one yearly budget, as the budgeting engine takes them.

A deck's value for each m² depends on its importance through one number. So a few *classes* are
solved, and a deck between two takes a mix of their values; see budgeting/interpolation.py.
"""

from dataclasses import dataclass, replace

import numpy as np

from bridgeopt.budgeting import Prices, Problem, Solution
from bridgeopt.budgeting.interpolation import enclose
from bridgeopt.budgeting.payments import payment_years, typical_amounts
from bridgeopt.common.arrays import Floats, Integers, distinct, snapped
from bridgeopt.common.errors import require
from bridgeopt.common.parallel import thread_count
from bridgeopt.decks.facility.pricing import PricedDecks, PricedSolution
from bridgeopt.decks.yearly.futures import DeckFutures
from bridgeopt.decks.yearly.network import DeckNetwork
from bridgeopt.decks.yearly.values import MIX, DeckValues

MAX_TABLE_BYTES = 6_000_000_000
_MOST_NODES, _NODE_RATIO = 12, 1.4
_POLISH_ROUNDS = 20  # the rough model pays for large decks as for average ones


@dataclass(frozen=True, eq=False)
class DeckClasses:
    """Each pool's classes, numbered through, and each deck's mix of two of them."""

    by_pool: list[PricedDecks]
    mixes: np.ndarray  # of MIX


@dataclass(frozen=True, eq=False)
class Decks:
    """The asset model. `blended` classes ignore size, and pay as their area does on average.

    Futures follow the Markov model, which the bound holds for, unless `is_continuous`.
    """

    network: DeckNetwork
    classes: DeckClasses
    blended: DeckClasses
    kept_years: int
    threads: int
    is_continuous: bool = False

    def solve(self, prices: Prices) -> Solution:
        solved = [
            PricedSolution(pool, prices.money[0], threads=self.threads)
            for pool in self.classes.by_pool
        ]
        spending = np.sum([solution.spending for solution in solved], axis=0)
        return Solution(sum(solution.total for solution in solved), spending[None], prices.measures)

    def values(self, prices: Prices | None, kept_years: int | None = None) -> DeckValues:
        # Against doing nothing, how a project is paid makes no difference.
        classes = self.blended if prices is None else self.classes
        money = np.zeros(len(self.network.discount) - 1) if prices is None else prices.money[0]
        usual_years = len(money) if prices is None else self.kept_years
        solved = [
            PricedSolution(
                pool,
                money,
                kept_years=min(kept_years or usual_years, len(money)),
                only_waits=prices is None,
                threads=self.threads,
            )
            for pool in classes.by_pool
        ]
        return DeckValues(solved, classes.mixes)

    def futures(self, runs: range) -> DeckFutures:
        return DeckFutures(self.network, runs, self.is_continuous)


def decks_of(problem: Problem) -> Decks:
    assert isinstance(problem.assets, Decks)
    return problem.assets


def on_continuous(problem: Problem) -> Problem:
    return replace(problem, assets=replace(decks_of(problem), is_continuous=True))


def pose(
    network: DeckNetwork, jobs: int | None, budget: Floats, years: int | None = None
) -> Problem:
    """`budget` is (1, years). `years` are to be simulated: by default the horizon's."""
    options, years = network.options, years or network.horizon
    typical = typical_amounts(budget[:, : network.horizon], options.inflation)[0]

    def spans_for(cost: Floats) -> Integers:
        return payment_years(cost, typical, options.max_project_share, options.max_project_years)

    costs = [
        (pool.mdp.costs.agency * pool.mdp.costs.in_range).max(axis=1) for pool in network.pools
    ]
    spans = spans_for(network.priced_area[:, None] * np.array(costs)[network.pool])
    discount, committed = network.discount, network.committed
    span = np.where(committed.span > 0, committed.span, spans_for(committed.cost))
    left = np.where(committed.year < 0, span, len(discount) - 1 - committed.year)
    classes, blended = (_classes(network, spans, is_blended) for is_blended in (False, True))
    size = 5 * (years + 1) * sum(pool.start.size for pool in classes.by_pool)
    require(
        size <= MAX_TABLE_BYTES,
        f"this program needs about {size / 1e9:.0f} GB; the limit is {MAX_TABLE_BYTES / 1e9:g}. "
        "Use a coarser step, the 3d model, or fewer groups",
    )
    decks = Decks(network, classes, blended, years + 1, thread_count(jobs))
    return Problem(
        assets=decks,
        budget=budget,
        discount=discount,
        horizon=years,
        spans=spans,
        payers=np.ones_like(spans),
        committed=replace(committed, span=np.minimum(span, left)),
        rough=replace(decks, classes=blended) if (spans != spans[0]).any() else None,
        polish_rounds=_POLISH_ROUNDS,
    )


def _classes(network: DeckNetwork, spans: Integers, is_blended: bool) -> DeckClasses:
    nodes, node, share = _importance_nodes(network)
    promised = network.committed[network.committed.year >= 0]
    fixed_year, fixed_action = np.full((2, len(network)), -1, np.int32)
    fixed_year[promised.item], fixed_action[promised.item] = promised.year, promised.action + 1
    lengths, length = np.unique(spans, return_inverse=True)
    length, actions = length.reshape(spans.shape), np.arange(spans.shape[1])
    by_pool: list[PricedDecks] = []
    mixes = np.zeros(len(network), MIX)
    mixes["share"], mixes["area"] = share, network.priced_area
    for pool in network.pools:
        # Each deck stands twice: at the node below it, and at the one above.
        deck, is_upper = np.repeat(pool.decks, 2), np.tile([False, True], len(pool.decks))
        own_node = node[deck, is_upper * 1]
        sizes = () if is_blended else spans[deck].T
        first, number = distinct(own_node, fixed_year[deck], fixed_action[deck], *sizes)
        area = network.priced_area[deck] * np.where(is_upper, share[deck], 1 - share[deck])
        start = np.zeros((len(first), pool.mdp.space.rows, pool.mdp.space.grid.bins))
        np.add.at(start, (number, network.starts["row"][deck], network.bins[deck]), area)
        by_span = np.zeros((len(first), len(actions), len(lengths)))
        np.add.at(by_span, (number[:, None], actions, length[deck]), area[:, None])
        number += sum(len(earlier.penalty) for earlier in by_pool)
        mixes["first"][pool.decks], mixes["second"][pool.decks] = number[::2], number[1::2]
        by_pool.append(
            PricedDecks(
                pool.mdp,
                network.threshold,
                penalty=nodes[own_node[first]],
                spans=lengths,
                span_shares=by_span / by_span.sum(axis=2, keepdims=True),
                fixed_year=fixed_year[deck[first]],
                fixed_action=fixed_action[deck[first]],
                start=start.astype(np.float32),
            )
        )
    return DeckClasses(by_pool, mixes)


def _importance_nodes(network: DeckNetwork) -> tuple[Floats, Integers, Floats]:
    """The nodes; each deck's two; and its share of the second."""
    values = snapped(network.penalty / network.priced_area, 24)  # equal decks must stay equal
    floor = max(values.mean(), 1e-9) / 20
    steps = np.log((values.max() + floor) / (values.min() + floor)) / np.log(_NODE_RATIO)
    count = int(np.clip(np.ceil(snapped(steps)) + 1, 4, _MOST_NODES))
    mix = enclose(values[:, None], np.array([floor]), network.priced_area, [count])
    return mix.nodes[:, 0], mix.node[:, [0, -1]], 1 - mix.share[:, 0]
