"""Ways to spend a year's money: the plan's, and the rules that agencies follow."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bridgeopt._kernels import choice
from bridgeopt.budgeting.prices import Relaxed
from bridgeopt.budgeting.problem import Problem, Work, project_prices
from bridgeopt.budgeting.protocol import Futures, Offers, Values
from bridgeopt.errors import InputError, require
from bridgeopt.model.distributions import Floats

ANALYSIS_YEARS = (10, 20)  # the periods that a baseline may count benefits over
_NARROW_FIRST = 0.3  # a narrower fund pays first, unless its money is this much dearer
_PROMISING, _SCRAPS, _LEVEL = 0.8, 0.01, 0.2
_MANY_PROJECTS = 50


@dataclass(frozen=True, eq=False)
class Rule:
    """Go down the offers, taking each that is worth its cost, fits, and betters its asset's choice.

    The order is by what each added dollar returns, in steps of under 0.1%, or by condition with
    `is_worst_first`; then by the assets' own order. Money cannot be saved, so this year's is taken
    at face value: the cap does the rationing. With `relaxed`, later instalments count at their
    prices, and a large project that just misses is tried ahead of small ones.
    """

    values: Values
    relaxed: Relaxed | None = None
    is_worst_first: bool = False


def priced_rule(problem: Problem, relaxed: Relaxed) -> Rule:
    return Rule(problem.assets.values(relaxed.prices), relaxed)


def baseline_rules(problem: Problem) -> dict[str, Rule]:
    """Both weigh work against doing nothing, may preserve, and go on while any project fits."""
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

    def source(self, year: Any) -> tuple[Any, Any]:
        """The year whose values stand for this one's, and the factor on them."""
        late = np.maximum(year, len(self.discount) - 1 - self.period)
        return late, self.discount[year] / self.discount[late]

    def offers(self, year: int, futures: Futures, least_return: float) -> Offers:
        late, factor = self.source(year)
        offers = self.whole.offers(int(late), futures, least_return / factor)
        return offers._replace(benefit=offers.benefit * factor)

    def change(self, year: int, futures: Futures, items: np.ndarray, actions: np.ndarray) -> Any:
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
    """A rule at work on one problem."""

    def __init__(self, problem: Problem, rule: Rule) -> None:
        self._problem, self._rule = problem, rule
        self._prices = (rule.relaxed.prices if rule.relaxed else problem.no_prices()).money
        spans = np.arange(1, problem.spans.max() + 1)
        whole = np.array([project_prices(problem.discount, self._prices, s) for s in spans])
        parts = np.minimum(spans[:, None, None], problem.years - np.arange(problem.years))
        refund = problem.discount[:-1] * self._prices / parts
        self._charges = np.ascontiguousarray((whole - refund).transpose(2, 0, 1))
        self._usual_return = problem.discount[:-1] * (1 + self._prices.min(axis=0))
        # A project that is paid over many years is worth doing at a much lower return.
        self._promising = np.minimum(_PROMISING * self._usual_return, 0.95 * whole.min(axis=(0, 1)))
        self._drift = np.abs(np.diff(np.log1p(self._prices))).max(axis=0)
        dearness = np.log1p(self._prices.T) + _NARROW_FIRST * np.argsort(problem.breadth).argsort()
        self._fund_order = np.argsort(dearness, axis=1, kind="stable").astype(np.int32, order="C")

    def is_level(self, years: range) -> bool:
        """Whether money costs about the same in these years, so that one ranking serves them."""
        return bool(self._drift[years.start : years.stop - 1].sum() < _LEVEL)

    def choose(self, years: range, purse: Purse, is_today: bool) -> tuple[Work, int]:
        """Fill what is left of `years` in turn from one ranking, and count the candidates."""
        every = _Cut(float(self._charges[years.start].min()), np.inf)
        likely = (
            _Cut(self._promising[years.start], np.inf) if self._rule.relaxed else purse.last_cut
        )
        likely = likely and likely._replace(least_return=max(likely.least_return, every[0]))
        if is_today or likely is None or likely == every:
            return self._pour(years, every, purse)
        # Most offers are far from being funded, and are looked at only if money is left.
        work, candidates = self._pour(years, likely, purse)
        left, whole = purse.money[..., years[-1]], self._problem.budget[:, years[-1]]
        if (left.sum(axis=1) > _SCRAPS * whole.sum()).any():
            work = Work.join([work, self._pour(years, every, purse)[0]])
            purse.last_cut = None
        return work, candidates

    def _pour(self, years: range, cut: _Cut, purse: Purse) -> tuple[Work, int]:
        problem, rule, year = self._problem, self._rule, years.start
        offers = rule.values.offers(year, purse.futures, cut.least_return)
        offers, condition = _checked(offers, len(purse.is_busy), problem.spans.shape[1]), None
        is_busy = purse.is_busy
        if rule.is_worst_first:
            condition = np.ascontiguousarray(purse.futures.condition(), "f4").reshape(len(is_busy))
            is_busy = is_busy | (condition > cut.best_condition)
        setting = choice.Setting(
            spans=problem.spans,
            payers=problem.payers,
            charges=self._charges[year],
            fund_order=self._fund_order[year],
            face_value=problem.discount[year],
            usual_return=self._usual_return[year],
            looks_ahead=rule.relaxed is not None,
        )
        taken = np.empty((4, len(offers.item)), np.int32)
        count, candidates = choice.choose(
            setting, offers, condition, year, years.stop, is_busy, purse.money, taken
        )
        offer, start, span, fund = taken[:, :count].astype(np.int64)
        item, action = offers.item[offer].astype(np.int64), offers.action[offer].astype(np.int64)
        cost, face = offers.cost[offer], float(self._charges[year].min())
        purse.is_busy[item] = True
        if rule.relaxed is None and count > _MANY_PROJECTS and len(problem.budget) == 1:
            if condition is None:
                edge = _near_edge(offers.benefit[offer] / np.maximum(cost, 1e-9), cost)
                purse.last_cut = _Cut(max(0.7 * edge, face), np.inf)
            else:
                purse.last_cut = _Cut(0.0, 1 - _near_edge(-condition[item], cost))
        return Work(item, start, action, cost, span, fund, np.arange(count)), candidates


def _near_edge(merit: np.ndarray, cost: Floats) -> float:
    """The merit that the last tenth of the money was spent below."""
    order = np.argsort(merit)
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
