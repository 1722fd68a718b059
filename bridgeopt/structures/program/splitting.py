"""One budget, split among the parts of a network, with a bound that no split can beat."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bridgeopt.budgeting import best_prices, priced_rule, simulate
from bridgeopt.budgeting.driver import nearby_prices
from bridgeopt.budgeting.problem import Work
from bridgeopt.common.arrays import Floats, Integers
from bridgeopt.model.config import Config
from bridgeopt.structures.decline.as_usual import habits
from bridgeopt.structures.program.driving import StructureModel
from bridgeopt.structures.program.planning import by_fund, model_of, pose
from bridgeopt.structures.results import Question

_SMOOTHING = 0.7  # the weight of a neighboring year's spending


class Split(NamedTuple):
    amounts: Floats  # (parts, funds, horizon), in today's dollars
    bound: float
    config: Config  # with the whole network's rates, where those depend on the inventory


def split_budget(whole: Question, part: Integers, jobs: int | None) -> Split:
    """Each part gets what one plan for the whole network spends in it. `part` is by structure.

    The firm list is paid as that plan pays it, so that its large projects can be. The rest of the
    money follows the futures' spending, smoothed over the years since its timing is chance.

    The bound is the whole network's. A part's own budget decides over how many years its projects
    are paid, so the bound lets every project be paid over whichever span is cheapest.
    """
    model = model_of(whole, jobs)
    budgets, driver, network = by_fund(whole.config, whole.budget), model.driver, model.network
    problem = pose(model, budgets)
    relaxed = plain = best_prices(problem, is_rough=True)
    if driver.goals:
        relaxed = nearby_prices(replace(problem, goals=driver.goals), plain.prices)
    any_span = pose(StructureModel(model.inputs, jobs, is_split=True), budgets)
    bound = best_prices(any_span, plain.prices).bound

    horizon, runs, part_of = problem.horizon, max(driver.runs // 4, 2), part[network.order]
    lived = simulate(problem, priced_rule(problem, relaxed), runs, logged_years=horizon, jobs=jobs)
    spent, firm = np.zeros((2, part.max() + 1, len(problem.budget), horizon))
    lived.work.pay_into(spent, part_of[lived.work.item % len(network)], 1 / runs)
    problem.owed.pay_into(spent, part_of[problem.owed.item])
    named = Work.join([problem.committed, problem.owed, lived.firm])
    named.pay_into(firm, part_of[named.item])
    apart = np.abs(np.arange(horizon) - np.arange(horizon)[:, None])
    need = np.maximum(spent - firm, 0) @ np.cumprod(np.r_[1, np.full(horizon, _SMOOTHING)])[apart]
    for fund in range(len(problem.budget)):  # what the plan leaves unspent is shared by area
        area = network.area_m2 * (network.payers >> fund & 1).any(axis=1)
        need[:, fund] += 1e-6 * np.bincount(part_of, area)[:, None]
    shares = need / np.maximum(need.sum(axis=0), 1e-300)
    left = np.maximum(problem.budget[:, :horizon] - firm.sum(axis=0), 0)
    return Split(
        firm * (1 + 1e-12) + shares * left * (1 - 1e-9), bound, _pinned(whole.config, model)
    )


def _pinned(config: Config, model: StructureModel) -> Config:
    paces, decline = model.inputs.paces, model.network.decline
    if decline == config.structure_decline():
        return config
    work, growth = habits(config, paces)
    rates = {"components": decline.components, "shared_decline": decline.shared}
    return replace(config, usual_work=work, growth=growth, **rates)  # type: ignore[arg-type]
