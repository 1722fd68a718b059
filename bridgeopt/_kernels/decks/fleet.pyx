"""Many continuous decks, moved on one year at a time under actions that Python chooses."""

from cython.parallel cimport prange
from libc.math cimport isnan
from libc.stdint cimport int32_t, uint8_t, uint64_t

from .deterioration cimport (
    Effect, Life, Model, begin_life, deteriorate, draw_effect, maintain, next_life, read_model,
    resume_life,
)


cdef inline Model variant_of(
    Model model, Py_ssize_t slots, Py_ssize_t variant, Py_ssize_t deck
) noexcept nogil:
    model.parameters += 4 * slots * variant
    if model.uniforms != NULL:
        model.uniforms += slots * deck
    return model


def start(
    samplers,
    const int32_t[::1] variant,  # in
    const double[:, ::1] uniforms,  # in: (decks, slots), or None to hash the keys
    const uint64_t[::1] keys,  # in
    const double[::1] beta,  # in: NaN for a new deck
    const uint8_t[::1] last_action,  # in
    const double[::1] years_since,  # in
    Life[::1] lives,  # out
    int threads,
):
    cdef Model first = read_model(samplers), model
    cdef Py_ssize_t deck, slots = samplers.parameters.shape[1]
    if uniforms is not None:
        first.uniforms = &uniforms[0, 0]
    for deck in prange(lives.shape[0], nogil=True, num_threads=threads, schedule="static"):
        model = variant_of(first, slots, variant[deck], deck)
        if isnan(beta[deck]):
            begin_life(&model, &lives[deck], keys[deck])
        else:
            resume_life(
                &model, &lives[deck], keys[deck], beta[deck], last_action[deck], years_since[deck]
            )


def advance(
    samplers,
    const int32_t[::1] variant,  # in
    const double[:, ::1] uniforms,  # in: as in start()
    const uint8_t[::1] actions,  # in
    Life[::1] lives,  # in and out
    double[::1] origin,  # out, where there is work: β before maintenance, or when new
    int threads,
):
    cdef Model first = read_model(samplers), model
    cdef Effect effect
    cdef Py_ssize_t deck, slots = samplers.parameters.shape[1]
    if uniforms is not None:
        first.uniforms = &uniforms[0, 0]
    for deck in prange(lives.shape[0], nogil=True, num_threads=threads, schedule="static"):
        model = variant_of(first, slots, variant[deck], deck)
        if actions[deck] > model.maintenance_types:
            begin_life(&model, &lives[deck], next_life(lives[deck].key))
            origin[deck] = lives[deck].beta
        elif actions[deck]:
            origin[deck] = lives[deck].beta
            effect = draw_effect(&model, lives[deck].key, actions[deck])
            maintain(&lives[deck], &effect)
        deteriorate(&model, &lives[deck])
