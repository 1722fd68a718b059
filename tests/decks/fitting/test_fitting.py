"""The fit against histories that the simulator made from known parameters."""

from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
from decks.fitting.histories import (
    LINEAR,
    durations,
    joined,
    new_fleet,
    ratings_by_year,
    simulated,
    typed,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from margins import (
    assert_covering,
    assert_frequencies,
    assert_near,
    log_errors,
)

from bridgeopt.common.errors import InputError
from bridgeopt.decks.fitting.durations import DurationsFamily
from bridgeopt.decks.fitting.fitting import MAX_GROUPS, fit_deterioration
from bridgeopt.decks.fitting.forecasting import forecast_ratings
from bridgeopt.decks.fitting.linear import LinearFamily
from bridgeopt.decks.fitting.pooling import fit_family
from bridgeopt.decks.fitting.spells import DeckRatings, Sightings
from bridgeopt.fitting.estimation import Normal, maximise
from bridgeopt.model.deck.distributions import Lognormal, Uniform, mean_and_sd, support
from bridgeopt.model.inventory.inspections import ends
from bridgeopt.model.ratings import RatingScale
from bridgeopt.model.serialise import to_table


def fitted(family, history, scale=None):
    records = DeckRatings.of(history)
    return fit_family(family, records, history.group[ends(records.deck)], scale or RatingScale(), 0)


def values(model, names):
    return np.array([reduce(dict.get, name.split("."), to_table(model)) for name in names])


def errors(fit, names):
    """The standard errors of the logarithms."""
    return log_errors([fit.intervals[name] for name in names], 1.96)


def covered(truth, fit):
    low, high = np.transpose(list(fit.intervals.values()))
    return (low <= values(truth, fit.intervals)) & (values(truth, fit.intervals) <= high)


@pytest.mark.parametrize("inspections", [{}, {"cycle": 2}, {"cycle": 2, "dated": True}])
def test_durations_are_recovered_within_their_intervals(inspections):
    truth = durations()
    fits = [fitted("durations", simulated(truth, 1500, seed=s, **inspections)) for s in range(4)]
    assert_covering([covered(truth, fit) for fit in fits], 0.95)
    names = [f"years_in_rating.{r}.{key}" for r in range(4, 9) for key in ("scale", "shape")]
    estimates = np.mean([values(fit.deterioration, names) for fit in fits], axis=0)
    error = errors(fits[0], names) / np.sqrt(len(fits))
    assert error.max() < 0.1
    assert_near(np.log(estimates), np.log(values(truth, names)), error)


def test_a_linear_decline_is_recovered_on_another_scale():
    scale = RatingScale(1.0, 0.5)
    truth = replace(LINEAR, initial_beta=Lognormal(5.3, 0.35), rate=Uniform(0.02, 0.11))
    fit = fitted("linear", simulated(truth, 1000, scale=scale), scale)
    estimates = values(fit.deterioration, fit.intervals)
    assert errors(fit, fit.intervals).max() < 0.25
    assert_near(np.log(estimates), np.log(values(truth, fit.intervals)), errors(fit, fit.intervals))


def chance(family, parameters, ratings, age):
    sightings = Sightings.of(DeckRatings.of(typed(ratings, age=age)))
    return np.exp(family(sightings, RatingScale()).log_likelihoods(parameters)[1].sum())


def frequency(lives, ratings, age):
    """Of the simulated decks in the first rating at this age, the share that followed the rest."""
    seen = lives[lives[:, age] == int(ratings[0])]
    return np.mean([seen[:, age + t] == int(r) for t, r in enumerate(ratings)], axis=0) == 1


@pytest.mark.parametrize(("ratings", "age"), [("77777777", 15), ("8887", 4), ("99988888", 0)])
def test_the_durations_likelihood_is_the_simulators_frequency(ratings, age):
    truth = durations()
    pairs = [(years.scale, years.shape) for years in truth.years_in_rating]
    parameters = np.append(np.log(pairs), [8.0, 10.0])
    seen = frequency(ratings_by_year(new_fleet(truth, 100_000), 25), ratings, age)
    found = chance(DurationsFamily, parameters, ratings, age)
    assert_frequencies(found, seen.mean(), len(seen), allowed=0.03 * found)  # for its grid and ε


@pytest.mark.parametrize(("ratings", "age"), [("77777777", 15), ("8887", 12), ("7766666665", 20)])
def test_the_linear_likelihood_is_the_simulators_frequency(ratings, age):
    parameters = np.log([8.6, 0.7, 10.0, 0.4, 0.04, 0.18])
    seen = frequency(ratings_by_year(new_fleet(LINEAR, 200_000), 30), ratings, age)
    found = chance(LinearFamily, parameters, ratings, age)
    assert_frequencies(found, seen.mean(), len(seen), allowed=0.05 * found)  # for its grid and ε


def test_the_estimator_matches_a_closed_form():
    counts, outcomes = np.array([30.0, 70.0]), np.array([1.0, 0.0])
    prior, bounds = Normal(np.zeros(1), np.full(1, 1e3)), np.array([[-9.0, 9.0]])
    found = maximise(lambda x: outcomes * x - np.logaddexp(0, x), counts, prior, bounds)
    assert found.mean[0] == pytest.approx(np.log(30 / 70), abs=0.01)
    assert found.sd[0] == pytest.approx(np.sqrt(1 / 30 + 1 / 70), rel=0.02)


def test_large_groups_keep_their_pace_and_small_ones_are_shrunk():
    sizes = {"fast": (1.6, 500), "slow": (0.7, 500), "tiny": (3.0, 1), "usual": (1.0, 60)}
    parts = [
        simulated(durations(pace), decks, years=17 if decks > 1 else 8, seed=seed, group=name)
        for seed, (name, (pace, decks)) in enumerate(sizes.items())
    ]
    groups = fitted("durations", joined(*parts)).groups
    for name in ("fast", "slow"):
        truth = durations(sizes[name][0]).years_in_rating[6]
        found = groups[name].deterioration.years_in_rating[6]
        error = errors(groups[name], ["years_in_rating.7.scale"])
        assert_near(np.log(mean_and_sd(found)[0]), np.log(mean_and_sd(truth)[0]), error)
    assert groups["slow"].pace < groups["usual"].pace < groups["fast"].pace
    assert groups["tiny"].pace < 3
    assert_near(np.log(groups["tiny"].pace), 0, errors(groups["tiny"], ["pace"]))
    widths = {name: np.ptp(np.log(group.intervals["pace"])) for name, group in groups.items()}
    assert widths["tiny"] > widths["usual"] > widths["fast"]


def test_groups_that_do_not_differ_are_pooled():
    parts = [simulated(durations(), 12, seed=seed, group=f"g{seed:02}") for seed in range(30)]
    paces = [group.pace for group in fitted("durations", joined(*parts)).groups.values()]
    # Alone, a group's 20 or so drops would give its pace a standard error of over 0.1.
    assert np.std(np.log(paces)) < 0.1


def test_linear_groups_differ_in_rate():
    fast = replace(LINEAR, rate=Uniform(0.15, 0.35))
    history = joined(simulated(fast, 200, group="a"), simulated(LINEAR, 200, seed=1, group="b"))
    groups = fitted("linear", history).groups
    rates = [mean_and_sd(groups[name].deterioration.rate)[0] for name in "ab"]
    error = np.hypot(*(errors(groups[name], ["pace"]) for name in "ab"))
    # One pace also moves the onset, which these groups share, so it falls a little short.
    assert_near(np.log(rates[0] / rates[1]), np.log(0.25 / 0.13), error, allowed=0.15)
    assert np.log(rates[0] / rates[1]) > 2 * error


def test_closures_do_not_count_as_decline():
    history = simulated(durations(), 600)
    is_closed = (history.year == 2016) & (np.arange(len(history)) % 5 == 0) & (history.rating > 3)
    closed = replace(history, rating=np.where(is_closed, 0, history.rating))
    names = [f"years_in_rating.{rating}.scale" for rating in range(1, 8)]
    fits = [fitted("durations", own) for own in (history, closed)]
    before, after = (np.log(values(fit.deterioration, names)) for fit in fits)
    assert_near(after, before, errors(fits[0], names) * np.sqrt(1 / 80))  # one row in 80 is lost


@pytest.mark.parametrize(
    ("history", "options", "cause"),
    [
        (typed("7", "6"), {}, "more than one year"),
        (typed("777", "567", "700"), {}, "ever falls"),
        (typed("776"), {"family": "lineer"}, "Did you mean 'linear'"),
        (typed("776"), {"seed": -1}, "seed"),
        ("history.csv", {}, "read_history"),
    ],
)
def test_what_cannot_be_fitted_is_refused(history, options, cause):
    with pytest.raises(InputError, match=cause):
        fit_deterioration(history, **options)


def test_too_many_groups_are_refused():
    history = typed(*["76"] * (MAX_GROUPS + 1))
    with pytest.raises(InputError, match="301 groups"):
        fit_deterioration(replace(history, group=history.id))


@settings(max_examples=10)
@given(
    st.lists(st.text("0123456789.", max_size=12), max_size=5),
    st.sampled_from([0.0, 40.0, 900.0, np.nan]),
    st.sampled_from(["durations", "linear"]),
)
def test_any_small_history_gives_a_usable_model_and_a_warning(decks, age, family):
    history = typed("76", *decks, age=age)
    fit = fit_deterioration(history, family=family)
    assert np.isfinite(list(fit.intervals.values())).all()
    assert any("not backtested" in note for note in fit.notes)
    if family == "durations":
        assert all(support(years)[0] == 1 for years in fit.deterioration.years_in_rating)
    chances = forecast_ratings(history, fit.config, years=2).probabilities()
    np.testing.assert_allclose(chances.sum(axis=2), 1)
