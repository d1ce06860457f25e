/* exp, by a table of powers of two and a short series. */
#include "tg_elementary.h"

#include "tg_elementary_constants.h"
#include "tg_elementary_parts.h"

/* exp(a) 2^shift = 2^(k / n + shift) exp(r), where a is k cells of log(2) / n, and r more. */
static inline tg_real shifted_exp(tg_real a, int shift) {
    const tg_word n = (tg_word)1U << TG_EXP_CELL_BITS;
    const tg_real shifted = (a * TG_EXP_CELLS_PER_UNIT) + TG_ROUNDER;
    const tg_real k = shifted - TG_ROUNDER;
    const tg_real r = (a - (k * TG_EXP_CELL_1)) - (k * TG_EXP_CELL_2);
    const tg_word cells = tg_word_of(shifted);
    const tg_word exponent = ((cells >> TG_EXP_CELL_BITS) + (tg_word)shift) << TG_FRACTION_BITS;
    const tg_real power = tg_real_of(tg_word_of(tg_powers_of_two[cells & (n - 1U)]) + exponent);
#if TG_SINGLE
    const tg_real lead = power * r;
    return (power + lead) + (lead * (tg_exp_terms[0] * r));
#else
    const tg_real r2 = r * r;
    const tg_real tail = (r2 * r) * (tg_exp_terms[1] + (tg_exp_terms[2] * r));
    return power * (((TG_ONE + r) + (tg_exp_terms[0] * r2)) + tail);
#endif
}

tg_real tg_exp(tg_real a) {
    tg_real value;
    if (tg_abs(a) <= TG_EXP_NORMAL) {
        value = shifted_exp(a, 0);
    } else {
        const bool large = a > TG_ZERO;
        const tg_real held = tg_min(TG_EXP_FAR, tg_max(-TG_EXP_FAR, a)); /* NaN stays NaN. */
        value = shifted_exp(held, large ? -TG_RESCALE_BITS : TG_RESCALE_BITS) *
                (large ? TG_RESCALE : (TG_ONE / TG_RESCALE));
    }
    return value;
}
