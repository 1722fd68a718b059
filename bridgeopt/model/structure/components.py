"""How the rated components of a bridge or culvert deteriorate."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bridgeopt.common.arrays import Floats
from bridgeopt.common.errors import InputError, check_number, require, suggestion
from bridgeopt.model.ratings import FAIR_FROM, RATINGS

COMPONENTS = ("deck", "superstructure", "substructure", "culvert")
DROPS = 3  # a year takes 0, 1 or 2 ratings
RISING = range(FAIR_FROM, RATINGS - 1)
BANDED_TRAITS = ("area_m2", "traffic", "age_years")
NAMED_TRAITS = ("nhs", "owner", "material")


def check_component(key: str, name: str, *others: str) -> None:
    known = (*COMPONENTS, *others)
    require(name in known, f"{key}.{name}: unknown component. {suggestion(name, known)}")


def rating_key(key: str, rating: int | str) -> int:
    if str(rating).strip() not in map(str, range(RATINGS)):
        raise InputError(f"{key}.{rating}: expected a rating from 0 to 9")
    return int(rating)


def by_rating(key: str, table: Mapping[int, float], highest: float) -> dict[int, float]:
    """A table keyed by rating, whose keys may be text, as they are in a file."""
    require(isinstance(table, Mapping), f"{key} must give a number for each rating")
    checked = {}
    for rating, value in table.items():
        number = rating_key(key, rating)
        check_number(f"{key}.{rating}", value, 0, highest)
        checked[number] = float(value)
    return checked


def rating_array(table: Mapping[int, float]) -> Floats:
    return np.array([table.get(rating, 0.0) for rating in range(RATINGS)])


@dataclass(frozen=True)
class Component:
    """How one component's rating moves in a year. Each table is by rating, and one left out has 0.

    Parameters
    ----------
    yearly_drop
        The chance of falling.
    double_drop
        The share of those falls that take two ratings.
    yearly_rise
        The chance of gaining one rating by upkeep or re-rating, which no program pays for. It is
        for ratings 5 to 8 alone: a rise out of poor is never free.
    """

    yearly_drop: Mapping[int, float] = field(hash=False)
    double_drop: Mapping[int, float] = field(default_factory=dict, hash=False)
    yearly_rise: Mapping[int, float] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        for key in ("yearly_drop", "double_drop", "yearly_rise"):
            object.__setattr__(self, key, by_rating(key, getattr(self, key), 1))
        for rating, chance in self.yearly_rise.items():
            require(
                not chance or rating in RISING,
                f"yearly_rise.{rating}: only ratings 5 to 8 can rise without a treatment",
            )


def _plain(*drops: float) -> Component:
    doubles = {9: 0.104, 8: 0.0212, 7: 0.0891} | dict.fromkeys(range(6, 1, -1), 0.0634)
    return Component(dict(zip(range(9, 0, -1), (*drops, *drops[-1:] * 2), strict=True)), doubles)


PLAIN_COMPONENTS = {
    "deck": _plain(0.24, 0.111, 0.0341, 0.0442, 0.0197, 0.0318, 0.021),
    "superstructure": _plain(0.241, 0.087, 0.0507, 0.0439, 0.0254, 0.0434, 0.0297),
    "substructure": _plain(0.245, 0.0915, 0.0323, 0.0363, 0.0187, 0.0253, 0.0206),
    "culvert": _plain(0.287, 0.163, 0.0515, 0.0383, 0.0295, 0.0735, 0.0351),
}
"""Massachusetts' falls from 2000 to 2016, with no rises. They stand in for the components that a
configuration leaves out when it gives others, and stay fixed so that its results do."""


@dataclass(frozen=True)
class Placing:
    """What is known of agencies in general, by which one file can place its own among them.

    Parameters
    ----------
    good_drift, poor_drift
        The usual yearly changes in the log odds of those shares.
    good_spread, poor_spread
        Their standard deviations among agencies.
    pace_spread, rise_spread, poor_work_spread, other_work_spread, growth_spread
        The standard deviations of the logarithms of factors: on the falls, the rises, the work on
        poor and on other structures, and the new area.
    """

    good_drift: float
    poor_drift: float
    good_spread: float
    poor_spread: float
    pace_spread: float
    rise_spread: float
    poor_work_spread: float
    other_work_spread: float
    growth_spread: float

    def __post_init__(self) -> None:
        for key in ("good_drift", "poor_drift"):
            check_number(key, getattr(self, key), -1, 1)
        for key in ("good_spread", "poor_spread"):
            check_number(key, getattr(self, key), 0.001, 1)
        for key in (
            "pace_spread",
            "rise_spread",
            "poor_work_spread",
            "other_work_spread",
            "growth_spread",
        ):
            check_number(key, getattr(self, key), 0, 2)


@dataclass(frozen=True)
class SharedDecline:
    """What a structure's components have in common. The defaults make them independent.

    A year is bad for the whole structure with `bad_year_chance`, and `bad_year_share` of all falls
    are drawn into such years. So are as many of the rises, because an inspector who looks afresh
    moves ratings both ways. A structure's *pace* multiplies its hazards of falling, and averages 1.
    `pace_spread` is the coefficient of variation of the pace among structures that look alike,
    and `pace_effects` the logarithmic effects of what can be seen: "owner:state" for a value, and
    "area_m2:300" for the band from 300 up to the next one listed. `pace_uncertainty` is the
    standard deviation of the logarithm of the whole network's pace. `borrowed_from` names the
    place that the rates were fitted to, where that is not the agency's own.

    `practice_shift` is the standard deviation of a year's drift in the log odds of the good or the
    poor share, from changes in how inspectors rate. It widens bands and moves no mean.
    With `placing`, borrowed rates are moved toward an inventory by its own ratings.
    """

    bad_year_chance: float = 0.0
    bad_year_share: float = 0.0
    pace_spread: float = 0.0
    pace_effects: Mapping[str, float] = field(default_factory=dict, hash=False)
    pace_uncertainty: float = 0.0
    borrowed_from: str = ""
    practice_shift: float = 0.0
    placing: Placing | None = None

    def __post_init__(self) -> None:
        check_number("bad_year_chance", self.bad_year_chance, 0, 0.95)
        check_number("bad_year_share", self.bad_year_share, 0, 1)
        check_number("pace_spread", self.pace_spread, 0, 3)
        check_number("pace_uncertainty", self.pace_uncertainty, 0, 2)
        check_number("practice_shift", self.practice_shift, 0, 1)
        for name, effect in self.pace_effects.items():
            check_number(f"pace_effects.{name}", effect, -5, 5)
            _check_level(name)

    def effects_of(self, trait: str) -> dict[str, float]:
        """The effects of one `trait`, by its value in lower case or by the start of its band."""
        pairs = ((_trait_and_level(name), effect) for name, effect in self.pace_effects.items())
        return {level: effect for (name, level), effect in pairs if name == trait}


def _trait_and_level(name: str) -> tuple[str, str]:
    trait, _, level = name.lower().partition(":")
    return trait.strip(), level.strip()


def _check_level(name: str) -> None:
    (trait, level), traits = _trait_and_level(name), (*BANDED_TRAITS, *NAMED_TRAITS)
    require(trait in traits, f"pace_effects.{name}: unknown trait. {suggestion(trait, traits)}")
    if trait in BANDED_TRAITS:
        is_valid, example = re.fullmatch(r"[0-9]+(\.[0-9]+)?", level) is not None, "300"
    elif trait == "nhs":
        is_valid, example = level in ("0", "1"), "1"
    else:
        is_valid, example = bool(level), "VALUE"
    require(is_valid, f'pace_effects.{name}: write the key as "{trait}:{example}"')


@dataclass(frozen=True)
class StructureDecline:
    """A whole structure's year with no work: the one definition that every solver shares."""

    components: Mapping[str, Component] = field(hash=False)
    shared: SharedDecline = SharedDecline()

    def steps(self, pace: ArrayLike = 1.0) -> tuple[Floats, Floats]:
        """The chance of a bad year, and the chances of each drop in a quiet and in a bad year.

        The shapes are the pace's, and (*pace, 2, components, ratings, DROPS). Within a kind of
        year the components are independent, so a year is a sum of two factored kernels.
        """
        return self.arrays().steps(pace)

    def changes(self, pace: ArrayLike = 1.0) -> tuple[Floats, Floats]:
        """As `steps`, with a fourth outcome: a rise of one rating. The planner uses this alone."""
        return self.arrays().changes(pace)

    @property
    def has_rises(self) -> bool:
        return any(any(component.yearly_rise.values()) for component in self.components.values())

    def arrays(self) -> "DeclineArrays":
        components = [self.components[name] for name in COMPONENTS]
        return DeclineArrays(
            np.array([rating_array(component.yearly_drop) for component in components]),
            np.array([rating_array(component.double_drop) for component in components]),
            self.shared.bad_year_chance,
            self.shared.bad_year_share,
            np.array([rating_array(component.yearly_rise) for component in components]),
        )


class DeclineArrays(NamedTuple):
    """The same year as unchecked (components, ratings) arrays, for a fit that tries thousands."""

    yearly_drop: Floats
    double_drop: Floats
    bad_year_chance: float
    bad_year_share: float
    yearly_rise: Floats

    def steps(self, pace: ArrayLike) -> tuple[Floats, Floats]:
        paces, rating = np.asarray(pace, float), np.arange(RATINGS)
        usual, double = self.yearly_drop * (rating > 0), self.double_drop * (rating > 1)
        falls = 1 - (1 - usual) ** paces[..., None, None]
        is_shared = self.bad_year_share > 0
        bad_chance = np.minimum(1 - (1 - self.bad_year_chance * is_shared) ** paces, 0.99)
        by_kind = self._by_kind(falls, bad_chance)
        drops = np.stack([1 - by_kind, by_kind * (1 - double), by_kind * double], axis=-1)
        return bad_chance, drops

    def changes(self, pace: ArrayLike) -> tuple[Floats, Floats]:
        bad_chance, drops = self.steps(pace)
        rises = np.minimum(self._by_kind(self.yearly_rise, bad_chance), drops[..., 0])
        drops[..., 0] -= rises
        return bad_chance, np.concatenate([drops, rises[..., None]], axis=-1)

    def _by_kind(self, yearly: Floats, bad_chance: Floats) -> Floats:
        """A yearly chance, split into those of a quiet and of a bad year that average to it."""
        chance = bad_chance[..., None, None]
        drawn_in = self.bad_year_share * yearly * (1 - chance) / np.maximum(chance, 1e-12)
        bad = np.minimum(yearly + drawn_in, 1)
        quiet = np.clip((yearly - chance * bad) / (1 - chance), 0, 1)
        return np.stack([quiet, bad], axis=-3)
