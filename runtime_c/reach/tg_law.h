/* The feedback law. The certifier bounds the rounding of exactly this computation. */
#ifndef TG_LAW_H
#define TG_LAW_H

#include "../arith/tg_real.h"

/* u + gain (state - x). */
typedef struct {
    const tg_real *x;
    const tg_real *u;
    const tg_real (*gain)[TG_NX];
} tg_law;

static inline void tg_apply_law(const tg_law *law, const tg_real x[TG_NX], tg_real u[TG_NU]) {
    for (int i = 0; i < TG_NU; ++i) {
        tg_real correction = TG_ZERO;
        for (int j = 0; j < TG_NX; ++j) {
            /* A state that a loop leaves out may overflow, and zero times infinity is NaN. */
            if (!TG_LOOPS || (law->gain[i][j] != TG_ZERO)) {
                correction += law->gain[i][j] * (x[j] - law->x[j]);
            }
        }
        u[i] = law->u[i] + correction;
    }
}

static inline tg_law tg_law_at(const tg_plan *plan, int k) {
    const tg_law law = {plan->x[k], plan->u[k], plan->gain[k]};
    return law;
}

static inline void tg_feedback_law(const tg_plan *plan, int k, const tg_real x[TG_NX],
                                   tg_real u[TG_NU]) {
    const tg_law law = tg_law_at(plan, k);
    tg_apply_law(&law, x, u);
}

#if TG_LOOPS
static inline tg_law tg_law_of(const tg_loop *loop) {
    const tg_law law = {loop->x, loop->u, loop->gain};
    return law;
}
#endif

#endif
