"""How the deck ratings 0 to 9 map to the reliability index."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bridgeopt.common.arrays import Floats, Integers
from bridgeopt.common.errors import check_number

RATINGS = 10
GOOD_FROM = 7
FAIR_FROM = 5
NOTIONAL = (
    "Failure probabilities from ratings are notional: no published mapping links a deck rating "
    "to a reliability index."
)


@dataclass(frozen=True)
class RatingScale:
    """Rating r means β from `offset` + r × `width` up to the next. Ratings 0 and 9 are open."""

    offset: float = 0.0
    width: float = 1.0

    def __post_init__(self) -> None:
        check_number("offset", self.offset, -10, 10)
        check_number("width", self.width, 0.05, 5)

    def beta(self, rating: ArrayLike) -> Floats:
        """The lowest β of a `rating`."""
        return self.offset + self.width * np.asarray(rating, dtype=np.float64)

    def rating(self, beta: ArrayLike) -> Integers:
        """The rating that each `beta` lies in."""
        position = (np.asarray(beta, dtype=np.float64) - self.offset) / self.width
        return np.clip(np.floor(position + 1e-9), 0, RATINGS - 1).astype(np.int64)
