"""Each hot kernel's share of a program, beside the machine: python kernel_limits.py FILE BUDGET

All on one thread. A kernel's traffic is the bytes that it must read or write at least once. The
recursion is held by arithmetic instead, which structure_peers.py counts.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import tempfile
import time
from collections import Counter

import numpy as np
from measuring import best_seconds

import bridgeopt
from bridgeopt._kernels import choice, structure_futures, structure_recursion

OFFER_BYTES = 4 + 1 + 8 + 8  # item, action, benefit and cost
seconds, moved = Counter(), Counter()


def watch(module, name, size):
    kernel = getattr(module, name)

    def timed(*arguments):
        start = time.perf_counter()
        result = kernel(*arguments)
        seconds[name] += time.perf_counter() - start
        moved[name] += size(result, *arguments)
        return result

    setattr(module, name, timed)


def machine():
    square, source = np.ones((1500, 1500), np.float32), np.ones(50_000_000)
    target = source.copy()
    flops = 2 * len(square) ** 3 / best_seconds(lambda: square @ square, 5)
    bandwidth = 2 * source.nbytes / best_seconds(lambda: np.copyto(target, source), 5)
    print(
        f"A float32 matrix product: {flops / 1e9:.0f} GFLOP/s. A copy: {bandwidth / 1e9:.0f} GB/s"
    )
    return bandwidth


def main(path, budget):
    bandwidth = machine()
    watch(structure_recursion, "solve", lambda *_: 0)
    watch(choice, "choose", lambda _, setting, offers, *rest: OFFER_BYTES * len(offers.item))
    watch(
        structure_futures,
        "list_offers",
        lambda count, mix, left, state, *rest: (
            OFFER_BYTES * count + state.nbytes + len(state) * (mix.place.nbytes + mix.mass.nbytes)
        ),
    )
    # For each item: its state in and out, its pace, its group and its area.
    watch(structure_futures, "deteriorate", lambda _, w, keys, pace, *rest: 17 * pace.size)
    # Its state, rating, group and three amounts.
    watch(structure_futures, "survey", lambda _, lowest, state, *rest: 31 * state.size)
    start = time.perf_counter()
    structures = bridgeopt.read_structures(path)
    read = time.perf_counter()
    program = bridgeopt.plan_program(structures, budget, outcomes=True, jobs=1)
    planned = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        bridgeopt.write_program(program, folder)
    end = time.perf_counter()
    print(f"{end - start:.1f} s, with the imports that each step needs")
    rest = planned - read - seconds.total()
    steps = {"reading": read - start, "the rest of planning": rest, "writing": end - planned}
    for name, spent in {**seconds, **steps}.items():
        rate = moved[name] / spent
        reach = f", {rate / 1e9:.1f} GB/s, {rate / bandwidth:.0%} of a copy's" if rate else ""
        print(f"{name}: {spent / (end - start):.0%}{reach}")


if __name__ == "__main__":
    main(*sys.argv[1:])
