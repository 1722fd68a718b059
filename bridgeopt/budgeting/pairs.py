"""Assets that should get the same work together, such as the two bridges of a divided road.

Each member's *own* action is the one that gains it most at the prices. The two are *joined* where
one action, done on both or on neither, loses at most `tolerance` of its cost against each doing
its own. They then bid as one, for a cost that is less by `saving`.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bridgeopt.budgeting.problem import Problem, Work
from bridgeopt.budgeting.protocol import Offers
from bridgeopt.common.arrays import Floats, Integers


class Joined(NamedTuple):
    """The offers that stand for two items, in rising order; with the other item and its cost."""

    offer: Integers
    partner: Integers
    partner_cost: Floats

    def parted(self, work: Work, offer: Integers) -> Work:
        """`work`, which took these offers, with a row for each item."""
        if not len(self.offer):
            return work
        at = np.minimum(np.searchsorted(self.offer, offer), len(self.offer) - 1)
        rows = np.flatnonzero(self.offer[at] == offer)
        partners = replace(
            work[rows], item=self.partner[at[rows]], cost=self.partner_cost[at[rows]]
        )
        work.cost[rows] -= partners.cost
        return Work.join([work, partners])


class Joiner:
    def __init__(self, problem: Problem) -> None:
        assert problem.pairs is not None
        self._pairs, self._spans = problem.pairs, problem.spans
        first, second = np.sort(problem.pairs.assets, axis=1).T
        self._partner = np.full(len(problem.spans), -1)
        self._partner[first], self._partner[second] = second, first
        terms = [problem.spans, problem.payers, problem.bans[0]]
        self._is_alike = np.zeros(problem.spans.shape, bool)
        self._is_alike[first] = np.all(
            [table[first] == table[second] for table in terms if table is not None], axis=0
        )

    def join(self, offers: Offers, is_busy: np.ndarray, price: Floats) -> tuple[Offers, Joined]:
        """`price` is (actions, spans). The offers are changed in place."""
        (count, actions), kept = self._spans.shape, 1 - self._pairs.saving
        asset = offers.item % count
        rows = np.flatnonzero((self._partner[asset] >= 0) & (is_busy[offers.item] == 0))
        item, action, asset = offers.item[rows].astype(np.int64), offers.action[rows], asset[rows]
        if not len(rows):
            return offers, Joined(rows, rows, np.zeros(0))
        priced = offers.cost[rows] * price[action, self._spans[asset, action] - 1]
        gain, own_gain = offers.benefit[rows] - priced, np.zeros(len(is_busy))
        np.maximum.at(own_gain, item, gain)

        key = item * actions + action
        order = np.argsort(key, kind="stable")
        first = np.flatnonzero(self._is_alike[asset, action])
        wanted = key[first] + (self._partner[asset[first]] - asset[first]) * actions
        second = order[np.minimum(np.searchsorted(key[order], wanted), len(key) - 1)]
        first, second = first[key[second] == wanted], second[key[second] == wanted]
        both = priced[first] + priced[second]
        together = gain[first] + gain[second] + self._pairs.saving * both
        loss = own_gain[item[first]] + own_gain[item[second]] - np.maximum(together, 0)
        is_close = loss <= self._pairs.tolerance * both
        first, second = rows[first[is_close]], rows[second[is_close]]

        joined = Joined(first, offers.item[second].astype(np.int64), kept * offers.cost[second])
        benefit = offers.benefit[first] + offers.benefit[second]
        is_joined = np.zeros(len(is_busy), bool)
        is_joined[offers.item[first]] = is_joined[joined.partner] = True
        offers.benefit[rows[is_joined[item]]] = 0
        offers.benefit[first] = benefit
        offers.cost[first] = kept * offers.cost[first] + joined.partner_cost
        return offers, joined
