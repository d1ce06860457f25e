/* sin, cos and tan, by series on the angle that is left after whole quarter turns. */
#include "tg_elementary.h"

#include "tg_elementary_constants.h"
#include "tg_elementary_parts.h"

/* Up to this, the series need no reduction. */
#define TG_SMALL_ANGLE TG_REAL(0.7890625)

/* An angle as so many quarter turns, of which the last two bits count, and a small rest. */
typedef struct {
    tg_real rest;
    tg_word quarters;
} tg_reduced_angle;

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
static inline tg_reduced_angle in_quarters(tg_real a) {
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
    tg_reduced_angle reduced;
    reduced.rest = rest;
    reduced.quarters = tg_word_of(shifted);
    return reduced;
}

static inline tg_reduced_angle reduce_angle(tg_real a) {
    tg_reduced_angle reduced;
    if (tg_abs(a) <= TG_SMALL_ANGLE) {
        reduced.rest = a;
        reduced.quarters = 0U;
    } else if (tg_abs(a) <= TG_LARGEST_ANGLE) {
        reduced = in_quarters(a);
    } else {
        reduced = in_quarters(within_a_turn(a));
    }
    return reduced;
}

static inline tg_real small_sine(tg_real r) {
    const tg_real series = tg_short_series(tg_sine_terms, r * r);
    return r * series;
}

static inline tg_real small_cosine(tg_real r) {
    const tg_real series = tg_short_series(tg_cosine_terms, r * r);
    return series;
}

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
    const tg_reduced_angle reduced = reduce_angle(a);
    return turned_sine(reduced.rest, reduced.quarters);
}

tg_real tg_cos(tg_real a) {
    const tg_reduced_angle reduced = reduce_angle(a);
    return turned_sine(reduced.rest, reduced.quarters + 1U);
}

tg_phasor tg_sincos(tg_real a) {
    const tg_reduced_angle reduced = reduce_angle(a);
    tg_real sine = small_sine(reduced.rest);
    tg_real cosine = small_cosine(reduced.rest);
    if ((reduced.quarters & 1U) != 0U) {
        const tg_real before = sine;
        sine = cosine;
        cosine = -before;
    }
    if ((reduced.quarters & 2U) != 0U) {
        sine = -sine;
        cosine = -cosine;
    }
    tg_phasor phasor;
    phasor.sine = sine;
    phasor.cosine = cosine;
    return phasor;
}

tg_real tg_tan(tg_real a) {
    const tg_reduced_angle reduced = reduce_angle(a);
    const tg_real sine = small_sine(reduced.rest);
    const tg_real cosine = small_cosine(reduced.rest);
    tg_real value;
    if ((reduced.quarters & 1U) == 0U) {
        value = sine / cosine;
    } else {
        value = -(cosine / sine);
    }
    return value;
}
