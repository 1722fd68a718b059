"""`bridgeopt inspect`: what was read, skipped and assumed."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bridgeopt.cli.common import (
    ConfigOption,
    JsonFlag,
    OutFolder,
    SkipBadRows,
    print_json,
    print_table,
    read_config,
    say,
)

if TYPE_CHECKING:
    from bridgeopt.readers.inspection import Inspection

_EXAMPLES = 5


def command(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Inventories to read.")],
    config: ConfigOption = None,
    skip_bad_rows: SkipBadRows = False,
    out: OutFolder = None,
    as_json: JsonFlag = False,
) -> None:
    """Show what was read, skipped and assumed."""
    from bridgeopt._files import check_outputs
    from bridgeopt.readers.inspection import inspect_inventory

    check_outputs(out, [*files, config], "inspect")
    inspection = inspect_inventory(files, read_config(config, skip_bad_rows))
    if out is not None:
        _write(inspection, out)
    if as_json:
        print_json(inspection.summary())
        return
    _print_contents(inspection)
    _print_account(inspection)
    if out is not None:
        say(f"\nWrote summary.json, skipped.csv and repaired.csv to {out}")
    elif inspection.source.skipped or inspection.source.repaired:
        say("\nAdd --out DIR to list every such record with its line.")


def _write(inspection: "Inspection", out: Path) -> None:
    from bridgeopt._files import atomic_folder
    from bridgeopt.readers.inspection import note_columns
    from bridgeopt.reports.tables import write_csv, write_json

    with atomic_folder(out) as folder:
        write_json(folder / "summary.json", inspection.summary())
        write_csv(folder / "skipped.csv", note_columns(inspection.source.skipped))
        write_csv(folder / "repaired.csv", note_columns(inspection.source.repaired))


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
    say(f"Deck area: {area:,.0f} m²" if area else "No deck areas: good for `fit`, not for `plan`")
    if shares := inspection.area_shares:
        say("By area: " + ", ".join(f"{share:.1%} {word}" for word, share in shares.items()))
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


def _print_account(inspection: "Inspection") -> None:
    source = inspection.source
    for title, notes, examples in (
        ("Skipped", source.skipped, inspection.faults()),
        ("Kept, with a value set aside", source.repaired, inspection.repairs()),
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
    if source.assumptions:
        say("\nAssumed:")
    for assumption in source.assumptions:
        say(f"  {assumption}")


def _describe(row: dict[str, Any], *, names_file: bool) -> str:
    place = f"{row['file']}, line {row['line']}" if names_file else f"line {row['line']}"
    return (
        f"{place} ({row['id'][:40]}): {row['detail']}" if row["id"] else f"{place}: {row['detail']}"
    )
