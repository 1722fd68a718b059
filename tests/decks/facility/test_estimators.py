import numpy as np
import pytest
from sample_decks import LIMITED

from bridgeopt import (
    Deck,
    InputError,
    LinearDecline,
    Uniform,
    build_mdp,
    evaluate_policy,
    reference_deck,
    solve_facility,
)


def test_a_uniform_rate_has_a_closed_form_band():
    deck = Deck(LinearDecline(onset_years=2.5, rate=Uniform(0, 0.2)))
    bands = build_mdp(deck, step=0.1).transitions.wait[0, :, :, 0]
    assert bands[1] == pytest.approx([1, 0, 0])
    assert bands[2] == pytest.approx([0.5, 0.5, 0], abs=1e-3)
    assert bands[3] == pytest.approx([0.25, 0.5, 0.25], abs=1e-3)


def test_the_two_estimators_agree_within_sampling_error():
    trials, bins = 4000, slice(6, 12)  # far enough from the top that every rate can be there
    fast = build_mdp(reference_deck(), step=0.5)
    counted = build_mdp(reference_deck(), step=0.5, estimator="counting", trials=trials)
    is_seen = (fast.space.kind_mode == 0) | (fast.space.kind_years > 0)
    for ours, theirs in (
        (fast.transitions.wait[0, is_seen], counted.transitions.wait[0, is_seen, :, bins]),
        (fast.transitions.gain[..., bins], counted.transitions.gain[..., bins]),
    ):
        scores = (theirs - ours) / np.sqrt(np.maximum(ours * (1 - ours), 0.002) / trials)
        assert np.abs(scores).max() < 5
        free = scores.size / 2  # a row's chances add up to 1
        assert np.sqrt(np.mean(scores**2)) < 1 + 4 / np.sqrt(2 * free)
    error = 0.005  # of the cost, between seeds
    expected = fast.solve(4).expected_cost
    assert counted.solve(4).expected_cost == pytest.approx(expected, rel=5 * error)


@pytest.mark.parametrize(
    ("deck", "model", "bias", "error"),
    [(reference_deck(), "1d", 0.0, 0.024), (LIMITED, "3d", 0.03, 0.0033)],
)
def test_the_two_estimators_give_like_costs_for_other_models(deck, model, bias, error):
    """`bias` and `error` are the difference's mean and spread between seeds."""
    fast = solve_facility(deck, 5, model, 0.5)
    counted = solve_facility(deck, 5, model, 0.5, estimator="counting", trials=3000)
    assert counted.expected_cost == pytest.approx(fast.expected_cost, rel=bias + 4 * error)


def two_speeds(action, start, years, rng):
    rate = np.where(rng.random(len(start)) < 0.5, 0.1, 0.4)
    return start[:, None] - rate[:, None] * np.arange(years + 1)


def test_the_1d_weights_remove_the_selection_bias():
    """Slow decks spend four times as many years in each bin, yet must count as half the decks."""
    mdp = build_mdp(Deck(LinearDecline(Uniform(9, 10))), "1d", 1.0, paths=two_speeds, trials=4000)
    whole_years, error = 0.006, 0.003  # what counting in whole years adds; the spread between seeds
    assert mdp.transitions.wait[0, 0, 1, 3:8] == pytest.approx(0.25, abs=whole_years + 4 * error)


def test_a_users_generator_gives_a_safe_policy():
    policy = solve_facility(Deck(), 4, step=0.5, paths=two_speeds, trials=500)
    truth = Deck(LinearDecline(Uniform(6, 9), onset_years=0, rate=0.4))
    assert evaluate_policy(policy, 2000, deck=truth).breach_probability == 0
    assert (policy.action(5, 4.2), policy.action(5, 4.7)) == (1, 0)


@pytest.mark.parametrize(
    ("generator", "message"),
    [
        (lambda action, start, years, rng: start, "shape"),
        (lambda action, start, years, rng: np.full((len(start), years + 1), np.nan), "finite"),
    ],
)
def test_a_faulty_generator_is_named(generator, message):
    with pytest.raises(InputError, match=message):
        build_mdp(Deck(), paths=generator, trials=5)


@pytest.mark.parametrize("model", ["1d", "3d", "4d"])
def test_safety_does_not_rest_on_counts(model):
    policy = solve_facility(reference_deck(), 4, model, 1.0, estimator="counting", trials=3)
    assert evaluate_policy(policy, 20_000).breach_probability == 0


def test_counting_is_the_same_at_any_thread_count():
    one, two = (
        build_mdp(LIMITED, step=1, estimator="counting", trials=300, seed=5, jobs=jobs)
        for jobs in (1, 2)
    )
    assert np.array_equal(one.transitions.wait, two.transitions.wait)
