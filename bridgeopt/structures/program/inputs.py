"""From what a run is given to a network that is ready for any budget."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from bridgeopt.common.arrays import Integers
from bridgeopt.common.errors import InputError, check_seed, require
from bridgeopt.model.budget import YearlyBudget, first_calendar_year
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.exclusion import without_excluded
from bridgeopt.model.inventory.history import StructureHistory
from bridgeopt.model.inventory.matching import IdMatcher
from bridgeopt.model.inventory.structures import Structures
from bridgeopt.model.plan_options import FIRM_YEARS, given_or
from bridgeopt.model.projects.commitment import Commitment
from bridgeopt.model.projects.reconciling import Record, reconcile, year_after
from bridgeopt.model.projects.rows import Actions, RowReader, as_work_done, ids_in
from bridgeopt.model.projects.work_done import WorkDone
from bridgeopt.structures.decline.as_usual import FutureInventory, future_inventory
from bridgeopt.structures.decline.pace import Paces, estimate_paces
from bridgeopt.structures.network.arranging import ONE_FUND, Today, arrange, check_selections
from bridgeopt.structures.network.booking import Book
from bridgeopt.structures.network.network import Network
from bridgeopt.structures.network.past_work import apply_past_work
from bridgeopt.structures.network.targets import outlook_years

# Stored work plans may name a shipped treatment as it was once called.
_FORMER_NAMES = {"superstructure coating and repair": "steel repair and painting"}


@dataclass(frozen=True, eq=False)
class Inputs:
    """`outlook_years` counts year 0. `record` has every project that the run was given, once.

    `book` fits those to any budget. `warnings` are of them, and `notes` of the history.
    """

    structures: Structures
    config: Config
    network: Network
    start_year: int
    firm_years: int
    outlook_years: int
    funds: tuple[str, ...]
    paces: Paces
    inventory: FutureInventory
    history: StructureHistory | None
    record: Record
    today: Today
    book: Book
    has_history: bool
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def has_earlier_plan(self) -> bool:
        return self.record.has_earlier_plan


def prepare(
    structures: Structures,
    config: Config,
    budgets: Sequence[YearlyBudget],
    history: StructureHistory | None,
    work_done: WorkDone,
    commitments: Sequence[Commitment],
    seed: int,
) -> Inputs:
    """Only the calendar is taken from `budgets`."""
    check_seed(seed)
    structures = without_excluded(structures, config.plan.exclude)
    check_selections(structures, config)
    start_year = first_year(structures, config, budgets, history, work_done, commitments)
    firm_years = min(given_or(config.program.firm_years, FIRM_YEARS), config.horizon_years)
    treatments, inflation = config.structure_treatments(), config.program.inflation
    names, work_types = zip(*((one.name, one.work_type) for one in treatments), strict=True)
    actions = Actions(names, config.actions, _FORMER_NAMES, work_types)
    reader = RowReader(_matcher(structures), structures.area_m2, actions, start_year, inflation)
    record = reconcile(reader, work_done, commitments)
    built = as_work_done([one for one in record.past if one.is_work], start_year, inflation)
    paces = estimate_paces(structures, config.structure_decline(), history, built)
    past = apply_past_work(structures, treatments, record.past, reader, firm_years)
    years = outlook_years(config, start_year)
    today = past.today._replace(
        years_since_file=start_year - (structures.source.year or start_year)
    )
    network = arrange(structures, config, today, paces, seed)
    funds = tuple(fund.name for fund in config.funds) or (ONE_FUND,)
    book = Book(network, funds, record, reader, past.holds)
    return Inputs(
        structures=structures,
        config=config,
        network=network,
        start_year=start_year,
        firm_years=firm_years,
        outlook_years=years,
        funds=funds,
        paces=paces,
        inventory=future_inventory(structures, config, years, paces),
        history=history,
        record=record,
        today=past.today,
        book=book,
        has_history=paces.matched > 0,
        warnings=(*record.warnings, *past.warnings, *book.warnings),
        notes=(*paces.notes, *network.needs.notes),
    )


def first_year(
    structures: Structures,
    config: Config,
    budgets: Sequence[YearlyBudget],
    history: StructureHistory | None,
    work_done: WorkDone,
    commitments: Sequence[Commitment],
) -> int:
    """The latest of: the ratings' year, the year after the last work, and the budgets' first."""
    if config.plan.start_year is not None:
        return config.plan.start_year
    rated = structures.source.year
    signs = [first_calendar_year(one) for one in budgets]
    if rated is None and history is not None and len(history):
        rated = int(history.year.max()) + 1
    if rated is None and not any(signs):
        signs.append(date.today().year)
    signs += [rated, year_after(commitments, work_done, is_dated=rated is not None)]
    return max(year for year in signs if year)


def share_out(
    structures: Structures, part: Integers, work_done: WorkDone, commitments: Sequence[Commitment]
) -> list[tuple[WorkDone, list[Commitment]]]:
    """The records of each part, given each structure's. The first deals with any unknown id."""
    matcher = _matcher(structures)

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
    return [(work_done.take(worked == number), own) for number, own in enumerate(listed)]


def _matcher(structures: Structures) -> IdMatcher:
    return IdMatcher(structures.id, structures.state, "structure", structures.source.skipped)
