"""How good a program is, and how much its steering, its knowledge and its rates matter."""

from dataclasses import replace
from functools import partial
from statistics import NormalDist
from typing import TypedDict

import numpy as np

from bridgeopt.budgeting import (
    PricedPlan,
    Problem,
    Relaxed,
    Runs,
    judge_plan,
    priced_rule,
    simulate,
)
from bridgeopt.budgeting.choice import ANALYSIS_YEARS
from bridgeopt.budgeting.driver import moved_prices
from bridgeopt.budgeting.futures import standard_error
from bridgeopt.budgeting.judging import FEWEST_RUNS, is_consistent
from bridgeopt.budgeting.prices import bound_at
from bridgeopt.budgeting.reverse import like_budget
from bridgeopt.common.arrays import Floats
from bridgeopt.common.parallel import Progress
from bridgeopt.structures.assets.assets import StructureAssets, StructureValues
from bridgeopt.structures.assets.futures import ALL_NOT_GOOD
from bridgeopt.structures.assets.nodes import closer_nodes, enclosing_nodes
from bridgeopt.structures.program.outlook import BAND
from bridgeopt.structures.program.system import System, assets_of
from bridgeopt.structures.results import ProjectList, RuleResult, Scenario

_STRUCTURE_RUNS, _MOST_RUNS = 50_000, 60
_FEWER_RUNS_FROM = 50_000  # structures, whose luck averages out
_FEWEST_JUDGED_YEARS = 70
_LEAST_PACE_CHANGE = 0.2  # in the logarithm, for rates that state no uncertainty


class Evidence(TypedDict):
    """See `Program`."""

    objective: float
    objective_standard_error: float
    baselines: dict[str, RuleResult]
    summed_cost: float
    summed_cost_standard_error: float
    is_consistent: bool
    cost_of_firmness: float
    cost_of_missing_history: float
    cost_of_steering: float


def judge(system: System, plan: PricedPlan, progress: Progress) -> tuple[Evidence, Floats]:
    """Every rule meets the same futures, of the model that the forecast and the bound share.

    Also gives what pursuing each goal costs.
    """
    problem, network, driver = plan.problem, system.network, system.driver
    runs = system.options.runs or min(_STRUCTURE_RUNS // len(network), _MOST_RUNS)
    runs = max(runs, FEWEST_RUNS if len(network) < _FEWER_RUNS_FROM else 2)
    years = min(max(problem.horizon, _FEWEST_JUDGED_YEARS), problem.years)
    judged = judge_plan(
        plan,
        runs,
        judged_years=years,
        periods=ANALYSIS_YEARS,
        adds_up=True,
        jobs=driver.jobs,
        progress=progress,
    )
    planned, result = judged.runs["plan"], partial(_result, system)
    baselines = {
        name: result(judged.runs[name], planned.objective.mean() + margin, error)
        for name in ("worst_first", "benefit_cost")
        for margin, error in [judged.margin(name)]
    }
    idle = simulate(problem, None, max(runs // 4, 2), years=driver.outlook_years, jobs=driver.jobs)
    exact = bound_at(problem, problem.no_prices(), assets_of(problem).cost_of_no_work())
    untouched = result(idle, exact, standard_error(planned.objective))
    missing_history = 0.0
    if network.levels.is_hidden and not system.paces.matched:
        plain = judged.rules.get("no_goals", judged.rules["plan"])
        assert isinstance(plain.values, StructureValues)
        informed = replace(plain, values=plain.values.informed())
        blind = judged.runs.get("no_goals", planned).objective
        seeing = simulate(problem, informed, len(blind), years=years, judge=plain, jobs=driver.jobs)
        missing_history = max(float((blind - seeing.objective).mean()), 0.0)
    evidence = Evidence(
        objective=float(planned.objective.mean()),
        objective_standard_error=standard_error(planned.objective),
        baselines=baselines | {"do_nothing": replace(untouched, objective_standard_error=0.0)},
        summed_cost=float(planned.cost.mean()),
        summed_cost_standard_error=standard_error(planned.cost),
        is_consistent=is_consistent(planned.objective, planned.cost, plan.plain.bound),
        cost_of_firmness=max(-judged.margin("at_once")[0], 0.0),
        cost_of_missing_history=missing_history,
        cost_of_steering=_cost_of_steering(system, plan),
    )
    return evidence, max(-judged.margin("no_goals")[0], 0.0) * _blame(plan)


def binding_prices(plan: PricedPlan, scenario: Scenario) -> Relaxed:
    """Those that give the bound. A program that misses a goal is bounded as if it had none."""
    is_met = all(one.met for one in scenario.targets) and all(one.met for one in scenario.minimums)
    return plan.bounding if is_met and plan.bounding.bound > plan.plain.bound else plan.plain


def _result(system: System, runs: Runs, objective: float, margin_error: float) -> RuleResult:
    years, inventory = system.outlook_years, system.inventory
    means = runs.measures[:, :years].mean(axis=0)
    good = inventory.weight[:years] * (1 - means[:, ALL_NOT_GOOD]) + inventory.good[:years]
    poor = inventory.weight[:years] * means[:, 0] + inventory.poor[:years]
    error = standard_error(runs.objective)
    return RuleResult(float(objective), error, float(good.mean()), float(poor.mean()), margin_error)


def _blame(plan: PricedPlan) -> Floats:
    """Each goal's part of their cost: what the plan without goals would pay at its prices."""
    without, prices, parts = plan.plain.expected.measures, plan.attempt.relaxed.prices.measures, []
    for goal in plan.attempt.goals:
        missed = np.maximum(without[goal.measure, goal.years] - goal.limit, 0)
        parts.append(prices[goal.measure, goal.years] @ missed)
    if not any(parts):  # only the delay makes them bind
        parts = [prices[goal.measure].sum() for goal in plan.attempt.goals]
    return np.array(parts) / max(sum(parts), 1e-300)


def _cost_of_steering(system: System, plan: PricedPlan) -> float:
    """What the steered structures cost at the plan's prices, over what they would if left free.

    The prices stand for the work that their money displaces, so this has no simulation's noise.
    """
    book, options = system.book, system.options
    if not book.is_steered:
        return 0.0
    steered, prices = plan.problem, plan.attempt.relaxed.prices
    free = system.pose(plan.budget, booking=book.unsteered().within(plan.budget, options))
    is_steered = np.zeros(len(system.network), bool)
    is_steered[np.r_[steered.committed.item, free.committed.item, steered.forbidden.item]] = True

    def cost(problem: Problem) -> float:
        assets = assets_of(problem)
        nodes = partial(enclosing_nodes, system.network, assets.terms, is_steered)
        value = replace(assets, find_nodes=nodes, lived_years=1).values(prices).total
        return bound_at(problem, prices, value)

    return max(cost(steered) - cost(free), 0.0) if is_steered.any() else 0.0


def _at_pace(system: System, factor: float) -> System:
    levels = system.network.levels
    faster = levels._replace(paces=levels.paces * round(factor, 4))
    return replace(system, network=replace(system.network, levels=faster))


def with_survival(system: System, plan: PricedPlan, projects: ProjectList) -> ProjectList:
    """Plan again at a faster and a slower pace, and see which of year 0's projects keep firm work.

    Their structures are valued closely, and the others that compete for the money roughly.
    """
    network, survives = system.network, []
    change = np.exp(max(network.decline.shared.pace_uncertainty, _LEAST_PACE_CHANGE))
    is_tried = (
        projects.is_firm & (projects.year == 0) & ~plan.problem.is_cyclical[projects.treatment]
    )
    is_close = np.isin(network.order, projects.structure[is_tried])
    for factor in (change, 1 / change):
        problem = replace(_at_pace(system, factor).pose(plan.budget, 1), goals=plan.attempt.goals)
        relaxed, assets = moved_prices(problem, plan.attempt.relaxed.prices), assets_of(problem)
        if (
            isinstance(problem.rough, StructureAssets)
            and is_close.any()
            and not network.levels.is_hidden
        ):
            nodes = partial(
                closer_nodes, assets.network, assets.terms, problem.rough.nodes, is_close
            )
            problem = replace(problem, assets=replace(assets, find_nodes=nodes))
        firm = simulate(problem, priced_rule(problem, relaxed), 1, years=1, jobs=1).firm
        kept = network.order[
            np.r_[firm.item[~problem.is_cyclical[firm.action]], problem.committed.item]
        ]
        survives.append(np.where(is_tried, np.isin(projects.structure, kept), np.nan))
    return replace(projects, survives_faster=survives[0], survives_slower=survives[1])


def budget_range(system: System, plan: PricedPlan) -> tuple[float, float] | None:
    """The budgets that would do as well at the slow and the fast end of the rates' 90% range."""
    spread, amount = system.network.decline.shared.pace_uncertainty, float(plan.budget[0, 0])
    if not (spread and amount):
        return None
    factors = np.exp(spread * np.array([NormalDist().inv_cdf(end) for end in BAND]))
    low, high = (
        like_budget(_at_pace(system, factor).driver, plan, amount * factor) for factor in factors
    )
    return min(low, amount), max(high, amount)
