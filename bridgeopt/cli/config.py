"""`bridgeopt config`."""

from pathlib import Path
from typing import Annotated

import typer

from bridgeopt.cli.common import JsonFlag, print_json, say
from bridgeopt.common.errors import require
from bridgeopt.common.files import atomic_file


def command(
    measured: Annotated[
        bool, typer.Option("--measured", help="For inventories with β, not ratings.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FILE.toml", help="Write it to a new file.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Print the default configuration, with comments, to edit."""
    from bridgeopt.reports.toml_text import default_config_text

    text = default_config_text(rated=not measured)
    if out is not None:
        require(not out.is_file(), f"{out} exists already, and may hold your edits: choose another")
        with atomic_file(out) as scratch:
            scratch.write_text(text, encoding="utf-8")
    if as_json:
        print_json({"configuration": text})
    else:
        say(text.rstrip() if out is None else f"Wrote {out}. Pass it with --config.")
