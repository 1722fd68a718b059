"""`bridgeopt example`."""

from pathlib import Path
from typing import Annotated

import typer

from bridgeopt.cli.common import JsonFlag, SeedOption, print_json, say


def command(
    out: Annotated[Path, typer.Option("--out", metavar="FILE.csv", help="Where to write it.")],
    bridges: Annotated[int, typer.Option("--bridges", help="How many decks.")] = 742,
    seed: SeedOption = 0,
    as_json: JsonFlag = False,
) -> None:
    """Write a synthetic inventory, labelled as such."""
    from bridgeopt._files import check_output_file
    from bridgeopt.model.example import example_inventory
    from bridgeopt.reports.inventory import write_inventory

    check_output_file(out)
    inventory = example_inventory(bridges, seed=seed)
    write_inventory(inventory, out)
    area_m2 = float(inventory.area_m2.sum())
    if as_json:
        print_json({"decks": bridges, "deck_area_m2": area_m2, "synthetic": True, "file": str(out)})
    else:
        say(f"Wrote {bridges:,} synthetic decks ({area_m2:,.0f} m²) to {out}.")
