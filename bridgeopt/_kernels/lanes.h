/* The innermost loops of value iteration, over consecutive bins of beta.
 *
 * They are plain C that any optimising compiler turns into vector instructions; they stand here
 * because Cython cannot say `restrict`. Counts are in blocks of LANES floats, so no loop has a
 * remainder. On x86 with GCC or Clang the callers are compiled twice, and AVX2 is chosen at run
 * time; everywhere else WIDE means nothing and the portable copy runs. */
#ifndef BRIDGEOPT_LANES_H
#define BRIDGEOPT_LANES_H

#include <stddef.h>
#include <stdint.h>

#if defined(__GNUC__)
#define ALWAYS_INLINE __attribute__((always_inline))
#else
#define ALWAYS_INLINE
#endif

#if defined(__GNUC__) && defined(__x86_64__) && !defined(_WIN32)
#define WIDE __attribute__((target("avx2,fma")))
#define has_wide_lanes() (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
#else
#define WIDE
#define has_wide_lanes() 0
#endif

/* GCC vectorises a short loop only if it has not unrolled it first. */
#if defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 8
#define KEEP_LOOP _Pragma("GCC unroll 1")
#else
#define KEEP_LOOP
#endif

#define LANES 8
#define LOOP static inline ALWAYS_INLINE void
#define EACH_BIN for (ptrdiff_t b = 0; b < blocks * LANES; b++)
#define OUT float *__restrict
#define IN const float *__restrict

/* The cost of a forbidden action. It is finite, so that zero times it is zero. */
#define BARRED 1e30f
/* Added to every sum: it keeps vanishing costs out of the slow denormal range. */
#define FLOOR 1e-25f
/* Probabilities below this are dropped, for the same reason. */
#define NEGLIGIBLE 1e-14f

LOOP fill(OUT out, float value, ptrdiff_t blocks) { EACH_BIN out[b] = value; }

LOOP add_scaled(OUT out, IN values, float scale, ptrdiff_t blocks) {
    EACH_BIN out[b] += scale * values[b];
}

LOOP add_product(OUT out, IN values, IN weights, ptrdiff_t blocks) {
    EACH_BIN out[b] += weights[b] * values[b];
}

LOOP price_action(OUT out, IN barrier, IN agency, float price, IN user, float discount,
                  ptrdiff_t blocks) {
    EACH_BIN out[b] = barrier[b] + price * agency[b] + discount * user[b];
}

LOOP lesser(OUT out, IN first, IN second, ptrdiff_t blocks) {
    EACH_BIN out[b] = first[b] < second[b] ? first[b] : second[b];
}

LOOP keep_lesser(OUT best, IN other, ptrdiff_t blocks) {
    EACH_BIN best[b] = other[b] < best[b] ? other[b] : best[b];
}

LOOP mark_lesser(uint8_t *__restrict choice, uint8_t action, IN other, IN best, ptrdiff_t blocks) {
    EACH_BIN choice[b] = other[b] < best[b] ? action : choice[b];
}

LOOP choose(uint8_t *__restrict policy, const uint8_t *__restrict choice, IN best, IN wait,
            ptrdiff_t blocks) {
    EACH_BIN policy[b] = choice[b] & -(uint8_t)(best[b] < wait[b]);
}

/* The value of waiting, where the chances of dropping 0, 1, ... bins are the same in every bin.
 * Called with a constant `band`, its inner loop unrolls and the weights stay in registers. */
LOOP wait_value(OUT out, IN next, IN weights, ptrdiff_t band, ptrdiff_t blocks) {
    EACH_BIN {
        float sum = FLOOR;
        for (ptrdiff_t k = 0; k < band; k++) sum += weights[k] * next[b - k];
        out[b] = sum;
    }
}

LOOP wait_value_by_bin(OUT out, IN next, IN weights, ptrdiff_t band, ptrdiff_t blocks) {
    EACH_BIN {
        float sum = FLOOR;
        for (ptrdiff_t k = 0; k < band; k++) sum += weights[k * blocks * LANES + b] * next[b - k];
        out[b] = sum;
    }
}

/* The mirror of wait_value(), for probabilities. */
LOOP add_falling(OUT out, IN mass, IN weights, ptrdiff_t band, ptrdiff_t blocks) {
    EACH_BIN {
        float sum = out[b];
        for (ptrdiff_t k = 0; k < band; k++) sum += weights[k] * mass[b + k];
        out[b] = sum;
    }
}

/* Move the probability of the bins where the policy acts from `mass` to `moved`. */
LOOP take_acting(OUT mass, OUT moved, const uint8_t *__restrict policy, ptrdiff_t blocks) {
    EACH_BIN {
        float kept = mass[b] > NEGLIGIBLE ? mass[b] : 0.0f;
        float acting = (int32_t)policy[b] ? kept : 0.0f;
        moved[b] += acting;
        mass[b] = kept - acting;
    }
}

/* From here to dot(), a block is one bin under LANES thresholds. */
#define EACH_LANE for (int lane = 0; lane < LANES; lane++)

LOOP sum_lanes(OUT out, float first, IN values, IN weights, ptrdiff_t apart, ptrdiff_t terms) {
    float sum[LANES];
    EACH_LANE sum[lane] = first;
    for (ptrdiff_t term = 0; term < terms; term++) {
        float weight = weights[term * apart];
        KEEP_LOOP EACH_LANE sum[lane] += weight * values[term * LANES + lane];
    }
    EACH_LANE out[lane] = sum[lane];
}

LOOP bar_lanes(OUT out, const int32_t *__restrict safe_from, int32_t bin) {
    KEEP_LOOP EACH_LANE out[lane] += bin < safe_from[lane] ? BARRED : 0.0f;
}

/* Downwards, so that `out` may be `next`. */
LOOP wait_or_act_lanes(float *out, const float *next, IN weights, ptrdiff_t band, IN best,
                       const int32_t *__restrict safe_from, ptrdiff_t low, ptrdiff_t high) {
    for (ptrdiff_t bin = high - 1; bin >= low; bin--) {
        float value[LANES];
        KEEP_LOOP EACH_LANE {
            float sum = (int32_t)bin < safe_from[lane] ? BARRED : FLOOR;
            for (ptrdiff_t k = 0; k < band; k++) sum += weights[k] * next[(bin - k) * LANES + lane];
            value[lane] = best[bin * LANES + lane] < sum ? best[bin * LANES + lane] : sum;
        }
        EACH_LANE out[bin * LANES + lane] = value[lane];
    }
}

/* The same between two rows, where waiting is safe under every threshold. */
LOOP wait_or_act_freely(OUT out, IN next, IN weights, ptrdiff_t band, IN best, ptrdiff_t blocks) {
    EACH_BIN {
        float sum = FLOOR;
        for (ptrdiff_t k = 0; k < band; k++) sum += weights[k] * next[b - k * LANES];
        out[b] = best[b] < sum ? best[b] : sum;
    }
}

static inline ALWAYS_INLINE float dot(IN first, IN second, ptrdiff_t blocks) {
    float sums[LANES] = {0}, total = 0;
    for (ptrdiff_t block = 0; block < blocks; block++)
        for (int lane = 0; lane < LANES; lane++)
            sums[lane] += first[block * LANES + lane] * second[block * LANES + lane];
    for (int lane = 0; lane < LANES; lane++) total += sums[lane];
    return total;
}

#endif
