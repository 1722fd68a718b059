"""Penalised maximum likelihood with errors that allow for a wrong model."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from bridgeopt.common.arrays import Floats

Terms = Callable[[Floats], Floats]
"""From parameters to each case's log likelihood."""

_FINE_STEP = 1e-6
_WIDE_STEP = 0.1  # sees past the kinks that a uniform distribution's ends make
_SMALLEST_GAIN = 1e-3
_COMPOSITE_GAIN = 0.02  # leaves all parameters together within 0.15 of a standard error
_SCORING_GAIN = 2.0
_WIDEST = 8.0  # prior standard deviations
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

    def scores(self, parameters: Floats, step: float) -> Floats:
        """The gradient of each case's log likelihood: (parameters, cases)."""
        here = self._terms(parameters)
        moves = step * np.eye(len(parameters))
        return np.array([self._terms(parameters + move) - here for move in moves]) / step

    def slope_and_scatter(self, parameters: Floats, step: float) -> tuple[Floats, Floats]:
        """The gradient, and J + P."""
        scores = self.scores(parameters, step)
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


def _climb(
    posterior: _Posterior,
    start: Floats,
    bounds: Floats,
    smallest_gain: float = _SMALLEST_GAIN,
    scoring_above: float = np.inf,
) -> Floats:
    """Quasi-Newton (BFGS) ascent within bounds, with the scores' scatter as its first metric.

    As in Fisher scoring, the metric starts afresh after a step that gains `scoring_above` or more.
    """
    here = np.clip(start, *bounds.T)
    height = posterior.height(here)
    slope, metric = posterior.slope_and_scatter(here, _FINE_STEP)
    for _ in range(_MAX_ROUNDS):
        is_free = np.where(slope > 0, here < bounds[:, 1], here > bounds[:, 0])
        step = np.zeros(len(here))
        step[is_free] = np.linalg.solve(metric[np.ix_(is_free, is_free)], slope[is_free])
        if slope @ step < smallest_gain:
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
        if moved @ turned > 0.05 * moved @ pushed and reached - height < scoring_above:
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


class Composite(_Posterior):
    """A weighted sum of several log likelihoods of the same cases, under a normal prior around 0.

    `log_likelihoods` gives (parts, cases). The search runs on parameters that the prior's Cholesky
    factor has made independent and of unit variance.
    """

    def __init__(self, log_likelihoods: Terms, weights: Floats, prior_covariance: Floats) -> None:
        self._root, self._weights = np.linalg.cholesky(prior_covariance), weights
        self._zero = zero = np.zeros(len(prior_covariance))
        counts, prior = np.repeat(weights, log_likelihoods(zero).shape[1]), Normal(zero, zero + 1)
        self._as_given = _Posterior(lambda given: log_likelihoods(given).ravel(), counts, prior)
        super().__init__(lambda unit: log_likelihoods(self._root @ unit).ravel(), counts, prior)

    def scores(self, parameters: Floats, step: float) -> Floats:
        """Moving one given parameter at a time lets the likelihood reuse most of its work."""
        return self._root.T @ self._as_given.scores(self._root @ parameters, step)

    def mode(self, start: Floats | None = None) -> Floats:
        unit = self._zero if start is None else np.linalg.solve(self._root, start)
        bounds = self._zero[:, None] + [-_WIDEST, _WIDEST]
        return self._root @ _climb(self, unit, bounds, _COMPOSITE_GAIN, _SCORING_GAIN)

    def covariance(self, mode: Floats) -> Floats:
        """The sandwich of `maximise`, with each part's curvature taken from its scores' scatter."""
        scores = self.scores(np.linalg.solve(self._root, mode), _FINE_STEP)
        weighted, precision = scores * self._counts, np.eye(len(mode))
        bread = self._root @ np.linalg.inv(np.einsum("ic,jc->ij", weighted, scores) + precision)
        by_case = weighted.reshape(len(mode), len(self._weights), -1).sum(axis=1)
        return bread @ (np.einsum("ic,jc->ij", by_case, by_case) + precision) @ bread.T

    def parabola(self, mode: Floats) -> tuple[Floats, Floats]:
        """J and h, such that the log likelihood alone is about h·x − x·Jx / 2 near the mode."""
        scores = self._as_given.scores(mode, _FINE_STEP)
        weighted = scores * self._counts
        information = np.einsum("ic,jc->ij", weighted, scores)
        return information, information @ mode + weighted.sum(axis=1)


def rounded(value: float, digits: int = 4) -> float:
    """To significant digits: a model is rounded before it is scored, so files lose nothing."""
    return float(f"{value:.{digits}g}")
