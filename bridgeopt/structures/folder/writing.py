"""Every file of `program --out`."""

from functools import partial
from pathlib import Path

from bridgeopt.common.files import PathLike, files_of
from bridgeopt.common.own_files import is_own_file
from bridgeopt.reports.folder import Writers, write_folder
from bridgeopt.reports.geojson import write_geojson
from bridgeopt.reports.shared_tables import without_blank_columns
from bridgeopt.reports.tables import write_csv, write_json
from bridgeopt.reports.units import Units
from bridgeopt.structures.folder.kept import kept_writers
from bridgeopt.structures.program.planning import Program
from bridgeopt.structures.report.findings import units_of
from bridgeopt.structures.report.page import write_report
from bridgeopt.structures.report.tables import ProgramTables, program_tables
from bridgeopt.structures.report.view import file_tables
from bridgeopt.structures.report.workbook import write_workbook

CHANGES = "changes.csv"
_NOT_ON_A_MAP = ["weight", "pace", "last_action", "best_action", "best_cost", "best_return"]
_NOT_ON_A_MAP += ["cutoff_return", "cost_of_forcing"]


def write_program(
    program: Program, folder: PathLike, *, units: str | None = None, jobs: int | None = None
) -> None:
    """Write the report, the workbook, the tables and the map file. See docs/outputs.md.

    Parameters
    ----------
    program
        From `plan_program` or a `Planner`.
    folder
        It is made if need be. Either every file is written or none.
    units
        "us" or "metric", for the report and the workbook. By default a US inventory gets ft².
    jobs
        Threads: by default one for each core. The result does not depend on it.
    """
    shown = units_of(program.structures, units)
    writers = program_writers(program, program_tables(program), shown)
    write_folder(folder, writers, files_read(program), jobs)
    drop_old_changes(program, Path(folder))


def files_read(program: Program) -> set[str]:
    return {*program.structures.source.files, *files_of(program.work_done.where)}


def drop_old_changes(program: Program, folder: Path) -> None:
    """An earlier run's changes would pass for this one's."""
    if not program.changes and is_own_file(folder / CHANGES):
        (folder / CHANGES).unlink()


def program_writers(program: Program, tables: ProgramTables, units: Units) -> Writers:
    files = {f"{name}.csv": table for name, table in file_tables(program, tables).items()}
    if not program.changes:
        del files[CHANGES]
    return {
        "program.geojson": partial(_write_points, tables),
        "program.xlsx": partial(write_workbook, program, tables, units),
        "report.html": partial(write_report, program, tables, units),
        **{name: partial(write_csv, table=table) for name, table in files.items()},
        **kept_writers(program),
        "summary.json": partial(write_json, summary=program.summary()),
    }


def _write_points(tables: ProgramTables, path: Path) -> None:
    place = tables.structures.select("latitude", "longitude")
    shown = without_blank_columns(tables.structures.drop(*place.columns, *_NOT_ON_A_MAP))
    write_geojson(path, shown.hstack(place))
