"""The work plan: firm projects, those that are likely later, and those left without money."""

from dataclasses import replace

import numpy as np

from bridgeopt.budgeting import Problem
from bridgeopt.budgeting.choice import ANALYSIS_YEARS, OverPeriod
from bridgeopt.budgeting.driver import Attempt
from bridgeopt.budgeting.problem import Work
from bridgeopt.common.arrays import Floats, Integers, distinct, take
from bridgeopt.model.plan_options import PLANNED_YEARS
from bridgeopt.model.ratings import FAIR_FROM, RATINGS
from bridgeopt.structures.network.network import Network
from bridgeopt.structures.program.options import Best, returns_today
from bridgeopt.structures.program.system import System
from bridgeopt.structures.results import (
    COMMITTED,
    FUNDED,
    PLANNED,
    RISK_YEARS,
    UNFUNDED,
    LifeCycles,
    ProjectList,
)
from bridgeopt.structures.solver.states import a_year_on, step_matrices, yearly_changes

LIKELY_FROM = 0.2
_LIFE_CYCLE_FROM = 0.3
_COMMITTED, _FUNDED, _PLANNED, _UNFUNDED = range(4)  # the kinds of row


def list_projects(
    system: System, problem: Problem, attempt: Attempt, best: Best, untreated: Problem
) -> ProjectList:
    network, runs, booking = system.network, attempt.forecast.runs, system.booking(problem.budget)
    firm = Work.join([booking.work, runs.firm])
    planned, probability = _planned(
        problem, runs.work, min(len(runs.cost), system.world.detailed_runs), firm
    )
    unfunded, is_too_large = _unfunded(network, problem, best, firm)
    parts = (booking.work, runs.firm, planned, unfunded)
    work, sizes = Work.join(parts), list(map(len, parts))
    kind, at = np.repeat(np.arange(4), sizes), (work.item, work.action)
    is_funded = kind == _FUNDED
    period = OverPeriod(untreated.assets.values(None), problem.discount, ANALYSIS_YEARS[-1])
    own_return = np.where(is_funded | (kind == _UNFUNDED), best.returns[at], np.nan)
    state, below = network.state[work.item], _chances_below(network)
    chance = network.levels.chance[work.item]
    columns = {
        "total_cost": work.cost.astype(float),
        "payment_years": work.span.astype(np.int64),
        "first_payment": np.full(len(work), np.nan),
        "is_locked": np.zeros(len(work), bool),
        "number": np.full(len(work), "", object),
        "payments": np.full(len(work), "", object),
    }
    for name, listed in booking.listed().items():
        columns[name][: sizes[0]] = listed
    probability = np.r_[np.ones(len(firm)), probability, np.zeros(len(unfunded))]
    within = -np.where(kind == _PLANNED, probability, np.nan_to_num(own_return))
    order = np.lexsort((work.item, within.round(3), kind, work.year, np.maximum(kind, _FUNDED)))
    projects = ProjectList(
        structure=network.order[work.item],
        year=work.year,
        treatment=work.action,
        status=np.array([COMMITTED, FUNDED, PLANNED, UNFUNDED], object)[kind],
        fund=work.fund,
        probability=probability,
        rank=_ranks(order, work.year, is_funded),
        candidates=runs.candidates[0] * is_funded,
        benefit_ratio=np.nan_to_num(returns_today(untreated, period)[at]),
        fall_chance=(chance * below[:, network.states.lowest[state], state].T).sum(axis=1),
        poor_chance=(chance * below[:, FAIR_FROM, state].T).sum(axis=1),
        needs_own_funding=np.r_[np.zeros(sum(sizes[:3]), bool), is_too_large],
        survives_faster=np.full(len(work), np.nan),
        survives_slower=np.full(len(work), np.nan),
        return_per_dollar=own_return,
        partner=_partners(network, work, kind <= _FUNDED),
        **columns,
    )
    return take(projects, order)


def _ranks(order: Integers, year: Integers, is_funded: np.ndarray) -> Integers:
    rank, funded = np.zeros(len(order), np.int64), order[is_funded[order]]
    rank[funded] = np.arange(len(funded)) + 1 - np.searchsorted(year[funded], year[funded])
    return rank


def _partners(network: Network, work: Work, is_firm: np.ndarray) -> Integers:
    other = np.full(len(network), -1)
    if network.pairs is not None:
        other[network.pairs.assets] = network.pairs.assets[:, ::-1]
    key, count = work.year * len(network.treatments) + work.action, len(network)
    is_shared = np.isin(key * count + other[work.item], (key * count + work.item)[is_firm])
    return np.where(
        is_firm & is_shared & (other[work.item] >= 0), network.order[other[work.item]], -1
    )


def _unfunded(
    network: Network, problem: Problem, best: Best, firm: Work
) -> tuple[Work, np.ndarray]:
    """With whether each is too large. Such a project is listed even beside cheaper firm work."""
    item = np.flatnonzero(best.is_worth_doing)
    at = item, best.treatment[item]
    is_too_large = (problem.payers[at] == 0) & (network.payers[at] > 0)
    is_taken = np.isin(item, firm.item[~problem.is_cyclical[firm.action]])
    is_committed = np.isin(item, problem.committed.item)
    nothing, spans = 0 * item, problem.spans[at].astype(np.int64)
    work = Work(item, nothing, at[1], network.project_cost[at], spans, nothing - 1, nothing)
    is_listed = ~is_committed & (is_too_large | ~is_taken)
    return work[is_listed], is_too_large[is_listed]


def _planned(problem: Problem, work: Work, runs: int, firm: Work) -> tuple[Work, Floats]:
    """Each structure's likeliest next project beyond the firm list, and the chance of it."""
    count, actions = problem.spans.shape
    work = work[(work.year < PLANNED_YEARS) & ~problem.is_cyclical[work.action]]
    named = (firm.year * actions + firm.action) * count + firm.item
    work = work[~np.isin((work.year * actions + work.action) * count + work.item % count, named)]
    work = work[np.lexsort((work.year, work.item))]
    work = work[np.unique(work.item, return_index=True)[1]]
    median, chance = _medians(replace(work, item=work.item % count), 0 * work.item, runs)
    by_chance = np.lexsort((-chance, median.item))
    best = by_chance[np.unique(median.item[by_chance], return_index=True)[1]]
    best = best[chance[best] >= LIKELY_FROM]
    return median[best], chance[best]


def _medians(work: Work, use: Integers, runs: int) -> tuple[Work, Floats]:
    """For each structure, treatment and use: the project of the median year, and its chance."""
    order = np.lexsort((work.year, use, work.action, work.item))
    first, number = distinct(work.item[order], work.action[order], use[order])
    times = np.bincount(number)
    return work[order[first + (times - 1) // 2]], times / runs


def life_cycles(network: Network, work: Work, runs: int) -> LifeCycles:
    key = work.item * len(network.treatments) + work.action
    order = np.lexsort((work.year, key))
    use = np.arange(len(work)) - np.searchsorted(key[order], key[order])
    median, chance = _medians(replace(work, item=work.item % len(network))[order], use, runs)
    rows = np.lexsort((median.year, network.order[median.item]))
    rows = rows[chance[rows] >= _LIFE_CYCLE_FROM]
    likely = median[rows]
    cost = np.where(likely.cost > 0, likely.cost, network.project_cost[likely.item, likely.action])
    return LifeCycles(network.order[likely.item], likely.year, likely.action, chance[rows], cost)


def _chances_below(network: Network) -> Floats:
    """(paces, ratings, states): that a structure left alone is then rated below each rating."""
    states, used = network.states, network.levels.chance.any(axis=0)
    kinds, changes = yearly_changes(
        network.decline, network.levels.paces, network.memories.slowing[:1]
    )
    chances = np.zeros((len(kinds), RATINGS, len(states.lowest)))
    for level in np.flatnonzero(used):
        backward = step_matrices(changes[level, 0]).swapaxes(-1, -2)
        for layout in np.unique(states.layout):
            cells = states.of_layout(layout)
            below = (states.lowest[cells] < np.arange(RATINGS)[:, None]).astype(float)
            for _ in range(RISK_YEARS):
                below = a_year_on(below, layout, kinds[level], backward)
            chances[level, :, cells] = below
    return np.clip(chances, 0, 1)
