import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sample_decks import LIMITED, decks
from twins import simulate_linear

from bridgeopt import (
    Config,
    InputError,
    LinearDecline,
    RatingScale,
    evaluate_policy,
    reference_deck,
    solve_facility,
    trace_policy,
)


@pytest.mark.parametrize(("threshold", "ceiling"), [(4, 318), (5, 430)])
def test_the_reference_policy_is_cheap_on_an_independent_simulator(threshold, ceiling):
    costs, crossed, _ = simulate_linear(solve_facility(reference_deck(), threshold), 30_000, 1)
    assert costs.mean() + 4 * costs.std() / np.sqrt(len(costs)) <= ceiling
    assert crossed.mean() <= 0.001


@pytest.mark.parametrize("threshold", [2, 3, 3.5, 4.25, 4.5, 5.5, 6, 7])
def test_other_thresholds_are_as_safe(threshold):
    policy = solve_facility(reference_deck(), threshold)
    result = evaluate_policy(policy, 30_000)
    assert result.breach_probability <= 1e-4
    if threshold >= 4:  # further down, the 3d state's blindness to a deck's own rate tells
        blindness = 0.04 * policy.expected_cost
        assert abs(result.mean_cost - policy.expected_cost) < blindness + 4 * result.standard_error


RATED_LINEAR = Config(deterioration=LinearDecline()).deck(rated=True)


@pytest.mark.parametrize(
    ("deck", "options"),
    [
        (LIMITED, {"step": 0.25}),
        (reference_deck(), {"model": "4d", "step": 1}),
        (RATED_LINEAR, {"model": "4d", "ratings": RatingScale()}),
    ],
)
def test_the_kernel_agrees_with_the_twin_and_limits_are_kept(deck, options):
    policy = solve_facility(deck, 4, **options)
    costs, crossed, work = simulate_linear(policy, 20_000, 2, on_ratings="ratings" in options)
    result = evaluate_policy(policy, 40_000)
    error = np.hypot(costs.std() / np.sqrt(len(costs)), result.standard_error / 1000)
    assert abs(result.mean_cost / 1000 - costs.mean()) < 4 * error
    assert crossed.mean() <= 1e-4
    assert sum(len(beta) for _, beta, _, _ in work) > 1000
    for action, beta, years_since, earlier_uses in work:
        assert (beta >= (action.min_beta or -np.inf)).all()
        assert (beta < (action.max_beta or np.inf)).all()
        assert (years_since >= action.min_interval_years).all()
        assert (earlier_uses < (action.max_applications or np.inf)).all()


@given(decks(), st.sampled_from([0.1, 0.3, 1.0]), st.floats(2, 6))
def test_any_decks_policy_is_safe_and_finite(deck, step, threshold):
    result = evaluate_policy(solve_facility(deck, threshold, step=step), 2000)
    assert result.breach_probability <= 0.001
    assert np.isfinite(result.costs).all()


def test_default_rated_decks_grow_old_and_are_replaced():
    policy = solve_facility(Config().deck(rated=True), 5, "4d", ratings=RatingScale())
    result = evaluate_policy(policy, 20_000, beta=5.5, years_since=50)
    assert result.action_rates[:, -1].sum() > 0.8
    assert result.breach_probability == 0


def test_a_deck_found_below_the_threshold_is_restored_and_not_a_breach():
    policy = solve_facility(reference_deck(), 5)
    result = evaluate_policy(policy, 1000, beta=2.0, years_since=60)
    assert (result.below_probability, result.breach_probability) == (1, 0)
    assert result.yearly_cost[0] == 2818 * 1000


def test_traces_are_the_evaluations_own_decks():
    policy = solve_facility(LIMITED, 4, step=0.25)
    trace, paid = trace_policy(policy, 50, seed=3), np.zeros((50, 40))
    for number, action in enumerate(LIMITED.actions, start=1):
        unit = action.cost(trace.beta[:, :-1]) + action.user_cost(trace.beta[:, :-1])
        paid += unit * (trace.actions == number)
    yearly = np.column_stack([paid, LIMITED.terminal_value(trace.beta[:, -1])])
    costs = evaluate_policy(policy, 500, seed=3).costs[:50]
    assert costs == pytest.approx(1000 * yearly @ LIMITED.discount_factors)


def test_a_seed_fixes_the_result_at_any_thread_count():
    policy = solve_facility(reference_deck())
    one, two, other = (
        evaluate_policy(policy, 9000, seed=seed, jobs=jobs)
        for seed, jobs in ((7, 1), (7, 3), (8, 1))
    )
    assert np.array_equal(one.costs, two.costs)
    assert np.array_equal(one.yearly_cost, two.yearly_cost)
    assert not np.array_equal(one.costs, other.costs)


def test_action_takes_scalars_and_arrays_and_clamps():
    policy = solve_facility(reference_deck())
    assert type(policy.action(year=10, beta=9.0, last_action=0, years_since=10, origin=9.0)) is int
    assert policy.action(10, [-50, 4.05, 1e9, np.inf], 0, 30).tolist() == [2, 1, 0, 0]
    assert policy.action([[0], [500]], [4.05, 9], 1, 1e12).tolist() == [[1, 0], [1, 0]]
    assert policy.action(0, np.array([])).shape == (0,)


@pytest.mark.parametrize(
    "wrong",
    [{"beta": np.nan}, {"year": -1}, {"last_action": 7}, {"last_action": 0.5}, {"years_since": -1}],
)
def test_action_refuses_what_is_no_state(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        solve_facility(reference_deck()).action(**{"year": 0, "beta": 5.0} | wrong)
