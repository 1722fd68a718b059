"""Trials of a policy on the continuous model. See simulation.pxd."""

from cython.parallel cimport prange
from libc.math cimport isinf, isnan
from libc.stdint cimport uint8_t, uint64_t

from ..keys cimport combine
from .deterioration cimport (
    INITIAL_SLOT, Effect, Life, Model, begin_life, cross_ratings, deteriorate, draw_effect,
    grow_older, maintain, next_life, read_model, resume_life, uniform,
)
from .state_index cimport Index, bin_of, read_index, row_after

cdef double ROUNDING = 1e-9
cdef enum:
    ATTEMPTS = 200
    ANOTHER_DECK = 2000003  # a counter that no draw uses


cdef Setting read_setting(object setting):
    """From a `TrialSetting`, which the caller keeps alive."""
    cdef const double[::1] discount = setting.discount
    cdef const double[:, :, ::1] curves = setting.curves
    return Setting(
        read_model(setting.samplers), read_index(setting.space), discount.shape[0] - 1,
        &discount[0], &curves[0, 0, 0], curves.shape[1],
        setting.good_from - ROUNDING, setting.fair_from - ROUNDING,
    )


cdef double unit_cost(const Setting* setting, Py_ssize_t curve, double beta) noexcept nogil:
    cdef const double* knot = setting.curves + 2 * curve * setting.knots
    if beta <= knot[0]:
        return knot[1]
    for _ in range(setting.knots - 1):
        if beta < knot[2]:
            return knot[1] + (knot[3] - knot[1]) * (beta - knot[0]) / (knot[2] - knot[0])
        knot += 2
    return knot[1]


cdef void find_deck(
    const Model* model, const Start* start, uint64_t key, Life* life
) noexcept nogil:
    """A deck that fits all that is known of it, by rejection; failing that, the rating alone."""
    cdef double top = start.beta + start.spread * (1 - 1e-8), place, elapsed
    cdef bint saw_fall = not isinf(start.in_rating_to)
    for _ in range(ATTEMPTS if saw_fall else 0):
        elapsed = start.in_rating_to - start.in_rating_from
        elapsed = start.in_rating_from + elapsed * uniform(key, INITIAL_SLOT)
        resume_life(model, life, key, top, start.last_action, start.years_since - elapsed)
        life.found_band = -1  # a spell that is seen from its start is not length-biased
        grow_older(model, life, elapsed)
        if life.beta >= start.beta:
            return
        key = combine(key, ANOTHER_DECK)
    for _ in range(ATTEMPTS):
        place = start.beta + start.spread * uniform(key, INITIAL_SLOT)
        resume_life(model, life, key, place, start.last_action, start.years_since)
        if start.in_rating_from == 0 or life.found_band < 1:
            return
        cross_ratings(model, life, 0)  # draws the rate
        if top - place >= life.rate * start.in_rating_from:
            return
        key = combine(key, ANOTHER_DECK)


cdef void run_trials(
    const Setting* setting, const uint8_t* policy, double threshold, const Start* start,
    const uint64_t* keys, uint64_t salt, Py_ssize_t trials,
    double* costs, uint8_t* outcomes, double* tally,
) noexcept nogil:
    """Add each trial's years to `tally`; write its cost per m² and outcome, unless NULL."""
    cdef const Index* index = &setting.index
    cdef Py_ssize_t trial, year, row, columns = ACTING + 3 * index.actions
    cdef Py_ssize_t[MAX_ACTIONS] last_trial_of
    cdef int action, bin, drawn_action
    cdef uint8_t outcome
    cdef bint was_safe
    cdef double cost, agency, user, terminal, previous
    cdef double* counts
    cdef uint64_t key
    cdef Life life
    cdef Effect effect = Effect(0, 0, 0, 0)
    threshold -= ROUNDING
    for action in range(index.actions + 1):
        last_trial_of[action] = -1
    for trial in range(trials):
        key = keys[trial] + salt
        if isnan(start.beta):
            begin_life(&setting.model, &life, key)
            row, previous = index.new_row[bin_of(&index.grid, life.beta, life.beta)], life.beta
        else:
            find_deck(&setting.model, start, key, &life)
            row, previous = start.row, life.beta + start.spread * (start.in_rating_to == 1)
        cost, outcome, drawn_action = 0.0, 0, 0
        for year in range(setting.horizon + 1):
            counts = tally + year * columns
            counts[GOOD] += life.beta >= setting.good_from
            counts[POOR] += life.beta < setting.fair_from
            if life.beta < threshold:
                counts[BELOW] += 1
                outcome |= WAS_BELOW
            if year == setting.horizon:
                break
            bin, previous = bin_of(&index.grid, life.beta, previous), life.beta
            action = policy[(year * index.rows + row) * index.width + bin]
            if action:
                agency = unit_cost(setting, 2 * action - 2, life.beta)
                user = unit_cost(setting, 2 * action - 1, life.beta)
                cost += setting.discount[year] * (agency + user)
                counts[AGENCY] += agency
                counts[USER] += user
                counts[ACTING + action - 1] += 1
                if year and last_trial_of[action] != trial:
                    last_trial_of[action] = trial
                    counts[ACTING + index.actions + action - 1] += 1
                    counts[ACTING + 2 * index.actions + action - 1] += agency
                if action == index.actions:
                    begin_life(&setting.model, &life, next_life(life.key))
                    previous, drawn_action = life.beta, 0
                    bin = bin_of(&index.grid, life.beta, previous)
                else:
                    if action != drawn_action:
                        effect, drawn_action = draw_effect(&setting.model, life.key, action), action
                    maintain(&life, &effect)
            row = row_after(index, row, action, bin)
            was_safe = life.beta >= threshold
            deteriorate(&setting.model, &life)
            if was_safe and life.beta < threshold:
                outcome |= CROSSED
        if costs != NULL:
            terminal = unit_cost(setting, 2 * index.actions, life.beta)
            costs[trial] = cost + setting.discount[setting.horizon] * terminal
            outcomes[trial] = outcome


def simulate(
    setting,
    const uint8_t[:, :, ::1] policy,  # in
    double threshold,
    Start start,
    const uint64_t[::1] keys,  # in: (trials,)
    Py_ssize_t block_size,
    double[::1] costs,  # out: (trials,)
    uint8_t[::1] outcomes,  # out: (trials,)
    double[:, :, ::1] tallies,  # out: one for each block, so that no sum depends on the threads
    int threads,
):
    cdef Setting shared = read_setting(setting)
    cdef Py_ssize_t block, first
    for block in prange(tallies.shape[0], nogil=True, num_threads=threads, schedule="dynamic"):
        first = block * block_size
        run_trials(
            &shared, &policy[0, 0, 0], threshold, &start, &keys[first], 0,
            min(block_size, keys.shape[0] - first), &costs[first], &outcomes[first],
            &tallies[block, 0, 0],
        )
