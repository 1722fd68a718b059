"""What earlier years hand to this run: promised projects, and work still being paid for."""

from collections.abc import Sequence
from dataclasses import fields, replace
from functools import cached_property

import numpy as np

from bridgeopt.budgeting.problem import Problem
from bridgeopt.errors import InputError, require
from bridgeopt.model.budget import FIRST_CALENDAR_YEAR
from bridgeopt.model.checks import check_whole
from bridgeopt.model.columns import Texts
from bridgeopt.model.commitment import Commitment
from bridgeopt.model.money import format_money
from bridgeopt.model.work_done import WorkDone

RELATIVE_BELOW = 1000


class Register:
    """Finds assets by id, and by state where an id is not enough. `word` is what they are."""

    def __init__(self, ids: Texts, states: Texts, word: str) -> None:
        self._ids, self._states, self._word = ids, states, word

    @cached_property
    def _by_id(self) -> dict[str, list[int]]:
        by_id: dict[str, list[int]] = {}
        for index, name in enumerate(self._ids.tolist()):
            by_id.setdefault(name, []).append(index)
        return by_id

    def get(self, id: str, state: str = "") -> int | None:
        found, code = self._by_id.get(str(id).strip(), []), state.lstrip("0")
        if code:
            found = [index for index in found if self._states[index].lstrip("0") in (code, "")]
        require(len(found) < 2, f"several states have a {self._word} '{id}': name the state")
        return found[0] if found else None

    def find(self, id: str, state: str = "") -> int:
        index = self.get(id, state)
        if index is None:
            place = f" in state {state}" if state else ""
            raise InputError(f"no planned {self._word} has the id '{id}'{place}")
        return index


def year_after(commitments: Sequence[Commitment], work_done: WorkDone) -> int | None:
    """The year of this run, as far as last year's files tell it."""
    if (work_done.year >= RELATIVE_BELOW).any():
        return int(work_done.year.max()) + 1
    carried = [one.year for one in commitments if one.is_carried and one.year >= RELATIVE_BELOW]
    return min(carried) + 1 if carried else None


def year_offset(year: int, start_year: int | None, horizon_years: int, first_year: int = 0) -> int:
    """Years from now. `first_year` is what a count that is not by the calendar starts from."""
    check_whole("year", year, 0, 9999)
    if year >= FIRST_CALENDAR_YEAR:
        if start_year is None:
            raise InputError(f"{year} is a calendar year: set plan.start_year, or count from 0")
        first_year = start_year
    last_year = first_year + horizon_years - 1
    require(first_year <= year <= last_year, f"year {year} is outside {first_year} to {last_year}")
    return year - first_year


def split_at(
    start_year: int, commitments: Sequence[Commitment], work_done: WorkDone
) -> tuple[list[Commitment], WorkDone]:
    """The commitments still to come, and all past work, once each and by calendar year."""
    years = np.where(work_done.year < RELATIVE_BELOW, work_done.year + start_year, work_done.year)
    if (years > start_year).any():
        row = int(years.argmax())
        raise InputError(
            f"{work_done.where[row] or 'the work done'}: {years[row]} is after this run's year, "
            f"{start_year}. Give future work as a commitment, or set plan.start_year"
        )
    known = set(zip(work_done.id.tolist(), years.tolist(), strict=True))
    coming: list[Commitment] = []
    passed: list[Commitment] = []
    for one in commitments:
        if one.is_carried and (one.id, one.year) in known:
            continue
        is_past = one.is_carried and RELATIVE_BELOW <= one.year < start_year
        (passed if is_past else coming).append(one)
    columns = {f.name: [getattr(one, f.name) for one in passed] for f in fields(WorkDone)}
    return coming, replace(work_done, year=years) + WorkDone(**columns)  # type: ignore[arg-type]


def still_owed(past: WorkDone, start_year: int) -> np.ndarray:
    """The rows of past work that have an instalment in this year or later."""
    return np.flatnonzero((past.year + past.payment_years > start_year) & (past.cost > 0))


def check_covered(problem: Problem, funds: Sequence[str], start_year: int | None) -> None:
    for year, fund in np.argwhere(problem.is_overcommitted.T)[:1].tolist():
        pot = f"the budget of '{funds[fund]}'" if len(funds) > 1 else "its budget"
        raise InputError(
            f"commitments need {format_money(problem.committed_payments[fund, year])} in year "
            f"{year + (start_year or 0)}, but {pot} is {format_money(problem.budget[fund, year])}. "
            "Raise the budget, or move or drop a commitment"
        )
