"""What an agency can do to a deck. Action 0 is nothing, 1…M maintenance, M + 1 replacement."""

from dataclasses import dataclass

from bridgeopt.common.errors import check_number, check_whole, require
from bridgeopt.model.deck.costs import FREE, CostCurve, as_curve
from bridgeopt.model.deck.deterioration import check_rate, coerce_distributions
from bridgeopt.model.deck.distributions import Distribution, Lognormal, Uniform

NOTHING = "nothing"
REPLACEMENT = "replacement"


def _coerce_costs(action: object) -> None:
    for name in ("cost", "user_cost"):
        object.__setattr__(action, name, as_curve(name, getattr(action, name)))


@dataclass(frozen=True)
class Maintenance:
    """One type of maintenance on a deck. The default effect is table 3.1's, and it has no limits.

    Parameters
    ----------
    name
        What plans call it.
    cost, user_cost
        The agency's and the road users' dollars per m².
    gain
        Added to β at once.
    rate, duration_years
        β then falls by `rate` a year, for so long. New maintenance restarts that period.
    min_beta, max_beta
        It is allowed only while `min_beta` ≤ β < `max_beta`.
    min_interval_years
        It is allowed only this long after the deck was built or last worked on.
    max_applications
        The most times that it is done in one deck life.
    beta_cap
        It never lifts β above this.
    """

    name: str
    cost: CostCurve
    user_cost: CostCurve = FREE
    gain: Distribution = Lognormal(0.2, 0.04)
    rate: Distribution = Uniform(0.0, 0.05)
    duration_years: Distribution = Lognormal(10.0, 2.0)
    min_beta: float | None = None
    max_beta: float | None = None
    min_interval_years: int = 0
    max_applications: int | None = None
    beta_cap: float | None = None

    def __post_init__(self) -> None:
        require(isinstance(self.name, str) and self.name.strip(), "name must be some text")
        require(self.name not in (NOTHING, REPLACEMENT), f"the name '{self.name}' is reserved")
        _coerce_costs(self)
        coerce_distributions(self, "gain", "rate", "duration_years")
        check_rate(self.rate)
        for name in ("min_beta", "max_beta", "beta_cap"):
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name))
        if self.min_beta is not None and self.max_beta is not None:
            check_number("max_beta", self.max_beta, above=self.min_beta)
        check_whole("min_interval_years", self.min_interval_years, 0, 200)
        if self.max_applications is not None:
            check_whole("max_applications", self.max_applications, 0, 200)


@dataclass(frozen=True)
class Replacement:
    """A new deck with newly drawn parameters. It is always allowed.

    `cost` is the agency's and `user_cost` the road users', in dollars per m².
    """

    cost: CostCurve = CostCurve(((0.0, 2818.0),))
    user_cost: CostCurve = FREE

    def __post_init__(self) -> None:
        _coerce_costs(self)
