/* Checks single precision at every argument, against the C library in double precision. With an
 * argument n, it takes every nth instead. Prints each function's worst error in epsilons. */
#include "arith/tg_elementary.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    SIN,
    COS,
    TAN,
    EXP,
    LOG,
    TANH,
    ATAN,
    FUNCTIONS
};

static const char *const names[FUNCTIONS] = {"sin", "cos", "tan", "exp", "log", "tanh", "atan"};
static double worst[FUNCTIONS];
static float worst_at[FUNCTIONS];
static long faults;

static inline uint32_t bits(float a) {
    uint32_t word;
    memcpy(&word, &a, sizeof word);
    return word;
}

static inline void demand(bool good, int function, float a) {
    if (!good && (++faults <= 20)) {
        printf("fault: %s(%a)\n", names[function], (double)a);
    }
}

/* The unit is such that 8 is the bound, TG_TINY included. */
static inline void judge(int function, float a, float value, double truth) {
    const double error = fabs((double)value - truth);
    const double unit = ((double)TG_EPS * fabs(truth)) + ((double)TG_TINY / 8.0);
    if (!(error <= (worst[function] * unit))) {
        demand(error <= (8.0 * unit), function, a);
        worst[function] = error / unit;
        worst_at[function] = a;
    }
}

/* Below this, two terms of a series are as good as the library, and quicker. */
static inline bool is_slight(float a) {
    return a < 0x1p-14F;
}

static void angles(float a) {
    const tg_phasor both = tg_sincos(a);
    const tg_phasor mirrored = tg_sincos(-a);
    const float sine = tg_sin(a);
    const float cosine = tg_cos(a);
    const float tangent = tg_tan(a);
    /* Beyond the largest angle, a zero may have either sign. */
    demand((tg_sin(-a) == -sine) && (mirrored.sine == -both.sine), SIN, -a);
    demand((tg_cos(-a) == cosine) && (mirrored.cosine == both.cosine), COS, -a);
    demand(tg_tan(-a) == -tangent, TAN, -a);
    demand((fabsf(sine) <= 1.0F) && (fabsf(both.sine) <= 1.0F), SIN, a);
    demand((fabsf(cosine) <= 1.0F) && (fabsf(both.cosine) <= 1.0F), COS, a);
    if (a <= TG_LARGEST_ANGLE) {
        const double x = a;
        double s = x * (1.0 - (x * x * (1.0 / 6.0)));
        double c = 1.0 - (x * x * 0.5);
        if (!is_slight(a)) {
            sincos(x, &s, &c);
        }
        judge(SIN, a, sine, s);
        judge(SIN, a, both.sine, s);
        judge(COS, a, cosine, c);
        judge(COS, a, both.cosine, c);
        judge(TAN, a, tangent, s / c);
    }
}

static void exponential(float a) {
    const float value = tg_exp(a);
    const double x = a;
    if (fabsf(a) > 120.0F) {
        demand(value == ((a > 0.0F) ? INFINITY : 0.0F), EXP, a);
    } else if (isinf(value)) {
        demand((value > 0.0F) && (exp(x) > (double)FLT_MAX), EXP, a);
    } else {
        judge(EXP, a, value, is_slight(fabsf(a)) ? (1.0 + x + (0.5 * x * x)) : exp(x));
    }
}

static void others(float a) {
    const double x = a;
    const double odd = x * (1.0 - (x * x * (1.0 / 3.0)));
    const float hyperbolic = tg_tanh(a);
    const float arc = tg_atan(a);
    demand((bits(tg_tanh(-a)) == bits(-hyperbolic)) && (hyperbolic <= 1.0F), TANH, -a);
    demand(bits(tg_atan(-a)) == bits(-arc), ATAN, -a);
    judge(TANH, a, hyperbolic, is_slight(a) ? odd : ((a > 20.0F) ? 1.0 : tanh(x)));
    judge(ATAN, a, arc, is_slight(a) ? odd : ((a > 0x1p20F) ? (M_PI_2 - (1.0 / x)) : atan(x)));
    if (a > 0.0F) {
        judge(LOG, a, tg_log(a), log(x));
        demand(isnan(tg_log(-a)), LOG, -a);
    }
}

static void undefined(float a) {
    const tg_phasor both = tg_sincos(a);
    demand(isnan(tg_sin(a)) && isnan(both.sine), SIN, a);
    demand(isnan(tg_cos(a)) && isnan(both.cosine), COS, a);
    demand(isnan(tg_tan(a)), TAN, a);
    if (isnan(a)) {
        demand(isnan(tg_exp(a)), EXP, a);
        demand(isnan(tg_log(a)), LOG, a);
        demand(isnan(tg_tanh(a)), TANH, a);
        demand(isnan(tg_atan(a)), ATAN, a);
    }
}

int main(int count, char **arguments) {
    const uint64_t stride = (count > 1) ? strtoull(arguments[1], NULL, 10) : 1U;
    unsigned long long seen = 0;
    for (uint64_t n = 0; (stride > 0U) && (n <= INT32_MAX); n += stride) {
        const uint32_t word = (uint32_t)n;
        float a;
        memcpy(&a, &word, sizeof a);
        if (isfinite(a)) {
            angles(a);
            exponential(a);
            exponential(-a);
            others(a);
        } else {
            undefined(a);
            undefined(-a);
        }
        seen += 2U;
    }
    for (int f = 0; f < FUNCTIONS; ++f) {
        printf("%s: %.2f epsilon at %a\n", names[f], worst[f], (double)worst_at[f]);
    }
    printf("%llu arguments, %ld faults\n", seen, faults);
    return ((faults == 0) && (seen > 0U)) ? 0 : 1;
}
