"""Transition counts from sampled paths: equations 4.3, 4.10 and 4.11."""

import numpy as np

from bridgeopt._kernels.decks import state_index
from bridgeopt.common.arrays import Floats
from bridgeopt.decks.facility.grid import ROUNDING, Grid
from bridgeopt.decks.facility.paths import Paths, UserPaths
from bridgeopt.decks.facility.states import UNKNOWN, StateSpace

SCHEDULE_INTERVALS = (5, 10, 15, 20)
LONGEST_TRIAL_YEARS = 300
_YEARS_PAST_CAP = 10


class DropCounts:
    """Weighted counts by kind of row, drop in bins, and bin."""

    def __init__(self, space: StateSpace, source: Paths, band: int, threads: int) -> None:
        bins_band = (band - 1 << space.grid.split) + 1
        self._space, self._source, self._threads = space, source, threads
        self.counts = np.zeros((len(space.kind_mode), bins_band, space.grid.bins))

    def _add(self, kinds: np.ndarray, paths: Floats, weights: Floats) -> None:
        """Count year t of the paths under `kinds[t]`."""
        grid = self._space.grid
        if isinstance(self._source, UserPaths):
            drops = int(np.ceil(self._source.largest_drop / grid.step - ROUNDING))
            band = (min(drops, grid.levels - 1) << grid.split) + 1
            self.counts = np.pad(self.counts, [(0, 0), (0, max(band - self.band, 0)), (0, 0)])
        by_year = np.zeros((len(kinds), self.band, grid.bins))
        every_weight = np.broadcast_to(weights, (len(kinds), paths.shape[1]))
        state_index.count_drops(grid, paths, every_weight, by_year, self._threads)
        np.add.at(self.counts, kinds, by_year)

    @property
    def band(self) -> int:
        return self.counts.shape[1]

    def _add_aging(self, mode: int, origin: int, paths: Floats) -> None:
        years = np.arange(len(paths) - 1)
        is_drop = (years > 0) | (mode == 0)  # the year of the maintenance itself is a gain
        kinds = self._space.first_kind[mode, origin] + np.minimum(
            years, self._space.max_years[mode]
        )
        self._add(kinds, paths, is_drop.astype(np.float64)[:, None])

    def count_any_origin(self) -> None:
        """The 3d model: every origin is equally likely."""
        for mode, years in enumerate(self._space.max_years):
            for origin in range(self._space.grid.bins):
                paths = self._source.from_bin(mode, origin, years + _YEARS_PAST_CAP)
                self._add_aging(mode, UNKNOWN, paths)

    def count_each_origin(self, new_below: Floats) -> None:
        """The 4d model. `new_below[b]` is the chance that a new deck starts below bin b."""
        for mode, origins in enumerate(self._space.origins):
            years = self._space.max_years[mode] + _YEARS_PAST_CAP
            for origin in origins:
                if mode:
                    paths = self._source.from_bin(mode, origin, years)
                else:
                    quantiles = (new_below[origin], new_below[origin + 1])
                    paths = self._source.from_new(quantiles, origin, years)
                self._add_aging(mode, origin, paths)

    def count_lives(self) -> None:
        """The 1d model: whole lives under equally likely schedules, without selection bias.

        A life ends in the lowest bin. Slow decks live longer, so each year of a life counts
        one over that life's length.
        """
        types = range(1, len(self._space.origins))
        schedules = [(0, 1)] + [(mode, every) for mode in types for every in SCHEDULE_INTERVALS]
        years = np.arange(LONGEST_TRIAL_YEARS)
        for mode, every in schedules:
            actions = np.where((years % every == 0) & (years > 0), mode, 0)
            paths = self._source.on_schedule(actions.tolist())
            is_alive = np.minimum.accumulate(
                paths[:-1] >= self._space.grid.start + self._space.grid.step
            )
            weights = is_alive * (actions == 0)[:, None] / np.maximum(is_alive.sum(axis=0), 1)
            self._add(np.zeros(len(years), int), paths, weights)


def count_gains(
    source: Paths, grid: Grid, mode: int, same_everywhere: bool
) -> tuple[Floats, Floats]:
    """Where a deck is a year after maintenance in each bin.

    Returns the chance of each change in bins, as (2 · bins − 1, bins) with no change in the
    middle, and the least change in β that was seen from each bin.
    """
    chances = np.zeros((2 * grid.bins - 1, grid.bins))
    least = np.zeros(grid.bins)
    change = position = np.empty(0)
    for bin_ in range(grid.bins):
        if bin_ == 0 or not same_everywhere:
            before, after = source.from_bin(mode, bin_, 1)
            change, position = after - before, before - grid.edges[bin_]
        before = grid.edges[bin_] + position
        landed = grid.bin_of(before + change, before)
        top = grid.bins - 1 - bin_
        chances[top : top + grid.bins, bin_] = np.bincount(landed, minlength=grid.bins) / len(
            landed
        )
        least[bin_] = change.min()
    return chances, least
