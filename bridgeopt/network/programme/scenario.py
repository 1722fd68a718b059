"""Everything that is worked out for one budget."""

from dataclasses import dataclass

import numpy as np

from bridgeopt._parallel import Progress, no_progress
from bridgeopt.model.distributions import Floats
from bridgeopt.model.ratings import RATINGS
from bridgeopt.network.programme.prices import best_prices
from bridgeopt.network.programme.problem import Network, Problem
from bridgeopt.network.programme.rules import BenefitCost, PricedRule, Rule, Values, WorstFirst
from bridgeopt.network.programme.runs import ByDeck, ByRun, Runs, simulate
from bridgeopt.network.programme.worlds import ContinuousWorld, MarkovWorld, States
from bridgeopt.network.results import (
    BAND,
    LOOK_AHEAD_YEARS,
    BudgetOutcome,
    Outlook,
    RuleResult,
    Scenario,
)

_DECK_RUNS, _FEWEST_RUNS, _MOST_RUNS = 180_000, 4, 400
_SHORT_RUNS_PER_RUN = 4


@dataclass(frozen=True, eq=False)
class Detail:
    """What the delivered plan needs beyond its scenario's totals."""

    markov: Runs
    continuous: Runs
    first_years: ByDeck
    gains_if_unlimited: Floats  # (decks, actions): what acting now saves when money is no limit


def run_count(network: Network) -> int:
    usual = int(np.clip(_DECK_RUNS // len(network.beta), _FEWEST_RUNS, _MOST_RUNS))
    return network.options.runs or usual


def solve_scenario(
    network: Network,
    budget: Floats,
    jobs: int | None,
    progress: Progress = no_progress,
    *,
    in_detail: bool = False,
) -> tuple[Scenario, Detail | None]:
    """On the Markov model, any rule's objective is the bound plus its expected regret.

    Regret is what its decisions lose at the shadow prices, plus the worth of the money that it
    leaves. That is an identity, and it has far less noise than adding up costs.
    """
    problem, runs = Problem(network, budget), run_count(network)
    relaxed = best_prices(problem, jobs, progress)
    priced = Values(problem, relaxed.prices, jobs)
    against_nothing = Values(problem, 0 * relaxed.prices, jobs, only_waits=True)
    rules: dict[str, Rule] = {
        "plan": PricedRule(priced),
        "worst_first": WorstFirst(against_nothing),
        "benefit_cost": BenefitCost(against_nothing),
    }
    simulated: dict[str, tuple[Runs, Runs]] = {}
    results = {}
    for name, rule in rules.items():
        progress("Simulating", len(simulated), len(rules) + 1)
        markov_runs = runs if name == "plan" else max(runs // 2, 2)  # the gap needs the precision
        markov = simulate(problem, rule, MarkovWorld, markov_runs, jobs, regret_by=priced)
        continuous = simulate(problem, rule, ContinuousWorld, runs, jobs)
        simulated[name] = markov, continuous
        objectives = relaxed.bound + markov.by_run.regret
        results[name] = _rule_result(problem, objectives, continuous.by_run, markov.by_run)
    exact = np.full(2, against_nothing.total + problem.committed_payments[1].sum())
    untouched = simulate(problem, None, ContinuousWorld, runs, jobs)
    results["do_nothing"] = _rule_result(problem, exact, untouched.by_run)
    progress("Simulating", len(rules) + 1, len(rules) + 1)
    scenario = Scenario(budget, relaxed.prices, relaxed.bound, results.pop("plan"), results)
    if not in_detail:
        return scenario, None
    first_years = simulate(
        problem,
        rules["plan"],
        ContinuousWorld,
        _SHORT_RUNS_PER_RUN * runs,
        jobs,
        years=min(LOOK_AHEAD_YEARS + 1, network.years),
        with_first_uses=True,
    )
    today = [States(pool, pool.rows[:, None], pool.bins[:, None]) for pool in network.pools]
    unlimited = Values(problem, 0 * relaxed.prices, jobs).gains(0, today)[0][:, 0]
    return scenario, Detail(*simulated["plan"], first_years.by_deck, unlimited.astype(np.float64))


def forecast_budget(network: Network, budget: Floats, jobs: int | None, rounds: int) -> ByRun:
    """The plan's own outlook years on the continuous model, without the baselines."""
    problem = Problem(network, budget)
    prices = best_prices(problem, jobs, no_progress, rounds).prices
    rule = PricedRule(Values(problem, prices, jobs))
    years = network.outlook_years
    return simulate(problem, rule, ContinuousWorld, run_count(network), jobs, years=years).by_run


def outcome(network: Network, budget: Floats, runs: ByRun) -> BudgetOutcome:
    years = slice(network.outlook_years)
    rating = (runs.rating_shares[:, years] * np.arange(RATINGS)).sum(axis=2).mean()
    return BudgetOutcome(
        float(budget[years].mean()), float(rating), float(runs.poor[:, years].mean())
    )


def standard_error(by_run: Floats) -> float:
    return float(by_run.std(ddof=1) / np.sqrt(len(by_run)))


def _rule_result(
    problem: Problem, objectives: Floats, continuous: ByRun, *others: ByRun
) -> RuleResult:
    def banded(by_year: Floats) -> Floats:
        return np.vstack([by_year.mean(axis=0), np.quantile(by_year, BAND, axis=0)])

    rest = 1 - continuous.good - continuous.poor
    shares = (continuous.good, rest, continuous.poor, continuous.below_share)
    good, fair, poor, below = (banded(np.clip(share, 0, 1)) for share in shares)
    objective = continuous.cost + continuous.penalty
    condition = outcome(problem.network, problem.budget, continuous)
    excess = max((runs.spending - problem.budget).max() for runs in (continuous, *others))
    return RuleResult(
        objective=float(objectives.mean()),
        objective_standard_error=standard_error(objectives),
        continuous_objective=float(objective.mean()),
        continuous_standard_error=standard_error(objective),
        simulated_cost=float(continuous.cost.mean()),
        average_rating=condition.average_rating,
        poor_share=condition.poor_share,
        largest_overspend=max(round(float(excess), 2), 0.0),
        outlook=Outlook(
            banded(continuous.spending),
            good,
            fair,
            poor,
            below,
            continuous.treated_area_m2.mean(axis=0),
        ),
    )
