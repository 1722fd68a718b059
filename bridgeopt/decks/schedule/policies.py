"""Inspection, maintenance and repair policies, and the tables that the simulator reads.

Actions are numbered as everywhere else: 1…M are a deck's maintenance types, M + 1 replacement.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bridgeopt.common.arrays import Floats
from bridgeopt.common.errors import check_number, check_whole, require
from bridgeopt.model.budget import MAX_HORIZON_YEARS
from bridgeopt.model.deck.actions import Maintenance
from bridgeopt.model.deck.deck import Deck
from bridgeopt.model.ratings import RATINGS, RatingScale


@dataclass(frozen=True, slots=True)
class Repair:
    """An `action`, by its number, that is done when an inspection finds β below `trigger`.

    `trigger` is one value, or one for each inspection. Scheduled maintenance is then skipped for
    `blocked_years`, counting the year of the repair: one value, or one for each maintenance type.
    """

    action: int
    trigger: float | tuple[float, ...]
    blocked_years: int | tuple[int, ...] = 0

    def __post_init__(self) -> None:
        for name in ("trigger", "blocked_years"):
            if isinstance(getattr(self, name), list | np.ndarray):
                object.__setattr__(self, name, tuple(getattr(self, name)))


@dataclass(frozen=True, slots=True, kw_only=True)
class SchedulePolicy:
    """The general policy of section 3.2. With `work` alone it is a fixed schedule of appendix A.

    Parameters
    ----------
    inspection_years
        Counted from 0.
    repairs
        Of those that an inspection triggers and the deck's limits allow, the one with the lowest
        trigger is done.
    work
        Pairs of a year and an action, done whatever inspections find.
    """

    inspection_years: tuple[int, ...] = ()
    repairs: tuple[Repair, ...] = ()
    work: tuple[tuple[int, int], ...] = ()

    def __post_init__(self) -> None:
        for name in ("inspection_years", "repairs", "work"):
            object.__setattr__(self, name, tuple(getattr(self, name)))

    def spelled_out(self, deck: Deck) -> "SchedulePolicy":
        """Itself, whatever the `deck`."""
        return self


@dataclass(frozen=True, slots=True, kw_only=True)
class PeriodicPolicy:
    """The policy of section 3.3, with first years. An interval of 0 means never.

    Parameters
    ----------
    inspection_interval, maintenance_interval
        In years.
    threshold
        The deck is replaced when an inspection finds β below it.
    maintenance_type
        The type that is scheduled, numbered from 1.
    blocked_years
        Maintenance is skipped for so long after a replacement.
    first_inspection_year, first_maintenance_year
        Left out, each is one interval from the start.
    """

    inspection_interval: int = 0
    threshold: float = 0.0
    maintenance_type: int = 0
    maintenance_interval: int = 0
    blocked_years: int = 0
    first_inspection_year: int | None = None
    first_maintenance_year: int | None = None

    def spelled_out(self, deck: Deck) -> SchedulePolicy:
        """The same as a `SchedulePolicy`, over the horizon of this `deck`."""

        def every(interval: int, first: int | None) -> Sequence[int]:
            start = interval if first is None else first
            return range(start, deck.horizon_years, interval) if interval else ()

        inspections = every(self.inspection_interval, self.first_inspection_year)
        years = every(self.maintenance_interval, self.first_maintenance_year)
        replacement = Repair(len(deck.maintenance) + 1, self.threshold, self.blocked_years)
        return SchedulePolicy(
            inspection_years=tuple(inspections),
            repairs=(replacement,) if inspections else (),
            work=tuple([(year, self.maintenance_type) for year in years]),
        )


Policy = PeriodicPolicy | SchedulePolicy


def check_policy(policy: Policy, deck: Deck) -> None:
    """Refuse a policy that does not fit this deck."""
    require(isinstance(policy, Policy), "a policy is a PeriodicPolicy or a SchedulePolicy")
    types, last_year = len(deck.maintenance), deck.horizon_years - 1
    if isinstance(policy, PeriodicPolicy):
        for name in ("inspection_interval", "maintenance_interval", "blocked_years"):
            check_whole(name, getattr(policy, name), 0, MAX_HORIZON_YEARS)
        for name in ("first_inspection_year", "first_maintenance_year"):
            check_whole(name, getattr(policy, name) or 0, 0, MAX_HORIZON_YEARS)
        least = 1 if policy.maintenance_interval else 0
        check_whole("maintenance_type", policy.maintenance_type, least, types)
        check_number("threshold", policy.threshold)
        return
    years = policy.inspection_years
    for year in years:
        check_whole("an inspection's year", year, 0, last_year)
    require(len(set(years)) == len(years), "inspection_years names a year twice")
    for job in policy.work:
        is_pair = isinstance(job, tuple) and len(job) == 2
        require(is_pair, f"work holds (year, action) tuples, not {job!r}")
        check_whole("a year of work", job[0], 0, last_year)
        check_whole("an action", job[1], 1, types + 1)
    for repair in policy.repairs:
        require(isinstance(repair, Repair), "repairs must hold Repair objects")
        check_whole("a repair's action", repair.action, 1, types + 1)
        for trigger in _each("trigger", repair.trigger, len(years), "inspection"):
            check_number("a trigger", trigger)
        for blocked in _each("blocked_years", repair.blocked_years, types, "maintenance type"):
            check_whole("blocked_years", blocked, 0, MAX_HORIZON_YEARS)
    actions = {repair.action for repair in policy.repairs}
    require(len(actions) == len(policy.repairs), "an action can be only one of the repairs")


def _each(name: str, value: Any, count: int, what: str) -> list[object]:
    require(np.shape(value) in ((), (count,)), f"{name} needs one value, or one for each {what}")
    return list(np.ravel(np.asarray(value)).tolist())


@dataclass(frozen=True, eq=False)
class PolicyTables:
    """Policies as arrays. The last axes are actions, counted from 0."""

    inspects: NDArray[np.uint8]  # (policies, years)
    triggers: Floats  # (policies, years, actions)
    work: NDArray[np.uint8]  # (policies, years, actions)
    blocked_years: NDArray[np.int32]  # (policies, repair, blocked action)


def tabulate(policies: Sequence[Policy], deck: Deck, scale: RatingScale | None) -> PolicyTables:
    """With a `scale`, inspections see only a rating, which counts as its lowest β."""
    shape = (len(policies), deck.horizon_years, len(deck.actions))
    inspects, work = np.zeros(shape[:2], np.uint8), np.zeros(shape, np.uint8)
    triggers = np.full(shape, -np.inf)
    blocked_years = np.zeros((shape[0], shape[2], shape[2]), np.int32)
    for row, given in enumerate(policies):
        policy = given.spelled_out(deck)
        years = np.array(policy.inspection_years, np.intp)
        inspects[row, years] = 1
        for repair in policy.repairs:
            triggers[row, years, repair.action - 1] = repair.trigger
            blocked_years[row, repair.action - 1, :-1] = repair.blocked_years
        for year, action in policy.work:
            work[row, year, action - 1] = 1
    if scale is not None:
        spared = lowest_spared_rating(triggers, scale)
        triggers = np.select(
            [spared <= 0, spared >= RATINGS], [-np.inf, np.inf], scale.beta(spared)
        )
    return PolicyTables(inspects, triggers, work, blocked_years)


def lowest_spared_rating(trigger: Floats | float, scale: RatingScale) -> Floats:
    """The lowest rating that does not set off this trigger."""
    return np.asarray(np.ceil((trigger - scale.offset) / scale.width - 1e-9))


def describe(policy: Policy, deck: Deck, scale: RatingScale | None = None) -> tuple[str, str, str]:
    """The inspections, the repairs and the scheduled work, in words."""
    plan, names = policy.spelled_out(deck), deck.action_names
    repairs = []
    for repair in plan.repairs:
        levels = np.broadcast_to(repair.trigger, len(plan.inspection_years))
        if scale is not None:
            levels = lowest_spared_rating(levels, scale)
        pairs = sorted(zip(plan.inspection_years, levels.tolist(), strict=True))
        steps = [(level, next(run)[0]) for level, run in groupby(pairs, key=lambda pair: pair[1])]
        words = [f"{level:g} from year {year}" for level, year in steps]
        words[:1] = [f"{level:g}" for level, _ in steps[:1]]
        seen = "beta" if scale is None else "rating"
        text = f"{names[repair.action]} if {seen} < {', '.join(words)}"
        if plan.work and np.any(repair.blocked_years):
            text += f", then no maintenance for {repair.blocked_years} years"
        repairs.append(text)
    work = []
    for action in sorted({action for _, action in plan.work}):
        years = _years([year for year, done in plan.work if done == action], deck)
        is_limited = action <= len(deck.maintenance) and _is_limited(deck.maintenance[action - 1])
        work.append(f"{names[action]} {years}{', where its limits allow' * is_limited}")
    return (
        _years(plan.inspection_years, deck),
        "; ".join(repairs) or "none",
        "; ".join(work) or "none",
    )


def _is_limited(action: Maintenance) -> bool:
    limits = action.min_beta, action.max_beta, action.max_applications
    return action.min_interval_years > 0 or limits != (None, None, None)


def _years(given: Sequence[int], deck: Deck) -> str:
    years = sorted(given)
    if len(years) < 2:
        return f"in year {years[0]}" if years else "none"
    interval = years[1] - years[0]
    if interval and years == list(range(years[0], deck.horizon_years, interval)):
        return f"every {f'{interval} years' if interval > 1 else 'year'} from year {years[0]}"
    return f"in years {' '.join(map(str, years))}"
