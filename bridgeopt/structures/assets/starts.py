"""Where the structures join the recursion: today, or once their commitments are behind them."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from bridgeopt.budgeting.problem import Work
from bridgeopt.common.arrays import Floats, Integers, Mask, distinct
from bridgeopt.model.ratings import RATINGS
from bridgeopt.structures.assets.nodes import Nodes
from bridgeopt.structures.network.network import COUNTED_BELOW, Network
from bridgeopt.structures.solver.recursion import Arrivals
from bridgeopt.structures.solver.states import a_year_on, step_matrices, yearly_changes

_NEGLIGIBLE = 1e-9  # leaving out a chance can only lower the bound


class _Joining(NamedTuple):
    """Structures that join in one year at one pace. `chances` is (rows, a layout's states)."""

    structures: Integers
    row: Integers
    level: int
    year: int
    memory: Integers  # where not poor, and where poor
    chances: Floats


class Starts:
    """What no decision can change: today, and the way through a structure's commitments.

    It is left alone but for those, so that way does not depend on the prices. By structure, `cost`
    is what its condition and needs cost on it. `measures` is what it adds to each share, and
    `lapsing` is the chance, by row of `committed`, that the project is never paid.
    """

    def __init__(self, network: Network, committed: Work, may_lapse: Mask) -> None:
        self._network, self._committed, self._may_lapse = network, committed, may_lapse
        self._is_free = np.ones(len(network), bool)
        self.cost, self.lapsing = np.zeros(len(network)), np.zeros(len(committed))
        self._kinds = [measure.kind for measure in network.measures]
        self._shares = np.array(
            [
                counted * network.measured_m2 / (counted @ network.measured_m2)
                for counted, _ in network.measures
            ]
        )
        is_counted = network.states.lowest[network.state] < COUNTED_BELOW[self._kinds, None]
        self.measures = np.zeros((len(network.measures), network.years + 1))
        self.measures[:, 0] = (self._shares * is_counted).sum(axis=1)
        self._joinings: list[_Joining] = []
        rows_of: dict[int, list[int]] = defaultdict(list)
        for row in np.lexsort((committed.year, committed.item)).tolist():
            if committed.year[row] >= 0:
                rows_of[int(committed.item[row])].append(row)
        ways: dict[object, list[list[int]]] = defaultdict(list)
        for item, rows in rows_of.items():
            work = tuple((committed.year[r], committed.action[r], may_lapse[r]) for r in rows)
            ways[network.layout[item], network.memory[item], work].append(rows)
            self._is_free[item] = False
        if ways:
            kinds, changes = yearly_changes(
                network.decline, network.levels.paces, network.memories.slowing
            )
            self._years = list(zip(kinds, step_matrices(changes), strict=True))
        for alike in map(np.array, ways.values()):
            chance = network.levels.chance[committed.item[alike[:, 0]]]
            for level in np.flatnonzero(chance.any(axis=0)).tolist():
                self._follow(alike[chance[:, level] > 0], level)

    def _follow(self, rows: Integers, level: int) -> None:
        """`rows` is (structures, projects) of those that have the same memory and the same work."""
        network, committed, structures = (
            self._network,
            self._committed,
            self._committed.item[rows[:, 0]],
        )
        memories, layout = network.memories, network.layout[structures[0]]
        states, (kinds, matrices) = network.states.of_layout(layout), self._years[level]
        is_poor, chance = network.states.is_poor[states], network.levels.chance[structures, level]
        by_rating = np.eye(RATINGS)[network.states.lowest[states]]
        first, row = distinct(network.state[structures])
        chances = (
            np.arange(states.start, states.stop) == network.state[structures[first], None]
        ) * 1.0
        memory, due = (
            memories.settled[network.memory[structures[0]]],
            committed.year[rows[0]].tolist(),
        )
        for year in range(due[-1] + 1):
            for project in (n for n, own_year in enumerate(due) if own_year == year):
                action = committed.action[rows[0, project]]
                if self._may_lapse[rows[0, project]]:
                    clears = bool(memories.clears[memory[0], action])
                    lapsed = chances * ~network.states.may_start(clears)[states, action]
                    self.lapsing[rows[:, project]] += chance * lapsed.sum(axis=1)[row]
                    self._joinings.append(_Joining(structures, row, level, year, memory, lapsed))
                    chances = chances - lapsed
                after, treated = network.states.after[states, action] - states.start, 0 * chances
                np.add.at(treated.T, after, chances.T)
                chances, memory = treated, memories.after[memory[0], action]
            profiles = memories.profile[memory]
            parts = (
                [chances]
                if profiles[0] == profiles[1]
                else [chances * (is_poor == n) for n in (0, 1)]
            )
            chances = np.sum(
                [
                    a_year_on(part, layout, kinds, matrices[p])
                    for part, p in zip(parts, profiles, strict=False)
                ],
                axis=0,
            )
            rated = (chances @ by_rating)[row] * chance[:, None]
            carried = memories.needs[memory[0]] >> np.arange(network.need_cost.shape[1]) & 1
            cost = (
                network.weight[structures]
                * network.area_m2[structures]
                * (rated @ network.condition_cost)
            )
            cost += rated.sum(axis=1) * (network.need_cost[structures] @ carried)
            self.cost[structures] += network.discount[year + 1] * cost
            below = rated.cumsum(axis=1)[:, COUNTED_BELOW[self._kinds] - 1]
            self.measures[:, year + 1] += (self._shares[:, structures] * below.T).sum(axis=1)
            memory = memories.older[memory[0]]
        self._joinings.append(_Joining(structures, row, level, due[-1] + 1, memory, chances))

    def arrivals(self, nodes: Nodes) -> Arrivals:
        network, is_hidden = self._network, nodes.chance.shape[1] > 1
        mass = nodes.share[:, None] * (network.mass[:, None] * nodes.chance)[..., None]
        structures, pace, corner = np.nonzero(mass * self._is_free[:, None, None])
        at = structures, pace, corner
        parts = [
            Arrivals(
                nodes.node[at],
                0 * structures,
                network.state[structures],
                network.memory[structures],
                mass[at],
            )
        ]
        for joining in self._joinings:
            structures, level = joining.structures, joining.level
            weights = (
                mass[structures, level]
                if is_hidden
                else mass[structures, 0] * network.levels.chance[structures, level, None]
            )
            classes, number = np.unique(
                nodes.node[structures, level * is_hidden], return_inverse=True
            )
            by_row = np.zeros((len(classes), len(joining.chances)))
            np.add.at(by_row, (number.reshape(weights.shape), joining.row[:, None]), weights)
            masses = by_row @ (joining.chances * (joining.chances > _NEGLIGIBLE))
            at_class, cell = np.nonzero(masses)
            state = network.states.first[network.layout[structures[0]]] + cell
            memory, years = (
                joining.memory[network.states.is_poor[state]],
                np.full(len(cell), joining.year),
            )
            parts.append(Arrivals(classes[at_class], years, state, memory, masses[at_class, cell]))
        joined = Arrivals._make(map(np.concatenate, zip(*parts, strict=True)))
        memory = network.memories.with_needs_among(joined.memory, nodes.needs[joined.class_])
        return joined._replace(memory=memory)
