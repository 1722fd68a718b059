"""Whole structures in simulated futures: what work is worth to them, and a year of their lives.

Arrays by item are (runs, structures). A structure's gains are a mix of some classes', its *nodes*,
for each of the paces that it may have. Sets of treatments are bits.
"""

from libc.stdint cimport int32_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memset

from ..keys cimport combine

cdef extern from "vectors.h" nogil:
    enum: WIDTH
    int lowest_bit(uint64_t bits)

cdef enum:
    RATINGS = 10
    MAX_CORNERS = 16
    LIMITS = 3  # for a rating: of a fall, of a double one, and of a rise
    COMPONENT = RATINGS * LIMITS
    DRAW_BITS = 21
    THIRD = 2 * DRAW_BITS
    DRAW = (1 << DRAW_BITS) - 1

DRAWS = 1 << DRAW_BITS

cdef struct Structure:
    uint64_t allowed
    int32_t kind
    int32_t need_set
    int32_t terms_row
    int32_t corners

cdef struct Tables:
    # See `GainTables` in structures/assets/classes.py.
    Py_ssize_t treatments, memories, states, levels, corners
    const uint8_t* is_poor
    const uint64_t* may_order
    const uint64_t* clears
    const uint64_t* has_gains
    const int32_t* rank
    const int32_t* memory_of
    const int32_t* gains_at
    const Structure* structures
    const int32_t* place
    const float* mass
    const float* blind_mass

cdef struct Item:
    # One structure in its present state. Its gain is a sum over some `parts`.
    uint64_t treatments  # those that it may order
    uint64_t clears
    Py_ssize_t sheet  # its row of `gains_at`
    const int32_t* gains_at
    const int32_t* rank
    Py_ssize_t first_part
    Py_ssize_t parts
    const float* mass


cdef inline bint find(
    const Tables* tables, Item* item, Py_ssize_t structure, Py_ssize_t state, Py_ssize_t memory,
    Py_ssize_t level,
) noexcept nogil:
    """Whether it may order anything. `level` is its pace's, or -1 where that is not known."""
    cdef const Structure* own = tables.structures + structure
    memory = tables.memory_of[own.need_set * tables.memories + memory]
    item.clears = tables.clears[memory]
    item.sheet = (own.kind * tables.memories + memory) * 2 + tables.is_poor[state]
    item.treatments = own.allowed & tables.has_gains[item.sheet] & (
        tables.may_order[2 * state] & ~item.clears | tables.may_order[2 * state + 1] & item.clears
    )
    item.gains_at = tables.gains_at + item.sheet * tables.treatments
    item.rank = tables.rank + state * tables.treatments
    item.first_part = structure * tables.levels * tables.corners
    item.parts, item.mass = own.corners, tables.mass + structure * tables.corners
    if tables.levels > 1 and level >= 0:
        item.first_part += level * tables.corners
    elif tables.levels > 1:
        item.parts, item.mass = tables.levels * tables.corners, tables.blind_mass + item.first_part
    return item.treatments != 0


cdef inline Py_ssize_t take_treatment(
    const Tables* tables, Item* item, Py_ssize_t* rank
) noexcept nogil:
    cdef Py_ssize_t treatment = lowest_bit(item.treatments)
    cdef Py_ssize_t clearing = tables.states * tables.treatments * (item.clears >> treatment & 1)
    item.treatments &= item.treatments - 1
    rank[0] = item.rank[clearing + treatment]
    return treatment


cdef inline float mixed(const Item* item, const float* gains, const int32_t* place) noexcept nogil:
    cdef float total = 0
    cdef Py_ssize_t part
    for part in range(item.parts):
        total += item.mass[part] * gains[place[item.first_part + part]]
    return total


cdef class Index:
    """Finds a state's gains in a year's table."""

    cdef object mix  # which owns the arrays
    cdef Tables tables
    cdef const int32_t[::1] leads, rest_years, ready_place
    cdef const int32_t[:, :, ::1] ready_at
    cdef const double[:, ::1] cost
    cdef const double[::1] priced_share

    def __init__(self, mix):
        cdef const uint8_t[::1] is_poor = mix.is_poor
        cdef const uint64_t[::1] clears = mix.clears, has_gains = mix.has_gains
        cdef const uint64_t[:, ::1] may_order = mix.may_order
        cdef const int32_t[:, ::1] memory_of = mix.memory_of, gains_at = mix.gains_at
        cdef const int32_t[:, :, ::1] rank = mix.rank, place = mix.place
        cdef const float[:, ::1] mass = mix.mass
        cdef const float[:, :, ::1] blind_mass = mix.blind_mass
        cdef const Structure[::1] structures = mix.structures
        self.mix, self.leads, self.rest_years = mix, mix.leads, mix.rest_years
        self.ready_at, self.ready_place = mix.ready_at, mix.ready_place.reshape(-1)
        self.cost, self.priced_share = mix.cost, mix.priced_share
        self.tables = Tables(
            treatments=rank.shape[2], memories=clears.shape[0], states=rank.shape[1],
            levels=place.shape[1], corners=place.shape[2], is_poor=&is_poor[0],
            may_order=&may_order[0, 0], clears=&clears[0], has_gains=&has_gains[0],
            rank=&rank[0, 0, 0], memory_of=&memory_of[0, 0], gains_at=&gains_at[0, 0],
            structures=&structures[0], place=&place[0, 0, 0], mass=&mass[0, 0],
            blind_mass=&blind_mass[0, 0, 0],
        )

    def list_offers(
        self,
        const float[::1] gains,  # in: the year's table
        const float[::1] ready_gains,  # in: year 0's second table, or None
        const double[:, ::1] price,  # in: (terms rows, treatments), as the gains count a dollar
        double factor,  # on the benefits
        bint starts_at_once,
        const uint16_t[:, ::1] state,  # in
        const uint16_t[:, ::1] memory,  # in
        const uint8_t[:, ::1] level,  # in; None where the paces are not known
        double least_return,
        offers,  # out, with room for every move and one more
    ):
        """Returns how many were listed."""
        cdef int32_t[::1] items = offers.item
        cdef uint8_t[::1] action = offers.action
        cdef double[::1] benefit = offers.benefit, cost = offers.cost
        cdef Py_ssize_t count = 0, size = state.shape[1], run, structure, treatment, rank, at
        cdef bint is_informed = level is not None, has_ready = ready_gains is not None
        cdef Tables tables = self.tables
        cdef const double* costs
        cdef const double* prices
        cdef Item item
        cdef double saved, share
        with nogil:
            for run in range(state.shape[0]):
                for structure in range(size):
                    at = memory[run, structure]
                    if starts_at_once and self.rest_years[at] or not find(
                        &tables, &item, structure, state[run, structure], at,
                        level[run, structure] if is_informed else -1,
                    ):
                        continue
                    costs, share = &self.cost[structure, 0], self.priced_share[structure]
                    prices = &price[tables.structures[structure].terms_row, 0]
                    while item.treatments:
                        treatment = take_treatment(&tables, &item, &rank)
                        at = self.ready_at[item.sheet, treatment, 0] if has_ready else -1
                        if at >= 0:
                            at = WIDTH * (at + rank)
                            saved = mixed(&item, &ready_gains[at], &self.ready_place[0])
                        else:
                            at = WIDTH * (item.gains_at[treatment] + rank)
                            saved = mixed(&item, &gains[at], tables.place)
                        saved = factor * (saved + costs[treatment] * prices[treatment] * share)
                        items[count], action[count] = run * size + structure, treatment
                        benefit[count], cost[count] = saved, costs[treatment]
                        count += saved > least_return * costs[treatment]
        return count

    def list_losses(
        self,
        const float[::1] gains,  # in
        const float[::1] ready_gains,  # in, or None
        const uint64_t[:, ::1] barred,  # in: (waits, terms rows)
        const uint16_t[:, ::1] state,  # in
        const uint16_t[:, ::1] memory,  # in
        const uint8_t[:, ::1] level,  # in
        const uint8_t[:, ::1] ordered,  # in: 0, or the treatment + 1
        const uint8_t[:, ::1] wait,  # in: the years until that is due
        float[:, ::1] loss,  # out, zero on entry
    ):
        """The best gain that each node could have had, less that of what was ordered."""
        cdef Py_ssize_t run, structure, treatment, part, rank, at, own_wait, lead, row, chosen
        cdef bint has_ready = ready_gains is not None
        cdef Tables tables = self.tables
        cdef const int32_t* leads = &self.leads[0]
        cdef const float* table
        cdef const int32_t* place
        cdef float[MAX_CORNERS] best
        cdef float total
        cdef Item item
        with nogil:
            for run in range(state.shape[0]):
                for structure in range(state.shape[1]):
                    if not find(
                        &tables, &item, structure, state[run, structure], memory[run, structure],
                        level[run, structure],
                    ):
                        continue
                    total, row = 0, tables.structures[structure].terms_row
                    chosen = ordered[run, structure] - 1
                    memset(best, 0, sizeof(best))
                    while item.treatments:
                        treatment = take_treatment(&tables, &item, &rank)
                        lead = leads[treatment]
                        for own_wait in range(0 if has_ready else lead, lead + 1):
                            table, place, at = &gains[0], tables.place, item.gains_at[treatment]
                            if own_wait < lead:
                                table, place = &ready_gains[0], &self.ready_place[0]
                                at = self.ready_at[item.sheet, treatment, own_wait]
                            if at < 0 or barred[own_wait, row] >> treatment & 1:
                                continue
                            table += WIDTH * (at + rank)
                            for part in range(item.parts):
                                best[part] = max(best[part], table[place[item.first_part + part]])
                            if chosen == treatment and wait[run, structure] == own_wait:
                                total -= mixed(&item, table, place)
                    for part in range(item.parts):
                        total += item.mass[part] * best[part]
                    loss[run, structure] = total


cdef inline Py_ssize_t change(
    const uint32_t* limits, Py_ssize_t component, const uint8_t* ratings, uint64_t bits
) noexcept nogil:
    cdef uint32_t draw = bits & DRAW
    limits += component * COMPONENT + LIMITS * ratings[component]
    return <Py_ssize_t>(draw >= limits[2]) - (draw < limits[0]) - (draw < limits[1])


def deteriorate(
    world,
    chances,
    const uint64_t[::1] keys,  # in: by run, for this year
    const int32_t[::1] first_level,  # in: by run, where its paces begin in the chances
    const uint8_t[:, ::1] level,  # in
    uint16_t[:, ::1] state,  # in and out
    uint16_t[:, ::1] memory,  # in and out
    double[:, :, ::1] expected,  # out: (runs, groups, 2), the area not good and poor; or None
):
    """A structure meets the same random numbers whatever its state and pace."""
    cdef const uint32_t[::1] bad_below = chances.bad_below
    cdef const uint32_t[:, :, :, ::1] all_limits = chances.limits  # (paces, profiles, 2, ...)
    cdef const float[:, :, :, ::1] ends_below = chances.ends_below  # (paces, profiles, states, 2)
    cdef const uint8_t[:, ::1] ratings = world.ratings
    cdef const uint8_t[::1] is_poor = world.network.states.is_poor
    cdef const uint16_t[:, ::1] strides = world.strides, older = world.older
    cdef const int32_t[::1] group = world.group, profiles = world.profile
    cdef const double[::1] area = world.network.measured_m2
    cdef Py_ssize_t run, structure, own, pace, profile
    cdef bint expects = expected is not None
    cdef const float* ends
    cdef const uint32_t* limits
    cdef const uint8_t* rating
    cdef const uint16_t* stride
    cdef double* totals
    cdef uint64_t first, second
    with nogil:
        for run in range(state.shape[0]):
            for structure in range(state.shape[1]):
                own, pace = state[run, structure], first_level[run] + level[run, structure]
                profile = profiles[memory[run, structure]]
                if expects:
                    ends = &ends_below[pace, profile, own, 0]
                    totals = &expected[run, group[structure], 0]
                    totals[0] += area[structure] * ends[0]
                    totals[1] += area[structure] * ends[1]
                first = combine(keys[run], 2 * structure)
                second = combine(keys[run], 2 * structure + 1)
                limits = &all_limits[pace, profile, (first & DRAW) < bad_below[pace], 0]
                rating, stride = &ratings[own, 0], &strides[own, 0]
                own += (
                    stride[0] * change(limits, 0, rating, second)
                    + stride[1] * change(limits, 1, rating, second >> DRAW_BITS)
                    + stride[2] * change(limits, 2, rating, second >> THIRD)
                    + stride[3] * change(limits, 3, rating, first >> DRAW_BITS)
                )
                state[run, structure] = own
                memory[run, structure] = older[memory[run, structure], is_poor[own]]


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
