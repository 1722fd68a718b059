# Declarations for lanes.h.

from libc.stdint cimport int32_t, uint8_t

cdef extern from "lanes.h" nogil:
    # Two spellings of void that carry a compiler attribute to the function they stand before.
    ctypedef void inlined "ALWAYS_INLINE void"
    ctypedef void wide "WIDE void"
    enum: LANES
    const float BARRED
    const float FLOOR
    bint has_wide_lanes()

    void fill(float* out, float value, Py_ssize_t blocks)
    void add_scaled(float* out, const float* values, float scale, Py_ssize_t blocks)
    void add_product(float* out, const float* values, const float* weights, Py_ssize_t blocks)
    void price_action(
        float* out, const float* barrier, const float* agency, float price, const float* user,
        float discount, Py_ssize_t blocks,
    )
    void lesser(float* out, const float* first, const float* second, Py_ssize_t blocks)
    void keep_lesser(float* best, const float* other, Py_ssize_t blocks)
    void mark_lesser(
        uint8_t* choice, uint8_t action, const float* other, const float* best, Py_ssize_t blocks
    )
    void choose(
        uint8_t* policy, const uint8_t* choice, const float* best, const float* wait,
        Py_ssize_t blocks,
    )
    void wait_value(
        float* out, const float* next, const float* weights, Py_ssize_t band, Py_ssize_t blocks
    )
    void wait_value_by_bin(
        float* out, const float* next, const float* weights, Py_ssize_t band, Py_ssize_t blocks
    )
    void sum_lanes(
        float* out, float first, const float* values, const float* weights, Py_ssize_t apart,
        Py_ssize_t terms,
    )
    void bar_lanes(float* out, const int32_t* safe_from, int32_t bin)
    void wait_or_act_lanes(
        float* out, const float* next, const float* weights, Py_ssize_t band, const float* best,
        const int32_t* safe_from, Py_ssize_t low, Py_ssize_t high,
    )
    void wait_or_act_freely(
        float* out, const float* next, const float* weights, Py_ssize_t band, const float* best,
        Py_ssize_t blocks,
    )
    void add_falling(
        float* out, const float* mass, const float* weights, Py_ssize_t band, Py_ssize_t blocks
    )
    void take_acting(float* mass, float* moved, const uint8_t* policy, Py_ssize_t blocks)
    float dot(const float* first, const float* second, Py_ssize_t blocks)
