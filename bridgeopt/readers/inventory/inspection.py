"""What a file holds, and what was skipped, repaired and assumed in reading it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from bridgeopt.common.errors import InputError
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.source import RowNotes, Source
from bridgeopt.model.inventory.structures import federal_measure, is_culvert, lowest_rating
from bridgeopt.model.ratings import FAIR_FROM, GOOD_FROM, RATINGS
from bridgeopt.readers.formats.sources import TableSource
from bridgeopt.readers.inventory import reasons
from bridgeopt.readers.inventory.purposes import Purpose
from bridgeopt.readers.inventory.reading import check_one_condition
from bridgeopt.readers.inventory.records import IS_KEPT, RecordReader, Records
from bridgeopt.readers.inventory.sifting import columns_of, latest_records, ratings_of, selected
from bridgeopt.reports.charts import Chart, Series
from bridgeopt.reports.shared_tables import RecordNotes
from bridgeopt.reports.style import BLUE
from bridgeopt.reports.view import View, Views, chart_plots
from bridgeopt.reports.wording import counted, format_share, origin

LISTED_ROWS = 2000
_OF_ONE_VALUE = (reasons.IMPOSSIBLE_VALUE, reasons.IMPOSSIBLE_YEAR)  # a record may have several


@dataclass(frozen=True, eq=False)
class Inspection(Views):
    """The result of `inspect_inventory`.

    Attributes
    ----------
    decks, deck_area_m2
        The number of decks, and their area if the files give one.
    ratings, area_by_rating_m2
        The same by rating.
    beta
        The least, the median and the most measured β, or None for ratings.
    unknown_ages
        The decks with no age.
    states, groups, owners
        Counts by each of these.
    years
        The first and the last with a usable record.
    structures, culverts, condition
        The number of whole structures, the culverts among them, and their federal measure as
        `Structures.condition` gives it.
    source, structure_source
        The account of the files, read as decks and as structures.
    """

    decks: int
    deck_area_m2: float | None
    ratings: Mapping[int, int]
    area_by_rating_m2: Mapping[int, float]
    beta: tuple[float, float, float] | None
    unknown_ages: int
    states: Mapping[str, int]
    groups: Mapping[str, int]
    years: tuple[int, int] | None
    source: Source
    structures: int = 0
    culverts: int = 0
    condition: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    owners: Mapping[str, int] = field(default_factory=dict)
    structure_source: Source = field(default_factory=Source)

    @property
    def records(self) -> int:
        return self.decks + len(self.source.skipped)

    @property
    def area_shares(self) -> dict[str, float]:
        """The good (7 to 9), fair and poor (0 to 4) shares of the deck area."""
        if not self.area_by_rating_m2:
            return {}
        area = np.array([self.area_by_rating_m2[rating] for rating in range(RATINGS)])
        poor, fair, good = (
            float(p.sum() / area.sum()) for p in np.split(area, [FAIR_FROM, GOOD_FROM])
        )
        return {"good": good, "fair": fair, "poor": poor}

    @property
    def assumptions(self) -> list[str]:
        """Those for structures, then those for decks that say something else."""
        notes = self.structure_source.assumptions
        topics = {_topic(note) for note in notes}
        others = self.source.assumptions if self.decks else ()
        return [*notes, *(note for note in others if _topic(note) not in topics)]

    @cached_property
    def structures_only(self) -> Source:
        """The faults and repairs of structures that the decks' account does not list."""
        decks, whole = self.source, self.structure_source
        return Source(
            skipped=_unlisted(whole.skipped, decks.skipped),
            repaired=_unlisted(whole.repaired, decks.repaired),
        )

    def faults(self, limit: int = LISTED_ROWS) -> list[dict[str, Any]]:
        """Up to `limit` skipped rows that someone should look at, the rarest reasons first."""
        return (faults(self.source, limit) + faults(self.structures_only, limit))[:limit]

    def repairs(self, limit: int = LISTED_ROWS) -> list[dict[str, Any]]:
        """Up to `limit` rows that were kept with a value set aside or changed."""
        return (repairs(self.source, limit) + repairs(self.structures_only, limit))[:limit]

    def summary(self) -> dict[str, Any]:
        """What `inspect --json` prints."""
        source = self.source
        return {
            "files": list(source.files),
            "format": "; ".join(dict.fromkeys(source.formats)),
            "year": source.year,
            "years": list(self.years) if self.years else None,
            "synthetic": source.synthetic,
            "records": self.records,
            "decks": self.decks,
            "deck_area_m2": self.deck_area_m2,
            "skipped": source.skipped.counts(),
            "repaired": source.repaired.counts(),
            "ratings": {str(rating): count for rating, count in self.ratings.items()},
            "area_by_rating_m2": {str(r): area for r, area in self.area_by_rating_m2.items()},
            "area_shares": self.area_shares,
            "beta": self.beta and dict(zip(("min", "median", "max"), self.beta, strict=True)),
            "unknown_ages": self.unknown_ages,
            "states": dict(self.states),
            "groups": dict(self.groups),
            "assumptions": self.assumptions,
            "skipped_rows": self.faults(),
            "repaired_rows": self.repairs(),
            "structures": self.structures,
            "culverts": self.culverts,
            "condition": {part: dict(measure) for part, measure in self.condition.items()},
            "owners": dict(self.owners),
            "structures_skipped": self.structure_source.skipped.counts(),
            "structures_repaired": self.structure_source.repaired.counts(),
        }

    def _view(self) -> View:
        measures = self.condition
        ratings = pl.DataFrame(list(self.ratings.items()), ["rating", "decks"], orient="row")
        tables = {
            "condition": pl.DataFrame([{"part": part, **measures[part]} for part in measures]),
            "ratings": ratings,
            "skipped": RecordNotes.of(self.structure_source).table,
            "skipped_decks": RecordNotes.of(self.source).table,
        }
        bars = [Series("Decks", ratings["decks"].to_numpy(), BLUE, "bars")]
        chart = Chart(
            "Decks by rating", ratings["rating"].to_numpy(), bars, "count", "year", "Rating"
        )
        lines = [
            f"{counted(self.records, 'record')} give {counted(self.decks, 'deck')} and "
            f"{counted(self.structures, 'whole structure')}."
        ]
        if measures and measures["all"]["area_m2"]:
            good, poor = (
                format_share(measures["all"][f"{name}_share"]) for name in ("good", "poor")
            )
            lines.append(f"By area, {good} of the structures is good and {poor} is poor.")
        plots = chart_plots({"ratings": chart} if len(ratings) else {})
        return View(origin(self.source) or "An inventory", lines, tables, plots)


def inspect_inventory(
    source: TableSource, config: Config | None = None, *, where: Mapping[str, Any] | None = None
) -> Inspection:
    """Read as `read_inventory` and `read_structures` do, but accept a history with no areas.

    Parameters
    ----------
    source, config, where
        As for `read_inventory`.
    """
    decks, structures, note = _read_both(source, config, columns_of(where))
    has_structures = structures is not None and structures.rows["reason"].null_count() > 0
    # A selection must match among the structures, which include the decks.
    decks = selected(decks, where, strict=not has_structures)
    rows = decks.rows.filter(IS_KEPT) if has_structures else decks.kept()
    if structures is not None and has_structures:
        whole = _of_structures(selected(structures, where))
    else:
        nothing = federal_measure(np.empty(0, np.int8), np.empty(0), np.empty(0, bool))
        whole = {"condition": nothing, "structure_source": Source(assumptions=note)}
    return Inspection(**_of_decks(decks, rows), **whole)


def _read_both(
    source: TableSource, config: Config | None, named: tuple[str, ...]
) -> tuple[Records, Records | None, tuple[str, ...]]:
    """The records as decks and as structures, from one parse; or why there are no structures."""
    decks = RecordReader(source, config, Purpose(named=named, survey=True))
    structures = RecordReader(source, config, Purpose(structures=True, named=named, survey=True))
    failure = None
    for table in decks.tables():
        decks.add(table)
        try:
            if failure is None:
                structures.add(table)
        except InputError as error:
            failure = error
    of_decks = latest_records(decks.records())
    try:
        if failure is None:
            return of_decks, latest_records(structures.records()), ()
    except InputError as error:
        failure = error
    if not of_decks.rows["reason"].null_count():
        raise failure
    is_measured = "beta" in of_decks.rows
    return of_decks, None, (f"`program` would refuse this: {failure}",) * (not is_measured)


def _of_structures(records: Records) -> dict[str, Any]:
    rows = records.kept()
    ratings = ratings_of(rows)
    sizes = [name for name in ("federal_area_m2", "area_m2") if name in rows]
    area, nhs = rows.select(
        pl.coalesce(*sizes, pl.repeat(0.0, rows.height)).alias("area"),
        (pl.col("nhs") > 0).fill_null(False) if "nhs" in rows else pl.lit(False),
    )
    return {
        "structures": rows.height,
        "culverts": int(is_culvert(ratings).sum()),
        "condition": federal_measure(lowest_rating(ratings), area.to_numpy(), nhs.to_numpy()),
        "owners": _counts(rows["owner"]) if "owner" in rows else {},
        "structure_source": records.source(rows),
    }


def _of_decks(records: Records, rows: pl.DataFrame) -> dict[str, Any]:
    has_area = all(file.no_area is None for file in records.files)
    check_one_condition(rows)
    account = records.source(rows)
    ratings, areas, beta = {}, {}, None
    if "beta" in rows.columns and rows["beta"].count():
        least, median, greatest = np.quantile(rows["beta"].drop_nulls().to_numpy(), [0, 0.5, 1])
        beta = (float(least), float(median), float(greatest))
    elif rows.height:
        rating = rows["rating"].cast(pl.Int64).to_numpy()
        ratings = dict(enumerate(np.bincount(rating, minlength=RATINGS).tolist()))
        if has_area:
            areas = dict(enumerate(np.bincount(rating, rows["area_m2"], RATINGS).tolist()))
    is_usable = IS_KEPT | (pl.col("reason") == reasons.EARLIER_YEAR)
    first_year = records.rows.select(pl.col("year").filter(is_usable).min()).item()
    return {
        "decks": rows.height,
        "deck_area_m2": float(rows["area_m2"].to_numpy().sum()) if has_area else None,
        "ratings": ratings,
        "area_by_rating_m2": areas,
        "beta": beta,
        "unknown_ages": rows["age_years"].null_count(),
        "states": _counts(rows["state"]),
        "groups": _counts(rows["group"]),
        "years": account.year and (int(first_year or account.year), account.year),
        "source": account,
    }


def _topic(note: str) -> str:
    """A note without its counts, which differ between decks and structures."""
    return re.sub(r"(?<=[ (])\d[\d,]*|\b(?:deck|structure)s\b", "", note)


def _unlisted(notes: RowNotes, listed: RowNotes) -> RowNotes:
    def keys(notes: RowNotes) -> dict[int, tuple[Any, ...]]:
        return {
            row: (notes.file[row], notes.line[row], why, notes.detail[row] * (why in _OF_ONE_VALUE))
            for row, why in enumerate(notes.reason.tolist())
            if why not in reasons.ROUTINE
        }

    known = set(keys(listed).values())
    rows = [row for row, key in keys(notes).items() if key not in known]
    return RowNotes(**{name: values[rows] for name, values in note_columns(notes).items()})


def faults(source: Source, limit: int = LISTED_ROWS) -> list[dict[str, Any]]:
    skipped = source.skipped
    faulty = [reason for reason in reversed(skipped.counts()) if reason not in reasons.ROUTINE]
    rows = [row for reason in faulty for row in np.flatnonzero(skipped.reason == reason)[:limit]]
    return _listed(skipped, rows[:limit])


def repairs(source: Source, limit: int = LISTED_ROWS) -> list[dict[str, Any]]:
    return _listed(source.repaired, list(range(min(limit, len(source.repaired)))))


def note_columns(notes: RowNotes) -> dict[str, Any]:
    return {column.name: getattr(notes, column.name) for column in fields(notes)}


def _listed(notes: RowNotes, rows: list[int]) -> list[dict[str, Any]]:
    columns = {name: values[rows].tolist() for name, values in note_columns(notes).items()}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _counts(column: pl.Series) -> dict[str, int]:
    return dict(sorted(column.filter(column != "").value_counts().rows()))
