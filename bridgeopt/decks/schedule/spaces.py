"""The policies that each formulation may choose from, and where a search of them starts."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import product
from random import Random
from typing import Any

from bridgeopt.decks.schedule.policies import PeriodicPolicy, SchedulePolicy, lowest_spared_rating
from bridgeopt.model.deck.deck import Deck
from bridgeopt.model.ratings import RatingScale
from bridgeopt.model.schedule_options import ScheduleOptions

# The genes that a step changes together, by their place in `PeriodicSpace.axes`.
_STEPS = ((0,), (1,), (2,), (0, 2), (0, 1, 2), (3,), (4,), (5,), (5,), (4, 5), (3, 4, 5), (6,))


def maintenance_actions(deck: Deck, options: ScheduleOptions) -> list[int]:
    names = options.maintenance_types
    return [
        number
        for number, action in enumerate(deck.maintenance, start=1)
        if names is None or action.name in names
    ]


def _nearest(values: Sequence[Any], wanted: float) -> Any:
    after = bisect_left(values, wanted)
    return min(values[max(after - 1, 0) : after + 1], key=lambda value: abs(value - wanted))


def _within(years: Sequence[int], horizon: int) -> Sequence[int]:
    return [year for year in years if year < horizon] or years[:1]


class PeriodicSpace:
    """Every combination of the configured intervals, first years and thresholds."""

    def __init__(self, deck: Deck, options: ScheduleOptions, scale: RatingScale | None) -> None:
        thresholds = options.thresholds
        if scale is not None:
            edges = {float(scale.beta(lowest_spared_rating(level, scale))) for level in thresholds}
            thresholds = tuple(sorted(edges))
        self.actions = maintenance_actions(deck, options)
        self.axes: tuple[Sequence[Any], ...] = (
            options.inspection_intervals,
            _within(options.first_inspection_years, deck.horizon_years),
            thresholds,
            self.actions or [0],
            options.maintenance_intervals if self.actions else [0],
            _within(options.first_maintenance_years, deck.horizon_years),
            options.blocked_years,
        )

    @property
    def size(self) -> int:
        """At least the number of policies."""
        lengths = [len(axis) for axis in self.axes]
        inspections = lengths[0] * lengths[1] * lengths[2]
        return inspections * lengths[3] * lengths[4] * lengths[5] * lengths[6]

    def everything(self) -> list[PeriodicPolicy]:
        return list(dict.fromkeys(_periodic(*genes) for genes in product(*self.axes)))

    def safest(self) -> Iterator[PeriodicPolicy]:
        """The closest watch at a few high thresholds, with the most maintenance and the least."""
        inspections, firsts, thresholds, actions, intervals, starts, blocks = self.axes
        most = [min(axis, key=lambda years: years or 1e9) for axis in (inspections, intervals)]
        for threshold in {thresholds[-1], _nearest(thresholds, 5.0)}:
            for action, interval in product(actions[:4], {most[1], intervals[0]}):
                yield _periodic(
                    most[0], firsts[0], threshold, action, interval, starts[0], blocks[0]
                )

    def sample(self, random: Random) -> PeriodicPolicy:
        genes = [random.choice(axis) for axis in self.axes]
        genes[1] = _nearest(self.axes[1], random.expovariate(1 / 6) - 1)
        if random.random() < 0.15:
            genes[4] = self.axes[4][0]
        genes[5] = _nearest(self.axes[5], genes[4] * random.uniform(0, 1.4))
        genes[6] = _nearest(self.axes[6], genes[4] * random.uniform(0.3, 1.2))
        return _periodic(*genes)

    def near(self, policy: PeriodicPolicy, random: Random) -> PeriodicPolicy:
        genes: list[Any] = [
            policy.inspection_interval,
            policy.first_inspection_year,
            policy.threshold if policy.inspection_interval else None,
            policy.maintenance_type or None,
            policy.maintenance_interval,
            policy.first_maintenance_year,
            policy.blocked_years,
        ]
        changed = {*random.choice(_STEPS), *(random.choice(_STEPS) * (random.random() < 0.4))}
        for place, axis in enumerate(self.axes):
            if genes[place] is None or (place in changed and random.random() < 0.15):
                genes[place] = random.choice(axis)
                continue
            index = bisect_left(axis, genes[place])
            if place in changed:
                reach = (1, 1, 2, 3, 5) if place in (1, 4, 5) else (1, 1, 1, 2)
                index += random.choice(reach) * random.choice((-1, 1))
            genes[place] = axis[min(max(index, 0), len(axis) - 1)]
        return _periodic(*genes)


def _periodic(
    inspections: int,
    first: int,
    threshold: float,
    action: int,
    interval: int,
    start: int,
    blocked: int,
) -> PeriodicPolicy:
    """What has no effect takes one value, so that policies which act alike are equal."""
    return PeriodicPolicy(
        inspection_interval=inspections,
        first_inspection_year=first if inspections else None,
        threshold=threshold if inspections else 0.0,
        maintenance_type=action if interval else 0,
        maintenance_interval=interval,
        first_maintenance_year=start if interval else None,
        blocked_years=blocked if inspections and interval else 0,
    )


class FixedSpace:
    """Appendix A: nothing or one action in each year, and no inspections."""

    def __init__(self, deck: Deck, options: ScheduleOptions) -> None:
        self._years, self._replacement = deck.horizon_years, len(deck.actions)
        self.actions = [*maintenance_actions(deck, options), self._replacement]

    @property
    def size(self) -> int:
        return int((len(self.actions) + 1) ** self._years)

    def everything(self) -> list[SchedulePolicy]:
        return [
            _fixed(dict(enumerate(actions)))
            for actions in product([0, *self.actions], repeat=self._years)
        ]

    def safest(self) -> Iterator[SchedulePolicy]:
        yield SchedulePolicy()
        for action, interval in product(self.actions[-4:], (1, 3, 8)):
            work = dict.fromkeys(range(0, self._years, interval), action)
            yield _fixed(work)
            yield _fixed(work | {0: self._replacement})

    def sample(self, random: Random) -> SchedulePolicy:
        work: dict[int, int] = {}
        if len(self.actions) > 1 and random.random() < 0.85:
            interval = round(2 * 15 ** random.random())
            years = range(random.randint(0, interval), self._years, interval)
            work = dict.fromkeys(years, random.choice(self.actions[:-1]))
        if not work or random.random() < 0.5:
            interval = random.randint(5, max(self._years, 5))
            first = max(random.randint(-interval // 4, interval), 0)
            work |= dict.fromkeys(range(first, self._years, interval), self._replacement)
        return _fixed(work)


def _fixed(work: dict[int, int]) -> SchedulePolicy:
    return SchedulePolicy(work=tuple(sorted(job for job in work.items() if job[1])))


Space = PeriodicSpace | FixedSpace
