"""The `bridgeopt` command: arguments, progress and exit codes."""

import importlib
import io
import os
import sys
from typing import Annotated

import typer

from bridgeopt import __version__
from bridgeopt.cli.common import Command, printable
from bridgeopt.errors import InputError

COMMANDS = ("program", "plan", "inspect", "facility", "schedule", "fit", "forecast", "example", "config")
_INTERRUPTED = 130

app = typer.Typer(
    help="Which bridge decks to maintain or replace, when, and what a budget buys.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        from bridgeopt._kernels.value_iteration import HAS_OPENMP, USES_AVX2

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


def main() -> None:
    # Our matrices are small: idle BLAS threads would only take cores from the kernels.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a legacy console cannot show β or m²
    try:
        app(prog_name="bridgeopt")
    except InputError as error:
        print(printable(f"Error: {error}"), file=sys.stderr)
        sys.exit(2)
    except SystemExit as stop:
        if stop.code == _INTERRUPTED:
            print("Interrupted.", file=sys.stderr, flush=True)
            os._exit(_INTERRUPTED)  # outputs are cleaned up by now; do not wait for busy threads
        raise
