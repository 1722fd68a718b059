"""Which column of a table holds what, and in which unit."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches

from bridgeopt.common.errors import InputError, require
from bridgeopt.model.input_options import COLUMNS, InputOptions
from bridgeopt.model.inventory.source import INFOBRIDGE, NATIVE, NBI, SNBI
from bridgeopt.model.inventory.structures import TRAITS
from bridgeopt.model.selection import find_column, heading_key
from bridgeopt.readers.formats.table import ELEMENT_DATA, Table, Vocabulary, listed, mistyped, shown
from bridgeopt.readers.headings import (
    ADDED_TO_ANY_FORMAT,
    FEATURE_ID,
    FORMATS,
    SNBI_REPEATED_ITEMS,
    heading_unit,
    meanings,
    meanings_after,
)
from bridgeopt.readers.inventory.purposes import RATED, SIZES, Purpose

FOOT_M, MILE_KM = 0.3048, 1.609344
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
_COMPONENTS_NEEDED = {
    NBI: "DECK_COND_058, or item 59, 60 or 62",
    INFOBRIDGE: "'58 - Deck Condition Rating', or item 59, 60 or 62",
    SNBI: "BC01, BC02, BC03 or BC04",
    NATIVE: "'deck', 'superstructure', 'substructure' or 'culvert'",
}
_Candidates = dict[str, list[tuple[int, int]]]
"""By our name: the rank and the position of each column that may hold it."""


@dataclass(frozen=True)
class Layout:
    """`positions` of the columns by our names; `to_metric` multiplies the sizes among them.

    `extra` are the positions of other columns to keep, by their headings' keys. `other_components`
    only tell a structure with no deck from a deck whose rating is missing.
    """

    format: str
    positions: Mapping[str, int]
    to_metric: Mapping[str, float]
    assumptions: tuple[str, ...]
    extra: Mapping[str, int]
    other_components: tuple[int, ...]

    @property
    def has_area(self) -> bool:
        return _gives_area(self.positions)


def inventory_vocabulary(options: InputOptions, named: tuple[str, ...]) -> Vocabulary:
    keys = set(map(heading_key, (*options.columns.values(), options.group_by or "", *named))) - {""}
    return Vocabulary(lambda heading: bool(meanings(heading)) or heading_key(heading) in keys)


def find_layout(table: Table, options: InputOptions, purpose: Purpose) -> Layout:
    mapped = {
        "rating" if name == "deck" else name: _position(table, heading, f"input.columns.{name}")
        for name, heading in options.columns.items()
    }
    ignored = set(map(heading_key, options.ignore_columns))
    free = [
        position
        for position, heading in enumerate(table.headings)
        if position not in mapped.values() and heading_key(heading) not in ignored
    ]
    format_, candidates = _candidates(table, free, purpose)
    candidates |= {name: [(0, position)] for name, position in mapped.items()}
    positions = {
        name: _only(table, found) for name, found in candidates.items() if name in purpose.columns
    }
    if options.group_by is not None:
        group = positions.get(options.group_by.strip().lower())
        if group is None:
            group = _position(table, options.group_by, "input.group_by")
        positions["group"] = group
    if format_ == NATIVE:
        _refuse_typos(table, free, candidates, purpose)
    _check_needed(table, format_, positions, candidates, purpose)
    positions = _without_idle_sizes(table, format_, positions, options, purpose)
    to_metric, assumptions = _units(table, format_, positions, options)
    if "detour_km" in positions:
        detours = table.headings[positions["detour_km"]]
        to_metric["detour_km"] = _detour_unit(table, detours, format_, options, assumptions)

    extra = {}
    for name in purpose.named:
        heading = find_column(name, table.headings)
        if heading and not find_column(name, purpose.own_columns):
            extra[heading_key(name)] = _position(table, heading, "the selection")
    used = {*positions.values(), *extra.values()}
    unused = [at for at in free if at not in used and table.headings[at] not in ("", FEATURE_ID)]
    if format_ == NATIVE and purpose.structures and not (purpose.history or purpose.survey):
        extra = {heading_key(table.headings[at]): at for at in reversed(unused)} | extra
    others_use = {
        min(candidates[name])[1]
        for name in candidates.keys() & purpose.surveyed_columns - purpose.columns
    }
    idle = [
        table.headings[at]
        for at in unused
        if at not in others_use
        and not (purpose.history and meanings(table.headings[at]))  # no history needs them
    ]
    if format_ == NATIVE and idle:
        assumptions.append(f"These columns were not used: {listed(idle)}.")
    others = RATED[1:] if format_ == NATIVE else ("culvert",)
    other_components = tuple(min(candidates[name])[1] for name in others if name in candidates)
    return Layout(format_, positions, to_metric, tuple(assumptions), extra, other_components)


def _candidates(table: Table, free: list[int], purpose: Purpose) -> tuple[str, _Candidates]:
    """The format that explains most of the headings, and what they mean in it."""
    found: dict[str, _Candidates] = {format_: {} for format_ in FORMATS}
    for position in free:
        before, heading = table.headings[position - 1], table.headings[position]
        for format_, name, rank in meanings_after(before, heading):
            found[format_].setdefault(name, []).append((rank, position))

    def score(format_: str) -> float:
        names = found[format_].keys()
        ids = [at for _, at in found[format_].get("id", ()) if table.headings[at] != FEATURE_ID]
        has_condition = "rating" in names or "beta" in names
        return has_condition + bool(names & RATED[1:]) / 2 + bool(ids) + len(names) / 100

    format_ = max(FORMATS, key=score)
    added = {name: found[NATIVE][name] for name in ADDED_TO_ANY_FORMAT if name in found[NATIVE]}
    candidates = added | found[format_]
    if format_ == SNBI:  # of an item that a bridge may have several times, the first serves
        candidates |= {n: [min(candidates[n])] for n in candidates.keys() & SNBI_REPEATED_ITEMS}
    ratings = {heading_key(table.headings[c[1]]): c for c in candidates.get("rating", ())}
    if ratings.keys() == {"deck"} and "beta" in candidates:
        del candidates["rating"]  # beside β, it names or describes the deck
    elif (
        {"deck", "rating"} <= ratings.keys()
        and purpose.structures
        and "superstructure" in candidates
    ):
        candidates["rating"] = [ratings["deck"]]  # among components, `rating` is the structure's
    return format_, candidates


def _without_idle_sizes(
    table: Table, format_: str, positions: dict[str, int], options: InputOptions, purpose: Purpose
) -> dict[str, int]:
    """Beside an area, or in a history, a size whose unit does not show is no reason to refuse."""
    idle = set() if _gives_area(positions) else set(SIZES)
    if format_ == NATIVE:
        for name in positions.keys() & SIZES:
            chosen = options.area_unit if name == "area_m2" else options.length_unit
            written = heading_unit(table.headings[positions[name]])
            is_optional = purpose.history or (name != "area_m2" and "area_m2" in positions)
            is_optional |= name == "approach_width_m" and "width_m" in positions
            if is_optional and not (chosen.startswith(written or "") if chosen else written):
                idle.add(name)
    return {name: at for name, at in positions.items() if name not in idle}


def _position(table: Table, heading: str, setting: str) -> int:
    keys, key = list(map(heading_key, table.headings)), heading_key(heading)
    if key and key in keys:
        same = [at for at, other in enumerate(keys) if other == key]
        return _only(table, [(table.headings[at] != heading, at) for at in same])
    near = [at for at, other in enumerate(keys) if key in other]
    near += map(keys.index, get_close_matches(key, keys, n=1))
    advice = f"Its columns are {listed(table.headings)}."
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


def _refuse_typos(table: Table, free: list[int], found: _Candidates, purpose: Purpose) -> None:
    optional = {*TRAITS, "truck_percent", "inspection_date", "approach_width_m"}
    checked = purpose.columns - optional | {"inspection_year"}
    absent = [name for name in COLUMNS if name in checked and name not in found]
    absent += ["deck"] * ("rating" in absent)
    named = set(map(heading_key, purpose.named))
    for heading in (table.headings[at] for at in free):
        is_known = meanings(heading) or heading_key(heading) in named
        meant = None if is_known else mistyped(heading, absent)
        require(
            meant is None,
            f"{table.name}: column {shown(heading)} is unknown. Did you mean '{meant}'? "
            "If not, list it in input.ignore_columns.",
        )


def _gives_area(positions: Mapping[str, int]) -> bool:
    has_width = "width_m" in positions or "approach_width_m" in positions
    has_area = "area_m2" in positions or "irregular_area_m2" in positions
    return has_area or ("length_m" in positions and has_width)


def _check_needed(
    table: Table, format_: str, positions: Mapping[str, int], found: _Candidates, purpose: Purpose
) -> None:
    id_, rating, area = _NEEDED[format_]
    condition, ratings = f"the deck rating ({rating})", {"rating", "beta"}
    if purpose.structures:
        condition, ratings = f"a component's rating ({_COMPONENTS_NEEDED[format_]})", set(RATED)
    elif purpose.survey:
        ratings.update(RATED)
    present = {
        f"the id ({id_})": "id" in positions,
        condition: bool(ratings & found.keys()),
        # A history may lack areas: `inspect` describes it, and `read_inventory` refuses it.
        f"the deck area ({area})": _gives_area(positions) or purpose.history or "year" in positions,
    }
    missing = " or for ".join(what for what, is_there in present.items() if not is_there)
    advice = "Export the file again with what is missing."
    if format_ == NATIVE:
        advice = (
            f"Its columns are {listed(table.headings)}. Rename them, or map them under "
            "[input.columns] in a configuration."
        )
    if missing and {"en", "cs1"} <= set(map(heading_key, table.headings)):
        raise InputError(f"{table.name}: {ELEMENT_DATA}")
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
        setting, power = ("area_unit", 2) if name.endswith("m2") else ("length_unit", 1)
        chosen, written = getattr(options, setting), heading_unit(heading)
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
    return to_metric, [f"Converted from feet: {listed(in_feet)}."] * bool(in_feet)


def _detour_unit(
    table: Table, heading: str, format_: str, options: InputOptions, assumptions: list[str]
) -> float:
    key, chosen = heading_key(heading), options.detour_unit
    shows = {"miles": "mi(?:les?)?$", "km": "km|kilo"}
    written = next((unit for unit, pattern in shows.items() if re.search(pattern, key)), None)
    require(
        None in (chosen, written) or chosen == written,
        f'{table.name}: input.detour_unit is "{chosen}", but column {shown(heading)} names '
        "another unit",
    )
    if not (chosen or written) and format_ == NATIVE:
        assumptions.append(
            f'The detours in {shown(heading)} are taken as km. Set input.detour_unit to "miles" '
            "if they are not."
        )
    unit = chosen or written or ("km" if format_ in (NBI, NATIVE) else "miles")
    return MILE_KM if unit == "miles" else 1.0
