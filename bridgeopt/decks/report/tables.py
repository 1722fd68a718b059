"""A plan as tables, which the CSV files, the workbook and the page share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from bridgeopt.common.arrays import Integers
from bridgeopt.decks.report import reasons
from bridgeopt.decks.results import PlanResults
from bridgeopt.reports.shared_tables import (
    CONDITIONS,
    RecordNotes,
    cents,
    condition_names,
    labeled,
    most_pressing,
    named,
    six_places,
)
from bridgeopt.reports.tables import as_frame, band_columns

_DECK_IN_WORK = ("id", "state", "name", "area_m2", "rating", "beta", "condition", "threshold")


@dataclass(frozen=True, eq=False)
class PlanTables:
    """The columns are those of docs/outputs.md. `summary` is `Plan.summary()`.

    `most_pressing` lists the decks in the order of `work`, and then the others from the worst.
    """

    summary: dict[str, Any]
    bridges: pl.DataFrame
    work: pl.DataFrame
    yearly: pl.DataFrame
    frontier: pl.DataFrame
    notes: RecordNotes
    most_pressing: Integers


def plan_tables(plan: PlanResults) -> PlanTables:
    inventory, bridges = plan.inventory, _bridges(plan)
    tables = (bridges, _work(plan, bridges), _yearly(plan), _frontier(plan))
    bridges, work, yearly, frontier = (labeled(table, inventory.source) for table in tables)
    order = most_pressing(plan.work.deck, inventory.rating if inventory.rated else inventory.beta)
    notes = RecordNotes.of(inventory.source)
    return PlanTables(plan.summary(), bridges, work, yearly, frontier, notes, order)


def _bridges(plan: PlanResults) -> pl.DataFrame:
    inventory, decks, work = plan.inventory, plan.decks, plan.work
    scale = plan.config.rating_scale
    rating = inventory.rating.astype(np.int64) if inventory.rated else scale.rating(inventory.beta)
    now = work.is_this_year

    def by_deck(dollars: np.ndarray) -> np.ndarray:
        return cents(np.bincount(work.deck[now], dollars[now], len(inventory)))

    return as_frame(
        {
            "id": inventory.id,
            "state": inventory.state,
            "name": inventory.name,
            "group": inventory.group,
            "area_m2": inventory.area_m2.round(6),
            "rating": rating,
            "beta": inventory.beta,
            "condition": condition_names(rating),
            "age_years": inventory.age_years,
            "threshold": decks.threshold,
            "below_threshold": decks.is_backlog,
            "action": named(plan.action_names, decks.action),
            "action_cost": by_deck(work.total_cost),
            "expected_cost": cents(decks.expected_cost),
            "simulated_cost": cents(decks.simulated_cost),
            "breach_probability": six_places(decks.breach_probability),
            "latitude": inventory.latitude.round(6),
            "longitude": inventory.longitude.round(6),
            "action_payment": by_deck(work.cost),
        }
    )


def _work(plan: PlanResults, bridges: pl.DataFrame) -> pl.DataFrame:
    work = plan.work
    rows = bridges.select(*_DECK_IN_WORK, "below_threshold")[work.deck].with_columns(
        deck=work.deck,
        code=work.reason,
        year=work.year,
        action=named(plan.action_names, work.action),
        probability=six_places(work.probability),
        cost=cents(work.cost),
        payment_years=work.payment_years,
        total_cost=cents(work.total_cost),
        cost_of_waiting=cents(work.cost_of_waiting),
        rank=work.rank,
        candidates=work.candidates,
        fall_chance=pl.Series(work.fall_chance, nan_to_null=True),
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
        reasons.status(),
        *("probability", "cost", "payment_years", "total_cost", "cost_of_waiting"),
        *("area_m2", "rating", "beta", "condition"),
        reasons.reasons(plan, rows),
    )


def _yearly(plan: PlanResults) -> pl.DataFrame:
    outlook, years = plan.outlook, np.arange(len(plan.yearly_cost))
    columns: dict[str, Any] = {"year": years, "expected_cost": cents(plan.yearly_cost)}
    if plan.start_year is not None:
        columns["calendar_year"] = years + plan.start_year
    if plan.programme is not None:
        scenario = plan.programme.scenarios[0]
        columns |= {
            "budget": cents(scenario.budget),
            "shadow_price": six_places(scenario.shadow_prices),
        }
    bands = {"spending": cents(outlook.spending)} | {
        f"{name}_share": six_places(getattr(outlook, name))
        for name in (*CONDITIONS, "below_threshold")
    }
    for name, values in bands.items():
        columns |= band_columns(name, values)
    for name, area in zip(plan.action_names[1:], outlook.treated_area_m2.T, strict=True):
        columns[f"treated_m2_{name}"] = np.round(area.astype(float), 2)
    return as_frame(columns)


def _frontier(plan: PlanResults) -> pl.DataFrame:
    frontier = plan.frontier
    return as_frame(
        {
            "threshold": frontier.thresholds,
            "probability_of_failure": frontier.probabilities_of_failure,
            "cost": cents(frontier.costs),
            "probability_is_notional": np.full(len(frontier.thresholds), plan.inventory.rated),
        }
    )
