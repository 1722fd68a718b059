"""A written program opens whole, says how it was made, and can be repeated."""

import hashlib
import inspect
import io
import json
import shutil
import tomllib
import zipfile
from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from datetime import date
from pathlib import Path
from typing import get_args, get_type_hints

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bridgeopt
from bridgeopt import Commitment, Config, Fund, InputError, ProgramOptions, Target
from bridgeopt.reports.toml_text import config_text
from bridgeopt.structures.folder.schema import RECORD_TYPES
from bridgeopt.structures.folder.stored import fingerprint, open_program, save_program
from bridgeopt.structures.folder.writing import kept_writers

STORED = Path(__file__).parents[2] / "stored"


def assert_same(first, second, path="program"):
    if isinstance(first, np.ndarray):
        assert first.dtype == second.dtype, path
        np.testing.assert_array_equal(first, second, path)
    elif is_dataclass(first):
        assert type(first) is type(second), path
        for field in fields(first):
            own = getattr(first, field.name), getattr(second, field.name)
            assert_same(*own, f"{path}.{field.name}")
    elif isinstance(first, Mapping):
        assert list(first) == list(second), path
        assert_same(list(first.values()), list(second.values()), path)
    elif isinstance(first, tuple | list):
        assert type(first) is type(second), path
        for pair in zip(first, second, strict=True):
            assert_same(*pair, path)
    else:
        assert first == second or (first != first and second != second), path


def test_every_field_comes_back_and_planning_on_repeats_it(program, folder):
    opened = bridgeopt.load_program(folder)
    assert_same(program, opened)
    assert opened.table("work_plan").equals(program.table("work_plan"))
    again = opened.planner(jobs=1).plan()
    assert again.table("work_plan").equals(program.table("work_plan"))
    assert again.objective == program.objective


def test_the_record_repeats_a_run_and_identifies_its_inputs(tmp_path):
    path = tmp_path / "county.csv"
    path.write_text(
        "id,area_m2,deck,superstructure,substructure,nhs\n"
        + "".join(f"00{k},{200 + 30 * k},{3 + k % 5},6,6,{k % 2}\n" for k in range(12))
    )
    config = Config(
        horizon_years=10,
        program=ProgramOptions(runs=4, after_horizon="nothing", max_project_years=24),
        funds=[Fund("NHS", {2030: "1M", 2031: "2M"}, {"nhs": True}), Fund('"own"', [5e5, 6e5])],
        targets=[Target(poor_share=0.3, by_year=2034)],
    )
    forced = [Commitment("000", 2033, "bridge replacement", 3e5)]
    structures = bridgeopt.read_structures(path)
    made = bridgeopt.plan_program(structures, None, config, commitments=forced, seed=7, jobs=1)
    bridgeopt.write_program(made, tmp_path / "out", jobs=1)

    run = tomllib.loads((tmp_path / "out/run.toml").read_text())["provenance"]["run"]
    assert (run["release"], run["seed"]) == (bridgeopt.__version__, 7)
    assert run["files"][0]["sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()
    elsewhere = bridgeopt.read_structures(shutil.copy(path, tmp_path / "copy.csv"))
    assert run["fingerprints"]["structures"] == fingerprint(elsewhere)
    assert fingerprint(replace(elsewhere, deck=elsewhere.deck[::-1])) != fingerprint(elsewhere)

    recorded = bridgeopt.load_config(tmp_path / "out/run.toml")
    again = bridgeopt.plan_program(elsewhere, None, recorded, commitments=forced, seed=7, jobs=1)
    assert again.table("work_plan").equals(made.table("work_plan"))
    assert_same(made.question, bridgeopt.load_program(tmp_path / "out").question)


@settings(max_examples=10)
@given(st.text(min_size=1).filter(lambda text: text.strip() == text))
def test_any_text_survives(program, tmp_path_factory, text):
    names = np.array([text] * len(program.structures), object)
    changed = replace(program, structures=replace(program.structures, name=names), funds=(text,))
    path = tmp_path_factory.mktemp("texts") / "program.npz"
    save_program(changed, path)
    opened = open_program(path)
    assert (opened.structures.name[-1], opened.funds) == (text, (text,))
    assert tomllib.loads(config_text(Config(funds=[Fund(text, 1)]), ""))["funds"][0]["name"] == text


def with_header(folder, path, change):
    with zipfile.ZipFile(folder / "program.npz") as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            data = old.read(name)
            if name == "header.npy":
                header = json.loads(np.load(io.BytesIO(data)).tobytes())
                change(header)
                np.save(buffer := io.BytesIO(), np.frombuffer(json.dumps(header).encode(), "u1"))
                data = buffer.getvalue()
            new.writestr(name, data)
    return path


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda header: header.update(format_version=2), "format version 2"),
        (lambda header: header["program"].update({"class": "Popen"}), "does not know its Popen"),
        (lambda header: header["program"]["fields"].update(later=1), "does not know its later"),
        (lambda header: header["program"]["fields"].pop("scenario"), "damaged"),
        (lambda header: header.update(program=[1]), "holds no program"),
    ],
)
def test_a_foreign_or_damaged_archive_is_refused(folder, tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        bridgeopt.load_program(with_header(folder, tmp_path / "program.npz", change))


def test_other_folders_are_refused_for_what_they_are(folder, tmp_path):
    with pytest.raises(InputError, match="no such folder"):
        bridgeopt.load_program(tmp_path / "missing")
    with pytest.raises(InputError, match="holds no program"):
        bridgeopt.load_program(tmp_path)
    (tmp_path / "program.npz").write_bytes((folder / "program.npz").read_bytes()[:3000])
    with pytest.raises(InputError, match="program.npz.*damaged"):
        bridgeopt.load_program(tmp_path)
    for mode, message in (("parts", "open one of its folders"), ("budget", "plan of decks")):
        (tmp_path / "summary.json").write_text(json.dumps({"mode": mode, "format_version": 1}))
        with pytest.raises(InputError, match=message):
            bridgeopt.load_program(tmp_path)


def test_a_program_stored_in_format_version_1_opens_and_can_be_planned_on():
    """The sample is as release 0.3 wrote it. A change that cannot read it needs a migration."""
    stored = bridgeopt.load_program(STORED / "version_1/small_program")
    written = pl.read_csv(STORED / "version_1/small_program/work_plan.csv")
    columns = ("id", "calendar_year", "action", "status", "total_cost")
    assert stored.table("work_plan").select(columns).rows() == written.select(columns).rows()
    assert (stored.question.seed, stored.yearly_budget, len(stored.structures)) == (5, 1e6, 12)
    recorded = bridgeopt.load_config(STORED / "version_1/small_program/run.toml")
    assert replace(recorded, provenance={}) == stored.question.config
    forced = stored.planner(jobs=1).plan("2M").table("work_plan").filter(status="committed")
    assert forced.select("id", "calendar_year").rows() == [("SYN-00002", 2032)]


def test_a_program_of_release_0_2_opens_and_says_what_it_lacks(tmp_path):
    old = bridgeopt.load_program(STORED / "release_0_2")
    first = old.table("work_plan").row(0, named=True)
    assert (first["id"], first["total_cost"], first["locked"]) == ("SYN-00005", 387726.0, False)
    assert old.table("structures").schema["district"] == pl.String
    assert (old.start_year, old.yearly_budget, len(old.table("structures"))) == (2026, 1e6, 12)
    assert "settings, seed and release" in repr(old)
    with pytest.raises(InputError, match="lacks its settings.*run `program` on its inputs"):
        old.planner()
    with pytest.raises(AttributeError, match="no 'config'.*lacks"):
        _ = old.config

    copy = Path(shutil.copytree(STORED / "release_0_2", tmp_path / "old"))
    (copy / "structures.csv").unlink()
    assert "structures.csv" in bridgeopt.load_program(copy).lacks
    plan = copy / "work_plan.csv"
    plan.write_text(plan.read_text().replace("387726.0", "lots"))
    with pytest.raises(InputError, match="work_plan.csv, line 2, column total_cost.*'lots'"):
        bridgeopt.load_program(copy)


def test_settings_made_of_numpy_values_and_free_provenance_are_kept(program, tmp_path):
    selection = {"district": np.array([1, 2]), "nhs": np.True_, "owner": {"state"}}
    config = Config(
        funds=[Fund("a", np.array([1e6, 2e6]), selection), Fund("b", {np.int64(2030): 1e6})],
        provenance={"by": None, "on": date(2030, 1, 2), "file": Path("x"), "run": 1},
    )
    question = replace(program.question, config=config, budget={"a": np.array([3e6, 4e6])})
    for name, write in kept_writers(replace(program, question=question)).items():
        write(tmp_path / name)
    recorded = bridgeopt.load_config(tmp_path / "run.toml")
    assert recorded.funds[0].budget == [1e6, 2e6] and recorded.funds[1].budget == {2030: 1e6}
    assert recorded.funds[0].for_ == {"district": [1, 2], "nhs": True, "owner": ["state"]}
    assert recorded.provenance["run"]["yearly_budget"] == {"a": [3e6, 4e6]}
    assert bridgeopt.load_program(tmp_path).question.budget["a"].tolist() == [3e6, 4e6]


def test_the_schema_states_every_record_and_field_that_a_program_can_hold():
    held, hints = set(), [bridgeopt.Program]
    while hints:
        hint = hints.pop()
        hints += get_args(hint)
        if isinstance(hint, type) and is_dataclass(hint) and hint not in held:
            held.add(hint)
            hints += get_type_hints(hint).values()
    stated = {record.kind: list(record.attributes.values()) for record in RECORD_TYPES}
    assert stated == {kind: list(inspect.signature(kind).parameters) for kind in held}


@pytest.mark.parametrize("sample", ["program_folder", "workbench/scenarios/Base"])
def test_a_stored_program_comes_back_whole(sample, tmp_path):
    """Written again, it has every record, field and array that release 0.3 gave it."""
    stored = STORED / "version_1" / sample / "program.npz"
    save_program(open_program(stored), tmp_path / "again.npz")
    with np.load(stored) as old, np.load(tmp_path / "again.npz") as new:
        trees = [json.loads(one["header"].tobytes())["program"] for one in (old, new)]

        def assert_kept(before, after):
            if isinstance(before, dict):
                for key in before.keys() - {"number", "same_as"}:
                    if key in ("array", "texts") and "fields" not in before:
                        np.testing.assert_array_equal(old[before[key]], new[after[key]])
                    else:
                        assert_kept(before[key], after[key])
            elif isinstance(before, list):
                for pair in zip(before, after, strict=True):
                    assert_kept(*pair)
            else:
                assert_same(before, after)

        assert_kept(*trees)


def test_an_input_keeps_the_fingerprint_that_release_0_3_gave_it():
    folder = STORED / "version_1/program_folder"
    written = tomllib.loads((folder / "run.toml").read_text())["provenance"]["run"]["fingerprints"]
    question = bridgeopt.load_program(folder).question
    assert len(written) == 4
    assert {name: fingerprint(getattr(question, name)) for name in written} == written
