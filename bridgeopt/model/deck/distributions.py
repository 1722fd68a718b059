"""Distributions of a deck's parameters. Each is frozen and known by its quantile function."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from bridgeopt.common.arrays import Floats
from bridgeopt.common.errors import InputError, check_number, require

TAIL = 1e-5
"""Values rarer than this, on either side, count as ones that a distribution does not allow."""
TABLE_REACH = 6.0
"""A table's quantiles stand at evenly spaced normal scores from minus this to plus this."""
_TABLE_SIZE = 1025
_LARGEST = 1e6


@dataclass(frozen=True)
class Fixed:
    """Always `value`."""

    value: float

    def __post_init__(self) -> None:
        check_number("value", self.value, -_LARGEST, _LARGEST)

    def quantile(self, probability: ArrayLike) -> Floats:
        """The value that a draw is below with each `probability`."""
        return np.full(np.shape(probability), float(self.value))


@dataclass(frozen=True)
class Uniform:
    """Equally likely between `min` and `max`."""

    min: float
    max: float

    def __post_init__(self) -> None:
        check_number("min", self.min, -_LARGEST, _LARGEST)
        check_number("max", self.max, self.min, _LARGEST)

    def quantile(self, probability: ArrayLike) -> Floats:
        """The value that a draw is below with each `probability`."""
        return self.min + (self.max - self.min) * np.asarray(probability, dtype=np.float64)


@dataclass(frozen=True)
class Lognormal:
    """`mean` and `sd` describe the variable itself, not its logarithm."""

    mean: float
    sd: float

    def __post_init__(self) -> None:
        check_number("mean", self.mean, 1e-9, _LARGEST, above=0)
        check_number("sd", self.sd, 0, _LARGEST)

    def quantile(self, probability: ArrayLike) -> Floats:
        """The value that a draw is below with each `probability`."""
        location, spread = log_parameters(self.mean, self.sd)
        return np.exp(location + spread * _normal_score(probability))


@dataclass(frozen=True)
class Weibull:
    """`min` plus a Weibull variable with this `shape` and `scale`."""

    shape: float
    scale: float
    min: float = 0.0

    def __post_init__(self) -> None:
        check_number("shape", self.shape, 0.1, 100)
        check_number("scale", self.scale, maximum=_LARGEST, above=0)
        check_number("min", self.min, 0, _LARGEST)

    def quantile(self, probability: ArrayLike) -> Floats:
        """The value that a draw is below with each `probability`."""
        hazard = -np.log1p(-np.asarray(probability, dtype=np.float64))
        return self.min + self.scale * hazard ** (1 / self.shape)


@dataclass(frozen=True, repr=False)
class Tabulated:
    """Any other distribution, as its `quantiles` at evenly spaced normal scores from -6 to 6."""

    quantiles: tuple[float, ...]

    def __post_init__(self) -> None:
        values = np.asarray(self.quantiles, dtype=np.float64)
        require(values.ndim == 1 and 2 <= values.size <= 100_000, "give 2 to 100,000 quantiles")
        require(np.isfinite(values).all(), "the quantiles must be finite")
        require((np.diff(values) >= 0).all(), "the quantiles must not fall")
        object.__setattr__(self, "quantiles", tuple(values.tolist()))

    def __repr__(self) -> str:
        return f"Tabulated(median={float(self.quantile(0.5)):g})"

    def quantile(self, probability: ArrayLike) -> Floats:
        """The value that a draw is below with each `probability`."""
        scores = np.linspace(-TABLE_REACH, TABLE_REACH, len(self.quantiles))
        return np.asarray(np.interp(_normal_score(probability), scores, self.quantiles))


Distribution = Fixed | Uniform | Lognormal | Weibull | Tabulated


def _normal_score(probability: ArrayLike) -> Floats:
    return np.clip(ndtri(probability), -9.0, 9.0)


def _table_probabilities() -> Floats:
    return ndtr(np.linspace(-TABLE_REACH, TABLE_REACH, _TABLE_SIZE))


def log_parameters(mean: ArrayLike, sd: ArrayLike) -> tuple[Floats, Floats]:
    """Mean and standard deviation of the logarithm of a lognormal variable."""
    variance = np.log1p(np.divide(sd, mean) ** 2)
    return np.log(mean) - variance / 2, np.sqrt(variance)


def as_distribution(name: str, value: Any, minimum: float = 0.0) -> Distribution:
    """One of ours from a number, a frozen SciPy distribution, or one of ours."""
    distribution: Distribution
    if isinstance(value, Distribution):
        distribution = value
    elif isinstance(value, Real) and not isinstance(value, bool):
        check_number(name, value)
        distribution = Fixed(float(value))
    elif hasattr(value, "ppf") or hasattr(value, "icdf"):
        quantile = value.ppf if hasattr(value, "ppf") else value.icdf
        try:
            distribution = Tabulated(tuple(quantile(_table_probabilities())))
        except (TypeError, InputError) as error:
            raise InputError(f"{name} is not a usable frozen distribution: {error}") from error
    else:
        raise InputError(f"{name} must be a number or a distribution, not {value!r}")
    lowest = support(distribution)[0]
    require(lowest >= minimum, f"{name} must not go below {minimum:g}, but reaches {lowest:g}")
    return distribution


def support(distribution: Distribution) -> tuple[float, float]:
    """The least and greatest values that the distribution allows; see `TAIL`."""
    if isinstance(distribution, Uniform):
        return distribution.min, distribution.max
    lowest, highest = distribution.quantile([TAIL, 1 - TAIL])
    if isinstance(distribution, Weibull):
        lowest = distribution.min
    return float(lowest), float(highest)


def mean_and_sd(distribution: Distribution) -> tuple[float, float]:
    if isinstance(distribution, Lognormal):
        return distribution.mean, distribution.sd
    values = distribution.quantile((np.arange(20_000) + 0.5) / 20_000)
    return float(values.mean()), float(values.std())


def probability_below(distribution: Distribution, value: ArrayLike) -> Floats:
    """P(X < value), by bisection on the quantile function."""
    target = np.asarray(value, dtype=np.float64)
    low, high = np.zeros(target.shape), np.ones(target.shape)
    for _ in range(48):
        middle = (low + high) / 2
        is_below = distribution.quantile(middle) < target
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    return np.round(low, 12)


def length_biased(duration: Distribution) -> Tabulated:
    """The length of a spell met at a random moment: long spells are met more often."""
    scores = np.linspace(-7.5, 7.5, 8193)
    values = duration.quantile(ndtr(scores))
    weights = values * np.exp(-(scores**2) / 2)
    cumulative = (np.cumsum(weights) - weights / 2) / math.fsum(weights)
    return Tabulated(tuple(np.interp(_table_probabilities(), cumulative, values)))
