"""The written model and forecast say what the objects say."""

import csv
import datetime
import tomllib
from dataclasses import replace

import numpy as np
import pytest
from decks.fitting.histories import joined, typed
from hypothesis import given
from hypothesis import strategies as st

from bridgeopt import write_fit, write_forecast
from bridgeopt.decks.fitting.fitting import fit_deterioration
from bridgeopt.decks.fitting.forecasting import forecast_ratings
from bridgeopt.model.config import Config, Group
from bridgeopt.model.config_table import config_from_table
from bridgeopt.model.deck.deterioration import LinearDecline
from bridgeopt.model.inventory.decks import Inventory
from bridgeopt.model.inventory.source import Source

SMALL = typed("8877766", "7776665")
OWN = """
discount_rate = 0.03
rating_scale = { offset = 1, width = 0.5 }
replacement = { cost = 1900 }
plan = { exclude = ["007"], thresholds = [3, 4] }
provenance = { author = "Planning office", reviewed = 2024-05-01 }
[[maintenance]]
name = "seal"
cost = { base = 40, slope = 0.1 }
gain = 0.1
[groups.a]
cost_factor = 2
maintenance = [{ name = "seal", cost = 55 }]
[groups.timber.deterioration]
rate = 0.3
"""


def grouped(*names):
    return joined(*(replace(SMALL, id=n + SMALL.id, group=SMALL.group + n) for n in names))


def reloaded(fit):
    return config_from_table(tomllib.loads(fit._config_text()))


@pytest.mark.parametrize("family", ["durations", "linear"])
def test_the_file_holds_the_fitted_model_and_the_users_other_settings(family):
    own = config_from_table(tomllib.loads(OWN))
    fit = fit_deterioration(grouped("a", "b"), own, family=family)
    config = reloaded(fit)
    assert config == fit.config
    assert config.deck(group="b").deterioration == fit.groups["b"].deterioration
    assert config.deck(group="a").maintenance == own.deck(group="a").maintenance
    assert (config.discount_rate, config.groups["timber"]) == (0.03, own.groups["timber"])
    assert config.provenance["reviewed"] == datetime.date(2024, 5, 1)


def test_settings_that_are_empty_on_purpose_survive():
    assert reloaded(fit_deterioration(SMALL, Config(maintenance=()))).maintenance == ()


def test_a_refit_forgets_the_groups_of_the_fit_before():
    first = fit_deterioration(grouped("a", "b"), Config(groups={"c": Group(LinearDecline())}))
    assert list(fit_deterioration(SMALL, first.config).config.groups) == ["c"]


@pytest.fixture(scope="module")
def two_groups():
    return fit_deterioration(grouped("a", "b"))


@given(
    st.text(min_size=1).map(str.strip).filter(bool) | st.sampled_from(['"]\n[x', "distribution"])
)
def test_any_name_survives_the_file(two_groups, name):
    provenance = {"fit": {"files": [name], "groups": {name: {"decks": 1}}}}
    config = Config(groups={name: two_groups.config.groups["a"]}, provenance=provenance)
    assert reloaded(replace(two_groups, config=config)) == config


def test_only_file_names_are_recorded(tmp_path):
    source = Source(files=("/home/private/2019.txt", "C:\\private\\2020.txt"))
    plot = write_fit(fit_deterioration(replace(SMALL, source=source)), tmp_path / "m.toml")
    table = tomllib.loads((tmp_path / "m.toml").read_text(encoding="utf-8"))
    assert table["format_version"] == 1
    assert table["provenance"]["fit"]["files"] == ["2019.txt", "2020.txt"]
    assert plot == tmp_path / "m_calibration.png" and plot.read_bytes().startswith(b"\x89PNG")


def test_the_forecast_table_is_whole_across_its_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr("bridgeopt.fitting.forecast._ROWS_AT_ONCE", 8)
    names = ["007", "=1+1", "a,b\nc", "d", "e"]
    forecast = forecast_ratings(Inventory(names, [1] * 5, rating=[9, 7, 5, 1, 0]), years=3)
    write_forecast(forecast, tmp_path)
    assert {f.name for f in tmp_path.iterdir()} == {"forecast.csv", "forecast.png", "summary.json"}
    with (tmp_path / "forecast.csv").open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["id", "years_ahead", *(f"p{rating}" for rating in range(10))]
    assert [row[0] for row in rows[::4]] == ["007", "'=1+1", "a,b\nc", "d", "e"]
    numbers = np.array([row[1:] for row in rows], float)
    assert numbers[:, 0].tolist() == [0, 1, 2, 3] * 5
    np.testing.assert_allclose(numbers[:, 1:], forecast.probabilities().reshape(-1, 10), atol=1e-6)
    np.testing.assert_allclose(numbers[:, 1:].sum(axis=1), 1, atol=1e-12)
