"""`bridgeopt example`."""

from pathlib import Path
from typing import Annotated

import typer

from bridgeopt.cli.common import JsonFlag, SeedOption, print_json, say


def command(
    out: Annotated[Path, typer.Option("--out", metavar="FILE.csv", help="Where to write it.")],
    bridges: Annotated[
        int | None,
        typer.Option("--bridges", help="How many.", show_default="742 decks or 1,500 structures"),
    ] = None,
    structures: Annotated[
        bool, typer.Option("--structures", help="Whole bridges and culverts, for `program`.")
    ] = False,
    seed: SeedOption = 0,
    as_json: JsonFlag = False,
) -> None:
    """Write a synthetic inventory, labelled as such."""
    from bridgeopt.common.files import check_output_file
    from bridgeopt.model.inventory.example import example_inventory, example_structures
    from bridgeopt.reports.inventory import write_inventory

    check_output_file(out)
    make = example_structures if structures else example_inventory
    inventory = make(seed=seed) if bridges is None else make(bridges, seed=seed)
    write_inventory(inventory, out)
    count, area_m2 = len(inventory), float(inventory.area_m2.sum())
    word = "structures" if structures else "decks"
    if as_json:
        print_json({word: count, "deck_area_m2": area_m2, "synthetic": True, "file": str(out)})
    else:
        say(f"Wrote {count:,} synthetic {word} ({area_m2:,.0f} m²) to {out}.")
