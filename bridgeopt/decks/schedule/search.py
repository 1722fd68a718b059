"""The facility phase of all cohorts, and the confirmation of choices on fresh trials.

Throughout, a choice gives each bridge a row of its cohort's shortlist.
"""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from bridgeopt.common.parallel import Progress, run_tasks
from bridgeopt.decks.schedule.cohorts import CohortSystem, Indexes
from bridgeopt.decks.schedule.effort import Clock, plan_effort
from bridgeopt.decks.schedule.evaluation import CohortResult, Combination, combine, simulate_cohort
from bridgeopt.decks.schedule.explorer import CONFIRMING_STREAMS, SEARCH_STREAM, Aim, CohortSearch
from bridgeopt.decks.schedule.policies import Policy
from bridgeopt.decks.schedule.shortlist import Shortlist
from bridgeopt.model.schedule_options import ScheduleOptions

Item = TypeVar("Item")
Result = TypeVar("Result")
Walk = tuple[CohortSearch, Aim]

MOST_CONFIRMATIONS = 8


class Search:
    def __init__(
        self,
        system: CohortSystem,
        options: ScheduleOptions,
        is_fixed: bool,
        seed: int,
        threads: int,
        progress: Progress,
    ) -> None:
        self.system, self.options, self.seed, self.progress = system, options, seed, progress
        self.is_fixed, self._threads = is_fixed, threads
        self.clock, self.effort = Clock(options.time_limit_seconds), plan_effort(system, options)
        self.explorers = [
            CohortSearch(system, cohort, options, self.effort, is_fixed, seed)
            for cohort in system.cohorts
        ]
        self.shortlists = [explorer.shortlist for explorer in self.explorers]
        self.is_exhaustive = all(explorer.is_exhaustive for explorer in self.explorers)
        self.irregular = is_fixed or options.irregular == "always"
        self.turn = self.screened = self.confirmations = 0
        self._confirmed: dict[CohortSearch, tuple[list[Policy], CohortResult]] = {}

    @property
    def is_complete(self) -> bool:
        """Whether no policy is left to find."""
        return self.is_exhaustive and (self.is_fixed or not self.irregular)

    def _each(self, work: Callable[[Item, int], Result], items: Sequence[Item]) -> list[Result]:
        """Threads take whole items where there are enough, and else share each one's trials."""
        if len(items) >= 4 * self._threads > 4:
            return run_tasks(lambda item: work(item, 1), items, jobs=self._threads)
        return [work(item, self._threads) for item in items]

    def explore_facilities(self, known: Sequence[Policy] = ()) -> None:
        """Fill the shortlists for equations 3.6 and 3.8. `known` has a policy for each bridge."""
        starts = run_tasks(
            CohortSearch.first_policies,
            self.explorers,
            jobs=self._threads,
            progress=self.progress,
            stage="Screening policies",
        )
        found = {}
        for explorer, (policies, screened) in zip(self.explorers, starts, strict=True):
            seeded = [known[bridge] for bridge in explorer.cohort.members] if known else []
            found[explorer] = policies + seeded
            self.screened += screened
        self._admit(found)
        rounds = self.effort.facility_rounds * (2 if self.irregular else 1)
        for done in range(rounds):
            if self.is_complete or self.clock.is_late():
                break
            self.walk([walk for each in self.explorers for walk in self._facility_walks(each)])
            self.progress("Improving policies", done + 1, rounds)

    def _facility_walks(self, explorer: CohortSearch) -> list[Walk]:
        shortlist, random = explorer.shortlist, explorer.random(self.turn)
        kinds = np.array([explorer.kind(policy) for policy in shortlist.policies])
        costs = np.where(shortlist.usable, shortlist.costs(), np.inf)
        members, aims = explorer.some_members(random), []
        for member in members:
            # Now and then the runner-up's kind has a turn, as it may yet overtake.
            order = costs[member].argsort(kind="stable")
            rivals = order[(kinds[order] != kinds[order[0]]) & shortlist.usable[order]]
            is_close = len(rivals) and costs[member, rivals[0]] < 1.15 * costs[member, order[0]]
            parent = rivals[0] if is_close and random.random() < 0.4 else order[0]
            aims.append(Aim(member, int(parent)))
        if len(members) > 1 or self.turn == 1:
            member = random.choice(members)
            aims.append(Aim(member, int(shortlist.flattest()[member]), lowest_peak=True))
        return [(explorer, aim) for aim in aims]

    def walk(self, walks: Sequence[Walk]) -> None:
        """One round: improve on each aim, and shortlist what promises most."""
        self.turn += 1

        def improve(numbered: tuple[int, Walk]) -> tuple[list[Policy], int]:
            number, (explorer, aim) = numbered
            if self.clock.is_late():
                return [], 0
            return explorer.improve(aim, self.turn, number, self.irregular)

        found: dict[CohortSearch, list[Policy]] = {}
        counts: dict[CohortSearch, int] = {}
        numbered = []
        for walk in walks:
            counts[walk[0]] = counts.get(walk[0], 0) + 1
            numbered.append((counts[walk[0]], walk))
        results = run_tasks(improve, numbered, jobs=self._threads)
        for (explorer, _), (policies, screened) in zip(walks, results, strict=True):
            found.setdefault(explorer, []).extend(policies)
            self.screened += screened
        self._admit(found)

    def _admit(self, found: dict[CohortSearch, list[Policy]]) -> None:
        self._each(lambda explorer, threads: explorer.admit(found[explorer], threads), list(found))

    def choose(self, rule: Callable[[Shortlist], Indexes]) -> Indexes:
        choice = np.empty(len(self.system), np.intp)
        for shortlist in self.shortlists:
            choice[shortlist.cohort.members] = rule(shortlist)
        return choice

    def _policies(self, explorer: CohortSearch, choice: Indexes) -> list[Policy]:
        return [explorer.shortlist.policies[row] for row in choice[explorer.cohort.members]]

    def _simulate(
        self, explorers: Sequence[CohortSearch], choice: Indexes, trials: int, stream: int
    ) -> list[CohortResult]:
        def simulate(explorer: CohortSearch, threads: int) -> CohortResult:
            policies = self._policies(explorer, choice)
            return simulate_cohort(
                self.system, explorer.simulator, policies, trials, stream, threads
            )

        return self._each(simulate, explorers)

    def estimate(self, choice: Indexes) -> Combination:
        """The choice on the search's own trials."""
        trials = self.effort.trials
        results = self._simulate(self.explorers, choice, trials, SEARCH_STREAM)
        return combine(self.system, results, trials)

    def confirm(self, choice: Indexes) -> tuple[Combination, list[CohortResult]]:
        """The choice on trials that nothing was chosen on; the shortlists take its estimates.

        A cohort whose policies are those of the last confirmation keeps that result.
        """
        trials, stream = self.effort.confirming_trials, CONFIRMING_STREAMS + self.confirmations
        self.confirmations += 1
        changed = [
            explorer
            for explorer in self.explorers
            if explorer not in self._confirmed
            or self._confirmed[explorer][0] != self._policies(explorer, choice)
        ]
        fresh = self._simulate(changed, choice, trials, stream)
        for explorer, result in zip(changed, fresh, strict=True):
            self._confirmed[explorer] = (self._policies(explorer, choice), result)
            if result.outcomes.failure.mean(axis=0).max() > explorer.shortlist.limit:
                explorer.shortlist.caution += 0.5
        results = [self._confirmed[explorer][1] for explorer in self.explorers]
        self.record(results)
        return combine(self.system, results, trials), results

    def record(self, results: Sequence[CohortResult]) -> None:
        for shortlist, result in zip(self.shortlists, results, strict=True):
            shortlist.record(result.distinct, result.outcomes, is_confirmed=True)

    def needlessly_unsafe(self, choice: Indexes) -> Indexes:
        """The bridges whose policy misses the limit although a safer one is shortlisted."""
        members = [(each, each.cohort.members) for each in self.shortlists]
        return np.concatenate(
            [bridges[~each.admissible[choice[bridges]]] for each, bridges in members]
        )

    def confirm_rule(
        self, rule: Callable[[Shortlist], Indexes]
    ) -> tuple[Indexes, Combination, list[CohortResult]]:
        """Follow a rule, and follow it again in any cohort that fails its confirmation."""
        choice = self.choose(rule)
        for attempt in range(1, MOST_CONFIRMATIONS + 1):
            combination, results = self.confirm(choice)
            failed = self.system.place[self.needlessly_unsafe(choice), 0]
            if not len(failed) or attempt == MOST_CONFIRMATIONS:
                break
            for cohort in np.unique(failed):
                choice[self.system.cohorts[cohort].members] = rule(self.shortlists[cohort])
        return choice, combination, results
