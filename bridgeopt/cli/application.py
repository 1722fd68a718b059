"""The commands and their arguments."""

from typing import Annotated

import typer

from bridgeopt.cli import (
    compare,
    config,
    example,
    facility,
    fit,
    forecast,
    hindcast,
    inspect,
    plan,
    program,
    schedule,
    serve,
)
from bridgeopt.cli.common import Command
from bridgeopt.common.release import __version__

# By who uses them, as `--help` lists them.
COMMANDS = {
    "For an agency: programs of bridges and culverts": (program, serve, compare),
    "For researchers: the dissertation's decks": (plan, facility, schedule),
    "For both: files and settings": (inspect, config, example),
    "For both: rates of decline": (fit, forecast, hindcast),
}

app = typer.Typer(
    help="What work to do on bridges and culverts, when, and what a budget buys.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        from bridgeopt._kernels.processor import HAS_OPENMP, USES_AVX2

        loops, threads = "AVX2" if USES_AVX2 else "portable", "with" if HAS_OPENMP else "without"
        print(f"bridgeopt {__version__} ({loops} loops, {threads} OpenMP)")
        raise typer.Exit


@app.callback()
def _group(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the release and build.")
    ] = False,
) -> None:
    pass


for _panel, _modules in COMMANDS.items():
    for _module in _modules:
        _name = _module.__name__.rpartition(".")[2]
        app.command(_name, cls=Command, rich_help_panel=_panel)(_module.command)
