"""The random numbers of a cohort's trials.

A failure probability of 1e-5 comes from a few unlucky decks, which plain trials mostly miss. So
half of the trials are shifted towards bad luck and all are reweighted (defensive importance
sampling: no weight exceeds 2). Each batch is a Sobol' set with a random shift of its own, so the
batches are independent and their spread gives the standard errors.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from bridgeopt.common.arrays import Floats, random_keys
from bridgeopt.decks.fleet import Fleet
from bridgeopt.decks.schedule.cohorts import Cohort

_BITS = 30
_SHIFTS_SD = (1.8, 3.6)
_PILOT_TYPES = 3
_PILOT_SD = 1.5


@dataclass(frozen=True, eq=False)
class Trials:
    """Arrays whose first axes are (batches, trials). A batch's weights add up to 1."""

    keys: NDArray[np.uint64]
    uniforms: Floats  # (…, first lives, slots); later lives come from the keys
    weights: Floats
    beta: Floats  # NaN for a new deck


def unlucky_shifts(cohort: Cohort, lives: int) -> Floats:
    """(shifts, lives · slots): moves of the normal scores that make one life a bad one."""
    first = _bad_directions(cohort, is_first_life=True)
    is_new = cohort.start.beta is None
    later = first if is_new or lives == 1 else _bad_directions(cohort, is_first_life=False)
    shifts = [
        np.kron(np.eye(lives)[life], size * (later if life else first))
        for life in (0, *range(lives))[lives == 1 :]  # the first life, which always happens, twice
        for size in _SHIFTS_SD
    ]
    return np.concatenate(shifts)


def _bad_directions(cohort: Cohort, is_first_life: bool) -> Floats:
    """Unit vectors along which β falls fastest: left alone, and under each maintenance type."""
    deck, start, slots = cohort.deck, cohort.start, cohort.samplers.parameters.shape[1]
    types = deck.maintenance[:_PILOT_TYPES]
    intervals = [1] + [max(round(1.2 * float(m.duration_years.quantile(0.5))), 1) for m in types]
    pilot = np.repeat(np.arange(len(intervals)), 2 * slots)
    scores = np.tile(np.concatenate([np.eye(slots), -np.eye(slots)]), (len(intervals), 1))
    fleet = Fleet(
        cohort.samplers,
        np.zeros(len(pilot), np.uint64),
        beta=start.beta + start.width / 2 if is_first_life and start.beta is not None else np.nan,
        last_action=start.last_action,
        years_since=start.years_since,
        uniforms=ndtr(_PILOT_SD * scores),
    )
    horizon = min(deck.horizon_years, 60)
    due = np.arange(1, horizon + 1)[:, None] % np.array(intervals)[pilot] == 0
    for year, actions in enumerate(due * pilot):
        fleet.advance(actions)
        if year == horizon // 3:  # a deck that is left alone is seldom left for longer
            early = fleet.beta
    beta = np.where(pilot == 0, early, fleet.beta).reshape(-1, 2, slots)
    slope = beta[:, 1] - beta[:, 0]
    return slope / np.maximum(np.sqrt((slope**2).sum(axis=1, keepdims=True)), 1e-12)


@lru_cache(maxsize=8)
def _sobol_digits(count: int, dimensions: int) -> NDArray[np.uint32]:
    from scipy.stats.qmc import Sobol

    points = Sobol(dimensions, scramble=False, bits=_BITS).random_base2((count - 1).bit_length())
    return np.asarray(points[:count] * 2**_BITS).astype(np.uint32)


def draw_trials(
    cohort: Cohort, shifts: Floats, batches: int, size: int, seed: int, stream: int
) -> Trials:
    dimensions = shifts.shape[1] + 2
    numbers = random_keys(seed, stream << 32 | cohort.fingerprint, batches * (dimensions + size))
    keys = numbers[batches * dimensions :].reshape(batches, size)
    flips = (numbers[: batches * dimensions] >> np.uint64(64 - _BITS)).astype(np.uint32)
    digits = _sobol_digits(size, dimensions) ^ flips.reshape(batches, 1, dimensions)
    points = (digits + 0.5) / 2**_BITS
    uniforms = points[..., 1:-1].copy()
    scores = ndtri(uniforms)
    component = (points[..., 0] * 2 * len(shifts)).astype(np.intp)
    is_shifted = component < len(shifts)
    scores[is_shifted] += shifts[component[is_shifted]]
    uniforms[is_shifted] = np.clip(ndtr(scores[is_shifted]), 1e-15, 1 - 1e-15)
    log_ratios = np.einsum("btd,sd->bts", scores, shifts) - (shifts**2).sum(axis=1) / 2
    weights = 1 / (1 + np.exp(log_ratios).mean(axis=2))
    start = cohort.start
    beta = (np.nan if start.beta is None else start.beta) + start.width * points[..., -1]
    uniforms = uniforms.reshape(batches, size, -1, cohort.samplers.parameters.shape[1])
    return Trials(keys, uniforms, weights / weights.sum(axis=1, keepdims=True), beta)
