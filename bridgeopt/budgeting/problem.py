"""Minimize Σ_t αᵗ (payments + other costs) while no fund is overspent in any year.

With a price λ on each fund's money in each year, and μ on each goal's measure, the assets separate.
For any λ, μ ≥ 0 no plan that keeps the budgets and goals costs less than

    Σ_assets V(λ, μ) − Σ αᵗ λ · budget − Σ μ · limit.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bridgeopt.budgeting.protocol import Assets, Prices
from bridgeopt.common.arrays import Floats, discount_factors
from bridgeopt.common.errors import InputError, require
from bridgeopt.common.money import format_money

MAX_FUNDS, MAX_ACTIONS, MAX_SPAN = 16, 128, 100


def _none() -> Any:
    return field(default_factory=lambda: np.empty(0, np.int64))


@dataclass(frozen=True, eq=False)
class Work:
    """Projects as equally long columns. Each pays `cost` in `span` equal parts from `year` on.

    `place` orders the projects that one year's money was spent on, from the best. It is 0 for
    those that no rule chose.
    """

    item: np.ndarray = _none()
    year: np.ndarray = _none()
    action: np.ndarray = _none()
    cost: np.ndarray = _none()
    span: np.ndarray = _none()
    fund: np.ndarray = _none()
    place: np.ndarray = _none()

    def __len__(self) -> int:
        return len(self.item)

    def __getitem__(self, rows: np.ndarray) -> "Work":
        rows = rows.nonzero()[0] if rows.dtype == bool else rows
        return Work(*[column.take(rows) for column in vars(self).values()])

    @classmethod
    def join(cls, parts: Sequence["Work"]) -> "Work":
        if len(parts) < 2:
            return parts[0] if parts else cls()
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def pay_into(self, ledger: Floats, row: np.ndarray, sign: float = 1.0) -> None:
        """Add the payments to `ledger`, which is (rows, funds, years). Past ones are left out."""
        project = np.repeat(np.arange(len(self)), self.span)
        year = (
            self.year[project] + np.arange(len(project)) - (self.span.cumsum() - self.span)[project]
        )
        is_due = (year >= 0) & (year < ledger.shape[2])
        project, year = project[is_due], year[is_due]
        np.add.at(
            ledger,
            (row[project], self.fund[project], year),
            (sign * self.cost / self.span)[project],
        )


@dataclass(frozen=True, eq=False)
class Goal:
    """A target as the engine sees it: the mean `measure` is at most `limit` in each of `years`.

    `usual_price` is a yearly price at which the measure would move noticeably. No price goes over
    `highest_price`, so a goal that cannot be met is come as near to as that pays for. A goal
    with no price is met by the size of the budget alone. One that the futures reach late is
    pursued from an earlier year, if it `can_start_sooner`.
    """

    measure: int
    limit: Floats | float
    years: range
    usual_price: float = 0.0
    highest_price: float = 0.0
    can_start_sooner: bool = True


class Pairs(NamedTuple):
    """`assets` is (pairs, 2). See `budgeting/pairs.py` for `saving` and `tolerance`."""

    assets: np.ndarray
    saving: float
    tolerance: float


@dataclass(frozen=True, eq=False)
class Problem:
    """Assets, and the money that they share. `with_one_fund` builds the plain case.

    Parameters
    ----------
    assets : Assets
        Its `solve` must know the spans, payers, leads, commitments and bans below.
    budget : (funds, years) array
    discount : (years + 1,) array
    horizon : int
        The years that are simulated. Later ones are a tail.
    spans, payers : (assets, actions) arrays
        The years that a project is paid over, and a bit for each fund that may pay.
    committed : Work
        It is done whatever happens, and its asset gets no other work before it. A row with a
        negative year is past work that is still being paid for.
    measures : int
        How many of the futures' measures can have prices.
    goals : tuple of Goal
    firm_years : int
        A run may name projects for so many years, earlier than their leads need.
    rough : Assets, optional
        A cheaper approximation of the assets, to search prices on. The search ends with
        `polish_rounds` on the assets themselves. With 0, their `Values` must have a `total`.
    owed : Work
        Payments that change no asset, such as a project's design.
    forbidden : Work
        A row keeps its action, or with -1 any, off its asset for `span` years from `year`.
    leads : (actions,) array, optional
        The years from ordering a project to starting it. With `ready_designs`, year 0's orders
        need not wait.
    is_cyclical : (actions,) array, optional
        Work that is never named before its lead needs.
    may_lapse : array, optional
        By row of `committed`: it is an order, and lapses unpaid if it cannot start when due.
    carried_share : float
        The share of a year's unspent money that the next year has.
    pairs : Pairs, optional
        Assets that should get the same work together.
    """

    assets: Assets
    budget: Floats
    discount: Floats
    horizon: int
    spans: np.ndarray
    payers: np.ndarray
    committed: Work = field(default_factory=Work)
    measures: int = 0
    goals: tuple[Goal, ...] = ()
    firm_years: int = 1
    rough: Assets | None = None
    owed: Work = field(default_factory=Work)
    forbidden: Work = field(default_factory=Work)
    polish_rounds: int = 3
    leads: np.ndarray = _none()
    ready_designs: bool = False
    is_cyclical: np.ndarray = _none()
    may_lapse: np.ndarray = _none()
    carried_share: float = 0.0
    pairs: Pairs | None = None

    def __post_init__(self) -> None:
        funds, years = self.budget.shape
        count, actions = self.spans.shape
        require(len(self.discount) == years + 1 >= self.horizon + 1, "the years do not agree")
        require(self.payers.shape == self.spans.shape, "spans and payers must have one shape")
        require(funds <= MAX_FUNDS and actions <= MAX_ACTIONS, "too many funds or actions")
        require(self.spans.min() >= 1 and self.spans.max() <= MAX_SPAN, "a span is impossible")
        committed = self.committed
        for column, size in (
            (committed.item, count),
            (committed.action, actions),
            (committed.fund, funds),
        ):
            require(((column >= 0) & (column < size)).all(), "a commitment is out of range")
        for name, kind in (("leads", int), ("is_cyclical", bool)):
            given = getattr(self, name) if len(getattr(self, name)) else np.zeros(actions)
            require(len(given) == actions and np.min(given) >= 0, f"{name} do not fit the actions")
            object.__setattr__(self, name, np.asarray(given, kind))
        require(
            len(self.may_lapse) in (0, len(committed)), "may_lapse does not fit the commitments"
        )
        object.__setattr__(self, "spans", np.ascontiguousarray(self.spans, np.uint8))
        object.__setattr__(self, "payers", np.ascontiguousarray(self.payers, np.uint16))

    @classmethod
    def with_one_fund(
        cls, assets: Assets, count: int, actions: int, budget: ArrayLike, discount_rate: float
    ) -> "Problem":
        """The plain case: `budget` by year, any project paid at once, and nothing afterward.

        `assets` stands for `count` assets, each with so many `actions`. `discount_rate` is a
        fraction.
        """
        amounts, ones = np.asarray(budget, float), np.ones((count, actions), np.uint8)
        discount = discount_factors(discount_rate, len(amounts))
        return cls(assets, amounts[None], discount, len(amounts), ones, ones)

    @property
    def years(self) -> int:
        return self.budget.shape[1]

    @cached_property
    def committed_payments(self) -> Floats:
        ledger = np.zeros((1, *self.budget.shape))
        for work in (self.committed, self.owed):
            work.pay_into(ledger, np.zeros(len(work), int))
        return ledger[0]

    @cached_property
    def _left(self) -> Floats:
        """After commitments. Where money is carried, a year that is short draws on earlier ones."""
        left = self.budget - self.committed_payments
        if self.carried_share and (left < 0).any():
            for year in range(self.years - 1, 0, -1):
                lacking = np.minimum(left[:, year], 0)
                left[:, year] -= lacking
                left[:, year - 1] += lacking / self.carried_share
        return left

    @cached_property
    def free_budget(self) -> Floats:
        return np.maximum(self._left, 0)

    @property
    def is_overcommitted(self) -> np.ndarray:
        """(funds, years)."""
        return self._left < -1e-12 * self.budget - 1e-6

    @cached_property
    def bans(self) -> tuple[np.ndarray | None, np.ndarray]:
        return ban_table(self.forbidden, self.spans.shape, self.years)

    @cached_property
    def breadth(self) -> Floats:
        """By fund: the share of all possible projects that it may pay for."""
        return np.array([(self.payers >> fund & 1).mean() for fund in range(len(self.budget))])

    def no_prices(self) -> Prices:
        """Prices of zero, in this problem's shapes."""
        return Prices(np.zeros(self.budget.shape), np.zeros((self.measures, self.years + 1)))


def with_tail(budget: Floats, years: int) -> Floats:
    """The budgets, (funds, horizon), with the last year's held until `years`."""
    return np.pad(budget, ((0, 0), (0, years - budget.shape[1])), mode="edge")


def ban_table(
    forbidden: Work, shape: tuple[int, ...], years: int
) -> tuple[np.ndarray | None, np.ndarray]:
    """By asset and action, a row of the second array: the years in which no project may start.

    Row 0 bans nothing. With no bans at all, the first is None.
    """
    if not len(forbidden):
        return None, np.zeros((1, years), np.uint8)
    is_known = (forbidden.item >= 0) & (forbidden.item < shape[0]) & (forbidden.action < shape[1])
    require(is_known.all(), "a ban is out of range")
    assets, number = np.unique(forbidden.item, return_inverse=True)
    is_banned = np.zeros((len(assets) + 1, shape[1], years), np.uint8)
    rows = zip(number, forbidden.action, forbidden.year, forbidden.span, strict=True)
    for asset, action, first, span in rows:
        is_banned[asset, slice(None) if action < 0 else action, max(first, 0) : first + span] = 1
    table, row = np.unique(is_banned.reshape(-1, years), axis=0, return_inverse=True)
    bans = np.zeros(shape, np.uint16)
    bans[assets] = row.reshape(-1, shape[1])[:-1]
    return bans, table


def check_covered(problem: Problem, funds: Sequence[str], start_year: int | None) -> None:
    for year, fund in np.argwhere(problem.is_overcommitted.T)[:1].tolist():
        pot = f"the budget of '{funds[fund]}'" if len(funds) > 1 else "its budget"
        raise InputError(
            f"commitments need {format_money(problem.committed_payments[fund, year])} in year "
            f"{year + (start_year or 0)}, but {pot} is {format_money(problem.budget[fund, year])}"
            + ", both in today's dollars, after any inflation" * (year > 0)
            + ". Raise the budget, or move or drop a commitment"
        )
