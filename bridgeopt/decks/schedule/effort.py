"""How much searching to do. Work is counted, never timed, so that a seed fixes the result."""

import math
import time
from dataclasses import dataclass

from bridgeopt.decks.schedule.cohorts import CohortSystem
from bridgeopt.decks.schedule.simulator import whole_batches
from bridgeopt.model.schedule_options import ScheduleOptions

_ENUMERATED_TRIAL_YEARS = 3e9
_MOST_ENUMERATED = 20_000
_MOST_KEPT_NUMBERS = 1e7


@dataclass(frozen=True)
class Effort:
    """A round gives up to `aims` members of each cohort a walk of `generations` steps, each with
    `children` policies, and shortlists the `promoted` best of each walk."""

    screening_trials: int
    trials: int
    confirming_trials: int
    keeps_trials: bool
    most_enumerated: int
    samples: int
    facility_rounds: int
    budget_rounds: int
    aims: int
    generations: int
    children: int
    promoted: int
    sweeps: int


def plan_effort(system: CohortSystem, options: ScheduleOptions) -> Effort:
    cohorts, years = len(system.cohorts), len(system.discount) - 1
    size = sum(cohorts > bound for bound in (8, 40, 200))
    trials = whole_batches(options.trials or 16384 >> size)
    slots = sum(cohort.samplers.parameters.shape[1] for cohort in system.cohorts)
    aims = (4, 2, 1, 1)[size]
    walks = sum(min(len(cohort.members), aims) for cohort in system.cohorts)
    rounds = options.effort * min(max(360 / walks, 4), 18)
    enumerated = options.effort * _ENUMERATED_TRIAL_YEARS / (cohorts * years * trials)
    return Effort(
        screening_trials=min(max(trials // 16, 256), trials),
        trials=trials,
        confirming_trials=whole_batches(options.confirming_trials or 4 * trials),
        keeps_trials=slots * trials <= _MOST_KEPT_NUMBERS,
        most_enumerated=int(min(enumerated, _MOST_ENUMERATED, 10 * _MOST_ENUMERATED / cohorts)),
        samples=max(round((500, 300, 150, 100)[size] * min(options.effort, 1.0)), 60),
        facility_rounds=math.ceil(min(rounds / 4 + 1, 30)),
        budget_rounds=math.ceil(rounds),
        aims=aims,
        generations=3,
        children=(24, 24, 16, 14)[size],
        promoted=3,
        sweeps=min(max(2400 // len(system), 12), 120),
    )


class Clock:
    """The guard on the search's time."""

    def __init__(self, seconds: float) -> None:
        self._end, self.was_late = time.monotonic() + seconds, False

    @property
    def seconds_left(self) -> float:
        return self._end - time.monotonic()

    def is_late(self) -> bool:
        self.was_late = self.was_late or self.seconds_left <= 0
        return self.was_late
