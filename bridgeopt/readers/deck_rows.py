"""One table's rows as typed columns, each row with the reason, if any, to skip it."""

from collections.abc import Callable
from functools import partial

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bridgeopt.errors import InputError
from bridgeopt.model.config import Config
from bridgeopt.model.distributions import Floats
from bridgeopt.model.input_options import FIRST_YEAR, LAST_YEAR
from bridgeopt.model.inventory import NUMBER_RANGES, OVERRIDE_COLUMNS
from bridgeopt.model.states import EAST_OF_GREENWICH, SOUTH_OF_EQUATOR
from bridgeopt.readers import cells, reasons
from bridgeopt.readers.file_year import FIRST_INSPECTION_YEAR, file_year, this_year
from bridgeopt.readers.labels import read_labels
from bridgeopt.readers.layouts import INFOBRIDGE, NATIVE, NBI, SIZES, Layout
from bridgeopt.readers.table import Table, heading_key, shown

Mask = NDArray[np.bool_]
FIRST_YEAR_BUILT = 1600
_OVERRIDES = (*OVERRIDE_COLUMNS, "cost_factor", "weight", "years_since_action")
_DECIMALS = (*SIZES, *_OVERRIDES, "beta", "age_years", "traffic", "latitude", "longitude")
_FOR_HISTORY = (
    *("id", "yearly_id", "state", "group", "record_type", "rating", "note", "age_years"),
    *("year", "year_built", "year_rebuilt", "inspection_date", "inspection_year"),
)


class DeckRows:
    """Reads a table on construction. A row keeps the first reason that is found to skip it."""

    def __init__(
        self, table: Table, layout: Layout, config: Config, *, for_history: bool, alone: bool
    ) -> None:
        self.table, self.layout, self.config = table, layout, config
        self.assumptions = list(layout.assumptions)
        self.repairs: list[tuple[int, str, str]] = []
        self.cells = table.cells(
            {n: at for n, at in layout.positions.items() if n in _FOR_HISTORY or not for_history}
        )
        self._notes: list[tuple[str | None, str]] = [(None, "")]
        self._note_of_row = np.zeros(len(table.lines), np.uint32)
        decimals = [self.cells[name] for name in _DECIMALS if name in self.cells]
        self._style = cells.number_style(table, decimals, config.input.decimal)
        self._texts = read_labels(self.cells, layout.format, config, self.assumptions)
        self._numbers: dict[str, Floats] = {}
        self._skip_other_records()
        self._read_condition()
        self._skip((self._texts["id"] == "").to_numpy(), reasons.NO_ID, "the id is blank")
        if layout.has_area:
            self._read_area()
        self._read_overrides()
        self._read_years(is_needed=for_history, is_wanted=not alone or layout.format != NATIVE)
        self._read_traffic_and_place()

    @property
    def is_synthetic(self) -> bool:
        notes = self.cells.get("note")
        return notes is not None and notes.str.to_lowercase().str.starts_with("synthetic").any()

    def frame(self) -> pl.DataFrame:
        """Every record in file order, broken ones too. Unknown numbers are null."""
        notes = pl.DataFrame(self._notes, {"reason": pl.String, "detail": pl.String}, orient="row")
        numbers = {name: pl.Series(v, nan_to_null=True) for name, v in self._numbers.items()}
        rows = pl.DataFrame({"line": self.table.lines, **self._texts, **numbers})
        rows = rows.hstack(notes[self._note_of_row])
        if not self.table.broken:
            return rows
        at = self.layout.positions["id"]
        broken = pl.DataFrame(
            [
                (row.line, "".join(row.cells[at : at + 1]).strip("\"' \r"), row.reason, row.detail)
                for row in self.table.broken
            ],
            {"line": pl.Int64, "id": pl.String, "reason": pl.String, "detail": pl.String},
            orient="row",
        )
        return pl.concat([rows, broken], how="diagonal").sort("line")

    def _skip(self, is_wrong: Mask, reason: str, detail: str | Callable[[int], str]) -> None:
        rows = np.flatnonzero(is_wrong & (self._note_of_row == 0))
        details = [detail] if isinstance(detail, str) else list(map(detail, rows.tolist()))
        self._note_of_row[rows] = len(self._notes) + np.arange(len(details))
        self._notes += [(reason, text) for text in details]

    def _set_aside(
        self, values: Floats, is_wrong: Mask, column: str, reason: str, cause: str
    ) -> None:
        describe = self._describe(column, cause)
        for row in np.flatnonzero(is_wrong & (self._note_of_row == 0)).tolist():
            self.repairs.append((int(self.table.lines[row]), reason, describe(row)))
        values[is_wrong] = np.nan

    def _describe(self, column: str, cause: str) -> Callable[[int], str]:
        written = self.cells[column]
        return lambda row: f"{written.name} is {shown(written[row] or '')}: {cause}"

    def _unknown(self) -> Floats:
        return np.full(len(self.table.lines), np.nan)

    def _number(self, column: str, highest: float = np.inf) -> Floats:
        if column not in self.cells:
            return self._unknown()
        try:
            return self._style.numbers(self.cells[column], highest)
        except cells.AmbiguousNumber as error:
            row = int((self.cells[column] == error.cell).arg_true()[0])
            cause = 'its mark may be a decimal or a thousands mark. Set input.decimal to "point" '
            detail = self._describe(column, cause + 'or "comma".')(row)
            raise InputError(f"{self.table.where(self.table.lines[row])}: {detail}") from error

    def _in_range(self, column: str) -> tuple[Floats, Mask, str]:
        """A column, which of its values are outside the model's range, and that range in words."""
        lowest, highest = NUMBER_RANGES[column]
        values = self._numbers[column] = self._number(column, highest)
        cause = f"expected a number from {lowest:,.10g} to {highest:,.10g}"
        return values, (values < lowest) | (values > highest), cause

    def _skip_other_records(self) -> None:
        ids = self.cells["id"]
        is_header = (ids == ids.name).fill_null(False)
        for column in self.cells.keys() & {"rating", "beta"}:
            is_header &= (self.cells[column] == self.cells[column].name).fill_null(False)
        self._skip(is_header.to_numpy(), reasons.REPEATED_HEADER, "the headings again")
        labels = [self.cells[name].tail(1) for name in self.cells.keys() & {"id", "state", "year"}]
        if any(label.str.contains(cells.TOTAL).any() for label in labels):
            is_last = self.table.lines == self.table.lines[-1]
            self._skip(is_last, reasons.TOTALS_ROW, "the last row is called a total")
        if "record_type" in self.cells:
            kind = cells.convert(self.cells["record_type"], cells.record_type)
            self._skip(kind == 2, reasons.UNDER_RECORD, "item 5A is not 1")
            cause = "expected 1, 2 or a letter"
            self._skip(kind != 1, reasons.BAD_VALUE, self._describe("record_type", cause))

    def _read_condition(self) -> None:
        is_measured = False
        if "beta" in self.cells:
            beta, is_wrong, cause = self._in_range("beta")
            is_measured = "rating" not in self.cells or not np.isnan(beta).all()
            self._skip(is_wrong, reasons.BAD_VALUE, self._describe("beta", cause))
        if "rating" in self.cells:
            rating = self._numbers["rating"] = cells.convert(self.cells["rating"], cells.rating)
            self._skip(rating == cells.NO_DECK, reasons.NO_DECK, "the deck rating is N")
            cause = "expected a whole number from 0 to 9, or N"
            self._skip(rating > 9, reasons.BAD_VALUE, self._describe("rating", cause))
        if is_measured:
            self._skip(np.isnan(beta), reasons.NO_BETA, "beta is blank")
            if "rating" in self.cells:
                self.assumptions.append("The table has both beta and rating; plans use beta.")
        else:
            self._skip(np.isnan(rating), reasons.NO_RATING, "the deck rating is blank")

    def _read_area(self) -> None:
        area = self._size("area_m2", np.ones(len(self.table.lines), bool))
        is_absent = ~(area > 0)
        if "length_m" in self.cells and (is_absent & (self._note_of_row == 0)).any():
            length, width = self._size("length_m", is_absent), self._size("width_m", is_absent)
            approach = self._size("approach_width_m", is_absent & ~(width > 0))
            area = np.where(is_absent, length * np.where(width > 0, width, approach), area)
            count = np.count_nonzero(is_absent & (area > 0) & (self._note_of_row == 0))
            if count:
                fallback = ", or approach width where that is 0" * (
                    "approach_width_m" in self.cells
                )
                self.assumptions.append(
                    f"Area is length times deck width{fallback} (records: {count:,})."
                )
        lowest, highest = NUMBER_RANGES["area_m2"]
        self._skip(~(area >= lowest), reasons.NO_AREA, "the deck area is 0 or blank")
        self._skip(area > highest, reasons.BAD_VALUE, f"the area is above {highest:,.0f} m²")
        self._numbers["area_m2"] = area

    def _size(self, column: str, is_used: Mask) -> Floats:
        values = self._number(column)
        if column in self.cells:
            is_wrong = (values < 0) | (values > 1e15)
            describe = self._describe(column, "expected a positive number")
            self._skip(is_wrong & is_used, reasons.BAD_VALUE, describe)
            values = np.where(is_wrong, np.nan, values) * self.layout.to_metric[column]
        return values

    def _read_overrides(self) -> None:
        for column in (column for column in _OVERRIDES if column in self.cells):
            _, is_wrong, cause = self._in_range(column)
            self._skip(is_wrong, reasons.BAD_OVERRIDE, self._describe(column, cause))
        if {"rate_min", "rate_max"} <= self.cells.keys():
            is_wrong = self._numbers["rate_min"] > self._numbers["rate_max"]
            describe = self._describe("rate_min", "it must not exceed rate_max")
            self._skip(is_wrong, reasons.BAD_OVERRIDE, describe)
        if "last_action" in self.cells:
            rated = "beta" not in self._numbers or bool(np.isnan(self._numbers["beta"]).all())
            names = self.config.deck(rated=rated).action_names
            parse = partial(_last_action, names=names)
            action = self._numbers["last_action"] = cells.convert(self.cells["last_action"], parse)
            cause = f"expected 0 to {len(names) - 1}, or one of: {', '.join(names[1:])}"
            self._skip(np.isinf(action), reasons.BAD_OVERRIDE, self._describe("last_action", cause))

    def _year(self, column: str) -> Floats:
        if column not in self.cells:
            return self._unknown()
        if column == "inspection_date":
            parse = partial(cells.inspection_year, this_year=this_year())
            return cells.convert(self.cells[column], parse)
        return cells.convert(self.cells[column], cells.year)

    def _read_years(self, *, is_needed: bool, is_wanted: bool) -> None:
        column = "inspection_year" if "inspection_year" in self.cells else "inspection_date"
        inspected = self._year(column)
        if "year" in self.cells:
            year = self._year("year")
            describe = self._describe("year", f"expected a year from {FIRST_YEAR} to {LAST_YEAR}")
            year[(year < FIRST_YEAR) | (year > LAST_YEAR)] = np.nan
            self._skip(np.isnan(year), reasons.BAD_VALUE, describe)
        else:
            year = self._unknown()
            year[:] = self._file_year(inspected, is_needed, is_wanted)
        self._numbers["year"] = year
        if is_needed and column in self.cells:
            is_wrong = (inspected < FIRST_INSPECTION_YEAR) | (inspected > year + 1)
            inspected[inspected == 0] = np.nan
            is_wrong &= ~np.isnan(inspected)
            cause = "not a date up to the year of the record, so it counts as unknown"
            self._set_aside(inspected, is_wrong, column, reasons.IMPOSSIBLE_YEAR, cause)
            self._numbers["inspection_year"] = np.minimum(inspected, year)
        self._read_age(year)

    def _file_year(self, inspected: Floats, is_needed: bool, is_wanted: bool) -> float:
        if self.config.input.year is not None:
            return self.config.input.year
        gives_age = bool(self.cells.keys() & {"year_built", "year_rebuilt"})
        if not (is_needed or is_wanted or gives_age):
            return np.nan
        found = file_year(self.table.name, inspected)
        if found is None and is_needed:
            raise InputError(
                f"{self.table.name}: cannot tell the year of these ratings. Add a 'year' column, "
                "or put the year in the file's name."
            )
        if found is None and not gives_age:
            return np.nan
        year, evidence = found or (this_year(), "today's date")
        self.assumptions.append(
            f"The year is {year}, going by {evidence}; input.year overrides it."
        )
        return year

    def _read_age(self, year: Floats) -> None:
        built, rebuilt = self._year("year_built"), self._year("year_rebuilt")
        rebuilt[rebuilt == 0] = np.nan
        is_rebuilt = ~np.isnan(rebuilt)
        age = year - np.where(is_rebuilt, rebuilt, built)
        given = self._unknown()
        if "age_years" in self.cells:
            given, is_wrong, cause = self._in_range("age_years")
            cause += ", so it counts as unknown"
            self._set_aside(given, is_wrong, "age_years", reasons.IMPOSSIBLE_VALUE, cause)
        is_wrong = (age < 0) | (age > year - FIRST_YEAR_BUILT)
        is_wrong |= (rebuilt < built) & (built <= year)
        for column, is_used in (("year_rebuilt", is_rebuilt), ("year_built", ~is_rebuilt)):
            if column in self.cells:
                first = "the year built" if column == "year_rebuilt" else FIRST_YEAR_BUILT
                cause = f"not between {first} and the year of the record, so the age is unknown"
                is_lost = is_wrong & is_used & np.isnan(given)
                self._set_aside(age, is_lost, column, reasons.IMPOSSIBLE_YEAR, cause)
        self._numbers["age_years"] = np.where(np.isnan(given), age, given)

    def _read_traffic_and_place(self) -> None:
        for column in ("traffic", "latitude", "longitude"):
            packed = f"packed_{column}"
            if column in self.cells:
                values, is_wrong, cause = self._in_range(column)
            elif packed in self.cells:
                values = self._numbers[column] = cells.degrees(self._number(packed))
                is_wrong = values > NUMBER_RANGES[column][1]
                cause = "expected degrees, minutes and seconds"
            else:
                continue
            cause += ", so it counts as unknown"
            written = column if column in self.cells else packed
            self._set_aside(values, is_wrong, written, reasons.IMPOSSIBLE_VALUE, cause)
            if column != "traffic" and self.layout.format != NATIVE:
                values[values == 0] = np.nan
                if self.layout.format in (NBI, INFOBRIDGE):
                    self._give_sign(column, values)

    def _give_sign(self, column: str, values: Floats) -> None:
        """NBI coordinates have no sign, but the state tells the hemisphere."""
        state = self._texts["state"]
        if column == "latitude":
            is_negative = state.is_in(SOUTH_OF_EQUATOR).to_numpy()
        else:
            is_negative = ~state.is_in(EAST_OF_GREENWICH).to_numpy()
        np.negative(values, out=values, where=is_negative & (values > 0))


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
