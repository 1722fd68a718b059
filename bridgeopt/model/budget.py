"""A budget for each year of the horizon."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from bridgeopt.errors import InputError, require
from bridgeopt.model.distributions import Floats
from bridgeopt.model.money import parse_money

YearlyBudget = float | str | Sequence[float] | Floats | Mapping[int, float]
FIRST_CALENDAR_YEAR, LAST_CALENDAR_YEAR = 1900, 3000
_FISCAL_YEAR = re.compile(
    r"(?:[sf]?fy|fiscal(?: year)?)[ .'’_-]{0,2}([0-9]{2}|[0-9]{4})|['’]([0-9]{2})"
)
_FIRST_SHORT_YEAR = 1970


def fiscal_year(text: str) -> int | None:
    """2027 from `FY27`, `FY 2027`, `SFY27` or `'27`: a fiscal year is the year of its name."""
    match = _FISCAL_YEAR.fullmatch(text.strip().lower())
    if match is None:
        return None
    digits = match[1] or match[2]
    return int(digits) if len(digits) == 4 else full_year(int(digits))


def full_year(two_digits: int) -> int:
    return _FIRST_SHORT_YEAR + (two_digits - _FIRST_SHORT_YEAR) % 100


def first_calendar_year(budget: YearlyBudget) -> int | None:
    """The year that a budget by calendar year starts in."""
    if isinstance(budget, Mapping) and budget and min(budget) >= FIRST_CALENDAR_YEAR:
        return int(min(budget))
    return None


def yearly_amounts(
    budget: YearlyBudget, horizon_years: int, start_year: int | None = None, inflation: float = 0.0
) -> Floats:
    """Each year's budget in today's dollars.

    `budget` is one amount, a sequence from year 0, or amounts by year. Such years count from 0 or
    from 1, or are calendar years from `start_year` (by default their first). The last amount
    given holds to the horizon. Amounts are in the dollars of their year; `inflation` erodes them.
    """
    if isinstance(budget, Mapping):
        given = _in_order(budget, start_year)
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
