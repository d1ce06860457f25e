/* The feedback law. The certifier bounds the rounding of exactly this computation. */
#ifndef TG_LAW_H
#define TG_LAW_H

#include "tg_real.h"

static inline void tg_feedback_law(const tg_plan *plan, int k, const tg_real x[TG_NX],
                                   tg_real u[TG_NU]) {
    for (int i = 0; i < TG_NU; ++i) {
        tg_real correction = TG_ZERO;
        for (int j = 0; j < TG_NX; ++j) {
            correction += plan->gain[k][i][j] * (x[j] - plan->x[k][j]);
        }
        u[i] = plan->u[k][i] + correction;
    }
}

#endif
