"""A deck's distributions in the flat form that the kernels draw from."""

from dataclasses import dataclass

import numpy as np

from bridgeopt.common.arrays import Floats
from bridgeopt.model.deck.deck import Deck
from bridgeopt.model.deck.deterioration import LinearDecline
from bridgeopt.model.deck.distributions import (
    Distribution,
    Fixed,
    Lognormal,
    Uniform,
    Weibull,
    length_biased,
    log_parameters,
    mean_and_sd,
    support,
)

# These codes and slots mirror _kernels/decks/deterioration.pxd.
_UNIFORM, _LOGNORMAL, _WEIBULL, _TABLE = range(4)
INITIAL_SLOT, ONSET_SLOT, RATE_SLOT = range(3)


@dataclass(frozen=True, eq=False)
class Samplers:
    """One or more variants of a deck, which differ only in their onset and rate."""

    parameters: Floats  # (variants, slots, 4): a kind and three numbers
    tables: Floats  # the quantiles of all tabulated slots, end to end
    caps: Floats  # (maintenance types + 1,): the β that each cannot lift above; the last is unused
    band_start: float
    band_width: float  # 0 for a linear decline


def deck_samplers(deck: Deck, overrides: Floats | None = None) -> Samplers:
    """`overrides` is (variants, 4): onset mean and sd, least and greatest rate; NaN keeps ours."""
    decline = deck.deterioration
    is_linear = isinstance(decline, LinearDecline)
    slots: list[Distribution] = [decline.initial_beta, Fixed(0.0), Fixed(0.0)]
    for action in deck.maintenance:
        slots += [action.gain, action.rate, action.duration_years]
    if isinstance(decline, LinearDecline):
        slots[ONSET_SLOT], slots[RATE_SLOT] = decline.onset_years, decline.rate
        band_start = band_width = 0.0
    else:
        slots += [*decline.years_in_rating, *map(length_biased, decline.years_in_rating)]
        band_start, band_width = decline.scale.offset, decline.scale.width
    tables = [0.0]
    parameters = np.array([[_encode(distribution, tables) for distribution in slots]])
    if overrides is not None:
        parameters = np.repeat(parameters, len(overrides), axis=0)
        if is_linear:
            _override(parameters, fill_overrides(deck, overrides))
    caps = [np.inf if action.beta_cap is None else action.beta_cap for action in deck.maintenance]
    return Samplers(parameters, np.array(tables), np.array([*caps, np.inf]), band_start, band_width)


def fill_overrides(deck: Deck, overrides: Floats) -> Floats:
    """Complete each half-given pair of overrides from the deck's own distributions."""
    decline = deck.deterioration
    if not isinstance(decline, LinearDecline):
        return overrides
    usual = np.array([*mean_and_sd(decline.onset_years), *support(decline.rate)])
    usual[0] = max(usual[0], 1e-3)
    is_missing = np.isnan(overrides)
    pair_is_given = np.repeat(~is_missing.reshape(-1, 2, 2).all(axis=2), 2, axis=1)
    filled = np.where(is_missing & pair_is_given, usual, overrides)
    # A bound that the user gave wins over a borrowed one on the wrong side of it.
    filled[:, 2] = np.where(is_missing[:, 2], np.minimum(filled[:, 2], filled[:, 3]), filled[:, 2])
    filled[:, 3] = np.maximum(filled[:, 2], filled[:, 3])
    return filled


def _override(parameters: Floats, overrides: Floats) -> None:
    onset, rate = ~np.isnan(overrides[:, 0]), ~np.isnan(overrides[:, 2])
    parameters[onset, ONSET_SLOT, 0] = _LOGNORMAL
    parameters[onset, ONSET_SLOT, 1:3] = np.column_stack(log_parameters(*overrides[onset, :2].T))
    parameters[rate, RATE_SLOT, 0] = _UNIFORM
    parameters[rate, RATE_SLOT, 1:3] = overrides[rate, 2:]


def _encode(distribution: Distribution, tables: list[float]) -> tuple[float, float, float, float]:
    if isinstance(distribution, Fixed):
        return _UNIFORM, distribution.value, distribution.value, 0.0
    if isinstance(distribution, Uniform):
        return _UNIFORM, distribution.min, distribution.max, 0.0
    if isinstance(distribution, Lognormal):
        location, spread = log_parameters(distribution.mean, distribution.sd)
        if spread == 0:  # exp(log(x)) may fall just short of x, and so of a bin's edge
            return _encode(Fixed(distribution.mean), tables)
        return _LOGNORMAL, float(location), float(spread), 0.0
    if isinstance(distribution, Weibull):
        return _WEIBULL, 1 / distribution.shape, distribution.scale, distribution.min
    tables += distribution.quantiles
    return _TABLE, len(tables) - len(distribution.quantiles), len(distribution.quantiles), 0.0
