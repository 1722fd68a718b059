"""Each deck's cost at each threshold, solved in batches."""

from concurrent.futures import Executor
from functools import partial

import numpy as np

from bridgeopt._kernels.decks import value_iteration
from bridgeopt.common.arrays import Floats
from bridgeopt.common.parallel import Progress, run_tasks, threads_per_task
from bridgeopt.decks.facility.grid import ROUNDING
from bridgeopt.decks.facility.mdp import check_threshold, without_floor
from bridgeopt.decks.facility.transitions import Singles
from bridgeopt.decks.frontier import Frontier
from bridgeopt.decks.network.batches import Batch, split_into_batches
from bridgeopt.decks.network.portfolio import Portfolio

MEASURED_THRESHOLDS = (3.0, 3.5, 4.0, 4.5, 5.0, 5.5, 6.0)
RATED_THRESHOLDS = (3, 4, 5, 6)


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
