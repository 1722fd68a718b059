"""The projects that a run starts from, booked against its funds."""

import re
from collections import defaultdict
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bridgeopt.budgeting.payments import typical_amounts
from bridgeopt.budgeting.problem import MAX_SPAN, Work
from bridgeopt.common.arrays import Floats, Mask
from bridgeopt.common.errors import InputError, require, suggestion
from bridgeopt.model.plan_options import ProgramOptions
from bridgeopt.model.projects.payments import SHARE, are_even, combined, total, write_payments
from bridgeopt.model.projects.project import Ban, Project
from bridgeopt.model.projects.reconciling import DROPPED, Ending, ProjectRecord, named
from bridgeopt.model.projects.rows import RowReader
from bridgeopt.model.ratings import FAIR_FROM
from bridgeopt.model.selection import heading_key
from bridgeopt.model.structure.components import COMPONENTS
from bridgeopt.model.structure.treatments import LOWEST, Treatment
from bridgeopt.structures.network.network import Network
from bridgeopt.structures.network.terms import spans_for

_ROUNDING = 1.0  # dollars: files round costs, which must not cost a project its place


class Booking(NamedTuple):
    """What the projects take from one budget. `Problem` describes the three kinds of `Work`.

    `projects` are those of `work`, row by row, and `others` are past work and money alone. Every
    payment of both has its fund.
    """

    work: Work
    dropped: list[Ending]
    owed: Work
    forbidden: Work
    projects: list[Project]
    others: list[Project]

    @property
    def is_locked(self) -> Mask:
        return np.array([one.is_locked for one in self.projects], bool)

    @property
    def may_lapse(self) -> Mask:
        """An order that is not locked. One with later work behind it on its structure is kept."""
        work = self.work
        last = np.zeros(work.item.max(initial=0) + 1, np.int64)
        np.maximum.at(last, work.item, work.year)
        return ~self.is_locked & (work.year == last[work.item]) & (work.year > 0)

    def listed(self) -> dict[str, Any]:
        """What the work plan says of each row of `work`, whose own cost may be all in `owed`."""
        first = [total(p for p in one.payments if p.year == one.year) for one in self.projects]
        written = [
            write_payments(one.payments) * (not are_even(one.payments)) for one in self.projects
        ]
        return {
            "total_cost": np.array([one.cost for one in self.projects], float),
            "payment_years": np.array([one.payment_years for one in self.projects], np.int64),
            "first_payment": np.where(np.array(written, object) != "", first, np.nan),
            "is_locked": self.is_locked,
            "number": np.array([one.number for one in self.projects], object),
            "payments": np.array(written, object),
        }


class _Entry(NamedTuple):
    project: Project
    item: int  # its place in the network
    funds: dict[str, list[int]]  # for each name in its payments: those that may pay, best first
    is_work: bool  # still to come


class Book:
    """The agency's own are done whatever the ratings; last year's orders must still suit them."""

    def __init__(
        self,
        network: Network,
        funds: Sequence[str],
        record: ProjectRecord,
        reader: RowReader,
        holds: Sequence[Ban] = (),
    ) -> None:
        self._network, self._reader = network, reader
        self._funds, self._start = list(funds), reader.start_year
        self._bans, self._holds = record.bans, list(holds)
        self._item = np.argsort(network.order)
        self._breadth = [(network.payers >> fund & 1).sum() for fund in range(len(funds))]
        self._just_done = {
            one.asset: one
            for one in record.past
            if one.year >= self._start - 1 and one.treatment >= 0
        }
        self.warnings: list[str] = []
        self._dropped: list[Ending] = []
        self._entries = [
            self._entry(one, is_work=False)
            for one in record.past
            if one.owed_from(self._start)
            and not (one.asset < 0 and reader.matcher.is_left_out(one.id))
        ]
        booked: dict[int, list[Project]] = defaultdict(list)
        for one in sorted(self._joined(record.coming), key=lambda p: (not p.is_locked, p.year)):
            try:
                if one.is_work:
                    self._check(one, booked[one.asset])
                self._entries.append(self._entry(one, is_work=one.is_work))
            except InputError as error:
                if one.is_locked:
                    raise InputError(f"{one.place}: {error}") from error
                why = str(error).removesuffix(".")
                self._dropped.append(Ending(one, DROPPED, f"{why[0].upper()}{why[1:]}."))
            else:
                booked[one.asset] += [one] * one.is_work

    @property
    def least_budget(self) -> float:
        """A level budget that surely holds all that is locked."""
        locked = (one.project for one in self._entries if one.project.is_locked)
        return sum(total(project.owed_from(self._start)) for project in locked)

    @property
    def is_steered(self) -> bool:
        return bool(self._bans) or any(
            one.is_work and one.project.is_locked for one in self._entries
        )

    def unsteered(self) -> "Book":
        """Without the agency's locked work and its bans."""
        book = copy(self)
        book._bans = []
        book._entries = [
            one for one in self._entries if not (one.is_work and one.project.is_locked)
        ]
        return book

    def within(self, budget: Floats, options: ProgramOptions) -> Booking:
        """A locked project that does not fit is kept, for the caller to refuse the budget."""
        purse = _Balances(budget, self._network.horizon, self._start, options)
        work, owed, dropped = [], [], list(self._dropped)
        projects: list[Project] = []
        others: list[Project] = []
        for entry in self._entries:
            one = purse.pay(entry, self._funds)
            if one is None:
                reason = "Its year's money no longer covers it."
                dropped.append(Ending(entry.project, DROPPED, reason))
                continue
            action, due = max(one.treatment, 0), purse.due(one)
            is_even = entry.is_work and are_even(one.payments) and len(due) == len(one.payments)
            for year, amount, _, name in () if is_even else due:
                fund = self._funds.index(name)
                owed.append((entry.item, year - self._start, action, amount, 1, fund))
            if entry.is_work:
                dearest = max(one.payments, key=lambda payment: payment.amount).fund
                fund = self._funds.index(dearest) if dearest in self._funds else 0
                terms = (one.cost, len(due)) if is_even else (0.0, 1)
                work.append((entry.item, one.year - self._start, action, *terms, fund))
            (projects if entry.is_work else others).append(one)
        forbidden = self._forbidden(budget.shape[1])
        return Booking(_as_work(work), dropped, _as_work(owed), forbidden, projects, others)

    def _forbidden(self, years: int) -> Work:
        rows = []
        for ban in (*self._bans, *self._holds):
            first = max(ban.years.start - self._start, 0)
            span = min(ban.years.stop - self._start, years) - first
            item = self._item[ban.asset]
            rows += [(item, first, one, 0, span, 0) for one in ban.treatments or [-1] if span > 0]
        return _as_work(rows)

    def _joined(self, coming: Sequence[Project]) -> list[Project]:
        """Priced. A structure takes one treatment a year, so a lesser one is paid with it."""
        together: dict[object, list[Project]] = defaultdict(list)
        for one in coming:
            is_known = one.asset >= 0 and one.treatment >= 0
            usual = self._network.project_cost[self._item[one.asset], one.treatment] * is_known
            key = (one.asset, one.year) if is_known and one.is_locked and one.is_work else one
            together[key].append(one.priced(float(usual)))
        joined, lesser = [], []
        for same_year in together.values():
            main, *rest = sorted(same_year, key=lambda one: -one.cost)
            if rest:
                payments = combined(payment for one in same_year for payment in one.payments)
                earlier = next((one.earlier for one in same_year if one.earlier), None)
                has_terms = any(one.has_terms for one in same_year)
                main = replace(main, payments=payments, earlier=earlier, has_terms=has_terms)
            joined.append(main)
            lesser += rest
            reason = f"It is paid with the structure's {main.action} of that year."
            self._dropped += [Ending(one, DROPPED, reason) for one in rest if one.is_carried]
        if lesser:
            self.warnings.append(
                "A structure takes one treatment a year, so these are paid with its dearest one, "
                f"and the forecast counts only the effect of that: {named(lesser)}."
            )
        return joined

    def _check(self, one: Project, booked: Sequence[Project]) -> None:
        network, last_year = self._network, self._start + self._network.horizon - 1
        if one.asset < 0:
            raise InputError(self._reader.matcher.why_not(one.id, one.state))
        if one.treatment < 0:
            raise InputError(self._reader.actions.why_not(one.action))
        require(one.year <= last_year, f"year {one.year} is outside {self._start} to {last_year}")
        require(one.payment_years <= MAX_SPAN, f"payment_years must be at most {MAX_SPAN}")
        item, treatment = self._item[one.asset], network.treatments[one.treatment]
        applies = network.states.applies[network.layout[item], one.treatment]
        require(applies, f"this structure has no component that '{one.action}' treats")
        if one.is_locked:
            return
        for other in booked:
            is_new = other.is_locked and not (other.is_carried or other.earlier)
            require(
                other.year < one.year and not is_new,
                f"the structure's {other.action} of {other.year} takes its place",
            )
        if booked:  # the ratings will then be those that the earlier work leaves
            return
        ratings = network.states.ratings[network.state[item]]
        if (last := self._just_done.get(one.asset)) and ratings[ratings >= 0].min() >= FAIR_FROM:
            rested = last.year + network.treatments[last.treatment].rest_years
            require(one.year >= rested, f"its {last.action} of {last.year} is too recent")
        rated = ", ".join(f"{n} {r}" for n, r in zip(COMPONENTS, ratings, strict=True) if r >= 0)
        clears_a_need = bool(network.memories.clears[network.memory[item], one.treatment])
        suits = network.states.may_order(clears_a_need)[network.state[item], one.treatment]
        if not (treatment.sets or treatment.raises or treatment.slows):
            require(clears_a_need, "the structure no longer has the need that it clears")
        years = one.year - self._start
        may_suit = suits or (years > 0 and _may_come_to_suit(treatment, ratings, years))
        require(may_suit, f"it no longer suits {rated}")
        require(network.is_for[item, one.treatment], "it is not for this kind of structure")

    def _entry(self, one: Project, *, is_work: bool) -> _Entry:
        item = int(self._item[one.asset]) if one.asset >= 0 else 0
        is_known = one.asset >= 0 and one.treatment >= 0
        bits = int(self._network.payers[item, one.treatment]) if is_known else 0
        everyone = range(len(self._funds))
        payers = [fund for fund in everyone if bits >> fund & 1]
        require(payers or not is_work, f"no fund may pay for '{one.action}' on this structure")
        payers = sorted(payers or everyone, key=self._breadth.__getitem__)
        is_past = one.year < self._start
        funds = {}
        for name in dict.fromkeys(payment.fund for payment in one.payments):
            fund = self._fund_called(name)
            if fund is not None and one.is_locked:
                is_allowed = fund in payers or not is_work
                require(is_allowed, f"the fund '{name}' may not pay for this")
                funds[name] = [fund]
                continue
            is_free = is_past or not one.is_locked or len(self._funds) == 1
            if name and not (is_free or re.fullmatch(SHARE, heading_key(name))):
                known = [fund_name.casefold() for fund_name in self._funds]
                raise InputError(f"unknown fund '{name}'. {suggestion(name, known)}")
            funds[name] = sorted(payers, key=lambda payer: payer != fund)
        return _Entry(one, item, funds, is_work)

    def _fund_called(self, name: str) -> int | None:
        """`Federal Share` names the fund `Federal`."""
        keys = [heading_key(fund_name) for fund_name in self._funds]
        for key in (heading_key(name), _without_share(name)):
            if name and key in keys:
                return keys.index(key)
        return None


def _without_share(name: str) -> str:
    return re.sub(r"(?:share|funds?|funding|match|amount|costs?)$", "", heading_key(name))


def _may_come_to_suit(treatment: Treatment, ratings: np.ndarray, years: int) -> bool:
    """Whether its `when` can hold by then, if ratings fall by up to one a year."""
    now = {
        name: int(rating) for name, rating in zip(COMPONENTS, ratings, strict=True) if rating >= 0
    }
    now[LOWEST] = min(now.values())
    ranges = (item for item in treatment.when.items() if item[0] in now)
    return all(low <= now[name] <= high + years for name, (low, high) in ranges)


class _Balances:
    """What is left of each fund in each year."""

    def __init__(self, budget: Floats, horizon: int, start: int, options: ProgramOptions) -> None:
        self._left, self._start, self._options = budget.copy(), start, options
        self._typical = typical_amounts(budget[:, :horizon], options.inflation)
        self._years = budget.shape[1]
        self._growth = (1 + options.inflation) ** np.arange(self._years)

    def due(self, project: Project) -> list[Any]:
        return [one for one in project.payments if 0 <= one.year - self._start < self._years]

    def pay(self, entry: _Entry, names: Sequence[str]) -> Project | None:
        """The project with its terms and funds, or None for an order that does not fit."""
        project, left, paid = entry.project, self._left.copy(), []
        for name, funds in entry.funds.items():
            share = project
            if len(entry.funds) > 1:
                share = replace(
                    project, payments=tuple(p for p in project.payments if p.fund == name)
                )
            offers = (self._offer(share, project.cost, fund, left[fund]) for fund in funds)
            first = next(offers)
            fund, terms, taken, lacking = (
                first
                if first[3] <= _ROUNDING
                else next((offer for offer in offers if offer[3] <= _ROUNDING), first)
            )
            if lacking > _ROUNDING and not project.is_locked:
                return None
            scale = 1 - lacking / taken[taken > 0].min() if 0 < lacking <= _ROUNDING else 1.0
            scale = max(scale, 0.0)
            left[fund] -= taken * scale
            paid += [
                payment._replace(amount=payment.amount * scale, fund=names[fund])
                for payment in terms.payments
            ]
        self._left = left
        return replace(project, payments=combined(paid), has_terms=True)

    def _offer(
        self, share: Project, whole_cost: float, fund: int, left: Floats
    ) -> tuple[int, Project, Floats, float]:
        """With what it takes from each year, and the most that any of those years then lacks."""
        if not share.has_terms:
            typical = self._typical[fund]
            span = int(spans_for(np.array(whole_cost), typical, self._options))
            share = share.paid_over(min(span, self._years - (share.year - self._start)))
        taken = np.zeros(self._years)
        for one in self.due(share):
            taken[one.year - self._start] += one.amount
        if not taken.any():
            return fund, share, taken, 0.0
        room = (left - taken)[taken > 0]
        if self._options.carry_over:
            saved = np.cumsum((left - taken) * self._growth) / self._growth
            room = saved[taken.nonzero()[0][0] :]
        return fund, share, taken, max(-float(room.min()), 0.0)


def _as_work(rows: Sequence[tuple[Any, ...]]) -> Work:
    """Each row is an item, a year, an action, a cost, a span and a fund."""
    columns = np.array(rows, float).reshape(-1, 6).T
    whole = columns.astype(np.int64)
    return replace(Work(*whole), cost=columns[3].copy(), place=0 * whole[0])
