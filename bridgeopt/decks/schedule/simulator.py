"""The facility level: what policies do to one cohort, on common random numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

from bridgeopt._kernels.decks import schedule_trials as kernel
from bridgeopt.common.arrays import Floats
from bridgeopt.decks.schedule.cohorts import Cohort
from bridgeopt.decks.schedule.policies import Policy, tabulate
from bridgeopt.decks.schedule.sampling import Trials, draw_trials, unlucky_shifts

BATCHES = 16

# A cell's middle is within 0.15% of its ends where β < 6, and the errors cancel over trials.
_LOWEST_BETA, _CELLS_PER_BETA = -4.0, 2048
_CELL_MIDDLES = _LOWEST_BETA + (np.arange(13 * _CELLS_PER_BETA) + 0.5) / _CELLS_PER_BETA
_HAZARDS = -log_ndtr(_CELL_MIDDLES).astype(np.float32)
_MOST_DRAWN = 2048  # trials of a batch that are held at once, if they have few random numbers
_YEARS_PER_CALL = 4e7  # keeps each call short, so that Ctrl-C is heard
_CELLS_PER_CALL = 2e6


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Means over trials. `usage` has the cohort's channels; its last year is the terminal value."""

    inspects: NDArray[np.uint8]  # (policies, years)
    usage: Floats  # (policies, years + 1, channels)
    failure: Floats  # (batches, policies)
    usage_by_batch: Floats | None = None


def standard_error(by_batch: Floats) -> Floats:
    return np.asarray(by_batch.std(axis=0, ddof=1) / np.sqrt(len(by_batch)))


def whole_batches(trials: int) -> int:
    return -(-trials // BATCHES) * BATCHES


class Simulator:
    """Runs trials of one cohort. Equal seeds, streams and trials give equal decks.

    `fixed_replacements` says that later lives begin whatever the first one's luck, so that they
    too need importance sampling.
    """

    def __init__(self, cohort: Cohort, seed: int, fixed_replacements: bool = False) -> None:
        self.cohort, self._seed = cohort, seed
        self._shifts = unlucky_shifts(cohort, 3 if fixed_replacements else 1)
        self._most_drawn = _MOST_DRAWN >> (self._shifts.shape[1] // 64).bit_length()
        self._limits = _limits(cohort)
        self._curves = _curve_tables(cohort)
        self._kept: dict[tuple[int, int, int], Trials] = {}

    def run(
        self,
        policies: Sequence[Policy],
        trials: int,
        stream: int,
        *,
        batches: int = BATCHES,
        threads: int = 1,
        keep_trials: bool = False,
        by_batch: bool = False,
    ) -> Outcomes:
        cohort, years = self.cohort, self.cohort.deck.horizon_years
        cells = ((years + 1), cohort.prices.shape[1])
        inspects = np.empty((len(policies), years), np.uint8)
        usage = np.zeros((batches if by_batch else 1, len(policies), *cells))
        failure = np.zeros((batches, len(policies)))
        size = -(-trials // batches)
        for part, done in enumerate(range(0, size, self._most_drawn)):
            count = min(size - done, self._most_drawn)
            key = (batches, count, stream << 16 | part)
            drawn = self._kept.get(key) or draw_trials(
                cohort, self._shifts, batches, count, self._seed, key[2]
            )
            if keep_trials:
                self._kept[key] = drawn
            most = min(_YEARS_PER_CALL / (count * years), _CELLS_PER_CALL / np.prod(cells))
            step = max(int(most / batches), 1)
            for first in range(0, len(policies), step):
                some = slice(first, first + step)
                inspects[some], used, failed = self._call(policies[some], drawn, threads)
                usage[:, some] += count / size * (used if by_batch else used.mean(axis=0))
                failure[:, some] += count / size * failed
        return Outcomes(inspects, usage.mean(axis=0), failure, usage if by_batch else None)

    def _call(
        self, policies: Sequence[Policy], trials: Trials, threads: int
    ) -> tuple[NDArray[np.uint8], Floats, Floats]:
        cohort = self.cohort
        tables = tabulate(policies, cohort.deck, cohort.scale)
        failure = np.zeros((len(trials.keys), len(policies)))
        usage = np.zeros((*failure.shape, cohort.deck.horizon_years + 1, cohort.prices.shape[1]))
        kernel.simulate(
            cohort.samplers,
            self._limits,
            cohort.start.last_action,
            cohort.start.years_since,
            trials.keys,
            trials.uniforms,
            trials.weights,
            trials.beta,
            tables.inspects,
            tables.triggers,
            tables.work,
            tables.blocked_years,
            *self._curves,
            _HAZARDS,
            _LOWEST_BETA,
            _CELLS_PER_BETA,
            usage,
            failure,
            threads,
        )
        return tables.inspects, usage, np.minimum(failure, 1.0)


def _limits(cohort: Cohort) -> Floats:
    unlimited = [-np.inf, np.inf, 0.0, np.inf]
    given = [
        [action.min_beta, action.max_beta, action.min_interval_years, action.max_applications]
        for action in cohort.deck.maintenance
    ]
    limits = np.array([*given, unlimited], np.float64)
    return np.where(np.isnan(limits), unlimited, limits)


def _curve_tables(cohort: Cohort) -> tuple[NDArray[np.int32], NDArray[np.int32], Floats]:
    actions = [action for action, _ in cohort.curves]
    first_curve = np.searchsorted(actions, np.arange(len(cohort.deck.actions) + 2))
    first_knot = np.cumsum([0, *(len(curve.points) for _, curve in cohort.curves)])
    knots = []
    for _, curve in cohort.curves:
        betas, heights = np.array(curve.points).T
        knots.append(np.column_stack([betas, heights, [*np.diff(heights) / np.diff(betas), 0.0]]))
    table = np.concatenate([*knots, np.zeros((1, 3))])
    return first_curve.astype(np.int32), first_knot.astype(np.int32), table
