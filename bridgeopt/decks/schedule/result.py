"""What the search of chapter 3 returns."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from bridgeopt.decks.schedule.evaluation import Combination
from bridgeopt.model.deck.distributions import Floats
from bridgeopt.reports.result import Views

Formulation = Literal["policies", "deterministic"]
Status = Literal["feasible", "proven_infeasible", "none_found"]


@dataclass(frozen=True, eq=False, repr=False)
class ScheduleResult(Views):
    """The result of `optimize_schedules`. Every figure comes from confirming trials.

    Attributes
    ----------
    plan, lower, upper
        The best plan that was found, and the combinations of equations 3.6 and 3.8.
    status, shortfall
        Where the status is not "feasible", `plan` is the one that came closest. It fits once every
        year's budget gains `shortfall`.
    lower_bound, bound_scope
        The bound for the budget that the plan fits, and the policies that it covers. A proof of
        infeasibility covers the same.
    formulation, budget, failure_limit, first_year, seed
        What was asked.
    ids, states, area_m2, is_rated
        The bridges, and whether they have ratings in place of β.
    descriptions
        Each bridge's inspections, repairs and scheduled work, in words.
    search_trials, policies_screened, policies_shortlisted, time_limit_hit
        The work that the search did, and whether it was cut short.
    notes
        What the reader should be told, as sentences.
    """

    formulation: Formulation
    status: Status
    plan: Combination
    lower: Combination
    upper: Combination
    lower_bound: float
    bound_scope: str
    budget: Floats | None
    shortfall: float
    failure_limit: float
    is_rated: bool
    ids: tuple[str, ...]
    states: tuple[str, ...]
    area_m2: Floats
    descriptions: tuple[tuple[str, str, str], ...]
    first_year: int
    seed: int
    search_trials: int
    policies_screened: int
    policies_shortlisted: int
    time_limit_hit: bool
    notes: tuple[str, ...]

    @property
    def expected_cost(self) -> float:
        return self.plan.expected_cost

    @property
    def gap(self) -> float:
        """The share of the plan's cost by which it may exceed the best within the bound's scope."""
        size = max(abs(self.expected_cost), abs(self.lower_bound))
        return (self.expected_cost - self.lower_bound) / size if size else 0.0

    @property
    def lowest_budget_met(self) -> float:
        """The lowest level yearly budget that any of the three combinations fits."""
        return min(each.peak_yearly_cost for each in (self.plan, self.lower, self.upper))

    @property
    def unreliable(self) -> NDArray[np.bool_]:
        """The bridges for which no policy was found within the failure limit."""
        return self.plan.failure_probability > self.failure_limit

    def summary(self) -> dict[str, Any]:
        """What `schedule --json` prints."""
        return {
            "formulation": self.formulation,
            "status": self.status,
            "decks": len(self.ids),
            **self.plan.summary(),
            "lower_bound": self.lower_bound,
            "gap": self.gap,
            "bound_scope": self.bound_scope,
            "yearly_budget": None if self.budget is None else self.budget.tolist(),
            "shortfall": self.shortfall,
            "lowest_budget_met": self.lowest_budget_met,
            "failure_limit": self.failure_limit,
            "failure_probability_is_notional": self.is_rated,
            "unreliable_decks": int(self.unreliable.sum()),
            "lower_combination": self.lower.summary(),
            "upper_combination": self.upper.summary(),
            "seed": self.seed,
            "search_trials": self.search_trials,
            "confirming_trials": self.plan.trials,
            "policies_screened": self.policies_screened,
            "policies_shortlisted": self.policies_shortlisted,
            "time_limit_hit": self.time_limit_hit,
            "notes": list(self.notes),
        }

    def __repr__(self) -> str:
        return f"ScheduleResult({self.status}, {self.plan!r}, gap {self.gap:.2%})"


@dataclass(frozen=True, eq=False)
class InspectionValue(Views):
    """The two formulations under the same constraints.

    `policies` is the result with inspections, and `deterministic` that with all work fixed in
    advance.
    """

    policies: ScheduleResult
    deterministic: ScheduleResult

    @property
    def saving(self) -> float:
        """What inspections save, net of their cost, in dollars of present value."""
        return self.deterministic.expected_cost - self.policies.expected_cost

    @property
    def is_comparable(self) -> bool:
        """Whether both plans meet the budget and every reliability limit."""
        both = (self.policies, self.deterministic)
        return all(each.status == "feasible" and not each.unreliable.any() for each in both)

    def summary(self) -> dict[str, Any]:
        """What `schedule --compare --json` prints."""
        errors = self.policies.plan.total_error, self.deterministic.plan.total_error
        return {
            "saving": self.saving,
            "standard_error": float(np.hypot(*errors)),
            "comparable": self.is_comparable,
            "policies": self.policies.summary(),
            "deterministic": self.deterministic.summary(),
        }
