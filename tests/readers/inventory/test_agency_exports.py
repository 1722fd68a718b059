"""Inventories as agencies' software, map servers and spreadsheets save them."""

import json

import numpy as np
import pytest
from readers.nbi_samples import delimited, fixed_width, notes, record, snbi

from bridgeopt import InputError, read_structures

FT2 = 0.09290304


def collection(records, **members):
    features = [
        {"type": "Feature", "id": number, "properties": own, "geometry": None}
        for number, own in enumerate(records, 1)
    ]
    return json.dumps({"type": "FeatureCollection", **members, "features": features})


def esri(geometry, **members):
    feature = {"attributes": {"id": "a", "area_m2": 5, "rating": 6}, "geometry": geometry}
    return json.dumps({"fields": [{"name": "id"}], "features": [feature], **members})


DECKS = [{"Structure No": "K-7", "area_m2": 30, "rating": 6, "Yard": yard} for yard in "NS"]
DECKS[1]["Structure No"] = "K-9"


@pytest.mark.parametrize(
    "text",
    [
        "8 - Structure Number,7 - Facility Carried By Structure,58 - Deck,CAT29 - Deck Area\n"
        "'0071','ELM ST, NORTH',7,10\n0072,'O'HARA RD',5,10",
        "id,name,rating,area_m2\n'0071','ELM ST, NORTH',7,10\n'0072','O'HARA RD',5,10",
        "id,name,rating,area_m2\n'0071,\"ELM ST, NORTH\",7,10\n'0072,O'HARA RD,5,10",
    ],
)
def test_quotes_are_no_part_of_an_id_or_a_name(read, text):
    decks = read(text)
    assert (*decks.id, *decks.name) == ("0071", "0072", "ELM ST, NORTH", "O'HARA RD")


def test_fixed_width_has_no_quotes_to_take_off(read):
    assert (
        read(fixed_width().replace("MILL CREEK", "'A' CANAL ")).name[0].endswith("over 'A' CANAL")
    )


def test_a_features_number_is_the_id_only_for_want_of_another(read):
    assert read(collection(DECKS, properties={"name": "layer"})).id.tolist() == ["K-7", "K-9"]
    assert read(collection([record(41)])).id.tolist() == ["00041"]
    decks = read(collection([{"area_m2": 1, "rating": 5}]))
    assert decks.id[0] == "1" and "features' numbers" in decks.source.assumptions[0]
    assert read(collection(DECKS), reader=read_structures).extra["Yard"].tolist() == ["N", "S"]


@pytest.mark.parametrize(
    "text",
    [
        collection(DECKS, exceededTransferLimit=True),
        collection(DECKS, properties={"exceededTransferLimit": True}),
        collection(DECKS, numberMatched=3),
        esri(None, exceededTransferLimit=True),
    ],
    ids=range(4),
)
def test_an_export_that_the_server_cut_short(read, text):
    with pytest.raises(InputError, match="the server cut this export short"):
        read(text)
    assert "may be missing" in read(text, skip_bad_rows=True).source.assumptions[0]


@pytest.mark.parametrize(
    "text",
    [
        esri({"x": -90, "y": 45}, exceededTransferLimit=False),
        esri({"paths": [[[-91, 44], [-90, 45], [-89, 46]]]}),
        esri({"x": -10018754.171, "y": 5621521.486}, spatialReference={"wkid": 102100}),
    ],
    ids=range(3),
)
def test_esri_geometry(read, text):
    decks = read(text)
    assert (decks.longitude[0], decks.latitude[0]) == pytest.approx((-90, 45))


def test_ids_that_a_spreadsheet_rounded(read):
    rows = [record(number) for number in range(200)] + [record(i008="2.00001E+14")]
    assert "rounded" in " ".join(read(delimited(rows)).source.assumptions)
    text = delimited([*rows, record(i008="2.00001E+14")])
    with pytest.raises(InputError, match="line 203.*A spreadsheet has rounded"):
        read(text)
    assert len(read(text, skip_bad_rows=True)) == 201


@pytest.mark.parametrize("reader", [{}, {"reader": read_structures}])
@pytest.mark.parametrize("lost", ["{},2,5", "x{},0,5", "x{},1,", ",1{},5"])
def test_losing_much_of_an_inventory_needs_consent(read, reader, lost):
    def table(count):
        rows = [f"{n},1,5" for n in range(190)] + [lost.format(n) for n in range(count)]
        return "\n".join(["id,area_m2,rating", *rows])

    assert len(read(table(10), **reader)) == 190
    with pytest.raises(InputError, match="line 192.*11 of 201.*more than 5%"):
        read(table(11), **reader)
    assert len(read(table(11), **reader, skip_bad_rows=True)) == 190


def test_exact_copies_lose_nothing(read):
    assert len(read("id,area_m2,rating\n" + "".join(f"{n},1,5\n" for n in range(20)) * 2)) == 20


@pytest.mark.parametrize("label", ["Sub-total", "TOTAL (3 decks)", "North Total", "Total for D4"])
def test_totals_are_no_decks(read, label):
    text = f"id,area_m2,rating\na,10,7\nb,20,5\n{label},30,6\nTotal Creek,7,6\n{label},7,6\n"
    decks = read(text.replace("Total Creek", "c") + "Total Creek,15,4\n")
    assert decks.id.tolist() == ["a", "b", "c", "Total Creek"]
    assert notes(decks.source.skipped) == [(4, "totals row"), (6, "totals row")]


def test_an_area_that_length_and_width_contradict(read):
    def areas(*written, **options):
        rows = [record(n) | {"DECK_AREA": area} for n, area in enumerate(written)]
        return read(delimited(rows), **options)

    decks = areas("4359", "4359", "405")
    assert decks.area_m2 == pytest.approx([405] * 3, abs=0.1)
    assert any("is in square feet" in note for note in decks.source.assumptions)
    decks = areas("405", "4359", "500")
    assert decks.area_m2 == pytest.approx([405, 405, 500], abs=0.1)
    assert notes(decks.source.repaired) == [(3, "area in another unit")]
    assert areas("4359", area_unit="m2").area_m2[0] == 4359
    assert read(snbi(BG16=283.4)).area_m2[0] == pytest.approx(283.4)
    assert read("id,area_m2,length_m,width_m,beta\na,1076,10,10,5").area_m2[0] < 100.1


def test_a_year_column_that_holds_years_built(read):
    text = "id,area_m2,rating,Year\na,1,7,1988\nb,1,5,2015\n"
    with pytest.raises(InputError, match="line 2: 'Year' is 1988.*Is it the year built"):
        read(text)
    assert read(text, columns={"year": "Year"}).source.year == 2015
    assert read(text, columns={"year_built": "Year"}, year=2020).age_years.tolist() == [32, 5]
    assert read(text.replace("1988", "2013")).source.year == 2015


def test_the_day_of_a_download_is_not_the_year(read):
    text = "8 - Structure Number,27 - Year Built,Bridge Age (yr),CAT29 - Deck Area,58 - Deck\n"
    assert read(text + "a,1980,41,1,7", "Selected_March_09_2023.csv").age_years[0] == 41
    assert read(delimited([record()]), "export 2020-01-15.csv").source.year == 2018


def test_coordinates_outside_their_state(read):
    places = [("34000000", "111000000"), ("11100000", "034000000"), ("34000000", "011100000")]
    decks = read(delimited([record(n, i016=y, i017=x) for n, (y, x) in enumerate(places)]))
    np.testing.assert_array_equal(
        [decks.latitude, decks.longitude], [[34, np.nan, np.nan], [-111, np.nan, np.nan]]
    )
    assert notes(decks.source.repaired) == [(3, "outside its state"), (4, "outside its state")]
    text = "id,state,area_m2,beta,lat,lon\na,AK,1,5,52.9,173.2\nb,AK,1,5,61,-150\nc,Bern,1,5,47,7"
    assert not read(text).source.repaired


def test_real_columns_are_not_taken_for_slips(read):
    others = "SUF_RATING,WEIGHT_RES,OPR_RATING,Country,Railing,Stage,traffic_year,Date"
    structures = read(f"id,area_m2,deck,{others}\na,1,5,,,,,,,,", reader=read_structures)
    assert list(structures.extra) == others.split(",")
    with pytest.raises(InputError, match="Did you mean 'superstructure'"):
        read("id,area_m2,deck,superstucture\na,1,5,4", reader=read_structures)


def test_ratings_in_words(read):
    words = ["7 Good", "4-Poor condition", "Failed condition", "Very Good", "Fair (5)"]
    rows = "".join(f"{n},1,{word}\n" for n, word in enumerate([*words, "Not applicable/unknown"]))
    assert read("id,area_m2,Deck_Condition\n" + rows).rating.tolist() == [7, 4, 0, 8, 5]
    with pytest.raises(InputError, match="line 2: rating is 'Good'"):  # 7, 8 or 9?
        read("id,area_m2,rating\na,1,Good\nb,1,Poor")


@pytest.mark.parametrize(
    ("works", "age"),
    [
        ([(2020, "DK1"), (2001, "BR1")], 6),
        ([(2005, "RECONSTRUCTED"), (2022, "DK5")], 21),
        ([(2015, "JT1|SP1")], 11),
        ([(2022, "DK2"), (2023, "SB1")], 56),
    ],
)
def test_snbi_work_that_renews_a_deck(read, works, age):
    nested = [{"BW02": year, "BW03": codes} for year, codes in works]
    assert read(snbi(Works=nested), year=2026).age_years[0] == age


def test_snbi_reads_the_roads_that_it_carries(read):
    features = [
        {"BF01": "H03", "BF02": "B", "BF03": "I-17", "BH01": "1", "BH03": "Y", "BH09": 90_000},
        {"BF01": "H01", "BF02": "C", "BF03": "US 60|Grand Ave", "BH03": "N", "BH09": 700},
        {"BF01": "H02", "BF02": "C", "BF03": "US 60", "BH01": "3", "BH09": 500, "BH17": 10},
        {"BF01": "P01", "BF02": "C", "BF03": "Sidewalk"},
    ]
    text = snbi(
        Features=features,
        Inspections=[{"BIE01": "2", "BIE02": "20240301"}, {"BIE01": "5", "BIE02": "20250301"}],
        PostingStatuses=[
            {"BPS01": "PP-T", "BPS02": "20200101"},
            {"BPS01": "C", "BPS02": "20100101"},
        ],
        SpanSets=[{"BSP01": "A01", "BSP04": "T01"}, {"BSP01": "M01", "BSP04": "S02"}],
    )
    one = read(text, reader=read_structures)
    assert (one.name[0], one.traffic[0], one.source.year) == ("US 60 over I-17", 1200, 2024)
    assert (one.nhs[0], one.is_interstate[0]) == (False, False)
    assert (one.status[0], one.material[0], round(one.detour_km[0])) == ("posted", "steel", 16)


def test_snbi_areas(read):
    assert read(snbi(BG05=0, BG09=24)).area_m2[0] == pytest.approx(2400 * FT2)
    for year, measured in ((2027, 3050), (2028, 4000)):
        one = read(snbi(BG15=4000), reader=read_structures, year=year)
        assert one.area_m2[0] == pytest.approx(4000 * FT2)
        assert one.condition()["all"]["area_m2"] == pytest.approx(measured * FT2)


def test_snbi_dates_and_repeated_items_in_a_table(read):
    headings = "B.ID.01: NUM,B.IE.02: DATE,B.H.09: AADT (1),B.H.09: AADT (2),B.G.16 AREA,B.C.01"
    for date in ("3212022", "20220321", "3/21/22", "2022-03-21"):
        decks = read(f"{headings}\na,{date},40,900,100,7")
        assert (decks.source.year, decks.traffic[0]) == (2022, 40)
