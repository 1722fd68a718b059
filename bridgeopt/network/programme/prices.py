"""The shadow prices that give the highest lower bound, by a proximal bundle method.

The bound is concave in the prices, and each solve gives its slope: spending less the budget. The
next prices maximise the planes seen so far, held near the best by a quadratic term. Work moves
readily between neighbouring years and hardly between distant ones, so that term resists rough
changes in the prices much more than smooth ones.
"""

from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls

from bridgeopt._parallel import Progress, run_tasks, thread_count
from bridgeopt.facility.pricing import PricedDeck
from bridgeopt.facility.transitions import Singles
from bridgeopt.model.distributions import Floats
from bridgeopt.network.programme.problem import Problem

ROUNDS, ROUGH_ROUNDS = 80, 30
_TOLERANCE = 3e-5  # of the bound: a step that promises less is not worth a solve
_SMOOTHING_YEARS = 12.0


@dataclass(frozen=True, eq=False)
class Relaxed:
    """The relaxation at one set of prices: its bound, and each year's expected payments."""

    prices: Floats
    bound: float
    spending: Floats


def relax(problem: Problem, prices: Floats, threads: Executor) -> Relaxed:
    def solve(task: tuple[PricedDeck, Singles]) -> tuple[float, Floats]:
        deck, start = task
        _, values, spending = deck.solve(prices, start=start)
        return float(np.multiply(values, start, dtype=np.float64).sum()), spending

    tasks = [task for pool in problem.classes for task in zip(pool.decks, pool.starts, strict=True)]
    values, spending = zip(*run_tasks(solve, tasks, executor=threads), strict=True)
    refund = (problem.network.discount[:-1] * prices * problem.free_budget).sum()
    bound = sum(values) - refund + problem.committed_payments[1].sum()
    return Relaxed(prices, float(bound), np.sum(spending, axis=0))


def best_prices(
    problem: Problem, jobs: int | None, progress: Progress, rounds: int = ROUNDS
) -> Relaxed:
    discount, budget = problem.network.discount[:-1], problem.free_budget
    with ThreadPoolExecutor(thread_count(jobs)) as threads:
        best = relax(problem, np.zeros(len(budget)), threads)
        if (best.spending <= budget).all():
            return best
        scale = float((discount * best.spending).sum())
        unsmooth = _unsmoothing(discount)
        seen, reach = [best], 1.0
        for done in range(rounds):
            progress("Pricing the years", done, rounds)
            slopes = np.array([discount * (point.spending - budget) for point in seen])
            offsets = np.array([best.prices - point.prices for point in seen])
            heights = [point.bound - best.bound for point in seen] + (slopes * offsets).sum(axis=1)
            step = _step(
                np.maximum(heights, 0) / scale, slopes / scale, best.prices, unsmooth, reach
            )
            promised = (heights + (slopes * step).sum(axis=1)).min()
            if promised <= _TOLERANCE * abs(best.bound) * min(reach, 1) / 10:
                break
            seen.append(relax(problem, np.maximum(best.prices + step, 0), threads))
            achieved = (seen[-1].bound - best.bound) / promised
            if achieved > 0:
                best = seen[-1]
            reach *= 2.0 if achieved > 0.5 else 1.0 if achieved > -1 else 0.85
        progress("Pricing the years", rounds, rounds)
    return best


def _unsmoothing(discount: Floats) -> Floats:
    """The matrix that turns a vector of length 1 into a change in prices of the same penalty."""
    weights = np.maximum(discount / discount.sum(), 1e-8)
    differences = np.diff(np.eye(len(weights)), axis=0)
    metric = np.diag(weights) + _SMOOTHING_YEARS**2 * (differences.T * weights[1:]) @ differences
    return solve_triangular(np.linalg.cholesky(metric).T, np.eye(len(weights)))


def _step(
    heights: Floats, slopes: Floats, prices: Floats, unsmooth: Floats, reach: float
) -> Floats:
    """Maximise the lowest plane less |step|² / (2 · reach), keeping the prices non-negative.

    With a slight curvature on the plane's height this is a least-distance problem, which
    non-negative least squares solves.
    """
    directions = unsmooth * np.sqrt(reach)
    slopes = slopes @ directions
    far = 4 * max(np.abs(slopes[np.argmin(heights)]).sum() ** 2, 1e-12)
    limits = np.block(
        [
            [slopes, np.full((len(heights), 1), np.sqrt(far)), (far - heights)[:, None]],
            [directions, np.zeros((len(prices), 1)), -prices[:, None]],
        ]
    )
    limits[:, -1] /= np.sqrt(far)
    limits /= np.linalg.norm(limits, axis=1, keepdims=True)
    target = np.eye(limits.shape[1])[-1]
    try:
        weights = nnls(limits.T, target, maxiter=30 * len(limits))[0]
    except RuntimeError:  # it stalled: the best prices so far still give a true bound
        return np.zeros(len(prices))
    residual = limits.T @ weights - target
    return directions @ (-residual[:-2] / residual[-1] * np.sqrt(far))
