"""The search for one cohort's policies: screen many on few trials, and shortlist the best."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from random import Random

import numpy as np

from bridgeopt.common.arrays import Floats
from bridgeopt.decks.schedule.calendars import CalendarSteps
from bridgeopt.decks.schedule.cohorts import Cohort, CohortSystem, Indexes
from bridgeopt.decks.schedule.effort import Effort
from bridgeopt.decks.schedule.menu import with_jobs
from bridgeopt.decks.schedule.policies import PeriodicPolicy, Policy
from bridgeopt.decks.schedule.shortlist import Shortlist
from bridgeopt.decks.schedule.simulator import Simulator
from bridgeopt.decks.schedule.spaces import FixedSpace, PeriodicSpace, Space
from bridgeopt.model.schedule_options import ScheduleOptions

# Stream 0 is `evaluate_schedules`'s, so that it judges a plan on trials that the search never saw.
SEARCH_STREAM, CONFIRMING_STREAMS, SCREENING_STREAMS = 1, 2, 100


@dataclass(frozen=True, eq=False)
class Aim:
    """What one member should improve, starting from the shortlist's row `parent`.

    Beside its cost it pays each year's `prices` on its spending, and `penalties` on what exceeds
    `room`; with `job_dollars`, on its whole jobs too. `lowest_peak` asks for equation 3.8 instead.
    """

    member: int
    parent: int
    prices: Floats | float = 0.0
    penalties: Floats | float = 0.0
    room: Floats | float = 0.0
    job_dollars: float = 0.0
    lowest_peak: bool = False

    def charges(self, spending: Floats) -> Floats:
        used = with_jobs(spending, self.job_dollars)
        charges = self.prices * used + self.penalties * np.maximum(used - self.room, 0.0)
        return np.asarray(charges.reshape(*spending.shape[:-1], -1, spending.shape[-1]).sum(-2))

    def scores(self, shortlist: Shortlist) -> Floats:
        rows = np.arange(len(shortlist.policies))
        spending = shortlist.spending(np.array([self.member]), rows[None])[0]
        costs = shortlist.costs()[self.member]
        if self.lowest_peak:
            return np.asarray(spending.max(axis=1) + 1e-4 * costs)
        return np.asarray(costs + self.charges(spending).sum(axis=1))


class CohortSearch:
    def __init__(
        self,
        system: CohortSystem,
        cohort: Cohort,
        options: ScheduleOptions,
        effort: Effort,
        is_fixed: bool,
        seed: int,
    ) -> None:
        self.system, self.cohort, self._effort, self._seed = system, cohort, effort, seed
        self.simulator = Simulator(cohort, seed, is_fixed)
        self.shortlist = Shortlist(system, cohort, options.max_failure_probability)
        self.space: Space = (
            FixedSpace(cohort.deck, options)
            if is_fixed
            else PeriodicSpace(cohort.deck, options, cohort.scale)
        )
        self.is_exhaustive = self.space.size <= effort.most_enumerated

    def random(self, *counters: int) -> Random:
        return Random(f"{self._seed} {self.cohort.fingerprint} {counters}")

    @cached_property
    def action_prices(self) -> Floats:
        """(members, actions): dollars for each action, where it is dearest."""
        actions = len(self.cohort.deck.actions)
        prices = self.cohort.prices[:, :actions].copy()
        for channel, (action, _) in enumerate(self.cohort.curves, start=actions):
            if action < actions:
                prices[:, action] += self.cohort.prices[:, channel]
        return prices

    @property
    def smallest_job(self) -> float:
        actions = np.array(self.space.actions, np.intp)
        return float(self.action_prices[:, actions - 1].min(initial=np.inf))

    def some_members(self, random: Random) -> list[int]:
        """Those who get an aim of their own in one round; large decks more often."""
        areas = self.system.area_m2[self.cohort.members].tolist()
        if len(areas) <= self._effort.aims:
            return list(range(len(areas)))
        return random.choices(range(len(areas)), areas, k=self._effort.aims)

    def admit(self, policies: Sequence[Policy], threads: int) -> None:
        """Simulate in full, and shortlist, those that are new."""
        new = [policy for policy in dict.fromkeys(policies) if policy not in self.shortlist.rows]
        if new:
            effort = self._effort
            outcomes = self.simulator.run(
                new, effort.trials, SEARCH_STREAM, threads=threads, keep_trials=effort.keeps_trials
            )
            self.shortlist.record(new, outcomes)

    def first_policies(self) -> tuple[list[Policy], int]:
        """The policies to begin with, and how many were screened for them."""
        if self.is_exhaustive:
            return list(self.space.everything()), 0
        random = self.random()
        safest: list[Policy] = list(self.space.safest())
        samples = [self.space.sample(random) for _ in range(self._effort.samples)]
        policies = list(dict.fromkeys([*safest, *samples]))
        screened = self._screen(policies, 0)
        chosen = [policies[int(screened.failure.argmin())]]
        limit = 0.7 * self.shortlist.limit
        kinds = np.array([self.kind(policy) for policy in policies])
        for member in self.some_members(random):
            order = self._ranked(screened, Aim(member, 0), limit)
            chosen += [policies[order[kinds[order] == kind][0]] for kind in np.unique(kinds)[:6]]
        chosen.append(policies[self._ranked(screened, Aim(0, 0, lowest_peak=True), limit)[0]])
        # One that is safe by a wide margin, in case the screening flattered all the others.
        chosen.append(policies[self._ranked(screened, Aim(0, 0), limit / 5)[0]])
        return chosen, len(policies)

    def kind(self, policy: Policy) -> int:
        """Its first scheduled action. Small steps seldom lead from one kind to another."""
        if isinstance(policy, PeriodicPolicy):
            return policy.maintenance_type
        return policy.work[0][1] if policy.work else 0

    def improve(
        self, aim: Aim, turn: int, number: int, irregular: bool
    ) -> tuple[list[Policy], int]:
        """The most promising policies of a short walk from the parent, and how many were tried."""
        shortlist, effort, random = self.shortlist, self._effort, self.random(turn, number)
        parent = shortlist.policies[aim.parent]
        space, steps = self.space, self._calendar_steps(aim, random)

        def near(policy: Policy) -> Policy:
            stays_periodic = not irregular or random.random() < 0.25
            if stays_periodic and isinstance(policy, PeriodicPolicy):
                assert isinstance(space, PeriodicSpace)
                return space.near(policy, random)
            return steps.near(policy.spelled_out(self.cohort.deck))

        screened = self._screen([parent], turn)
        # The parent is known well, so it shows how far these few trials misjudge failure.
        known = shortlist.failure[aim.parent]
        bias = np.clip((screened.failure[0] + 1e-30) / (known + 1e-30), 0.3, 3.0)
        margin = shortlist.caution * shortlist.failure_error[aim.parent] / (known + 1e-30)
        limit = bias * shortlist.limit / (1 + margin)
        order = np.zeros(1, np.intp)
        for _ in range(effort.generations):
            leaders = [screened.policies[row] for row in order[:3]]
            children = [near(random.choice(leaders + leaders[:1])) for _ in range(effort.children)]
            new = [child for child in dict.fromkeys(children) if child not in screened.rows]
            if new:
                self._screen(new, turn, screened)
            order = self._ranked(screened, aim, limit)
        ranked = [screened.policies[row] for row in order[: 3 * effort.promoted]]
        promising = [policy for policy in ranked if policy not in shortlist.rows]
        return promising[: effort.promoted], len(screened.policies) - 1

    def _screen(
        self, policies: Sequence[Policy], turn: int, into: Shortlist | None = None
    ) -> Shortlist:
        screened = into or Shortlist(self.system, self.cohort, self.shortlist.limit)
        stream = SCREENING_STREAMS + turn
        outcomes = self.simulator.run(policies, self._effort.screening_trials, stream, batches=2)
        screened.record(policies, outcomes)
        return screened

    def _ranked(self, screened: Shortlist, aim: Aim, limit: float) -> Indexes:
        """Those within the limit by their score, then the others by their risk."""
        return np.lexsort((aim.scores(screened), np.maximum(screened.failure, limit)))

    def _calendar_steps(self, aim: Aim, random: Random) -> CalendarSteps:
        cohort, shortlist = self.cohort, self.shortlist
        lumps = np.maximum(self.action_prices[aim.member, :, None], 1.0)
        spending = shortlist.spending(np.array([aim.member]), np.array([[aim.parent]]))[0, 0]
        rest = spending.copy()
        for year, action in shortlist.policies[aim.parent].spelled_out(cohort.deck).work:
            share = shortlist.usage[aim.parent, year, action - 1]
            rest[year] = max(rest[year] - share * lumps[action - 1, 0], 0.0)
        crowding = (aim.charges(rest + 0.95 * lumps) - aim.charges(rest)) / lumps
        step = 0.05 if cohort.scale is None else cohort.scale.width
        return CalendarSteps(
            cohort.deck, self.space.actions, step, crowding, aim.charges(spending), random
        )
