"""Chapter 5: each deck's cost at each threshold, their sum, and what a budget holds."""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import ndtr

from bridgeopt._kernels.decks import value_iteration
from bridgeopt.common.arrays import Integers
from bridgeopt.common.errors import InputError
from bridgeopt.common.money import format_money
from bridgeopt.common.parallel import Progress, run_tasks, threads_per_task
from bridgeopt.decks.facility.grid import ROUNDING
from bridgeopt.decks.facility.mdp import check_threshold, without_floor
from bridgeopt.decks.facility.transitions import Singles
from bridgeopt.decks.network.batches import Batch, split_into_batches
from bridgeopt.decks.network.portfolio import Portfolio
from bridgeopt.model.deck.distributions import Floats
from bridgeopt.reports.result import Views

MEASURED_THRESHOLDS = (3.0, 3.5, 4.0, 4.5, 5.0, 5.5, 6.0)
RATED_THRESHOLDS = (3, 4, 5, 6)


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


def _solve_batch(batch: Batch, thresholds: Floats, threads: int) -> tuple[Singles, float]:
    mdp = batch.mdp()
    values = np.empty((len(batch.variant), len(thresholds)), np.float32)
    value_iteration.solve_starts(
        mdp,
        *mdp.safe_bins(thresholds),
        np.searchsorted(batch.variant, np.arange(len(batch.overrides) + 1)).astype(np.int32),
        batch.known.rows(mdp.space),
        batch.known.bins(mdp.space.grid),
        mdp.scratch(threads),
        values,
    )
    return without_floor(values), mdp.highest_threshold


def solve_frontier(
    portfolio: Portfolio,
    required: float | None,
    *,
    jobs: int | None,
    executor: Executor | None,
    progress: Progress,
) -> Frontier:
    """The configured thresholds that can be reached, and `required`, which must be."""
    config, grid = portfolio.config, portfolio.families[0].grid
    rated = config.rating_scale.beta(RATED_THRESHOLDS).tolist()
    listed = config.plan.thresholds or (rated if portfolio.spread else MEASURED_THRESHOLDS)
    wanted = [*listed, *([] if required is None else [required])]
    for threshold in wanted:
        check_threshold(threshold, grid)
    thresholds = np.unique(np.array(wanted, float))
    batches, case = split_into_batches(portfolio, np.zeros(len(portfolio.beta), np.int64))
    task = partial(_solve_batch, thresholds=thresholds, threads=threads_per_task(batches, jobs))
    solved = run_tasks(
        task, batches, jobs=jobs, executor=executor, progress=progress, stage="Solving"
    )
    highest = min(reach for _, reach in solved)
    check_threshold(thresholds[0] if required is None else required, grid, highest)
    is_kept = thresholds <= highest + ROUNDING
    per_m2 = np.concatenate([values for values, _ in solved])[:, is_kept]
    costs = per_m2[case] * portfolio.priced_area[:, None]
    return Frontier(thresholds[is_kept], costs, tuple(thresholds[~is_kept].tolist()))
