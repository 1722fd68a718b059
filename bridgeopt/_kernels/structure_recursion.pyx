"""Backward recursion for whole structures, and the forward pass that follows its policy.

LANES classes of structure are solved side by side, as a *block*. A year's deterioration is applied
one component at a time, so no matrix over states exists. structure/recursion.py has the shapes.
"""

from cython.parallel cimport prange, threadid
from libc.stdint cimport int32_t, uint8_t, uintptr_t
from libc.string cimport memcpy, memset

from .lanes cimport FLOOR, LANES, inlined, wide

from .value_iteration import USES_AVX2

cdef extern from "vectors.h" nogil:
    ctypedef struct Lanes:
        pass
    Lanes same(float value)
    Lanes plus(Lanes a, Lanes b)
    Lanes times(Lanes a, Lanes b)
    Lanes if_less(Lanes a, Lanes b, Lanes yes, Lanes no)
    Lanes if_equal(Lanes a, Lanes b, Lanes yes, Lanes no)
    void to_bytes(uint8_t* out, const float* values, Py_ssize_t blocks)
    void from_bytes(float* out, const uint8_t* values, Py_ssize_t blocks)

cdef enum:
    RATINGS = 10
    DROPS = 3
    AXIS = RATINGS * DROPS
    KIND = 4 * AXIS
    MAX_ACTIONS = 64
    GOOD_FROM = 7
    FAIR_FROM = 5

cdef struct Move:
    int32_t state
    int32_t action
    int32_t target

cdef struct Task:
    # Shared by all blocks. Arrays by block are offset in solve_block().
    Py_ssize_t years
    Py_ssize_t actions
    Py_ssize_t terms
    Py_ssize_t kinds  # 1 where no year is a bad one
    Py_ssize_t kept_years
    Py_ssize_t row_size  # of `kept`, in vectors
    const int32_t* shape  # (blocks, 6): the fields of Block, up to its offset in `kept`
    const uint8_t* lowest
    const Move* moves
    const Lanes* falls  # (blocks, 2, 4, RATINGS, DROPS)
    const Lanes* yearly_cost  # (blocks, RATINGS)
    const Lanes* unit_cost  # (blocks, actions)
    const int32_t* term  # (blocks, actions, LANES)
    const int32_t* group  # (blocks, LANES)
    const double* discount  # (years + 1,)
    const float* price  # (terms, years)
    const float* surcharge  # (groups, years + 1, 2): on area that is not good, and that is poor
    const int32_t* first_arrival  # (blocks × years + 1,)
    const int32_t* arrival_at  # state × LANES + lane
    const double* arrival_mass
    double* value  # out: (blocks,)
    double* started  # out: (blocks, terms, years); NULL for no forward pass
    Lanes* shares  # out: (blocks, years + 1, 2)
    Lanes* kept  # out: (kept_years, row_size), the value of each state after the year's work

cdef struct Block:
    Py_ssize_t number
    Py_ssize_t components
    Py_ssize_t states
    const uint8_t* lowest
    const Move* moves  # in order of state
    Py_ssize_t move_count
    Py_ssize_t offset
    Lanes* before  # by state, before the year's work
    Lanes* after
    Lanes* choice
    Lanes* slabs  # two tenths of the states
    uint8_t* policy  # (years, states, LANES): 0 to wait, or the action + 1


cdef inline inlined step_component(
    Lanes* out, const Lanes* values, const Lanes* falls, Py_ssize_t stride, Py_ssize_t size,
    Py_ssize_t count, Py_ssize_t rating, bint is_forward, bint adds,
) noexcept nogil:
    """One rating of the component whose ratings lie `stride` apart. `out` is at that rating."""
    cdef Py_ssize_t one = min(rating + 1, RATINGS - 1) if is_forward else max(rating - 1, 0)
    cdef Py_ssize_t two = min(rating + 2, RATINGS - 1) if is_forward else max(rating - 2, 0)
    cdef Lanes stays = falls[rating * DROPS], by_one = falls[rating * DROPS + 1]
    cdef Lanes by_two = falls[rating * DROPS + 2], total
    cdef Py_ssize_t outer, inner, at
    for outer in range(count):
        for inner in range(stride):
            at = outer * size + inner
            total = plus(out[at] if adds else same(FLOOR), times(stays, values[at + rating * stride]))
            total = plus(total, times(by_one, values[at + one * stride]))
            out[at] = plus(total, times(by_two, values[at + two * stride]))


cdef inline inlined step_axis(
    Lanes* out, const Lanes* values, const Lanes* falls, Py_ssize_t stride, Py_ssize_t count,
    bint is_forward, bint adds,
) noexcept nogil:
    cdef Py_ssize_t rating
    for rating in range(RATINGS):
        step_component(
            out + rating * stride, values, falls, stride, stride * RATINGS, count, rating,
            is_forward, adds,
        )


cdef inline inlined deteriorate(
    const Block* block, Lanes* out, const Lanes* values, const Lanes* falls, Py_ssize_t kinds,
    Py_ssize_t slab, bint is_forward,
) noexcept nogil:
    """A year, for one rating of the first component at a time: that much stays in the cache."""
    cdef Lanes* first = block.slabs
    cdef Lanes* second = first + slab
    cdef const Lanes* own
    cdef Py_ssize_t rating, kind
    for rating in range(RATINGS):
        for kind in range(kinds):
            own = falls + kind * KIND
            if slab == 1:
                step_component(out + rating, values, own, 1, 0, 1, rating, is_forward, kind)
                continue
            step_component(first, values, own, slab, 0, 1, rating, is_forward, False)
            if slab == 1000:
                step_axis(second, first, own + 3 * AXIS, 1, 100, is_forward, False)
                step_axis(first, second, own + 2 * AXIS, 10, 10, is_forward, False)
            elif slab == 100:
                step_axis(second, first, own + 2 * AXIS, 1, 10, is_forward, False)
            if kind:
                step_axis(
                    out + rating * slab, second if slab == 100 else first, own + AXIS, slab // 10,
                    1, is_forward, True,
                )
            else:
                step_axis(
                    out + rating * slab, second if slab == 100 else first, own + AXIS, slab // 10,
                    1, is_forward, False,
                )


cdef inline inlined backward(const Task* task, const Block* block, Py_ssize_t slab) noexcept nogil:
    cdef Py_ssize_t number = block.number, states = block.states, year, at, lane, action, rating
    cdef const int32_t* term = task.term + number * task.actions * LANES
    cdef const int32_t* first_arrival = task.first_arrival + number * task.years
    cdef const float* extra
    cdef const Move* move
    cdef Lanes[MAX_ACTIONS] cost, label
    cdef Lanes[RATINGS] charge
    cdef Lanes acting, best, not_good, poor
    cdef Lanes* before = block.before
    cdef Lanes* after = block.after
    cdef Lanes* choice = block.choice
    cdef bint keeps_policy = task.started != NULL
    cdef double value = 0
    memset(before, 0, states * sizeof(Lanes))
    for action in range(task.actions):
        label[action] = same(action + 1)
    for year in range(task.years - 1, -1, -1):
        for lane in range(LANES):
            at = task.group[number * LANES + lane] * (task.years + 1) + year + 1
            extra = task.surcharge + 2 * at
            (<float*>&not_good)[lane], (<float*>&poor)[lane] = extra[0], extra[1]
            for action in range(task.actions):
                at = action * LANES + lane
                (<float*>cost)[at] = task.price[term[at] * task.years + year]
        for action in range(task.actions):
            cost[action] = times(cost[action], task.unit_cost[number * task.actions + action])
        for rating in range(RATINGS):
            best = times(same(task.discount[year + 1]), task.yearly_cost[number * RATINGS + rating])
            best = plus(best, not_good) if rating < GOOD_FROM else best
            charge[rating] = plus(best, poor) if rating < FAIR_FROM else best
        for at in range(states):
            before[at] = plus(before[at], charge[block.lowest[at]])

        deteriorate(block, after, before, task.falls + number * 2 * KIND, task.kinds, slab, False)
        if year < task.kept_years:
            memcpy(task.kept + year * task.row_size + block.offset, after, states * sizeof(Lanes))
        memcpy(before, after, states * sizeof(Lanes))
        if keeps_policy:
            memset(choice, 0, states * sizeof(Lanes))
        for at in range(block.move_count):
            move = block.moves + at
            acting, best = plus(cost[move.action], after[move.target]), before[move.state]
            before[move.state] = if_less(acting, best, acting, best)
            if keeps_policy:
                choice[move.state] = if_less(acting, best, label[move.action], choice[move.state])
        if keeps_policy:
            to_bytes(block.policy + year * states * LANES, <float*>choice, states)
        for at in range(first_arrival[year], first_arrival[year + 1]):
            value += task.arrival_mass[at] * (<float*>before)[task.arrival_at[at]]
    task.value[number] = value


cdef inline inlined forward(const Task* task, const Block* block, Py_ssize_t slab) noexcept nogil:
    cdef Py_ssize_t number = block.number, states = block.states, year, at, lane, action, drop
    cdef const int32_t* term = task.term + number * task.actions * LANES
    cdef const int32_t* first_arrival = task.first_arrival + number * task.years
    cdef double* started = task.started + number * task.terms * task.years
    cdef const Move* move
    cdef Lanes[MAX_ACTIONS] acted, label
    cdef Lanes[2 * KIND] arrivals  # `falls` by the rating that is fallen to
    cdef Lanes[RATINGS] by_rating
    cdef Lanes moved, nothing = same(0)
    cdef Lanes* before = block.before
    cdef Lanes* after = block.after
    cdef Lanes* shares
    for at in range(2 * KIND):
        drop = at % DROPS
        arrivals[at] = nothing
        if at % AXIS // DROPS + drop < RATINGS:
            arrivals[at] = task.falls[number * 2 * KIND + at + drop * DROPS]
    for action in range(task.actions):
        label[action] = same(action + 1)
    memset(before, 0, states * sizeof(Lanes))
    for year in range(task.years):
        for at in range(first_arrival[year], first_arrival[year + 1]):
            (<float*>before)[task.arrival_at[at]] += task.arrival_mass[at]
        from_bytes(<float*>block.choice, block.policy + year * states * LANES, states)
        for at in range(states):
            after[at] = if_equal(block.choice[at], nothing, before[at], nothing)
        memset(acted, 0, task.actions * sizeof(Lanes))
        for at in range(block.move_count):
            move = block.moves + at
            moved = if_equal(
                block.choice[move.state], label[move.action], before[move.state], nothing
            )
            after[move.target] = plus(after[move.target], moved)
            acted[move.action] = plus(acted[move.action], moved)
        for action in range(task.actions):
            acted[action] = times(acted[action], task.unit_cost[number * task.actions + action])
            for lane in range(LANES):
                at = action * LANES + lane
                started[term[at] * task.years + year] += (<float*>acted)[at]

        deteriorate(block, before, after, arrivals, task.kinds, slab, True)
        memset(by_rating, 0, sizeof(by_rating))
        for at in range(states):
            by_rating[block.lowest[at]] = plus(by_rating[block.lowest[at]], before[at])
        for at in range(1, GOOD_FROM):
            by_rating[at] = plus(by_rating[at], by_rating[at - 1])
        shares = task.shares + (number * (task.years + 1) + year + 1) * 2
        shares[0], shares[1] = by_rating[GOOD_FROM - 1], by_rating[FAIR_FROM - 1]


cdef inline inlined both_passes(
    const Task* task, const Block* block, Py_ssize_t slab
) noexcept nogil:
    backward(task, block, slab)
    if task.started != NULL:
        forward(task, block, slab)


cdef wide both_passes_wide(const Task* task, const Block* block) noexcept nogil:
    if block.components == 3:  # nearly every bridge: its loops are worth unrolling
        both_passes(task, block, 100)
    else:
        both_passes(task, block, block.states // RATINGS)


cdef void solve_block(
    const Task* task, Py_ssize_t number, uint8_t* scratch, bint is_wide
) noexcept nogil:
    cdef const int32_t* shape = task.shape + 6 * number
    cdef Py_ssize_t states = shape[1]
    cdef Lanes* first = <Lanes*>(scratch + (64 - <uintptr_t>scratch % 64))
    cdef Block block = Block(
        number=number,
        components=shape[0],
        states=states,
        lowest=task.lowest + shape[2],
        moves=task.moves + shape[3],
        move_count=shape[4],
        offset=shape[5],
        before=first,
        after=first + states,
        choice=first + 2 * states,
        slabs=first + 3 * states,
        policy=<uint8_t*>(first + 4 * states),
    )
    if is_wide:
        both_passes_wide(task, &block)
    else:
        both_passes(task, &block, states // RATINGS)


def scratch_bytes(Py_ssize_t states, Py_ssize_t years):
    """For one thread, and the largest block."""
    return 64 + states * (4 * sizeof(Lanes) + years * LANES)


cdef const void* start_of(array) except? NULL:
    cdef const uint8_t[::1] data
    if array is None or not array.size:
        return NULL
    if not array.flags.c_contiguous:
        raise ValueError("the kernel needs contiguous arrays")
    data = array.reshape(-1).view("u1")
    return &data[0]


def solve(blocks, charges, out, uint8_t[:, ::1] scratch):
    """The arguments are a `Blocks`, a `Charges` and a `Solved`, and a row for each thread."""
    cdef Task task = Task(
        years=len(charges.discount) - 1,
        actions=blocks.unit_cost.shape[1],
        terms=len(charges.price),
        kinds=blocks.kinds,
        kept_years=len(out.kept),
        row_size=out.kept.shape[1] // LANES,
        shape=<const int32_t*>start_of(blocks.shape),
        lowest=<const uint8_t*>start_of(blocks.lowest),
        moves=<const Move*>start_of(blocks.moves),
        falls=<const Lanes*>start_of(blocks.falls),
        yearly_cost=<const Lanes*>start_of(blocks.yearly_cost),
        unit_cost=<const Lanes*>start_of(blocks.unit_cost),
        term=<const int32_t*>start_of(blocks.term),
        group=<const int32_t*>start_of(blocks.group),
        discount=<const double*>start_of(charges.discount),
        price=<const float*>start_of(charges.price),
        surcharge=<const float*>start_of(charges.surcharge),
        first_arrival=<const int32_t*>start_of(blocks.first_arrival),
        arrival_at=<const int32_t*>start_of(blocks.arrival_at),
        arrival_mass=<const double*>start_of(blocks.arrival_mass),
        value=<double*>start_of(out.value),
        started=<double*>start_of(out.started),
        shares=<Lanes*>start_of(out.shares),
        kept=<Lanes*>start_of(out.kept),
    )
    cdef Py_ssize_t number, count = len(blocks.shape)
    cdef int threads = scratch.shape[0]
    cdef bint is_wide = USES_AVX2
    for number in prange(count, nogil=True, num_threads=threads, schedule="dynamic"):
        solve_block(&task, number, &scratch[threadid(), 0], is_wide)
