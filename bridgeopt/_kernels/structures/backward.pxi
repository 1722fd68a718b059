# A block's values, from the last year to the first.


cdef inline inlined charge_ratings(
    const Task* task, Py_ssize_t number, Py_ssize_t year, Lanes* charge
) noexcept nogil:
    """What it costs to begin `year` in each rating."""
    cdef Py_ssize_t lane, rating, row
    cdef Lanes not_good, poor, own
    for lane in range(WIDTH):
        row = task.group[number * WIDTH + lane] * (task.years + 1) + year
        (<float*>&not_good)[lane] = task.surcharge[2 * row]
        (<float*>&poor)[lane] = task.surcharge[2 * row + 1]
    for rating in range(RATINGS):
        own = times(same(task.discount[year]), task.yearly_cost[number * RATINGS + rating])
        own = plus(own, not_good) if rating < GOOD_FROM else own
        charge[rating] = plus(own, poor) if rating < FAIR_FROM else own


cdef inline inlined gather_terms(
    const Task* task, const float* by_term, Py_ssize_t number, Py_ssize_t action, Py_ssize_t year,
    Lanes* out,
) noexcept nogil:
    cdef const int32_t* term = task.term + (number * task.actions + action) * WIDTH
    cdef Py_ssize_t lane
    cdef float[WIDTH] gathered
    for lane in range(WIDTH):
        gathered[lane] = by_term[term[lane] * task.years + year]
    memcpy(out, gathered, sizeof(Lanes))


cdef inline inlined step_back(
    const Task* task, const Block* block, const Step* step, Py_ssize_t year, const Lanes* by_rating,
    Form form,
) noexcept nogil:
    cdef const Lanes* chances = block.chances + step.profile * PROFILE
    cdef const Lanes* source = block.cells + step.source
    cdef const Lanes* spill = block.cells + step.spill
    cdef const int32_t* cell
    cdef const int32_t* lowest
    cdef Lanes* out = block.cells + step.sheet
    cdef Lanes* box = block.box
    cdef Lanes[RATINGS + 1] charge, keep
    cdef Lanes needs = same(0)
    cdef Py_ssize_t at, fair = power(FAIR_SIDE, form.components)
    for at in range(task.needs):
        if step.needs >> at & 1:
            needs = plus(needs, task.need_cost[block.number * task.needs + at])
    for at in range(RATINGS):
        charge[at] = plus(by_rating[at], times(same(task.discount[year + 1]), needs))
        keep[at] = same(1)
    charge[NO_RATING] = keep[NO_RATING] = same(0)
    if step.kind == FAIR:
        lowest, cell = block.boxes.fair_lowest, block.boxes.fair_cell
        for at in range(fair):
            box[at] = plus(source[at], charge[lowest[at]])
        step_box(
            Stepping(form, FAIR_SIDE, FAIR_SIDE, False), out, box, chances,
            task.kinds, block.slabs,
        )
        for at in range(fair):
            out[at] = plus(out[at], spill[cell[at] if step.is_spill_whole else at])
    elif step.kind == POOR:
        lowest = block.boxes.poor_lowest
        for at in range(power(RATINGS, form.components)):
            box[at] = plus(times(source[at], keep[lowest[at]]), charge[lowest[at]])
        step_box(
            Stepping(form, RATINGS, RATINGS, False), out, box, chances,
            task.kinds, block.slabs,
        )
    else:
        lowest, cell = block.boxes.edge_lowest, block.boxes.edge_cell
        for at in range(power(EDGE_SIDE, form.components)):
            box[at] = plus(times(source[cell[at]], keep[lowest[at]]), charge[lowest[at]])
        step_box(
            Stepping(form, EDGE_SIDE, FAIR_SIDE, False), out, box, chances,
            task.kinds, block.slabs,
        )


cdef inline inlined decide_back(
    const Task* task, const Block* block, const Decision* decision, Py_ssize_t year,
    const Lanes* costs, Lanes* table,
) noexcept nogil:
    """`table` is the block's gains in this year, or NULL."""
    cdef Lanes* best = block.cells + decision.sheet
    cdef Lanes* choice = block.box
    cdef Lanes* gains
    cdef const Lanes* waiting = block.cells + decision.otherwise
    cdef const Lanes* target
    cdef const Pair* pairs = task.pairs
    cdef const Run* run
    cdef Lanes cost, barrier, acting, label
    cdef Py_ssize_t number, at, cell
    cdef bint keeps_policy = task.acted != NULL and decision.policy_at >= 0
    if decision.otherwise >= 0:
        memcpy(best, waiting, decision.cells * sizeof(Lanes))
    if keeps_policy:
        memset(choice, 0, decision.cells * sizeof(Lanes))
    for number in range(decision.first_run, decision.end_run):
        run = block.runs + number
        if run.is_ready and year:
            continue
        target, cost = block.cells + run.target, same(0) if run.wait else costs[run.treatment]
        if decision.policy_at < 0:
            for at in range(run.first, run.end):
                best[pairs[at].source] = plus(cost, target[pairs[at].target])
            continue
        if table != NULL:
            gains = task.ready_gains + block.shape.ready_at if run.is_ready else table
            gains += run.gains_at - run.first
            for at in range(run.first, run.end):
                gains[at] = minus(minus(waiting[pairs[at].source], target[pairs[at].target]), cost)
        at = min(year + run.wait, task.years - 1)
        gather_terms(task, task.barrier, block.number, run.treatment, at, &barrier)
        cost = plus(cost, barrier)
        if keeps_policy:
            label = same(number - decision.first_run + 1)
            for at in range(run.first, run.end):
                cell, acting = pairs[at].source, plus(cost, target[pairs[at].target])
                choice[cell] = if_less(acting, best[cell], label, choice[cell])
                best[cell] = if_less(acting, best[cell], acting, best[cell])
        elif task.acts:
            for at in range(run.first, run.end):
                cell, acting = pairs[at].source, plus(cost, target[pairs[at].target])
                best[cell] = if_less(acting, best[cell], acting, best[cell])
    if keeps_policy:
        at = year * block.shape.choices + decision.policy_at
        to_bytes(block.policy + at * WIDTH, <float*>choice, decision.cells * WIDTH)


cdef inline inlined backward(
    const Task* task, const Block* block, Form form
) noexcept nogil:
    cdef const Shape* shape = block.shape
    cdef Py_ssize_t number = block.number, year, at, action
    cdef const int32_t* first_arrival = task.first_arrival + number * task.years
    cdef Lanes[MAX_ACTIONS] costs
    cdef Lanes[RATINGS] charge
    cdef Lanes price
    cdef Lanes* table
    if task.reads_tail:
        memcpy(block.cells, task.tail + shape.tail_at, shape.cells * sizeof(Lanes))
    else:
        memset(block.cells, 0, shape.cells * sizeof(Lanes))
    for year in range(task.end_year - 1, task.first_year - 1, -1):
        charge_ratings(task, number, year + 1, charge)
        for at in range(shape.first_step, shape.end_step):
            if year <= task.steps[at].last_year:
                step_back(task, block, task.steps + at, year, charge, form)
        for action in range(task.actions):
            gather_terms(task, task.price, number, action, year, &price)
            costs[action] = times(price, task.unit_cost[number * task.actions + action])
        table = task.gains + task.row_at[year] + shape.gains_at if task.row_at[year] >= 0 else NULL
        for at in range(shape.first_decision, shape.end_decision):
            if year <= task.decisions[at].last_year:
                decide_back(task, block, task.decisions + at, year, costs, table)
        for at in range(first_arrival[year], first_arrival[year + 1]):
            task.value[number * WIDTH + task.arrival_at[at] % WIDTH] += (
                task.arrival_mass[at] * (<float*>block.cells)[task.arrival_at[at]]
            )
        if year == task.tail_year:
            memcpy(task.tail + shape.tail_at, block.cells, shape.cells * sizeof(Lanes))
        if task.sheets != NULL and table != NULL:
            for at in range(shape.cells):
                task.sheets[year * shape.cells + at] = (<float*>block.cells)[at * WIDTH]
