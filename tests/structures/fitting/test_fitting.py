"""Fits to synthetic structures with known rates, the backtest, and the shipped rates."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from margins import (
    ERRORS,
    assert_frequencies,
    assert_near,
    fresh_random,
    log_errors,
)
from structures.fitting.histories import RISING, TRUE, paced, save, simulated, typed

import bridgeopt
from bridgeopt import Config, InputError, fit_structures, forecast_structures
from bridgeopt.cli.fit import command
from bridgeopt.common.arrays import take
from bridgeopt.common.parallel import no_progress
from bridgeopt.fitting.backtest import calibration_points, ranked_probability_scores
from bridgeopt.model.structure.shipped import shipped_decline, shipped_habits
from bridgeopt.structures.decline.intervals import HistoryRows, Works
from bridgeopt.structures.fitting import backtest
from bridgeopt.structures.fitting.evidence import Past
from bridgeopt.structures.fitting.fitting import _backtest_notes


def check_recovery(fit, truth, key="yearly_drop", ratings=range(4, 10), allowed=0.0):
    """Each rate, and their mean, whose error is at most the mean of theirs."""
    cells = [(name, rating) for name in truth.components for rating in ratings]
    found, true = (
        np.log([getattr(model.components[name], key)[rating] for name, rating in cells])
        for model in (fit.decline, truth)
    )
    errors = log_errors([fit.intervals[f"components.{n}.{key}.{r}"] for n, r in cells], 1.645)
    assert_near(found, true, errors, allowed)
    assert np.median(errors) < 0.25
    if key == "yearly_drop":
        assert_near(found.mean(), true.mean(), fit.decline.shared.pace_uncertainty, allowed)


def error_of(fit, key):
    return np.ptp(fit.intervals[f"shared_decline.{key}"]) / (2 * 1.645)


def test_the_rates_are_those_of_the_structures_that_hold_the_area():
    """Half of them are tiny and never rise, so a fit by count would halve the rises."""
    count, names = 2500, ("year", "ratings", "area_m2")
    large = simulated(RISING, count, range(9), area_m2=np.full(count, 5000.0))
    tiny = simulated(TRUE, count, range(9), seed=1, area_m2=np.full(count, 10.0))
    both = {name: np.r_[getattr(large, name), getattr(tiny, name)] for name in names}
    history = type(large)(id=[*large.id, *(f"t{name}" for name in tiny.id)], **both)
    check_recovery(fit_structures(history, backtest=False), RISING, "yearly_rise", (5, 6))


def test_rates_traits_and_own_paces_are_recovered_from_yearly_ratings():
    random, count, truth = fresh_random(1), 2500, paced(RISING, 1, pace_spread=0.5)
    is_steel, is_state, is_busy, nhs = random.random((4, count)) < 0.5
    factors = np.exp(0.6 * is_steel - 0.5 * is_state + 0.6 * is_busy)
    history = simulated(
        truth,
        count,
        range(13),
        factors=factors / factors.mean(),
        material=np.where(is_steel, "steel", "concrete"),
        owner=np.where(is_state, "state", "county"),
        traffic=np.where(is_busy, 20_000, 500),
        nhs=nhs,
    )
    fit = fit_structures(history, backtest=False)
    check_recovery(fit, truth)
    shared = fit.decline.shared
    effects = shared.pace_effects
    assert all(fit.trials[name].kept for name in ("material", "owner", "traffic", "own_pace"))
    assert fit.trials["nhs"].gain < ERRORS * fit.trials["nhs"].error
    for first, second, true in (
        ("material:steel", "material:concrete", 0.6),
        ("owner:state", "owner:county", -0.5),
        ("traffic:10000", "traffic:100", 0.6),
    ):
        error = error_of(fit, f"pace_effects.{first}") + error_of(fit, f"pace_effects.{second}")
        assert_near(effects[first] - effects[second], true, error)
    assert_near(shared.pace_spread, 0.5, error_of(fit, "pace_spread"))
    # Where paces differ this much, favoring the lowest rating makes both come out a tenth low.
    for key, true in (("bad_year_chance", 0.25), ("bad_year_share", 0.8)):
        assert_near(getattr(shared, key), true, error_of(fit, key), allowed=0.1 * true)
    check_recovery(fit, truth, "yearly_rise", (5, 6))
    assert (shared.borrowed_from, 0 < shared.pace_uncertainty < 0.05) == ("", True)


def test_two_files_ten_years_apart_with_unrecorded_work_beat_the_shipped_rates():
    truth = paced(TRUE, 1.7)
    fit = fit_structures(simulated(truth, 2500, (0, 10), replacing=0.2), backtest=False)
    check_recovery(fit, truth, allowed=0.08)  # the bias that docs/accuracy.md reports
    fresh = simulated(truth, 3000, (0, 10), seed=1)
    now, outcomes = take(fresh, fresh.year == 2000), fresh.lowest[fresh.year == 2010]
    fitted, shipped = (
        ranked_probability_scores(
            forecast_structures(now, config, years=10).probabilities()[:, -1], outcomes
        )
        for config in (fit.config, Config())
    )
    assert np.mean(shipped - fitted) > ERRORS * np.std(shipped - fitted) / np.sqrt(len(now))


def test_a_county_fits_from_two_files_and_stays_near_the_shipped_shape(tmp_path, capsys):
    history = simulated(paced(shipped_decline(), 0.5), 200, (0, 2), area_m2=np.full(200, 250))
    files = [save(history, tmp_path / f"{year}.csv", year) for year in (2000, 2002)]
    work, given, out = tmp_path / "work.csv", tmp_path / "given.toml", tmp_path / "model.toml"
    rows = [f"s{number:06},1990,Deck Replacement,500000" for number in range(20)]
    work.write_text("\n".join(["id,year,action,cost", *rows]))
    given.write_text(
        '[[funds]]\nname = "main"\nbudget = "1M"\nfor = { nhs = true }\n'
        "[program]\nreplacement_cost_ft2 = 200\n"
    )
    command(files, out, structures=True, work_done=[work], config=given, as_json=True)
    summary, config = json.loads(capsys.readouterr().out), bridgeopt.load_config(out)
    assert_near(
        np.log(summary["pace"]), np.log(0.5), log_errors(summary["intervals"]["pace"], 1.645)
    )
    assert (config.usual_work.borrowed_from, config.shared_decline.placing) == ("", None)
    assert config.growth.new_share == pytest.approx(0.6 * shipped_habits()[1].new_share, rel=0.05)
    for name, own in config.structure_decline().components.items():
        usual = shipped_decline().components[name].yearly_drop
        assert all(
            abs(np.log(own.yearly_drop[r] / usual[r] / summary["pace"])) < ERRORS * 0.46
            for r in usual
        )  # the prior's
    deck = next(own for own in config.structure_treatments() if own.name == "deck replacement")
    assert deck.fixed_cost + 250 * deck.cost == pytest.approx(500_000, rel=0.01)
    assert config.funds == bridgeopt.load_config(given).funds
    assert summary["backtest"]["all"]["structures"] == 200
    pairs = sum(summary["inspection_pairs"].values())
    assert summary["rows"] == summary["structures"] + pairs == 400
    assert out.with_name("model_calibration.png").read_bytes().startswith(b"\x89PNG")


@pytest.fixture
def taught(monkeypatch):
    """What each of a backtest's fits was shown. They all give the true model."""
    shown = []

    def fit_rates(evidence, base, seed):
        shown.append(evidence.intervals)
        return SimpleNamespace(decline=paced(TRUE, 1, pace_spread=0.2))

    monkeypatch.setattr(backtest, "fit_rates", fit_rates)
    return shown


def backtested(history):
    rows = HistoryRows.of(history)
    past = Past(history, rows, Works.in_history(history, rows.unit))
    return backtest.run_backtest(past, shipped_decline(), 0, no_progress)


def test_no_later_year_and_no_own_structure_reaches_a_forecast(taught):
    history = simulated(TRUE, 400, range(16))
    first = backtested(history)
    assert (first.origin_year, first.target_year) == (2005, 2015)
    assert (
        np.bincount(np.concatenate([np.unique(own.unit) for own in taught])).tolist() == [3] * 400
    )
    is_later = (history.year > 2005)[:, None] & (history.ratings > 0)
    second = backtested(replace(history, ratings=history.ratings - is_later))
    assert all((first.forecasts[name] == own).all() for name, own in second.forecasts.items())
    assert (first.outcomes != second.outcomes).any()


def test_the_true_model_meets_the_shares_and_its_calibration_shows_the_counts(taught):
    tested = backtested(simulated(TRUE, 2000, range(0, 16, 5), replacing=0.0))
    for measure in backtest.SHARES:
        shares = tested.shares(measure)
        assert shares["fitted"][0] == pytest.approx(shares["observed"][0])
        assert abs(shares["fitted"] - shares["observed"])[-1] < ERRORS * shares["error"][-1] / 1.96
    said, came, counts = calibration_points(tested, "fitted")
    assert len(counts) >= 6
    assert 0.99 * 4000 < counts.sum() <= 4000
    assert_frequencies(said, came, counts, allowed=0.01)  # these fits are given a false spread
    said, came, counts = calibration_points(tested, "shipped")
    assert np.average(came - said, weights=counts) > ERRORS * 0.5 / np.sqrt(counts.sum())


@pytest.mark.parametrize(
    ("structures", "message"),
    [
        (["7", "6"], "every record is of 2000, so 0%"),
        (["7", "7", ". 6", ". 6"], "only 0% of the ids match"),
        (["7 6 6 5", *["7 7"] * 3, *[". . 7 6"] * 3], "only 25% of the ids match.*up to 2001"),
        (["7 7", "5 8"], "no rating ever falls"),
    ],
)
def test_histories_that_show_nothing_are_refused(structures, message):
    with pytest.raises(InputError, match=message):
        fit_structures(typed(*structures))


def test_a_tiny_history_with_staggered_years_is_fitted_and_says_so():
    fit = fit_structures(typed("777 . 776", ". 66- . 66-", "777"))
    assert fit.backtest is None
    assert (fit.sample["structures"], fit.sample["structures_seen_once"]) == (2, 1)
    assert "mostly borrowed" in fit.notes[0]
    assert fit.decline.shared.pace_uncertainty > 0.4


def test_a_fit_says_when_it_is_worse_than_the_shipped_rates(taught):
    notes = [
        " ".join(_backtest_notes(backtested(simulated(truth, 1500, (0, 5, 15)))))
        for truth in (shipped_decline(), TRUE)
    ]
    assert "worse than the shipped rates" in notes[0] and "prefer the shipped" in notes[0]
    assert "shipped" not in notes[1]


def test_lent_rates_are_a_configuration_that_is_marked_as_borrowed(tmp_path):
    file = save(simulated(RISING, 300, (0, 4), replacing=0.2), tmp_path / "ratings.csv")
    command([file], tmp_path / "lent.toml", structures=True, lend_as="Elm County", as_json=True)
    config = bridgeopt.load_config(tmp_path / "lent.toml")
    assert config.shared_decline.borrowed_from == config.usual_work.borrowed_from == "Elm County"
    assert config.shared_decline.pace_uncertainty == shipped_decline().shared.placing.pace_spread
