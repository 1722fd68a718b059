"""`bridgeopt compare`."""

import textwrap
from pathlib import Path
from typing import Annotated

import typer

from bridgeopt.cli.common import JsonFlag, print_json, print_table, say

_LISTED = 5  # projects of each kind of change


def command(
    first: Annotated[Path, typer.Argument(metavar="A", help="A folder that `program` wrote.")],
    second: Annotated[Path, typer.Argument(metavar="B", help="Another, to set beside it.")],
    as_json: JsonFlag = False,
) -> None:
    """Set two programs side by side, with the projects that came, went or moved."""
    from bridgeopt.structures.folder import comparison as text
    from bridgeopt.structures.folder.comparing import compare

    comparison = compare(first, second)
    if as_json:
        print_json(comparison.summary())
        return
    say(f"From {comparison.names[0]} to {comparison.names[1]}")
    for sentence in text.sentences(comparison):
        say(textwrap.fill(sentence, 100))
    projects = text.projects_grid(comparison, _LISTED, is_named=False)
    for headings, *rows in (
        text.measures_grid(comparison),
        text.targets_grid(comparison),
        projects,
    ):
        if rows:
            say()
            print_table(headings, rows)
    if len(projects) - 1 < len(comparison.projects):
        say(f"\nThese are the dearest of each kind. --json lists all {len(comparison.projects):,}.")
