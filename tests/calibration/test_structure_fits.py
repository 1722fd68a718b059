"""Fits to synthetic structures with known rates, the backtest, and the shipped rates."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from calibration.structure_histories import TRUE, paced, save, simulated, typed

import bridgeopt
from bridgeopt import Config, InputError, fit_structures, forecast_structures
from bridgeopt._parallel import no_progress
from bridgeopt.calibration.backtest import ranked_probability_scores
from bridgeopt.calibration.structures import backtest
from bridgeopt.calibration.structures.evidence import Past
from bridgeopt.cli.fit import command
from bridgeopt.model.inspections import take
from bridgeopt.model.shipped import DECLINE_FILE, shipped_decline, shipped_text
from bridgeopt.reports.calibration_plots import calibration_points
from bridgeopt.structure.intervals import Rows, Works


def check_recovery(fit, truth):
    errors, covered = [], []
    for name, own in truth.components.items():
        for rating in range(4, 10):
            low, high = fit.intervals[f"components.{name}.yearly_drop.{rating}"]
            errors.append(
                fit.decline.components[name].yearly_drop[rating] / own.yearly_drop[rating]
            )
            covered.append(low <= own.yearly_drop[rating] <= high)
    assert np.exp(np.mean(np.log(errors))) == pytest.approx(1, abs=0.08)
    assert np.mean(covered) >= 0.75  # of 24; tests/benchmarks/structure_fit.py measures many


def test_rates_traits_and_own_paces_are_recovered_from_yearly_ratings():
    random, count, truth = np.random.default_rng(1), 2500, paced(TRUE, 1, pace_spread=0.5)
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
    assert {n for n, trial in fit.trials.items() if trial.kept} == {
        *("material", "owner", "traffic", "own_pace")
    }
    assert effects["material:steel"] - effects["material:concrete"] == pytest.approx(0.6, abs=0.12)
    assert effects["owner:state"] - effects["owner:county"] == pytest.approx(-0.5, abs=0.12)
    assert effects["traffic:10000"] - effects["traffic:100"] == pytest.approx(0.6, abs=0.12)
    assert shared.pace_spread == pytest.approx(0.5, abs=0.1)
    # Where paces differ this much, favoring the lowest rating makes both come out a tenth low.
    assert (shared.bad_year_chance, shared.bad_year_share) == pytest.approx((0.25, 0.8), rel=0.2)
    assert (shared.borrowed_from, 0 < shared.pace_uncertainty < 0.05) == ("", True)


def test_two_files_ten_years_apart_with_unrecorded_work_beat_the_shipped_rates():
    truth = paced(TRUE, 1.7)
    fit = fit_structures(simulated(truth, 2500, (0, 10), replacing=0.2), backtest=False)
    check_recovery(fit, truth)
    fresh = simulated(truth, 3000, (0, 10), seed=1)
    now, outcomes = take(fresh, fresh.year == 2000), fresh.lowest[fresh.year == 2010]
    fitted, shipped = (
        ranked_probability_scores(
            forecast_structures(now, config, years=10).probabilities()[:, -1], outcomes
        ).mean()
        for config in (fit.config, Config())
    )
    assert fitted < 0.92 * shipped


def test_a_county_fits_from_two_files_and_stays_near_the_shipped_shape(tmp_path, capsys):
    history = simulated(paced(shipped_decline(), 0.5), 200, (0, 2), area_m2=np.full(200, 250))
    files = [save(history, tmp_path / f"{year}.csv", year) for year in (2000, 2002)]
    work, given, out = tmp_path / "work.csv", tmp_path / "given.toml", tmp_path / "model.toml"
    rows = [f"s{number:06},1990,Deck Replacement,500000" for number in range(20)]
    work.write_text("\n".join(["id,year,action,cost", *rows]))
    given.write_text('[[funds]]\nname = "main"\nbudget = "1M"\nfor = { nhs = true }\n')
    command(files, out, structures=True, work_done=work, config=given, as_json=True)
    summary, config = json.loads(capsys.readouterr().out), bridgeopt.load_config(out)
    low, high = summary["intervals"]["pace"]
    assert low < 0.5 * np.exp(shipped_decline().shared.pace_effects["area_m2:100"]) * 1.1 < high < 1
    for name, own in config.structure_decline().components.items():
        usual = shipped_decline().components[name].yearly_drop
        assert all(0.2 < own.yearly_drop[rating] / usual[rating] < 1.3 for rating in usual)
    deck = next(own for own in config.treatments if own.name == "deck replacement")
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
    rows = Rows.of(history)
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
        assert abs(shares["fitted"] - shares["observed"])[-1] < 1.5 * shares["error"][-1]
    said, came, counts = calibration_points(tested, "fitted")
    assert len(counts) >= 6
    assert 0.99 * 4000 < counts.sum() <= 4000
    assert (abs(said - came) < 3 * np.sqrt(said * (1 - said) / counts) + 0.01).all()
    said, came, counts = calibration_points(tested, "shipped")
    assert np.average(came - said, weights=counts) > 0.03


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


def test_the_shipped_rates_are_what_the_documented_command_gives(real_data, tmp_path):
    out = tmp_path / "rates.toml"
    command([real_data / "MA_components.csv"], out, structures=True, lend_as="Massachusetts")
    made, shipped = (
        text.replace(",", " ").split() for text in (out.read_text(), shipped_text(DECLINE_FILE))
    )
    for ours, theirs in zip(made, shipped, strict=True):
        assert ours == theirs or float(ours) == pytest.approx(float(theirs), rel=0.015)
