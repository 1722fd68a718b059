"""Whole structures in simulated futures: what work is worth to them, and a year of their lives.

Arrays by item are (runs, structures). A structure's value is a mix of some classes', its *nodes*.
"""

from libc.stdint cimport int32_t, uint8_t, uint16_t, uint32_t, uint64_t

from .deterioration cimport combine
from .lanes cimport LANES

cdef enum:
    MAX_NODES = 4
    DRAW_BITS = 21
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
    cdef Py_ssize_t run, structure, own, move, node, after
    cdef float[MAX_NODES] waiting
    cdef float saved
    with nogil:
        for run in range(state.shape[0]):
            for structure in range(size):
                own = state[run, structure]
                if first_move[own] == first_move[own + 1]:
                    continue
                for node in range(nodes):
                    waiting[node] = left[place[structure, node] + LANES * own]
                for move in range(first_move[own], first_move[own + 1]):
                    saved, after = 0, LANES * moves[move, 2]
                    for node in range(nodes):
                        saved += mass[structure, node] * (
                            waiting[node] - left[place[structure, node] + after]
                        )
                    item[count], action[count] = run * size + structure, moves[move, 1]
                    benefit[count], cost[count] = saved, cost_of[structure, moves[move, 1]]
                    count += benefit[count] > least_return * cost[count]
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
    cdef Py_ssize_t run, structure, own, level, lost
    cdef const uint32_t* limits
    cdef uint64_t first, second
    with nogil:
        for run in range(state.shape[0]):
            for structure in range(state.shape[1]):
                own, level = state[run, structure], pace[run, structure]
                expected[run, group[structure], 0] += area[structure] * ends_below[level, own, 0]
                expected[run, group[structure], 1] += area[structure] * ends_below[level, own, 1]
                first = combine(keys[run], 2 * structure)
                limits = &fall_below[level, (first & DRAW) < bad_below[level], 0, 0, 0]
                lost = strides[own, 3] * fall(limits + 60 + 2 * ratings[own, 3], first >> DRAW_BITS)
                if strides[own, 0] | strides[own, 1] | strides[own, 2]:
                    second = combine(keys[run], 2 * structure + 1)
                    lost += strides[own, 0] * fall(limits + 2 * ratings[own, 0], second)
                    second >>= DRAW_BITS
                    lost += strides[own, 1] * fall(limits + 20 + 2 * ratings[own, 1], second)
                    second >>= DRAW_BITS
                    lost += strides[own, 2] * fall(limits + 40 + 2 * ratings[own, 2], second)
                state[run, structure] = own - lost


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
