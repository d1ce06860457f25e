/* Taylor's theorem for each smooth operation, in interval arithmetic. */
#include "tg_taylor.h"

/* For all a in the range: f(a) is in value + slope (a - p) + curvature (a - p)^2. Unless a comment
 * says otherwise, `curvature` is half of f'' over the range. */
typedef struct {
    tg_interval value;
    tg_interval slope;
    tg_interval curvature;
} tg_parabola;

static tg_interval range_of(tg_op op, tg_interval a) {
    return tg_iv_apply(op, a, a);
}

static tg_interval halved(tg_interval a) {
    return tg_iv_scale(TG_HALF, a);
}

/* one + sign * a^2 */
static tg_interval quadratic(tg_real one, tg_real sign, tg_interval a) {
    return tg_iv_shift(tg_iv_scale(sign, tg_iv_sq(a)), one);
}

/* f' = (one + sign a^2)^(-1/2), so f'' = -sign a f'^3: asin, asinh and acosh. */
static void arcsine_parabola(tg_parabola *f, tg_real one, tg_real sign, tg_interval p,
                             tg_interval a) {
    const tg_interval slopes = tg_iv_inv(range_of(TG_OP_SQRT, quadratic(one, sign, a)));
    f->slope = tg_iv_inv(range_of(TG_OP_SQRT, quadratic(one, sign, p)));
    f->curvature = tg_iv_mul(tg_iv_scale(-sign * TG_HALF, a), tg_iv_mul(slopes, tg_iv_sq(slopes)));
}

/* f' = 1 / (1 + sign a^2), so f'' = -2 sign a f'^2: atan and atanh. */
static void arctangent_parabola(tg_parabola *f, tg_real sign, tg_interval p, tg_interval a) {
    f->slope = tg_iv_inv(quadratic(TG_ONE, sign, p));
    f->curvature =
        tg_iv_mul(tg_iv_scale(-sign, a), tg_iv_sq(tg_iv_inv(quadratic(TG_ONE, sign, a))));
}

/* f' = 1 + sign f^2, so f'' = 2 sign f f': tan and tanh. */
static void tangent_parabola(tg_parabola *f, tg_real sign, tg_interval values) {
    f->slope = quadratic(TG_ONE, sign, f->value);
    f->curvature = tg_iv_mul(tg_iv_scale(sign, values), quadratic(TG_ONE, sign, values));
}

/* 2 / sqrt(pi) * exp(-a^2), the derivative of erf. */
static tg_interval erf_derivative(tg_interval a) {
    const tg_real k = TG_REAL(1.1283791670955126);
    return tg_iv_mul(tg_iv_outward(k, k), range_of(TG_OP_EXP, tg_iv_neg(tg_iv_sq(a))));
}

static tg_parabola expand(tg_op op, tg_interval p, tg_interval a) {
    tg_parabola f;
    f.value = range_of(op, p);
    if (TG_IS(op, TG_OP_INV)) {
        /* The curvature is exactly 1 / (p^2 a). */
        f.slope = tg_iv_neg(tg_iv_sq(f.value));
        f.curvature = tg_iv_mul(tg_iv_neg(f.slope), tg_iv_inv(a));
    } else if (TG_IS(op, TG_OP_ROOT) || TG_IS(op, TG_OP_SQRT)) {
        /* The curvature is exactly -f'(p) / (sqrt a + sqrt p)^2. */
        f.slope = halved(tg_iv_inv(f.value));
        f.curvature =
            tg_iv_mul(tg_iv_neg(f.slope), tg_iv_sq(tg_iv_inv(tg_iv_add(range_of(op, a), f.value))));
    } else if (TG_IS(op, TG_OP_EXP) || TG_IS(op, TG_OP_EXPM1)) {
        /* f'' is convex, so its mean is at most (2 f''(p) + f''(a)) / 3. */
        f.slope = (op == TG_OP_EXP) ? f.value : range_of(TG_OP_EXP, p);
        f.curvature =
            tg_iv_add(tg_iv_scale(TG_TWO, f.slope), range_of(TG_OP_EXP, tg_iv_point(a.hi)));
        f.curvature = tg_iv(TG_ZERO, tg_above(f.curvature.hi / TG_REAL(6.0)));
    } else if (TG_IS(op, TG_OP_LOG) || TG_IS(op, TG_OP_LOG1P)) {
        const tg_real shift = (op == TG_OP_LOG) ? TG_ZERO : TG_ONE;
        const tg_interval slopes = tg_iv_inv(tg_iv_shift(a, shift));
        f.slope = tg_iv_inv(tg_iv_shift(p, shift));
        f.curvature = tg_iv_scale(-TG_HALF, tg_iv_sq(slopes));
    } else if (TG_IS(op, TG_OP_TAN) || TG_IS(op, TG_OP_TANH)) {
        tangent_parabola(&f, (op == TG_OP_TAN) ? TG_ONE : -TG_ONE, range_of(op, a));
    } else if (TG_IS(op, TG_OP_ATAN) || TG_IS(op, TG_OP_ATANH)) {
        arctangent_parabola(&f, (op == TG_OP_ATAN) ? TG_ONE : -TG_ONE, p, a);
    } else if (TG_IS(op, TG_OP_ASIN)) {
        arcsine_parabola(&f, TG_ONE, -TG_ONE, p, a);
    } else if (TG_IS(op, TG_OP_ACOS)) {
        arcsine_parabola(&f, TG_ONE, -TG_ONE, p, a);
        f.slope = tg_iv_neg(f.slope);
        f.curvature = tg_iv_neg(f.curvature);
    } else if (TG_IS(op, TG_OP_ASINH) || TG_IS(op, TG_OP_ACOSH)) {
        arcsine_parabola(&f, (op == TG_OP_ASINH) ? TG_ONE : -TG_ONE, TG_ONE, p, a);
    } else if (TG_IS(op, TG_OP_SINH) || TG_IS(op, TG_OP_COSH)) {
        f.slope = range_of((op == TG_OP_SINH) ? TG_OP_COSH : TG_OP_SINH, p);
        f.curvature = halved(range_of(op, a));
    } else if (TG_IS(op, TG_OP_ERF)) {
        f.slope = erf_derivative(p);
        f.curvature = tg_iv_mul(tg_iv_neg(a), erf_derivative(a));
    } else if (TG_IS(op, TG_OP_ERFINV)) {
        /* f' = 1 / erf_derivative(f), so f'' = 2 f f'^2. */
        const tg_interval values = range_of(op, a);
        f.slope = tg_iv_inv(erf_derivative(f.value));
        f.curvature = tg_iv_mul(values, tg_iv_sq(tg_iv_inv(erf_derivative(values))));
    } else {
        f.slope = tg_iv_point(TG_NAN);
        f.curvature = f.slope;
    }
    return f;
}

/* Fix a slope at its midpoint; returns what that leaves out over the offsets t. */
static tg_interval fix_slope(tg_interval slope, tg_interval t, tg_real *fixed) {
    *fixed = tg_iv_mid(slope);
    return tg_iv_around(TG_ZERO,
                        tg_iv_radius_about(slope, *fixed) * tg_iv_radius_about(t, TG_ZERO));
}

/* Where the remainder outgrows the linear part, the plain range may be the better enclosure. */
static tg_line flatten_if_better(tg_line line, tg_op op, tg_interval a, tg_interval b) {
    const tg_real width = line.value.hi - line.value.lo;
    const tg_real linear =
        (tg_abs(line.slope[0]) * (a.hi - a.lo)) + (tg_abs(line.slope[1]) * (b.hi - b.lo));
    tg_line best = line;
    if (!(width <= (TG_HALF * linear))) {
        const tg_interval range = tg_iv_apply(op, a, b);
        if (!(width <= (range.hi - range.lo))) {
            best.value = range;
            best.slope[0] = TG_ZERO;
            best.slope[1] = TG_ZERO;
        }
    }
    return best;
}

tg_line tg_taylor_unary(tg_op op, tg_interval a, tg_real p) {
    const tg_parabola f = expand(op, tg_iv_point(p), a);
    const tg_interval t = tg_iv_shift(a, -p);
    tg_line line;
    const tg_interval slope_error = fix_slope(f.slope, t, &line.slope[0]);
    line.slope[1] = TG_ZERO;
    line.value = tg_iv_add(f.value, tg_iv_add(slope_error, tg_iv_mul(f.curvature, tg_iv_sq(t))));
    return flatten_if_better(line, op, a, a);
}

tg_line tg_taylor_binary(tg_op op, tg_interval a, tg_interval b, tg_real p, tg_real q) {
    const tg_interval at[2] = {tg_iv_point(p), tg_iv_point(q)};
    const tg_interval s = tg_iv_shift(a, -p);
    const tg_interval t = tg_iv_shift(b, -q);
    const tg_interval inverse = tg_iv_inv(tg_iv_apply(TG_OP_HYPOT, at[0], at[1]));
    const tg_interval inverses = tg_iv_inv(tg_iv_apply(TG_OP_HYPOT, a, b));
    /* The step's part across the ray from the origin is (b s - a t) / r, and along it
     * (a s + b t) / r. Neither is longer than the step. */
    const tg_interval across =
        tg_iv_mul(tg_iv_add(tg_iv_mul(b, s), tg_iv_neg(tg_iv_mul(a, t))), inverses);
    const tg_real step_squared = tg_iv_add(tg_iv_sq(s), tg_iv_sq(t)).hi;
    tg_interval slope[2];
    tg_interval remainder;
    if (op == TG_OP_HYPOT) { /* The remainder is across^2 / (2 r). */
        const tg_real most = tg_min(step_squared, tg_iv_sq(across).hi);
        slope[0] = tg_iv_mul(at[0], inverse);
        slope[1] = tg_iv_mul(at[1], inverse);
        remainder = halved(tg_iv_mul(tg_iv(TG_ZERO, most), inverses));
    } else { /* The remainder is -along across / r^2. */
        const tg_interval along = tg_iv_mul(tg_iv_add(tg_iv_mul(a, s), tg_iv_mul(b, t)), inverses);
        const tg_real most = tg_min(tg_above(TG_HALF * step_squared),
                                    tg_iv_radius_about(tg_iv_mul(along, across), TG_ZERO));
        slope[0] = tg_iv_mul(at[1], tg_iv_sq(inverse));
        slope[1] = tg_iv_neg(tg_iv_mul(at[0], tg_iv_sq(inverse)));
        remainder = tg_iv_only_if(tg_iv_defined(tg_iv_apply(op, a, b)),
                                  tg_iv_mul(tg_iv(-most, most), tg_iv_sq(inverses)));
    }
    tg_line line;
    const tg_interval slope_error =
        tg_iv_add(fix_slope(slope[0], s, &line.slope[0]), fix_slope(slope[1], t, &line.slope[1]));
    line.value = tg_iv_add(tg_iv_apply(op, at[0], at[1]), tg_iv_add(slope_error, remainder));
    return flatten_if_better(line, op, a, b);
}
