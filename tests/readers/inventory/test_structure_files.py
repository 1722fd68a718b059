"""Whole structures: their columns, selections, histories and the federal measure."""

import csv

import numpy as np
import pytest
from readers.nbi_samples import delimited, notes, record, write

import bridgeopt
from bridgeopt import Config, Fund, InputError, Structures, Target, WorkDone, read_structures
from bridgeopt.cli.common import parse_where

TABLE = """\
id,area_m2,deck,superstructure,substructure,culvert,owner,nhs,district,Corridor
a,100,7,8,7,N,State,yes,01,East
b,300,7,4,6,,state,1,2,east
c,50,N,N,N,6,02,no,1,West
d,550,,,,8,Port,,,
"""


@pytest.fixture
def table(tmp_path):
    return write(tmp_path, TABLE)


def test_the_federal_measure_takes_the_lowest_component(table):
    structures = read_structures(table)
    assert structures.ratings.tolist()[1:3] == [[7, 4, 6, -1], [-1, -1, -1, 6]]
    assert structures.is_culvert.tolist() == [False, False, True, True]
    assert structures.owner.tolist() == ["state", "state", "county", "Port"]
    keys = ("good", "fair", "poor", "area_m2", "good_share", "poor_share")
    assert structures.condition() == {
        "all": dict(zip(keys, (2, 1, 1, 1000, 0.65, 0.3), strict=True)),
        "nhs": dict(zip(keys, (1, 0, 1, 400, 0.25, 0.75), strict=True)),
    }
    decks = bridgeopt.read_inventory(table)
    assert (decks.rating.tolist(), decks.source.skipped.counts()) == ([7, 7], {"no deck": 2})


@pytest.mark.parametrize(
    ("selection", "ids"),
    [
        ({"Owner": "STATE"}, "ab"),
        ({"owner": ["02", "port"]}, "cd"),
        ({"nhs": True, "district": 1}, "a"),
        ({"nhs": "no"}, "cd"),
        ({"district": "1.0"}, "ac"),
        ({"corridor": "EAST"}, "ab"),
        ({"rating": 7, "lowest": 4}, "b"),
    ],
)
def test_a_selection_is_the_same_in_reading_and_after_it(table, selection, ids):
    structures = read_structures(table)
    assert "".join(structures.take(structures.select(selection)).id) == ids
    read = read_structures(table, where=selection)
    assert "".join(read.id) == ids
    assert (read.records, read.source.skipped.counts()) == (4, {"not selected": 4 - len(ids)})
    if decks := [id_ for id_ in ids if id_ in "ab"]:
        assert bridgeopt.read_inventory(table, where=selection).id.tolist() == decks


def test_a_selection_of_nothing_lists_what_there_is(table):
    structures = read_structures(table)
    for select in (structures.select, lambda where: read_structures(table, where=where)):
        with pytest.raises(InputError, match="owner = 'city'.*Port, county, state"):
            select({"owner": ["state", "city"]})
        with pytest.raises(InputError, match="no column 'ownr'. Did you mean 'owner'.*Corridor"):
            select({"ownr": "state"})
    assert not structures.select({"owner": "city"}, strict=False).any()
    with pytest.raises(InputError, match="all of the selection at once"):
        read_structures(table, where={"owner": "county", "nhs": True})


def test_a_column_has_one_spelling_for_each_value(table):
    structures = read_structures(table)
    assert structures.column("district").tolist() == ["01", "2", "01", ""]
    assert structures.column("corridor").tolist() == ["East", "East", "West", ""]
    assert structures.column("nhs").tolist() == ["true", "true", "false", "false"]


def test_a_federal_file_keeps_the_columns_that_are_named(tmp_path):
    rows = [record(1) | {"TOLL_020": "1"}, record(2, i001="06") | {"TOLL_020": "3"}]
    path = write(tmp_path, delimited(rows))
    assert read_structures(path).extra == {}
    config = Config(
        funds=(Fund("tolls", "1M", for_={"toll_020": 1}),),
        targets=(Target(poor_share=0.1, for_={"Sufficiency rating": 81.5}),),
    )
    structures = read_structures(path, config, columns=["adt_029"])
    assert list(structures.extra) == ["ADT_029", "SUFFICIENCY_RATING", "TOLL_020"]
    assert structures.select({"toll_020": 1, "state": "az"}).tolist() == [True, False]
    assert read_structures(path, where={"state": "California"}).id.tolist() == ["00002"]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({}, "'a': it needs a rating"),
        ({"deck": [10]}, "deck must be between 0 and 9"),
        ({"culvert": [6.5]}, "whole number"),
        ({"deck": [5], "nhs": ["maybe"]}, "true or false"),
        ({"deck": [5], "extra": {"x": [1, 2]}}, "one value for each"),
    ],
)
def test_structures_from_lists_are_checked(columns, message):
    with pytest.raises(InputError, match=message):
        Structures(["a"], [10], **columns)


def test_work_done_from_lists():
    work = WorkDone() + WorkDone(id=["a"], year=[2020], action=["overlay"])
    assert (len(WorkDone()), len(work), work.payment_years.tolist()) == (0, 1, [1])
    assert np.isnan(work.cost[0])
    with pytest.raises(InputError, match="year is needed"):
        WorkDone(id=["a"], action=["overlay"])


def test_a_history_of_structures(tmp_path):
    text = (
        "id,year,deck,culvert,year_built,year_rebuilt,area_m2,nhs,project_cost,project_start\n"
        'b,2002,9,,1950,2002,,1,"$1,200,000",2001\nb,2001,4,,1950,2002,20,1,,\n'
        "a,2001,,6,1960,0,10,0,,\na,2002,,,1960,0,10,0,,\n"
    )
    history = bridgeopt.read_structure_history(write(tmp_path, text))
    assert (history.id.tolist(), history.year.tolist()) == (["a", "b", "b"], [2001, 2001, 2002])
    assert history.ratings.tolist() == [[-1, -1, -1, 6], [4, -1, -1, -1], [9, -1, -1, -1]]
    np.testing.assert_array_equal(history.year_rebuilt, [np.nan, np.nan, 2002])
    np.testing.assert_array_equal(history.area_m2, [10, 20, np.nan])
    np.testing.assert_array_equal(history.project_cost, [np.nan, np.nan, 1.2e6])
    assert notes(history.source.skipped) == [(5, "no rating")]
    assert len(bridgeopt.read_structure_history(tmp_path / "decks.csv", where={"nhs": 1})) == 2


def test_a_projects_cost_has_the_files_decimal_mark(read):
    text = "id;year;deck;area_m2;project_cost\na;2001;5;20,5;1.250,5\na;2002;5;x;2M\n"
    history = read(text, reader=bridgeopt.read_structure_history)
    assert history.project_cost.tolist() == [1250.5, 2e6]
    assert notes(history.source.repaired) == [(3, "impossible value")]


def test_inspect_shows_the_measure_of_a_selection(run, table):
    found = run("inspect", table, "--where", "owner=state", "--where", "Owner=county", "--json")
    assert (found["decks"], found["structures"], found["culverts"]) == (2, 3, 1)
    assert found["condition"] == read_structures(table).take([0, 1, 2]).condition()
    assert "NHS 2 1 0 1 400 25.00% 75.00%" in " ".join(run("inspect", table).split())
    assert run("inspect", table, "--where", "owner=port", "--json")["decks"] == 0
    with pytest.raises(InputError, match="COLUMN=VALUE"):
        parse_where(["state"])


def test_inspect_takes_culverts_alone(run, tmp_path):
    path = write(tmp_path, "id,area_m2,culvert\na,30,4\nb,10,7\nc,0,7\n")
    found = run("inspect", path, "--json", "--out", "out")
    assert (found["records"], found["decks"], found["culverts"]) == (3, 0, 2)
    assert found["condition"]["all"]["poor_share"] == 0.75
    with (tmp_path / "out/skipped.csv").open(encoding="utf-8") as file:
        last = list(csv.DictReader(file))[-1]
    assert (last["id"], last["reason"], last["read_as"]) == ("c", "no area", "structure")
    assert "line 4 (c)" in run("inspect", path)


def test_history_takes_several_files_after_one_flag(run, monkeypatch, table):
    def stop(files, *_, **__):
        raise InputError(" ".join(map(str, files)))

    monkeypatch.setattr(bridgeopt, "read_structure_history", stop)
    with pytest.raises(InputError, match="^a b c d e$"):
        run(
            "program",
            "--history",
            "a",
            "b",
            "--seed",
            1,
            table,
            "--history=c",
            "d",
            "--history",
            "e",
        )


def test_the_real_federal_tables(real_data):
    found = bridgeopt.inspect_inventory(real_data / "AZ19.txt")
    assert (found.structures, found.culverts, found.owners["state"]) == (8320, 4624, 4785)
    whole, nhs = (list(found.condition[part].values()) for part in ("all", "nhs"))
    assert (*whole[:3], round(whole[3]), sum(nhs[:3]), round(nhs[3])) == (
        *(5098, 3085, 137, 5_875_021),
        *(3276, 3_148_781),
    )
    assert whole[4:] + nhs[4:] == pytest.approx([0.5435, 0.0143, 0.5698, 0.0104], abs=5e-5)
    fixed = list(read_structures(real_data / "WY12_excerpt.txt").condition()["all"].values())
    assert (*fixed[:3], round(fixed[3])) == (115, 147, 35, 66_764)
    history = bridgeopt.read_structure_history(real_data / "MA_components.csv")
    projects = np.count_nonzero(history.project_cost > 0)
    assert (len(history), len(set(history.id)), projects) == (62_609, 3966, 692)
