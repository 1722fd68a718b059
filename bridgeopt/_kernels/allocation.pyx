"""One year of a network under a budget: value the actions, share the money, move the states.

Arrays hold every deck in every run, with a deck's runs side by side.
"""

from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.stdlib cimport qsort
from libc.string cimport memcpy, memmove

from .deterioration cimport uniform
from .lanes cimport BARRED
from .simulation cimport MAX_ACTIONS
from .state_index cimport Index, read_index, row_after
from .value_iteration cimport Chain, read_chain

cdef struct Offer:
    double rank
    double gain
    double payment
    int32_t span
    int32_t deck
    int32_t action
    bint was_too_dear

cdef enum:
    REPACKS = 4

cdef Offer NOTHING = Offer(0, 0, 0, 0, 0, 0, False)


def value_actions(
    space,
    const float[:, :, :, ::1] wait_values,  # in: (classes, years, rows, width)
    const float[:, :, :, ::1] entry_values,  # in: (classes, years, entries, width)
    Py_ssize_t year,
    const int32_t[:, ::1] classes,  # in: (decks, 2), the classes that a deck lies between
    const float[::1] share,  # in: (decks,), the second class's part
    const int32_t[:, ::1] rows,  # in: (decks, runs)
    const int32_t[:, ::1] bins,  # in: (decks, runs)
    const double[::1] area,  # in: (decks,)
    float[:, :, ::1] gains,  # out: (decks, runs, actions), zero on entry
    float[:, ::1] best_gains,  # out: (decks, runs), zero on entry
):
    """What each action, and the best choice, saves over waiting. A forbidden one loses all."""
    cdef Index index = read_index(space)
    cdef Py_ssize_t deck, run, side, action, row, bin, menu
    cdef const float* wait
    cdef const float* entries
    cdef float waiting, value, best, part
    with nogil:
        for deck in range(rows.shape[0]):
            for side in range(2 if share[deck] > 0 else 1):
                part = area[deck] * (share[deck] if side else 1 - share[deck])
                wait = &wait_values[classes[deck, side], year, 0, 0]
                entries = &entry_values[classes[deck, side], year, 0, 0]
                for run in range(rows.shape[1]):
                    row, bin = rows[deck, run], bins[deck, run]
                    best = waiting = wait[row * index.width + bin]
                    menu = index.menu[row] * index.actions
                    for action in range(index.actions):
                        value = entries[index.menu_entry[menu + action] * index.width + bin]
                        if index.menu_permits[menu + action] and value < BARRED / 2:
                            gains[deck, run, action] += part * (waiting - value)
                            best = min(best, value)
                        else:
                            gains[deck, run, action] = -BARRED
                    best_gains[deck, run] += part * (waiting - best)


cdef int by_rank(const void* first, const void* second) noexcept nogil:
    """A total order, so that the result does not depend on the C library's sort."""
    cdef const Offer* a = <const Offer*>first
    cdef const Offer* b = <const Offer*>second
    if a.rank != b.rank:
        return -1 if a.rank > b.rank else 1
    if a.deck != b.deck:
        return a.deck - b.deck
    if a.gain != b.gain:
        return -1 if a.gain > b.gain else 1
    return a.action - b.action


cdef inline double added_return(
    const double* gains, const double* payments, Py_ssize_t actions, Py_ssize_t action
) noexcept nogil:
    """The gain per dollar over the cheaper alternative that is hardest to beat."""
    cdef double added, least = gains[action] / max(payments[action], 1e-9)
    cdef Py_ssize_t other
    for other in range(actions):
        if gains[other] > 0 and payments[other] < payments[action]:
            added = (gains[action] - gains[other]) / (payments[action] - payments[other])
            least = min(least, added)
    return least


cdef double take_offers(
    Offer* offers, Py_ssize_t count, Offer** held_by, const double* before, double* money,
    Py_ssize_t years,
) noexcept nogil:
    """Go down the offers, taking each that fits and betters its deck's choice. Returns the gain."""
    cdef Offer* offer
    cdef Offer* held
    cdef Py_ssize_t place, year
    cdef double total = 0
    memcpy(money, before, years * sizeof(double))
    for place in range(count):
        held_by[offers[place].deck] = &NOTHING
    for place in range(count):
        offer = &offers[place]
        held, offer.was_too_dear = held_by[offer.deck], False
        if held.gain >= offer.gain:
            continue
        for year in range(offer.span):
            if offer.payment > money[year] + held.payment * (year < held.span):
                offer.was_too_dear = True
                break
        else:
            for year in range(held.span):
                money[year] += held.payment
            for year in range(offer.span):
                money[year] -= offer.payment
            total += offer.gain - held.gain
            held_by[offer.deck] = offer
    return total


cdef void repack(
    Offer* offers, Py_ssize_t count, Offer** held_by, const double* before, double* money,
    Py_ssize_t years, int tries,
) noexcept nogil:
    """A large offer may just miss, and leave its room to poor ones. So try such offers first."""
    cdef double total, best = take_offers(offers, count, held_by, before, money, years)
    cdef Py_ssize_t place = 0
    cdef Offer moved
    for _ in range(tries):
        while place < count and not offers[place].was_too_dear:
            place += 1
        if place == count:
            break
        moved = offers[place]
        memmove(offers + 1, offers, place * sizeof(Offer))
        offers[0] = moved
        total = take_offers(offers, count, held_by, before, money, years)
        if total > best:
            best = total
        else:
            memmove(offers, offers + 1, place * sizeof(Offer))
            offers[place] = moved
            take_offers(offers, count, held_by, before, money, years)
        place += 1


def allocate(
    const float[:, :, ::1] gains,  # in: (decks, runs, actions); only positive ones are taken
    const double[:, :, :] payments,  # in: (decks, runs, actions), one instalment
    const int32_t[:, ::1] spans,  # in: (decks, actions), instalments; none passes the horizon
    const double[:, ::1] ranks,  # in: (decks, runs), highest first; None for best return first
    double refund,  # added to a gain for each dollar paid this year
    bint looks_ahead,  # rank by this year's instalment and repack; or else by the whole cost
    Py_ssize_t year,
    double[:, ::1] money,  # in and out: (runs, years), what is left to spend
    uint64_t[::1] scratch,  # of scratch_words()
    uint8_t[:, ::1] chosen,  # out: (decks, runs), zero on entry
):
    cdef Py_ssize_t decks = gains.shape[0], actions = gains.shape[2], years = money.shape[1] - year
    cdef Offer** held_by = <Offer**>&scratch[0]
    cdef double* before = <double*>&scratch[decks]
    cdef Offer* offers = <Offer*>&scratch[decks + years]
    cdef Py_ssize_t run, deck, action, count, place
    cdef double rank
    cdef double[MAX_ACTIONS] gain, cost
    with nogil:
        for run in range(gains.shape[1]):
            count = 0
            for deck in range(decks):
                for action in range(actions):
                    cost[action] = payments[deck, run, action]
                    gain[action] = gains[deck, run, action] + refund * cost[action]
                    if not looks_ahead:
                        cost[action] *= spans[deck, action]
                for action in range(actions):
                    if gain[action] > 0:
                        if ranks is None:
                            rank = added_return(gain, cost, actions, action)
                        else:
                            rank = ranks[deck, run]
                        offers[count] = Offer(
                            rank, gain[action], payments[deck, run, action], spans[deck, action],
                            deck, action, False,
                        )
                        count += 1
            qsort(offers, count, sizeof(Offer), by_rank)
            memcpy(before, &money[run, year], years * sizeof(double))
            repack(offers, count, held_by, before, &money[run, year], years, REPACKS * looks_ahead)
            for place in range(count):
                if held_by[offers[place].deck] == &offers[place]:
                    chosen[offers[place].deck, run] = offers[place].action + 1


def scratch_words(Py_ssize_t decks, Py_ssize_t actions, Py_ssize_t years):
    return decks + years + decks * actions * (sizeof(Offer) // 8 + 1)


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


def advance_chain(
    mdp,
    Py_ssize_t year,
    const uint64_t[::1] keys,  # in
    const uint8_t[::1] actions,  # in
    int32_t[::1] rows,  # in and out
    int32_t[::1] bins,  # in and out
):
    """One year of the Markov model. A high draw is a bad year, whatever the action."""
    cdef Chain chain = read_chain(mdp)
    cdef const Index* index = &chain.index
    cdef Py_ssize_t width = index.width, deck, outcome, bin, action, bins_apart
    cdef double p
    bins_apart = width if chain.per_bin else 1
    with nogil:
        for deck in range(rows.shape[0]):
            p, bin, action = uniform(keys[deck], year), bins[deck], actions[deck]
            if action == index.actions:
                outcome = pick(chain.renewal, 1, chain.renewals * width, 1 - p)
                rows[deck], bins[deck] = chain.renewal_row[outcome // width], outcome % width
                continue
            if action:
                outcome = chain.gain_low + pick(
                    chain.gain + (action - 1) * chain.gain_terms * width + bin, width,
                    chain.gain_terms, 1 - p,
                )
            else:
                outcome = -pick(
                    chain.wait + index.kind[rows[deck]] * chain.band * bins_apart
                    + bin * chain.per_bin, bins_apart, chain.band, p,
                )
            rows[deck] = row_after(index, rows[deck], action, bin)
            bins[deck] = max(bin + outcome, 0)
