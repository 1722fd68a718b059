"""A work program for whole bridges and culverts. `make_program` is the method, step by step."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bridgeopt.budgeting import PricedPlan, Problem, least_budget, sustaining_budget
from bridgeopt.budgeting.driver import roughly
from bridgeopt.budgeting.problem import Goal, check_covered
from bridgeopt.budgeting.protocol import Prices
from bridgeopt.budgeting.search import rounded
from bridgeopt.common.arrays import Floats
from bridgeopt.common.errors import require, suggestion
from bridgeopt.common.parallel import Progress, no_progress, run_in_turn
from bridgeopt.model.budget import YearlyBudget, first_calendar_year
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.history import StructureHistory
from bridgeopt.model.inventory.structures import Structures
from bridgeopt.model.projects.commitment import Commitment
from bridgeopt.model.projects.work_done import WorkDone
from bridgeopt.model.structure.funding import Fund, Target
from bridgeopt.model.structure.treatments import replacement_cost_ft2
from bridgeopt.reports.view import View, Views
from bridgeopt.structures.decline.as_usual import as_usual
from bridgeopt.structures.network.targets import holding_poor_share
from bridgeopt.structures.program import evidence, record
from bridgeopt.structures.program.driving import StructureModel
from bridgeopt.structures.program.inputs import prepare
from bridgeopt.structures.program.notes import program_assumptions, program_warnings
from bridgeopt.structures.program.options import Best
from bridgeopt.structures.program.outlook import Reading
from bridgeopt.structures.program.projects import life_cycles, list_projects
from bridgeopt.structures.results import Budgets, ProgramResults, Question, Scenario

_MOST_FOR_OUTCOMES = 100_000
_OUTCOME_FACTORS = (0.5, 0.75, 1.5)


@dataclass(frozen=True, eq=False, repr=False)
class Program(ProgramResults, Views):
    """The result of `plan_program`. Money is in today's dollars, and years count from 0.

    `table` and `plot` give most of this with names in place of numbers.

    Attributes
    ----------
    structures, config, treatments, funds
        What was planned, and with what. `funds` holds their names.
    question
        All that it was made from, as it was given.
    start_year, firm_years, runs
        The calendar year of year 0, the years whose projects are named, and the number of futures.
    budget_basis
        "given", "least for the targets" or "least to hold the poor share".
    scenario, others
        The planned budget with what it buys, and the same for further budgets by rising amount.
    by_structure, life_cycles
        Each structure's forecast and what stands between it and work; and its likely work.
    objective, objective_standard_error
        The present value of spending, condition and needs, if the run is repeated each year.
    lower_bound
        No plan that keeps the budgets and targets has a lower objective.
    summed_cost, summed_cost_standard_error, is_consistent
        The objective again, found by adding up the futures' costs, and whether the two agree. It is
        noisier, but does not rest on the bound.
    shadow_prices
        By fund and year, the net gain from one more dollar.
    baselines
        How "worst_first", "benefit_cost" and "do_nothing" fare.
    cost_of_firmness, cost_of_missing_history, cost_of_steering
        What is added to the objective by naming projects early, by not knowing each structure's
        pace, and by the agency's own projects and bans.
    sustaining_budget
        Set where the budget cannot keep the poor share that the outlook ends on.
    budget_range
        The span of a least budget over the uncertainty of the rates.
    needs, need_left
        The structures' needs, and for each by year the chance that it is still carried.
    work_done, changes, payments
        The past work with year 0's, for next year's run; what differs from last year's list; and
        every dollar that is booked.
    replacement_cost_ft2
        What a typical replacement is taken to cost.
    as_usual
        The outlook if the agency goes on working as it has.
    warnings, assumptions
        Sentences for a first screen, and for the record.
    """

    def planner(self, *, jobs: int | None = None) -> "Planner":
        """A `Planner` with all that this program was made from. Its `plan()` repeats the program.

        Parameters
        ----------
        jobs : int, optional
            Threads to use. Left out, every core is used.
        """
        return Planner(**vars(self.question), jobs=jobs)

    def _view(self) -> View:
        from bridgeopt.structures.report.view import program_view  # planning need not load it

        return program_view(self)


def plan_program(
    structures: Structures,
    budget: Budgets | None = None,
    config: Config | None = None,
    *,
    history: StructureHistory | None = None,
    work_done: WorkDone | None = None,
    commitments: Sequence[Commitment] = (),
    compare: Sequence[Budgets] = (),
    outcomes: bool = False,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress = no_progress,
) -> Program:
    """Spend each year's money for the least cost of work, condition and needs, within targets.

    Parameters
    ----------
    structures : Structures
        The inventory, from `read_structures` or `example_structures`.
    budget : amount, sequence or mapping, optional
        One amount a year, such as ``"30M"``; a sequence from year 0; or amounts by year. The last
        holds. Where the configuration has funds, leave it out, or give such budgets by the funds'
        names. With no money given, this finds the least level budget that meets the targets, or
        with none that holds today's poor share.
    config : Config, optional
        Treatments, rates, funds, targets and the other settings.
    history : StructureHistory, optional
        Earlier ratings, which tell each structure's pace and the NHS's past poor shares.
    work_done : WorkDone, optional
        Past work: what it still owes, and what each structure remembers of it.
    commitments : sequence of Commitment
        The agency's own projects and bans, and last year's work plan.
    compare : sequence of budgets
        Other budgets to forecast.
    outcomes : bool
        Adds what a report shows: which of this year's projects survive another pace, the range of a
        least budget, and for up to 100,000 structures a few other budgets.
    seed : int
        Fixes the random numbers of the simulated futures.
    jobs : int, optional
        Threads: by default one for each core. The result does not depend on it.
    executor : Executor, optional
        Where else to live the futures, such as a `dask_executor`.
    progress : callable, optional
        Called with a stage's name, the steps done and the steps in all.

    Examples
    --------
    >>> from bridgeopt import example_structures
    >>> program = plan_program(example_structures(50), "2M")
    >>> bool(program.outlook.spending[0, 0] <= 2e6)
    True
    """
    planner = Planner(
        structures,
        budget,
        config,
        history=history,
        work_done=work_done,
        commitments=commitments,
        seed=seed,
        jobs=jobs,
        executor=executor,
    )
    return planner.plan(compare=compare, outcomes=outcomes, progress=progress)


class Planner:
    """A network that stays loaded, to try one budget, target or commitment after another.

    An answer depends on its question alone, and never on what was asked before.

    Parameters
    ----------
    structures, budget, config, history, work_done, commitments, seed, jobs, executor
        As for `plan_program`. They hold wherever a question does not give its own.
    """

    def __init__(
        self,
        structures: Structures,
        budget: Budgets | None = None,
        config: Config | None = None,
        *,
        history: StructureHistory | None = None,
        work_done: WorkDone | None = None,
        commitments: Sequence[Commitment] = (),
        seed: int = 0,
        jobs: int | None = None,
        executor: Executor | None = None,
    ) -> None:
        config, past = config or Config(), WorkDone() if work_done is None else work_done
        require(isinstance(structures, Structures), "give Structures; read_structures reads a file")
        require(isinstance(config, Config), "config must be a Config; load_config reads a file")
        self._own = Question(structures, budget, config, history, past, tuple(commitments), seed)
        self._jobs, self._executor = jobs, executor
        self._loaded: tuple[object, StructureModel] | None = None
        self._model(replace(self._own, budget=0.0) if _has_no_money(self._own) else self._own)

    def plan(
        self,
        budget: Budgets | None = None,
        *,
        targets: Sequence[Target] | None = None,
        funds: Sequence[Fund] | None = None,
        commitments: Sequence[Commitment] | None = None,
        compare: Sequence[Budgets] = (),
        outcomes: bool = False,
        progress: Progress = no_progress,
    ) -> Program:
        """The whole program.

        Parameters
        ----------
        budget, targets, funds, commitments : optional
            Each takes the place of the planner's own.
        compare, outcomes, progress
            As for `plan_program`.
        """
        question = self._question(budget, targets, funds, commitments)
        model = self._model(question)
        others = [pose(model, by_fund(question.config, other)).budget for other in compare]
        return make_program(question, model, others, outcomes, self._executor, progress)

    def what_if(
        self,
        budget: Budgets | None = None,
        *,
        targets: Sequence[Target] | None = None,
        funds: Sequence[Fund] | None = None,
        commitments: Sequence[Commitment] | None = None,
        progress: Progress = no_progress,
    ) -> Scenario:
        """The projects, outlook and targets that `plan` would give, sooner: with no comparisons.

        Parameters
        ----------
        budget, targets, funds, commitments, progress : optional
            As for `plan`.
        """
        question = self._question(budget, targets, funds, commitments)
        model = self._model(question)
        plan = _find_plan(question, model, self._executor, progress)
        return _scenario(Reading.of(model, plan.problem, plan.attempt), plan.problem)[0]

    def _question(
        self,
        budget: Budgets | None,
        targets: Sequence[Target] | None,
        funds: Sequence[Fund] | None,
        commitments: Sequence[Commitment] | None,
    ) -> Question:
        own, given = self._own, {"targets": targets, "funds": funds}
        changed = {key: tuple(entries) for key, entries in given.items() if entries is not None}
        return replace(
            own,
            budget=own.budget if budget is None and not funds else budget,
            config=replace(own.config, **changed) if changed else own.config,  # type: ignore[arg-type]
            commitments=own.commitments if commitments is None else tuple(commitments),
        )

    def _model(self, question: Question) -> StructureModel:
        """The last one is used again where the question differs only in its amounts."""
        budgets = by_fund(question.config, question.budget)
        calendar = [first_calendar_year(one) for one in budgets]
        key = question.config, question.commitments, calendar, _has_no_money(question)
        if self._loaded is None or self._loaded[0] != key:
            self._loaded = key, model_of(question, self._jobs)
        return self._loaded[1]


def _has_no_money(question: Question) -> bool:
    return question.budget is None and not question.config.funds


def model_of(question: Question, jobs: int | None, *, is_split: bool = False) -> StructureModel:
    structures, config = question.structures, question.config
    if _has_no_money(question) and not config.targets:
        config = holding_poor_share(structures, config)
    budgets, records = by_fund(config, question.budget), (question.work_done, question.commitments)
    inputs = prepare(structures, config, budgets, question.history, *records, question.seed)
    return StructureModel(inputs, jobs, is_split=is_split)


def by_fund(config: Config, budget: Budgets | None) -> list[YearlyBudget]:
    """Empty where no money is given."""
    own = {fund.name: fund.budget for fund in config.funds}
    if not own or budget is None:
        return list(own.values()) if budget is None else [budget]  # type: ignore[list-item]
    require(
        isinstance(budget, Mapping) and all(isinstance(name, str) for name in budget),
        "the configuration has funds, each with its own budget: leave the yearly budget out",
    )
    assert isinstance(budget, Mapping)
    for name in map(str, budget):
        require(name in own, f"no fund is called '{name}'. {suggestion(name, own)}")
    return list((own | {str(name): amounts for name, amounts in budget.items()}).values())


def pose(model: StructureModel, budgets: Sequence[YearlyBudget]) -> Problem:
    problem = model.pose(model.amounts(budgets))
    check_covered(problem, model.inputs.funds, model.inputs.start_year)
    return problem


def _find_plan(
    question: Question, model: StructureModel, executor: Executor | None, progress: Progress
) -> PricedPlan:
    if _has_no_money(question):
        return least_budget(model.driver, progress)
    problem = pose(model, by_fund(question.config, question.budget))
    return model.driver.plan(problem, executor, progress)


def make_program(
    question: Question,
    model: StructureModel,
    other_budgets: Sequence[Floats] = (),
    outcomes: bool = False,
    executor: Executor | None = None,
    progress: Progress = no_progress,
) -> Program:
    inputs, network, driver = model.inputs, model.network, model.driver

    # Price the money, decide by those prices, and live the futures.
    plan = _find_plan(question, model, executor, progress)

    # Judge that plan against its bound, its own added-up costs, and the agencies' rules.
    found = evidence.compare_rules(model, plan, progress)

    # Read the work plan and the outlook off the futures.
    reading = Reading.of(model, plan.problem, plan.attempt)
    scenario, best = _scenario(reading, plan.problem, found.target_costs)
    if outcomes:
        scenario = replace(
            scenario, projects=evidence.with_survival(model, plan, scenario.projects)
        )

    # Look at other budgets.
    is_quick = outcomes and not other_budgets and plan.budget.any()
    if is_quick and len(network) <= _MOST_FOR_OUTCOMES:
        other_budgets = [plan.budget * factor for factor in _OUTCOME_FACTORS]
    like = plan.attempt.relaxed.prices, plan.attempt.goals
    sketch = partial(_sketch, model, plan.problem, *like, bool(is_quick))
    others = run_in_turn(sketch, other_budgets, executor, progress, "Other budgets")
    held = float(plan.attempt.forecast.steady[:, driver.outlook_years - 1, 0].mean())
    has_tail = network.years > network.horizon
    late = sustaining_budget(driver, plan.budget, plan.plain.prices, held) if has_tail else None
    amount = float(plan.budget[:, 0].sum() or plan.budget[:, network.horizon - 1].sum())
    sustaining = rounded(late.factor * amount) if late and late.factor else None

    is_met = all(one.met for one in scenario.targets) and all(one.met for one in scenario.minimums)
    bounding = plan.bounding if is_met and plan.bounding.bound > plan.plain.bound else plan.plain
    booking, projects, runs = (
        model.booking(plan.budget),
        scenario.projects,
        plan.attempt.forecast.runs,
    )
    budgets = by_fund(question.config, question.budget)
    basis = "least for the targets" if question.config.targets else "least to hold the poor share"
    return Program(
        structures=inputs.structures,
        config=inputs.config,
        start_year=inputs.start_year,
        firm_years=inputs.firm_years,
        treatments=network.treatments,
        funds=inputs.funds,
        budget_basis="given" if budgets else basis,
        scenario=scenario,
        others=tuple(sorted(filter(None, others), key=lambda other: other.budget.sum())),
        by_structure=reading.by_structure(best),
        objective=found.plan.objective,
        objective_standard_error=found.plan.objective_standard_error,
        lower_bound=bounding.bound,
        cost_of_firmness=found.cost_of_firmness,
        cost_of_missing_history=found.cost_of_missing_history,
        shadow_prices=bounding.prices.money[:, : network.horizon],
        baselines=found.baselines,
        sustaining_budget=sustaining,
        changes=record.changes(inputs, booking, projects),
        work_done=record.work_to_date(inputs, booking, projects),
        runs=driver.runs,
        warnings=(
            *record.record_warnings(inputs, booking),
            *program_warnings(inputs, scenario, sustaining),
        ),
        assumptions=tuple(program_assumptions(model, budgets, found.cost_of_missing_history)),
        life_cycles=life_cycles(network, runs.work, min(len(runs.cost), model.world.detailed_runs)),
        question=question,
        summed_cost=found.summed_cost,
        summed_cost_standard_error=found.summed_cost_standard_error,
        is_consistent=found.is_consistent,
        needs=network.needs,
        need_left=reading.need_left(),
        cost_of_steering=evidence.cost_of_steering(model, plan),
        payments=record.payments(inputs, booking, projects),
        replacement_cost_ft2=replacement_cost_ft2(network.treatments),
        budget_range=evidence.budget_range(model, plan) if outcomes and not budgets else None,
        as_usual=as_usual(inputs.structures, inputs.config, inputs.outlook_years - 1, inputs.paces),
    )


def _scenario(
    reading: Reading, untreated: Problem, target_costs: Floats | None = None
) -> tuple[Scenario, Best]:
    model, problem = reading.model, reading.problem
    projects, best = list_projects(model, problem, reading.attempt, untreated)
    costs = np.full(len(model.driver.goals), np.nan) if target_costs is None else target_costs
    budget = problem.budget[:, : model.network.horizon]
    return Scenario(
        budget, reading.outlook(), reading.targets(costs), projects, reading.minimums()
    ), best


def _sketch(
    model: StructureModel,
    planned: Problem,
    prices: Prices,
    goals: tuple[Goal, ...],
    is_quick: bool,
    budget: Floats,
) -> Scenario | None:
    """None where the commitments do not fit."""
    driver = model.driver
    problem = model.pose(budget, driver.outlook_years)
    if problem.is_overcommitted.any():
        return None
    problem = roughly(problem) if is_quick else problem
    attempt = driver.sketch(problem, prices, goals, max(driver.runs // 4, 2))
    return _scenario(Reading.of(model, problem, attempt), planned)[0]
