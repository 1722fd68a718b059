"""A fitted model as a commented configuration."""

import re
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

from bridgeopt.calibration.fitting import Fit
from bridgeopt.calibration.structures.backtest import SHARES
from bridgeopt.calibration.structures.fitting import StructureFit
from bridgeopt.model.config import Config, Group
from bridgeopt.model.config_table import FORMAT_VERSION
from bridgeopt.model.deterioration import RatingDurations
from bridgeopt.model.distributions import mean_and_sd
from bridgeopt.model.serialise import to_table

Keys = tuple[str, ...]

_FAMILY_COMMENTS = {
    "durations": "A new deck starts at initial_beta and crosses each rating at a steady pace. The "
    "years that this takes are min plus a Weibull variable, drawn anew for each rating.",
    "linear": "A new deck holds initial_beta for onset_years, then loses rate a year.",
}
_INLINE_KEYS = ("yearly_drop", "double_drop", "paces", "rise", "after", *SHARES)
_PROVENANCE = "Where the model came from. Nothing from here on changes a result."
_BACKTEST = "fitted_minus is below 0 where this model did better, with a 95% interval."
_STRUCTURE_COMMENTS: dict[Keys, str] = {
    ("components", "deck"): "By rating: the chance of falling in a year at the average pace, and "
    "the share of those falls that take two ratings.",
    ("shared_decline",): "A year is bad for a whole structure with bad_year_chance, and "
    "bad_year_share of all falls are drawn into such years. pace_spread is how much the paces of "
    "like structures differ, and pace_uncertainty how far the whole network's may be off, as the "
    "standard deviation of its logarithm.",
    ("shared_decline", "pace_effects"): "The logarithm of the pace, by a value or by the start of "
    "a band. An unknown trait counts as average.",
    ("provenance", "structure_fit"): _PROVENANCE,
    (
        "provenance",
        "structure_fit",
        "intervals",
    ): "90% intervals. pace is beside the shipped rates.",
    ("provenance", "structure_fit", "backtest"): f"Forecasts of held-out structures. {_BACKTEST}",
}


def model_text(fit: Fit | StructureFit) -> str:
    """The fit's configuration in TOML, without the settings that are at their defaults."""
    table, usual = to_table(fit.config), to_table(Config())
    for name in ("input", "plan", "programme", "schedule"):
        table[name] = _changed(table[name], usual[name])
    table["groups"] = {n: _changed(g, to_table(Group())) for n, g in table["groups"].items()}
    for owner in (table, *table["groups"].values()):
        if owner.get("deterioration", {}).get("scale") == table["rating_scale"]:
            del owner["deterioration"]["scale"]
    table["provenance"] = table.pop("provenance")  # the model comes first
    settings = {key: value for key, value in _changed(table, usual).items() if value != {}}
    if isinstance(fit, StructureFit):
        what, count, comments = "Bridges and culverts", "structures", _STRUCTURE_COMMENTS
    else:
        what, count, comments = "Deck deterioration", "decks", _comments(fit)
    heading = f"{what}, {_fitted_to(fit.sample, count)}. Use it with --config."
    return _document(heading, {"format_version": FORMAT_VERSION} | settings, comments)


def lent_text(fit: StructureFit) -> str:
    """The rates alone, for others to borrow."""
    heading = (
        f"The rates of {fit.decline.shared.borrowed_from}, {_fitted_to(fit.sample, 'structures')}. "
        "They do not travel well: fit your own with `bridgeopt fit --structures`."
    )
    model = {"components": fit.decline.components, "shared_decline": fit.decline.shared}
    return _document(heading, to_table(model), _STRUCTURE_COMMENTS)


def _fitted_to(sample: Mapping[str, Any], noun: str) -> str:
    years = f"{sample['first_year']} to {sample['last_year']}"
    return f"fitted by bridgeopt to {sample[noun]:,} {noun} rated from {years}"


def _document(heading: str, table: Mapping[str, Any], comments: Mapping[Keys, str]) -> str:
    lines = [*_comment(heading), *_toml(table, (), comments), ""]
    return re.sub(r"\n{3,}", "\n\n", "\n".join(lines))


def _changed(table: Mapping[str, Any], usual: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key not in usual or value != usual[key]}


def _comments(fit: Fit) -> dict[Keys, str]:
    comments: dict[Keys, str] = {
        ("deterioration",): _FAMILY_COMMENTS[fit.family],
        ("provenance", "fit"): _PROVENANCE,
        ("provenance", "fit", "intervals"): "95% intervals of the parameters.",
        ("provenance", "fit", "backtest"): "Forecasts of held-out decks from their earlier years. "
        + _BACKTEST,
    }
    if isinstance(fit.deterioration, RatingDurations):
        for rating, years in enumerate(fit.deterioration.years_in_rating, start=1):
            drops = fit.sample["drops_from_rating"][str(rating)]
            comments["deterioration", "years_in_rating", str(rating)] = (
                f"Mean {mean_and_sd(years)[0]:.1f} years; drops seen: {drops:,}."
            )
    for name, group in fit.groups.items():
        comments["groups", name, "deterioration"] = (
            f"{group.decks:,} deck(s) and {group.drops:,} drop(s); declines {group.pace:.2f} times "
            "as fast as the whole."
        )
    return comments


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(text, 96)]


def _toml(table: Mapping[str, Any], path: Keys, comments: Mapping[Keys, str]) -> Iterator[str]:
    """The lines of a table: its own keys, and then its sections."""
    sections = {k: v for k, v in table.items() if _is_section(v) and k not in _INLINE_KEYS}
    if path and len(sections) < len(table):
        yield from ["", *_comment(comments.get(path, "")), f"[{_dotted(path)}]"]
    for key in [key for key in table if key not in sections]:
        yield from _comment(comments.get((*path, key), ""))
        yield f"{_dotted((key,))} = {_value(table[key])}"
    for key, section in sections.items():
        if isinstance(section, Mapping):
            yield from _toml(section, (*path, key), comments)
            continue
        for item in section:
            yield from ["", f"[[{_dotted((*path, key))}]]"]
            yield from (f"{_dotted((name,))} = {_value(value)}" for name, value in item.items())


def _is_section(value: Any) -> bool:
    if isinstance(value, Mapping):
        return (bool(value) and not value.keys() & {"distribution", "interval"}) or any(
            map(_is_section, value.values())
        )
    return isinstance(value, list) and bool(value) and all(isinstance(v, Mapping) for v in value)


def _dotted(keys: Keys) -> str:
    return ".".join(
        k if re.fullmatch(r"[A-Za-z0-9_-]+", str(k)) else _value(str(k)) for k in map(str, keys)
    )


def _value(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{_dotted((key,))} = {_value(item)}" for key, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        items = [_value(item) for item in value]
        is_long = sum(map(len, items)) > 80 and all(isinstance(item, str) for item in value)
        return (
            "[\n" + "".join(f"    {i},\n" for i in items) + "]"
            if is_long
            else f"[{', '.join(items)}]"
        )
    if hasattr(value, "isoformat"):
        return str(value.isoformat())
    text = str(value).replace("\\", "\\\\").replace('"', '\\"')
    return '"' + re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda c: f"\\u{ord(c[0]):04X}", text) + '"'
