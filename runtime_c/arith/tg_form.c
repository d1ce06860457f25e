/* The rules of affine arithmetic that take their remainders from interval arithmetic. */
#include "tg_form.h"

#include "tg_taylor.h"

/* For a result in line.value + line.slope . (a - p, b - q). */
static void from_line(tg_form *out, tg_real underflow, tg_line line, const tg_form *a, tg_real p,
                      const tg_form *b, tg_real q) {
    tg_interval value = line.value;
    if ((p != a->centre) || (q != b->centre)) {
        value =
            tg_iv_add(value, tg_iv_scale(line.slope[0], tg_iv_shift(tg_iv_point(a->centre), -p)));
        value =
            tg_iv_add(value, tg_iv_scale(line.slope[1], tg_iv_shift(tg_iv_point(b->centre), -q)));
    }
    const tg_real centre = tg_iv_mid(value);
    tg_form_combine(out, underflow, centre, line.slope[0], a, line.slope[1], b,
                    tg_iv_radius_about(value, centre));
}

void tg_form_smooth(tg_form *out, tg_real underflow, tg_op op, const tg_form *a, const tg_form *b,
                    bool filled) {
    const tg_interval x = tg_form_range(a);
    const tg_interval y = tg_form_range(b);
    const tg_real p = tg_clamp(a->centre, x.lo, x.hi);
    const tg_real q = tg_clamp(b->centre, y.lo, y.hi);
    const bool binary = TG_IS(op, TG_OP_ATAN2) || TG_IS(op, TG_OP_HYPOT);
    const tg_line line = binary ? tg_taylor_binary(op, x, y, p, q) : tg_taylor_unary(op, x, p);
    const tg_real error = (TG_HALF * (line.value.hi - line.value.lo)) +
                          (tg_abs(line.slope[0]) * a->error) + (tg_abs(line.slope[1]) * b->error);
    if (!filled || (error < out->error)) {
        from_line(out, underflow, line, a, p, b, q);
    }
}

/* max(a, sign b) = s a + (1 - s) sign b + e for any slope s in [0, 1], where e is between 0 and
 * its values at the ends of the range of a - sign b. The secant's slope makes e smallest. */
void tg_form_max(tg_form *out, tg_real underflow, const tg_form *a, tg_real sign, const tg_form *b,
                 tg_interval gap) {
    const tg_real over = tg_max(TG_ZERO, gap.hi);
    const tg_real under = tg_max(TG_ZERO, -gap.lo);
    /* Through this subtraction both s and 1 - s are exact. */
    const tg_real complement = TG_ONE - ((under > TG_ZERO) ? (over / (over + under)) : TG_ONE);
    const tg_real s = TG_ONE - complement;
    tg_line line;
    line.value = tg_iv(TG_ZERO, tg_above(tg_max(complement * over, s * under)));
    line.value = tg_iv_only_if(tg_iv_defined(gap), line.value);
    line.slope[0] = (a == b) ? (s + (sign * complement)) : s; /* This is exact too. */
    line.slope[1] = (a == b) ? TG_ZERO : (sign * complement);
    from_line(out, underflow, line, a, TG_ZERO, b, TG_ZERO);
}

/* The result is s b, where s is 0 or 1. With m the middle of s's range, (s - m) b is the remainder.
 * m is 0, 1/2 or 1, so products with it are exact but for underflow. */
void tg_form_gate(tg_form *out, tg_real underflow, const tg_form *a, const tg_form *b) {
    const tg_interval s = tg_iv_apply(TG_OP_GATE, tg_form_range(a), tg_iv_point(TG_ONE));
    const tg_real m = tg_iv_mid(s);
    const tg_form *value = (s.hi < TG_HALF) ? a : b;
    tg_form_combine(out, underflow, m * value->centre, m, value, TG_ZERO, a,
                    (s.hi - m) * (tg_abs(value->centre) + tg_form_radius(value)));
}
