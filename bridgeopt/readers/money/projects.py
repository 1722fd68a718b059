"""From the rows of a table to projects. An agency's list may give one project in many rows."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches

from bridgeopt.common.errors import InputError
from bridgeopt.common.money import format_money
from bridgeopt.model.budget import MAX_HORIZON_YEARS
from bridgeopt.model.projects.commitment import Commitment
from bridgeopt.model.projects.payments import (
    CONSTRUCTION,
    PHASES,
    Payment,
    Payments,
    are_even,
    building_years,
    combined,
    in_installments,
    parse_payments,
    phase_of,
    total,
    write_payments,
)
from bridgeopt.model.projects.project import (
    CANCELLED,
    DONE,
    FORBIDDEN,
    ORDERED,
    PROPOSED,
    SLIP_YEARS,
    STATUSES,
    UNDER_WAY,
    status_of,
)
from bridgeopt.model.projects.reconciling import costs_differ
from bridgeopt.model.projects.rows import some
from bridgeopt.model.states import state_code
from bridgeopt.readers.formats.table import listed
from bridgeopt.readers.money import project_columns
from bridgeopt.readers.money.project_columns import Amount
from bridgeopt.readers.money.table import MoneyTable

NOT_PAID = (PROPOSED, CANCELLED, FORBIDDEN)
_SHOWN_PROJECTS = 5


@dataclass(eq=False)
class Row:
    """`number` is its place in the table. `is_phased` where the row says what its money is for."""

    number: int
    head: Commitment  # all but the money
    payments: Payments
    is_phased: bool
    has_terms: bool

    @property
    def years(self) -> range:
        return building_years(self.payments)


def statuses(table: MoneyTable) -> list[str]:
    written = table.texts("status")
    known = {text: status_of(text) for text in dict.fromkeys(written)}
    unknown = [text for text, status in known.items() if status is None]
    for text in unknown:
        for meant in get_close_matches(text.lower(), STATUSES, n=1, cutoff=0.75):
            raise table.error(written.index(text), "status", f"did you mean '{meant}'?")
        if re.search(r"(?i)cancel|forbid|\bnot?\b|hold|defer|drop|delet|remov|withdr", text):
            raise table.error(
                written.index(text), "status", f"expected one of {listed([*STATUSES])}"
            )
    if unknown:
        table.note(f"These statuses are not known, and their rows count: {listed(unknown)}.")
    return [known[text] or ORDERED for text in written]


def read_rows(
    table: MoneyTable,
    status: Sequence[str],
    years: Sequence[int | None],
    amounts: Sequence[Sequence[Amount]],
) -> list[Row]:
    dollar_year, in_year_of_expenditure = project_columns.dollars(table)
    states = {state: state_code(state) for state in set(table.texts("state"))}
    names = ("id", "state", "action", "fund", "phase", "project", "payments")
    texts, places = {name: table.texts(name) for name in names}, table.places()
    spans, last_years = project_columns.payment_years(table), [None] * len(table)
    if FORBIDDEN in status:
        last_years = table.optional_years("last_year")  # type: ignore[assignment]
    phases = {text: phase_of(text) for text in {*texts["phase"], *texts["action"]}}
    rows = []
    for row in range(len(table)):
        cells = {name: column[row] for name, column in texts.items()}
        phase = phases[cells["phase"]] or phases[cells["action"]] or CONSTRUCTION
        if cells["phase"] and not phases[cells["phase"]] and status[row] not in NOT_PAID:
            raise table.error(row, "phase", f"expected PE, ROW, CON or one of {listed([*PHASES])}")
        needs_action = status[row] not in NOT_PAID and phase == CONSTRUCTION
        for name in ("id", "action")[: 1 + needs_action]:
            if not cells[name]:
                table.require(["id", "year", "action"] * (name not in table))
                raise table.error(row, name, "every project needs one")
        head = Commitment(
            id=cells["id"],
            year=years[row],
            action=re.sub(r"^(\d+)[.,]0+$", r"\1", cells["action"]),
            state=states[cells["state"]],
            where=places[row],
            status=status[row],
            project=cells["project"],
            last_year=last_years[row] if status[row] == FORBIDDEN else None,
            dollar_year=dollar_year,
            in_year_of_expenditure=in_year_of_expenditure,
        )
        payments: list[Payment] = []
        for one in amounts[row]:
            year = years[row] if one.year is None else one.year
            if year is None and status[row] not in NOT_PAID and not cells["payments"]:
                table.require(["id", "year", "action"])
                raise table.error(row, "year", "expected one year, such as 2027 or FY27")
            if year is not None:
                whole = Payment(year, one.dollars, one.phase or phase, one.fund or cells["fund"])
                is_spread = one.year is None and one.phase in ("", CONSTRUCTION)
                payments += in_installments(whole, (spans[row] or 1) if is_spread else 1)
        is_phased = bool(cells["phase"]) or any(one.phase or one.year for one in amounts[row])
        found = Row(row, head, combined(payments), is_phased, is_phased or bool(spans[row]))
        if cells["payments"] and status[row] not in NOT_PAID:
            found = _with_written_payments(table, found, cells["payments"], amounts[row])
        rows.append(found)
    return rows


def _with_written_payments(
    table: MoneyTable, row: Row, text: str, amounts: Sequence[Amount]
) -> Row:
    try:
        payments = parse_payments(text)
    except InputError as error:
        raise table.error(row.number, "payments", str(error)) from error
    years, cost = building_years(payments), sum(one.dollars for one in amounts)
    advice = "Make them agree, or empty one of the two"
    if years and row.head.year not in (None, years[0]):
        cause = f"construction starts in {years[0]} here, but the row's year is {row.head.year}"
        raise table.error(row.number, "payments", f"{cause}. {advice}")
    if costs_differ(cost, total(payments)):
        cause = f"they add up to ${total(payments):,.0f}, but the row's cost is ${cost:,.0f}"
        raise table.error(row.number, "payments", f"{cause}. {advice}")
    return replace(row, payments=payments, has_terms=True)


def join_rows(table: MoneyTable, rows: Sequence[Row], *, is_list: bool) -> list[Row]:
    """A project's phases, years and funds as one row.

    In the agency's list, the same work in the following year is a further payment. In a record of
    work done it is another project, unless a phase or a project number says otherwise.
    """
    by_asset: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for row in rows:
        if row.head.status not in NOT_PAID:
            by_asset[row.head.state, row.head.id].append(row)
    joined = [row for row in rows if row.head.status in NOT_PAID]
    for asset_rows in by_asset.values():
        if is_list:
            _refuse_repeats(table, asset_rows)
        projects: list[Row] = []
        for row in sorted(asset_rows, key=lambda row: (not row.years, row.years.start)):
            project = _project_of(row, projects, is_list)
            if project is None:
                projects.append(row)
                continue
            _refuse_repeated_total(table, project, row)
            is_later = bool(row.years) and row.years.start > project.years.start
            project.has_terms |= row.has_terms or is_later
            project.payments = combined((*project.payments, *row.payments))
            status = project.head.status
            if (
                row.years
                and status != row.head.status
                and {status, row.head.status} & {DONE, UNDER_WAY}
            ):
                status = UNDER_WAY
            number = project.head.project or row.head.project
            project.head = replace(project.head, status=status, project=number)
        joined += projects
    return _join_contracts(table, sorted(joined, key=lambda row: row.number))


def _refuse_repeats(table: MoneyTable, rows: Sequence[Row]) -> None:
    """A deck, whose actions may be numbers, takes one a year."""
    seen: dict[object, Row] = {}
    for row in rows:
        action = "" if row.head.action.isdigit() else row.head.action.casefold()
        key = (action, row.head.project, *(one._replace(amount=0) for one in row.payments))
        first = seen.setdefault(key, row)
        if first is not row:
            cause = f"it already has work in that year, on {table.place(first.number)}"
            advice = "If both rows are meant, add them up, or give each its phase or fund"
            raise table.error(row.number, "id", f"{cause}. {advice}")


def _refuse_repeated_total(table: MoneyTable, project: Row, row: Row) -> None:
    is_total = "total" in table.heading("cost").lower()
    if is_total and not row.years and total(row.payments) == total(project.payments) > 0:
        cause = f"the same as on {table.place(project.number)}, so is it the whole project's?"
        raise table.error(row.number, "cost", f"{cause} Give each phase its own amount")


def _project_of(row: Row, projects: Sequence[Row], is_list: bool) -> Row | None:
    head = row.head

    def is_same_number(other: Row) -> bool:
        return bool(head.project) and other.head.project == head.project

    def is_same_work(other: Row) -> bool:
        return other.head.action.casefold() == head.action.casefold()

    near = [
        one for one in projects if is_same_number(one) or not (head.project and one.head.project)
    ]
    if row.years:
        for other in filter(is_same_work, reversed(near)):
            if row.payments == other.payments:  # a row given twice is not paid twice
                continue
            is_other_fund = {p.fund for p in row.payments} != {p.fund for p in other.payments}
            is_next = row.years.start <= other.years.stop and total(row.payments) > 0
            is_payment = is_list or row.is_phased or (is_other_fund and row.years == other.years)
            is_near = row.years.start < other.years.stop + SLIP_YEARS  # a contract may recur
            if (is_same_number(other) and is_near) or (is_next and is_payment):
                return other
        return None
    is_nameless = not head.action or phase_of(head.action) is not None
    matching = [one for one in near if is_same_number(one) or is_same_work(one) or is_nameless]
    year = row.payments[0].year
    return min(
        matching,
        key=lambda one: (not one.years, one.years.stop <= year, abs(one.years.start - year)),
        default=None,
    )


def _join_contracts(table: MoneyTable, rows: list[Row]) -> list[Row]:
    """A contract may have a row for each structure, with its cost on the first alone."""
    contracts: dict[object, list[Row]] = defaultdict(list)
    for row in rows:
        head = row.head
        if head.project and row.years and head.status not in NOT_PAID:
            contracts[head.project, head.state, head.action.casefold(), row.years.start].append(row)
    absorbed: set[Row] = set()
    for first, *rest in contracts.values():
        cost, number = total(first.payments), first.head.project
        if rest and cost > 0 and all(math.isnan(total(row.payments)) for row in rest):
            ids = ", ".join(row.head.id for row in (first, *rest))
            first.head = replace(first.head, id=ids)
            absorbed.update(rest)
            table.note(f"Project {number} has one cost for {ids}, which is split by area.")
        elif rest and cost > 0 and all(total(row.payments) == cost for row in rest):
            table.note(
                f"Project {number} has {format_money(cost)} on each of {len(rest) + 1} rows, and "
                "each is paid. If that is the whole contract, give it on the first row alone."
            )
    return [row for row in rows if row not in absorbed]


def as_commitment(row: Row) -> Commitment:
    if not row.payments:
        return row.head
    first, years, cost = row.payments[0], row.years, total(row.payments)
    is_plain = are_even(row.payments)
    return replace(
        row.head,
        year=years[0] if years else first.year,
        cost=None if math.isnan(cost) else round(cost, 6),
        fund=first.fund * is_plain,
        payment_years=max(len(years), 1) if row.has_terms or len(years) > 1 else None,
        payments="" if is_plain else write_payments(row.payments),
    )


def describe(table: MoneyTable, projects: Sequence[Commitment]) -> None:
    counts = Counter(one.status for one in projects)
    for status in (CANCELLED, PROPOSED):
        if counts[status]:
            ids = some(one.id for one in projects if one.status == status)
            table.note(f"Rows that are {status} were left out ({counts[status]:,}): {ids}.")
    if counts[FORBIDDEN]:
        table.note(f"Work is forbidden on {some(p.id for p in projects if p.status == FORBIDDEN)}.")
    paid = [one for one in projects if one.status not in NOT_PAID]
    if not paid:
        if not projects:
            table.note("There are no projects.")
        return
    examples = [
        f"{one.id[:40]} in {'year ' * ((one.year or 0) <= MAX_HORIZON_YEARS)}{one.year}"
        + (" at no stated cost" if one.cost is None else f" for ${one.cost:,.0f}")
        for one in paid[:_SHOWN_PROJECTS]
    ]
    more = f"; and {len(paid) - len(examples):,} more" * (len(paid) > len(examples))
    dollars = sum(one.cost or 0 for one in paid)
    added = f" Their stated costs add up to ${dollars:,.0f}." * (len(paid) > 1 and dollars > 0)
    table.note(f"Read as {'; '.join(examples)}{more}.{added}")
