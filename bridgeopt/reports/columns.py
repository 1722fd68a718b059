"""How each column is headed and shown, on the page, in the workbook and in the terminal."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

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
    "id": ("Id", _text(16)),
    "state": ("State", _text(6)),
    "name": ("Name", _text(19)),
    "group": ("Group", SHORT_TEXT),
    "owner": ("Owner", SHORT_TEXT),
    "district": ("District", _text(8)),
    "county": ("County", _text(8)),
    "nhs": ("NHS", YES_NO),
    "traffic": ("Vehicles a day", COUNT),
    "area_m2": ("Area (m²)", COUNT),
    "area_ft2": ("Area (ft²)", replace(COUNT, width=11)),
    "rating": ("Rating", WHOLE),
    "deck": ("Deck", WHOLE),
    "superstructure": ("Superstructure", replace(WHOLE, width=14)),
    "substructure": ("Substructure", replace(WHOLE, width=12)),
    "culvert": ("Culvert", WHOLE),
    "beta": ("β", replace(DECIMAL, script="beta")),
    "condition": ("Condition", SHORT_TEXT),
    "age_years": ("Age (years)", WHOLE),
    "threshold": ("Threshold β", NUMBER),
    "below_threshold": ("Below threshold", replace(YES_NO, width=10)),
    "action": ("Work", _text(15)),
    "work_type": ("Work type", _text(14)),
    "action_cost": ("Total cost", MONEY),
    "action_payment": ("Cost that year", MONEY),
    "expected_cost": ("Predicted cost", MONEY),
    "simulated_cost": ("Simulated cost", MONEY),
    "breach_probability": ("Chance of crossing threshold", replace(SHARE, width=10)),
    "latitude": ("Latitude", DEGREES),
    "longitude": ("Longitude", DEGREES),
    "year": ("Years from now", WHOLE),
    "calendar_year": ("Year", replace(WHOLE, width=5)),
    "status": ("Status", _text(11)),
    "probability": ("Chance", CHANCE),
    "cost": ("Cost that year", MONEY),
    "payment_years": ("Paid over (years)", WHOLE),
    "total_cost": ("Total cost", MONEY),
    "present_cost": ("Cost, present value", LARGE_MONEY),
    "cost_of_waiting": ("Cost of waiting a year", MONEY),
    "fund": ("Fund", SHORT_TEXT),
    "reason": ("Reason", _text(46)),
    "change": ("Change", SHORT_TEXT),
    "budget": ("Budget", _BUDGET),
    "shadow_price": ("Net gain from $1 more", PRICE),
    "spending": ("Spending", _BUDGET),
    "maintenance": ("Maintenance", _BUDGET),
    "preservation": ("Preservation", _BUDGET),
    "rehabilitation": ("Rehabilitation", _BUDGET),
    "reconstruction": ("Reconstruction", _BUDGET),
    "good_share": ("Good area", SHARE),
    "fair_share": ("Fair area", SHARE),
    "poor_share": ("Poor area", SHARE),
    "nhs_good_share": ("NHS good", SHARE),
    "nhs_poor_share": ("NHS poor", SHARE),
    "below_threshold_share": ("Area below threshold", replace(SHARE, width=10)),
    "penalty_chance": ("Chance of NHS penalty", replace(CHANCE, width=10)),
    "asset_value": ("Asset value", LARGE_MONEY),
    "target": ("Target", _text(34)),
    "today": ("Today", SHARE),
    "forecast": ("Forecast for its year", SHARE),
    "worst": ("Worst year from then on", SHARE),
    "shortfall": ("Gap (points)", DECIMAL),
    "met": ("Met", YES_NO),
    "chance": ("Chance in its year", CHANCE),
    "added_cost": ("Cost of pursuing it", LARGE_MONEY),
    "targets_met": ("Targets met", SHORT_TEXT),
    "probability_of_failure": ("Failure probability", TINY),
    "notional_probability": ("Failure probability (notional)", TINY),
    "file": ("File", TEXT),
    "line": ("Line", WHOLE),
    "cause": ("Reason", _text(28)),
    "detail": ("Detail", _text(46)),
    "outcome": ("Outcome", SHORT_TEXT),
    "records": ("Records", COUNT),
    "decks": ("Decks", COUNT),
    "structures": ("Structures", COUNT),
    "projects": ("Projects", COUNT),
    "part": ("Part", TEXT),
    "mean_budget": ("Ten-year mean", _BUDGET),
    "good_today": ("Good today", SHARE),
    "poor_today": ("Poor today", SHARE),
    "forecast_good_share": ("Good forecast", SHARE),
    "forecast_poor_share": ("Poor forecast", SHARE),
    "rule": ("Rule", TEXT),
    "objective": ("Spending plus condition cost", LARGE_MONEY),
    "excess": ("Against this plan", Look("+0.0%;-0.0%;0.0%", "{:+.1%}".format, "share")),
    "continuous_objective": ("On continuous model", LARGE_MONEY),
    "average_rating": ("Average rating", DECIMAL),
    "yearly_budget": ("First year's budget", _BUDGET),
    "gap": ("Most that could be saved", Look("0.00%", "{:.2%}".format, "share")),
    "unit_cost_m2": ("Cost per m²", Look('"$"#,##0', "${:,.0f}".format, "money")),
    "unit_cost_ft2": ("Cost per ft²", Look('"$"#,##0', "${:,.0f}".format, "money")),
    "fixed_cost": ("Cost per project", MONEY),
    "source": ("Source", _text(52)),
    "note": ("Note", SHORT_TEXT),
    "material": ("Material", _text(14)),
    "posting": ("Posting", _text(8)),
    "scour": ("Scour", _text(12)),
    "project": ("Project", SHORT_TEXT),
    "phase": ("Phase", _text(12)),
    "amount": ("Amount", MONEY),
    "amount_yoe": ("Amount, dollars of its year", MONEY),
    "needs": ("Needs", _text(14)),
    "need": ("Need", SHORT_TEXT),
    "need_cost": ("Yearly cost of needs", MONEY),
    "rank": ("Rank", replace(WHOLE, width=6)),
    "likelihood": ("Chance in a year", Look("0.000%", format_odds, "number", 9)),
    "consequence": ("Consequence", _BUDGET),
    "yearly_cost": ("Yearly cost", MONEY),
    "response": ("What the program does", _text(34)),
    "cleared": ("Cleared by firm work", COUNT),
    "obstacle": ("Obstacle", _text(13)),
    "best_action": ("Best work", _text(15)),
    "best_cost": ("Cost of doing it anyway", MONEY),
    "best_return": ("Return on $1", PRICE),
    "return_per_dollar": ("Return on $1", replace(PRICE, width=8)),
    "cost_of_forcing": ("Net loss if forced", MONEY),
    "total_cost_yoe": ("Total cost, dollars of its year", MONEY),
    "budget_yoe": ("Budget, dollars of its year", _BUDGET),
    "spending_yoe": ("Spending, dollars of its year", _BUDGET),
    "booked": ("Booked", _BUDGET),
    "reserve": ("Held in reserve", _BUDGET),
    "unassigned": ("Still open", _BUDGET),
    "cyclical_spending": ("Cyclical work", _BUDGET),
    "spending_share": ("Share of spending", replace(SHARE, width=10)),
    "today_good_share": ("Good, today's structures", replace(SHARE, width=10)),
    "today_poor_share": ("Poor, today's structures", replace(SHARE, width=10)),
    "as_usual_good_share": ("Good, work as usual", replace(SHARE, width=10)),
    "as_usual_poor_share": ("Poor, work as usual", replace(SHARE, width=10)),
    "minimum": ("Minimum", _text(50)),
    "discount": ("Cost let off to reach it", replace(SHARE, width=10)),
    "excess_error": ("Its standard error", Look("0.00%", "{:.2%}".format, "share")),
    "lead_years": ("Lead (years)", WHOLE),
    "lasts_years": ("Slows for (years)", WHOLE),
    "rest_years": ("Rest (years)", WHOLE),
}
# These end in a name of the user's, which could look like any other ending.
_FAMILIES = {
    "treated_m2_": ("Area treated: {} (m²)", replace(COUNT, width=14)),
    "treated_ft2_": ("Area treated: {} (ft²)", replace(COUNT, width=14)),
    "budget_fund_": ("{}: budget", _BUDGET),
    "spending_fund_": ("{}: spending", _BUDGET),
    "need_cost_": ("Yearly cost of {}", MONEY),
    "left_in_": ("{}", replace(MONEY, width=12)),
    "spending_in_": ("{}", replace(MONEY, width=12)),
}
_BAND_ENDS = ("_p05", "_p95")


def heading_and_look(column: str) -> tuple[str, Look]:
    for start, (pattern, look) in _FAMILIES.items():
        if column.startswith(start):
            return pattern.format(column.removeprefix(start)), look
    if column.endswith(_BAND_ENDS):
        heading, look = _COLUMNS[column[:-4]]
        return f"{heading}, {int(column[-2:])}th pctl.", look
    return _COLUMNS[column]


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
