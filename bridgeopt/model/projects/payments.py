"""A project's payments by year, phase and fund, and how a file writes them in one cell."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from bridgeopt.common.errors import InputError
from bridgeopt.common.money import parse_money
from bridgeopt.model.selection import heading_key

CONSTRUCTION = "construction"
PHASES = {
    "design": "pe|pd|fd|des|dsn|eng|pl|env|(?:preliminary|prelim|final)?(?:design|engineering)"
    "|planning|scoping|study|environmental|preconstruction",
    "right of way": "row|rw|rightsofway|rightofway(?:acquisition)?|land|realestate",
    "utilities": "ut|utl|util|utility|utilities|utilityrelocation",
    "oversight": "cei?|oversight|construction(?:engineering|inspection|management)",
    CONSTRUCTION: "cn|con|cons|const|constr|cst|construct|construction|build|designbuild",
    "other": "oth|other",
}
"""What the key of each phase's name matches. Only construction changes a structure."""
SHARE = (
    r"(?:federal|fed|state|local|other)(?:aid)?(?:share|funds?|funding|match|amount|costs?)?"
    r"|(?:county|city|bond|toll)(?:share|funds?|funding|match)|match"
)
"""The key of a source of money that an agency's list names, whether or not it is a fund here."""
_WRITTEN = re.compile(r"(-?\d{1,4}) ([a-z ]*?) ?(\$\S+)?(?: ?\bfrom (.+))?", re.IGNORECASE)


class Payment(NamedTuple):
    """`amount` is NaN where the model's cost holds. `fund` is "" where any may pay."""

    year: int
    amount: float
    phase: str = CONSTRUCTION
    fund: str = ""


Payments = tuple[Payment, ...]


@lru_cache(maxsize=4096)
def phase_of(text: str) -> str | None:
    key = heading_key(text)
    return next((name for name, words in PHASES.items() if re.fullmatch(words, key)), None)


def in_installments(payment: Payment, years: int) -> Payments:
    part = payment.amount / years
    return tuple(payment._replace(year=payment.year + later, amount=part) for later in range(years))


def in_equal_parts(year: int, cost: float, years: int, fund: str = "") -> Payments:
    """The payments for construction alone, from `year` on."""
    return in_installments(Payment(year, float(cost), CONSTRUCTION, fund), int(years))


def combined(payments: Iterable[Payment]) -> Payments:
    """In order, with one for each year, phase and fund."""
    amounts: dict[tuple[int, str, str], float] = {}
    for year, amount, phase, fund in payments:
        amounts[year, phase, fund] = amounts.get((year, phase, fund), 0.0) + amount
    keys = sorted(amounts, key=lambda key: key[0])
    return tuple(Payment(key[0], amounts[key], *key[1:]) for key in keys)


def total(payments: Iterable[Payment]) -> float:
    return math.fsum(one.amount for one in payments)


def building_years(payments: Payments) -> range:
    """From the first payment for construction to the last. Empty where there is none."""
    years = [one.year for one in payments if one.phase == CONSTRUCTION]
    return range(min(years), max(years) + 1) if years else range(0)


def are_even(payments: Payments) -> bool:
    """Whether a year, a cost, a number of years and a fund say all that there is to say."""
    first = payments[0]
    return all(
        (one.year, one.phase, one.fund) == (first.year + later, CONSTRUCTION, first.fund)
        and not abs(one.amount - first.amount) > 1e-9 * first.amount
        for later, one in enumerate(payments)
    )


def write_payments(payments: Payments) -> str:
    """Such as `2026 design $300000; 2028 construction $3200000 from NHS`."""
    return "; ".join(
        f"{year} {phase}"
        + f" ${amount:.2f}".removesuffix(".00") * (not math.isnan(amount))
        + f" from {fund}" * bool(fund)
        for year, amount, phase, fund in payments
    )


def parse_payments(text: str) -> Payments:
    payments = []
    for part in re.split(r" ?; ?(?=-?\d{1,4} )", " ".join(text.split()).strip("; ")):
        match = _WRITTEN.fullmatch(part[:300])
        phase = match and phase_of(match[2] or CONSTRUCTION)
        if not match or not phase:
            raise InputError(
                f"the payment '{part[:60]}' cannot be read; write payments such as "
                "'2027 design $300k; 2028 construction $3.2M from NHS'"
            )
        amount = parse_money(match[3]) if match[3] else math.nan
        payments.append(Payment(int(match[1]), amount, phase, match[4] or ""))
    return combined(payments)
