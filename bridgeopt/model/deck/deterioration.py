"""How a deck declines when left alone. Parameters are drawn once per deck life."""

from dataclasses import dataclass

from bridgeopt.common.errors import require
from bridgeopt.model.deck.distributions import (
    Distribution,
    Lognormal,
    Uniform,
    as_distribution,
    support,
)
from bridgeopt.model.ratings import RATINGS, RatingScale

MAX_RATE = 10.0


def coerce_distributions(owner: object, *names: str) -> None:
    """Let a frozen dataclass accept numbers and SciPy distributions in these fields."""
    for name in names:
        object.__setattr__(owner, name, as_distribution(name, getattr(owner, name)))


def check_rate(rate: Distribution) -> None:
    fastest = support(rate)[1]
    require(fastest <= MAX_RATE, f"rate must stay under {MAX_RATE:g} a year, not {fastest:g}")


@dataclass(frozen=True)
class LinearDecline:
    """β holds at `initial_beta` for `onset_years`, then falls by `rate` a year (section 3.4.1).

    The defaults are table 3.1 of the dissertation.
    """

    initial_beta: Distribution = Lognormal(8.5, 1.5)
    onset_years: Distribution = Lognormal(15.0, 5.0)
    rate: Distribution = Uniform(0.005, 0.20)

    def __post_init__(self) -> None:
        coerce_distributions(self, "initial_beta", "onset_years", "rate")
        check_rate(self.rate)


@dataclass(frozen=True)
class RatingDurations:
    """β crosses each rating at a steady pace, in a time drawn independently for each rating.

    Parameters
    ----------
    years_in_rating
        Nine distributions, for ratings 1 to 9. A deck that reaches 0 stays. The times are drawn
        again after each maintenance.
    initial_beta
        A new deck's β.
    scale
        Where each rating lies on β.
    """

    years_in_rating: tuple[Distribution, ...]
    initial_beta: Distribution = Uniform(8.0, 10.0)
    scale: RatingScale = RatingScale()

    def __post_init__(self) -> None:
        require(
            len(self.years_in_rating) == RATINGS - 1,
            "years_in_rating needs nine distributions, for ratings 1 to 9",
        )
        durations = tuple(
            as_distribution(f"years_in_rating.{rating}", years, minimum=0.5)
            for rating, years in enumerate(self.years_in_rating, start=1)
        )
        object.__setattr__(self, "years_in_rating", durations)
        coerce_distributions(self, "initial_beta")


Deterioration = LinearDecline | RatingDurations
