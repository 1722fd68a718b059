"""What a Dask cluster adds: two one-thread workers on this machine against two local threads."""

from functools import partial

from distributed import LocalCluster
from measuring import best_seconds

import bridgeopt


def main():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=2, **options) as cluster,
        bridgeopt.dask_executor(cluster.scheduler_address) as executor,
    ):
        for decks in (1_000, 6_000, 24_000):
            plan = partial(bridgeopt.plan_network, bridgeopt.example_inventory(decks))
            here = best_seconds(partial(plan, jobs=2), 2)
            there = best_seconds(partial(plan, jobs=1, executor=executor), 2)
            print(f"{decks:,} unlike decks: {here:.1f} s on threads, {there:.1f} s on the cluster")


if __name__ == "__main__":
    main()
