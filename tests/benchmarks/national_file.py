"""A synthetic delimited NBI file in the 123-column layout. No record describes a real bridge.

Run as `python tests/benchmarks/national_file.py PATH [RECORDS]`, or import `write_national_file`.
"""

import sys

import numpy as np
import polars as pl

from bridgeopt.model.states import BOXES

YEAR = 2025
# Each heading, with the value of the columns that do not vary.
LAYOUT = """
STATE_CODE_001 STRUCTURE_NUMBER_008 RECORD_TYPE_005A=1 ROUTE_PREFIX_005B=3 SERVICE_LEVEL_005C=1
ROUTE_NUMBER_005D DIRECTION_005E=0 HIGHWAY_DISTRICT_002 COUNTY_CODE_003 PLACE_CODE_004=00000
FEATURES_DESC_006A CRITICAL_FACILITY_006B FACILITY_CARRIED_007 LOCATION_009 MIN_VERT_CLR_010=99.99
KILOPOINT_011 BASE_HWY_NETWORK_012=0 LRS_INV_ROUTE_013A SUBROUTE_NO_013B LAT_016 LONG_017
DETOUR_KILOS_019 TOLL_020=3 MAINTENANCE_021=01 OWNER_022 FUNCTIONAL_CLASS_026 YEAR_BUILT_027
TRAFFIC_LANES_ON_028A=2 TRAFFIC_LANES_UND_028B=0 ADT_029 YEAR_ADT_030=2022 DESIGN_LOAD_031=5
APPR_WIDTH_MT_032 MEDIAN_CODE_033=0 DEGREES_SKEW_034=0 STRUCTURE_FLARED_035=0 RAILINGS_036A=0
TRANSITIONS_036B=0 APPR_RAIL_036C=0 APPR_RAIL_END_036D=0 HISTORY_037=5 NAVIGATION_038=0
NAV_VERT_CLR_MT_039=0 NAV_HORR_CLR_MT_040=0 OPEN_CLOSED_POSTED_041 SERVICE_ON_042A=1
SERVICE_UND_042B=5 STRUCTURE_KIND_043A STRUCTURE_TYPE_043B=02 APPR_KIND_044A=0 APPR_TYPE_044B=00
MAIN_UNIT_SPANS_045=3 APPR_SPANS_046=0 HORR_CLR_MT_047=9.1 MAX_SPAN_LEN_MT_048 STRUCTURE_LEN_MT_049
LEFT_CURB_MT_050A=0 RIGHT_CURB_MT_050B=0 ROADWAY_WIDTH_MT_051=9.1 DECK_WIDTH_MT_052
VERT_CLR_OVER_MT_053=99.99 VERT_CLR_UND_REF_054A=N VERT_CLR_UND_054B=0 LAT_UND_REF_055A=N
LAT_UND_MT_055B=0 LEFT_LAT_UND_MT_056=0 DECK_COND_058 SUPERSTRUCTURE_COND_059
SUBSTRUCTURE_COND_060 CHANNEL_COND_061=7 CULVERT_COND_062 OPR_RATING_METH_063=1
OPERATING_RATING_064 INV_RATING_METH_065=1 INVENTORY_RATING_066=32.4 STRUCTURAL_EVAL_067=6
DECK_GEOMETRY_EVAL_068=5 UNDCLRENCE_EVAL_069=N POSTING_EVAL_070=5 WATERWAY_EVAL_071=8
APPR_ROAD_EVAL_072=8 WORK_PROPOSED_075A WORK_DONE_BY_075B IMP_LEN_MT_076 DATE_OF_INSPECT_090
INSPECT_FREQ_MONTHS_091=24 FRACTURE_092A=N UNDWATER_LOOK_SEE_092B=Y60 SPEC_INSPECT_092C=N
FRACTURE_LAST_DATE_093A UNDWATER_LAST_DATE_093B SPEC_LAST_DATE_093C BRIDGE_IMP_COST_094=450
ROADWAY_IMP_COST_095=45 TOTAL_IMP_COST_096=675 YEAR_OF_IMP_097=2024 OTHER_STATE_CODE_098A
OTHER_STATE_PCNT_098B OTHR_STATE_STRUC_NO_099 STRAHNET_HIGHWAY_100=0 PARALLEL_STRUCTURE_101=N
TRAFFIC_DIRECTION_102=2 TEMP_STRUCTURE_103 HIGHWAY_SYSTEM_104 FEDERAL_LANDS_105=0
YEAR_RECONSTRUCTED_106 DECK_STRUCTURE_TYPE_107=1 SURFACE_TYPE_108A=1 MEMBRANE_TYPE_108B=0
DECK_PROTECTION_108C=0 PERCENT_ADT_TRUCK_109=10 NATIONAL_NETWORK_110=0 PIER_PROTECTION_111
BRIDGE_LEN_IND_112=Y SCOUR_CRITICAL_113=8 FUTURE_ADT_114 YEAR_OF_FUTURE_ADT_115=2042
MIN_NAV_CLR_MT_116 FED_AGENCY=N SUBMITTED_BY=01 BRIDGE_CONDITION LOWEST_RATING DECK_AREA
"""
USUAL = dict(item.partition("=")[::2] for item in LAYOUT.split())
STATES = [code for code in range(1, 57) if code not in (3, 7, 14, 43, 52)] + [72]
ROADS = ["MAIN STREET", "COUNTY ROAD 12", "O'NEAL ROAD", "I-40 WB", "STATE ROUTE 87", "US 101"]
CROSSINGS = ["MILL CREEK", "DRY WASH", "RAILROAD", "LITTLE BEAR RIVER", 'THE "A" CANAL', "I-10"]


def write_national_file(path, records=624_000, seed=0):
    """Write `records` records from 52 states, and return `path`.

    About three in four are bridges with a deck, and the rest culverts. States differ in size, in
    condition and in traffic.
    """
    varying = _varying_columns(np.random.default_rng(seed), records)
    columns = [
        pl.col(heading) if heading in varying.columns else pl.lit(value).alias(heading)
        for heading, value in USUAL.items()
    ]
    varying.select(columns).write_csv(path, quote_style="never", line_terminator="\r\n")
    return path


def _varying_columns(random, size):
    def whole(lowest, highest):
        return random.integers(lowest, highest + 1, size)

    def padded(values, digits):
        return pl.Series(values).cast(pl.String).str.zfill(digits)

    def quoted(names, shares=None):
        return pl.Series([f"'{name}'" for name in names])[random.choice(len(names), size, p=shares)]

    def angle(degrees, digits):
        return padded(degrees * 1_000_000 + whole(0, 59) * 10_000 + whole(0, 5999), digits)

    state = np.sort(random.choice(STATES, size, p=random.dirichlet(np.full(len(STATES), 2.0))))
    built = YEAR - 1 - np.minimum(random.gamma(3.5, 13.5, size), 124).astype(int)
    rebuilt = built + whole(20, 60)
    rebuilt[(rebuilt >= YEAR) | (random.random(size) > 0.3)] = 0
    age = YEAR - np.maximum(built, rebuilt)
    # The components share most of a structure's luck, and each state has its own level.
    level = 8.1 - 0.03 * age + random.normal(0, 0.25, 73)[state] + random.normal(0, 0.7, size)
    ratings = np.clip(np.rint(level + random.normal(0, 0.55, (4, size))), 0, 9).astype(int)
    is_culvert = random.random(size) >= 0.75
    ratings[:3, is_culvert] = ratings[3, ~is_culvert] = 10
    deck, superstructure, substructure, culvert = (
        pl.Series(list("0123456789N"))[r] for r in ratings
    )
    lowest = ratings.min(axis=0)
    length = np.round(6.1 + random.lognormal(3.0, 1.1, size), 1)
    width = np.round(3 + random.lognormal(2.0, 0.45, size), 1)
    busyness = random.normal(6.8, 0.5, 73)[state] + random.normal(0, 1.9, size)
    traffic = np.minimum(np.exp(busyness), 400_000).astype(int)
    is_nhs = busyness + random.normal(0, 0.8, size) > 8.3
    is_interstate = is_nhs & (random.random(size) < 0.4)
    owner = np.where(is_nhs, 1, random.choice([1, 2, 3, 4], size, p=[0.33, 0.48, 0.08, 0.11]))
    status = np.where(lowest <= 4, random.choice(3, size, p=[0.6, 0.35, 0.05]), 0)
    south, north, west, east = np.array([BOXES.get(f"{n:02}", (0,) * 4) for n in range(73)])[
        state
    ].T
    inspected = random.choice([YEAR - 2, YEAR - 1, YEAR], size, p=[0.35, 0.55, 0.1])
    return pl.DataFrame(
        {
            "STATE_CODE_001": padded(state, 2),
            "STRUCTURE_NUMBER_008": "SYN" + padded(np.arange(size), 12),
            "ROUTE_NUMBER_005D": padded(whole(0, 999), 5),
            "HIGHWAY_DISTRICT_002": padded(whole(1, 12), 2),
            "COUNTY_CODE_003": padded(whole(1, 199), 3),
            "FEATURES_DESC_006A": quoted(CROSSINGS, [0.4, 0.15, 0.1, 0.249, 0.001, 0.1]),
            "FACILITY_CARRIED_007": quoted(ROADS),
            "LOCATION_009": quoted([f"{miles} MI N OF SYNTHETIC JCT" for miles in range(1, 30)]),
            "KILOPOINT_011": np.round(random.uniform(0, 400, size), 3),
            "LAT_016": angle(whole(south, north - 1), 8),
            "LONG_017": angle(whole(-east, np.minimum(-west, 180) - 1), 9),
            "DETOUR_KILOS_019": np.minimum(random.lognormal(1.8, 1.1, size), 199).astype(int),
            "OWNER_022": padded(owner, 2),
            "FUNCTIONAL_CLASS_026": padded(np.where(is_interstate, 11, np.where(is_nhs, 2, 9)), 2),
            "OPEN_CLOSED_POSTED_041": pl.Series(list("APK"))[status],
            "STRUCTURE_KIND_043A": random.choice([1, 3, 5, 7], size, p=[0.42, 0.28, 0.27, 0.03]),
            "HIGHWAY_SYSTEM_104": is_nhs.astype(int),
            "YEAR_BUILT_027": built,
            "ADT_029": traffic,
            "APPR_WIDTH_MT_032": np.round(0.85 * width, 1),
            "MAX_SPAN_LEN_MT_048": np.round(length / whole(1, 4), 1),
            "STRUCTURE_LEN_MT_049": length,
            "DECK_WIDTH_MT_052": width,
            "DECK_COND_058": deck,
            "SUPERSTRUCTURE_COND_059": superstructure,
            "SUBSTRUCTURE_COND_060": substructure,
            "CULVERT_COND_062": culvert,
            "BRIDGE_CONDITION": pl.Series(list("PPPPPFFGGG"))[lowest],
            "OPERATING_RATING_064": np.round(random.uniform(20, 99, size), 1),
            "DATE_OF_INSPECT_090": whole(1, 12) * 100 + inspected % 100,
            "YEAR_RECONSTRUCTED_106": rebuilt,
            "FUTURE_ADT_114": traffic * 13 // 10,
            "LOWEST_RATING": lowest,
            "DECK_AREA": np.round(length * width, 2),
        }
    )


if __name__ == "__main__":
    write_national_file(sys.argv[1], *map(int, sys.argv[2:3]))
