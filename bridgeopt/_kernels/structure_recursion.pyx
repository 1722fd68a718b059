"""Backward recursion for whole structures, and the forward pass that follows its policy.

LANES classes of structure are solved side by side, as a *block*. A year's deterioration is applied
one component at a time, so no matrix over states exists. structure/recursion.py has the shapes.
"""

from cython.parallel cimport prange, threadid
from libc.stdint cimport int32_t, uint8_t, uint64_t, uintptr_t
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
    Lanes from_bytes(const uint8_t* values)

cdef enum:
    RATINGS = 10
    DROPS = 3
    AXIS = RATINGS * DROPS
    KIND = 4 * AXIS
    MAX_ACTIONS = 64
    GOOD_FROM = 7
    FAIR_FROM = 5

cdef float[RATINGS][2] IS_BELOW = [[r < GOOD_FROM, r < FAIR_FROM] for r in range(RATINGS)]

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
    const int32_t* shape  # (blocks, 4): components, states, first state, offset in `kept`
    const uint8_t* lowest
    const int32_t* first_move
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
    const int32_t* first_move
    const Move* moves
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
            total = out[at] if adds else same(FLOOR)
            total = plus(total, times(stays, values[at + rating * stride]))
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


cdef inline inlined charge_ratings(
    const Task* task, Py_ssize_t number, Py_ssize_t year, Lanes* charge
) noexcept nogil:
    """What it costs to begin `year` in each rating."""
    cdef Py_ssize_t lane, rating, row
    cdef Lanes not_good, poor, own
    for lane in range(LANES):
        row = task.group[number * LANES + lane] * (task.years + 1) + year
        (<float*>&not_good)[lane] = task.surcharge[2 * row]
        (<float*>&poor)[lane] = task.surcharge[2 * row + 1]
    for rating in range(RATINGS):
        own = times(same(task.discount[year]), task.yearly_cost[number * RATINGS + rating])
        own = plus(own, not_good) if rating < GOOD_FROM else own
        own = plus(own, poor) if rating < FAIR_FROM else own
        charge[rating] = own if year else same(0)


cdef inline inlined choose_moves(
    const Block* block, const Lanes* cost, const Lanes* charge, bint keeps_policy
) noexcept nogil:
    cdef const int32_t* first_move = block.first_move
    cdef const Move* moves = block.moves
    cdef const Lanes* after = block.after
    cdef const uint8_t* lowest = block.lowest
    cdef Lanes* before = block.before
    cdef Lanes* choices = block.choice
    cdef Py_ssize_t state, move
    cdef Lanes acting, best, choice
    for state in range(block.states):
        best, choice = after[state], same(0)
        for move in range(first_move[state], first_move[state + 1]):
            acting = plus(cost[2 * moves[move].action], after[moves[move].target])
            if keeps_policy:
                choice = if_less(acting, best, cost[2 * moves[move].action + 1], choice)
            best = if_less(acting, best, acting, best)
        before[state] = plus(best, charge[lowest[state]])
        if keeps_policy:
            choices[state] = choice


cdef inline inlined backward(const Task* task, const Block* block, Py_ssize_t slab) noexcept nogil:
    """`before` holds each state's value together with the charge for having come to it."""
    cdef Py_ssize_t number = block.number, states = block.states, year, at, lane, action, place
    cdef const int32_t* term = task.term + number * task.actions * LANES
    cdef const int32_t* first_arrival = task.first_arrival + number * task.years
    cdef Lanes[2 * MAX_ACTIONS] cost  # each action's, and then its label in the policy
    cdef Lanes[RATINGS] charge
    cdef Lanes price
    cdef double value = 0
    charge_ratings(task, number, task.years, charge)
    for at in range(states):
        block.before[at] = charge[block.lowest[at]]
    for year in range(task.years - 1, -1, -1):
        deteriorate(
            block, block.after, block.before, task.falls + number * 2 * KIND, task.kinds, slab,
            False,
        )
        if year < task.kept_years:
            at = year * task.row_size + block.offset
            memcpy(task.kept + at, block.after, states * sizeof(Lanes))
        for action in range(task.actions):
            for lane in range(LANES):
                (<float*>&price)[lane] = task.price[term[action * LANES + lane] * task.years + year]
            cost[2 * action] = times(price, task.unit_cost[number * task.actions + action])
            cost[2 * action + 1] = same(action + 1)
        charge_ratings(task, number, year, charge)
        if task.started == NULL:
            choose_moves(block, cost, charge, False)
        else:
            choose_moves(block, cost, charge, True)
            to_bytes(block.policy + year * states * LANES, <float*>block.choice, states)
        for at in range(first_arrival[year], first_arrival[year + 1]):
            place = task.arrival_at[at]
            value += task.arrival_mass[at] * (
                (<float*>block.before)[place]
                - (<float*>&charge[block.lowest[place // LANES]])[place % LANES]
            )
    task.value[number] = value


cdef inline inlined forward(const Task* task, const Block* block, Py_ssize_t slab) noexcept nogil:
    cdef Py_ssize_t number = block.number, states = block.states, year, at, lane, action, drop
    cdef const int32_t* term = task.term + number * task.actions * LANES
    cdef const int32_t* first_arrival = task.first_arrival + number * task.years
    cdef double* started = task.started + number * task.terms * task.years
    cdef const Move* move
    cdef Lanes[MAX_ACTIONS] acted, label
    cdef Lanes[2 * KIND] arrivals  # `falls` by the rating that is fallen to
    cdef const uint8_t* policy
    cdef uint64_t is_acting
    cdef Py_ssize_t state
    cdef Lanes moved, choice, not_good, poor, nothing = same(0)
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
        memset(acted, 0, task.actions * sizeof(Lanes))
        policy = block.policy + year * states * LANES
        for state in range(states - 1, -1, -1):  # work leads to a higher state, which is then set
            memcpy(&is_acting, policy + state * LANES, LANES)
            if not is_acting:
                after[state] = before[state]
                continue
            choice = from_bytes(policy + state * LANES)
            after[state] = if_equal(choice, nothing, before[state], nothing)
            for at in range(block.first_move[state], block.first_move[state + 1]):
                move = block.moves + at
                moved = if_equal(choice, label[move.action], before[state], nothing)
                after[move.target] = plus(after[move.target], moved)
                acted[move.action] = plus(acted[move.action], moved)
        for action in range(task.actions):
            acted[action] = times(acted[action], task.unit_cost[number * task.actions + action])
            for lane in range(LANES):
                at = action * LANES + lane
                started[term[at] * task.years + year] += (<float*>acted)[at]

        deteriorate(block, before, after, arrivals, task.kinds, slab, True)
        not_good = poor = nothing
        for at in range(states):
            not_good = plus(not_good, times(before[at], same(IS_BELOW[block.lowest[at]][0])))
            poor = plus(poor, times(before[at], same(IS_BELOW[block.lowest[at]][1])))
        shares = task.shares + (number * (task.years + 1) + year + 1) * 2
        shares[0], shares[1] = not_good, poor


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
    cdef const int32_t* shape = task.shape + 4 * number
    cdef Py_ssize_t states = shape[1]
    cdef Lanes* first = <Lanes*>(scratch + (64 - <uintptr_t>scratch % 64))
    cdef Block block = Block(
        number=number,
        components=shape[0],
        states=states,
        lowest=task.lowest + shape[2],
        first_move=task.first_move + shape[2],
        moves=task.moves,
        offset=shape[3],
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
        first_move=<const int32_t*>start_of(blocks.first_move),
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
