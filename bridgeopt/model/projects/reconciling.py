"""The one place where the work done, the agency's list and last year's work plan are made to agree.

Each may tell of the same project. The work done says what has started; the agency's list outranks
last year's plan; and whatever is left out or counted once is named in a warning or a change.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from bridgeopt.common.errors import InputError
from bridgeopt.common.money import format_money
from bridgeopt.model.budget import RELATIVE_BELOW
from bridgeopt.model.projects.commitment import Commitment
from bridgeopt.model.projects.payments import combined, total
from bridgeopt.model.projects.project import (
    CANCELLED,
    DONE,
    FORBIDDEN,
    ORDERED,
    PROPOSED,
    SLIP_YEARS,
    UNDER_WAY,
    Ban,
    Project,
    status_of,
)
from bridgeopt.model.projects.rows import RowReader, located, shifted, some
from bridgeopt.model.projects.work_done import WorkDone

DROPPED = "dropped"
_SAME_COST = 1e-3


class Ending(NamedTuple):
    """How a project leaves last year's list: `kind` is DONE, CANCELLED or DROPPED."""

    project: Project
    kind: str
    reason: str


@dataclass(eq=False)
class ProjectRecord:
    """Every project once. Those in `past` have started, and those in `coming` have not."""

    past: list[Project] = field(default_factory=list)
    coming: list[Project] = field(default_factory=list)
    bans: list[Ban] = field(default_factory=list)
    endings: list[Ending] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    has_earlier_plan: bool = False


def year_of_plan(commitments: Sequence[Commitment]) -> int | None:
    """The year of the run that wrote the work plan among these."""
    carried = [one for one in commitments if one.is_carried and (one.year or 0) >= RELATIVE_BELOW]
    stated = [one.dollar_year for one in carried if one.dollar_year]
    return max(stated) if stated else min((one.year or 0 for one in carried), default=None)


def year_after(
    commitments: Sequence[Commitment], work_done: WorkDone, *, is_dated: bool = False
) -> int | None:
    """The year of this run, as far as last year's files tell it.

    Work that was moved to a later year does not move the run. A work plan alone tells the year
    only if the inventory is not `is_dated`, since it may be this year's own.
    """
    plan_year = year_of_plan(commitments)
    if (work_done.year >= RELATIVE_BELOW).any():
        return min(int(work_done.year.max()), plan_year or 9999) + 1
    return None if is_dated or plan_year is None else plan_year + 1


def reconcile(
    reader: RowReader, work_done: WorkDone, commitments: Sequence[Commitment]
) -> ProjectRecord:
    steps = _Steps(reader, work_done, commitments)
    steps.find_own_in_work_done()
    steps.find_plan_in_work_done()
    steps.start_own_whose_year_has_passed()
    steps.let_own_replace_plan()
    steps.cancel()
    steps.end_plan_whose_year_has_passed()
    steps.apply_bans()
    steps.pay_phases_once()
    return steps.finish()


class _Shelf:
    """Projects, found by their asset."""

    def __init__(self, projects: Iterable[Project] = ()) -> None:
        self._all: dict[Project, None] = {}
        self._by_asset: dict[object, list[Project]] = defaultdict(list)
        for one in projects:
            self.add(one)

    def all(self) -> list[Project]:
        return list(self._all)

    def add(self, project: Project) -> None:
        self._all[project] = None
        self.beside(project).append(project)

    def remove(self, project: Project) -> None:
        del self._all[project]
        self.beside(project).remove(project)

    def swap(self, old: Project, new: Project) -> None:
        self.remove(old)
        self.add(new)

    def beside(self, project: Project) -> list[Project]:
        return self._by_asset[project.asset if project.asset >= 0 else project.id.lstrip("0")]

    def nearest(self, project: Project, fits: Callable[[Project, Project], bool]) -> Project | None:
        found = (other for other in self.beside(project) if fits(project, other))
        return min(found, key=lambda other: abs(other.year - project.year), default=None)


def _is_same_work(one: Project, other: Project) -> bool:
    return one.is_work == other.is_work and one.action.casefold() == other.action.casefold()


def _is_twin(one: Project, other: Project) -> bool:
    return one.year == other.year and _is_same_work(one, other)


def _a_year_earlier(one: Project) -> Project:
    payments = tuple(payment._replace(year=payment.year - 1) for payment in one.payments)
    return replace(one, year=one.year - 1, payments=payments)


def _cancels(one: Project, other: Project) -> bool:
    is_same_number = one.number == other.number or not (one.number and other.number)
    return is_same_number and (not one.action or _is_same_work(one, other))


def costs_differ(cost: float, other: float) -> bool:
    """False where either is unknown."""
    return abs(cost - other) > max(_SAME_COST * cost, 1)


def named(projects: Iterable[Project]) -> str:
    return some(f"{one.id} ({one.action}, {one.year})" for one in projects)


class _Steps:
    def __init__(
        self, reader: RowReader, work_done: WorkDone, commitments: Sequence[Commitment]
    ) -> None:
        self.reader, self.start = reader, reader.start_year
        self.is_complete = work_done.is_complete
        self.plan_year = year_of_plan(commitments) or self.start
        self.record = ProjectRecord(has_earlier_plan=any(one.is_carried for one in commitments))
        self.noted: dict[str, list[Project]] = defaultdict(list)
        listed: list[Project] = []
        self.moved: list[Project] = []
        self.cancelled: list[tuple[Project, bool]] = []
        for row in commitments:
            try:
                status = status_of(row.status)
                if status == FORBIDDEN:
                    self.record.bans += reader.bans(row)
                elif status == CANCELLED:
                    self.cancelled += [(one, row.year is None) for one in reader.projects(row)]
                elif status != PROPOSED:
                    listed += reader.projects(row)
            except InputError as error:
                raise located(error, row) from error
        self.done = self._once(reader.done(work_done))
        self.own = self._once(one for one in listed if not one.is_carried)
        self.plan = self._once(one for one in listed if one.is_carried)
        reader.refuse_namesakes()
        self._date_plan()

    def _date_plan(self) -> None:
        """A plan with no calendar is last year's if the work done has its first year's work."""
        undated = [one for one in self.plan.all() if not one.is_by_calendar]
        earlier = [_a_year_earlier(one) for one in undated]
        if any(one.year < self.start and self.done.nearest(one, _is_twin) for one in earlier):
            self.plan_year = self.start - 1
            for old, new in zip(undated, earlier, strict=True):
                self.plan.swap(old, new)

    def _once(self, projects: Iterable[Project]) -> _Shelf:
        shelf = _Shelf()
        for one in projects:
            twin = shelf.nearest(one, _is_twin)
            if twin is None or (one.number and twin.number and one.number != twin.number):
                shelf.add(one)
            elif not costs_differ(one.cost, twin.cost):
                self.noted["These projects are given twice, and count once"].append(one)
                if math.isnan(twin.cost):
                    shelf.swap(twin, one)
            elif one.owed_from(self.start) or twin.owed_from(self.start):
                raise InputError(
                    f"{one.place}: {named([one])} costs {format_money(one.cost)} here, but "
                    f"{format_money(twin.cost)} in {twin.where or 'another row'}. Keep one of them"
                )
            else:
                shelf.add(one)
        return shelf

    def find_own_in_work_done(self) -> None:
        """An agency's list still has a project after it starts."""
        found: set[tuple[int, int]] = set()
        for one in self.own.all():
            started = self.done.nearest(one, self._is_start_of)
            if started is None:
                continue
            self.own.remove(one)
            found.add((one.asset, one.year))
            owed = one.owed_from(self.start)
            if one.year > started.year and owed:  # the list has only what is left to pay
                paid = (payment for payment in started.payments if payment.year < self.start)
                self.done.swap(started, replace(started, payments=combined((*paid, *owed))))
                self.noted["These have started, so the list gives what is left to pay"].append(one)
            elif one.has_terms and costs_differ(total(owed), total(started.owed_from(self.start))):
                cause = "The list and the work done differ on what is owed, and the work done holds"
                self.noted[cause].append(one)
        for one in self.own.all():
            if one.is_work and (one.asset, one.year) in found:  # it was paid with the other
                self.own.remove(one)

    def _is_start_of(self, one: Project, done: Project) -> bool:
        if not _is_same_work(one, done) or one.year == done.year:
            return _is_twin(one, done)
        is_near = -SLIP_YEARS <= one.year - done.year < done.payment_years + SLIP_YEARS
        if one.number and done.number and one.number != done.number:
            return False
        if is_near and (one.status == UNDER_WAY or one.number == done.number != ""):
            return True
        is_late = one.year < self.start and done.year >= one.year - SLIP_YEARS
        return one.status == ORDERED and is_late

    def find_plan_in_work_done(self) -> None:
        free = _Shelf(self.done.all())
        for fits in (_is_twin, self._is_moved, lambda one, done: one.year == done.year):
            for one in self.plan.all():
                done = free.nearest(one, fits)
                if done is not None:
                    free.remove(done)
                    self.plan.remove(one)
                    self._settle(one, done)
        for one in self.moved:
            self.plan.add(one)
        for one in free.all():
            if one.year > self.start:
                raise InputError(
                    f"{one.place}: {one.year} is after this run's year, {self.start}. Give future "
                    "work as a commitment, or set plan.start_year"
                )

    def _is_moved(self, one: Project, done: Project) -> bool:
        """Work from before the plan was known to it, and is another project."""
        return _is_same_work(one, done) and done.year >= self.plan_year

    def _settle(self, one: Project, done: Project) -> None:
        """The work done holds, and the plan fills in what it leaves out."""
        self.done.remove(done)
        if math.isnan(done.cost) and _is_same_work(one, done):
            done = replace(done, payments=combined(shifted(one, done.year)))
        before = done.ratings_before or one.ratings_before
        done = replace(done, number=done.number or one.number, ratings_before=before)
        if done.year > self.start or done.year == self.start != one.year:
            self.moved.append(replace(done, status=ORDERED, is_carried=True, earlier=one))
            return
        self.done.add(done)
        reason = f"The work done has it, as {done.action} in {done.year}."
        if owed := total(done.owed_from(self.start)):
            reason += f" It is under way, with {format_money(owed)} still to pay."
        self.record.endings.append(Ending(one, DONE, reason))

    def start_own_whose_year_has_passed(self) -> None:
        """With last year's plan and its work done, only the latter says what has started."""
        for one in self.own.all():
            if one.status == DONE and one.year > self.start:
                raise InputError(f"{one.place}: it is done, but its year {one.year} has not come")
            if one.year >= self.start or not one.is_work:
                continue
            if one.status == ORDERED and self.is_complete and self.record.has_earlier_plan:
                self.own.remove(one)
                self.noted[
                    "The year of these projects has passed, and the work done lacks them, so they "
                    "did not start. Give each a new year, or the status 'under way'"
                ].append(one)
            elif one.status == ORDERED:
                cause = "The year of these projects has passed, so they are taken to have started"
                self.noted[cause].append(one)

    def let_own_replace_plan(self) -> None:
        for fits in (_is_twin, self._is_steered):
            for one in self.own.all():
                old = self.plan.nearest(one, fits)
                if old is None or one.earlier is not None:
                    continue
                self.plan.remove(old)
                new = replace(one, earlier=old.earlier or old, number=one.number or old.number)
                if math.isnan(one.cost) and not one.has_terms and not one.payments[0].fund:
                    payments = combined(shifted(old, one.year))
                    new = replace(new, payments=payments, has_terms=old.has_terms)
                self.own.swap(one, new)
                if new.year < self.start:
                    self.record.endings.append(Ending(old, DONE, "The agency's list has it begun."))

    def _is_steered(self, one: Project, old: Project) -> bool:
        is_recent = one.year >= self.plan_year - SLIP_YEARS
        is_pending = old.year >= self.start or self.is_complete or one.year < self.start
        return is_recent and is_pending and _is_same_work(one, old)

    def cancel(self) -> None:
        for one, is_undated in self.cancelled:
            started, is_relet = (shelf.nearest(one, _cancels) for shelf in (self.done, self.own))
            if started and started.year == one.year and not (is_undated or is_relet):
                raise InputError(
                    f"{one.place}: {named([started])} is cancelled here, but has started in "
                    f"{started.where or 'the work done'}. Remove it from one of them"
                )
            old = one if one.is_carried else self.plan.nearest(one, _cancels)
            if old is not None and old is not one:
                # An old cancellation that the list still shows does not end a newer order.
                if not is_undated and one.year < self.plan_year - SLIP_YEARS:
                    continue
                self.plan.remove(old)
            if old is not None:
                self.record.endings.append(Ending(old, CANCELLED, "The agency cancelled it."))

    def end_plan_whose_year_has_passed(self) -> None:
        for one in self.plan.all():
            if one.year >= self.start:
                continue
            self.plan.remove(one)
            if self.is_complete and one.status == ORDERED:
                reason = "It is not in the work done, so it did not start."
                self.record.endings.append(Ending(one, DROPPED, reason))
                self.noted[
                    "These projects of last year's plan are not in the work done, so they did not "
                    "start, and compete afresh. To delay one, change its year there"
                ].append(one)
            else:
                self.done.add(one)
                self.record.endings.append(Ending(one, DONE, "Its year has passed."))

    def apply_bans(self) -> None:
        bans = defaultdict(list)
        for given in self.record.bans:
            bans[given.asset].append(given)
        for one in self.own.all() + self.plan.all():
            ban = next((ban for ban in bans.get(one.asset, ()) if ban.covers(one)), None)
            if ban is None or one.year < self.start:
                continue
            if not one.is_carried:
                raise InputError(
                    f"{one.place}: {named([one])} is both committed and forbidden"
                    + f", in {ban.where}" * bool(ban.where)
                )
            self.plan.remove(one)
            self.record.endings.append(Ending(one, DROPPED, "The agency has forbidden it."))

    def pay_phases_once(self) -> None:
        """A phase that the list gives alone may also be among another file's payments."""
        for one in (one for one in self.own.all() if not one.is_work):
            phases = {(payment.year, payment.phase) for payment in one.owed_from(self.start)}
            for shelf in (self.done, self.plan):
                for other in list(shelf.beside(one)):
                    left = tuple(
                        payment
                        for payment in other.payments
                        if (payment.year, payment.phase) not in phases
                    )
                    if left and left != other.payments:
                        shelf.swap(other, replace(other, payments=left))

    def finish(self) -> ProjectRecord:
        record, matcher = self.record, self.reader.matcher
        record.past = self.done.all()
        for one in self.own.all() + self.plan.all():
            is_live = one.year >= self.start or one.owed_from(self.start)
            if is_live and one.is_locked and not one.is_carried:
                self._check(one)
            if one.is_work and one.year < self.start:
                record.past.append(one)
            elif is_live:
                record.coming.append(one)
        record.past.sort(key=lambda one: one.year)
        started = _Shelf(record.past)
        for one in (one for one in record.coming if not one.is_carried and one.is_work):
            last = started.nearest(one, _is_same_work)
            if last and one.year - last.year <= max(SLIP_YEARS, last.payment_years):
                self.noted[
                    "These commitments repeat work that has just started, and both are paid. If "
                    "each is one project, give it the status 'under way'"
                ].append(one)
        if respelled := self.reader.respelled:
            pairs = some(f"'{written}' as '{meant}'" for written, meant in respelled.items())
            record.warnings.append(
                "Some ids have lost leading zeros or changed as in a spreadsheet. Each fits just "
                f"one {matcher.word}, and was read so: {pairs}."
            )
        record.warnings += [
            f"{cause}: {named(projects)}." for cause, projects in self.noted.items()
        ]
        return record

    def _check(self, one: Project) -> None:
        if one.asset < 0:
            raise InputError(f"{one.place}: {self.reader.matcher.why_not(one.id, one.state)}")
        if one.treatment < 0 and one.is_work:
            raise InputError(f"{one.place}: {self.reader.actions.why_not(one.action)}")
