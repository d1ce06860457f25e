/* Parameters with a range or a rate. Each row of the data holds the values that such a parameter
 * may have at that row's sample, and its stated value is one of them. */
#ifndef TG_RANGE_H
#define TG_RANGE_H

#include "tg_model.h"

#if TG_RANGES > 0
static inline bool tg_has_range(int j) {
    return tg_parameter_ranges[j].stated;
}

/* The values of a ramp at exactly the rate differ by a little more, since they were rounded. This
 * share of the rate is for a ramp that passes zero, where it is a difference of larger numbers. */
#if TG_SINGLE
#define TG_RATE_SLACK TG_REAL(0x1p-12)
#else
#define TG_RATE_SLACK TG_REAL(0x1p-26)
#endif

/* Further up by the rounding of a sum, and by that of the two values that it is about. */
static inline tg_real tg_loosened(tg_real a) {
    return a + ((TG_REAL(4.0) * TG_EPS * tg_abs(a)) + TG_TINY);
}

/* The described range of parameter j, with room for the rounding of a value at its ends. */
static inline tg_range tg_whole_range(int j) {
    tg_range whole;
    whole.least = -tg_loosened(-tg_parameter_ranges[j].lower);
    whole.most = tg_loosened(tg_parameter_ranges[j].upper);
    return whole;
}

/* The values that parameter j can take within a step, from any in `now`. One that was set beyond
 * the described range may stay there, or come back. This is monotone as it is computed, so a range
 * that lies within another stays within it at every later step. */
static inline tg_range tg_range_after(int j, tg_range now) {
    const tg_range whole = tg_whole_range(j);
    const tg_real rate = tg_parameter_ranges[j].rate * (TG_ONE + TG_RATE_SLACK);
    tg_range after;
    after.least = tg_min(now.least, tg_max(-tg_loosened(rate - now.least), whole.least));
    after.most = tg_max(now.most, tg_min(tg_loosened(now.most + rate), whole.most));
    return after;
}
#else
#define tg_has_range(j) false
#endif

#endif
