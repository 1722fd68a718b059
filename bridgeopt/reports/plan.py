"""Every file of `plan --out`."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from bridgeopt._files import PathLike, atomic_folder
from bridgeopt._parallel import run_tasks, thread_count
from bridgeopt.network.results import Plan
from bridgeopt.reports.page.report import write_report
from bridgeopt.reports.plan_charts import frontier_figure
from bridgeopt.reports.plan_findings import findings_of
from bridgeopt.reports.plan_tables import plan_tables
from bridgeopt.reports.plan_workbook import write_workbook
from bridgeopt.reports.tables import write_csv, write_json


def write_plan(plan: Plan, folder: PathLike, *, jobs: int | None = None) -> None:
    """Write the report, the workbook, the tables and the policies: all of them, or none.

    Every kind of plan writes the same ten files, which docs/outputs.md describes.
    """
    tables = plan_tables(plan)
    findings = findings_of(plan, tables)
    writers: dict[str, Callable[[Path], None]] = {
        "plan.xlsx": partial(write_workbook, plan, tables, findings),
        "report.html": partial(write_report, plan, tables, findings),
        "policies.npz": plan.policies.save,
        "bridges.csv": partial(write_csv, table=tables.bridges),
        "work_plan.csv": partial(write_csv, table=tables.work),
        "yearly.csv": partial(write_csv, table=tables.yearly),
        "frontier.csv": partial(write_csv, table=tables.frontier),
        "skipped.csv": partial(write_csv, table=tables.skipped),
        "frontier.png": frontier_figure(plan).save_png,
        "summary.json": partial(write_json, summary=tables.summary),
    }
    # The pool closes first: after a failure, no thread writes into a folder that is being removed.
    with (
        atomic_folder(folder, plan.inventory.source.files) as scratch,
        ThreadPoolExecutor(min(thread_count(jobs), 4)) as pool,
    ):
        run_tasks(lambda name: writers[name](scratch / name), list(writers), executor=pool)
