"""How fast each structure deteriorates beside the average, from its traits and its own record."""

from dataclasses import dataclass, replace

import numpy as np

from bridgeopt.common.arrays import Floats, Integers, take
from bridgeopt.common.errors import InputError
from bridgeopt.model.budget import FIRST_CALENDAR_YEAR
from bridgeopt.model.inventory.history import StructureHistory
from bridgeopt.model.inventory.inspections import starts
from bridgeopt.model.inventory.matching import IdMatcher
from bridgeopt.model.inventory.structures import Structures
from bridgeopt.model.projects.work_done import WorkDone
from bridgeopt.model.structure.components import (
    BANDED_TRAITS,
    NAMED_TRAITS,
    SharedDecline,
    StructureDecline,
)
from bridgeopt.model.structure.shipped import shipped_habits
from bridgeopt.structures.decline.intervals import HistoryRows, Intervals, Works
from bridgeopt.structures.decline.likelihood import ObservedMoves, updated_pace
from bridgeopt.structures.decline.placing import RateFactors, placed_among

LEAST_MATCHED = 0.5
"""With a smaller share of ids in common, structures were renumbered or the files do not belong."""


@dataclass(frozen=True, eq=False)
class Paces:
    """Each structure's pace is gamma-distributed, with `spread` its coefficient of variation.

    `matched` counts the structures that the history told about. The paces multiply the rates
    of `decline`: the given ones, as `placed` has adjusted them to this inventory.
    """

    mean: Floats
    spread: Floats
    matched: int = 0
    notes: tuple[str, ...] = ()
    placed: RateFactors = RateFactors()
    decline: StructureDecline | None = None


def estimate_paces(
    structures: Structures,
    decline: StructureDecline,
    history: StructureHistory | None = None,
    work_done: WorkDone | None = None,
) -> Paces:
    """The paces, given the history before the inventory's year and then the inventory itself.

    An inventory with no year is taken to be of the year after the history's last.
    """
    prior = placed_paces(structures, decline)
    if history is None or not len(history):
        return prior
    now = structures.source.year or int(history.year.max()) + 1
    owner = _owners(structures, history)
    is_used = (owner >= 0) & (history.year < now)
    matched, notes = int(np.count_nonzero(np.bincount(owner[is_used]))), list(prior.notes)
    if matched < len(structures):
        notes.append(
            f"The history tells of {matched:,} of the {len(structures):,} structures before {now}."
        )
    if not decline.shared.pace_spread:
        notes.append(
            "The history changes no pace, because these rates have a pace_spread of 0: a "
            "structure's own record counts only where `bridgeopt fit --structures` finds it helps."
        )
        return replace(prior, matched=matched, notes=tuple(notes))
    past = take(HistoryRows.of(history), is_used)
    unit = np.r_[owner[is_used], np.arange(len(structures))]
    year = np.r_[past.year, np.full(len(structures), now)]
    rows = HistoryRows(
        unit,
        year,
        np.r_[past.ratings, structures.ratings],
        np.r_[past.inspection_year, np.full(len(structures), np.nan)],
        np.r_[past.age_years, structures.age_years],
    )
    works = Works.in_history(history, owner) + recorded_works(structures, work_done, now)
    rows = take(rows, np.argsort(unit * (now + 1) + year, kind="stable"))
    intervals = Intervals.of(rows, take(works, works.unit >= 0), holds_rises=not decline.has_rises)
    mean, spread = paces_after(prior.mean, prior.placed.applied(decline), intervals)
    return replace(prior, mean=mean, spread=spread, matched=matched, notes=tuple(notes))


def paces_after(
    expected: Floats, decline: StructureDecline, intervals: Intervals
) -> tuple[Floats, Floats]:
    """The mean and the spread of each pace. An interval with work in it tells nothing."""
    spread, intervals = decline.shared.pace_spread, take(intervals, intervals.shows_decline)
    if spread < 1e-6 or not len(intervals):
        return expected, np.full(len(expected), spread)
    moves = ObservedMoves(intervals)
    falls, exposure = (
        np.bincount(intervals.unit, tally[moves.of_interval], len(expected)).astype(float)
        for tally in moves.tallies(decline.arrays())[:, 0, 1:].T
    )
    shape, rate = updated_pace(expected, spread, falls, exposure)
    return shape / rate, shape**-0.5


def expected_paces(table: Structures | StructureHistory, shared: SharedDecline) -> Floats:
    """What each row's traits alone suggest. One that is unknown, or not listed, has no effect."""
    logs = np.zeros(len(table))
    for trait in (*BANDED_TRAITS, *NAMED_TRAITS):
        if effects := shared.effects_of(trait):
            logs += np.array([*effects.values(), 0])[trait_levels(table, trait, list(effects))]
    return np.exp(logs)


def placed_paces(table: Structures | StructureHistory, decline: StructureDecline) -> Paces:
    """Before any structure's own record: from its traits, and from the whole table's ratings."""
    expected = expected_paces(table, decline.shared)
    placed = placed_among(decline, shipped_habits(), table.ratings, expected, table.area_m2)
    spread = np.full(len(table), decline.shared.pace_spread)
    return Paces(expected, spread, 0, placed.notes(), placed, placed.applied(decline))


def trait_levels(table: Structures | StructureHistory, trait: str, levels: list[str]) -> Integers:
    """Each row's place among these values, or bands with these starts; -1 for none."""
    values = getattr(table, trait)
    if trait in BANDED_TRAITS:
        edges = np.array(levels, float)
        order = np.argsort(edges)
        band = np.searchsorted(edges[order], values, "right") - 1
        return np.where(np.isnan(values) | (band < 0), -1, order[band])
    index_of = {level: index for index, level in enumerate(levels)}
    if trait == "nhs":  # a file that does not say has none on it
        off = index_of.get("0", -1) if values.any() else -1
        return np.where(values, index_of.get("1", -1), off)
    listed = values.tolist()
    found = {value: index_of.get(value.strip().lower(), -1) for value in set(listed)}
    return np.array([found[value] for value in listed], np.int64)


def recorded_works(
    table: Structures | StructureHistory, work_done: WorkDone | None, now: int
) -> Works:
    """One for each record, on the table's row of that id, or on -1."""
    work = work_done or WorkDone()
    year = np.where(work.year >= FIRST_CALENDAR_YEAR, work.year, work.year + now)
    unit = IdMatcher(table.id, table.state).match(work.id, work.state)
    return Works(unit, year, year + work.payment_years - 1)


def _owners(structures: Structures, history: StructureHistory) -> Integers:
    """The structure that each row of the history is about, or -1."""
    is_first = starts(history.state, history.id)
    found = IdMatcher(structures.id, structures.state).match(
        history.id[is_first], history.state[is_first]
    )
    matched, fewer = int(np.sum(found >= 0)), min(len(found), len(structures))
    if matched < LEAST_MATCHED * fewer:
        raise InputError(
            f"only {matched / fewer:.0%} of the ids match: {matched:,} of the history's "
            f"{len(found):,} structures are among the inventory's {len(structures):,}, and "
            f"'{history.id[is_first][found.argmin()]}' is not. Were the structures renumbered?"
        )
    return found[np.cumsum(is_first) - 1]
