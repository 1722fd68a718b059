"""How a program is asked for: `plan_program`, the `Planner` that stays loaded, and their result."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

from bridgeopt.common.errors import require
from bridgeopt.common.parallel import Progress, no_progress
from bridgeopt.model.budget import first_calendar_year
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.history import StructureHistory
from bridgeopt.model.inventory.structures import Structures
from bridgeopt.model.projects.commitment import Commitment
from bridgeopt.model.projects.work_done import WorkDone
from bridgeopt.model.structure.funding import Fund, Target
from bridgeopt.reports.view import View, Views
from bridgeopt.structures.program.method import find_plan, make_program
from bridgeopt.structures.program.outlook import ProgramForecast
from bridgeopt.structures.program.question import by_fund, has_no_money
from bridgeopt.structures.program.system import System
from bridgeopt.structures.results import Budgets, ProgramResults, Question, Scenario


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
        Where else to simulate the futures, such as a `dask_executor`.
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
        self._given = Question(structures, budget, config, history, past, tuple(commitments), seed)
        self._jobs, self._executor = jobs, executor
        self._loaded: tuple[object, System] | None = None
        self._system(replace(self._given, budget=0.0) if has_no_money(self._given) else self._given)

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
        system = self._system(question)
        others = [system.problem_for(other).budget for other in compare]
        results = make_program(question, system, others, outcomes, self._executor, progress)
        return Program(**vars(results))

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
        system = self._system(question)
        plan = find_plan(question, system, self._executor, progress)
        return ProgramForecast(system, plan.problem, plan.attempt).scenario()

    def _question(
        self,
        budget: Budgets | None,
        targets: Sequence[Target] | None,
        funds: Sequence[Fund] | None,
        commitments: Sequence[Commitment] | None,
    ) -> Question:
        usual, given = self._given, {"targets": targets, "funds": funds}
        changed = {key: tuple(entries) for key, entries in given.items() if entries is not None}
        return replace(
            usual,
            budget=usual.budget if budget is None and not funds else budget,
            config=replace(usual.config, **changed) if changed else usual.config,  # type: ignore[arg-type]
            commitments=usual.commitments if commitments is None else tuple(commitments),
        )

    def _system(self, question: Question) -> System:
        """The last one is used again where the question differs only in its amounts."""
        budgets = by_fund(question.config, question.budget)
        calendar = [first_calendar_year(one) for one in budgets]
        key = question.config, question.commitments, calendar, has_no_money(question)
        if self._loaded is None or self._loaded[0] != key:
            self._loaded = key, System.of(question, self._jobs)
        return self._loaded[1]
