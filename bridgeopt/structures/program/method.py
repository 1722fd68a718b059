"""From a question to a program. `make_program` is the method, step by step.

As in the dissertation, there are two levels. At the *facility level* each structure solves its own
Markov decision process, whose state holds its ratings and its memory of past work. Money is all
that links them. So the *system level* looks for a price on each year's money at which they keep
the budgets together. Those prices give a bound, and a rule for choosing each year's work.
"""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

from bridgeopt.budgeting import Goal, PricedPlan, Prices, Problem, least_budget, sustaining_budget
from bridgeopt.budgeting.driver import roughly
from bridgeopt.budgeting.search import rounded
from bridgeopt.common.arrays import Floats
from bridgeopt.common.parallel import Progress, no_progress, run_in_turn
from bridgeopt.structures.program.evidence import binding_prices, budget_range, judge, with_survival
from bridgeopt.structures.program.handover import hand_over
from bridgeopt.structures.program.notes import describe
from bridgeopt.structures.program.outlook import ProgramForecast
from bridgeopt.structures.program.question import has_no_money
from bridgeopt.structures.program.system import System
from bridgeopt.structures.results import ProgramResults, Question, Scenario

_MOST_FOR_OUTCOMES = 100_000
_OUTCOME_FACTORS = (0.5, 0.75, 1.5)


def make_program(
    question: Question,
    system: System,
    other_budgets: Sequence[Floats] = (),
    outcomes: bool = False,
    executor: Executor | None = None,
    progress: Progress = no_progress,
) -> ProgramResults:
    # 1. Price each year's money, choose the work by those prices, and simulate the futures.
    plan = find_plan(question, system, executor, progress)

    # 2. Judge that plan against its bound, its own added-up costs, and the agencies' rules.
    evidence, target_costs = judge(system, plan, progress)

    # 3. Read the list of projects and the outlook off the futures.
    forecast = ProgramForecast(system, plan.problem, plan.attempt)
    scenario = forecast.scenario(target_costs)
    if outcomes:
        scenario = replace(scenario, projects=with_survival(system, plan, scenario.projects))
    bound = binding_prices(plan, scenario)

    # 4. See what other budgets would buy.
    others = _other_scenarios(system, plan, other_budgets, outcomes, executor, progress)
    sustaining = _sustaining_amount(system, plan)

    # 5. Hand the projects on to next year's run, and say what the reader must be told.
    handover, warnings = hand_over(system, plan.budget, scenario.projects)
    description = describe(question, system, scenario, evidence, sustaining, warnings)

    return ProgramResults(
        **description,
        **evidence,
        **forecast.by_structure(),
        **handover,
        scenario=scenario,
        lower_bound=bound.bound,
        shadow_prices=bound.prices.money[:, : system.network.horizon],
        others=others,
        sustaining_budget=sustaining,
        budget_range=budget_range(system, plan) if outcomes and has_no_money(question) else None,
    )


def find_plan(
    question: Question, system: System, executor: Executor | None, progress: Progress
) -> PricedPlan:
    """For the question's budget, or else for the least one that meets its targets."""
    if has_no_money(question):
        return least_budget(system.driver, progress)
    return system.driver.plan(system.problem_for(question.budget), executor, progress)


def _other_scenarios(
    system: System,
    plan: PricedPlan,
    budgets: Sequence[Floats],
    outcomes: bool,
    executor: Executor | None,
    progress: Progress,
) -> tuple[Scenario, ...]:
    """By rising amount. With `outcomes` and no `budgets`, a few are chosen and solved roughly."""
    is_quick = bool(outcomes and not budgets and plan.budget.any())
    if is_quick and len(system.network) <= _MOST_FOR_OUTCOMES:
        budgets = [plan.budget * factor for factor in _OUTCOME_FACTORS]
    prices, goals = plan.attempt.relaxed.prices, plan.attempt.goals
    sketch = partial(_sketch, system, plan.problem, prices, goals, is_quick)
    others = run_in_turn(sketch, budgets, executor, progress, "Other budgets")
    return tuple(sorted(filter(None, others), key=lambda other: other.budget.sum()))


def _sketch(
    system: System,
    planned: Problem,
    prices: Prices,
    goals: tuple[Goal, ...],
    is_quick: bool,
    budget: Floats,
) -> Scenario | None:
    """None where the commitments do not fit."""
    driver = system.driver
    problem = system.pose(budget, driver.outlook_years)
    if problem.is_overcommitted.any():
        return None
    problem = roughly(problem) if is_quick else problem
    attempt = driver.sketch(problem, prices, goals, max(driver.runs // 4, 2))
    return ProgramForecast(system, problem, attempt).scenario(untreated=planned)


def _sustaining_amount(system: System, plan: PricedPlan) -> float | None:
    """The yearly amount that would hold the outlook's last poor share, if the budget cannot."""
    network, driver = system.network, system.driver
    if network.years == network.horizon:
        return None
    held = float(plan.attempt.forecast.steady[:, driver.outlook_years - 1, 0].mean())
    late = sustaining_budget(driver, plan.budget, plan.plain.prices, held)
    amount = float(plan.budget[:, 0].sum() or plan.budget[:, network.horizon - 1].sum())
    return rounded(late.factor * amount) if late and late.factor else None
