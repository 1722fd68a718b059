"""What each column means, and how the page, the workbook and the terminal head and show it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import polars as pl

from bridgeopt.common.money import format_money
from bridgeopt.reports.wording import format_chance, format_odds, format_share


@dataclass(frozen=True)
class Look:
    """`cell` is a spreadsheet's number format, `show` its counterpart in Python, and `script` the
    name of its counterpart in the page's formats.js. `width` is in letters."""

    cell: str
    show: Callable[[Any], str]
    script: str
    width: int = 10

    @property
    def is_number(self) -> bool:
        return self.cell != "@"


class Column(NamedTuple):
    """The manual lists each column's `meaning`. Give one only where the heading is not enough."""

    heading: str
    look: Look
    meaning: str = ""


def _text(width: int) -> Look:
    return Look("@", str, "text", width)


TEXT, SHORT_TEXT = _text(16), _text(10)
YES_NO = Look('"yes";;"no"', lambda flag: "yes" if flag else "no", "flag", 8)
WHOLE = Look("0", "{:.0f}".format, "whole", 7)
COUNT = Look("#,##0", "{:,.0f}".format, "count")
NUMBER = Look("General", "{:g}".format, "number")
DECIMAL = Look("0.00", "{:.2f}".format, "decimal", 8)
DEGREES = Look("0.0000", "{:.4f}".format, "number")
MONEY = Look('"$"#,##0;-"$"#,##0', format_money, "money", 13)
_BUDGET, LARGE_MONEY = replace(MONEY, width=15), replace(MONEY, width=17)
PRICE = Look('"$"#,##0.00', "${:,.2f}".format, "price")
SHARE = Look("0.0%", format_share, "share", 8)
CHANCE = Look("0%", format_chance, "chance", 8)
TINY = Look("0.0E+00", "{:.1e}".format, "number", 18)

_COLUMNS = {
    "id": Column("Id", _text(16)),
    "state": Column("State", _text(6)),
    "name": Column("Name", _text(19)),
    "group": Column("Group", SHORT_TEXT),
    "owner": Column("Owner", SHORT_TEXT),
    "district": Column("District", _text(8)),
    "county": Column("County", _text(8)),
    "nhs": Column("NHS", YES_NO),
    "traffic": Column("Vehicles a day", COUNT),
    "area_m2": Column("Area (m²)", COUNT),
    "area_ft2": Column("Area (ft²)", replace(COUNT, width=11)),
    "rating": Column(
        "Rating", WHOLE, "The deck's in a plan, and the lowest component's in a program."
    ),
    "deck": Column("Deck", WHOLE),
    "superstructure": Column("Superstructure", replace(WHOLE, width=14)),
    "substructure": Column("Substructure", replace(WHOLE, width=12)),
    "culvert": Column("Culvert", WHOLE),
    "beta": Column("β", replace(DECIMAL, script="beta"), "Where it was measured."),
    "condition": Column("Condition", SHORT_TEXT),
    "age_years": Column("Age (years)", WHOLE),
    "threshold": Column(
        "Threshold β", NUMBER, "What the deck is held to, or below which it pays the penalty."
    ),
    "below_threshold": Column("Below threshold", replace(YES_NO, width=10)),
    "action": Column(
        "Work",
        _text(15),
        "In a table of structures or decks, its first row in the work plan, or this year's work.",
    ),
    "work_type": Column("Work type", _text(14)),
    "action_cost": Column("Total cost", MONEY),
    "action_payment": Column("Cost that year", MONEY),
    "expected_cost": Column(
        "Predicted cost",
        MONEY,
        "Agency and user costs on the Markov model, without the penalty. It is a present value "
        "for a deck, and is not discounted by year.",
    ),
    "simulated_cost": Column(
        "Simulated cost",
        MONEY,
        "The present value on continuous deterioration, with fresh random numbers.",
    ),
    "breach_probability": Column("Chance of crossing threshold", replace(SHARE, width=10)),
    "latitude": Column("Latitude", DEGREES),
    "longitude": Column("Longitude", DEGREES),
    "year": Column(
        "Years from now",
        WHOLE,
        "0 is this year. For work that is not firm, the median year. In work_done.csv it is the "
        "calendar year, where that is known.",
    ),
    "calendar_year": Column(
        "Year",
        replace(WHOLE, width=5),
        "For a project, the year in which it starts. A plan has it only with a start year.",
    ),
    "status": Column(
        "Status",
        _text(11),
        "`funded` in a firm year; `committed` by the agency or the last firm list; `planned` or "
        "`likely`, with at least a 20% chance within ten years; or `unfunded`, which is worth "
        "doing now but has no money.",
    ),
    "probability": Column(
        "Chance",
        CHANCE,
        "That work which is not firm comes within ten years, or within 30 in life_cycles.csv.",
    ),
    "cost": Column(
        "Cost that year",
        MONEY,
        "What a project takes from its first year's budget. In work_done.csv it is the whole "
        "cost, and in frontier.csv the least present value that holds the threshold.",
    ),
    "payment_years": Column("Paid over (years)", WHOLE),
    "total_cost": Column("Total cost", MONEY),
    "present_cost": Column("Cost, present value", LARGE_MONEY),
    "cost_of_waiting": Column(
        "Cost of waiting a year",
        MONEY,
        "What it adds to the present value of the deck's costs and penalty, with later work "
        "unhindered. It is negative where delay would save money but is not allowed.",
    ),
    "fund": Column("Fund", SHORT_TEXT),
    "reason": Column("Reason", _text(46)),
    "change": Column(
        "Change",
        SHORT_TEXT,
        "`done`, `kept`, `moved`, `repriced`, `dropped`, `cancelled` or `added`.",
    ),
    "budget": Column("Budget", _BUDGET, "All funds' money, after any inflation."),
    "shadow_price": Column(
        "Net gain from $1 more", PRICE, "What it would save, beyond the dollar itself."
    ),
    "spending": Column(
        "Spending", _BUDGET, "The mean payments. With carry-over they may exceed the year's budget."
    ),
    "maintenance": Column("Maintenance", _BUDGET),
    "preservation": Column("Preservation", _BUDGET),
    "rehabilitation": Column("Rehabilitation", _BUDGET),
    "reconstruction": Column("Reconstruction", _BUDGET),
    "good_share": Column("Good area", SHARE),
    "fair_share": Column("Fair area", SHARE),
    "poor_share": Column("Poor area", SHARE),
    "nhs_good_share": Column("NHS good", SHARE),
    "nhs_poor_share": Column("NHS poor", SHARE),
    "below_threshold_share": Column("Area below threshold", replace(SHARE, width=10)),
    "penalty_chance": Column(
        "Chance of NHS penalty",
        replace(CHANCE, width=10),
        "That by then the NHS has been over 10% poor for three years running.",
    ),
    "asset_value": Column(
        "Asset value",
        LARGE_MONEY,
        "The cost of replacement, written down in a straight line from rating 9 to rating 2.",
    ),
    "target": Column("Target", _text(34)),
    "today": Column("Today", SHARE),
    "forecast": Column("Forecast for its year", SHARE),
    "worst": Column("Worst year from then on", SHARE),
    "shortfall": Column("Gap (points)", DECIMAL),
    "met": Column("Met", YES_NO),
    "chance": Column("Chance in its year", CHANCE),
    "added_cost": Column("Cost of pursuing it", LARGE_MONEY),
    "targets_met": Column("Targets met", SHORT_TEXT),
    "probability_of_failure": Column("Failure probability", TINY, "Φ(−β)."),
    "notional_probability": Column("Failure probability (notional)", TINY),
    "file": Column("File", TEXT),
    "line": Column("Line", WHOLE, "In a workbook it is the row, and in JSON the record's number."),
    "cause": Column("Reason", _text(28)),
    "detail": Column("Detail", _text(46)),
    "outcome": Column(
        "Outcome", SHORT_TEXT, "`skipped`, or `repaired` if it was kept with a value set aside."
    ),
    "records": Column("Records", COUNT),
    "decks": Column("Decks", COUNT),
    "structures": Column("Structures", COUNT),
    "projects": Column("Projects", COUNT),
    "part": Column("Part", TEXT),
    "mean_budget": Column("Ten-year mean", _BUDGET),
    "good_today": Column("Good today", SHARE),
    "poor_today": Column("Poor today", SHARE),
    "forecast_good_share": Column("Good forecast", SHARE),
    "forecast_poor_share": Column("Poor forecast", SHARE),
    "rule": Column("Rule", TEXT),
    "objective": Column("Spending plus condition cost", LARGE_MONEY),
    "excess": Column("Against this plan", Look("+0.0%;-0.0%;0.0%", "{:+.1%}".format, "share")),
    "continuous_objective": Column("On continuous model", LARGE_MONEY),
    "average_rating": Column("Average rating", DECIMAL),
    "yearly_budget": Column("First year's budget", _BUDGET),
    "gap": Column("Most that could be saved", Look("0.00%", "{:.2%}".format, "share")),
    "unit_cost_m2": Column("Cost per m²", Look('"$"#,##0', "${:,.0f}".format, "money")),
    "unit_cost_ft2": Column("Cost per ft²", Look('"$"#,##0', "${:,.0f}".format, "money")),
    "fixed_cost": Column("Cost per project", MONEY),
    "source": Column("Source", _text(52)),
    "note": Column("Note", SHORT_TEXT, "Only a synthetic inventory has it, to say so."),
    "material": Column("Material", _text(14)),
    "posting": Column("Posting", _text(8)),
    "scour": Column("Scour", _text(12)),
    "project": Column("Project", SHORT_TEXT, "The agency's own number for it."),
    "phase": Column("Phase", _text(12)),
    "amount": Column("Amount", MONEY),
    "amount_yoe": Column("Amount, dollars of its year", MONEY),
    "needs": Column("Needs", _text(14)),
    "need": Column("Need", SHORT_TEXT),
    "need_cost": Column("Yearly cost of needs", MONEY),
    "rank": Column(
        "Rank",
        replace(WHOLE, width=6),
        "A project's place by return among those that competed for its year's money; or a "
        "need's place by yearly cost.",
    ),
    "likelihood": Column(
        "Chance in a year", Look("0.000%", format_odds, "number", 9), "It is 1 for a certain cost."
    ),
    "consequence": Column("Consequence", _BUDGET),
    "yearly_cost": Column("Yearly cost", MONEY),
    "response": Column("What the program does", _text(34)),
    "cleared": Column("Cleared by firm work", COUNT),
    "obstacle": Column(
        "Obstacle",
        _text(13),
        "Why it has no firm work: `outranked` by work that returns more; `did not fit` the "
        "money left; `too large` for any fund's year; `no fund` may pay; `better later`, since "
        "it returns less than it costs; `resting` after recent work; `forbidden`; or `nothing "
        "suits` it.",
    ),
    "best_action": Column(
        "Best work",
        _text(15),
        "The work that came nearest to being funded. A poor structure's lifts it out of poor, "
        "if any does.",
    ),
    "best_cost": Column("Cost of doing it anyway", MONEY),
    "best_return": Column("Return on $1", PRICE, "That of `best_action`."),
    "return_per_dollar": Column(
        "Return on $1",
        replace(PRICE, width=8),
        "It ranks the work. Planned work and the agency's own have none.",
    ),
    "cost_of_forcing": Column(
        "Net loss if forced",
        MONEY,
        "An estimate: `best_cost` times the shortfall of its return from the cutoff, or from $1.",
    ),
    "total_cost_yoe": Column("Total cost, dollars of its year", MONEY),
    "budget_yoe": Column("Budget, dollars of its year", _BUDGET),
    "spending_yoe": Column("Spending, dollars of its year", _BUDGET),
    "booked": Column("Booked", _BUDGET, "What the firm list and earlier work take from the year."),
    "reserve": Column("Held in reserve", _BUDGET, "What is left open for quicker and urgent work."),
    "unassigned": Column("Still open", _BUDGET),
    "cyclical_spending": Column("Cyclical work", _BUDGET),
    "spending_share": Column("Share of spending", replace(SHARE, width=10)),
    "today_good_share": Column(
        "Good, today's structures",
        replace(SHARE, width=10),
        "Other shares include the structures that are yet to be built.",
    ),
    "today_poor_share": Column("Poor, today's structures", replace(SHARE, width=10)),
    "as_usual_good_share": Column("Good, work as usual", replace(SHARE, width=10)),
    "as_usual_poor_share": Column("Poor, work as usual", replace(SHARE, width=10)),
    "minimum": Column("Minimum", _text(50)),
    "discount": Column("Discount in ranking", replace(SHARE, width=10)),
    "excess_error": Column("Its standard error", Look("0.00%", "{:.2%}".format, "share")),
    "lead_years": Column("Lead (years)", WHOLE),
    "lasts_years": Column("Slows for (years)", WHOLE),
    "rest_years": Column("Rest (years)", WHOLE),
    # Only the CSV files have these.
    "weight": Column("Weight", DECIMAL, "The factor on the cost of its condition."),
    "pace": Column("Pace", DECIMAL, "The factor on its chances of falling."),
    "forecast_year": Column("Year of the forecast", WHOLE),
    "forecast_rating": Column("Mean rating forecast", DECIMAL, "Ten years on, under the program."),
    "good_chance": Column("Chance of good in the forecast year", CHANCE),
    "poor_chance": Column("Chance of poor in the forecast year", CHANCE),
    "last_action": Column(
        "Last work", TEXT, "Only where it still slows the structure or makes it rest."
    ),
    "cutoff_return": Column(
        "Cutoff return",
        PRICE,
        "Where the money ran out, in the first year that the work could start. It is empty if "
        "money was left.",
    ),
    "left_poor": Column("Left poor", YES_NO, "It is poor today, and no firm work lifts it out."),
    "payments": Column("Payments", TEXT, "The schedule, where it is not in equal parts."),
    "ratings_before": Column(
        "Ratings before",
        SHORT_TEXT,
        "Deck, superstructure, substructure and culvert, such as `4-6-6-N`. They tell a later "
        "run whether an inspection shows the work.",
    ),
    "locked": Column("Locked", YES_NO, "It is the agency's own commitment."),
    "needs_own_funding": Column("Too large for the budget", YES_NO),
    "benefit_ratio": Column(
        "Benefit ratio",
        DECIMAL,
        "The condition cost that each dollar avoids over 20 years, against no work. It does not "
        "rank the work.",
    ),
    "survives_faster": Column(
        "Kept if decline is faster",
        YES_NO,
        "A structure that is funded this year still gets firm work if all decline faster by "
        "`pace_uncertainty`.",
    ),
    "survives_slower": Column("Kept if decline is slower", YES_NO),
    "cyclical": Column("Cyclical work", YES_NO),
    "partner": Column(
        "Partner", TEXT, "The id of a parallel structure that gets its work in the same year."
    ),
    "cost_yoe": Column("Cost that year, dollars of its year", MONEY),
    "folder": Column("Folder", TEXT),
    "targets": Column("Targets", COUNT),
    "forecast_nhs_good_share": Column("NHS good forecast", SHARE),
    "forecast_nhs_poor_share": Column("NHS poor forecast", SHARE),
    "probability_is_notional": Column("From ratings, so notional", YES_NO),
}
# These end in a name of the user's, which could look like any other ending.
FAMILIES = {
    "treated_m2_": Column("Area treated: {} (m²)", replace(COUNT, width=14)),
    "treated_ft2_": Column("Area treated: {} (ft²)", replace(COUNT, width=14)),
    "budget_fund_": Column("{}: budget", _BUDGET),
    "spending_fund_": Column("{}: spending", _BUDGET),
    "need_cost_": Column("Yearly cost of {}", MONEY, "The mean that is left of that need."),
    "left_in_": Column(
        "{}",
        replace(MONEY, width=12),
        "A need's yearly cost, times the chance that it is still carried in that year.",
    ),
    "spending_in_": Column("{}", replace(MONEY, width=12)),
}
_BAND_ENDS = ("_p05", "_p95")


def column_named(name: str) -> Column:
    for start, family in FAMILIES.items():
        if name.startswith(start):
            return family._replace(heading=family.heading.format(name.removeprefix(start)))
    if name.endswith(_BAND_ENDS):
        mean = _COLUMNS[name[:-4]]
        return Column(f"{mean.heading}, {int(name[-2:])}th pctl.", mean.look)
    return _COLUMNS[name]


def heading_and_look(column: str) -> tuple[str, Look]:
    return column_named(column)[:2]


@dataclass(frozen=True)
class Cell:
    """`band` is the range from the 5th to the 95th percentile, where the table has one."""

    text: str
    is_number: bool
    band: str = ""


def shown(table: pl.DataFrame) -> tuple[list[Cell], list[list[Cell]]]:
    """A small table's headings and rows as text. A band joins the cell of its mean."""
    ends = {name + end for name in table.columns if name in _COLUMNS for end in _BAND_ENDS}
    columns = {name: heading_and_look(name) for name in table.columns if name not in ends}

    def cell(row: dict[str, Any], name: str, look: Look) -> Cell:
        if row[name] is None:
            return Cell("", look.is_number)
        band = [look.show(row[name + end]) for end in _BAND_ENDS if name + end in row.keys() & ends]
        return Cell(look.show(row[name]), look.is_number, " to ".join(band) * (len(set(band)) > 1))

    return (
        [Cell(heading, look.is_number) for heading, look in columns.values()],
        [
            [cell(row, name, look) for name, (_, look) in columns.items()]
            for row in table.iter_rows(named=True)
        ],
    )
