# A year's deterioration of a sheet, one component at a time, so that no matrix over states exists.
# A *box* is the states whose ratings all run from some lowest one up to 9. Its `side` counts them.

cdef enum:
    RATINGS = 10
    FAIR_SIDE = 5
    EDGE_SIDE = 7  # the ratings that a fair structure can fall to, and its own
    CHANGES = 4  # stays, falls by one, falls by two, rises
    KINDS = 2  # of year
    AXIS = RATINGS * CHANGES * KINDS
    PROFILE = 4 * AXIS

cdef struct Form:
    # Callers give constants, so that each use is compiled for its own sizes.
    Py_ssize_t components
    bint has_rises
    bint is_paired  # both kinds of year go side by side, in a vector twice as wide

cdef struct Stepping:
    Form form
    Py_ssize_t side_in
    Py_ssize_t side_out
    bint is_forward


cdef inline Py_ssize_t power(Py_ssize_t side, Py_ssize_t times) noexcept nogil:
    return (side if times > 0 else 1) * (side if times > 1 else 1) * (
        side if times > 2 else 1) * (side if times > 3 else 1)


cdef inline inlined find_taps(
    Stepping how, const Lanes* chances, Py_ssize_t row, const Lanes** chance, Py_ssize_t* place
) noexcept nogil:
    """For each change: the rating that it links with this one, and its chance."""
    cdef Py_ssize_t rating = RATINGS - how.side_out + row, change, shift, other, start
    for change in range(CHANGES):
        shift = 1 if change == 3 else -change
        other = rating - shift if how.is_forward else rating + shift
        if RATINGS - how.side_in <= other < RATINGS:
            start = other if how.is_forward else rating
            chance[change] = chances + (start * CHANGES + change) * KINDS
            place[change] = other - (RATINGS - how.side_in)
        else:
            chance[change], place[change] = <const Lanes*>NO_CHANCE, 0


cdef inline inlined step_rating(
    Stepping how, Lanes* out, const Lanes* values, const Lanes* chances, Py_ssize_t row,
    Py_ssize_t outer, Py_ssize_t inner, bint adds,
) noexcept nogil:
    """One rating of the component whose ratings lie `inner` apart. `out` is at that rating."""
    cdef const Lanes* chance[CHANGES]
    cdef Py_ssize_t[CHANGES] place
    find_taps(how, chances, row, chance, place)
    cdef Lanes stays = chance[0][0], by_one = chance[1][0], by_two = chance[2][0]
    cdef Lanes rises = chance[3][0], total
    cdef const Lanes* line
    cdef Py_ssize_t block, at, to
    for block in range(outer):
        for at in range(inner):
            line, to = values + block * how.side_in * inner + at, block * how.side_out * inner + at
            total = plus(same(FLOOR), times(stays, line[place[0] * inner]))
            total = plus(total, times(by_one, line[place[1] * inner]))
            total = plus(total, times(by_two, line[place[2] * inner]))
            if how.form.has_rises:
                total = plus(total, times(rises, line[place[3] * inner]))
            out[to] = plus(out[to], total) if adds else total


cdef inline inlined step_rating_paired(
    Stepping how, Lanes* out, const Lanes* values, const Lanes* chances, Py_ssize_t row,
    Py_ssize_t outer, Py_ssize_t inner, bint is_first, bint is_last,
) noexcept nogil:
    """The same sums for both kinds at once. Between the first and the last, a cell is two wide."""
    cdef const Lanes* chance[CHANGES]
    cdef Py_ssize_t[CHANGES] place
    find_taps(how, chances, row, chance, place)
    cdef Both stays = both_at(chance[0], 0, False), by_one = both_at(chance[1], 0, False)
    cdef Both by_two = both_at(chance[2], 0, False), rises = both_at(chance[3], 0, False), total
    cdef Py_ssize_t block, at, line
    for block in range(outer):
        for at in range(inner):
            line = block * how.side_in * inner + at
            total = floors()
            total = add_products(total, stays, both_at(values, line + place[0] * inner, is_first))
            total = add_products(total, by_one, both_at(values, line + place[1] * inner, is_first))
            total = add_products(total, by_two, both_at(values, line + place[2] * inner, is_first))
            total = add_products(total, rises, both_at(values, line + place[3] * inner, is_first))
            put_both(out, block * how.side_out * inner + at, total, is_last)


cdef inline inlined step_rows(
    Stepping how, Lanes* out, const Lanes* values, const Lanes* chances, Py_ssize_t component,
    Py_ssize_t first_row, Py_ssize_t rows, Py_ssize_t outer, bint adds,
) noexcept nogil:
    """Some ratings of one component, for `outer` states of those before it."""
    cdef Py_ssize_t inner = power(how.side_in, how.form.components - 1 - component), row
    cdef bint is_last = component == how.form.components - 1
    chances += component * AXIS
    for row in range(first_row, first_row + rows):
        if how.form.is_paired:
            step_rating_paired(
                how, out, values, chances, row, outer, inner, component == 0, is_last
            )
        elif adds:
            step_rating(how, out, values, chances, row, outer, inner, True)
        else:
            step_rating(how, out, values, chances, row, outer, inner, False)
        out += inner * (1 + (how.form.is_paired and not is_last))


cdef inline inlined step_slab(
    Stepping how, Lanes* out, const Lanes* values, const Lanes* chances, Py_ssize_t first_row,
    Py_ssize_t rows, Lanes* slab, bint adds,
) noexcept nogil:
    """Every component in turn, for some ratings of the first."""
    cdef Py_ssize_t last = how.form.components - 1, side = how.side_out
    cdef Lanes* spare = slab + 2 * rows * power(max(how.side_in, side), last)
    if last == 0:
        step_rows(how, out, values, chances, 0, first_row, rows, 1, adds)
        return
    step_rows(how, slab, values, chances, 0, first_row, rows, 1, False)
    if last > 1:
        step_rows(how, spare, slab, chances, 1, 0, side, rows, False)
    if last > 2:
        step_rows(how, slab, spare, chances, 2, 0, side, rows * side, False)
    values = spare if last == 2 else slab
    step_rows(how, out, values, chances, last, 0, side, rows * power(side, last - 1), adds)


cdef inline inlined step_box(
    Stepping how, Lanes* out, const Lanes* values, const Lanes* chances, Py_ssize_t kinds,
    Lanes* slabs,
) noexcept nogil:
    """A large box goes one rating of its first component at a time, to stay in the cache."""
    cdef Py_ssize_t rows = how.side_out if how.side_in + how.side_out == 2 * FAIR_SIDE else 1
    cdef Py_ssize_t slab = power(how.side_out, how.form.components - 1), turn, kind
    for turn in range(how.side_out // rows):
        for kind in range(1 if how.form.is_paired else kinds):
            step_slab(how, out + turn * slab, values, chances + kind, turn, rows, slabs, kind)
