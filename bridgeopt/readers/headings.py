"""The one place that decides what an inventory's heading means, in each format."""

import re
from collections.abc import Mapping
from functools import lru_cache

from bridgeopt.model.input_options import COLUMNS
from bridgeopt.model.inventory.source import INFOBRIDGE, NATIVE, NBI, SNBI
from bridgeopt.model.selection import heading_key

FORMATS = (NATIVE, NBI, INFOBRIDGE, SNBI)
FEATURE_ID = "feature's own id"
"""The heading given to the id that stands beside a GeoJSON feature's properties."""
ADDED_TO_ANY_FORMAT = (
    *("year", "group", "weight", "cost_factor", "last_action", "years_since_action"),
    *("onset_mean", "onset_sd", "rate_min", "rate_max", "latitude", "longitude", "note"),
    *("owner", "nhs", "district", "project_cost", "project_start", "project_end"),
)
_FEET = r"(?:sq(?:uare)?)?(?:ft|feet|foot)2?|sf"
_METRES = r"(?:sq(?:uare)?)?(?:mt?|meters?|metres?)2?"
_UNIT = f"(?:in)?(?:{_FEET}|{_METRES})?"
_RATING = "(?:cond(?:ition)?)?(?:rating)?"
_LABELLED = (r"{0}\D.*|.*\D{0}(?:(?:sq)?ft)?", r"{0}\d")
_SHAPEFILE_LETTERS = 10

NBI_HEADINGS = {
    "state": "STATE_CODE_001",
    "id": "STRUCTURE_NUMBER_008",
    "record_type": "RECORD_TYPE_005A",
    "district": "HIGHWAY_DISTRICT_002",
    "county": "COUNTY_CODE_003",
    "crossed": "FEATURES_DESC_006A",
    "carried": "FACILITY_CARRIED_007",
    "latitude": "LATDD",
    "longitude": "LONGDD",
    "packed_latitude": "LAT_016",
    "packed_longitude": "LONG_017",
    "detour_km": "DETOUR_KILOS_019",
    "owner": "OWNER_022",
    "road_class": "FUNCTIONAL_CLASS_026",
    "year_built": "YEAR_BUILT_027",
    "traffic": "ADT_029",
    "approach_width_m": "APPR_WIDTH_MT_032",
    "status": "OPEN_CLOSED_POSTED_041",
    "service": "SERVICE_ON_042A",
    "material": "STRUCTURE_KIND_043A",
    "design": "STRUCTURE_TYPE_043B",
    "length_m": "STRUCTURE_LEN_MT_049",
    "width_m": "DECK_WIDTH_MT_052",
    "rating": "DECK_COND_058",
    "superstructure": "SUPERSTRUCTURE_COND_059",
    "substructure": "SUBSTRUCTURE_COND_060",
    "culvert": "CULVERT_COND_062",
    "inspection_date": "DATE_OF_INSPECT_090",
    "nhs": "HIGHWAY_SYSTEM_104",
    "year_rebuilt": "YEAR_RECONSTRUCTED_106",
    "parallel": "PARALLEL_STRUCTURE_101",
    "deck_material": "DECK_STRUCTURE_TYPE_107",
    "truck_percent": "PERCENT_ADT_TRUCK_109",
    "is_long_enough": "BRIDGE_LEN_IND_112",
    "scour": "SCOUR_CRITICAL_113",
    "area_m2": "DECK_AREA",
}
# Five headings are cut to STRUCTURE_. The first keeps it; the rest are numbered, and are known by
# the column before them.
_NUMBERED_AFTER = {"SERVICE_UN": "material", "MAX_SPAN_L": "length_m"}
_CUT_SHORT = {
    heading[:_SHAPEFILE_LETTERS]: name
    for name, heading in reversed(NBI_HEADINGS.items())
    if len(heading) > _SHAPEFILE_LETTERS
}
SNBI_ITEMS = {
    "state": "BL01",
    "county": "BL02",
    "district": "BL04",
    "id": "BID01",
    "name": "BID02",
    "latitude": "BL05",
    "longitude": "BL06",
    "owner": "BCL01",
    "year_built": "BW01",
    "rating": "BC01",
    "superstructure": "BC02",
    "substructure": "BC03",
    "culvert": "BC04",
    "length_m": "BG02",
    "width_m": "BG05",
    "approach_width_m": "BG09",
    "irregular_area_m2": "BG15",
    "area_m2": "BG16",
    "scour": "BAP03",
    "lead_state": "BL10",
    "bridge_length_ft": "BG01",
}
SNBI_REPEATED_ITEMS = {
    "feature_type": "BF01",
    "feature_place": "BF02",
    "feature_name": "BF03",
    "road_class": "BH01",
    "nhs": "BH03",
    "traffic": "BH09",
    "detour_km": "BH17",
    "inspection_date": "BIE02",
    "trucks": "BH10",
    "material": "BSP04",
    "design": "BSP06",
    "span_protection": "BSP07",
    "deck_material": "BSP09",
    "status": "BPS01",
}
"""Items of which a bridge may have several: one for each road, inspection or set of spans."""

# Patterns of heading keys. Where several columns hold one thing, the earlier pattern wins.
_HEADINGS: Mapping[str, Mapping[str, tuple[str, ...]]] = {
    NBI: {name: (heading_key(heading),) for name, heading in NBI_HEADINGS.items()}
    | {"area_m2": ("deckarea", "cat29")},
    INFOBRIDGE: {
        "state": ("1statecode", "1statename"),
        "id": (r"\d{4}nbistructurenumber", "8structurenumber"),
        "yearly_id": ("8structurenumber",),
        "record_type": ("5arecordtype.*",),
        "district": ("2(?:highway)?(?:agency)?district.*",),
        "county": ("3countycode", "3countyname"),
        "crossed": ("6afeatures?intersected",),
        "carried": ("7facilitycarried.*",),
        "latitude": ("16latitudedecimal",),
        "longitude": ("17longitudedecimal",),
        "detour_km": ("19(?:bypass|detour).*",),
        "owner": ("22owner.*",),
        "road_class": ("26functionalclass.*",),
        "year_built": ("27yearbuilt",),
        "years_since_built": ("bridgeage(?:yrs?|years)?",),
        "traffic": ("29averagedailytraffic",),
        "approach_width_m": ("32approach.*",),
        "status": ("41(?:structure|open|operational).*",),
        "material": ("43a.*",),
        "service": ("42a.*",),
        "is_long_enough": ("112nbis.*",),
        "design": ("43b.*",),
        "parallel": ("101parallel.*",),
        "deck_material": ("107deck.*",),
        "truck_percent": ("109(?:average|truck|percent|adt).*",),
        "scour": ("113scour.*",),
        "length_m": ("49structurelength.*",),
        "width_m": ("52deckwidth.*",),
        "rating": (f"58deck{_RATING}",),
        "superstructure": (f"59superstructure{_RATING}",),
        "substructure": (f"60substructure{_RATING}",),
        "culvert": (f"62culverts?{_RATING}",),
        "inspection_date": ("90(?:routine)?inspectiondate.*",),
        "nhs": ("104(?:inventory|highway|nhs|national).*",),
        "year_rebuilt": ("106yearreconstructed",),
        "area_m2": ("cat29deckarea.*",),
    },
    # An agency's label may stand after the item, or before it.
    SNBI: {
        name: (item.lower(), *(label.format(item.lower()) for label in _LABELLED))
        for name, item in (SNBI_ITEMS | SNBI_REPEATED_ITEMS).items()
    }
    | {
        "service": ("service",),
        "carried": ("facilitycarried",),
        "crossed": ("features?(?:crossed|intersected)",),
        "year_rebuilt": ("year(?:rebuilt|reconstructed)",),
    },
    NATIVE: {name: (heading_key(name),) for name in COLUMNS if name != "deck"}
    | {
        "id": ("id", "(?:bridge|deck|structure)(?:id|number|no)", heading_key(FEATURE_ID)),
        "state": ("state", "statecode"),
        "name": ("name", "bridgename"),
        "area_m2": ("aream2", f"(?:deck)?area{_UNIT}"),
        "length_m": ("lengthm", f"(?:deck|structure)?length{_UNIT}"),
        "width_m": ("widthm", f"(?:deck)?width{_UNIT}"),
        "approach_width_m": ("approachwidthm", f"approach(?:roadway)?width{_UNIT}"),
        "beta": ("beta", "β", "reliabilityindex"),
        "rating": ("rating", "deck(?:condition)?rating", "dkrating", "deck", "deckcond(?:ition)?"),
        "superstructure": (
            "sup(?:er)?(?:structure)?rating",
            "superstructure",
            f"super(?:structure)?{_RATING}",
        ),
        "substructure": ("sub(?:structure)?rating", "substructure", f"sub(?:structure)?{_RATING}"),
        "culvert": ("culv(?:ert)?rating", "culvert", f"culvert{_RATING}"),
        "nhs": ("nhs", "(?:is|on)nhs|nhs(?:flag|indicator|ind)"),
        "is_interstate": ("isinterstate", "interstate"),
        "status": ("posting", "status"),
        "is_weathering_steel": ("isweatheringsteel", "weatheringsteel"),
        "truck_percent": ("truckpercent", "percenttrucks?"),
        "road_class": ("functionalclass(?:ification)?",),
        "detour_km": ("detourkm", "detour(?:length)?(?:km|kilomet(?:er|re)s|mi|miles)"),
        "age_years": ("ageyears", "age(?:yrs?)?"),
        "year_rebuilt": ("yearrebuilt", "yearreconstructed"),
        "traffic": ("traffic", "a?adt"),
        "latitude": ("latitude", "lat"),
        "longitude": ("longitude", "lon|lng|long"),
        "note": ("note",),
    },
}
# A state's own export may call item 58 NBI58 or ITEM_058. It shows no units, so it is native.
_BY_ITEM_NUMBER = {
    name: f"(?:nbi|item|nbiitem)0*{item[1].lower()}"
    for name, heading in NBI_HEADINGS.items()
    if (item := re.search(r"_0*(\d+[AB]?)$", heading)) and not name.startswith("packed")
}


@lru_cache(maxsize=1)
def _patterns() -> list[tuple[str, str, int, re.Pattern[str]]]:
    return [
        (format_, name, rank, re.compile(pattern))
        for format_, columns in _HEADINGS.items()
        for name, patterns in columns.items()
        for rank, pattern in enumerate(patterns)
    ] + [(NATIVE, name, 9, re.compile(pattern)) for name, pattern in _BY_ITEM_NUMBER.items()]


@lru_cache(maxsize=4096)
def meanings(heading: str) -> tuple[tuple[str, str, int], ...]:
    """The format, our name and the rank of each thing that a heading can mean."""
    key = heading_key(heading)
    if key.isdigit() or len(key) > 100:
        return ()
    found = [
        (format_, name, rank)
        for format_, name, rank, pattern in _patterns()
        if pattern.fullmatch(key)
    ]
    if heading.upper() in _CUT_SHORT:
        found.append((NBI, _CUT_SHORT[heading.upper()], 9))
    return tuple(found)


def meanings_after(before: str, heading: str) -> tuple[tuple[str, str, int], ...]:
    """As `meanings`, for a heading that stands in a table after the heading `before`."""
    if (before.upper(), heading.upper()) == ("STRUCTUR_2", "STRUCTUR_3"):
        return ((NBI, "design", 0),)
    if before.upper() in _NUMBERED_AFTER and re.fullmatch(r"(?i)STRUCTU\w{1,2}\d", heading):
        return ((NBI, _NUMBERED_AFTER[before.upper()], 0),)
    return meanings(heading)


def any_name_of(name: str) -> str:
    """A pattern for the keys of all the headings that this column has, in any format."""
    return "|".join(pattern for columns in _HEADINGS.values() for pattern in columns[name])


def heading_unit(heading: str) -> str | None:
    """`ft` or `m`, where the heading of a length or an area names one."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower().replace("²", "2")
    for unit, pattern in (("ft", _FEET), ("m", _METRES)):
        if re.search(rf"(?:[\W_]|area|length|width)(?:{pattern})(?:[\W_]|$)", words):
            return unit
    return None
