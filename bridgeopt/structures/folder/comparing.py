"""Comparing two programs, and finding the firm projects that came, went or moved."""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from bridgeopt.common.errors import require
from bridgeopt.common.files import PathLike
from bridgeopt.model.plan_options import PLANNED_YEARS, for_structures
from bridgeopt.structures.folder.comparison import (
    CHANGES,
    OBJECTIVE,
    OBJECTIVE_ERROR,
    SIDES,
    Comparison,
)
from bridgeopt.structures.folder.loading import ProgramFiles, load_program
from bridgeopt.structures.program.planning import Program
from bridgeopt.structures.report.tables import program_tables
from bridgeopt.structures.results import COMMITTED, FUNDED

_Row = dict[str, Any]
_IS_FIRM = pl.col("status").is_in([FUNDED, COMMITTED])
_SHARES = {
    "good_share": "Good area",
    "poor_share": "Poor area",
    "nhs_good_share": "NHS good area",
    "nhs_poor_share": "NHS poor area",
}
_OF_A_PROJECT = {"year": pl.Int64, "status": pl.String, "cost": pl.Float64, "fund": pl.String}
_OF_A_TARGET = {"met": pl.Boolean, "chance": pl.Float64, "worst_share": pl.Float64}


class _Side(NamedTuple):
    program: Program | ProgramFiles
    summary: Mapping[str, Any]
    work: pl.DataFrame
    yearly: pl.DataFrame


def compare(
    first: Program | ProgramFiles | PathLike,
    second: Program | ProgramFiles | PathLike,
    *,
    names: Sequence[str] | None = None,
) -> Comparison:
    """Set two programs' shares, money, targets and risk side by side, with their firm projects.

    Parameters
    ----------
    first, second : Program or path
        Programs, or the folders that they were written to. A project "came" if only the second
        has it, and "went" if only the first has.
    names : pair of str, optional
        What to call them. Left out, folders go by their own names.
    """
    sides = _side(first), _side(second)
    given = tuple(map(str, _usual_names(first, second) if names is None else names))
    require(len(given) == 2, "names must be two texts, one for each program")
    projects, unchanged = _projects(*sides)
    yearly = _side_by_side(*sides)
    return Comparison(
        (given[0], given[1]),
        _measures(sides, yearly["calendar_year"].to_list()),
        _targets(sides),
        projects,
        yearly,
        unchanged,
        tuple(_notes(sides, given)),
    )


def _usual_names(*given: Any) -> Sequence[str]:
    paths = [Path(one) for one in given if isinstance(one, str | os.PathLike)]
    for names in ([path.resolve().name for path in paths], list(map(str, paths))):
        if len(set(names)) == 2:
            return names
    return SIDES


def _side(given: Any) -> _Side:
    program = load_program(given) if isinstance(given, str | os.PathLike) else given
    require(
        isinstance(program, Program | ProgramFiles),
        f"compare takes programs or their folders, not {type(given).__name__}",
    )
    if isinstance(program, ProgramFiles):
        return _Side(
            program, program.summary(), program._tables["work_plan"], program._tables["yearly"]
        )
    tables = program_tables(program)
    # As in the report, cyclical work is a line in the budget unless the agency itself named it.
    voted = tables.work.filter(~pl.col("cyclical") | pl.col("locked"))
    return _Side(program, program.summary(), voted, tables.yearly)


def _paired(columns: Mapping[str, Any]) -> dict[str, Any]:
    return {f"{side}_{name}": kind for name, kind in columns.items() for side in SIDES}


def _side_by_side(first: _Side, second: _Side) -> pl.DataFrame:
    """The years that both outlooks cover."""
    shared = [name for name in first.yearly.columns if name in second.yearly.columns]
    figures = [name for name in shared if name not in ("year", "calendar_year", "note")]
    by_side = [
        one.yearly.select("calendar_year", pl.col(figures).name.prefix(f"{side}_"))
        for side, one in zip(SIDES, (first, second), strict=True)
    ]
    both = by_side[0].join(by_side[1], "calendar_year").sort("calendar_year")
    require(len(both), "the two programs have no year in common")
    return both.select("calendar_year", *_paired(dict.fromkeys(figures)))


def _measures(sides: Sequence[_Side], years: list[int]) -> pl.DataFrame:
    first, second = (
        {(topic, measure, unit): value for topic, measure, unit, value in _figures(side, years)}
        for side in sides
    )
    rows = [(*key, first.get(key), second.get(key)) for key in first | second]
    schema = dict.fromkeys(("topic", "measure", "unit"), pl.String) | dict.fromkeys(
        SIDES, pl.Float64
    )
    table = pl.DataFrame(rows, schema, orient="row").fill_nan(None)
    known = table.filter(pl.any_horizontal(pl.col(SIDES).is_not_null()))
    return known.with_columns(difference=pl.col("second") - pl.col("first"))


def _figures(side: _Side, years: list[int]) -> Iterator[tuple[str, str, str, Any]]:
    start, tenth = years[0], years[min(PLANNED_YEARS, len(years) - 1)]
    by_year = side.yearly.rows_by_key("calendar_year", named=True, unique=True)
    for column, words in _SHARES.items():
        marks = (tenth,) if "nhs" in column else (min(start + 4, tenth), tenth, years[-1])
        for year in dict.fromkeys(marks):
            yield "shares", f"{words} in {year}", "share", by_year[year].get(column)

    decade = side.yearly.filter(pl.col("calendar_year").is_between(start, max(tenth - 1, start)))
    span = f"{start} to {decade['calendar_year'][-1]}"
    firm, unfunded = side.work.filter(_IS_FIRM), side.work.filter(status="unfunded")
    yield "money", f"Budget in {start}", "dollars", by_year[start]["budget"]
    yield "money", f"Budget, {span}", "dollars", decade["budget"].sum()
    yield "money", f"Spending, {span}", "dollars", decade["spending"].sum()
    if "cyclical_spending" in decade.columns and decade["cyclical_spending"].sum():
        yield "money", "Of that, cyclical work", "dollars", decade["cyclical_spending"].sum()
    yield "money", "Firm projects", "count", len(firm)
    yield "money", "Cost of the firm projects", "dollars", round(firm["total_cost"].sum(), 2)
    yield "money", "Worth doing, but unfunded", "dollars", round(unfunded["total_cost"].sum(), 2)
    yield "money", OBJECTIVE, "dollars", side.summary["objective"]
    yield "money", OBJECTIVE_ERROR, "dollars", side.summary.get("objective_standard_error")

    last = by_year[tenth]
    yield "risk", f"Poor area in {tenth}, 95th percentile", "share", last.get("poor_share_p95")
    if last.get("nhs_poor_share") is not None:
        yield "risk", f"Chance of the NHS penalty by {tenth}", "chance", last.get("penalty_chance")
    if isinstance(side.program, Program):
        left = side.program.outlook.need_cost[tenth - side.program.start_year]
        for name, cost in zip(side.program.needs.names, left.tolist(), strict=True):
            yield "risk", f"Yearly cost of {name} left in {tenth}", "dollars", cost


def _targets(sides: Sequence[_Side]) -> pl.DataFrame:
    by_side = [{one["label"]: one for one in side.summary["targets"]} for side in sides]
    rows = [
        (label, *(one.get(label, {}).get(name) for name in _OF_A_TARGET for one in by_side))
        for label in by_side[0] | by_side[1]
    ]
    return pl.DataFrame(rows, {"target": pl.String, **_paired(_OF_A_TARGET)}, orient="row")


def _projects(first: _Side, second: _Side) -> tuple[pl.DataFrame, int]:
    """A project is one treatment on one structure. Where it is not firm, its other row shows."""
    firm = [_by_project(side.work.filter(_IS_FIRM)) for side in (first, second)]
    busy = pl.col("id").is_in(list({key[1] for projects in firm for key in projects}))
    loose = [_by_project(side.work.filter(~_IS_FIRM, busy)) for side in (first, second)]
    rows, unchanged = [], 0
    for key in firm[0] | firm[1]:
        for pair in _pairs(firm[0].get(key, []), firm[1].get(key, [])):
            change = _change(*pair)
            unchanged += change is None
            if change:
                shown = [
                    one or others.get(key, [{}])[0] for one, others in zip(pair, loose, strict=True)
                ]
                figures = (one.get(name) for name in _OF_A_PROJECT for one in shown)
                name = (pair[0] or pair[1])["name"]
                rows.append((key[1], key[0], name, key[2], change, *figures))
    texts = dict.fromkeys(("id", "state", "name", "action", "change"), pl.String)
    table = pl.DataFrame(rows, texts | _paired(_OF_A_PROJECT), orient="row")
    dearest = -pl.max_horizontal("first_cost", "second_cost")
    return table.sort(pl.col("change").cast(pl.Enum(CHANGES)), dearest, "state", "id"), unchanged


def _by_project(work: pl.DataFrame) -> dict[tuple[str, str, str], list[_Row]]:
    rows = work.select(
        "state", "id", "action", "name", "status", "fund", year="calendar_year", cost="total_cost"
    )
    grouped = defaultdict(list)
    for row in rows.sort("year", maintain_order=True).to_dicts():
        grouped[row["state"], row["id"], row["action"]].append(row)
    return grouped


def _pairs(first: list[_Row], second: list[_Row]) -> Iterator[tuple[_Row, _Row]]:
    """Work that comes more than once is paired in the same year first, and then in order."""
    shared = {row["year"] for row in first} & {row["year"] for row in second}
    for is_shared in (True, False):
        matched = (
            [r for r in rows if (r["year"] in shared) == is_shared] for rows in (first, second)
        )
        yield from zip_longest(*matched, fillvalue={})


def _change(first: _Row, second: _Row) -> str | None:
    if not (first and second):
        return "went" if first else "came"
    if first["year"] != second["year"]:
        return "moved"
    if abs(first["cost"] - second["cost"]) >= 1:
        return "repriced"
    return None if first["fund"] == second["fund"] else "changed fund"


def _notes(sides: Sequence[_Side], names: Sequence[str]) -> Iterator[str]:
    facts = {
        "structures": "They plan {:,} and {:,} structures, so their totals are of unlike networks.",
        "start_year": "They start in {} and {}. Only the years that both cover are compared.",
        "firm_years": "They have {} and {} firm years, which alone makes projects come or go.",
    }
    for key, sentence in facts.items():
        values = [side.summary[key] for side in sides]
        if values[0] != values[1]:
            yield sentence.format(*values)
    first, second = (side.program for side in sides)
    if isinstance(first, Program) and isinstance(second, Program):
        if _valuation(first) != _valuation(second):
            yield (
                "They differ in how they value condition or in how fast structures decline, so a "
                "lower present value does not mean a better program."
            )
        return
    for name, side in zip(names, sides, strict=True):
        if isinstance(side.program, ProgramFiles):
            yield f"{name} has no record of its settings, so they could not be checked."


def _valuation(program: Program) -> tuple[Any, ...]:
    config, options = program.config, program.config.program
    return (
        config.structure_discount().tolist(),
        config.condition_cost(),
        config.structure_decline(),
        (for_structures(options).weight_by, options.need_scale, config.needs),
    )
