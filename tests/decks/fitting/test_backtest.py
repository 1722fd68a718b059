"""The score, the rival chain, and that no held-out outcome reaches a forecast."""

from dataclasses import replace

import numpy as np
import pytest
from decks.fitting.histories import LINEAR, durations, rows_of, simulated, typed
from margins import (
    assert_near,
    log_errors,
)

from bridgeopt.decks.fitting.backtest import _DeckHoldout, fit_chain
from bridgeopt.decks.fitting.fitting import fit_deterioration
from bridgeopt.decks.fitting.pooling import fit_family
from bridgeopt.decks.fitting.spells import DeckRatings
from bridgeopt.fitting.backtest import backtest_years, ranked_probability_scores
from bridgeopt.model.deck.defaults import rated_deterioration
from bridgeopt.model.inventory.inspections import ends
from bridgeopt.model.ratings import RatingScale
from bridgeopt.readers.inventory.reading import read_history


def test_the_score_by_hand():
    forecasts = np.array([np.eye(10)[7], np.eye(10)[7], (np.eye(10)[7] + np.eye(10)[6]) / 2])
    assert ranked_probability_scores(forecasts, np.array([7, 4, 5])).tolist() == [0, 3, 1.25]


@pytest.mark.parametrize(
    ("years", "expected"),
    [
        (range(2000, 2017), (2006, 2016)),
        (range(2000, 2007), (2002, 2006)),
        ([2000, 2005, 2010], (2005, 2010)),
        ([2000, 2001], None),
    ],
)
def test_the_lead_is_ten_years_where_the_history_allows(years, expected):
    assert backtest_years(np.append(np.repeat(years, 20), 2030)) == expected


def test_the_chain_is_the_share_of_moves():
    records = DeckRatings.of(typed(*["7777", "776", "75", "579"] * 200))
    assert fit_chain(records)[7, 5:] == pytest.approx([1 / 6, 1 / 6, 4 / 6, 0, 0], abs=1e-3)
    assert fit_chain(records, with_work=True)[7, 9] == pytest.approx(1 / 7, abs=1e-3)


def test_the_chain_is_yearly_even_if_the_files_are_not():
    records = DeckRatings.of(typed(*["7.7"] * 810, *["7.6"] * 190))
    assert fit_chain(records)[7, 7] == pytest.approx(0.9, abs=2e-3)


def trial_of(history):
    return _DeckHoldout(DeckRatings.of(history), history.group, 2006, 2016, RatingScale(), 0)


def test_later_years_never_reach_a_forecast():
    history = simulated(durations(), 200, cycle=2)
    is_late = history.year > 2006
    changed = replace(
        history,
        rating=np.where(is_late, 9 - history.rating, history.rating),
        age_years=np.where(is_late, 0, history.age_years),
        group=np.where(is_late, history.id, "").astype(object),
    )
    names = ("durations", "markov_chain", "markov_chain_with_work")
    first, second = (
        trial.forecasts(trial.part != 1, trial.part == 1, names, 1)
        for trial in map(trial_of, (history, changed))
    )
    np.testing.assert_equal(first, second)


def test_a_held_out_deck_does_not_teach_the_model_that_forecasts_it():
    history = simulated(durations(), 200)
    trial = trial_of(history)
    is_tested = trial.part == 1
    watched, *others = np.flatnonzero(is_tested)
    is_other = np.isin(DeckRatings.of(history).deck, others)
    changed = replace(history, rating=np.where(is_other, 5, history.rating))
    first, second = (
        each.forecasts(~is_tested, np.arange(200) == watched, ("durations", "markov_chain"), 1)
        for each in (trial, trial_of(changed))
    )
    np.testing.assert_equal(first, second)


def test_work_counts_only_inside_the_window():
    steady = "7" * 17
    history = typed("5" + steady[1:], steady[:9] + "8" * 8, steady[:16] + "0", steady[:12], steady)
    trial = trial_of(history)
    assert trial.had_work.tolist() == [False, True, True, False, False]
    assert trial.is_scored.tolist() == [True, True, True, False, True]


def test_auto_keeps_to_durations_where_they_are_true():
    assert trial_of(simulated(durations(), 500)).better_family(1) == "durations"


def test_auto_finds_a_linear_decline_and_beats_the_rivals():
    fit = fit_deterioration(simulated(LINEAR, 500))
    backtest = fit.summary()["backtest"]
    assert (fit.family, backtest["all"]["decks"]) == ("linear", 375)
    for rival in ("markov_chain", "table_3_1", "nothing_changes"):  # by two standard errors
        assert backtest["without_work"]["fitted_minus"][rival]["interval"][1] < 0


def test_two_years_give_a_model_without_a_backtest():
    history = simulated(durations(), 2000)
    fit = fit_deterioration(rows_of(history, np.isin(history.year, (2000, 2004))))
    error = log_errors(fit.intervals["years_in_rating.7.scale"], 1.96)
    assert fit.backtest is None and error < 0.1
    assert_near(np.log(fit.deterioration.years_in_rating[6].scale), np.log(14), error)


@pytest.fixture(scope="module")
def massachusetts(real_data):
    return read_history(real_data / "MA_history.csv")


def test_refitting_gives_the_default_model(massachusetts):
    records, scale = DeckRatings.of(massachusetts), RatingScale(1.0, 0.5)
    groups = massachusetts.group[ends(records.deck)]
    refitted = fit_family("durations", records, groups, scale, 0).deterioration

    def numbers(model):
        pairs = [(years.shape, years.scale) for years in model.years_in_rating]
        return [*pairs, (model.initial_beta.min, model.initial_beta.max)]

    np.testing.assert_allclose(numbers(refitted), numbers(rated_deterioration(scale)), rtol=2e-3)


def test_on_real_ratings_the_fit_matches_the_chain_and_beats_the_rest(massachusetts):
    trial = trial_of(massachusetts)
    totals = dict.fromkeys(("durations", "markov_chain", "table_3_1", "nothing_changes"), 0.0)
    for part in (1, 2, 3):
        tested = (trial.part == part) & trial.is_scored & ~trial.had_work
        for name, forecast in trial.forecasts(trial.part != part, tested, totals, 1).items():
            totals[name] += ranked_probability_scores(forecast, trial.outcomes[tested]).sum()
    assert totals["durations"] <= totals["markov_chain"]
    assert totals["durations"] < 0.7 * min(totals["table_3_1"], totals["nothing_changes"])
