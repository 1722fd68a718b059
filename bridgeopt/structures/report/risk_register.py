"""The needs that structures carry, and what a program does about each."""

import numpy as np
import polars as pl

from bridgeopt.common.arrays import Integers
from bridgeopt.reports.reasons import chance, grouped, joined, money, only_if, optional
from bridgeopt.reports.shared_tables import cents, named
from bridgeopt.reports.tables import as_frame
from bridgeopt.structures.results import COMMITTED, FUNDED, PLANNED, ProgramResults, ProjectList

_PLACE = ("owner", "district", "county", "rating", "posting", "traffic")


def needs_table(program: ProgramResults, structures: pl.DataFrame) -> pl.DataFrame:
    """needs.csv: the dearest need first."""
    needs, yearly_cost = program.needs, program.needs.yearly_cost
    left = cents(program.need_left * yearly_cost[:, None])
    years = {f"left_in_{program.start_year + year}": one for year, one in enumerate(left.T)}
    rows = _needs(program).join(_clearing(program, program.projects), on="entry", how="left")
    rows = rows.sort("entry").hstack(as_frame(years))
    rows = rows.hstack(structures.select("id", "state", "name", *_PLACE)[needs.structure])
    work = pl.format("{} in {}", "action", "calendar_year")
    response = (
        pl.when(pl.col("is_firm"))
        .then(pl.format("Cleared by {}", work))
        .when(pl.col("status") == PLANNED)
        .then(pl.format("Not firm: {} chance of {}", chance(pl.col("probability")), "action"))
        .when(pl.col("status").is_not_null())
        .then(pl.format("Carried: {} would clear it, but is unfunded", "action"))
        .otherwise(pl.lit("Carried: no work that clears it is listed"))
    )
    return rows.sort(-pl.col("yearly_cost"), "entry").select(
        *("id", "state", "name", "need"),
        pl.int_range(1, pl.len() + 1).alias("rank"),
        *("likelihood", "consequence", "yearly_cost"),
        response.alias("response"),
        *("calendar_year", "action", "status", *_PLACE, *years),
    )


def risk_table(program: ProgramResults, needs: pl.DataFrame) -> pl.DataFrame:
    """For each need: who carries it, how many the firm list clears, and its yearly cost."""
    cleared = pl.col("status").is_in([FUNDED, COMMITTED]).sum()
    totals = needs.group_by("need").agg(structures=pl.len(), cleared=cleared)
    years = program.outlook.need_cost[: program.need_left.shape[1]]
    left = {f"left_in_{program.start_year + year}": cents(one) for year, one in enumerate(years)}
    names = as_frame({"need": pl.Series(program.needs.names, dtype=pl.String), **left})
    return names.join(totals, on="need", maintain_order="left").select(*totals.columns, *left)


def structure_needs(program: ProgramResults) -> pl.DataFrame:
    """By structure: the names of its `needs`, and their yearly cost."""
    needs, count = program.needs, len(program.structures)
    names = _needs(program).select(row="structure", text="need")
    cost = np.bincount(needs.structure, needs.yearly_cost, count)
    return as_frame({"needs": joined(names, count, ", "), "need_cost": cents(cost)})


def need_sentences(
    program: ProgramResults, structure: Integers, work: ProjectList | None = None
) -> pl.Series:
    """What the needs of each of these structures cost, and what each row of `work` does to them."""
    rows = as_frame({"structure": structure.astype(np.int64)}).with_row_index("row")
    rows = rows.join(_needs(program), on="structure").sort("row", "entry")
    odds = pl.format(
        " (a 1 in {} chance of a {} loss)",
        grouped((1 / pl.col("likelihood").clip(1e-9)).round_sig_figs(2)),
        money(pl.col("consequence")),
    )
    odds = only_if(pl.col("likelihood").is_between(0, 0.5, "right"), odds)
    outcome = pl.lit("")
    if work is not None:
        row, entry = rows["row"].to_numpy(), rows["entry"].to_numpy()
        clears = _clears(program)[program.needs.need[entry], work.treatment[row]]
        is_left = work.is_firm[row] & ~np.isin(entry, entry[clears & work.is_firm[row]])
        rows = rows.with_columns(
            action=named([one.name for one in program.treatments], work.treatment[row]),
            verb=named((None, "end", "not end"), clears + 2 * is_left),
        )
        outcome = optional(pl.format(", which {} would {}", "action", "verb"))
    text = pl.format(
        "The cost of {} is put at {} a year{}{}. ",
        "need",
        money(pl.col("yearly_cost")),
        odds,
        outcome,
    )
    return joined(rows.select("row", text=text), len(structure))


def _needs(program: ProgramResults) -> pl.DataFrame:
    needs = program.needs
    return as_frame(
        {
            "entry": np.arange(len(needs)),
            "structure": needs.structure.astype(np.int64),
            "need": named(needs.names, needs.need),
            "likelihood": needs.chance.round(10),
            "consequence": cents(needs.consequence),
            "yearly_cost": cents(needs.yearly_cost),
        }
    )


def _clears(program: ProgramResults) -> np.ndarray:
    """(needs, treatments)."""
    clears = np.zeros((len(program.needs.names), len(program.treatments)), bool)
    for need, treatments in enumerate(program.needs.cleared_by):
        clears[need, list(treatments)] = True
    return clears


def _clearing(program: ProgramResults, projects: ProjectList) -> pl.DataFrame:
    """The first row of the work plan that clears each `entry` of the needs, where one does."""
    work = as_frame(
        {
            "structure": projects.structure.astype(np.int64),
            "treatment": projects.treatment,
            "calendar_year": projects.year + program.start_year,
            "action": named([one.name for one in program.treatments], projects.treatment),
            "status": projects.status.astype(object),
            "is_firm": projects.is_firm,
            "probability": projects.probability,
        }
    ).with_row_index("row")
    pairs = work.join(_needs(program).select("entry", "structure"), on="structure")
    need = program.needs.need[pairs["entry"].to_numpy()]
    pairs = pairs.filter(_clears(program)[need, pairs["treatment"].to_numpy()])
    return pairs.sort("row").unique("entry", keep="first").drop("structure")
