"""The command, run afresh each year in a world that shares no code with it."""

import numpy as np
import structure_world as twin
from small_structures import SETTINGS, random_structures

from bridgeopt.cli.application import app


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {as_toml(item)}" for key, item in value.items()) + "}"
    return f"[{', '.join(map(as_toml, value))}]" if isinstance(value, list) else repr(value)


def test_the_first_forecast_comes_true(tmp_path):
    network, years = random_structures(2500), 6
    tables = {key: value for key, value in SETTINGS.items() if key != "condition_cost"}
    for name, runs in (("first", 24), ("later", 2)):
        own = {"condition_cost": SETTINGS["condition_cost"], "runs": runs, "outlook_years": years}
        lines = (f"{k} = {as_toml(v)}" for k, v in (tables | {"program": own}).items())
        (tmp_path / f"{name}.toml").write_text("horizon_years = 10\n" + "\n".join(lines))

    def options(year):
        return (
            "--jobs",
            "1",
            "--yearly-budget",
            "45M",
            "--config",
            tmp_path / f"{'later' if year else 'first'}.toml",
        )

    def run(arguments):
        app(arguments, standalone_mode=False)

    world = twin.World(SETTINGS, network.ratings, network.area_m2, seed=0)
    agency = twin.Agency(world, {"traffic": network.traffic}, tmp_path, run)
    forecast, lived = agency.live(years, options)
    assert abs(forecast[-1] - forecast[0]).min() > 0.05
    assert np.abs(lived - forecast).max() < 0.015
    assert 0.95 * 45e6 < agency.spending[:years].min() <= agency.spending.max() <= 45e6
