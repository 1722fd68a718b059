"""Projects that are decided already, and earlier ones that are still being paid for."""

import math

import numpy as np

from bridgeopt.budgeting.problem import MAX_SPAN, Work
from bridgeopt.common.errors import InputError, require
from bridgeopt.decks.facility.unit_costs import bins_in_range
from bridgeopt.decks.network.portfolio import Portfolio
from bridgeopt.model.projects.payments import CONSTRUCTION, Payments, are_even, combined, total
from bridgeopt.model.projects.project import Project
from bridgeopt.model.projects.rows import some

_Row = tuple[int, int, int, float, int]  # a deck, and its work's year, action, cost and span
_EXACT = 2.0**20  # multiples of its inverse add up without rounding


def resolve(portfolio: Portfolio, first_year: int) -> tuple[Work, list[str]]:
    """The work, with a span of 0 where none is given, and warnings.

    `first_year` is what the budget calls year 0, where it does not use calendar years.
    """
    record, start = portfolio.record, portfolio.reader.start_year
    for ban in record.bans[:1]:
        raise InputError(
            f"{ban.where or 'a commitment'}: work can be forbidden in `bridgeopt program`, but not "
            "in a plan of decks. There, plan.exclude leaves a deck out"
        )
    rows: dict[int, _Row] = {}
    owed = [row for one in record.past if one.asset >= 0 for row in _owed(one, one.payments, start)]
    dropped, in_part = [], []
    for one in sorted(record.coming, key=lambda one: not one.is_locked):
        if not one.is_locked and (one.asset in rows or not _suits(portfolio, one)):
            dropped.append(one.id)
            continue
        year_zero = start + first_year * (not (one.is_carried or one.is_by_calendar))
        rest = one.payments
        try:
            if one.is_work:
                require(one.asset not in rows, "a deck can have one commitment, and this has two")
                rows[one.asset], rest = _row(portfolio, one, year_zero)
        except InputError as error:
            raise InputError(f"{one.place}: {error}") from error
        owed += _owed(one, rest, year_zero)
        in_part += [one.id] * bool(rest)
    item, year, action, cost, span = np.reshape([*rows.values(), *owed], (-1, 5)).T
    item, year, action, span = (column.astype(np.int64) for column in (item, year, action, span))
    warnings = [
        f"{len(dropped):,} projects of the earlier work plan are dropped, as their decks are not "
        f"planned here or no longer suit them: {some(dropped)}"
    ] * bool(dropped)
    warnings += [
        "The budget pays all their phases, but the work plan shows only a part of the cost of "
        f"these projects, so give their list again next year: {some(in_part)}."
    ] * bool(in_part)
    return Work(item, year, action, cost.astype(float), span, 0 * item, 0 * item), warnings


def _suits(portfolio: Portfolio, one: Project) -> bool:
    if one.asset < 0 or one.treatment < 0:
        return False
    family = portfolio.family_of(one.asset)
    own_bin = family.grid.bin_of(portfolio.beta[one.asset])
    return bool(bins_in_range(family.deck, family.grid)[one.treatment, own_bin])


def _row(portfolio: Portfolio, one: Project, year_zero: int) -> tuple[_Row, Payments]:
    """With the payments that one row of equal installments cannot hold."""
    deck, reader = one.asset, portfolio.reader
    if deck < 0:
        raise InputError(reader.matcher.why_not(one.id, one.state))
    if one.treatment < 0:
        raise InputError(reader.actions.why_not(one.action))
    model, hidden = portfolio.family_of(deck).deck, reader.start_year * (not one.is_by_calendar)
    year, first = one.year - hidden, year_zero - hidden
    last = first + model.horizon_years - 1
    require(first <= year <= last, f"year {year} is outside {first} to {last}")
    require(one.payment_years <= MAX_SPAN, f"payment_years must be at most {MAX_SPAN}")
    unit_cost = model.actions[one.treatment].cost(portfolio.beta[deck] + portfolio.spread / 2)
    usual = unit_cost * portfolio.inventory.area_m2[deck] * portfolio.cost_factor[deck]
    payments = combined(payment._replace(fund="") for payment in one.priced(float(usual)).payments)
    built = tuple(payment for payment in payments if payment.phase == CONSTRUCTION)
    built = built if are_even(built) else built[:1]
    row = (deck, year - first, one.treatment, total(built), len(built) * one.has_terms)
    return row, tuple(payment for payment in payments if payment not in built)


def _owed(one: Project, payments: Payments, year_zero: int) -> list[_Row]:
    """Any payments, as a sum of level ones that began last year and end in different years."""
    due = [payment for payment in payments if payment.year >= year_zero and payment.amount > 0]
    if not due:
        return []
    yearly = np.bincount(
        [payment.year - year_zero for payment in due], [payment.amount for payment in due]
    )
    steps = -np.diff([*(math.floor(amount * _EXACT) / _EXACT for amount in yearly), 0])
    return [
        (one.asset, -1, max(one.treatment, 0), step * (last + 2), last + 2)
        for last, step in enumerate(steps.tolist())
        if step
    ]
