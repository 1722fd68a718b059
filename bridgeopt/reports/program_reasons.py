"""Why each project is in a program: its condition, the risk in waiting, and its competition."""

import numpy as np
import polars as pl

from bridgeopt.model.components import COMPONENTS
from bridgeopt.model.ratings import FAIR_FROM
from bridgeopt.model.treatments import LOWEST
from bridgeopt.program.results import (
    COMMITTED,
    FUNDED,
    PLANNED,
    PLANNED_YEARS,
    RISK_YEARS,
    UNFUNDED,
    Program,
    Projects,
)
from bridgeopt.reports.reasons import chance, grouped, money, only_if, payments, sentences


def reasons(program: Program, projects: Projects, rows: pl.DataFrame) -> pl.Series:
    """The sentences for each of `rows`, which hold the projects and their structures."""
    firm_year = pl.when(pl.col("status").is_in([FUNDED, COMMITTED])).then("calendar_year")
    rows = rows.with_columns(
        last_chance=_last_chance(program, projects), structure=projects.structure
    ).with_columns(first_firm=firm_year.min().over("structure"))
    text = sentences(_condition(), _risk(), _competition(program), _pace(), payments())
    return rows.lazy().select(text).collect().to_series()


def _condition() -> pl.Expr:
    ratings = [pl.format(f"{name} {{}}", name) for name in COMPONENTS]
    traffic = pl.col("traffic").round_sig_figs(2)
    facts = [
        pl.concat_str(ratings, separator=", ", ignore_nulls=True),
        pl.when(pl.col("posting").is_in(["posted", "closed"])).then("posting"),
        pl.when("is_interstate").then(pl.lit("interstate")).when("nhs").then(pl.lit("on the NHS")),
        pl.when(traffic > 1).then(pl.format("{} vehicles a day", grouped(traffic))),
    ]
    listed = pl.concat_str(facts, separator="; ", ignore_nulls=True)
    today = only_if(pl.col("year") > 0, " today")
    return pl.format("Rated {} ({}){}: {}. ", "rating", "condition", today, listed)


def _last_chance(program: Program, projects: Projects) -> pl.Series:
    """The component, if any, that is at the lowest rating which the treatment accepts."""
    floors = np.array(
        [
            [max(one.when.get(key, (0,))[0] for key in (name, LOWEST)) for name in COMPONENTS]
            for one in program.treatments
        ]
    )[projects.treatment]
    is_at_floor = (program.structures.ratings[projects.structure] == floors) & (floors > 0)
    which = np.where(is_at_floor.any(axis=1), is_at_floor.argmax(axis=1), len(COMPONENTS))
    return pl.Series([*COMPONENTS, None]).gather(which)


def _risk() -> pl.Expr:
    falls, poor, rating = pl.col("fall_chance"), pl.col("poor_chance"), pl.col("rating")
    opening = f"Left alone for {RISK_YEARS} years, its chance of"
    dropping = pl.format(f"{opening} dropping below {{}} is {{}}", rating, chance(falls))
    risk = (
        pl.when(rating == 0)
        .then(pl.lit("It has failed, and stays so until it is rebuilt"))
        .when(rating < FAIR_FROM)
        .then(pl.format("It stays poor until it is treated. {}", dropping))
        .when(rating == FAIR_FROM)
        .then(pl.format(f"{opening} turning poor is {{}}", chance(poor)))
        .when(poor >= 0.005)
        .then(pl.format("{}, and of turning poor {}", dropping, chance(poor)))
        .otherwise(dropping)
    )
    closing = pl.format("; one more drop in the {} rules this work out", "last_chance")
    is_closing = pl.col("last_chance").is_not_null() & (pl.col("status") != PLANNED)
    return (
        pl.when(pl.col("first_firm") < pl.col("calendar_year"))
        .then(pl.format("It follows the structure's project of {}. ", "first_firm"))
        .otherwise(pl.format("{}{}. ", risk, only_if(is_closing, closing)).fill_null(""))
    )


def _competition(program: Program) -> pl.Expr:
    status, ratio, start = pl.col("status"), pl.col("benefit_ratio"), program.start_year
    cents = (ratio.clip(0, 1e9) * 100).round().cast(pl.Int64)
    amount = pl.format("${}.{}", cents // 100, (cents % 100).cast(pl.String).str.zfill(2))
    amount = pl.when(ratio < 100).then(amount).otherwise(money(ratio.clip(0, 1e9)))
    worth = only_if(cents > 0, pl.format("; each dollar avoids {} of condition cost", amount))
    last_firm = start + program.firm_years - 1
    firm = f"{start} to {last_firm}" if program.firm_years > 1 else f"{start}"
    outranked = f"It is worth doing, but work that ranks higher leaves too little for it in {firm}"
    last = start + min(PLANNED_YEARS, program.outlook.good.shape[1])
    return (
        pl.when("locked")
        .then(pl.lit("The agency has committed to this work, so it was not ranked. "))
        .when(status == COMMITTED)
        .then(pl.lit("It keeps its place from the last firm list, so it was not ranked again. "))
        .when("needs_own_funding")
        .then(pl.format("It is too large for the budget and needs its own funding{}. ", worth))
        .when(status == UNFUNDED)
        .then(pl.format(f"{outranked}{{}}. ", worth))
        .when(status == PLANNED)
        .then(
            pl.format(
                f"It is not yet firm: its chance of coming by {last} is {{}}, as inspections and "
                "other structures' needs decide. ",
                chance(pl.col("probability")),
            )
        )
        .when(pl.col("rank") > 0)
        .then(
            pl.format(
                "It ranks {} of the {} structures that competed for {}'s money{}. ",
                *(grouped(pl.col("rank")), grouped(pl.col("candidates")), "calendar_year", worth),
            )
        )
        .otherwise(pl.format("It fits the money of {}{}. ", "calendar_year", worth))
        .fill_null("")
    )


def _pace() -> pl.Expr:
    faster, slower = (~pl.col(f"survives_{pace}").fill_null(True) for pace in ("faster", "slower"))
    pace = (
        pl.when(faster & slower)
        .then(pl.lit("faster or slower"))
        .when(faster)
        .then(pl.lit("faster"))
        .otherwise(pl.lit("slower"))
    )
    leaves = pl.format("It would leave the firm list if deterioration were {}. ", pace)
    return only_if(faster | slower, leaves)
