"""A network's plan under a cap on each year's spending."""

import operator
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

from bridgeopt.budgeting import PricedPlan
from bridgeopt.budgeting.problem import check_covered
from bridgeopt.common.arrays import Floats
from bridgeopt.common.parallel import Progress, no_progress, run_in_turn, run_tasks, thread_count
from bridgeopt.decks.plan import Plan
from bridgeopt.decks.results import DeckScenario, Programme
from bridgeopt.decks.yearly.assembly import assemble, budget_curve
from bridgeopt.decks.yearly.notes import bound_holds_for
from bridgeopt.decks.yearly.pools import POOR
from bridgeopt.decks.yearly.preparation import Setup, Workers, prepare
from bridgeopt.decks.yearly.scenario import (
    OUTCOME_FACTORS,
    Simulated,
    WhatIf,
    deck_driver,
    other_scenario,
    priced_plan,
    simulate_rules,
)
from bridgeopt.decks.yearly.work_plan import work_plan
from bridgeopt.model.budget import YearlyBudget
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.decks import Inventory
from bridgeopt.model.inventory.history import History
from bridgeopt.model.projects.commitment import Commitment
from bridgeopt.model.projects.work_done import WorkDone


def plan_yearly(
    inventory: Inventory,
    budget: YearlyBudget,
    config: Config | None = None,
    *,
    threshold: float | None = None,
    commitments: Sequence[Commitment] = (),
    compare: Sequence[YearlyBudget] = (),
    outcomes: bool = False,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress = no_progress,
    history: History | None = None,
    work_done: WorkDone | None = None,
) -> Plan:
    """Spend each year's budget for the least cost plus penalty, with a bound on the best possible.

    The forecast is of an agency that runs this again each year with its work done, and with its
    history only if it gives one now.

    Parameters
    ----------
    inventory
        The decks, from `read_inventory` or `example_inventory`.
    budget
        One amount, a sequence from year 0, or amounts by year. The last holds from then on.
    config
        Costs, deterioration and the other settings.
    threshold
        The penalty falls on deck area below it: by default on poor decks, or below 4 for measured
        β.
    commitments
        Projects that are decided already, or last year's work plan.
    compare
        Other budgets to solve, as further scenarios.
    outcomes
        Adds the condition reached by half to twice the budget, for the report.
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
    workers = Workers(jobs, executor, progress)
    setup = prepare(
        inventory,
        config or Config(),
        budget,
        workers,
        threshold=threshold,
        commitments=commitments,
        history=history,
        work_done=work_done,
        seed=seed,
    )
    return plan_budgets(setup, [budget, *compare], workers, outcomes)


def plan_budgets(
    setup: Setup,
    budgets: Sequence[YearlyBudget],
    workers: Workers,
    with_outcomes: bool,
    *,
    least: PricedPlan | None = None,
    target: float | None = None,
) -> Plan:
    """The first budget is planned, unless `least` is its plan already."""
    network, jobs, progress = setup.network, workers.jobs, workers.progress
    driver, (planned, *others) = deck_driver(network, jobs), map(network.amounts, budgets)
    for budget in (planned, *others):
        check_covered(driver.pose(budget, 1), [""], network.start_year)

    plan = least or priced_plan(driver, planned, progress)
    problem, simulated = plan.problem, simulate_rules(plan, jobs, progress)
    work = work_plan(setup.portfolio, problem, simulated.rule, jobs)

    task = partial(other_scenario, driver)
    scenarios = (
        simulated.scenario,
        *run_in_turn(task, others, workers.executor, progress, "Comparing"),
    )
    program = _look_further(setup, planned, scenarios, simulated, workers, with_outcomes)
    program = replace(program, poor_share_target=target)
    return assemble(setup, problem, budgets[0], simulated, work, program)


def _look_further(
    setup: Setup,
    budget: Floats,
    scenarios: tuple[DeckScenario, ...],
    simulated: Simulated,
    workers: Workers,
    with_outcomes: bool,
) -> Programme:
    network, runs = setup.network, simulated.continuous
    factors = OUTCOME_FACTORS if with_outcomes and budget.any() else ()
    threads = max(thread_count(workers.jobs) // (2 + len(factors)), 1)
    poor = float(runs.measures[:, network.outlook_years - 1, POOR].mean())
    what_if = WhatIf(network, budget, simulated.prices, poor, runs.cost, threads)
    questions: list[Callable[[], Any]] = [
        what_if.sustaining,
        partial(what_if.saving_with, setup.informed),
        *(partial(what_if.outcome, factor) for factor in factors),
    ]
    sustaining, (saving, error), *outcomes = run_tasks(
        operator.call, questions, stage="Other budgets", **vars(workers)
    )
    return Programme(
        scenarios=scenarios,
        outcomes=budget_curve(network, scenarios, [point for point in outcomes if point]),
        penalty=network.options.penalty,
        outlook_years=network.outlook_years,
        runs=network.runs,
        bound_holds_for=bound_holds_for(setup),
        tail_years=network.tail_years,
        sustaining=sustaining,
        cost_of_missing_history=saving,
        missing_history_standard_error=error,
    )
