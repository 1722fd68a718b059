"""Penalised maximum likelihood with errors that allow for a wrong model."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from bridgeopt.model.distributions import Floats

Terms = Callable[[Floats], Floats]
"""From parameters to each case's log likelihood."""

_FINE_STEP = 1e-6
_WIDE_STEP = 0.1  # sees past the kinks that a uniform distribution's ends make
_SMALLEST_GAIN = 1e-3
_MAX_ROUNDS = 40


@dataclass(frozen=True, eq=False)
class Normal:
    """Parameters and their standard errors: a prior, or what the data make of it."""

    mean: Floats
    sd: Floats


class _Posterior:
    def __init__(self, log_likelihoods: Terms, counts: Floats, prior: Normal) -> None:
        self._terms, self._counts, self._prior = log_likelihoods, counts, prior
        self._precision = np.diag(prior.sd**-2.0)

    def _total(self, parameters: Floats) -> float:
        return float(np.sum(self._counts * self._terms(parameters)))

    def height(self, parameters: Floats) -> float:
        strain = (parameters - self._prior.mean) / self._prior.sd
        return self._total(parameters) - float(np.sum(strain**2)) / 2

    def slope_and_scatter(self, parameters: Floats, step: float) -> tuple[Floats, Floats]:
        """The gradient, and J + P."""
        here = self._terms(parameters)
        moves = step * np.eye(len(parameters))
        scores = np.array([self._terms(parameters + move) - here for move in moves]) / step
        weighted = scores * self._counts
        slope = weighted.sum(axis=1) - self._precision @ (parameters - self._prior.mean)
        return slope, np.einsum("ic,jc->ij", weighted, scores) + self._precision

    def curvature(self, parameters: Floats) -> Floats:
        """H + P, with any upward bend of the likelihood taken as flat."""
        moves = _WIDE_STEP / 2 * np.eye(len(parameters))

        def both_sides(move: Floats) -> float:
            return self._total(parameters + move) + self._total(parameters - move)

        bends = np.zeros_like(moves)
        for i, j in combinations_with_replacement(range(len(moves)), 2):
            bend = both_sides(moves[i] - moves[j]) - both_sides(moves[i] + moves[j])
            bends[i, j] = bends[j, i] = bend / _WIDE_STEP**2
        values, vectors = np.linalg.eigh(bends)
        return (vectors * np.maximum(values, 0)) @ vectors.T + self._precision


def _climb(posterior: _Posterior, start: Floats, bounds: Floats) -> Floats:
    """Quasi-Newton (BFGS) ascent within bounds, with the scores' scatter as its first metric."""
    here = np.clip(start, *bounds.T)
    height = posterior.height(here)
    slope, metric = posterior.slope_and_scatter(here, _FINE_STEP)
    for _ in range(_MAX_ROUNDS):
        is_free = np.where(slope > 0, here < bounds[:, 1], here > bounds[:, 0])
        step = np.zeros(len(here))
        step[is_free] = np.linalg.solve(metric[np.ix_(is_free, is_free)], slope[is_free])
        if slope @ step < _SMALLEST_GAIN:
            break
        for length in 0.4 ** np.arange(8) / max(np.abs(step).max(), 1):
            there = np.clip(here + length * step, *bounds.T)
            if (reached := posterior.height(there)) > height:
                break
        else:
            break
        new_slope, scatter = posterior.slope_and_scatter(there, _FINE_STEP)
        moved, turned = there - here, slope - new_slope
        pushed = metric @ moved
        if moved @ turned > 0.05 * moved @ pushed:
            metric = metric + np.outer(turned, turned) / (moved @ turned)
            metric -= np.outer(pushed, pushed) / (moved @ pushed)
        else:
            metric = scatter
        here, height, slope = there, reached, new_slope
    return here


def maximise(log_likelihoods: Terms, counts: Floats, prior: Normal, bounds: Floats) -> Normal:
    """The posterior mode, for cases seen `counts` times each. `bounds` is (parameters, 2).

    With H the curvature of the log likelihood, J the scatter of its scores and P the prior's
    precision, the covariance is (H + P)⁻¹ (J + P) (H + P)⁻¹.
    """
    posterior = _Posterior(log_likelihoods, counts, prior)
    best = _climb(posterior, prior.mean, bounds)
    bread = np.linalg.inv(posterior.curvature(best))
    covariance = bread @ posterior.slope_and_scatter(best, _WIDE_STEP / 5)[1] @ bread
    return Normal(best, np.minimum(np.sqrt(np.diag(covariance)), prior.sd))


def rounded(value: float) -> float:
    """Four significant digits: a model is rounded before it is scored, so files lose nothing."""
    return float(f"{value:.4g}")
