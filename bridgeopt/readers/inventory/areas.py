"""Each record's area, from an area column or from its length and width."""

import numpy as np

from bridgeopt.common.arrays import Floats, Mask
from bridgeopt.common.errors import InputError
from bridgeopt.model.inventory.source import NATIVE
from bridgeopt.readers.inventory import reasons
from bridgeopt.readers.inventory.layouts import FOOT_M
from bridgeopt.readers.inventory.rows import RANGES, Rows

_FIRST_YEAR_OF_IRREGULAR_AREAS = 2028  # in the federal measure, by FHWA-HIF-25-010
_UNIT_TOLERANCE = 0.03


def read_area(rows: Rows) -> None:
    """A history keeps a record whose area is unknown."""
    everywhere = np.ones(len(rows.table.lines), bool)
    area = _in_its_true_unit(rows, _size(rows, "area_m2", everywhere))
    irregular = _size(rows, "irregular_area_m2", everywhere)
    is_absent = ~(area > 0)
    has_own_area = rows.layout.format == NATIVE and "area_m2" in rows.cells
    if "length_m" in rows.cells and not has_own_area and (is_absent & rows.is_kept).any():
        area = np.where(is_absent, _length_by_width(rows, is_absent), area)
        count = np.count_nonzero(is_absent & (area > 0) & ~(irregular > 0) & rows.is_kept)
        if count and not rows.purpose.history:
            fallback = ", or approach width where that is 0" * ("approach_width_m" in rows.cells)
            rows.assumptions.append(
                f"Area is length times deck width{fallback} (records: {count:,})."
            )
    lowest, highest = RANGES["area_m2"]
    if (irregular > 0).any():
        is_counted = ~(rows.numbers["year"] >= _FIRST_YEAR_OF_IRREGULAR_AREAS)
        is_counted &= (irregular > 0) & (area >= lowest) & (area <= highest)
        rows.numbers["federal_area_m2"] = np.where(is_counted, area, np.nan)
        area = np.where(irregular > 0, irregular, area)
        rows.assumptions.append(
            "Work is costed on the irregular deck area, B.G.15, where it is given (records: "
            f"{np.count_nonzero((irregular > 0) & rows.is_kept):,}). The federal measure takes it "
            f"from {_FIRST_YEAR_OF_IRREGULAR_AREAS} on, and length times width before."
        )
    if not rows.purpose.history:
        rows.skip(~(area >= lowest), reasons.NO_AREA, "the deck area is 0 or blank")
        rows.skip(area > highest, reasons.BAD_VALUE, f"the area is above {highest:,.0f} m²")
    rows.numbers["area_m2"] = np.where((area >= lowest) & (area <= highest), area, np.nan)


def _size(rows: Rows, column: str, is_used: Mask) -> Floats:
    values = rows.number(column)
    if column in rows.cells:
        is_wrong = (values < 0) | (values > 1e15)
        describe = rows.describe(column, "expected a positive number")
        if rows.purpose.history:
            rows.list_repairs(is_wrong & is_used, reasons.IMPOSSIBLE_VALUE, describe)
        else:
            rows.skip(is_wrong & is_used, reasons.BAD_VALUE, describe)
        values = np.where(is_wrong, np.nan, values) * rows.layout.to_metric[column]
    return values


def _length_by_width(rows: Rows, is_used: Mask) -> Floats:
    length, width = _size(rows, "length_m", is_used), _size(rows, "width_m", is_used)
    if (width > 0).all():
        return length * width
    approach = _size(rows, "approach_width_m", is_used & ~(width > 0))
    return length * np.where(width > 0, width, approach)


def _in_its_true_unit(rows: Rows, area: Floats) -> Floats:
    """An area that length times width shows to be in square feet, not meters, or the reverse."""
    if rows.config.input.area_unit or not {"area_m2", "length_m", "width_m"} <= rows.cells.keys():
        return area
    try:
        product = _length_by_width(rows, np.zeros(len(area), bool))
    except InputError:  # a length that cannot be read is no witness
        return area
    is_metric = rows.layout.to_metric["area_m2"] == 1
    correction, unit = (FOOT_M**2, "square feet") if is_metric else (FOOT_M**-2, "square meters")
    is_compared = (area > 0) & (product > 0) & rows.is_kept
    is_other = is_compared & (np.abs(area * correction - product) <= _UNIT_TOLERANCE * product)
    if 2 * is_other.sum() > is_compared.sum():
        rows.assumptions.append(
            f"Length times width shows that '{rows.cells['area_m2'].name}' is in {unit}, so it was "
            "read so. input.area_unit overrides that."
        )
        agrees = np.abs(area - product) <= _UNIT_TOLERANCE * product
        return np.where(agrees, area, area * correction)
    cause = f"length times width shows it to be in {unit}, so it was read so"
    rows.list_repairs(is_other, reasons.OTHER_UNIT, rows.describe("area_m2", cause))
    return np.where(is_other, area * correction, area)
