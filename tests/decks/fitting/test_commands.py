"""`fit` and `forecast` as a user runs them."""

import json

import numpy as np
import polars as pl
import pytest
from decks.fitting.histories import durations, joined, save, simulated, typed

from bridgeopt import InputError
from bridgeopt.cli.application import app
from bridgeopt.decks.fitting.forecasting import forecast_ratings
from bridgeopt.readers.config import load_config


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs in this process. Gives the JSON that was printed, and the notes."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        app([*map(str, arguments), "--json"], standalone_mode=False)
        printed = capsys.readouterr()
        return json.loads(printed.out), printed.err

    return run


def test_groups_fitted_by_a_column_are_applied_by_the_written_model(cli, tmp_path):
    history = joined(
        simulated(durations(2.0), 150, years=2, group="Salt Co."),
        simulated(durations(0.5), 400, years=2, seed=1, group="dry"),
    )
    save(history, tmp_path / "history.csv", county=history.group.tolist())
    (tmp_path / "own.toml").write_text("discount_rate = 0.04\n", encoding="utf-8")
    options = ["--group-by", "county", "--config", "own.toml", "--skip-bad-rows"]
    fit = cli("fit", "history.csv", "--out", "model.toml", *options)[0]
    assert (fit["decks"], fit["rows"], fit["files"]) == (550, 1100, ["history.csv"])
    config = load_config(tmp_path / "model.toml")
    assert (config.discount_rate, config.input.skip_bad_rows) == (0.04, False)
    assert (tmp_path / "model_calibration.png").is_file()

    inventory = "id,area_m2,rating,county\n01,100,7,Salt Co.\n02,300,7,dry\n"
    (tmp_path / "decks.csv").write_text(inventory, encoding="utf-8")
    options = ["--config", "model.toml", "--years", 10, "--out", "out"]
    assert len(cli("forecast", "decks.csv", *options)[0]["shares"]) == 11
    table = pl.read_csv(tmp_path / "out" / "forecast.csv", schema_overrides={"id": pl.String})
    still_good = dict(table.filter(years_ahead=10).select("id", "p7").rows())
    assert still_good["01"] < still_good["02"]  # the true paces are many standard errors apart


def test_a_history_is_forecast_with_its_past_whether_or_not_it_has_areas(cli, tmp_path):
    history = typed("8887", "7777")
    expected = forecast_ratings(history, years=5).shares()
    for extra in ({}, {"area_m2": [50] * 8}):
        save(history, tmp_path / "history.csv", **extra)
        summary, notes = cli("forecast", "history.csv", "--years", 5)
        np.testing.assert_allclose([year["ratings"] for year in summary["shares"]], expected)
        assert ("area_shares" in summary) == bool(extra) and "MassDOT" in notes


def test_the_model_never_overwrites_the_history(cli, tmp_path):
    before = save(typed("8887"), tmp_path / "history.csv").read_bytes()
    with pytest.raises(InputError, match="another name"):
        cli("fit", "history.csv", "--out", "history.csv")
    assert (tmp_path / "history.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fit --work-done work.csv", "need --structures"),
        ("fit --where owner=state", "need --structures"),
        ("fit --structures --group-by county", "are for decks"),
        ("forecast --work-done work.csv", "needs --structures"),
    ],
)
def test_an_option_of_the_other_kind_is_refused(cli, arguments, message):
    with pytest.raises(InputError, match=message):
        cli(*arguments.split(), "history.csv")
