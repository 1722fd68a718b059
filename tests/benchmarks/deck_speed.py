"""`plan` beside an earlier release: python deck_speed.py FILE OTHER/bin/bridgeopt [REPEATS]"""

import subprocess
import sys
import tempfile
from pathlib import Path

from measuring import best_seconds

CASES = (("--yearly-budget", "80M"), ("--poor-share", "3%"))


def seconds(command, file, case, repeats):
    def run():
        with tempfile.TemporaryDirectory() as folder:
            arguments = [*command, "plan", Path(file).resolve(), *case, "--out", "plan"]
            subprocess.run(arguments, cwd=folder, check=True, capture_output=True)

    return best_seconds(run, repeats)


def main(file, other, repeats=1):
    for case in CASES:
        theirs, ours = (
            seconds(command, file, case, int(repeats))
            for command in ([Path(other).absolute()], [sys.executable, "-m", "bridgeopt"])
        )
        print(
            f"{' '.join(case)}, file to report: {ours:.1f} s against {theirs:.1f} s, so "
            f"{theirs / ours:.1f} times as fast (target: 4)"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
