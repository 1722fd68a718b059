"""Every file of `plan --out`."""

from functools import partial

from bridgeopt.common.files import PathLike, files_of
from bridgeopt.decks.report.findings import findings_of
from bridgeopt.decks.report.frontier_picture import frontier_figure
from bridgeopt.decks.report.page import write_report
from bridgeopt.decks.report.tables import plan_tables
from bridgeopt.decks.report.workbook import write_workbook
from bridgeopt.decks.results import PlanResults
from bridgeopt.reports.folder import Writers, write_folder
from bridgeopt.reports.shared_tables import work_done_table
from bridgeopt.reports.tables import write_csv, write_json
from bridgeopt.reports.units import choose_units


def write_plan(
    plan: PlanResults, folder: PathLike, *, units: str | None = None, jobs: int | None = None
) -> None:
    """Write the report, the workbook, the tables and the policies. See docs/outputs.md.

    Parameters
    ----------
    plan
        From `plan_network`, `plan_yearly` or `least_yearly_budget`. All write the same files.
    folder, units, jobs
        As for `write_program`.
    """
    source = plan.inventory.source
    shown, tables = choose_units(units, source, plan.inventory.state), plan_tables(plan)
    findings = findings_of(plan, tables, shown)
    writers: Writers = {
        "plan.xlsx": partial(write_workbook, plan, tables, findings, shown),
        "report.html": partial(write_report, plan, tables, findings, shown),
        "policies.npz": plan.policies.save,
        "bridges.csv": partial(write_csv, table=tables.bridges),
        "work_plan.csv": partial(write_csv, table=tables.work),
        "work_done.csv": partial(write_csv, table=work_done_table(plan.work_done)),
        "yearly.csv": partial(write_csv, table=tables.yearly),
        "frontier.csv": partial(write_csv, table=tables.frontier),
        "skipped.csv": partial(write_csv, table=tables.notes.table),
        "frontier.png": frontier_figure(plan).save_png,
        "summary.json": partial(write_json, summary=tables.summary),
    }
    write_folder(folder, writers, [*source.files, *files_of(plan.work_done.where)], jobs)
