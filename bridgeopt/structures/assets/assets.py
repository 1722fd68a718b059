"""Whole structures behind the budgeting protocol."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from bridgeopt._kernels.structures import futures as kernel
from bridgeopt.budgeting.choice import ANALYSIS_YEARS
from bridgeopt.budgeting.protocol import Offers, Prices, Solution
from bridgeopt.common.arrays import Floats, Integers
from bridgeopt.common.parallel import thread_count
from bridgeopt.structures.assets.charges import ProjectPrices
from bridgeopt.structures.assets.classes import ClassModels, LayOut
from bridgeopt.structures.assets.futures import StructureFutures, World
from bridgeopt.structures.assets.nodes import Nodes, untreated_nodes
from bridgeopt.structures.assets.starts import Starts
from bridgeopt.structures.network.network import Network, as_bits, minimum_years
from bridgeopt.structures.network.terms import Terms
from bridgeopt.structures.solver.recursion import NO_TAIL, Charges, Tail

_ALL_TABLES_BYTES, _TABLES_BYTES = 40e6, 250e6
_OWN_TABLE_YEARS, _TABLE_YEARS = 10, 3


@dataclass(frozen=True, eq=False)
class StructureAssets:
    """The classes of `nodes` stand for the structures, whose futures are simulated in `world`.

    `refund`, (funds, years), is what commitments are expected to give back by lapsing. A minimum's
    measure is 1 − its share + what it lacks / `minimum_scale`, and `committed_lack` is the part
    that commitments fix. Values are kept for the first `lived_years`.
    """

    network: Network
    terms: Terms
    pricing: ProjectPrices
    find_nodes: Callable[[], Nodes]
    lay_out: LayOut
    starts: Starts
    refund: Floats
    committed_lack: Floats
    minimum_scale: float
    ready_designs: bool
    lived_years: int
    world: World
    jobs: int | None
    tail: Tail = NO_TAIL

    @cached_property
    def nodes(self) -> Nodes:
        return self.find_nodes()

    @cached_property
    def models(self) -> ClassModels:
        arrivals = self.starts.arrivals(self.nodes)
        return ClassModels(
            self.network, self.terms, self.pricing, self.nodes, arrivals, self.lay_out
        )

    def solve(self, prices: Prices) -> Solution:
        models, charges, _, way = self.models, *self.charges(prices)
        blocks, classes, years = models.blocks, models.classes, self.network.years
        priced = blocks.solve(charges, thread_count(self.jobs), tail=self.tail)
        costs = blocks.by_class(priced.acted).swapaxes(1, 2) * classes.unit_cost[..., None]
        started = np.zeros(way.shape)
        np.add.at(started, classes.term.reshape(-1), costs.reshape(-1, years))
        spending, lack = self.pricing.payments(started, way, len(prices.money))
        spending[-1] -= self.refund
        shares = np.einsum("cmk,ctk->mt", models.counts, blocks.by_class(priced.shares))
        measures = self.fixed_measures.copy()
        measures[: len(shares)] += shares
        measures[len(shares) :, minimum_years(self.network)] += lack / self.minimum_scale
        return Solution(self.total(priced.value, prices), spending, measures)

    def until(self, year: int, prices: Prices) -> "tuple[StructureAssets, Solution]":
        """With their values from `year` on fixed at these prices; and their solution at those."""
        tail, fixed = self.models.blocks.new_tail(year), copy(self)
        vars(fixed).update(vars(self), tail=tail)
        solution = fixed.solve(prices)
        vars(fixed).update(tail=tail._replace(is_known=True))
        return fixed, solution

    def values(self, prices: Prices | None) -> "StructureValues":
        return StructureValues(self, prices) if prices is not None else self._untreated

    def futures(self, runs: range) -> StructureFutures:
        return StructureFutures(self.world, runs)

    @cached_property
    def _untreated(self) -> "StructureValues":
        return StructureValues(
            replace(self, find_nodes=partial(untreated_nodes, self.network)), None
        )

    def cost_of_no_work(self) -> float:
        """Exactly, but for the payments of commitments."""
        network = replace(self.network, is_for=np.zeros_like(self.network.is_for))
        idle = replace(
            self, network=network, find_nodes=partial(untreated_nodes, network), lived_years=1
        )
        return idle.values(Prices(0 * self.refund, 0 * self.fixed_measures)).total

    @cached_property
    def fixed_measures(self) -> Floats:
        network = self.network
        minimums = np.zeros((len(network.minimums), network.years + 1))
        others = 1 - np.array([one.share for one in network.minimums])
        minimums[:, minimum_years(network)] = others + self.committed_lack / self.minimum_scale
        return np.vstack([self.starts.measures, minimums])

    def charges(self, prices: Prices) -> tuple[Charges, Floats, Integers]:
        """With the terms' prices of money alone, and their cheapest ways to pay."""
        network, count = self.network, len(self.network.measures)
        shortfall = prices.measures[count:, minimum_years(network)] / self.minimum_scale
        price, money, way = self.pricing.prices(prices.money, shortfall)
        surcharge = np.einsum("gmk,mt->gtk", self.models.group_counts, prices.measures[:count])
        return Charges(network.discount, price, self.pricing.barrier, surcharge), money, way

    def total(self, by_block: Floats, prices: Prices) -> float:
        """All costs at the prices, from the classes' values."""
        refund = (self.refund * (1 + prices.money) * self.network.discount[:-1]).sum()
        fixed = self.starts.cost.sum() + (prices.measures * self.fixed_measures).sum() - refund
        return float(self.models.blocks.by_class(by_block).sum() + fixed)

    def __getstate__(self) -> dict[str, Any]:
        """Another machine works the rest out again, which is quicker than sending it."""
        return {name: vars(self)[name] for name in self.__dataclass_fields__}


class StructureValues:
    """What each order gains over waiting, in every state. `total` is the network's value today.

    With no prices, only the last years are solved, and there is no `total`.

    Where tables for every year would be large, later years share their neighbor's. One that
    `is_informed` knows each structure's hidden pace.
    """

    def __init__(
        self, assets: StructureAssets, prices: Prices | None, is_informed: bool = False
    ) -> None:
        self._assets, self._prices, self._is_informed = assets, prices, is_informed
        network, blocks = assets.network, assets.models.blocks
        given = prices or Prices(0 * assets.refund, 0 * assets.fixed_measures)
        charges, self._money, _ = assets.charges(given)
        if prices is None:
            self._money = 0 * self._money
            charges = charges._replace(price=self._money)
        kept = _kept_years(assets.lived_years, 4 * blocks.table_size)
        if prices is None:  # rules against doing nothing count only an analysis period
            kept = np.arange(network.years)[-ANALYSIS_YEARS[-1] :]
        self._priced = blocks.solve(
            charges,
            thread_count(assets.jobs),
            kept_years=kept,
            first_year=int(kept[0]),
            acts=prices is not None,
        )
        self._kept, self.total = kept, assets.total(self._priced.value, given)
        self._index = kernel.Index(assets.models.mix)

    def __reduce__(self) -> Any:
        """Another machine solves again, which is quicker than sending the tables."""
        return StructureValues, (self._assets, self._prices, self._is_informed)

    def informed(self) -> "StructureValues":
        other = object.__new__(StructureValues)
        vars(other).update(vars(self), _is_informed=True)
        return other

    def _table(self, year: int) -> tuple[int, float, np.ndarray, np.ndarray | None]:
        """The year that stands for this one, the factor on it, its gains, and any ready ones."""
        row = int(np.abs(self._kept - year).argmin())
        kept, size = int(self._kept[row]), self._assets.models.blocks.table_size
        discount, gains = self._assets.network.discount, self._priced.gains[row * size :]
        ready = (
            self._priced.ready_gains if self._assets.ready_designs and not (year or kept) else None
        )
        return kept, float(discount[year] / discount[kept]), gains, ready

    def offers(self, year: int, futures: StructureFutures, least_return: float) -> Offers:
        assets, room = self._assets, futures.room_for_offers
        kept, factor, gains, ready = self._table(year)
        starts = np.minimum(
            kept + assets.network.moves.leads * (ready is None), assets.network.years - 1
        )
        count = self._index.list_offers(
            gains,
            ready,
            self._money[assets.pricing.term, starts],
            factor,
            assets.ready_designs and not futures.year,
            futures.state,
            futures.memory,
            futures.level if self._is_informed else None,
            least_return,
            room,
        )
        return Offers(*(column[:count] for column in room))

    def change(
        self,
        year: int,
        futures: StructureFutures,
        items: np.ndarray,
        actions: np.ndarray,
        waits: np.ndarray | int = 0,
    ) -> np.ndarray:
        assets, network, shape = self._assets, self._assets.network, futures.state.shape
        _, factor, gains, ready = self._table(year)
        ordered, wait = np.zeros((2, *shape), np.uint8)
        ordered.flat[items], wait.flat[items] = actions + 1, waits
        starts = np.minimum(year + np.arange(network.moves.leads.max() + 1), network.years - 1)
        barred = as_bits(assets.pricing.barrier.T[starts][:, assets.pricing.term] > 0)
        loss = np.zeros(shape, np.float32)
        self._index.list_losses(
            gains,
            ready,
            np.ascontiguousarray(barred),
            futures.state,
            futures.memory,
            futures.level,
            ordered,
            wait,
            loss,
        )
        change, structure = factor * loss.astype(float), items % len(network)
        price = self._money[assets.pricing.term[assets.terms.row[structure], actions], year + waits]
        change.flat[items] -= (
            price * network.project_cost[structure, actions] * network.priced_share[structure]
        )
        return change


def _kept_years(years: int, table_bytes: int) -> Integers:
    every = np.arange(years)
    if years * table_bytes <= _ALL_TABLES_BYTES:
        return every
    for step in range(_TABLE_YEARS, years + _TABLE_YEARS):
        later = every[_OWN_TABLE_YEARS + step // 2 : max(years - 1, 0) : step]
        later = later[(later < 40) | (np.arange(len(later)) % 2 == 0)]
        if (_OWN_TABLE_YEARS + len(later)) * table_bytes <= _TABLES_BYTES:
            break
    return np.r_[every[:_OWN_TABLE_YEARS], later]
