"""Backward recursion (section 4.2.3) and the forward pass. See value_iteration.pxd."""

import os

from cython.parallel cimport prange, threadid
from libc.stdint cimport int16_t, int32_t, uint8_t
from libc.string cimport memcpy, memset

from .lanes cimport (
    BARRED, FLOOR, LANES, add_product, add_scaled, choose, copy_first, dot, fill, has_wide_lanes,
    inlined, keep_lesser, lesser, mark_lesser, price_action, take_acting, wait_or_act, wait_value,
    wait_value_by_bin, wide,
)
from .state_index cimport Index, int32_data, read_index, uint8_data

cdef extern from *:
    """
    #ifdef _OPENMP
    #define BUILT_WITH_OPENMP 1
    #else
    #define BUILT_WITH_OPENMP 0
    #endif
    """
    bint BUILT_WITH_OPENMP

cdef enum:
    RATED_WIDTH = 24  # rows this short are worth their own copy, with every loop unrolled

HAS_OPENMP = BUILT_WITH_OPENMP
USES_AVX2 = has_wide_lanes() and os.environ.get("BRIDGEOPT_PORTABLE") != "1"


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
    chain.ends_free = not costs.terminal.any()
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


cdef Workspace carve(const Chain* chain, float* scratch) noexcept nogil:
    """Lay a workspace over `scratch`; `size` is how many floats that takes.

    Each row of values has a margin before it and the last has one after, so that the shifted
    reads of a band never leave the buffer.
    """
    cdef const Index* index = &chain.index
    cdef Py_ssize_t reach = max(chain.band - 1, -chain.gain_low, chain.gain_low + chain.gain_terms)
    cdef Py_ssize_t margin = round_up(max(reach, 1), LANES)
    cdef Workspace work = Workspace(index.width + margin, 0, NULL, NULL, NULL, NULL, NULL, NULL, NULL)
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


cdef inline inlined value_entries(
    const Chain* chain, const Goal* goal, Workspace* work, Py_ssize_t year, Py_ssize_t blocks
) noexcept nogil:
    """The cost of each action plus the value that follows it, in every bin."""
    cdef const Index* index = &chain.index
    cdef Py_ssize_t width = index.width, entry, action, term, bin
    cdef const int32_t* rows
    cdef const float* gain
    cdef const float* later
    cdef const float* barrier
    cdef float* out
    cdef float price, renewed = 0
    for entry in range(index.entries):
        action = index.entry_action[entry] - 1
        out = work.entry + entry * width
        price = chain.discount[year]
        if goal.price != NULL:
            price = goal.price[year * index.actions + action]
        barrier = work.barrier + action * width
        if year == goal.fixed_year and action + 1 == goal.fixed_action:
            fill(work.spare, 0, blocks)
            barrier = work.spare
        elif year <= goal.fixed_year:
            fill(out, BARRED, blocks)
            continue
        if action == index.actions - 1:
            for term in range(chain.renewals):
                later = work.next_values + chain.renewal_row[term] * work.stride
                renewed += dot(chain.renewal + term * width, later, blocks)
            fill(work.spare, renewed, blocks)
            barrier = work.spare
        price_action(
            out, barrier, chain.agency + action * width, price, chain.user + action * width,
            chain.discount[year], blocks,
        )
        if action == index.actions - 1:
            continue
        rows = index.entry_row + entry * index.grid.bins
        for term in range(chain.gain_terms):
            gain = chain.gain + (action * chain.gain_terms + term) * width
            later = work.next_values + chain.gain_low + term
            if index.holds_origin:
                for bin in range(min(index.grid.bins, blocks * LANES)):
                    out[bin] += gain[bin] * later[rows[bin] * work.stride + bin]
            else:
                add_product(out, later + rows[0] * work.stride, gain, blocks)


cdef inline inlined value_menus(
    const Index* index, Workspace* work, bint is_fixed, uint8_t* choice, Py_ssize_t blocks
) noexcept nogil:
    """The best action on each menu. It does not depend on the row, so rows share it."""
    cdef Py_ssize_t width = index.width, menu, action
    cdef const float* other
    cdef float* best
    for menu in range(index.menus):
        best = work.best + menu * width
        memcpy(best, work.entry + (index.entries - 1) * width, blocks * LANES * sizeof(float))
        if choice != NULL:
            memset(choice + menu * width, index.actions, width)
        for action in range(index.actions - 1):
            if is_fixed or index.menu_permits[menu * index.actions + action]:
                other = work.entry + index.menu_entry[menu * index.actions + action] * width
                if choice != NULL:
                    mark_lesser(choice + menu * width, action + 1, other, best, blocks)
                keep_lesser(best, other, blocks)


cdef inline inlined value_waiting(
    const Chain* chain, float* out, const float* later, const float* weights, Py_ssize_t low,
    Py_ssize_t blocks,
) noexcept nogil:
    cdef Py_ssize_t k
    if not chain.per_bin and chain.band == 3:
        wait_value(out + low, later + low, weights, 3, blocks)
    elif chain.per_bin and chain.band == 3 and blocks * LANES == chain.index.width:
        wait_value_by_bin(out, later, weights, 3, blocks)
    elif chain.per_bin:
        fill(out + low, FLOOR, blocks)
        for k in range(chain.band):
            add_product(out + low, later + low - k, weights + k * chain.index.width + low, blocks)
    else:
        fill(out + low, FLOOR, blocks)
        for k in range(chain.band):
            add_scaled(out + low, later + low - k, weights[k], blocks)


cdef inline inlined value_rows(
    const Chain* chain, const Goal* goal, Workspace* work, const Solution* out, Py_ssize_t year,
    Py_ssize_t low, Py_ssize_t high, Py_ssize_t band,
) noexcept nogil:
    """Wait or act, in bins low…high of every row that can occur.

    `band` is a constant where only values are wanted and the band is the same in every bin, so
    that the hot loop is one pass; it is 0 otherwise.
    """
    cdef const Index* index = &chain.index
    cdef Py_ssize_t width = index.width, stride = work.stride, blocks = (high - low) // LANES
    cdef Py_ssize_t row, bin, safe_from = 0, start = goal.start_row, oldest = index.rows
    cdef const float* later
    cdef const float* best
    cdef const uint8_t* choice
    cdef uint8_t* policy
    cdef float* values
    cdef float* wait = work.spare
    if start >= 0:
        oldest = year
        for _ in range(year):
            if index.next_row[start] == start:
                break
            start = index.next_row[start]
    for row in range(index.rows):
        if index.years[row] > oldest and row != start:
            continue
        values = work.values + row * stride
        later = work.next_values + index.next_row[row] * stride
        best = work.best + index.menu[row] * width
        if goal.wait_from != NULL:
            safe_from = goal.wait_from[index.kind[row]]
        if band:
            wait_or_act(
                values + low, later + low, chain.wait + index.kind[row] * band, band, best + low,
                blocks,
            )
        else:
            if year == goal.fixed_year:
                safe_from = index.grid.bins
            if out.wait_values != NULL:
                wait = out.wait_values + (year * index.rows + row) * width
            value_waiting(chain, wait, later, wait_weights(chain, row), low, blocks)
            lesser(values + low, best + low, wait + low, blocks)
            if out.policy != NULL:
                policy = out.policy + (year * index.rows + row) * width
                choice = out.choice + (year * index.menus + index.menu[row]) * width
                if high < width:
                    memset(policy + high, 0, width - high)
                choose(policy + low, choice + low, best + low, wait + low, blocks)
                if safe_from:
                    memcpy(policy, choice, safe_from)
        # Work can lead to any bin, so rows one year old are needed below `low` too.
        if index.years[row] <= 1:
            memcpy(values, best, safe_from * sizeof(float))
        else:
            bin = low
            while bin < safe_from:
                copy_first(values + bin, best + bin, safe_from - bin)
                bin += LANES
        if band == 0 and goal.penalty != NULL and year > 0:
            add_scaled(values, goal.penalty, chain.discount[year], blocks)
        if low == 0 and not chain.per_bin:
            for bin in range(1, chain.band):
                values[-bin] = values[0]


cdef Py_ssize_t lowest_needed(const Chain* chain, const Goal* goal) noexcept nogil:
    """The lowest bin that safe waiting can lead to. Nothing below it need be solved."""
    cdef Py_ssize_t kind, drop, lowest = chain.index.grid.bins
    if goal.wait_from == NULL or chain.per_bin:
        return 0
    for kind in range(chain.kinds):
        drop = chain.band - 1
        while drop > 0 and chain.wait[kind * chain.band + drop] == 0:
            drop -= 1
        lowest = min(lowest, goal.wait_from[kind] - drop)
    return max(lowest, 0)


cdef inline inlined recurse(
    const Chain* chain, const Goal* goal, Workspace* work, const Solution* out
) noexcept nogil:
    cdef const Index* index = &chain.index
    cdef Py_ssize_t width = index.width, year, row, action, bin, low, high, top = width
    cdef bint is_plain = out.policy == NULL and out.wait_values == NULL and goal.penalty == NULL
    cdef Py_ssize_t grain = LANES if is_plain else 2 * LANES  # bytes go 16 to a vector
    cdef Py_ssize_t lowest = lowest_needed(chain, goal) // grain * grain
    cdef float* values
    clear(chain, work)
    for action in range(index.actions - 1):
        for bin in range(width):
            if not chain.in_range[action * width + bin] or (
                goal.act_from != NULL and bin < goal.act_from[action]
            ):
                work.barrier[action * width + bin] = BARRED
    if chain.ends_free and goal.wait_from != NULL and goal.penalty == NULL:
        # Decks too good to reach the threshold in the years that remain cost nothing.
        top = 0
        for row in range(chain.kinds):
            top = max(top, goal.wait_from[row])
        top -= chain.band - 1
    else:
        for row in range(index.rows):
            values = work.values + row * work.stride
            add_scaled(values, chain.terminal, chain.discount[chain.horizon], width // LANES)
            if goal.penalty != NULL:
                add_scaled(values, goal.penalty, chain.discount[chain.horizon], width // LANES)
            for bin in range(1, chain.band):
                values[-bin] = values[0]

    for year in range(chain.horizon - 1, -1, -1):
        work.values, work.next_values = work.next_values, work.values
        top += chain.band - 1
        high = min(round_up(top, grain), width)
        low = min(lowest, high) if year > 1 else 0
        value_entries(chain, goal, work, year, high // LANES)
        if out.entry_values != NULL:
            memcpy(
                out.entry_values + year * index.entries * width, work.entry,
                index.entries * width * sizeof(float),
            )
        if goal.only_waits and year != goal.fixed_year:
            fill(work.entry, BARRED, index.entries * width // LANES)
        value_menus(
            index, work, year == goal.fixed_year,
            NULL if out.choice == NULL else out.choice + year * index.menus * width, high // LANES,
        )
        if low == 0 and high == RATED_WIDTH:
            value_rows(chain, goal, work, out, year, 0, RATED_WIDTH, 0)
        elif not is_plain or chain.per_bin or goal.fixed_year >= 0 or not 2 <= chain.band <= 5:
            value_rows(chain, goal, work, out, year, low, high, 0)
        elif chain.band == 2:
            value_rows(chain, goal, work, out, year, low, high, 2)
        elif chain.band == 3:
            value_rows(chain, goal, work, out, year, low, high, 3)
        elif chain.band == 4:
            value_rows(chain, goal, work, out, year, low, high, 4)
        else:
            value_rows(chain, goal, work, out, year, low, high, 5)


cdef wide recurse_wide(
    const Chain* chain, const Goal* goal, Workspace* work, const Solution* out
) noexcept nogil:
    recurse(chain, goal, work, out)


cdef void solve(
    const Chain* chain, const Goal* goal, Workspace* work, const Solution* out
) noexcept nogil:
    if chain.wide:
        recurse_wide(chain, goal, work, out)
    else:
        recurse(chain, goal, work, out)


cdef inline inlined spread_acting(
    const Chain* chain, Workspace* work, const uint8_t* choice, const Flow* flow, Py_ssize_t year
) noexcept nogil:
    """Pay for the probability that `work.best` holds by menu, and move it to next year's rows."""
    cdef const Index* index = &chain.index
    cdef Py_ssize_t width = index.width, menu, bin, action, row, term
    cdef uint8_t* next_live = work.live + (1 - year % 2) * index.rows
    cdef float mass, renewed = 0
    for menu in range(index.menus):
        for bin in range(index.grid.bins):
            mass = work.best[menu * width + bin]
            if mass == 0:
                continue
            action = choice[menu * width + bin] - 1
            flow.acting[year * index.actions + action] += mass
            flow.agency[year * index.actions + action] += mass * chain.agency[action * width + bin]
            flow.user[year] += mass * chain.user[action * width + bin]
            if action == index.actions - 1:
                renewed += mass
                continue
            row = index.entry_row[
                index.menu_entry[menu * index.actions + action] * index.grid.bins + bin
            ]
            next_live[row] = True
            for term in range(chain.gain_terms):
                work.next_values[row * work.stride + bin + chain.gain_low + term] += (
                    mass * chain.gain[(action * chain.gain_terms + term) * width + bin]
                )
    if renewed > 0:
        for term in range(chain.renewals):
            row = chain.renewal_row[term]
            next_live[row] = True
            add_scaled(
                work.next_values + row * work.stride, chain.renewal + term * width, renewed,
                width // LANES,
            )


cdef inline inlined advance(
    const Chain* chain, const Solution* plan, Workspace* work, const Flow* flow, Py_ssize_t width
) noexcept nogil:
    cdef const Index* index = &chain.index
    cdef Py_ssize_t blocks = width // LANES, year, row, k, bin
    cdef const float* weights
    cdef uint8_t* live
    cdef uint8_t* next_live
    cdef float* mass
    cdef float* later
    for row in range(index.rows):
        mass = work.values + row * work.stride
        work.live[row] = dot(mass, mass, blocks) > 0
    for year in range(chain.horizon):
        live = work.live + year % 2 * index.rows
        next_live = work.live + (1 - year % 2) * index.rows
        fill(work.best, 0, index.menus * blocks)
        for row in range(index.rows):
            if live[row]:
                take_acting(
                    work.values + row * work.stride, work.best + index.menu[row] * width,
                    plan.policy + (year * index.rows + row) * width, blocks,
                )
        # One drop at a time: a row that is read again just after a shifted write stalls the CPU.
        for k in range(chain.band):
            for row in range(index.rows):
                if not live[row]:
                    continue
                mass = work.values + row * work.stride
                later = work.next_values + index.next_row[row] * work.stride
                weights = wait_weights(chain, row)
                if chain.per_bin:
                    add_product(later - k, mass, weights + k * width, blocks)
                else:
                    add_scaled(later, mass + k, weights[k], blocks)
                    for bin in range(k):
                        later[0] += weights[k] * mass[bin]
        for row in range(index.rows):
            if live[row]:
                live[row], next_live[index.next_row[row]] = False, True
                fill(work.values + row * work.stride, 0, blocks)
        spread_acting(chain, work, plan.choice + year * index.menus * width, flow, year)
        work.values, work.next_values = work.next_values, work.values


cdef wide advance_wide(
    const Chain* chain, const Solution* plan, Workspace* work, const Flow* flow
) noexcept nogil:
    if chain.index.width == RATED_WIDTH:
        advance(chain, plan, work, flow, RATED_WIDTH)
    else:
        advance(chain, plan, work, flow, chain.index.width)


cdef void follow(
    const Chain* chain, const Solution* plan, Workspace* work, const Flow* flow
) noexcept nogil:
    """Follow a policy from the probabilities put in `work.values` after clear()."""
    if chain.wide:
        advance_wide(chain, plan, work, flow)
    else:
        advance(chain, plan, work, flow, chain.index.width)


cdef void copy_values(const Workspace* work, float[:, ::1] values) noexcept nogil:
    cdef Py_ssize_t row
    for row in range(values.shape[0]):
        memcpy(&values[row, 0], work.values + row * work.stride, values.shape[1] * sizeof(float))


def scratch_size(mdp):
    """Floats of scratch that one thread needs."""
    cdef Chain chain = read_chain(mdp)
    return carve(&chain, NULL).size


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
    cdef Solution out = Solution(&policy[0, 0, 0], &choice[0, 0, 0], NULL, NULL)
    cdef Workspace work = carve(&chain, &scratch[0, 0])
    with nogil:
        solve(&chain, &goal, &work, &out)
        copy_values(&work, values)


def solve_priced(
    mdp,
    const float[:, ::1] price,  # in: see Goal
    const float[::1] penalty,  # in
    Py_ssize_t fixed_year,
    int fixed_action,
    bint only_waits,
    const float[:, ::1] start,  # in: (rows, bins), the probabilities to follow; or None
    float[:, ::1] scratch,
    uint8_t[:, :, ::1] policy,  # out
    uint8_t[:, :, ::1] choice,  # out
    float[:, ::1] values,  # out: (rows, bins), year 0
    float[:, :, ::1] wait_values,  # out, or None with entry_values
    float[:, :, ::1] entry_values,
    double[:, ::1] agency,  # out: see Flow
    double[::1] user,
    double[:, ::1] acting,
):
    """The best policy at given prices, and what it spends."""
    cdef Chain chain = read_chain(mdp)
    cdef Goal goal = Goal(
        NULL, NULL, &price[0, 0], &penalty[0], fixed_year, fixed_action, only_waits, -1
    )
    cdef Solution out = Solution(&policy[0, 0, 0], &choice[0, 0, 0], NULL, NULL)
    cdef Flow flow = Flow(&agency[0, 0], &user[0], &acting[0, 0])
    cdef Workspace work = carve(&chain, &scratch[0, 0])
    cdef Py_ssize_t row
    if wait_values is not None:
        out.wait_values, out.entry_values = &wait_values[0, 0, 0], &entry_values[0, 0, 0]
    with nogil:
        solve(&chain, &goal, &work, &out)
        copy_values(&work, values)
        if start is not None:
            clear(&chain, &work)
            for row in range(start.shape[0]):
                memcpy(work.values + row * work.stride, &start[row, 0], start.shape[1] * sizeof(float))
            follow(&chain, &out, &work, &flow)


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
    """The cost to go from given states, for every variant and threshold. No policy is kept."""
    cdef Chain first = read_chain(mdp), chain
    cdef Solution nothing = Solution(NULL, NULL, NULL, NULL)
    cdef Goal goal
    cdef Workspace work
    cdef Py_ssize_t job, variant, level, start, levels = act_from.shape[0]
    cdef int threads = scratch.shape[0]
    for job in prange(
        wait_from.shape[0] * levels, nogil=True, num_threads=threads, schedule="dynamic"
    ):
        variant, level = job // levels, job % levels
        chain = variant_of(&first, variant)
        goal = safety_goal(&wait_from[variant, level, 0], &act_from[level, 0])
        if first_start[variant + 1] - first_start[variant] == 1:
            goal.start_row = rows[first_start[variant]]
        work = carve(&chain, &scratch[threadid(), 0])
        solve(&chain, &goal, &work, &nothing)
        for start in range(first_start[variant], first_start[variant + 1]):
            values[start, level] = work.values[rows[start] * work.stride + bins[start]]
