# A policy table applied to the continuous model.

from libc.stdint cimport uint8_t, uint64_t

from .deterioration cimport Life, Model
from .state_index cimport Index

cdef enum:
    # Columns of a tally, which has a row for each year 0…T. From ACTING on come three blocks by
    # action: its count, the count of its first uses after year 0, and their agency cost.
    AGENCY = 0
    USER = 1
    GOOD = 2
    POOR = 3
    BELOW = 4
    ACTING = 5
    MAX_ACTIONS = 128
    # Bits of a trial's outcome.
    CROSSED = 1  # a deck at or above the threshold fell below it
    WAS_BELOW = 2  # for any reason: found, drawn or fallen

cdef struct Setting:
    Model model
    Index index
    Py_ssize_t horizon
    const double* discount  # (horizon + 1,)
    const double* curves  # (2 · actions + 1, knots, 2): agency and user costs, terminal value
    Py_ssize_t knots
    double good_from
    double fair_from

cdef struct Start:
    double beta  # NaN for a new deck
    double spread  # β is uniform over this much above `beta`
    int last_action
    double years_since
    Py_ssize_t row
    double in_rating_from  # the years since it fell into its rating: at least this,
    double in_rating_to  # and under this, which is infinite if the fall was not seen

cdef Setting read_setting(object setting)
cdef double unit_cost(const Setting* setting, Py_ssize_t curve, double beta) noexcept nogil
cdef void find_deck(const Model* model, const Start* start, uint64_t key, Life* life) noexcept nogil
cdef void run_trials(
    const Setting* setting, const uint8_t* policy, double threshold, const Start* start,
    const uint64_t* keys, uint64_t salt, Py_ssize_t trials,
    double* costs, uint8_t* outcomes, double* tally,
) noexcept nogil
