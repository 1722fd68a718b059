"""A network's plan under one reliability threshold, given or found from a budget (chapter 5)."""

from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial

import numpy as np

from bridgeopt.common.arrays import Integers
from bridgeopt.common.errors import check_seed, require
from bridgeopt.common.money import format_money, parse_money
from bridgeopt.common.parallel import Progress, no_progress
from bridgeopt.decks.frontier import Frontier
from bridgeopt.decks.network.batches import solve_frontier
from bridgeopt.decks.network.delivery import Delivery, deliver
from bridgeopt.decks.network.notes import (
    history_needed,
    plan_assumptions,
    plan_warnings,
    prediction_warnings,
)
from bridgeopt.decks.network.portfolio import arrange
from bridgeopt.decks.network.records import MatchedRecords
from bridgeopt.decks.network.work import in_order, likely_rows, work_rows, work_to_date
from bridgeopt.decks.plan import Plan
from bridgeopt.decks.policies import PlanPolicies
from bridgeopt.decks.results import DeckResults, Reason
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.decks import Inventory
from bridgeopt.model.inventory.history import History
from bridgeopt.model.projects.work_done import WorkDone

DEFAULT_THRESHOLD = 4.0
_STANDARD_ERRORS = 2
_CLOSE_ENOUGH = 0.005  # of the budget
_REFINEMENTS = 4


def plan_network(
    inventory: Inventory,
    config: Config | None = None,
    *,
    threshold: float | None = None,
    budget: float | str | None = None,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress = no_progress,
    history: History | None = None,
    work_done: WorkDone | None = None,
) -> Plan:
    """Keep every deck at or above a threshold for the least expected cost.

    Parameters
    ----------
    inventory
        The decks, from `read_inventory` or `example_inventory`.
    config
        Costs, deterioration and the other settings.
    threshold
        The lowest β that is allowed; 4 by default.
    budget
        In place of a threshold, the present value of all agency and user costs over the horizon. It
        gets the highest threshold on the frontier that it holds for every deck, and what is left
        lifts as many decks as it can by one step. It holds both the predicted cost and the
        simulated one, with two standard errors to spare.
    seed
        Fixes the random numbers.
    jobs
        Threads: by default one for each core. The result does not depend on it.
    executor
        Where else to do the work, such as a `dask_executor`.
    progress
        Called with a stage's name, the steps done and the steps in all.
    history, work_done
        Earlier ratings and past projects, which set the decks' states.
    """
    require(threshold is None or budget is None, "give a threshold or a budget, not both")
    check_seed(seed)
    money = None if budget is None else parse_money(budget)
    if money is None and threshold is None:
        threshold = DEFAULT_THRESHOLD
    config = config or Config()
    records = MatchedRecords.of(inventory, history, work_done, config.plan.start_year)
    portfolio = arrange(inventory, config, records)
    frontier = solve_frontier(portfolio, threshold, jobs=jobs, executor=executor, progress=progress)
    warnings = plan_warnings(portfolio, frontier)
    deliver_at = partial(
        deliver,
        portfolio,
        frontier.thresholds,
        seed=seed,
        jobs=jobs,
        executor=executor,
        progress=progress,
    )
    if money is None:
        levels = np.full(len(portfolio.beta), frontier.thresholds.tolist().index(threshold))
        delivery = deliver_at(levels)
    else:
        levels, delivery = fit_to_budget(frontier, money, deliver_at)
        spare = money - max(frontier.costs[-1], cost_to_hold(delivery))
        if spare > 0 and levels.min() == len(frontier.thresholds) - 1:
            warnings.append(
                f"The budget is {format_money(spare)} more than the highest threshold on the "
                f"frontier, {frontier.thresholds[-1]:g}, needs."
            )

    thresholds = frontier.thresholds[levels]
    expected_cost = frontier.deck_costs[np.arange(len(levels)), levels]
    due = np.flatnonzero(delivery.action)
    reason = np.select(
        [portfolio.is_below(thresholds), delivery.is_at_risk],
        [Reason.BELOW_THRESHOLD, Reason.AT_RISK],
        Reason.CHEAPER_NOW,
    )
    now = work_rows(
        due,
        delivery.action[due],
        reason[due],
        delivery.action_cost[due],
        cost_of_waiting=(delivery.cost_if_waiting - expected_cost)[due],
    )
    simulated = delivery.simulated_cost.sum()
    warnings += prediction_warnings(expected_cost.sum(), simulated, delivery.standard_error)
    work = in_order([now, likely_rows(delivery.first_uses)], portfolio.beta)
    return Plan(
        inventory=portfolio.inventory,
        config=portfolio.config,
        action_names=portfolio.deck.action_names,
        start_year=portfolio.config.plan.start_year,
        threshold=float(thresholds.min()),
        frontier=frontier,
        decks=DeckResults(
            threshold=thresholds,
            is_backlog=portfolio.is_below(thresholds.min()),
            action=delivery.action,
            expected_cost=expected_cost,
            simulated_cost=delivery.simulated_cost,
            breach_probability=delivery.breach_probability,
        ),
        simulated_standard_error=delivery.standard_error,
        yearly_cost=delivery.yearly_cost,
        outlook=delivery.outlook,
        work=work,
        policies=PlanPolicies.of(portfolio, thresholds),
        warnings=tuple(warnings),
        assumptions=(*plan_assumptions(portfolio), *history_needed(portfolio)),
        budget=money,
        work_done=work_to_date(portfolio, work),
    )


def cost_to_hold(delivery: Delivery) -> float:
    """The simulated mean, with room for its own error."""
    return float(delivery.simulated_cost.sum() + _STANDARD_ERRORS * delivery.standard_error)


def fit_to_budget(
    frontier: Frontier, budget: float, deliver: Callable[[Integers], Delivery]
) -> tuple[Integers, Delivery]:
    """Each deck's level on the frontier, and what those levels deliver.

    The frontier is the Markov model's. Where the simulation costs more, a smaller allowance is
    spent on the frontier: the largest that fits, as regula falsi finds it.
    """
    least, aim = float(frontier.costs[0]), budget * (1 - _CLOSE_ENOUGH / 2)

    def spend(allowance: float) -> tuple[Integers, Delivery]:
        if allowance <= least:
            levels = np.zeros(len(frontier.deck_costs), np.int64)
        else:
            levels = frontier.levels_within(allowance)
        return levels, deliver(levels)

    best = spend(budget)
    high, high_cost = min(budget, float(frontier.costs[-1])), cost_to_hold(best[1])
    if max(least, high_cost) <= budget:
        return best
    best = spend(least)
    low, low_cost = least, cost_to_hold(best[1])
    if max(least, low_cost) > budget:
        raise frontier.refusal(budget, max(least, low_cost))
    for _ in range(_REFINEMENTS):
        if low_cost >= budget * (1 - _CLOSE_ENOUGH):
            break
        allowance = low + (high - low) * (aim - low_cost) / (high_cost - low_cost)
        tried = spend(allowance)
        cost = cost_to_hold(tried[1])
        if cost <= budget:
            best, low, low_cost = tried, allowance, cost
        else:
            high, high_cost = allowance, cost
    return best
