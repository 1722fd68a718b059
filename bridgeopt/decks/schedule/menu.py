"""The system-level problem: one option for each bridge, within every year's budget."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bridgeopt.common.arrays import Floats
from bridgeopt.decks.schedule.cohorts import Indexes
from bridgeopt.decks.schedule.shortlist import Shortlist

ROUNDING_DOLLARS = 1e-3
"""Spending this far over a budget is the rounding of sums, not an excess."""
_MOST_CELLS = 1.2e7


@dataclass(frozen=True, eq=False)
class Menu:
    """A choice is one option for each bridge. An option that costs infinity is not on offer."""

    cost: Floats  # (bridges, options)
    spending: Floats  # (bridges, options, years)
    rows: Indexes  # (bridges, options): each option's row in its shortlist

    def pick(self, values: np.ndarray, choice: Indexes) -> np.ndarray:
        return np.asarray(values[np.arange(len(choice)), choice])

    def load(self, choice: Indexes) -> Floats:
        return np.asarray(self.pick(self.spending, choice).sum(axis=0))

    def values(self, prices: Floats) -> Floats:
        return np.asarray(self.cost + np.einsum("bot,t->bo", self.spending, prices))

    def regret(self, prices: Floats) -> Floats:
        """How much worse each option is than its bridge's best, at these prices."""
        values = self.values(prices)
        return np.asarray(values - values.min(axis=1, keepdims=True))

    def merit(self, choice: Indexes, budget: Floats) -> tuple[float, float]:
        """The worst year's excess, then the cost. Less is better."""
        return shortfall(self.load(choice), budget), float(self.pick(self.cost, choice).sum())

    def overrun(self, choice: Indexes, budget: Floats) -> tuple[float, float]:
        """Like `merit`, but every year's excess counts: their root sum of squares."""
        worst, cost = self.merit(choice, budget)
        excess = np.maximum(self.load(choice) - budget, 0.0)
        return float(np.sqrt((excess**2).sum())) if worst else 0.0, cost

    def narrowed(self, prices: Floats, options: int) -> "Menu":
        """Option 0, and the best of the others at these prices."""
        if options >= self.cost.shape[1]:
            return self
        values = self.values(prices)
        values[:, 0] = -np.inf
        kept = np.arange(len(values))[:, None], values.argsort(axis=1, kind="stable")[:, :options]
        return Menu(self.cost[kept], self.spending[kept], self.rows[kept])


def with_jobs(spending: Floats, job_dollars: float) -> Floats:
    """The years' spending, followed by the same in whole jobs of this size (if it is not 0).

    A relaxation can spend the remainder of a year's budget on part of a job, and a plan cannot. A
    limit on whole jobs tells the prices so. Jobs count from 3/4, as some decks will skip them.
    """
    if not job_dollars:
        return spending
    jobs = job_dollars * np.floor(spending / job_dollars + 0.25)
    return np.concatenate([spending, jobs], axis=-1)


def shortfall(load: Floats, budget: Floats) -> float:
    """What every year's budget would have to gain for this spending to fit."""
    excess = float((load - budget).max())
    return excess if excess > ROUNDING_DOLLARS + 1e-12 * float(load.max()) else 0.0


def build_menu(
    shortlists: Sequence[Shortlist],
    prices: Floats,
    current: Indexes,
    most_options: int = 1_000_000,
    *,
    for_bound: bool = False,
) -> Menu:
    """The best options at these prices. Option 0 is the `current` row, where that is usable."""
    bridges, years = len(current), len(prices)
    longest = max(len(shortlist.policies) for shortlist in shortlists)
    options = min(most_options, longest, max(int(_MOST_CELLS / (bridges * years)), 4))
    cost, spending = np.full((bridges, options), np.inf), np.zeros((bridges, options, years))
    rows = np.zeros((bridges, options), np.intp)
    for shortlist in shortlists:
        members, costs = shortlist.cohort.members, shortlist.costs()
        everyone = np.arange(len(members))
        offered = shortlist.admissible if for_bound else shortlist.usable
        values = costs + shortlist.priced(prices)
        values[everyone, current[members]] = -np.inf
        values[:, ~offered] = np.inf
        count = min(options, int(offered.sum()))
        best = values.argsort(axis=1, kind="stable")[:, :count]
        rows[members, :count] = best
        cost[members, :count] = np.take_along_axis(costs, best, axis=1)
        spending[members, :count] = shortlist.spending(everyone, best)
    return Menu(cost, spending, rows)
