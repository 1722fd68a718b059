"""This year's work under a yearly budget, what it leaves unfunded, and what is likely to follow."""

import numpy as np

from bridgeopt.budgeting import Problem, Rule, simulate
from bridgeopt.budgeting.payments import project_prices
from bridgeopt.budgeting.problem import Work
from bridgeopt.common.arrays import Floats
from bridgeopt.decks.facility.pricing import chance_below
from bridgeopt.decks.network.portfolio import Portfolio
from bridgeopt.decks.network.work import FirstUses, in_order, likely_rows, work_rows
from bridgeopt.decks.results import LOOK_AHEAD_YEARS, RISK_YEARS, Reason, WorkPlan
from bridgeopt.decks.yearly.problem import decks_of, on_continuous

_SHORT_RUNS_PER_RUN = 2
_ANY_RETURN = -1e9


def work_plan(portfolio: Portfolio, problem: Problem, rule: Rule, jobs: int | None) -> WorkPlan:
    """Its `deck` column counts as the inventory does."""
    network, years = decks_of(problem).network, min(LOOK_AHEAD_YEARS + 1, problem.horizon)
    count, spans = _SHORT_RUNS_PER_RUN * network.runs, np.minimum(problem.spans, problem.years)
    runs = simulate(on_continuous(problem), rule, count, years=years, logged_years=years, jobs=jobs)
    funded, promised = runs.firm, problem.committed[problem.committed.year >= 0]
    gains, costs = _gains_if_unlimited(problem)
    gain = gains[funded.item, funded.action]
    is_below = portfolio.is_below(network.threshold)[network.order[funded.item]]
    reasons = [Reason.BELOW_THRESHOLD, Reason.CHEAPER_NOW]
    now = work_rows(
        funded.item,
        funded.action + 1,
        np.select([is_below, gain > 0], reasons, Reason.MONEY_SCARCER_LATER),
        funded.cost,
        cost_of_waiting=gain,
        payment_years=funded.span,
        rank=np.arange(len(funded)) + 1,
        candidates=runs.candidates[0],
    )

    gains[np.r_[funded.item, promised.item]] = 0
    waiting = np.flatnonzero(gains.max(axis=1) > 0)
    needed = waiting, gains[waiting].argmax(axis=1)
    unfunded = work_rows(
        waiting,
        needed[1] + 1,
        Reason.UNFUNDED,
        costs[needed],
        probability=0.0,
        cost_of_waiting=gains[needed],
        payment_years=spans[needed],
    )
    committed = work_rows(
        promised.item,
        promised.action + 1,
        Reason.COMMITTED,
        promised.cost,
        year=promised.year,
        payment_years=promised.span,
    )
    likely = likely_rows(_first_uses(runs.work, promised, count, years, spans.shape), spans)
    work = in_order([now, unfunded, committed, likely], network.starts["beta"])
    chances = [
        chance_below(pool.mdp, network.threshold, RISK_YEARS)[
            network.starts["row"][pool.decks], network.bins[pool.decks]
        ]
        for pool in network.pools
    ]
    work.fall_chance[:] = network.by_deck(chances)[work.deck]
    work.deck[:] = network.order[work.deck]
    return work


def _gains_if_unlimited(problem: Problem) -> tuple[Floats, Floats]:
    """(decks, actions): what acting now saves when money is no limit, and what it costs."""
    decks, free = decks_of(problem), problem.no_prices()
    offers = decks.values(free, kept_years=1).offers(0, decks.futures(range(1)), _ANY_RETURN)
    spans = range(1, problem.spans.max() + 1)
    worth = np.array([project_prices(problem.discount, free.money, span)[0, 0] for span in spans])
    gains, costs = np.zeros((2, *problem.spans.shape))
    cells = offers.item, offers.action
    gains[cells] = offers.benefit - offers.cost * worth[problem.spans[cells] - 1]
    costs[cells] = offers.cost
    return gains, costs


def _first_uses(
    work: Work, promised: Work, runs: int, years: int, shape: tuple[int, ...]
) -> FirstUses:
    (decks, actions), fixed_year = shape, np.zeros(shape[0], np.int64)
    fixed_year[promised.item] = promised.year
    work = work[work.year > fixed_year[work.item % decks]]
    work = work[np.argsort(work.year, kind="stable")]
    work = work[np.unique(work.item * actions + work.action, return_index=True)[1]]
    chances, costs = np.zeros((2, decks, years, actions), np.float32)
    cells = work.item % decks, work.year, work.action
    np.add.at(chances, cells, np.float32(1))
    np.add.at(costs, cells, work.cost.astype(np.float32))
    return FirstUses.from_chances(chances / runs, costs / runs)
