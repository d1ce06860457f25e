/* A spot check of the arithmetic, for what tg_real.h cannot see while it is compiled. */
#ifndef TG_IEEE_H
#define TG_IEEE_H

#include "../arith/tg_real.h"

/* A compiler that assumes there is no NaN makes this false, whatever a and b are. */
static inline bool tg_are_unordered(tg_real a, tg_real b) {
    return !(a <= b) && !(a >= b);
}

/* From 1 / TG_EPS on, only whole numbers are left, so the first sum must round up and the second
 * down. Another rounding mode gives a gap of 0; excess precision or reordering gives 0.5. */
static inline bool tg_is_ieee_at(tg_real whole, tg_real infinite) {
    const tg_real gap = (whole + TG_REAL(0.75)) - (whole + TG_REAL(0.25));
    return (gap == TG_ONE) && tg_are_unordered(infinite - infinite, gap);
}

/* The operands are volatile so that the processor does the sums, and not the compiler. */
static inline bool tg_arithmetic_is_ieee(void) {
    volatile tg_real stored_whole = TG_ONE / TG_EPS;
    volatile tg_real stored_infinite = TG_INF;
    const tg_real whole = stored_whole;
    return tg_is_ieee_at(whole, stored_infinite);
}

#endif
