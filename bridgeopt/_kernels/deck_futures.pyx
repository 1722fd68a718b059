"""Futures of a network of decks, a year at a time: value the actions, do the work, and survey.

An item is one deck in one run: run × decks + deck. See network/programme/futures.py.
"""

from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.stdint cimport int32_t, uint8_t, uint64_t

from .deterioration cimport (
    Effect, Life, Model, begin_life, deteriorate, draw_effect, maintain, next_life, uniform,
)
from .lanes cimport BARRED
from .simulation cimport Setting, Start, find_deck, read_setting, unit_cost
from .state_index cimport Index, level_of, row_after
from .value_iteration cimport Chain, read_chain

cdef enum:
    MEASURES = 4  # good, poor, below the threshold, and the rating; the shortfall follows them
    BELOW = 2
    # Bits of an item's flags.
    IS_SAFE = 1
    HAS_CROSSED = 2

cdef struct Pool:
    Chain chain
    Setting setting
    Py_ssize_t variant_stride
    const double* facts  # (bins, MEASURES + 1)

cdef struct Table:
    # One pool's values, per m², by class.
    const float* wait  # (classes, kept years, rows, width)
    const float* entries  # (classes, kept years, entries, width), with their price
    const float* price  # (classes, years, actions)
    const uint8_t* is_eligible  # (kinds, bins, actions), or NULL for all
    Py_ssize_t kept_years
    Py_ssize_t years

cdef struct View:
    # One class of one pool in one year.
    const float* wait
    const float* entries
    const float* price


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


cdef class Decks:
    """The items of some runs. With `lives` they follow the continuous model, else the Markov."""

    cdef Pool* pools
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

    cdef inline Model model_of(self, Py_ssize_t deck) noexcept nogil:
        cdef const Pool* pool = &self.pools[self.pool[deck]]
        cdef Model model = pool.setting.model
        model.parameters += pool.variant_stride * self.variant[deck]
        return model

    cdef inline double beta_of(self, const Pool* pool, Py_ssize_t item) noexcept nogil:
        if self.is_continuous:
            return self.lives[item].beta
        return pool.chain.index.grid.start + (
            (self.bins[item] >> pool.chain.index.grid.split) + 0.5
        ) / pool.chain.index.grid.per_step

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
        Py_ssize_t year,
        const uint8_t[::1] actions,  # in: by item, with 0 for waiting
        double[::1] user_cost,  # out: for each item with work, in their order
    ):
        cdef Py_ssize_t run, deck, item, worked = 0
        cdef const Pool* pool
        cdef Model model
        cdef int action
        with nogil:
            for run in range(self.runs):
                for deck in range(self.count):
                    item = run * self.count + deck
                    pool, action = &self.pools[self.pool[deck]], actions[item]
                    if action:
                        user_cost[worked] = self.priced_area[deck] * unit_cost(
                            &pool.setting, 2 * action - 1, self.beta_of(pool, item)
                        )
                        worked += 1
                    if self.is_continuous:
                        model = self.model_of(deck)
                        step_life(
                            &model, &pool.chain.index, action, &self.lives[item], &self.rows[item],
                            &self.bins[item],
                        )
                    else:
                        step_chain(
                            &pool.chain, uniform(self.keys[item], year), action, &self.rows[item],
                            &self.bins[item],
                        )

    def survey(self, double[:, ::1] totals):  # out: (runs, MEASURES + 1), the last is the penalty
        cdef Py_ssize_t run, deck, item, measure
        cdef const double* facts
        cdef double[MEASURES + 1] sums
        cdef uint8_t flags, is_below
        with nogil:
            for run in range(self.runs):
                for measure in range(MEASURES + 1):
                    sums[measure] = 0
                for deck in range(self.count):
                    item = run * self.count + deck
                    facts = self.pools[self.pool[deck]].facts + self.bins[item] * (MEASURES + 1)
                    for measure in range(MEASURES):
                        sums[measure] += self.area_share[deck] * facts[measure]
                    sums[MEASURES] += self.penalty[deck] * facts[MEASURES]
                    flags, is_below = self.flags[item], facts[BELOW] > 0
                    flags = flags & HAS_CROSSED | (flags & IS_SAFE & is_below) * HAS_CROSSED
                    self.flags[item] = flags | (1 - is_below) * IS_SAFE
                for measure in range(MEASURES + 1):
                    totals[run, measure] = sums[measure]

    def terminal_values(self, double[::1] values):  # out: by item
        cdef Py_ssize_t item
        cdef const Pool* pool
        with nogil:
            for item in range(values.shape[0]):
                pool = &self.pools[self.pool[item % self.count]]
                values[item] = self.priced_area[item % self.count] * unit_cost(
                    &pool.setting, 2 * pool.chain.index.actions, self.beta_of(pool, item)
                )


cdef inline double after_action(
    const Chain* chain, const View* view, Py_ssize_t menu, Py_ssize_t action, Py_ssize_t bin
) noexcept nogil:
    """The value per m² once an action is done and paid for."""
    cdef Py_ssize_t width = chain.index.width, entry = chain.index.menu_entry[menu + action]
    cdef float paid = view.price[action] * chain.agency[action * width + bin]
    return <double>view.entries[entry * width + bin] - paid


cdef class Tables:
    """Every pool's values. A deck lies between two classes, with `share` of the second."""

    cdef Table* tables
    cdef object solutions  # keeps the tables alive
    cdef const int32_t[:, ::1] classes
    cdef const double[::1] share

    def __init__(self, solutions, eligible, classes, share):
        cdef const float[:, :, :, ::1] wait, entries
        cdef const float[:, :, ::1] price
        cdef const uint8_t[:, :, ::1] is_eligible
        self.tables = <Table*>zeroed(len(solutions), sizeof(Table))
        for number, solution in enumerate(solutions):
            wait, entries, price = solution.wait_values, solution.entry_values, solution.price
            self.tables[number] = Table(
                &wait[0, 0, 0, 0], &entries[0, 0, 0, 0], &price[0, 0, 0], NULL, wait.shape[1],
                price.shape[1],
            )
            if eligible is not None:
                is_eligible = eligible[number]
                self.tables[number].is_eligible = &is_eligible[0, 0, 0]
        self.solutions, self.classes, self.share = (solutions, eligible), classes, share

    def __dealloc__(self):
        PyMem_Free(self.tables)

    cdef View* views_of(self, Decks decks, Py_ssize_t year) except NULL:
        """(decks, 2), for the caller to free."""
        if not 0 <= year < self.tables[0].kept_years:
            raise IndexError(f"no values are kept for year {year}")
        cdef View* views = <View*>zeroed(2 * decks.count, sizeof(View))
        cdef const Table* table
        cdef const Index* index
        cdef Py_ssize_t deck, side, own, layer
        for deck in range(decks.count):
            table = &self.tables[decks.pool[deck]]
            index = &decks.pools[decks.pool[deck]].chain.index
            for side in range(2):
                own = self.classes[deck, side]
                layer = (own * table.kept_years + year) * index.width
                views[2 * deck + side] = View(
                    table.wait + layer * index.rows, table.entries + layer * index.entries,
                    table.price + (own * table.years + year) * index.actions,
                )
        return views

    def offers(self, Decks decks, Py_ssize_t year, double least_return, out):
        """Fill the columns of `out`, which have room for every action, and return their length."""
        cdef int32_t[::1] items = out.item
        cdef uint8_t[::1] actions = out.action
        cdef double[::1] benefits = out.benefit, costs = out.cost
        cdef View* views = self.views_of(decks, year)
        cdef const View* view
        cdef const Chain* chain
        cdef const Index* index
        cdef const uint8_t* is_eligible
        cdef Py_ssize_t run, deck, item, row, bin, state, menu, action, count = 0
        cdef double share, benefit, cost
        cdef bint is_offered
        with nogil:
            for run in range(decks.runs):
                for deck in range(decks.count):
                    item, view, share = run * decks.count + deck, views + 2 * deck, self.share[deck]
                    chain = &decks.pools[decks.pool[deck]].chain
                    index, row, bin = &chain.index, decks.rows[item], decks.bins[item]
                    state, menu = row * index.width + bin, index.menu[row] * index.actions
                    is_eligible = self.tables[decks.pool[deck]].is_eligible
                    if is_eligible == NULL:
                        is_eligible = index.menu_permits + menu
                    else:
                        is_eligible += (index.kind[row] * index.grid.bins + bin) * index.actions
                    for action in range(index.actions):
                        benefit = view.wait[state] - after_action(chain, view, menu, action, bin)
                        if share > 0:
                            benefit += share * (
                                view[1].wait[state] - benefit
                                - after_action(chain, view + 1, menu, action, bin)
                            )
                        cost = chain.agency[action * index.width + bin]
                        # Written whether wanted or not: a branch here is often mispredicted.
                        items[count], actions[count] = item, action
                        benefits[count] = decks.priced_area[deck] * benefit
                        costs[count] = decks.priced_area[deck] * cost
                        is_offered = index.menu_permits[menu + action] & is_eligible[action]
                        count += is_offered & (benefit > max(least_return * cost, -BARRED / 4))
        PyMem_Free(views)
        return count

    def values(
        self,
        Decks decks,
        Py_ssize_t year,
        const uint8_t[::1] actions,  # in: by item, with 0 for waiting
        double[::1] best,  # out: by item, its best value
        double[::1] after,  # out: by item, its value once that action is done and paid for
    ):
        cdef View* views = self.views_of(decks, year)
        cdef const View* view
        cdef const Chain* chain
        cdef const Index* index
        cdef Py_ssize_t run, deck, item, row, bin, menu, action, entry, side
        cdef double part, done
        cdef float least, barrier
        with nogil:
            for run in range(decks.runs):
                for deck in range(decks.count):
                    item, chain = run * decks.count + deck, &decks.pools[decks.pool[deck]].chain
                    index, row, bin = &chain.index, decks.rows[item], decks.bins[item]
                    menu, best[item], after[item] = index.menu[row] * index.actions, 0, 0
                    for side in range(2 if self.share[deck] > 0 else 1):
                        view = views + 2 * deck + side
                        done = least = view.wait[row * index.width + bin]
                        for action in range(index.actions):
                            entry = index.menu_entry[menu + action] * index.width
                            barrier = BARRED * (1 - index.menu_permits[menu + action])
                            least = min(least, view.entries[entry + bin] + barrier)
                        if actions[item]:
                            done = after_action(chain, view, menu, actions[item] - 1, bin)
                        part = self.share[deck] if side else 1 - self.share[deck]
                        best[item] += decks.priced_area[deck] * part * least
                        after[item] += decks.priced_area[deck] * part * done
        PyMem_Free(views)
