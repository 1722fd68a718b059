"""What one policy for each bridge costs, year by year, and how likely each bridge is to fail."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bridgeopt.common.arrays import Floats
from bridgeopt.common.errors import InputError, check_seed, check_whole, require
from bridgeopt.common.money import format_money
from bridgeopt.common.parallel import run_tasks, thread_count
from bridgeopt.decks.schedule.cohorts import Bridges, Cohort, CohortSystem, gather
from bridgeopt.decks.schedule.policies import Policy, check_policy
from bridgeopt.decks.schedule.simulator import (
    BATCHES,
    Outcomes,
    Simulator,
    standard_error,
    whole_batches,
)
from bridgeopt.model.config import Config
from bridgeopt.model.schedule_options import MAX_TRIALS, MIN_TRIALS
from bridgeopt.reports.charts import Chart, Series
from bridgeopt.reports.style import BLUE
from bridgeopt.reports.tables import as_frame
from bridgeopt.reports.view import View, Views, chart_plots
from bridgeopt.reports.wording import counted

YEARLY_TITLE = "Expected cost in the year"


@dataclass(frozen=True, eq=False, repr=False)
class Combination(Views):
    """One policy for each bridge, with its simulated costs in dollars.

    Attributes
    ----------
    policies, trials
        Each bridge's policy, and the number of decks that it was simulated on.
    cost, cost_error
        By bridge, the present value of equation 3.1 and its standard error.
    failure_probability, failure_error
        The same for the probability of failure.
    replacements
        By bridge, their expected number.
    yearly_cost
        By bridge and year, not discounted.
    yearly_error, total_error
        The standard errors of `yearly_total` and of `expected_cost`.
    """

    policies: tuple[Policy, ...]
    trials: int
    cost: Floats
    cost_error: Floats
    failure_probability: Floats
    failure_error: Floats
    replacements: Floats
    yearly_cost: Floats
    yearly_error: Floats
    total_error: float

    @property
    def expected_cost(self) -> float:
        return float(self.cost.sum())

    @property
    def yearly_total(self) -> Floats:
        return np.asarray(self.yearly_cost.sum(axis=0))

    @property
    def peak_yearly_cost(self) -> float:
        return float(self.yearly_total.max())

    @property
    def coefficient_of_variation(self) -> Floats:
        """The check of section 3.4.2: how much each bridge's estimate varies from run to run."""
        size = np.abs(self.cost)
        return np.asarray(np.divide(self.cost_error, size, np.zeros_like(size), where=size > 0))

    def summary(self) -> dict[str, Any]:
        """The totals, as plain data."""
        return {
            "expected_cost": self.expected_cost,
            "standard_error": self.total_error,
            "peak_yearly_cost": self.peak_yearly_cost,
            "max_failure_probability": float(self.failure_probability.max()),
            "max_coefficient_of_variation": float(self.coefficient_of_variation.max()),
        }

    def __repr__(self) -> str:
        return f"Combination({len(self.policies):,} bridges, ${self.expected_cost:,.0f})"

    def _view(self) -> View:
        years = np.arange(len(self.yearly_total))
        bridges = {
            "bridge": np.arange(len(self.cost)),
            "expected_cost": self.cost,
            "standard_error": self.cost_error,
            "expected_replacements": self.replacements,
            "failure_probability": self.failure_probability,
            "failure_standard_error": self.failure_error,
        }
        yearly = {
            "year": years,
            "expected_cost": self.yearly_total,
            "standard_error": self.yearly_error,
        }
        chart = Chart(
            YEARLY_TITLE, years, [Series("Plan", self.yearly_total, BLUE, "bars")], "money"
        )
        return View(
            f"A policy for each of {counted(len(self.cost), 'bridge')}",
            [self._cost_sentence()],
            {"bridges": as_frame(bridges), "yearly": as_frame(yearly)},
            chart_plots({"yearly": chart}),
        )

    def _cost_sentence(self) -> str:
        return (
            f"The cost is {format_money(self.expected_cost)} in present value, and "
            f"{format_money(self.peak_yearly_cost)} in the dearest year."
        )


def evaluate_schedules(
    bridges: Bridges,
    policies: Sequence[Policy],
    *,
    config: Config | None = None,
    trials: int = 10_000,
    seed: int = 0,
    jobs: int | None = None,
) -> Combination:
    """Simulate each bridge under its policy.

    Parameters
    ----------
    bridges
        An inventory, or a list of new decks. To compare policies on common random numbers, list the
        same deck once for each.
    policies
        A `PeriodicPolicy` or a `SchedulePolicy` for each bridge.
    config
        Costs and the other settings.
    trials
        The number of decks that are simulated for each bridge.
    seed
        Fixes the random numbers.
    jobs
        Threads: by default one for each core. The result does not depend on it.
    """
    check_seed(seed)
    check_whole("trials", trials, MIN_TRIALS, MAX_TRIALS)
    system = gather(bridges, config or Config())
    require(
        isinstance(policies, Sequence) and len(policies) == len(system),
        f"give a list with one policy for each of the {len(system):,} bridges",
    )
    for name, policy, deck in zip(system.ids, policies, system.decks, strict=True):
        try:
            check_policy(policy, deck)
        except InputError as error:
            raise InputError(f"the policy of bridge '{name}': {error}") from error
    threads = thread_count(jobs)
    is_split = len(system.cohorts) >= 4 * threads  # else the threads share each cohort's trials

    def simulate(cohort: Cohort) -> CohortResult:
        deck, chosen = cohort.deck, [policies[bridge] for bridge in cohort.members]
        actions = {action for policy in chosen for _, action in policy.spelled_out(deck).work}
        simulator = Simulator(cohort, seed, fixed_replacements=len(deck.actions) in actions)
        return simulate_cohort(system, simulator, chosen, trials, 0, 1 if is_split else threads)

    if is_split:
        return combine(system, run_tasks(simulate, system.cohorts, jobs=threads), trials)
    return combine(system, [simulate(cohort) for cohort in system.cohorts], trials)


@dataclass(frozen=True, eq=False)
class CohortResult:
    """A cohort's share of a combination. `rows` gives each member's place in `distinct`."""

    distinct: list[Policy]
    rows: list[int]
    outcomes: Outcomes
    cost: Floats  # (batches, members), without the cost of failure
    yearly_cost: Floats  # (members, years)
    yearly_total: Floats  # (batches, years)


def simulate_cohort(
    system: CohortSystem,
    simulator: Simulator,
    policies: Sequence[Policy],
    trials: int,
    stream: int,
    threads: int,
) -> CohortResult:
    """`policies` has one policy for each member."""
    places: dict[Policy, int] = {}
    rows = [places.setdefault(policy, len(places)) for policy in policies]
    outcomes = simulator.run(list(places), trials, stream, threads=threads, by_batch=True)
    assert outcomes.usage_by_batch is not None
    years = outcomes.inspects.shape[1]
    cost, yearly_cost = np.empty((BATCHES, len(rows))), np.empty((len(rows), years))
    yearly_total = np.zeros((BATCHES, years))
    for member, (row, prices) in enumerate(zip(rows, simulator.cohort.prices, strict=True)):
        spent = np.einsum("btc,c->bt", outcomes.usage_by_batch[:, row], prices)
        spent[:, :years] += system.inspection_cost * outcomes.inspects[row]
        cost[:, member] = (spent * system.discount).sum(axis=1)
        yearly_cost[member] = spent[:, :years].mean(axis=0)
        yearly_total += spent[:, :years]
    outcomes = replace(outcomes, usage_by_batch=None)
    return CohortResult(list(places), rows, outcomes, cost, yearly_cost, yearly_total)


def combine(system: CohortSystem, results: Sequence[CohortResult], trials: int) -> Combination:
    cost, failure = np.empty((2, BATCHES, len(system)))
    replacements = np.empty(len(system))
    yearly_cost = np.empty((len(system), len(system.discount) - 1))
    for cohort, result in zip(system.cohorts, results, strict=True):
        members, outcomes = cohort.members, result.outcomes
        cost[:, members], yearly_cost[members] = result.cost, result.yearly_cost
        failure[:, members] = outcomes.failure[:, result.rows]
        replaced = outcomes.usage[:, :, len(cohort.deck.maintenance)].sum(axis=1)
        replacements[members] = replaced[result.rows]
    cost += failure * system.failure_cost
    return Combination(
        policies=tuple(results[c].distinct[results[c].rows[row]] for c, row in system.place),
        trials=whole_batches(trials),
        cost=cost.mean(axis=0),
        cost_error=standard_error(cost),
        failure_probability=failure.mean(axis=0),
        failure_error=standard_error(failure),
        replacements=replacements,
        yearly_cost=yearly_cost,
        yearly_error=standard_error(np.sum([result.yearly_total for result in results], axis=0)),
        total_error=float(standard_error(cost.sum(axis=1))),
    )
