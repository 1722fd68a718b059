"""Projects from a file: the agency's own list, last year's work plan, or the work done."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from bridgeopt.common.errors import require
from bridgeopt.common.files import PathLike
from bridgeopt.model.codes import flag_word
from bridgeopt.model.projects.commitment import Commitment
from bridgeopt.model.projects.project import FORBIDDEN, ORDERED, PROPOSED, status_of
from bridgeopt.model.projects.reconciling import costs_differ
from bridgeopt.model.projects.rows import some
from bridgeopt.model.projects.work_done import WorkDone
from bridgeopt.model.structure.components import COMPONENTS
from bridgeopt.readers.money import project_columns, projects
from bridgeopt.readers.money.project_columns import Amount
from bridgeopt.readers.money.table import MoneyTable, Note, no_note

_FIRM, _LATER = ("funded", "committed"), ("planned", "likely", "unfunded")
_ADVICE = "Make them agree, or empty the one that you do not mean"


def read_commitments(
    path: PathLike | Sequence[PathLike], *, note: Note = no_note
) -> tuple[Commitment, ...]:
    """Read an agency's list of projects, or last year's `work_plan.csv`.

    Parameters
    ----------
    path : path, or list of paths
        Tables with `id`, `year` and `action`, and any of `cost`, `state`, `fund`, `payment_years`,
        `status`, `phase` and `project`. Of a work plan, the funded and committed rows are taken.
    note : callable, optional
        Such as `print`. It is told the amounts as they were read and what was passed over.

    Returns
    -------
    tuple of Commitment
        One for each project, however many rows it has. Ids and actions are checked by the planner.
    """
    found: list[Commitment] = []
    for one in project_columns.several(path):
        table = project_columns.project_table(one, note)
        found += _work_plan(table) if is_work_plan(table) else _own_list(table)
    return tuple(found)


def is_work_plan(table: MoneyTable) -> bool:
    """An agency's list may have a status and a total cost, but not our other columns as well."""
    has_ours = (
        table.heading("calendar_year").lower() == "calendar_year"
        or table.has_both("year", "calendar_year")
        or ("total_cost" in table and "locked" in table)
        or (table.has_both("cost", "total_cost") and "payment_years" in table)
    )
    words = {text.lower() for text in table.peek("status")}
    is_all_steering = "locked" in table and all(map(status_of, words))
    return (
        "status" in table
        and has_ours
        and (is_all_steering or not words or bool(words & {*_FIRM, *_LATER}))
    )


def _own_list(table: MoneyTable) -> list[Commitment]:
    status = projects.statuses(table)
    years = table.optional_years("year", may_be_far=True)
    rows = projects.read_rows(table, status, years, project_columns.row_amounts(table))
    found = [projects.as_commitment(row) for row in projects.join_rows(table, rows, is_list=True)]
    projects.describe(table, found)
    table.note_unused_columns()
    return found


def _work_plan(table: MoneyTable) -> list[Commitment]:
    words = [text.lower() for text in table.texts("status")]
    for number, word in enumerate(words):
        if not word or status_of(word) is None:
            cause = f"expected one of {', '.join(_FIRM + _LATER)}, cancelled, forbidden"
            raise table.error(number, "status", cause)
    offsets, calendar, plan_year = _plan_years(table, words)
    is_taken = [word not in _LATER and status_of(word) != PROPOSED for word in words]
    table.keep(is_taken)
    counts = Counter(words)
    table.note(
        f"This is a work plan. Its {sum(counts[word] for word in _FIRM):,} funded and committed "
        f"rows were taken; {counts['planned'] + counts['likely']:,} planned and "
        f"{len(words) - len(table) - counts['planned'] - counts['likely']:,} unfunded rows were "
        "passed over."
    )
    if len(table) and not any(calendar):
        table.note(
            "It has no calendar years, so its year 0 is taken as this run's year 0, unless "
            "the work done shows that it was last year."
        )
    words = [word for word, taken in zip(words, is_taken, strict=True) if taken]
    years = [
        year if year is not None or offset is None else offset + (plan_year or 0)
        for offset, year, taken in zip(offsets, calendar, is_taken, strict=True)
        if taken
    ]
    status = [status_of(word) or ORDERED for word in words]
    flags = [flag_word(text) for text in table.texts("locked")]
    found, before = [], _ratings(table)
    for row in projects.read_rows(table, status, years, _plan_costs(table)):
        flag, word = flags[row.number], words[row.number]
        if flag not in ("true", "false", ""):
            raise table.error(row.number, "locked", "expected true or false")
        one = projects.as_commitment(row)
        if one.status == FORBIDDEN:  # of this work, in any year
            one = replace(one, year=None)
        is_locked = flag == "true" if "locked" in table else word == "committed"
        one = replace(one, is_carried=True, is_locked=is_locked, dollar_year=plan_year)
        found.append(replace(one, ratings_before=before[row.number] * (one.year == plan_year)))
    projects.describe(table, found)
    return found


def _ratings(table: MoneyTable) -> list[str]:
    """As `WorkDone.ratings_before` has them. A plan of decks has none."""
    for name in COMPONENTS:
        if name in table.headings:
            table.add(name, table.headings.index(name))
    rows = zip(*map(table.peek, COMPONENTS), strict=True)
    return ["-".join(text[:1] or "N" for text in row) * any(row) for row in rows]


def _plan_years(
    table: MoneyTable, words: Sequence[str]
) -> tuple[list[int | None], list[int | None], int | None]:
    """Years from the plan's first and by the calendar, which must agree; and that first year."""
    blank: list[int | None] = [None] * len(table)
    calendar = table.optional_years("calendar_year") if "calendar_year" in table else blank
    is_apart = "calendar_year" not in table or table.has_both("year", "calendar_year")
    offsets = (
        table.optional_years("year", is_offset=True) if is_apart and "year" in table else blank
    )
    firsts = {
        row: year - offset
        for row, (offset, year) in enumerate(zip(offsets, calendar, strict=True))
        if offset is not None and year is not None
    }
    first = next((year for year, _ in Counter(firsts.values()).most_common(1)), None)
    for row, first_year in firsts.items():
        if first_year != first and words[row] not in _LATER:
            cause = f"it contradicts calendar_year {calendar[row]}, as the plan's year 0 is {first}"
            raise table.error(row, "year", f"{cause}. {_ADVICE}")
    return offsets, calendar, first if (first or 0) > 0 else None


def _plan_costs(table: MoneyTable) -> list[list[Amount]]:
    """A work plan's `cost` is the first installment of its `total_cost`."""
    wholes, spans = project_columns.costs(table, "total_cost"), project_columns.payment_years(table)
    is_apart = "total_cost" not in table or table.has_both("cost", "total_cost")
    firsts = table.amounts("cost", may_be_blank=True) if is_apart else [math.nan] * len(table)
    for row, is_uneven in enumerate(map(bool, table.peek("payments"))):
        span, first, whole = spans[row] or 1, firsts[row], wholes[row]
        if is_uneven:
            continue
        if spans[row] and costs_differ(first, whole / span):
            cause = f"it contradicts a total_cost of ${whole:,.0f} with payment_years of {span}"
            raise table.error(row, "cost", f"{cause}. {_ADVICE}")
        wholes[row] = first * span if math.isnan(whole) else whole
    return [[Amount(whole)] for whole in wholes]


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
