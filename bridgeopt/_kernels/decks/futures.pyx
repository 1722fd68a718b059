"""Futures of a network of decks, a year at a time: do the work, grow older, and survey.

An item is one deck in one run: run × decks + deck. See decks/yearly/futures.py.
"""

from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.stdint cimport int16_t, int32_t, uint8_t, uint64_t
from libc.string cimport memset

from .deterioration cimport (
    Effect, Life, Model, band_of, begin_life, deteriorate, draw_effect, grow_older, maintain,
    next_life, uniform,
)
from .simulation cimport Setting, Start, find_deck, read_setting, unit_cost
from .state_index cimport Grid, Index, level_of, row_after
from .value_iteration cimport Chain, read_chain

cdef enum:
    MEASURES = 4  # good, poor, below the threshold, and the rating; the shortfall follows them
    BELOW = 2
    # Bits of an item's flags.
    WAS_SAFE = 1
    HAS_CROSSED = 2  # it was below the threshold after it had been safe

cdef struct Pool:
    Chain chain
    Setting setting
    Py_ssize_t variant_stride
    const double* facts  # (bins, MEASURES + 1)

cdef struct Clock:
    # A continuous deck is left alone until it could leave its bin, and then catches up.
    int16_t stands_at
    int16_t next_look


cdef void* zeroed(Py_ssize_t count, size_t size) except NULL:
    cdef void* room = PyMem_Calloc(count, size)
    if room == NULL:
        raise MemoryError
    return room


cdef inline Py_ssize_t pick(
    const float* chances, Py_ssize_t stride, Py_ssize_t count, double p
) noexcept nogil:
    """The outcome in whose share `p` falls; the last possible one if rounding leaves a gap."""
    cdef Py_ssize_t outcome, last = 0
    for outcome in range(count):
        if chances[outcome * stride] > 0:
            last = outcome
            p -= chances[outcome * stride]
            if p < 0:
                break
    return last


cdef inline void step_chain(
    const Chain* chain, double p, int action, int32_t* row, int32_t* bin
) noexcept nogil:
    """One year of the Markov model. A high `p` is a bad year, whatever the action."""
    cdef const Index* index = &chain.index
    cdef Py_ssize_t width = index.width, apart = width if chain.per_bin else 1, outcome
    if action == index.actions:
        outcome = pick(chain.renewal, 1, chain.renewals * width, 1 - p)
        row[0], bin[0] = chain.renewal_row[outcome // width], outcome % width
        return
    if action:
        outcome = chain.gain_low + pick(
            chain.gain + (action - 1) * chain.gain_terms * width + bin[0], width, chain.gain_terms,
            1 - p,
        )
    else:
        outcome = -pick(
            chain.wait + index.kind[row[0]] * chain.band * apart + bin[0] * chain.per_bin, apart,
            chain.band, p,
        )
    row[0] = row_after(index, row[0], action, bin[0])
    bin[0] = max(bin[0] + outcome, 0)


cdef inline void step_life(
    const Model* model, const Index* index, int action, Life* life, int32_t* row, int32_t* bin
) noexcept nogil:
    """One year of the continuous model, and the state that the next inspection shows."""
    cdef Effect effect
    cdef int level, origin = bin[0]
    if action == index.actions:
        begin_life(model, life, next_life(life.key))
    elif action:
        effect = draw_effect(model, life.key, action)
        maintain(life, &effect)
    deteriorate(model, life)
    level = level_of(&index.grid, life.beta)
    bin[0] = level << index.grid.split
    if action == index.actions:  # a new deck is first seen now
        origin = bin[0]
    elif index.grid.split:
        bin[0] += level < origin >> 1
    row[0] = row_after(index, row[0], action, origin)


cdef inline int quiet_years(
    const Model* model, const Grid* grid, const Life* life, int bin
) noexcept nogil:
    """Whole years for which a deck that is left alone surely keeps its level and its pace."""
    cdef double bottom = grid.start + (bin >> grid.split) / grid.per_step
    cdef double rate = life.rate, most = 1000
    if life.slow_years > 0:
        rate, most = life.slow_rate, min(life.slow_years, most)
    elif model.band_width > 0:
        if life.band != band_of(model, life.beta):
            return 0
        bottom = max(bottom, model.band_start + life.band * model.band_width)
    return <int>max(min((life.beta - bottom) / (rate + 1e-12), most), 0)


cdef class Decks:
    """The items of some runs. With `lives` they follow the continuous model, else the Markov.

    The loops copy their arrays to local pointers, which the compiler can keep in registers.
    """

    cdef Pool* pools
    cdef Clock* clocks
    cdef object network  # keeps the pools' arrays alive
    cdef const int32_t[::1] pool, variant
    cdef const double[::1] priced_area, area_share, penalty
    cdef const uint64_t[::1] keys
    cdef int32_t[::1] rows, bins
    cdef uint8_t[::1] flags
    cdef Life[::1] lives
    cdef Py_ssize_t count, runs
    cdef bint is_continuous

    def __init__(self, network, *, keys, rows, bins, flags, lives):
        cdef const double[:, ::1] facts
        self.pools = <Pool*>zeroed(len(network.pools), sizeof(Pool))
        self.clocks = <Clock*>zeroed(len(keys), sizeof(Clock))
        for number, pool in enumerate(network.pools):
            facts = pool.facts
            self.pools[number] = Pool(
                read_chain(pool.mdp), read_setting(pool.setting),
                4 * pool.setting.samplers.parameters.shape[1], &facts[0, 0],
            )
        self.network, self.pool, self.variant = network, network.pool, network.variant
        self.priced_area, self.area_share = network.priced_area, network.area_share
        self.penalty = network.penalty
        self.keys, self.rows, self.bins, self.flags, self.lives = keys, rows, bins, flags, lives
        self.count, self.runs = len(network.pool), len(keys) // len(network.pool)
        self.is_continuous = lives is not None

    def __dealloc__(self):
        PyMem_Free(self.pools)
        PyMem_Free(self.clocks)

    cdef inline Model model_of(self, Py_ssize_t deck) noexcept nogil:
        cdef const Pool* pool = &self.pools[self.pool[deck]]
        cdef Model model = pool.setting.model
        model.parameters += pool.variant_stride * self.variant[deck]
        return model

    cdef inline double beta_in(self, int year, Py_ssize_t deck, Py_ssize_t item) noexcept nogil:
        cdef const Grid* grid = &self.pools[self.pool[deck]].chain.index.grid
        cdef Model model
        if not self.is_continuous:
            return grid.start + ((self.bins[item] >> grid.split) + 0.5) / grid.per_step
        if self.clocks[item].stands_at < year:
            model = self.model_of(deck)
            grow_older(&model, &self.lives[item], year - self.clocks[item].stands_at)
            self.clocks[item].stands_at = year
        return self.lives[item].beta

    cdef void look_at(self, int year, Py_ssize_t deck, Py_ssize_t item, int action) noexcept nogil:
        cdef const Index* index = &self.pools[self.pool[deck]].chain.index
        cdef Model model = self.model_of(deck)
        cdef Life* life = &self.lives[item]
        self.beta_in(year, deck, item)
        step_life(&model, index, action, life, &self.rows[item], &self.bins[item])
        self.clocks[item] = Clock(
            year + 1, year + 1 + quiet_years(&model, &index.grid, life, self.bins[item])
        )

    def draw_lives(self, const Start[::1] starts):
        cdef Py_ssize_t run, deck, item
        cdef Model model
        with nogil:
            for run in range(self.runs):
                for deck in range(self.count):
                    item, model = run * self.count + deck, self.model_of(deck)
                    find_deck(&model, &starts[deck], self.keys[item], &self.lives[item])

    def live(
        self,
        int year,
        const uint8_t[::1] actions,  # in: by item, with 0 for waiting
        double[::1] user_cost,  # out: for each item with work, in their order
    ):
        cdef Py_ssize_t deck, item = 0, worked = 0, count = self.count
        cdef const Pool* pools = self.pools
        cdef const Pool* pool
        cdef const Clock* clocks = self.clocks
        cdef const int32_t* pool_of = &self.pool[0]
        cdef const uint64_t* keys = &self.keys[0]
        cdef int32_t* rows = &self.rows[0]
        cdef int32_t* bins = &self.bins[0]
        cdef bint is_continuous = self.is_continuous
        cdef int action
        with nogil:
            for _ in range(self.runs):
                for deck in range(count):
                    pool, action = pools + pool_of[deck], actions[item]
                    if action:
                        user_cost[worked] = self.priced_area[deck] * unit_cost(
                            &pool.setting, 2 * action - 1, self.beta_in(year, deck, item)
                        )
                        worked += 1
                    if not is_continuous:
                        step_chain(
                            &pool.chain, uniform(keys[item], year), action, rows + item, bins + item
                        )
                    elif action or year >= clocks[item].next_look:
                        self.look_at(year, deck, item, action)
                    else:
                        rows[item] = pool.chain.index.next_row[rows[item]]
                        bins[item] &= ~pool.chain.index.grid.split
                    item += 1

    def survey(self, double[:, ::1] totals):  # out: (runs, MEASURES + 1), the last is the penalty
        cdef Py_ssize_t run, deck, measure, item = 0, count = self.count
        cdef const Pool* pools = self.pools
        cdef const int32_t* pool_of = &self.pool[0]
        cdef const int32_t* bins = &self.bins[0]
        cdef const double* area_share = &self.area_share[0]
        cdef const double* penalty = &self.penalty[0]
        cdef const double* facts
        cdef uint8_t* flags = &self.flags[0]
        cdef double[MEASURES + 1] sums
        with nogil:
            for run in range(self.runs):
                memset(sums, 0, sizeof(sums))
                for deck in range(count):
                    facts = pools[pool_of[deck]].facts + bins[item] * (MEASURES + 1)
                    for measure in range(MEASURES):
                        sums[measure] += area_share[deck] * facts[measure]
                    sums[MEASURES] += penalty[deck] * facts[MEASURES]
                    flags[item] |= flags[item] << 1 & HAS_CROSSED if facts[BELOW] else WAS_SAFE
                    item += 1
                for measure in range(MEASURES + 1):
                    totals[run, measure] = sums[measure]

    def terminal_values(self, int year, double[::1] values):  # out: by item
        cdef Py_ssize_t item, deck
        cdef const Pool* pool
        with nogil:
            for item in range(values.shape[0]):
                deck = item % self.count
                pool = &self.pools[self.pool[deck]]
                values[item] = self.priced_area[deck] * unit_cost(
                    &pool.setting, 2 * pool.chain.index.actions, self.beta_in(year, deck, item)
                )
