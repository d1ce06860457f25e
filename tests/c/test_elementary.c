/* The controller's own functions, against the C library's in long double. */
#include "../../runtime_c/arith/tg_elementary.h"
#include "../../runtime_c/arith/tg_interval.h"
#include "check.h"

#define LEAST (TG_SINGLE ? 0x1p-149L : 0x1p-1074L)
#define LEAST_NORMAL (TG_SINGLE ? 0x1p-126L : 0x1p-1022L)
#define QUARTER 1.57079632679489661923132169163975144L

static bool is_close(tg_real value, long double truth) {
    const bool overflows = (truth > TG_HUGE) && (value > TG_HUGE);
    return overflows || (fabsl(value - truth) <= ((TG_LIBM_ERROR * fabsl(truth)) + TG_TINY));
}

static void check_angle(tg_real a) {
    const tg_phasor both = tg_sincos(a);
    CHECK(is_close(tg_sin(a), sinl(a)) && is_close(both.sine, sinl(a)));
    CHECK(is_close(tg_cos(a), cosl(a)) && is_close(both.cosine, cosl(a)));
    CHECK(is_close(tg_tan(a), tanl(a)));
}

/* About as uncertain as the angle, and never beyond one. The certifier is refused. */
static void check_far_angle(tg_real a) {
    const tg_phasor both = tg_sincos(a);
    const long double allowed = 4.0L * TG_EPS * fabsl(a);
    tg_real sine;
    tg_real cosine;
    CHECK((fabsl(tg_sin(a) - sinl(a)) <= allowed) && (fabsl(both.sine - sinl(a)) <= allowed));
    CHECK((fabsl(tg_cos(a) - cosl(a)) <= allowed) && (fabsl(both.cosine - cosl(a)) <= allowed));
    CHECK(fabsl(hypotl(both.sine, both.cosine) - 1.0L) <= TG_LIBM_ERROR);
    CHECK(tg_finite(tg_tan(a)));
    tg_libm_sincos(a, &sine, &cosine);
    CHECK(isnan(sine) && isnan(cosine) && isnan(tg_libm(TG_OP_SIN, a)));
    CHECK(isnan(tg_libm(TG_OP_COS, a)) && isnan(tg_libm(TG_OP_TAN, a)));
}

static void check_all(tg_real a) {
    if (tg_abs(a) <= TG_LARGEST_ANGLE) {
        check_angle(a);
    } else {
        check_far_angle(a);
    }
    CHECK(is_close(tg_exp(a), expl(a)));
    CHECK(is_close(tg_tanh(a), tanhl(a)) && (tg_abs(tg_tanh(a)) <= TG_ONE));
    CHECK(is_close(tg_atan(a), atanl(a)));
    CHECK((a > TG_ZERO) ? is_close(tg_log(a), logl(a)) : isnan(tg_log(a)));
}

static void at_every_magnitude(void) {
    for (long double size = LEAST; size <= TG_HUGE; size *= 1.37L) {
        check_all((tg_real)size);
        check_all((tg_real)-size);
    }
    check_all(TG_HUGE);
    check_all(-TG_HUGE);
}

/* Every entry of the tables, and both ends of exp's range. */
static void at_ordinary_sizes(void) {
    for (int i = 1; i < 3000; ++i) {
        check_all((tg_real)(0.0013 * i));
        check_all((tg_real)(0.531 * (i - 1500.5)));
    }
}

static void beside_the_zeros(void) {
    for (long k = 1; (k * QUARTER) < TG_LARGEST_ANGLE; k += TG_SINGLE ? 1 : (1 + (k / 2000))) {
        check_angle((tg_real)(k * QUARTER));
    }
    for (int i = -20; i <= 20; ++i) {
        check_all(TG_ONE + ((tg_real)i * TG_HALF * TG_EPS));
    }
}

/* The bound allows zero there, but a cost that divides by such a value does not. */
static void exp_underflows_gradually(void) {
    for (long double truth = 1e3L * LEAST_NORMAL; truth > (LEAST / 100.0L); truth *= 0.7L) {
        const tg_real a = (tg_real)logl(truth);
        CHECK(fabsl(tg_exp(a) - expl(a)) <= ((TG_LIBM_ERROR * expl(a)) + (2.0L * LEAST)));
    }
}

static void at_the_special_values(void) {
    const tg_real undefined[3] = {TG_NAN, TG_INF, -TG_INF};
    for (int i = 0; i < 3; ++i) {
        const tg_phasor both = tg_sincos(undefined[i]);
        CHECK(isnan(tg_sin(undefined[i])) && isnan(both.sine) && isnan(tg_tan(undefined[i])));
        CHECK(isnan(tg_cos(undefined[i])) && isnan(both.cosine));
    }
    CHECK(isnan(tg_exp(TG_NAN)) && isnan(tg_tanh(TG_NAN)) && isnan(tg_atan(TG_NAN)));
    CHECK(isnan(tg_log(TG_NAN)) && isnan(tg_log(-TG_NAN)) && isnan(tg_log(-TG_INF)));
    CHECK((tg_exp(TG_INF) == TG_INF) && (tg_exp(-TG_INF) == TG_ZERO));
    CHECK((tg_log(TG_INF) == TG_INF) && (tg_log(TG_ONE) == TG_ZERO));
    CHECK((tg_log(TG_ZERO) == -TG_INF) && (tg_log(-TG_ZERO) == -TG_INF));
    CHECK((tg_tanh(TG_INF) == TG_ONE) && (tg_tanh(-TG_INF) == -TG_ONE));
    CHECK((tg_atan(TG_INF) == (tg_real)QUARTER) && (tg_atan(-TG_INF) == (tg_real)-QUARTER));
    CHECK((tg_sin(TG_ZERO) == TG_ZERO) && (tg_cos(TG_ZERO) == TG_ONE));
    CHECK((tg_tan(TG_ZERO) == TG_ZERO) && (tg_exp(TG_ZERO) == TG_ONE));
    CHECK((tg_tanh(TG_ZERO) == TG_ZERO) && (tg_atan(TG_ZERO) == TG_ZERO));
}

int main(void) {
    at_every_magnitude();
    at_ordinary_sizes();
    beside_the_zeros();
    exp_underflows_gradually();
    at_the_special_values();
    return verdict_of_checks();
}
