"""The treatments and deterioration that whole structures get unless a configuration gives them."""

import tomllib
from functools import cache
from importlib.resources import files

from bridgeopt.model.serialise import from_table
from bridgeopt.model.structure.components import Component, SharedDecline, StructureDecline
from bridgeopt.model.structure.growth import Growth, UsualWork
from bridgeopt.model.structure.treatments import Treatment

TREATMENTS_FILE, DECLINE_FILE = "shipped_treatments.toml", "shipped_decline.toml"
# An assumption: no source prices a year in a rating. Poor costs about a twelfth of replacement.
CONDITION_COST = {6: 15.0, 5: 60.0, 4: 400.0, 3: 800.0, 2: 1200.0, 1: 1500.0, 0: 1500.0}


def shipped_text(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


@cache
def shipped_treatments() -> tuple[Treatment, ...]:
    tables = tomllib.loads(shipped_text(TREATMENTS_FILE))["treatments"]
    return tuple(from_table(Treatment, table) for table in tables)


@cache
def shipped_decline() -> StructureDecline:
    table = tomllib.loads(shipped_text(DECLINE_FILE))
    components = {name: from_table(Component, rates) for name, rates in table["components"].items()}
    return StructureDecline(components, from_table(SharedDecline, table["shared_decline"]))


@cache
def shipped_habits() -> tuple[UsualWork, Growth]:
    table = tomllib.loads(shipped_text(DECLINE_FILE))
    return from_table(UsualWork, table["usual_work"]), from_table(Growth, table["growth"])
