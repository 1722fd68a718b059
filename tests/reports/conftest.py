import shutil
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

import bridgeopt
from bridgeopt import Commitment, Config, Inventory, PlanOptions, ProgrammeOptions
from bridgeopt.model.inventory import RowNotes, Source

AWKWARD = (
    "<script>window.ran=1</script>",
    "</script><img src=x onerror=window.ran=1>",
    "<!--<script>",
    "=1+1",
    "007",
    'a,"b" & {c} _x0041_ é',
)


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


def many_decks(count):
    index = np.arange(count)
    inventory = Inventory(
        id=index.astype(str),
        area_m2=100.0 + index,
        rating=4 + index % 5,
        latitude=33 + index % 155 / 50,
        longitude=-112 + index // 155 / 50,
    )
    return bridgeopt.plan_network(inventory, rated_config(), threshold=5)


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
        plan = many_decks(24_000) if name == "large" else PLANS[name]()
        folder = tmp_path_factory.mktemp("plan")
        bridgeopt.write_plan(plan, folder)
        return SimpleNamespace(plan=plan, folder=folder)

    return write


@pytest.fixture(params=PLANS)
def any_mode(request, written):
    return written(request.param)


@pytest.fixture(scope="session")
def awkward():
    return AWKWARD


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if path is None:
        pytest.skip("needs Chromium on the PATH (on Debian: apt install chromium)")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def open_report(browser):
    """Open a folder's report offline. Any script error or further request fails the test."""
    context, faults = browser.new_context(offline=True), []

    def open_page(folder, width=1280):
        page, address = context.new_page(), (folder / "report.html").as_uri()
        page.set_viewport_size({"width": width, "height": 800})
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda request: request.url == address or faults.append(request.url))
        page.goto(address)
        return page

    yield open_page
    context.close()
    assert faults == []
