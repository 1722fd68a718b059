"""Transition probabilities, by the fast estimator or by the dissertation's counting."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from bridgeopt._kernels.decks import drop_bands
from bridgeopt.common.arrays import Floats
from bridgeopt.decks.facility.counting import DropCounts, count_gains
from bridgeopt.decks.facility.extremes import Extremes, band_size, model_extremes
from bridgeopt.decks.facility.grid import ROUNDING, Grid, Int32s
from bridgeopt.decks.facility.paths import ModelPaths, Paths, UserPaths
from bridgeopt.decks.facility.states import StateSpace
from bridgeopt.decks.sampling import RATE_SLOT, Samplers, deck_samplers
from bridgeopt.model.deck.deck import Deck
from bridgeopt.model.deck.deterioration import LinearDecline
from bridgeopt.model.deck.distributions import TAIL, Distribution, probability_below, support
from bridgeopt.model.ratings import RATINGS

Singles = NDArray[np.float32]

_PHASE_SCORES = np.linspace(ndtri(TAIL), ndtri(1 - TAIL), 256)
_PHASE_WEIGHTS = np.exp(-(_PHASE_SCORES**2) / 2) / np.exp(-(_PHASE_SCORES**2) / 2).sum()
_FEWEST_FAST_SAMPLES = 8


@dataclass(frozen=True, eq=False)
class Transitions:
    """One year's moves, as bands. The first axis of `wait` and `renewal` is the variant."""

    wait: Singles  # (variants, kinds, band, 1 or width): the chance of dropping 0, 1, … bins
    gain: Singles  # (M, terms, width): the chance that maintenance adds gain_low + term bins
    gain_low: int
    renewal: Singles  # (variants, renewals, width): where a new deck is a year later
    renewal_row: Int32s  # (renewals,)
    new_deck: Floats  # (bins,): where a new deck starts
    extremes: Extremes


@lru_cache(maxsize=32)
def new_deck_below(initial_beta: Distribution, grid: Grid) -> Floats:
    """(bins + 1,): the chance that a new deck starts below each bin."""
    edges = grid.start + grid.step * (np.arange(1, grid.levels) - ROUNDING)
    below_next = np.r_[probability_below(initial_beta, edges), 1.0]
    return np.r_[0.0, np.repeat(below_next, 1 + grid.split)]  # a new deck has not just fallen


def shares_one_band(deck: Deck, model: str) -> bool:
    """True where variants of a deck differ only in bands that the quadrature gives."""
    return (
        model == "3d"
        and isinstance(deck.deterioration, LinearDecline)
        and all(support(action.duration_years)[0] >= 1 for action in deck.maintenance)
    )


def fast_transitions(deck: Deck, space: StateSpace, overrides: Floats) -> Transitions:
    """Quadrature where the origin is unknown; quasi-random paths for the rest.

    Several rows of `overrides` need `shares_one_band`.
    """
    grid, samplers = space.grid, deck_samplers(deck, overrides)
    band = int(band_size(deck, grid, overrides).max())
    wait = _quadrature(samplers, space, band)
    if space.model != "3d":
        origins = max(sum(map(len, space.origins)), 40 * (space.model == "1d"), 1)
        source = ModelPaths(samplers, grid, int(np.clip(2**18 // origins, 4096, 16384)), None)
        counts = DropCounts(space, source, band, threads=1)
        if space.model == "1d":
            counts.count_lives()
        else:
            if isinstance(deck.deterioration, LinearDecline):
                source.select_by_reach(deck.horizon_years)
            counts.count_each_origin(new_deck_below(deck.deterioration.initial_beta, grid))
        fewest = _FEWEST_FAST_SAMPLES if space.model == "4d" else 0
        wait = _normalised(counts.counts, _conservative(wait, space), fewest)
    if shares_one_band(deck, "3d"):
        gain = _shared_gains(deck, grid)
    else:
        gain = _gains(deck, grid, ModelPaths(samplers, grid, 4096, None), fast=True)[0]
    return assemble(deck, space, wait, gain, model_extremes(deck, space, overrides))


def counted_transitions(
    deck: Deck, space: StateSpace, overrides: Floats, source: Paths, threads: int
) -> Transitions:
    """Monte Carlo counting (sections 4.1.3 and 4.3.1)."""
    grid, is_users = space.grid, isinstance(source, UserPaths)
    band = 2 if is_users else int(band_size(deck, grid, overrides).max())
    counts = DropCounts(space, source, band, threads)
    if space.model == "1d":
        counts.count_lives()
    else:
        counts.count_any_origin()
        counts.count_each_origin(new_deck_below(deck.deterioration.initial_beta, grid))
    gain, least_change = _gains(deck, grid, source, fast=False)
    if isinstance(source, UserPaths):
        # No distribution is known, so the largest fall seen anywhere is feared everywhere.
        shape = (1, len(space.kind_mode))
        landing = grid.lowest + least_change
        extremes = Extremes(np.full(shape, source.largest_drop), np.full(shape, -np.inf), landing)
        unsampled = _steepest(counts.counts)
    else:
        extremes = model_extremes(deck, space, overrides)
        unsampled = _conservative(_quadrature(deck_samplers(deck, overrides), space, band), space)
    return assemble(deck, space, _normalised(counts.counts, unsampled, 0), gain, extremes)


def _quadrature(samplers: Samplers, space: StateSpace, band: int) -> Floats:
    """(variants, kinds, band, 1 or bins): drops of a deck whose origin is unknown."""
    grid, (variants, slots, _) = space.grid, samplers.parameters.shape
    by_rating = samplers.band_width > 0
    rate_slots = np.array(range(slots - RATINGS + 1, slots) if by_rating else [RATE_SLOT], np.int32)
    wait = np.empty((variants, len(space.kind_mode), band, len(rate_slots)))
    for mode in np.unique(space.kind_mode):
        shares = np.zeros((variants, space.max_years[mode] + 1, drop_bands.SLOW_SHARES))
        bands = np.empty((variants, len(rate_slots), drop_bands.SLOW_SHARES, band))
        nodes = ndtr(_PHASE_SCORES)
        drop_bands.integrate(
            samplers, rate_slots, mode, grid.step, nodes, _PHASE_WEIGHTS, shares, bands
        )
        kinds = space.kind_mode == mode
        wait[:, kinds] = np.moveaxis(shares[:, None] @ bands, 1, 3)[:, space.kind_years[kinds]]
    if by_rating:
        rating = np.floor((grid.centres - samplers.band_start) / samplers.band_width).astype(int)
        wait = wait[..., np.clip(rating, 1, RATINGS - 1) - 1]
        wait[..., rating < 1] = (np.arange(band) == 0)[:, None]
    return _between_split_bins(wait, grid) if grid.split else wait


def _between_split_bins(by_level: Floats, grid: Grid) -> Floats:
    """A deck that keeps its level ends in the level's lower bin, and one that falls in an upper."""
    band = by_level.shape[2]
    by_level = np.broadcast_to(by_level, (*by_level.shape[:3], grid.bins))
    wait = np.zeros((*by_level.shape[:2], 2 * band - 1, grid.bins))
    for bin_ in range(grid.bins):
        for drop in range(band):
            level = max(bin_ // 2 - drop, 0)
            landing = 2 * level + (level < bin_ // 2)
            wait[:, :, bin_ - landing, bin_] += by_level[:, :, drop, bin_]
    return wait


def _conservative(quadrature: Floats, space: StateSpace) -> Floats:
    """Rows for states never sampled: where the origin is known, no slow phase is left."""
    kinds = np.arange(len(space.kind_mode))
    oldest = kinds - space.kind_years + space.max_years[space.kind_mode]
    return quadrature[:, np.where(space.kind_origin < 0, kinds, oldest)]


def _steepest(counts: Floats) -> Floats:
    """The band, pooled over bins, of whichever kind of row falls fastest."""
    pooled = counts[:, :, 1:].sum(axis=2)
    pooled[:, 0] += pooled.sum(axis=1) == 0
    pooled /= pooled.sum(axis=1, keepdims=True)
    return pooled[(pooled @ np.arange(pooled.shape[1])).argmax()][None, None, :, None]


def _normalised(counts: Floats, unsampled: Floats, fewest: float) -> Floats:
    totals = counts.sum(axis=1, keepdims=True)
    return np.where(totals > fewest, counts / np.maximum(totals, 1e-300), unsampled)


def _gains(deck: Deck, grid: Grid, source: Paths, fast: bool) -> tuple[Floats, Floats]:
    """(M, changes, bins) with no change in the middle, and (M, bins) least changes in β."""
    is_linear = isinstance(deck.deterioration, LinearDecline)
    chances, least = [], []
    for mode, action in enumerate(deck.maintenance, start=1):
        same_everywhere = fast and is_linear and action.beta_cap is None and not grid.split
        by_change, least_change = count_gains(source, grid, mode, same_everywhere)
        chances.append(by_change)
        least.append(least_change)
    reach = max(
        (np.abs(np.flatnonzero(c.any(axis=1)) - grid.bins + 1).max() for c in chances), default=0
    )
    narrow = [by_change[grid.bins - 1 - reach : grid.bins + reach] for by_change in chances]
    return np.reshape(narrow, (-1, 2 * reach + 1, grid.bins)), np.reshape(least, (-1, grid.bins))


@lru_cache(maxsize=16)
def _shared_gains(deck: Deck, grid: Grid) -> Floats:
    return _gains(deck, grid, ModelPaths(deck_samplers(deck), grid, 8192, None), fast=True)[0]


def assemble(
    deck: Deck, space: StateSpace, wait: Floats, gain: Floats, extremes: Extremes
) -> Transitions:
    grid = space.grid
    band = wait.shape[2]
    new_deck = np.diff(new_deck_below(deck.deterioration.initial_beta, grid))
    renewal_row, target = np.unique(space.next_row[space.new_row], return_inverse=True)
    renewal = np.zeros((len(wait), len(renewal_row), grid.bins + band - 1))
    bins = np.arange(grid.bins)
    by_bin = wait.shape[3] > 1
    for drop in range(band):
        chance = wait[:, space.kind[space.new_row], drop, bins * by_bin]
        renewal[:, target, bins - drop + band - 1] += new_deck * chance
    renewal[..., band - 1] += renewal[..., : band - 1].sum(axis=-1)
    if by_bin:
        wait = wait.copy()
        for bin_ in range(band - 1):  # nothing falls out of the lowest bin
            wait[:, :, bin_, bin_] = wait[:, :, bin_:, bin_].sum(axis=2)
            wait[:, :, bin_ + 1 :, bin_] = 0
    used = np.r_[np.flatnonzero(gain.any(axis=(0, 2))), gain.shape[1] // 2]
    return Transitions(
        wait=grid.padded(wait) if by_bin else np.ascontiguousarray(wait, np.float32),
        gain=grid.padded(gain[:, used.min() : used.max() + 1]),
        gain_low=int(used.min()) - gain.shape[1] // 2,
        renewal=grid.padded(renewal[..., band - 1 :]),
        renewal_row=renewal_row.astype(np.int32),
        new_deck=new_deck,
        extremes=extremes,
    )
