import unicodedata

import numpy as np
import polars as pl
import pytest
from readers.nbi_samples import NATIVE, assert_same_decks, notes

from bridgeopt.common.errors import InputError
from bridgeopt.readers.inventory.reading import read_inventory
from bridgeopt.reports.tables import write_csv

EUROPEAN = """\
id;name;area_m2;rating;age_years;group;cost_factor
007;Río Peñasco, east;1.250,5;7,0;31;North;1,25
A 12;O'Neal Road;310;5;58;South;1
B-3;Café Creek;12 480,25;8;4;North;
"""
HEADER, BODY = NATIVE.split("\n", 1)
SAVED_OTHERWISE = {
    **{codec: NATIVE.encode(codec) for codec in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "one stray byte": NATIVE.encode().replace("é".encode(), b"\xe9"),
    "separate accents": unicodedata.normalize("NFD", NATIVE),
    "no-break spaces": NATIVE.replace(" ", "\xa0"),
    "carriage returns": NATIVE.replace("\n", "\r"),
    "no last line end": NATIVE.rstrip(),
    "semicolons": EUROPEAN,
    "tabs": EUROPEAN.replace(";", "\t"),
    "separator line": "sep=;\n" + EUROPEAN,
    "spaces": NATIVE.replace(",", " , ").replace(" ,  east", ", east"),
    "typed headings": "ID,Name,Area (m²), Deck rating ,Age,GROUP,Cost factor\n" + BODY,
    "title and empty rows": f"Decks, 2026\n\n{HEADER}\n,,,,,,\n\n{BODY},,,,,,\n \n",
    "rows end in a comma": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "header ends in a comma": HEADER + ",\n" + BODY,
    "thousands": NATIVE.replace("12480.25", '"12,480.25"'),
    "rating words": NATIVE.replace(",7,", ",7 - Good,").replace(",5,", ",5.0,"),
    "protected id": NATIVE.replace("007", '="007"'),
    "code fence": f"```csv\n{NATIVE}```\n",
    "totals": NATIVE + "Total,,14040.75,20,93,,2.25\n",
    "group case": NATIVE.replace("4,North", "4,NORTH"),
}


def test_the_clean_table(read):
    decks = read(NATIVE)
    assert decks.id.tolist() == ["007", "A 12", "B-3"]
    assert decks.name.tolist() == ["Río Peñasco, east", "O'Neal Road", "Café Creek"]
    assert decks.area_m2.tolist() == [1250.5, 310, 12480.25]
    np.testing.assert_array_equal(decks.cost_factor, [1.25, 1, np.nan])
    assert decks.rated and decks.source.assumptions == () and not decks.source.synthetic


@pytest.mark.parametrize("form", SAVED_OTHERWISE)
def test_a_table_as_people_save_it(read, form):
    assert_same_decks(read(SAVED_OTHERWISE[form]), read(NATIVE))


def test_an_ambiguous_number_is_refused_until_the_mark_is_set(read):
    text = "id;area_m2;beta\na;1.250;5\n"
    with pytest.raises(InputError, match=r"line 2: area_m2 is '1.250'.*input.decimal"):
        read(text)
    assert read(text, decimal="comma").area_m2[0] == 1250
    assert read(text, decimal="point").area_m2[0] == 1.25
    assert read(text + "b;7;5,5\n").area_m2[0] == 1250
    assert read("id;area_m2;beta\na;70;5,125\n").beta[0] == 5.125
    assert read('id,area_m2,beta\na,"1,250",5\n').area_m2[0] == 1250


def test_another_script_needs_its_encoding(read):
    data = "id,area_m2,beta\nМост,1,5\n".encode("cp1251")
    with pytest.raises(InputError, match="line 2.*input.encoding"):
        read(data)
    assert read(data, encoding="cp1251").id[0] == "Мост"
    with pytest.raises(InputError, match="input.encoding"):  # partly valid as UTF-8, by chance
        read("id,area_m2,beta\n剑疥付册剑疥付册剑,1,5\n".encode("gbk"))


def test_feet(read):
    assert read("id,Deck area (sq ft),beta\na,1000,5").area_m2[0] == pytest.approx(92.90304)
    assert read("id,length_ft,width_m,beta\na,100,10,5").area_m2[0] == pytest.approx(304.8)
    with pytest.raises(InputError, match="does not show its unit"):
        read("id,area,beta\na,1000,5")
    with pytest.raises(InputError, match="names another unit"):
        read("id,area_m2,beta\na,1000,5", area_unit="ft2")


def test_another_export_through_a_mapping(read):
    text = "Report\nBRKEY,SIZE,DKRATING,DIST\n01,1000,6,East\n"
    columns = {"id": "brkey", "area_m2": "Size", "rating": "DKRATING"}
    decks = read(text, columns=columns, area_unit="ft2", group_by="DIST")
    assert (decks.id[0], decks.rating[0], decks.group[0]) == ("01", 6, "East")
    assert decks.area_m2[0] == pytest.approx(92.90304)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (HEADER, "no records"),
        ("id,area_m2\na,1", "no column for the deck rating"),
        ("id,rating\na,1", "no column for the deck area"),
        ("id,area_m2,ratnig\na,1,5", "Did you mean 'rating'"),
        ("id,area_m2,beta,cost_facter\na,1,5,2", "Did you mean 'cost_factor'"),
        ("id,area_m2,beta,Beta\na,1,5,2", "mean the same"),
        ("id,area_m2,rating\na,1,N", r"every record was skipped \(no deck: 1\)"),
        ("id,area_m2,rating\na,1,7.5", "line 2: rating is '7.5'"),
        ("id,area_m2,rating\na,1,10", "line 2: rating is '10'"),
        ("id,area_m2,rating\na,-1,7", "line 2: area_m2 is '-1'"),
        ("id,area_m2,beta\na,1,inf", "line 2: beta is 'inf'"),
        ("id,area_m2,beta,rate_min,rate_max\na,1,5,0.2,0.1", "must not exceed rate_max"),
        ("id,area_m2,rating,last_action\na,1,5,paint", "preservation, rehabilitation"),
        (b"\xd0\xcf\x11\xe0", "save it as .xlsx"),
        (bytes(range(256)) * 4, "not a text file"),
        ("<!DOCTYPE html>", "web page"),
        ('[{"id": "a",]', "line 1, column 13: not valid JSON"),
    ],
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_paths_that_are_no_file(tmp_path):
    for source, message in ((tmp_path, "folder"), (tmp_path / "a", "no such file"), (3, "int")):
        with pytest.raises(InputError, match=message):
            read_inventory(source)


def test_unused_columns_are_named(read):
    decks = read("id,area_m2,beta,height,weights\na,1,5,3,4", ignore_columns=("weights",))
    assert decks.source.assumptions == ("These columns were not used: 'height'.",)


def test_one_bad_override_among_many_rows_stops_the_reading(read):
    text = "id,area_m2,beta,onset_mean\n" + "".join(f"{n},1,5,15\n" for n in range(99)) + "x,1,5,-2"
    with pytest.raises(InputError, match="line 101: onset_mean is '-2'"):
        read(text)
    assert notes(read(text, skip_bad_rows=True).source.skipped) == [(101, "bad override")]


def test_last_action_by_name_or_number(read):
    actions = ["Preservation", "rehabilitation", "replacement", "0", "2.0", "3", ""]
    rows = "".join(f"{number},1,5,{action}\n" for number, action in enumerate(actions))
    decks = read("id,area_m2,rating,last_action\n" + rows)
    np.testing.assert_array_equal(decks.last_action, [1, 2, 0, 0, 2, 0, np.nan])


def test_lines_are_counted_through_quoted_line_breaks(read):
    decks = read('id,name,area_m2,beta\na,"two\nlines",1,5\n\nb,,0,5\n')
    assert (decks.name[0], notes(decks.source.skipped)) == ("two\nlines", [(5, "no area")])


def test_our_own_csv_reads_back(tmp_path):
    ids = ["=1+1", "'=x", "-5", "'quoted'", '"a", b', "@x"]
    columns = {"id": ids, "area_m2": [1.5] * 6, "beta": [-0.5] * 6, "note": ["synthetic"] * 6}
    write_csv(tmp_path / "decks.csv", columns)
    decks = read_inventory(tmp_path / "decks.csv")
    assert decks.id.tolist() == ids and decks.source.synthetic


COLUMNS = {"id": [1.0, 2.0, 3.0], "area_m2": [1.234, 1 / 3, 5.0], "rating": [7.0, 5.0, np.nan]}


@pytest.mark.parametrize("kind", ["lists", "arrays", "polars", "pandas"])
def test_data_frames(kind):
    make = {
        "lists": dict,
        "arrays": lambda columns: {name: np.array(values) for name, values in columns.items()},
        "polars": pl.DataFrame,
        "pandas": lambda columns: pytest.importorskip("pandas").DataFrame(columns).set_index("id"),
    }
    decks = read_inventory(make[kind](COLUMNS))
    assert (decks.id.tolist(), decks.area_m2.tolist()) == (["1", "2"], [1.234, 1 / 3])
    assert notes(decks.source.skipped) == [(3, "no rating")]
