"""Committed projects from a file, which may be last year's work plan."""

from collections import Counter

from bridgeopt._files import PathLike
from bridgeopt.model.codes import flag_word
from bridgeopt.model.commitment import Commitment
from bridgeopt.readers.money_tables import MoneyTable, Note, no_note
from bridgeopt.readers.projects import (
    WORK_PLAN_STATUSES,
    is_work_plan,
    project_columns,
    project_table,
)


def read_commitments(path: PathLike, *, note: Note = no_note) -> tuple[Commitment, ...]:
    """Projects from the columns `id`, `year` and `action`.

    `cost`, `state`, `fund` and `payment_years` are optional. Of a `work_plan.csv`, the funded and
    committed rows are taken, as carried commitments. `note`, such as `print`, is told the amounts
    as they were read and what was passed over. Ids and actions are checked later, by the planner.
    """
    table = project_table(path, note)
    if is_work_plan(table):
        columns = _carried(table)
    else:
        columns = project_columns(table, table.years("year"), "cost")
        table.note_unused_columns()
    commitments = tuple(
        Commitment(**dict(zip(columns, row, strict=True)))
        for row in zip(*columns.values(), strict=True)
    )
    rows: dict[tuple[str, str, int], int] = {}
    for row, one in enumerate(commitments):
        first = rows.setdefault((one.state, one.id, one.year), row)
        if first != row:
            raise table.error(
                row, "id", f"it already has work in that year, on {table.place(first)}"
            )
    return commitments


def _carried(table: MoneyTable) -> dict[str, list]:
    statuses = [status.lower() for status in table.texts("status")]
    for row, status in enumerate(statuses):
        if status not in WORK_PLAN_STATUSES:
            raise table.error(row, "status", f"expected one of {', '.join(WORK_PLAN_STATUSES)}")
    firm = WORK_PLAN_STATUSES[:2]
    table.keep([status in firm for status in statuses])
    counts = Counter(statuses)
    table.note(
        f"This is a work plan. Its {len(table):,} funded and committed rows were taken; "
        f"{counts['planned'] + counts['likely']:,} planned and {counts['unfunded']:,} unfunded "
        "rows were passed over."
    )
    has_calendar = any(table.peek("calendar_year"))
    if len(table) and not has_calendar:
        table.note("It has no calendar years, so its year 0 is taken as this run's year 0.")
    years = table.years("calendar_year" if has_calendar else "year")
    columns = project_columns(table, years, "total_cost" if "total_cost" in table else "cost")
    if "total_cost" not in table:  # a work plan's `cost` is one instalment
        pairs = zip(columns["cost"], columns["payment_years"], strict=True)
        columns["cost"] = [cost and cost * (span or 1) for cost, span in pairs]
    flags = [flag_word(text) for text in table.texts("locked")]
    for row, flag in enumerate(flags):
        if flag not in ("true", "false", ""):
            raise table.error(row, "locked", "expected true or false")
    is_locked = [flag == "true" for flag in flags]
    if "locked" not in table:
        is_locked = [status == "committed" for status in statuses if status in firm]
    return columns | {"is_carried": [True] * len(table), "is_locked": is_locked}
