"""One project on one deck or structure. Work done, commitments and work plans are views of it."""

import math
import re
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from bridgeopt.model.projects.payments import (
    CONSTRUCTION,
    Payments,
    building_years,
    combined,
    in_installments,
    total,
)
from bridgeopt.model.selection import heading_key

PROPOSED, ORDERED, UNDER_WAY, DONE = "proposed", "ordered", "under way", "done"
CANCELLED, FORBIDDEN = "cancelled", "forbidden"
SLIP_YEARS = 2  # work of one kind on one asset that is this close may well be one project
STATUSES = {
    PROPOSED: "proposed|candidate|un(?:funded|programmed)|notfunded|illustrative|requested|draft"
    "|deferred|(?:on)?hold|inactive|likely",
    ORDERED: "|ordered|committed|funded|planned|program(?:me)?d|active|approved|authori[sz]ed"
    "|obligated|scheduled|advertised|locked|forced?|(?:in)?design",
    UNDER_WAY: "underway|(?:under|in)?construction|inprogress|ongoing|started|begun|let|awarded",
    DONE: "done|(?:substantially)?completed?|finished|built|closed(?:out)?",
    CANCELLED: "cancell?(?:ed)?|dropped|deleted|removed|withdrawn|rescinded|terminated|void(?:ed)?",
    FORBIDDEN: "forbid(?:den)?|banned|prohibited",
}
"""What the key of an agency's word for each status matches."""


@lru_cache(maxsize=4096)
def status_of(text: str) -> str | None:
    key = heading_key(text)
    return next((name for name, words in STATUSES.items() if re.fullmatch(words, key)), None)


@dataclass(frozen=True, eq=False)
class Project:
    """Years are by the calendar, and money is in the dollars of the run's own year.

    `asset` is the row of the inventory and `treatment` the number of the action, each -1 where
    there is none. The work starts in `year`. A contract on several structures is one project for
    each, and they share its `number`.

    Unless it `has_terms`, the budget decides over how many years it is paid; `erosion` is the
    inflation that then wears down installments which were stated in the dollars of their year.
    `earlier` is the same project as last year's list had it.
    """

    id: str
    state: str
    asset: int
    action: str
    treatment: int
    year: int
    payments: Payments
    status: str = ORDERED
    number: str = ""
    where: str = ""
    is_carried: bool = False
    is_locked: bool = True
    is_by_calendar: bool = True
    has_terms: bool = True
    erosion: float = 0.0
    ratings_before: str = ""
    earlier: "Project | None" = None

    @property
    def cost(self) -> float:
        """NaN where none was stated."""
        return total(self.payments)

    @property
    def payment_years(self) -> int:
        return max(len(building_years(self.payments)), 1)

    @property
    def is_work(self) -> bool:
        """False where it is only money, such as a design."""
        return any(one.phase == CONSTRUCTION for one in self.payments)

    @property
    def place(self) -> str:
        """For an error message."""
        return self.where or f"the project on '{self.id}'"

    def owed_from(self, year: int) -> Payments:
        return tuple(one for one in self.payments if one.year >= year and one.amount > 0)

    def priced(self, usual_cost: float) -> "Project":
        """With this cost shared among the payments for construction that state none."""
        blank = [one for one in self.payments if math.isnan(one.amount)]
        if not blank:
            return self
        part = usual_cost / max(sum(one.phase == CONSTRUCTION for one in blank), 1)
        payments = (
            one._replace(amount=part * (one.phase == CONSTRUCTION)) if one in blank else one
            for one in self.payments
        )
        return replace(self, payments=tuple(payments))

    def paid_over(self, years: int) -> "Project":
        """One without terms, given them."""
        payments = (
            part._replace(amount=part.amount / (1 + self.erosion) ** later)
            for one in self.payments
            for later, part in enumerate(in_installments(one, years))
        )
        return replace(self, payments=combined(payments), has_terms=True)


class Ban(NamedTuple):
    """Keeps `treatments`, or with none any work, from starting on an asset in `years`."""

    asset: int
    treatments: tuple[int, ...]
    years: range
    where: str

    def covers(self, project: Project) -> bool:
        is_named = not self.treatments or project.treatment in self.treatments
        return project.is_work and is_named and project.year in self.years
