# The probability of each state, year by year, under a policy. A part of value_iteration.pyx.


cdef inline inlined spread_acting(
    const Chain* chain, Workspace* work, const uint8_t* choice, const Flow* flow, Py_ssize_t year
) noexcept nogil:
    """Pay for the probability that `work.best` holds by menu, and move it to next year's rows."""
    cdef const Index* index = &chain.index
    cdef Py_ssize_t width = index.width, menu, bin, action, row, term
    cdef uint8_t* next_live = work.live + (1 - year % 2) * index.rows
    cdef float mass, renewed = 0
    for menu in range(index.menus):
        for bin in range(index.grid.bins):
            mass = work.best[menu * width + bin]
            if mass == 0:
                continue
            action = choice[menu * width + bin] - 1
            flow.acting[year * index.actions + action] += mass
            flow.agency[year * index.actions + action] += mass * chain.agency[action * width + bin]
            flow.user[year] += mass * chain.user[action * width + bin]
            if action == index.actions - 1:
                renewed += mass
                continue
            row = index.entry_row[
                index.menu_entry[menu * index.actions + action] * index.grid.bins + bin
            ]
            next_live[row] = True
            for term in range(chain.gain_terms):
                work.next_values[row * work.stride + bin + chain.gain_low + term] += (
                    mass * chain.gain[(action * chain.gain_terms + term) * width + bin]
                )
    if renewed > 0:
        for term in range(chain.renewals):
            row = chain.renewal_row[term]
            next_live[row] = True
            add_scaled(
                work.next_values + row * work.stride, chain.renewal + term * width, renewed,
                width // LANES,
            )


cdef inline inlined spread_waiting(
    float* later, const float* mass, const float* weights, Py_ssize_t band, Py_ssize_t blocks
) noexcept nogil:
    cdef Py_ssize_t k, bin
    if band == 3:
        add_falling(later, mass, weights, 3, blocks)
    elif band == 4:
        add_falling(later, mass, weights, 4, blocks)
    else:
        for k in range(band):
            add_scaled(later, mass + k, weights[k], blocks)
    for bin in range(band - 1):
        if mass[bin] > 0:  # what would fall out of the grid stays in its lowest bin
            for k in range(bin + 1, band):
                later[0] += weights[k] * mass[bin]


cdef inline inlined advance(
    const Chain* chain, const Solution* plan, Workspace* work, const Flow* flow, Py_ssize_t width
) noexcept nogil:
    cdef const Index* index = &chain.index
    cdef Py_ssize_t blocks = width // LANES, year, row, k
    cdef const float* weights
    cdef uint8_t* live
    cdef uint8_t* next_live
    cdef float* mass
    cdef float* later
    for row in range(index.rows):
        mass = work.values + row * work.stride
        work.live[row] = dot(mass, mass, blocks) > 0
    for year in range(chain.horizon):
        live = work.live + year % 2 * index.rows
        next_live = work.live + (1 - year % 2) * index.rows
        fill(work.best, 0, index.menus * blocks)
        for row in range(index.rows):
            if live[row]:
                take_acting(
                    work.values + row * work.stride, work.best + index.menu[row] * width,
                    plan.policy + (year * index.rows + row) * width, blocks,
                )
        # One drop at a time: a row that is read again just after a shifted write stalls the CPU.
        for k in range(chain.band if chain.per_bin else 1):
            for row in range(index.rows):
                if not live[row]:
                    continue
                mass = work.values + row * work.stride
                later = work.next_values + index.next_row[row] * work.stride
                weights = wait_weights(chain, row)
                if chain.per_bin:
                    add_product(later - k, mass, weights + k * width, blocks)
                else:
                    spread_waiting(later, mass, weights, chain.band, blocks)
        for row in range(index.rows):
            if live[row]:
                live[row], next_live[index.next_row[row]] = False, True
                fill(work.values + row * work.stride, 0, blocks)
        spread_acting(chain, work, plan.choice + year * index.menus * width, flow, year)
        work.values, work.next_values = work.next_values, work.values


cdef wide advance_wide(
    const Chain* chain, const Solution* plan, Workspace* work, const Flow* flow
) noexcept nogil:
    if chain.index.width == RATED_WIDTH:
        advance(chain, plan, work, flow, RATED_WIDTH)
    elif chain.index.width == SPLIT_WIDTH:
        advance(chain, plan, work, flow, SPLIT_WIDTH)
    else:
        advance(chain, plan, work, flow, chain.index.width)


cdef void follow(
    const Chain* chain, const Solution* plan, Workspace* work, const Flow* flow
) noexcept nogil:
    """Follow a policy from the probabilities put in `work.values` after clear()."""
    if chain.wide:
        advance_wide(chain, plan, work, flow)
    else:
        advance(chain, plan, work, flow, chain.index.width)
