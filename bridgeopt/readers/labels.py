"""The text columns of a table: each deck's id, state, name and group."""

import unicodedata
from collections.abc import Mapping

import polars as pl

from bridgeopt.model.config import Config
from bridgeopt.model.states import state_code
from bridgeopt.readers import cells
from bridgeopt.readers.layouts import NBI
from bridgeopt.readers.table import shown


def read_labels(
    columns: Mapping[str, pl.Series], format_: str, config: Config, assumptions: list[str]
) -> dict[str, pl.Series]:
    """The four columns, with "" where unknown. What had to be assumed joins `assumptions`."""
    blank = pl.repeat("", len(columns["id"]), dtype=pl.String, eager=True)

    def text(column: str) -> pl.Series:
        if column not in columns:
            return blank
        return cells.text(columns[column], single_quoted=format_ == NBI)

    ids, name, state = text("id"), text("name"), text("state")
    if "yearly_id" in columns:
        ids = ids.zip_with(ids != "", text("yearly_id"))
        if (ids != text("yearly_id")).any():
            assumptions.append(f"Ids change over the years; {shown(ids.name)} was followed.")
    if ids.str.contains(r"^\d(?:[.,]\d+)?E\+\d\d$").any():
        assumptions.append(
            "Some ids look like 1.2E+14: a spreadsheet has rounded them, and decks that now "
            "share an id are skipped as repeats. Export the ids as text."
        )
    if "crossed" in columns:
        crossed = text("crossed")
        name = (name + " over " + crossed).zip_with((name != "") & (crossed != ""), name + crossed)
    codes = {written: _state(written, format_) for written in state.unique()}
    if any(written != code for written, code in codes.items()):
        state = state.replace_strict(codes)
    group = _one_spelling(text("group"), config, assumptions) if "group" in columns else blank
    return {"id": ids, "state": state, "name": name, "group": group}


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
