/* CasADi's operations that C99 lacks, for evaluation at a point. */
#ifndef TG_FUNCTIONS_H
#define TG_FUNCTIONS_H

#include "tg_elementary.h"
#include "tg_real.h"

static inline tg_real tg_truth(bool condition) {
    return condition ? TG_ONE : TG_ZERO;
}

static inline tg_real tg_sign(tg_real a) {
    return tg_truth(a > TG_ZERO) - tg_truth(a < TG_ZERO);
}

#if TG_OWN_EXP
/* Newton's method on erf, which converges from zero because erf is concave beyond it. */
static inline tg_real tg_erfinv(tg_real a) {
    tg_real y = TG_ZERO;
    for (int i = 0; i < 40; ++i) {
        y -= (TG_MATH(erf)(y) - a) * TG_REAL(0.886226925452758) * tg_exp(y * y);
    }
    return y;
}
#endif

#endif
