"""Where each record lies, and the traffic and detour of its road."""

import numpy as np
import polars as pl

from bridgeopt.common.arrays import Floats
from bridgeopt.model.inventory.source import NATIVE
from bridgeopt.model.states import BOXES, EAST_OF_GREENWICH, SOUTH_OF_EQUATOR
from bridgeopt.readers.formats import cells
from bridgeopt.readers.inventory import reasons
from bridgeopt.readers.inventory.rows import RANGES, Rows

_LONGEST_FEDERAL_DETOUR_KM = 199.0  # item 19 stops here; SNBI writes 999 for no way around
_BORDER_DEGREES = 0.25
_UNKNOWN = ", so it counts as unknown"


def read_road(rows: Rows) -> None:
    for column in ("traffic", "detour_km"):
        if column in rows.cells:
            values, is_wrong, cause = rows.in_range(column)
            rows.set_aside(values, is_wrong, column, reasons.IMPOSSIBLE_VALUE, cause + _UNKNOWN)
    if "detour_km" in rows.cells:
        is_native = rows.layout.format == NATIVE
        longest = RANGES["detour_km"][1] if is_native else _LONGEST_FEDERAL_DETOUR_KM
        detour_km = rows.numbers["detour_km"] * rows.layout.to_metric["detour_km"]
        rows.numbers["detour_km"] = np.minimum(detour_km, longest)
    _read_trucks(rows)


def _read_trucks(rows: Rows) -> None:
    """The trucks' share of traffic, from a fraction, a percentage (item 109) or a count (SNBI)."""
    traffic = rows.numbers.get("traffic", rows.unknown())
    for column, whole, expected in (
        ("truck_share", 1.0, "a fraction from 0 to 1"),
        ("truck_percent", 100.0, "a percentage from 0 to 100"),
        ("trucks", np.where(traffic > 0, traffic, np.nan), "no more trucks than traffic"),
    ):
        if column in rows.cells:
            highest = np.inf if column == "trucks" else 100
            share = rows.numbers["truck_share"] = rows.number(column, highest) / whole
            cause = f"expected {expected}{_UNKNOWN}"
            is_wrong = (share < 0) | (share > 1)
            rows.set_aside(share, is_wrong, column, reasons.IMPOSSIBLE_VALUE, cause)
            return


def read_place(rows: Rows) -> None:
    for column in ("latitude", "longitude"):
        written = column if column in rows.cells else f"packed_{column}"
        if column in rows.cells:
            values, is_wrong, cause = rows.in_range(column)
            cause += " (degrees, and not a projection's meters or feet)"
        elif written in rows.cells:
            values = rows.numbers[column] = cells.degrees(rows.number(written))
            is_wrong = values > RANGES[column][1]
            cause = "expected degrees, minutes and seconds"
        else:
            continue
        rows.set_aside(values, is_wrong, written, reasons.IMPOSSIBLE_VALUE, cause + _UNKNOWN)
        if rows.layout.format != NATIVE:
            values[values == 0] = np.nan
            _give_sign(rows.texts["state"], column, values)
    if {"latitude", "longitude"} <= rows.numbers.keys():
        _set_aside_strays(rows, rows.numbers["latitude"], rows.numbers["longitude"])


def _give_sign(state: pl.Series, column: str, values: Floats) -> None:
    """Federal coordinates may have no sign, but the state tells the hemisphere."""
    if column == "latitude":
        is_negative = state.is_in(SOUTH_OF_EQUATOR).to_numpy()
    else:
        is_negative = ~state.is_in(EAST_OF_GREENWICH).to_numpy()
    np.negative(values, out=values, where=is_negative & (values > 0))


def _set_aside_strays(rows: Rows, latitude: Floats, longitude: Floats) -> None:
    number = rows.texts["state"].replace_strict(
        list(BOXES), list(range(len(BOXES))), default=len(BOXES), return_dtype=pl.UInt8
    )
    boxes = np.array([*BOXES.values(), [np.nan] * 4], np.float32)
    south, north, west, east = boxes[number.to_numpy()].T
    westward = np.where((west < -180) & (longitude > 0), longitude - 360, longitude)
    beyond = np.fmax.reduce([south - latitude, latitude - north, west - westward, westward - east])
    is_outside = (beyond > _BORDER_DEGREES) & rows.is_kept
    if not is_outside.any():
        return
    if not ((beyond <= _BORDER_DEGREES) & rows.is_kept).any():
        rows.assumptions.append(
            "No record lies in its state, so either the states or the coordinates are wrong. "
            "Both were kept as written."
        )
        return
    rows.list_repairs(
        is_outside,
        reasons.OUTSIDE_STATE,
        lambda row: (
            f"{latitude[row]:.4f}, {longitude[row]:.4f} is far outside state "
            f"{rows.texts['state'][row]}{_UNKNOWN}"
        ),
    )
    latitude[is_outside] = longitude[is_outside] = np.nan
