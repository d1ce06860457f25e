/* The certifier's calls of functions: its own where it has them, and else the C library's. The
 * self-test and the sweep make the same ones. */
#include "tg_elementary.h"
#include "tg_interval.h"

/* The compiler drops the call for an operation that the plant does not use. */
#define TG_CALL(op, call) (TG_USES(op) ? (call) : TG_NAN)

#if TG_OWN_TRIG
/* NaN for an angle at which the error bound is not proved. */
static tg_real proved_angle(tg_real a) {
    return (tg_abs(a) <= TG_LARGEST_ANGLE) ? a : TG_NAN;
}
#endif

tg_real tg_libm(tg_op op, tg_real a) {
    tg_real value;
    /* clang-format off */
    switch (op) {
#if TG_OWN_TRIG
    case TG_OP_SIN:   value = TG_CALL(TG_OP_SIN, tg_sin(proved_angle(a))); break;
    case TG_OP_COS:   value = TG_CALL(TG_OP_COS, tg_cos(proved_angle(a))); break;
    case TG_OP_TAN:   value = TG_CALL(TG_OP_TAN, tg_tan(proved_angle(a))); break;
#endif
#if TG_OWN_EXP
    case TG_OP_EXP:   value = TG_CALL(TG_OP_EXP, tg_exp(a)); break;
#endif
#if TG_OWN_LOG
    case TG_OP_LOG:   value = TG_CALL(TG_OP_LOG, tg_log(a)); break;
#endif
#if TG_OWN_TANH
    case TG_OP_TANH:  value = TG_CALL(TG_OP_TANH, tg_tanh(a)); break;
#endif
#if TG_OWN_ATAN
    case TG_OP_ATAN:  value = TG_CALL(TG_OP_ATAN, tg_atan(a)); break;
#endif
    case TG_OP_SQRT:  value = TG_CALL(TG_OP_SQRT, TG_MATH(sqrt)(a)); break;
    case TG_OP_EXPM1: value = TG_CALL(TG_OP_EXPM1, TG_MATH(expm1)(a)); break;
    case TG_OP_LOG1P: value = TG_CALL(TG_OP_LOG1P, TG_MATH(log1p)(a)); break;
    case TG_OP_ASIN:  value = TG_CALL(TG_OP_ASIN, TG_MATH(asin)(a)); break;
    case TG_OP_ACOS:  value = TG_CALL(TG_OP_ACOS, TG_MATH(acos)(a)); break;
    case TG_OP_SINH:  value = TG_CALL(TG_OP_SINH, TG_MATH(sinh)(a)); break;
    case TG_OP_COSH:  value = TG_CALL(TG_OP_COSH, TG_MATH(cosh)(a)); break;
    case TG_OP_ASINH: value = TG_CALL(TG_OP_ASINH, TG_MATH(asinh)(a)); break;
    case TG_OP_ACOSH: value = TG_CALL(TG_OP_ACOSH, TG_MATH(acosh)(a)); break;
    case TG_OP_ATANH: value = TG_CALL(TG_OP_ATANH, TG_MATH(atanh)(a)); break;
    case TG_OP_ERF:   value = TG_CALL(TG_OP_ERF, TG_MATH(erf)(a)); break;
    default:          value = TG_NAN; break;
    }
    /* clang-format on */
    return value;
}

tg_real tg_libm_any(tg_op op, tg_real a, tg_real b) {
    tg_real value = tg_libm(op, a);
    if (TG_IS(op, TG_OP_ATAN2)) {
        value = TG_MATH(atan2)(a, b);
    }
    if (TG_IS(op, TG_OP_HYPOT)) {
        value = TG_MATH(hypot)(a, b);
    }
    return value;
}

void tg_libm_sincos(tg_real a, tg_real *sine, tg_real *cosine) {
#if TG_OWN_TRIG
    const tg_phasor both = tg_sincos(proved_angle(a));
    *sine = both.sine;
    *cosine = both.cosine;
#else
    (void)a;
    *sine = TG_NAN;
    *cosine = TG_NAN;
#endif
}
