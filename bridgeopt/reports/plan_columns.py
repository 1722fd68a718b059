"""How each column is headed and shown, on the page and in the workbook."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from bridgeopt.model.money import format_money


@dataclass(frozen=True)
class Look:
    """`cell` is a spreadsheet's number format, and `show` its counterpart for the page."""

    cell: str
    show: Callable[[Any], str]
    width: int = 12


def format_share(share: float) -> str:
    """A percentage that shows neither 0 nor 100 for a share that is not."""
    if share < 0.0005:
        return "under 0.1%" if share > 0 else "0%"
    return "over 99.9%" if 0.9995 <= share < 1 else f"{share:.1%}"


TEXT = Look("@", str, 16)
SHORT_TEXT = Look("@", str, 11)
LONG_TEXT = Look("@", str, 44)
WHOLE = Look("0", str, 10)
COUNT = Look("#,##0", "{:,.0f}".format)
NUMBER = Look("General", "{:g}".format)
DECIMAL = Look("0.00", "{:.2f}".format)
DEGREES = Look("0.0000", "{:.4f}".format)
MONEY = Look('"$"#,##0;-"$"#,##0', format_money, 16)
PRICE = Look('"$"#,##0.00', "${:,.2f}".format)
SHARE = Look("0.0%", format_share, 13)
TINY = Look("0.0E+00", "{:.1e}".format, 18)

_COLUMNS = {
    "id": ("Deck", Look("@", str, 19)),
    "state": ("State", SHORT_TEXT),
    "name": ("Name", LONG_TEXT),
    "group": ("Group", TEXT),
    "area_m2": ("Area (m²)", COUNT),
    "rating": ("Rating", WHOLE),
    "beta": ("β", DECIMAL),
    "condition": ("Condition", Look("@", str, 12)),
    "age_years": ("Age (years)", WHOLE),
    "threshold": ("Threshold β", NUMBER),
    "below_threshold": ("Below threshold", Look("General", str)),
    "action": ("Action", TEXT),
    "action_cost": ("Cost of action", MONEY),
    "expected_cost": ("Predicted cost", MONEY),
    "simulated_cost": ("Simulated cost", MONEY),
    "breach_probability": ("Chance of crossing threshold", SHARE),
    "latitude": ("Latitude", DEGREES),
    "longitude": ("Longitude", DEGREES),
    "year": ("Years from now", WHOLE),
    "calendar_year": ("Year", WHOLE),
    "status": ("Status", SHORT_TEXT),
    "probability": ("Probability", SHARE),
    "cost": ("Cost", MONEY),
    "payment_years": ("Paid over (years)", Look("0", str)),
    "total_cost": ("Total cost", MONEY),
    "cost_of_waiting": ("Cost of waiting a year", MONEY),
    "reason": ("Reason", Look("@", str, 130)),
    "budget": ("Budget", MONEY),
    "shadow_price": ("Shadow price", PRICE),
    "spending": ("Simulated spending", MONEY),
    "good_share": ("Good area", SHARE),
    "fair_share": ("Fair area", SHARE),
    "poor_share": ("Poor area", SHARE),
    "below_threshold_share": ("Area below threshold", SHARE),
    "probability_of_failure": ("Failure probability", TINY),
    "notional_probability": ("Failure probability (notional)", TINY),
    "file": ("File", Look("@", str, 30)),
    "line": ("Line", WHOLE),
    "cause": ("Reason", Look("@", str, 28)),
    "detail": ("Detail", Look("@", str, 70)),
    "outcome": ("Outcome", SHORT_TEXT),
    "records": ("Records", COUNT),
    "decks": ("Decks", COUNT),
    "rule": ("Rule", TEXT),
    "objective": ("Objective", MONEY),
    "excess": ("Against this plan", Look("+0.0%;-0.0%;0.0%", "{:+.1%}".format)),
    "continuous_objective": ("On continuous model", MONEY),
    "average_rating": ("Average rating", DECIMAL),
    "yearly_budget": ("First year's budget", MONEY),
    "gap": ("Gap", Look("0.00%", "{:.2%}".format)),
    "note": ("Note", SHORT_TEXT),
}


def heading_and_look(column: str) -> tuple[str, Look]:
    if column.startswith("treated_m2_"):
        return f"Area treated: {column.removeprefix('treated_m2_')} (m²)", Look("#,##0", str, 18)
    if column.endswith(("_p05", "_p95")):
        heading, look = _COLUMNS[column[:-4]]
        return f"{heading}, {int(column[-2:])}th percentile", look
    return _COLUMNS[column]
