import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sample_decks import LIMITED, decks
from twins import backward_values, quantecon_values

from bridgeopt import (
    Config,
    Deck,
    InputError,
    LinearDecline,
    Maintenance,
    RatingScale,
    Replacement,
    Uniform,
    build_mdp,
    evaluate_policy,
    reference_deck,
    solve_facility,
)
from bridgeopt._kernels.decks import value_iteration

CASES = {
    "1d": (reference_deck(), "1d", 0.5, None),
    "3d": (reference_deck(), "3d", 0.1, None),
    "4d": (reference_deck(), "4d", 1.0, None),
    "limits": (LIMITED, "3d", 0.25, None),
    "ratings": (Config().deck(rated=True), "4d", 1.0, RatingScale()),
}


@pytest.mark.parametrize("case", CASES)
def test_every_value_agrees_with_quantecon(case):
    deck, model, step, ratings = CASES[case]
    mdp = build_mdp(deck, model, step, ratings=ratings)
    sparse, policy = mdp.to_sparse(4.0), mdp.solve(4.0)
    expected = quantecon_values(sparse)
    assert policy._values.ravel() == pytest.approx(expected, rel=2e-5, abs=2e-3)
    assert policy.expected_cost == pytest.approx(sparse.initial @ expected * 1000, rel=2e-5)


@pytest.mark.parametrize("case", CASES)
def test_the_table_of_actions_achieves_those_values(case):
    deck, model, step, ratings = CASES[case]
    mdp = build_mdp(deck, model, step, ratings=ratings)
    sparse, policy = mdp.to_sparse(5.0), mdp.solve(5.0)
    values, states = sparse.terminal, np.arange(len(sparse.beta))
    for table in policy._table[::-1]:
        chosen = table[:, : mdp.space.grid.bins].ravel()
        assert sparse.allowed[states, chosen].all()
        later = np.column_stack([matrix @ values for matrix in sparse.transitions])
        values = (sparse.costs + sparse.discount_factor * later)[states, chosen]
    assert values == pytest.approx(backward_values(sparse), rel=1e-4, abs=1e-2)


@pytest.mark.parametrize("start", [4.0, 4.5, 5.5, 7.0])
def test_a_certain_deck_agrees_with_every_sequence_of_actions(start):
    """Half-unit moves from bin edges make the grid exact, so the continuous optimum is known."""
    patch = Maintenance("patch", 90, gain=1.0, rate=0.0, duration_years=2, max_applications=1)
    deck = Deck(LinearDecline(6.0, 1, 0.5), (patch,), Replacement(400), 1, 8, 0.1)

    def cost(actions):
        beta, slow_years, used, total = start, 0, 0, 0.0
        for year, action in enumerate(actions):
            if action == 1:
                beta, slow_years, used = beta + 1, 2, used + 1
            elif action == 2:
                beta, slow_years, used = 6.0, 1, 0
            beta, slow_years = beta - 0.5 * (slow_years <= 0), slow_years - 1
            total += (0, 90, 400)[action] / 1.1**year
            if beta < 4 or used > 1:
                return np.inf
        return total

    best = min(map(cost, itertools.product(range(3), repeat=8)))
    policy = solve_facility(deck, 4.0, step=0.5)
    assert policy.cost_to_go(start, years_since=30) == pytest.approx(best, rel=1e-6)
    assert evaluate_policy(policy, 2, beta=start, years_since=30).mean_cost == pytest.approx(best)


def test_a_random_deck_agrees_with_every_policy():
    deck = Deck(
        LinearDecline(12.0, 0, Uniform(0, 4)),
        (Maintenance("patch", 90, gain=Uniform(1, 5), rate=0.0, duration_years=1),),
        Replacement(150),
        horizon_years=3,
    )
    mdp = build_mdp(deck, "1d", 4.0)
    sparse = mdp.to_sparse(4.0)
    matrices = np.array([matrix.toarray() for matrix in sparse.transitions])
    states = np.arange(len(sparse.beta))
    rules = [list(rule) for rule in itertools.product(*map(np.flatnonzero, sparse.allowed))]
    best = np.full(len(states), np.inf)
    for policy in itertools.product(rules, repeat=3):
        values = sparse.terminal
        for rule in policy:
            values = sparse.costs[states, rule] + matrices[rule, states] @ values / 1.02
        best = np.minimum(best, values)
    assert best.max() > 0
    assert mdp.solve(4.0).cost_to_go(sparse.beta) == pytest.approx(best * 1000, rel=1e-5)


@given(decks(), st.sampled_from([0.1, 0.25, 0.7, 2.0]), st.floats(0.5, 5.5))
def test_any_deck_has_proper_rows_and_the_twins_values(deck, step, threshold):
    mdp = build_mdp(deck, "3d", step)
    moves = mdp.transitions
    for chances in (moves.wait.sum(axis=2), moves.gain.sum(axis=1)[:, : mdp.space.grid.bins]):
        assert chances == pytest.approx(1, abs=1e-5)
    assert moves.renewal.sum() == pytest.approx(1, abs=1e-5)
    expected = backward_values(mdp.to_sparse(threshold))
    assert mdp.solve(threshold)._values.ravel() == pytest.approx(expected, rel=1e-4, abs=1e-2)


@given(decks(), st.floats(0.5, 1e5))
def test_cost_never_falls_as_the_threshold_rises_and_scales_with_area(deck, area_m2):
    costs = [solve_facility(deck, level, step=0.25).expected_cost for level in (2, 3.1, 4, 5, 6)]
    assert (np.diff(costs) >= -1e-2).all()
    resized = solve_facility(replace(deck, area_m2=area_m2), 4, step=0.25)
    assert resized.expected_cost == pytest.approx(costs[2] * area_m2 / 1000)


@pytest.mark.parametrize("case", ["1d", "ratings"])
def test_counted_rows_sum_to_one(case):
    deck, model, step, ratings = CASES[case]
    mdp = build_mdp(deck, model, step, ratings=ratings)
    assert mdp.transitions.wait[..., : mdp.space.grid.bins].sum(axis=2) == pytest.approx(1)


@pytest.mark.parametrize("case", ["3d", "ratings"])
def test_the_portable_loops_agree_with_the_vector_ones(case, monkeypatch):
    deck, model, step, ratings = CASES[case]
    usual = solve_facility(deck, 4.0, model, step, ratings=ratings)
    monkeypatch.setattr(value_iteration, "USES_AVX2", False)
    portable = solve_facility(deck, 4.0, model, step, ratings=ratings)
    assert portable._values == pytest.approx(usual._values, rel=1e-5, abs=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"threshold": 12}, "unreachable.*8.37"),
        ({"threshold": 0}, "above 0"),
        ({"threshold": float("nan")}, "finite"),
        ({"step": 0}, "step"),
        ({"step": 1e-5}, "bins"),
        ({"step": 0.01, "model": "4d"}, "GB"),
        ({"model": "2d"}, "1d, 3d, 4d"),
        ({"estimator": "count"}, "Did you mean 'counting'"),
    ],
)
def test_impossible_requests_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        solve_facility(reference_deck(), **arguments)


def test_the_1d_model_refuses_limits_that_it_cannot_keep():
    with pytest.raises(InputError, match="no memory"):
        solve_facility(LIMITED, model="1d")
