"""The one exception that means "the input is wrong", and the checks that raise it."""

import math
from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral, Real

MAX_SEED = 2**63 - 1


class InputError(ValueError):
    """A file, configuration or argument cannot be used. The message says where and why."""


def require(condition: object, message: str) -> None:
    if not condition:
        raise InputError(message)


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or lists them all."""
    choices = list(known)
    nearest = get_close_matches(word.strip().lower(), choices, n=1, cutoff=0.55)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(choices)}."


def check_number(
    name: str,
    value: object,
    minimum: float = -math.inf,
    maximum: float = math.inf,
    *,
    above: float = -math.inf,
) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    number = float(value)
    if number <= above:
        raise InputError(f"{name} must be above {above:g}, not {number:g}")
    if number < minimum:
        raise InputError(f"{name} must be at least {minimum:,.10g}, not {number:,.10g}")
    if number > maximum:
        raise InputError(f"{name} must be at most {maximum:,.10g}, not {number:,.10g}")


def check_whole(name: str, value: object, minimum: int, maximum: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if not minimum <= int(value) <= maximum:
        raise InputError(f"{name} must be between {minimum:,} and {maximum:,}, not {int(value):,}")


def check_seed(seed: object) -> None:
    check_whole("seed", seed, 0, MAX_SEED)
