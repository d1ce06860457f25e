/* atan, by a series about 0, 1 or infinity. */
#include "tg_elementary.h"

#include "tg_elementary_constants.h"
#include "tg_elementary_parts.h"

/* The series about 1 serves between these, which are near tan(pi / 8) and tan(3 pi / 8). */
#define TG_SMALL_ATAN TG_REAL(0.4140625)
#define TG_LARGE_ATAN TG_REAL(2.4140625)

static inline tg_real small_atan(tg_real r) {
    const tg_real series = tg_long_series(tg_atan_terms, r * r);
    return r * series;
}

tg_real tg_atan(tg_real a) {
    const tg_real size = tg_abs(a);
    tg_real value;
    if (size <= TG_SMALL_ATAN) {
        value = small_atan(a);
    } else {
        tg_real base;
        tg_real r;
        if (size <= TG_LARGE_ATAN) {
            base = TG_HALF_RIGHT_ANGLE;
            r = (size - TG_ONE) / (size + TG_ONE);
        } else {
            base = TG_RIGHT_ANGLE;
            r = -TG_ONE / size;
        }
        const tg_real minor = small_atan(r);
        const tg_real positive = base + minor;
        value = (a < TG_ZERO) ? -positive : positive;
    }
    return value;
}
