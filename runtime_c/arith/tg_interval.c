/* The range of each operation over an interval. */
#include "tg_interval.h"

tg_interval tg_iv_mul(tg_interval a, tg_interval b) {
    const tg_real p = a.lo * b.lo;
    const tg_real q = a.lo * b.hi;
    const tg_real r = a.hi * b.lo;
    const tg_real s = a.hi * b.hi;
    const tg_interval product =
        tg_iv_outward(tg_min(tg_min(p, q), tg_min(r, s)), tg_max(tg_max(p, q), tg_max(r, s)));
    return tg_iv_only_if(tg_iv_defined(a) && tg_iv_defined(b), product);
}

tg_interval tg_iv_abs(tg_interval a) {
    const tg_real nearest = tg_max(tg_max(a.lo, -a.hi), TG_ZERO);
    return tg_iv_only_if(tg_iv_defined(a), tg_iv(nearest, tg_max(-a.lo, a.hi)));
}

tg_interval tg_iv_sq(tg_interval a) {
    const tg_interval m = tg_iv_abs(a);
    return tg_iv(tg_max(TG_ZERO, tg_below(m.lo * m.lo)), tg_above(m.hi * m.hi));
}

tg_interval tg_iv_inv(tg_interval a) {
    const bool apart = tg_iv_defined(a) && ((a.lo > TG_ZERO) || (a.hi < TG_ZERO));
    return apart ? tg_iv_outward(TG_ONE / a.hi, TG_ONE / a.lo) : tg_iv_point(TG_NAN);
}

/* The range of a function that is monotone between lo and hi. */
static tg_interval monotone(tg_op op, tg_real lo, tg_real hi) {
    const tg_interval a = tg_iv_libm(tg_libm(op, lo));
    const tg_interval b = (hi > lo) ? tg_iv_libm(tg_libm(op, hi)) : a;
    return tg_iv_only_if(tg_iv_defined(a) && tg_iv_defined(b),
                         tg_iv(tg_min(a.lo, b.lo), tg_max(a.hi, b.hi)));
}

static tg_interval monotone_within(tg_op op, tg_interval a, tg_real lo, tg_real hi) {
    const bool within = (a.lo > lo) && (a.hi < hi);
    return within ? monotone(op, a.lo, a.hi) : tg_iv_point(TG_NAN);
}

/* A piece shorter than pi holds at most one turning point, which shows as a change of sign in the
 * derivative. So no multiple of pi is ever computed. */
static tg_interval sinusoid_range(tg_op op, tg_interval a) {
    const tg_op other = (op == TG_OP_SIN) ? TG_OP_COS : TG_OP_SIN;
    const tg_real sign = (op == TG_OP_SIN) ? TG_ONE : -TG_ONE;
    tg_interval range = tg_iv_libm(tg_libm(op, a.lo));
    tg_real from = a.lo;
    tg_real slope = sign * tg_libm(other, from);
    for (int piece = 0; (piece < 4) && (from < a.hi); ++piece) {
        const tg_real to = tg_min(from + TG_TWO, a.hi);
        const tg_real next_slope = sign * tg_libm(other, to);
        const tg_interval end = tg_iv_libm(tg_libm(op, to));
        const bool too_long = (to - from) > TG_REAL(3.0);
        const bool peak = (slope > -TG_TINY) && (next_slope < TG_TINY);
        const bool trough = (slope < TG_TINY) && (next_slope > -TG_TINY);
        /* No piece from within [-1, 1] reaches a trough, but at zero the peak of cos looks like
         * one. */
        const bool low = too_long || (trough && (tg_abs(from) > TG_ONE));
        range.lo = low ? -TG_ONE : tg_min(range.lo, end.lo);
        range.hi = (too_long || peak) ? TG_ONE : tg_max(range.hi, end.hi);
        from = to;
        slope = next_slope;
    }
    const bool swept = (a.lo >= -TG_LARGEST_ANGLE) && (a.hi <= TG_LARGEST_ANGLE);
    const bool whole = (from < a.hi) || !swept;
    return whole ? tg_iv(-TG_ONE, TG_ONE) : range;
}

/* Across a pole, and in less than pi, tan falls by far more than the library's error. */
static tg_interval tangent_range(tg_interval a) {
    const tg_interval from = tg_iv_libm(tg_libm(TG_OP_TAN, a.lo));
    const tg_interval to = (a.hi > a.lo) ? tg_iv_libm(tg_libm(TG_OP_TAN, a.hi)) : from;
    return tg_iv_only_if(((a.hi - a.lo) < TG_REAL(3.14)) && (from.lo <= to.hi),
                         tg_iv(from.lo, to.hi));
}

/* C has no erfinv. Bisection gives the largest y seen for which erf(y) <= a is certain. */
static tg_real erfinv_from_below(tg_real a) {
    tg_real lo = TG_REAL(-8.0);
    tg_real hi = TG_REAL(8.0);
    for (int i = 0; i < 64; ++i) {
        const tg_real y = TG_HALF * (lo + hi);
        if (tg_iv_libm(tg_libm(TG_OP_ERF, y)).hi <= a) {
            lo = y;
        } else {
            hi = y;
        }
    }
    return lo; /* -8 is below erfinv(a) for every representable a > -1 */
}

static tg_interval erfinv_range(tg_interval a) {
    return tg_iv_only_if((a.lo > -TG_ONE) && (a.hi < TG_ONE),
                         tg_iv(erfinv_from_below(a.lo), -erfinv_from_below(-a.hi)));
}

/* Away from the origin and the cut, the extreme angles of a box are at its corners. */
static tg_interval atan2_range(tg_interval y, tg_interval x) {
    tg_interval range = tg_iv_point(TG_NAN);
    if (TG_USES(TG_OP_ATAN2) && ((x.lo > TG_ZERO) || (y.lo > TG_ZERO) || (y.hi < TG_ZERO))) {
        const tg_real p = tg_libm_any(TG_OP_ATAN2, y.lo, x.lo);
        const tg_real q = tg_libm_any(TG_OP_ATAN2, y.lo, x.hi);
        const tg_real r = tg_libm_any(TG_OP_ATAN2, y.hi, x.lo);
        const tg_real s = tg_libm_any(TG_OP_ATAN2, y.hi, x.hi);
        range.lo = tg_iv_libm(tg_min(tg_min(p, q), tg_min(r, s))).lo;
        range.hi = tg_iv_libm(tg_max(tg_max(p, q), tg_max(r, s))).hi;
    }
    return range;
}

static tg_interval hypot_range(tg_interval a, tg_interval b) {
    tg_interval range = tg_iv_point(TG_NAN);
    if (TG_USES(TG_OP_HYPOT)) {
        const tg_interval p = tg_iv_abs(a);
        const tg_interval q = tg_iv_abs(b);
        range.lo = tg_max(TG_ZERO, tg_iv_libm(tg_libm_any(TG_OP_HYPOT, p.lo, q.lo)).lo);
        range.hi = tg_iv_libm(tg_libm_any(TG_OP_HYPOT, p.hi, q.hi)).hi;
    }
    return range;
}

static tg_interval gate_range(tg_interval a, tg_interval b) {
    tg_interval range;
    if (a.lo > TG_ZERO) {
        range = b;
    } else if (a.hi < TG_ZERO) {
        range = tg_iv_point(TG_ZERO);
    } else {
        range = tg_iv(tg_min(b.lo, TG_ZERO), tg_max(b.hi, TG_ZERO));
    }
    return range;
}

static tg_interval operation_range(tg_op op, tg_interval a, tg_interval b) {
    tg_interval range;
    switch (op) {
    case TG_OP_MUL:
        range = tg_iv_mul(a, b);
        break;
    case TG_OP_SQ:
        range = tg_iv_sq(a);
        break;
    case TG_OP_INV:
        range = tg_iv_inv(a);
        break;
    case TG_OP_ABS:
        range = tg_iv_abs(a);
        break;
    case TG_OP_MAX:
        range = tg_iv(tg_max(a.lo, b.lo), tg_max(a.hi, b.hi));
        break;
    case TG_OP_SIN:
    case TG_OP_COS:
        range = TG_USES(TG_OP_SIN) ? sinusoid_range(op, a) : tg_iv_point(TG_NAN);
        break;
    case TG_OP_TAN:
        range = TG_USES(TG_OP_TAN) ? tangent_range(a) : tg_iv_point(TG_NAN);
        break;
    case TG_OP_COSH:
        range = monotone(op, tg_iv_abs(a).lo, tg_iv_abs(a).hi);
        break;
    case TG_OP_SQRT:
    case TG_OP_LOG:
        range = monotone_within(op, a, TG_ZERO, TG_INF);
        break;
    case TG_OP_ROOT:
        range = monotone(TG_OP_SQRT, tg_max(a.lo, TG_ZERO), tg_max(a.hi, TG_ZERO));
        range.lo = tg_max(TG_ZERO, range.lo);
        break;
    case TG_OP_LOG1P:
        range = monotone_within(op, a, -TG_ONE, TG_INF);
        break;
    case TG_OP_ACOSH:
        range = monotone_within(op, a, TG_ONE, TG_INF);
        break;
    case TG_OP_ASIN:
    case TG_OP_ACOS:
    case TG_OP_ATANH:
        range = monotone_within(op, a, -TG_ONE, TG_ONE);
        break;
    case TG_OP_ERFINV:
        range = TG_USES(TG_OP_ERFINV) ? erfinv_range(a) : tg_iv_point(TG_NAN);
        break;
    case TG_OP_ATAN2:
        range = atan2_range(a, b);
        break;
    case TG_OP_HYPOT:
        range = hypot_range(a, b);
        break;
    case TG_OP_GATE:
        range = TG_USES(TG_OP_GATE) ? gate_range(a, b) : tg_iv_point(TG_NAN);
        break;
    default:
        range = monotone(op, a.lo, a.hi);
        break;
    }
    return range;
}

tg_interval tg_iv_apply(tg_op op, tg_interval a, tg_interval b) {
    const bool defined = tg_iv_defined(a) && tg_iv_defined(b);
    return defined ? operation_range(op, a, b) : tg_iv_point(TG_NAN);
}
