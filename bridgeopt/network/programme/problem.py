"""The problem under one yearly budget, and its relaxation into classes of decks.

Minimise Σ_t αᵗ (agency + user + penalty) while each year's payments stay within its budget. With
a price λ_t on year t's money the decks separate, and for any λ ≥ 0

    Σ_decks V_i(λ) − Σ_t αᵗ λ_t B_t

is a lower bound. Per m² a deck's value depends on its importance only through one number, in which
it is concave; so a deck between two solved classes takes a mix of their values, which is lower.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bridgeopt._arrays import Integers, distinct
from bridgeopt.errors import InputError, require
from bridgeopt.facility.grid import Int32s
from bridgeopt.facility.pricing import PricedDeck, Pricing
from bridgeopt.facility.transitions import Singles
from bridgeopt.model.distributions import Floats
from bridgeopt.model.money import format_money
from bridgeopt.model.plan_options import ProgrammeOptions
from bridgeopt.model.ratings import RatingScale
from bridgeopt.network.programme.commitments import Committed
from bridgeopt.network.programme.pools import Pool

MAX_TABLE_BYTES = 6_000_000_000
_SPANS = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 100])  # few, as each makes a class
_MOST_NODES, _NODE_RATIO = 12, 1.4


@dataclass(frozen=True, eq=False)
class Network:
    """All that does not depend on the budget. Arrays are by deck, in pool order."""

    pools: list[Pool]
    area_m2: Floats
    priced_area: Floats
    importance: Floats
    beta: Floats
    spread: float
    last_action: Integers
    years_since: Floats
    committed: Committed
    threshold: float
    options: ProgrammeOptions
    scale: RatingScale
    start_year: int | None
    seed: int

    @property
    def discount(self) -> Floats:
        return self.pools[0].mdp.deck.discount_factors

    @property
    def years(self) -> int:
        return self.pools[0].mdp.deck.horizon_years

    @property
    def outlook_years(self) -> int:
        return min(self.options.outlook_years, self.years)

    @property
    def unit_penalty(self) -> Floats:
        """The penalty for each m² of priced area."""
        return self.options.penalty * self.importance * self.area_m2 / self.priced_area


@dataclass(frozen=True, eq=False)
class PoolClasses:
    """A pool's classes; each deck is a mix of two, with `share` of the second."""

    decks: list[PricedDeck]
    starts: Singles  # (classes, rows, bins): priced area
    of_deck: Int32s  # (decks, 2)
    share: Singles


@dataclass(frozen=True, eq=False)
class Problem:
    network: Network
    budget: Floats

    @cached_property
    def typical_budget(self) -> float:
        funded = self.budget[self.budget > 0]
        return float(np.median(funded)) if funded.size else np.inf

    def _spans_for(self, cost: Floats) -> Int32s:
        options = self.network.options
        years = np.minimum(cost / (options.max_project_share * self.typical_budget), _SPANS[-1])
        spans = np.minimum(_SPANS[np.searchsorted(_SPANS, years)], options.max_project_years)
        return spans.astype(np.int32)

    @cached_property
    def spans(self) -> Int32s:
        """(decks, actions): the years over which each project would be paid."""
        network, parts = self.network, []
        for pool in network.pools:
            dearest = (pool.mdp.costs.agency * pool.mdp.costs.in_range).max(axis=1)
            parts.append(network.priced_area[pool.decks, None] * dearest)
        return self._spans_for(np.concatenate(parts))

    @cached_property
    def committed_spans(self) -> Int32s:
        committed = self.network.committed
        return np.minimum(self._spans_for(committed.cost), self.network.years - committed.year)

    @cached_property
    def committed_payments(self) -> tuple[Floats, Floats]:
        """What commitments take from each year, and their present value by deck."""
        network, committed = self.network, self.network.committed
        by_year, by_deck = np.zeros(network.years), np.zeros(len(committed.year))
        for deck in np.flatnonzero(committed.year >= 0):
            span = self.committed_spans[deck]
            years = slice(committed.year[deck], committed.year[deck] + span)
            by_year[years] += committed.cost[deck] / span
            by_deck[deck] = network.discount[years].mean() * committed.cost[deck]
        return by_year, by_deck

    @property
    def covers_commitments(self) -> bool:
        return bool((self.committed_payments[0] <= self.budget * (1 + 1e-12)).all())

    def check_commitments(self) -> None:
        taken = self.committed_payments[0]
        if not self.covers_commitments:
            year = int(np.argmax(taken > self.budget * (1 + 1e-12)))
            raise InputError(
                f"commitments need {format_money(taken[year])} in year "
                f"{year + (self.network.start_year or 0)}, but its budget is "
                f"{format_money(self.budget[year])}. Raise the budget, or move or drop a commitment"
            )

    @cached_property
    def free_budget(self) -> Floats:
        return np.maximum(self.budget - self.committed_payments[0], 0)

    @cached_property
    def classes(self) -> list[PoolClasses]:
        nodes, node, share = _between_nodes(self.network.unit_penalty)
        return [
            self._classes_of(pool, nodes, node[pool.decks], share[pool.decks])
            for pool in self.network.pools
        ]

    def _classes_of(self, pool: Pool, nodes: Floats, node: Integers, share: Floats) -> PoolClasses:
        network, space = self.network, pool.mdp.space
        committed, spans = network.committed.in_order(pool.decks), self.spans[pool.decks]
        both = np.column_stack([node, node + (share > 0)]).reshape(-1)
        traits = [np.repeat(column, 2) for column in (committed.year, committed.action, *spans.T)]
        first, number = distinct(both, *traits)
        size = 12 * len(first) * network.years * space.rows * space.grid.width
        require(
            size * len(network.pools) <= MAX_TABLE_BYTES,
            f"this programme needs about {size * len(network.pools) / 1e9:.0f} GB; the limit is "
            f"{MAX_TABLE_BYTES / 1e9:g}. Use a coarser step, the 3d model, or fewer groups",
        )
        pricings = [
            Pricing(
                network.threshold,
                nodes[both[index]],
                tuple(spans[index // 2].tolist()),
                int(committed.year[index // 2]),
                int(committed.action[index // 2]),
            )
            for index in first
        ]
        of_deck = number.reshape(-1, 2).astype(np.int32)
        starts = np.zeros((len(first), space.rows, space.grid.bins))
        areas = network.priced_area[pool.decks, None] * np.column_stack([1 - share, share])
        np.add.at(starts, (of_deck, pool.rows[:, None], pool.bins[:, None]), areas)
        decks = [PricedDeck(pool.mdp, pricing) for pricing in pricings]
        return PoolClasses(decks, starts.astype(np.float32), of_deck, share.astype(np.float32))


def _between_nodes(values: Floats) -> tuple[Floats, Integers, Floats]:
    """A few nodes that span the values, each value's node below, and its way to the next."""
    nodes = np.unique(values)
    if len(nodes) > 4:
        lowest, highest = nodes[nodes > 0][[0, -1]]
        count = min(int(np.ceil(np.log(highest / lowest) / np.log(_NODE_RATIO))) + 1, _MOST_NODES)
        if count < len(nodes):
            nodes = np.unique(np.r_[nodes[0], np.geomspace(lowest, highest, count), highest])
    below = np.searchsorted(nodes, values, side="right") - 1
    gap = np.diff(nodes, append=np.inf)[below]
    return nodes, below, (values - nodes[below]) / gap
