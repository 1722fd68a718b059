# Backward recursion (section 4.2.3). A part of value_iteration.pyx.


cdef inline inlined value_entries(
    const Chain* chain, const Goal* goal, Workspace* work, Py_ssize_t year, Py_ssize_t blocks
) noexcept nogil:
    """The cost of each action plus the value that follows it, in every bin."""
    cdef const Index* index = &chain.index
    cdef Py_ssize_t width = index.width, entry, action, term, bin
    cdef const int32_t* rows
    cdef const float* gain
    cdef const float* later
    cdef const float* barrier
    cdef float* out
    cdef float price, renewed = 0
    for entry in range(index.entries):
        action = index.entry_action[entry] - 1
        out = work.entry + entry * width
        price = chain.discount[year]
        if goal.price != NULL:
            price = goal.price[year * index.actions + action]
        barrier = work.barrier + action * width
        if year == goal.fixed_year and action + 1 == goal.fixed_action:
            fill(work.spare, 0, blocks)
            barrier = work.spare
        elif year <= goal.fixed_year:
            fill(out, BARRED, blocks)
            continue
        if action == index.actions - 1:
            for term in range(chain.renewals):
                later = work.next_values + chain.renewal_row[term] * work.stride
                renewed += dot(chain.renewal + term * width, later, blocks)
            fill(work.spare, renewed, blocks)
            barrier = work.spare
        price_action(
            out, barrier, chain.agency + action * width, price, chain.user + action * width,
            chain.discount[year], blocks,
        )
        if action == index.actions - 1:
            continue
        rows = index.entry_row + entry * index.grid.bins
        for term in range(chain.gain_terms):
            gain = chain.gain + (action * chain.gain_terms + term) * width
            later = work.next_values + chain.gain_low + term
            if index.holds_origin:
                for bin in range(min(index.grid.bins, blocks * LANES)):
                    out[bin] += gain[bin] * later[rows[bin] * work.stride + bin]
            else:
                add_product(out, later + rows[0] * work.stride, gain, blocks)


cdef inline inlined value_menus(
    const Index* index, Workspace* work, bint is_fixed, uint8_t* choice, Py_ssize_t blocks
) noexcept nogil:
    """The best action on each menu. It does not depend on the row, so rows share it."""
    cdef Py_ssize_t width = index.width, menu, action
    cdef const float* other
    cdef float* best
    for menu in range(index.menus):
        best = work.best + menu * width
        memcpy(best, work.entry + (index.entries - 1) * width, blocks * LANES * sizeof(float))
        if choice != NULL:
            memset(choice + menu * width, index.actions, width)
        for action in range(index.actions - 1):
            if is_fixed or index.menu_permits[menu * index.actions + action]:
                other = work.entry + index.menu_entry[menu * index.actions + action] * width
                if choice != NULL:
                    mark_lesser(choice + menu * width, action + 1, other, best, blocks)
                keep_lesser(best, other, blocks)


cdef inline inlined value_waiting(
    const Chain* chain, float* out, const float* later, const float* weights, Py_ssize_t blocks
) noexcept nogil:
    cdef Py_ssize_t k
    if chain.per_bin and chain.band == 3:
        wait_value_by_bin(out, later, weights, 3, blocks)
    elif chain.per_bin and chain.band == 2:
        wait_value_by_bin(out, later, weights, 2, blocks)
    elif chain.per_bin:
        fill(out, FLOOR, blocks)
        for k in range(chain.band):
            add_product(out, later - k, weights + k * chain.index.width, blocks)
    elif chain.band == 3:
        wait_value(out, later, weights, 3, blocks)
    elif chain.band == 4:
        wait_value(out, later, weights, 4, blocks)
    else:
        fill(out, FLOOR, blocks)
        for k in range(chain.band):
            add_scaled(out, later - k, weights[k], blocks)


cdef inline inlined pad_below(const Chain* chain, float* values) noexcept nogil:
    """A deck that falls out of the grid stays in its lowest bin."""
    cdef Py_ssize_t bin
    for bin in range(1, chain.band):
        values[-bin] = values[0]


cdef inline inlined value_rows(
    const Chain* chain, const Goal* goal, Workspace* work, const Solution* out, Py_ssize_t year,
    Py_ssize_t low, Py_ssize_t high,
) noexcept nogil:
    """Wait or act, in the rows that can occur. Below `low` it is act, and from `high` up wait."""
    cdef const Index* index = &chain.index
    cdef Py_ssize_t width = index.width, blocks = (high - low) // LANES, row, safe_from = 0
    cdef Py_ssize_t oldest = index.rows if goal.start_row < 0 else year
    cdef Py_ssize_t start = row_after_waiting(index, goal.start_row, year)
    cdef const float* best
    cdef const uint8_t* choice
    cdef uint8_t* policy
    cdef float* values
    cdef float* wait = work.spare
    if year == goal.fixed_year:
        safe_from = index.grid.bins
    for row in range(index.rows):
        if index.years[row] > oldest and row != start:
            continue
        values = work.values + row * work.stride
        best = work.best + index.menu[row] * width
        if goal.wait_from != NULL:
            safe_from = goal.wait_from[index.kind[row]]
        if year < out.kept_years:
            wait = out.wait_values + (year * index.rows + row) * width
        value_waiting(
            chain, wait + low, work.next_values + index.next_row[row] * work.stride + low,
            wait_weights(chain, row), blocks,
        )
        lesser(values + low, best + low, wait + low, blocks)
        if safe_from:
            memcpy(values, best, safe_from * sizeof(float))
        if out.policy != NULL:
            policy = out.policy + (year * index.rows + row) * width
            choice = out.choice + (year * index.menus + index.menu[row]) * width
            choose(policy + low, choice + low, best + low, wait + low, blocks)
            if safe_from:
                memcpy(policy, choice, safe_from)
            if high < width:
                memset(policy + high, 0, width - high)
        if goal.penalty != NULL and year > 0:
            add_scaled(values, goal.penalty, chain.discount[year], blocks)
        if not chain.per_bin:
            pad_below(chain, values)


cdef inline inlined recurse(
    const Chain* chain, const Goal* goal, Workspace* work, const Solution* out
) noexcept nogil:
    cdef const Index* index = &chain.index
    cdef Py_ssize_t width = index.width, blocks = width // LANES, year, row, action, bin
    cdef Py_ssize_t low = 0, high = width, top = width, kind
    cdef float* values
    clear(chain, work)
    for action in range(index.actions - 1):
        for bin in range(width):
            if not chain.in_range[action * width + bin] or (
                goal.act_from != NULL and bin < goal.act_from[action]
            ):
                work.barrier[action * width + bin] = BARRED
    if goal.wait_from != NULL and not chain.per_bin:
        low, top = width, 0 if chain.fades_out else width
        for kind in range(chain.kinds):
            low, top = min(low, goal.wait_from[kind]), max(top, goal.wait_from[kind])
        low = low // LANES * LANES
    for row in range(index.rows):
        values = work.values + row * work.stride
        add_scaled(values, chain.terminal, chain.discount[chain.horizon], blocks)
        if goal.penalty != NULL:
            add_scaled(values, goal.penalty, chain.discount[chain.horizon], blocks)
        pad_below(chain, values)

    for year in range(chain.horizon - 1, -1, -1):
        work.values, work.next_values = work.next_values, work.values
        value_entries(chain, goal, work, year, blocks)
        if year < out.kept_years:
            memcpy(
                out.entry_values + year * index.entries * width, work.entry,
                index.entries * width * sizeof(float),
            )
        if goal.only_waits and year != goal.fixed_year:
            fill(work.entry, BARRED, index.entries * blocks)
        value_menus(
            index, work, year == goal.fixed_year,
            NULL if out.choice == NULL else out.choice + year * index.menus * width, blocks,
        )
        # Decks too good to reach the threshold in the years that remain cost nothing.
        high = min(low + round_up(top - low, 2 * LANES), width)  # bytes go 16 to a vector
        top += chain.band - 1
        if low == 0 and high == RATED_WIDTH:
            value_rows(chain, goal, work, out, year, 0, RATED_WIDTH)
        elif low == 0 and high == SPLIT_WIDTH:
            value_rows(chain, goal, work, out, year, 0, SPLIT_WIDTH)
        else:
            value_rows(chain, goal, work, out, year, low, high)


cdef wide recurse_wide(
    const Chain* chain, const Goal* goal, Workspace* work, const Solution* out
) noexcept nogil:
    recurse(chain, goal, work, out)


cdef void solve(
    const Chain* chain, const Goal* goal, Workspace* work, const Solution* out
) noexcept nogil:
    if chain.wide:
        recurse_wide(chain, goal, work, out)
    else:
        recurse(chain, goal, work, out)
