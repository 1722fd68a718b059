"""A network's solves in self-contained batches, for threads or a cluster, and their frontier."""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np

from bridgeopt._kernels.decks import value_iteration
from bridgeopt.common.arrays import Floats, Integers, distinct
from bridgeopt.common.parallel import Progress, run_tasks, threads_per_task
from bridgeopt.decks.facility.grid import ROUNDING, Int32s
from bridgeopt.decks.facility.mdp import FacilityMDP, check_threshold, variants_mdp, without_floor
from bridgeopt.decks.facility.transitions import Singles, shares_one_band
from bridgeopt.decks.frontier import Frontier
from bridgeopt.decks.network.knowledge import Knowledge
from bridgeopt.decks.network.portfolio import Portfolio
from bridgeopt.decks.policies import Family

_VARIANTS_PER_BATCH = 256
MEASURED_THRESHOLDS = (3.0, 3.5, 4.0, 4.5, 5.0, 5.5, 6.0)
RATED_THRESHOLDS = (3, 4, 5, 6)


@dataclass(frozen=True, eq=False)
class Batch:
    """Consecutive cases, sorted by variant and then by level, whose variants share one layout."""

    family: Family
    overrides: Floats  # (variants, 4)
    cases: slice
    variant: Int32s  # by case, from here on
    level: Int32s  # which threshold
    known: Knowledge

    def mdp(self) -> FacilityMDP:
        return variants_mdp(self.family.deck, self.family.model, self.family.grid, self.overrides)


def split_into_batches(
    portfolio: Portfolio, level: Integers, max_cases: int | None = None
) -> tuple[list[Batch], Integers]:
    """The batches, and each deck's case."""
    layout = portfolio.variant_layout[portfolio.variant]
    first, case = distinct(layout, portfolio.variant, level, *portfolio.known.columns())
    variant = portfolio.variant[first]
    batches = []
    for cases in _slices(portfolio, variant, max_cases):
        variants, local = np.unique(variant[cases], return_inverse=True)
        batches.append(
            Batch(
                portfolio.families[portfolio.variant_family[variants[0]]],
                portfolio.variant_overrides[variants],
                cases,
                local.astype(np.int32),
                level[first[cases]].astype(np.int32),
                portfolio.known.take(first[cases]),
            )
        )
    return batches, case


def _slices(portfolio: Portfolio, variant: Integers, max_cases: int | None) -> Iterator[slice]:
    layout = portfolio.variant_layout[variant]
    variants_before = np.cumsum(np.diff(variant, prepend=variant[0]) != 0)
    begin = 0
    while begin < len(variant):
        family = portfolio.families[portfolio.variant_family[variant[begin]]]
        room = _VARIANTS_PER_BATCH if shares_one_band(family.deck, family.model) else 1
        end = min(
            int(np.searchsorted(layout, layout[begin], side="right")),
            int(np.searchsorted(variants_before, variants_before[begin] + room)),
            begin + (max_cases or len(variant)),
        )
        yield slice(begin, end)
        begin = end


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
