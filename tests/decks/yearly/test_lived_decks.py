import numpy as np
import pytest
from deck_world import Agency, World, live


@pytest.mark.parametrize("has_history", [False, True])
def test_the_forecast_comes_true_when_the_command_is_run_each_year(has_history, tmp_path):
    """Fair decks and little money: the plan lives on catching those that fall to poor."""
    rng, count, years = np.random.default_rng(0), 1500, 3
    area, rating = rng.uniform(300, 500, count), rng.choice([5, 5, 5, 6, 7], count)
    world = World(area, rating, np.full(count, 50), seed=0)
    traffic, settings = rng.lognormal(8, 1, count), "horizon_years = 6"
    agency = Agency(world, traffic, 4e6, tmp_path, has_history, settings, first_runs=24)
    lived = live(world, years, agency)
    error = 0.003  # of one life's share, between seeds
    assert np.array(lived.shares) == pytest.approx(agency.forecast[: years + 1], abs=4 * error)
    assert lived.refused == 0
    assert lived.spending.max() <= 4e6
