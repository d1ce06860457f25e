/* TG_STRIDE numbers at a time: a vector where compiler and processor have one, else a scalar.
 * Each lane is rounded as a scalar would be, so only the order of a sum depends on the choice. */
#ifndef TG_VECTOR_H
#define TG_VECTOR_H

#include "tg_real.h"

#if defined(__GNUC__) && (defined(__SSE2__) || defined(__aarch64__)) && !defined(TG_SCALAR)
#define TG_STRIDE TG_LANES
typedef tg_real tg_vector
    __attribute__((vector_size(TG_LANES * sizeof(tg_real)), aligned(sizeof(tg_real)), may_alias));

#define TG_ALIGNED __attribute__((aligned(TG_LANES * sizeof(tg_real))))

static inline tg_vector tg_vector_abs(tg_vector a) {
    typedef __typeof__(a < a) tg_bits;
    const tg_vector zero = {TG_ZERO};
    const tg_bits sign = (tg_bits)(zero + TG_ONE) ^ (tg_bits)(zero - TG_ONE);
    return (tg_vector)((tg_bits)a & ~sign);
}

/* As tg_load, but with zero in the lanes before `first`. */
static inline tg_vector tg_vector_from(const tg_real *from, int first) {
    tg_vector a = *(const tg_vector *)from;
    _Pragma("GCC unroll 16") for (int l = 0; l < TG_LANES; ++l) {
        a[l] = (l < first) ? TG_ZERO : a[l];
    }
    return a;
}

/* Summed in pairs, which is quicker than one after another. */
static inline tg_real tg_vector_total(tg_vector a) {
    tg_real sum[TG_LANES];
    *(tg_vector *)sum = a;
    _Pragma("GCC unroll 4") for (int half = TG_LANES / 2; half > 0; half /= 2) {
        _Pragma("GCC unroll 8") for (int l = 0; l < half; ++l) {
            sum[l] += sum[l + half];
        }
    }
    return sum[0];
}
#else
#define TG_STRIDE 1
typedef tg_real tg_vector;
#define TG_ALIGNED

static inline tg_vector tg_vector_abs(tg_vector a) {
    return tg_abs(a);
}

static inline tg_vector tg_vector_from(const tg_real *from, int first) {
    return (first > 0) ? TG_ZERO : *from;
}

static inline tg_real tg_vector_total(tg_vector a) {
    return a;
}
#endif

static inline tg_vector tg_load(const tg_real *from) {
    return *(const tg_vector *)from;
}

static inline void tg_store(tg_real *to, tg_vector a) {
    *(tg_vector *)to = a;
}

static inline tg_vector tg_vector_zero(void) {
#if TG_STRIDE > 1
    const tg_vector zero = {TG_ZERO};
#else
    const tg_vector zero = TG_ZERO;
#endif
    return zero;
}

#endif
