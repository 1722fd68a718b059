"""A configuration from the tables of its file: versions, inheritance and the rating scale."""

from collections.abc import Mapping
from typing import Any

from bridgeopt.model.config import Config
from bridgeopt.model.plan_options import ProgramOptions
from bridgeopt.model.serialise import SettingError, from_table, normalise_keys

FORMAT_VERSION = 1
_PROGRAM = ("program", "programme")


def config_from_table(table: Mapping[str, Any]) -> Config:
    """Validate the parsed content of a configuration file."""
    settings = normalise_keys(table, ())
    version = settings.pop("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        raise SettingError(
            ("format_version",), f"this release reads version {FORMAT_VERSION}, not {version!r}"
        )
    if "program" in settings:
        sections = [normalise_keys(settings.pop(key, {}), (key,)) for key in _PROGRAM]
        for key in sections[0].keys() & sections[1].keys():
            raise SettingError(("program", key), "this is given under [programme] too")
        settings["programme"] = sections[0] | sections[1]
        from_table(ProgramOptions, sections[0], ("program",))  # so that an error names its section
    scale = settings.get("rating_scale")
    if "deterioration" in settings:
        settings["deterioration"] = _on_scale(settings["deterioration"], scale, ("deterioration",))
    if isinstance(settings.get("groups"), Mapping):
        settings["groups"] = {
            name: _inheriting(group, settings, ("groups", name))
            for name, group in settings["groups"].items()
        }
    return from_table(Config, settings)


def _has_durations(deterioration: Mapping[str, Any]) -> bool:
    family = str(deterioration.get("family", "")).strip().lower()
    return "years_in_rating" in deterioration or family == "durations"


def _on_scale(deterioration: Any, scale: Any, path: tuple[str, ...]) -> dict[str, Any]:
    table = normalise_keys(deterioration, path)
    return {"scale": scale} | table if scale is not None and _has_durations(table) else table


def _inheriting(group: Any, settings: Mapping[str, Any], path: tuple[str, ...]) -> dict[str, Any]:
    """A group's tables, with the keys that it leaves out taken from the general ones."""
    table = normalise_keys(group, path)
    if "deterioration" in table:
        decline = _on_scale(table["deterioration"], settings.get("rating_scale"), path)
        general = settings.get("deterioration", {})
        names_family = decline.keys() & {"family", "years_in_rating", "onset_years", "rate"}
        if not names_family or _has_durations(decline) == _has_durations(general):
            durations: list[Any] = [part.get("years_in_rating") for part in (general, decline)]
            decline = general | decline
            if all(isinstance(part, Mapping) for part in durations):
                decline["years_in_rating"] = {**durations[0], **durations[1]}
        table["deterioration"] = decline
    if "replacement" in table:
        general = normalise_keys(settings.get("replacement", {}), ("replacement",))
        table["replacement"] = general | normalise_keys(table["replacement"], path)
    if all(isinstance(part.get("maintenance"), list) for part in (table, settings)):
        actions = [normalise_keys(action, ("maintenance",)) for action in settings["maintenance"]]
        by_name = {str(action.get("name")): action for action in actions}
        own_actions = [normalise_keys(action, path) for action in table["maintenance"]]
        table["maintenance"] = [
            by_name.get(str(action.get("name")), {}) | action for action in own_actions
        ]
    return table
