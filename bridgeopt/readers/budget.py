"""Yearly budgets from a file."""

from bridgeopt._files import PathLike
from bridgeopt.errors import InputError, require
from bridgeopt.readers.money_tables import MONEY_UNIT, YEAR, Cell, amounts, read_rows

_PATTERNS = {
    "year": YEAR,
    "budget": r"(?:yearly|annual|total|available|deck)?"
    rf"(?:budget(?:amount)?|amount|funds?|funding|cap|dollars|usd){MONEY_UNIT}",
}


def read_budget(path: PathLike) -> dict[int, float]:
    """Dollars by year, from the columns `year` and `budget` or from two columns with no header.

    Years are returned as written, offsets or calendar years, in order. A repeated or missing
    year and a blank or negative amount are errors. A last row called `Total` is left out.
    """
    rows = read_rows(path, _PATTERNS, needed=list(_PATTERNS), implied=list(_PATTERNS))
    require(rows, f"{path}: there is a header but no budget")
    years: dict[int, Cell] = {}
    for row in rows:
        first = years.setdefault(row["year"].year(), row["year"])
        if first is not row["year"]:
            raise row["year"].error(f"this year is also on {first.where.rpartition(', ')[2]}")
    _refuse_gaps(path, sorted(years))
    return dict(sorted(zip(years, amounts([row["budget"] for row in rows]), strict=True)))


def _refuse_gaps(path: PathLike, years: list[int]) -> None:
    gaps = [
        str(before + 1) if after == before + 2 else f"{before + 1} to {after - 1}"
        for before, after in zip(years, years[1:], strict=False)
        if after > before + 1
    ]
    if gaps:
        raise InputError(
            f"{path}: the budget is missing year {', '.join(gaps[:10])}; "
            "write 0 for a year with no money"
        )
