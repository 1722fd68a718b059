"""The system level: one agency's structures, projects and funds, ready for any budget.

`System.of` prepares a question. `System.pose` then gives the budgeting engine its problem.
"""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from bridgeopt.budgeting import Driver, Problem, Rule, simulate
from bridgeopt.budgeting.goals import MeasureForecast
from bridgeopt.budgeting.problem import Work, check_covered, with_tail
from bridgeopt.budgeting.search import rounded
from bridgeopt.common.arrays import Floats
from bridgeopt.common.errors import check_seed
from bridgeopt.model.budget import YearlyBudget, yearly_amounts
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.exclusion import without_excluded
from bridgeopt.model.inventory.history import StructureHistory
from bridgeopt.model.inventory.matching import IdMatcher
from bridgeopt.model.inventory.structures import Structures
from bridgeopt.model.plan_options import FIRM_YEARS, ProgramOptions, for_structures
from bridgeopt.model.projects.reconciling import ProjectRecord, reconcile
from bridgeopt.model.projects.rows import Actions, RowReader, as_work_done
from bridgeopt.structures.assets.assets import StructureAssets
from bridgeopt.structures.assets.charges import ProjectPrices, minimum_lack, minimum_shares
from bridgeopt.structures.assets.futures import World, steadied
from bridgeopt.structures.assets.nodes import enclosing_nodes, rough_nodes
from bridgeopt.structures.assets.starts import Starts
from bridgeopt.structures.decline.as_usual import FutureInventory, future_inventory
from bridgeopt.structures.decline.pace import Paces, estimate_paces
from bridgeopt.structures.network.arranging import ONE_FUND, Today, arrange, check_selections
from bridgeopt.structures.network.booking import Book, Booking
from bridgeopt.structures.network.network import Network, minimum_years
from bridgeopt.structures.network.past_work import apply_past_work
from bridgeopt.structures.network.targets import (
    goals_of,
    holding_poor_share,
    minimum_scale,
    outlook_years,
)
from bridgeopt.structures.network.terms import payment_terms
from bridgeopt.structures.program.question import by_fund, first_year, has_no_money
from bridgeopt.structures.results import LIFE_CYCLE_YEARS, Budgets, Question
from bridgeopt.structures.solver.sheets import Sheets, lay_out
from bridgeopt.structures.solver.states import SIZES

# Stored work plans may name a shipped treatment as it was once called.
_FORMER_NAMES = {"superstructure coating and repair": "steel repair and painting"}
_STRUCTURE_RUNS, _FEWEST_RUNS, _MOST_RUNS = 200_000, 2, 100
_FEW_STRUCTURES, _MUCH_WORK = 40, 1e8  # under both, rough assets save little
_POLISH_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class System:
    """All that does not depend on the budget's amounts. `driver` plans with it.

    `record` has every project that the run was given, once, and `book` fits those to any budget.
    `warnings` are of them. `outlook_years` counts year 0. Where the budget `is_split` among parts,
    a project may be paid over any span.
    """

    structures: Structures
    config: Config
    options: ProgramOptions
    start_year: int
    firm_years: int
    outlook_years: int
    funds: tuple[str, ...]
    history: StructureHistory | None
    paces: Paces
    record: ProjectRecord
    today: Today
    network: Network
    inventory: FutureInventory
    book: Book
    warnings: tuple[str, ...]
    jobs: int | None
    is_split: bool = False
    sheets: dict[Any, Sheets] = field(default_factory=dict)  # as far as they are laid out

    @classmethod
    def of(cls, question: Question, jobs: int | None) -> "System":
        """Only the calendar is taken from the question's budget."""
        config, history, seed = question.config, question.history, question.seed
        if has_no_money(question) and not config.targets:
            config = holding_poor_share(question.structures, config)
        budgets, options = by_fund(config, question.budget), for_structures(config.program)
        check_seed(seed)
        structures = without_excluded(question.structures, config.plan.exclude)
        check_selections(structures, config)
        given = question.work_done, question.commitments
        start_year = first_year(structures, config, budgets, history, *given)
        firm_years = min(options.firm_years or FIRM_YEARS, config.horizon_years)

        # Make the work done, the agency's list and last year's plan agree.
        treatments, inflation = config.structure_treatments(), options.inflation
        names, work_types = zip(*((one.name, one.work_type) for one in treatments), strict=True)
        actions = Actions(names, config.actions, _FORMER_NAMES, work_types)
        reader = RowReader(
            structure_matcher(structures), structures.area_m2, actions, start_year, inflation
        )
        record = reconcile(reader, *given)

        # Find each structure's state today: its pace, its ratings and its memory of past work.
        built = as_work_done([one for one in record.past if one.is_work], start_year, inflation)
        paces = estimate_paces(structures, config.structure_decline(), history, built)
        past = apply_past_work(structures, treatments, record.past, reader, firm_years)
        years = outlook_years(config, start_year)
        file_age = start_year - (structures.source.year or start_year)
        today = past.today._replace(years_since_file=file_age)
        network = arrange(structures, config, today, paces, seed)

        # Book what is already decided against the funds.
        funds = tuple(fund.name for fund in config.funds) or (ONE_FUND,)
        book = Book(network, funds, record, reader, past.holds)
        return cls(
            structures=structures,
            config=config,
            options=options,
            start_year=start_year,
            firm_years=firm_years,
            outlook_years=years,
            funds=funds,
            history=history,
            paces=paces,
            record=record,
            today=today,
            network=network,
            inventory=future_inventory(structures, config, years, paces),
            book=book,
            warnings=(*record.warnings, *past.warnings, *book.warnings),
            jobs=jobs,
        )

    @property
    def ready_designs(self) -> bool:
        ready = self.options.ready_designs
        return not self.record.has_earlier_plan if ready is None else ready

    @cached_property
    def world(self) -> World:
        return World(self.network)

    @cached_property
    def driver(self) -> Driver:
        network = self.network
        goals = goals_of(network, self.config, self.start_year, self.inventory)
        usual_runs = np.clip(_STRUCTURE_RUNS // len(network), _FEWEST_RUNS, _MOST_RUNS)
        dearest = network.project_cost.max(axis=1).sum() + self.book.least_budget
        return Driver(
            pose=self.pose,
            level=self._level,
            ample_amount=rounded(8 * dearest + 1),
            outlook_years=self.outlook_years,
            runs=self.options.runs or int(usual_runs * (1.5 if goals else 1)),
            goals=goals,
            forecaster=self.forecast,
            jobs=self.jobs,
        )

    def amounts(self, budgets: Sequence[YearlyBudget]) -> Floats:
        """(funds, years) in today's dollars, from each fund's budget."""
        horizon, inflation = self.network.horizon, self.options.inflation
        given = [yearly_amounts(one, horizon, self.start_year, inflation) for one in budgets]
        return with_tail(np.array(given), self.network.years)

    def _level(self, amount: float) -> Floats:
        return self.amounts([amount] * len(self.funds))

    def booking(self, budget: Floats) -> Booking:
        return self.book.within(budget, self.options)

    def problem_for(self, budget: Budgets | None) -> Problem:
        """For a budget as its user gave it. One that cannot hold the commitments is refused."""
        problem = self.pose(self.amounts(by_fund(self.config, budget)))
        check_covered(problem, self.funds, self.start_year)
        return problem

    def pose(
        self, budget: Floats, years: int | None = None, booking: Booking | None = None
    ) -> Problem:
        """`years` are to be simulated: by default all, the tail too."""
        network, options, booking = self.network, self.options, booking or self.booking(budget)
        work, may_lapse = booking.work, booking.may_lapse
        terms = payment_terms(network, budget, options, booking.forbidden, self.is_split)
        starts, refund = Starts(network, work, may_lapse), np.zeros((1, *budget.shape))
        replace(work, cost=work.cost * starts.lapsing).pay_into(refund, 0 * work.item)
        fixed = Work.join([replace(work, cost=work.cost * (1 - starts.lapsing)), booking.owed])
        assets = StructureAssets(
            network=network,
            terms=terms,
            pricing=ProjectPrices(network, terms, len(budget)),
            find_nodes=partial(enclosing_nodes, network, terms),
            lay_out=self._lay_out,
            starts=starts,
            refund=refund[0],
            committed_lack=minimum_lack(network, fixed, 0 * fixed.item, 1)[0][0],
            minimum_scale=minimum_scale(network, budget),
            ready_designs=self.ready_designs and bool(network.moves.leads.any()),
            lived_years=min(years or network.years, network.years),
            world=self.world,
            jobs=self.jobs,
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
            measures=len(network.measures) + len(network.minimums),
            firm_years=self.firm_years,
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
        terms = payment_terms(network, self._level(0.0), self.options, Work(), False)
        like = enclosing_nodes(network, terms).like
        work = SIZES[network.layout[like]].sum() * len(network.memories) * network.years
        is_many = len(network) > _FEW_STRUCTURES and len(like) > 2 * len(
            rough_nodes(network, terms).like
        )
        return bool(is_many or work > _MUCH_WORK)

    def _lay_out(self, *kind: Any) -> Sheets:
        if kind not in self.sheets:
            network = self.network
            self.sheets[kind] = lay_out(network.moves, network.memories, *kind, self.ready_designs)  # type: ignore[call-arg]
        return self.sheets[kind]

    def forecast(
        self,
        problem: Problem,
        rule: Rule | None,
        runs: int,
        years: int,
        jobs: int | None,
        executor: Executor | None = None,
        world: World | None = None,
    ) -> MeasureForecast:
        network, world = self.network, world or self.world.for_outlook(self.outlook_years)
        logged = min(LIFE_CYCLE_YEARS, years) if world.recorded_years else 0
        lived = simulate(
            replace(problem, assets=replace(assets_of(problem), world=world), rough=None),
            rule,
            runs,
            years=max(years, minimum_years(network) * bool(network.minimums)),
            logged_years=max(logged, minimum_years(network) * bool(network.minimums)),
            logged_runs=world.detailed_runs,
            jobs=jobs,
            executor=executor,
        )
        steady = steadied(lived)
        if network.minimums:
            logged_runs = min(runs, world.detailed_runs)
            shares = minimum_shares(network, lived.work, problem.owed, logged_runs)
            columns = slice(len(network.measures), world.first_need)
            steady[:, minimum_years(network), columns] = 1 - np.resize(
                shares, (runs, shares.shape[1])
            )
        return MeasureForecast(lived, steady)


def structure_matcher(structures: Structures) -> IdMatcher:
    return IdMatcher(structures.id, structures.state, "structure", structures.source.skipped)


def assets_of(problem: Problem) -> StructureAssets:
    assert isinstance(problem.assets, StructureAssets)
    return problem.assets
