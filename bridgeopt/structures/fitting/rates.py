"""The rates of whole structures that best explain a history, shrunk toward those of a base model.

Every parameter is a change from the base, on a logarithmic or logit scale, with a normal prior in
which all rates share one overall pace. So a small history moves the pace, and only a large one the
rate of one component in one rating.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bridgeopt.common.arrays import Floats
from bridgeopt.fitting.estimation import Composite, rounded
from bridgeopt.model.ratings import FAIR_FROM, RATINGS
from bridgeopt.model.structure.components import (
    BANDED_TRAITS,
    COMPONENTS,
    NAMED_TRAITS,
    RISING,
    Component,
    DeclineArrays,
    SharedDecline,
    StructureDecline,
)
from bridgeopt.structures.decline.as_usual import REACH
from bridgeopt.structures.decline.intervals import CLEAR_RISE
from bridgeopt.structures.fitting.evidence import WIDEST_SPREAD, InspectionPairs
from bridgeopt.structures.fitting.habits import steady_weights
from bridgeopt.structures.fitting.traits import (
    OWN_PACE,
    TIME_IN_RATING,
    Trait,
    TraitTrial,
    TraitTrials,
    known_traits,
)

WEIGHTS = np.array([0.1, 0.9])
"""Of the likelihood of all components, and of that of the lowest rating. Either alone is right if
the model is. But real components above a structure's lowest fall faster than one at it, which the
planner's model cannot say, so the fit favors the rating that the plan is judged by."""
UNINFORMED = StructureDecline(
    dict.fromkeys(
        COMPONENTS,
        Component(
            dict.fromkeys(range(1, RATINGS), 0.06),
            dict.fromkeys(range(2, RATINGS), 0.1),
            {8: 0.001, 7: 0.003, 6: 0.01, 5: 0.02},
        ),
    ),
    SharedDecline(bad_year_chance=0.3, bad_year_share=0.5),
)
"""The base of a fit that borrows nothing."""

_RATE_OF_RATING = np.array([0, 0, 0, 0, 1, 2, 3, 4, 5, 6])  # 3 and below are rare, and move as one
_DOUBLE_OF_RATING = np.array([0, 0, 0, 0, 0, 0, 0, 1, 2, 3])
_RATES, _DOUBLES = slice(0, 28), slice(28, 32)
_BAD_CHANCE, _BAD_SHARE, _SPREAD, _REPAIR, _REPAIR_SLOPE, _REPAIR_IF_POOR = range(32, 38)
_RISE_OF_RATING, _RISE_OF_COMPONENT = slice(38, 42), slice(42, 46)
_FIRST_EFFECT = 46
_PACE_SD, _COMPONENT_SD, _OWN_SD = 0.6, 0.15, 0.25
_USUAL_SPREAD = 0.25
_DIGITS = 3


def prior_covariance(size: int, is_informed: bool) -> Floats:
    component, rating = np.divmod(np.arange(_RATES.stop), _RATE_OF_RATING[-1] + 1)
    covariance = np.eye(size)
    covariance[_RATES, _RATES] = (
        _PACE_SD**2
        + _COMPONENT_SD**2 * (component[:, None] == component)
        + (0.35 if is_informed else 0.8) ** 2 * (rating[:, None] == rating)
        + _OWN_SD**2 * np.eye(_RATES.stop)
    )
    covariance[_DOUBLES, _DOUBLES] = 1.2**2 + 0.5**2 * np.eye(_DOUBLE_OF_RATING[-1] + 1)
    covariance[_RISE_OF_RATING, _RISE_OF_RATING] = 1.0 + 0.5**2 * np.eye(len(RISING))
    covariance[_RISE_OF_COMPONENT, _RISE_OF_COMPONENT] = 0.3**2 * np.eye(len(COMPONENTS))
    others = {
        _BAD_CHANCE: 0.7,
        _BAD_SHARE: 1.5,
        _REPAIR: 2,
        _REPAIR_SLOPE: 0.4,
        _REPAIR_IF_POOR: 1.5,
    }
    for index, sd in others.items():
        covariance[index, index] = sd**2
    return covariance


def _odds_times(chance: Floats | float, change: Floats | float) -> Floats:
    raised = chance * np.exp(change)
    return raised / (1 - chance + raised)


def _repair_landings() -> Floats:
    """(from, to). An assumption: half of the clear rises end at 9, and the rest evenly below."""
    landings = np.triu(np.ones((RATINGS, RATINGS)), CLEAR_RISE)
    landings[range(FAIR_FROM), range(1, FAIR_FROM + 1)] = 1  # from poor, any rise is work
    landings[:, -1] *= np.maximum(landings[:, :-1].sum(axis=1), 1)
    return landings / np.maximum(landings.sum(axis=1, keepdims=True), 1)


_LANDINGS = _repair_landings()


def _repairs(parameters: Floats) -> Floats:
    """(from, to): a component's yearly chance of work, which grows as its rating falls to 3."""
    below = 5 - np.maximum(np.arange(RATINGS), 3)
    change = parameters[_REPAIR] + (0.7 + parameters[_REPAIR_SLOPE]) * below
    change[:FAIR_FROM] += parameters[_REPAIR_IF_POOR]
    return _odds_times(0.015, change)[:, None] * _LANDINGS


class RateFamily:
    """The models around a base, with effects of these traits, and with or without own paces.

    Structures count by their area, up to a cap, because the federal shares are of area.
    """

    def __init__(
        self,
        base: StructureDecline,
        evidence: InspectionPairs,
        traits: list[Trait],
        has_spread: bool,
    ) -> None:
        self._has_spread, self._weights = has_spread, steady_weights(evidence.first_rows.area_m2)
        self._base, self._evidence, self._traits = base.arrays(), evidence, traits
        self._effects = [
            np.array([base.shared.effects_of(trait.name).get(level, 0) for level in trait.levels])
            for trait in traits
        ]
        here = np.prod([t.mean_pace(e) for t, e in zip(traits, self._effects, strict=True)])
        self._hazards = -here * np.log1p(-self._base.yearly_drop)
        self.ends = _FIRST_EFFECT + np.cumsum([0, *(trait.design.shape[1] for trait in traits)])
        prior = prior_covariance(int(self.ends[-1]), base is not UNINFORMED)
        self.likelihood = Composite(self._log_likelihoods, WEIGHTS, prior)

    def _hazards_at(self, parameters: Floats) -> Floats:
        changes = parameters[_RATES].reshape(len(COMPONENTS), -1)[:, _RATE_OF_RATING]
        return self._hazards * np.exp(changes)

    def _effects_at(self, parameters: Floats) -> list[Floats]:
        by_trait = np.split(parameters, self.ends)[1:-1]
        return [
            trait.centered(base + trait.design @ changes)
            for trait, base, changes in zip(self._traits, self._effects, by_trait, strict=True)
        ]

    def arrays(self, parameters: Floats) -> DeclineArrays:
        rises = np.zeros((len(COMPONENTS), RATINGS))
        rises[:, RISING] = parameters[_RISE_OF_RATING] + parameters[_RISE_OF_COMPONENT, None]
        return DeclineArrays(
            -np.expm1(-self._hazards_at(parameters)),
            _odds_times(self._base.double_drop, parameters[_DOUBLES][_DOUBLE_OF_RATING]),
            min(float(_odds_times(self._base.bad_year_chance, parameters[_BAD_CHANCE])), 0.95),
            float(_odds_times(self._base.bad_year_share, parameters[_BAD_SHARE])),
            _odds_times(self._base.yearly_rise, rises),
        )

    def spread(self, parameters: Floats) -> float:
        spread = _USUAL_SPREAD * float(np.exp(parameters[_SPREAD]))
        return min(max(spread, 0.01), WIDEST_SPREAD) if self._has_spread else 0.0

    def _log_likelihoods(self, parameters: Floats) -> Floats:
        logs = np.zeros(len(self._evidence))
        for trait, effects in zip(self._traits, self._effects_at(parameters), strict=True):
            logs += np.append(effects, 0)[trait.level]
        arrays = self.arrays(parameters)
        if not all(trait.is_centered for trait in self._traits):
            # The tallies hold only near a pace of 1, so the mean pace goes into the rates.
            middle = np.mean(np.exp(logs))
            drops, bad_chance = (
                1 - (1 - chance) ** middle
                for chance in (arrays.yearly_drop, arrays.bad_year_chance)
            )
            arrays = arrays._replace(yearly_drop=drops, bad_year_chance=float(bad_chance))
            logs -= np.log(middle)
        return self._weights * self._evidence.log_likelihoods(
            arrays, _repairs(parameters), np.exp(logs), self.spread(parameters)
        )

    def start(self) -> Floats:
        """The base, with about as much work as was seen. The search is slow to find that alone."""
        intervals, start = self._evidence.intervals, np.zeros(self.ends[-1])
        chances = np.append(_repairs(start).sum(axis=1), 0)[intervals.before].sum(axis=1)
        expected = np.sum(-np.expm1(-chances * intervals.years))
        start[_REPAIR] = np.log((intervals.is_improved.sum() + 1) / (expected + 1))
        return start

    def padded(self, parameters: Floats) -> Floats:
        """Those of a family whose traits are the first of these."""
        return np.pad(parameters, (0, self.ends[-1] - len(parameters)))

    def delivered(self, parameters: Floats) -> StructureDecline:
        """With the traits' effects, and rounded."""

        def short(values: Floats, lowest: int, highest: int = RATINGS - 1) -> dict[int, float]:
            return {r: rounded(values[r], _DIGITS) for r in range(highest, lowest - 1, -1)}

        drops, doubles, bad_chance, bad_share, rises = self.arrays(parameters)
        effects = {
            f"{trait.name}:{level}": round(effect, _DIGITS) + 0.0
            for trait, effects in zip(self._traits, self._effects_at(parameters), strict=True)
            for level, effect in zip(trait.levels, effects.tolist(), strict=True)
        }
        components = {
            name: Component(short(drop, 1), short(double, 2), short(rise, RISING[0], RISING[-1]))
            for name, drop, double, rise in zip(COMPONENTS, drops, doubles, rises, strict=True)
        }
        shared = SharedDecline(
            rounded(bad_chance, _DIGITS),
            rounded(bad_share, _DIGITS),
            rounded(self.spread(parameters), _DIGITS),
            effects,
        )
        return StructureDecline(components, shared)

    @cached_property
    def _years(self) -> Floats:
        """(components, ratings): how long the evidence watched each."""
        intervals = self._evidence.intervals
        return np.array(
            [
                np.bincount(before + 1, intervals.years, RATINGS + 1)[1:]
                for before in intervals.before.T
            ]
        )

    def moves(self, parameters: Floats) -> Floats:
        """The falls and the rises that are expected here."""
        falls = self._years * self._hazards_at(parameters)
        rises = self._years * self.arrays(parameters).yearly_rise
        return np.array([falls.sum(), rises.sum()])

    def log_pace(self, parameters: Floats) -> tuple[float, Floats]:
        """The log of the falls expected here over those at the base's rates, and its gradient."""
        years = self._years
        falls, gradient = years * self._hazards_at(parameters), np.zeros(len(parameters))
        gradient[_RATES] = np.ravel([np.bincount(_RATE_OF_RATING, fell) for fell in falls])
        return float(np.log(falls.sum() / np.sum(years * self._hazards))), gradient / falls.sum()

    def effect_errors(self, covariance: Floats, parameters: Floats) -> list[float]:
        """The standard errors of the traits' effects, in the order of `pace_effects`."""
        here, step = np.r_[[], *self._effects_at(parameters)], 1e-6
        moved = [
            np.r_[[], *self._effects_at(parameters + m)] for m in step * np.eye(len(parameters))
        ]
        slopes = (np.array(moved) - here) / step
        return np.sqrt(np.einsum("ie,ij,je->e", slopes, covariance, slopes)).tolist()


@dataclass(frozen=True, eq=False)
class Rates:
    """A fitted model. What concerns its uncertainty is worked out only when asked for."""

    decline: StructureDecline
    trials: Mapping[str, TraitTrial]
    _family: RateFamily
    _best: Floats

    @cached_property
    def _covariance(self) -> Floats:
        return self._family.likelihood.covariance(self._best)

    @property
    def log_pace(self) -> tuple[float, float]:
        """How much faster than the base the history's structures fall, and the standard error."""
        value, gradient = self._family.log_pace(self._best)
        return value, float(np.sqrt(gradient @ self._covariance @ gradient))

    def intervals(self) -> dict[str, tuple[float, float]]:
        """A 90% interval for each parameter, named by its keys in the configuration."""
        reach = REACH * np.sqrt(np.diag(self._covariance))
        low, high = (_numbers(self._family.delivered(self._best + s * reach)) for s in (-1, 1))
        intervals = {key: (low[key], high[key]) for key in low}
        for index, (name, component) in enumerate(self.decline.components.items()):
            for place, rating in enumerate(RISING):  # a rise has two parameters, which offset
                pair = [_RISE_OF_COMPONENT.start + index, _RISE_OF_RATING.start + place]
                span = REACH * np.sqrt(self._covariance[np.ix_(pair, pair)].sum())
                least, most = (
                    rounded(float(_odds_times(component.yearly_rise[rating], s * span)), _DIGITS)
                    for s in (-1, 1)
                )
                intervals[f"components.{name}.yearly_rise.{rating}"] = least, most
        errors = self._family.effect_errors(self._covariance, self._best)
        for (key, effect), error in zip(
            self.decline.shared.pace_effects.items(), errors, strict=True
        ):
            ends = round(effect - REACH * error, _DIGITS), round(effect + REACH * error, _DIGITS)
            intervals[f"shared_decline.pace_effects.{key}"] = ends
        if not self.decline.shared.pace_spread:
            del intervals["shared_decline.pace_spread"]
        return intervals


def _numbers(decline: StructureDecline) -> dict[str, float]:
    numbers = {
        f"components.{name}.{key}.{rating}": value
        for name, component in decline.components.items()
        for key in ("yearly_drop", "double_drop")
        for rating, value in getattr(component, key).items()
    }
    for key in ("bad_year_chance", "bad_year_share", "pace_spread"):
        numbers[f"shared_decline.{key}"] = getattr(decline.shared, key)
    return numbers


def fit_rates(evidence: InspectionPairs, base: StructureDecline, seed: int) -> Rates:
    """Fit with the base's traits and own paces, try every candidate, and fit what is kept."""
    known = known_traits(evidence.first_rows)
    borrowed = {name for name in (*BANDED_TRAITS, *NAMED_TRAITS) if base.shared.effects_of(name)}
    borrowed.add("area_m2")  # the federal shares are of area, so size must have its say
    traits = [trait for name, trait in known.items() if name in borrowed]
    family = RateFamily(base, evidence, traits, has_spread=True)
    best = family.likelihood.mode(family.start())
    tallies = evidence.moves.tallies(family.arrays(best), _repairs(best))
    tester = TraitTrials(
        evidence, tallies[evidence.moves.of_interval, 1], family.spread(best), seed
    )
    trials = tester.of_traits(known, borrowed)
    trials |= {OWN_PACE: tester.of_own_pace(), TIME_IN_RATING: tester.of_time_in_rating()}
    added = [t for name, t in known.items() if trials[name].kept and name not in borrowed]
    if added or not trials[OWN_PACE].kept:
        family = RateFamily(base, evidence, traits + added, trials[OWN_PACE].kept)
        best = family.likelihood.mode(family.padded(best))
    return Rates(family.delivered(best), trials, family, best)
