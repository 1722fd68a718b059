"""Yearly costs that a structure carries until a treatment clears them, such as scour."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bridgeopt.common.arrays import Floats, Integers
from bridgeopt.common.errors import check_number, require
from bridgeopt.common.money import parse_money
from bridgeopt.model.selection import Selection, check_selection

MAX_NEEDS = 8
SCOUR, POSTING, CLOSURE = SHIPPED_NEEDS = ("scour", "posting", "closure")
HIGHEST = {
    "yearly_cost": 1e11,
    "yearly_cost_per_m2": 1e7,
    "chance": 1.0,
    "consequence": 1e13,
    "consequence_per_m2": 1e9,
}
"""Each amount of a need, and its limit."""


@dataclass(frozen=True)
class Need:
    """A yearly cost that a structure carries until a treatment clears it.

    Give a yearly cost, or a chance and a consequence. Each amount is a number, or the name of the
    column that holds it for each structure.

    Parameters
    ----------
    name : str
        With no amount, "scour", "posting" or "closure" is the shipped need of that name.
    cleared_by : tuple of str, optional
        The treatments that end the need. Left out, any reconstruction does.
    for_ : mapping, optional
        The structures that carry it, as `Structures.select` takes them (`for` in a file).
    yearly_cost, yearly_cost_per_m2 : float or str, optional
        Dollars a year for each structure, and for each m². They add up.
    chance : float or str, optional
        The chance of the event in one year, from 0 to 1.
    consequence, consequence_per_m2 : float or str, optional
        What the event costs, in dollars for each structure and for each m². They add up.

    Examples
    --------
    >>> Need("earthquake", for_={"zone": 4}, chance=0.002, consequence="5M").consequence
    5000000.0
    """

    name: str
    cleared_by: tuple[str, ...] = ()
    for_: Selection = field(default_factory=dict, hash=False)
    yearly_cost: Any = None
    yearly_cost_per_m2: Any = None
    chance: Any = None
    consequence: Any = None
    consequence_per_m2: Any = None

    def __post_init__(self) -> None:
        require(isinstance(self.name, str) and self.name.strip(), "name must be some text")
        require(
            not isinstance(self.cleared_by, str),
            f"cleared_by is a list of treatments: write [{self.cleared_by!r}]",
        )
        object.__setattr__(self, "cleared_by", tuple(self.cleared_by))
        check_selection(self.for_)
        for key, amount in self.amounts.items():
            object.__setattr__(self, key, _checked_amount(key, amount))
        kinds = {key.removesuffix("_per_m2") for key in self.amounts}
        require(
            kinds in ({"yearly_cost"}, {"chance", "consequence"}) or self.is_shipped,
            f"the need '{self.name}' must have either a yearly_cost, or a chance and a consequence"
            + f"; it has {' and '.join(self.amounts)}" * bool(kinds),
        )

    @property
    def amounts(self) -> dict[str, float | str]:
        """Those that are given, by their keys."""
        return {key: getattr(self, key) for key in HIGHEST if getattr(self, key) is not None}

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that hold amounts."""
        return tuple(amount for amount in self.amounts.values() if isinstance(amount, str))

    @property
    def key(self) -> str:
        """The name without its case, by which two needs are the same."""
        return self.name.strip().casefold()

    @property
    def is_shipped(self) -> bool:
        """Whether its amounts are ours."""
        return self.key in SHIPPED_NEEDS and not self.amounts


def _checked_amount(key: str, amount: Any) -> float | str:
    if isinstance(amount, str):
        require(amount.strip(), f"{key} must be a number or the name of a column")
        with suppress(ValueError):
            amount = float(amount) if key == "chance" else parse_money(amount)
        if isinstance(amount, str):
            return amount.strip()
    check_number(key, amount, 0, HIGHEST[key])
    return float(amount)


def _no_rows(kind: type = float) -> Any:
    return field(default_factory=lambda: np.empty(0, kind))


@dataclass(frozen=True, eq=False)
class Needs:
    """One row for each need of each structure. `need` indexes `names`, and money is in dollars.

    `cleared_by` has the treatments' numbers for each need. `is_rebuilt_only` lists the structures
    that may get reconstruction or nothing, as a closed bridge does.
    """

    names: tuple[str, ...] = ()
    cleared_by: tuple[tuple[int, ...], ...] = ()
    structure: Integers = _no_rows(int)
    need: Integers = _no_rows(int)
    chance: Floats = _no_rows()  # in a year; 1 for a cost that is certain
    consequence: Floats = _no_rows()
    is_rebuilt_only: Integers = _no_rows(int)
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.structure)

    @property
    def yearly_cost(self) -> Floats:
        return self.chance * self.consequence

    def carriers(self, name: str) -> Integers:
        """The structures that carry the need of this name."""
        numbers = [at for at, known in enumerate(self.names) if known.casefold() == name.casefold()]
        return self.structure[np.isin(self.need, numbers)]
