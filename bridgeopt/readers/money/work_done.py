"""Past work from a file."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from bridgeopt.common.errors import require
from bridgeopt.common.files import PathLike
from bridgeopt.model.projects.rows import some
from bridgeopt.model.projects.work_done import WorkDone
from bridgeopt.readers.money import project_columns, projects
from bridgeopt.readers.money.commitments import is_work_plan
from bridgeopt.readers.money.table import MoneyTable, Note, no_note


def read_work_done(path: PathLike | Sequence[PathLike], *, note: Note = no_note) -> WorkDone:
    """Read the work that is done or begun.

    Parameters
    ----------
    path : path, or list of paths
        Tables with the columns that `read_commitments` takes. A header alone means no work.
    note : callable, optional
        Such as `print`. It is told the amounts as they were read and what was not used.

    Returns
    -------
    WorkDone
        One row for each project.
    """
    tables = (project_columns.project_table(one, note) for one in project_columns.several(path))
    return sum(map(_work_done, tables), WorkDone(is_complete=True))


def _work_done(table: MoneyTable) -> WorkDone:
    require(
        not is_work_plan(table),
        f"{table.name}: this is a work plan, not a record of work done. Give it as --commitments, "
        "and the work_done.csv beside it as --work-done.",
    )
    status = projects.statuses(table)
    if "forbidden" in status:
        raise table.error(status.index("forbidden"), "status", "give bans with --commitments")
    year = "calendar_year" if any(table.peek("calendar_year")) else "year"
    years = table.optional_years(year, may_be_past=True)
    rows = projects.read_rows(table, status, years, project_columns.row_amounts(table))
    rows = projects.join_rows(table, rows, is_list=False)
    if money := [row for row in rows if not row.years and row.head.status not in projects.NOT_PAID]:
        table.note(
            f"Rows with no construction were left out: {some(row.head.id for row in money)}. If "
            "they still take money, give them with --commitments."
        )
    before = table.texts("ratings_before")
    found = [
        replace(projects.as_commitment(row), ratings_before=before[row.number])
        for row in rows
        if row.years or row.head.status in projects.NOT_PAID
    ]
    projects.describe(table, found)
    table.note_unused_columns()
    paid = [one for one in found if one.status not in projects.NOT_PAID]
    columns: dict[str, Any] = {n: [getattr(one, n) for one in paid] for n in WorkDone().columns()}
    return WorkDone(**columns)
