"""Every file of `plan --out`."""

from bridgeopt._files import PathLike, atomic_folder
from bridgeopt.network.results import Plan
from bridgeopt.reports.plan_tables import plan_tables
from bridgeopt.reports.tables import write_csv, write_json


def write_plan(plan: Plan, folder: PathLike) -> None:
    """Write the plan's tables and policies: all of them, or none."""
    tables = plan_tables(plan)
    with atomic_folder(folder) as scratch:
        write_json(scratch / "summary.json", tables.summary)
        write_csv(scratch / "bridges.csv", tables.bridges)
        write_csv(scratch / "work_plan.csv", tables.work)
        write_csv(scratch / "yearly.csv", tables.yearly)
        write_csv(scratch / "frontier.csv", tables.frontier)
        write_csv(scratch / "skipped.csv", tables.skipped)
        plan.policies.save(scratch / "policies.npz")
