"""One ranking of offers, poured into the funds' money. See budgeting/choice.py."""

from libc.stdint cimport int32_t, uint8_t, uint16_t, uint32_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memmove, memset

cdef enum:
    MAX_ACTIONS = 128
    REPACKS = 4
    LAST_KEY = 65535

# Returns are sorted on a float's first ten binary places. This puts the usual return, where many
# offers tie but for rounding, in the middle of a step.
cdef double MID_STEP = 1.5 + 1.0 / 2048
cdef double WORTH_REPACKING = 1.0005

cdef struct Bid:
    double gain
    double cost
    int32_t offer
    int32_t bidder  # its asset's number among those that bid
    uint16_t key  # the lowest comes first
    uint16_t payers
    uint8_t span
    uint8_t fund
    uint8_t was_too_dear

cdef struct Purse:
    double* money  # (funds, years), from the year that is being filled
    double* before  # (funds, reach): a copy to start again from
    Py_ssize_t years
    Py_ssize_t reach  # the years that a project of this one can touch
    Py_ssize_t funds
    const int32_t* order


cdef class Setting:
    """`charges` is (spans, funds): what a dollar of a project counts for in this year."""

    cdef const uint8_t[:, ::1] spans
    cdef const uint16_t[:, ::1] payers
    cdef const double[:, ::1] charges
    cdef const int32_t[::1] fund_order
    cdef double face_value, usual_return
    cdef bint looks_ahead

    def __init__(
        self, *, spans, payers, charges, fund_order, face_value, usual_return, looks_ahead
    ):
        self.spans, self.payers, self.charges = spans, payers, charges
        self.fund_order, self.looks_ahead = fund_order, looks_ahead
        self.face_value, self.usual_return = face_value, usual_return


cdef inline double added_return(
    const double* gains, const double* outlays, Py_ssize_t count, Py_ssize_t own
) noexcept nogil:
    """The gain per dollar over the cheaper alternative that is hardest to beat."""
    cdef double least = gains[own] / max(outlays[own], 1e-9)
    cdef Py_ssize_t other
    for other in range(count):
        if outlays[other] < outlays[own]:
            least = min(least, (gains[own] - gains[other]) / (outlays[own] - outlays[other]))
    return max(least, 0)


cdef inline uint16_t key_of(float relative_return) noexcept nogil:
    cdef uint32_t bits
    memcpy(&bits, &relative_return, 4)
    return LAST_KEY - min(max(<int32_t>(bits >> 13) - ((127 - 32) << 10), 0), LAST_KEY)


cdef void sort_bids(Bid* bids, Bid* spare, Py_ssize_t count) noexcept nogil:
    """A radix sort. It is stable, so the assets' order breaks ties."""
    cdef int32_t[256] starts
    cdef Py_ssize_t place, digit, total, shift
    for shift in range(0, 16, 8):
        memset(starts, 0, sizeof(starts))
        for place in range(count):
            starts[bids[place].key >> shift & 255] += 1
        total = 0
        for digit in range(256):
            starts[digit], total = total, total + starts[digit]
        for place in range(count):
            digit = bids[place].key >> shift & 255
            spare[starts[digit]] = bids[place]
            starts[digit] += 1
        bids, spare = spare, bids


cdef inline void pay(const Purse* purse, const Bid* bid, double sign) noexcept nogil:
    cdef Py_ssize_t year, span = min(bid.span, purse.reach)
    for year in range(span):
        purse.money[bid.fund * purse.years + year] -= sign * bid.cost / span


cdef inline bint find_payer(const Purse* purse, Bid* bid, const Bid* held) noexcept nogil:
    """The first fund with room for every instalment, once `held` has given its own back."""
    cdef Py_ssize_t turn, fund, year, span = min(bid.span, purse.reach), held_span
    cdef double room
    for turn in range(purse.funds):
        fund = purse.order[turn]
        if not bid.payers >> fund & 1:
            continue
        held_span = min(held.span, purse.reach) if held != NULL and held.fund == fund else 0
        for year in range(span):
            room = purse.money[fund * purse.years + year]
            if year < held_span:
                room += held.cost / held_span
            if bid.cost > room * span:
                break
        else:
            bid.fund = fund
            return True
    return False


cdef double take_bids(Bid* bids, Py_ssize_t count, Bid** held_by, Purse* purse) noexcept nogil:
    """Go down the bids, taking each that fits and betters its asset's choice. Returns the gain."""
    cdef Bid* bid
    cdef Bid* held
    cdef Py_ssize_t place, fund
    cdef double total = 0
    for fund in range(purse.funds):
        memcpy(
            purse.money + fund * purse.years, purse.before + fund * purse.reach,
            purse.reach * sizeof(double),
        )
    for place in range(count):
        held_by[bids[place].bidder] = NULL
    for place in range(count):
        bid = &bids[place]
        held, bid.was_too_dear = held_by[bid.bidder], False
        if held != NULL and held.gain >= bid.gain:
            continue
        if not find_payer(purse, bid, held):
            bid.was_too_dear = True
            continue
        if held != NULL:
            pay(purse, held, -1)
            total -= held.gain
        pay(purse, bid, 1)
        total += bid.gain
        held_by[bid.bidder] = bid
    return total


cdef void repack(Bid* bids, Py_ssize_t count, Bid** held_by, Purse* purse) noexcept nogil:
    """A large bid may just miss, and leave its room to poor ones. So try such bids first."""
    cdef double total, best = take_bids(bids, count, held_by, purse)
    cdef Py_ssize_t place = 0, earlier
    cdef bint is_stale = False
    cdef Bid moved
    for _ in range(REPACKS):
        while place < count and not bids[place].was_too_dear:
            place += 1
        if place == count:
            break
        moved = bids[place]
        memmove(bids + 1, bids, place * sizeof(Bid))
        bids[0] = moved
        total = take_bids(bids, count, held_by, purse)
        is_stale = total <= best * WORTH_REPACKING
        if is_stale:
            memmove(bids, bids + 1, place * sizeof(Bid))
            bids[place] = moved
            for earlier in range(place):  # those before it fitted, but for this trial
                bids[earlier].was_too_dear = False
        else:
            best = total
        place += 1
    if is_stale:
        take_bids(bids, count, held_by, purse)


cdef Py_ssize_t shortlist(
    const Bid* bids, Py_ssize_t count, Bid** held_by, const Purse* purse, Bid* out
) noexcept nogil:
    """After take_bids(): those that were taken, and the next best for as much money again."""
    cdef double largest = 0, reserve = 0, part
    cdef Py_ssize_t place, kept = 0, fund
    for fund in range(purse.funds):
        largest = max(largest, purse.before[fund * purse.reach])
        reserve += purse.before[fund * purse.reach]
    for place in range(count):
        if held_by[bids[place].bidder] != &bids[place]:
            if reserve <= 0:
                continue
            part = bids[place].cost / min(bids[place].span, purse.reach)
            if part > largest:
                continue
            reserve -= min(part, largest / 4) * bids[place].was_too_dear
        out[kept] = bids[place]
        kept += 1
    return kept


def choose(
    Setting setting,
    offers,
    const float[::1] condition,  # in: by item, the lowest first; None for the best return first
    Py_ssize_t first_year,
    Py_ssize_t end_year,
    uint8_t[::1] is_busy,  # in and out: by item
    double[:, :, ::1] money,  # in and out: (runs, funds, years)
    int32_t[:, ::1] taken,  # out: (4, offers), each project's offer, year, span and fund
):
    """Returns the number of projects, and of the items that bid."""
    cdef const int32_t[::1] items = offers.item
    cdef const uint8_t[::1] actions = offers.action
    cdef const double[::1] benefits = offers.benefit, costs = offers.cost
    cdef Py_ssize_t assets = setting.spans.shape[0], funds = money.shape[1], total = items.shape[0]
    cdef Py_ssize_t longest = setting.charges.shape[0], years = money.shape[2]
    cdef Py_ssize_t most = min(total, assets * MAX_ACTIONS) + 1
    cdef Py_ssize_t offer = 0, projects = 0, candidates = 0
    cdef Py_ssize_t run, item, asset, count, bidders, own, place, fund, year, kept, span
    cdef double[MAX_ACTIONS] gains, outlays
    cdef double charge, rate
    cdef uint16_t payers
    cdef Purse purse = Purse(NULL, NULL, years, 0, funds, &setting.fund_order[0])
    cdef Bid* bids = <Bid*>malloc(
        most * (2 * sizeof(Bid) + sizeof(Bid*)) + funds * longest * sizeof(double)
    )
    if bids == NULL:
        raise MemoryError
    cdef Bid* spare = bids + most
    cdef Bid* listed
    cdef Bid** held_by = <Bid**>(spare + most)
    purse.before = <double*>(held_by + most)
    with nogil:
        for run in range(money.shape[0]):
            count = bidders = 0
            while offer < total and items[offer] < (run + 1) * assets:
                item, own = items[offer], 0
                asset = item - run * assets
                while offer < total and items[offer] == item:
                    span = setting.spans[asset, actions[offer]]
                    payers = setting.payers[asset, actions[offer]] * (not is_busy[item])
                    charge = 1e300
                    for fund in range(funds):
                        if payers >> fund & 1:
                            charge = min(charge, setting.charges[span - 1, fund])
                    if payers and own < MAX_ACTIONS and benefits[offer] > charge * costs[offer]:
                        gains[own] = benefits[offer] - charge * costs[offer]
                        outlays[own] = costs[offer]
                        if setting.looks_ahead and span > 1:
                            outlays[own] /= min(span, years - first_year)
                        bids[count + own] = Bid(
                            gains[own], costs[offer], offer, bidders, 0, payers, span, 0, False
                        )
                        own += 1
                    offer += 1
                for place in range(own):
                    if condition is None:
                        rate = setting.face_value + added_return(gains, outlays, own, place)
                        bids[count + place].key = key_of(rate / setting.usual_return * MID_STEP)
                    else:
                        bids[count + place].key = <int>min(max(condition[item], 0) * 1000, LAST_KEY)
                count += own
                bidders += own > 0
            candidates += bidders
            sort_bids(bids, spare, count)

            for year in range(first_year, end_year):
                purse.money, purse.reach = &money[run, 0, year], min(longest, years - year)
                for fund in range(funds):
                    memcpy(
                        purse.before + fund * purse.reach, purse.money + fund * years,
                        purse.reach * sizeof(double),
                    )
                take_bids(bids, count, held_by, &purse)
                listed, kept = bids, count
                if setting.looks_ahead:
                    listed, kept = spare, shortlist(bids, count, held_by, &purse, spare)
                    repack(listed, kept, held_by, &purse)
                for place in range(kept):
                    if held_by[listed[place].bidder] == &listed[place]:
                        taken[0, projects], taken[1, projects] = listed[place].offer, year
                        taken[2, projects] = min(listed[place].span, purse.reach)
                        taken[3, projects] = listed[place].fund
                        is_busy[items[listed[place].offer]] = True
                        projects += 1
                kept = 0
                for place in range(count if year + 1 < end_year else 0):
                    if not is_busy[items[bids[place].offer]]:
                        bids[kept] = bids[place]
                        kept += 1
                count = kept
    free(bids)
    return projects, candidates
