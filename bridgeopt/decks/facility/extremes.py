"""The worst that the distributions allow. Safety rests on this, never on sampled counts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from bridgeopt._kernels.decks.drop_bands import SLOW_SHARES
from bridgeopt.common.arrays import Floats, Integers
from bridgeopt.decks.facility.grid import ROUNDING, Grid
from bridgeopt.decks.facility.states import UNKNOWN, StateSpace
from bridgeopt.decks.sampling import fill_overrides
from bridgeopt.model.deck.deck import Deck
from bridgeopt.model.deck.deterioration import LinearDecline
from bridgeopt.model.deck.distributions import TAIL, log_parameters, support

NO_OVERRIDES = np.full((1, 4), np.nan)
_PHASE_OVER = 0.999


@dataclass(frozen=True, eq=False)
class Extremes:
    """Bounds on β, each for the year to come."""

    drop: Floats  # (variants, kinds): the largest fall
    floor: Floats  # (variants, kinds): the lowest β that the origin allows now, or -inf
    landing: Floats  # (M, bins): the lowest β a year after maintenance

    def wait_from(self, grid: Grid, thresholds: Floats) -> NDArray[np.int16]:
        """(variants, thresholds, kinds): the lowest bin in which doing nothing is safe."""
        needed = thresholds[:, None] + self.drop[:, None, :]
        lowest = grid.first_bin_from(needed)
        if np.isfinite(self.floor).any():
            is_assured = self.floor[:, None, :] >= needed - ROUNDING
            floor_bin = grid.bin_of(self.floor).astype(np.int16)[:, None, :]
            lowest = np.where(is_assured, np.minimum(lowest, floor_bin), lowest)
        return np.ascontiguousarray(lowest)

    def act_from(self, thresholds: Floats) -> NDArray[np.int16]:
        """(thresholds, M + 1): the lowest bin in which each action is safe."""
        types, bins = self.landing.shape
        is_unsafe = self.landing < thresholds[:, None, None] - ROUNDING
        lowest = np.zeros((len(thresholds), types + 1), np.int16)
        lowest[:, :types] = (is_unsafe * np.arange(1, bins + 1)).max(axis=2)
        return lowest


def onset_quantile(deck: Deck, overrides: Floats, probability: float) -> Floats:
    """(variants,): a quantile of the years before a new deck starts to decline."""
    decline = deck.deterioration
    if not isinstance(decline, LinearDecline):
        return np.zeros(len(overrides))
    location, spread = log_parameters(*fill_overrides(deck, overrides)[:, :2].T)
    onset = np.exp(location + spread * ndtri(probability))
    return np.where(np.isnan(onset), decline.onset_years.quantile(probability), onset)


def fastest_rate(deck: Deck, overrides: Floats) -> Floats:
    """(variants,): the fastest ordinary decline."""
    decline = deck.deterioration
    if not isinstance(decline, LinearDecline):
        shortest = min(support(years)[0] for years in decline.years_in_rating)
        return np.full(len(overrides), decline.scale.width / shortest)
    fastest = fill_overrides(deck, overrides)[:, 3]
    return np.where(np.isnan(fastest), support(decline.rate)[1], fastest)


def band_size(deck: Deck, grid: Grid, overrides: Floats) -> Integers:
    """(variants,): how many drops in level, from none up, a year can bring."""
    slow = max((support(action.rate)[1] for action in deck.maintenance), default=0.0)
    fastest = np.maximum(fastest_rate(deck, overrides), slow)
    return np.clip(np.ceil(fastest / grid.step - ROUNDING) + 1, 2, grid.levels).astype(np.int64)


def years_to_remember(deck: Deck, overrides: Floats) -> Integers:
    """(variants, M + 1): the years after which the onset, or each action's effect, is over."""
    phases = [onset_quantile(deck, overrides, _PHASE_OVER)] + [
        np.full(len(overrides), action.duration_years.quantile(_PHASE_OVER))
        for action in deck.maintenance
    ]
    years = np.ceil(np.minimum(np.column_stack(phases), 200) - ROUNDING).astype(np.int64)
    years[:, 0] = -(-years[:, 0] // 4) * 4  # so that similar decks share one layout of states
    return np.maximum(years, max([1, *(action.min_interval_years for action in deck.maintenance)]))


def model_extremes(deck: Deck, space: StateSpace, overrides: Floats) -> Extremes:
    grid = space.grid
    fastest = fastest_rate(deck, overrides)[:, None]
    drop = np.zeros((len(overrides), len(space.kind_mode)))
    floor = np.full(drop.shape, -np.inf)
    landing = np.empty((len(deck.maintenance), grid.bins))
    for mode in range(len(deck.maintenance) + 1):
        years = np.arange(max(space.max_years[mode], 1) + 1)
        worst = _worst_drops(deck, mode, overrides, fastest, years)
        lifted = grid.lowest
        if mode:
            action = deck.maintenance[mode - 1]
            cap = np.inf if action.beta_cap is None else action.beta_cap
            lifted = np.maximum(lifted, np.minimum(lifted + support(action.gain)[0], cap))
            landing[mode - 1] = lifted - worst[:, 0].max()
        if space.model == "1d":
            drop = np.maximum(drop, worst.max(axis=1, keepdims=True))
            continue
        kinds = space.kind_mode == mode
        drop[:, kinds] = worst[:, space.kind_years[kinds]]
        # Once the count of years has stopped, the origin no longer bounds anything.
        kinds &= (space.kind_origin != UNKNOWN) & (space.kind_years < years[-1])
        fallen = np.cumsum(worst, axis=1) - worst
        floor[:, kinds] = lifted[space.kind_origin[kinds]] - fallen[:, space.kind_years[kinds]]
    return Extremes(drop, floor, landing)


def _worst_drops(
    deck: Deck, mode: int, overrides: Floats, fastest: Floats, years: Integers
) -> Floats:
    """(variants, years): the largest fall in each year after an action; the last is open."""
    if mode:
        action = deck.maintenance[mode - 1]
        shortest, longest = np.array(support(action.duration_years))
        slow = support(action.rate)[1]
    else:
        shortest, longest = (onset_quantile(deck, overrides, p)[:, None] for p in (TAIL, 1 - TAIL))
        slow = 0.0
    parts = SLOW_SHARES - 1  # rounded outward, to cover the shares that the bands are taken at
    least = np.floor(np.clip(shortest - years, 0, 1) * parts + ROUNDING) / parts
    most = np.ceil(np.clip(longest - years, 0, 1) * parts - ROUNDING) / parts
    least[..., -1] = 0
    return np.maximum(least * slow + (1 - least) * fastest, most * slow + (1 - most) * fastest)
