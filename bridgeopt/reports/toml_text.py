"""A configuration, or any table of settings, as TOML; and the commented default."""

import re
import textwrap
from collections.abc import Mapping
from datetime import date, time
from importlib.resources import files
from typing import Any

import tomlkit

from bridgeopt.model.config import Config, Group
from bridgeopt.model.config_table import FORMAT_VERSION
from bridgeopt.model.deck.defaults import FITTED_SOURCE
from bridgeopt.model.plan_options import FIRM_YEARS, is_unset
from bridgeopt.model.serialise import to_table
from bridgeopt.model.structure.shipped import DECLINE_FILE, TREATMENTS_FILE, shipped_text

Keys = tuple[str, ...]

_INLINE_KEYS = {"yearly_drop", "double_drop", "yearly_rise", "paces", "rise", "after"}
_INLINE_KEYS |= {"never_left_good", "ever_poor"}


def config_text(config: Config, heading: str, comments: Mapping[Keys, str] | None = None) -> str:
    """What `load_config` reads back as `config`, without the settings at their defaults."""
    table, usual = to_table(config), to_table(Config())
    for name in ("input", "plan", "programme", "schedule"):
        table[name] = _changed(table[name], usual[name])
    table["groups"] = {n: _changed(g, to_table(Group())) for n, g in table["groups"].items()}
    for owner in (table, *table["groups"].values()):
        if owner.get("deterioration", {}).get("scale") == table["rating_scale"]:
            del owner["deterioration"]["scale"]
    table["provenance"] = table.pop("provenance")  # the model comes first
    settings = {
        key.replace("programme", "program"): value
        for key, value in _changed(table, usual).items()
        if value != {}
    }
    return document(heading, {"format_version": FORMAT_VERSION} | settings, comments or {})


def document(heading: str, table: Mapping[str, Any], comments: Mapping[Keys, str]) -> str:
    """`comments` go above the keys that they name, and at the top of such sections."""
    made = tomlkit.document()
    _fill(made, table, (), {**comments, (): heading})
    return tomlkit.dumps(made)


def inline_text(value: Any) -> str:
    """Whole numbers lose their `.0`, as people type them."""
    return re.sub(r"\.0\b", "", tomlkit.item(_inline(value)).as_string())


def _fill(section: Any, table: Mapping[str, Any], path: Keys, comments: Mapping[Keys, str]) -> Any:
    """A section's own keys come before its subsections."""

    def explain(keys: Keys) -> None:
        for line in textwrap.wrap(comments.get(keys, ""), 96):
            section.add(tomlkit.comment(line))

    is_flat = path == ("usual_work", "renewed")  # one line for each rating
    nested = [k for k in table if _is_section(table[k]) and k not in _INLINE_KEYS and not is_flat]
    explain(path)
    for key in (key for key in table if key not in nested):
        explain((*path, key))
        section.add(str(key), _inline(table[key]))
    for key in nested:
        if isinstance(table[key], Mapping):
            section.add(str(key), _fill(tomlkit.table(), table[key], (*path, key), comments))
        else:
            rows = [{name: _inline(value) for name, value in row.items()} for row in table[key]]
            section.add(str(key), rows)
    return section


def _inline(value: Any) -> Any:
    """What TOML has no type for, such as a path among the provenance, becomes text."""
    if isinstance(value, Mapping):
        pairs = tomlkit.inline_table()
        pairs.update({str(key): _inline(item) for key, item in value.items()})
        return pairs
    if isinstance(value, set | frozenset | range):
        return _inline(sorted(value, key=str))
    if isinstance(value, list):
        items = tomlkit.array()
        items.extend(map(_inline, value))
        is_text = all(isinstance(item, str) for item in value)
        return items.multiline(is_text and len(items.as_string()) > 80)
    return value if isinstance(value, bool | int | float | date | time) else str(value)


def _changed(table: Mapping[str, Any], usual: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: value
        for key, value in table.items()
        if not is_unset(value) and (is_unset(usual.get(key)) or value != usual[key])
    }


def _is_section(value: Any) -> bool:
    if isinstance(value, Mapping):
        return (bool(value) and not value.keys() & {"distribution", "interval"}) or any(
            map(_is_section, value.values())
        )
    return isinstance(value, list) and bool(value) and all(isinstance(v, Mapping) for v in value)


def default_config_text(*, rated: bool = True) -> str:
    """TOML that gives the same results as no configuration.

    Its deck settings are for `rated` decks, or else for measured β.
    """
    from jinja2 import Environment, StrictUndefined

    environment = Environment(
        undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True
    )
    environment.filters["toml"] = inline_text
    template = files(__package__).joinpath("configuration.toml.j2").read_text(encoding="utf-8")
    config = Config()
    return environment.from_string(template).render(
        rated=rated,
        deck=to_table(config.deck(rated=rated)),
        program=config.program,
        condition_cost=config.condition_cost(),
        firm_years=FIRM_YEARS,
        treatments=shipped_text(TREATMENTS_FILE),
        decline=shipped_text(DECLINE_FILE),
        fitted_source=FITTED_SOURCE,
    )
