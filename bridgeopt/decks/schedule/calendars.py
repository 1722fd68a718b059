"""Steps between irregular policies, whose work, inspections and thresholds vary by year."""

from collections.abc import Callable, Sequence
from random import Random
from typing import TypeVar

import numpy as np

from bridgeopt.common.arrays import Floats
from bridgeopt.decks.schedule.policies import Repair, SchedulePolicy
from bridgeopt.model.deck.deck import Deck

Entry = TypeVar("Entry", int, float)

_SHIFTS = np.arange(-4, 5)
_STRAIN = (_SHIFTS[:, None] - _SHIFTS) ** 2


class CalendarSteps:
    """Random neighbours of one bridge's policy.

    `crowding`, (actions, years), is what the budget charges for each action in each year, as a
    share of its cost. `strain` is what it charges now, and picks the years to change.
    """

    def __init__(
        self,
        deck: Deck,
        actions: Sequence[int],
        threshold_step: float,
        crowding: Floats,
        strain: Floats,
        random: Random,
    ) -> None:
        self._years, self._replacement = deck.horizon_years, len(deck.actions)
        self._actions, self._threshold_step, self._random = actions, threshold_step, random
        self._crowding = crowding
        self._focus = (1 + self._years * strain / max(strain.sum(), 1e-9)).tolist()

    def near(self, policy: SchedulePolicy) -> SchedulePolicy:
        random, work = self._random, dict(policy.work)
        levels: dict[int, float] = {}
        blocked = 0
        for repair in policy.repairs:
            years, trigger = policy.inspection_years, repair.trigger
            triggers = trigger if isinstance(trigger, tuple) else [trigger] * len(years)
            levels = dict(zip(years, triggers, strict=True))
            blocked = repair.blocked_years if isinstance(repair.blocked_years, int) else 0
        for _ in range(random.choice((1, 1, 2, 2, 3))):
            kind = random.random() if levels else 0.0
            if kind < 0.5 and self._actions:
                work = self._change_work(work)
            elif kind < 0.72 and levels:
                levels = self._change_years(levels)
            elif kind < 0.96 and levels:
                levels = self._change_levels(levels)
            else:
                blocked = max(blocked + random.choice((-3, -1, 1, 3)), 0)
        years = tuple(sorted(levels))
        repair = Repair(self._replacement, tuple([levels[year] for year in years]), blocked)
        return SchedulePolicy(
            inspection_years=years,
            repairs=(repair,) if years else (),
            work=tuple(sorted(work.items())),
        )

    def _change_work(self, work: dict[int, int]) -> dict[int, int]:
        random, kind = self._random, self._random.random()
        if not work or kind < 0.05:
            return work | {random.randrange(self._years): random.choice(self._actions)}
        if kind < 0.25:
            work = work | {self._pick(work): random.choice(self._actions)}
        elif kind < 0.8:
            work = self._change_years(work)
        return self._retimed(work) if work and (kind >= 0.8 or random.random() < 0.25) else work

    def _pick(self, calendar: dict[int, Entry]) -> int:
        return self._random.choices(list(calendar), [self._focus[year] for year in calendar])[0]

    def _change_years(self, calendar: dict[int, Entry]) -> dict[int, Entry]:
        random, kind, pivot = self._random, self._random.random(), self._pick(calendar)
        step = random.choice((-3, -2, -1, -1, -1, 1, 1, 1, 2, 3))

        def moved(to: Callable[[int], float]) -> dict[int, Entry]:
            pairs = [(round(to(year)), entry) for year, entry in calendar.items()]
            return {year: entry for year, entry in pairs if 0 <= year < self._years}

        if kind < 0.35:
            return moved(lambda year: year + step * (year == pivot))
        if kind < 0.5:
            return moved(lambda year: year + step * (year >= pivot))
        if kind < 0.58:
            return moved(lambda year: year + step * (year <= pivot))
        if kind < 0.7:
            stretch = random.uniform(-0.25, 0.25)
            return moved(lambda year: year + stretch * max(year - pivot, 0))
        if kind < 0.85:
            gone = random.choice((pivot, pivot, min(calendar), max(calendar)))
            return moved(lambda year: -1 if year == gone else year)
        added = min(max(pivot + random.randint(-8, 8), 0), self._years - 1)
        return {added: calendar[pivot]} | calendar

    def _change_levels(self, levels: dict[int, float]) -> dict[int, float]:
        random, pivot = self._random, self._pick(levels)
        reach = random.choice((0, 3, 10, self._years))
        first, last = pivot - random.choice((0, reach)), pivot + random.choice((0, reach, reach))
        change = self._threshold_step * random.choice((-4, -2, -1, -1, 1, 1, 2, 4))
        return {
            year: round(level + change, 6) if first <= year <= last else level
            for year, level in levels.items()
        }

    def _retimed(self, work: dict[int, int]) -> dict[int, int]:
        """Move the work into cheap years, keeping its gaps much as they are (a shortest path)."""
        years, actions = np.array(sorted(work.items())).T
        options = years[:, None] + _SHIFTS
        charges = self._crowding[actions[:, None] - 1, np.clip(options, 0, self._years - 1)]
        charges[(options < 0) | (options >= self._years)] = np.inf
        stiffness = 0.002 * 100 ** self._random.random()
        charges += stiffness * self._random.uniform(-1, 2) * _SHIFTS / len(years)
        total, trail = charges[0] + stiffness * _SHIFTS**2, []
        for charge in charges[1:]:
            routes = total + stiffness * _STRAIN
            trail.append(routes.argmin(axis=1))
            total = charge + routes.min(axis=1)
        path = [total.argmin()]
        for before in reversed(trail):
            path.append(before[path[-1]])
        return dict(zip((years + _SHIFTS[path[::-1]]).tolist(), actions.tolist(), strict=True))
