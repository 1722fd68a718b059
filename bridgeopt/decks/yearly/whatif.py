"""Quick answers beside the plan's own: the plan's rule alone, on the rough model and fewer runs."""

from dataclasses import dataclass

from bridgeopt.budgeting import Prices, sustaining_budget
from bridgeopt.budgeting.driver import roughly
from bridgeopt.budgeting.futures import standard_error
from bridgeopt.budgeting.search import rounded
from bridgeopt.common.arrays import Floats
from bridgeopt.decks.results import BudgetOutcome, Sustaining
from bridgeopt.decks.yearly.network import Network
from bridgeopt.decks.yearly.pools import POOR
from bridgeopt.decks.yearly.scenario import deck_driver, outcome

OUTCOME_FACTORS = (0.5, 0.75, 1.5, 2.0)


@dataclass(frozen=True, eq=False)
class WhatIf:
    """What each question starts from. It is small, so that it can be sent to a cluster."""

    network: Network
    budget: Floats
    prices: Prices
    poor: float  # the plan's mean share at the outlook's end
    costs: Floats  # by run: the plan's costs and penalty
    jobs: int | None

    @property
    def _quick_runs(self) -> int:
        return max(self.network.runs // 3, 4)

    def outcome(self, factor: float) -> BudgetOutcome | None:
        """Of this multiple of the budget; None where that does not cover the commitments."""
        driver = deck_driver(self.network, self.jobs)
        problem = roughly(driver.pose(factor * self.budget, driver.outlook_years))
        if problem.is_overcommitted.any():
            return None
        return outcome(
            problem, driver.sketch(problem, self.prices, (), self._quick_runs).forecast.runs
        )

    def sustaining(self) -> Sustaining | None:
        if not self.network.tail_years:
            return None
        driver = deck_driver(self.network, self.jobs)
        late = sustaining_budget(driver, self.budget, self.prices, self.poor, POOR)
        if late is None:
            return None
        amount = late.factor and rounded(
            late.factor * self.budget[0, : self.network.horizon].mean()
        )
        return Sustaining(late.outlook_share, late.late_share, late.year, amount)

    def saving_with(self, informed: Network | None) -> tuple[float, float] | tuple[None, None]:
        """What a history would save later runs within the horizon, and its standard error.

        Both planners start from what is known today, and meet the same decks.
        """
        if informed is None or not self.budget.any():
            return None, None
        driver, count = deck_driver(informed, self.jobs), min(self._quick_runs, len(self.costs))
        sketch = driver.sketch(
            roughly(driver.pose(self.budget, None)), self.prices, (), count, informed.horizon
        )
        saved = self.costs[:count] - sketch.forecast.runs.cost
        return float(saved.mean()), standard_error(saved)
