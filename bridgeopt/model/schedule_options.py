"""The `[schedule]` section of a configuration: the search of chapter 3."""

from dataclasses import dataclass
from typing import Literal

from bridgeopt.common.errors import check_number, check_whole, require, suggestion
from bridgeopt.model.budget import MAX_HORIZON_YEARS

Irregular = Literal["never", "if_needed", "always"]
IRREGULAR = ("never", "if_needed", "always")
MIN_TRIALS, MAX_TRIALS = 16, 10_000_000

_THRESHOLDS = (3.5, 3.75, *(tenths / 10 for tenths in range(40, 51)), 5.25, 5.5, 6.0, 7.0)
_YEAR_LISTS = (
    "inspection_intervals",
    "first_inspection_years",
    "maintenance_intervals",
    "first_maintenance_years",
    "blocked_years",
)


@dataclass(frozen=True)
class ScheduleOptions:
    """Costs, the reliability limit, the policies to search and the work to spend on them.

    Parameters
    ----------
    inspection_cost
        Dollars a visit.
    failure_cost_factor
        The cost of failure, as a multiple of the replacement cost.
    max_failure_probability
        For each bridge, over the horizon.
    inspection_intervals, first_inspection_years
        The inspections to search among. An interval of 0 means never.
    thresholds
        The values of β to try, below which a deck is replaced.
    maintenance_types, maintenance_intervals, first_maintenance_years
        The scheduled maintenance to search among: its names, or all, and its years.
    blocked_years
        The lengths to try for the pause in maintenance after a replacement.
    irregular
        Whether policies may leave those lists: "never", "if_needed" or "always".
    trials, confirming_trials
        For shortlisted policies, and for the chosen ones. Left out, they fall as the inventory
        grows.
    effort
        Multiplies the search's rounds.
    time_limit_seconds
        A guard that ends the search early.
    """

    inspection_cost: float = 1000.0
    failure_cost_factor: float = 1.0
    max_failure_probability: float = 1e-5
    inspection_intervals: tuple[int, ...] = (0, 1, 2, 3, 4, 5, 6, 8, 10)
    first_inspection_years: tuple[int, ...] = tuple(range(41))
    thresholds: tuple[float, ...] = _THRESHOLDS
    maintenance_types: tuple[str, ...] | None = None
    maintenance_intervals: tuple[int, ...] = (0, *range(2, 21), 22, 24, 27, 30, 40)
    first_maintenance_years: tuple[int, ...] = tuple(range(41))
    blocked_years: tuple[int, ...] = (0, 2, 4, 6, 10, 15, 20)
    irregular: Irregular = "if_needed"
    trials: int | None = None
    confirming_trials: int | None = None
    effort: float = 1.0
    time_limit_seconds: float = 900.0

    def __post_init__(self) -> None:
        check_number("inspection_cost", self.inspection_cost, 0, 1e9)
        check_number("failure_cost_factor", self.failure_cost_factor, 0, 1e6)
        check_number("max_failure_probability", self.max_failure_probability, 1e-12, 1)
        for name in _YEAR_LISTS:
            for years in self._listed(name):
                check_whole(f"each of {name}", years, 0, MAX_HORIZON_YEARS)
            object.__setattr__(self, name, tuple(sorted(set(map(int, getattr(self, name))))))
        for threshold in self._listed("thresholds"):
            check_number("each of thresholds", threshold, -100, 100)
        object.__setattr__(self, "thresholds", tuple(sorted(set(map(float, self.thresholds)))))
        if self.maintenance_types is not None:
            require(not isinstance(self.maintenance_types, str), "maintenance_types must be a list")
            object.__setattr__(self, "maintenance_types", tuple(self.maintenance_types))
        require(
            self.irregular in IRREGULAR,
            f"irregular cannot be {self.irregular!r}. {suggestion(str(self.irregular), IRREGULAR)}",
        )
        for name in ("trials", "confirming_trials"):
            if getattr(self, name) is not None:
                check_whole(name, getattr(self, name), MIN_TRIALS, MAX_TRIALS)
        check_number("effort", self.effort, 0.01, 1000)
        check_number("time_limit_seconds", self.time_limit_seconds, maximum=1e7, above=0)

    def _listed(self, name: str) -> tuple[float, ...]:
        values = getattr(self, name)
        require(hasattr(values, "__len__"), f"{name} must be a list")
        require(1 <= len(values) <= 1000, f"{name} needs 1 to 1,000 values")
        return tuple(values)
