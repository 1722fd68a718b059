"""How an inventory changes with no program: it grows, and its agency goes on working as usual."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from bridgeopt.common.arrays import Floats
from bridgeopt.common.errors import check_number, require
from bridgeopt.model.ratings import FAIR_FROM, RATINGS
from bridgeopt.model.structure.components import by_rating, rating_array, rating_key

NEW_RATINGS = {9: 0.25, 8: 0.45, 7: 0.3}
"""How a new structure is first rated. An assumption: most states give few nines."""


@dataclass(frozen=True)
class Growth:
    """Structures that join and leave the inventory, at no cost to a program.

    Parameters
    ----------
    new_share : float
        The area that is added each year, as a share of today's. It comes in good, and then ages.
    leaving_share : float
        The share of the area that leaves each year, whatever its condition, and is not replaced.
    """

    new_share: float = 0.0
    leaving_share: float = 0.0

    def __post_init__(self) -> None:
        check_number("new_share", self.new_share, 0, 0.2)
        check_number("leaving_share", self.leaving_share, 0, 0.2)

    def times(self, factor: float) -> "Growth":
        """With the new area times `factor`."""
        return Growth(min(self.new_share * factor, 0.2), self.leaving_share)


@dataclass(frozen=True)
class UsualWork:
    """The capital work that an agency has been doing, as yearly chances by the lowest rating.

    Parameters
    ----------
    renewed : mapping
        For each lowest rating, the chance of work that lifts it to each higher one. Such work
        lifts every component that is below the new rating.
    replaced : mapping
        For each lowest rating, the chance that the structure gives way to a new one of the same
        area under another number. It is at most 0.9.
    borrowed_from : str
        The places that the chances were fitted to, where they are not the agency's own.
    """

    renewed: Mapping[int, Mapping[int, float]] = field(default_factory=dict, hash=False)
    replaced: Mapping[int, float] = field(default_factory=dict, hash=False)
    borrowed_from: str = ""

    def __post_init__(self) -> None:
        require(isinstance(self.renewed, Mapping), "renewed must give a table for each rating")
        renewed = {
            rating_key("renewed", rating): by_rating(f"renewed.{rating}", ends, 1)
            for rating, ends in self.renewed.items()
        }
        object.__setattr__(self, "renewed", renewed)
        object.__setattr__(self, "replaced", by_rating("replaced", self.replaced, 0.9))
        for rating, ends in renewed.items():
            for end in ends:
                require(end > rating, f"renewed.{rating}.{end}: work must end above {rating}")
            total = sum(ends.values()) + self.replaced.get(rating, 0)
            require(
                total <= 1, f"renewed.{rating}: the chances of work add up to {total:g}, over 1"
            )

    def times(self, on_poor: float, on_others: float) -> "UsualWork":
        """With the work `on_poor` and `on_others` multiplied, as far as a year has room for it."""
        renewed, replaced = self.arrays()
        most = 0.899 / np.maximum(renewed.sum(axis=1) + replaced, 1e-9)
        factors = np.minimum(
            np.where(np.arange(RATINGS) < FAIR_FROM, on_poor, on_others), np.maximum(most, 1)
        )
        return UsualWork(
            {r: {e: c * factors[r] for e, c in ends.items()} for r, ends in self.renewed.items()},
            {rating: chance * factors[rating] for rating, chance in self.replaced.items()},
            self.borrowed_from,
        )

    def arrays(self) -> tuple[Floats, Floats]:
        """`renewed` as (from, to), and `replaced` by rating."""
        renewed = np.array([rating_array(self.renewed.get(r, {})) for r in range(RATINGS)])
        return renewed, rating_array(self.replaced)
