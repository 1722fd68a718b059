"""The linear relaxation of a menu, which prices each year's money.

It is solved by Dantzig-Wolfe decomposition, so that HiGHS sees a small problem however many bridges
there are: bridges stand in at most `_BLOCKS` blocks, and a column is a choice for a whole block.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog

from bridgeopt.common.arrays import Floats
from bridgeopt.decks.schedule.cohorts import Indexes
from bridgeopt.decks.schedule.effort import Clock
from bridgeopt.decks.schedule.menu import Menu

_BLOCKS = 64
_MOST_COLUMNS = 600
_SHORTFALL_PRICE = 1000.0  # of a dollar more in every year, so that any budget has a solution
_TOLERANCE = 2e-4


@dataclass(frozen=True, eq=False)
class Relaxation:
    """`shares`, (bridges, options), is a fractional choice that exceeds budgets by `shortfall`."""

    prices: Floats
    shares: Floats
    shortfall: float

    def rounded(self, menu: Menu) -> Indexes:
        """A whole choice whose yearly spending stays close to the fractional one's."""
        choice = self.shares.argmax(axis=1)
        split = np.flatnonzero(self.shares.max(axis=1) < 1 - 1e-6)
        means = np.einsum("bo,bot->bt", self.shares[split], menu.spending[split])
        drift = np.zeros(menu.spending.shape[2])
        for index in np.argsort(-means.sum(axis=1), kind="stable"):
            options = np.flatnonzero(self.shares[split[index]] > 1e-9)
            drifts = drift + menu.spending[split[index], options] - means[index]
            best = (drifts**2).sum(axis=1).argmin()
            choice[split[index]], drift = options[best], drifts[best]
        return np.asarray(choice)


def relax(menu: Menu, budget: Floats, prices: Floats, clock: Clock, steps: int = 30) -> Relaxation:
    """Improve `prices` in at most `steps` rounds of column generation."""
    bridges, years = len(menu.cost), len(budget)
    blocks = min(bridges, _BLOCKS)
    starts = np.arange(blocks + 1) * bridges // blocks
    unit = max(float(menu.load(np.zeros(bridges, np.intp)).mean()), 1.0)
    # Money that no choice can spend is left out, for the solver's sake.
    budget = np.minimum(budget, 2 * menu.spending.max(axis=1).sum(axis=0) + unit)
    columns: dict[tuple[int, bytes], Floats] = {}

    def add(choice: Indexes) -> None:
        both = np.column_stack([menu.pick(menu.cost, choice), menu.pick(menu.spending, choice)])
        for block, column in enumerate(np.add.reduceat(both, starts[:-1]) / unit):
            columns[block, choice[starts[block] : starts[block + 1]].tobytes()] = column

    def bound_at(trial: Floats) -> float:
        values = menu.values(trial)
        add(values.argmin(axis=1))
        return float(values.min(axis=1).sum() - (trial * budget).sum())

    add(np.zeros(bridges, np.intp))
    best_bound, excess = bound_at(prices), 0.0
    used = [(key, 1.0) for key in list(columns)[:blocks]]
    for _ in range(steps):
        keys, table = list(columns), np.array(list(columns.values()))
        belongs = np.arange(blocks)[:, None] == [block for block, _ in keys]
        solved = linprog(
            np.append(table[:, 0], _SHORTFALL_PRICE),
            A_ub=np.column_stack([table[:, 1:].T, -np.ones(years)]),
            b_ub=budget / unit,
            A_eq=np.column_stack([belongs, np.zeros(blocks)]),
            b_eq=np.ones(blocks),
            method="highs-ds",
            options={"presolve": False},
        )
        if solved.status != 0:  # the prices so far still give a valid bound
            break
        used = [(key, share) for key, share in zip(keys, solved.x, strict=False) if share > 0]
        excess, duals = solved.x[-1] * unit, np.maximum(-solved.ineqlin.marginals, 0.0)
        for index in solved.lower.marginals[:-1].argsort(kind="stable")[_MOST_COLUMNS:]:
            if solved.x[index] <= 0:
                del columns[keys[index]]
        # The master's duals swing widely; points nearer the best prices find better columns.
        for trial in [prices + weight * (duals - prices) for weight in (0.05, 0.3, 1.0)]:
            bound = bound_at(trial)
            if bound > best_bound:
                best_bound, prices = bound, trial
        if solved.fun * unit - best_bound <= _TOLERANCE * abs(best_bound) or clock.is_late():
            break
    shares = np.zeros(menu.cost.shape)
    for (block, choice), share in used:
        shares[np.arange(starts[block], starts[block + 1]), np.frombuffer(choice, np.intp)] += share
    return Relaxation(prices, shares, float(excess))
