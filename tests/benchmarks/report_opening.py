"""How long a program's files take to write, and its report to open in Chromium.

    python tests/benchmarks/report_opening.py [STRUCTURES]

The program is the tests' made-up one, with three budgets. The report is open once the first
screen's charts are drawn and the table has its rows.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from measuring import best_seconds
from playwright.sync_api import sync_playwright
from sample_program import sample_program

import bridgeopt

IS_OPEN = """() => document.querySelector('#table tbody tr')
    && Chart.getChart(document.querySelectorAll('#answer canvas')[1])"""


def main(count):
    program = sample_program(count)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        seconds = best_seconds(lambda: bridgeopt.write_program(program, folder), repeats=1)
        report = Path(folder, "report.html")
        print(f"{count:,} structures: all files in {seconds:.2f} s")
        print(f"report.html: {report.stat().st_size / 1e6:.1f} MB")
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        pages = [browser.new_context(offline=True).new_page() for _ in range(3)]
        page, fresh = pages[-1], iter(pages)  # a context each, so that nothing is cached

        def open_report():
            tab = next(fresh)
            tab.goto(report.as_uri())
            tab.wait_for_function(IS_OPEN)

        def show_map():
            page.locator("#map").scroll_into_view_if_needed()
            page.wait_for_selector("#map[data-points]")

        print(f"opening: {best_seconds(open_report):.2f} s")
        for name, step in {
            "another budget": lambda: page.select_option("#budget", "2"),
            "the map": show_map,
            "a filter": lambda: page.select_option("#filter-district", "2"),
            "a search": lambda: page.fill("#search", "road 12"),
        }.items():
            print(f"{name}: {best_seconds(step, repeats=1):.2f} s")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 25_000)
