"""Small phrases that the page, the workbook and the terminal share."""

import re
from collections.abc import Sequence
from pathlib import PureWindowsPath
from typing import TYPE_CHECKING

from bridgeopt.common.arrays import Floats, Texts
from bridgeopt.common.money import format_money
from bridgeopt.model.inventory.source import Source
from bridgeopt.model.states import state_name

if TYPE_CHECKING:
    import polars as pl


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


def format_odds(chance: float) -> str:
    """A chance that may be very small: `1 in 6,700`."""
    if 0 < chance <= 0.5:
        return f"1 in {float(f'{1 / chance:.2g}'):,.0f}"
    return "certain" if chance == 1 else f"{chance:.0%}"


def rough_money(dollars: float, digits: int = 2) -> str:
    """Fewer digits than `format_money`, for a figure that rests on borrowed rates: `$470M`."""
    return re.sub(r"\.0+(?=\D|$)|(?<=\.\d)0", "", format_money(float(f"{dollars:.{digits}g}")))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def yearly_money(budget: Floats) -> str:
    if not budget.any():
        return "no money to spend"
    if budget.max() - budget.min() <= 0.5:
        return f"{format_money(budget[0])} a year"
    return f"{format_money(budget[0])} this year, and {format_money(budget.mean())} on average"


def trend(
    money: str, poor: Floats, good: Floats, when: str, area: str = "area", today: str = "today"
) -> str:
    """A headline. `poor` and `good` are each today's share and the share `when`."""
    (poor_now, poor_then), (good_now, good_then) = (map(format_share, one) for one in (poor, good))
    return (
        f"With {money}, poor {area} goes from {poor_now} {today} to {poor_then} {when}, and good "
        f"from {good_now} to {good_then}."
    )


def is_under_bound(objective: float, standard_error: float, lower_bound: float) -> bool:
    """Further under it than sampling or rounding explains."""
    return lower_bound - objective > 3 * standard_error + 1e-4 * abs(lower_bound)


def gap_sentence(gap: float, rivals: str) -> str:
    """A gap under zero is said as it is."""
    if gap <= -0.0005:
        return (
            f"That is {-gap:.1%} under the least that any {rivals} could cost, which only the "
            "simulation's luck or a fault can explain."
        )
    return f"No {rivals} could save more than {abs(gap):.1%} of that."


def margin_sentence(rules: "pl.DataFrame", ending: str = "") -> list[str]:
    """How the best of the simpler rules does, from the table of `rules_compared`."""
    rivals = rules.drop_nulls("excess").sort("objective")
    if rivals.is_empty():
        return []
    name, excess, error = rivals.select("rule", "excess", "excess_error").row(0)
    within = ", so the two cannot be told apart" * (abs(excess) < 2 * error)
    return [
        f"The best simple rule, {name.lower()}, costs {abs(excess):.1%} "
        f"{'more' if excess >= 0 else 'less'} (standard error {error:.2%}{within}){ending}."
    ]


def agency(states: Texts, **columns: Texts) -> str:
    """What all the rows have in common, such as `Oregon, county 51`."""

    def shared(values: Texts) -> str:
        return str(values[0]) if (values == values[0]).all() else ""

    words = {"owner": "{}-owned", "district": "district {}", "county": "county {}"}
    facts = [words[name].format(shared(one)) for name, one in columns.items() if shared(one)]
    return ", ".join(filter(None, [state_name(shared(states)), *facts]))


def about(source: Source, *facts: str) -> str:
    """The line under a title."""
    return " · ".join(filter(None, [origin(source), *facts]))


def origin(source: Source) -> str:
    """The names of the files read, without their folders."""
    names = [PureWindowsPath(file).name for file in source.files]  # it knows both kinds of slash
    text = ", ".join(names) if len(names) <= 3 else counted(len(names), "file")
    text = text.encode(errors="replace").decode()  # a file's name need not be valid Unicode
    return text or ("Synthetic example" if source.synthetic else "")
