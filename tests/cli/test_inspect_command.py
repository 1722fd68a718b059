import csv

import pytest
from readers.nbi_samples import delimited, record, write

from bridgeopt.common.errors import InputError
from bridgeopt.model.config import Config
from bridgeopt.model.input_options import InputOptions
from bridgeopt.readers.inventory.inspection import inspect_inventory
from bridgeopt.readers.inventory.reading import read_history


def test_json_and_the_list_of_skipped_rows(run, tmp_path):
    rows = [record(1), record(2, i058="4"), record(3, i058="N"), record(i008="=1+1", i049="0")]
    write(tmp_path, delimited(rows), "AZ19.txt")
    found = run("inspect", "AZ19.txt", "--json", "--out", "out")
    assert (found["records"], found["decks"], found["deck_area_m2"]) == (4, 2, 810)
    assert found["skipped"] == {"no deck": 1, "no area": 1}
    assert (found["ratings"]["7"], found["area_shares"]["poor"], found["year"]) == (1, 0.5, 2019)
    assert [row["line"] for row in found["skipped_rows"]] == [5]
    with (tmp_path / "out" / "skipped.csv").open(encoding="utf-8") as file:
        listed = [(row["line"], row["id"]) for row in csv.DictReader(file)]
    assert listed == [("4", "00003"), ("5", "'=1+1")]


def test_a_damaged_file_exits_2_unless_told_to_skip(cli, run, tmp_path):
    write(tmp_path, "id,area_m2,beta\na,1,5\nb,1\n")
    assert "line 3" in cli("inspect", "decks.csv", status=2).stderr
    printed = run("inspect", "decks.csv", "--skip-bad-rows")
    assert "line 3 (b): 2 fields where the header has 3" in printed


@pytest.mark.parametrize(
    ("file", "records", "decks", "area_m2", "year"),
    [
        ("AZ19.txt", 8320, 3681, 4_841_765, 2019),
        ("AL92_excerpt.txt", 300, 224, 39_358, 1992),
        ("AL25_excerpt.txt", 300, 181, 82_035, 2025),
        ("WY12_excerpt.txt", 300, 282, 65_382, 2012),
        ("MD07.txt", 6255, 3867 - 3 - 6, None, 2007),
        ("WV_excerpt.xlsx", 11, 6, None, 2009),
        ("infobridge_history.csv", 917, 38, None, 2024),
        ("MA_history.csv", 52_972, 3381, None, 2016),
    ],
)
def test_real_files(real_data, file, records, decks, area_m2, year):
    found = inspect_inventory(real_data / file)
    assert (found.records, found.decks, found.source.year) == (records, decks, year)
    assert area_m2 is None or round(found.deck_area_m2) == area_m2


def test_real_faults(real_data):
    assert inspect_inventory(real_data / "MD07.txt").source.skipped.counts() == {
        "no deck": 1264,
        "route under the bridge": 1106,
        "no rating": 18,
        "no area": 6,
        "repeated id": 3,
    }
    with pytest.raises(InputError, match="1,335 of 8,560 rows"):
        inspect_inventory(real_data / "WV_damaged.csv")
    skipping = Config(input=InputOptions(skip_bad_rows=True))
    found = inspect_inventory(real_data / "WV_damaged.csv", skipping)
    assert (found.records, found.source.skipped.counts()["lost fields"]) == (8560, 1335)
    with pytest.raises(InputError, match="58 - Deck Condition Rating"):
        inspect_inventory(real_data / "infobridge_no_deck_rating.csv")


def test_real_histories(real_data):
    for file, rows, decks in (
        ("MA_history.csv", 52_972, 3381),
        ("infobridge_history.csv", 916, 38),
    ):
        history = read_history(real_data / file)
        assert (len(history), len(set(history.id))) == (rows, decks)
