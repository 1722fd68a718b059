"""Dollars as people type and read them: the one place that decides what an amount means."""

import re
from collections.abc import Sequence
from typing import Annotated

from bridgeopt.common.errors import InputError

Dollars = Annotated[float, "dollars"]  # a file may write it as text, such as "650k"
MAX_DOLLARS = 1e15
SMALLEST_LIKELY_DOLLARS = 1000
_UNITS = {"": 1.0, "k|thousands?": 1e3, "mm?|mil|mn|millions?": 1e6, "bn?|bil|billions?": 1e9}
_UNIT_WORD = "|".join(filter(None, _UNITS))
_THOUSANDS = r"(?:x ?)?1?[,']?000(?:'?s)?"
_DOLLARS = r"(?:us ?\$|\$|usd|(?:us )?dollars)"
# In a title, a unit is marked by a dollar sign, brackets or "in". "A $5 million plan" has none.
_STATED_UNIT = re.compile(
    rf"(?:{_DOLLARS},? ?(?:in )?|[(\[] ?|\bin )({_UNIT_WORD})\b(?![.-]?\w| [a-z])"
    rf"|(?:[(\[] ?\$?|\bin \$?|\bx ?\$?|\$ ?(?=0|1,?000s))({_THOUSANDS})\b(?![,.]\d| +[a-z])"
    rf"|(?<![\d.] )\b({_UNIT_WORD})(?: of)? ?{_DOLLARS}"
    r"|(?<![\d.] )\b((?:thousand|[mb]illion)s)\b"
    rf"|\$ ?({_UNIT_WORD})\b"
)
_UNIT_ENDING = re.compile(
    rf"(?:in)?(?:usd|us|dollars)?(?:in)?({_UNIT_WORD}|x?1?000s?|)"
    r"(?:of)?(?:usd|us|usdollars|dollars)?"
)
_YEAR_OF_EXPENDITURE = re.compile(
    r"(?<![a-z])(?:yoe|year.of.expenditure|nominal|(?<!not )(?:inflated|escalated))(?![a-z])"
)
_DOLLAR_YEAR = re.compile(r"\b(?:constant )?(?:fy ?)?(20\d\d) ?(?=\$(?! ?[1-9])|dollars|usd)")
_AMOUNT = re.compile(r"((?:\d{1,3}(?:,\d{3})+|\d*)(?:\.\d*)?(?:e[+-]?\d{1,3})?)([a-z]*)")


def parse_money(amount: str | float) -> float:
    """Dollars from a number or from text such as `120M`, `646k`, `$1,286,000` or `$ -`."""
    if "$" in str(amount) and is_accounting_zero(str(amount)):
        return 0.0
    text = re.sub(r"us\$|[\s$_]|usd|dollars", "", str(amount).lower())
    if re.match(r"[-−]|\([\d.]", text):
        raise InputError(f"an amount of money cannot be negative: {amount!r}")
    match = _AMOUNT.fullmatch(text) if len(text) < 200 else None
    unit = unit_of(match[2]) if match else None
    if not match or not re.match(r"\.?\d", text) or unit is None:
        raise InputError(f"{amount!r} is not an amount of money; write 120M, 646k or 1,286,000")
    dollars = float(match[1].replace(",", "")) * unit
    if dollars > MAX_DOLLARS:
        raise InputError(f"{amount!r} is above the limit of {MAX_DOLLARS:.0e} dollars")
    return dollars


def is_accounting_zero(text: str) -> bool:
    """A spreadsheet's accounting format shows 0 as a dash."""
    return re.sub(r"[\s$]", "", text) in ("-", "--", "–", "—", "-0-")


def unit_of(word: str) -> float | None:
    """The dollars that `k`, `million` or no word at all stands for."""
    return next((unit for words, unit in _UNITS.items() if re.fullmatch(words, word)), None)


def stated_unit(title: str) -> float | None:
    """The unit that a title such as `Projects ($ thousands)` gives to the amounts under it."""
    for match in _STATED_UNIT.finditer(" ".join(title[:500].lower().replace("’", "'").split())):
        word = match[match.lastindex or 0]
        if len(word) > 2 or re.search(_DOLLARS, match[0]):  # "Plan (B)" states none
            return unit_of(word) or 1e3
    return None


def split_unit(heading: str) -> tuple[str, float | None]:
    """A heading's letters and digits without its unit, and the unit: `Cost ($M)`, `budget_k`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200]).lower()
    undated = _DOLLAR_YEAR.sub("", _YEAR_OF_EXPENDITURE.sub("", spaced))
    words = re.findall(r"[^\W_]+", undated)
    for count in range(1, len(words)):
        ending = _UNIT_ENDING.fullmatch("".join(words[count:]))
        if ending:
            return "".join(words[:count]), (unit_of(ending[1]) or 1e3) if ending[1] else None
    glued = re.fullmatch(r"(.*(?:budget|costs?|amount|funds?))(.+)", "".join(words))
    if glued and _UNIT_ENDING.fullmatch(glued[2]):
        return split_unit(" ".join(glued.groups()))
    return "".join(words), stated_unit(heading)


def says_year_of_expenditure(heading: str) -> bool:
    """Whether a heading or title, such as `Cost (YOE $)`, puts amounts in their year's dollars."""
    return _YEAR_OF_EXPENDITURE.search(heading[:500].lower()) is not None


def stated_dollar_year(heading: str) -> int | None:
    """2024 from `Cost (2024 $)`."""
    match = _DOLLAR_YEAR.search(heading[:500].lower())
    return int(match[1]) if match else None


def out_of_scale(amounts: Sequence[float], ratio: float) -> tuple[int, int] | None:
    """Where the amounts above 0 fall into two groups `ratio` apart: an index in each.

    The first is in the smaller group, or else among the lesser amounts.
    """
    order = sorted((at for at, amount in enumerate(amounts) if amount > 0), key=amounts.__getitem__)
    for below, (lesser, greater) in enumerate(zip(order, order[1:], strict=False), 1):
        if amounts[greater] >= ratio * amounts[lesser]:
            return (lesser, greater) if 2 * below <= len(order) else (greater, lesser)
    return None


def format_money(dollars: float) -> str:
    """Three or four significant digits: `$1.29M`, `$646k`, `$950`."""
    sign, size = "-" if dollars <= -0.5 else "", abs(dollars)
    for unit, suffix in ((1e9, "B"), (1e6, "M"), (1e3, "k")):
        if size >= unit * 0.9995:
            scaled = size / unit
            return f"{sign}${scaled:,.{2 if scaled < 10 else 1 if scaled < 100 else 0}f}{suffix}"
    return f"{sign}${size:.0f}"
