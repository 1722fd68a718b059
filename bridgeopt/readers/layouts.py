"""Which column holds what, and in which unit: NBI, InfoBridge, SNBI and the native table."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache

from bridgeopt.errors import InputError, require
from bridgeopt.model.input_options import COLUMNS, InputOptions
from bridgeopt.readers.table import Table, Vocabulary, heading_key, mistyped, shown

NBI, INFOBRIDGE, SNBI, NATIVE = "NBI", "InfoBridge", "SNBI", "native table"
FOOT_M = 0.3048
SIZES = ("area_m2", "length_m", "width_m", "approach_width_m")
_FEET = r"(?:sq(?:uare)?)?(?:ft|feet|foot)2?|sf"
_METRES = r"(?:sq(?:uare)?)?(?:mt?|meters?|metres?)2?"
_UNIT = f"(?:in)?(?:{_FEET}|{_METRES})?"

# Patterns of heading keys. Where several columns hold one thing, the earlier pattern wins.
_HEADINGS: Mapping[str, Mapping[str, tuple[str, ...]]] = {
    NBI: {
        "state": ("statecode001",),
        "id": ("structurenumber008",),
        "record_type": ("recordtype005a",),
        "crossed": ("featuresdesc006a",),
        "name": ("facilitycarried007",),
        "latitude": ("latdd",),
        "longitude": ("longdd",),
        "packed_latitude": ("lat016",),
        "packed_longitude": ("long017",),
        "year_built": ("yearbuilt027",),
        "traffic": ("adt029",),
        "approach_width_m": ("apprwidthmt032",),
        "length_m": ("structurelenmt049",),
        "width_m": ("deckwidthmt052",),
        "rating": ("deckcond058",),
        "inspection_date": ("dateofinspect090",),
        "year_rebuilt": ("yearreconstructed106",),
        "area_m2": ("deckarea", "cat29"),
    },
    INFOBRIDGE: {
        "state": ("1statecode", "1statename"),
        "id": (r"\d{4}nbistructurenumber", "8structurenumber"),
        "yearly_id": ("8structurenumber",),
        "record_type": ("5arecordtype.*",),
        "crossed": ("6afeatures?intersected",),
        "name": ("7facilitycarried.*",),
        "latitude": ("16latitudedecimal",),
        "longitude": ("17longitudedecimal",),
        "year_built": ("27yearbuilt",),
        "traffic": ("29averagedailytraffic",),
        "approach_width_m": ("32approach.*",),
        "length_m": ("49structurelength.*",),
        "width_m": ("52deckwidth.*",),
        "rating": ("58deck(?:condition)?(?:rating)?",),
        "inspection_date": ("90(?:routine)?inspectiondate.*",),
        "year_rebuilt": ("106yearreconstructed",),
        "area_m2": ("cat29deckarea.*",),
    },
    SNBI: {
        "state": ("bl01",),
        "id": ("bid01",),
        "name": ("bid02",),
        "latitude": ("bl05",),
        "longitude": ("bl06",),
        "year_built": ("bw01",),
        "rating": ("bc01",),
        "length_m": ("bg02",),
        "width_m": ("bg05",),
        "area_m2": ("bg16",),
    },
    NATIVE: {name: (heading_key(name),) for name in COLUMNS}
    | {
        "id": ("id", "(?:bridge|deck|structure)(?:id|number|no)"),
        "state": ("state", "statecode"),
        "name": ("name", "bridgename"),
        "area_m2": ("aream2", f"(?:deck)?area{_UNIT}"),
        "length_m": ("lengthm", f"(?:deck|structure)?length{_UNIT}"),
        "width_m": ("widthm", f"(?:deck)?width{_UNIT}"),
        "beta": ("beta", "β", "reliabilityindex"),
        "rating": ("rating", "deck(?:condition)?rating"),
        "age_years": ("ageyears", "age(?:yrs?)?"),
        "year_rebuilt": ("yearrebuilt", "yearreconstructed"),
        "traffic": ("traffic", "a?adt"),
        "latitude": ("latitude", "lat"),
        "longitude": ("longitude", "lon|lng|long"),
        "note": ("note",),
    },
}
_NEEDED = {
    NBI: ("STRUCTURE_NUMBER_008", "DECK_COND_058", "DECK_AREA, or items 49 and 52"),
    INFOBRIDGE: (
        "'8 - Structure Number'",
        "'58 - Deck Condition Rating'",
        "'CAT29 - Deck Area', or items 49 and 52",
    ),
    SNBI: ("BID01", "BC01", "BG16, or BG02 and BG05"),
    NATIVE: ("'id'", "'rating' or 'beta'", "'area_m2', or 'length_m' and 'width_m'"),
}
_ADDED_TO_ANY_FORMAT = (
    *("year", "group", "weight", "cost_factor", "last_action", "years_since_action"),
    *("onset_mean", "onset_sd", "rate_min", "rate_max", "latitude", "longitude"),
)
_PATTERNS = {
    format_: [
        (name, rank, re.compile(pattern))
        for name, patterns in columns.items()
        for rank, pattern in enumerate(patterns)
    ]
    for format_, columns in _HEADINGS.items()
}


@dataclass(frozen=True)
class Layout:
    """`positions` of the columns by our names; `to_metric` multiplies the sizes among them."""

    format: str
    positions: Mapping[str, int]
    to_metric: Mapping[str, float]
    assumptions: tuple[str, ...]

    @property
    def has_area(self) -> bool:
        return _gives_area(self.positions)


@lru_cache(maxsize=4096)
def _meanings(heading: str) -> tuple[tuple[str, str, int], ...]:
    """The format, our name and the rank of each thing that a heading can mean."""
    key = heading_key(heading)
    if key.isdigit() or len(key) > 100:
        return ()
    return tuple(
        (format_, name, rank)
        for format_, patterns in _PATTERNS.items()
        for name, rank, pattern in patterns
        if pattern.fullmatch(key)
    )


def deck_vocabulary(options: InputOptions) -> Vocabulary:
    named = {
        heading_key(heading) for heading in (*options.columns.values(), options.group_by or "")
    }
    named.discard("")
    return Vocabulary(lambda heading: bool(_meanings(heading)) or heading_key(heading) in named)


def find_layout(table: Table, options: InputOptions, *, needs_area: bool) -> Layout:
    mapped = {
        name: _position(table, heading, f"input.columns.{name}")
        for name, heading in options.columns.items()
    }
    ignored = set(map(heading_key, options.ignore_columns))
    free = [
        position
        for position, heading in enumerate(table.headings)
        if position not in mapped.values() and heading_key(heading) not in ignored
    ]
    found: dict[str, dict[str, list[tuple[int, int]]]] = {format_: {} for format_ in _HEADINGS}
    for position in free:
        for format_, name, rank in _meanings(table.headings[position]):
            found[format_].setdefault(name, []).append((rank, position))
    format_ = max(
        (NATIVE, NBI, INFOBRIDGE, SNBI),
        key=lambda format_: (
            ("rating" in found[format_] or "beta" in found[format_])
            + ("id" in found[format_])
            + len(found[format_]) / 100
        ),
    )
    added = {name: found[NATIVE][name] for name in _ADDED_TO_ANY_FORMAT if name in found[NATIVE]}
    candidates = added | found[format_]
    positions = {name: _only(table, candidates[name]) for name in candidates.keys() - mapped.keys()}
    positions |= mapped
    if options.group_by is not None:
        group = positions.get(options.group_by.strip().lower())
        if group is None:
            group = _position(table, options.group_by, "input.group_by")
        positions["group"] = group
    if format_ == NATIVE and "area_m2" in positions:
        positions = {name: at for name, at in positions.items() if name not in SIZES[1:]}
    unused = [table.headings[at] for at in free if at not in positions.values()]
    if format_ == NATIVE:
        _refuse_typos(table, unused, positions)
    _check_needed(table, format_, positions, needs_area)
    if not (needs_area and _gives_area(positions)):
        positions = {name: at for name, at in positions.items() if name not in SIZES}
    to_metric, assumptions = _units(table, format_, positions, options)
    if format_ == NATIVE and any(unused):
        assumptions.append(f"These columns were not used: {_listed(unused)}.")
    return Layout(format_, positions, to_metric, tuple(assumptions))


def _listed(headings: list[str]) -> str:
    named = [shown(heading) for heading in headings if heading]
    return ", ".join(named[:12]) + (f" and {len(named) - 12} more" if len(named) > 12 else "")


def _position(table: Table, heading: str, setting: str) -> int:
    keys, key = list(map(heading_key, table.headings)), heading_key(heading)
    if key and key in keys:
        same = [at for at, other in enumerate(keys) if other == key]
        return _only(table, [(table.headings[at] != heading, at) for at in same])
    near = [at for at, other in enumerate(keys) if key in other]
    near += map(keys.index, get_close_matches(key, keys, n=1))
    advice = f"Its columns are {_listed(list(table.headings))}."
    if near:
        advice = f"Did you mean {shown(table.headings[near[0]])}?"
    raise InputError(
        f"{table.name}: {setting} names {shown(heading)}, which is no column. {advice}"
    )


def _only(table: Table, candidates: list[tuple[int, int]]) -> int:
    """The position of the best ranked candidate, which must have no equal."""
    (rank, position), *others = sorted(candidates)
    if others and others[0][0] == rank:
        first, second = (shown(table.headings[at]) for at in (position, others[0][1]))
        raise InputError(
            f"{table.name}: columns {position + 1} ({first}) and {others[0][1] + 1} ({second}) "
            "mean the same; rename or remove one"
        )
    return position


def _refuse_typos(table: Table, unused: list[str], positions: Mapping[str, int]) -> None:
    absent = [name for name in COLUMNS if name not in positions]
    for heading in unused:
        meant = None if _meanings(heading) else mistyped(heading, absent)
        require(
            meant is None,
            f"{table.name}: column {shown(heading)} is unknown. Did you mean '{meant}'? "
            "If not, list it in input.ignore_columns.",
        )


def _gives_area(positions: Mapping[str, int]) -> bool:
    has_width = "width_m" in positions or "approach_width_m" in positions
    return "area_m2" in positions or ("length_m" in positions and has_width)


def _check_needed(
    table: Table, format_: str, positions: Mapping[str, int], needs_area: bool
) -> None:
    id_, rating, area = _NEEDED[format_]
    present = {
        f"the id ({id_})": "id" in positions,
        f"the deck rating ({rating})": "rating" in positions or "beta" in positions,
        # A history may lack areas: `inspect` describes it, and `read_inventory` refuses it.
        f"the deck area ({area})": _gives_area(positions) or not needs_area or "year" in positions,
    }
    missing = " or for ".join(what for what, is_there in present.items() if not is_there)
    advice = "Export the file again with what is missing."
    if format_ == NATIVE:
        advice = (
            f"Its columns are {_listed(list(table.headings))}. Rename them, or map them under "
            "[input.columns] in a configuration."
        )
    require(not missing, f"{table.name}: no column for {missing}. {advice}")


def missing_area(name: str, format_: str) -> InputError:
    return InputError(
        f"{name}: no column for the deck area ({_NEEDED[format_][2]}), so this history can be "
        "fitted but not planned"
    )


def _units(
    table: Table, format_: str, positions: Mapping[str, int], options: InputOptions
) -> tuple[dict[str, float], list[str]]:
    to_metric, in_feet = {}, []
    for name in (name for name in SIZES if name in positions):
        heading = table.headings[positions[name]]
        setting, power = ("area_unit", 2) if name == "area_m2" else ("length_unit", 1)
        chosen, written = getattr(options, setting), _heading_unit(heading)
        unit = chosen or written
        require(
            not (chosen and written) or chosen.startswith(written),
            f'{table.name}: input.{setting} is "{chosen}", but column {shown(heading)} '
            "names another unit",
        )
        if unit is None and format_ != NATIVE and name not in options.columns:
            unit = "m" if format_ == NBI else "ft"
        if unit is None:
            choices = '"m2" or "ft2"' if power == 2 else '"m" or "ft"'
            raise InputError(
                f"{table.name}: column {shown(heading)} does not show its unit. Call it '{name}' "
                f"or '{name.replace('_m', '_ft')}', or set input.{setting} to {choices}."
            )
        to_metric[name] = FOOT_M**power if unit.startswith("ft") else 1.0
        in_feet += [heading] * unit.startswith("ft")
    return to_metric, [f"Converted from feet: {_listed(in_feet)}."] * bool(in_feet)


def _heading_unit(heading: str) -> str | None:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower().replace("²", "2")
    for unit, pattern in (("ft", _FEET), ("m", _METRES)):
        if re.search(rf"(?:[\W_]|area|length|width)(?:{pattern})(?:[\W_]|$)", words):
            return unit
    return None
