"""One structure's model as explicit matrices, for other solvers."""

from functools import reduce
from typing import TYPE_CHECKING

import numpy as np

from bridgeopt.common.arrays import Floats
from bridgeopt.model.config import Config
from bridgeopt.structures.solver.memory import Memories
from bridgeopt.structures.solver.recursion import Classes
from bridgeopt.structures.solver.sheets import NONE, Moves
from bridgeopt.structures.solver.states import components_of, step_matrices, yearly_changes

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def sparse_model(
    config: Config, moves: Moves, memories: Memories, classes: Classes, first_memory: int
) -> "tuple[Floats, csr_array, np.ndarray, np.ndarray]":
    """See `StructurePolicy.to_sparse`. Only the states that can be reached are listed.

    A *situation* is a memory, the treatment on order, and the years until that is due. Before
    those that cannot be reached are dropped, a state's number is situation × ratings + rating.
    """
    from scipy import sparse
    from scipy.sparse.csgraph import breadth_first_order

    states, count = moves.states, len(moves.states.lowest)
    situations = [(int(first_memory), NONE, 0)]
    numbers = {situations[0]: 0}

    def number(memory: int, treatment: int = NONE, wait: int = 0) -> int:
        if (key := (int(memory), treatment, wait)) not in numbers:
            numbers[key] = len(situations)
            situations.append(key)
        return numbers[key]

    pairs: list[np.ndarray] = []  # columns: state, action, the state after it, and whether it pays
    later = []  # by situation after the work: the one a year on, where not poor and where poor

    def add(source: int, is_open: np.ndarray, action: int, situation: object, pays: bool) -> None:
        after = states.after[:, action - 1] if pays else np.arange(count)
        target = np.broadcast_to(situation, 2)[states.is_poor[after]] * count + after  # type: ignore[call-overload]
        columns = np.broadcast_arrays(source * count + np.arange(count), action, target, pays)
        pairs.append(np.column_stack(columns)[is_open])

    for here, (memory, ordered, wait) in enumerate(situations):
        older = memories.older[memory]
        later.append([number(one, ordered, max(wait - 1, 0)) for one in older])
        is_free, clears = np.full(count, not wait), memories.clears[memory].tolist()
        if wait:
            add(here, ~is_free, 0, here, False)
            continue
        if ordered != NONE:
            is_free = ~states.may_start(clears[ordered])[:, ordered]
            add(
                here,
                ~is_free,
                ordered + 1,
                list(map(number, memories.after[memory, ordered])),
                True,
            )
        add(here, is_free, 0, number(memory), False)
        for treatment, lead in enumerate(moves.leads.tolist()):
            is_open = is_free & states.may_order(clears[treatment])[:, treatment]
            if lead < memories.rest_years[memory] or not is_open.any():
                continue
            done = [] if lead else list(map(number, memories.after[memory, treatment]))
            pending = done or number(memories.unrested[memory], treatment, lead)
            add(here, is_open, treatment + 1, pending, not lead)

    years = _year_matrices(config, moves, memories, classes)
    blocks, yearly = [], []
    for (memory, _, _), following in zip(situations, later, strict=True):
        year = years[memories.profile[memory]]
        columns = np.array(following)[states.is_poor[year.indices]] * count + year.indices
        shape = count, count * len(situations)
        blocks.append(sparse.csr_array((year.data, columns, year.indptr), shape))
        carried = memories.needs[memory] >> np.arange(classes.need_cost.shape[1]) & 1
        yearly.append(year @ classes.yearly_cost[0, states.lowest] + carried @ classes.need_cost[0])
    listed = np.vstack(pairs)
    state, action, after, pays = listed[np.lexsort((listed[:, 1], listed[:, 0]))].T
    transitions, size = sparse.vstack(blocks, format="csr")[after], count * len(situations)
    costs = pays * classes.unit_cost[0, action - 1]
    costs += np.concatenate(yearly)[after] / (1 + config.discount_rate)

    owner = sparse.csr_array(
        (np.ones(len(state)), (state, np.arange(len(state)))), (size, len(state))
    )
    start = sparse.csr_array(np.arange(size)[None] < count)
    graph = sparse.hstack(
        [sparse.vstack([owner @ transitions, start]), sparse.csr_array((size + 1, 1))]
    )
    reached = np.sort(breadth_first_order(graph.tocsr(), size, return_predecessors=False))[:-1]
    is_kept = np.isin(state, reached)
    kept = transitions[np.flatnonzero(is_kept)][:, reached]
    return costs[is_kept], kept, np.searchsorted(reached, state[is_kept]), action[is_kept]


def _year_matrices(
    config: Config, moves: Moves, memories: Memories, classes: Classes
) -> "list[csr_array]":
    """By profile: the chances of each rating state a year later."""
    from scipy import sparse

    components = components_of(moves.states.layout[0])
    kinds, changes = yearly_changes(config.structure_decline(), classes.pace, memories.slowing)
    years = []
    for matrices in step_matrices(changes[0]):
        by_kind = (
            reduce(sparse.kron, map(sparse.csr_array, matrix[components])) for matrix in matrices
        )
        years.append(
            sparse.csr_array(sum(w * matrix for w, matrix in zip(kinds[0], by_kind, strict=True)))
        )
        years[-1].eliminate_zeros()
    return years
