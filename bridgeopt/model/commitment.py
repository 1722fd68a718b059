"""Work that an agency has already decided on."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Commitment:
    """One action on one deck or structure, in a year that counts from now or by the calendar.

    `action` is a name, or a number as text. Without a `cost` in dollars, the model's holds.
    `where` tells an error message where the commitment was written.

    One that `is_carried` comes from last year's work plan, so its year may have passed. Unless it
    `is_locked`, as the agency's own are, it is dropped once it no longer suits the structure.
    """

    id: str
    year: int
    action: str
    cost: float | None = None
    state: str = ""
    where: str = ""
    fund: str = ""
    payment_years: int | None = None
    is_carried: bool = False
    is_locked: bool = True
