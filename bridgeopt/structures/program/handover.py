"""What a run hands to the next: the work to date, what is owed, and what changed."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypedDict

import numpy as np

from bridgeopt.common.arrays import Floats
from bridgeopt.common.money import format_money
from bridgeopt.model.projects.payments import in_equal_parts
from bridgeopt.model.projects.project import ORDERED, UNDER_WAY, Project
from bridgeopt.model.projects.reconciling import DROPPED, costs_differ, named
from bridgeopt.model.projects.rows import as_work_done
from bridgeopt.model.projects.work_done import WorkDone
from bridgeopt.structures.network.booking import Booking
from bridgeopt.structures.network.past_work import write_ratings
from bridgeopt.structures.program.system import System
from bridgeopt.structures.results import FUNDED, Change, ProjectList

_PAYMENT_COLUMNS = (
    *("id", "state", "project", "action", "status"),
    *("calendar_year", "phase", "fund", "amount", "amount_yoe"),
)


class Handover(TypedDict):
    """See `Program`."""

    work_done: WorkDone
    payments: dict[str, list[Any]]
    changes: tuple[Change, ...]


def hand_over(system: System, budget: Floats, listed: ProjectList) -> tuple[Handover, list[str]]:
    """Three views of the same projects, with warnings about those that the run was given."""
    booking, funded = system.booking(budget), _funded(system, listed)
    handover = Handover(
        work_done=_work_to_date(system, [*booking.projects, *funded]),
        payments=_payments(system, [*booking.others, *booking.projects, *funded]),
        changes=_changes(system, booking, funded),
    )
    return handover, _warnings(system, booking)


def _work_to_date(system: System, firm: Sequence[Project]) -> WorkDone:
    """The past work and this year's, as next year's run reads them."""
    start, ratings = system.start_year, system.today.ratings
    started = [
        replace(one, where="", ratings_before=write_ratings(ratings[one.asset]))
        for one in firm
        if one.year == start
    ]
    return as_work_done([*system.record.past, *started], start, system.options.inflation)


def _payments(system: System, projects: Sequence[Project]) -> dict[str, list[Any]]:
    """The columns of payments.csv: every dollar that is booked, from this year on."""
    start, growth = system.start_year, 1 + system.options.inflation
    rows = [
        (
            *(one.id, one.state, one.number, one.action),
            UNDER_WAY if one.is_work and one.year < start else ORDERED,
            *(year, phase, fund, round(amount, 2), round(amount * growth ** (year - start), 2)),
        )
        for one in projects
        for year, amount, phase, fund in one.owed_from(start)
    ]
    rows.sort(key=lambda row: row[5])
    return {name: [row[at] for row in rows] for at, name in enumerate(_PAYMENT_COLUMNS)}


def _warnings(system: System, booking: Booking) -> list[str]:
    found, start = list(system.warnings), system.start_year
    if dropped := [ending.project for ending in booking.dropped]:
        found.append(f"Dropped from last year's plan: {named(dropped)}. changes.csv says why.")
    if money := [one for one in booking.others if not one.is_work]:
        found.append(
            f"These are paid for, but have no construction and change no rating: {named(money)}."
            + " The work plan does not carry them, so give their list again next year."
            * any(one.owed_from(start + 1) for one in money)
        )
    return found


def _changes(system: System, booking: Booking, funded: Sequence[Project]) -> tuple[Change, ...]:
    """One for each project of last year's list and each new one. Empty with no such list."""
    if not system.record.has_earlier_plan:
        return ()
    start, endings = system.start_year, (*system.record.endings, *booking.dropped)
    listed = [
        Change(one.id, (one.earlier or one).year - start, one.action, kind, reason)
        for one, kind, reason in endings
    ]
    listed += [
        Change(one.id, one.year - start, one.action, *_fate(one)) for one in booking.projects
    ]
    dropped = {one.asset for one, kind, _ in endings if kind == DROPPED}
    for one in funded:
        why = "Its year has become firm, and it ranks among the best uses of that year's money."
        if one.year - start < system.firm_years - 1:
            why = "It ranks among the best uses of the money that its year had left."
        if one.asset in dropped:
            why = "It takes the place of the structure's project that was dropped."
        listed.append(Change(one.id, one.year - start, one.action, "added", why))
    return tuple(listed)


def _fate(one: Project) -> tuple[str, str]:
    old = one.earlier or one
    if old is one and not one.is_carried:
        return "added", "The agency has committed to it."
    repriced = f"It costs {format_money(one.cost)}, and no longer {format_money(old.cost)}."
    is_repriced = costs_differ(one.cost, old.cost)
    if one.year != old.year:
        return "moved", f"The agency moved it from {old.year}." + f" {repriced}" * is_repriced
    return ("repriced", repriced) if is_repriced else ("kept", "It stays as it was listed.")


def _funded(system: System, projects: ProjectList) -> list[Project]:
    """The projects that this run has chosen."""
    structures, treatments, chosen = system.structures, system.network.treatments, []
    for row in np.flatnonzero(projects.status == FUNDED).tolist():
        asset, treatment = int(projects.structure[row]), int(projects.treatment[row])
        year, fund = system.start_year + int(projects.year[row]), system.funds[projects.fund[row]]
        paid = in_equal_parts(year, projects.total_cost[row], projects.payment_years[row], fund)
        names = structures.id[asset], structures.state[asset]
        chosen.append(Project(*names, asset, treatments[treatment].name, treatment, year, paid))
    return chosen
