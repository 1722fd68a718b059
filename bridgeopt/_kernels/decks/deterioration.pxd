# The continuous model. This is the one definition of a deck's life, shared by every simulator.

from libc.math cimport exp, floor, log, log1p, pow, sqrt
from libc.stdint cimport int32_t, uint64_t

from ..keys cimport combine

cdef enum:
    # Kinds of sampler and their slots; decks/sampling.py writes them.
    UNIFORM = 0
    LOGNORMAL = 1
    WEIBULL = 2
    INITIAL_SLOT = 0
    ONSET_SLOT = 1
    RATE_SLOT = 2
    EFFECT_SLOTS = 3
    TOP_RATING = 9

cdef struct Model:
    const double* parameters  # four numbers for each slot
    const double* tables
    const double* caps
    const double* uniforms  # if not NULL, one for each slot, used in place of the hash
    int maintenance_types
    double band_start
    double band_width  # 0 for a linear decline, else the width of a rating

cdef struct Life:
    double beta
    double slow_years  # what is left of the onset, or of the last maintenance's effect
    double slow_rate
    double rate
    uint64_t key
    int32_t band  # the rating that `rate` belongs to, or -1
    int32_t found_band  # the rating that the deck was found in, or -1
    int32_t works  # maintenance so far; each starts new, independent spells in the ratings

cdef struct Effect:
    double gain
    double rate
    double duration_years
    double cap


cdef inline uint64_t next_life(uint64_t key) noexcept nogil:
    """The key of the deck that replaces this one, whenever that happens."""
    return combine(key, 1000003)


cdef inline double uniform(uint64_t key, uint64_t counter) noexcept nogil:
    """Strictly between 0 and 1."""
    return (<double><long long>(combine(key, counter) >> 12) + 0.5) / 4503599627370496.0


cdef inline double normal_score(double p) noexcept nogil:
    """The standard normal quantile, by Acklam's rational approximation (error 1e-9)."""
    cdef double q, r
    if 0.02425 <= p <= 0.97575:
        q = p - 0.5
        r = q * q
        return q * (
            ((((-39.69683028665376 * r + 220.9460984245205) * r - 275.9285104469687) * r
              + 138.3577518672690) * r - 30.66479806614716) * r + 2.506628277459239
        ) / (
            ((((-54.47609879822406 * r + 161.5858368580409) * r - 155.6989798598866) * r
              + 66.80131188771972) * r - 13.28068155288572) * r + 1.0
        )
    q = sqrt(-2.0 * log(p if p < 0.5 else 1.0 - p))
    r = (
        ((((-0.007784894002430293 * q - 0.3223964580411365) * q - 2.400758277161838) * q
          - 2.549732539343734) * q + 4.374664141464968) * q + 2.938163982698783
    ) / (
        (((0.007784695709041462 * q + 0.3224671290700398) * q + 2.445134137142996) * q
         + 3.754408661907416) * q + 1.0
    )
    return r if p < 0.5 else -r


cdef inline double quantile(const Model* model, int slot, double p) noexcept nogil:
    cdef const double* sampler = model.parameters + 4 * slot
    cdef const double* table
    cdef double position
    cdef int index
    if sampler[0] == UNIFORM:
        return sampler[1] + (sampler[2] - sampler[1]) * p
    if sampler[0] == LOGNORMAL:
        return exp(sampler[1] + sampler[2] * normal_score(p))
    if sampler[0] == WEIBULL:
        return sampler[3] + sampler[2] * pow(-log1p(-p), sampler[1])
    table = model.tables + <Py_ssize_t>sampler[1]
    position = min(max(normal_score(p) / 12.0 + 0.5, 0.0), 1.0) * (sampler[2] - 1.0)
    index = min(<int>position, <int>sampler[2] - 2)
    return table[index] + (position - index) * (table[index + 1] - table[index])


cdef inline double draw(const Model* model, uint64_t key, int slot) noexcept nogil:
    cdef double p = uniform(key, slot) if model.uniforms == NULL else model.uniforms[slot]
    return max(quantile(model, slot, p), 0.0)


cdef inline void begin_life(const Model* model, Life* life, uint64_t key) noexcept nogil:
    """A new deck."""
    life.key = key
    life.beta = draw(model, key, INITIAL_SLOT)
    life.slow_years = draw(model, key, ONSET_SLOT)
    life.slow_rate = 0.0
    life.rate = draw(model, key, RATE_SLOT)
    life.band = -1
    life.found_band = -1
    life.works = 0


cdef inline Effect draw_effect(const Model* model, uint64_t key, int action) noexcept nogil:
    """What maintenance type `action` (1…M) does in the life with this key, every time."""
    cdef Effect effect
    effect.gain = draw(model, key, EFFECT_SLOTS * action)
    effect.rate = draw(model, key, EFFECT_SLOTS * action + 1)
    effect.duration_years = draw(model, key, EFFECT_SLOTS * action + 2)
    effect.cap = model.caps[action - 1]
    return effect


cdef inline int band_of(const Model* model, double beta) noexcept nogil:
    cdef double position = floor((beta - model.band_start) / model.band_width + 1e-9)
    return <int>min(max(position, 0.0), <double>TOP_RATING)


cdef inline void resume_life(
    const Model* model, Life* life, uint64_t key, double beta, int last_action, double years_since
) noexcept nogil:
    """A deck found at `beta`, some years after it was built (action 0) or maintained."""
    cdef Effect effect
    begin_life(model, life, key)
    life.beta = beta
    if last_action:
        effect = draw_effect(model, key, last_action)
        life.slow_years = effect.duration_years
        life.slow_rate = effect.rate
    life.slow_years -= years_since
    if model.band_width > 0:
        life.found_band = band_of(model, beta)


cdef inline void maintain(Life* life, const Effect* effect) noexcept nogil:
    life.beta = max(life.beta, min(life.beta + effect.gain, effect.cap))
    life.slow_years = effect.duration_years
    life.slow_rate = effect.rate
    life.band = -1
    life.found_band = -1
    life.works += 1


cdef inline void cross_ratings(const Model* model, Life* life, double years) noexcept nogil:
    cdef int band = band_of(model, life.beta)
    cdef int slot
    cdef double bottom
    while band > 0:
        if band != life.band:
            # The spell that a deck is found in is length-biased and has its own slots.
            slot = EFFECT_SLOTS * (model.maintenance_types + 1) + band - 1
            if band == life.found_band:
                slot += TOP_RATING
            life.rate = model.band_width / max(draw(model, life.key + life.works, slot), 1e-3)
            life.band = band
        bottom = model.band_start + band * model.band_width
        if life.beta - life.rate * years >= bottom:
            life.beta -= life.rate * years
            return
        years -= (life.beta - bottom) / life.rate
        life.beta = bottom
        band -= 1
    life.beta = min(life.beta, model.band_start + 0.5 * model.band_width)


cdef inline void grow_older(const Model* model, Life* life, double years) noexcept nogil:
    """A phase may end part of the way through these years."""
    cdef double slow = min(max(life.slow_years, 0.0), years)
    life.slow_years -= years
    life.beta -= slow * life.slow_rate
    if model.band_width == 0:
        life.beta -= (years - slow) * life.rate
    elif slow < years:
        cross_ratings(model, life, years - slow)


cdef inline void deteriorate(const Model* model, Life* life) noexcept nogil:
    grow_older(model, life, 1.0)


cdef inline Model read_model(object samplers):
    """The first variant of a `Samplers`, which the caller keeps alive."""
    cdef const double[:, :, ::1] parameters = samplers.parameters
    cdef const double[::1] tables = samplers.tables
    cdef const double[::1] caps = samplers.caps
    cdef Model model
    model.parameters = &parameters[0, 0, 0]
    model.tables = &tables[0]
    model.caps = &caps[0]
    model.uniforms = NULL
    model.maintenance_types = caps.shape[0] - 1
    model.band_start = samplers.band_start
    model.band_width = samplers.band_width
    return model
