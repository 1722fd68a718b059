"""How good a plan is: against its bound, its own added-up costs, and agencies' rules."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bridgeopt.budgeting.choice import ANALYSIS_YEARS, OverPeriod, Rule, priced_rule
from bridgeopt.budgeting.driver import PricedPlan
from bridgeopt.budgeting.futures import Runs, simulate, standard_error, whole_regret
from bridgeopt.budgeting.problem import Problem
from bridgeopt.budgeting.protocol import Values
from bridgeopt.common.arrays import Floats
from bridgeopt.common.parallel import Progress, no_progress, run_tasks, threads_per_task

FEWEST_RUNS = 8
_TRIAL_YEARS = 30
_ALLOWANCE = 0.005  # of the objective: for years that share a table


@dataclass(frozen=True, eq=False)
class Judgment:
    """The `rules` by name and their `runs`, with the problem's `discount` factors.

    Each rule meets the first of the same futures. The names are "plan", "worst_first" and
    "benefit_cost"; with firm years, "at_once" for the plan without them; and with priced goals,
    "no_goals".
    """

    rules: dict[str, Rule]
    runs: dict[str, Runs]
    discount: Floats

    def margin(self, name: str) -> tuple[float, float]:
        """How much more than the plan the rule of this `name` costs, and the standard error of
        that.
        """
        other = self.runs.get(name, self.runs["plan"]).regret
        planned = self.runs["plan"].regret[: len(other), : other.shape[1]]
        difference = whole_regret(other - planned, self.discount)
        return float(difference.mean()), standard_error(difference)


def judge_plan(
    plan: PricedPlan,
    runs: int,
    *,
    judged_years: int | None = None,
    periods: Sequence[int | None] = (None, *ANALYSIS_YEARS),
    adds_up: bool = False,
    logged_years: int = 0,
    jobs: int | None = None,
    progress: Progress = no_progress,
) -> Judgment:
    """Simulate a plan and the agencies' rules in the world that the bound holds for.

    The baselines have the plan's lead times, firm years and reserve, and the analysis period that
    serves benefit-cost best in a small trial, as their best users would give them.

    Parameters
    ----------
    plan : PricedPlan
    runs : int
        The plan's futures. The other rules get half as many, but at least eight if there are.
    judged_years : int, optional
        The years that the rules are compared over: by default the horizon.
    periods : sequence
        The analysis periods to try, in years. None counts benefits to the end.
    adds_up : bool
        Whether the plan is simulated through the tail too, so its `cost` is that of all years.
    logged_years : int
        The work of so many years is kept.
    jobs : int, optional
        Threads: by default one for each core.
    progress : callable, optional
    """
    problem, priced = plan.problem, plan.attempt.rule
    years, is_plain = (
        judged_years or problem.horizon,
        not plan.attempt.relaxed.prices.measures.any(),
    )
    judge = priced if priced.relaxed is plan.plain else priced_rule(problem, plan.plain)
    untreated = _best_period(problem, judge, periods, max(runs // 16, 1), jobs)
    rules = {
        "plan": priced,
        "worst_first": Rule(untreated, is_worst_first=True, reserve=judge.reserve),
        "benefit_cost": Rule(untreated, reserve=judge.reserve),
        **({"at_once": priced} if problem.firm_years > 1 else {}),
        **({} if is_plain else {"no_goals": judge}),
    }

    def live(name: str) -> Runs:
        return simulate(
            replace(problem, firm_years=1) if name == "at_once" else problem,
            rules[name],
            runs
            if name == "plan"
            else max(runs // 2, min(runs, FEWEST_RUNS // (1 + (name == "at_once")))),
            years=problem.years if adds_up and name == "plan" else years,
            judge=judge,
            logged_years=logged_years,
            jobs=threads_per_task(list(rules), jobs),
        )

    lived = run_tasks(live, list(rules), jobs=jobs, progress=progress, stage="Comparing rules")
    return Judgment(rules, dict(zip(rules, lived, strict=True)), problem.discount)


def _best_period(
    problem: Problem, judge: Rule, lengths: Sequence[int | None], runs: int, jobs: int | None
) -> Values:
    whole, years = problem.assets.values(None), min(_TRIAL_YEARS, problem.horizon)
    periods = [
        whole if length is None else OverPeriod(whole, problem.discount, length)
        for length in lengths
    ]

    def objective(values: Values) -> float:
        rule = Rule(values, reserve=judge.reserve)
        return float(
            simulate(problem, rule, runs, years=years, judge=judge, jobs=1).objective.mean()
        )

    return periods[int(np.argmin(run_tasks(objective, periods, jobs=jobs)))]


def is_consistent(objective: Floats, summed_cost: Floats, bound: float) -> bool:
    """Whether two ways to cost the same futures agree, and neither is under the bound.

    The objective moves with a wrong bound, and the summed cost does not. The margin is about that
    of Student's t at one chance in a thousand.
    """
    errors, allowance = 3.5 + 14 / max(len(objective) - 1, 1), _ALLOWANCE * abs(objective.mean())
    difference = summed_cost - objective
    is_alike = abs(difference.mean()) <= errors * standard_error(difference) + allowance
    return bool(
        is_alike and objective.mean() + errors * standard_error(objective) >= bound - allowance
    )
