"""What a program's reader must be told: warnings, and the assumptions behind it."""

from collections.abc import Mapping, Sequence

import numpy as np

from bridgeopt.common.money import format_money
from bridgeopt.model.budget import YearlyBudget
from bridgeopt.model.plan_options import TAIL_YEARS, given_or
from bridgeopt.model.structure.shipped import shipped_treatments
from bridgeopt.structures.network import network as weights
from bridgeopt.structures.network.terms import MAX_PROJECT_YEARS
from bridgeopt.structures.program.driving import StructureModel
from bridgeopt.structures.program.inputs import Inputs
from bridgeopt.structures.results import Scenario


def program_warnings(
    inputs: Inputs, scenario: Scenario, sustaining_budget: float | None
) -> list[str]:
    found, structures, projects = [], inputs.structures, scenario.projects
    borrowed_from = inputs.network.decline.shared.borrowed_from
    if sustaining_budget is not None:
        found.append(
            f"This budget cannot sustain the {scenario.outlook.poor[0, -1]:.1%} poor of "
            f"{inputs.start_year + inputs.outlook_years - 1}: the share goes on rising. About "
            f"{format_money(sustaining_budget)} a year would hold that share, not today's."
        )
    if borrowed_from:
        found.append(
            f"Deterioration rates are borrowed from {borrowed_from}, and yours may differ widely. "
            "Fit your own from two federal files some years apart: "
            "bridgeopt fit --structures OLD.txt NEW.txt --out rates.toml"
        )
    if not scenario.budget.any():
        found.append("The budget is zero, so this is the forecast with no work done.")
    if count := int(projects.needs_own_funding.sum()):
        cost = format_money(projects.total_cost[projects.needs_own_funding].sum())
        found.append(
            f"Projects too large for this budget, needing their own funding: {count:,} ({cost}). "
            "Their structures stay in the condition shares."
        )
    if count := int((~(inputs.network.payers * inputs.network.is_allowed).any(axis=1)).sum()):
        found.append(
            f"No fund or treatment covers {count:,} of the {len(structures):,} structures. They "
            "get no work, and stay in the condition shares."
        )
    return found


def program_assumptions(
    model: StructureModel, budgets: Sequence[YearlyBudget], missing_history: float
) -> list[str]:
    inputs, network = model.inputs, model.network
    config, options = inputs.config, inputs.config.program
    costs = ", ".join(
        f"{rating}: ${cost:,.0f}" for rating, cost in sorted(config.condition_cost().items())[::-1]
    )
    found = [
        f"The program starts in {inputs.start_year}, from the inventory's ratings. Money is in "
        f"today's dollars, discounted at {100 * config.discount_rate:g}% a year.",
        f"A year in a rating is taken to cost road users and the agency, for each m² ({costs}). "
        "This is an assumed weight on condition, not money spent; set program.condition_cost.",
        f"Unspent money {'stays in its fund' if options.carry_over else 'is lost'}. A project that "
        f"costs over {options.max_project_share:.0%} of a typical year's budget takes effect when "
        "it starts, "
        f"and is paid over up to {given_or(options.max_project_years, MAX_PROJECT_YEARS)} years.",
    ]
    shipped = {(one.name, one.cost) for one in shipped_treatments()}
    if any((one.name, one.cost) in shipped for one in config.treatments or shipped_treatments()):
        found.append(
            "Treatment costs are the shipped ones, from other states and years or assumed. "
            "`bridgeopt config` writes them with their sources; put in your own."
        )
    if given_or(options.weight_by, "traffic") == "traffic":
        found.append(
            f"Condition counts from {weights.LEAST_WEIGHT:g} to {weights.MOST_WEIGHT:g} times, by "
            "traffic and detour. This weighting is an assumption; unknown traffic counts once."
        )
    if inputs.firm_years > 1 or network.moves.leads.any():
        found.append(
            "Each year's run keeps the projects that earlier runs named, unless new ratings rule "
            "one out. It leaves part of each later year's money open, for quicker and urgent work."
        )
    if model.ready_designs and network.moves.leads.any():
        found.append(
            "This run may start any work at once, as if its design were on the shelf. Later runs "
            "wait for each lead time; set program.ready_designs = false if this one must too."
        )
    if any(one.slows for one in network.treatments):
        found.append("How much a treatment slows decline is an assumption: no source measures it.")
    if any(one.for_ for one in network.treatments):
        found.append(
            "A structure keeps today's traits, such as its material, even after it is replaced. A "
            'trait that is unknown matches a treatment\'s `for` only where that lists "unknown".'
        )
    if options.after_horizon == "continue":
        found.append(
            f"After the {config.horizon_years}-year horizon, the last budget goes on for "
            f"{TAIL_YEARS} more years."
        )
    if options.inflation:
        found.append(f"Inflation of {100 * options.inflation:g}% a year erodes the budget.")
    if any(isinstance(one, Mapping) or np.ndim(one) for one in budgets):
        found.append("A budget's last amount is taken to hold for all later years.")
    if missing_history:
        found.append(
            "No rating history was given, so slow and fast structures look alike. Knowing which is "
            f"which would save at most about {format_money(missing_history)}; --history gives it."
        )
    return [*found, *inputs.notes]
