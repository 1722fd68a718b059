"""The text columns of a table: each record's id, state, name and group, and its coded items."""

import unicodedata
from collections.abc import Callable

import polars as pl

from bridgeopt.model import codes
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.source import NATIVE, NBI, SNBI
from bridgeopt.model.states import state_code
from bridgeopt.readers.formats import cells
from bridgeopt.readers.formats.table import shown
from bridgeopt.readers.headings import FEATURE_ID
from bridgeopt.readers.inventory import reasons
from bridgeopt.readers.inventory.rows import Rows

ROUNDED_ID = r"^\d(?:[.,]\d+)?[Ee]\+\d\d$"
_CODED = {
    "owner": codes.owner_word,
    "status": codes.status_word,
    "material": codes.material_word,
    "deck_material": codes.deck_material_word,
    "design": codes.design_word,
    "scour": codes.scour_word,
    "parallel": codes.parallel_word,
}


def read_labels(rows: Rows) -> None:
    """Id, state, name and group, with "" where unknown, and whichever other labels are wanted."""
    name, carried, crossed = (rows.text(column) for column in ("name", "carried", "crossed"))
    if rows.cells.keys() & {"carried", "crossed"}:
        is_both = (carried != "") & (crossed != "")
        described = (carried + " over " + crossed).zip_with(is_both, carried + crossed)
        name = name.zip_with(name != "", described) if "name" in rows.cells else described
    rows.texts |= {
        "id": _ids(rows),
        "state": rows.words("state", lambda cell: _state(cell, rows.layout.format)),
        "name": name,
    }
    for column in rows.cells.keys() & {"district", "county", *_CODED}:
        word = _CODED.get(column, lambda cell: cell.removesuffix(".0"))
        if column == "scour" and rows.layout.format == SNBI:
            word = codes.snbi_scour_word
        rows.texts[column] = _known_words(rows, column, word)
    group, positions = rows.text("group"), rows.layout.positions
    for column in rows.texts.keys() & _CODED.keys():
        if (rows.config.input.group_by or "").strip().lower() == column in positions:
            group = rows.texts[column]
    if "group" in positions:
        group = _one_spelling(group, rows.config, rows.assumptions)
    rows.texts["group"] = group


def read_flags(rows: Rows) -> None:
    """Whether each record is on the NHS, on an interstate, and of weathering steel."""
    for name, column, word in (
        ("nhs", "nhs", codes.nhs_word),
        ("is_interstate", "road_class", codes.interstate_word),
        ("is_interstate", "is_interstate", codes.is_interstate_word),
        ("is_weathering_steel", "span_protection", codes.weathering_word),
        ("is_weathering_steel", "is_weathering_steel", codes.flag_word),
    ):
        if column in rows.cells:
            words = _known_words(rows, column, word)
            flags = rows.numbers[name] = (words == "true").cast(pl.Float64).to_numpy(writable=True)
            is_wrong = ~words.is_in(["true", "false", ""]).to_numpy()
            cause = "expected 1 or 0, or yes or no, so it counts as no"
            rows.set_aside(flags, is_wrong, column, reasons.IMPOSSIBLE_VALUE, cause)
    if rows.purpose.structures and "nhs" not in rows.cells and rows.layout.format != NATIVE:
        rows.assumptions.append("No column says what is on the NHS, so nothing counts as on it.")


def _ids(rows: Rows) -> pl.Series:
    ids = rows.text("id")
    if "yearly_id" in rows.cells:
        yearly = rows.text("yearly_id")
        ids = ids.zip_with(ids != "", yearly)
        if (ids != yearly).any():
            rows.assumptions.append(f"Ids change over the years; {shown(ids.name)} was followed.")
    if ids.str.contains(ROUNDED_ID).any():
        rows.assumptions.append(
            "Some ids look like 1.2E+14: a spreadsheet has rounded them. Export the ids as text."
        )
    if ids.name == FEATURE_ID and ids.str.contains(r"^\d*$").all():
        rows.assumptions.append(
            "No property is an id, so the features' numbers serve. They may change in the next "
            "export; set input.columns.id to the property that holds the bridge's number."
        )
    return ids


def _known_words(rows: Rows, column: str, word: Callable[[str], str]) -> pl.Series:
    return rows.words(column, lambda cell: "" if cells.is_blank(cell) else word(cell))


def _state(written: str, format_: str) -> str:
    has_region = format_ == NBI and len(written) == 3 and written.isdigit()
    return written[:2] if has_region else state_code(written)


def _one_spelling(groups: pl.Series, config: Config, assumptions: list[str]) -> pl.Series:
    """`NORTH` and `north` take the configuration's spelling, or else the file's first."""

    def key(group: str) -> str:
        return " ".join(unicodedata.normalize("NFKC", group).casefold().split()).rstrip(".")

    written = [group for group in groups.unique(maintain_order=True) if group]
    spellings = {key(group): group for group in reversed([*config.groups, *written])}
    changes = {
        group: spellings[key(group)]
        for group in written
        if group not in config.groups and group != spellings[key(group)]
    }
    if not changes:
        return groups
    examples = ", ".join(f"{shown(old)} as {shown(new)}" for old, new in list(changes.items())[:5])
    assumptions.append(f"Groups that differ only in case or spacing were joined: {examples}.")
    return groups.replace(changes)
