"""Rows picked by the values of their columns, as `--where` and a fund's `for` pick them."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bridgeopt.errors import InputError, require, suggestion
from bridgeopt.model.codes import flag_word, owner_word
from bridgeopt.model.columns import Mask, Texts
from bridgeopt.model.states import state_code

OTHER_NAMES = {"rating": "deck", "deck": "rating", "interstate": "is_interstate"}
_LISTED_VALUES = 30
_ONE_SPELLING = {
    "state": state_code,
    "owner": owner_word,
    "nhs": flag_word,
    "is_interstate": flag_word,
    "is_culvert": flag_word,
}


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
        self._codes: NDArray[Any]
        if values.dtype == object:
            items = values.tolist()
            numbers = {value: number for number, value in enumerate(set(items))}
            distinct = list(numbers)
            self._codes = np.fromiter(map(numbers.__getitem__, items), np.int32, len(items))
        else:
            unique, self._codes = np.unique(values, return_inverse=True)
            distinct = unique.tolist()
        written = list(map(_text, distinct))
        self._keys = list(map(self._key, written))
        # Of several spellings the least stands for all, so that the order of rows has no say.
        self._spellings = dict(sorted(zip(self._keys, written, strict=True), reverse=True))

    def _key(self, text: str) -> str:
        if self.name in _ONE_SPELLING:
            text = _ONE_SPELLING[self.name](text)
        number = re.fullmatch(r"0*(\d+)(?:\.0*|(\.\d*[1-9])0*)?", text)
        if number and self.name != "id":
            return number[1] + (number[2] or "")
        return " ".join(unicodedata.normalize("NFKC", text).casefold().split())

    def texts(self) -> Texts:
        return np.array([self._spellings[key] for key in self._keys], object)[self._codes]

    def matching(self, wanted: Any, *, strict: bool) -> Mask:
        is_many = isinstance(wanted, Iterable) and not isinstance(wanted, str)
        keys = {self._key(text): text for text in map(_text, wanted if is_many else [wanted])}
        require(keys, f"the selection gives no value for {self.name}")
        for key, text in keys.items():
            if strict and key not in self._spellings:
                raise InputError(f"nothing has {self.name} = '{text}'. {self._listed()}")
        return np.array([key in keys for key in self._keys], bool)[self._codes]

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


def _text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else f"{value:.15g}"
    return "" if value is None else str(value).strip()
