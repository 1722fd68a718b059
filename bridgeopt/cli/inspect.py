"""`bridgeopt inspect`: what was read, skipped and assumed."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bridgeopt.cli.common import (
    ConfigOption,
    JsonFlag,
    OutFolder,
    SkipBadRows,
    WhereOption,
    parse_where,
    print_json,
    print_table,
    read_config,
    say,
)

if TYPE_CHECKING:
    from bridgeopt.readers.inventory.inspection import Inspection

_EXAMPLES, _OWNERS = 5, 12


def command(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Inventories to read.")],
    where: WhereOption = None,
    config: ConfigOption = None,
    skip_bad_rows: SkipBadRows = False,
    out: OutFolder = None,
    as_json: JsonFlag = False,
) -> None:
    """Show the federal measure, and what was read, skipped and assumed."""
    from bridgeopt.common.files import check_outputs
    from bridgeopt.readers.inventory.inspection import inspect_inventory

    check_outputs(out, [*files, config], "inspect")
    inspection = inspect_inventory(
        files, read_config(config, skip_bad_rows), where=parse_where(where)
    )
    if out is not None:
        _write(inspection, out)
    if as_json:
        print_json(inspection.summary())
        return
    _print_contents(inspection)
    _print_structures(inspection)
    _print_account(inspection)
    if out is not None:
        say(f"\nWrote summary.json, skipped.csv and repaired.csv to {out}")
    elif inspection.source.skipped or inspection.faults(1) or inspection.repairs(1):
        say("\nAdd --out DIR to list every such record with its line.")


def _write(inspection: "Inspection", out: Path) -> None:
    import numpy as np

    from bridgeopt.common.files import atomic_folder
    from bridgeopt.readers.inventory.inspection import note_columns
    from bridgeopt.reports.tables import write_csv, write_json

    with atomic_folder(out) as folder:
        write_json(folder / "summary.json", inspection.summary())
        for name in ("skipped", "repaired"):
            of_decks = getattr(inspection.source, name)
            notes = of_decks + getattr(inspection.structures_only, name)
            read_as = np.where(np.arange(len(notes)) < len(of_decks), "deck", "structure")
            write_csv(folder / f"{name}.csv", note_columns(notes) | {"read_as": read_as})


def _print_contents(inspection: "Inspection") -> None:
    source, area = inspection.source, inspection.deck_area_m2
    facts = list(dict.fromkeys(source.formats))
    if inspection.years:
        facts.append(" to ".join(map(str, dict.fromkeys(inspection.years))))
    if source.synthetic:
        facts.append("synthetic data")
    name = source.files[0] if len(source.files) == 1 else f"{len(source.files):,} files"
    say(f"{name} ({'; '.join(facts)})")
    counts = f"{inspection.decks:,} decks, {len(source.skipped):,} skipped"
    say(f"{inspection.records:,} records: {counts}")
    if area is None:
        say("No deck areas: good for `fit`, not for `plan` or `program`")
    elif area:
        say(f"Deck area: {area:,.0f} m²")
    if shares := inspection.area_shares:
        say("Decks by area: " + ", ".join(f"{share:.1%} {word}" for word, share in shares.items()))
    if inspection.beta:
        say("Beta: least {:.2f}, median {:.2f}, greatest {:.2f}".format(*inspection.beta))
    for word, names in (("States", inspection.states), ("Groups", inspection.groups)):
        if len(names) > 1:
            say(f"{word}: {len(names):,}")
    if inspection.unknown_ages:
        say(f"Decks of unknown age: {inspection.unknown_ages:,}")
    if inspection.ratings:
        areas = inspection.area_by_rating_m2
        rows = [
            [rating, f"{count:,}", *([f"{areas[rating]:,.0f}"] if areas else [])]
            for rating, count in reversed(list(inspection.ratings.items()))
            if count
        ]
        say()
        print_table(["Rating", "Decks", "Area m²"][: len(rows[0])], rows)


def _print_structures(inspection: "Inspection") -> None:
    if not inspection.structures:
        return
    say(
        f"\n{inspection.structures:,} structures, of them {inspection.culverts:,} culverts. "
        "Each is rated by its lowest component:"
    )
    rows = []
    for word, part in (("All", inspection.condition["all"]), ("NHS", inspection.condition["nhs"])):
        counts = [part["good"], part["fair"], part["poor"]]
        by_area = [
            f"{part['area_m2']:,.0f}",
            f"{part['good_share']:.2%}",
            f"{part['poor_share']:.2%}",
        ]
        if sum(counts):
            rows.append([word, *map("{:,}".format, (sum(counts), *counts))])
            rows[-1] += by_area * (inspection.deck_area_m2 is not None)
    headings = ["", "Count", "Good", "Fair", "Poor", "Area m²", "Good area", "Poor area"]
    print_table(headings[: len(rows[0])], rows)
    owners = sorted(inspection.owners.items(), key=lambda owner: -owner[1])
    if owners:
        listed = ", ".join(f"{owner[:40]} {count:,}" for owner, count in owners[:_OWNERS])
        say(f"Owners: {listed}" + ", and others" * (len(owners) > _OWNERS))


def _print_account(inspection: "Inspection") -> None:
    from bridgeopt.model.inventory.source import Source
    from bridgeopt.readers.inventory.inspection import faults, repairs

    source = inspection.source if inspection.decks else inspection.structure_source
    others = inspection.structures_only if inspection.decks else Source()
    for title, notes, examples in (
        ("Skipped as decks" if inspection.decks else "Skipped", source.skipped, faults(source)),
        ("Also skipped as structures", others.skipped, faults(others)),
        ("Kept, with a value set aside", source.repaired, repairs(source)),
        ("Kept as structures, with a value set aside", others.repaired, repairs(others)),
    ):
        if notes:
            say(f"\n{title}:")
        for reason, count in notes.counts().items():
            say(f"  {reason}: {count:,}")
            rows = [row for row in examples if row["reason"] == reason][:_EXAMPLES]
            for row in rows:
                say(f"    {_describe(row, names_file=len(source.files) > 1)}")
            if 0 < len(rows) < count:
                say(f"    and {count - len(rows):,} more")
    if inspection.assumptions:
        say("\nAssumed:")
    for assumption in inspection.assumptions:
        say(f"  {assumption}")


def _describe(row: dict[str, Any], *, names_file: bool) -> str:
    place = f"{row['file']}, line {row['line']}" if names_file else f"line {row['line']}"
    return (
        f"{place} ({row['id'][:40]}): {row['detail']}" if row["id"] else f"{place}: {row['detail']}"
    )
