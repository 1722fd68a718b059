"""What a file holds, and what was skipped, repaired and assumed in reading it."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import polars as pl

from bridgeopt.model.config import Config
from bridgeopt.model.inventory import RowNotes, Source
from bridgeopt.model.ratings import FAIR_FROM, GOOD_FROM, RATINGS
from bridgeopt.readers import reasons
from bridgeopt.readers.formats import TableSource
from bridgeopt.readers.inventory import as_inventory, latest_records
from bridgeopt.readers.purposes import Purpose
from bridgeopt.readers.records import IS_KEPT, read_records

LISTED_ROWS = 2000


@dataclass(frozen=True, eq=False)
class Inspection:
    """Each deck counts once, by its latest record. A history without areas has None for them.

    `ratings` and `area_by_rating_m2` are empty for measured β, and `beta` (least, median, greatest)
    is None for ratings. `years` are the first and last with a usable record.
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

    def faults(self, limit: int = LISTED_ROWS) -> list[dict[str, Any]]:
        """The skipped rows that someone should look at, the rarest reasons first."""
        skipped = self.source.skipped
        faulty = [reason for reason in reversed(skipped.counts()) if reason not in reasons.ROUTINE]
        rows = [
            row for reason in faulty for row in np.flatnonzero(skipped.reason == reason)[:limit]
        ]
        return _listed(skipped, rows[:limit])

    def repairs(self, limit: int = LISTED_ROWS) -> list[dict[str, Any]]:
        return _listed(self.source.repaired, list(range(min(limit, len(self.source.repaired)))))

    def summary(self) -> dict[str, Any]:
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
            "assumptions": list(source.assumptions),
            "skipped_rows": self.faults(),
            "repaired_rows": self.repairs(),
        }


def inspect_inventory(source: TableSource, config: Config | None = None) -> Inspection:
    """Read as `read_inventory` does, but also accept a history that has no areas."""
    records = latest_records(read_records(source, config, Purpose()))
    rows = records.kept()
    has_area = all(file.no_area is None for file in records.files)
    account = as_inventory(records).source if has_area else records.source(rows)
    ratings, areas, beta = {}, {}, None
    if "beta" in rows.columns and rows["beta"].count():
        least, median, greatest = np.quantile(rows["beta"].drop_nulls().to_numpy(), [0, 0.5, 1])
        beta = (float(least), float(median), float(greatest))
    else:
        rating = rows["rating"].cast(pl.Int64).to_numpy()
        ratings = dict(enumerate(np.bincount(rating, minlength=RATINGS).tolist()))
        if has_area:
            areas = dict(enumerate(np.bincount(rating, rows["area_m2"], RATINGS).tolist()))
    is_usable = IS_KEPT | (pl.col("reason") == reasons.EARLIER_YEAR)
    first_year = records.rows.select(pl.col("year").filter(is_usable).min()).item()
    return Inspection(
        decks=rows.height,
        deck_area_m2=float(rows["area_m2"].to_numpy().sum()) if has_area else None,
        ratings=ratings,
        area_by_rating_m2=areas,
        beta=beta,
        unknown_ages=rows["age_years"].null_count(),
        states=_counts(rows["state"]),
        groups=_counts(rows["group"]),
        years=None if account.year is None else (int(first_year), account.year),
        source=account,
    )


def note_columns(notes: RowNotes) -> dict[str, Any]:
    return {column.name: getattr(notes, column.name) for column in fields(notes)}


def _listed(notes: RowNotes, rows: list[int]) -> list[dict[str, Any]]:
    columns = {name: values[rows].tolist() for name, values in note_columns(notes).items()}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _counts(column: pl.Series) -> dict[str, int]:
    return dict(sorted(column.filter(column != "").value_counts().rows()))
