"""A network's plan under a cap on each year's spending."""

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial

from bridgeopt._parallel import Progress, no_progress, run_in_turn
from bridgeopt.budgeting import Relaxed, best_prices
from bridgeopt.budgeting.commitments import check_covered
from bridgeopt.model.budget import YearlyBudget
from bridgeopt.model.commitment import Commitment
from bridgeopt.model.config import Config
from bridgeopt.model.history import History
from bridgeopt.model.inventory import Inventory
from bridgeopt.model.work_done import WorkDone
from bridgeopt.network.programme.assembly import assemble, budget_curve
from bridgeopt.network.programme.notes import bound_holds_for
from bridgeopt.network.programme.preparation import Setup, Workers, prepare
from bridgeopt.network.programme.problem import pose
from bridgeopt.network.programme.scenario import other_scenario, simulate_rules
from bridgeopt.network.programme.whatif import (
    OUTCOME_FACTORS,
    cost_of_missing_history,
    other_outcome,
    sustaining,
)
from bridgeopt.network.programme.work_plan import work_plan
from bridgeopt.network.results import Plan, Programme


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

    `budget` is one amount, a sequence from year 0, or amounts by year; the last holds from then on.
    The penalty falls on deck area below `threshold`: by default poor decks for ratings, and β = 4
    for measured β. Budgets in `compare` are solved too, as further scenarios. `outcomes` adds the
    condition reached by half to twice the budget, for the report.

    `history` gives earlier ratings and `work_done` past projects. The forecast is of an agency that
    runs this again each year with its work done, and with its history only if it gives one now.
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
    relaxed: Relaxed | None = None,
    target: float | None = None,
) -> Plan:
    """The first budget is planned, at the prices of `relaxed` where those are known already."""
    network, jobs, progress = setup.network, workers.jobs, workers.progress
    own, *others = map(network.amounts, budgets)
    problem = pose(network, own, jobs)
    for posed in (problem, *(pose(network, other, jobs) for other in others)):
        check_covered(posed, [""], network.start_year)

    relaxed = relaxed or best_prices(problem, progress=progress)
    simulated = simulate_rules(problem, relaxed, jobs, progress)
    work = work_plan(setup.portfolio, problem, simulated.rule, jobs)

    each = partial(run_in_turn, executor=workers.executor, progress=progress)
    compared = each(partial(other_scenario, network, jobs), others, stage="Comparing")
    scenarios = (simulated.scenario, *compared)
    scaled = [own * factor for factor in OUTCOME_FACTORS if with_outcomes and own.any()]
    points = each(
        partial(other_outcome, network, relaxed.prices, jobs), scaled, stage="Other budgets"
    )
    progress("Looking further", 0, 1)
    missing, error = None, None
    if setup.informed is not None and own.any():
        missing, error = cost_of_missing_history(problem, simulated, setup.informed, jobs)
    program = Programme(
        scenarios=scenarios,
        outcomes=budget_curve(network, scenarios, [point for point in points if point]),
        penalty=network.options.penalty,
        outlook_years=network.outlook_years,
        runs=network.runs,
        bound_holds_for=bound_holds_for(setup),
        poor_share_target=target,
        tail_years=network.tail_years,
        sustaining=sustaining(problem, simulated, jobs),
        cost_of_missing_history=missing,
        missing_history_standard_error=error,
    )
    progress("Looking further", 1, 1)
    return assemble(setup, problem, budgets[0], simulated, work, program)
