"""A budget for each year of the horizon, and the one place that decides what a year means."""

import re
from collections.abc import Mapping, Sequence, Sized
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np

from bridgeopt.common.arrays import Floats
from bridgeopt.common.errors import InputError, require
from bridgeopt.common.money import format_money, out_of_scale, parse_money

YearlyBudget = float | str | Sequence[float] | Floats | Mapping[int, float]
FIRST_CALENDAR_YEAR, LAST_CALENDAR_YEAR = 1900, 3000
RELATIVE_BELOW = 1000  # a year below this counts from now
_FISCAL_YEAR = re.compile(
    r"(?:[sf]?fy|fiscal(?: year)?)[ .'’_-]{0,2}([0-9]{2}|[0-9]{4})|['’]([0-9]{2})"
)
_FIRST_SHORT_YEAR = 1970
LEAST_YEARLY_RATIO = 200
"""A year's amount this far from all the rest has lost a suffix, or gained one."""
_SHOWN_YEARS = 12
MAX_HORIZON_YEARS = 300


def fiscal_year(text: str) -> int | None:
    """2027 from `FY27`, `FY 2027`, `SFY27` or `'27`: a fiscal year is the year of its name."""
    match = _FISCAL_YEAR.fullmatch(text.strip().lower())
    if match is None:
        return None
    digits = match[1] or match[2]
    return int(digits) if len(digits) == 4 else full_year(int(digits))


def full_year(two_digits: int) -> int:
    return _FIRST_SHORT_YEAR + (two_digits - _FIRST_SHORT_YEAR) % 100


def parse_year(year: object) -> int:
    """A whole number, which may be text as a file's keys are, or a fiscal year."""
    text = str(year).strip()
    number = re.fullmatch(r"(-?[0-9]{1,9})(?:\.0*)?", text)
    parsed = int(number[1]) if number else fiscal_year(text)
    if parsed is None:
        raise InputError(f"{year!r} is not a year; write 2027 or FY27, or 0 for this year")
    return parsed


def by_year(budget: Mapping[Any, Any]) -> dict[int, Any]:
    """The same amounts, with each key as a number."""
    amounts: dict[int, Any] = {}
    for key, amount in budget.items():
        year = parse_year(key)
        require(year not in amounts, f"year {year} is given twice")
        amounts[year] = amount
    return amounts


def checked_budget(budget: Any) -> Any:
    """A budget as someone typed it, with years as numbers. One amount out of scale is refused."""
    budget = by_year(budget) if isinstance(budget, Mapping) else budget
    amounts = yearly_amounts(budget, MAX_HORIZON_YEARS).tolist()
    amounts = amounts[
        : 1 if isinstance(budget, str) or not isinstance(budget, Sized) else len(budget)
    ]
    if (odd := out_of_scale(amounts, LEAST_YEARLY_RATIO)) is not None:
        first, second = (format_money(amounts[at]) for at in odd)
        raise InputError(
            f"{first} is out of scale with {second}; is a suffix such as k or M missing or wrong?"
        )
    return budget


def describe_budget(budget: YearlyBudget) -> str:
    """The amounts in words, with the years that are alike together."""
    if not isinstance(budget, Mapping):
        listed = np.array(budget, object).reshape(-1).tolist()
        if len(listed) == 1:
            return f"${parse_money(listed[0]):,.0f} a year"
        budget = dict(enumerate(listed))
    amounts = sorted((year, parse_money(amount)) for year, amount in by_year(budget).items())
    runs = []
    for dollars, alike in groupby(amounts, key=itemgetter(1)):
        first, *others = (year for year, _ in alike)
        years = "year " * (first < FIRST_CALENDAR_YEAR) + str(first)
        runs.append(f"${dollars:,.0f} in {years}" + (f" to {others[-1]}" if others else ""))
    if len(runs) > _SHOWN_YEARS:
        runs[_SHOWN_YEARS - 1 : -1] = ["..."]
    return "; ".join(runs)


def first_calendar_year(budget: YearlyBudget) -> int | None:
    """The year that a budget by calendar year starts in."""
    first = min(by_year(budget), default=0) if isinstance(budget, Mapping) else 0
    return first if first >= FIRST_CALENDAR_YEAR else None


def yearly_amounts(
    budget: YearlyBudget, horizon_years: int, start_year: int | None = None, inflation: float = 0.0
) -> Floats:
    """Each year's budget in today's dollars.

    `budget` is one amount, a sequence from year 0, or amounts by year. Such years count from 0 or
    from 1, or are calendar years from `start_year` (by default their first). The last amount
    given holds to the horizon. Amounts are in the dollars of their year; `inflation` erodes them.
    """
    if isinstance(budget, Mapping):
        given = _in_order(by_year(budget), start_year)
    elif isinstance(budget, str) or np.ndim(budget) == 0:
        given = [budget]
    else:
        given = list(budget)  # type: ignore[arg-type]
    require(given, "the yearly budget has no amounts")
    amounts = np.array([parse_money(amount) for amount in given[:horizon_years]])
    held = np.pad(amounts, (0, horizon_years - len(amounts)), mode="edge")
    return held / (1 + inflation) ** np.arange(horizon_years)


def _in_order(budget: Mapping[int, float], start_year: int | None) -> list:
    require(budget, "the yearly budget has no amounts")
    first, last = min(budget), max(budget)
    require(first >= 0 and last <= 3000, f"the budget's years, {first} to {last}, are impossible")
    if first_calendar_year(budget) is None:
        first = min(first, 1)
    elif start_year is not None:
        require(start_year <= last, f"the budget ends in {last}, before the start in {start_year}")
        first = start_year
    missing = [str(year) for year in range(first, last + 1) if year not in budget]
    if missing:
        more = f" and {len(missing) - 8} more" if len(missing) > 8 else ""
        raise InputError(
            f"the yearly budget is missing year {', '.join(missing[:8])}{more}; "
            "write 0 for a year with no money"
        )
    return [budget[year] for year in range(first, last + 1)]
