"""Whole structures behind the budgeting protocol."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bridgeopt._arrays import distinct
from bridgeopt._kernels import structure_futures
from bridgeopt._parallel import thread_count
from bridgeopt.budgeting.problem import Work, project_payments, project_prices
from bridgeopt.budgeting.protocol import Offers, Prices, Solution
from bridgeopt.model.distributions import Floats
from bridgeopt.program.futures import StructureFutures, World
from bridgeopt.program.network import Network
from bridgeopt.program.nodes import Nodes, untreated_nodes
from bridgeopt.program.starts import Starts
from bridgeopt.program.terms import Terms
from bridgeopt.structure.recursion import BARRED, LANES, Blocks, Charges, Classes
from bridgeopt.structure.states import StructureStates


class Mix(NamedTuple):
    """What the kernels need to value a structure from its nodes: (structures, nodes) arrays."""

    states: StructureStates
    project_cost: Floats
    node: np.ndarray
    place: np.ndarray
    mass: np.ndarray


@dataclass(frozen=True, eq=False)
class StructureAssets:
    """The classes of `nodes` stand for the structures; the futures are lived in `world`."""

    network: Network
    terms: Terms
    nodes: Nodes
    starts: Starts
    world: World
    jobs: int | None

    @cached_property
    def model(self) -> "_Model":
        return _Model(self)

    def solve(self, prices: Prices) -> Solution:
        return self.model.solve(prices, thread_count(self.jobs))

    def values(self, prices: Prices | None) -> "StructureValues":
        if prices is not None:
            return StructureValues(self, prices)
        untreated = replace(self, nodes=untreated_nodes(self.network))
        return StructureValues(untreated, None, self.network.years)

    def futures(self, runs: range) -> StructureFutures:
        return StructureFutures(self.world, runs)


class _Model:
    """The classes' recursion, with the prices turned into its charges and its results back."""

    def __init__(self, assets: StructureAssets) -> None:
        network, nodes, terms = assets.network, assets.nodes, assets.terms
        self._network, self._starts = network, assets.starts
        spans, payers = terms.spans[terms.row[nodes.like]], terms.payers[terms.row[nodes.like]]
        first, term = distinct(spans.reshape(-1), payers.reshape(-1))
        self._spans, self._payers = spans.reshape(-1)[first], payers.reshape(-1)[first]
        weight, per_area, plain = nodes.point.T
        first, group = distinct(network.membership[nodes.like], plain)
        # What one m² of a class adds to each measure's share, if it is not good or is poor.
        self._counts = np.zeros((len(plain), len(network.measures), 2))
        for number, (is_in, kind) in enumerate(network.measures):
            self._counts[:, number, kind] = (
                is_in[nodes.like] * plain / network.measured_m2[is_in].sum()
            )
        self._group_counts = self._counts[first]
        unit, fixed = np.transpose([(one.cost, one.fixed_cost) for one in network.treatments])
        pace, paces = network.pace_classes
        self.classes = Classes(
            layout=network.layout[nodes.like],
            pace=paces[pace[nodes.like]],
            yearly_cost=np.outer(weight, network.condition_cost),
            unit_cost=unit + np.outer(per_area, fixed),
            term=term.reshape(spans.shape),
            group=group,
        )
        mass = nodes.share * (network.area_m2 * network.cost_factor)[:, None]
        arrivals = assets.starts.arrivals(nodes.node, mass)
        self.blocks = Blocks(network.states, network.decline, self.classes, arrivals, network.years)
        self.mix = Mix(
            network.states,
            network.project_cost,
            np.ascontiguousarray(nodes.node, np.int32),
            np.ascontiguousarray(self.blocks.place[nodes.node], np.int32),
            np.ascontiguousarray(mass, np.float32),
        )

    def charges(self, prices: Prices | None) -> tuple[Charges, np.ndarray]:
        """With the fund that is cheapest for each term and year. No prices bar all work."""
        discount, years = self._network.discount, self._network.years
        if prices is None:
            prices = Prices(np.zeros((1, years)), np.zeros((self._counts.shape[1], years + 1)))
            may_pay = np.zeros((len(self._payers), 1), bool)
        else:
            may_pay = self._payers[:, None] >> np.arange(len(prices.money)) & 1
        by_span = {s: project_prices(discount, prices.money, s) for s in set(self._spans.tolist())}
        by_fund = np.where(may_pay[..., None], [by_span[span] for span in self._spans], BARRED)
        surcharge = np.einsum("gmk,mt->gtk", self._group_counts, prices.measures)
        narrow_first = 1 + 1e-6 * may_pay.sum(axis=0)[:, None]
        return Charges(discount, by_fund.min(axis=1), surcharge), (by_fund * narrow_first).argmin(1)

    def solve(self, prices: Prices, threads: int) -> Solution:
        charges, payer = self.charges(prices)
        solved = self.blocks.solve(charges, threads)
        is_payer = payer[:, None] == np.arange(len(prices.money))[:, None]
        started = solved.started.sum(axis=0)[:, None] * is_payer
        spending = np.zeros(prices.money.shape)
        for span in set(self._spans.tolist()):
            spending += project_payments(started[self._spans == span].sum(axis=0), span)
        block, lane = np.divmod(self.blocks.slot, LANES)
        measures = np.tensordot(self._counts, solved.shares[block, :, :, lane], ((0, 2), (0, 2)))
        fixed = self._starts.cost + (prices.measures * self._starts.measures).sum()
        return Solution(solved.value.sum() + fixed, spending, measures + self._starts.measures)


class StructureValues:
    """The value of every state after each year's work. `total` is the network's today."""

    def __init__(self, assets: StructureAssets, prices: Prices | None, years: int = 0) -> None:
        self._assets, self._prices, self._model = assets, prices, assets.model
        charges, _ = self._model.charges(prices)
        threads, years = thread_count(assets.jobs), years or assets.network.horizon
        solved = self._model.blocks.solve(charges, threads, kept_years=years)
        self._left, self._price = solved.kept, charges.price
        self.total = float(solved.value.sum() + assets.starts.cost)

    def __reduce__(self) -> Any:
        """Another machine solves again, which is quicker than sending the tables."""
        return StructureValues, (self._assets, self._prices, len(self._left))

    def offers(self, year: int, futures: StructureFutures, least_return: float) -> Offers:
        room = futures.room_for_offers
        count = structure_futures.list_offers(
            self._model.mix, self._left[year], futures.state, least_return, room
        )
        return Offers(*(column[:count] for column in room))

    def change(
        self, year: int, futures: StructureFutures, items: np.ndarray, actions: np.ndarray
    ) -> np.ndarray:
        classes, change = self._model.classes, np.zeros(futures.state.shape, np.float32)
        costs = np.maximum(classes.unit_cost, 1e-9) * self._price[classes.term, year]
        structure_futures.value_changes(
            self._model.mix,
            self._left[year],
            costs.astype(np.float32),
            futures.state,
            futures.treated(items, actions),
            change,
        )
        return change

    def benefits(self, work: Work) -> Floats:
        """What each project saves in later years over waiting, going by today's ratings."""
        mix, state = self._model.mix, self._assets.network.state[work.item]
        after = mix.states.after[state, work.action].astype(np.int64)
        places, year = mix.place[work.item], work.year[:, None]
        waiting, acting = (self._left[year, places + LANES * s[:, None]] for s in (state, after))
        return (mix.mass[work.item] * (waiting - acting)).sum(axis=1, dtype=np.float64)
