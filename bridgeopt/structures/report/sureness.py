"""How far a program's figures can be trusted, in words."""

from collections.abc import Collection

import numpy as np
import polars as pl

from bridgeopt.common.money import format_money
from bridgeopt.reports.wording import counted, gap_sentence, is_under_bound, margin_sentence
from bridgeopt.structures.report.management_tables import rules_table
from bridgeopt.structures.report.work import is_voted
from bridgeopt.structures.results import ProgramResults, Scenario


def alarms(program: ProgramResults) -> list[str]:
    """The run's checks of itself that failed. They come before everything else."""
    found, objective = [], format_money(program.objective)
    if not program.is_consistent:
        found.append(
            f"This run fails its own check. Its total cost is {objective} by one method and "
            f"{format_money(program.summed_cost)} by adding up the simulated futures, which is "
            "further apart than chance explains. Do not rely on its claim to be near the best."
        )
    if is_under_bound(program.objective, program.objective_standard_error, program.lower_bound):
        found.append(
            f"This run's total cost, {objective}, is {-program.gap:.1%} under what it proves to be "
            "the least possible. One of the two is wrong, so the proof cannot be relied on."
        )
    return found


def robustness(program: ProgramResults, scenario: Scenario) -> list[str]:
    projects = scenario.projects
    faster, slower = projects.survives_faster, projects.survives_slower
    tried = ~np.isnan(faster + slower) & is_voted(program, projects)
    if not tried.any():
        return []
    if faster[tried].all() and slower[tried].all():
        return ["All of this year's would stay firm if structures deteriorated faster, or slower."]
    return [
        f"Of this year's {counted(int(tried.sum()), 'funded project')}, {faster[tried].sum():,.0f} "
        f"would stay on the firm list if structures deteriorated faster, and "
        f"{slower[tried].sum():,.0f} if slower. The reasons of the others say so."
    ]


def summed_check(programs: Collection[ProgramResults]) -> list[str]:
    """The objective found a second way, for one program or for the parts of one."""
    cost = sum(one.summed_cost for one in programs)
    if np.isnan(cost):
        return []
    error = np.hypot.reduce([one.summed_cost_standard_error for one in programs])
    verdict = "agrees" if all(one.is_consistent for one in programs) else "DOES NOT AGREE"
    return [
        f"As a check, the simulated futures' costs add up to {format_money(cost)} (standard error "
        f"{format_money(error)}), which {verdict}."
    ]


def sureness(program: ProgramResults) -> list[str]:
    """The gap, in plain words."""
    total, error = program.objective, program.objective_standard_error
    rivals = f"program within the same money{' and targets' if program.targets else ''}"
    sentences = [
        f"Spending and the cost of low condition{' and needs' if len(program.needs) else ''} come "
        f"to {format_money(total)} in present value (standard error {format_money(error)}).",
        gap_sentence(program.gap, rivals),
    ]
    firmness, history = program.cost_of_firmness, program.cost_of_missing_history
    if total and firmness / total >= 0.0005:
        sentences.append(
            f"That counts the cost of fixing projects {program.firm_years} years ahead, which is "
            f"{firmness / total:.1%} ({format_money(firmness)})."
        )
    if total and history / total >= 0.0005:
        sentences.append(f"Earlier ratings could save up to {format_money(history)}.")
    sentences += summed_check([program])
    if program.scenario.budget.any():
        rules = rules_table(program).filter(pl.col("rule") != "Do nothing")
        sentences += margin_sentence(rules, ", and ignores the targets" * bool(program.targets))
    return sentences
