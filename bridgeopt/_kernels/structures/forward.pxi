# A block's area, following its policy from the first year to the last.


cdef inline inlined find_area(const Lanes* area, Py_ssize_t cells, bint* is_found) noexcept nogil:
    """Most orders are never placed, so most of their sheets can be passed over."""
    cdef Lanes total
    cdef Py_ssize_t first, at
    is_found[0] = False
    for first in range(0, cells, 5):
        total = area[first]
        for at in range(1, 5):
            total = plus(total, area[first + at])
        if any_over(total, NO_AREA):
            is_found[0] = True
            return


cdef inline inlined add_poor(
    Lanes* later, const Lanes* box, const int32_t* lowest, const int32_t* cell, Py_ssize_t cells,
    Lanes* poor,
) noexcept nogil:
    """What has come to a poor state, from a step's box. `cell` is NULL for a whole sheet."""
    cdef Lanes total = same(0)
    cdef Py_ssize_t at, own
    for at in range(cells):
        if lowest[at] != NO_RATING:
            own = at if cell == NULL else cell[at]
            later[own], total = plus(later[own], box[at]), plus(total, box[at])
    poor[0] = plus(poor[0], total)


cdef inline inlined step_forward(
    const Task* task, const Block* block, const Step* step, Lanes* by_rating,
    Form form,
) noexcept nogil:
    cdef const Lanes* chances = block.chances + step.profile * PROFILE
    cdef Lanes* area = block.cells + step.sheet
    cdef Lanes* later = block.cells + step.source
    cdef Lanes* spill = block.cells + step.spill
    cdef Lanes* box = block.box
    cdef const int32_t* cell
    cdef const int32_t* lowest
    cdef Py_ssize_t at, own, fair = power(FAIR_SIDE, form.components)
    cdef Py_ssize_t cells = power(RATINGS, form.components) if step.kind == POOR else fair
    cdef bint has_area
    find_area(area, cells, &has_area)
    if not has_area:
        return
    if step.kind == FAIR:
        lowest, cell = block.boxes.fair_lowest, block.boxes.fair_cell
        step_box(
            Stepping(form, FAIR_SIDE, FAIR_SIDE, True), box, area, chances,
            task.kinds, block.slabs,
        )
        for at in range(fair):
            own = cell[at] if step.is_spill_whole else at
            spill[own], later[at] = plus(spill[own], area[at]), plus(later[at], box[at])
            by_rating[lowest[at]] = plus(by_rating[lowest[at]], box[at])
    elif step.kind == POOR:
        step_box(
            Stepping(form, RATINGS, RATINGS, True), box, area, chances,
            task.kinds, block.slabs,
        )
        add_poor(later, box, block.boxes.poor_lowest, NULL, cells, by_rating)
    else:
        step_box(
            Stepping(form, FAIR_SIDE, EDGE_SIDE, True), box, area, chances,
            task.kinds, block.slabs,
        )
        lowest, cell = block.boxes.edge_lowest, block.boxes.edge_cell
        add_poor(later, box, lowest, cell, power(EDGE_SIDE, form.components), by_rating)
    memset(area, 0, cells * sizeof(Lanes))


cdef inline inlined decide_forward(
    const Task* task, const Block* block, const Decision* decision, Py_ssize_t year, Lanes* acted
) noexcept nogil:
    cdef Lanes* area = block.cells + decision.sheet
    cdef Lanes* waiting = block.cells + decision.otherwise
    cdef Lanes* target
    cdef const uint8_t* policy = block.policy + year * block.shape.choices * WIDTH
    cdef const Pair* pairs = task.pairs
    cdef const Run* run
    cdef Lanes moved, total, choice, label, nothing = same(0)
    cdef Py_ssize_t number, at, cell
    cdef bint has_area
    find_area(area, decision.cells, &has_area)
    if not has_area:
        return
    for number in range(decision.first_run, decision.end_run):
        run, total = block.runs + number, nothing
        if run.is_ready and year:
            continue
        target, label = block.cells + run.target, same(number - decision.first_run + 1)
        for at in range(run.first, run.end):
            cell = pairs[at].source
            moved = area[cell]
            if decision.policy_at >= 0:
                choice = from_bytes(policy + (decision.policy_at + cell) * WIDTH)
                moved = if_equal(choice, label, moved, nothing)
            area[cell], total = minus(area[cell], moved), plus(total, moved)
            target[pairs[at].target] = plus(target[pairs[at].target], moved)
        if not run.wait:
            acted[run.treatment] = plus(acted[run.treatment], total)
    if decision.otherwise >= 0:
        for cell in range(decision.cells):
            waiting[cell] = plus(waiting[cell], area[cell])
    memset(area, 0, decision.cells * sizeof(Lanes))


cdef inline inlined forward(
    const Task* task, const Block* block, Form form
) noexcept nogil:
    """The instructions in reverse."""
    cdef const Shape* shape = block.shape
    cdef Py_ssize_t number = block.number, year, at
    cdef const int32_t* first_arrival = task.first_arrival + number * task.years
    cdef Lanes[RATINGS] by_rating  # with all that is poor under 0
    cdef Lanes* shares
    cdef Lanes* acted
    memset(block.cells, 0, shape.cells * sizeof(Lanes))
    for year in range(task.end_year):
        for at in range(first_arrival[year], first_arrival[year + 1]):
            (<float*>block.cells)[task.arrival_at[at]] += task.arrival_mass[at]
        acted = task.acted + (number * task.years + year) * task.actions
        for at in range(shape.end_decision - 1, shape.first_decision - 1, -1):
            if year <= task.decisions[at].last_year:
                decide_forward(task, block, task.decisions + at, year, acted)
        memset(by_rating, 0, sizeof(by_rating))
        for at in range(shape.end_step - 1, shape.first_step - 1, -1):
            if year <= task.steps[at].last_year:
                step_forward(task, block, task.steps + at, by_rating, form)
        shares = task.shares + (number * (task.years + 1) + year + 1) * 2
        shares[0] = plus(by_rating[0], plus(by_rating[FAIR_FROM], by_rating[FAIR_FROM + 1]))
        shares[1] = by_rating[0]
