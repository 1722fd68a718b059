"""Whole structures in simulated futures: what work is worth to them, and a year of their lives.

Arrays by item are (runs, structures). A structure's value is a mix of some classes', its *nodes*.
"""

from libc.stdint cimport int32_t, uint8_t, uint16_t, uint32_t, uint64_t

from .deterioration cimport combine
from .lanes cimport LANES

cdef enum:
    MAX_NODES = 4
    COMPONENT = 20  # limits: for each rating, of a fall and of a double one
    DRAW_BITS = 21
    THIRD = 2 * DRAW_BITS
    DRAW = (1 << DRAW_BITS) - 1

DRAWS = 1 << DRAW_BITS


def list_offers(
    mix,
    const float[::1] left,  # in: the year's values after work, by place
    const uint16_t[:, ::1] state,  # in
    double least_return,
    offers,  # out, with room for every move
):
    """Returns how many were listed."""
    cdef const int32_t[::1] first_move = mix.states.first_move
    cdef const int32_t[:, ::1] moves = mix.states.moves, place = mix.place
    cdef const float[:, ::1] mass = mix.mass
    cdef const double[:, ::1] cost_of = mix.project_cost
    cdef int32_t[::1] item = offers.item
    cdef uint8_t[::1] action = offers.action
    cdef double[::1] benefit = offers.benefit, cost = offers.cost
    cdef Py_ssize_t count = 0, size = state.shape[1], nodes = place.shape[1]
    cdef Py_ssize_t run, structure, own, move, end, after, treatment
    cdef const int32_t* move_of = &moves[0, 0] if moves.shape[0] else NULL
    cdef const int32_t* places
    cdef const float* masses
    cdef const float* first
    cdef const float* second
    cdef const float* third
    cdef const float* fourth
    cdef const double* costs
    cdef float[MAX_NODES] parts
    cdef float saved
    with nogil:
        for run in range(state.shape[0]):
            for structure in range(size):
                own = state[run, structure]
                end = first_move[own + 1]
                if first_move[own] == end:
                    continue
                places, masses = &place[structure, 0], &mass[structure, 0]
                costs = &cost_of[structure, 0]
                # Nodes that are not used repeat the first, with no part.
                first, parts[0] = &left[0] + places[0], masses[0]
                second, parts[1] = &left[0] + places[nodes > 1], masses[nodes > 1] * (nodes > 1)
                third = &left[0] + places[2 * (nodes > 2)]
                parts[2] = masses[2 * (nodes > 2)] * (nodes > 2)
                fourth = &left[0] + places[3 * (nodes > 3)]
                for move in range(first_move[own], end):
                    treatment, after = move_of[3 * move + 1], LANES * move_of[3 * move + 2]
                    saved = (
                        parts[0] * (first[LANES * own] - first[after])
                        + parts[1] * (second[LANES * own] - second[after])
                        + parts[2] * (third[LANES * own] - third[after])
                    )
                    if nodes > 3:
                        saved += masses[3] * (fourth[LANES * own] - fourth[after])
                    if saved > least_return * costs[treatment]:
                        item[count], action[count] = run * size + structure, treatment
                        benefit[count], cost[count] = saved, costs[treatment]
                        count += 1
    return count


def value_changes(
    mix,
    const float[::1] left,  # in
    const float[:, ::1] priced_cost,  # in: (classes, treatments), in this year
    const uint16_t[:, ::1] state,  # in
    const uint16_t[:, ::1] treated,  # in: the states after the work
    float[:, ::1] change,  # out, zero on entry
):
    """The value after the work, less the best that each node could have done."""
    cdef const int32_t[::1] first_move = mix.states.first_move
    cdef const int32_t[:, ::1] moves = mix.states.moves, place = mix.place, class_of = mix.node
    cdef const float[:, ::1] mass = mix.mass
    cdef Py_ssize_t run, structure, own, move, node, at
    cdef const float* costs
    cdef float best
    with nogil:
        for run in range(state.shape[0]):
            for structure in range(state.shape[1]):
                own = state[run, structure]
                if first_move[own] == first_move[own + 1]:
                    continue
                for node in range(place.shape[1]):
                    at, costs = place[structure, node], &priced_cost[class_of[structure, node], 0]
                    best = left[at + LANES * own]
                    for move in range(first_move[own], first_move[own + 1]):
                        best = min(best, costs[moves[move, 1]] + left[at + LANES * moves[move, 2]])
                    change[run, structure] += mass[structure, node] * (
                        left[at + LANES * treated[run, structure]] - best
                    )


cdef inline Py_ssize_t fall(const uint32_t* limits, uint64_t bits) noexcept nogil:
    cdef uint32_t draw = bits & DRAW
    return (draw < limits[0]) + (draw < limits[1])


def deteriorate(
    world,
    const uint64_t[::1] keys,  # in: by run, for this year
    const uint8_t[:, ::1] pace,  # in: each item's row of the chances
    uint16_t[:, ::1] state,  # in and out
    double[:, :, ::1] expected,  # out: (runs, groups, 2), the area not good and poor; zero on entry
):
    """A structure meets the same random numbers whatever its state and pace."""
    cdef const uint32_t[::1] bad_below = world.bad_below
    cdef const uint32_t[:, :, :, :, ::1] fall_below = world.fall_below
    cdef const uint8_t[:, ::1] ratings = world.ratings
    cdef const uint16_t[:, ::1] strides = world.strides
    cdef const float[:, :, ::1] ends_below = world.ends_below
    cdef const int32_t[::1] group = world.group
    cdef const double[::1] area = world.network.measured_m2
    cdef Py_ssize_t run, structure, own, level, kind
    cdef Py_ssize_t size = state.shape[1], states = ratings.shape[0]
    cdef const uint32_t* all_limits = &fall_below[0, 0, 0, 0, 0]
    cdef const float* all_ends = &ends_below[0, 0, 0]
    cdef const float* ends
    cdef const uint32_t* limits
    cdef const uint8_t* rating
    cdef const uint8_t* levels
    cdef const uint16_t* stride
    cdef uint16_t* own_state
    cdef double* totals
    cdef uint64_t key, first, second
    with nogil:
        for run in range(state.shape[0]):
            key, levels, own_state = keys[run], &pace[run, 0], &state[run, 0]
            totals = &expected[run, 0, 0]
            for structure in range(size):
                own, level = own_state[structure], levels[structure]
                ends = all_ends + 2 * (level * states + own)
                totals[2 * group[structure]] += area[structure] * ends[0]
                totals[2 * group[structure] + 1] += area[structure] * ends[1]
                first, second = combine(key, 2 * structure), combine(key, 2 * structure + 1)
                kind = (first & DRAW) < bad_below[level]
                limits = all_limits + 4 * COMPONENT * (2 * level + kind)
                rating, stride = &ratings[0, 0] + 4 * own, &strides[0, 0] + 4 * own
                own_state[structure] = own - (
                    stride[0] * fall(limits + 2 * rating[0], second)
                    + stride[1] * fall(limits + COMPONENT + 2 * rating[1], second >> DRAW_BITS)
                    + stride[2] * fall(limits + 2 * COMPONENT + 2 * rating[2], second >> THIRD)
                    + stride[3] * fall(limits + 3 * COMPONENT + 2 * rating[3], first >> DRAW_BITS)
                )


def survey(
    const uint8_t[::1] lowest,  # in: by state
    const uint16_t[:, ::1] state,  # in
    const int32_t[::1] group,  # in: by structure
    const double[:, ::1] amounts,  # in: (structures, 3)
    uint8_t[:, ::1] rating,  # out
    double[:, :, :, ::1] totals,  # out: (runs, groups, ratings, 3), zero on entry
):
    cdef Py_ssize_t run, structure, column
    cdef double* total
    with nogil:
        for run in range(state.shape[0]):
            for structure in range(state.shape[1]):
                rating[run, structure] = lowest[state[run, structure]]
                total = &totals[run, group[structure], rating[run, structure], 0]
                for column in range(3):
                    total[column] += amounts[structure, column]
