# Backward recursion for eight thresholds at once. A part of value_iteration.pyx.
#
# A frontier needs values only, and its thresholds share every transition and cost. So here a
# vector holds one state under eight thresholds, and each row is visited once for them all. A row
# reads only itself or the one after it, so one table is updated in place.
#
# That pays for a second recursion. On unlike decks at step 0.1, where this is most of a plan's
# time, seven thresholds take as long as three calls of backward_pass.pxi, both with AVX2.


# With AVX-512 a vector holds two bins, which takes a quarter off this pass, and off no other.
cdef extern from *:
    """
    #if defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 8 && defined(__x86_64__) \\
        && !defined(_WIN32)
    #define WIDEST __attribute__((target("avx2,fma,avx512f,avx512vl,prefer-vector-width=512")))
    #define has_widest_lanes() __builtin_cpu_supports("avx512vl")
    #else
    #define WIDEST
    #define has_widest_lanes() 0
    #endif
    """
    ctypedef void widest "WIDEST void"
    bint has_widest_lanes() noexcept nogil

cdef struct Ladder:
    Py_ssize_t stride  # floats in a row, with the margin below it
    Py_ssize_t size
    float* values  # (rows, bins, LANES)
    float* entry  # (entries, bins, LANES)
    float* best  # (menus, bins, LANES)
    int32_t* wait_from  # (kinds, LANES)
    int32_t* act_from  # (actions, LANES)
    int32_t* reach  # (rows,): the cost is nil from this bin up


cdef Ladder carve_ladder(const Chain* chain, float* scratch) noexcept nogil:
    cdef const Index* index = &chain.index
    cdef Py_ssize_t margin = margin_bins(chain) * LANES, by_bin = index.grid.bins * LANES
    cdef Py_ssize_t table = index.rows * (by_bin + margin) + margin
    cdef Ladder ladder
    memset(&ladder, 0, sizeof(Ladder))
    ladder.stride = by_bin + margin
    ladder.size = table + (index.entries + index.menus) * by_bin
    ladder.size += (chain.kinds + index.actions) * LANES + index.rows
    if scratch != NULL:
        memset(scratch, 0, ladder.size * sizeof(float))
        ladder.values = scratch + margin
        ladder.entry = scratch + table
        ladder.best = ladder.entry + index.entries * by_bin
        ladder.wait_from = <int32_t*>(ladder.best + index.menus * by_bin)
        ladder.act_from = ladder.wait_from + chain.kinds * LANES
        ladder.reach = ladder.act_from + index.actions * LANES
    return ladder


cdef inline inlined ladder_actions(
    const Chain* chain, Ladder* ladder, Py_ssize_t year, Py_ssize_t high
) noexcept nogil:
    """The best action on each menu, in the bins below `high`."""
    cdef const Index* index = &chain.index
    cdef Py_ssize_t width = index.width, bins = index.grid.bins, entry, menu, action, bin, cell
    cdef float[LANES] renewed
    cdef float cost
    cdef const float* later
    cdef float* out
    sum_lanes(
        renewed, 0, ladder.values + chain.renewal_row[0] * ladder.stride, chain.renewal, 1, high
    )
    for entry in range(index.entries):
        action = index.entry_action[entry] - 1
        out = ladder.entry + entry * bins * LANES
        later = ladder.values + index.entry_row[entry * bins] * ladder.stride
        for bin in range(high):
            cell = action * width + bin
            cost = chain.discount[year] * (chain.agency[cell] + chain.user[cell])
            if action == index.actions - 1:
                sum_lanes(out + bin * LANES, cost, renewed, &ONE, 0, 1)
            else:
                sum_lanes(
                    out + bin * LANES, cost, later + (bin + chain.gain_low) * LANES,
                    chain.gain + action * chain.gain_terms * width + bin, width, chain.gain_terms,
                )
                bar_lanes(
                    out + bin * LANES, ladder.act_from + action * LANES,
                    bin if chain.in_range[cell] else -1,
                )
    for menu in range(index.menus):
        out = ladder.best + menu * bins * LANES
        memcpy(out, ladder.entry + (index.entries - 1) * bins * LANES, high * LANES * sizeof(float))
        for action in range(index.actions - 1):
            if index.menu_permits[menu * index.actions + action]:
                entry = index.menu_entry[menu * index.actions + action]
                keep_lesser(out, ladder.entry + entry * bins * LANES, high)


cdef inline inlined ladder_year(
    const Chain* chain, Ladder* ladder, Py_ssize_t year, Py_ssize_t start, Py_ssize_t lowest,
    Py_ssize_t band,
) noexcept nogil:
    cdef const Index* index = &chain.index
    cdef Py_ssize_t bins = index.grid.bins, row, bin, low, high = bins, all_safe
    cdef Py_ssize_t oldest = index.rows if start < 0 else year
    cdef const int32_t* wait_from
    cdef const float* weights
    cdef const float* best
    cdef const float* later
    cdef float* values
    start = row_after_waiting(index, start, year)
    for row in range(index.rows):
        if index.years[row] > oldest and row != start:
            continue
        values = ladder.values + row * ladder.stride
        later = ladder.values + index.next_row[row] * ladder.stride
        wait_from = ladder.wait_from + index.kind[row] * LANES
        all_safe = wait_from[LANES - 1]
        low = lowest if year and index.years[row] > 1 else 0  # work can lead to any bin
        if chain.fades_out:
            high = ladder.reach[index.next_row[row]]
            if later[max(high - band + 1, lowest) * LANES + LANES - 1] > NIL_COST:
                high += band - 1
            high = ladder.reach[row] = min(max(high, all_safe), bins)
        weights = chain.wait + index.kind[row] * band
        best = ladder.best + index.menu[row] * bins * LANES
        if values == later:
            all_safe = high
        wait_or_act_lanes(values, later, weights, band, best, wait_from, low, all_safe)
        wait_or_act_freely(
            values + all_safe * LANES, later + all_safe * LANES, weights, band,
            best + all_safe * LANES, high - all_safe,
        )
        if low == 0:
            for bin in range(1, band):
                memcpy(values - bin * LANES, values, LANES * sizeof(float))


cdef inline inlined climb(const Chain* chain, Ladder* ladder, Py_ssize_t start) noexcept nogil:
    cdef const Index* index = &chain.index
    cdef Py_ssize_t bins = index.grid.bins, lowest = bins, highest = 0, kind, row, bin, year, high
    for kind in range(chain.kinds):
        lowest = min(lowest, max(ladder.wait_from[kind * LANES] - chain.band + 1, 0))
        highest = max(highest, ladder.wait_from[kind * LANES + LANES - 1])
    for row in range(0 if chain.fades_out else index.rows):
        for bin in range(1 - chain.band, bins):
            fill(
                ladder.values + row * ladder.stride + bin * LANES,
                chain.discount[chain.horizon] * chain.terminal[max(bin, 0)], 1,
            )
    for year in range(chain.horizon - 1, -1, -1):
        high = highest + (chain.horizon - year) * (chain.band - 1) if chain.fades_out else bins
        ladder_actions(chain, ladder, year, min(high, bins))
        if chain.band == 3:
            ladder_year(chain, ladder, year, start, lowest, 3)
        elif chain.band == 4:
            ladder_year(chain, ladder, year, start, lowest, 4)
        else:
            ladder_year(chain, ladder, year, start, lowest, chain.band)


cdef wide climb_wide(const Chain* chain, Ladder* ladder, Py_ssize_t start) noexcept nogil:
    climb(chain, ladder, start)


cdef widest climb_widest(const Chain* chain, Ladder* ladder, Py_ssize_t start) noexcept nogil:
    climb(chain, ladder, start)


cdef const float* solve_ladder(
    const Chain* chain, const int16_t* wait_from, const int16_t* act_from, Py_ssize_t levels,
    Py_ssize_t start, float* scratch,
) noexcept nogil:
    """Year 0's values under up to LANES rising thresholds. `start` is as in Goal."""
    cdef Ladder ladder = carve_ladder(chain, scratch)
    cdef Py_ssize_t actions = chain.index.actions, lane, level, item
    for lane in range(LANES):
        level = min(lane, levels - 1)
        for item in range(chain.kinds):
            ladder.wait_from[item * LANES + lane] = wait_from[level * chain.kinds + item]
        for item in range(actions):
            ladder.act_from[item * LANES + lane] = act_from[level * actions + item]
    if chain.wide and has_widest_lanes():
        climb_widest(chain, &ladder, start)
    elif chain.wide:
        climb_wide(chain, &ladder, start)
    else:
        climb(chain, &ladder, start)
    return ladder.values
