"""The planner's speed beside its peers: python speed_table.py FOLDER [--release PYTHON]

FOLDER has check.toml, check_work.toml, data/AZ19.txt and data/IA24.csv. Each ratio is measured in
this one run, so keep the machine idle. Commands are timed from the file to the finished report.
"""

import argparse
import sys
import tempfile
import time
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
from measuring import best_seconds, run_command

import bridgeopt
from bridgeopt.common.money import format_money
from bridgeopt.structures.program.system import System
from bridgeopt.structures.results import Question
from bridgeopt.structures.solver.recursion import LANES, Charges

LARGEST_M2, EXACT_BUDGET, ARIZONA_BUDGET = 3000, 60e6, 150e6
DOLLARS_A_STRUCTURE = 25_000


def show(work, figures, reach):
    print(f"| {work} | {figures} | {reach} |", flush=True)


def program(options, *arguments, python=sys.executable, repeats=None):
    """The summary, seconds and megabytes of the quickest of a few runs."""

    def run():
        with tempfile.TemporaryDirectory() as folder:
            return run_command(["program", *arguments, "--out", "program"], folder, python)

    return min((run() for _ in range(repeats or options.repeats)), key=lambda result: result[1])


def bound(options):
    from sparse_peer import best_bound

    path = options.folder / "check_work.toml"
    settings, config = tomllib.loads(path.read_text("utf-8")), bridgeopt.load_config(path)
    structures = bridgeopt.read_structures(options.arizona)
    structures = structures.take(structures.area_m2 <= LARGEST_M2)
    structures = replace(structures, years_since_rebuilt=None)  # the case has no past work
    start, ratings = time.perf_counter(), structures.ratings.astype(int)
    _, best, solves = best_bound(
        settings | settings["program"], ratings, structures.area_m2, EXACT_BUDGET
    )
    peer = time.perf_counter() - start
    ours, value = min(our_bound(structures, config) for _ in range(options.repeats))
    show(
        "The bound for check_work.toml at $60M",
        f"{ours:.2f} s; SciPy takes {peer:.1f} s for {solves} solves, {peer / ours:.0f} "
        f"times as long; ours is at most {1 - value / best:.3%} under the best bound",
        "30 times, and within 0.05%",
    )
    arguments = (
        "--config",
        path,
        "--where",
        f"area_m2<={LARGEST_M2}",
        "--yearly-budget",
        EXACT_BUDGET,
    )
    summary, seconds, _ = program(options, options.arizona, *arguments)
    show(
        "That case, file to report",
        f"{seconds:.1f} s, {seconds / peer:.2f} of SciPy's time; gap {summary['gap']:.1%}",
        "0.2",
    )


def our_bound(structures, config):
    """Seconds and dollars, with the laying out of the states but no simulation."""
    start = time.perf_counter()
    model = System.of(Question(structures, EXACT_BUDGET, config), None)
    value = model.driver.bounds(model.problem_for(EXACT_BUDGET))[0].bound
    return time.perf_counter() - start, value


def recursion(options):
    """On one thread. QuantEcon's backward induction is timed alone, after compiling."""
    from quantecon.markov import DiscreteDP, backward_induction
    from scipy.sparse import csr_matrix

    config = bridgeopt.load_config(options.folder / "check_work.toml")
    policy, years, discount = (
        bridgeopt.solve_structure(config),
        config.horizon_years,
        config.structure_discount(),
    )
    costs, transitions, state, action = policy.to_sparse()
    problem = DiscreteDP(-costs, csr_matrix(transitions), discount[1], state, action)
    theirs = -backward_induction(problem, years)[0][0, : len(policy.ratings)]
    error = np.abs(theirs / policy.values() - 1).max()
    peer = best_seconds(lambda: backward_induction(problem, years))
    # One structure fills a block's lanes with copies, so this is the work of LANES structures.
    charges = Charges(
        discount, discount[None, :-1], np.zeros((1, years)), np.zeros((1, years + 1, 2))
    )
    ours = best_seconds(lambda: policy._blocks.solve(charges, 1, kept_years=np.arange(1)), 50)
    show(
        "One structure's recursion with memory",
        f"{1e3 * ours:.1f} ms for {LANES} side by side; QuantEcon takes {1e3 * peer:.0f} ms for "
        f"one, on {problem.num_states:,} states: {LANES * peer / ours:,.0f} times each, and "
        f"{peer / ours:.0f} for one alone; values agree to {error:.0e}",
        "100 times each",
    )


def arizona(options):
    summary, plan, megabytes = program(options, options.arizona, "--yearly-budget", ARIZONA_BUDGET)
    figures = f"{plan:.1f} s, {megabytes:,.0f} MB; gap {summary['gap']:.1%}"
    show("Arizona at $150M, shipped defaults", figures, "About 10 s and 1 GB")
    planner = bridgeopt.Planner(bridgeopt.read_structures(options.arizona), ARIZONA_BUDGET)
    planner.plan()
    times = [
        max(best_seconds(lambda f=factor, s=solve: s(f * ARIZONA_BUDGET), 1) for factor in factors)
        for solve, factors in ((planner.what_if, (0.7, 1.3)), (planner.plan, (1.2,)))
    ]
    figures = "{:.1f} s with `what_if`, {:.1f} s with `plan`".format(*times)
    show("Another budget on that network, loaded", figures, "About 2 s")
    summary, least, _ = program(options, options.arizona, repeats=1)
    amount = format_money(summary["yearly_budget"])
    show(
        "The least budget that holds its poor share",
        f"{least:.1f} s, {least / plan:.1f} times one plan; it is {amount}",
        "At most 3 times",
    )


def release(options):
    if not options.release:
        return
    arguments = (
        options.arizona,
        "--config",
        options.folder / "check.toml",
        "--yearly-budget",
        EXACT_BUDGET,
    )
    (_, ours, _), (_, theirs, _) = (
        program(options, *arguments, python=python) for python in (sys.executable, options.release)
    )
    figures = f"{ours:.1f} s, {ours / theirs:.2f} of the release's {theirs:.1f} s"
    show("check.toml, which has no memory", figures, "At most 1")


def beside_a_tenth(options, name, path, reach):
    heading, *records = path.read_bytes().splitlines(keepends=True)
    with tempfile.TemporaryDirectory() as folder:
        tenth = Path(folder, path.name)
        tenth.write_bytes(b"".join([heading, *records[::10]]))
        budget = DOLLARS_A_STRUCTURE * len(records)
        _, small, small_mb = program(options, tenth, "--yearly-budget", budget / 10, repeats=1)
    summary, seconds, megabytes = program(options, path, "--yearly-budget", budget, repeats=1)
    show(
        f"{name}, {summary['structures']:,} structures",
        f"{seconds:.0f} s, {megabytes:,.0f} MB; {seconds / small:.1f} times a tenth's time and "
        f"{megabytes / small_mb:.1f} times its memory; gap {summary['gap']:.1%}",
        reach,
    )


def iowa(options):
    beside_a_tenth(options, "Iowa", options.folder / "data" / "IA24.csv", "At most 11 times")


def nation(options):
    from national_file import write_national_file

    with tempfile.TemporaryDirectory() as folder:
        path = write_national_file(Path(folder, "US25.txt"))
        reach = "At most 11 times; about 2 minutes and 4 GB"
        beside_a_tenth(options, "The synthetic nation", path, reach)


def decks(options):
    from network_scale import DECKS, beside_quantecon

    with tempfile.TemporaryDirectory() as folder:
        show(f"{DECKS:,} unlike decks", beside_quantecon(Path(folder))[1], "1,000 times")


def main():
    usual, slow = (bound, recursion, arizona, release, iowa), (decks, nation)
    rows = {row.__name__: row for row in (*usual, *slow)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=lambda name: Path(name).resolve())
    parser.add_argument(
        "--release",
        type=lambda name: Path(name).absolute(),
        metavar="PYTHON",
        help="one that has a release installed",
    )
    parser.add_argument("--decks", action="store_true", help="add the unlike decks")
    parser.add_argument("--nation", action="store_true", help="add the synthetic nation")
    parser.add_argument("--only", nargs="+", choices=rows)
    parser.add_argument("--repeats", type=int, default=2)
    options = parser.parse_args()
    options.arizona = options.folder / "data" / "AZ19.txt"
    print("| Work | Measured | Reach |\n|---|---|---|")
    for name in options.only or [
        row.__name__ for row in (*usual, *slow) if row in usual or getattr(options, row.__name__)
    ]:
        rows[name](options)


if __name__ == "__main__":
    main()
