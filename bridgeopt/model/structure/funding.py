"""An agency's pots of money, and the condition that it aims for."""

from dataclasses import dataclass, field
from typing import Any

from bridgeopt.common.errors import InputError, check_number, check_whole, require
from bridgeopt.model.budget import checked_budget
from bridgeopt.model.selection import Selection
from bridgeopt.model.structure.treatments import WorkType, check_work_type

MAX_FUNDS = MAX_TARGETS = MAX_MINIMUMS = 16
MINIMUM_YEARS = 10


@dataclass(frozen=True)
class Fund:
    """A budget that may pay only for some structures, or some work.

    Parameters
    ----------
    name
        What work plans and reports call it.
    budget
        One amount, a list from year 0, or amounts by year. The last holds from then on.
    for_
        The structures that it pays for, as `Structures.select` takes them (`for` in a file). Left
        out, all.
    work_types
        The work that it pays for. Left out, all.
    """

    name: str
    budget: Any = field(hash=False)
    for_: Selection = field(default_factory=dict, hash=False)
    work_types: tuple[WorkType, ...] = ()

    def __post_init__(self) -> None:
        require(isinstance(self.name, str) and self.name.strip(), "name must be some text")
        for work_type in self.work_types:
            check_work_type(work_type)
        try:
            object.__setattr__(self, "budget", checked_budget(self.budget))
        except ValueError as error:
            raise InputError(f"budget: {error}") from error


@dataclass(frozen=True)
class Target:
    """At most `poor_share`, or at least `good_share`, of the area that `for_` selects.

    The mean over futures must meet it in each year from `by_year` to the end of the outlook.
    A year below 1000 counts from now.
    """

    poor_share: float | None = None
    good_share: float | None = None
    by_year: int = 10
    for_: Selection = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        require(
            (self.poor_share is None) != (self.good_share is None),
            "a target has either poor_share or good_share",
        )
        check_number(f"{self.measure}_share (a fraction: 0.03 is 3%)", self.share, 0, 1)
        check_whole("by_year", self.by_year, 0, 2500)

    @property
    def measure(self) -> str:
        return "good" if self.poor_share is None else "poor"

    @property
    def share(self) -> float:
        return self.good_share or 0.0 if self.poor_share is None else self.poor_share


@dataclass(frozen=True)
class Minimum:
    """At least `share` of the first ten years' spending, on average, goes to some of the work.

    That is the work of `work_types` on the structures that `for_` selects. Left out, each means
    all.
    """

    share: float
    for_: Selection = field(default_factory=dict, hash=False)
    work_types: tuple[WorkType, ...] = ()

    def __post_init__(self) -> None:
        check_number("share (a fraction: 0.2 is 20%)", self.share, 0, 1)
        require(self.for_ or self.work_types, "a minimum needs `for` or work_types")
        for work_type in self.work_types:
            check_work_type(work_type)
