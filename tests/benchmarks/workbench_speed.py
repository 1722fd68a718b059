"""From a click in the workbench to its next page: python workbench_speed.py FILE BUDGET.

It times another budget and one forced project, each beside the command line's whole run.
"""

import re
import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

from measuring import run_command
from workbench_server import serving

import bridgeopt
from bridgeopt.common.money import parse_money

FACTORS = (0.8, 1.2, 0.6)


def timed(server, path, **form):
    """The page that a form leads to, and the seconds until all of it has come."""
    start = time.perf_counter()
    page = server.do(path, **form)
    html = server.client.get(page).raise_for_status().text
    assert re.search(r'class="headline">With ', html)
    return page, time.perf_counter() - start


def main(file, budget):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        shutil.copy(file, folder)
        arguments = ["program", file.name, "--yearly-budget", budget, "--out", "whole"]
        whole = run_command(arguments, folder)[1]
        work = bridgeopt.load_program(folder / "whole").table("work_plan")
        later = work.filter(status="planned").unique("id", maintain_order=True).head(len(FACTORS))
        last_firm_year = str(work["calendar_year"].min() + 3)
        with serving(folder) as server:
            draft = server.do("/read", inventory=file.name)
            base, first = timed(server, f"{draft}/plan", choices={"budget": budget})
            amounts = [str(factor * parse_money(budget)) for factor in FACTORS]
            forced = {"kind": "force", "year": last_firm_year}
            seconds = {
                "The first program": [first],
                "Another budget": [
                    timed(server, f"{base}/plan", choices={"budget": one})[1] for one in amounts
                ],
                "One forced project": [
                    timed(server, f"{base}/steer", **forced, **row)[1]
                    for row in later.select("id", "state", "action").to_dicts()
                ],
            }
    print(f"The command line, file to report: {whole:.1f} s")
    for name, times in seconds.items():
        median = statistics.median(times)
        print(f"{name}: {median:.1f} s (at most {max(times):.1f}), {median / whole:.0%} of that")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
