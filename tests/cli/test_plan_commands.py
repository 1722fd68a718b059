import csv
import json
import os
import signal
import subprocess
import sys
import time

import pytest

import bridgeopt

TABLE = "id,area_m2,rating,age_years\n007,500,3,60\nB 2,800,5,40\nc,300,7,20\n"


@pytest.fixture
def table(tmp_path):
    (tmp_path / "decks.csv").write_text(TABLE)
    (tmp_path / "short.toml").write_text("horizon_years = 20\n[programme]\nruns = 8\n")
    return "decks.csv"


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_the_example_file_plans_as_the_built_in_one(cli):
    assert cli("example", "--out", "example.csv", "--json").json["decks"] == 742
    built_in, from_file = cli("plan", "--json"), cli("plan", "example.csv", "--json")
    assert built_in.json["threshold"] == 4
    assert [point["threshold"] for point in built_in.json["frontier"]] == [
        3,
        3.5,
        4,
        4.5,
        5,
        5.5,
        6,
    ]
    assert from_file.json["expected_cost"] == pytest.approx(built_in.json["expected_cost"])
    assert "synthetic" in built_in.stderr
    assert "synthetic" in from_file.stderr


def test_a_plan_for_a_budget_with_its_files(cli, table, tmp_path):
    done = cli("plan", table, "--budget", "3.5M", "--out", "out")
    assert "notional" in done.stdout
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    bridges = rows(tmp_path / "out/bridges.csv")
    assert [row["id"] for row in bridges] == ["007", "B 2", "c"]
    assert sum(float(row["expected_cost"]) for row in bridges) == pytest.approx(
        summary["expected_cost"]
    )
    assert summary["expected_cost"] <= 3.5e6
    policy = bridgeopt.load_policies(tmp_path / "out/policies.npz").policy("007")
    assert policy.action(0, 3, years_since=60) == 3


def test_yearly_budgets_from_a_file_and_amounts(cli, table, tmp_path):
    (tmp_path / "budget.csv").write_text("year,budget\n2027,900k\n2028,400k\n")
    (tmp_path / "promised.csv").write_text("id,year,action\nc,2028,preservation\n")
    options = ("--config", "short.toml", "--commitments", "promised.csv", "--inflation", "2%")
    budgets = ("--yearly-budget", "budget.csv", "--yearly-budget", "0.3M,1,000,000")
    summary = cli("plan", table, *budgets, *options, "--out", "out", "--json").json
    assert [other["yearly_budget"] for other in summary["scenarios"]] == [9e5, 3e5, 1e6]
    assert summary["lower_bound"] <= summary["objective"]
    assert set(summary["baselines"]) == {"worst_first", "benefit_cost", "do_nothing"}
    assert float(rows(tmp_path / "out/yearly.csv")[1]["budget"]) == pytest.approx(4e5 / 1.02)
    assert "Worst first" in cli("plan", table, *budgets, *options).stdout


def test_where_selects_the_decks_and_needs_a_file(tmp_path, capsys):
    from bridgeopt.cli import app

    path = tmp_path / "decks.csv"
    path.write_text("id,area_m2,beta,owner\na,10,6,state\nb,20,6,county\n")
    app(["plan", str(path), "--where", "owner=county", "--json"], standalone_mode=False)
    assert '"deck_area_m2": 20.0' in capsys.readouterr().out
    with pytest.raises(bridgeopt.InputError, match="--where"):
        app(["plan", "--where", "owner=county"], standalone_mode=False)


def test_facility(cli, tmp_path):
    summary = cli("facility", "--threshold", 5, "--trials", 20_000, "--out", "f", "--json").json
    assert summary["simulated_cost"] <= 430_000
    assert summary["breach_probability"] <= 0.001
    assert (
        bridgeopt.load_policy(tmp_path / "f/policy.npz").expected_cost == summary["expected_cost"]
    )


def test_the_printed_configuration_changes_nothing_and_is_never_overwritten(cli, table):
    cli("config", "--out", "mine.toml")
    assert (
        cli("plan", table, "--config", "mine.toml", "--json").json
        == cli("plan", table, "--json").json
    )
    assert "exists" in cli("config", "--out", "mine.toml", status=2).stderr


def test_a_fitted_model_plans_arizona(cli, real_data):
    cli("fit", real_data / "infobridge_history.csv", "--family", "durations", "--out", "model.toml")
    summary = cli("plan", real_data / "AZ19.txt", "--config", "model.toml", "--json").json
    assert summary["decks"] == 3681
    assert "Deterioration is as the configuration gives it." in summary["assumptions"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.csv"], "missing.csv"),
        (["decks.csv", "--budget", "lots"], "not an amount"),
        (["decks.csv", "--budget", "5"], "least that would do"),
        (["decks.csv", "--budget", "5M", "--threshold", "4"], "choose one"),
        (["decks.csv", "--threshold", "20"], "unreachable"),
        (["decks.csv", "--yearly-budget", "absent.csv"], "absent.csv"),
        (["decks.csv", "--inflation", "2%"], "need --yearly-budget"),
        (["decks.csv", "--out", "short.toml"], "it is a file"),
    ],
)
def test_bad_input_exits_2_with_its_cause(cli, table, arguments, message):
    done = cli("plan", *arguments, "--json", status=2)
    assert message in done.stderr
    assert done.stdout == ""


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_an_interrupt_leaves_earlier_results_alone(tmp_path):
    bridgeopt.write_inventory(bridgeopt.example_inventory(60_000), tmp_path / "large.csv")
    (tmp_path / "out").mkdir()
    earlier = '{\n  "records": 1,\n  "decks": 1,\n  "skipped": {}\n}\n'
    (tmp_path / "out/summary.json").write_text(earlier)
    before = (tmp_path / "out").stat().st_mtime_ns
    command = [sys.executable, "-m", "bridgeopt", "plan", "large.csv", "--out", "out"]
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while (tmp_path / "out").stat().st_mtime_ns == before and process.poll() is None:
            time.sleep(0.05)  # until it has checked that the folder is writable
        time.sleep(2)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode == 130
    assert [file.read_text() for file in (tmp_path / "out").iterdir()] == [earlier]
