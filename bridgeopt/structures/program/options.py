"""What each structure could get today, what that returns, and what stands in its way."""

from typing import NamedTuple

import numpy as np

from bridgeopt.budgeting import Problem, Rule, Values
from bridgeopt.budgeting.payments import project_prices
from bridgeopt.budgeting.problem import Work
from bridgeopt.common.arrays import Floats, Integers, Mask, Texts
from bridgeopt.structures.program.system import assets_of

_LAST_SHARE = 0.03  # of a year's money: the scraps, which small and poor projects fill
_SPARE_SHARE = 0.02


class Best(NamedTuple):
    """By structure, as in `StructureResults`."""

    treatment: Integers
    return_per_dollar: Floats
    cutoff: Floats
    obstacle: Texts
    is_worth_doing: Mask
    returns: Floats  # (structures, treatments): of every treatment, and not only the best


def returns_today(problem: Problem, values: Values) -> Floats:
    """(structures, treatments): what each dollar saves later. NaN where it cannot be ordered."""
    offers = values.offers(0, problem.assets.futures(range(1)), -np.inf)
    returns, at = np.full(problem.spans.shape, np.nan), (offers.item, offers.action)
    free = np.zeros(problem.years)
    worth = np.array(
        [project_prices(problem.discount, free, s + 1) for s in range(problem.spans.max())]
    )
    dollar = worth[problem.spans[at] - 1, first_years(problem)[offers.action]]
    returns[at] = offers.benefit / np.maximum(offers.cost * dollar, 1e-9)
    return returns


def first_years(problem: Problem) -> Integers:
    """By treatment: the first year that today's order can start in."""
    return np.minimum(problem.leads * (not problem.ready_designs), problem.years - 1)


def best_options(problem: Problem, rule: Rule, funded: Work) -> Best:
    returns = returns_today(problem, rule.values)
    network, rows = assets_of(problem).network, np.arange(len(returns))
    prices = (rule.relaxed.prices if rule.relaxed else problem.no_prices()).money
    first = first_years(problem)
    merit = np.nan_to_num(returns / (1 + prices.min(axis=0)[first]), nan=-np.inf)
    is_offered, states = ~np.isnan(returns), network.states
    is_project = is_offered & ~problem.is_cyclical
    leaves_poor = is_project & (states.is_poor[states.after[network.state]] == 0)
    # A project that pays comes before cyclical work, and a poor structure's must leave it fair.
    preferred = np.where(
        states.is_poor[network.state, None], leaves_poor, is_project & (returns > 1)
    )
    merit = np.where(preferred.any(axis=1, keepdims=True) & ~preferred, -np.inf, merit)
    treatment = merit.argmax(axis=1)
    at = rows, treatment
    best_return, payers, bans = returns[at], problem.payers[at], problem.bans[0]
    may_pay = payers[:, None] >> np.arange(len(prices)) & 1 > 0
    cutoffs = _cutoffs(problem, rule, returns, funded).T[first[treatment]]
    cutoff = np.where(may_pay, cutoffs, np.inf).min(axis=1)
    is_firm = np.isin(rows, np.r_[funded.item, problem.committed.item])
    is_resting = network.memories.rest_years[network.memory] > 0
    is_banned = False if bans is None else problem.bans[1][bans[at], first[treatment]] > 0
    obstacles = {
        "": is_firm,
        "resting": is_resting & ~is_offered.any(axis=1),
        "nothing suits": ~is_offered.any(axis=1),
        "forbidden": is_banned,
        "better later": best_return <= 1,
        "no fund": network.payers[at] == 0,
        "too large": payers == 0,
        "outranked": best_return < cutoff,
    }
    number = np.select(list(obstacles.values()), list(range(len(obstacles))), len(obstacles))
    return Best(
        treatment=np.where(is_offered.any(axis=1), treatment, -1),
        return_per_dollar=best_return,
        cutoff=np.where((cutoff > 1) & np.isfinite(cutoff), cutoff, np.nan),
        obstacle=np.array([*obstacles, "did not fit"], object)[number],
        is_worth_doing=(best_return > 1) & is_project[at] & ~np.asarray(is_banned),
        returns=returns,
    )


def _cutoffs(problem: Problem, rule: Rule, returns: Floats, funded: Work) -> Floats:
    """(funds, first years): the return at which the money ran out, or 1 where it did not."""
    left = problem.free_budget[None].copy()
    funded.pay_into(left, 0 * funded.item, -1)
    cutoffs = np.ones((len(problem.budget), first_years(problem).max() + 1))
    for fund, year in np.ndindex(cutoffs.shape):
        reserve = 0 if rule.reserve is None else rule.reserve[year, fund, year]
        paid = funded[(funded.fund == fund) & (funded.year == year)]
        is_spent = left[0, fund, year] - reserve <= _SPARE_SHARE * problem.budget[fund, year]
        if is_spent and len(paid):
            order = np.argsort(returns[paid.item, paid.action], kind="stable")
            spent = (paid.cost / paid.span)[order].cumsum()
            last = order[np.searchsorted(spent, _LAST_SHARE * spent[-1])]
            cutoffs[fund, year] = returns[paid.item[last], paid.action[last]]
        elif is_spent and rule.relaxed is not None:
            cutoffs[fund, year] = 1 + rule.relaxed.prices.money[fund, year]
    return cutoffs
