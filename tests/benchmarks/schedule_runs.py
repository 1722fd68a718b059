"""Whole runs of `bridgeopt schedule`, beside their targets. Name some cases to run only those."""

import sys
import tempfile

from measuring import run_command

CASES = {
    "default": ("", "about 20 s"),
    "1286k": ("--yearly-budget 1286k", "at most $2.0e7, gap under 1%"),
    "800k": ("--yearly-budget 800k", "at most $2.05e7"),
    "646k": ("--yearly-budget 646k", "under $2.3e7"),
    "1000": ("example.csv --yearly-budget 45M", "a stated gap, under 2 GB"),
}


def main():
    with tempfile.TemporaryDirectory() as folder:
        run_command(("example", "--bridges", 1000, "--out", "example.csv"), folder)
        for name in sys.argv[1:] or CASES:
            arguments, target = CASES[name]
            result, seconds, memory = run_command(["schedule", *arguments.split()], folder)
            print(
                f"{name}: {result['status']}, ${result['expected_cost']:,.0f}, gap "
                f"{result['gap']:.2%}, peak ${result['peak_yearly_cost']:,.0f}, failure at most "
                f"{result['max_failure_probability']:.2e}, {seconds:.0f} s, {memory:,.0f} MB "
                f"(target: {target})"
            )


if __name__ == "__main__":
    main()
