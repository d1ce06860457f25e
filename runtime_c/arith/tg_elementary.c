/* The proofs read this file: its thresholds, and its expressions by the names of their functions
 * and variables. No real is cast to an integer, so no argument is out of range. */
#include "tg_elementary.h"

#include "tg_elementary_constants.h"

#include <stdint.h>

#if TG_SINGLE
typedef uint32_t tg_word;
#define TG_FRACTION_BITS 23U
#define TG_BIAS 127
#define TG_CELL_BITS 4U
#define TG_NOTCH_BITS 6U
#define TG_EXP_NORMAL 87.0F /* up to here, exp and its power of two are normal numbers */
#define TG_EXP_FAR 110.0F   /* from here on, exp is infinite or zero */
#else
typedef uint64_t tg_word;
#define TG_FRACTION_BITS 52U
#define TG_BIAS 1023
#define TG_CELL_BITS 6U
#define TG_NOTCH_BITS 7U
#define TG_EXP_NORMAL 708.0
#define TG_EXP_FAR 760.0
#endif

/* A sum with this is rounded to a whole number, which its last bits then hold. */
#define TG_ROUNDER (TG_REAL(1.5) / TG_EPS)

/* A power of two that brings an extreme number among the normal ones. */
#define TG_RESCUE_BITS 96
#define TG_RESCUE TG_REAL(0x1p96)

/* Up to these, a series needs no reduction. */
#define TG_SMALL_ANGLE TG_REAL(0.7890625)
#define TG_SMALL_TANH TG_HALF
#define TG_SMALL_ATAN TG_REAL(0.4140625)
#define TG_LARGE_ATAN TG_REAL(2.4140625)

#if TG_OWN_SIN || TG_OWN_TAN || TG_OWN_EXP || TG_OWN_LOG
typedef union {
    tg_real real;
    tg_word word;
} tg_encoding;

static inline tg_word word_of(tg_real a) {
    tg_encoding both;
    both.real = a;
    return both.word;
}
#endif

#if TG_OWN_EXP || TG_OWN_LOG
static inline tg_real real_of(tg_word a) {
    tg_encoding both;
    both.word = a;
    return both.real;
}
#endif

/* Each series is 1 + c[0] z + c[1] z^2 + ..., grouped so that few operations wait for others. */
#if TG_OWN_SIN || TG_OWN_TAN || TG_OWN_LOG
static inline tg_real short_series(const tg_real *c, tg_real z) {
    const tg_real z2 = z * z;
#if TG_SINGLE
    const tg_real tail = z2 * (c[1] + (c[2] * z));
#else
    const tg_real tail =
        (z2 * (c[1] + (c[2] * z))) + ((z2 * z2) * ((c[3] + (c[4] * z)) + (c[5] * z2)));
#endif
    return (TG_ONE + (c[0] * z)) + tail;
}
#endif

#if TG_OWN_TANH || TG_OWN_ATAN
static inline tg_real long_series(const tg_real *c, tg_real z) {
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

#if TG_OWN_SIN || TG_OWN_TAN
/* An angle as so many quarter turns, of which the last two bits count, and a small rest. */
typedef struct {
    tg_real rest;
    tg_word quarters;
} tg_bearing;

/* Takes whole turns off, with the error of one product. What is not finite becomes NaN. */
static tg_real within_a_turn(tg_real a) {
    const tg_real turns = a * (TG_REAL(0.25) * TG_QUARTERS_PER_RADIAN);
    tg_real share = a * TG_ZERO;
    if (tg_abs(turns) < (TG_HALF / TG_EPS)) {
        share = turns - ((turns + TG_ROUNDER) - TG_ROUNDER);
    }
    return share * TG_REAL(6.283185307179586);
}

/* Cody and Waite's reduction. Each piece of pi / 2 but the last is so short that its product with k
 * is exact, and a difference is exact wherever later ones cancel it. */
static inline tg_bearing in_quarters(tg_real a) {
    const tg_real shifted = (a * TG_QUARTERS_PER_RADIAN) + TG_ROUNDER;
    const tg_real k = shifted - TG_ROUNDER;
    const tg_real first = a - (k * TG_QUARTER_1);
    const tg_real second = first - (k * TG_QUARTER_2);
    const tg_real third = second - (k * TG_QUARTER_3);
#if TG_SINGLE
    const tg_real rest = (third - (k * TG_QUARTER_4)) - (k * TG_QUARTER_5);
#else
    const tg_real rest = third - (k * TG_QUARTER_4);
#endif
    tg_bearing bearing;
    bearing.rest = rest;
    bearing.quarters = word_of(shifted);
    return bearing;
}

static inline tg_bearing bearing_of(tg_real a) {
    tg_bearing bearing;
    if (tg_abs(a) <= TG_SMALL_ANGLE) {
        bearing.rest = a;
        bearing.quarters = 0U;
    } else if (tg_abs(a) <= TG_LARGEST_ANGLE) {
        bearing = in_quarters(a);
    } else {
        bearing = in_quarters(within_a_turn(a));
    }
    return bearing;
}

static inline tg_real small_sine(tg_real r) {
    const tg_real series = short_series(tg_sine_terms, r * r);
    return r * series;
}

static inline tg_real small_cosine(tg_real r) {
    const tg_real series = short_series(tg_cosine_terms, r * r);
    return series;
}
#endif

#if TG_OWN_SIN
static inline tg_real turned_sine(tg_real r, tg_word quarters) {
    tg_real value;
    if ((quarters & 1U) == 0U) {
        value = small_sine(((quarters & 2U) == 0U) ? r : -r);
    } else {
        value = ((quarters & 2U) == 0U) ? small_cosine(r) : -small_cosine(r);
    }
    return value;
}

tg_real tg_sin(tg_real a) {
    const tg_bearing bearing = bearing_of(a);
    return turned_sine(bearing.rest, bearing.quarters);
}

tg_real tg_cos(tg_real a) {
    const tg_bearing bearing = bearing_of(a);
    return turned_sine(bearing.rest, bearing.quarters + 1U);
}

tg_phasor tg_sincos(tg_real a) {
    const tg_bearing bearing = bearing_of(a);
    tg_real sine = small_sine(bearing.rest);
    tg_real cosine = small_cosine(bearing.rest);
    if ((bearing.quarters & 1U) != 0U) {
        const tg_real before = sine;
        sine = cosine;
        cosine = -before;
    }
    if ((bearing.quarters & 2U) != 0U) {
        sine = -sine;
        cosine = -cosine;
    }
    tg_phasor phasor;
    phasor.sine = sine;
    phasor.cosine = cosine;
    return phasor;
}
#endif

#if TG_OWN_TAN
tg_real tg_tan(tg_real a) {
    const tg_bearing bearing = bearing_of(a);
    const tg_real sine = small_sine(bearing.rest);
    const tg_real cosine = small_cosine(bearing.rest);
    tg_real value;
    if ((bearing.quarters & 1U) == 0U) {
        value = sine / cosine;
    } else {
        value = -(cosine / sine);
    }
    return value;
}
#endif

#if TG_OWN_EXP
/* exp(a) 2^shift = 2^(k / n + shift) exp(r), where a is k notches of log(2) / n, and r more. */
static inline tg_real shifted_exp(tg_real a, int shift) {
    const tg_word n = (tg_word)1U << TG_NOTCH_BITS;
    const tg_real shifted = (a * TG_NOTCHES_PER_UNIT) + TG_ROUNDER;
    const tg_real k = shifted - TG_ROUNDER;
    const tg_real r = (a - (k * TG_NOTCH_1)) - (k * TG_NOTCH_2);
    const tg_word notches = word_of(shifted);
    const tg_word exponent = ((notches >> TG_NOTCH_BITS) + (tg_word)shift) << TG_FRACTION_BITS;
    const tg_real power = real_of(word_of(tg_powers_of_two[notches & (n - 1U)]) + exponent);
#if TG_SINGLE
    const tg_real lead = power * r;
    return (power + lead) + (lead * (tg_exp_terms[0] * r));
#else
    const tg_real r2 = r * r;
    const tg_real tail = (r2 * r) * (tg_exp_terms[1] + (tg_exp_terms[2] * r));
    return power * (((TG_ONE + r) + (tg_exp_terms[0] * r2)) + tail);
#endif
}

tg_real tg_exp(tg_real a) {
    tg_real value;
    if (tg_abs(a) <= TG_EXP_NORMAL) {
        value = shifted_exp(a, 0);
    } else {
        const bool large = a > TG_ZERO;
        const tg_real held = tg_min(TG_EXP_FAR, tg_max(-TG_EXP_FAR, a)); /* NaN stays */
        value = shifted_exp(held, large ? -TG_RESCUE_BITS : TG_RESCUE_BITS) *
                (large ? TG_RESCUE : (TG_ONE / TG_RESCUE));
    }
    return value;
}
#endif

#if TG_OWN_LOG
/* log(a / 2^shift), for a normal a = 2^e m. The nearest number to m with TG_CELL_BITS bits after
 * its first is the centre of m's cell. The centres run from 0.75 to below 1.5, and one is 1. */
static inline tg_real shifted_log(tg_real a, int shift) {
    const tg_word binade = (tg_word)1U << TG_FRACTION_BITS;
    const tg_word width = binade >> TG_CELL_BITS;
    const tg_word one = word_of(TG_ONE);
    const tg_word moved = word_of(a) + (width / 2U) + (one - word_of(TG_REAL(0.75)));
    const tg_word biased = moved / binade;
    const tg_word cell = (moved & (binade - 1U)) / width;
    const tg_real m = real_of((word_of(a) + one) - (moved & ~(binade - 1U)));
    const tg_real centre = real_of(word_of(TG_REAL(0.75)) + (moved & (binade - width)));
    const int exponent = (int)biased - (TG_BIAS + shift);
    const tg_real e = (tg_real)exponent;
    const tg_real inverse = tg_cell_inverses[cell];
    const tg_real logarithm = tg_cell_logarithms[cell];
    const tg_real r = (m - centre) * inverse;
    const tg_real series = short_series(tg_log_terms, r);
    const tg_real minor = r * series;
    return ((e * TG_LOG_OF_TWO) + logarithm) + minor;
}

tg_real tg_log(tg_real a) {
    const tg_word head = word_of(a) >> TG_FRACTION_BITS; /* the sign and the exponent */
    const int biased = (int)head;
    tg_real value;
    if ((biased > 0) && (biased <= (2 * TG_BIAS))) { /* positive and normal */
        value = shifted_log(a, 0);
    } else if (a > TG_HUGE) {
        value = a;
    } else if (a > TG_ZERO) {
        value = shifted_log(a * TG_RESCUE, TG_RESCUE_BITS);
    } else {
        value = (a >= TG_ZERO) ? -TG_INF : TG_NAN;
    }
    return value;
}
#endif

#if TG_OWN_TANH
tg_real tg_tanh(tg_real a) {
    const tg_real size = tg_abs(a);
    tg_real value;
    if (size <= TG_SMALL_TANH) {
        const tg_real series = long_series(tg_tanh_terms, a * a);
        value = a * series;
    } else {
        const tg_real grown = tg_exp(size + size);
        const tg_real positive = TG_ONE - (TG_TWO / (grown + TG_ONE));
        value = (a < TG_ZERO) ? -positive : positive;
    }
    return value;
}
#endif

#if TG_OWN_ATAN
static inline tg_real small_atan(tg_real r) {
    const tg_real series = long_series(tg_atan_terms, r * r);
    return r * series;
}

tg_real tg_atan(tg_real a) {
    const tg_real size = tg_abs(a);
    tg_real value;
    if (size <= TG_SMALL_ATAN) {
        value = small_atan(a);
    } else {
        tg_real base;
        tg_real r;
        if (size <= TG_LARGE_ATAN) {
            base = TG_HALF_RIGHT_ANGLE;
            r = (size - TG_ONE) / (size + TG_ONE);
        } else {
            base = TG_RIGHT_ANGLE;
            r = -TG_ONE / size;
        }
        const tg_real minor = small_atan(r);
        const tg_real positive = base + minor;
        value = (a < TG_ZERO) ? -positive : positive;
    }
    return value;
}
#endif
