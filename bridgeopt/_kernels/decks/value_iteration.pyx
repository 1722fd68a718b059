"""A chain's memory, and the ways to solve it from Python. See value_iteration.pxd."""

from cython.parallel cimport prange, threadid
from libc.stdint cimport int16_t, int32_t, uint8_t
from libc.string cimport memcpy, memset

from ..lanes cimport (
    BARRED, FLOOR, LANES, add_falling, add_product, add_scaled, bar_lanes, choose, dot, fill,
    inlined, keep_lesser, lesser, mark_lesser, price_action, sum_lanes, take_acting,
    wait_or_act_freely, wait_or_act_lanes, wait_value, wait_value_by_bin, wide,
)
from .state_index cimport Index, int32_data, read_index, uint8_data

from ..processor import USES_AVX2

cdef enum:
    # Rows as short as the ratings' are worth their own copies, with every loop unrolled.
    RATED_WIDTH = 16
    SPLIT_WIDTH = 24

cdef float ONE = 1
cdef float NIL_COST = 1e-7  # dollars per m²


cdef const float* float_data(const float[::1] values):
    return &values[0]


cdef Chain read_chain(object mdp):
    """The first variant of a `FacilityMDP`, which the caller keeps alive."""
    cdef Chain chain
    moves, costs = mdp.transitions, mdp.costs
    chain.index = read_index(mdp.space)
    chain.horizon = len(costs.discount) - 1
    chain.kinds, chain.band = moves.wait.shape[1:3]
    chain.per_bin = moves.wait.shape[3] > 1
    chain.wait = float_data(moves.wait.reshape(-1))
    chain.gain = float_data(moves.gain.reshape(-1)) if moves.gain.size else NULL
    chain.gain_terms = moves.gain.shape[1]
    chain.gain_low = moves.gain_low
    chain.renewal = float_data(moves.renewal.reshape(-1))
    chain.renewal_row = int32_data(moves.renewal_row)
    chain.renewals = len(moves.renewal_row)
    chain.agency = float_data(costs.agency.reshape(-1))
    chain.user = float_data(costs.user.reshape(-1))
    chain.in_range = uint8_data(costs.in_range.reshape(-1))
    chain.discount = float_data(costs.discount)
    chain.terminal = float_data(costs.terminal)
    chain.fades_out = costs.fades_out
    chain.wide = USES_AVX2
    return chain


cdef Chain variant_of(const Chain* chain, Py_ssize_t variant) noexcept nogil:
    cdef Chain other = chain[0]
    other.wait += variant * chain.kinds * chain.band * (chain.index.width if chain.per_bin else 1)
    other.renewal += variant * chain.renewals * chain.index.width
    return other


cdef Goal safety_goal(const int16_t* wait_from, const int16_t* act_from) noexcept nogil:
    return Goal(wait_from, act_from, NULL, NULL, -1, 0, False, -1)


cdef inline Py_ssize_t round_up(Py_ssize_t count, Py_ssize_t multiple) noexcept nogil:
    return (count + multiple - 1) // multiple * multiple


cdef inline Py_ssize_t margin_bins(const Chain* chain) noexcept nogil:
    """The furthest that a year can move a deck."""
    return max(chain.band - 1, -chain.gain_low, chain.gain_low + chain.gain_terms, 1)


cdef inline Py_ssize_t row_after_waiting(
    const Index* index, Py_ssize_t row, Py_ssize_t years
) noexcept nogil:
    for _ in range(years if row >= 0 else 0):
        if index.next_row[row] == row:
            break
        row = index.next_row[row]
    return row


cdef Workspace carve(const Chain* chain, float* scratch) noexcept nogil:
    """Lay a workspace over `scratch`; `size` is how many floats that takes.

    Each row of values has a margin before it and the last has one after, so that the shifted
    reads of a band never leave the buffer.
    """
    cdef const Index* index = &chain.index
    cdef Py_ssize_t margin = round_up(margin_bins(chain), LANES)
    cdef Workspace work
    memset(&work, 0, sizeof(Workspace))
    work.stride = index.width + margin
    cdef Py_ssize_t table = index.rows * work.stride + margin
    cdef Py_ssize_t by_bin = (index.actions + index.entries + index.menus + 1) * index.width
    work.size = 2 * table + by_bin + round_up(index.rows, LANES)
    if scratch != NULL:
        work.values = scratch + margin
        work.next_values = work.values + table
        work.barrier = scratch + 2 * table
        work.entry = work.barrier + index.actions * index.width
        work.best = work.entry + index.entries * index.width
        work.spare = work.best + index.menus * index.width
        work.live = <uint8_t*>(work.spare + index.width)
    return work


cdef void clear(const Chain* chain, Workspace* work) noexcept nogil:
    cdef float* first = min(work.values, work.next_values) - (work.stride - chain.index.width)
    memset(first, 0, work.size * sizeof(float))


cdef inline const float* wait_weights(const Chain* chain, Py_ssize_t row) noexcept nogil:
    cdef Py_ssize_t bins = chain.index.width if chain.per_bin else 1
    return chain.wait + chain.index.kind[row] * chain.band * bins


cdef float value_of_waiting(
    const Chain* chain, const Workspace* work, Py_ssize_t row, Py_ssize_t bin
) noexcept nogil:
    """After solve(): the cost to go if nothing is done in year 0, safe or not."""
    cdef const float* weights = wait_weights(chain, row)
    cdef const float* later = work.next_values + chain.index.next_row[row] * work.stride
    cdef float total = 0
    cdef Py_ssize_t k
    for k in range(chain.band):
        total += later[max(bin - k, 0)] * weights[
            k * chain.index.width + bin if chain.per_bin else k
        ]
    return total


include "backward_pass.pxi"
include "forward_pass.pxi"
include "threshold_lanes.pxi"


cdef void copy_values(
    const Workspace* work, float* values, Py_ssize_t rows, Py_ssize_t bins
) noexcept nogil:
    cdef Py_ssize_t row
    for row in range(rows):
        memcpy(values + row * bins, work.values + row * work.stride, bins * sizeof(float))


def scratch_size(mdp):
    """Floats of scratch that one thread needs."""
    cdef Chain chain = read_chain(mdp)
    return max(carve(&chain, NULL).size, 0 if chain.per_bin else carve_ladder(&chain, NULL).size)


def solve_policy(
    mdp,
    const int16_t[::1] wait_from,  # in
    const int16_t[::1] act_from,  # in
    float[:, ::1] scratch,
    uint8_t[:, :, ::1] policy,  # out
    uint8_t[:, :, ::1] choice,  # out
    float[:, ::1] values,  # out: (rows, bins), year 0
):
    """The whole policy of one deck under one threshold."""
    cdef Chain chain = read_chain(mdp)
    cdef Goal goal = safety_goal(&wait_from[0], &act_from[0])
    cdef Solution out = Solution(&policy[0, 0, 0], &choice[0, 0, 0], NULL, NULL, 0)
    cdef Workspace work = carve(&chain, &scratch[0, 0])
    with nogil:
        solve(&chain, &goal, &work, &out)
        copy_values(&work, &values[0, 0], values.shape[0], values.shape[1])


def solve_priced(decks, out, float[:, ::1] scratch):  # one row of scratch for each thread
    """Each class's best policy at given prices, and what it spends.

    `decks` is a `PricedDecks` and `out` a `PricedSolution`; see decks/facility/pricing.py.
    """
    cdef const float[:, ::1] penalty = decks.penalty_by_bin
    cdef const int32_t[::1] fixed_year = decks.fixed_year, fixed_action = decks.fixed_action
    cdef const float[:, :, ::1] start = decks.start, price = out.price
    cdef const float[::1] discount = out.discount
    cdef uint8_t[:, :, :, ::1] policy = out.policy, choice = out.choice
    cdef float[:, :, ::1] values = out.values
    cdef float[:, :, :, ::1] wait_values = out.wait_values, entry_values = out.entry_values
    cdef double[:, :, ::1] agency = out.agency, acting = out.acting
    cdef double[:, ::1] user = out.user
    cdef bint only_waits = out.only_waits
    cdef Chain chain = read_chain(decks.mdp)
    cdef Py_ssize_t own, row, kept_years = wait_values.shape[1]
    cdef int threads = scratch.shape[0]
    cdef Goal goal
    cdef Solution plan
    cdef Flow flow
    cdef Workspace work
    chain.horizon, chain.discount = price.shape[1], &discount[0]
    for own in prange(price.shape[0], nogil=True, num_threads=threads, schedule="dynamic"):
        goal = Goal(
            NULL, NULL, &price[own, 0, 0], &penalty[own, 0], fixed_year[own], fixed_action[own],
            only_waits, -1,
        )
        plan = Solution(&policy[threadid(), 0, 0, 0], &choice[threadid(), 0, 0, 0], NULL, NULL, 0)
        if kept_years:
            plan = Solution(
                NULL, NULL, &wait_values[own, 0, 0, 0], &entry_values[own, 0, 0, 0], kept_years
            )
        work = carve(&chain, &scratch[threadid(), 0])
        solve(&chain, &goal, &work, &plan)
        copy_values(&work, &values[own, 0, 0], values.shape[1], values.shape[2])
        if not kept_years:
            clear(&chain, &work)
            for row in range(start.shape[1]):
                memcpy(work.values + row * work.stride, &start[own, row, 0], start.strides[1])
            flow = Flow(&agency[own, 0, 0], &user[own, 0], &acting[own, 0, 0])
            follow(&chain, &plan, &work, &flow)


def solve_starts(
    mdp,
    const int16_t[:, :, ::1] wait_from,  # in: (variants, thresholds, kinds)
    const int16_t[:, ::1] act_from,  # in: (thresholds, actions)
    const int32_t[::1] first_start,  # in: (variants + 1,), where each variant's starts begin
    const int32_t[::1] rows,  # in: (starts,)
    const int32_t[::1] bins,  # in: (starts,)
    float[:, ::1] scratch,  # one row for each thread
    float[:, ::1] values,  # out: (starts, thresholds)
):
    """The cost to go from given states, for every variant and rising threshold. No policy."""
    cdef Chain first = read_chain(mdp), chain
    cdef Solution nothing = Solution(NULL, NULL, NULL, NULL, 0)
    cdef Goal goal
    cdef Workspace work
    cdef const float* solved
    cdef Py_ssize_t levels = act_from.shape[0], lanes = 1 if first.per_bin else LANES
    cdef Py_ssize_t groups = (levels + lanes - 1) // lanes, job, variant, level, lane, start, stride
    cdef int threads = scratch.shape[0]
    for job in prange(
        wait_from.shape[0] * groups, nogil=True, num_threads=threads, schedule="dynamic"
    ):
        variant, level = job // groups, job % groups * lanes
        chain = variant_of(&first, variant)
        goal = safety_goal(&wait_from[variant, level, 0], &act_from[level, 0])
        if first_start[variant + 1] - first_start[variant] == 1:
            goal.start_row = rows[first_start[variant]]
        if first.per_bin:
            work = carve(&chain, &scratch[threadid(), 0])
            solve(&chain, &goal, &work, &nothing)
            solved, stride = work.values, work.stride
        else:
            stride = carve_ladder(&chain, NULL).stride
            solved = solve_ladder(
                &chain, goal.wait_from, goal.act_from, min(levels - level, lanes), goal.start_row,
                &scratch[threadid(), 0],
            )
        for start in range(first_start[variant], first_start[variant + 1]):
            for lane in range(min(levels - level, lanes)):
                values[start, level + lane] = solved[
                    rows[start] * stride + bins[start] * lanes + lane
                ]
