"""Small invented records in the formats that agencies have."""

import io
import json
import zipfile

import numpy as np
import openpyxl

RECORD = {
    "STATE_CODE_001": "04",
    "STRUCTURE_NUMBER_008": "          00017",
    "RECORD_TYPE_005A": "1",
    "FEATURES_DESC_006A": "'MILL CREEK   '",
    "FACILITY_CARRIED_007": "'O'NEAL ROAD  '",
    "LAT_016": "33301800",
    "LONG_017": "098453600",
    "OWNER_022": "01",
    "YEAR_BUILT_027": "1970",
    "ADT_029": "1200",
    "APPR_WIDTH_MT_032": "8.5",
    "STRUCTURE_LEN_MT_049": "40.5",
    "DECK_WIDTH_MT_052": "10",
    "DECK_COND_058": "7",
    "DATE_OF_INSPECT_090": "618",
    "YEAR_RECONSTRUCTED_106": "0",
    "SUFFICIENCY_RATING": "81.5",
}
NATIVE = """\
id,name,area_m2,rating,age_years,group,cost_factor
007,"Río Peñasco, east",1250.5,7,31,North,1.25
A 12,O'Neal Road,310,5,58,South,1
B-3,Café Creek,12480.25,8,4,North,
"""


def record(number=None, **items):
    """A record with some items changed, each named by its number: `i058="N"`."""
    changed = dict(RECORD)
    if number is not None:
        changed["STRUCTURE_NUMBER_008"] = f"{number:05}"
    for item, value in items.items():
        (heading,) = (heading for heading in RECORD if heading.endswith(item[1:]))
        changed[heading] = value
    return changed


def delimited(records):
    return "".join(",".join(row) + "\r\n" for row in [records[0], *(r.values() for r in records)])


def fixed_width(length=445, id="17", kind="1", rating="7"):
    """The record above, by the positions of the Recording and Coding Guide."""
    fields = {1: "049", 4: id.zfill(5).rjust(15), 19: kind, 38: "MILL CREEK", 63: "O'NEAL ROAD"}
    fields |= {130: "33301800", 138: "098453600", 157: "1970", 165: "001200", 176: "0085"}
    fields |= {223: "000405", 239: "0100", 259: rating, 287: "0618", 362: "0000"}
    line = [" "] * 445
    for position, text in fields.items():
        line[position - 1 : position - 1 + len(text)] = text
    return "".join(line[:length]) + "\n"


def snbi(**changes):
    bridge = {"BL01": 4, "BID01": "007", "BW01": 1970, "BC01": "6", "BG02": 100, "BG05": 30.5}
    return json.dumps([bridge | changes])


def write(folder, content, name="decks.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode("utf-8"))
    return path


def assert_same_decks(found, expected):
    for name, values in expected.columns().items():
        np.testing.assert_array_equal(found.columns()[name], values, err_msg=name)


def notes(rows):
    return list(zip(rows.line.tolist(), rows.reason.tolist(), strict=True))


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()
