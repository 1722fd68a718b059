"""How good the plan is: against the bound, the agencies' rules, and other knowledge and paces."""

from dataclasses import dataclass, replace

import numpy as np

from bridgeopt._parallel import Progress, run_tasks
from bridgeopt.budgeting.choice import ANALYSIS_YEARS, OverPeriod, Rule, priced_rule
from bridgeopt.budgeting.futures import Runs, simulate, standard_error
from bridgeopt.budgeting.problem import Problem
from bridgeopt.model.distributions import Floats
from bridgeopt.program.assets import StructureValues
from bridgeopt.program.futures import ALL_NOT_GOOD, true_paces
from bridgeopt.program.results import Projects, RuleResult
from bridgeopt.program.solving import Solved, Solver, nearby_prices

_STRUCTURE_RUNS, _MOST_RUNS = 35_000, 60
_ONE_RUN_FROM = 50_000  # structures, whose luck averages out
_LEAST_PACE_CHANGE = 0.2  # in the logarithm, for rates that state no uncertainty
_HISTORY_STREAM = 24


@dataclass(frozen=True, eq=False)
class Evidence:
    plan: RuleResult
    baselines: dict[str, RuleResult]
    cost_of_firmness: float
    target_costs: Floats


def _judged_runs(solver: Solver) -> int:
    usual = int(np.clip(_STRUCTURE_RUNS // len(solver.inputs.network), 2, _MOST_RUNS))
    return solver.inputs.config.program.runs or usual


def weigh(
    solver: Solver, solved: Solved, untreated: StructureValues, progress: Progress
) -> Evidence:
    """Every rule meets the same futures of the planning model, with the same firm years.

    Benefit-cost gets the better of two analysis periods, as its best users would give it.
    """
    problem, is_plain = solved.problem, not solved.prices.measures.any()
    is_plain &= solved.rule.relaxed is solved.plain or solved.bounding is solved.rule.relaxed
    judge = solved.rule if is_plain else priced_rule(problem, solved.plain)
    short, usual = (OverPeriod(untreated, problem.discount, years) for years in ANALYSIS_YEARS)
    trials: dict[str, tuple[Problem, Rule]] = {
        "plan": (problem, solved.rule),
        "worst_first": (problem, Rule(short, is_worst_first=True)),
        "short_benefit_cost": (problem, Rule(short)),
        "benefit_cost": (problem, Rule(usual)),
    }
    if problem.firm_years > 1:
        trials["at_once"] = (replace(problem, firm_years=1), solved.rule)
    if not is_plain:
        trials["no_targets"] = (problem, judge)
    count = _judged_runs(solver)

    def judged(name: str) -> RuleResult:
        own, rule = trials[name]
        fewer = name != "plan" and (rule.relaxed is None or len(own.spans) > _ONE_RUN_FROM)
        least = 1 if len(own.spans) > _ONE_RUN_FROM else 2
        runs = simulate(own, rule, max(count // 2, least) if fewer else count, judge=judge, jobs=1)
        return _result(solver, runs, runs.objective)

    names, stage = list(trials), "Comparing rules"
    done = run_tasks(judged, names, jobs=solver.jobs, progress=progress, stage=stage)
    results = dict(zip(names, done, strict=True))
    years = solver.inputs.outlook_years
    idle = simulate(problem, None, _judged_runs(solver), years=years, jobs=solver.jobs)
    exact = untreated.total + (problem.committed_payments @ problem.discount[:-1]).sum()
    results["do_nothing"] = _result(solver, idle, np.full(2, exact))
    periods = (results["benefit_cost"], results.pop("short_benefit_cost"))
    results["benefit_cost"] = min(periods, key=lambda rule: rule.objective)
    plan = results.pop("plan")
    firmness, targets = (
        max(plan.objective - results.pop(name, plan).objective, 0.0)
        for name in ("at_once", "no_targets")
    )
    return Evidence(plan, results, firmness, targets * _blame(solved))


def _result(solver: Solver, runs: Runs, objective: Floats) -> RuleResult:
    means = runs.measures[:, : solver.inputs.outlook_years].mean(axis=(0, 1))
    error = standard_error(objective)
    return RuleResult(
        float(objective.mean()), error, float(1 - means[ALL_NOT_GOOD]), float(means[0])
    )


def _blame(solved: Solved) -> Floats:
    """Each target's part of their cost: what the plan without targets would pay at its prices."""
    without, parts = solved.plain.solution.measures, []
    for goal in solved.goals:
        missed = np.maximum(without[goal.measure, goal.years] - goal.limit, 0)
        parts.append(solved.prices.measures[goal.measure, goal.years] @ missed)
    if not any(parts):  # only the delay makes them bind
        parts = [solved.prices.measures[goal.measure].sum() for goal in solved.goals]
    return np.array(parts) / max(sum(parts), 1e-300)


def cost_of_missing_history(solver: Solver, solved: Solved) -> float:
    """What knowing every structure's pace would save, which is the most that a history could."""
    network = solver.inputs.network
    if solver.inputs.has_history or not network.pace_spread.any():
        return 0.0
    paces = true_paces(network, np.random.default_rng([network.seed, _HISTORY_STREAM]))
    problem = replace(
        solver.pose(solved.problem.budget, replace(network, pace=paces))[0], firm_years=1
    )
    informed = priced_rule(problem, replace(solved.plain, bound=0.0))
    is_plain = solved.rule.relaxed is solved.plain
    blind = solved.rule if is_plain else priced_rule(solved.problem, solved.plain)
    runs = max(_judged_runs(solver) // 2, 2)
    regrets = [
        simulate(problem, rule, runs, judge=informed, jobs=solver.jobs).objective.mean()
        for rule in (blind, informed)
    ]
    return max(float(regrets[0] - regrets[1]), 0.0)


def with_survival(solver: Solver, solved: Solved, projects: Projects) -> Projects:
    """Plan again at a faster and a slower pace, and see which structures keep firm work."""
    network, survives = solver.inputs.network, []
    change = np.exp(max(network.decline.shared.pace_uncertainty, _LEAST_PACE_CHANGE))
    is_tried = projects.is_firm & (projects.year == 0)
    for factor in (change, 1 / change):
        problem, assets, kept = solver.pose(
            solved.problem.budget, replace(network, pace=network.pace * factor)
        )
        problem = replace(problem, goals=solved.goals)
        relaxed = nearby_prices(problem, solved.prices)
        rule = Rule(StructureValues(assets, relaxed.prices, problem.firm_years), relaxed)
        firm = simulate(problem, rule, 1, years=1, jobs=1).firm
        is_kept = np.isin(projects.structure, network.order[np.r_[firm.item, kept.work.item]])
        survives.append(np.where(is_tried, is_kept, np.nan))
    return replace(projects, survives_faster=survives[0], survives_slower=survives[1])
