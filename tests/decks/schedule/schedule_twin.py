"""Chapter 3's simulator in plain vectorised NumPy, with its own random numbers and no weights."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr


class Decks:
    """Decks that decline linearly."""

    def __init__(self, deck, trials, seed=0):
        self._random, decline = np.random.default_rng(seed), deck.deterioration
        self._caps = [np.inf if m.beta_cap is None else m.beta_cap for m in deck.maintenance]
        self._distributions = [decline.initial_beta, decline.onset_years, decline.rate]
        for action in deck.maintenance:
            self._distributions += [action.gain, action.rate, action.duration_years]
        self._drawn = np.empty((len(self._distributions), trials))
        self.beta, self._slow_years, self._slow_rate = np.empty((3, trials))
        self._renew(np.arange(trials))

    def _renew(self, which):
        for values, distribution in zip(self._drawn, self._distributions, strict=True):
            values[which] = distribution.quantile(self._random.random(len(which)))
        self.beta[which], self._slow_years[which] = self._drawn[:2, which]
        self._slow_rate[which] = 0.0

    def act(self, action, which):
        if action > len(self._caps):
            self._renew(which)
            return
        gain, rate, years = self._drawn[3 * action : 3 * action + 3, which]
        beta = self.beta[which]
        self.beta[which] = np.maximum(beta, np.minimum(beta + gain, self._caps[action - 1]))
        self._slow_years[which], self._slow_rate[which] = years, rate

    def age(self):
        slow = np.clip(self._slow_years, 0.0, 1.0)
        self.beta -= slow * self._slow_rate + (1 - slow) * self._drawn[2]
        self._slow_years -= 1.0


class Twin(NamedTuple):
    cost: np.ndarray  # of each trial, without the cost of failure
    failure: np.ndarray
    yearly_cost: np.ndarray


def simulate(deck, policy, trials, seed=0, inspection_cost=1000.0):
    policy, decks, types = (
        policy.spelled_out(deck),
        Decks(deck, trials, seed),
        len(deck.maintenance),
    )
    cost, failure, worked = np.zeros((3, trials))
    applications, free_year = np.zeros((2, types, trials))
    yearly_cost, discount = np.zeros(deck.horizon_years), deck.discount_factors

    def allowed(action, year):
        mask = np.ones(trials, bool)
        if action <= types:
            limits = deck.maintenance[action - 1]
            if limits.min_beta is not None:
                mask &= decks.beta >= limits.min_beta
            if limits.max_beta is not None:
                mask &= decks.beta < limits.max_beta
            if limits.min_interval_years:
                mask &= year - worked >= limits.min_interval_years
            if limits.max_applications is not None:
                mask &= applications[action - 1] < limits.max_applications
        return mask

    def do(action, which, year):
        prices, beta = deck.actions[action - 1], decks.beta[which]
        dollars = deck.area_m2 * (prices.cost(beta) + prices.user_cost(beta))
        cost[which] += discount[year] * dollars
        yearly_cost[year] += dollars.sum() / trials
        decks.act(action, which)
        worked[which] = year
        if action > types:
            applications[:, which] = 0
        else:
            applications[action - 1, which] += 1

    for year in range(deck.horizon_years):
        scheduled = sorted({action for when, action in policy.work if when == year})
        if year in policy.inspection_years:
            cost += discount[year] * inspection_cost
            yearly_cost[year] += inspection_cost
        if types + 1 in scheduled:
            do(scheduled.pop(), np.arange(trials), year)
        elif year in policy.inspection_years:
            visit, visits = policy.inspection_years.index(year), len(policy.inspection_years)
            levels = [(np.broadcast_to(r.trigger, visits)[visit], r) for r in policy.repairs]
            waiting = np.ones(trials, bool)
            for level, repair in sorted(levels, key=lambda pair: (pair[0], -pair[1].action)):
                which = np.flatnonzero(
                    waiting & (decks.beta < level) & allowed(repair.action, year)
                )
                waiting[which] = False
                do(repair.action, which, year)
                until = year + np.broadcast_to(repair.blocked_years, types)[:, None]
                free_year[:, which] = np.maximum(free_year[:, which], until)
        for action in scheduled:
            do(
                action,
                np.flatnonzero(allowed(action, year) & (free_year[action - 1] <= year)),
                year,
            )
        decks.age()
        failure += (1 - failure) * ndtr(-decks.beta)
    cost += discount[-1] * deck.area_m2 * deck.terminal_value(decks.beta)
    return Twin(cost, failure, yearly_cost)
