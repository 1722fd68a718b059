"""A forecast beside what happened, on inventories small enough to count by hand."""

import json
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from structures.fitting.histories import inventory_of, save, typed

from bridgeopt import Config, InputError, forecast_structures
from bridgeopt.cli.hindcast import command
from bridgeopt.common.arrays import take
from bridgeopt.structures.fitting.hindcasting import _checked, hindcast_structures

RECORDS = ("444 . 999", "477 . 577", "377", "677 . 777", "777 . 677", "888 . 888", "888", ". . 999")
HISTORY = replace(typed(*RECORDS), area_m2=np.full(13, 100.0))
OLD, NEW = (inventory_of(take(HISTORY, HISTORY.year == year), year) for year in (2000, 2002))


def test_the_shares_and_the_outcomes_by_hand():
    hindcast = hindcast_structures(OLD, NEW)
    outcomes = ["renewed", "renewed", "gone", "rose", "fell", "unchanged", "gone"]
    assert hindcast.outcome.tolist() == outcomes
    summary, alone = hindcast.summary(), forecast_structures(OLD, years=2, as_usual=True).summary()
    good = summary["good"]
    assert good["forecast"] == pytest.approx(alone["area_shares"][2]["good"])
    assert (good["real"], good["nothing_changes_miss"]) == pytest.approx((4 / 6, 3 / 7 - 4 / 6))
    assert summary["scores"]["nothing_changes"] == pytest.approx((5 + 1 + 1 + 1) / 5)


def test_a_list_is_set_beside_chance_and_the_worst_first():
    outcome = hindcast_structures(OLD, NEW).outcome
    check = _checked(OLD, outcome, np.isin(np.arange(7), [0, 6]), 0)
    assert (check.listed, check.renewed, check.both, check.worst_first) == (2, 3, 1, 2)
    assert check.by_chance == pytest.approx(2 * 3 / 7)


def test_renumbered_structures_are_compared_by_their_shares_alone():
    hindcast = hindcast_structures(OLD, replace(NEW, id=list("abcdef")))
    assert hindcast.summary()["scores"] is None and "renumbered" in hindcast.notes[-1]


def test_rates_that_have_seen_the_outcome_are_pointed_out():
    def notes(state, config=None):
        old, new = (replace(own, state=[state] * len(own)) for own in (OLD, NEW))
        return " ".join(hindcast_structures(old, new, config).notes)

    assert "partly to West Virginia" in notes("54") and "partly to District" in notes("11")
    assert "flatter" not in notes("51")  # Virginia
    fitted = Config(provenance={"structure_fit": {"last_year": 2002}})
    assert "have seen what they forecast" in notes("51", fitted)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (NEW, OLD, "earlier one first"),
        (OLD, inventory_of(typed("7")), "Give --years"),
        (replace(OLD, state=["04"] * 7), replace(NEW, state=["02"] * 6), "Arizona.*Alaska"),
        ("old.txt", NEW, "read_structures"),
    ],
)
def test_files_that_cannot_be_compared_are_refused(old, new, cause):
    with pytest.raises(InputError, match=cause):
        hindcast_structures(old, new)


def test_the_command_plans_compares_and_writes(tmp_path, capsys):
    files = [save(HISTORY, tmp_path / f"{year}.csv", year) for year in (2000, 2002)]
    settings, out = tmp_path / "quick.toml", tmp_path / "out"
    settings.write_text(
        'horizon_years = 5\n[[treatments]]\nname = "replace"\nwork_type = "reconstruction"\n'
        "cost = 100\nwhen = { lowest = [0, 4] }\n"
        "sets = { deck = 9, superstructure = 9, substructure = 9 }\n"
    )
    command(*files, yearly_budget="1M", config=settings, out=out, jobs=1)
    assert "Of the program's, 3 (100%) are among them" in capsys.readouterr().out
    assert json.loads((out / "summary.json").read_text())["list"]["cost"] == 30_000
    assert pl.read_csv(out / "hindcast.csv")["real_poor"].to_list() == [0.42857, None, 0]
    each = pl.read_csv(out / "hindcast_structures.csv")
    assert each["lowest_after"].to_list() == [9, 5, None, 7, 6, 8, None]
    assert each["listed_action"].to_list()[2:4] == ["replace", None]
    assert (out / "hindcast.png").read_bytes().startswith(b"\x89PNG")
    command(*files, out=out, as_json=True)
    assert json.loads(capsys.readouterr().out)["list"] is None
