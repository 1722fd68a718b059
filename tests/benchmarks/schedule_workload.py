"""The dissertation's workload, 20 bridges by 200 policies by 10,000 trials, beside a NumPy twin.

The twin takes minutes for all of it, so by default it runs a random twentieth and its time is
multiplied up; `--full` runs them all.
"""

import sys
import time
from itertools import product
from pathlib import Path

import numpy as np

from bridgeopt.decks.schedule.evaluation import evaluate_schedules
from bridgeopt.decks.schedule.policies import PeriodicPolicy
from bridgeopt.decks.schedule.published import twenty_bridges

sys.path.insert(0, str(Path(__file__).parents[1]))
from decks.schedule import schedule_twin

TRIALS = 10_000
POLICIES = [
    PeriodicPolicy(
        inspection_interval=inspections,
        threshold=threshold,
        maintenance_type=action,
        maintenance_interval=interval,
        blocked_years=6,
    )
    for interval, inspections, threshold, action in product(
        (5, 7, 10, 15, 20), (1, 2, 3, 4, 5), (4.0, 4.25, 4.5, 5.0), (1, 2)
    )
]


def timed(work):
    wall, cpu = time.perf_counter(), time.process_time()
    result = work()
    return result, np.array([time.perf_counter() - wall, time.process_time() - cpu])


def main():
    pairs = list(product(twenty_bridges(), POLICIES))
    decks, policies = map(list, zip(*pairs, strict=True))
    evaluate_schedules(decks[:1], policies[:1])  # loads what is imported late
    ours, our_time = timed(lambda: evaluate_schedules(decks, policies, trials=TRIALS))
    count = len(pairs) if "--full" in sys.argv else len(pairs) // 20
    sample = np.random.default_rng(0).choice(len(pairs), count, replace=False)
    twins, twin_time = timed(
        lambda: [schedule_twin.simulate(*pairs[i], TRIALS, seed=i).cost.mean() for i in sample]
    )
    twin_time *= len(pairs) / count
    difference = ours.cost[sample].sum() / sum(twins) - 1
    print(f"20 bridges, {len(POLICIES)} policies, {TRIALS:,} trials (30 minutes in 2006)")
    print(f"  the twin ran {count:,} of {len(pairs):,} pairs; costs differ by {difference:+.2%}")
    for clock, mine, theirs in zip(("wall", "CPU"), our_time, twin_time, strict=True):
        print(
            f"  {clock}: {mine:.1f} s beside the twin's {theirs:.0f} s, {theirs / mine:.0f} times "
            f"faster (target: 10); {theirs / mine / 4:.1f} without the sharing among 4 bridges"
        )


if __name__ == "__main__":
    main()
