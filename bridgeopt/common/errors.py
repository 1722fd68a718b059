"""The one exception that means "the input is wrong"."""

from collections.abc import Iterable
from difflib import get_close_matches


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
