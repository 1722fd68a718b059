import numpy as np
import pytest
from scipy import stats

from bridgeopt import (
    Deck,
    InputError,
    LinearDecline,
    Lognormal,
    Maintenance,
    RatingDurations,
    Uniform,
    Weibull,
)
from bridgeopt.common.arrays import random_keys
from bridgeopt.decks.fleet import Fleet
from bridgeopt.decks.sampling import deck_samplers
from bridgeopt.model.deck.distributions import length_biased, mean_and_sd


def fleet_of(deck, count=1, **start):
    return Fleet(deck_samplers(deck), random_keys(0, 0, count), **start)


def path(fleet, actions):
    betas = []
    for action in actions:
        fleet.advance(action)
        betas.append(fleet.beta[0])
    return betas


SEAL = Maintenance("seal", 1, gain=0.5, rate=0.1, duration_years=1.25, beta_cap=8.0)
CERTAIN = Deck(LinearDecline(8, 1.5, 0.4), (SEAL,))


def test_phases_end_part_way_through_a_year():
    assert path(fleet_of(CERTAIN), [0, 0, 0, 1, 0, 0]) == pytest.approx(
        [8, 7.8, 7.4, 7.8, 7.475, 7.075]
    )


def test_maintenance_restarts_its_period_and_stops_at_its_cap():
    assert path(fleet_of(CERTAIN, beta=7.0, years_since=9), [1, 1, 1, 0]) == pytest.approx(
        [7.4, 7.8, 7.9, 7.575]
    )


def test_a_cap_never_lowers_a_deck_and_replacement_renews_it():
    assert path(fleet_of(CERTAIN, beta=9.0), [1, 2, 0]) == pytest.approx([8.9, 8, 7.8])


def test_a_deck_found_after_maintenance_keeps_what_is_left_of_the_effect():
    found = fleet_of(CERTAIN, beta=6.0, last_action=1, years_since=1)
    assert path(found, [0]) == pytest.approx([6 - 0.25 * 0.1 - 0.75 * 0.4])


def test_ratings_are_crossed_in_their_own_times():
    deck = Deck(RatingDurations([1] * 6 + [4, 2, 1], initial_beta=9.5))
    assert path(fleet_of(deck), [0] * 4) == pytest.approx([8.75, 8.25, 7.875, 7.625])
    assert 0 <= path(fleet_of(deck), [0] * 40)[-1] < 1


@pytest.mark.parametrize(
    ("given", "truth"),
    [
        (Uniform(6, 9), stats.uniform(6, 3)),
        (Weibull(2, 3, min=5), stats.weibull_min(2, 5, 3)),
        (Lognormal(8.5, 1.5), stats.lognorm(0.175118, scale=8.370660)),
        (stats.gamma(30, scale=0.3), stats.gamma(30, scale=0.3)),
    ],
)
def test_the_kernel_draws_from_the_stated_distribution(given, truth):
    drawn = fleet_of(Deck(LinearDecline(initial_beta=given)), 50_000).beta
    assert stats.kstest(drawn, truth.cdf).pvalue > 1e-4


def test_lognormal_parameters_describe_the_variable_itself():
    values = Lognormal(15, 5).quantile((np.arange(200_000) + 0.5) / 200_000)
    assert (values.mean(), values.std()) == pytest.approx((15, 5), rel=1e-3)


def test_an_exponential_spell_met_at_random_is_twice_as_long():
    assert mean_and_sd(length_biased(Weibull(1, 10)))[0] == pytest.approx(20, rel=1e-3)


def test_replacement_draws_an_independent_life():
    fleet = fleet_of(Deck(), 20_000)
    first = fleet.beta
    fleet.advance(1)
    assert abs(np.corrcoef(first, fleet.origin)[0, 1]) < 4 / np.sqrt(len(first))


@pytest.mark.parametrize("start", [{"last_action": 2}, {"variant": 1}, {"last_action": -1}])
def test_indexes_are_checked_before_the_kernel_sees_them(start):
    with pytest.raises(InputError):
        fleet_of(CERTAIN, beta=5.0, **start)
