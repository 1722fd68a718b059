"""From structures and their settings to a network that is ready for any budget."""

from typing import NamedTuple

import numpy as np

from bridgeopt.budgeting.problem import Pairs
from bridgeopt.common.arrays import Floats, Integers, Mask
from bridgeopt.common.errors import InputError, require
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.structures import Structures
from bridgeopt.model.plan_options import for_structures
from bridgeopt.model.selection import describe_selection
from bridgeopt.model.structure.components import rating_array
from bridgeopt.model.structure.funding import Fund
from bridgeopt.model.structure.needs import Needs
from bridgeopt.model.structure.shipped import shipped_treatments
from bridgeopt.model.structure.treatments import MAJOR_WORK, Treatment
from bridgeopt.structures.decline.pace import Paces
from bridgeopt.structures.needs import assess_needs
from bridgeopt.structures.network.network import (
    NOT_GOOD,
    POOR,
    Measure,
    MinimumWork,
    Network,
    as_bits,
    pace_levels,
    tie_order,
    traffic_weights,
)
from bridgeopt.structures.network.pairs import parallel_pairs
from bridgeopt.structures.shipped_needs import crossing_traffic
from bridgeopt.structures.solver.memory import Memories, clearing_bits
from bridgeopt.structures.solver.sheets import NONE, Moves
from bridgeopt.structures.solver.states import StructureStates, layout_of

ONE_FUND = "budget"


class Today(NamedTuple):
    """What is known of each structure, by its row: its ratings, with any work they do not show yet.

    `last_treatment` is the number of its latest work, or -1. That started `years_since` ago.
    """

    ratings: np.ndarray
    last_treatment: Integers | None = None
    years_since: Integers | None = None
    unseen_work: Integers | None = None  # (projects, 2): the row, and the treatment
    years_since_file: int = 0


def arrange(
    structures: Structures, config: Config, today: Today, paces: Paces, seed: int
) -> Network:
    order, treatments = tie_order(structures), config.structure_treatments()
    for number, one in enumerate(config.treatments, 1):
        require(
            one.lead_years < config.horizon_years or one in shipped_treatments(),
            f"treatments[{number}].lead_years: '{one.name}' could not start within the horizon of "
            f"{config.horizon_years} years",
        )
    layout = layout_of(today.ratings)
    states = StructureStates(layout, treatments)
    state, applies = states.state_of(today.ratings), states.applies[layout]
    is_for = np.column_stack([structures.select(one.for_, strict=False) for one in treatments])
    needs = assess_needs(structures, config)
    need_cost, carried, memories = _needs(len(structures), needs, treatments, today.unseen_work)
    last, years_since = _last_work(structures, treatments, today, applies & is_for)
    memory = memories.settled[memories.today(last, years_since, carried), states.is_poor[state]]
    measures = [Measure(np.ones(len(order), bool), POOR)]
    for target in config.targets:
        kind = POOR if target.measure == "poor" else NOT_GOOD
        measures.append(Measure(structures.select(target.for_)[order], kind))
    minimums = [
        MinimumWork(
            structures.select(one.for_)[order], _is_of(one.work_types, treatments), one.share
        )
        for one in config.minimums
    ]
    return Network(
        order=order,
        moves=Moves(states, treatments),
        memories=memories,
        decline=paces.decline or config.structure_decline(),
        treatments=treatments,
        condition_cost=rating_array(config.condition_cost()),
        discount=config.structure_discount(),
        horizon=config.horizon_years,
        state=state[order],
        memory=memory[order],
        last_treatment=last[order],
        years_since_work=years_since[order],
        area_m2=structures.area_m2[order],
        measured_m2=structures.measured_area_m2[order],
        cost_factor=_cost_factors(structures, config)[order],
        weight=_weights(structures, config, needs)[order],
        pace=paces.mean[order],
        levels=pace_levels(paces.mean[order], paces.spread[order], structures.area_m2[order]),
        nhs=structures.nhs[order],
        needs=needs,
        need_cost=need_cost[order],
        measures=tuple(measures),
        minimums=tuple(minimums),
        payers=(_payers(structures, config) * applies)[order],
        is_for=is_for[order],
        pairs=_pairs(structures, config, order),
        seed=seed,
    )


def check_selections(structures: Structures, config: Config) -> None:
    """A shipped treatment may suit nothing, as painting does where no bridge is steel."""
    shipped = [one.for_ for one in shipped_treatments()]
    for key in ("funds", "targets", "minimums", "treatments"):
        for number, entry in enumerate(getattr(config, key), 1):
            if key == "treatments" and entry.for_ in shipped:
                continue
            try:
                is_any = structures.select(entry.for_, strict=key != "treatments").any()
                is_any = (
                    is_any or structures.select(entry.for_).any()
                )  # to say what values there are
                require(is_any, f"no structure has {describe_selection(entry.for_)}")
            except InputError as error:
                raise InputError(f"{key}[{number}].for: {error}") from error


def _needs(
    count: int, needs: Needs, treatments: tuple[Treatment, ...], unseen_work: Integers | None
) -> tuple[Floats, Integers, Memories]:
    """Each structure's yearly costs, and the needs that it carries.

    That a structure may only be rebuilt is one more need, which costs nothing.
    """
    costs, cleared_by = np.zeros((count, len(needs.names))), list(needs.cleared_by)
    costs[needs.structure, needs.need] = needs.yearly_cost
    carried, rebuilt_only = as_bits(costs > 0).astype(np.int64), 0
    if len(needs.is_rebuilt_only):
        rebuilt_only = 1 << len(cleared_by)
        carried[needs.is_rebuilt_only] |= rebuilt_only
        cleared_by.append(tuple(np.flatnonzero(_is_of(("reconstruction",), treatments))))
    clearing = clearing_bits(cleared_by, len(treatments))
    for row, treatment in () if unseen_work is None else unseen_work.tolist():
        carried[row] &= ~clearing[treatment]
    costs *= carried[:, None] >> np.arange(costs.shape[1]) & 1
    return costs, carried, Memories(treatments, clearing, np.unique(carried).tolist(), rebuilt_only)


def _last_work(
    structures: Structures, treatments: tuple[Treatment, ...], today: Today, suits: Mask
) -> tuple[Integers, Integers]:
    """The later of the work done and the year rebuilt.

    The inventory does not say what the rebuilding was. It is taken for the major work with the
    shortest rest among those that suit the structure, have a rest, and slow nothing.
    """
    last, since = np.full(len(structures), NONE), np.zeros(len(structures), np.int64)
    if today.last_treatment is not None and today.years_since is not None:
        last, since = today.last_treatment.copy(), today.years_since.copy()
    is_major = _is_of(MAJOR_WORK, treatments) & [not one.slows for one in treatments]
    rests = np.array([one.rest_years for one in treatments], float)
    rests = np.where(suits & is_major & (rests > 0), rests, np.inf)
    rebuilt = structures.years_since_rebuilt + today.years_since_file
    is_later = (rebuilt < rests.min(axis=1)) & np.isfinite(rests.min(axis=1))
    is_later &= (last == NONE) | (rebuilt + max(one.build_years for one in treatments) < since)
    last[is_later], since[is_later] = rests.argmin(axis=1)[is_later], rebuilt[is_later]
    return last, since * (last != NONE)


def _is_of(work_types: tuple[str, ...], treatments: tuple[Treatment, ...]) -> Mask:
    return np.array([not work_types or one.work_type in work_types for one in treatments])


def _weights(structures: Structures, config: Config, needs: Needs) -> Floats:
    weight = np.nan_to_num(structures.weight, nan=1.0)
    if for_structures(config.program).weight_by == "traffic":
        weight *= traffic_weights(crossing_traffic(structures, needs), structures.detour_km)
    return weight


def _cost_factors(structures: Structures, config: Config) -> Floats:
    factor = np.nan_to_num(structures.cost_factor, nan=1.0)
    for name, group in config.groups.items():
        factor[structures.group == name] *= group.cost_factor
    return factor


def _payers(structures: Structures, config: Config) -> np.ndarray:
    treatments = config.structure_treatments()
    payers = np.zeros((len(structures), len(treatments)), np.uint16)
    for bit, fund in enumerate(config.funds or [Fund(ONE_FUND, 0)]):
        is_covered = np.outer(structures.select(fund.for_), _is_of(fund.work_types, treatments))
        payers |= is_covered.astype(np.uint16) << bit
    return payers


def _pairs(structures: Structures, config: Config, order: Integers) -> Pairs | None:
    options = config.program
    if not (options.pair_saving or options.pair_tolerance):
        return None
    pairs = np.argsort(order)[parallel_pairs(structures)]
    return Pairs(pairs, options.pair_saving, options.pair_tolerance) if len(pairs) else None
