"""Dollars as people type and read them."""

import re
from typing import Annotated

from bridgeopt.errors import InputError

Dollars = Annotated[float, "dollars"]  # a file may write it as text, such as "650k"
MAX_DOLLARS = 1e15
_SUFFIXES = {
    "": 1.0,
    "k": 1e3,
    "thousand": 1e3,
    "m": 1e6,
    "million": 1e6,
    "b": 1e9,
    "bn": 1e9,
    "billion": 1e9,
}
_AMOUNT = re.compile(r"((?:\d{1,3}(?:,\d{3})+|\d*)(?:\.\d*)?(?:e[+-]?\d{1,3})?)([a-z]*)")


def parse_money(amount: str | float) -> float:
    """Dollars from a number or from text such as `120M`, `646k` or `$1,286,000`."""
    text = re.sub(r"[\s$_]|usd", "", str(amount).lower())
    if text.startswith("-"):
        raise InputError(f"an amount of money cannot be negative: {amount!r}")
    match = _AMOUNT.fullmatch(text)
    if not match or not re.match(r"\.?\d", text) or match[2] not in _SUFFIXES:
        raise InputError(f"{amount!r} is not an amount of money; write 120M, 646k or 1,286,000")
    dollars = float(match[1].replace(",", "")) * _SUFFIXES[match[2]]
    if dollars > MAX_DOLLARS:
        raise InputError(f"{amount!r} is above the limit of {MAX_DOLLARS:.0e} dollars")
    return dollars


def format_money(dollars: float) -> str:
    """Three or four significant digits: `$1.29M`, `$646k`, `$950`."""
    sign, size = "-" if dollars <= -0.5 else "", abs(dollars)
    for unit, suffix in ((1e9, "B"), (1e6, "M"), (1e3, "k")):
        if size >= unit * 0.9995:
            scaled = size / unit
            return f"{sign}${scaled:,.{2 if scaled < 10 else 1 if scaled < 100 else 0}f}{suffix}"
    return f"{sign}${size:.0f}"
