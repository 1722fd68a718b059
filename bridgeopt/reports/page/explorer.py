"""The data behind the page's filters, table, map and detail window."""

import base64
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from bridgeopt.common.arrays import Floats, Integers
from bridgeopt.reports.columns import heading_and_look
from bridgeopt.reports.shared_tables import without_blank_columns
from bridgeopt.reports.units import Units

MAX_PAGE_ASSETS = 30_000
_FILTERS = [
    "state",
    "district",
    "owner",
    "nhs",
    "group",
    "condition",
    "needs",
    "calendar_year",
    "year",
]
_FILTERS += ["work_type", "fund", "status"]
_IN_TABLE = ["id", "state", "name", "area_m2", "area_ft2", "rating", "beta", "calendar_year"]
_IN_TABLE += ["year", "action", "status", "total_cost"]
_SENTENCES = 8  # a reason is stored as sentences, because most of those recur


@dataclass(frozen=True, eq=False)
class MapView:
    """`bounds` are the south-west and north-east corners, which leave out the `strays`.

    `longitude` runs on past ±180 where a network crosses the date line.
    """

    longitude: Floats
    bounds: list[list[float]]
    unplaced: int
    strays: int


def map_view(latitude: Floats, longitude: Floats) -> MapView | None:
    is_known = ~np.isnan(latitude + longitude)
    if not is_known.any():
        return None
    center = np.quantile(longitude[is_known], 0.5, method="lower")
    longitude = np.where(is_known, (longitude - center + 180) % 360 - 180 + center, np.nan)
    north, east = latitude[is_known], longitude[is_known]
    is_near = _is_near(north) & _is_near(east)
    points = np.column_stack([north, east])[is_near if is_near.any() else slice(None)]
    corners = np.round([points.min(axis=0), points.max(axis=0)], 5).tolist()
    return MapView(longitude, corners, int((~is_known).sum()), len(north) - len(points))


def _is_near(degrees: Floats) -> np.ndarray:
    """False beyond the first wide gap among the outermost twentieth of the points."""
    distance = np.abs(degrees - np.median(degrees))
    outer = np.sort(distance)[int(0.95 * (len(distance) - 1)) :]
    gaps = np.flatnonzero(outer[1:] > 1.5 * outer[:-1] + 0.5)
    return distance <= outer[gaps[0] if len(gaps) else -1]


@dataclass(frozen=True, eq=False)
class Explorer:
    """`data` is JSON with no "<" in it, so that no text can end the element that holds it."""

    data: str
    held: int
    total: int
    map: MapView | None


def held_assets(most_pressing: Integers) -> Integers:
    return most_pressing[:MAX_PAGE_ASSETS]


def explorer(
    noun: str,
    assets: pl.DataFrame,
    held: Integers,
    work_by_budget: Sequence[pl.DataFrame],
    units: Units,
    forecasts: Mapping[str, np.ndarray] | None = None,
    start_year: int | None = None,
    life_cycles: pl.DataFrame | None = None,
) -> Explorer:
    """The `held` rows of `assets`, and their work under each budget.

    The tables of work and of `life_cycles` name each row's `asset`. `assets` may have a `reason`.
    `forecasts` are (held, years) whole numbers to 255.
    """
    total, place = len(assets), np.full(len(assets), -1)
    place[held] = np.arange(len(held))
    view = map_view(assets["latitude"].to_numpy(), assets["longitude"].to_numpy())
    assets = without_blank_columns(units.convert(assets[held].drop("longitude")))
    if view is not None:
        assets = assets.with_columns(longitude=pl.Series(view.longitude[held], nan_to_null=True))
    if "state" in assets and assets["state"].n_unique() == 1:
        assets = assets.drop("state")

    def on_page(work: pl.DataFrame) -> pl.DataFrame:
        return work.with_columns(asset=place[work["asset"].to_numpy()]).filter(pl.col("asset") >= 0)

    works, parts = list(map(on_page, work_by_budget)), {}
    if "reason" in assets:
        parts["reasons"] = _packed(_in_sentences(assets.select("reason")))
        assets = assets.drop("reason")
    if life_cycles is not None:
        parts["lifeCycles"] = _packed(on_page(life_cycles))
    names = [*assets.columns, *works[0].drop("asset", "reason").columns]
    looks = {name: heading_and_look(name) for name in names}
    settings = {
        "noun": noun,
        "columns": {name: [heading, look.script] for name, (heading, look) in looks.items()},
        "table": [name for name in _IN_TABLE if name in names],
        "filters": [name for name in _FILTERS if name in names],
        "bounds": view and view.bounds,
        "startYear": start_year,
        "forecasts": {
            name: base64.b64encode(values.astype(np.uint8).tobytes()).decode()
            for name, values in (forecasts or {}).items()
        },
    }
    budgets = ",".join(_packed(_in_sentences(work)) for work in works)
    parts |= {"assets": _packed(assets), "work": f"[{budgets}]"}
    tables = ", ".join(f'"{name}": {text}' for name, text in parts.items())
    data = f"{json.dumps(settings)[:-1]}, {tables}}}"
    return Explorer(data.replace("<", "\\u003c"), len(held), total, view)


def _in_sentences(work: pl.DataFrame) -> pl.DataFrame:
    sentences = work["reason"].str.splitn(". ", _SENTENCES).struct.unnest()
    return work.hstack(sentences.rename(lambda name: f"reason{name[-1]}")).drop("reason")


def _packed(table: pl.DataFrame) -> str:
    """JSON columns. Repeated text is numbered, and numbers lose the digits that no one sees."""

    def packed(name: str, kind: pl.DataType) -> pl.Expr:
        column = pl.col(name)
        if kind == pl.String and name not in ("id", "name"):
            texts, numbers = column.drop_nulls().unique().sort(), column.rank("dense") - 1
            return pl.struct(texts=texts.implode(), numbers=numbers.implode()).alias(name)
        if kind.is_float():
            is_large = heading_and_look(name)[1].script in ("money", "count", "whole")
            column = column.round().cast(pl.Int64) if is_large else column.round(5)
        return column.implode()

    return table.select(packed(*column) for column in table.schema.items()).write_ndjson().strip()
