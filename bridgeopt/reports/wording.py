"""Small phrases that the page, the workbook and the terminal share."""

from collections.abc import Sequence
from pathlib import PureWindowsPath
from typing import TYPE_CHECKING

from bridgeopt.model.distributions import Floats
from bridgeopt.model.inventory import Source
from bridgeopt.model.money import format_money

if TYPE_CHECKING:
    from bridgeopt.network.results import Plan

THIS_PLAN = "This plan"


def rule_name(key: str) -> str:
    words = key.replace("benefit_cost", "benefit-cost").replace("_", " ")
    return words.capitalize()


def format_share(share: float) -> str:
    """A percentage that shows neither 0 nor 100 for a share that is not."""
    if share < 0.0005:
        return "under 0.1%" if share > 0 else "0%"
    return "over 99.9%" if 0.9995 <= share < 1 else f"{share:.1%}"


def format_chance(chance: float) -> str:
    """A share of a few dozen simulated futures, which cannot show a near certainty."""
    return "under 10%" if chance < 0.1 else "over 90%" if chance > 0.9 else f"{chance:.0%}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def yearly_money(budget: Floats) -> str:
    if budget.max() - budget.min() <= 0.5:
        return f"{format_money(budget[0])} a year"
    return f"{format_money(budget[0])} this year, and {format_money(budget.mean())} on average"


def threshold_words(plan: "Plan") -> str:
    scale = plan.config.rating_scale
    rating = int(scale.rating(plan.threshold))
    if plan.inventory.rated and abs(scale.beta(rating) - plan.threshold) < 1e-9:
        return f"rating {rating}"
    return f"reliability index β = {plan.threshold:g}"


def origin(source: Source) -> str:
    """The names of the files read, without their folders."""
    names = [PureWindowsPath(file).name for file in source.files]  # it knows both kinds of slash
    text = ", ".join(names) if len(names) <= 3 else counted(len(names), "file")
    text = text.encode(errors="replace").decode()  # a file's name need not be valid Unicode
    return text or ("Synthetic example" if source.synthetic else "")
