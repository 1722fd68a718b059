"""Ways to spend a year's money: the plan's, and the rules that agencies follow."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bridgeopt._kernels import choice
from bridgeopt.budgeting.pairs import Joiner
from bridgeopt.budgeting.payments import project_prices
from bridgeopt.budgeting.prices import Relaxed, by_lead
from bridgeopt.budgeting.problem import Problem, Work
from bridgeopt.budgeting.protocol import Futures, Offers, Values
from bridgeopt.common.arrays import Floats
from bridgeopt.common.errors import InputError, require

ANALYSIS_YEARS = (10, 20)  # the periods that a baseline may count benefits over
_NARROW_FIRST = 0.3  # a narrower fund pays first, unless its money is this much dearer
_PROMISING, _SCRAPS = 0.8, 0.01
FIRM_RESERVE = 0.8  # of the reserve: what work that is named before its lead needs must leave
_USUAL_RESERVE = 0.3  # of a later year, where no prices say how much quicker work it will need
_SAVED_FOR_SURPRISES = 0.2  # of a year's money, where it can be carried over
_MANY_PROJECTS = 50
_QUEUE_YEARS = 3
_DOUBT = 0.1


@dataclass(frozen=True, eq=False)
class Rule:
    """Go down the offers, taking each that is worth its cost, fits, and betters its asset's choice.

    The order is by what each added dollar returns, in steps of under 0.1%, or by condition with
    `is_worst_first`; then by the assets' own order. Money is taken at face value: the cap does
    the rationing. With `relaxed`, later instalments count at their prices, and a large project that
    just misses is tried ahead of small ones. One that still has no room *queues*: it keeps lesser
    work out of the first later year that would hold it, and next year's run finds the gap.

    A project takes the first year that has room for it, from the end of its lead to the last firm
    year. It must leave that year's `reserve`, (waits, funds, years), for work that will be ordered
    later. With `relaxed`, one that returns twice the usual need leave only an eighth of that, and
    only one that returns at least the usual is named before its lead needs.

    The offers come from `values`.
    """

    values: Values
    relaxed: Relaxed | None = None
    is_worst_first: bool = False
    reserve: Floats | None = None


def priced_rule(problem: Problem, relaxed: Relaxed) -> Rule:
    """The plan's own rule for `problem`, which values work at the prices of `relaxed`."""
    values = relaxed.values or problem.assets.values(relaxed.prices)
    return Rule(values, relaxed, reserve=priced_reserve(problem, relaxed))


def priced_reserve(problem: Problem, relaxed: Relaxed) -> Floats:
    """For an order that waits k years: what the priced solution spends then on shorter leads.

    Where money can be carried, this year's reserve is what that solution saves for later.
    """
    spending = np.maximum(by_lead(relaxed.expected.spending), 0)
    quicker = np.concatenate([0 * spending[:1], spending.cumsum(axis=0)])
    total, free = quicker[-1], problem.free_budget
    reserve = quicker[np.minimum(np.arange(_reach(problem)), len(spending))]
    is_scarce = relaxed.prices.money > 0
    reserve *= np.where(is_scarce | (total > free), free, total) / np.maximum(total, 1e-9)
    saved = np.zeros(len(free))
    for year in range(problem.years - 1) if problem.carried_share else ():
        saved = np.maximum(problem.carried_share * saved + free[:, year] - total[:, year], 0)
        reserve[0, :, year] = (saved + _SAVED_FOR_SURPRISES * free[:, year]) * is_scarce[
            :, year + 1
        ]
    return reserve


def _reach(problem: Problem) -> int:
    """How many years, from this one on, an order can take money from."""
    return int(_waits(problem).max()) + int(problem.spans.max()) + _QUEUE_YEARS


def _waits(problem: Problem) -> np.ndarray:
    """(actions, 3): the years from now to the earliest start, the lead, and the latest start."""
    leads = problem.leads
    latest = np.where(problem.is_cyclical, leads, np.maximum(leads, problem.firm_years - 1))
    return np.column_stack([leads, leads, latest]).astype(np.int32)


def baseline_rules(problem: Problem) -> dict[str, Rule]:
    """The rules "worst_first" and "benefit_cost", for `problem`.

    Both weigh work against doing nothing, may preserve, and go on while any project fits.
    """
    values = problem.assets.values(None)
    return {"worst_first": Rule(values, is_worst_first=True), "benefit_cost": Rule(values)}


@dataclass(frozen=True, eq=False)
class OverPeriod:
    """Values against doing nothing that count only `period` years from the work, as agencies do.

    Those are the values of that many years before the end, which `whole` must have.
    """

    whole: Values
    discount: Floats
    period: int

    def offers(self, year: int, futures: Futures, least_return: float) -> Offers:
        late = max(year, len(self.discount) - 1 - self.period)
        factor = self.discount[year] / self.discount[late]
        offers = self.whole.offers(late, futures, least_return / factor)
        return offers._replace(benefit=offers.benefit * factor)

    def change(self, *work: Any, **waits: Any) -> np.ndarray:
        raise InputError("values over a period cannot judge a rule")


class _Cut(NamedTuple):
    least_return: float
    best_condition: float


@dataclass
class Purse:
    """What some runs have left. `is_busy` is by item, and `money` is (runs, funds, years)."""

    futures: Futures
    is_busy: np.ndarray
    money: Floats
    last_cut: _Cut | None = None  # a little short of where a baseline's money last ran out


class Chooser:
    """A rule at work on one problem. Its tables are by the year that a project starts in."""

    def __init__(self, problem: Problem, rule: Rule) -> None:
        self._problem, self._rule, self._waits = problem, rule, _waits(problem)
        self._window = _reach(problem)
        prices = (rule.relaxed.prices if rule.relaxed else problem.no_prices()).money
        spans = np.arange(1, problem.spans.max() + 1)
        whole = np.array([project_prices(problem.discount, prices, span) for span in spans])
        parts = np.minimum(spans[:, None, None], problem.years - np.arange(problem.years))
        face = np.array([project_prices(problem.discount, 0 * prices, span) for span in spans])
        # Later instalments count at their prices, less a little in case those just match the gain.
        charges = np.minimum(
            whole - problem.discount[:-1] * prices / parts, whole - _DOUBT * (whole - face)
        )
        dearness, breadth = 1 + prices.min(axis=0), problem.breadth
        order = np.log1p(prices.T) + _NARROW_FIRST * breadth.argsort(kind="stable").argsort()

        def padded(by_year: np.ndarray) -> np.ndarray:
            return np.ascontiguousarray(np.concatenate([by_year, by_year[[-1] * self._window]]))

        self._charges = padded(charges.transpose(2, 0, 1))
        self._whole, self._dearness = padded(whole.transpose(2, 0, 1)), padded(dearness)
        self._usual_return = padded(problem.discount[:-1] * dearness)
        self._fund_order = padded(np.argsort(order.round(9), axis=1, kind="stable")).astype(
            "i4", "C"
        )
        # A project that is paid over many years is worth doing at a much lower return.
        self._promising = np.minimum(
            _PROMISING * self._usual_return, 0.95 * self._whole.min((1, 2))
        )
        reserve = rule.reserve
        if reserve is None:
            is_later = np.arange(self._window) > problem.leads.min()
            reserve = _USUAL_RESERVE * is_later[:, None, None] * problem.free_budget
        self._reserve = padded(reserve.transpose(2, 0, 1))
        self._budget = padded(problem.free_budget.T)
        is_joined = problem.pairs is not None and (rule.relaxed or problem.pairs.saving)
        self._joiner = Joiner(problem) if is_joined else None

    def choose(self, year: int, purse: Purse) -> tuple[Work, int]:
        """This year's new orders, and the number of items that competed."""
        starts = slice(year, year + self._problem.leads.max() + 1)
        every = _Cut(float(self._charges[starts].min()), np.inf)
        likely = (
            _Cut(self._promising[starts].min(), np.inf) if self._rule.relaxed else purse.last_cut
        )
        likely = likely and likely._replace(least_return=max(likely.least_return, every[0]))
        if not year or likely is None or likely == every:
            return self._pour(year, every, purse)
        # Most offers are far from being funded, and are looked at only if money is left.
        work, candidates = self._pour(year, likely, purse)
        soonest = min(year + self._problem.leads.min(), self._problem.years - 1)
        spare = purse.money[..., soonest] - self._reserve[soonest, 0] / _PROMISING**2
        if (spare.sum(axis=1) > _SCRAPS * self._problem.budget[:, soonest].sum()).any():
            work = Work.join([work, self._pour(year, every, purse)[0]])
            purse.last_cut = None
        return work, candidates

    def _setting(self, year: int) -> Any:
        problem, waits, ahead = self._problem, self._waits, np.arange(self._window)
        if problem.ready_designs and not year:
            waits = waits * np.array([0, 1, 1], np.int32)
        starts = slice(year, year + self._window)
        return choice.Setting(
            spans=problem.spans,
            payers=problem.payers,
            bans=problem.bans[0],
            is_banned=problem.bans[1],
            waits=waits,
            charges=self._charges[starts],
            prices=self._whole[starts],
            fund_order=self._fund_order[starts],
            dearness=self._dearness[starts],
            usual_return=self._usual_return[starts],
            reserve=self._reserve[year + ahead, ahead],
            firm_reserve=FIRM_RESERVE,
            budget=self._budget[starts],
            is_priced=self._rule.relaxed is not None,
        )

    def _pour(self, year: int, cut: _Cut, purse: Purse) -> tuple[Work, int]:
        problem, rule = self._problem, self._rule
        offers = rule.values.offers(year, purse.futures, cut.least_return)
        offers, condition = _checked(offers, len(purse.is_busy), problem.spans.shape[1]), None
        is_busy = purse.is_busy
        if self._joiner is not None:
            waits = problem.leads * (year > 0 or not problem.ready_designs)
            offers, joined = self._joiner.join(
                offers, is_busy, self._whole[year + waits].min(axis=2)
            )
        if rule.is_worst_first:
            condition = np.ascontiguousarray(purse.futures.condition(), "f4").reshape(len(is_busy))
            is_busy = is_busy | (condition > cut.best_condition)
        taken = np.empty((4, len(offers.item)), np.int32)
        count, candidates = choice.choose(
            self._setting(year), offers, condition, year, is_busy, purse.money, taken
        )
        offer, start, span, fund = taken[:, :count].astype(np.int64)
        item, action = offers.item[offer].astype(np.int64), offers.action[offer].astype(np.int64)
        cost = offers.cost[offer]
        if rule.relaxed is None and count > _MANY_PROJECTS and len(problem.budget) == 1:
            if condition is None:
                edge = _near_edge(offers.benefit[offer] / np.maximum(cost, 1e-9), cost)
                purse.last_cut = _Cut(0.7 * edge, np.inf)
            else:
                purse.last_cut = _Cut(0.0, 1 - _near_edge(-condition[item], cost))
        work = Work(item, start, action, cost, span, fund, np.arange(count))
        if self._joiner is not None:
            work = joined.parted(work, offer)
        purse.is_busy[work.item] = True
        return work, candidates


def _near_edge(merit: np.ndarray, cost: Floats) -> float:
    """The merit that the last tenth of the money was spent below."""
    order = np.argsort(merit, kind="stable")
    spent = cost[order].cumsum()
    return float(merit[order[np.searchsorted(spent, 0.1 * spent[-1])]])


def _checked(offers: Offers, items: int, actions: int) -> Offers:
    item, action = offers.item, offers.action
    require(len(set(map(len, offers))) == 1, "the offers' columns must be equally long")
    if len(item):
        is_rising = (item[1:] >= item[:-1]).all()
        require(is_rising and item[0] >= 0 and item[-1] < items, "the offers' items must rise")
        require(action.min() >= 0 and action.max() < actions, "an offer's action is unknown")
    kinds = (np.int32, np.uint8, np.float64, np.float64)
    return Offers(*map(np.ascontiguousarray, offers, kinds))
