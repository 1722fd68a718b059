"""What users stored keeps opening. The files of version_1/ are synthetic, and never rewritten."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sample_decks import LIMITED

from bridgeopt import (
    InputError,
    RatingDurations,
    evaluate_policy,
    load_config,
    load_policies,
    load_policy,
    read_commitments,
    read_work_done,
    solve_facility,
)

VERSION_1 = Path(__file__).parent / "version_1"
RATINGS = np.arange(10)


def test_a_configuration_of_version_1():
    config = load_config(VERSION_1 / "config.toml")
    coast = config.deck(rated=True, group="coast")
    assert isinstance(coast.deterioration, RatingDurations)
    assert coast.maintenance[0].cost(6) == pytest.approx(1.2 * 200 * 1.2)
    assert (config.programme.penalty, config.plan.start_year) == (400, 2027)


def test_a_policy_of_version_1():
    policy = load_policy(VERSION_1 / "policy.npz")
    assert policy.action(0, RATINGS, 0, 30).tolist() == [2] * 5 + [1] + [0] * 4
    assert policy.action(0, RATINGS, 1, 2, 5, origin_just_fell=True).tolist() == [2] * 5 + [0] * 5
    assert policy.cost_to_go(5, 0, 30) == pytest.approx(559_634.28)
    assert evaluate_policy(policy, 2000).breach_probability == 0


def test_sets_of_policies_of_version_1():
    policies = load_policies(VERSION_1 / "policies.npz")
    assert policies.policy("02").deck == load_policy(VERSION_1 / "policy.npz").deck
    assert policies.policy("02").cost_to_go(5, 0, 30) == pytest.approx(559_634.28, rel=0.01)
    assert policies.policy("01").deck.deterioration.rate.max == 0.3
    priced = load_policies(VERSION_1 / "priced_policies.npz").policy("02")
    assert priced.action(0, RATINGS, 0, 30).tolist() == [2] * 5 + [0] * 5
    with pytest.raises(InputError, match="no planned deck has the id '2'"):
        policies.policy("2")


def test_a_saved_policy_comes_back_whole(tmp_path):
    policy = solve_facility(LIMITED, 4.5, step=0.3)
    policy.save(tmp_path / "policy")
    loaded = load_policy(tmp_path / "policy")
    assert (loaded.deck, loaded.expected_cost) == (LIMITED, policy.expected_cost)
    assert np.array_equal(evaluate_policy(loaded, 500).costs, evaluate_policy(policy, 500).costs)


@pytest.mark.parametrize(
    ("header", "arrays", "message"),
    [
        ({"format_version": 2}, {}, "format version 2"),
        ({"max_years": [3, 3]}, {}, "does not fit"),
        ({"origins": [[99], []]}, {}, "origin"),
        ({}, {"table": lambda table: table + 50}, "does not fit"),
        ({}, {"values": lambda values: values.astype(object)}, "damaged"),
    ],
)
def test_an_altered_policy_never_reaches_a_kernel(header, arrays, message, tmp_path):
    with np.load(VERSION_1 / "policy.npz") as stored:
        members = {name: arrays.get(name, np.asarray)(stored[name]) for name in stored}
    text = json.dumps(json.loads(members["header"].tobytes()) | header)
    np.savez(tmp_path / "p.npz", **members | {"header": np.frombuffer(text.encode(), np.uint8)})
    with pytest.raises(InputError, match=f"p.npz.*{message}"):
        load_policy(tmp_path / "p.npz")


def test_the_wrong_kind_of_file_is_named(tmp_path):
    with pytest.raises(InputError, match="it is a bridgeopt set of policies"):
        load_policy(VERSION_1 / "policies.npz")
    with pytest.raises(InputError, match="cannot be read"):
        load_policies(tmp_path / "absent.npz")
    zipfile.ZipFile(tmp_path / "empty.npz", "w").close()
    with pytest.raises(InputError, match="damaged"):
        load_policy(tmp_path / "empty.npz")


@given(st.integers(0, 3219), st.integers(1, 255))
def test_a_changed_byte_is_refused_or_harmless(tmp_path_factory, place, flip):
    content = bytearray((VERSION_1 / "policy.npz").read_bytes())
    content[place] ^= flip
    path = tmp_path_factory.mktemp("damaged") / "policy.npz"
    path.write_bytes(content)
    try:
        loaded = load_policy(path)
    except InputError:
        return
    assert np.array_equal(loaded._table, load_policy(VERSION_1 / "policy.npz")._table)


def test_a_programs_files_of_version_1():
    """Its configuration, and the two tables that next year's run reads."""
    folder = VERSION_1 / "program"
    config = load_config(folder / "config.toml")
    assert (config.funds[0].for_, config.targets[0].poor_share) == ({"nhs": True}, 0.1)
    assert config.structure_decline().shared.pace_effects["area_m2:3000"] == 0.411
    done, carried = (
        read_work_done(folder / "work_done.csv"),
        read_commitments(folder / "work_plan.csv"),
    )
    assert [one.id for one in carried if one.year == 2027] == done.id.tolist() != []
    assert {one.year for one in carried} <= {2027, 2028, 2029, 2030}
    assert all(one.is_carried and one.fund in ("NHS", "State") for one in carried)
