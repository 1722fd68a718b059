import pytest
from structure_world import read_table

SHORT = "horizon_years = 8\n[program]\nruns = 2\nafter_horizon = 'nothing'\n"


@pytest.fixture
def files(cli, tmp_path):
    (tmp_path / "short.toml").write_text(SHORT)
    cli("example", "--structures", "--bridges", 60, "--out", "structures.csv")
    return "program", "structures.csv", "--config", "short.toml"


def test_a_selection_is_planned_and_a_wrong_one_lists_the_values(cli, files, tmp_path):
    options = ("--yearly-budget", "2M,4M", "--out", "out", "--json")
    summary = cli(*files, "--where", "owner=state", *options).json
    owners = [row["owner"] for row in read_table(tmp_path / "structures.csv")]
    assert summary["structures"] == owners.count("state") < 60
    assert summary["synthetic"] and len(summary["shadow_prices"]) == 8
    assert [other["yearly_budget"] for other in summary["other_budgets"]] == [4e6]
    assert summary["gap"] == pytest.approx(1 - summary["lower_bound"] / summary["objective"])
    assert "county" in cli(*files, "--where", "owner=stat", status=2).stderr


def test_parts_get_their_own_budgets(cli, files):
    budgets = ("--yearly-budget", "true=2M", "--yearly-budget", "false=1M")
    parts = cli(*files, "--by", "nhs", *budgets, "--json").json["parts"]
    assert sorted(part["yearly_budget"] for part in parts.values()) == [1e6, 2e6]
    mixed = cli(*files, "--by", "nhs", *budgets, "--yearly-budget", "3M", status=2)
    assert "one budget to split" in mixed.stderr
