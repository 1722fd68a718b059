"""Which records the federal measure counts, and what `inspect` says that it used."""

import datetime
import hashlib
import json
from functools import partial

import numpy as np
import polars as pl
import pytest
from readers.nbi_samples import delimited, record, write, zipped

from bridgeopt import (
    InputError,
    inspect_inventory,
    read_history,
    read_inventory,
    read_structure_history,
    read_structures,
)


@pytest.fixture
def whole(read):
    return partial(read, reader=read_structures)


def test_inspect_calls_unused_only_what_neither_reading_uses(read):
    text = "id,area_m2,deck,substructure,owner,nhs,scour,rate_min,color\nA,90,7,4,1,y,3,0.1,red\n"
    found = read(text, reader=inspect_inventory)
    assert [note for note in found.assumptions if "not used" in note] == [
        "These columns were not used: 'color'."
    ]


def test_inspect_shows_what_was_repaired_in_a_structure_alone(run, tmp_path):
    write(tmp_path, "id,area_m2,deck,nhs,traffic\nA,90,7,perhaps,-4\n", "a.csv")
    printed = run("inspect", "a.csv")
    assert "nhs is 'perhaps'" in printed and printed.count("traffic is '-4'") == 1
    assert len(run("inspect", "a.csv", "--json")["repaired_rows"]) == 2


def test_the_nhs_in_words(whole):
    words = {
        "Interstate": (True, True),
        "Non-Interstate NHS": (True, False),
        "NHS - Non-Interstate": (True, False),
        "Non-Interstate Non-NHS": (False, False),
    }
    rows = "".join(f"{number},90,7,{word},{word}\n" for number, word in enumerate(words))
    found = whole("id,area_m2,deck,nhs,interstate\n" + rows)
    assert list(zip(found.nhs, found.is_interstate, strict=True)) == list(words.values())
    assert not found.source.repaired


FEATURE_ROWS = """\
B.ID.01,B.L.01,B.G.16,B.C.01,B.F.01,B.F.02,B.F.03,B.H.03,B.H.09,B.H.10
over,41,1000,4,H02,B,I-5,Y,"70,000",9000
over,41,1000,4,H01,C,Farm Road,N,300,30
divided,41,1000,,W01,B,Elk Creek,,,
divided,41,1000,8,H01,C,US 20,Y,"6,000",500
divided,41,1000,8,H02,C,US 20,Y,4000,1500
path,41,1000,3,P01,C,Trail,,,
path,41,1000,3,H01,B,US 20,Y,9000,100
"""


def test_a_table_with_a_row_for_each_feature_counts_the_road_that_is_carried(read, whole):
    found = whole(FEATURE_ROWS)
    assert found.name.tolist() == ["Farm Road over I-5", "US 20 over Elk Creek"]
    assert (found.traffic.tolist(), found.truck_share.tolist()) == ([300, 10_000], [0.1, 0.2])
    assert found.condition()["nhs"]["poor_share"] == 0 and found.nhs.tolist() == [False, True]
    assert found.source.skipped.counts() == {
        "another feature of the bridge": 4,
        "not a highway bridge": 1,
    }
    np.testing.assert_array_equal(read(FEATURE_ROWS).traffic, [300, 10_000, np.nan])


def test_only_highway_bridges_count(whole):
    kinds = [("5", "Y", "7"), ("", "", "7"), ("3", "Y", "4"), ("2", "Y", "4"), ("1", "N", "4")]
    text = delimited(
        [
            record(number, i058=rating) | {"SERVICE_ON_042A": on, "BRIDGE_LEN_IND_112": is_long}
            for number, (on, is_long, rating) in enumerate(kinds)
        ]
    )
    assert whole(text).condition()["all"]["poor"] == 0
    assert whole(text).source.skipped.counts() == {"not a highway bridge": 3}
    assert whole(text, highway_only=False).condition()["all"]["poor"] == 3
    short = [{"BID01": str(feet), "BC04": "4", "BG16": 500, "BG01": feet} for feet in (20, 21)]
    assert whole(json.dumps(short)).id.tolist() == ["21"]


def test_a_border_bridge_that_another_state_rates_is_called_so(whole):
    rated = {"BL01": 41, "BID01": "ours", "BL10": 41, "BC01": "6", "BG16": 900}
    found = whole(json.dumps([rated, {"BL01": 41, "BID01": "theirs", "BL10": "53"}]))
    assert found.source.skipped.counts() == {"border bridge": 1}
    assert found.source.skipped.detail[0] == "its lead state, Washington, has its ratings"
    assert any("shares lack" in note for note in found.source.assumptions)


@pytest.mark.parametrize("approach", ["ITEM_032", "Shoulders"])
def test_a_states_export_by_item_numbers(whole, approach):
    text = f"Item 1,NBI8,NBI19,{approach},NBI49,NBI52,NBI62\n410,7,10,30,40,0,4\n"
    mapped = {"approach_width_m": approach} if approach == "Shoulders" else {}
    found = whole(text, length_unit="ft", detour_unit="miles", columns=mapped)
    assert (found.state[0], found.culvert[0]) == ("41", 4)
    assert (found.area_m2[0], found.detour_km[0]) == pytest.approx((111.48, 16.093), rel=1e-4)
    in_km = whole(text, length_unit="ft", columns=mapped)
    assert in_km.detour_km[0] == 10 and "detour_unit" in " ".join(in_km.source.assumptions)
    with pytest.raises(InputError, match="does not show its unit"):
        whole(text, columns=mapped)


def test_federal_owners_by_name_and_code(whole):
    owners = ("FL0X", "D0X", "Tennessee Valley Authority", "NASA", "U.S. Fish and Wildlife")
    rows = "".join(f"{number},90,7,{owner}\n" for number, owner in enumerate(owners))
    assert set(whole("id,area_m2,deck,owner\n" + rows).owner) == {"federal"}


def layer(geometry, **more):
    feature = {"geometry": geometry, "properties": {"id": "A", "area_m2": 90, "deck": 7}}
    return json.dumps({"features": [feature], **more})


def test_a_collection_of_geometries_has_a_place(whole):
    found = whole(layer({"geometries": [{"coordinates": []}, {"coordinates": [-120.5, 44.25]}]}))
    assert (found.latitude[0], found.longitude[0]) == (44.25, -120.5)


@pytest.mark.parametrize(
    ("system", "name"),
    [
        ({"crs": {"properties": {"name": "urn:ogc:def:crs:EPSG::26910"}}}, "EPSG:26910"),
        ({"spatialReference": {"wkid": 2992}}, "EPSG:2992"),
        ({"spatialReference": {"wkt": 'PROJCS["Oregon_Lambert",GEOGCS[]]'}}, "Oregon_Lambert"),
    ],
)
def test_another_projection_is_named(whole, system, name):
    found = whole(layer({"coordinates": [510_000, 4_900_000]}, **system))
    assert np.isnan(found.latitude[0]) and not found.source.repaired
    assert f"in the projection {name}," in " ".join(found.source.assumptions)


@pytest.mark.parametrize(
    ("written", "month"),
    [
        ('"1,223"', 12),
        ("323", 3),
        ("2023-03-30", 3),
        ("30 Mar 2023", 3),
        ("3/4/2023", 3),
        ("30/03/2023", 3),
        ("04.03.2023", 3),
    ],
)
def test_the_month_of_an_inspection(whole, written, month):
    found = whole(delimited([record(i090=written)]))
    assert found.source.year == 2023
    assert found.inspection_year[0] == pytest.approx(2023 + (month - 0.5) / 12)


@pytest.mark.parametrize("step", [1, -1])
def test_two_bridges_with_one_id_are_two_structures(read, whole, step):
    text = delimited([record(), record(i016="33401800", i049="90", i027="1999")][::step])
    found = whole(text, "AZ19.txt")
    assert dict(zip(found.id, found.area_m2, strict=True)) == {"00017": 900, "00017#2": 405}
    assert found.source.repaired.counts() == {"id of another bridge": 1}
    history = read(text, "AZ19.txt", reader=read_structure_history)
    assert dict(zip(history.id, history.area_m2, strict=True)) == {"00017": 900, "00017#2": 405}


@pytest.mark.parametrize("change", [{"i016": "33401800"}, {"i049": "90"}])
def test_a_record_that_differs_in_place_or_size_alone_is_a_repeat(whole, change):
    assert whole(delimited([record(), record(**change)])).source.skipped.counts() == {
        "repeated id": 1
    }


def test_a_column_that_many_bridges_share_is_no_id(whole):
    rows = [record(n // 2, i016=f"33{n:02}1800", i049=str(30 + 30 * (n % 2))) for n in range(20)]
    with pytest.raises(InputError, match="repeated id: 10"):
        whole(delimited(rows))


@pytest.mark.parametrize(
    "text",
    [
        '<?xml version="1.0"?><FHWAELEMENT><FHWAED><STRUCNUM>7</STRUCNUM><EN>12</EN><CS1>5</CS1>',
        "STATE,STRUCNUM,EN,TOTALQTY,CS1,CS2\n41,7,12,9,5,4\n",
    ],
)
def test_element_data_are_called_so(whole, text):
    with pytest.raises(InputError, match=r"element data.*National Bridge Inventory file"):
        whole(text)


def test_a_source_has_the_fingerprints_of_its_files(whole):
    archive = zipped({"a.txt": delimited([record(1)]), "b.txt": delimited([record(2)])})
    assert whole(archive).source.sha256 == (hashlib.sha256(archive).hexdigest(),) * 2


@pytest.mark.parametrize("library", ["polars", "pandas"])
def test_every_reader_takes_frames(library):
    def frame(year):
        dates = [datetime.datetime(year, 6, 15), None]
        columns = {"id": [7, 8], "area_m2": [90.0, 80.5], "deck": [7, 4], "nhs": [True, False]}
        columns |= {"year": [year] * 2, "inspection_date": dates, "owner": ["state", None]}
        if library == "polars":
            return pl.DataFrame(columns).cast({"owner": pl.Categorical})
        return pytest.importorskip("pandas").DataFrame(columns).convert_dtypes()

    frames = [frame(2020), frame(2022)]
    structures = read_structures(frames[1])
    assert (structures.id.tolist(), structures.owner.tolist()) == (["7", "8"], ["state", ""])
    assert structures.nhs.tolist() == [True, False]
    np.testing.assert_allclose(structures.inspection_year, [2022 + 5.5 / 12, np.nan])
    assert read_inventory(frames).rating.tolist() == [7, 4]
    assert inspect_inventory(frames[0]).deck_area_m2 == 170.5
    for reader in (read_history, read_structure_history):
        assert reader(frames).year.tolist() == [2020, 2022] * 2
