"""Whether a least budget meets its targets, and 95% of it does not: python least_budgets.py FILE...

Each verdict is a fresh plan's, at that budget and on another seed.
"""

import sys
import time
from pathlib import Path

import bridgeopt
from bridgeopt import Target

NHS = {"nhs": True}
SEEDS = (11, 12)


def cases(structures):
    today = structures.condition()["all"]["poor_share"]
    return {
        "today's poor share": [Target(poor_share=today, by_year=1)],
        "3% of the NHS poor": [Target(poor_share=0.03, by_year=8, for_=NHS)],
        "7% poor": [Target(poor_share=0.07, by_year=10)],
        "6% poor, 30% of the NHS good": [
            Target(poor_share=0.06, by_year=4),
            Target(good_share=0.3, by_year=10, for_=NHS),
        ],
    }


def timed(*arguments, **options):
    start = time.perf_counter()
    return bridgeopt.plan_program(*arguments, **options), time.perf_counter() - start


for path in sys.argv[1:]:
    network = bridgeopt.read_structures(path)
    network = network.take(network.owner == "state")
    for name, targets in cases(network).items():
        config = bridgeopt.Config(targets=targets)
        least, seconds = timed(network, None, config)
        budget, verdicts, times = least.yearly_budget, [], []
        for share in (1, 0.95):
            plans = [timed(network, share * budget, config, seed=seed) for seed in SEEDS]
            met = sum(all(one.met for one in plan.targets) for plan, _ in plans)
            verdicts.append(f"{met} of {len(SEEDS)} meet them at {share:.0%}")
            times += [spent for _, spent in plans]
        print(
            f"{Path(path).name}, {name}: ${budget / 1e6:.0f}M, "
            f"{seconds * len(times) / sum(times):.1f} times a plan; {', '.join(verdicts)}",
            flush=True,
        )
