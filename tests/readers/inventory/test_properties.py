import csv
import gzip
import io
import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from readers.nbi_samples import (
    NATIVE,
    delimited,
    fixed_width,
    record,
    snbi,
    workbook,
    write,
    zipped,
)

from bridgeopt.common.errors import InputError
from bridgeopt.model.config import Config
from bridgeopt.model.input_options import InputOptions
from bridgeopt.readers.config import load_config
from bridgeopt.readers.inventory.inspection import inspect_inventory
from bridgeopt.readers.inventory.reading import read_history, read_inventory
from bridgeopt.readers.money.budget import read_budget
from bridgeopt.readers.money.commitments import read_commitments, read_work_done

pytestmark = pytest.mark.filterwarnings("error")
SKIPPING = Config(input=InputOptions(skip_bad_rows=True))


def inspect(path):
    json.dumps(inspect_inventory(path, SKIPPING).summary(), allow_nan=False)


ROAD = {"BF01": "H01", "BF02": "C", "BF03": "A", "BH09": 5, "BH17": 1}
FEATURE = {"attributes": {"id": 1, "area_m2": 1, "deck": 5}, "geometry": {"x": 1, "y": 2}}
SAMPLES = {
    "native": (inspect, NATIVE),
    "NBI": (inspect, delimited([record(1), record(2, i058="N"), record(3)])),
    "fixed": (inspect, fixed_width() + fixed_width(id="2")),
    "SNBI": (inspect, snbi()),
    "nested": (inspect, snbi(Features=[ROAD, ROAD], Works=[{"BW02": 2000, "BW03": "DK1"}])),
    "Esri": (inspect, json.dumps({"features": [FEATURE], "spatialReference": {"wkid": 3857}})),
    "work done": (
        read_work_done,
        "($k)\nid,FY,action,cost,payment_years\na,27,x,2,3\nTotal,,,2,\n",
    ),
    "zip": (inspect, zipped({"a.csv": NATIVE, "b.json": snbi()})),
    "gzip": (inspect, gzip.compress(NATIVE.encode(), mtime=0)),
    "xlsx": (inspect, workbook(Data=[["id", "area_m2", "beta"], ["a", 1, 5]])),
    "history": (read_history, "id,year,rating,year_built\na,2000,7,1960\na,2001,6,1960\n"),
    "budget": (read_budget, "year;budget\n2027;1,5M\n2028;750.000,5\n"),
    "commitments": (read_commitments, "id,year,action,cost\na,2027,1,2M\nb,0,replacement,\n"),
    "config": (load_config, '[[maintenance]]\nname = "a"\ncost = 2\n[input]\nyear = 2020\n'),
}
PIECES = [
    *(bytes([c]) for c in b"\"',;\t\r\n\0\xff\x1f[]{}=.-#09N "),
    b"1e999",
    b"nan",
    "٣²".encode(),
]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 6), st.sampled_from([b"", *PIECES])),
    min_size=1,
    max_size=5,
)


@pytest.mark.parametrize("sample", SAMPLES)
@settings(max_examples=18)
@given(edits=EDITS)
def test_a_mangled_file_is_read_or_refused(tmp_path_factory, sample, edits):
    reader, content = SAMPLES[sample]
    data = bytearray(content.encode() if isinstance(content, str) else content)
    for place, removed, piece in edits:
        start = int(place * len(data))
        data[start : start + removed] = piece
    with suppress(InputError):
        reader(write(tmp_path_factory.getbasetemp(), bytes(data)))


KEYS = "BID01 BC01 BG16 BF01 BF02 BH09 BW02 BW03 BIE02 BSP01 BSP04 Features features properties"
KEYS += " attributes geometry coordinates x y id numberMatched"
NESTED = st.recursive(
    st.sampled_from([None, True, 7, -1e308, "", "H", "C", "DK1", "\ud800", "²"]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS.split()), inner)
    ),
    max_leaves=10,
)


@given(value=NESTED, entry=st.dictionaries(st.sampled_from(KEYS.split()), NESTED, max_size=4))
def test_any_nested_json_is_read_or_refused(tmp_path_factory, value, entry):
    feature = {"properties": FEATURE["attributes"], "geometry": value}
    bridge = snbi(Features=[ROAD | entry], Works=value)
    for text in (bridge, json.dumps({"features": [feature, entry]} | entry)):
        with suppress(InputError):
            inspect(write(tmp_path_factory.getbasetemp(), text))


@settings(max_examples=40)
@given(
    names=st.lists(st.text("ab\"',;\t\n é", max_size=6).map("x{}x".format), min_size=1, max_size=6),
    separator=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_the_csv_module_writes_reads_back(tmp_path_factory, names, separator, quoting):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=quoting)
    writer.writerow(["id", "name", "area_m2", "beta", "a", "b", "c", "d"])
    writer.writerows([number, name, 1.5, 5, *[""] * 4] for number, name in enumerate(names))
    decks = read_inventory(write(tmp_path_factory.getbasetemp(), text.getvalue()))
    assert decks.name.tolist() == names


@given(faults=st.lists(st.sampled_from(["none", "short", "long", "empty"]), max_size=30))
def test_every_line_is_a_deck_or_is_listed(tmp_path_factory, faults):
    faults = ["none", *faults]
    header, *lines = delimited([record(number) for number in range(len(faults))]).splitlines()
    spoil = {"none": "1970,", "short": "", "long": "19,70,"}
    lines = [
        line.replace("1970,", spoil[fault]) if fault in spoil else ""
        for line, fault in zip(lines, faults, strict=True)
    ]
    path = write(tmp_path_factory.getbasetemp(), "\n".join([header, *lines]))
    decks = read_inventory(path, SKIPPING)
    assert list(map(int, decks.id)) == [row for row, fault in enumerate(faults) if fault == "none"]
    damaged = [row + 2 for row, fault in enumerate(faults) if fault in ("short", "long")]
    assert decks.source.skipped.line.tolist() == damaged
