import gzip
import json

import numpy as np
import polars as pl
import pytest
from benchmarks.national_file import write_national_file
from readers.nbi_samples import (
    assert_same_decks,
    delimited,
    fixed_width,
    notes,
    record,
    snbi,
    workbook,
    zipped,
)

from bridgeopt.common.errors import InputError
from bridgeopt.readers.inventory.reading import read_inventory


def test_every_item_of_a_record(read):
    decks = read(delimited([record()]), "AZ19.txt")
    assert (decks.id[0], decks.state[0]) == ("00017", "04")
    assert decks.name[0] == "O'NEAL ROAD over MILL CREEK"
    assert (decks.area_m2[0], decks.rating[0], decks.traffic[0]) == (405, 7, 1200)
    assert (decks.source.year, decks.age_years[0]) == (2019, 49)
    assert (decks.latitude[0], decks.longitude[0]) == pytest.approx((33.505, -98.76))


def test_area_is_the_area_column_else_length_by_a_width(read):
    rows = [record(1), record(2), record(3, i052="0")]
    rows = [row | {"CAT29": area} for row, area in zip(rows, ("400", "", "0"), strict=True)]
    assert read(delimited(rows)).area_m2.tolist() == [400, 405, 40.5 * 8.5]


def test_each_skipped_record_has_its_line_and_reason(read):
    rows = [record(1), record(1, i005A="2"), record(1, i005A="B"), record(2, i058="N")]
    rows += [record(3, i058=""), record(4, i049="0"), record(1), record(i008=" ")]
    rows += [record(1, i001="06"), record(5, i058="0")]
    decks = read(delimited(rows))
    assert notes(decks.source.skipped) == [
        *[(3, "route under the bridge"), (4, "route under the bridge"), (5, "no deck")],
        *[(6, "no rating"), (7, "no area"), (8, "repeated id"), (9, "no id")],
    ]
    assert decks.source.skipped.detail[5] == "first on line 2"
    assert (decks.records, decks.rating.tolist()) == (10, [7, 7, 0])


def test_impossible_values_are_set_aside_and_the_deck_is_kept(read):
    rows = [record(1, i106="2001"), record(2, i027="0"), record(3, i027="2091")]
    rows += [record(4, i106="1950"), record(5, i016="33759900"), record(6, i016="0", i027="")]
    decks = read(delimited(rows), year=2020)
    np.testing.assert_array_equal(decks.age_years, [19, np.nan, np.nan, np.nan, 50, np.nan])
    assert np.isnan(decks.latitude[4:]).all()
    years = [(line, "impossible year") for line in (3, 4, 5)]
    assert notes(decks.source.repaired) == [*years, (6, "impossible value")]


def test_guam_is_east_of_greenwich(read):
    assert read(delimited([record(i001="66", i017="144450000")])).longitude[0] == 144.75


@pytest.mark.parametrize(
    ("name", "year"),
    [("decks.txt", 2018), ("nbi_2019.csv", 2019), ("AZ24.txt", 2024), ("saved 2026.csv", 2018)]
    + [("AZ92.txt", 2018), ("route 1999.csv", 2018)],
)
def test_the_year_is_the_names_where_the_inspections_allow(read, name, year):
    rows = [record(number) for number in range(200)] + [record(200, i090="124")]
    assert read(delimited(rows), name).source.year == year


def test_rows_that_lost_or_gained_fields_are_never_read_shifted(read):
    lines = delimited([record(number) for number in range(60)]).splitlines()
    lines[5] = lines[5].replace("1970,", "")
    lines[9] = lines[9].replace("40.5", "40,5")
    lines[12] = lines[12].replace("MILL CREEK", "MILL, CREEK").replace("O'NEAL", "O'NEAL, 'A'")
    decks = read("\n".join(lines))
    assert notes(decks.source.skipped) == [(6, "lost fields"), (10, "extra fields")]
    assert decks.source.skipped.id.tolist() == ["00004", "00008"]
    assert set(decks.area_m2) == {405}
    assert decks.name[9] == "O'NEAL, 'A' ROAD over MILL, CREEK"


def test_a_badly_damaged_file_needs_consent(read):
    text = delimited([record(number) for number in range(10)]).replace("1970,", "", 2)
    with pytest.raises(InputError, match=r"(?s)2 of 10 rows.*line 2: 16 fields.*--skip-bad-rows"):
        read(text)
    assert len(read(text, skip_bad_rows=True)) == 8


def test_stray_double_quotes_do_not_swallow_rows(read):
    rows = [record(1, i006A='"A CANAL'), record(2), record(3, i006A='PIPE 12"')]
    assert read(delimited(rows)).id.tolist() == ["00001", "00002", "00003"]


def test_files_joined_with_their_headers(read):
    decks = read(delimited([record(1)]) + delimited([record(2)]))
    assert (len(decks), notes(decks.source.skipped)) == (2, [(3, "repeated header")])


def test_any_column_can_group(read):
    text = delimited([record(1), record(2, i022="02")])
    assert read(text, group_by="owner_022").group.tolist() == ["01", "02"]
    assert read(text, group_by="state").group.tolist() == ["04", "04"]
    with pytest.raises(InputError, match="Did you mean 'OWNER_022'"):
        read(text, group_by="owner")


@pytest.mark.parametrize("length", [432, 434, 445])
def test_fixed_width_equals_delimited(read, length):
    assert_same_decks(read(fixed_width(length)), read(delimited([record()])))


@pytest.mark.parametrize("padding", ["  ", "\t", " " * 67])
def test_fixed_width_may_be_padded(read, padding):
    assert_same_decks(read(fixed_width().replace("\n", padding + "\n")), read(fixed_width()))


def test_fixed_width_accounts_for_every_line(read):
    lines = [fixed_width(), "\n", fixed_width(300), fixed_width(kind="2"), fixed_width(rating="N")]
    skipped = read("".join(lines), skip_bad_rows=True).source.skipped
    assert notes(skipped) == [(3, "lost fields"), (4, "route under the bridge"), (5, "no deck")]


def test_snbi_is_in_feet(read):
    decks = read(snbi(), year=2026)
    assert (decks.id[0], decks.state[0], decks.rating[0], decks.age_years[0]) == (
        "007",
        "04",
        6,
        56,
    )
    assert decks.area_m2[0] == pytest.approx(3050 * 0.09290304)
    assert read(snbi(BG16=1000)).area_m2[0] == pytest.approx(92.90304)
    assert read(f'{{"bridges": {snbi()}}}').source.formats == ("SNBI, JSON",)


def test_geojson_takes_its_place_from_the_geometry(read):
    point = {"type": "Point", "coordinates": [-111.5, 34.25]}
    features = [
        {"type": "Feature", "properties": record(1), "geometry": point},
        {"type": "Feature", "properties": None, "geometry": None},
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features})
    decks = read(text, skip_bad_rows=True)
    assert (decks.latitude[0], decks.longitude[0], decks.area_m2[0]) == (34.25, -111.5, 405)
    assert notes(decks.source.skipped) == [(2, "not a record")]


def test_infobridge_names_states_and_uses_feet(read):
    headings = "1 - State Name,8 - Structure Number,CAT29 - Deck Area (sq. ft.)"
    decks = read(f"{headings},58 - Deck Condition Rating\nNew York, 1 A ,1000,7 - Good\n")
    assert (decks.state[0], decks.id[0], decks.rating[0]) == ("36", "1 A", 7)
    assert decks.area_m2[0] == pytest.approx(92.90304)
    with pytest.raises(InputError, match="58 - Deck Condition Rating"):
        read(f"{headings}\nNew York,1,1000\n")


def test_a_workbook_with_a_cover_a_title_and_numbers(read):
    numbers = record(i001=4, i017=98453600, i049=40.5, i058=7, i090=618)
    rows = [[], ["Bridges"], [], list(numbers), [], list(numbers.values())]
    book = workbook(Cover=[["Notes"]], Data=[*rows, list(record(2, i058="N").values())])
    decks = read(book)
    assert_same_decks(decks, read(delimited([record()])))
    assert notes(decks.source.skipped) == [(7, "no deck")]
    with pytest.raises(InputError, match="no sheet is called 'Dta'"):
        read(book, sheet="Dta")


def test_a_workbooks_error_value_is_no_blank(read):
    book = workbook(Data=[["id", "area_m2", "beta", "cost_factor"], ["a", 1, 5, "#REF!"]])
    with pytest.raises(InputError, match="row 2: cost_factor is '#REF!'"):
        read(book)


def test_archives(read):
    text = delimited([record()])
    assert_same_decks(read(gzip.compress(text.encode())), read(text))
    files = {"a/AZ19.txt": text, "CA19.txt.gz": gzip.compress(text.replace("04,", "06,").encode())}
    decks = read(zipped(files | {"read me.txt": "Two states.", "__MACOSX/._a": b"\0\5"}))
    assert sorted(decks.state) == ["04", "06"]
    assert any("read me.txt is not a table" in note for note in decks.source.assumptions)
    for cut_short in (zipped(files)[:-30], gzip.compress(text.encode())[:-12]):
        with pytest.raises(InputError, match="cannot unpack"):
            read(cut_short)


def test_the_synthetic_national_file_agrees_with_a_plain_reading(tmp_path):
    path = write_national_file(tmp_path / "national.txt", records=6000)
    plain = pl.read_csv(path, infer_schema=False, quote_char=None)
    rated = plain.filter(pl.col("DECK_COND_058") != "N")
    decks = read_inventory(path)
    assert (plain.width, decks.records, len(decks.source.repaired)) == (123, 6000, 0)
    assert decks.id.tolist() == rated["STRUCTURE_NUMBER_008"].to_list()
    assert decks.area_m2.tolist() == rated["DECK_AREA"].cast(float).to_list()
    assert_same_decks(read_inventory(plain), decks)
