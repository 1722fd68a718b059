"""Model objects to and from plain tables, the form shared by TOML files and stored policies."""

import dataclasses
import types
from collections.abc import Mapping
from functools import cache
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from bridgeopt.common.errors import InputError, suggestion
from bridgeopt.common.money import Dollars, parse_money
from bridgeopt.model.deck.costs import CostCurve, as_curve
from bridgeopt.model.deck.deterioration import LinearDecline, RatingDurations
from bridgeopt.model.deck.distributions import Fixed, Lognormal, Tabulated, Uniform, Weibull

T = TypeVar("T")

_DISTRIBUTIONS = {
    "fixed": Fixed,
    "uniform": Uniform,
    "lognormal": Lognormal,
    "weibull": Weibull,
    "table": Tabulated,
}
_FAMILIES = {"linear": LinearDecline, "durations": RatingDurations}
_RATING_KEYS = [str(rating) for rating in range(1, 10)]


class SettingError(InputError):
    """A wrong setting, with the keys that lead to it."""

    def __init__(self, path: tuple[str | int, ...], cause: str) -> None:
        super().__init__(path, cause)
        self.path, self.cause = path, cause

    def __str__(self) -> str:
        keys = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in self.path)
        return f"{keys.lstrip('.')}: {self.cause}" if keys else self.cause


@dataclasses.dataclass(frozen=True)
class _CurveTable:
    base: float | None = None
    slope: float = 0.0
    below: float = 8.5
    points: tuple[tuple[float, ...], ...] | None = None


def to_table(value: Any) -> Any:
    """Dicts, lists and scalars that `from_table` turns back into an equal object."""
    if isinstance(value, CostCurve):
        is_level = len(value.points) == 1 and value.points[0][0] == 0
        return value.points[0][1] if is_level else {"points": to_table(value.points)}
    if dataclasses.is_dataclass(value):
        table: dict[str, Any] = {}
        for key, kinds in (("distribution", _DISTRIBUTIONS), ("family", _FAMILIES)):
            table.update((key, name) for name, kind in kinds.items() if isinstance(value, kind))
        for field in dataclasses.fields(value):
            if getattr(value, field.name) is not None:
                table[field.name.rstrip("_")] = to_table(getattr(value, field.name))
        if isinstance(value, RatingDurations):
            durations = zip(_RATING_KEYS, to_table(value.years_in_rating), strict=True)
            return table | {"years_in_rating": dict(durations)}
        return table
    if isinstance(value, Mapping):
        return {str(key): to_table(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [to_table(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def from_table(kind: type[T], table: Any, path: tuple[str | int, ...] = ()) -> T:
    """A dataclass from its table. Unknown keys are errors that suggest the right one."""
    hints = _field_types(kind)  # type: ignore[arg-type]
    # A key that is a Python keyword, such as `for`, is a field with an underscore.
    given = {
        key + "_" * (f"{key}_" in hints): value
        for key, value in normalise_keys(table, path).items()
    }
    for key in given:
        if key not in hints:
            keys = [name.rstrip("_") for name in hints]
            raise SettingError((*path, key), f"unknown key. {suggestion(key, keys)}")
    for field in dataclasses.fields(kind):  # type: ignore[arg-type]
        is_required = field.default is field.default_factory is dataclasses.MISSING
        if is_required and field.name not in given:
            raise SettingError(path, f"the key '{field.name}' is missing")
    values = {
        key: _convert(hints[key], value, (*path, key.rstrip("_"))) for key, value in given.items()
    }
    return _located(path, kind, **values)


def normalise_keys(table: Any, path: tuple[str | int, ...]) -> dict[str, Any]:
    """The table with its keys trimmed and in lower case."""
    if not isinstance(table, Mapping):
        raise SettingError(path, f"expected a table of settings, not {table!r}")
    normalised = {str(key).strip().lower(): value for key, value in table.items()}
    if len(normalised) < len(table):
        raise SettingError(path, "a key is given twice, in different letter case")
    return normalised


@cache
def _field_types(kind: type) -> dict[str, Any]:
    hints = get_type_hints(kind, include_extras=True)
    return {field.name: hints[field.name] for field in dataclasses.fields(kind)}


def _located(path: tuple[str | int, ...], function: Any, /, *args: Any, **kwargs: Any) -> Any:
    try:
        return function(*args, **kwargs)
    except InputError as error:
        raise SettingError(path, str(error)) from error


def _convert(hint: Any, value: Any, path: tuple[str | int, ...]) -> Any:
    options = get_args(hint) if get_origin(hint) in (Union, types.UnionType) else (hint,)
    if Lognormal in options:
        return _distribution(value, path)
    if LinearDecline in options:
        return _deterioration(value, path)
    choices = [option for option in options if option is not type(None)]
    hint = choices[0] if len(choices) == 1 else hint
    if hint is Any:
        return value
    if hint == Dollars:
        is_text = isinstance(value, str)
        return _located(path, parse_money, value) if is_text else _scalar(float, value, path)
    if hint is CostCurve:
        return _curve(value, path)
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        return from_table(hint, value, path)
    if get_origin(hint) is Mapping:
        if not isinstance(value, Mapping):
            raise SettingError(path, f"expected a table, not {value!r}")
        inner = get_args(hint)[1]
        return {key.strip(): _convert(inner, item, (*path, key)) for key, item in value.items()}
    if get_origin(hint) is tuple and get_args(hint)[-1] is Ellipsis:
        if not isinstance(value, list | tuple):
            is_section = isinstance(value, Mapping)
            advice = f"write [[{path[-1]}]]" if is_section else f"write [{value!r}]"
            raise SettingError(path, f"expected a list: {advice}")
        inner = get_args(hint)[0]
        return tuple(_convert(inner, item, (*path, index)) for index, item in enumerate(value))
    return _scalar(hint, value, path)


def _scalar(hint: Any, value: Any, path: tuple[str | int, ...]) -> Any:
    if type(value) is hint or (hint is float and type(value) is int and abs(value) < 2**53):
        return value.strip() if hint is str else hint(value)  # spares the import
    if get_origin(hint) is Literal:
        return _choice(value, get_args(hint), path)
    from pydantic import ValidationError

    if isinstance(value, bool) and hint in (int, float):
        raise SettingError(path, f"expected a number, not {str(value).lower()}")
    if hint is str and isinstance(value, int):
        value = str(value)
    try:
        return _adapter(hint).validate_python(value.strip() if isinstance(value, str) else value)
    except ValidationError as error:
        raise SettingError(path, f"{error.errors()[0]['msg']}, not {value!r}") from error


@cache
def _adapter(hint: Any) -> Any:
    from pydantic import TypeAdapter

    return TypeAdapter(hint)


def _choice(value: Any, choices: Any, path: tuple[str | int, ...]) -> str:
    word = str(value).strip().lower()
    if word not in choices:
        raise SettingError(path, f"{value!r} is not known. {suggestion(word, choices)}")
    return word


def _distribution(value: Any, path: tuple[str | int, ...]) -> Any:
    if not isinstance(value, Mapping):
        return _located(path, Fixed, _scalar(float, value, path))
    table = normalise_keys(value, path)
    if "distribution" not in table:
        names = ", ".join(_DISTRIBUTIONS)
        raise SettingError(path, f"the key 'distribution' is missing; it is one of: {names}")
    name = _choice(table.pop("distribution"), _DISTRIBUTIONS, (*path, "distribution"))
    return from_table(_DISTRIBUTIONS[name], table, path)


def _deterioration(value: Any, path: tuple[str | int, ...]) -> Any:
    table = normalise_keys(value, path)
    usual = "durations" if "years_in_rating" in table else "linear"
    family = _choice(table.pop("family", usual), _FAMILIES, (*path, "family"))
    if family == "durations" and "years_in_rating" in table:
        where = (*path, "years_in_rating")
        durations = normalise_keys(table["years_in_rating"], where)
        if sorted(durations) != _RATING_KEYS:
            raise SettingError(where, "give one distribution for each rating from 1 to 9")
        table["years_in_rating"] = [durations[key] for key in _RATING_KEYS]
    return from_table(_FAMILIES[family], table, path)


def _curve(value: Any, path: tuple[str | int, ...]) -> CostCurve:
    if isinstance(value, str):
        value = _located(path, parse_money, value)
    if not isinstance(value, Mapping):
        return _located(path, as_curve, "a cost", value, may_be_negative=True)
    table = from_table(_CurveTable, value, path)
    if table.points is not None and len(value) == 1:
        return _located(path, CostCurve, table.points)
    if table.base is not None and table.points is None:
        return _located(path, CostCurve.rising, table.base, table.slope, table.below)
    raise SettingError(path, "give either 'points', or 'base' with 'slope' and 'below'")
