"""Large projects are paid over several years. How many, and what that makes a dollar cost."""

import numpy as np

from bridgeopt.common.arrays import Floats, Integers, snapped

_SPANS = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 100])  # few, as each makes a class


def typical_amounts(budget: Floats, inflation: float = 0.0) -> Floats:
    """By fund: its median among the years that have money. `budget` is in today's dollars.

    What inflation takes from later years is left out, so that it makes no project a large one.
    """
    written = budget * (1 + inflation) ** np.arange(budget.shape[1])
    medians = np.array(
        [np.median(amounts[amounts > 0]) if amounts.any() else 0.0 for amounts in written]
    )
    return np.minimum(snapped(medians, 40), budget.max(axis=1))


def payment_years(cost: Floats, typical: Floats | float, share: float, most: int) -> Integers:
    """The years that keep each instalment within `share` of a typical year, if `most` can."""
    needed = cost / (share * np.where(typical, typical, np.inf))
    return np.minimum(_SPANS[np.searchsorted(_SPANS, np.minimum(needed, _SPANS[-1]))], most)


def project_prices(discount: Floats, money: Floats, span: int) -> Floats:
    """What a dollar of a project costs by its first year, paid over `span`. Years come last."""
    worth, years = discount[:-1] * (1 + money), money.shape[-1]
    if span == 1:
        return worth
    total = worth.copy()
    for later in range(1, min(span, years)):
        total[..., :-later] += worth[..., later:]
    return total / np.minimum(span, np.arange(years, 0, -1))


def project_payments(started: Floats, span: int) -> Floats:
    """Each year's payments for the projects that start in each year. Years are the last axis."""
    years = started.shape[-1]
    parts = started / np.minimum(span, years - np.arange(years))
    paid = np.zeros(started.shape)
    for later in range(min(span, years)):
        paid[..., later:] += parts[..., : years - later]
    return paid
