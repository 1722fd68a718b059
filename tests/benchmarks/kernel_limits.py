"""Each hot kernel's share of a program, beside the machine: python kernel_limits.py FILE BUDGET

All on one thread. A kernel's traffic is the bytes that it must read or write at least once. The
recursion's is a read and a write of each cell of its sheets in each year, going backward; they
stay in the cache, so it can exceed a copy's.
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
from bridgeopt._kernels import choice
from bridgeopt._kernels.structures import futures as structure_futures
from bridgeopt._kernels.structures import recursion as structure_recursion

OFFER_BYTES = 4 + 1 + 8 + 8  # item, action, benefit and cost
CELL_BYTES = 2 * 4 * structure_recursion.LANES
seconds, moved = Counter(), Counter()


def timed(name, kernel, size):
    def run(*arguments):
        start = time.perf_counter()
        result = kernel(*arguments)
        seconds[name] += time.perf_counter() - start
        moved[name] += size(result, *arguments)
        return result

    return run


def watch(module, name, size):
    setattr(module, name, timed(name, getattr(module, name), size))


class WatchedIndex:
    """A compiled class cannot be patched, so this stands in for it."""

    compiled = structure_futures.Index

    def __init__(self, mix):
        index, each = self.compiled(mix), mix.structures.nbytes

        def size(count, gains, ready, price, factor, at_once, state, memory, *rest):
            return OFFER_BYTES * count + state.nbytes + memory.nbytes + len(state) * each

        self.list_offers = timed("list_offers", index.list_offers, size)
        self.list_losses = timed("list_losses", index.list_losses, lambda *_: 0)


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
    watch(structure_recursion, "solve", lambda _, own, *rest: CELL_BYTES * own.cells * own.years)
    watch(choice, "choose", lambda _, setting, offers, *rest: OFFER_BYTES * len(offers.item))
    structure_futures.Index = WatchedIndex
    # For each item: its state and memory in and out, its pace, its group and its area.
    watch(structure_futures, "deteriorate", lambda _, *arguments: 21 * arguments[5].size)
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
