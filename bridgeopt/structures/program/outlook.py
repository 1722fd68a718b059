"""What the simulated futures say: the network year by year, its targets, and each structure."""

from dataclasses import dataclass

import numpy as np

from bridgeopt.budgeting import Goal, Problem
from bridgeopt.budgeting.driver import Attempt
from bridgeopt.budgeting.goals import Forecast
from bridgeopt.common.arrays import Floats, Integers
from bridgeopt.model.ratings import FAIR_FROM, GOOD_FROM
from bridgeopt.model.structure.treatments import WORK_TYPES
from bridgeopt.structures.assets.futures import ALL_NOT_GOOD, ASSET_VALUE, NHS_NOT_GOOD, NHS_POOR
from bridgeopt.structures.decline.as_usual import with_practice_shift
from bridgeopt.structures.network.network import COUNTED_BELOW, minimum_years
from bridgeopt.structures.network.targets import minimum_label, target_label
from bridgeopt.structures.program.driving import StructureModel, assets_of
from bridgeopt.structures.program.options import Best
from bridgeopt.structures.program.penalty import penalty_chance
from bridgeopt.structures.results import (
    PLANNED_YEARS,
    MinimumResult,
    Outlook,
    StructureResults,
    TargetResult,
)

BAND = (0.05, 0.95)
_MOST_BLOCKERS = 20
_ROUNDING = 1e-9
_FEWEST_UNCERTAIN, _MOST_UNCERTAIN = 4, 400


@dataclass(frozen=True, eq=False)
class Reading:
    """Means come from the attempt's futures, and bands from `uncertain` ones, at other paces."""

    model: StructureModel
    problem: Problem
    attempt: Attempt
    uncertain: Forecast

    @classmethod
    def of(cls, model: StructureModel, problem: Problem, attempt: Attempt) -> "Reading":
        uncertain, driver = attempt.forecast, model.driver
        if model.network.decline.shared.pace_uncertainty:
            count = max(
                len(uncertain.steady) // 2, min(len(uncertain.steady), 8), _FEWEST_UNCERTAIN
            )
            world = model.world.uncertain(count := min(count, _MOST_UNCERTAIN))
            uncertain = model.forecast(
                problem, attempt.rule, count, driver.outlook_years, driver.jobs, world=world
            )
        return cls(model, problem, attempt, uncertain)

    def _share(
        self, measures: Floats, measure: int, is_good: bool, is_future: bool = True
    ) -> Floats:
        """(runs, outlook years), of the future inventory or of today's structures."""
        years, inventory = self.model.inputs.outlook_years, self.model.inputs.inventory
        share = 1 - measures[:, :years, measure] if is_good else measures[:, :years, measure]
        added = inventory.good if is_good else inventory.poor
        return inventory.weight[:years] * share + added[:years] if is_future else share

    def _band(self, measure: int, is_good: bool, is_future: bool = True) -> Floats:
        both = (self.attempt.forecast.steady, self.uncertain.runs.measures)
        band = _banded(*(self._share(own, measure, is_good, is_future) for own in both)).clip(0, 1)
        return with_practice_shift(band, self.model.network.decline.shared)

    def outlook(self) -> Outlook:
        model, forecast, inputs = self.model, self.attempt.forecast, self.model.inputs
        years, runs = inputs.outlook_years, forecast.runs
        work_types = [WORK_TYPES.index(one.work_type) for one in model.network.treatments]
        by_action = runs.spending_by_action[..., :years]
        nhs_poor = self._share(self.uncertain.runs.measures, NHS_POOR, False)
        spending = (own.spending[..., :years].sum(axis=1) for own in (runs, self.uncertain.runs))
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
                nhs_poor, inputs.structures, inputs.history, inputs.start_year
            ),
            today_good=self._band(ALL_NOT_GOOD, True, is_future=False),
            today_poor=self._band(0, False, is_future=False),
            booked=booked[:years],
            reserve=reserve[:years],
            spending_by_treatment=by_action.sum(axis=1).T,
            cyclical_spending=self._cyclical(by_action[self.problem.is_cyclical].sum(axis=(0, 1))),
            need_cost=runs.measures[:, :years, model.world.first_need : ALL_NOT_GOOD].mean(axis=0),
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
        network, work = self.model.network, self.attempt.forecast.runs.work
        work = work[self.problem.is_cyclical[work.action] & (work.year < len(total))]
        if not len(work):
            return {}
        districts = self.model.inputs.structures.column("district").astype(str)[network.order]
        names, number = np.unique(districts, return_inverse=True)
        spent = np.zeros((len(names), len(total)))
        np.add.at(spent, (number[work.item % len(network)], work.year), work.cost)
        spent += 1e-9 * spent.sum(axis=1, keepdims=True)  # for the years that were not logged
        shares = spent / np.maximum(spent.sum(axis=0), 1e-300)
        return {
            str(name): own * total for name, own in zip(names, shares, strict=True) if own.any()
        }

    def targets(self, costs: Floats) -> tuple[TargetResult, ...]:
        inputs, driver, results = self.model.inputs, self.model.driver, []
        for target, goal, cost in zip(inputs.config.targets, driver.goals, costs, strict=False):
            is_good, forecast = target.measure == "good", self.attempt.forecast
            is_met, best = self._excess(forecast, goal).max() <= 0, forecast
            is_reachable = is_met or self._excess(driver.best_reachable, goal).max() <= 0
            best = forecast if is_reachable else driver.best_reachable
            means = [
                self._share(own.steady, goal.measure, is_good).mean(axis=0)[goal.years]
                for own in (forecast, best)
            ]
            worst, least = (
                float(np.clip(own.min() if is_good else own.max(), 0, 1)) for own in means
            )
            first = self.uncertain.runs.measures[:, goal.years.start, goal.measure]
            results.append(
                TargetResult(
                    target=target,
                    label=target_label(target, inputs.start_year),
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
    def _excess(forecast: Forecast, goal: Goal) -> Floats:
        means = forecast.steady[:, goal.years, goal.measure].mean(axis=0).clip(0, 1)
        return means - goal.limit - _ROUNDING

    def _blockers(self, goal: Goal, forecast: Forecast) -> Integers:
        network, year = self.model.network, goal.years[self._excess(forecast, goal).argmax()]
        is_in, kind = network.measures[goal.measure]
        count = sum(
            (own.ratings[:, year] < COUNTED_BELOW[kind]).sum(axis=0)
            for own in forecast.runs.records
        )
        area = count * network.measured_m2 * is_in
        return network.order[np.argsort(-area, kind="stable")[: np.count_nonzero(area)]]

    def minimums(self) -> tuple[MinimumResult, ...]:
        network, config, results = self.model.network, self.model.inputs.config, []
        goals, year = self.model.driver.goals[len(config.targets) :], minimum_years(network)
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

    def by_structure(self, best: Best) -> StructureResults:
        network, records = self.model.network, self.attempt.forecast.runs.records
        ratings, back = (
            np.concatenate([own.ratings[:, : PLANNED_YEARS + 1] for own in records]),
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

    def need_left(self) -> Floats:
        """By row of the needs and year: the chance that it is still carried."""
        world, network, records = (
            self.model.world,
            self.model.network,
            self.attempt.forecast.runs.records,
        )
        memories = np.concatenate([own.memories[:, : PLANNED_YEARS + 1] for own in records])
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
