"""What each action is worth to each deck of each run. See decks/yearly/values.py.

An item is one deck in one run: run × decks + deck.
"""

from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memcpy

from ..lanes cimport BARRED

cdef struct DeckClass:
    # Values are per m². The tables by year point at the year in hand.
    const float* wait  # (rows, width)
    const float* after  # (menus, width, actions): once the action is done and paid for
    const float* best  # (menus, width): the best action, with its price
    const float* cost  # (width, actions)
    const float* hurdle  # (menus, width): where waiting costs less, no action returns enough
    const uint8_t* is_eligible  # (rows, width, actions), or NULL for all
    const int32_t* menu  # (rows,)
    Py_ssize_t rows
    Py_ssize_t menus
    Py_ssize_t width

cdef struct Mix:
    # A deck lies between two classes.
    int32_t first
    int32_t second
    double share  # of the second
    double area


cdef void find_hurdles(
    DeckClass* own, Py_ssize_t actions, double least_return, float* room
) noexcept nogil:
    cdef Py_ssize_t menu, bin, action, cell
    cdef float hurdle
    own.hurdle = room
    for menu in range(own.menus):
        for bin in range(own.width):
            cell, hurdle = menu * own.width + bin, BARRED
            for action in range(actions):
                hurdle = min(
                    hurdle,
                    own.after[cell * actions + action]
                    + least_return * own.cost[bin * actions + action],
                )
            room[cell] = hurdle


cdef class Tables:
    """`pools` are `PoolValues`, whose classes are numbered through, and `mixes` are by deck."""

    cdef DeckClass* classes
    cdef object pools  # keeps the tables alive
    cdef const Mix[::1] mixes
    cdef Py_ssize_t count, cells, actions, years

    def __init__(self, pools, mixes):
        cdef const float[:, :, :, :, ::1] after
        cdef const float[:, :, :, ::1] wait, best
        cdef const float[:, ::1] cost
        cdef const uint8_t[:, :, ::1] is_eligible
        cdef const int32_t[::1] menu
        cdef Py_ssize_t own
        self.pools, self.mixes = pools, mixes
        total = sum([len(pool.wait) for pool in pools])
        self.classes = <DeckClass*>PyMem_Calloc(total, sizeof(DeckClass))
        if self.classes == NULL:
            raise MemoryError
        for pool in pools:
            wait, after, best, menu = pool.wait, pool.after, pool.best, pool.menu
            cost, is_eligible = pool.cost, pool.is_eligible
            self.years, self.actions = wait.shape[1], cost.shape[1]
            for own in range(wait.shape[0]):
                self.classes[self.count] = DeckClass(
                    &wait[own, 0, 0, 0], &after[own, 0, 0, 0, 0], &best[own, 0, 0, 0], &cost[0, 0],
                    NULL, NULL, &menu[0], wait.shape[2], best.shape[2], wait.shape[3],
                )
                if is_eligible is not None:
                    self.classes[self.count].is_eligible = &is_eligible[0, 0, 0]
                self.count += 1
                self.cells += best.shape[2] * best.shape[3]

    def __dealloc__(self):
        PyMem_Free(self.classes)

    cdef DeckClass* in_year(self, Py_ssize_t year, size_t spare_bytes) except NULL:
        """The classes, with spare room after them, for the caller to free."""
        if not 0 <= year < self.years:
            raise IndexError(f"no values are kept for year {year}")
        cdef size_t size = self.count * sizeof(DeckClass)
        cdef DeckClass* classes = <DeckClass*>PyMem_Calloc(size + spare_bytes, 1)
        cdef DeckClass* own
        cdef Py_ssize_t number
        if classes == NULL:
            raise MemoryError
        memcpy(classes, self.classes, size)
        for number in range(self.count):
            own = classes + number
            own.wait += year * own.rows * own.width
            own.after += year * own.menus * own.width * self.actions
            own.best += year * own.menus * own.width
        return classes

    def offers(
        self,
        Py_ssize_t year,
        const int32_t[:, ::1] rows,  # in: (runs, decks)
        const int32_t[:, ::1] bins,  # in: (runs, decks)
        double least_return,
        out,
    ):
        """Fill the columns of `out`, which have room for every action, and return their length."""
        cdef int32_t[::1] items = out.item
        cdef uint8_t[::1] actions = out.action
        cdef double[::1] benefits = out.benefit, costs = out.cost
        cdef Py_ssize_t decks = rows.shape[1], kinds = self.actions, count = 0
        cdef DeckClass* classes = self.in_year(year, self.cells * sizeof(float))
        cdef float* room = <float*>(classes + self.count)
        cdef Py_ssize_t number, run, deck, state, cell, action
        cdef const Mix* mixes = &self.mixes[0]
        cdef const Mix* mix
        cdef const DeckClass* lower
        cdef const DeckClass* upper
        cdef double benefit, cost
        cdef int is_offered
        with nogil:
            for number in range(self.count):
                find_hurdles(classes + number, kinds, least_return, room)
                room += classes[number].menus * classes[number].width
            for run in range(rows.shape[0]):
                for deck in range(decks):
                    mix = mixes + deck
                    lower, upper = classes + mix.first, classes + mix.second
                    state = rows[run, deck] * lower.width + bins[run, deck]
                    cell = lower.menu[rows[run, deck]] * lower.width + bins[run, deck]
                    if (lower.wait[state] < lower.hurdle[cell]) & (
                        upper.wait[state] < upper.hurdle[cell]
                    ):
                        continue
                    for action in range(kinds):
                        benefit = lower.wait[state] - <double>lower.after[cell * kinds + action]
                        if mix.share > 0:
                            benefit += mix.share * (
                                upper.wait[state] - benefit - upper.after[cell * kinds + action]
                            )
                        cost = lower.cost[bins[run, deck] * kinds + action]
                        # Written whether wanted or not: a branch here is often mispredicted.
                        items[count], actions[count] = run * decks + deck, action
                        benefits[count], costs[count] = mix.area * benefit, mix.area * cost
                        is_offered = benefit > least_return * cost
                        if lower.is_eligible != NULL:
                            is_offered &= lower.is_eligible[state * kinds + action]
                        count += is_offered
        PyMem_Free(classes)
        return count

    def values(
        self,
        Py_ssize_t year,
        const int32_t[:, ::1] rows,  # in: (runs, decks)
        const int32_t[:, ::1] bins,  # in: (runs, decks)
        const uint8_t[:, ::1] actions,  # in: (runs, decks), with 0 for waiting
        double after_weight,
        double best_weight,
        double[:, ::1] out,  # out: (runs, decks)
    ):
        """A weighted sum of each item's value once its action is paid for, and its best value."""
        cdef DeckClass* classes = self.in_year(year, 0)
        cdef const Mix* mixes = &self.mixes[0]
        cdef const Mix* mix
        cdef const DeckClass* own
        cdef Py_ssize_t run, deck, side, cell, kinds = self.actions
        cdef double total
        cdef float after, best
        with nogil:
            for run in range(rows.shape[0]):
                for deck in range(rows.shape[1]):
                    mix, total = mixes + deck, 0
                    for side in range(2 if mix.share > 0 else 1):
                        own = classes + (mix.second if side else mix.first)
                        cell = own.menu[rows[run, deck]] * own.width + bins[run, deck]
                        after = own.wait[rows[run, deck] * own.width + bins[run, deck]]
                        best = min(after, own.best[cell])
                        if actions[run, deck]:
                            after = own.after[cell * kinds + actions[run, deck] - 1]
                        total += (mix.share if side else 1 - mix.share) * (
                            after_weight * after + best_weight * best
                        )
                    out[run, deck] = mix.area * total
        PyMem_Free(classes)
