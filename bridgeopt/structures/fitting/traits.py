"""Does anything beside the ratings foretell decline? Each candidate is tried on held-out data.

A trial holds the rates as fitted, and lets the candidate multiply the pace. Its gain is that in the
log likelihood of the lowest rating's moves, summed over parts that the effect was not fitted to.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bridgeopt.common.arrays import Floats, Integers
from bridgeopt.fitting.backtest import PARTS, dealt
from bridgeopt.fitting.estimation import Composite
from bridgeopt.model.inventory.history import StructureHistory
from bridgeopt.model.inventory.inspections import latest, starts
from bridgeopt.model.inventory.structures import lowest_rating
from bridgeopt.model.structure.components import BANDED_TRAITS, NAMED_TRAITS
from bridgeopt.structures.decline.intervals import Intervals
from bridgeopt.structures.decline.pace import trait_levels
from bridgeopt.structures.fitting.evidence import InspectionPairs, over_paces

OWN_PACE, TIME_IN_RATING = "own_pace", "time_in_rating"
_BANDS = {
    "area_m2": ("0", "100", "300", "1000", "3000"),
    "traffic": ("0", "100", "1000", "10000", "50000"),
    "age_years": ("0", "15", "30", "50", "75"),
}
_YEARS_IN_RATING = (0, 4, 8)
_FEWEST_IN_LEVEL, _MOST_LEVELS = 20, 8
_SLOPE_SD, _LEVEL_SD = 0.15, 0.3
_AGE_BAR = 0.01
"""Age must gain this share of the whole log likelihood, because a plan holds each pace fixed while
the structure grows older or is replaced."""


@dataclass(frozen=True, eq=False)
class Trait:
    """`level` is each structure's place in `levels`, or -1. Effects are `design @ parameters`."""

    name: str
    levels: tuple[str, ...]
    level: Integers
    design: Floats  # (levels, parameters), scaled so that each parameter's prior is standard
    is_centered: bool = True  # else an effect of 0 means the same in every place

    def centered(self, effects: Floats) -> Floats:
        """The effects, shifted so that the structures whose level is known average a pace of 1."""
        return effects - np.log(self.mean_pace(effects))

    def mean_pace(self, effects: Floats) -> float:
        if not self.is_centered:
            return 1.0
        counts = np.bincount(self.level + 1, minlength=len(self.levels) + 1)[1:]
        return float(counts @ np.exp(effects) / counts.sum())


@dataclass(frozen=True)
class TraitTrial:
    """The gain in held-out log likelihood, its standard error, and what was decided.

    `share` is the gain over the size of the whole log likelihood. `paces` are those of the
    candidate's levels, beside their geometric mean.
    """

    gain: float | None
    error: float | None
    kept: bool
    verdict: str
    share: float | None = None
    paces: Mapping[str, float] = field(default_factory=dict)


def known_traits(rows: StructureHistory) -> dict[str, Trait]:
    """The traits that any of these structures have."""
    traits = (trait_of(rows, name) for name in (*BANDED_TRAITS, *NAMED_TRAITS))
    return {trait.name: trait for trait in traits if (trait.level >= 0).any()}


def trait_of(rows: StructureHistory, name: str, levels: tuple[str, ...] = ()) -> Trait:
    """With these levels, or else with its bands or its commonest values."""
    levels = (
        levels or _BANDS.get(name) or (("0", "1") if name == "nhs" else _common_values(rows, name))
    )
    design: NDArray[Any] = _LEVEL_SD * np.eye(len(levels))
    if name in ("area_m2", "traffic"):  # one slope across the bands
        design = _SLOPE_SD * (np.arange(len(levels)) - len(levels) // 2)[:, None]
    return Trait(name, levels, trait_levels(rows, name, list(levels)), design)


def _common_values(rows: StructureHistory, name: str) -> tuple[str, ...]:
    counts = Counter(value.strip().lower() for value in getattr(rows, name) if value.strip())
    common = counts.most_common(_MOST_LEVELS)
    return tuple(sorted(value for value, count in common if count >= _FEWEST_IN_LEVEL))


class TraitTrials:
    """`tallies` are those of the lowest rating in each of the evidence's intervals."""

    def __init__(
        self, evidence: InspectionPairs, tallies: Floats, spread: float, seed: int
    ) -> None:
        self._evidence, self._spread = evidence, spread
        constant, self._falls, self._exposure = tallies.T
        self._total = abs(float(np.sum(constant - self._exposure)))
        self._part = dealt(len(evidence), seed)
        self._offset = np.zeros(len(evidence))  # the log effects of the traits kept so far
        self._level_everywhere = np.zeros(len(tallies), np.int64)
        self._without = self._held_out(self._level_everywhere, np.zeros((1, 0)))[0]

    def of_traits(self, traits: Mapping[str, Trait], borrowed: set[str]) -> dict[str, TraitTrial]:
        """Keeps the best, then tries the rest again beside it. `borrowed` ones are always kept."""
        absent = TraitTrial(None, None, False, "not tried: unknown, or all alike")
        trials = dict.fromkeys((*BANDED_TRAITS, *NAMED_TRAITS), absent)
        left = {n: t for n, t in traits.items() if len(np.unique(t.level[t.level >= 0])) > 1}
        while left:
            found = {
                name: self._held_out(trait.level[self._evidence.unit], trait.design)
                for name, trait in left.items()
            }
            for name, (scores, effects) in found.items():
                trial = self._judged(name, scores - self._without, name in borrowed)
                trials[name] = _with_paces(trial, left[name].levels, effects)
            if not (kept := [name for name in left if trials[name].kept]):
                break
            best = max(kept, key=lambda name: trials[name].gain or 0)
            self._offset += found[best][1][left.pop(best).level]
            self._without = self._held_out(self._level_everywhere, np.zeros((1, 0)))[0]
        return trials

    def of_own_pace(self) -> TraitTrial:
        """The fitted spread of paces against none."""
        alike = self._held_out(self._level_everywhere, np.zeros((1, 0)), is_alike=True)[0]
        return self._judged(OWN_PACE, self._without - alike, is_borrowed=False)

    def of_time_in_rating(self) -> TraitTrial:
        """As a direct effect on each interval's hazard, beyond the structure's pace."""
        level = _time_bands(self._evidence.intervals)
        if len(np.unique(level[level >= 0])) < 2:
            return TraitTrial(None, None, False, "not tried: too few inspections")
        scores, effects = self._held_out(level, _LEVEL_SD * np.eye(len(_YEARS_IN_RATING)))
        trial = self._judged(TIME_IN_RATING, scores - self._without, is_borrowed=False)
        return _with_paces(trial, tuple(map(str, _YEARS_IN_RATING)), effects)

    def _judged(self, name: str, gains: Floats, is_borrowed: bool) -> TraitTrial:
        gain, error = float(gains.sum()), float(gains.std() * np.sqrt(len(gains)))
        kept = gain > error
        verdict = "helps" if kept else "no clear gain"
        if name == OWN_PACE and not kept and gain > 0:
            # Two files hardly show a spread, but the rates' intervals are too narrow without it.
            kept, verdict = True, "may help"
        elif kept and name == TIME_IN_RATING:
            kept, verdict = False, "helps, but a plan cannot carry it"
        elif kept and name == "age_years" and gain < _AGE_BAR * self._total:
            kept, verdict = False, "helps too little for a changing trait"
        elif is_borrowed and not kept:
            kept, verdict = True, f"{verdict}; always fitted"
        return TraitTrial(
            round(gain, 1), round(error, 1), kept, verdict, round(gain / self._total, 4)
        )

    def _held_out(
        self, level: Integers, design: Floats, *, is_alike: bool = False
    ) -> tuple[Floats, Floats]:
        """Each structure's held-out log likelihood, and the parts' mean effect of each level.

        Unknown is the last level. A common factor is always fitted too, so it is no one's gain.
        """
        size, width = len(self._evidence), len(design) + 1
        cell = self._evidence.unit * width + level % width
        falls, exposure = (
            np.bincount(cell, tally, size * width).reshape(size, width)
            for tally in (self._falls, self._exposure)
        )
        design = np.c_[np.pad(design, ((0, 1), (0, 0))), np.full(width, _LEVEL_SD)]
        spread = 0 if is_alike else self._spread
        scores, effects = np.zeros(size), np.zeros(width)
        columns = np.c_[falls, exposure, falls.sum(axis=1), np.exp(self._offset)].T

        def terms(parameters: Floats, weights: Floats) -> Floats:
            logs = design @ parameters
            exposed = np.exp(logs) @ weights[width:-2]
            return (logs @ weights[:width] + over_paces(weights[-1], spread, weights[-2], exposed))[
                None
            ]

        for part in range(PARTS):
            taught = columns[:, self._part != part]
            prior = np.eye(design.shape[1])
            best = Composite(lambda p, weights=taught: terms(p, weights), np.ones(1), prior).mode()  # type: ignore[misc]
            scores[self._part == part] = terms(best, columns[:, self._part == part])[0]
            effects += design @ best / PARTS
        return scores, effects


def _with_paces(trial: TraitTrial, levels: tuple[str, ...], effects: Floats) -> TraitTrial:
    paces = np.exp(effects[:-1] - effects[:-1].mean()).round(2).tolist()
    return replace(trial, paces=dict(zip(levels, paces, strict=True)))


def _time_bands(intervals: Intervals) -> Integers:
    """How long the lowest rating had lasted as each interval began; -1 where that is not known."""
    before = lowest_rating(intervals.before)
    is_first = starts(intervals.unit)
    has_fallen = ~is_first & (before < np.roll(before, 1))
    opening = latest(is_first | starts(before) | np.roll(intervals.is_improved, 1))
    elapsed = np.cumsum(intervals.years) - intervals.years
    band = np.searchsorted(_YEARS_IN_RATING, elapsed - elapsed[opening], "right") - 1
    return np.where(has_fallen[opening] | (band == len(_YEARS_IN_RATING) - 1), band, -1)
