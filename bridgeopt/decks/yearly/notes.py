"""What the reader of a plan under yearly budgets must be told."""

from collections.abc import Mapping

import numpy as np

from bridgeopt.budgeting import Problem
from bridgeopt.common.money import format_money
from bridgeopt.decks.results import Programme
from bridgeopt.decks.yearly.network import DeckNetwork
from bridgeopt.decks.yearly.preparation import Setup
from bridgeopt.decks.yearly.problem import decks_of
from bridgeopt.model.budget import YearlyBudget


def outlook_warnings(network: DeckNetwork, program: Programme) -> list[str]:
    def when(year: int) -> str:
        return f"{network.start_year + year}" if network.start_year else f"year {year}"

    warnings, late = [], program.sustaining
    if late is not None:
        remedy = "No budget would hold it, as that work is not worth its cost at this penalty."
        if late.budget is not None:
            remedy = f"About {format_money(late.budget)} a year, in today's dollars, would hold it."
        warnings.append(
            f"This budget cannot sustain the condition that the outlook ends on: poor deck area "
            f"goes from {late.outlook_share:.1%} in {when(network.outlook_years - 1)} to about "
            f"{late.late_share:.0%} by {when(late.year)}. {remedy}"
        )
    saving, error = program.cost_of_missing_history, program.missing_history_standard_error
    if saving is not None and error is not None and saving > 2 * error:
        warnings.append(
            "With no earlier ratings, this plan cannot tell which decks have just fallen a rating, "
            "and it forecasts later runs that cannot either. Giving --history from next year on "
            f"would save about {format_money(saving)} in costs and penalty over {network.horizon} "
            "years."
        )
    return warnings


def budget_warnings(problem: Problem, budget: YearlyBudget) -> list[str]:
    network, warnings = decks_of(problem).network, []
    if not problem.budget.any():
        warnings.append("The budget is zero, so this is the forecast with no work done.")
    if not isinstance(budget, str) and (isinstance(budget, Mapping) or np.ndim(budget)):
        given = len(budget)  # type: ignore[arg-type]
        if given < network.horizon:
            warnings.append(
                f"The budget covers {given} of {network.horizon} years; its last amount is taken "
                "to hold for the rest."
            )
    spread = ((problem.committed.span > 1) & (problem.committed.year >= 0)).sum()
    if spread:
        warnings.append(
            f"{spread:,} commitments are too large for one year, and are paid over several."
        )
    replacement = network.by_deck(
        [pool.mdp.costs.agency[-1, network.bins[pool.decks]] for pool in network.pools]
    )
    beyond = (replacement * network.priced_area / problem.spans[:, -1] > problem.budget.max()).sum()
    if beyond and problem.budget.any():
        warnings.append(
            f"{beyond:,} decks can never be replaced: the budget does not cover that even over "
            f"{network.options.max_project_years} years."
        )
    return warnings


def assumptions(setup: Setup) -> list[str]:
    network, options = setup.network, setup.network.options
    assumptions = [
        f"Each m² pays a penalty of {format_money(options.penalty)} a year for each unit of β that "
        f"it lies below {network.threshold:g}. This is an assumed weight on poor condition, not "
        "money spent; set program.penalty to your own.",
        f"Unspent money is lost. A project that costs over {options.max_project_share:.0%} of a "
        "typical year's budget takes effect when it starts, and is paid in equal yearly parts.",
    ]
    given = "its work done" + " and earlier ratings" * (setup.portfolio.records.history is not None)
    assumptions.append(f"The forecast is of an agency that plans again each year, with {given}.")
    if network.tail_years:
        assumptions.append(
            f"The last budget goes on for {network.tail_years} years after the horizon, and the "
            "objective and its bound include them."
        )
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


def bound_holds_for(setup: Setup) -> str:
    family = setup.portfolio.families[0]
    seen = "whole ratings" if setup.portfolio.spread else f"β in steps of {family.grid.step:g}"
    pooled = f", with the decks pooled into {len(setup.network.pools)} classes of deterioration"
    return f"the {family.model} Markov model on {seen}{pooled if setup.network.is_pooled else ''}"
