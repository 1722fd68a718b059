"""Yearly budgets from a file."""

import numpy as np

from bridgeopt.common.errors import InputError, require
from bridgeopt.common.files import PathLike
from bridgeopt.common.money import (
    SMALLEST_LIKELY_DOLLARS,
    format_money,
    out_of_scale,
    stated_dollar_year,
)
from bridgeopt.model.budget import LEAST_YEARLY_RATIO, describe_budget
from bridgeopt.model.projects.payments import SHARE
from bridgeopt.model.selection import heading_key
from bridgeopt.readers.formats.table import listed, shown
from bridgeopt.readers.money.table import (
    TOTAL,
    YEAR,
    MoneyTable,
    Note,
    Patterns,
    matches,
    no_note,
    year_in_heading,
)

_BUDGET = (
    r"(?:yearly|annual|total|available|deck|bridge|program(?:me|med)?)*"
    r"(?:budget(?:amount)?|amount|funds?|funding|allocation|cap|dollars|usd)(?:available)?"
)
_SOURCE = "(?:fund|funding)?source|fundname|fundtype"
_PATTERNS: Patterns = {
    "year": YEAR,
    "budget": ("budget", f"(?!total){_BUDGET}"),
    "total": f"{TOTAL}|(?=total){_BUDGET}",
}
_SUM_TOLERANCE = 0.01


def read_budget(path: PathLike, *, note: Note = no_note) -> dict[int, float]:
    """Read dollars by year.

    Parameters
    ----------
    path : path
        A table with the columns `year` and `budget`, two such columns with no header, or years
        across the top. Amounts by source of money are added up. A repeated or missing year is an
        error, and so is an amount that is blank, negative or out of scale with the others.
    note : callable, optional
        Such as `print`. It is told the amounts as they were read and what was left out.

    Returns
    -------
    dict
        In order of year, which is an offset or a calendar year; FY27 is 2027.
    """
    said: list[str] = []
    try:
        table, budget = _years_down(path, said.append)
    except InputError as error:
        said.clear()
        table, budget = _years_across(path, said.append, error)
    _refuse_gaps(table.name, sorted(budget))
    budget = dict(sorted(budget.items()))
    is_small = 0 < max(budget.values()) < SMALLEST_LIKELY_DOLLARS
    table.note(f"Read as {describe_budget(budget)}." + " Is a unit, such as M, missing?" * is_small)
    for text in (*table.titles, *table.headings):
        if stated_dollar_year(text):
            table.note(
                f"{shown(text)} speaks of one year's dollars. A budget is read in the dollars of "
                "each year, so leave program.inflation at 0."
            )
    table.note_unused_columns()
    for sentence in said:
        note(sentence)
    return budget


def _years_down(path: PathLike, note: Note) -> tuple[MoneyTable, dict[int, float]]:
    table = MoneyTable(path, _PATTERNS, ["year"], note, implied=["year", "budget"], other=_is_share)
    shares = table.add_matching(_is_share)
    if "total" not in table and not shares:
        table.require(["year", "budget"])
    table.leave_out_totals(["year", next(n for n in ("budget", "total", *shares) if n in table)])
    require(len(table), f"{table.name}: there is a header but no budget")
    years = table.years("year")
    sources = [""] * len(table)
    if len(set(years)) < len(years):
        for name in table.add_matching(lambda heading: matches(_SOURCE, heading))[:1]:
            table.keep([not matches(TOTAL, text) for text in table.peek(name)])
            years, sources = table.years("year"), table.texts(name)
    rows: dict[tuple[int, str], int] = {}
    for row, key in enumerate(zip(years, sources, strict=True)):
        if rows.setdefault(key, row) != row:
            raise table.error(row, "year", f"this year is also on {table.place(rows[key])}")
    name, amounts = _yearly_amounts(table, shares)
    budget = dict.fromkeys(years, 0.0)
    for year, amount in zip(years, amounts, strict=True):
        budget[year] += amount
    if any(sources):
        table.note(f"Each year's sources were added up: {listed(list(dict.fromkeys(sources)))}.")
    elif (odd := out_of_scale(amounts, LEAST_YEARLY_RATIO)) is not None:
        row, other = odd
        cause = f"out of scale with {format_money(amounts[other])} on {table.place(other)}"
        raise table.error(row, name, f"{cause}; is a suffix such as k or M missing or wrong?")
    return table, budget


def _is_share(heading: str) -> bool:
    return matches(SHARE, heading)


def _yearly_amounts(table: MoneyTable, shares: list[str]) -> tuple[str, list[float]]:
    """With the column that an error should name."""
    is_named = heading_key(table.heading("budget")) == "budget"
    if "budget" in table and (is_named or "total" not in table):
        return "budget", table.amounts("budget")
    if "total" not in table:
        table.note(f"{listed([table.heading(name) for name in shares])} were added up.")
        parts = [table.amounts(name, may_be_blank=len(shares) > 1) for name in shares]
        return shares[0], np.nansum(parts, axis=0).tolist()
    totals = table.amounts("total")
    if "budget" in table:
        parts = [table.amounts(name, may_be_blank=True) for name in ("budget", *shares)]
        require(
            np.allclose(np.nansum(parts, axis=0), totals, rtol=_SUM_TOLERANCE),
            f"{table.name}: either {shown(table.heading('budget'))} or "
            f"{shown(table.heading('total'))} could be the budget. Call the right one 'budget'.",
        )
        table.forget(["budget", *shares])
    return "total", totals


def _years_across(
    path: PathLike, note: Note, otherwise: InputError
) -> tuple[MoneyTable, dict[int, float]]:
    """One row of amounts, or rows by source of money, under a header of years."""
    try:
        table = MoneyTable(path, {}, [], note, other=year_in_heading)
    except InputError:
        raise otherwise from None
    names = table.add_matching(year_in_heading)
    years = [year_in_heading(table.heading(name)) or 0 for name in names]
    if len(years) < 2 or len(set(years)) < len(years) or not len(table):
        raise otherwise
    if len(table) > 1:
        others = (at for at, text in enumerate(table.headings) if not year_in_heading(text))
        table.add("label", next(others, 0))
        labels = table.texts("label")
        is_total = [matches(f"{TOTAL}|total{_BUDGET}", text) for text in labels]
        is_clear = sum(is_total) == 1 or all(map(_is_share, labels))
        require(
            is_clear,
            f"{table.name}: several rows could be the budget: {listed(labels)}. Keep only its row, "
            "or call that one 'Total'.",
        )
        table.keep(is_total if any(is_total) else [True] * len(table))
        table.note("Its total was taken." if any(is_total) else "Its rows were added up.")
    amounts = [sum(table.amounts(name)) for name in names]
    if (odd := out_of_scale(amounts, LEAST_YEARLY_RATIO)) is not None:
        cause = f"out of scale with {format_money(amounts[odd[1]])} in {years[odd[1]]}"
        raise table.error(
            0, names[odd[0]], f"{cause}; is a suffix such as k or M missing or wrong?"
        )
    return table, dict(zip(years, amounts, strict=True))


def _refuse_gaps(name: str, years: list[int]) -> None:
    gaps = [
        str(before + 1) if after == before + 2 else f"{before + 1} to {after - 1}"
        for before, after in zip(years, years[1:], strict=False)
        if after > before + 1
    ]
    if gaps:
        raise InputError(
            f"{name}: the budget is missing year {', '.join(gaps[:10])}; "
            "write 0 for a year with no money"
        )
