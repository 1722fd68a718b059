"""A plan as tables, which the CSV files, the workbook and the page share."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import polars as pl

from bridgeopt.model.distributions import Floats
from bridgeopt.model.inventory import RowNotes
from bridgeopt.model.ratings import FAIR_FROM, GOOD_FROM
from bridgeopt.network.portfolio import Integers
from bridgeopt.network.results import Plan
from bridgeopt.reports import work_reasons
from bridgeopt.reports.tables import as_frame

CONDITIONS = ("good", "fair", "poor")
_DECK_IN_WORK = ("id", "state", "name", "area_m2", "rating", "beta", "condition", "threshold")


@dataclass(frozen=True, eq=False)
class PlanTables:
    """The columns are those of docs/outputs.md. `summary` is `Plan.summary()`.

    `first_row` is each deck's first row of `work`, or NaN. `most_pressing` lists the decks in that
    order, and then those without work from the worst.
    """

    summary: dict[str, Any]
    bridges: pl.DataFrame
    work: pl.DataFrame
    yearly: pl.DataFrame
    frontier: pl.DataFrame
    skipped: pl.DataFrame
    first_row: Floats
    most_pressing: Integers


def plan_tables(plan: Plan) -> PlanTables:
    bridges, source = _bridges(plan), plan.inventory.source
    notes = [_notes(source.skipped, "skipped"), _notes(source.repaired, "repaired")]
    tables = [bridges, _work(plan, bridges), _yearly(plan), _frontier(plan)]
    if source.synthetic:
        tables = [table.with_columns(note=pl.lit("synthetic")) for table in tables]
    bridges, work, yearly, frontier = tables
    return PlanTables(
        plan.summary(), bridges, work, yearly, frontier, pl.concat(notes), *_urgency(plan)
    )


def _urgency(plan: Plan) -> tuple[Floats, Integers]:
    inventory, rows = plan.inventory, np.arange(len(plan.work))
    first_row = np.full(len(inventory), np.nan)
    np.fmin.at(first_row, plan.work.deck, rows.astype(float))
    idle = np.flatnonzero(np.isnan(first_row))
    condition = (inventory.rating if inventory.rated else inventory.beta)[idle]
    busy = plan.work.deck[first_row[plan.work.deck] == rows]
    return first_row, np.r_[busy, idle[np.argsort(condition, kind="stable")]]


def without_blank_columns(table: pl.DataFrame) -> pl.DataFrame:
    """The table without the details that the inventory gives for no deck."""
    optional = ("state", "name", "group", "beta", "age_years", "latitude", "longitude")

    def is_blank(column: pl.Series) -> bool:
        return (column == "" if column.dtype == pl.String else column.is_null()).all()

    return table.drop(name for name in optional if name in table and is_blank(table[name]))


def _named(names: tuple[str, ...], numbers: np.ndarray) -> pl.Series:
    return pl.Series(names, dtype=pl.String).gather(numbers)


def _cents(dollars: np.ndarray) -> np.ndarray:
    return np.round(dollars.astype(float), 2) + 0.0  # adding zero turns −0 into 0


def _share(fraction: np.ndarray) -> np.ndarray:
    return np.round(fraction.astype(float), 6)


def _bridges(plan: Plan) -> pl.DataFrame:
    inventory, decks, work = plan.inventory, plan.decks, plan.work
    scale = plan.config.rating_scale
    rating = inventory.rating.astype(np.int64) if inventory.rated else scale.rating(inventory.beta)
    now = work.is_this_year
    return as_frame(
        {
            "id": inventory.id,
            "state": inventory.state,
            "name": inventory.name,
            "group": inventory.group,
            "area_m2": inventory.area_m2.round(6),
            "rating": rating,
            "beta": inventory.beta,
            "condition": _named(CONDITIONS, 2 - np.digitize(rating, (FAIR_FROM, GOOD_FROM))),
            "age_years": inventory.age_years,
            "threshold": decks.threshold,
            "below_threshold": decks.is_backlog,
            "action": _named(plan.action_names, decks.action),
            "action_cost": _cents(np.bincount(work.deck[now], work.cost[now], len(inventory))),
            "expected_cost": _cents(decks.expected_cost),
            "simulated_cost": _cents(decks.simulated_cost),
            "breach_probability": _share(decks.breach_probability),
            "latitude": inventory.latitude.round(6),
            "longitude": inventory.longitude.round(6),
        }
    )


def _work(plan: Plan, bridges: pl.DataFrame) -> pl.DataFrame:
    work = plan.work
    rows = bridges.select(_DECK_IN_WORK)[work.deck].with_columns(
        deck=work.deck,
        code=work.reason,
        year=work.year,
        action=_named(plan.action_names, work.action),
        probability=_share(work.probability),
        cost=_cents(work.cost),
        payment_years=work.payment_years,
        total_cost=_cents(work.total_cost),
        cost_of_waiting=_cents(work.cost_of_waiting),
    )
    calendar = (
        []
        if plan.start_year is None
        else [(pl.col("year") + plan.start_year).alias("calendar_year")]
    )
    return rows.select(
        *("id", "state", "name", "year"),
        *calendar,
        "action",
        work_reasons.status().alias("status"),
        *("probability", "cost", "payment_years", "total_cost", "cost_of_waiting"),
        *("area_m2", "rating", "beta", "condition"),
        work_reasons.reasons(plan, rows),
    )


def _yearly(plan: Plan) -> pl.DataFrame:
    outlook, years = plan.outlook, np.arange(len(plan.yearly_cost))
    columns: dict[str, Any] = {"year": years, "expected_cost": _cents(plan.yearly_cost)}
    if plan.start_year is not None:
        columns["calendar_year"] = years + plan.start_year
    if plan.programme is not None:
        own = plan.programme.scenarios[0]
        columns |= {"budget": _cents(own.budget), "shadow_price": _share(own.shadow_prices)}
    bands = {"spending": _cents(outlook.spending)} | {
        f"{name}_share": _share(getattr(outlook, name)) for name in (*CONDITIONS, "below_threshold")
    }
    for name, (mean, low, high) in bands.items():
        columns |= {name: mean, f"{name}_p05": low, f"{name}_p95": high}
    for name, area in zip(plan.action_names[1:], outlook.treated_area_m2.T, strict=True):
        columns[f"treated_m2_{name}"] = np.round(area.astype(float), 2)
    return as_frame(columns)


def _frontier(plan: Plan) -> pl.DataFrame:
    frontier = plan.frontier
    return as_frame(
        {
            "threshold": frontier.thresholds,
            "probability_of_failure": frontier.probabilities_of_failure,
            "cost": _cents(frontier.costs),
            "probability_is_notional": np.full(len(frontier.thresholds), plan.inventory.rated),
        }
    )


def _notes(notes: RowNotes, outcome: str) -> pl.DataFrame:
    table = as_frame({column.name: getattr(notes, column.name) for column in fields(notes)})
    # Line 0 marks a deck that the configuration left out.
    return table.with_columns(pl.col("line").replace(0, None), outcome=pl.lit(outcome))
