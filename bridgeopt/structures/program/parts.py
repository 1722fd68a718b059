"""A program for each part of a network, such as each state, and one budget's split among them."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bridgeopt.budgeting import best_prices, priced_rule, simulate
from bridgeopt.budgeting.driver import nearby_prices
from bridgeopt.budgeting.problem import Work
from bridgeopt.common.arrays import Floats, Integers
from bridgeopt.common.errors import InputError, require
from bridgeopt.common.parallel import Progress, no_progress, run_in_turn
from bridgeopt.model.budget import YearlyBudget
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.exclusion import without_excluded
from bridgeopt.model.inventory.history import StructureHistory
from bridgeopt.model.inventory.source import RowNotes
from bridgeopt.model.inventory.structures import Structures
from bridgeopt.model.projects.commitment import Commitment
from bridgeopt.model.projects.rows import ids_in
from bridgeopt.model.projects.work_done import WorkDone
from bridgeopt.reports.view import View, Views
from bridgeopt.structures.decline.as_usual import habits
from bridgeopt.structures.network.arranging import check_selections
from bridgeopt.structures.parts_results import PartsResults
from bridgeopt.structures.program.method import make_program
from bridgeopt.structures.program.planning import Program
from bridgeopt.structures.program.question import first_year
from bridgeopt.structures.program.system import System, structure_matcher
from bridgeopt.structures.results import Question

MAX_PARTS = 300
_SMOOTHING = 0.7  # the weight of a neighboring year's spending


@dataclass(frozen=True, eq=False, repr=False)
class Parts(PartsResults, Views):
    """The result of `plan_parts`: `programs` for the `structures` with each value of `by`.

    Where one budget `is_split`, no split of it, in any year, and no plans under that, are below
    `lower_bound`. Otherwise the bound is the sum of the parts' own.
    """

    programs: Mapping[str, Program]

    def _view(self) -> View:
        from bridgeopt.structures.report.view import parts_view  # planning need not load the report

        return parts_view(self)


def plan_parts(
    structures: Structures,
    by: str,
    budget: YearlyBudget | Mapping[str, YearlyBudget] | None = None,
    config: Config | None = None,
    *,
    history: StructureHistory | None = None,
    work_done: WorkDone | None = None,
    commitments: Sequence[Commitment] = (),
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress = no_progress,
) -> Parts:
    """Plan each value of a column on its own, as `plan_program` would.

    Parameters
    ----------
    by : str
        The column, such as ``"state"`` or ``"district"``.
    budget : amount or mapping, optional
        Each part's budget by its name. One budget, or the configuration's funds, is split among the
        parts year by year. With no money given, each part gets the least that it needs.
    structures, config, history, work_done, commitments, seed, jobs, executor, progress
        As for `plan_program`.
    """
    require(isinstance(structures, Structures), "give Structures; read_structures reads a file")
    config, past = config or Config(), WorkDone() if work_done is None else work_done
    structures = without_excluded(structures, config.plan.exclude)
    check_selections(structures, config)
    names, number = np.unique(structures.column(by).astype(str), return_inverse=True)
    require(len(names) <= MAX_PARTS, f"'{by}' has {len(names):,} values; the limit is {MAX_PARTS}")
    by_part = _own_budgets(structures, by, number, names, budget)
    require(not (by_part and config.funds), "give either funds or a budget for each part")
    given: Any = (
        by_part or [fund.budget for fund in config.funds] or [budget] * (budget is not None)
    )
    year = first_year(structures, config, given, history, past, commitments)
    config = replace(config, plan=replace(config.plan, start_year=year, exclude=()))
    whole = Question(
        structures, None if by_part else budget, config, history, past, tuple(commitments), seed
    )
    is_split = bool(given) and not by_part
    if is_split:
        progress("Splitting the budget", 0, 1)
        split = split_budget(whole, number, jobs)
        parts = _divide(replace(whole, config=split.config), number)
        parts = [_funded(*pair, config) for pair in zip(parts, split.amounts, strict=True)]
        progress("Splitting the budget", 1, 1)
    else:
        parts = _divide(whole, number)
        parts = [
            replace(part, budget=one) for part, one in zip(parts, by_part, strict=False)
        ] or parts
    tasks = list(zip(map(str, names), parts, strict=True))
    programs = run_in_turn(partial(_plan_part, by, jobs), tasks, executor, progress, "Parts")
    bound = split.bound if is_split else sum(program.lower_bound for program in programs)
    return Parts(by, structures, dict(zip(map(str, names), programs, strict=True)), is_split, bound)


def _own_budgets(
    structures: Structures, by: str, number: Integers, names: np.ndarray, budget: Any
) -> list[YearlyBudget]:
    if not (isinstance(budget, Mapping) and any(isinstance(key, str) for key in budget)):
        return []
    by_part: dict[int, YearlyBudget] = {}
    for name, amounts in budget.items():
        part = int(number[structures.select({by: name}).argmax()])
        require(part not in by_part, f"{by} '{name}' is given two budgets")
        by_part[part] = amounts
    missing = [f"'{name}'" for part, name in enumerate(names) if part not in by_part]
    require(not missing, f"no budget is given for {by} {', '.join(missing[:12])}")
    return [by_part[part] for part in range(len(names))]


def _divide(whole: Question, number: Integers) -> list[Question]:
    structures, config, parts = whole.structures, whole.config, []
    source = replace(structures.source, skipped=RowNotes(), repaired=RowNotes())
    records = share_out(structures, number, whole.work_done, whole.commitments)
    for part, (work_done, commitments) in enumerate(records):
        members = replace(structures.take(np.flatnonzero(number == part)), source=source)
        narrowed: Any = {
            key: tuple(
                one for one in getattr(config, key) if members.select(one.for_, strict=False).any()
            )
            for key in ("funds", "targets", "minimums")
        }
        settings = replace(config, **narrowed)
        parts.append(
            Question(
                members, None, settings, whole.history, work_done, tuple(commitments), whole.seed
            )
        )
    return parts


def _funded(part: Question, amounts: Floats, config: Config) -> Question:
    amounts = amounts * (1 + config.program.inflation) ** np.arange(amounts.shape[1])
    if not config.funds:
        return replace(part, budget=amounts[0].tolist())
    places = [[fund.name for fund in config.funds].index(kept.name) for kept in part.config.funds]
    if not places:
        return replace(part, budget=0.0)
    funds = zip(part.config.funds, amounts[places].tolist(), strict=True)
    funded = replace(part.config, funds=tuple(replace(fund, budget=money) for fund, money in funds))
    return replace(part, config=funded)


def _plan_part(by: str, jobs: int | None, task: tuple[str, Question]) -> Program:
    name, part = task
    try:
        return Program(**vars(make_program(part, System.of(part, jobs))))
    except InputError as error:
        raise InputError(f"{by} '{name}': {error}") from error


class Split(NamedTuple):
    amounts: Floats  # (parts, funds, horizon), in today's dollars
    bound: float
    config: Config  # with the whole network's rates, where those depend on the inventory


def split_budget(whole: Question, part: Integers, jobs: int | None) -> Split:
    """Each part gets what one plan for the whole network spends in it. `part` is by structure.

    The firm list is paid as that plan pays it, so that its large projects can be. The rest of the
    money follows the futures' spending, smoothed over the years since its timing is chance.

    The bound is the whole network's. A part's own budget decides over how many years its projects
    are paid, so the bound lets every project be paid over whichever span is cheapest.
    """
    system = System.of(whole, jobs)
    problem, driver, network = system.problem_for(whole.budget), system.driver, system.network
    relaxed = plain = best_prices(problem, is_rough=True)
    if driver.goals:
        relaxed = nearby_prices(replace(problem, goals=driver.goals), plain.prices)
    any_span = replace(system, is_split=True).problem_for(whole.budget)
    bound = best_prices(any_span, plain.prices).bound

    horizon, runs, part_of = problem.horizon, max(driver.runs // 4, 2), part[network.order]
    lived = simulate(problem, priced_rule(problem, relaxed), runs, logged_years=horizon, jobs=jobs)
    spent, firm = np.zeros((2, part.max() + 1, len(problem.budget), horizon))
    lived.work.pay_into(spent, part_of[lived.work.item % len(network)], 1 / runs)
    problem.owed.pay_into(spent, part_of[problem.owed.item])
    named = Work.join([problem.committed, problem.owed, lived.firm])
    named.pay_into(firm, part_of[named.item])
    apart = np.abs(np.arange(horizon) - np.arange(horizon)[:, None])
    need = np.maximum(spent - firm, 0) @ np.cumprod(np.r_[1, np.full(horizon, _SMOOTHING)])[apart]
    for fund in range(len(problem.budget)):  # what the plan leaves unspent is shared by area
        area = network.area_m2 * (network.payers >> fund & 1).any(axis=1)
        need[:, fund] += 1e-6 * np.bincount(part_of, area)[:, None]
    shares = need / np.maximum(need.sum(axis=0), 1e-300)
    left = np.maximum(problem.budget[:, :horizon] - firm.sum(axis=0), 0)
    return Split(
        firm * (1 + 1e-12) + shares * left * (1 - 1e-9), bound, _pinned(whole.config, system)
    )


def _pinned(config: Config, system: System) -> Config:
    paces, decline = system.paces, system.network.decline
    if decline == config.structure_decline():
        return config
    work, growth = habits(config, paces)
    rates = {"components": decline.components, "shared_decline": decline.shared}
    return replace(config, usual_work=work, growth=growth, **rates)  # type: ignore[arg-type]


def share_out(
    structures: Structures, part: Integers, work_done: WorkDone, commitments: Sequence[Commitment]
) -> list[tuple[WorkDone, list[Commitment]]]:
    """The records of each part, given each structure's. The first deals with any unknown id."""
    matcher = structure_matcher(structures)

    def part_of(id: str, state: str, where: str) -> int:
        try:
            found = (matcher.get(name, state) for name in ids_in(matcher, id, state))
            parts = {int(part[row]) for row in found if row is not None}
            require(len(parts) < 2, "this contract lies in several parts; give each its own row")
        except InputError as error:
            raise InputError(f"{where or id}: {error}") from error
        return min(parts, default=0)

    rows = zip(work_done.id, work_done.state, work_done.where, strict=True)
    worked = np.array([part_of(*row) for row in rows], np.int64)
    listed: list[list[Commitment]] = [[] for _ in range(part.max() + 1)]
    for one in commitments:
        listed[part_of(one.id, one.state, one.where)].append(one)
    return [
        (work_done.take(worked == number), commitments_of_part)
        for number, commitments_of_part in enumerate(listed)
    ]
