import csv

import numpy as np
import pytest

from bridgeopt.decks.schedule.optimize import optimize_schedules
from bridgeopt.model.config import Config
from bridgeopt.model.ratings import NOTIONAL
from bridgeopt.model.schedule_options import ScheduleOptions
from bridgeopt.readers.inventory.reading import read_inventory

FILES = ("policies.csv", "yearly.csv")
QUICK = "horizon_years = 30\n[schedule]\ntrials = 256\neffort = 0.1\ninspection_cost = 500\n"


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(autouse=True)
def inputs(tmp_path):
    (tmp_path / "quick.toml").write_text(QUICK, encoding="utf-8")
    decks = "id,area_m2,rating,age_years\n=1+1,400,4,60\n007,900,7,\n"
    (tmp_path / "decks.csv").write_text(decks, encoding="utf-8")


def test_a_rated_inventory_under_a_budget_file(cli, tmp_path):
    (tmp_path / "budget.csv").write_text("year,budget\n2030,2M\n2031,1.5M\n", encoding="utf-8")
    arguments = "decks.csv --yearly-budget budget.csv --config quick.toml --out o --json"
    done = cli("schedule", *arguments.split())
    summary, policies, yearly = done.json, *(rows(tmp_path / "o" / name) for name in FILES)
    assert summary["status"] == "feasible" and summary["max_failure_probability"] <= 1e-5
    assert summary["lower_bound"] <= summary["expected_cost"] and NOTIONAL in done.stderr
    assert [row["id"] for row in policies] == ["'=1+1", "007"]
    assert "notional_failure_probability" in policies[0] and "rating <" in policies[0]["repairs"]
    total = sum(float(row["expected_cost"]) for row in policies)
    assert total == pytest.approx(summary["expected_cost"])
    assert (yearly[0]["year"], float(yearly[-1]["budget"])) == ("2030", 1.5e6)
    peak = max(float(row["expected_cost"]) for row in yearly)
    assert peak == pytest.approx(summary["peak_yearly_cost"])
    assert (tmp_path / "o" / "yearly.png").read_bytes().startswith(b"\x89PNG")


def test_a_budget_that_is_too_small_is_an_answer(cli):
    done = cli("schedule", "decks.csv", "--yearly-budget", "1k", "--config", "quick.toml")
    assert "Proven infeasible" in done.stdout and "lowest level budget met" in done.stdout


def test_comparing_the_formulations(cli, tmp_path):
    done = cli("schedule", "decks.csv", "--compare", "--config", "quick.toml", "--out", "o")
    assert "Inspections are worth" in done.stdout
    fixed = rows(tmp_path / "o" / "deterministic_policies.csv")
    assert {row["inspections"] for row in fixed} == {"none"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--yearly-budget lots", "not an amount"),
        ("--yearly-budget missing.csv", "missing.csv"),
        ("--out decks.csv", "it is a file"),
    ],
)
def test_bad_arguments(cli, arguments, cause):
    assert cause in cli("schedule", *arguments.split(), status=2).stderr


def test_real_decks_of_every_rating_get_a_reliable_policy(real_data):
    inventory = read_inventory(real_data / "AL25_excerpt.txt")
    inventory = inventory.take(np.unique(inventory.rating, return_index=True)[1])
    config = Config(schedule=ScheduleOptions(trials=512, effort=0.05))
    result = optimize_schedules(inventory, config=config, jobs=1)
    assert len(result.ids) == len(inventory) and not result.unreliable.any()
