"""Past work from a file."""

from typing import Any

from bridgeopt._files import PathLike
from bridgeopt.errors import require
from bridgeopt.model.work_done import WorkDone
from bridgeopt.readers.money_tables import Note, no_note
from bridgeopt.readers.projects import is_work_plan, project_columns, project_table


def read_work_done(path: PathLike, *, note: Note = no_note) -> WorkDone:
    """Past work from the columns `id`, `year` and `action`. A header alone means no work.

    `cost` (the whole cost), `state`, `fund` and `payment_years` are optional. `note`, such as
    `print`, is told the amounts as they were read and the columns that were not used.
    """
    table = project_table(path, note)
    require(
        not is_work_plan(table),
        f"{path}: this is a work plan, not a record of work done. Give it as --commitments, and "
        "the work_done.csv beside it as --work-done.",
    )
    year = "calendar_year" if any(table.peek("calendar_year")) else "year"
    columns: dict[str, Any] = project_columns(table, table.years(year, may_be_past=True), "cost")
    table.note_unused_columns()
    return WorkDone(**columns)
