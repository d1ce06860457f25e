/* Rules for the commonest smooth functions that need no interval arithmetic, and so take far less
 * time. Each declines a wide or an extreme operand, which is then left to tg_form_smooth.
 * Their counts of roundings rest on the thresholds at which they decline. */
#include "tg_form.h"

/* For f(c + t) = v + slope t + e + e', with e between 0 and 2 half, and |e'| at most `besides`.
 * `error` bounds the relative error of v, of the slope and of both remainders. */
static inline void one_sided(tg_form *out, tg_real underflow, const tg_form *a, tg_real v,
                             tg_real slope, tg_real half, tg_real besides, tg_real error) {
    const tg_real most = tg_abs(v) + tg_abs(half) + besides + (tg_abs(slope) * tg_form_radius(a));
    tg_form_combine(out, underflow, v + half, slope, a, TG_ZERO, a,
                    tg_abs(half) + besides + (error * most));
}

/* Between these, the cube of a size and of its inverse are normal numbers. */
#if TG_SINGLE
#define TG_LEAST_MODERATE TG_REAL(1e-12)
#define TG_MOST_MODERATE TG_REAL(1e12)
#else
#define TG_LEAST_MODERATE TG_REAL(1e-100)
#define TG_MOST_MODERATE TG_REAL(1e100)
#endif

/* Whether `size` is moderate, and the operand's radius is below a quarter of it. */
static bool is_narrow(const tg_form *a, tg_real size) {
    return (size > TG_LEAST_MODERATE) && (size < TG_MOST_MODERATE) &&
           (tg_form_radius(a) < (TG_REAL(0.25) * size));
}

/* With q = t / c: 1 / (c + t) = (1 - q + q^2 / (1 + q)) / c. For |q| < 1/4 the remainder has at
 * most 12 roundings, and 4 more of all terms cover the value and the slope. */
static bool fast_inv(tg_form *out, tg_real underflow, const tg_form *a) {
    const bool applies = is_narrow(a, tg_abs(a->centre));
    if (applies) {
        const tg_real v = TG_ONE / a->centre;
        const tg_real q = tg_form_radius(a) * tg_abs(v);
        const tg_real half = TG_HALF * v * tg_pad((q * q) / (TG_ONE - q), 12);
        one_sided(out, underflow, a, v, -(v * v), half, TG_ZERO, TG_REAL(4.0) * TG_ROUND);
    }
    return applies;
}

/* exp is convex, so exp(t) - 1 - t is between 0 and t^2 (2 + exp(max(t, 0))) / 6. For |t| < 1/2 the
 * remainder has at most 12 roundings, and 6 TG_LIBM_ERROR of all terms covers both calls. A centre
 * below 60 in size keeps v a normal number. */
static bool fast_exp(tg_form *out, tg_real underflow, const tg_form *a) {
    const tg_real up = tg_min(a->range.hi - a->centre, tg_form_radius(a));
    const tg_real down = tg_min(a->centre - a->range.lo, tg_form_radius(a));
    const bool applies = (tg_abs(a->centre) < TG_REAL(60.0)) && (tg_form_radius(a) < TG_HALF) &&
                         (tg_min(up, down) >= TG_ZERO);
    if (applies) {
        const tg_real t = tg_max(up, down);
        const tg_real v = tg_libm(TG_OP_EXP, a->centre);
        const tg_real bend =
            t * t * (TG_TWO + tg_libm(TG_OP_EXP, up)) * TG_REAL(0.16666666666666667);
        one_sided(out, underflow, a, v, v, TG_HALF * v * tg_pad(bend, 12), TG_ZERO,
                  TG_REAL(6.0) * TG_LIBM_ERROR);
    }
    return applies;
}

/* sqrt(c + t) = v + t / (2 v) - t^2 / (2 v (v + sqrt(c + t))^2). For |t| < c/4 the remainder has at
 * most 16 roundings, and 6 TG_LIBM_ERROR of all terms covers both calls. */
static bool fast_sqrt(tg_form *out, tg_real underflow, const tg_form *a) {
    const bool applies = is_narrow(a, a->centre);
    if (applies) {
        const tg_real v = tg_libm(TG_OP_SQRT, a->centre);
        const tg_real slope = TG_HALF / v;
        const tg_real q =
            tg_form_radius(a) / (v + tg_libm(TG_OP_SQRT, a->centre - tg_form_radius(a)));
        one_sided(out, underflow, a, v, slope, -TG_HALF * slope * tg_pad(q * q, 16), TG_ZERO,
                  TG_REAL(6.0) * TG_LIBM_ERROR);
    }
    return applies;
}

/* With s = tan t: tan(c + t) = v + (1 + v^2) (t + (s - t) + v s^2 / (1 - v s)). For |t| < 1/4,
 * |s - t| is at most 0.35 |t|^3. While (1 + |v|) |t| < 1/8, the even remainder has at most 16
 * roundings and the odd one 8, and 12 TG_LIBM_ERROR of all terms covers the error of v in each. */
static bool fast_tan(tg_form *out, tg_real underflow, const tg_form *a) {
    const tg_real t = tg_form_radius(a);
    const tg_real v = tg_libm(TG_OP_TAN, a->centre);
    const bool applies =
        (((TG_ONE + tg_abs(v)) * t) < TG_REAL(0.125)) && (tg_abs(v) < TG_REAL(1e3));
    if (applies) {
        const tg_real slope = TG_ONE + (v * v);
        const tg_real cubic = TG_REAL(0.35) * t * t * t;
        const tg_real s = t + cubic;
        const tg_real bend = tg_pad((s * s) / (TG_ONE - (tg_abs(v) * s)), 16);
        one_sided(out, underflow, a, v, slope, TG_HALF * v * slope * bend, slope * tg_pad(cubic, 8),
                  TG_REAL(12.0) * TG_LIBM_ERROR);
    }
    return applies;
}

/* With s = tanh t: tanh(c + t) = v + (1 - v^2) (t + (s - t) - v s^2 / (1 + v s)), where |s| <= |t|
 * and |s - t| <= |t|^3 / 3. So the curve falls short of its tangent by at most `inward`. It passes
 * it only beyond zero, where half its curvature is at most |t| - |c|.
 * The slope cancels as v nears 1, so its error is not relative: it is below 2.2 TG_LIBM_ERROR, and
 * multiplies less than 2.1 |t|. The remainder's own error is below TG_LIBM_ERROR |t|, and that of
 * the value and the centre below 1.1 TG_LIBM_ERROR |v|. So 6 times that covers all. */
static bool fast_tanh(tg_form *out, tg_real underflow, const tg_form *a) {
    const tg_real t = tg_form_radius(a);
    const tg_real room = tg_min(a->range.hi - a->centre, a->centre - a->range.lo);
    const bool applies = (t < TG_HALF) && tg_finite(a->centre) && (room > (TG_REAL(1.0625) * t));
    if (applies) {
        const tg_real v = tg_libm(TG_OP_TANH, a->centre);
        const tg_real slope = TG_ONE - (v * v);
        const tg_real cubic = TG_REAL(0.33333333333333333) * slope * t;
        const tg_real inward = cubic + ((tg_abs(v) * slope) / (TG_ONE - (tg_abs(v) * t)));
        const tg_real outward = tg_min(cubic, tg_max(TG_ZERO, t - tg_abs(a->centre)));
        const tg_real half = TG_HALF * t * t;
        const tg_real library = ((TG_REAL(6.0) * TG_LIBM_ERROR) * (tg_abs(v) + t)) + TG_TINY;
        const tg_real shift = ((a->centre < TG_ZERO) ? half : -half) * (inward - outward);
        tg_form_combine(out, underflow, v + shift, slope, a, TG_ZERO, a,
                        (half * (inward + outward)) + library);
    }
    return applies;
}

/* An offset of s along the ray from the origin and t across it makes the distance v + s, and up to
 * t^2 / (2 (v + s)) more. The value errs by TG_LIBM_ERROR v. The slopes and the remainder each err
 * by less than that, since `along` is below 0.36 v and the remainder below 0.1 v. So 8 times that
 * covers all. */
static bool fast_hypot(tg_form *out, tg_real underflow, const tg_form *a, const tg_form *b) {
    const tg_real v = tg_libm_any(TG_OP_HYPOT, a->centre, b->centre);
    const bool applies = is_narrow(a, v) && is_narrow(b, v) && (b->range.hi > TG_HUGE);
    if (applies) {
        const tg_real p = a->centre / v;
        const tg_real q = b->centre / v;
        const tg_real along = (tg_abs(p) * tg_form_radius(a)) + (tg_abs(q) * tg_form_radius(b));
        const tg_real across = (tg_abs(q) * tg_form_radius(a)) + (tg_abs(p) * tg_form_radius(b));
        const tg_real half = (TG_REAL(0.25) * across * across) / (v - along);
        tg_form_combine(out, underflow, v + half, p, a, q, b,
                        half + (TG_REAL(8.0) * TG_LIBM_ERROR * v));
    }
    return applies;
}

bool tg_form_fast(tg_form *out, tg_real underflow, tg_op op, const tg_form *a, const tg_form *b) {
    bool done = false;
    if (TG_IS(op, TG_OP_EXP)) {
        done = fast_exp(out, underflow, a);
    } else if (TG_IS(op, TG_OP_TANH)) {
        done = fast_tanh(out, underflow, a);
    } else if (a->range.hi <= TG_HUGE) {
        /* The operand carries a range, which may be narrower. Only the general rule uses it. */
    } else if (op == TG_OP_INV) {
        done = fast_inv(out, underflow, a);
    } else if (TG_USES(TG_OP_SQRT) && ((op == TG_OP_SQRT) || (op == TG_OP_ROOT))) {
        done = fast_sqrt(out, underflow, a);
    } else if (TG_IS(op, TG_OP_HYPOT)) {
        done = fast_hypot(out, underflow, a, b);
    } else {
        done = TG_IS(op, TG_OP_TAN) && fast_tan(out, underflow, a);
    }
    return done;
}
