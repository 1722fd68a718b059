"""Ranges, exclusions and blanks in a selection."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from readers.nbi_samples import delimited, record

from bridgeopt import Config, InputError, Structures, Treatment, example_structures, read_structures
from bridgeopt.model.selection import describe_selection, parse_where
from bridgeopt.reports.inventory import write_inventory

FOUR = Structures(
    id=list("abcd"),
    area_m2=[100, 150, 200, 250],
    deck=[4, 5, 6, 7],
    age_years=[10, np.nan, 40, 70],
    status=["open", "posted", "", "closed"],
    deck_material=["concrete", "timber", "", "open grating"],
    extra={"Clearance": ["4.2", "", "1,200", "3.9"], "design": ["HS20", "H15", "HS20", ""]},
)


def picked(selection):
    return "".join(FOUR.id[FOUR.select(selection)])


@pytest.mark.parametrize(
    ("selection", "ids"),
    [
        ({"area_m2": [100, 200]}, "abc"),
        ({"area_m2": ["100", "200"]}, "ac"),
        ({"deck": [4, 6]}, "ac"),
        ({"deck": {"min": 4, "max": 6}}, "abc"),
        ({"age_years": {"max": 40}}, "ac"),
        ({"age_years": [{"max": 10}, "unknown"]}, "ab"),
        ({"age_years": {"not": [30, 50]}}, "abd"),
        ({"clearance": {"max": 4.2}}, "ad"),
        ({"clearance": {"min": 1000}}, "c"),
        ({"posting": ["posted", "closed"]}, "bd"),
        ({"deck_material": "concrete"}, "a"),
        ({"deck_material": ["concrete", "unknown"]}, "ac"),
        ({"deck_material": {"not": ["timber", "open grating"]}}, "ac"),
        ({"deck_material": {"not": ["timber", "unknown"]}}, "ad"),
        ({"deck": "unknown"}, ""),
        ({"design": "HS20"}, "ac"),
    ],
)
def test_a_selection(selection, ids):
    assert picked(selection) == ids


@pytest.mark.parametrize(
    ("selection", "message"),
    [
        ({"area_m2": [200, 100]}, "range of area_m2 is empty"),
        ({"area_m2": {"mn": 1}}, "area_m2.mn is unknown"),
        ({"area_m2": {"min": "big"}}, "area_m2.min must be a number"),
        ({"area_m2": {}}, "no value for area_m2"),
        ({"status": {"min": 1}}, "status must hold numbers, but it has 'closed'"),
        ({"status": {"not": "clsoed"}}, "nothing has status = 'clsoed'"),
    ],
)
def test_a_wrong_selection_is_named(selection, message):
    with pytest.raises(InputError, match=message):
        picked(selection)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.sampled_from(["=", "!=", ">=", "<="]), st.integers(4, 7)), min_size=1))
def test_where_means_what_it_says(conditions):
    def holds(rating):
        equals = [rating == value for sign, value in conditions if sign == "="]
        others = [eval(f"{rating}{sign}{value}") for sign, value in conditions if sign != "="]
        return (any(equals) or not equals) and all(others)

    try:
        found = FOUR.select(parse_where([f"deck{sign}{value}" for sign, value in conditions]))
    except InputError as error:
        assert "is empty" in str(error)
        found = np.zeros(4, bool)
    assert found.tolist() == list(map(holds, FOUR.deck))


@pytest.mark.parametrize("cells", [["1,200", "$0.5", "n/a"], ["1.200", "0,500", ""]])
def test_an_extra_column_as_numbers(cells):
    three = Structures(id=list("abc"), area_m2=[9] * 3, deck=[5] * 3, extra={"loss": cells})
    np.testing.assert_array_equal(three.numbers("loss"), [1200, 0.5, np.nan])


def test_a_range_in_words():
    selection = parse_where(["age_years=20..60", "owner != state"])
    assert describe_selection(selection) == "age_years at least 20 and at most 60, owner not state"


def test_a_treatment_names_a_column_of_the_file(tmp_path):
    path = tmp_path / "AZ19.txt"
    path.write_text(delimited([record(1), record(2) | {"SUFFICIENCY_RATING": "30"}]))
    suits = {"sufficiency_rating": {"max": 50}}
    config = Config(
        treatments=(Treatment("new", "reconstruction", 1, sets={"deck": 9}, for_=suits),)
    )
    assert read_structures(path, config).select(suits).tolist() == [False, True]


def test_weathering_steel_is_steel_and_is_marked(read):
    spans = [[{"BSP04": "S02", "BSP07": code}] for code in ("P01", "C01")]
    bridges = [{"BID01": n, "BC01": "6", "BG16": 900, "SpanSets": s} for n, s in enumerate(spans)]
    found = read(json.dumps(bridges), reader=read_structures)
    assert found.material.tolist() == ["steel", "steel"]
    assert found.is_weathering_steel.tolist() == [True, False]


def test_the_example_keeps_its_traits_in_a_file(tmp_path):
    example = example_structures(200)
    write_inventory(example, tmp_path / "example.csv")
    found = read_structures(tmp_path / "example.csv")
    assert {"critical", "stable"} <= set(example.scour) and not found.extra
    for name, values in example.columns().items():
        np.testing.assert_array_equal(found.columns()[name], values, name)
