/* tanh, by a series near zero and from exp elsewhere. */
#include "tg_elementary.h"

#include "tg_elementary_constants.h"
#include "tg_elementary_parts.h"

/* Up to this the series serves. Nearer to zero, the formula with exp would cancel. */
#define TG_SMALL_TANH TG_HALF

tg_real tg_tanh(tg_real a) {
    const tg_real size = tg_abs(a);
    tg_real value;
    if (size <= TG_SMALL_TANH) {
        const tg_real series = tg_long_series(tg_tanh_terms, a * a);
        value = a * series;
    } else {
        const tg_real grown = tg_exp(size + size);
        const tg_real positive = TG_ONE - (TG_TWO / (grown + TG_ONE));
        value = (a < TG_ZERO) ? -positive : positive;
    }
    return value;
}
