"""What the search of chapter 3 returns."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from bridgeopt.common.arrays import Floats, Mask
from bridgeopt.common.money import format_money
from bridgeopt.decks.schedule.evaluation import YEARLY_TITLE, Combination
from bridgeopt.decks.schedule.policies import PeriodicPolicy
from bridgeopt.reports.charts import Chart, Series, budget_line, distinct_line
from bridgeopt.reports.style import BLUE
from bridgeopt.reports.tables import as_frame
from bridgeopt.reports.view import View, Views, chart_plots
from bridgeopt.reports.wording import counted

Formulation = Literal["policies", "deterministic"]
Status = Literal["feasible", "proven_infeasible", "none_found"]
_PERIODIC_COLUMNS = {
    "inspection_interval": ("inspection_interval", "first_inspection_year", "threshold"),
    "maintenance_interval": (
        "maintenance_type",
        "maintenance_interval",
        "first_maintenance_year",
        "blocked_years",
    ),
}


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
    def unreliable(self) -> Mask:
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

    def _view(self) -> View:
        yearly = as_frame(yearly_table(self))
        budget = [] if self.budget is None else [budget_line(self.budget)]
        plans = {"yearly": self.plan, "cheapest": self.lower, "lowest_peak": self.upper}
        charts = {
            name: Chart(
                YEARLY_TITLE,
                yearly["year"].to_numpy(),
                [Series("Cost", plan.yearly_total, BLUE, "bars"), *budget],
                "money",
            )
            for name, plan in plans.items()
        }
        return View(
            f"Schedules for {counted(len(self.ids), 'bridge')}: {self.status.replace('_', ' ')}",
            [f"{self.plan._cost_sentence()} The gap is {self.gap:.1%}.", *self.notes],
            {"policies": as_frame(policy_table(self)), "yearly": yearly},
            chart_plots(charts),
        )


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

    def _view(self) -> View:
        import polars as pl

        results = {"policies": self.policies, "deterministic": self.deterministic}
        tables = {
            name: pl.concat(
                (
                    as_frame(table(one)).with_columns(formulation=pl.lit(k))
                    for k, one in results.items()
                ),
                how="diagonal_relaxed",
            )
            for name, table in (("policies", policy_table), ("yearly", yearly_table))
        }
        lines = [
            distinct_line(0, "With inspections", self.policies.plan.yearly_total),
            distinct_line(1, "Fixed schedules", self.deterministic.plan.yearly_total),
        ]
        chart = Chart(YEARLY_TITLE, yearly_table(self.policies)["year"], lines, "money")
        sentences = [f"Inspections save {format_money(self.saving)} in present value."]
        if not self.is_comparable:
            sentences.append(
                "One of the two plans misses the budget or a limit, so they are unlike."
            )
        return View("The value of inspections", sentences, tables, chart_plots({"yearly": chart}))


def policy_table(result: ScheduleResult) -> dict[str, Any]:
    plan = result.plan
    inspections, repairs, work = np.array(result.descriptions, object).T
    table: dict[str, Any] = {
        "id": np.array(result.ids, object),
        "state": np.array(result.states, object),
        "area_m2": result.area_m2,
        "inspections": inspections,
        "repairs": repairs,
        "scheduled_work": work,
    }
    for interval, names in _PERIODIC_COLUMNS.items():
        applies = [isinstance(p, PeriodicPolicy) and getattr(p, interval) for p in plan.policies]
        for name in names:
            pairs = zip(plan.policies, applies, strict=True)
            table[name] = [getattr(policy, name) if has else None for policy, has in pairs]
    notional = "notional_" if result.is_rated else ""
    return table | {
        "expected_cost": plan.cost.round(2),
        "standard_error": plan.cost_error.round(2),
        "coefficient_of_variation": plan.coefficient_of_variation.round(6),
        "expected_replacements": plan.replacements.round(4),
        f"{notional}failure_probability": plan.failure_probability,
        f"{notional}failure_standard_error": plan.failure_error,
        "within_failure_limit": ~result.unreliable,
    }


def yearly_table(result: ScheduleResult) -> dict[str, Any]:
    years = result.first_year + np.arange(len(result.plan.yearly_total))
    return {
        "year": years,
        "expected_cost": result.plan.yearly_total.round(2),
        "standard_error": result.plan.yearly_error.round(2),
        "budget": np.full(len(years), np.nan) if result.budget is None else result.budget.round(2),
        "lower_combination_cost": result.lower.yearly_total.round(2),
        "upper_combination_cost": result.upper.yearly_total.round(2),
    }
