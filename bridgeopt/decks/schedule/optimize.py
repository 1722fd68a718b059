"""Inspection, maintenance and repair schedules for many bridges (chapter 3 and appendix A)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

import numpy as np

from bridgeopt.common.arrays import Floats
from bridgeopt.common.errors import check_seed, require, suggestion
from bridgeopt.common.parallel import Progress, no_progress, thread_count
from bridgeopt.decks.schedule.cohorts import Bridges, CohortSystem, gather
from bridgeopt.decks.schedule.evaluation import Combination
from bridgeopt.decks.schedule.menu import build_menu, shortfall
from bridgeopt.decks.schedule.policies import Policy, describe
from bridgeopt.decks.schedule.published import twenty_bridges
from bridgeopt.decks.schedule.result import Formulation, InspectionValue, ScheduleResult, Status
from bridgeopt.decks.schedule.search import Search
from bridgeopt.decks.schedule.selection import lower_bound
from bridgeopt.decks.schedule.shortlist import Shortlist
from bridgeopt.decks.schedule.yearly_caps import BudgetSearch
from bridgeopt.model.budget import YearlyBudget, first_calendar_year, yearly_amounts
from bridgeopt.model.config import Config
from bridgeopt.model.deck.defaults import PLACEHOLDER_COSTS
from bridgeopt.model.inventory.decks import Inventory
from bridgeopt.model.ratings import NOTIONAL


def optimize_schedules(
    bridges: Bridges | None = None,
    *,
    yearly_budget: YearlyBudget | None = None,
    formulation: Formulation = "policies",
    config: Config | None = None,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress = no_progress,
) -> ScheduleResult:
    """Minimise equation 3.1 under each bridge's failure limit and every year's budget.

    Parameters
    ----------
    bridges
        An inventory, a list of new decks, or None for the dissertation's 20.
    yearly_budget
        A limit on each year's expected spending: one amount, a sequence from year 0, or amounts by
        year.
    formulation
        "policies" replaces decks on what inspections find. "deterministic" fixes all work in
        advance.
    config
        Its `schedule` section sets the search.
    seed
        Fixes the random numbers.
    jobs
        Threads: by default one for each core. The result does not depend on it.
    progress
        Called with a stage's name, the steps done and the steps in all.
    """
    names = get_args(Formulation)
    require(
        formulation in names,
        f"unknown formulation '{formulation}'. {suggestion(str(formulation), names)}",
    )
    return _optimize(bridges, yearly_budget, formulation, config or Config(), seed, jobs, progress)


def value_of_inspections(
    bridges: Bridges | None = None,
    *,
    yearly_budget: YearlyBudget | None = None,
    config: Config | None = None,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress = no_progress,
) -> InspectionValue:
    """Solve both formulations. Both get irregular calendars, so that only inspections differ.

    Parameters
    ----------
    bridges, yearly_budget, config, seed, jobs, progress
        As for `optimize_schedules`.
    """
    config = config or Config()
    config = replace(config, schedule=replace(config.schedule, irregular="always"))
    fixed = _optimize(bridges, yearly_budget, "deterministic", config, seed, jobs, progress)
    known = fixed.plan.policies
    inspected = _optimize(bridges, yearly_budget, "policies", config, seed, jobs, progress, known)
    return InspectionValue(inspected, fixed)


def _optimize(
    bridges: Bridges | None,
    yearly_budget: YearlyBudget | None,
    formulation: Formulation,
    config: Config,
    seed: int,
    jobs: int | None,
    progress: Progress,
    known: Sequence[Policy] = (),
) -> ScheduleResult:
    check_seed(seed)
    system = gather(_case_study(config) if bridges is None else bridges, config)
    _check_maintenance_types(system, config)
    budget, first_year = None, config.plan.start_year
    if yearly_budget is not None:
        years, inflation = len(system.discount) - 1, config.programme.inflation
        budget = yearly_amounts(yearly_budget, years, first_year, inflation)
        first_year = first_year or first_calendar_year(yearly_budget)
    is_fixed = formulation == "deterministic"
    search = Search(system, config.schedule, is_fixed, seed, thread_count(jobs), progress)
    search.explore_facilities(known)
    status, plan, lower, upper, bound = _solve(search, budget)
    words = {}
    for policy, deck in zip(plan.policies, system.decks, strict=True):
        if (policy, id(deck)) not in words:
            words[policy, id(deck)] = describe(policy, deck, system.scale)
    return ScheduleResult(
        formulation=formulation,
        status=status,
        plan=plan,
        lower=lower,
        upper=upper,
        lower_bound=min(bound, plan.expected_cost),  # they can differ by rounding
        bound_scope=_scope(search),
        budget=budget,
        shortfall=0.0 if budget is None else shortfall(plan.yearly_total, budget),
        failure_limit=config.schedule.max_failure_probability,
        is_rated=system.scale is not None,
        ids=system.ids,
        states=system.states,
        area_m2=system.area_m2,
        descriptions=tuple(
            words[policy, id(deck)]
            for policy, deck in zip(plan.policies, system.decks, strict=True)
        ),
        first_year=first_year or 0,
        seed=seed,
        search_trials=search.effort.trials,
        policies_screened=search.screened,
        policies_shortlisted=sum(len(shortlist.policies) for shortlist in search.shortlists),
        time_limit_hit=search.clock.was_late,
        notes=_notes(bridges, config, search, plan),
    )


def _solve(
    search: Search, budget: Floats | None
) -> tuple[Status, Combination, Combination, Combination, float]:
    """The status, the plan, the combinations of equations 3.6 and 3.8, and the bound."""
    prices = np.zeros(len(search.system.discount) - 1)

    def excess(load: Floats) -> float:
        return 0.0 if budget is None else shortfall(load, budget)

    cheapest = search.choose(Shortlist.cheapest)
    load = build_menu(search.shortlists, prices, cheapest, 1).spending.sum(axis=(0, 1))
    found = [search.confirm_rule(Shortlist.cheapest)] if excess(load) == 0 else []
    if budget is not None and (not found or excess(found[0][1].yearly_total) > 0):
        fitter = BudgetSearch(search, budget)
        plan, results = fitter.run()
        found = [search.confirm_rule(Shortlist.cheapest), (fitter.choice, plan, results)]
        prices = fitter.prices[: len(budget)]
    found.append(search.confirm_rule(Shortlist.flattest))
    lower, upper = found[0][1], found[-1][1]
    limit = search.options.max_failure_probability
    choice, plan, results = min(
        found[:-1] if excess(found[-2][1].yearly_total) == 0 else found,
        key=lambda each: (
            int((each[1].failure_probability > limit).sum()),
            excess(each[1].yearly_total),
            each[1].expected_cost,
        ),
    )
    search.record(results)
    missing = excess(plan.yearly_total)
    is_binding = budget is not None and (plan is not lower or missing > 0)
    met = budget + missing if budget is not None and is_binding else None
    status: Status = "feasible"
    if missing:
        is_proven = np.isinf(lower_bound(search, budget, prices, choice))
        status = "proven_infeasible" if is_proven else "none_found"
    return status, plan, lower, upper, lower_bound(search, met, prices, choice)


def _case_study(config: Config) -> Bridges:
    return [
        replace(
            deck,
            horizon_years=config.horizon_years,
            discount_rate=config.discount_rate,
            terminal_value=config.terminal_value,
        )
        for deck in twenty_bridges()
    ]


def _check_maintenance_types(system: CohortSystem, config: Config) -> None:
    names = {action.name: 0 for cohort in system.cohorts for action in cohort.deck.maintenance}
    for name in config.schedule.maintenance_types or ():
        require(
            name in names,
            f"schedule.maintenance_types: no type is called '{name}'. {suggestion(name, names)}",
        )


def _scope(search: Search) -> str:
    count = sum(len(shortlist.policies) for shortlist in search.shortlists)
    if search.is_complete:
        kind = "fixed schedule" if search.is_fixed else "periodic policy of the search space"
        return f"every {kind} ({count:,} were simulated), at its estimated costs and risk"
    return (
        f"the {count:,} shortlisted policies, at their estimated costs and risks; "
        "a policy that the search did not find could do better"
    )


def _notes(
    bridges: Bridges | None, config: Config, search: Search, plan: Combination
) -> tuple[str, ...]:
    notes = []
    if isinstance(bridges, Inventory):
        notes += ["The inventory is synthetic."] * bridges.source.synthetic
        notes += [NOTIONAL] * bridges.rated
        notes += [PLACEHOLDER_COSTS] * (config.maintenance is None or config.replacement is None)
    elif config.deterioration or config.maintenance or config.replacement or config.groups:
        notes.append(
            "These decks bring their own deterioration and costs, not the configuration's."
        )
    limit = config.schedule.max_failure_probability
    unreliable = int((plan.failure_probability > limit).sum())
    if unreliable:
        notes.append(
            f"For {unreliable:,} of the decks no policy was found with a failure probability of at "
            f"most {limit:g}. They get about the safest one found, and are flagged."
        )
    if search.clock.was_late:
        notes.append(
            f"The time limit of {config.schedule.time_limit_seconds:g} s cut the search short, so "
            "the result depends on the machine. Raise schedule.time_limit_seconds."
        )
    return tuple(notes)
