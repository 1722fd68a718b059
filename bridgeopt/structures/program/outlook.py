"""What the simulated futures say: the network year by year, its targets, and each structure."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypedDict

import numpy as np

from bridgeopt.budgeting import Goal, Problem
from bridgeopt.budgeting.driver import Attempt
from bridgeopt.budgeting.goals import MeasureForecast
from bridgeopt.common.arrays import Floats, Integers
from bridgeopt.model.plan_options import PLANNED_YEARS
from bridgeopt.model.ratings import FAIR_FROM, GOOD_FROM
from bridgeopt.model.structure.treatments import WORK_TYPES
from bridgeopt.structures.assets.futures import ALL_NOT_GOOD, ASSET_VALUE, NHS_NOT_GOOD, NHS_POOR
from bridgeopt.structures.decline.as_usual import with_practice_shift
from bridgeopt.structures.network.network import COUNTED_BELOW, minimum_years
from bridgeopt.structures.network.targets import minimum_label, target_label
from bridgeopt.structures.program.options import Best, best_options
from bridgeopt.structures.program.penalty import penalty_chance
from bridgeopt.structures.program.projects import life_cycles, list_projects
from bridgeopt.structures.program.system import System, assets_of
from bridgeopt.structures.results import (
    LifeCycles,
    MinimumResult,
    Outlook,
    Scenario,
    StructureResults,
    TargetResult,
)

BAND = (0.05, 0.95)
_MOST_BLOCKERS = 20
_ROUNDING = 1e-9
_FEWEST_UNCERTAIN, _MOST_UNCERTAIN = 4, 400


class ByStructure(TypedDict):
    """See `Program`."""

    by_structure: StructureResults
    life_cycles: LifeCycles
    need_left: Floats


@dataclass(frozen=True, eq=False)
class ProgramForecast:
    """Means come from the attempt's futures, and bands from `uncertain` ones, at other paces."""

    system: System
    problem: Problem
    attempt: Attempt

    def scenario(
        self, target_costs: Floats | None = None, untreated: Problem | None = None
    ) -> Scenario:
        """`untreated` is any of the system's problems whose values with no work are at hand."""
        system, problem = self.system, self.problem
        costs = np.full(len(system.driver.goals), np.nan) if target_costs is None else target_costs
        projects = list_projects(system, problem, self.attempt, self._best, untreated or problem)
        budget = problem.budget[:, : system.network.horizon]
        return Scenario(budget, self._outlook(), self._targets(costs), projects, self._minimums())

    def by_structure(self) -> ByStructure:
        system, runs = self.system, self.attempt.forecast.runs
        detailed_runs = min(len(runs.cost), system.world.detailed_runs)
        return ByStructure(
            by_structure=self._structure_results(self._best),
            life_cycles=life_cycles(system.network, runs.work, detailed_runs),
            need_left=self._need_left(),
        )

    @cached_property
    def uncertain(self) -> MeasureForecast:
        system, forecast, driver = self.system, self.attempt.forecast, self.system.driver
        if not system.network.decline.shared.pace_uncertainty:
            return forecast
        runs = len(forecast.steady)
        count = min(max(runs // 2, min(runs, 8), _FEWEST_UNCERTAIN), _MOST_UNCERTAIN)
        years, world = driver.outlook_years, system.world.uncertain(count)
        return system.forecast(
            self.problem, self.attempt.rule, count, years, driver.jobs, world=world
        )

    @cached_property
    def _best(self) -> Best:
        return best_options(self.problem, self.attempt.rule, self.attempt.forecast.runs.firm)

    def _share(
        self, measures: Floats, measure: int, is_good: bool, is_future: bool = True
    ) -> Floats:
        """(runs, outlook years), of the future inventory or of today's structures."""
        years, inventory = self.system.outlook_years, self.system.inventory
        share = 1 - measures[:, :years, measure] if is_good else measures[:, :years, measure]
        added = inventory.good if is_good else inventory.poor
        return inventory.weight[:years] * share + added[:years] if is_future else share

    def _band(self, measure: int, is_good: bool, is_future: bool = True) -> Floats:
        both = (self.attempt.forecast.steady, self.uncertain.runs.measures)
        band = _banded(
            *(self._share(measures, measure, is_good, is_future) for measures in both)
        ).clip(0, 1)
        return with_practice_shift(band, self.system.network.decline.shared)

    def _outlook(self) -> Outlook:
        system, forecast = self.system, self.attempt.forecast
        years, runs = system.outlook_years, forecast.runs
        work_types = [WORK_TYPES.index(one.work_type) for one in system.network.treatments]
        by_action = runs.spending_by_action[..., :years]
        nhs_poor = self._share(self.uncertain.runs.measures, NHS_POOR, False)
        spending = (
            futures.spending[..., :years].sum(axis=1) for futures in (runs, self.uncertain.runs)
        )
        booked, reserve = self._booked()
        return Outlook(
            good=self._band(ALL_NOT_GOOD, True),
            poor=self._band(0, False),
            nhs_good=self._band(NHS_NOT_GOOD, True),
            nhs_poor=self._band(NHS_POOR, False),
            spending=_banded(*spending),
            spending_by_fund=np.einsum(
                "aft,aw->tfw", by_action, np.eye(len(WORK_TYPES))[work_types]
            ),
            asset_value=forecast.steady[:, :years, ASSET_VALUE].mean(axis=0),
            penalty_chance=penalty_chance(
                nhs_poor, system.structures, system.history, system.start_year
            ),
            today_good=self._band(ALL_NOT_GOOD, True, is_future=False),
            today_poor=self._band(0, False, is_future=False),
            booked=booked[:years],
            reserve=reserve[:years],
            spending_by_treatment=by_action.sum(axis=1).T,
            cyclical_spending=self._cyclical(by_action[self.problem.is_cyclical].sum(axis=(0, 1))),
            need_cost=runs.measures[:, :years, system.world.first_need : ALL_NOT_GOOD].mean(axis=0),
        )

    def _booked(self) -> tuple[Floats, Floats]:
        problem, firm, rule = self.problem, self.attempt.forecast.runs.firm, self.attempt.rule
        booked, reserve = problem.committed_payments[None].copy(), np.zeros(problem.budget.shape)
        firm.pay_into(booked, 0 * firm.item)
        if rule.reserve is not None:
            waits = np.arange(min(len(rule.reserve), problem.years))
            reserve[:, waits] = rule.reserve[waits, :, waits].T
        return booked[0].sum(axis=0), np.minimum(
            reserve, np.maximum(problem.budget - booked[0], 0)
        ).sum(axis=0)

    def _cyclical(self, total: Floats) -> dict[str, Floats]:
        """The mean spending, shared among the districts as the logged futures share it."""
        network, work = self.system.network, self.attempt.forecast.runs.work
        work = work[self.problem.is_cyclical[work.action] & (work.year < len(total))]
        if not len(work):
            return {}
        districts = self.system.structures.column("district").astype(str)[network.order]
        names, number = np.unique(districts, return_inverse=True)
        spent = np.zeros((len(names), len(total)))
        np.add.at(spent, (number[work.item % len(network)], work.year), work.cost)
        spent += 1e-9 * spent.sum(axis=1, keepdims=True)  # for the years that were not logged
        shares = spent / np.maximum(spent.sum(axis=0), 1e-300)
        return {
            str(name): share * total
            for name, share in zip(names, shares, strict=True)
            if share.any()
        }

    def _targets(self, costs: Floats) -> tuple[TargetResult, ...]:
        system, driver, results = self.system, self.system.driver, []
        for target, goal, cost in zip(system.config.targets, driver.goals, costs, strict=False):
            is_good, forecast = target.measure == "good", self.attempt.forecast
            is_met, best = self._excess(forecast, goal).max() <= 0, forecast
            is_reachable = is_met or self._excess(driver.best_reachable, goal).max() <= 0
            best = forecast if is_reachable else driver.best_reachable
            means = [
                self._share(futures.steady, goal.measure, is_good).mean(axis=0)[goal.years]
                for futures in (forecast, best)
            ]
            worst, least = (
                float(np.clip(mean.min() if is_good else mean.max(), 0, 1)) for mean in means
            )
            first = self.uncertain.runs.measures[:, goal.years.start, goal.measure]
            results.append(
                TargetResult(
                    target=target,
                    label=target_label(target, system.start_year),
                    first_year=goal.years.start,
                    shares=self._band(goal.measure, is_good),
                    worst_share=worst,
                    met=bool(is_met),
                    chance=float((first <= np.ravel(goal.limit)[0] + _ROUNDING).mean()),
                    cost=float(cost),
                    is_reachable=bool(is_reachable),
                    best_share=least,
                    blockers=self._blockers(goal, best)[: _MOST_BLOCKERS * (not is_met)],
                )
            )
        return tuple(results)

    @staticmethod
    def _excess(forecast: MeasureForecast, goal: Goal) -> Floats:
        means = forecast.steady[:, goal.years, goal.measure].mean(axis=0).clip(0, 1)
        return means - goal.limit - _ROUNDING

    def _blockers(self, goal: Goal, forecast: MeasureForecast) -> Integers:
        network, year = self.system.network, goal.years[self._excess(forecast, goal).argmax()]
        is_in, kind = network.measures[goal.measure]
        count = sum(
            (log.ratings[:, year] < COUNTED_BELOW[kind]).sum(axis=0)
            for log in forecast.runs.records
        )
        area = count * network.measured_m2 * is_in
        return network.order[np.argsort(-area, kind="stable")[: np.count_nonzero(area)]]

    def _minimums(self) -> tuple[MinimumResult, ...]:
        network, config, results = self.system.network, self.system.config, []
        goals, year = self.system.driver.goals[len(config.targets) :], minimum_years(network)
        for minimum, goal in zip(config.minimums, goals, strict=True):
            share = 1 - float(self.attempt.forecast.steady[:, year, goal.measure].mean())
            price = (
                self.attempt.relaxed.prices.measures[goal.measure, year]
                / assets_of(self.problem).minimum_scale
            )
            is_met = share >= minimum.share - _ROUNDING
            results.append(
                MinimumResult(minimum, minimum_label(minimum), share, is_met, float(price))
            )
        return tuple(results)

    def _structure_results(self, best: Best) -> StructureResults:
        network, records = self.system.network, self.attempt.forecast.runs.records
        ratings, back = (
            np.concatenate([log.ratings[:, : PLANNED_YEARS + 1] for log in records]),
            np.argsort(network.order),
        )
        cost = network.project_cost[np.arange(len(network)), best.treatment] * (best.treatment >= 0)

        def mean(by_run: np.ndarray) -> np.ndarray:
            return by_run.mean(axis=0, dtype=np.float32).T[back]

        return StructureResults(
            weight=network.weight[back],
            pace=network.pace[back],
            mean_rating=mean(ratings),
            good_chance=mean(ratings >= GOOD_FROM),
            poor_chance=mean(ratings < FAIR_FROM),
            obstacle=best.obstacle[back],
            best_treatment=best.treatment[back],
            best_cost=cost[back],
            best_return=best.return_per_dollar[back],
            cutoff_return=best.cutoff[back],
            last_treatment=network.last_treatment[back],
            years_since_work=network.years_since_work[back],
        )

    def _need_left(self) -> Floats:
        """By row of the needs and year: the chance that it is still carried."""
        world, network, records = (
            self.system.world,
            self.system.network,
            self.attempt.forecast.runs.records,
        )
        memories = np.concatenate([log.memories[:, : PLANNED_YEARS + 1] for log in records])
        left = np.zeros((len(network), *world.carries.shape[1:], memories.shape[1]), np.float32)
        left[world.needy] = (
            world.carries[memories].mean(axis=0, dtype=np.float32).transpose(1, 2, 0)
        )
        return left[np.argsort(network.order)[network.needs.structure], network.needs.need].astype(
            float
        )


def _banded(fitted: Floats, uncertain: Floats) -> Floats:
    mean, (low, high) = fitted.mean(axis=0), np.quantile(uncertain, BAND, axis=0, method="hazen")
    return np.array([mean, np.minimum(low, mean), np.maximum(high, mean)])
