"""A solved programme, put back in the inventory's order as a `Plan`."""

from collections.abc import Mapping

import numpy as np

from bridgeopt.model.budget import YearlyBudget
from bridgeopt.model.money import format_money
from bridgeopt.network.notes import plan_assumptions, plan_warnings
from bridgeopt.network.policies import PlanPolicies
from bridgeopt.network.programme.preparation import Setup
from bridgeopt.network.programme.problem import Problem
from bridgeopt.network.programme.scenario import Detail, run_count, standard_error
from bridgeopt.network.results import (
    LOOK_AHEAD_YEARS,
    BudgetOutcome,
    DeckResults,
    Plan,
    Programme,
    Reason,
    Scenario,
    WorkPlan,
)
from bridgeopt.network.work import FirstUses, in_order, likely_rows, work_rows, work_to_date


def assemble(
    setup: Setup,
    budget: YearlyBudget,
    scenarios: list[Scenario],
    detail: Detail,
    outcomes: list[BudgetOutcome],
    target: float | None,
) -> Plan:
    portfolio, network, own = setup.portfolio, setup.network, scenarios[0]
    problem, back = Problem(network, own.budget), np.argsort(setup.order)
    thresholds = np.full(len(back), network.threshold)
    markov, continuous = detail.markov, detail.continuous
    years = slice(network.outlook_years)
    rules = [(float(other.budget[years].mean()), other.plan) for other in scenarios]
    if not (network.committed.year >= 0).any():
        rules.append((0.0, own.baselines["do_nothing"]))
    points = {point.yearly_budget: point for point in outcomes} | {
        money: BudgetOutcome(money, rule.average_rating, rule.poor_share) for money, rule in rules
    }
    work = _work_plan(setup, problem, detail)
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
            action=markov.first_actions[back].astype(np.int64),
            expected_cost=markov.by_deck.cost[back],
            simulated_cost=continuous.by_deck.cost[back],
            breach_probability=continuous.by_deck.crossed[back],
        ),
        simulated_standard_error=standard_error(continuous.by_run.cost),
        yearly_cost=(markov.by_run.spending + markov.by_run.user_cost).mean(axis=0),
        outlook=own.plan.outlook,
        work=work,
        policies=PlanPolicies.of(
            portfolio,
            thresholds,
            shadow_prices=own.shadow_prices,
            penalty=network.options.penalty * network.importance[back],
            payment_years=problem.spans[back],
        ),
        warnings=(*plan_warnings(portfolio, setup.frontier), *_warnings(problem, budget)),
        assumptions=(*plan_assumptions(portfolio), *_assumptions(setup)),
        programme=Programme(
            scenarios=tuple(scenarios),
            outcomes=tuple(points[money] for money in sorted(points)),
            penalty=network.options.penalty,
            outlook_years=network.outlook_years,
            runs=run_count(network),
            bound_holds_for=_bound_holds_for(setup),
            poor_share_target=target,
        ),
        work_done=work_to_date(portfolio, work),
    )


def _work_plan(setup: Setup, problem: Problem, detail: Detail) -> WorkPlan:
    network, order, committed = setup.network, setup.order, setup.network.committed
    spans, gains = np.minimum(problem.spans, network.years), detail.gains_if_unlimited
    chosen, is_free = detail.markov.first_actions.astype(np.int64), committed.year < 0

    funded = np.flatnonzero(is_free & (chosen > 0))
    gain = gains[funded, chosen[funded] - 1]
    is_below = setup.portfolio.is_below(network.threshold)[order[funded]]
    reason = np.select(
        [is_below, gain > 0],
        [Reason.BELOW_THRESHOLD, Reason.CHEAPER_NOW],
        Reason.MONEY_SCARCER_LATER,
    )
    now = work_rows(
        order[funded],
        chosen[funded],
        reason,
        detail.markov.first_costs[funded],
        cost_of_waiting=gain,
        payment_years=spans[funded, chosen[funded] - 1],
    )

    waiting = np.flatnonzero(is_free & (chosen == 0) & (gains.max(axis=1) > 0))
    needed = gains[waiting].argmax(axis=1)
    unit_costs = np.concatenate([pool.mdp.costs.agency.T[pool.bins] for pool in network.pools])
    unfunded = work_rows(
        order[waiting],
        needed + 1,
        Reason.UNFUNDED,
        unit_costs[waiting, needed] * network.priced_area[waiting],
        probability=0.0,
        cost_of_waiting=gains[waiting, needed],
        payment_years=spans[waiting, needed],
    )

    fixed = np.flatnonzero(~is_free & (committed.year <= LOOK_AHEAD_YEARS))
    promised = work_rows(
        order[fixed],
        committed.action[fixed],
        Reason.COMMITTED,
        committed.cost[fixed],
        year=committed.year[fixed],
        payment_years=problem.committed_spans[fixed],
    )

    back, first = np.argsort(order), detail.first_years
    uses = FirstUses.from_chances(first.first_uses[back], first.first_costs[back])
    return in_order([now, unfunded, promised, likely_rows(uses, spans[back])], setup.portfolio.beta)


def _warnings(problem: Problem, budget: YearlyBudget) -> list[str]:
    network, warnings = problem.network, []
    if not problem.budget.any():
        warnings.append("The budget is zero, so this is the forecast with no work done.")
    if not isinstance(budget, str) and (isinstance(budget, Mapping) or np.ndim(budget)):
        given = len(budget)  # type: ignore[arg-type]
        if given < network.years:
            warnings.append(
                f"The budget covers {given} of {network.years} years; its last amount is taken to "
                "hold for the rest."
            )
    spread = (problem.committed_spans > 1).sum()
    if spread:
        warnings.append(
            f"{spread:,} commitments are too large for one year, and are paid over several."
        )
    replacement = np.concatenate([pool.mdp.costs.agency[-1, pool.bins] for pool in network.pools])
    beyond = (replacement * network.priced_area / problem.spans[:, -1] > problem.budget.max()).sum()
    if beyond and problem.budget.any():
        warnings.append(
            f"{beyond:,} decks can never be replaced: the budget does not cover that even over "
            f"{network.options.max_project_years} years."
        )
    return warnings


def _assumptions(setup: Setup) -> list[str]:
    network, options = setup.network, setup.network.options
    assumptions = [
        f"Each m² pays a penalty of {format_money(options.penalty)} a year for each unit of β that "
        f"it lies below {network.threshold:g}. This is an assumed weight on poor condition, not "
        "money spent; set programme.penalty to your own.",
        f"Unspent money is lost. A project that costs over {options.max_project_share:.0%} of a "
        "typical year's budget takes effect when it starts, and is paid in equal yearly parts.",
    ]
    if options.inflation:
        assumptions.append(f"Inflation of {100 * options.inflation:g}% a year erodes the budget.")
    if (network.importance != 1).any():
        assumptions.append(f"The penalty is multiplied by each deck's {options.weight_by} factor.")
    if (network.committed.year >= 0).any():
        assumptions.append("A committed deck gets no other work before its commitment.")
    if network.start_year is not None:
        assumptions.append(
            f"The plan starts in {network.start_year}, from the inventory's conditions."
        )
    return assumptions


def _bound_holds_for(setup: Setup) -> str:
    family = setup.portfolio.families[0]
    seen = "whole ratings" if setup.portfolio.spread else f"β in steps of {family.grid.step:g}"
    pooled = f", with the decks pooled into {len(setup.network.pools)} classes of deterioration"
    return f"the {family.model} Markov model on {seen}{pooled if setup.is_pooled else ''}"
