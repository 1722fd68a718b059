"""Rows picked by the values of their columns, as `--where` and a fund's `for` pick them."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bridgeopt.common.arrays import Floats, Mask, Texts
from bridgeopt.common.errors import InputError, require, suggestion
from bridgeopt.model import codes
from bridgeopt.model.states import state_code

UNKNOWN = "unknown"
OTHER_NAMES = {
    "rating": "deck",
    "deck": "rating",
    "interstate": "is_interstate",
    "posting": "status",
    "weatheringsteel": "is_weathering_steel",
}
MEASURED_COLUMNS = (
    *("area_m2", "federal_area_m2", "age_years", "years_since_built", "years_since_rebuilt"),
    *("traffic", "truck_share", "detour_km", "weight", "cost_factor", "latitude", "longitude"),
    *("inspection_year", "beta"),
)
"""On these, a list of two numbers is a range. On ratings and codes it is two values."""
_DECIMAL_COMMA = r"-?(?:[\d.]+,(?:\d{1,2}|\d{4,})|(?:0|\d{4,}),\d+)"
_TABLE_KEYS = ("min", "max", "not")
_NUMBER = r"[+-]?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][+-]?\d+)?"
_LISTED_VALUES = 30
_ONE_SPELLING = {
    "state": state_code,
    "owner": codes.owner_word,
    "deck_material": codes.deck_material_word,
    "design": codes.design_word,
    "scour": codes.scour_word,
    "parallel": codes.parallel_word,
    **dict.fromkeys(("nhs", "is_interstate", "is_culvert", "is_weathering_steel"), codes.flag_word),
}
Selection = Mapping[str, Any]
"""Columns and their values, such as {"owner": "state", "district": [1, 2]}. All must hold."""


def heading_key(heading: str) -> str:
    """A heading without its case, spaces and punctuation: `Area (m²)` is `aream2`."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", heading).casefold())


def find_column(name: str, names: Iterable[str]) -> str | None:
    """The first of `names` that `name` spells."""
    key = heading_key(str(name))
    by_key = {heading_key(known): known for known in reversed(list(names)) if heading_key(known)}
    return by_key.get(key) or by_key.get(heading_key(OTHER_NAMES.get(key, "")))


def unknown_column(name: str, names: Iterable[str]) -> InputError:
    known = list(names)
    advice = suggestion(str(name), known)
    if advice.startswith("Did"):
        advice += f" The columns are: {', '.join(known)}."
    return InputError(f"there is no column '{name}'. {advice}")


class Categories:
    """One column by its distinct values. Case, spacing and leading zeros make no difference."""

    def __init__(self, name: str, values: NDArray[Any]) -> None:
        self.name = name
        self._values = values

    @cached_property
    def _distinct(self) -> tuple[list[str], NDArray[Any]]:
        """Each value as written, and each row's index among them."""
        values = self._values
        if values.dtype == object:
            items = values.tolist()
            numbers = {value: number for number, value in enumerate(set(items))}
            index = np.fromiter(map(numbers.__getitem__, items), np.int32, len(items))
            return list(map(_text, numbers)), index
        unique, inverse = np.unique(values, return_inverse=True)
        return list(map(_text, unique.tolist())), inverse

    @cached_property
    def _keys(self) -> list[str]:
        return list(map(self._key, self._distinct[0]))

    @cached_property
    def _spellings(self) -> dict[str, str]:
        """Of several spellings the least stands for all, so that the order of rows has no say."""
        return dict(sorted(zip(self._keys, self._distinct[0], strict=True), reverse=True))

    def _key(self, text: str) -> str:
        if self.name in _ONE_SPELLING:
            text = _ONE_SPELLING[self.name](text)
        number = re.fullmatch(r"0*(\d+)(?:\.0*|(\.\d*[1-9])0*)?", text)
        if number and self.name != "id":
            return number[1] + (number[2] or "")
        return " ".join(unicodedata.normalize("NFKC", text).casefold().split())

    def texts(self) -> Texts:
        return np.array([self._spellings[key] for key in self._keys], object)[self._distinct[1]]

    def numbers(self) -> Floats:
        if self._values.dtype != object:
            return self._values.astype(float)
        written, index = self._distinct
        # A cell such as 4,5 shows that the column has decimal commas.
        has_commas = any(re.fullmatch(_DECIMAL_COMMA, text) for text in written)
        marks = str.maketrans(".,", ",.") if has_commas else {}
        numbers = {text: _number(text.translate(marks)) for text in written}
        words = sorted(text for text, number in numbers.items() if number is None)
        if words:
            raise InputError(f"{self.name} must hold numbers, but it has '{words[0][:40]}'")
        return np.array([numbers[text] for text in written], float)[index]

    def matching(self, wanted: Any, *, strict: bool) -> Mask:
        """The rows that have one of the `wanted` values, or meet one of its tables."""
        choices = _choices(self.name, wanted)
        require(choices, f"the selection gives no value for {self.name}")
        masks = [self._meeting(one, strict) for one in choices if isinstance(one, Mapping)]
        texts = [_text(one) for one in choices if not isinstance(one, Mapping)]
        return np.logical_or.reduce(masks + ([self._having(texts, strict)] if texts else []))

    def _having(self, texts: list[str], strict: bool) -> Mask:
        keys = {self._key(text): text for text in texts}
        for key, text in keys.items():
            if strict and key not in self._spellings and text.lower() != UNKNOWN:
                raise InputError(f"nothing has {self.name} = '{text}'. {self._listed()}")
        if UNKNOWN in map(str.lower, texts):
            keys[""] = UNKNOWN
        return np.array([key in keys for key in self._keys], bool)[self._distinct[1]]

    def _meeting(self, table: Mapping[str, Any], strict: bool) -> Mask:
        require(table, f"the selection gives no value for {self.name}")
        for key in table:
            advice = suggestion(str(key), _TABLE_KEYS)
            require(key in _TABLE_KEYS, f"{self.name}.{key} is unknown. {advice}")
        is_met = np.ones(len(self._values), bool)
        if "min" in table or "max" in table:
            low, high = table.get("min", -np.inf), table.get("max", np.inf)
            for key, end in (("min", low), ("max", high)):
                require(_is_number(end), f"{self.name}.{key} must be a number, not {end!r}")
            require(low <= high, f"the range of {self.name} is empty: {low} is above {high}")
            numbers = self.numbers()
            is_met = (numbers >= low) & (numbers <= high)
        return is_met & ~self.matching(table["not"], strict=strict) if "not" in table else is_met

    def _listed(self) -> str:
        values = sorted(text[:40] for text in self._spellings.values() if text)
        if not values:
            return "That column is blank throughout."
        more = len(values) - _LISTED_VALUES
        rest = f" and {more:,} more" if more > 0 else ""
        return f"Its values are: {', '.join(values[:_LISTED_VALUES])}{rest}."


def check_selection(selection: Any) -> Mapping[str, Any]:
    require(
        isinstance(selection, Mapping),
        'a selection maps columns to values, such as {"owner": "state"}',
    )
    return selection


def describe_selection(selection: Mapping[str, Any]) -> str:
    """A selection in words, such as `owner state, traffic at least 1000`."""

    def words(name: str, wanted: Any) -> str:
        choices = _choices(name, wanted)
        return " or ".join(table(name, c) if isinstance(c, Mapping) else str(c) for c in choices)

    def table(name: str, given: Mapping[str, Any]) -> str:
        ends = {"min": "at least", "max": "at most"}
        return " and ".join(
            f"{ends[key]} {_text(value)}" if key in ends else f"{key} {words(name, value)}"
            for key, value in given.items()
        )

    described = [f"{name} {words(name, wanted)}" for name, wanted in selection.items()]
    is_nhs = ", ".join(described).lower() in ("nhs true", "nhs 1", "nhs yes")
    return "the NHS" if is_nhs else ", ".join(described)


def parse_where(conditions: Sequence[str] | None) -> dict[str, Any]:
    """The selection that `--where` spells: `a=x`, `a!=x`, `a>=1`, `a<=9` or `a=1..9`.

    Of one column, any of the `=` conditions may hold, and all of the others must.
    """
    choices: dict[str, list[Any]] = {}
    limits: dict[str, dict[str, Any]] = {}
    for condition in conditions or ():
        parts = re.fullmatch(r"\s*([^=]*?[^=\s!<>])\s*([!<>]?)=\s*(.*?)\s*", condition, re.DOTALL)
        if parts is None:
            raise InputError(
                "--where takes COLUMN=VALUE, such as owner=state, owner!=state, traffic>=1000 or "
                f"age_years=20..60, not {condition!r}"
            )
        column, sign, text = parts.groups()
        column = next((known for known in choices if known.lower() == column.lower()), column)
        choices.setdefault(column, [])
        limit = limits.setdefault(column, {})
        ends = re.fullmatch(rf"({_NUMBER})\.\.({_NUMBER})", text)
        value = {"min": float(ends[1]), "max": float(ends[2])} if ends else text
        if not sign:
            choices[column].append(value)
        elif sign == "!":
            limit.setdefault("not", []).append(value)
        else:
            require(re.fullmatch(_NUMBER, text), f"--where {condition!r}: '{text}' is no number")
            key, tighter = ("min", max) if sign == ">" else ("max", min)
            limit[key] = tighter(float(text), limit.get(key, float(text)))
    for column, given in choices.items():
        if given and limits[column]:  # "one of these" is "not anything but these"
            limits[column].setdefault("not", []).append({"not": given})
    return {name: limits[name] or (one if one[1:] else one[0]) for name, one in choices.items()}


def _choices(name: str, wanted: Any) -> list[Any]:
    if isinstance(wanted, str | Mapping) or not isinstance(wanted, Iterable):
        return [wanted]
    choices = list(wanted)
    is_pair = isinstance(wanted, Sequence) and len(choices) == 2 and all(map(_is_number, choices))
    if is_pair and find_column(name, MEASURED_COLUMNS):
        return [{"min": choices[0], "max": choices[1]}]
    return choices


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and value == value


def _number(text: str) -> float | None:
    """A cell of an extra column, which may have a dollar sign and commas between thousands."""
    if text.lower() in ("", "-", "na", "n/a", "nan", "null", "none", UNKNOWN):
        return np.nan
    bare = text.removeprefix("$")
    if re.fullmatch(r"-?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?", bare):
        bare = bare.replace(",", "")
    return float(bare) if re.fullmatch(_NUMBER, bare) else None


def _text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else f"{value:.15g}"
    return "" if value is None else str(value).strip()
