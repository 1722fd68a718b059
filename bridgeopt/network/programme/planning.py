"""A network's plan under a cap on each year's spending."""

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial

from bridgeopt._parallel import Progress, no_progress, run_in_turn
from bridgeopt.model.budget import (
    YearlyBudget,
)
from bridgeopt.model.commitment import Commitment
from bridgeopt.model.config import Config
from bridgeopt.model.distributions import Floats
from bridgeopt.model.inventory import Inventory
from bridgeopt.network.programme.assembly import assemble
from bridgeopt.network.programme.preparation import Setup, set_up
from bridgeopt.network.programme.prices import ROUGH_ROUNDS
from bridgeopt.network.programme.problem import Network, Problem
from bridgeopt.network.programme.scenario import forecast_budget, outcome, solve_scenario
from bridgeopt.network.results import BudgetOutcome, Plan, Scenario

_OUTCOME_FACTORS = (0.5, 0.75, 1.5, 2.0)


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
) -> Plan:
    """Spend each year's budget for the least cost plus penalty, with a bound on the best possible.

    `budget` is one amount, a sequence from year 0, or amounts by year; the last holds to the
    horizon. The penalty falls on deck area below `threshold`: by default poor decks for ratings,
    and β = 4 for measured β. Budgets in `compare` are solved too, as further scenarios.
    `outcomes` adds the condition reached by half to twice the budget, for the report.
    """
    setup = set_up(
        inventory,
        config or Config(),
        budget,
        threshold,
        commitments,
        seed,
        jobs,
        executor,
        progress,
    )
    return plan_budgets(setup, [budget, *compare], outcomes)


def _other_scenario(network: Network, jobs: int | None, budget: Floats) -> Scenario:
    return solve_scenario(network, budget, jobs)[0]


def _outcome(network: Network, jobs: int | None, budget: Floats) -> BudgetOutcome:
    return outcome(network, budget, forecast_budget(network, budget, jobs, ROUGH_ROUNDS))


def plan_budgets(
    setup: Setup, budgets: Sequence[YearlyBudget], with_outcomes: bool, target: float | None = None
) -> Plan:
    network, jobs, progress = setup.network, setup.jobs, setup.progress
    own, *others = map(setup.amounts, budgets)
    for amounts in (own, *others):
        Problem(network, amounts).check_commitments()
    scenario, detail = solve_scenario(network, own, jobs, progress, in_detail=True)
    assert detail is not None
    task = partial(_other_scenario, network, jobs)
    scenarios = [scenario, *run_in_turn(task, others, setup.executor, progress, "Comparing")]
    scaled = [own * factor for factor in _OUTCOME_FACTORS if with_outcomes and own.any()]
    affordable = [amounts for amounts in scaled if Problem(network, amounts).covers_commitments]
    points = run_in_turn(
        partial(_outcome, network, jobs), affordable, setup.executor, progress, "Other budgets"
    )
    return assemble(setup, budgets[0], scenarios, detail, points, target)
