"""What a program's reader must be told: what was planned, the warnings, and the assumptions."""

from collections.abc import Mapping, Sequence
from typing import TypedDict

import numpy as np

from bridgeopt.common.money import format_money
from bridgeopt.model.budget import YearlyBudget
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.structures import Structures
from bridgeopt.model.plan_options import TAIL_YEARS
from bridgeopt.model.structure.needs import Needs
from bridgeopt.model.structure.shipped import shipped_treatments
from bridgeopt.model.structure.treatments import Treatment, replacement_cost_ft2
from bridgeopt.structures.decline.as_usual import AsUsual, as_usual
from bridgeopt.structures.network.network import LEAST_WEIGHT, MOST_WEIGHT
from bridgeopt.structures.program.evidence import Evidence
from bridgeopt.structures.program.question import by_fund
from bridgeopt.structures.program.system import System
from bridgeopt.structures.results import Question, Scenario


class Description(TypedDict):
    """What was planned and with what, and the sentences that go with it. See `Program`."""

    question: Question
    structures: Structures
    config: Config
    start_year: int
    firm_years: int
    treatments: tuple[Treatment, ...]
    needs: Needs
    funds: tuple[str, ...]
    budget_basis: str
    runs: int
    replacement_cost_ft2: float | None
    as_usual: AsUsual | None
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...]


def describe(
    question: Question,
    system: System,
    scenario: Scenario,
    evidence: Evidence,
    sustaining_budget: float | None,
    project_warnings: Sequence[str],
) -> Description:
    network, budgets = system.network, by_fund(question.config, question.budget)
    basis = "least for the targets" if question.config.targets else "least to hold the poor share"
    return Description(
        question=question,
        structures=system.structures,
        config=system.config,
        start_year=system.start_year,
        firm_years=system.firm_years,
        treatments=network.treatments,
        needs=network.needs,
        funds=system.funds,
        budget_basis="given" if budgets else basis,
        runs=system.driver.runs,
        replacement_cost_ft2=replacement_cost_ft2(network.treatments),
        as_usual=as_usual(system.structures, system.config, system.outlook_years - 1, system.paces),
        warnings=(*project_warnings, *_warnings(system, scenario, sustaining_budget)),
        assumptions=tuple(_assumptions(system, budgets, evidence["cost_of_missing_history"])),
    )


def _warnings(system: System, scenario: Scenario, sustaining_budget: float | None) -> list[str]:
    found, structures, projects = [], system.structures, scenario.projects
    borrowed_from = system.network.decline.shared.borrowed_from
    if sustaining_budget is not None:
        found.append(
            f"This budget cannot sustain the {scenario.outlook.poor[0, -1]:.1%} poor of "
            f"{system.start_year + system.outlook_years - 1}: the share goes on rising. About "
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
    if count := int((~(system.network.payers * system.network.is_allowed).any(axis=1)).sum()):
        found.append(
            f"No fund or treatment covers {count:,} of the {len(structures):,} structures. They "
            "get no work, and stay in the condition shares."
        )
    return found


def _assumptions(
    system: System, budgets: Sequence[YearlyBudget], missing_history: float
) -> list[str]:
    network = system.network
    config, options = system.config, system.options
    costs = ", ".join(
        f"{rating}: ${cost:,.0f}" for rating, cost in sorted(config.condition_cost().items())[::-1]
    )
    found = [
        f"The program starts in {system.start_year}, from the inventory's ratings. Money is in "
        f"today's dollars, discounted at {100 * config.discount_rate:g}% a year.",
        f"A year in a rating is taken to cost road users and the agency, for each m² ({costs}). "
        "This is an assumed weight on condition, not money spent; set program.condition_cost.",
        f"Unspent money {'stays in its fund' if options.carry_over else 'is lost'}. A project that "
        f"costs over {options.max_project_share:.0%} of a typical year's budget takes effect when "
        f"it starts, and is paid over up to {options.max_project_years} years.",
    ]
    shipped = {(one.name, one.cost) for one in shipped_treatments()}
    if any((one.name, one.cost) in shipped for one in config.treatments or shipped_treatments()):
        found.append(
            "Treatment costs are the shipped ones, from other states and years or assumed. "
            "`bridgeopt config` writes them with their sources; put in your own."
        )
    if options.weight_by == "traffic":
        found.append(
            f"Condition counts from {LEAST_WEIGHT:g} to {MOST_WEIGHT:g} times, by "
            "traffic and detour. This weighting is an assumption; unknown traffic counts once."
        )
    if system.firm_years > 1 or network.moves.leads.any():
        found.append(
            "Each year's run keeps the projects that earlier runs named, unless new ratings rule "
            "one out. It leaves part of each later year's money open, for quicker and urgent work."
        )
    if system.ready_designs and network.moves.leads.any():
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
    return [*found, *system.paces.notes, *network.needs.notes]
