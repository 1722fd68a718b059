"""Where the structures join the recursion: today, or in the year after their commitment."""

import numpy as np

from bridgeopt._arrays import Integers, distinct
from bridgeopt.budgeting.problem import Work
from bridgeopt.model.distributions import Floats
from bridgeopt.program.network import COUNTED_BELOW, Network
from bridgeopt.structure.recursion import Arrivals
from bridgeopt.structure.states import a_year_on, step_matrices

_NEGLIGIBLE = 1e-9  # leaving out a chance can only lower the bound


class Starts:
    """`cost` and `measures` are what no decision can change: today, and the way to a commitment.

    A committed structure is left alone until its year, so that way does not depend on the prices.
    """

    def __init__(self, network: Network, committed: Work) -> None:
        self._network, committed = network, committed[committed.year >= 0]
        self._is_free = np.ones(len(network), bool)
        self._is_free[committed.item] = False
        self.cost, self.measures = 0.0, np.zeros((len(network.measures), network.years + 1))
        self._kinds = [measure.kind for measure in network.measures]
        self._shares = np.array(
            [own * network.measured_m2 / (own @ network.measured_m2) for own, _ in network.measures]
        )
        is_counted = network.states.lowest[network.state] < COUNTED_BELOW[self._kinds, None]
        self.measures[:, 0] = (self._shares * is_counted).sum(axis=1)
        self._ways: list[tuple[Integers, int, Integers, Floats]] = []
        pace, paces = network.pace_classes
        steps = [step_matrices(network.decline, own) for own in paces]
        item = committed.item
        first, way = distinct(network.state[item], pace[item], committed.year, committed.action)
        for number, row in enumerate(first):
            own = item[way == number]
            self._follow(own, committed.year[row], committed.action[row], steps[pace[own[0]]])

    def _follow(self, own: Integers, due: int, action: int, steps: tuple[Floats, Floats]) -> None:
        network, layout = self._network, self._network.layout[own[0]]
        states = network.states.of_layout(layout)
        lowest = network.states.lowest[states]
        chances = (np.arange(states.start, states.stop) == network.state[own[0]]).astype(float)
        weighted, shares = network.weight[own] @ network.area_m2[own], self._shares[:, own].sum(1)
        for year in range(due + 1):
            if year == due:
                after = network.states.after[states, action] - states.start
                chances = np.bincount(after, chances, len(chances))
            chances = a_year_on(chances, layout, steps)
            by_rating = np.bincount(lowest, chances)
            self.cost += network.discount[year + 1] * weighted * by_rating @ network.condition_cost
            below = by_rating.cumsum()[COUNTED_BELOW - 1]
            self.measures[:, year + 1] += shares * below[self._kinds]
        possible = np.flatnonzero(chances > _NEGLIGIBLE)
        self._ways.append((own, due + 1, states.start + possible, chances[possible]))

    def arrivals(self, node: Integers, mass: Floats) -> Arrivals:
        """Both are (structures, nodes)."""
        count, is_free = len(self._network.states.lowest), self._is_free
        cells = node[is_free] * count + self._network.state[is_free, None]
        cells, merged = np.unique(cells.reshape(-1), return_inverse=True)
        today = np.bincount(merged, mass[is_free].reshape(-1)).astype(float)
        parts = [Arrivals(cells // count, 0 * cells, cells % count, today)]
        for own, year, states, chances in self._ways:
            by_class = np.bincount(node[own].reshape(-1), mass[own].reshape(-1))
            classes = np.flatnonzero(by_class)
            masses = np.outer(by_class[classes], chances).reshape(-1)
            years, tiled = np.full(len(masses), year), np.tile(states, len(classes))
            parts.append(Arrivals(classes.repeat(len(states)), years, tiled, masses))
        joined = Arrivals._make(map(np.concatenate, zip(*parts, strict=True)))
        return Arrivals._make(column[joined.mass > 0] for column in joined)
