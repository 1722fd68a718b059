"""What one budget buys: the plan and the baselines, simulated on both models."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bridgeopt.budgeting import (
    Driver,
    Goal,
    PricedPlan,
    Prices,
    Problem,
    Rule,
    Runs,
    judge_plan,
    simulate,
    sustaining_budget,
)
from bridgeopt.budgeting.driver import plain_forecast, roughly
from bridgeopt.budgeting.futures import standard_error
from bridgeopt.budgeting.goals import MeasureForecast
from bridgeopt.budgeting.judging import FEWEST_RUNS
from bridgeopt.budgeting.prices import bound_at
from bridgeopt.budgeting.search import rounded
from bridgeopt.common.arrays import Floats
from bridgeopt.common.errors import require
from bridgeopt.common.parallel import Progress, no_progress, run_tasks, threads_per_task
from bridgeopt.decks.results import (
    BAND,
    BudgetOutcome,
    DeckOutlook,
    DeckRuleResult,
    DeckScenario,
    SustainingBudget,
)
from bridgeopt.decks.yearly.network import DeckNetwork
from bridgeopt.decks.yearly.pools import BELOW, GOOD, POOR, RATING
from bridgeopt.decks.yearly.problem import decks_of, on_continuous, pose
from bridgeopt.decks.yearly.values import DeckValues

_MOST_DECK_RUNS = 4_000_000
OUTCOME_FACTORS = (0.5, 0.75, 1.5, 2.0)


@dataclass(frozen=True, eq=False)
class Simulated:
    """A scenario, with the plan's own rule and runs."""

    scenario: DeckScenario
    rule: Rule
    prices: Prices
    markov: Runs
    continuous: Runs


def deck_driver(network: DeckNetwork, jobs: int | None, goals: tuple[Goal, ...] = ()) -> Driver:
    """Its forecasts are on the continuous model."""
    require(
        network.runs * len(network) <= _MOST_DECK_RUNS,
        f"program.runs: {network.runs:,} futures of {len(network):,} decks would not fit in "
        f"memory; the limit is {_MOST_DECK_RUNS // len(network):,}",
    )
    years, runs = network.outlook_years, network.runs
    posed, ample = partial(pose, network, jobs), network.ample_budget
    return Driver(posed, network.amounts, ample, years, runs, goals, _forecast, jobs)


def _forecast(
    problem: Problem,
    rule: Rule | None,
    runs: int,
    years: int,
    jobs: int | None,
    executor: Executor | None,
) -> MeasureForecast:
    return plain_forecast(on_continuous(problem), rule, runs, years, jobs, None)


def simulate_rules(
    plan: PricedPlan, jobs: int | None, progress: Progress = no_progress
) -> Simulated:
    """Each rule is judged on the Markov model, and then simulated on the continuous one."""
    problem, priced, network = plan.problem, plan.attempt.rule, decks_of(plan.problem).network
    fewest, years = min(network.runs, FEWEST_RUNS), network.horizon
    judged = judge_plan(
        plan, max(network.runs // 3, fewest), logged_years=years, jobs=jobs, progress=progress
    )
    rules = {**judged.rules, "do_nothing": None}

    def live(name: str) -> Runs:
        runs = network.runs if name == "plan" else max(network.runs // 6, fewest)
        threads = threads_per_task(list(rules), jobs)
        return simulate(on_continuous(problem), rules[name], runs, logged_years=years, jobs=threads)

    lived = dict(
        zip(
            rules,
            run_tasks(live, list(rules), jobs=jobs, progress=progress, stage="Simulating"),
            strict=True,
        )
    )
    results = {
        name: _rule_result(
            problem, markov.objective, _added_up(problem, lived[name], priced), lived[name], markov
        )
        for name, markov in judged.runs.items()
    }
    idle = Rule(problem.assets.values(None))
    assert isinstance(idle.values, DeckValues)
    exact = np.full(2, bound_at(problem, problem.no_prices(), idle.values.total))
    untouched = lived["do_nothing"]
    results["do_nothing"] = _rule_result(
        problem, exact, _added_up(problem, untouched, idle), untouched
    )
    prices = plan.attempt.relaxed.prices
    budget, shadow = (by[0, :years] for by in (problem.budget, prices.money))
    scenario = DeckScenario(budget, shadow, plan.plain.bound, results.pop("plan"), results)
    return Simulated(scenario, priced, prices, markov=judged.runs["plan"], continuous=lived["plan"])


def priced_plan(driver: Driver, budget: Floats, progress: Progress = no_progress) -> PricedPlan:
    """With a slight forecast, since `simulate_rules` makes the full one."""
    return replace(driver, runs=2, outlook_years=1).plan(
        driver.pose(budget, None), progress=progress
    )


def other_scenario(driver: Driver, budget: Floats) -> DeckScenario:
    return simulate_rules(priced_plan(driver, budget), driver.jobs).scenario


def _added_up(problem: Problem, runs: Runs, closing: Rule) -> Floats:
    """By run: every cost as it fell, and the years after the horizon as `closing` values them."""
    years, values = problem.horizon, closing.values
    if years == problem.years:
        return runs.cost
    assert isinstance(values, DeckValues)
    prices = (closing.relaxed.prices if closing.relaxed else problem.no_prices()).money[0, years:]
    later = np.concatenate([values.at_the_end(years, record) for record in runs.records])
    worth = (problem.discount[years:-1] * prices) @ problem.budget[0, years:]
    return runs.cost + later + _owed(problem, runs) @ (problem.discount[years:-1] * prices) - worth


def costs_paid(problem: Problem, runs: Runs) -> Floats:
    """By run: the horizon's agency and user costs, with the terminal value."""
    penalty = np.concatenate([record.penalty for record in runs.records])
    return runs.cost - penalty - _owed(problem, runs) @ problem.discount[problem.horizon : -1]


def _owed(problem: Problem, runs: Runs) -> Floats:
    """(runs, tail years): the instalments that the horizon's projects leave for later."""
    ledger, past = np.zeros((len(runs.cost), *problem.budget.shape)), problem.committed
    late = runs.work[runs.work.year + runs.work.span > problem.horizon]
    late.pay_into(ledger, late.item // len(problem.spans))
    ledger += replace(problem, committed=past[past.year < 0]).committed_payments
    return ledger[:, 0, problem.horizon :]


def outcome(problem: Problem, runs: Runs) -> BudgetOutcome:
    years = slice(decks_of(problem).network.outlook_years)
    means = runs.measures[:, years].mean(axis=(0, 1))
    return BudgetOutcome(*map(float, (problem.budget[0, years].mean(), means[RATING], means[POOR])))


def _rule_result(
    problem: Problem, objectives: Floats, totals: Floats, continuous: Runs, *others: Runs
) -> DeckRuleResult:
    def banded(by_year: Floats) -> Floats:
        return np.vstack([by_year.mean(axis=0), np.quantile(by_year, BAND, axis=0)])

    network, work = decks_of(problem).network, continuous.work
    good, poor, below = (continuous.measures[:, :-1, measure] for measure in (GOOD, POOR, BELOW))
    shares = np.clip([good, 1 - good - poor, poor, below], 0, 1)
    good, fair, poor, below = map(banded, shares)
    treated = np.zeros((network.horizon, problem.spans.shape[1]))
    np.add.at(treated, (work.year, work.action), network.area_m2[work.item % len(network)])
    budget, condition = problem.budget[:, : network.horizon], outcome(problem, continuous)
    excess = max((runs.spending - budget).max() for runs in (continuous, *others))
    return DeckRuleResult(
        objective=float(objectives.mean()),
        objective_standard_error=standard_error(objectives),
        continuous_objective=float(totals.mean()),
        continuous_standard_error=standard_error(totals),
        simulated_cost=float(costs_paid(problem, continuous).mean()),
        average_rating=condition.average_rating,
        poor_share=condition.poor_share,
        largest_overspend=max(round(float(excess), 2), 0.0),
        outlook=DeckOutlook(
            banded(continuous.spending[:, 0]), good, fair, poor, below, treated / len(totals)
        ),
    )


@dataclass(frozen=True, eq=False)
class WhatIf:
    """What each question starts from. It is small, so that it can be sent to a cluster."""

    network: DeckNetwork
    budget: Floats
    prices: Prices
    poor: float  # the plan's mean share at the outlook's end
    costs: Floats  # by run: the plan's costs and penalty
    jobs: int | None

    @property
    def _quick_runs(self) -> int:
        return max(self.network.runs // 3, 4)

    def outcome(self, factor: float) -> BudgetOutcome | None:
        """Of this multiple of the budget; None where that does not cover the commitments."""
        driver = deck_driver(self.network, self.jobs)
        problem = roughly(driver.pose(factor * self.budget, driver.outlook_years))
        if problem.is_overcommitted.any():
            return None
        return outcome(
            problem, driver.sketch(problem, self.prices, (), self._quick_runs).forecast.runs
        )

    def sustaining(self) -> SustainingBudget | None:
        if not self.network.tail_years:
            return None
        driver = deck_driver(self.network, self.jobs)
        late = sustaining_budget(driver, self.budget, self.prices, self.poor, POOR)
        if late is None:
            return None
        amount = late.factor and rounded(
            late.factor * self.budget[0, : self.network.horizon].mean()
        )
        return SustainingBudget(late.outlook_share, late.late_share, late.year, amount)

    def saving_with(self, informed: DeckNetwork | None) -> tuple[float, float] | tuple[None, None]:
        """What a history would save later runs within the horizon, and its standard error.

        Both planners start from what is known today, and meet the same decks.
        """
        if informed is None or not self.budget.any():
            return None, None
        driver, count = deck_driver(informed, self.jobs), min(self._quick_runs, len(self.costs))
        sketch = driver.sketch(
            roughly(driver.pose(self.budget, None)), self.prices, (), count, informed.horizon
        )
        saved = self.costs[:count] - sketch.forecast.runs.cost
        return float(saved.mean()), standard_error(saved)
