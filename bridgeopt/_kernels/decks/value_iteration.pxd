# Backward recursion on a banded chain, and the forward pass that follows its policy.
#
# Values are dollars per m², discounted to year 0. Arrays by bin are `width` long.

from libc.stdint cimport int16_t, int32_t, uint8_t

from .state_index cimport Index

cdef struct Chain:
    Index index
    Py_ssize_t horizon
    Py_ssize_t kinds
    Py_ssize_t band
    bint per_bin
    const float* wait  # (kinds, band) or, if per_bin, (kinds, band, width)
    const float* gain  # (M, gain_terms, width): the chance of rising gain_low + term bins
    Py_ssize_t gain_terms
    Py_ssize_t gain_low
    const float* renewal  # (renewals, width): where a new deck is after its first year
    const int32_t* renewal_row  # (renewals,)
    Py_ssize_t renewals
    const float* agency  # (actions, width)
    const float* user  # (actions, width)
    const uint8_t* in_range  # (actions, width)
    const float* discount  # (horizon + 1,)
    const float* terminal  # (width,)
    bint fades_out  # where the cost to go is nil, it is nil in every higher bin
    bint wide  # use the AVX2 copy

cdef struct Goal:
    const int16_t* wait_from  # (kinds,): the lowest bin where waiting is safe; NULL for any
    const int16_t* act_from  # (actions,): the same for each action; NULL for any
    const float* price  # (horizon, actions): the discounted worth of an agency dollar; or NULL
    const float* penalty  # (width,): paid on each year's closing condition; NULL for none
    Py_ssize_t fixed_year  # nothing is done before this year, and fixed_action in it; or -1
    int fixed_action
    bint only_waits  # actions are valued but never taken
    Py_ssize_t start_row  # only states that follow from this row are solved; -1 for all

cdef struct Solution:
    # Each table may be NULL.
    uint8_t* policy  # (horizon, rows, width)
    uint8_t* choice  # (horizon, menus, width): the best action other than waiting
    float* wait_values  # (kept_years, rows, width)
    float* entry_values  # (kept_years, entries, width)
    Py_ssize_t kept_years

cdef struct Workspace:
    # After solve(), `values` holds year 0 and `next_values` year 1, a row every `stride`.
    Py_ssize_t stride
    Py_ssize_t size
    float* values
    float* next_values
    float* barrier
    float* entry
    float* best
    float* spare
    uint8_t* live  # (2, rows)

cdef struct Flow:
    # By year, for one m²; follow() adds to them.
    double* agency  # (horizon, actions)
    double* user  # (horizon,)
    double* acting  # (horizon, actions): probabilities

cdef Chain read_chain(object mdp)
cdef Chain variant_of(const Chain* chain, Py_ssize_t variant) noexcept nogil
cdef Goal safety_goal(const int16_t* wait_from, const int16_t* act_from) noexcept nogil
cdef Workspace carve(const Chain* chain, float* scratch) noexcept nogil
cdef float value_of_waiting(
    const Chain* chain, const Workspace* work, Py_ssize_t row, Py_ssize_t bin
) noexcept nogil
cdef void solve(
    const Chain* chain, const Goal* goal, Workspace* work, const Solution* out
) noexcept nogil
cdef void clear(const Chain* chain, Workspace* work) noexcept nogil
cdef void follow(
    const Chain* chain, const Solution* plan, Workspace* work, const Flow* flow
) noexcept nogil
