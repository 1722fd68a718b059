"""The program, planned afresh each year in a world that shares no code with it."""

import numpy as np
from small_structures import random_structures
from structure_lives import Agency, World
from tiny_networks import WITH_RISES

YEARS = 5
BUILD_YEARS = {"seal": 1, "repair": 2, "replace": 3}
SETTINGS = WITH_RISES | {
    "horizon_years": 15,
    "treatments": [
        one | {"build_years": BUILD_YEARS[one["name"]]} for one in WITH_RISES["treatments"]
    ],
}


def agency_of(count, folder, firm_years, tables, **manner):
    program = {"after_horizon": "nothing", "firm_years": firm_years}
    network = random_structures(count)
    world = World(SETTINGS | tables | {"program": program}, network.ratings, network.area_m2, 0)
    return Agency(world, world.settings, {"nhs": network.nhs}, folder, **manner)


def test_the_first_forecast_comes_true_and_no_rule_is_broken(tmp_path):
    budget = 15e6
    agency = agency_of(1200, tmp_path, 1, {"funds": [{"name": "any", "budget": budget}]})
    (shares, luck), forecast = agency.live(YEARS, 24), agency.forecast()[: YEARS + 1]
    error = 0.005  # of a share with its luck taken out, between seeds
    assert abs(forecast[-1] - forecast[0]).min() > 8 * error
    assert np.abs(shares - luck - forecast).max() < 4 * error
    assert agency.broken == []
    spending = agency.spending["any"]
    assert 0.8 * budget < spending[:YEARS].mean() <= spending.max() <= budget + 0.01
    assert {name for year, _, name in agency.started if year > 2} == set(BUILD_YEARS)


def test_nothing_is_bought_twice_while_ratings_lag_work(tmp_path):
    funds = [{"name": "any", "budget": 1e6}, {"name": "nhs", "budget": 5e5, "for": {"nhs": True}}]
    targets = [{"poor_share": 0.3, "by_year": 8, "for": {"nhs": True}}]
    tables = {"funds": funds, "targets": targets}
    agency = agency_of(100, tmp_path, 2, tables, lags=True, command_years=2)
    agency.live(YEARS, 2)
    assert (agency.recorded < agency.world.ratings).any(axis=1).sum() > 10, "the ratings must lag"
    assert agency.broken == []
    for fund in funds:
        assert 0.5 * fund["budget"] < agency.spending[fund["name"]].max() <= fund["budget"] + 0.01
