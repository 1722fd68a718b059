"""The `bridgeopt` command: arguments, progress and exit codes."""

import importlib
import io
import sys

import typer

from bridgeopt.cli.common import printable
from bridgeopt.errors import InputError

COMMANDS = ("plan", "inspect", "facility", "schedule", "fit", "forecast", "example", "config")

app = typer.Typer(
    help="Which bridge decks to maintain or replace, when, and what a budget buys.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)


@app.callback()
def _group() -> None:
    pass


for _name in COMMANDS:
    try:
        app.command(_name)(importlib.import_module(f"bridgeopt.cli.{_name}").command)
    except ModuleNotFoundError:
        continue


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a legacy console cannot show β or m²
    try:
        app(prog_name="bridgeopt")
    except InputError as error:
        print(printable(f"Error: {error}"), file=sys.stderr)
        sys.exit(2)
