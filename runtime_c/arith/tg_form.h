/* Affine arithmetic. Each operation is linearised about its operands' centres, and its own
 * remainder and rounding are added to the result's error. A one-sided remainder moves the centre.
 *
 * In each rule, `out` is none of the operands, and `underflow` bounds what underflow in a slope can
 * do to slope . dz over the set. An undefined result has a centre, error or size that is not
 * finite, and an operand's error that is NaN makes the result's NaN. The commonest rules are
 * defined here, so that they are inlined where a tape is run. */
#ifndef TG_FORM_H
#define TG_FORM_H

#include "tg_interval.h"
#include "tg_vector.h"

/* One term of a weighted sum of forms. The weight is an exact value, rounded to tg_real. */
typedef struct {
    tg_real weight;
    int slot;
} tg_term;

/* The exact value of a weight or an offset. It was rounded to double, and may have been again. */
static inline tg_interval tg_iv_constant(tg_real rounded) {
    return tg_iv_outward(rounded, rounded);
}

/* How far the quantity can be from its centre. It is rounded once, which each caller counts. */
static inline tg_real tg_form_radius(const tg_form *a) {
    return a->spread + a->error;
}

/* All values of the quantity over the set. */
static inline tg_interval tg_form_range(const tg_form *a) {
    return tg_iv_within(tg_iv_around(a->centre, tg_above(tg_form_radius(a))), a->range);
}

/* Set the bounds of a form whose slope is a sum of `terms` products. The arguments are the sums of
 * its operands' bounds, weighted alike, with the operation's own remainder added to `error`. The
 * slope has a rounding for each term and one for the weights, each a share of `size`. */
static inline void tg_form_finish(tg_form *out, tg_real underflow, int terms, tg_real size,
                                  tg_real spread, tg_real error) {
    const tg_real rounding = ((tg_real)(terms + 1) * TG_ROUND * size) + underflow;
    out->size = tg_pad(size + rounding, terms + 4);
    out->spread = tg_pad(spread + rounding, terms + 4);
    out->error = tg_pad(error + rounding, terms + 12);
    out->range = tg_iv(-TG_INF, TG_INF);
}

/* For a result that is within `remainder` of centre + p (a - a.centre) + q (b - b.centre). */
static inline void tg_form_combine(tg_form *TG_RESTRICT out, tg_real underflow, tg_real centre,
                                   tg_real p, const tg_form *a, tg_real q, const tg_form *b,
                                   tg_real remainder) {
    out->centre = centre;
    tg_form_finish(out, underflow, 2, (tg_abs(p) * a->size) + (tg_abs(q) * b->size),
                   (tg_abs(p) * a->spread) + (tg_abs(q) * b->spread),
                   (tg_abs(p) * a->error) + (tg_abs(q) * b->error) + remainder);
    TG_UNROLL_SHORT
    for (int j = 0; j < TG_WIDTH; j += TG_STRIDE) {
        tg_vector slope = tg_vector_zero();
        if (j < TG_NZ) { /* Without vectors, the padding needs no arithmetic. */
            slope = (p * tg_load(&a->slope[j])) + (q * tg_load(&b->slope[j]));
        }
        tg_store(&out->slope[j], slope);
    }
}

/* offset + the sum of each term's weight times the form in its slot. The centre has terms + 2
 * roundings of its terms, with those of the offset and the weights. */
static inline void tg_form_sum(tg_form *TG_RESTRICT out, tg_real underflow, tg_real offset,
                               const tg_term *term, int terms, const tg_form *slot) {
    tg_vector slope[TG_WIDTH / TG_STRIDE];
    TG_UNROLL_SHORT
    for (int j = 0; j < TG_WIDTH; j += TG_STRIDE) {
        slope[j / TG_STRIDE] = tg_vector_zero();
    }
    tg_real centre = offset;
    tg_real magnitude = tg_abs(offset);
    tg_real size = TG_ZERO;
    tg_real spread = TG_ZERO;
    tg_real error = TG_ZERO;
    for (int t = 0; t < terms; ++t) {
        const tg_form *a = &slot[term[t].slot];
        const tg_real w = term[t].weight;
        TG_UNROLL_SHORT
        for (int j = 0; j < TG_NZ; j += TG_STRIDE) {
            slope[j / TG_STRIDE] += w * tg_load(&a->slope[j]);
        }
        centre += w * a->centre;
        magnitude += tg_abs(w) * tg_abs(a->centre);
        size += tg_abs(w) * a->size;
        spread += tg_abs(w) * a->spread;
        error += tg_abs(w) * a->error;
    }
    TG_UNROLL_SHORT
    for (int j = 0; j < TG_WIDTH; j += TG_STRIDE) {
        tg_store(&out->slope[j], slope[j / TG_STRIDE]);
    }
    out->centre = centre;
    tg_form_finish(out, underflow, terms, size, spread,
                   error + ((tg_real)(terms + 2) * TG_ROUND * magnitude));
}

/* The remainder is the square of the offset from the centre, so it is never negative. The centre
 * has two roundings. */
static inline void tg_form_square(tg_form *out, tg_real underflow, const tg_form *a) {
    const tg_real half = TG_HALF * tg_pad(tg_form_radius(a) * tg_form_radius(a), 3);
    const tg_real centre = (a->centre * a->centre) + half;
    tg_form_combine(out, underflow, centre, a->centre, a, a->centre, a,
                    half + (TG_TWO * TG_ROUND * centre));
}

/* f is sin or cos, with s = f(c) and r = f'(c) at the centre c. Then
 * f(c + e) = s - s (1 - cos e) + r sin e. For |e| <= t,
 * 0 <= 1 - cos e <= min(t^2 / 2, 2), and sin e is within t^3 / 24 + t^5 / 120 of (1 - t^2 / 8) e,
 * which is Chebyshev's line for e - e^3 / 6. The odd remainder's 32 roundings cover that of t.
 * Twice TG_LIBM_ERROR of the value, the slope and the remainder covers the rounding of the slope's
 * factor too. */
static inline void tg_form_sinusoid(tg_form *out, tg_real underflow, const tg_form *a, tg_real s,
                                    tg_real r) {
    const tg_real t = tg_form_radius(a);
    const tg_real dip = tg_min(TG_ONE, TG_REAL(0.25) * tg_pad(t * t, 3));
    const tg_real shrink = TG_ONE - (TG_REAL(0.125) * t * t);
    const tg_real cubic =
        tg_pad(t * t * t * (TG_REAL(5.0) + (t * t)) * TG_REAL(0.0083333333333333333), 32);
    const tg_real library = (TG_TWO * TG_LIBM_ERROR) * (tg_abs(s) + (tg_abs(r) * t));
    const tg_real remainder =
        (((tg_abs(s) * dip) + (tg_abs(r) * cubic)) * (TG_ONE + (TG_TWO * TG_LIBM_ERROR))) +
        library + (TG_TINY * (TG_TWO + t + cubic));
    const bool beyond_proof = tg_finite(a->centre) && (tg_abs(a->centre) > TG_LARGEST_ANGLE);
    if ((remainder > TG_ONE) || beyond_proof) {
        tg_form_combine(out, underflow, TG_ZERO, TG_ZERO, a, TG_ZERO, a, TG_ONE);
    } else {
        tg_form_combine(out, underflow, s - (s * dip), r * shrink, a, TG_ZERO, a, remainder);
    }
}

/* max(a, sign b), for a sign of 1 or -1. So |a| is max(a, -a). `gap` holds a - sign b. */
void tg_form_max(tg_form *out, tg_real underflow, const tg_form *a, tg_real sign, const tg_form *b,
                 tg_interval gap);

/* b if a is positive, and else 0. Where a may have either sign, it holds both. If a is negative
 * over the whole set, b is not read and may be undefined. */
void tg_form_gate(tg_form *out, tg_real underflow, const tg_form *a, const tg_form *b);

/* A cheaper rule for a few operations, if the operands are narrow. Returns whether it set `out`. */
bool tg_form_fast(tg_form *out, tg_real underflow, tg_op op, const tg_form *a, const tg_form *b);

/* Only for these operations can tg_form_smooth have a smaller remainder than tg_form_fast. */
#define TG_FAST_MAY_BE_WIDER (TG_USES(TG_OP_TAN) || TG_USES(TG_OP_HYPOT))

/* Any operation that tg_taylor.h expands. If `out` is `filled` already, the smaller error stands.
 */
void tg_form_smooth(tg_form *out, tg_real underflow, tg_op op, const tg_form *a, const tg_form *b,
                    bool filled);

#endif
