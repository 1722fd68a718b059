"""The forecast of whole structures, against matrices and simulation, and its files."""

import json
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from margins import (
    assert_frequencies,
    fresh_random,
)
from structures.fitting.histories import TRUE, config_of, lives, paced, save, typed, whole_matrix

from bridgeopt import InputError, Structures, forecast_structures
from bridgeopt.cli.forecast import command


def test_the_lowest_and_each_component_against_the_whole_matrix():
    forecast = forecast_structures(typed("876", "---7"), config_of(TRUE), years=6)
    matrix, row = whole_matrix(TRUE, 1.0), np.eye(1000)[876]
    for year in range(7):
        lowest = np.bincount(np.indices((10,) * 3).min(axis=0).ravel(), row)
        assert forecast.probabilities()[0, year] == pytest.approx(lowest, abs=1e-12)
        deck = forecast.components["deck"].probabilities()[0, year]
        assert deck == pytest.approx(row.reshape(10, -1).sum(axis=1), abs=1e-12)
        row = row @ matrix
    stays = 1 - TRUE.components["culvert"].yearly_drop[7]
    assert forecast.probabilities()[1, :, 7] == pytest.approx(stays ** np.arange(7))
    assert forecast.components["culvert"].id.tolist() == ["s000001"]


def test_own_paces_and_four_components_against_simulation():
    decline = paced(TRUE, 1, pace_spread=0.6, pace_effects={"area_m2:0": 0.3})
    random, count = fresh_random(), 40_000
    paces = np.exp(0.3) * random.gamma(0.6**-2, 0.6**2, count)
    ends = lives(decline, np.tile([8, 7, 7, 8], (count, 1)), paces, 8, random)[:, -1].min(axis=1)
    forecast = forecast_structures(typed("8778", area_m2=[50]), config_of(decline), years=8)
    expected = np.bincount(ends, minlength=10) / count
    assert_frequencies(forecast.probabilities()[0, -1], expected, count)


def test_the_band_holds_chance_and_the_uncertain_pace():
    culverts = Structures(np.arange(400).astype(str), np.ones(400), culvert=np.full(400, 7))
    good = (1 - TRUE.components["culvert"].yearly_drop[7]) ** 10
    chance = 1.645 * np.sqrt(good * (1 - good) / 400)
    sure = forecast_structures(culverts, config_of(TRUE), years=10).bands["good"]
    assert sure[:, -1] == pytest.approx([good - chance, good + chance])
    unsure = forecast_structures(
        culverts, config_of(paced(TRUE, 1, pace_uncertainty=0.4)), years=10
    )
    reach = np.hypot(good ** np.exp([1.645 * 0.4, -1.645 * 0.4]) - good, chance)
    assert unsure.bands["good"][:, -1] == pytest.approx(good + [-1, 1] * reach, abs=0.003)


def test_a_slow_record_gives_a_slower_forecast():
    config = config_of(paced(TRUE, 1, pace_spread=0.5))
    history = typed("777 " * 12, ". " * 11 + "777", "999 " + ". " * 10 + "777")
    still_good = forecast_structures(history, config, years=5).probabilities()[:, -1, 7]
    assert still_good[0] > still_good[1] + 0.05 > still_good[2]


def test_what_cannot_be_forecast_is_refused():
    with pytest.raises(InputError, match="years"):
        forecast_structures(typed("777"), years=0)
    with pytest.raises(InputError, match="not as both"):
        forecast_structures(typed("777"), history=typed("777"))


def test_the_command_writes_the_lowest_and_each_component(tmp_path, capsys):
    history = typed("877 876", "---8 ---7")
    file = save(replace(history, area_m2=[300, 300, 100, 100]), tmp_path / "ratings.csv")
    for _ in range(2):
        command([file], years=3, structures=True, out=tmp_path / "out")
    assert "rates are borrowed from Alaska" in capsys.readouterr().err
    lowest, deck = (pl.read_csv(tmp_path / f"out/forecast{part}.csv") for part in ("", "_deck"))
    assert lowest.columns == ["id", "years_ahead", *(f"p{rating}" for rating in range(10))]
    assert (lowest["p6"][0], lowest["p7"][4], deck["p8"][0], len(deck)) == (1, 1, 1, 4)
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["area_shares"][0]["good"] == pytest.approx(0.25)
    assert summary["components"]["culvert"]["structures"] == 1
