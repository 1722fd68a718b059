"""The fixed-width NBI record of FHWA's Recording and Coding Guide."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from bridgeopt.common.arrays import Integers
from bridgeopt.readers import limits
from bridgeopt.readers.formats.delimited import EXTRA_FIELDS, LOST_FIELDS
from bridgeopt.readers.formats.table import BrokenRow, Table

FIXED_WIDTH = "fixed-width"
SHORTEST, LONGEST = 432, 445
# First and last position from 1, under the headings of the delimited file. The third digit of
# item 1 is the FHWA region.
POSITIONS = {
    "STATE_CODE_001": (1, 2),
    "STRUCTURE_NUMBER_008": (4, 18),
    "RECORD_TYPE_005A": (19, 19),
    "HIGHWAY_DISTRICT_002": (28, 29),
    "COUNTY_CODE_003": (30, 32),
    "FEATURES_DESC_006A": (38, 61),
    "FACILITY_CARRIED_007": (63, 80),
    "LAT_016": (130, 137),
    "LONG_017": (138, 146),
    "DETOUR_KILOS_019": (147, 149),
    "OWNER_022": (153, 154),
    "FUNCTIONAL_CLASS_026": (155, 156),
    "YEAR_BUILT_027": (157, 160),
    "ADT_029": (165, 170),
    "APPR_WIDTH_MT_032": (176, 179),
    "OPEN_CLOSED_POSTED_041": (199, 199),
    "SERVICE_ON_042A": (200, 200),
    "STRUCTURE_KIND_043A": (202, 202),
    "STRUCTURE_TYPE_043B": (203, 204),
    "STRUCTURE_LEN_MT_049": (223, 228),
    "DECK_WIDTH_MT_052": (239, 242),
    "DECK_COND_058": (259, 259),
    "SUPERSTRUCTURE_COND_059": (260, 260),
    "SUBSTRUCTURE_COND_060": (261, 261),
    "CULVERT_COND_062": (263, 263),
    "DATE_OF_INSPECT_090": (287, 290),
    "PARALLEL_STRUCTURE_101": (357, 357),
    "HIGHWAY_SYSTEM_104": (360, 360),
    "YEAR_RECONSTRUCTED_106": (362, 365),
    "DECK_STRUCTURE_TYPE_107": (366, 366),
    "PERCENT_ADT_TRUCK_109": (370, 371),
    "BRIDGE_LEN_IND_112": (374, 374),
    "SCOUR_CRITICAL_113": (375, 375),
}


def _has_record_length(length: int | Integers, content: int | Integers) -> Any:
    """`content` is the length without trailing blanks, which may run past a record's end."""
    return (length >= SHORTEST) & (content <= LONGEST) & (content > 0)


def is_fixed_width(data: bytes) -> bool:
    lines = [line for line in data[:20_000].decode(errors="ignore").splitlines() if line.strip()]
    records = [
        line
        for line in lines
        if _has_record_length(len(line), len(line.rstrip()))
        and re.match(r"\d\d[\d ][^,;\t|]{16}", line)
    ]
    return 3 * len(records) >= len(lines) > 0


def read_fixed_width(data: bytes, name: str) -> Table:
    text = pl.Series(data.decode().split("\n")).str.strip_chars_end("\r")
    length = text.str.len_chars().to_numpy()
    content = text.str.strip_chars_end().str.len_chars().to_numpy()
    is_whole = _has_record_length(length, content)
    limits.check_broken(name, np.count_nonzero(~is_whole & (content > 0)))
    broken = [
        BrokenRow(
            row + 1,
            LOST_FIELDS if length[row] < SHORTEST else EXTRA_FIELDS,
            f"{length[row]} characters where a record has {SHORTEST} to {LONGEST}",
            (text[row][:2], text[row][3:18]),
        )
        for row in np.flatnonzero(~is_whole & (content > 0)).tolist()
    ]
    records, headings = text.filter(is_whole), list(POSITIONS)

    def item(heading: str) -> pl.Series:
        first, last = POSITIONS[heading]
        cells = records.str.slice(first - 1, last - first + 1)
        is_in_decimetres = "_MT_" in heading
        return cells.str.replace(r"^ *(\d*)(\d)$", "${1}.${2}") if is_in_decimetres else cells

    def load(positions: Sequence[int]) -> list[pl.Series]:
        return [item(headings[position]) for position in positions]

    return Table(name, FIXED_WIDTH, headings, np.flatnonzero(is_whole) + 1, load, broken=broken)
