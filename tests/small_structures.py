"""A small made-up model of whole structures, as a configuration's tables and as a Config."""

import numpy as np

import bridgeopt
from bridgeopt.model.config_table import config_from_table

DROPS = {str(rating): 0.3 - 0.02 * rating for rating in range(1, 10)}
DOUBLES = {str(rating): 0.15 for rating in range(2, 10)}
NAMES = ("deck", "superstructure", "substructure", "culvert")
SETTINGS = {
    "discount_rate": 0.04,
    "condition_cost": {"6": 20, "5": 90, "4": 300, "3": 500, "2": 700, "1": 800, "0": 800},
    "components": {
        name: {
            "yearly_drop": {rating: drop * factor for rating, drop in DROPS.items()},
            "double_drop": DOUBLES,
        }
        for name, factor in zip(NAMES, (0.5, 0.4, 0.3, 0.6), strict=True)
    },
    "shared_decline": {"bad_year_chance": 0.25, "bad_year_share": 0.8},
    "treatments": [
        {
            "name": "patch",
            "work_type": "preservation",
            "cost": 150,
            "fixed_cost": 9_000,
            "when": {"lowest": [5, 6]},
            "raises": {"deck": 1, "superstructure": 1, "culvert": 1},
        },
        {
            "name": "deck",
            "work_type": "rehabilitation",
            "cost": 450,
            "fixed_cost": 20_000,
            "when": {"deck": [0, 5], "superstructure": [5, 9]},
            "sets": {"deck": 9},
        },
        {
            "name": "replace",
            "work_type": "reconstruction",
            "cost": 1000,
            "fixed_cost": 60_000,
            "sets": dict.fromkeys(NAMES, 9),
        },
    ],
}


def config(horizon_years=8, program=(), **more):
    tables = {key: value for key, value in SETTINGS.items() if key != "condition_cost"}
    own = {"condition_cost": SETTINGS["condition_cost"], "after_horizon": "nothing", "runs": 4}
    own |= dict(program)
    return config_from_table(tables | {"horizon_years": horizon_years, "program": own} | more)


def structures(ratings, areas, **columns):
    rated = np.where(np.array(ratings) < 0, np.nan, ratings).T
    names = [f"s{number}" for number in range(len(areas))]
    return bridgeopt.Structures(names, areas, *rated, **columns)


def random_structures(count, seed=0, **columns):
    """Culverts, and bridges of two components, which have few states."""
    random = np.random.default_rng(seed)
    ratings = random.integers(3, 10, (count, 4))
    is_culvert = random.random(count) < 0.3
    ratings[:, 2] = ratings[is_culvert, :2] = ratings[~is_culvert, 3] = -1
    usual = {
        "traffic": random.lognormal(8, 1.5, count).round(),
        "nhs": np.arange(count) % 2 == 0,
        "district": (np.arange(count) % 3).astype(str),
    }
    return structures(ratings, random.lognormal(5.5, 0.7, count).round(1), **usual | columns)
