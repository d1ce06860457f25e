/* Interval arithmetic, rounded outward by widening. An interval with an end that is not finite
 * means "undefined", and every operation passes that on. */
#ifndef TG_INTERVAL_H
#define TG_INTERVAL_H

#include "tg_real.h"

/* The operations of a tape. Their order means nothing to the runtime. */
typedef enum {
    TG_OP_SUM,
    TG_OP_SQ,
    TG_OP_ABS,
    TG_OP_SIN,
    TG_OP_COS,
    TG_OP_INV,
    TG_OP_SQRT,
    TG_OP_ROOT, /* the square root of what, by its form, is never negative */
    TG_OP_EXP,
    TG_OP_EXPM1,
    TG_OP_LOG,
    TG_OP_LOG1P,
    TG_OP_TAN,
    TG_OP_ASIN,
    TG_OP_ACOS,
    TG_OP_ATAN,
    TG_OP_SINH,
    TG_OP_COSH,
    TG_OP_TANH,
    TG_OP_ASINH,
    TG_OP_ACOSH,
    TG_OP_ATANH,
    TG_OP_ERF,
    TG_OP_ERFINV,
    TG_OP_MUL,
    TG_OP_MAX,
    TG_OP_ATAN2,
    TG_OP_HYPOT,
    TG_OP_GATE, /* b if a is positive, and else 0 */
    TG_OP_TABLE,
    TG_OP_LAYER /* one row of a dense layer */
} tg_op;

/* Whether the plant needs an operation, so that the compiler drops the rules of the others. The
 * configuration header has a macro TG_OP_<NAME>_USED for each. */
#define TG_USES(op) (op##_USED != 0)

/* Whether `op` is the operation `which`. It is a constant if the plant does not need that one. */
#define TG_IS(op, which) (TG_USES(which) && ((op) == (which)))

static inline tg_interval tg_iv(tg_real lo, tg_real hi) {
    tg_interval a;
    a.lo = lo;
    a.hi = hi;
    return a;
}

static inline tg_interval tg_iv_point(tg_real a) {
    return tg_iv(a, a);
}

static inline tg_interval tg_iv_outward(tg_real lo, tg_real hi) {
    return tg_iv(tg_below(lo), tg_above(hi));
}

static inline tg_interval tg_iv_around(tg_real centre, tg_real radius) {
    return tg_iv_outward(centre - radius, centre + radius);
}

static inline bool tg_iv_defined(tg_interval a) {
    return (a.lo >= -TG_HUGE) && (a.hi <= TG_HUGE) && (a.lo <= a.hi);
}

static inline tg_interval tg_iv_only_if(bool condition, tg_interval a) {
    return condition ? a : tg_iv_point(TG_NAN);
}

/* The part of `a` that lies in `known`, which may be the whole line. NaN in `a` is kept. */
static inline tg_interval tg_iv_within(tg_interval a, tg_interval known) {
    return tg_iv(tg_max(known.lo, a.lo), tg_min(known.hi, a.hi));
}

static inline tg_real tg_iv_mid(tg_interval a) {
    return (TG_HALF * a.lo) + (TG_HALF * a.hi);
}

/* The largest distance from `centre` to a point of a; NaN if a is undefined. */
static inline tg_real tg_iv_radius_about(tg_interval a, tg_real centre) {
    return tg_iv_defined(a) ? tg_above(tg_max(a.hi - centre, centre - a.lo)) : TG_NAN;
}

static inline tg_interval tg_iv_neg(tg_interval a) {
    return tg_iv(-a.hi, -a.lo);
}

static inline tg_interval tg_iv_add(tg_interval a, tg_interval b) {
    return tg_iv_outward(a.lo + b.lo, a.hi + b.hi);
}

static inline tg_interval tg_iv_shift(tg_interval a, tg_real b) {
    return tg_iv_outward(a.lo + b, a.hi + b);
}

static inline tg_interval tg_iv_scale(tg_real k, tg_interval a) {
    return (k < TG_ZERO) ? tg_iv_outward(k * a.hi, k * a.lo) : tg_iv_outward(k * a.lo, k * a.hi);
}

tg_interval tg_iv_mul(tg_interval a, tg_interval b);
tg_interval tg_iv_abs(tg_interval a);
tg_interval tg_iv_sq(tg_interval a);
tg_interval tg_iv_inv(tg_interval a);

/* Any operation but a sum, a table and a layer. One with a single operand is given it twice. The
 * result is undefined if the operands reach a pole, a branch cut or the edge of the domain. */
tg_interval tg_iv_apply(tg_op op, tg_interval a, tg_interval b);

/* A function of one operand, from tg_elementary.h or else the C library; NaN for any other
 * operation, and for an angle beyond TG_LARGEST_ANGLE. */
tg_real tg_libm(tg_op op, tg_real a);

/* The same for a function of one or two operands. The first kind ignores b. */
tg_real tg_libm_any(tg_op op, tg_real a, tg_real b);

/* The sine and the cosine that tg_libm returns, with one reduction of the angle for both. */
void tg_libm_sincos(tg_real a, tg_real *sine, tg_real *cosine);

/* Encloses the true value of a function for which one of those returned `value`. */
static inline tg_interval tg_iv_libm(tg_real value) {
    return tg_iv_around(value, tg_pad(TG_LIBM_ERROR * tg_abs(value), 32));
}

#endif
