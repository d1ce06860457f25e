/* The certifier's calls of the C library. The self-test and the sweep make the same ones. */
#include "tg_interval.h"

/* The compiler drops the call for an operation that the plant does not use. */
#define TG_CALL(op, function, a) (TG_USES(op) ? TG_MATH(function)(a) : TG_NAN)

static tg_real swept(tg_real angle) {
    return (tg_abs(angle) <= TG_LARGEST_ANGLE) ? angle : TG_NAN;
}

tg_real tg_libm(tg_op op, tg_real a) {
    tg_real value;
    /* clang-format off */
    switch (op) {
    case TG_OP_SIN:   value = TG_CALL(TG_OP_SIN, sin, swept(a)); break;
    case TG_OP_COS:   value = TG_CALL(TG_OP_COS, cos, swept(a)); break;
    case TG_OP_SQRT:  value = TG_CALL(TG_OP_SQRT, sqrt, a); break;
    case TG_OP_EXP:   value = TG_CALL(TG_OP_EXP, exp, a); break;
    case TG_OP_EXPM1: value = TG_CALL(TG_OP_EXPM1, expm1, a); break;
    case TG_OP_LOG:   value = TG_CALL(TG_OP_LOG, log, a); break;
    case TG_OP_LOG1P: value = TG_CALL(TG_OP_LOG1P, log1p, a); break;
    case TG_OP_TAN:   value = TG_CALL(TG_OP_TAN, tan, swept(a)); break;
    case TG_OP_ASIN:  value = TG_CALL(TG_OP_ASIN, asin, a); break;
    case TG_OP_ACOS:  value = TG_CALL(TG_OP_ACOS, acos, a); break;
    case TG_OP_ATAN:  value = TG_CALL(TG_OP_ATAN, atan, a); break;
    case TG_OP_SINH:  value = TG_CALL(TG_OP_SINH, sinh, a); break;
    case TG_OP_COSH:  value = TG_CALL(TG_OP_COSH, cosh, a); break;
    case TG_OP_TANH:  value = TG_CALL(TG_OP_TANH, tanh, a); break;
    case TG_OP_ASINH: value = TG_CALL(TG_OP_ASINH, asinh, a); break;
    case TG_OP_ACOSH: value = TG_CALL(TG_OP_ACOSH, acosh, a); break;
    case TG_OP_ATANH: value = TG_CALL(TG_OP_ATANH, atanh, a); break;
    case TG_OP_ERF:   value = TG_CALL(TG_OP_ERF, erf, a); break;
    default:          value = TG_NAN; break;
    }
    /* clang-format on */
    return value;
}

tg_real tg_libm_binary(tg_op op, tg_real a, tg_real b) {
    tg_real value = TG_NAN;
    if (TG_USES(TG_OP_ATAN2) && (op == TG_OP_ATAN2)) {
        value = TG_MATH(atan2)(a, b);
    }
    if (TG_USES(TG_OP_HYPOT) && (op == TG_OP_HYPOT)) {
        value = TG_MATH(hypot)(a, b);
    }
    return value;
}

void tg_libm_sincos(tg_real a, tg_real *sine, tg_real *cosine) {
    *sine = TG_NAN;
    *cosine = TG_NAN;
    if (tg_abs(a) <= TG_LARGEST_ANGLE) {
        *sine = TG_CALL(TG_OP_SIN, sin, a);
        *cosine = TG_CALL(TG_OP_SIN, cos, a);
    }
}
