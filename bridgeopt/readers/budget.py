"""Yearly budgets from a file."""

from bridgeopt._files import PathLike
from bridgeopt.errors import InputError, require
from bridgeopt.model.budget import LEAST_YEARLY_RATIO, describe_budget
from bridgeopt.model.money import SMALLEST_LIKELY_DOLLARS, format_money, out_of_scale
from bridgeopt.readers.money_tables import YEAR, MoneyTable, Note, no_note

_PATTERNS = {
    "year": YEAR,
    "budget": r"(?:yearly|annual|total|available|deck|bridge|program(?:me|med)?)*"
    r"(?:budget(?:amount)?|amount|funds?|funding|allocation|cap|dollars|usd)(?:available)?",
}


def read_budget(path: PathLike, *, note: Note = no_note) -> dict[int, float]:
    """Dollars by year, from the columns `year` and `budget` or from two columns with no header.

    Years are returned in order, as offsets or calendar years; FY27 is 2027. A repeated or missing
    year is an error, and so is an amount that is blank, negative or out of scale with the others.
    `note`, such as `print`, is told the amounts as they were read and what was left out.
    """
    table = MoneyTable(path, _PATTERNS, list(_PATTERNS), note, implied=list(_PATTERNS))
    require(len(table), f"{path}: there is a header but no budget")
    rows: dict[int, int] = {}
    for row, year in enumerate(table.years("year")):
        if rows.setdefault(year, row) != row:
            raise table.error(row, "year", f"this year is also on {table.place(rows[year])}")
    _refuse_gaps(path, sorted(rows))
    amounts = table.amounts("budget")
    if (odd := out_of_scale(amounts, LEAST_YEARLY_RATIO)) is not None:
        row, other = odd
        cause = f"out of scale with {format_money(amounts[other])} on {table.place(other)}"
        raise table.error(row, "budget", f"{cause}; is a suffix such as k or M missing or wrong?")
    budget = {year: amounts[rows[year]] for year in sorted(rows)}
    is_small = 0 < max(amounts) < SMALLEST_LIKELY_DOLLARS
    table.note(f"Read as {describe_budget(budget)}." + " Is a unit, such as M, missing?" * is_small)
    table.note_unused_columns()
    return budget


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
