"""One random inventory, written in every format and spelling, reads back the same."""

import csv
import gzip
import io
import json
from collections import namedtuple

import numpy as np
import polars as pl
import pytest
from readers.nbi_samples import workbook, write, zipped

from bridgeopt import (
    Config,
    InputOptions,
    Structures,
    Treatment,
    plan_program,
    read_inventory,
    read_structures,
)
from bridgeopt.model.plan_options import ProgramOptions
from bridgeopt.model.structure.needs import Need

FOOT, MILE, YEAR, SIZE = 0.3048, 1.609344, 2026, 12
# Our word, and the codes of NBI, SNBI and InfoBridge.
OWNERS = [
    ("state", "01", "S01", "State Highway Agency"),
    ("county", "02", "L01", "County Highway Agency"),
    ("town", "03", "L02", "Town or Township Highway Agency"),
    ("city", "04", "L03", "City or Municipal Highway Agency"),
    ("railroad", "27", "R", "Railroad"),
]
MATERIALS = [
    ("concrete", "2", "C01", "Concrete Continuous"),
    ("steel", "3", "S02", "Steel"),
    ("prestressed", "5", "C03", "Prestressed Concrete"),
    ("timber", "7", "T01", "Wood or Timber"),
]
STATUSES = [
    ("open", "A", "PO", "Open"),
    ("posted", "P", "PP", "Posted for Load"),
    ("closed", "K", "C", "Closed"),
]
DECKS = [
    ("concrete", "1", "CR-T", "Concrete Cast-in-Place"),
    ("open grating", "3", "S01", "Open Grating"),
    ("steel", "6", "S04", "Corrugated Steel"),
    ("timber", "8", "T01", "Wood or Timber"),
]
DESIGNS = [
    ("slab", "01", "S01", "Slab"),
    ("girder", "02", "G02", "Stringer/Multi-beam or Girder"),
    ("truss", "10", "T02", "Truss - Thru"),
]
SCOUR = [
    ("critical", "3", "CD-T", "3 - Scour critical"),
    ("stable", "8", "A", "8 - Stable"),
    ("not evaluated", "6", "0", "6"),
    ("unknown foundation", "U", "U", "U"),
]
Bridge = namedtuple(
    "Bridge",
    "id ratings length width built rebuilt traffic detour owner material status nhs interstate "
    "district county north west road stream deck design scour trucks month side",
)


def random_bridges(seed):
    random = np.random.default_rng(seed)

    def whole(lowest, highest):
        return int(random.integers(lowest, highest + 1))

    def pick(choices):
        return choices[whole(0, len(choices) - 1)]

    def bridge(number):
        ratings = [str(whole(0, 9)) for _ in range(4)]
        is_culvert, nhs = number % 3 == 2, whole(0, 1)
        return Bridge(
            pick(["00{}", "{} A", "B-{}"]).format(number),
            ["N", "N", "N", ratings[3]] if is_culvert else [*ratings[:3], "N"],
            *(whole(61, 9000) / 10, whole(40, 300) / 10, whole(1900, 1990)),
            *(pick([0, whole(1991, 2025)]), whole(0, 200_000), whole(0, 199)),
            *(pick(OWNERS), pick(MATERIALS), pick(STATUSES), nhs, nhs * whole(0, 1)),
            *(
                whole(1, 12),
                whole(1, 27),
                (whole(32, 36), whole(0, 59)),
                (whole(110, 113), whole(0, 59)),
            ),
            *(pick(["O'NEAL RD", "US 60"]), pick(["DRY WASH", "I-10"])),
            *(pick(DECKS), pick(DESIGNS), pick(SCOUR), whole(0, 60), whole(1, 12)),
            pick(["left", "right", "no"]),
        )

    return list(map(bridge, range(SIZE)))


def degrees(angle):
    return angle[0] + angle[1] / 60


def native(one):
    components = ("deck", "superstructure", "substructure", "culvert")
    ratings = [np.nan if rating == "N" else float(rating) for rating in one.ratings]
    return dict(zip(components, ratings, strict=True)) | {
        **{"id": one.id, "state": "04", "name": f"{one.road} over {one.stream}"},
        **{"area_m2": one.length * one.width, "age_years": YEAR - (one.rebuilt or one.built)},
        **{"traffic": one.traffic, "detour_km": one.detour, "nhs": bool(one.nhs)},
        **{"owner": one.owner[0], "material": one.material[0], "status": one.status[0]},
        **{"is_interstate": bool(one.interstate), "district": one.district, "county": one.county},
        **{"latitude": degrees(one.north), "longitude": -degrees(one.west)},
        **{"deck_material": one.deck[0], "design": one.design[0], "scour": one.scour[0]},
        **{"truck_share": one.trucks / 100, "parallel": one.side},
        "scour_rating": float(one.scour[1]) if one.scour[1].isdigit() else np.nan,
        "inspection_year": 2025 + (one.month - 0.5) / 12,
        "years_since_built": YEAR - one.built,
        "years_since_rebuilt": float(YEAR - one.rebuilt) if one.rebuilt else np.nan,
    }


def nbi_items(one):
    """Each item's heading, its first position in a fixed-width record, and its value."""
    return [
        ("STATE_CODE_001", 1, "04"),
        ("STRUCTURE_NUMBER_008", 4, one.id.rjust(15)),
        ("RECORD_TYPE_005A", 19, "1"),
        ("HIGHWAY_DISTRICT_002", 28, f"{one.district:02}"),
        ("COUNTY_CODE_003", 30, f"{one.county:03}"),
        ("FEATURES_DESC_006A", 38, one.stream),
        ("FACILITY_CARRIED_007", 63, one.road),
        ("LAT_016", 130, "{:02}{:02}0000".format(*one.north)),
        ("LONG_017", 138, "{:03}{:02}0000".format(*one.west)),
        ("DETOUR_KILOS_019", 147, f"{one.detour:03}"),
        ("OWNER_022", 153, one.owner[1]),
        ("FUNCTIONAL_CLASS_026", 155, "11" if one.interstate else "07"),
        ("YEAR_BUILT_027", 157, str(one.built)),
        ("ADT_029", 165, f"{one.traffic:06}"),
        ("OPEN_CLOSED_POSTED_041", 199, one.status[1]),
        ("STRUCTURE_KIND_043A", 202, one.material[1]),
        ("STRUCTURE_LEN_MT_049", 223, f"{one.length:07.1f}"),
        ("DECK_WIDTH_MT_052", 239, f"{one.width:05.1f}"),
        ("DECK_COND_058", 259, one.ratings[0]),
        ("SUPERSTRUCTURE_COND_059", 260, one.ratings[1]),
        ("SUBSTRUCTURE_COND_060", 261, one.ratings[2]),
        ("CULVERT_COND_062", 263, one.ratings[3]),
        ("HIGHWAY_SYSTEM_104", 360, str(one.nhs)),
        ("YEAR_RECONSTRUCTED_106", 362, f"{one.rebuilt:04}"),
        ("STRUCTURE_TYPE_043B", 203, one.design[1]),
        ("DATE_OF_INSPECT_090", 287, f"{one.month:02}25"),
        ("PARALLEL_STRUCTURE_101", 357, one.side[0].upper()),
        ("DECK_STRUCTURE_TYPE_107", 366, one.deck[1]),
        ("PERCENT_ADT_TRUCK_109", 370, f"{one.trucks:02}"),
        ("SCOUR_CRITICAL_113", 375, one.scour[1]),
    ]


def nbi(one):
    return {heading: value for heading, _, value in nbi_items(one)}


def fixed(one):
    line = [" "] * 434
    for _, first, value in nbi_items(one):
        text = value.replace(".", "")
        line[first - 1 : first - 1 + len(text)] = text
    return "".join(line)


def shapefile(one):
    cut = {heading[:10].lower(): value for heading, value in reversed(nbi(one).items())}
    numbered = {"service_un": 5, "structur_2": one.material[1], "structur_3": one.design[1]}
    return cut | numbered | {"max_span_l": 5, "structur_4": one.length}


def infobridge(one):
    components = ("58 - Deck", "59 - Superstructure", "60 - Substructure", "62 - Culverts")
    return {f"{c} Condition Rating": r for c, r in zip(components, one.ratings, strict=True)} | {
        "1 - State Name": "'Arizona'",
        "8 - Structure Number": f"'{one.id}'",
        "2 - Highway Agency District": one.district,
        "3 - County Code": one.county,
        "6A - Features Intersected": one.stream,
        "7 - Facility Carried By Structure": one.road,
        "16 - Latitude (decimal)": degrees(one.north),
        "17 - Longitude (decimal)": -degrees(one.west),
        "19 - Bypass or Detour Length (miles)": one.detour / MILE,
        "22 - Owner Agency": one.owner[3],
        "26 - Functional Class": "Principal Arterial - Interstate" if one.interstate else "Local",
        "27 - Year Built": one.built,
        "29 - Average Daily Traffic": one.traffic,
        "41 - Structure Operational Status": one.status[3],
        "43A - Main Span Material": one.material[3],
        "104 - Inventory Route NHS": "On NHS" if one.nhs else "Not on NHS",
        "106 - Year Reconstructed": one.rebuilt,
        "43B - Main Span Design": one.design[3],
        "90 - Inspection Date": f"{one.month}/2025",
        "101 - Parallel Structure Designation": one.side[0].upper(),
        "107 - Deck Structure Type": one.deck[3],
        "109 - Average Daily Truck Traffic (Percent ADT)": one.trucks,
        "113 - Scour Critical Bridges": one.scour[3],
        "CAT29 - Deck Area (sq. ft.)": one.length * one.width / FOOT**2,
    }


def snbi_parts(one):
    bridge = {f"BC0{number}": rating for number, rating in enumerate(one.ratings, 1)}
    bridge |= {"BL01": 4, "BID01": one.id, "BL02": one.county, "BL04": one.district}
    bridge |= {"BL05": degrees(one.north), "BL06": -degrees(one.west), "BCL01": one.owner[2]}
    bridge |= {"BW01": one.built, "BG02": one.length / FOOT, "BG05": one.width / FOOT}
    road = {"BH01": "1" if one.interstate else "5", "BH03": "NY"[one.nhs], "BH09": one.traffic}
    road |= {"BH17": one.detour / MILE, "BH10": one.traffic * one.trucks / 100}
    spans = {"BSP04": one.material[2], "BSP06": one.design[2], "BSP09": one.deck[2]}
    return bridge | {"BAP03": one.scour[2]}, road, spans


def snbi(one):
    bridge, road, spans = snbi_parts(one)
    below = {"BF01": "H02", "BF02": "B", "BF03": one.stream, "BH03": "Y", "BH09": 5}
    return bridge | {
        "Features": [below, {"BF01": "H01", "BF02": "C", "BF03": one.road} | road],
        "SpanSets": [{"BSP01": "A01", "BSP04": "X", "BSP09": "X"}, {"BSP01": "M01"} | spans],
        "Inspections": [{"BIE01": "2", "BIE02": f"2025{one.month:02}17"}],
        "PostingStatuses": [{"BPS01": one.status[2]}],
        "Works": [{"BW02": one.rebuilt, "BW03": "RECONSTRUCTED"}] * (one.rebuilt > 0),
    }


def snbi_table(one, label):
    bridge, road, spans = snbi_parts(one)
    items = bridge | road | spans | {"BID02": native(one)["name"], "BIE02": f"2025{one.month:02}17"}
    items["BPS01"] = one.status[2]
    labelled = {label.format(f"B.{item[1:-2]}.{item[-2:]}"): value for item, value in items.items()}
    return labelled | {"Year rebuilt": one.rebuilt}


def table(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows([rows[0], *(row.values() for row in rows)])
    return text.getvalue()


def european(one):
    row = {name.upper(): value for name, value in native(one).items()}
    return {h: str(v).replace(".", ",") if isinstance(v, float) else v for h, v in row.items()}


def features(rows, wrapper):
    return json.dumps({"features": [{"id": n, wrapper: row} for n, row in enumerate(rows)]})


FORMATS = {
    "native": (native, table),
    "semicolons": (european, lambda rows: table(rows, delimiter=";").encode("utf-16")),
    "data frame": (native, pl.DataFrame),
    "NBI": (nbi, table),
    "NBI quoted": (nbi, lambda rows: table(rows, delimiter="\t", quoting=csv.QUOTE_ALL)),
    "zip": (nbi, lambda rows: zipped({"a.txt": table(rows[:5]), "b.txt": table(rows[5:])})),
    "fixed width": (fixed, "\r\n".join),
    "shapefile": (shapefile, table),
    "xlsx": (nbi, lambda rows: workbook(A=[list(rows[0]), *(list(r.values()) for r in rows)])),
    "GeoJSON": (nbi, lambda rows: features(rows, "properties")),
    "Esri JSON": (shapefile, lambda rows: features(rows, "attributes")),
    "InfoBridge": (infobridge, table),
    "SNBI": (snbi, json.dumps),
    "SNBI lines": (snbi, lambda rows: gzip.compress("\n".join(map(json.dumps, rows)).encode())),
    "SNBI label after": (lambda one: snbi_table(one, "{}: ITEM"), table),
    "SNBI label before": (lambda one: snbi_table(one, "Item ({})"), table),
}


@pytest.mark.parametrize(("seed", "form"), list(enumerate(FORMATS)))
def test_one_inventory_in_every_format(tmp_path, form, seed):
    bridges = random_bridges(seed)
    rows = list(map(native, bridges))
    expected = Structures(**{name: [row[name] for row in rows] for name in rows[0]})
    as_row, as_file = FORMATS[form]
    content = as_file(list(map(as_row, bridges)))
    source = content if isinstance(content, pl.DataFrame) else write(tmp_path, content)
    config = Config(input=InputOptions(year=YEAR))
    structures, decks = read_structures(source, config), read_inventory(source, config)
    assert not structures.source.skipped and not structures.source.repaired
    for name, values in expected.columns().items():
        found = structures.columns()[name]
        if "SNBI" in form and name in ("scour_rating", "parallel"):  # it has no such items
            continue
        if values.dtype == float:
            np.testing.assert_allclose(found, values, rtol=1e-9, err_msg=name)
        elif name in ("district", "county"):
            assert list(map(int, found)) == list(map(int, values))
        else:
            assert found.tolist() == values.tolist(), name
    with_deck = structures.take(~structures.is_culvert)
    np.testing.assert_array_equal(decks.rating, with_deck.deck)
    for name in decks.columns().keys() & with_deck.columns().keys():
        np.testing.assert_array_equal(decks.columns()[name], with_deck.columns()[name], name)


def test_nbi_and_snbi_give_one_program(tmp_path):
    renewed = dict.fromkeys(("deck", "superstructure", "substructure", "culvert"), 9)
    treatments = (
        Treatment("overlay", "preservation", 300, raises={"deck": 1}, for_={"design": "slab"}),
        Treatment("replacement", "reconstruction", 2000, sets=renewed),
    )
    config = Config(
        horizon_years=8,
        programme=ProgramOptions(after_horizon="nothing"),
        input=InputOptions(year=YEAR),
        treatments=treatments,
        needs=(Need("scour"), Need("posting"), Need("closure")),
    )
    bridges = random_bridges(0)
    files = [write(tmp_path, table(list(map(nbi, bridges))), "nbi.txt")]
    files += [write(tmp_path, json.dumps(list(map(snbi, bridges))), "snbi.json")]
    old, new = (plan_program(read_structures(file, config), "20M", config) for file in files)
    # Feet and metres differ in the last bit, which can tip a tie in a simulated future.
    assert new.objective == pytest.approx(old.objective, rel=1e-3)
    assert len(old.work_done) > 0
    assert (*new.work_done.id, *new.work_done.action) == (*old.work_done.id, *old.work_done.action)
