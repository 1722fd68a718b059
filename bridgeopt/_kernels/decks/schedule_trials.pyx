"""Trials of one deck under many inspection, maintenance and repair policies (chapter 3).

Actions count from 0 here: the maintenance types, then replacement. A block of trials draws its
lives once and meets every policy in turn. Each batch is summed in order by one thread.
"""

from cython.parallel cimport prange
from libc.math cimport INFINITY, NAN, expm1, isnan
from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memset

from .deterioration cimport (
    Effect, Life, Model, begin_life, deteriorate, draw_effect, maintain, next_life, read_model,
    resume_life,
)
from ..lanes cimport has_wide_lanes, inlined, wide

cdef enum:
    BLOCK = 64
    KEPT_LIVES = 4  # later lives share one more place, and are drawn each time that they begin

cdef struct Limits:
    double min_beta
    double max_beta
    double min_interval_years
    double max_applications

cdef struct Setting:
    Model model
    int years
    int types
    int slots
    int given_lives  # the lives of a trial whose uniforms are given
    int last_action
    double years_since
    const Limits* limits
    const float* hazards
    double lowest_beta
    double cells_per_beta
    double last_cell
    int channels
    const int32_t* first_curve
    const int32_t* first_knot
    const double* knots

cdef struct Policy:
    const uint8_t* inspects  # (years,)
    const double* triggers  # (years, actions)
    const uint8_t* work  # (years, actions)
    const int32_t* blocked_years  # (repair, blocked action)

cdef struct Trial:
    double weight
    double worked_year
    const double* given  # the uniforms of its first lives
    Life* lives
    Effect* effects  # (lives, types)
    const Effect* effect  # of the present life
    int32_t* applications
    int32_t* free_year  # when each maintenance type stops being blocked
    int life
    int drawn
    Life deck  # but for the fields that a Block holds

# What changes every year stands in columns, so that the compiler can vectorise the yearly step.
cdef struct Block:
    Trial trials[BLOCK]
    double beta[BLOCK]
    double slow_years[BLOCK]
    double slow_rate[BLOCK]
    double rate[BLOCK]
    float hazard[BLOCK]
    int count  # the places beyond it hold finite numbers that nothing reads


cdef inline void load(const Block* block, int index, Life* deck) noexcept nogil:
    deck.beta = block.beta[index]
    deck.slow_years = block.slow_years[index]
    deck.slow_rate = block.slow_rate[index]
    deck.rate = block.rate[index]


cdef inline void store(Block* block, int index, const Life* deck) noexcept nogil:
    block.beta[index] = deck.beta
    block.slow_years[index] = deck.slow_years
    block.slow_rate[index] = deck.slow_rate
    block.rate[index] = deck.rate


cdef inline const double* uniforms_of(
    const Setting* setting, const Trial* trial, int life
) noexcept nogil:
    return trial.given + life * setting.slots if life < setting.given_lives else NULL


cdef void draw_life(
    const Setting* setting, Trial* trial, int life, uint64_t key, double beta
) noexcept nogil:
    cdef Model model = setting.model
    cdef int action, place = min(life, <int>KEPT_LIVES)
    model.uniforms = uniforms_of(setting, trial, life)
    if isnan(beta):
        begin_life(&model, &trial.lives[place], key)
    else:
        resume_life(&model, &trial.lives[place], key, beta, setting.last_action,
                    setting.years_since)
    for action in range(setting.types):
        trial.effects[place * setting.types + action] = draw_effect(&model, key, action + 1)
    trial.drawn = min(life + 1, <int>KEPT_LIVES)


cdef inline void enter_life(
    const Setting* setting, Block* block, int index, int life
) noexcept nogil:
    cdef Trial* trial = &block.trials[index]
    cdef int action, place = min(life, <int>KEPT_LIVES)
    trial.life = life
    trial.effect = trial.effects + place * setting.types
    trial.deck = trial.lives[place]
    store(block, index, &trial.deck)
    for action in range(setting.types):
        trial.applications[action] = 0


cdef inline void add_curves(
    const Setting* setting, int action, double beta, double weight, double* usage
) noexcept nogil:
    """Add the height at `beta` of each cost curve of this action."""
    cdef int curve
    cdef const double* knot
    cdef const double* last
    cdef double height
    for curve in range(setting.first_curve[action], setting.first_curve[action + 1]):
        knot = setting.knots + 3 * setting.first_knot[curve]
        last = setting.knots + 3 * (setting.first_knot[curve + 1] - 1)
        while knot < last and beta >= knot[3]:
            knot += 3
        height = knot[1] + knot[2] * max(beta - knot[0], 0.0)
        usage[setting.types + 1 + curve] += weight * height


cdef inline bint allows(
    const Setting* setting, const Trial* trial, double beta, int action, int year
) noexcept nogil:
    cdef const Limits* limits = &setting.limits[action]
    return (
        limits.min_beta <= beta < limits.max_beta
        and year - trial.worked_year >= limits.min_interval_years
        and trial.applications[action] < limits.max_applications
    )


cdef inline void act(
    const Setting* setting, Block* block, int index, int action, int year, double* usage
) noexcept nogil:
    cdef Trial* trial = &block.trials[index]
    usage[action] += trial.weight
    add_curves(setting, action, block.beta[index], trial.weight, usage)
    trial.worked_year = year
    if action < setting.types:
        load(block, index, &trial.deck)
        maintain(&trial.deck, &trial.effect[action])
        store(block, index, &trial.deck)
        trial.applications[action] += 1
        return
    if trial.life + 1 >= trial.drawn:
        draw_life(setting, trial, trial.life + 1, next_life(trial.deck.key), NAN)
    enter_life(setting, block, index, trial.life + 1)


cdef void repair(
    const Setting* setting, const Policy* policy, Block* block, int index, int year, double* usage
) noexcept nogil:
    """Do the allowed repair with the lowest trigger above β, if there is one."""
    cdef Trial* trial = &block.trials[index]
    cdef const double* triggers = policy.triggers + year * (setting.types + 1)
    cdef const int32_t* blocked_years
    cdef double beta = block.beta[index]
    cdef int action, chosen = -1
    for action in range(setting.types + 1):
        if beta < triggers[action] and (chosen < 0 or triggers[action] <= triggers[chosen]):
            if action == setting.types or allows(setting, trial, beta, action, year):
                chosen = action
    if chosen < 0:
        return
    act(setting, block, index, chosen, year, usage)
    blocked_years = policy.blocked_years + chosen * (setting.types + 1)
    for action in range(setting.types):
        trial.free_year[action] = max(trial.free_year[action], year + blocked_years[action])


cdef inline void work_year(
    const Setting* setting, const Policy* policy, Block* block, int year, double* usage
) noexcept nogil:
    cdef int index, action, types = setting.types
    cdef const uint8_t* work = policy.work + year * (types + 1)
    cdef double highest = -INFINITY
    if work[types]:
        for index in range(block.count):
            act(setting, block, index, types, year, usage)
    elif policy.inspects[year]:
        for action in range(types + 1):
            highest = max(highest, policy.triggers[year * (types + 1) + action])
        for index in range(block.count):
            if block.beta[index] < highest:
                repair(setting, policy, block, index, year, usage)
    for action in range(types):
        if work[action]:
            for index in range(block.count):
                if year >= block.trials[index].free_year[action] and allows(
                    setting, &block.trials[index], block.beta[index], action, year
                ):
                    act(setting, block, index, action, year, usage)


cdef void age_by_ratings(const Setting* setting, Block* block) noexcept nogil:
    cdef Model model = setting.model
    cdef Trial* trial
    cdef int index
    for index in range(block.count):
        trial = &block.trials[index]
        # Spells that follow maintenance are drawn anew, so they cannot reuse the given uniforms.
        model.uniforms = NULL
        if trial.deck.works == 0:
            model.uniforms = uniforms_of(setting, trial, trial.life)
        load(block, index, &trial.deck)
        deteriorate(&model, &trial.deck)
        store(block, index, &trial.deck)


cdef inline inlined age_year(const Setting* setting, Block* block) noexcept nogil:
    cdef Model linear
    cdef Life deck
    cdef int index
    if setting.model.band_width != 0:
        age_by_ratings(setting, block)
        return
    linear.band_width = 0  # a constant, so that the compiler drops the other family's branch
    for index in range(BLOCK):
        load(block, index, &deck)
        deteriorate(&linear, &deck)
        block.beta[index] = deck.beta
        block.slow_years[index] = deck.slow_years


cdef inline inlined risk_year(const Setting* setting, Block* block) noexcept nogil:
    """Survivors fail with probability Φ(−β), whose hazard is read from a table."""
    cdef const float* hazards = setting.hazards
    cdef double start = setting.lowest_beta, scale = setting.cells_per_beta
    cdef double last = setting.last_cell
    cdef int cell[BLOCK]
    cdef int index
    for index in range(BLOCK):
        cell[index] = <int>min(max((block.beta[index] - start) * scale, 0.0), last)
    for index in range(BLOCK):
        block.hazard[index] += hazards[cell[index]]


cdef wide pass_year_wide(const Setting* setting, Block* block) noexcept nogil:
    age_year(setting, block)
    risk_year(setting, block)


cdef inline double failure_chance(double hazard) noexcept nogil:
    return hazard * (1.0 - 0.5 * hazard) if hazard < 1e-3 else -expm1(-hazard)


cdef double run_block(
    const Setting* setting, const Policy* policy, Block* block, double* usage
) noexcept nogil:
    """Add to `usage`, (years + 1, channels), and return the weighted chance of failure."""
    cdef Trial* trials = block.trials
    cdef double failure = 0.0
    cdef int index, action, year
    for index in range(block.count):
        enter_life(setting, block, index, 0)
        trials[index].worked_year = -setting.years_since
        for action in range(setting.types):
            trials[index].free_year[action] = 0
            trials[index].applications[action] = action + 1 == setting.last_action
        block.hazard[index] = 0.0
    for year in range(setting.years):
        work_year(setting, policy, block, year, usage)
        if has_wide_lanes():
            pass_year_wide(setting, block)
        else:
            age_year(setting, block)
            risk_year(setting, block)
        usage += setting.channels
    for index in range(block.count):
        add_curves(setting, setting.types + 1, block.beta[index], trials[index].weight, usage)
        failure += trials[index].weight * failure_chance(block.hazard[index])
    return failure


cdef int run_batch(
    const Setting* setting, Policy first, Py_ssize_t policies, Py_ssize_t size,
    const uint64_t* keys, const double* uniforms, const double* weights, const double* beta,
    double* usage, double* failure,
) noexcept nogil:
    """Returns 1 if there is no memory."""
    cdef Block block
    cdef Trial* trials = block.trials
    cdef Life lives[BLOCK * (KEPT_LIVES + 1)]
    cdef Policy policy
    cdef int index, types = setting.types
    cdef Py_ssize_t number, start = 0, cells = setting.years * (types + 1)
    cdef Effect* effects = <Effect*>malloc(BLOCK * (KEPT_LIVES + 1) * (types + 1) * sizeof(Effect))
    cdef int32_t* counters = <int32_t*>malloc(2 * BLOCK * (types + 1) * sizeof(int32_t))
    cdef bint has_memory = effects != NULL and counters != NULL
    memset(&block, 0, sizeof(Block))
    while has_memory and start < size:
        block.count = <int>min(size - start, <Py_ssize_t>BLOCK)
        for index in range(block.count):
            trials[index].weight = weights[start + index]
            trials[index].given = uniforms + (start + index) * setting.given_lives * setting.slots
            trials[index].lives = &lives[index * (KEPT_LIVES + 1)]
            trials[index].effects = effects + index * (KEPT_LIVES + 1) * types
            trials[index].applications = counters + 2 * index * types
            trials[index].free_year = trials[index].applications + types
            draw_life(setting, &trials[index], 0, keys[start + index], beta[start + index])
        for number in range(policies):
            policy.inspects = first.inspects + number * setting.years
            policy.triggers = first.triggers + number * cells
            policy.work = first.work + number * cells
            policy.blocked_years = first.blocked_years + number * (types + 1) * (types + 1)
            failure[number] += run_block(
                setting, &policy, &block, usage + number * (setting.years + 1) * setting.channels
            )
        start += block.count
    free(effects)
    free(counters)
    return not has_memory


def simulate(
    samplers,
    const double[:, ::1] limits,  # in: (actions, 4), the fields of Limits
    int last_action,
    double years_since,
    const uint64_t[:, ::1] keys,  # in: (batches, trials)
    const double[:, :, :, ::1] uniforms,  # in: (batches, trials, first lives, slots)
    const double[:, ::1] weights,  # in: (batches, trials)
    const double[:, ::1] beta,  # in: (batches, trials), NaN for a new deck
    const uint8_t[:, ::1] inspects,  # in: (policies, years)
    const double[:, :, ::1] triggers,  # in: (policies, years, actions)
    const uint8_t[:, :, ::1] work,  # in: (policies, years, actions)
    const int32_t[:, :, ::1] blocked_years,  # in: (policies, repair, blocked action)
    const int32_t[::1] first_curve,  # in: (actions + 2,); the terminal value follows the actions
    const int32_t[::1] first_knot,  # in: (curves + 1,)
    const double[:, ::1] knots,  # in: β, height and the slope onward
    const float[::1] hazards,  # in: −log Φ(β) in equal cells of β
    double lowest_beta,
    double cells_per_beta,
    double[:, :, :, ::1] usage,  # added to: (batches, policies, years + 1, actions + curves)
    double[:, ::1] failure,  # added to: (batches, policies)
    int threads,
):
    cdef Setting setting
    cdef Policy first
    cdef Py_ssize_t batch
    cdef int failures = 0
    setting.model = read_model(samplers)
    setting.years = inspects.shape[1]
    setting.types = setting.model.maintenance_types
    setting.given_lives = uniforms.shape[2]
    setting.slots = uniforms.shape[3]
    setting.last_action = last_action
    setting.years_since = years_since
    setting.limits = <const Limits*>&limits[0, 0]
    setting.hazards = &hazards[0]
    setting.lowest_beta = lowest_beta
    setting.cells_per_beta = cells_per_beta
    setting.last_cell = hazards.shape[0] - 1
    setting.channels = usage.shape[3]
    setting.first_curve = &first_curve[0]
    setting.first_knot = &first_knot[0]
    setting.knots = &knots[0, 0]
    first.inspects = &inspects[0, 0]
    first.triggers = &triggers[0, 0, 0]
    first.work = &work[0, 0, 0]
    first.blocked_years = &blocked_years[0, 0, 0]
    for batch in prange(keys.shape[0], nogil=True, num_threads=threads, schedule="dynamic"):
        failures += run_batch(
            &setting, first, inspects.shape[0], keys.shape[1], &keys[batch, 0],
            &uniforms[batch, 0, 0, 0], &weights[batch, 0], &beta[batch, 0],
            &usage[batch, 0, 0, 0], &failure[batch, 0],
        )
    if failures:
        raise MemoryError
