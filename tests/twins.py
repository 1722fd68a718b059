"""Plain NumPy versions of the compiled routines, in float64, written from the definitions."""

import numpy as np
from quantecon.markov import DiscreteDP, backward_induction


def backward_values(sparse):
    """Year 0's cost to go by state."""
    values = sparse.terminal
    for _ in range(sparse.horizon_years):
        later = np.column_stack([matrix @ values for matrix in sparse.transitions])
        totals = sparse.costs + sparse.discount_factor * later
        values = np.where(sparse.allowed, totals, np.inf).min(axis=1)
    return values


def quantecon_problem(sparse):
    states, actions, costs, rows = sparse.state_action_pairs()
    return DiscreteDP(-costs, rows, sparse.discount_factor, states, actions)


def quantecon_values(sparse):
    values, _ = backward_induction(
        quantecon_problem(sparse), sparse.horizon_years, -sparse.terminal
    )
    return -values[0]


def simulate_linear(policy, trials, seed, *, on_ratings=False):
    """New decks under a policy, through its public interface alone.

    Returns each deck's cost per m², whether it ever fell through the threshold, and a list of
    (action, β, years since, earlier uses) for all maintenance done.
    """
    deck, rng = policy.deck, np.random.default_rng(seed)
    decline, types = deck.deterioration, len(deck.maintenance)
    beta, slow_years, slow_rate, rate, origin, previous, cost = np.zeros((7, trials))
    effects, uses = np.zeros((types, 3, trials)), np.zeros((trials, types), int)
    last, since = np.zeros((2, trials), int)
    crossed, origin_fell = np.zeros((2, trials), bool)
    work = []

    def renew(which):
        def draw(distribution):
            return distribution.quantile(rng.random(which.sum()))

        beta[which] = origin[which] = previous[which] = draw(decline.initial_beta)
        slow_years[which], slow_rate[which] = draw(decline.onset_years), 0
        rate[which] = draw(decline.rate)
        for index, action in enumerate(deck.maintenance):
            effects[index][:, which] = [
                draw(part) for part in (action.gain, action.rate, action.duration_years)
            ]
        last[which] = since[which] = uses[which] = origin_fell[which] = 0

    def seen(values):
        return np.clip(np.floor(values), 0, 9) if on_ratings else values

    renew(np.ones(trials, bool))
    for year in range(deck.horizon_years):
        fell = seen(beta) < seen(previous)
        chosen = policy.action(
            year,
            seen(beta),
            last,
            since,
            seen(origin),
            applications=uses,
            just_fell=fell,
            origin_just_fell=origin_fell,
        )
        previous[:] = beta
        for number, action in enumerate(deck.actions, start=1):
            which = chosen == number
            paid = action.cost(beta[which]) + action.user_cost(beta[which])
            cost[which] += paid / (1 + deck.discount_rate) ** year
            if number > types:
                renew(which)
                continue
            work.append((action, beta[which], since[which], uses[which, number - 1]))
            gain, slow_rate[which], slow_years[which] = effects[number - 1][:, which]
            origin[which], origin_fell[which] = beta[which], fell[which]
            cap = np.inf if action.beta_cap is None else action.beta_cap
            beta[which] = np.maximum(beta[which], np.minimum(beta[which] + gain, cap))
            last[which], since[which] = number, 0
            uses[which, number - 1] += 1
        was_safe, slow = beta >= policy.threshold, np.clip(slow_years - since, 0, 1)
        beta -= slow * slow_rate + (1 - slow) * rate
        since += 1
        crossed |= was_safe & (beta < policy.threshold)
    cost += deck.terminal_value(beta) / (1 + deck.discount_rate) ** deck.horizon_years
    return cost, crossed, work
