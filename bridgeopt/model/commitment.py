"""Work that an agency has already decided on."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Commitment:
    """One action on one deck in one year, which is an offset from now or a calendar year.

    `action` is a name, or a number as text. Without a `cost` in dollars, the model's holds.
    `where` tells an error message where the commitment was written.
    """

    id: str
    year: int
    action: str
    cost: float | None = None
    state: str = ""
    where: str = ""
