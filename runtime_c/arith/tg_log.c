/* log, by a table of logarithms and a short series. */
#include "tg_elementary.h"

#include "tg_elementary_constants.h"
#include "tg_elementary_parts.h"

/* log(a / 2^shift), for a normal a = 2^e m. The nearest number to m with TG_LOG_CELL_BITS bits
 * after its first is the centre of m's cell. The centres run from 0.75 to below 1.5, and one is 1.
 */
static inline tg_real shifted_log(tg_real a, int shift) {
    const tg_word binade = (tg_word)1U << TG_FRACTION_BITS;
    const tg_word width = binade >> TG_LOG_CELL_BITS;
    const tg_word one = tg_word_of(TG_ONE);
    const tg_word moved = tg_word_of(a) + (width / 2U) + (one - tg_word_of(TG_REAL(0.75)));
    const tg_word biased = moved / binade;
    const tg_word cell = (moved & (binade - 1U)) / width;
    const tg_real m = tg_real_of((tg_word_of(a) + one) - (moved & ~(binade - 1U)));
    const tg_real centre = tg_real_of(tg_word_of(TG_REAL(0.75)) + (moved & (binade - width)));
    const int exponent = (int)biased - (TG_BIAS + shift);
    const tg_real e = (tg_real)exponent;
    const tg_real inverse = tg_cell_inverses[cell];
    const tg_real logarithm = tg_cell_logarithms[cell];
    const tg_real r = (m - centre) * inverse;
    const tg_real series = tg_short_series(tg_log_terms, r);
    const tg_real minor = r * series;
    return ((e * TG_LOG_OF_TWO) + logarithm) + minor;
}

tg_real tg_log(tg_real a) {
    const tg_word head = tg_word_of(a) >> TG_FRACTION_BITS; /* the sign and the exponent */
    const int biased = (int)head;
    tg_real value;
    if ((biased > 0) && (biased <= (2 * TG_BIAS))) { /* positive and normal */
        value = shifted_log(a, 0);
    } else if (a > TG_HUGE) {
        value = a;
    } else if (a > TG_ZERO) {
        value = shifted_log(a * TG_RESCALE, TG_RESCALE_BITS);
    } else {
        value = (a >= TG_ZERO) ? -TG_INF : TG_NAN;
    }
    return value;
}
