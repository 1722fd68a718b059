"""`program` from file to report: python program_speed.py FILE BUDGET [CONFIG], or `nation`."""

import sys
import tempfile
import time
from pathlib import Path

from measuring import run_command
from national_file import write_national_file

import bridgeopt
from bridgeopt.model.money import format_money, parse_money


def show(name, arguments, folder):
    summary, seconds, megabytes = run_command(["program", *arguments], folder)
    print(
        f"{name}: {summary['structures']:,} at {format_money(summary['yearly_budget'])}, "
        f"{seconds:.1f} s, {megabytes:,.0f} MB, gap {summary['gap']:.2%} "
        f"({summary.get('gap_without_firm_years', float('nan')):.2%} with no firm years)",
        flush=True,
    )
    return seconds, megabytes


def state(path, budget, config, folder):
    given = [path, *(["--config", config] if config else [])]
    plan, _ = show("To the report", [*given, "--yearly-budget", budget, "--out", "a"], folder)
    show("Without files", [*given, "--yearly-budget", budget], folder)
    least, _ = show("The least budget", [*given, "--out", "b"], folder)
    print(f"The least budget takes {least / plan:.1f} times one plan. Target: 3.")
    settings = bridgeopt.load_config(config) if config else None
    planner = bridgeopt.Planner(bridgeopt.read_structures(path), budget, settings)
    for factor, solve in ((1, planner.plan), (1.3, planner.what_if), (0.7, planner.what_if)):
        start = time.perf_counter()
        solve(factor * parse_money(budget))
        print(f"{solve.__name__} at {factor:g} of the budget: {time.perf_counter() - start:.2f} s")


def nation(folder, is_split):
    figures = []
    for records in (62_400, 624_000):
        path = write_national_file(Path(folder, f"US25_{records}.txt"), records)
        arguments = [path, "--yearly-budget", records * 25_000]
        figures.append(show("Synthetic", [*arguments, "--out", records], folder))
        size = Path(folder, str(records), "report.html").stat().st_size
        print(f"  The report has {size / 1e6:.1f} MB.")
    times, memory = (large / small for small, large in zip(*figures, strict=True))
    print(f"{times:.1f} times the time and {memory:.1f} times the memory. Target: 11.")
    if is_split:
        show("By state", [*arguments, "--by", "state", "--out", "parts"], folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        if sys.argv[1] == "nation":
            nation(scratch, "--by" in sys.argv)
        else:
            paths = [Path(name).resolve() for name in (sys.argv[1], *sys.argv[3:4])]
            state(paths[0], sys.argv[2], paths[1] if paths[1:] else None, scratch)
