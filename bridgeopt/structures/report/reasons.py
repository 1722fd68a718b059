"""Why each project is in a program, and why each structure gets its work or none."""

import numpy as np
import polars as pl

from bridgeopt.model.plan_options import PLANNED_YEARS
from bridgeopt.model.ratings import FAIR_FROM
from bridgeopt.model.structure.components import COMPONENTS
from bridgeopt.model.structure.treatments import LOWEST
from bridgeopt.reports.reasons import (
    AGENCYS_OWN,
    chance,
    grouped,
    joined,
    money,
    only_if,
    optional,
    payments,
    price,
    ranking,
    sentences,
)
from bridgeopt.reports.shared_tables import at_rows
from bridgeopt.structures.report.risk_register import need_sentences
from bridgeopt.structures.report.work import first_rows, order_year, planned_rating
from bridgeopt.structures.results import (
    COMMITTED,
    FUNDED,
    PLANNED,
    RISK_YEARS,
    UNFUNDED,
    ProgramResults,
    ProjectList,
)

_SCOUR_WORDS = {
    "critical": "scour-critical",
    "unknown foundation": "foundation unknown",
    "not evaluated": "scour not evaluated",
}
_IS_FIRM = pl.col("status").is_in([FUNDED, COMMITTED])


def project_reasons(
    program: ProgramResults, projects: ProjectList, rows: pl.DataFrame
) -> pl.Series:
    """The sentences for each of `rows`, which hold the projects and their structures.

    Where they have `why_not`, it answers for an unfunded row of the structure's best work.
    """
    lasts = np.array([one.lasts_years for one in program.treatments])
    rows = rows.with_columns(
        **_facts(program, projects.structure),
        last_chance=_last_chance(program, projects),
        structure=projects.structure,
        need_sentences=need_sentences(program, projects.structure, projects),
        order_year=order_year(program, projects),
        lasts_years=lasts[projects.treatment],
    ).with_columns(first_firm=pl.when(_IS_FIRM).then("calendar_year").min().over("structure"))
    text = sentences(
        _condition(only_if(pl.col("year") > 0, " today")),
        pl.col("need_sentences"),
        _risk(),
        _competition(program),
        _timing(program),
        _pace(),
        payments(),
    )
    return rows.lazy().select(text).collect().to_series()


def structure_reasons(
    program: ProgramResults, structures: pl.DataFrame, work: pl.DataFrame
) -> pl.Series:
    """That of its first firm project, or else `why_not`; and then its other rows of work."""
    projects, count = program.projects, len(structures)
    first = first_rows(projects, projects.is_firm, count)
    best = np.where(first < 0, program.by_structure.best_treatment, -1)[projects.structure]
    is_said = (projects.status == UNFUNDED) & (projects.treatment == best)
    is_said |= first[projects.structure] == np.arange(len(projects))
    later = work.with_columns(row=projects.structure).filter(~is_said)
    cost = money(pl.col("total_cost"))
    firm = pl.format("It also gets {} in {}, for {}. ", "action", "calendar_year", cost)
    likely = pl.format(
        f"Its likeliest work to come is {{}} around {{}}; the chance by {_last_planned(program)} "
        "is {}. ",
        *("action", "calendar_year", chance(pl.col("probability"))),
    )
    returns = optional(pl.format(" with a return of {}", price(pl.col("return_per_dollar"))))
    unfunded = pl.format("Worth doing but unfunded: {}, at {}{}. ", "action", cost, returns)
    text = pl.when(_IS_FIRM).then(firm).when(pl.col("status") == PLANNED).then(likely)
    later = later.select("row", text=text.otherwise(unfunded))
    rows = structures.with_columns(
        **_facts(program, np.arange(count)),
        firm=at_rows(work["reason"], first),
        need_sentences=need_sentences(program, np.arange(count)),
        later=joined(later, count),
    )
    cure = optional(pl.format("; {} would cost {}", "best_action", money(pl.col("best_cost"))))
    stays_poor = only_if(pl.col("left_poor"), pl.format("Its firm work leaves it poor{}. ", cure))
    has_work = pl.format("{} {}", "firm", stays_poor)
    without = pl.concat_str(_condition(pl.lit("")), "need_sentences", "why_not")
    return (
        rows.lazy()
        .select(sentences(has_work.fill_null(without), pl.col("later")))
        .collect()["reason"]
    )


def _facts(program: ProgramResults, rows: np.ndarray) -> dict[str, np.ndarray]:
    """What `_condition` needs beyond the columns of structures.csv."""
    return {
        "is_interstate": program.structures.is_interstate[rows],
        "planned_rating": planned_rating(program)[rows],
    }


def _condition(when: pl.Expr) -> pl.Expr:
    ratings = [pl.format(f"{name} {{}}", name) for name in COMPONENTS]
    traffic = pl.col("traffic").round_sig_figs(2)
    facts = [
        pl.concat_str(ratings, separator=", ", ignore_nulls=True),
        pl.col("material").replace(
            {"": None, "other": None, "prestressed": "prestressed concrete"}
        ),
        pl.when(pl.col("posting").is_in(["posted", "closed"])).then("posting"),
        pl.col("scour").replace_strict(_SCOUR_WORDS, default=None),
        pl.when("is_interstate").then(pl.lit("interstate")).when("nhs").then(pl.lit("on the NHS")),
        pl.when(traffic > 1).then(pl.format("{} vehicles a day", grouped(traffic))),
    ]
    listed = pl.concat_str(facts, separator="; ", ignore_nulls=True)
    lifted = pl.format("Work since its inspection is taken to lift it to {}. ", "planned_rating")
    lifted = only_if(pl.col("planned_rating") > pl.col("rating"), lifted)
    return pl.format("Rated {} ({}){}: {}. {}", "rating", "condition", when, listed, lifted)


def _last_chance(program: ProgramResults, projects: ProjectList) -> pl.Series:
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
    falls, poor, rating = pl.col("fall_chance"), pl.col("poor_chance"), pl.col("planned_rating")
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


def _last_planned(program: ProgramResults) -> int:
    return program.start_year + min(PLANNED_YEARS, program.outlook.good.shape[1])


def _competition(program: ProgramResults) -> pl.Expr:
    status, cost = pl.col("status"), money(pl.col("total_cost"))
    returns = pl.format(
        " and returns {} for each dollar, against waiting", price(pl.col("return_per_dollar"))
    )
    worth = pl.format("The work, {}, costs {}{}. ", "action", cost, optional(returns))
    is_best = (pl.col("action") == pl.col("best_action")) & (pl.col("why_not") != "")
    year = pl.format("{}'s", "calendar_year")
    standing = (
        pl.when("locked")
        .then(pl.lit(AGENCYS_OWN))
        .when(status == COMMITTED)
        .then(pl.lit("It keeps its place from the last firm list, so it was not ranked again. "))
        .when("needs_own_funding")
        .then(pl.lit("It is too large for the budget and needs its own funding. "))
        .when(status == UNFUNDED)
        .then(pl.lit("Work that ranks higher leaves too little money for it. "))
        .when(status == PLANNED)
        .then(
            pl.format(
                f"It is not yet firm: its chance of coming by {_last_planned(program)} is {{}}, as "
                "inspections and other structures' needs decide. ",
                chance(pl.col("probability")),
            )
        )
        .when(pl.col("rank") > 0)
        .then(pl.format("{}. ", ranking("structures", year)))
        .otherwise(pl.format("It fits {} money. ", year))
    )
    return (
        pl.when((status == UNFUNDED) & is_best)
        .then("why_not")
        .otherwise(pl.concat_str(worth, optional(standing)))
    )


def _timing(program: ProgramResults) -> pl.Expr:
    ordered, lead = pl.col("order_year"), pl.col("year") - pl.col("order_year")
    takes = pl.format("It takes {} year{} from order to start", lead, only_if(lead > 1, "s"))
    ordering = (
        pl.when(ordered < 0)
        .then(pl.format("{}, so this date assumes that its design is in hand. ", takes))
        .otherwise(pl.format("{}, so order it in {}. ", takes, ordered + program.start_year))
    )
    slows = pl.format("This is cyclical work, which slows decline for {} years. ", "lasts_years")
    partner = pl.format("It is timed with the parallel structure {}. ", "partner")
    return pl.concat_str(
        only_if(pl.col("cyclical"), slows),
        only_if((pl.col("status") == FUNDED) & (lead > 0), ordering),
        optional(partner),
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
