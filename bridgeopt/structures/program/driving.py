"""A network of structures for the budgeting driver: its problem for a budget, and its forecast."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from bridgeopt.budgeting import Driver, Problem, Rule, simulate
from bridgeopt.budgeting.goals import Forecast
from bridgeopt.budgeting.problem import Work, with_tail
from bridgeopt.budgeting.search import rounded
from bridgeopt.common.arrays import Floats
from bridgeopt.model.budget import YearlyBudget, yearly_amounts
from bridgeopt.structures.assets.assets import StructureAssets
from bridgeopt.structures.assets.charges import Tariff, shortfall_rates
from bridgeopt.structures.assets.futures import World, steadied
from bridgeopt.structures.assets.nodes import enclosing_nodes, rough_nodes
from bridgeopt.structures.assets.starts import Starts
from bridgeopt.structures.network.booking import Booking
from bridgeopt.structures.network.network import Network, minimum_years
from bridgeopt.structures.network.targets import goals_of, minimum_scale
from bridgeopt.structures.network.terms import payment_terms
from bridgeopt.structures.program.inputs import Inputs
from bridgeopt.structures.results import LIFE_CYCLE_YEARS
from bridgeopt.structures.solver.sheets import Sheets, lay_out
from bridgeopt.structures.solver.states import SIZES

_STRUCTURE_RUNS, _FEWEST_RUNS, _MOST_RUNS = 200_000, 2, 100
_FEW_STRUCTURES, _MUCH_WORK = 40, 1e8  # under both, a rough likeness saves little
_POLISH_ROUNDS = 3


class StructureModel:
    """What does not depend on the budget. `driver` plans with it."""

    def __init__(self, inputs: Inputs, jobs: int | None, *, is_split: bool = False) -> None:
        self.inputs, self.network, self._jobs = inputs, inputs.network, jobs
        self._is_split, self._options = is_split, inputs.config.program
        ready = self._options.ready_designs
        self.ready_designs = not inputs.has_earlier_plan if ready is None else ready
        self.world = World(self.network)
        self._sheets: dict[Any, Sheets] = {}

    def with_network(self, network: Network) -> "StructureModel":
        """For the same structures at other paces."""
        other = StructureModel(replace(self.inputs, network=network), self._jobs)
        other._sheets = self._sheets
        return other

    @cached_property
    def driver(self) -> Driver:
        inputs, network = self.inputs, self.network
        goals = goals_of(network, inputs.config, inputs.start_year, inputs.inventory)
        usual_runs = np.clip(_STRUCTURE_RUNS // len(network), _FEWEST_RUNS, _MOST_RUNS)
        dearest = network.project_cost.max(axis=1).sum() + inputs.book.least_budget
        return Driver(
            pose=self.pose,
            level=self._level,
            ample_amount=rounded(8 * dearest + 1),
            outlook_years=inputs.outlook_years,
            runs=self._options.runs or int(usual_runs * (1.5 if goals else 1)),
            goals=goals,
            forecaster=self.forecast,
            jobs=self._jobs,
        )

    def amounts(self, budgets: Sequence[YearlyBudget]) -> Floats:
        """(funds, years) in today's dollars, from each fund's budget."""
        horizon, start, inflation = (
            self.network.horizon,
            self.inputs.start_year,
            self._options.inflation,
        )
        given = [yearly_amounts(one, horizon, start, inflation) for one in budgets]
        return with_tail(np.array(given), self.network.years)

    def _level(self, amount: float) -> Floats:
        return self.amounts([amount] * len(self.inputs.funds))

    def booking(self, budget: Floats) -> Booking:
        return self.inputs.book.within(budget, self._options)

    def pose(
        self, budget: Floats, years: int | None = None, booking: Booking | None = None
    ) -> Problem:
        """`years` are to be lived: by default all, the tail too."""
        network, options, booking = self.network, self._options, booking or self.booking(budget)
        work, may_lapse = booking.work, _may_lapse(booking.work)
        terms = payment_terms(network, budget, options, booking.forbidden, self._is_split)
        starts, refund = Starts(network, work, may_lapse), np.zeros((1, *budget.shape))
        replace(work, cost=work.cost * starts.lapsing).pay_into(refund, 0 * work.item)
        fixed = Work.join([replace(work, cost=work.cost * (1 - starts.lapsing)), booking.owed])
        assets = StructureAssets(
            network=network,
            terms=terms,
            tariff=Tariff(network, terms, len(budget)),
            find_nodes=partial(enclosing_nodes, network, terms),
            lay_out=self._lay_out,
            starts=starts,
            refund=refund[0],
            committed_lack=_lack(network, fixed, 0 * fixed.item, 1)[0][0],
            minimum_scale=minimum_scale(network, budget),
            ready_designs=self.ready_designs and bool(network.moves.leads.any()),
            lived_years=min(years or network.years, network.years),
            world=self.world,
            jobs=self._jobs,
        )
        rough = replace(assets, find_nodes=partial(rough_nodes, network, terms))
        return Problem(
            assets=assets,
            budget=budget,
            discount=network.discount,
            horizon=network.horizon,
            spans=terms.spans.astype(np.uint8)[terms.row],
            payers=terms.payers.astype(np.uint16)[terms.row],
            committed=work,
            measures=len(network.measures) + len(network.favored),
            firm_years=self.inputs.firm_years,
            rough=rough if self._has_many_classes else None,
            owed=booking.owed,
            forbidden=booking.forbidden,
            polish_rounds=0
            if len(network.memories) > 1 or network.moves.leads.any()
            else _POLISH_ROUNDS,
            leads=network.moves.leads,
            ready_designs=assets.ready_designs,
            is_cyclical=np.array([one.is_cyclical for one in network.treatments]),
            may_lapse=may_lapse,
            carried_share=options.carry_over / (1 + options.inflation),
            pairs=network.pairs,
        )

    @cached_property
    def _has_many_classes(self) -> bool:
        network = self.network
        terms = payment_terms(network, self._level(0.0), self._options, Work(), False)
        like = enclosing_nodes(network, terms).like
        work = SIZES[network.layout[like]].sum() * len(network.memories) * network.years
        is_many = len(network) > _FEW_STRUCTURES and len(like) > 2 * len(
            rough_nodes(network, terms).like
        )
        return bool(is_many or work > _MUCH_WORK)

    def _lay_out(self, *kind: Any) -> Sheets:
        if kind not in self._sheets:
            network = self.network
            self._sheets[kind] = lay_out(network.moves, network.memories, *kind, self.ready_designs)  # type: ignore[call-arg]
        return self._sheets[kind]

    def forecast(
        self,
        problem: Problem,
        rule: Rule | None,
        runs: int,
        years: int,
        jobs: int | None,
        executor: Executor | None = None,
        world: World | None = None,
    ) -> Forecast:
        network, world = self.network, world or self.world.for_outlook(self.inputs.outlook_years)
        logged = min(LIFE_CYCLE_YEARS, years) if world.recorded_years else 0
        lived = simulate(
            replace(problem, assets=replace(assets_of(problem), world=world), rough=None),
            rule,
            runs,
            years=max(years, minimum_years(network) * bool(network.favored)),
            logged_years=max(logged, minimum_years(network) * bool(network.favored)),
            logged_runs=world.detailed_runs,
            jobs=jobs,
            executor=executor,
        )
        steady = steadied(lived)
        if network.favored:
            shares = favored_shares(problem, lived.work, min(runs, world.detailed_runs))
            columns = slice(len(network.measures), world.first_need)
            steady[:, minimum_years(network), columns] = 1 - np.resize(
                shares, (runs, shares.shape[1])
            )
        return Forecast(lived, steady)


def assets_of(problem: Problem) -> StructureAssets:
    assert isinstance(problem.assets, StructureAssets)
    return problem.assets


def _may_lapse(work: Work) -> np.ndarray:
    """An order that was not locked. One with later work behind it on its structure is kept."""
    last = np.zeros(work.item.max(initial=0) + 1, np.int64)
    np.maximum.at(last, work.item, work.year)
    return (work.place == 0) & (work.year == last[work.item]) & (work.year > 0)


def _lack(network: Network, work: Work, run: np.ndarray, runs: int) -> tuple[Floats, Floats]:
    """By run: the dollars that each minimum lacks in its years, and all that is spent in them."""
    item, years = work.item % len(network), minimum_years(network)
    early = (
        work.cost
        / work.span
        * (np.clip(work.year + work.span, 0, years) - work.year.clip(0, years))
    )
    favor = network.favor[item] & sum(
        one.treatments[work.action] << bit for bit, one in enumerate(network.favored)
    )
    lack = np.zeros((runs, len(network.favored)))
    np.add.at(lack, run, early[:, None] * shortfall_rates(network, favor))
    return lack, np.bincount(run, early, runs).astype(float)


def favored_shares(problem: Problem, work: Work, runs: int) -> Floats:
    """(runs, minimums), such that their mean is each one's share of the mean spending."""
    network = assets_of(problem).network
    lack, spent = _lack(network, work, work.item // len(network), runs)
    owed_lack, owed = _lack(network, problem.owed, 0 * problem.owed.item, 1)
    shares = np.array([one.share for one in network.favored])
    return shares - (lack + owed_lack) / max(spent.mean() + owed[0], 1.0)
