"""Whole runs of `bridgeopt schedule`, beside their targets. Name some cases to run only those."""

import json
import os
import subprocess
import sys
import tempfile
import time

CASES = {
    "default": ("", "about 20 s"),
    "1286k": ("--yearly-budget 1286k", "at most $2.0e7, gap under 1%"),
    "800k": ("--yearly-budget 800k", "at most $2.05e7"),
    "646k": ("--yearly-budget 646k", "under $2.3e7"),
    "1000": ("example.csv --yearly-budget 45M", "a stated gap, under 2 GB"),
}


def run(arguments, folder):
    """The JSON, the wall time and, where the system tells it, the peak memory."""
    command = [sys.executable, "-m", "bridgeopt", *arguments.split(), "--json"]
    start, memory = time.perf_counter(), "memory not measured"
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, encoding="utf-8") as child:
        summary = json.load(child.stdout)
        if sys.platform == "linux":
            memory = f"{os.wait4(child.pid, 0)[2].ru_maxrss / 1024:,.0f} MB"
    return summary, time.perf_counter() - start, memory


def main():
    with tempfile.TemporaryDirectory() as folder:
        run("example --bridges 1000 --out example.csv", folder)
        for name in sys.argv[1:] or CASES:
            arguments, target = CASES[name]
            result, seconds, memory = run(f"schedule {arguments}", folder)
            print(
                f"{name}: {result['status']}, ${result['expected_cost']:,.0f}, gap "
                f"{result['gap']:.2%}, peak ${result['peak_yearly_cost']:,.0f}, failure at most "
                f"{result['max_failure_probability']:.2e}, {seconds:.0f} s, {memory} "
                f"(target: {target})"
            )


if __name__ == "__main__":
    main()
