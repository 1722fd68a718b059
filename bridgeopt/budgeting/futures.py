"""Futures simulated year by year under a rule that never overspends a fund.

Each year is a fresh run of the rule. It keeps the projects that earlier runs named, and spends what
their years have left. A project is dropped if it stops suiting its asset before its lead begins.
From then on it is an order, which lapses unpaid if it cannot start when it is due.
"""

from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bridgeopt.budgeting.choice import Chooser, Purse, Rule
from bridgeopt.budgeting.payments import project_prices
from bridgeopt.budgeting.problem import Problem, Work
from bridgeopt.budgeting.protocol import Values
from bridgeopt.common.arrays import Floats
from bridgeopt.common.errors import require
from bridgeopt.common.parallel import run_tasks

_ITEMS_PER_BLOCK = 70_000
_MOST_UNSETTLED = 200_000  # projects
_ITEMS_WORTH_THREADS = 12_000
_MOST_REMOTE_TASKS = 4  # each must solve the rule's values again
_LAST_YEARS = 15
_ROUNDING = 1e-6  # of the bound: float32 values can show a perfect rule as just under it


@dataclass(frozen=True, eq=False)
class Runs:
    """Simulated futures. The first axis is the run.

    Attributes
    ----------
    spending, spending_by_action
        By fund and year, with commitments. The second is the mean over the runs, by action.
    measures
        The network's measures before each year's work.
    cost
        The costs of the simulated years, added up.
    objective, regret
        Under a judge: the cost of all years, and what each judged year's decisions lose.
    work
        What was done in the logged years, with items counted over all runs.
    firm, candidates
        The list that is named today, and the assets that competed for each of its years.
    records
        What the futures of each block of runs recorded.
    """

    spending: Floats
    measures: Floats  # (runs, years + 1, measures)
    cost: Floats
    objective: Floats
    spending_by_action: Floats  # (actions, funds, years), the mean
    work: Work
    firm: Work
    candidates: tuple[int, ...]
    records: list[Any]
    regret: Floats = field(default_factory=lambda: np.empty((0, 0)))  # (runs, judged years)


class _Lengths(NamedTuple):
    years: int
    logged_years: int
    logged_runs: int


def standard_error(by_run: Floats) -> float:
    return float(by_run.std(ddof=1) / np.sqrt(len(by_run))) if len(by_run) > 1 else np.nan


def whole_regret(regret: Floats, discount: Floats) -> Floats:
    """By run. In the years after those given, it is taken to go on as in the last of them."""
    years = regret.shape[1]
    last = slice(max(years - _LAST_YEARS, 0), years)
    rate = regret[:, last].sum(axis=1) / discount[last].sum()
    return regret.sum(axis=1) + rate * discount[years:-1].sum()


def simulate(
    problem: Problem,
    rule: Rule | None,
    runs: int,
    *,
    years: int | None = None,
    judge: Rule | None = None,
    logged_years: int = 0,
    logged_runs: int | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
) -> Runs:
    """Simulate some futures under a rule.

    Parameters
    ----------
    problem : Problem
    rule : Rule or None
        With None, only commitments are carried out.
    runs : int
        The number of futures.
    years : int, optional
        How many years to simulate: by default the horizon.
    judge : Rule, optional
        A priced rule without goals, on the model that the futures follow. Any rule's expected cost
        is the judge's bound plus its expected regret: what its decisions lose at the prices, and
        the worth of the money that it leaves. That identity has far less noise than adding up
        costs, but it takes the bound on trust. After the simulated years, regret is taken to
        go on as in the last fifteen.
    logged_years, logged_runs : int, optional
        The work of so many years is kept, in so many runs or else in all.
    jobs : int, optional
        Threads: by default one for each core. The result does not depend on it.
    executor : Executor, optional
        Where else to simulate the futures.
    """
    require(judge is None or judge.relaxed is not None, "a judge needs prices")
    count = len(problem.spans)
    size = int(np.clip(_ITEMS_PER_BLOCK // count, 1, -(-runs // 2)))
    if count * runs < _ITEMS_WORTH_THREADS:
        size = runs
    blocks = [range(first, min(first + size, runs)) for first in range(0, runs, size)]
    share = 1 if executor is None else -(-len(blocks) // _MOST_REMOTE_TASKS)
    tasks = [blocks[first : first + share] for first in range(0, len(blocks), share)]
    chooser = None if rule is None else Chooser(problem, rule)
    lengths = _Lengths(years or problem.horizon, logged_years, logged_runs or runs)
    live = partial(_live, problem, chooser, judge, lengths)
    done = [one for part in run_tasks(live, tasks, jobs=jobs, executor=executor) for one in part]
    regret, objective = np.concatenate([one.regret for one in done]), np.full(runs, np.nan)
    if judge is not None and judge.relaxed is not None:
        total, bound = whole_regret(regret, problem.discount), judge.relaxed.bound
        objective = bound + np.where((total < 0) & (total > -_ROUNDING * abs(bound)), 0, total)
    return replace(
        done[0],
        spending=np.concatenate([one.spending for one in done]),
        measures=np.concatenate([one.measures for one in done]),
        cost=np.concatenate([one.cost for one in done]),
        objective=objective,
        regret=regret,
        spending_by_action=np.sum([one.spending_by_action for one in done], axis=0) / runs,
        work=Work.join([one.work for one in done]),
        records=[record for one in done for record in one.records],
    )


def _live(
    problem: Problem,
    chooser: Chooser | None,
    judge: Rule | None,
    lengths: _Lengths,
    blocks: list[range],
) -> list[Runs]:
    results = []
    for runs in blocks:
        block = _Block(problem, runs, lengths, judge)
        for year in range(lengths.years):
            block.review(year)
            if chooser is not None:
                block.decide(year, chooser)
            if judge is not None:
                block.judge(year, judge.values)
            block.live(year)
        results.append(block.result())
    return results


class _Block:
    """Some runs side by side. `pending` is what the rule has named, and `promised` is committed.

    `may_lapse` is by row of `promised`.
    """

    def __init__(
        self, problem: Problem, runs: range, lengths: _Lengths, judge: Rule | None
    ) -> None:
        self.problem, self.runs, self.count = problem, runs, len(problem.spans)
        self.lengths = lengths
        self.prices = judge.relaxed.prices if judge and judge.relaxed else None
        self.futures = problem.assets.futures(runs)
        self.money = np.tile(problem.free_budget, (len(runs), 1, 1))
        committed = problem.committed
        promised = Work.join(
            [replace(committed, item=committed.item + n * self.count) for n in range(len(runs))]
        )
        self.may_lapse = np.resize(problem.may_lapse, len(promised))[promised.year >= 0] > 0
        self.done, self.promised = [promised[promised.year < 0]], promised[promised.year >= 0]
        self.is_busy = np.zeros(len(runs) * self.count, np.uint8)
        self.is_busy[self.promised.item] = True
        self.purse = Purse(self.futures, self.is_busy, self.money)
        self.pending = self.firm = Work()
        self.candidates = 0
        self.measures = [self.futures.measures()]
        self.other_cost = np.zeros(len(runs))
        self.changes = np.zeros((len(runs), problem.years))
        self.orders: list[Work] = []
        self.logged: list[Work] = []
        self.by_action = np.zeros((problem.spans.shape[1], *problem.budget.shape))
        problem.owed.pay_into(self.by_action, problem.owed.action)
        self.spending = np.zeros(self.money.shape) + self.by_action.sum(axis=0)
        self.by_action *= len(runs)

    def _order_year(self, work: Work) -> np.ndarray:
        return np.maximum(work.year - self.problem.leads[work.action], 0)

    def review(self, year: int) -> None:
        """Give back the money of what can no longer be done."""
        pending, promised = self.pending, self.promised
        is_ordered, stands = self._order_year(pending) < year, np.ones(len(pending), bool)
        if (rows := np.flatnonzero(~is_ordered)).size:
            stands[rows] = self.futures.suits(pending.item[rows], pending.action[rows])
        if (rows := np.flatnonzero(is_ordered & (pending.year == year))).size:
            stands[rows] = self.futures.holds(pending.item[rows], pending.action[rows])
        self.pending = self._standing(pending, stands)
        if (rows := np.flatnonzero((promised.year == year) & self.may_lapse)).size:
            stands = np.ones(len(promised), bool)
            stands[rows] = self.futures.holds(promised.item[rows], promised.action[rows])
            self.promised, self.may_lapse = self._standing(promised, stands), self.may_lapse[stands]

    def _standing(self, work: Work, stands: np.ndarray) -> Work:
        if stands.all():
            return work
        dropped = work[~stands]
        dropped.pay_into(self.money, dropped.item // self.count)
        self.is_busy[dropped.item] = False
        return work[stands]

    def decide(self, year: int, chooser: Chooser) -> None:
        work, candidates = chooser.choose(year, self.purse)
        self.pending = Work.join([self.pending, work]) if len(self.pending) else work
        if year == 0:
            self.firm, self.candidates = work[work.item < self.count], candidates // len(self.runs)

    def judge(self, year: int, values: Values) -> None:
        """An asset that waits for its order or its commitment has no choice, and so no regret."""
        order_year = self._order_year(self.pending)
        self.orders.append(orders := self.pending[order_year == year])
        work = year, self.futures, orders.item, orders.action
        has_leads = self.problem.leads.any()  # a model with none need not take `waits`
        change = values.change(*work, orders.year - year) if has_leads else values.change(*work)
        change = change.reshape(-1)
        change[self.pending.item[order_year < year]] = change[self.promised.item] = 0
        self.changes[:, year] = change.reshape(-1, self.count).sum(axis=1, dtype=np.float64)

    def live(self, year: int) -> None:
        is_due = self.pending.year == year
        due, self.pending = self.pending[is_due], self.pending[~is_due]
        if (is_due := self.promised.year == year).any():
            due, self.promised = Work.join([due, self.promised[is_due]]), self.promised[~is_due]
            self.may_lapse = self.may_lapse[~is_due]
        self.done.append(due)
        self.is_busy[due.item] = False
        self.is_busy[self.promised.item] = True
        self.other_cost += self.futures.live(year, due.item, due.action)
        self.measures.append(self.futures.measures())
        if self.problem.carried_share and year + 1 < self.problem.years:
            self.money[..., year + 1] += self.problem.carried_share * self.money[..., year]
        if sum(map(len, self.done)) > _MOST_UNSETTLED:
            self._settle()

    def _settle(self) -> None:
        """Enter the work and the orders so far in the ledgers, and keep only what is logged."""
        work, orders = Work.join(self.done), Work.join(self.orders)
        self.done, self.orders = [], []
        work.pay_into(self.spending, work.item // self.count)
        work.pay_into(self.by_action, work.action)
        work = replace(work, item=work.item + self.runs.start * self.count)
        is_logged = (work.year >= 0) & (work.year < self.lengths.logged_years)
        self.logged.append(work[is_logged & (work.item < self.lengths.logged_runs * self.count)])
        if self.prices:
            discount, spans = self.problem.discount, range(1, orders.span.max(initial=1) + 1)
            prices = np.array([project_prices(discount, self.prices.money, n) for n in spans])
            paid = orders.cost * prices[orders.span - 1, orders.fund, orders.year]
            np.add.at(self.changes, (orders.item // self.count, self._order_year(orders)), paid)

    def result(self) -> Runs:
        problem, years = self.problem, self.lengths.years
        self.done.append(self.promised)
        self._settle()
        return Runs(
            spending=self.spending[..., :years],
            measures=np.stack(self.measures, axis=1),
            cost=self.other_cost + self.spending.sum(axis=1) @ problem.discount[:-1],
            objective=np.empty(0),
            spending_by_action=self.by_action[..., :years],
            work=Work.join(self.logged),
            firm=self.firm,
            candidates=(self.candidates,) * max(problem.firm_years, problem.leads.max() + 1),
            records=[self.futures.record()],
            regret=self._regret()[:, :years],
        )

    def _regret(self) -> Floats:
        """Money that a year has left loses its price, less what it is worth in the next."""
        if not self.prices:
            return self.changes[:, :0]
        problem = self.problem
        worth = np.pad(self.prices.money * problem.discount[:-1], ((0, 0), (0, 1)))
        lost = worth[:, :-1] - problem.carried_share * worth[:, 1:]
        return self.changes + (self.money * lost).sum(axis=1)
