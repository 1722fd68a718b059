"""From what a run is given to a network that is ready for any budget."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from bridgeopt.budgeting.commitments import RELATIVE_BELOW, Register, split_at, year_after
from bridgeopt.errors import InputError, require
from bridgeopt.model.budget import YearlyBudget, first_calendar_year
from bridgeopt.model.checks import check_seed
from bridgeopt.model.columns import Mask
from bridgeopt.model.commitment import Commitment
from bridgeopt.model.components import COMPONENTS, rating_array
from bridgeopt.model.config import Config
from bridgeopt.model.distributions import Floats
from bridgeopt.model.exclusion import without_excluded
from bridgeopt.model.funding import Fund, Target, describe_selection
from bridgeopt.model.history import StructureHistory
from bridgeopt.model.plan_options import FIRM_YEARS, given_or
from bridgeopt.model.structures import Structures
from bridgeopt.model.work_done import WorkDone
from bridgeopt.program.network import NOT_GOOD, POOR, Measure, Network, tie_order, traffic_weights
from bridgeopt.program.promises import Promises
from bridgeopt.structure.pace import estimate_paces
from bridgeopt.structure.states import StructureStates, layout_of

ONE_FUND = "budget"
_INSPECTION_YEARS = 2


@dataclass(frozen=True, eq=False)
class Aim:
    """A target as the limit on one of the network's measures, in `years`."""

    target: Target
    label: str
    measure: int
    limit: float
    years: range


@dataclass(frozen=True, eq=False)
class Inputs:
    """`outlook_years` counts year 0. `past` is all earlier work, by calendar year.

    `passed` are the projects of last year's list that are now among it.
    """

    structures: Structures
    config: Config
    network: Network
    start_year: int
    firm_years: int
    outlook_years: int
    funds: tuple[str, ...]
    aims: tuple[Aim, ...]
    promises: Promises
    past: WorkDone
    passed: tuple[Commitment, ...]
    has_history: bool
    notes: tuple[str, ...]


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
    coming, past = split_at(start_year, commitments, work_done)
    decline, treatments = config.structure_decline(), config.structure_treatments()
    paces = estimate_paces(structures, decline, history, past)
    order = tie_order(structures)
    register = Register(structures.id[order], structures.state[order], "structure")
    ratings, notes = _after_recent_work(structures, config, past, start_year)
    states = StructureStates(layout_of(ratings), treatments)
    aims, selections = _aims(structures, config, start_year)
    kinds = [POOR if target.measure == "poor" else NOT_GOOD for target in config.targets]
    measures = zip([np.ones(len(order), bool), *selections], [POOR, *kinds], strict=True)
    payers = _payers(structures, config) * states.applies[layout_of(ratings)]
    network = Network(
        order=order,
        states=states,
        decline=decline,
        treatments=treatments,
        condition_cost=rating_array(config.condition_cost()),
        discount=config.structure_discount(),
        horizon=config.horizon_years,
        state=states.state_of(ratings)[order],
        area_m2=structures.area_m2[order],
        measured_m2=structures.measured_area_m2[order],
        cost_factor=_cost_factors(structures, config)[order],
        weight=_weights(structures, config)[order],
        pace=paces.mean[order],
        pace_spread=paces.spread[order],
        nhs=structures.nhs[order],
        measures=tuple(Measure(own[order], kind) for own, kind in measures),
        payers=payers[order],
        seed=seed,
    )
    funds = tuple(fund.name for fund in config.funds) or (ONE_FUND,)
    still_to_come = set(coming)
    return Inputs(
        structures=structures,
        config=config,
        network=network,
        start_year=start_year,
        firm_years=min(given_or(config.program.firm_years, FIRM_YEARS), config.horizon_years),
        outlook_years=_outlook_years(config, start_year),
        funds=funds,
        aims=aims,
        promises=Promises(network, register, funds, start_year, coming, past),
        past=past,
        passed=tuple(one for one in commitments if one not in still_to_come),
        has_history=paces.matched > 0,
        notes=(*notes, *paces.notes),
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
    signs += [rated, year_after(() if rated else commitments, work_done)]
    return max(year for year in signs if year)


def _after_recent_work(
    structures: Structures, config: Config, past: WorkDone, start_year: int
) -> tuple[np.ndarray, list[str]]:
    """Ratings that plainly come from before a renewal are lifted, so that it is not done twice."""
    since = max(structures.source.year or start_year, start_year - _INSPECTION_YEARS)
    ratings, lifted = structures.ratings.copy(), set()
    by_name = {one.name.casefold(): one for one in config.structure_treatments()}
    register = Register(structures.id, structures.state, "structure")
    for row in np.flatnonzero(past.year >= since):
        treatment = by_name.get(past.action[row].casefold())
        index = register.get(past.id[row], past.state[row])
        for name, rating in treatment.sets.items() if treatment and index is not None else ():
            if 0 <= ratings[index, COMPONENTS.index(name)] < rating - 1:
                ratings[index, COMPONENTS.index(name)] = rating
                lifted.add(index)
    note = (
        f"{len(lifted):,} structures were renewed after their last inspection, and are planned "
        "from the ratings that the work gives."
    )
    return ratings, [note] * bool(lifted)


def _weights(structures: Structures, config: Config) -> Floats:
    weight = np.nan_to_num(structures.weight, nan=1.0)
    if given_or(config.program.weight_by, "traffic") == "traffic":
        weight *= traffic_weights(structures)
    return weight


def _cost_factors(structures: Structures, config: Config) -> Floats:
    factor = np.nan_to_num(structures.cost_factor, nan=1.0)
    for name, group in config.groups.items():
        factor[structures.group == name] *= group.cost_factor
    return factor


def check_selections(structures: Structures, config: Config) -> None:
    for key, entries in (("funds", config.funds), ("targets", config.targets)):
        for number, selection in enumerate((entry.for_ for entry in entries), 1):
            try:
                is_any = structures.select(selection).any()
                require(is_any, f"no structure has {describe_selection(selection)}")
            except InputError as error:
                raise InputError(f"{key}[{number}].for: {error}") from error


def _payers(structures: Structures, config: Config) -> np.ndarray:
    treatments = config.structure_treatments()
    payers = np.zeros((len(structures), len(treatments)), np.uint16)
    for bit, fund in enumerate(config.funds or [Fund(ONE_FUND, 0)]):
        is_covered = [not fund.work_types or one.work_type in fund.work_types for one in treatments]
        is_selected = structures.select(fund.for_)
        payers |= np.outer(is_selected, is_covered).astype(np.uint16) << bit
    return payers


def _target_year(target: Target, start_year: int) -> int:
    """Today's ratings cannot be changed, so a year that has come means from next year."""
    return max(target.by_year - start_year * (target.by_year >= RELATIVE_BELOW), 1)


def _outlook_years(config: Config, start_year: int) -> int:
    due = [_target_year(target, start_year) for target in config.targets]
    return min(max([config.program.outlook_years, *due]) + 1, config.horizon_years)


def _aims(
    structures: Structures, config: Config, start_year: int
) -> tuple[tuple[Aim, ...], list[Mask]]:
    aims, selections, end = [], [], _outlook_years(config, start_year)
    for number, target in enumerate(config.targets, 1):
        year = _target_year(target, start_year)
        require(
            year < end,
            f"targets[{number}].by_year: {start_year + year} is after the plan's last year, "
            f"{start_year + end - 1}. Raise horizon_years",
        )
        selections.append(structures.select(target.for_))
        is_poor = target.measure == "poor"
        label = (
            f"{'At most' if is_poor else 'At least'} {100 * target.share:.3g}% {target.measure}"
            f"{' for ' * bool(target.for_)}{describe_selection(target.for_)} "
            f"from {start_year + year}"
        )
        limit = target.share if is_poor else 1 - target.share
        aims.append(Aim(target, label, number, limit, range(year, end)))
    return tuple(aims), selections


def holding_poor_share(structures: Structures, config: Config) -> Config:
    """The configuration with the target that stands in where there is neither budget nor target."""
    today = without_excluded(structures, config.plan.exclude).condition()["all"]["poor_share"]
    return replace(config, targets=(Target(poor_share=today, by_year=1),))
