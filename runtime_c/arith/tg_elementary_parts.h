/* What the elementary functions share: the bits of a real, and the evaluation of a series. */
#ifndef TG_ELEMENTARY_PARTS_H
#define TG_ELEMENTARY_PARTS_H

#include "tg_real.h"

#if TG_SINGLE
typedef uint32_t tg_word;
#define TG_FRACTION_BITS 23U
#define TG_BIAS 127
#define TG_LOG_CELL_BITS 4U /* log's table has two to this many cells */
#define TG_EXP_CELL_BITS 6U /* and exp's two to this many */
#define TG_EXP_NORMAL 87.0F /* up to here, exp and its power of two are normal numbers */
#define TG_EXP_FAR 110.0F   /* from here on, exp is infinite or zero */
#else
typedef uint64_t tg_word;
#define TG_FRACTION_BITS 52U
#define TG_BIAS 1023
#define TG_LOG_CELL_BITS 6U
#define TG_EXP_CELL_BITS 7U
#define TG_EXP_NORMAL 708.0
#define TG_EXP_FAR 760.0
#endif

/* A sum with this is rounded to a whole number, which its last bits then hold. */
#define TG_ROUNDER (TG_REAL(1.5) / TG_EPS)

/* A power of two that brings an extreme number among the normal ones. */
#define TG_RESCALE_BITS 96
#define TG_RESCALE TG_REAL(0x1p96)

typedef union {
    tg_real real;
    tg_word word;
} tg_encoding;

static inline tg_word tg_word_of(tg_real a) {
    tg_encoding both;
    both.real = a;
    return both.word;
}

static inline tg_real tg_real_of(tg_word a) {
    tg_encoding both;
    both.word = a;
    return both.real;
}

/* Each series is 1 + c[0] z + c[1] z^2 + ..., grouped so that few operations wait for others. */
static inline tg_real tg_short_series(const tg_real *c, tg_real z) {
    const tg_real z2 = z * z;
#if TG_SINGLE
    const tg_real tail = z2 * (c[1] + (c[2] * z));
#else
    const tg_real tail =
        (z2 * (c[1] + (c[2] * z))) + ((z2 * z2) * ((c[3] + (c[4] * z)) + (c[5] * z2)));
#endif
    return (TG_ONE + (c[0] * z)) + tail;
}

static inline tg_real tg_long_series(const tg_real *c, tg_real z) {
    const tg_real z2 = z * z;
#if TG_SINGLE
    const tg_real tail = z2 * ((c[1] + (c[2] * z)) + (c[3] * z2));
#else
    const tg_real z4 = z2 * z2;
    const tg_real middle = (c[3] + (c[4] * z)) + (z2 * (c[5] + (c[6] * z)));
    const tg_real last = (c[7] + (c[8] * z)) + (c[9] * z2);
    const tg_real tail = ((z2 * (c[1] + (c[2] * z))) + (z4 * middle)) + ((z4 * z4) * last);
#endif
    return (TG_ONE + (c[0] * z)) + tail;
}

#endif
