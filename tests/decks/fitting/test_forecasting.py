"""Forecasts against what the simulator's decks really do."""

from dataclasses import replace

import numpy as np
import pytest
from decks.fitting.histories import LINEAR, durations, new_fleet, ratings_by_year, typed
from hypothesis import given
from hypothesis import strategies as st
from margins import (
    SEED,
    assert_frequencies,
)

from bridgeopt.common.arrays import random_keys
from bridgeopt.common.errors import InputError
from bridgeopt.decks.fitting.forecasting import forecast_ratings
from bridgeopt.decks.fleet import Fleet
from bridgeopt.decks.sampling import deck_samplers
from bridgeopt.model.config import Config, Group
from bridgeopt.model.deck.deterioration import LinearDecline, RatingDurations
from bridgeopt.model.deck.distributions import Fixed, Lognormal, Uniform
from bridgeopt.model.inventory.decks import Inventory
from bridgeopt.model.ratings import RatingScale

MODELS = {
    "weibull": durations(),
    "other": RatingDurations((Lognormal(9, 3),) * 5 + (Uniform(4, 16),) * 4, Lognormal(8.8, 0.7)),
    "linear": LINEAR,
}


def decks(**columns):
    size = len(next(iter(columns.values())))
    return Inventory(
        id=[f"d{deck:04}" for deck in range(size)], **{"area_m2": [1] * size} | columns
    )


def chances(source, model, years=12, **options):
    config = Config(deterioration=model)
    return forecast_ratings(source, config, years=years, **options).probabilities()


def shares(ratings):
    return np.array([np.bincount(year, minlength=10) for year in ratings.T]) / len(ratings)


def check(found, lives):
    """The forecast's own quadrature, or its few thousand quasi-random decks, may add 0.01."""
    assert_frequencies(found, shares(lives), len(lives), allowed=0.01)


@pytest.fixture(scope="module", params=MODELS)
def world(request):
    model = MODELS[request.param]
    return model, ratings_by_year(new_fleet(model, 150_000), 50)


@pytest.mark.parametrize(("rating", "age"), [(9, 0), (8, 5), (7, 12), (7, 25), (5, 38)])
def test_a_forecast_from_rating_and_age_matches_the_simulator(world, rating, age):
    model, lives = world
    found = chances(decks(rating=[rating], age_years=[age]), model)[0]
    check(found, lives[lives[:, age] == rating, age : age + 13])


@pytest.mark.parametrize("past", ["8877", "87777777", "7777777"])
def test_a_forecast_from_history_matches_the_simulator(world, past):
    model, lives = world
    is_alike = (lives[:, 14 : 14 + len(past)] == [int(rating) for rating in past]).all(axis=1)
    check(chances(typed(past, age=14.0), model)[0], lives[is_alike, 13 + len(past) :][:, :13])


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
@pytest.mark.parametrize(("rating", "age"), [(6, np.nan), (3, 1), (8, 900)])
def test_a_deck_that_age_cannot_explain_is_forecast_as_the_simulator_finds_it(model, rating, age):
    beta = rating + np.linspace(0, 1, 50_000, endpoint=False)
    fleet = new_fleet(model, len(beta), beta=beta, years_since=np.nan_to_num(age, nan=500))
    found = chances(decks(rating=[rating], age_years=[age]), model)[0]
    check(found, ratings_by_year(fleet, 12))


def test_measured_beta_and_age_reveal_the_rate():
    fleet = new_fleet(LINEAR, 400_000)
    ratings_by_year(fleet, 39)
    is_alike = np.abs(fleet.beta - 6.5) < 0.04
    lives = ratings_by_year(fleet, 12)[is_alike]
    found = chances(decks(beta=[6.5, 6.5], age_years=[40, np.nan]), LINEAR)
    check(found[0], lives)
    assert np.abs(found[1] - found[0]).max() > 0.2


def test_overrides_and_groups_set_each_decks_own_pace():
    steady = LinearDecline(Fixed(8.5), Fixed(0.0), Fixed(0.125))
    config = Config(deterioration=steady, groups={"salt": Group(replace(steady, rate=Fixed(0.5)))})
    own = [np.nan, np.nan, 0.25]
    inventory = decks(beta=[7.3] * 3, group=["other", "salt", ""], rate_min=own, rate_max=own)
    forecast = forecast_ratings(inventory, config, years=8)
    assert forecast.probabilities()[:, 8].argmax(axis=1).tolist() == [6, 3, 5]
    assert any("2 deck(s) are in no configured group" in note for note in forecast.notes)


@pytest.mark.parametrize("model", [LINEAR, durations()], ids=["linear", "durations"])
def test_recent_maintenance_slows_the_forecast_as_it_slows_the_simulator(model):
    samplers = deck_samplers(Config(deterioration=model).deck())
    fleet = Fleet(samplers, random_keys(SEED, 0, 50_000), beta=6.4, last_action=1, years_since=3)
    inventory = decks(beta=[6.4], age_years=[40], last_action=[1], years_since_action=[3])
    check(chances(inventory, model)[0], ratings_by_year(fleet, 12))


def test_the_rating_scale_changes_no_rating():
    scale = RatingScale(1.0, 0.5)
    model = replace(durations(), initial_beta=Uniform(5.0, 6.0), scale=scale)
    inventory = decks(rating=[9, 7, 4], age_years=[1, 20, 50])
    found = forecast_ratings(inventory, Config(rating_scale=scale, deterioration=model), years=12)
    np.testing.assert_allclose(found.probabilities(), chances(inventory, durations()), atol=1e-6)


def test_a_history_joins_an_inventory_only_where_the_ratings_agree():
    history, inventory = typed("8877", "8877"), decks(rating=[7, 6, 7], age_years=[33] * 3)
    joined, alone = (
        chances(inventory, durations(), history=history),
        chances(inventory, durations()),
    )
    np.testing.assert_allclose(joined[0], chances(history, durations())[0], atol=1e-12)
    np.testing.assert_allclose(joined[1:], alone[1:], atol=1e-12)
    assert joined[0, 5, 7] > alone[0, 5, 7] + 0.1


def test_shares_weigh_decks_or_area():
    summary = forecast_ratings(decks(rating=[8, 3], area_m2=[300, 100]), years=1).summary()
    assert (summary["shares"][0]["good"], summary["area_shares"][0]["good"]) == (0.5, 0.75)


def test_threads_change_nothing():
    inventory = decks(beta=np.linspace(3, 9, 300), age_years=np.arange(300) % 60)
    one, two = (chances(inventory, LINEAR, 3, jobs=jobs) for jobs in (1, 2))
    np.testing.assert_array_equal(one, two)


@given(
    st.sampled_from([*MODELS.values(), RatingDurations((3.0,) * 9, 9.0), LinearDecline(8.0, 5, 0)]),
    st.text("0123456789", min_size=1, max_size=20),
    st.sampled_from([0.0, 3.0, 70.0, 900.0, np.nan]),
)
def test_every_forecast_is_a_distribution_that_only_falls(model, past, age):
    found = chances(typed(past, age=age), model, 6)[0]
    assert found.min() >= 0 and found[0, int(past[-1])] == 1
    np.testing.assert_allclose(found.sum(axis=1), 1)
    assert np.diff(np.cumsum(found, axis=1), axis=0).min() > -1e-9


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        (decks(rating=[7]), {"years": 0}, "years must be between"),
        (decks(beta=[7], last_action=[3]), {}, "d0000.*last_action.*but is 3"),
        (decks(beta=[7]), {"history": typed("77")}, "measured"),
        (decks(rating=[7] * 170_000), {"years": 300}, "deck-years"),
    ],
)
def test_what_cannot_be_forecast_is_refused(source, options, cause):
    with pytest.raises(InputError, match=cause):
        forecast_ratings(source, **options)
