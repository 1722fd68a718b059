"""A solved program, put back in the inventory's order as a `Plan`."""

from collections.abc import Sequence

import numpy as np

from bridgeopt.budgeting import Problem, Runs
from bridgeopt.budgeting.futures import standard_error
from bridgeopt.budgeting.problem import Work
from bridgeopt.common.arrays import Floats
from bridgeopt.decks.network.notes import plan_assumptions, plan_warnings
from bridgeopt.decks.network.work import work_to_date
from bridgeopt.decks.plan import Plan
from bridgeopt.decks.policies import PlanPolicies
from bridgeopt.decks.results import BudgetOutcome, DeckResults, DeckScenario, Programme, WorkPlan
from bridgeopt.decks.yearly.network import DeckNetwork
from bridgeopt.decks.yearly.notes import assumptions, budget_warnings, outlook_warnings
from bridgeopt.decks.yearly.preparation import Setup
from bridgeopt.decks.yearly.scenario import Simulated, costs_paid
from bridgeopt.model.budget import YearlyBudget


def assemble(
    setup: Setup,
    problem: Problem,
    budget: YearlyBudget,
    simulated: Simulated,
    work: WorkPlan,
    program: Programme,
) -> Plan:
    portfolio, network, back = setup.portfolio, setup.network, np.argsort(setup.network.order)
    markov, continuous = simulated.markov, simulated.continuous
    thresholds, action = np.full(len(back), network.threshold), np.zeros(len(back), np.int64)
    action[work.deck[work.is_this_year]] = work.action[work.is_this_year]
    crossed = np.sum([record.crossed for record in continuous.records], axis=0) / network.runs
    user_cost = np.concatenate([record.user_cost for record in markov.records])
    return Plan(
        inventory=portfolio.inventory,
        config=portfolio.config,
        action_names=portfolio.deck.action_names,
        start_year=network.start_year,
        threshold=network.threshold,
        frontier=setup.frontier,
        decks=DeckResults(
            threshold=thresholds,
            is_backlog=portfolio.is_below(thresholds),
            action=action,
            expected_cost=_deck_costs(problem, markov)[back],
            simulated_cost=_deck_costs(problem, continuous)[back],
            breach_probability=crossed[back],
        ),
        simulated_standard_error=standard_error(costs_paid(problem, continuous)),
        yearly_cost=(markov.spending[:, 0] + user_cost[:, : network.horizon]).mean(axis=0),
        outlook=simulated.scenario.plan.outlook,
        work=work,
        policies=PlanPolicies.of(
            portfolio,
            thresholds,
            shadow_prices=simulated.prices.money[0],
            penalty=network.options.penalty * network.importance[back],
            payment_years=problem.spans[back].astype(np.int32),
        ),
        warnings=(
            *outlook_warnings(network, program),
            *plan_warnings(portfolio, setup.frontier),
            *setup.warnings,
            *budget_warnings(problem, budget),
        ),
        assumptions=(*plan_assumptions(portfolio), *assumptions(setup)),
        programme=program,
        work_done=work_to_date(portfolio, work),
    )


def _deck_costs(problem: Problem, runs: Runs) -> Floats:
    """Each deck's mean part of `costs_paid`."""
    count, before = len(problem.spans), np.r_[0, problem.discount[: problem.horizon].cumsum()]

    def paid(work: Work) -> Floats:
        first, end = np.clip([work.year, work.year + work.span], 0, problem.horizon)
        worth = work.cost / work.span * (before[end] - before[first])
        return np.bincount(work.item % count, worth, count).astype(float)

    total = paid(runs.work) + np.sum([record.deck_cost for record in runs.records], axis=0)
    return total / len(runs.cost) + paid(problem.committed[problem.committed.year < 0])


def budget_curve(
    network: DeckNetwork, scenarios: Sequence[DeckScenario], outcomes: list[BudgetOutcome]
) -> tuple[BudgetOutcome, ...]:
    rules = [(float(one.budget[: network.outlook_years].mean()), one.plan) for one in scenarios]
    if not len(network.committed):
        rules.append((0.0, scenarios[0].baselines["do_nothing"]))
    points = {point.yearly_budget: point for point in outcomes} | {
        money: BudgetOutcome(money, rule.average_rating, rule.poor_share) for money, rule in rules
    }
    return tuple(points[money] for money in sorted(points))
