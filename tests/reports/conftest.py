from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from sample_program import AWKWARD, sample_program

import bridgeopt
from bridgeopt import Commitment, Config, Inventory, Parts, PlanOptions, ProgrammeOptions
from bridgeopt.model.inventory import RowNotes, Source


def rated_inventory():
    count = 40
    index = np.arange(count)
    texts = np.array([*AWKWARD, *(f"B{k}" for k in index[len(AWKWARD) :])], object)
    notes = RowNotes(texts[:4], np.arange(2, 6), texts[:4], texts[:4], texts[:4])
    latitude = 33 + index / count
    latitude[-2:] = np.nan, 3.3
    return Inventory(
        id=texts,
        name=texts,
        group=texts,
        area_m2=200.0 + 37 * index,
        rating=3 + index % 6,
        latitude=latitude,
        longitude=-112 + (index * 7 % count) / count,
        source=Source(files=("<!--<script>=1+1.csv",), skipped=notes, repaired=notes),
    )


def rated_config():
    light, heavy = Config().deck(rated=True).maintenance
    return Config(
        horizon_years=15,
        maintenance=(replace(light, name="=1+1"), replace(heavy, name=AWKWARD[0])),
        plan=PlanOptions(model="3d", start_year=2030),
        programme=ProgrammeOptions(runs=20),
    )


PLANS = {
    "threshold": lambda: bridgeopt.plan_network(rated_inventory(), rated_config(), threshold=5),
    "budget": lambda: bridgeopt.plan_network(
        bridgeopt.example_inventory(30), Config(horizon_years=20), budget="9M"
    ),
    "yearly": lambda: bridgeopt.plan_yearly(
        rated_inventory(),
        "3M",
        rated_config(),
        compare=["5M"],
        commitments=[Commitment("B9", 0, "=1+1"), Commitment("B10", 2, "replacement")],
    ),
    "zero": lambda: bridgeopt.plan_yearly(rated_inventory(), 0, rated_config()),
    "one deck": lambda: bridgeopt.plan_network(
        bridgeopt.example_inventory(1), Config(horizon_years=3)
    ),
    "one year": lambda: bridgeopt.plan_yearly(
        rated_inventory().take(np.array([0])), "1M", replace(rated_config(), horizon_years=1)
    ),
}


@pytest.fixture(scope="session")
def written(tmp_path_factory):
    """A plan by name, and the folder that it was written to."""

    @cache
    def write(name):
        plan = PLANS[name]()
        folder = tmp_path_factory.mktemp("plan")
        bridgeopt.write_plan(plan, folder)
        return SimpleNamespace(plan=plan, folder=folder)

    return write


@pytest.fixture(scope="session")
def filed(tmp_path_factory):
    """The made-up program, and the folder that it was written to."""
    program, folder = sample_program(), tmp_path_factory.mktemp("program")
    bridgeopt.write_program(program, folder)
    return SimpleNamespace(program=program, folder=folder)


@pytest.fixture(scope="session")
def by_parts(filed, tmp_path_factory):
    """Three parts whose names would be unsafe, or alike, as the names of folders."""
    own = replace(filed.program, others=())
    richer = replace(own, scenario=filed.program.others[1], warnings=(*own.warnings, "Its own."))
    programs = {"../<b>NUL": own, "b/nul": richer, "": own}
    parts, folder = (
        Parts("Owner", own.structures, programs, True, 2.9e8),
        tmp_path_factory.mktemp("by"),
    )
    bridgeopt.write_parts(parts, folder)
    return SimpleNamespace(parts=parts, folder=folder)


@pytest.fixture(params=PLANS)
def any_mode(request, written):
    return written(request.param)


@pytest.fixture(scope="session")
def awkward():
    return AWKWARD
