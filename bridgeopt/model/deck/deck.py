"""One bridge deck with everything needed to plan it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bridgeopt.common.arrays import Floats
from bridgeopt.common.errors import check_number, check_whole, require
from bridgeopt.model.budget import MAX_HORIZON_YEARS
from bridgeopt.model.deck.actions import NOTHING, REPLACEMENT, Maintenance, Replacement
from bridgeopt.model.deck.costs import FREE, CostCurve, as_curve
from bridgeopt.model.deck.deterioration import Deterioration, LinearDecline

MAX_MAINTENANCE_TYPES = 100
MAX_AREA_M2 = 1e7


@dataclass(frozen=True)
class Deck:
    """A deck, its possible actions and its planning horizon.

    In each year the agency observes, decides, pays and acts, and the deck then deteriorates.

    Parameters
    ----------
    deterioration
        A `LinearDecline` or `RatingDurations`.
    maintenance, replacement
        The actions. Maintenance types are numbered from 1, and replacement comes last.
    area_m2
        Costs per m² are multiplied by it.
    horizon_years, discount_rate
        The years that are planned, and the yearly rate as a fraction.
    terminal_value
        The cost to go after the last year, in dollars per m². A credit is negative.
    """

    deterioration: Deterioration = LinearDecline()
    maintenance: tuple[Maintenance, ...] = ()
    replacement: Replacement = Replacement()
    area_m2: float = 1000.0
    horizon_years: int = 75
    discount_rate: float = 0.02
    terminal_value: CostCurve = FREE

    def __post_init__(self) -> None:
        require(
            isinstance(self.deterioration, Deterioration),
            "deterioration must be a LinearDecline or a RatingDurations",
        )
        object.__setattr__(self, "maintenance", tuple(self.maintenance))
        require(
            all(isinstance(action, Maintenance) for action in self.maintenance),
            "maintenance must hold Maintenance objects",
        )
        require(isinstance(self.replacement, Replacement), "replacement must be a Replacement")
        check_whole("the maintenance types", len(self.maintenance), 0, MAX_MAINTENANCE_TYPES)
        names = self.action_names
        require(len(set(names)) == len(names), "each maintenance type needs its own name")
        check_number("area_m2", self.area_m2, maximum=MAX_AREA_M2, above=0)
        check_whole("horizon_years", self.horizon_years, 1, MAX_HORIZON_YEARS)
        check_number("discount_rate (a fraction: 0.02 is 2%)", self.discount_rate, 0, 0.5)
        terminal = as_curve("terminal_value", self.terminal_value, may_be_negative=True)
        object.__setattr__(self, "terminal_value", terminal)

    @property
    def actions(self) -> tuple[Maintenance | Replacement, ...]:
        """Actions 1 to M + 1."""
        return (*self.maintenance, self.replacement)

    @property
    def action_names(self) -> tuple[str, ...]:
        """Names of actions 0 to M + 1."""
        return (NOTHING, *(action.name for action in self.maintenance), REPLACEMENT)

    def with_costs_scaled(self, factor: float) -> "Deck":
        """The same deck with its costs times `factor`."""

        def scaled(action: Any) -> Any:
            costs = {name: getattr(action, name).scaled(factor) for name in ("cost", "user_cost")}
            return replace(action, **costs)

        return replace(
            self,
            maintenance=tuple(map(scaled, self.maintenance)),
            replacement=scaled(self.replacement),
            terminal_value=self.terminal_value.scaled(factor),
        )

    @property
    def discount_factors(self) -> Floats:
        """αᵗ for t = 0…T."""
        return (1 + self.discount_rate) ** -np.arange(self.horizon_years + 1, dtype=np.float64)
