import numpy as np
import pytest
from readers.nbi_samples import delimited, notes, record, write

from bridgeopt.common.errors import InputError
from bridgeopt.readers.inventory.reading import read_history, read_inventory

LONG = """\
id,year,rating,year_built,year_rebuilt,area_m2
b,2001,6,1950,1990,20
a,2001,7,1960,0,10
a,2000,8,1960,,10
b,2000,6,1950,2001,20
a,2000,3,1960,,10
"""
INFOBRIDGE = """\
Year,1 - State Name,8 - Structure Number,2024 NBI Structure Number,58 - Deck Condition Rating
2000,Ohio,OLD,  NEW,8
2001,Ohio,NEW,  NEW,7
"""


@pytest.fixture
def yearly_files(tmp_path):
    earlier = [record(1, i058="8"), record(2), record(3)]
    later = [record(1), record(2, i058="N")]
    return [
        write(tmp_path, delimited(later), "AZ20.txt"),
        write(tmp_path, delimited(earlier), "AZ19.txt"),
    ]


def test_a_long_table_is_sorted_with_no_year_twice(tmp_path):
    history = read_history(write(tmp_path, LONG))
    assert history.id.tolist() == ["a", "a", "b", "b"]
    assert history.year.tolist() == [2000, 2001, 2000, 2001]
    assert history.rating.tolist() == [8, 7, 6, 6]
    np.testing.assert_array_equal(history.age_years, [40, 41, np.nan, 11])
    assert notes(history.source.skipped) == [(6, "repeated id")]
    assert notes(history.source.repaired) == [(5, "impossible year")]


def test_as_an_inventory_it_gives_each_decks_latest_row(read):
    decks = read(LONG)
    assert (decks.id.tolist(), decks.rating.tolist()) == (["b", "a"], [6, 7])
    assert decks.source.skipped.counts() == {"earlier year": 2, "repeated id": 1}
    assert (decks.records, decks.source.year, len(decks.source.repaired)) == (5, 2001, 0)


def test_yearly_files(yearly_files):
    history = read_history(yearly_files)
    assert history.year.tolist() == [2019, 2020, 2019, 2019]
    assert history.rating.tolist() == [8, 7, 7, 7]
    assert set(history.inspection_year) == {2018}
    assert any("AZ20.txt: The year is 2020" in note for note in history.source.assumptions)


def test_a_deck_that_became_a_culvert_is_not_planned(yearly_files):
    decks = read_inventory(yearly_files)
    assert (decks.id.tolist(), decks.age_years.tolist()) == (["00001", "00003"], [50, 49])
    assert any("older than 2020 for 1 of" in note for note in decks.source.assumptions)


def test_two_files_of_one_year_are_refused(tmp_path):
    files = [write(tmp_path, delimited([record()]), name) for name in ("old.txt", "new.txt")]
    with pytest.raises(InputError, match="both seem to be of 2018"):
        read_history(files)


def test_a_history_needs_years_and_ratings(tmp_path):
    with pytest.raises(InputError, match="cannot tell the year"):
        read_history(write(tmp_path, "id,rating\na,7"))
    with pytest.raises(InputError, match="needs a 'rating' column"):
        read_history(write(tmp_path, "id,year,beta\na,2000,7"))


def test_infobridge_follows_the_stable_id_but_cannot_be_planned(tmp_path):
    path = write(tmp_path, INFOBRIDGE)
    history = read_history(path)
    assert (history.id.tolist(), history.state.tolist()) == (["NEW"] * 2, ["39"] * 2)
    with pytest.raises(InputError, match="no column for the deck area"):
        read_inventory(path)
