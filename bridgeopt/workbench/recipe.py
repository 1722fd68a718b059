"""All that a scenario is made from, and the command that makes it again."""

import shlex
from pathlib import Path
from typing import Literal

from pydantic import ValidationError

from bridgeopt.common.errors import InputError
from bridgeopt.common.money import parse_money
from bridgeopt.structures.folder.writing import RECORD
from bridgeopt.workbench.choices import Choices, Form
from bridgeopt.workbench.folder import SCENARIOS
from bridgeopt.workbench.steering import STEERING_FILE, Steer, write_steering

RECIPE_FILE, COMMAND_FILE = "workbench.json", "command.txt"


class Recipe(Form):
    """`inventory`, `settings` and `history` name files at the top of the folder."""

    format_version: Literal[1] = 1
    inventory: str
    settings: str = ""
    history: str = ""
    choices: Choices = Choices()
    steering: tuple[Steer, ...] = ()

    def command(self, name: str) -> str:
        """To be run in the workbench's folder."""
        scenario, choices = f"{SCENARIOS}/{name}", self.choices
        words = ["bridgeopt", "program", self.inventory]
        for column, value in choices.selection.items():
            words += ["--where", f"{column}={value}"]
        if choices.budget:
            words += ["--yearly-budget", f"{parse_money(choices.budget):.15g}"]
        words += ["--config", f"{scenario}/{RECORD}"]
        words += ["--history", self.history] * bool(self.history)
        words += ["--commitments", f"{scenario}/{STEERING_FILE}"] * bool(self.steering)
        return shlex.join([*words, "--units", choices.units, "--out", f"repeated/{name}"])

    def write(self, folder: Path, name: str) -> None:
        (folder / RECIPE_FILE).write_text(self.model_dump_json(indent=2) + "\n", "utf-8")
        (folder / COMMAND_FILE).write_text(self.command(name) + "\n", "utf-8")
        if self.steering:
            write_steering(self.steering, folder / STEERING_FILE)


def read_recipe(folder: Path) -> Recipe | None:
    """None for a folder that the command line wrote."""
    if not (path := folder / RECIPE_FILE).is_file():
        return None
    try:
        return Recipe.model_validate_json(path.read_bytes())
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{path}: {'.'.join(map(str, first['loc']))}: {first['msg']}") from error
