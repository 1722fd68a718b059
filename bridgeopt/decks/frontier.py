"""Chapter 5's frontier: each deck's cost at each threshold, and what a budget holds."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from bridgeopt.common.arrays import Floats, Integers
from bridgeopt.common.errors import InputError
from bridgeopt.common.money import format_money
from bridgeopt.reports.charts import Chart, Series
from bridgeopt.reports.style import BLUE
from bridgeopt.reports.tables import as_frame
from bridgeopt.reports.view import View, Views, chart_plots, grid_of
from bridgeopt.reports.wording import counted


@dataclass(frozen=True, eq=False, repr=False)
class Frontier(Views):
    """What a network of decks costs at each threshold.

    Attributes
    ----------
    thresholds
        Those that were solved, rising.
    deck_costs
        By deck and threshold, a present value in dollars.
    unreachable
        Thresholds that were left out, because most new decks could not hold them for a year.
    """

    thresholds: Floats
    deck_costs: Floats
    unreachable: tuple[float, ...] = ()

    @property
    def costs(self) -> Floats:
        """F at each threshold."""
        return self.deck_costs.sum(axis=0)

    @property
    def probabilities_of_failure(self) -> Floats:
        return ndtr(-self.thresholds)

    def points(self) -> list[dict[str, float]]:
        """For each threshold: it, its probability of failure and the network's cost."""
        columns = zip(self.thresholds, self.probabilities_of_failure, self.costs, strict=True)
        names = ("threshold", "probability_of_failure", "cost")
        return [dict(zip(names, map(float, point), strict=True)) for point in columns]

    def refusal(self, budget: float, least: float) -> InputError:
        """The error for a `budget` that holds no threshold, which names the `least` that would."""
        return InputError(
            f"a budget of {format_money(budget)} holds no threshold. The least that would do is "
            f"${np.ceil(least):,.0f} ({format_money(least)}), for threshold "
            f"{self.thresholds[0]:g}. It is a present value over the whole horizon; for money by "
            "the year, give a yearly budget"
        )

    def _affordable(self, budget: float) -> int:
        costs = self.costs
        if budget < costs[0]:
            raise self.refusal(budget, costs[0])
        return int(np.flatnonzero(costs <= budget)[-1])

    def optimal_threshold(self, budget: float) -> float:
        """β* of section 5.3.2 for this `budget`, with F linear in β, and at most the highest."""
        level = self._affordable(budget)
        between = slice(level, level + 2)
        return float(np.interp(budget, self.costs[between], self.thresholds[between]))

    def levels_within(self, budget: float) -> Integers:
        """The highest threshold that `budget` holds for all, and a step more for some."""
        level = self._affordable(budget)
        levels = np.full(len(self.deck_costs), level)
        if level + 1 < len(self.thresholds):
            extra = self.deck_costs[:, level + 1] - self.deck_costs[:, level]
            order = np.argsort(extra, kind="stable")
            spare = budget - self.costs[level] - 1e-10 * budget  # room for rounding in the sums
            levels[order[np.cumsum(extra[order]) <= spare]] += 1
        return levels

    def _view(self) -> View:
        import polars as pl

        decks, levels = self.deck_costs.shape
        points = pl.DataFrame(self.points())
        by_deck = {
            "deck": np.arange(decks).repeat(levels),
            "threshold": np.tile(self.thresholds, decks),
            "cost": self.deck_costs.ravel(),
        }
        chart = Chart(
            "The threshold that a budget holds",
            self.costs,
            [Series("Threshold", self.thresholds, BLUE)],
            "decimal",
            "money",
            "Cost, present value",
            "Threshold β",
            is_zoomed=True,
        )
        return View(
            f"The frontier of {counted(decks, 'deck')}",
            [],
            {"frontier": points, "decks": as_frame(by_deck)},
            chart_plots({"frontier": chart}),
            grid_of(points.rename({"cost": "present_cost"})),
        )
