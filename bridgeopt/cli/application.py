"""The commands and their arguments."""

import importlib
from typing import Annotated

import typer

from bridgeopt import __version__
from bridgeopt.cli.common import Command

COMMANDS = (
    "program",
    "plan",
    "serve",
    "compare",
    "inspect",
    "facility",
    "schedule",
    "fit",
    "forecast",
    "hindcast",
    "example",
    "config",
)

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


for _name in COMMANDS:
    app.command(_name, cls=Command)(importlib.import_module(f"bridgeopt.cli.{_name}").command)
