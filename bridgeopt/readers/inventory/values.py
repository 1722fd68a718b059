"""The steps that turn a table's cells into values: which rows count, and in what condition."""

from collections import defaultdict
from functools import partial

import numpy as np
import polars as pl

from bridgeopt.model import codes
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.source import NATIVE, SNBI
from bridgeopt.model.selection import heading_key
from bridgeopt.model.states import state_code, state_name
from bridgeopt.readers.formats import cells, snbi
from bridgeopt.readers.formats.table import Table
from bridgeopt.readers.inventory import reasons
from bridgeopt.readers.inventory.areas import read_area
from bridgeopt.readers.inventory.labels import read_flags, read_labels
from bridgeopt.readers.inventory.layouts import Layout
from bridgeopt.readers.inventory.places import read_place, read_road
from bridgeopt.readers.inventory.purposes import DECK_OVERRIDES, RATED, Purpose
from bridgeopt.readers.inventory.rows import RANGES, Rows
from bridgeopt.readers.inventory.years import (
    FIRST_INSPECTION_YEAR,
    read_projects,
    read_years,
    this_year,
)

_MOST_TOTALS = 10_000
_SHORTEST_BRIDGE_FT = 20
_OF_ROADS = {
    "road_class": "BH01",
    "nhs": "BH03",
    "traffic": "BH09",
    "trucks": "BH10",
    "detour_km": "BH17",
}
_OF_FEATURES = {"feature_type": "BF01", "feature_place": "BF02", "feature_name": "BF03"}
_DESCRIBED = {"carried": "facility_carried", "crossed": "feature_crossed", "service": "service"}


def read_values(
    table: Table, layout: Layout, config: Config, purpose: Purpose, *, is_alone: bool
) -> Rows:
    """`is_alone` says that there is no other file whose year this one's must be told from."""
    rows = Rows(table, layout, config, purpose)
    merge_features(rows)
    read_labels(rows)
    _skip_other_records(rows)
    _skip_border_bridges(rows)
    if purpose.structures and config.input.highway_only:
        _skip_all_but_highway_bridges(rows)
    (_read_components if purpose.structures else _read_deck_condition)(rows)
    rows.skip((rows.texts["id"] == "").to_numpy(), reasons.NO_ID, "the id is blank")
    _read_overrides(rows)
    read_years(rows, is_wanted=not is_alone or layout.format != NATIVE)
    if layout.has_area:
        read_area(rows)
    read_flags(rows)
    read_traits(rows)
    read_road(rows)
    read_place(rows)
    read_projects(rows)
    return rows


def _skip_other_records(rows: Rows) -> None:
    ids = rows.cells["id"]
    is_header = (ids == ids.name).fill_null(False)
    for column in rows.cells.keys() & {"beta", *RATED}:
        is_header &= (rows.cells[column] == rows.cells[column].name).fill_null(False)
    rows.skip(is_header.to_numpy(), reasons.REPEATED_HEADER, "the headings again")
    _skip_totals(rows)
    if "record_type" in rows.cells:
        kind = cells.convert(rows.cells["record_type"], cells.record_type)
        rows.skip(kind == 2, reasons.UNDER_RECORD, "item 5A is not 1")
        cause = "expected 1, 2 or a letter"
        rows.skip(kind != 1, reasons.BAD_VALUE, rows.describe("record_type", cause))


def _skip_border_bridges(rows: Rows) -> None:
    """In SNBI only the lead state rates a bridge that two share. The other's record is short."""
    if "lead_state" not in rows.cells:
        return
    lead = rows.words("lead_state", lambda cell: "" if cells.is_blank(cell) else state_code(cell))
    is_short = ((lead != "") & (lead != rows.texts["state"])).to_numpy() & rows.is_kept
    for column in rows.cells.keys() & RATED:
        is_short &= np.isnan(cells.ratings(rows.cells[column]))
    rows.skip(
        is_short,
        reasons.BORDER_BRIDGE,
        lambda row: f"its lead state, {state_name(lead[row])}, has its ratings",
    )
    if is_short.any():
        rows.assumptions.append(
            f"The shares lack the border bridges that another state rates ({is_short.sum():,}). "
            "FHWA counts them in both states (23 CFR 490.411(a)), so add the lead state's records."
        )


def _skip_all_but_highway_bridges(rows: Rows) -> None:
    advice = "; input.highway_only = false keeps it"
    no_highway, short = "it carries no highway", f"it is {_SHORTEST_BRIDGE_FT} feet or less"
    for column, word, cause in (
        ("service", codes.highway_word, no_highway),
        ("is_long_enough", codes.flag_word, short),
    ):
        if column in rows.cells:
            is_other = (rows.words(column, word) == "false").to_numpy()
            rows.skip(is_other, reasons.NOT_HIGHWAY, cause + advice)
    length = rows.number("bridge_length_ft")
    rows.skip((length > 0) & (length <= _SHORTEST_BRIDGE_FT), reasons.NOT_HIGHWAY, short + advice)


def _skip_totals(rows: Rows) -> None:
    """`Subtotal` is a total. `Total North` or `Total Creek` is one if it sums the rows above."""
    is_total, may_be = np.zeros((2, len(rows.table.lines)), bool)
    for name in rows.cells.keys() & {"id", "state", "year", "name", "group"}:
        suspects = rows.cells[name].str.contains(cells.MAYBE_TOTAL).fill_null(False)
        is_label = name in ("id", "state", "year") or (rows.texts["id"] == "").to_numpy()
        may_be |= suspects.to_numpy() & is_label
        if suspects.any():
            is_total |= (
                rows.cells[name].str.contains(cells.TOTAL).fill_null(False).to_numpy() & is_label
            )
    if (may_be & ~is_total).any() and "area_m2" in rows.cells:
        area = np.nan_to_num(rows.number("area_m2"), posinf=0, neginf=0).clip(0, 1e15)
        sums = np.cumsum(np.where(may_be, 0, area))
        last_total = 0.0
        for row in np.flatnonzero(may_be)[:_MOST_TOTALS].tolist():
            covered = np.array([sums[row], sums[row] - last_total, sums[-1]])
            is_total[row] |= area[row] > 0 and np.isclose(covered, area[row], rtol=1e-3).any()
            last_total = sums[row] if is_total[row] else last_total
    rows.skip(is_total, reasons.TOTALS_ROW, "the row is called a total")


def _read_ratings(rows: Rows, column: str) -> np.ndarray:
    """The column with NO_DECK for N. `rows.numbers` has NaN there."""
    rating = cells.ratings(rows.cells[column])
    rows.numbers[column] = np.where(rating == cells.NO_DECK, np.nan, rating)
    cause = "expected a whole number from 0 to 9, or N"
    rows.skip(rating > 9, reasons.BAD_VALUE, rows.describe(column, cause))
    return rating


def _read_components(rows: Rows) -> None:
    ratings = np.array([_read_ratings(rows, column) for column in RATED if column in rows.cells])
    is_unrated = np.logical_not((ratings >= 0).any(axis=0))
    is_absent = (ratings == cells.NO_DECK).any(axis=0)
    rows.skip(is_unrated & is_absent, reasons.NO_COMPONENT, "every component is N or blank")
    rows.skip(is_unrated, reasons.NO_RATING, "every component's rating is blank")
    absent = [name for name in RATED[1:] if name not in rows.cells]
    if len(absent) == len(RATED[1:]):
        rows.assumptions.append(
            "Only the deck is rated, so each structure takes its deck's rating."
        )
    elif absent and rows.layout.format != NATIVE:
        rows.assumptions.append(f"No column gives the rating of the {' or the '.join(absent)}.")


def _read_deck_condition(rows: Rows) -> None:
    is_measured, rating = False, np.full(len(rows.table.lines), cells.NO_DECK)
    if "beta" in rows.cells:
        beta, is_wrong, cause = rows.in_range("beta")
        is_measured = "rating" not in rows.cells or not np.isnan(beta).all()
        rows.skip(is_wrong, reasons.BAD_VALUE, rows.describe("beta", cause))
    if "rating" in rows.cells:
        rating = _read_ratings(rows, "rating")
        rows.skip(rating == cells.NO_DECK, reasons.NO_DECK, "the deck rating is N")
    for column in rows.cells.keys() & RATED[1:]:  # a selection names it
        other = cells.ratings(rows.cells[column])
        rows.numbers[column] = np.where((other >= 0) & (other <= 9), other, np.nan)
    if is_measured:
        rows.skip(np.isnan(beta), reasons.NO_BETA, "beta is blank")
        if "rating" in rows.cells:
            rows.assumptions.append("The table has both beta and rating; plans use beta.")
        return
    rows.skip(rating == cells.NO_DECK, reasons.NO_DECK, "the table has no deck rating")
    for at in rows.layout.other_components if np.isnan(rating).any() else ():
        other = cells.ratings(rows.cells[f"component {at}"])
        is_rated = (other >= 0) & (other <= 9)
        rows.skip(np.isnan(rating) & is_rated, reasons.NO_DECK, "only other components are rated")
    rows.skip(np.isnan(rating), reasons.NO_RATING, "the deck rating is blank")


def _read_overrides(rows: Rows) -> None:
    for column in (*DECK_OVERRIDES, "cost_factor", "weight"):
        if column in rows.cells:
            _, is_wrong, cause = rows.in_range(column)
            rows.skip(is_wrong, reasons.BAD_OVERRIDE, rows.describe(column, cause))
    if {"rate_min", "rate_max"} <= rows.cells.keys():
        is_wrong = rows.numbers["rate_min"] > rows.numbers["rate_max"]
        describe = rows.describe("rate_min", "it must not exceed rate_max")
        rows.skip(is_wrong, reasons.BAD_OVERRIDE, describe)
    if "last_action" in rows.cells:
        rated = "beta" not in rows.numbers or bool(np.isnan(rows.numbers["beta"]).all())
        names = rows.config.deck(rated=rated).action_names
        parse = partial(_last_action, names=names)
        action = rows.numbers["last_action"] = cells.convert(rows.cells["last_action"], parse)
        cause = f"expected 0 to {len(names) - 1}, or one of: {', '.join(names[1:])}"
        rows.skip(np.isinf(action), reasons.BAD_OVERRIDE, rows.describe("last_action", cause))


def _last_action(cell: str, names: tuple[str, ...]) -> float:
    """The maintenance type, or 0 for a new or replaced deck."""
    numbers = {heading_key(word): 0 for word in ("new", "none", "replace", "replaced")}
    numbers |= {heading_key(name): number for number, name in enumerate(names)}
    number = numbers.get(heading_key(cell) or "?")
    if number is None:
        value = cells.NumberStyle(".", ",").number(cell, highest=len(names))
        if value not in range(len(names)):
            return value if np.isnan(value) else cells.UNREADABLE
        number = int(value)
    return float(number % (len(names) - 1))


def merge_features(rows: Rows) -> None:
    """A bridge's first rated row stays, with the items of the roads that it carries."""
    if "feature_place" not in rows.cells or not len(rows.table.lines):
        return
    columns = {
        name: item for name, item in (_OF_ROADS | _OF_FEATURES).items() if name in rows.cells
    }
    features = pl.DataFrame({item: _texts(rows, name) for name, item in columns.items()}).to_dicts()
    is_unrated = np.ones(len(features), bool)
    for name in rows.cells.keys() & RATED:
        is_unrated &= (rows.text(name) == "").to_numpy()
    bridges = defaultdict(list)
    for row, key in enumerate(zip(*map(rows.text, ("id", "state", "year")), strict=True)):
        features[row].setdefault("BF01", "H")
        if key[0] and features[row]["BF01"] and features[row]["BF02"]:
            bridges[key].append(row)
    merged, is_other = {}, np.zeros(len(features), bool)
    for rows_of_bridge in bridges.values():
        first = min(rows_of_bridge, key=is_unrated.__getitem__)
        distinct = {
            (features[row]["BF01"], features[row]["BF02"]): features[row] for row in rows_of_bridge
        }
        items = snbi.road_items(list(distinct.values()))
        # The same feature twice is a repeated record, and is judged as one.
        for row in rows_of_bridge:
            is_other[row] = any(features[row][i] != features[first][i] for i in ("BF01", "BF02"))
            merged[row] = items
    rows.skip(is_other, reasons.OTHER_FEATURE, "its road or stream is counted with the bridge")
    for name, item in (_OF_ROADS | _DESCRIBED).items():
        if name in rows.purpose.columns and (name in rows.cells) == (name in _OF_ROADS):
            values = pl.Series([items[item] for items in merged.values()], dtype=pl.String)
            heading = rows.cells[name if name in rows.cells else "feature_place"].name
            rows.cells[name] = rows.text(name).clone().scatter(list(merged), values).alias(heading)


def _texts(rows: Rows, name: str) -> pl.Series:
    """Counts are written plainly, so that they can be added."""
    if name not in ("traffic", "trucks"):
        return rows.text(name)
    counts = pl.Series(rows.number(name))
    return counts.cast(pl.String).zip_with(counts.is_finite(), rows.text(name))


def read_traits(rows: Rows) -> None:
    _read_scour_rating(rows)
    if rows.purpose.structures:
        _read_years_since(rows)
    if rows.purpose.structures and not rows.purpose.history:
        _read_inspection_time(rows)


def _read_scour_rating(rows: Rows) -> None:
    """Item 113's digit tells how critical a bridge is. SNBI has letters."""
    column = "scour_rating" if "scour_rating" in rows.cells else "scour"
    if column in rows.cells and rows.layout.format != SNBI:
        rows.numbers["scour_rating"] = cells.convert(rows.cells[column], cells.digit)
        if "scour" not in rows.cells:
            rows.texts["scour"] = rows.words(column, codes.scour_word)


def _read_years_since(rows: Rows) -> None:
    """An impossible year has been listed with the age, so here it is only left out."""
    for name, column in (
        ("years_since_built", "year_built"),
        ("years_since_rebuilt", "year_rebuilt"),
    ):
        if name in rows.cells and rows.layout.format == NATIVE:
            years, is_wrong, cause = rows.in_range(name)
            cause += ", so it counts as unknown"
            rows.set_aside(years, is_wrong, name, reasons.IMPOSSIBLE_VALUE, cause)
        elif column in rows.cells and name in rows.purpose.columns:
            years = rows.numbers["year"] - cells.convert(rows.cells[column], cells.year)
            is_possible = (years >= 0) & (years <= RANGES[name][1])
            if column == "year_rebuilt":
                is_possible &= ~(years > rows.numbers.get("years_since_built", np.nan))
            rows.numbers[name] = np.where(is_possible, years, np.nan)


def _month_first(dates: pl.Series) -> pl.Series:
    """The day comes first between dots, and in a column where some first number is no month."""
    if dates.str.contains(r"^(?:1[3-9]|2\d|3[01])[-/]\d\d?[-/]\d{4}").any():
        dates = dates.str.replace(r"^(\d\d?)[-/](\d\d?)[-/](\d{4})", "${2}/${1}/${3}")
    dates = dates.str.replace(r"^(\d\d?)-(\d\d?)-(\d{4})", "${1}/${2}/${3}")
    return dates.str.replace(r"^(\d\d?)\.(\d\d?)\.(\d{4})", "${2}/${1}/${3}")


def _read_inspection_time(rows: Rows) -> None:
    column = "inspection_year" if "inspection_year" in rows.cells else "inspection_date"
    if column in rows.cells:
        parse = partial(cells.inspection_time, this_year=this_year())
        time = rows.numbers["inspection_year"] = cells.convert(
            _month_first(rows.cells[column]), parse
        )
        time[time == 0] = np.nan
        after = np.nan_to_num(rows.numbers["year"], nan=this_year()) + 2
        is_wrong = (time < FIRST_INSPECTION_YEAR) | (time >= after)
        cause = "not a date up to the year of the record, so it counts as unknown"
        rows.set_aside(time, is_wrong, column, reasons.IMPOSSIBLE_YEAR, cause)
