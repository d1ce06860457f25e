/* Boxes that promise nothing, for steps that have not been enclosed. */
#ifndef TG_BOXES_H
#define TG_BOXES_H

#include "../arith/tg_real.h"

void tg_store_unbounded(tg_real lower[TG_NY], tg_real upper[TG_NY]);

#if TG_CONTINUOUS
/* Store them from sample k to the next, if there is one. */
static inline void tg_forget_path(tg_plan *plan, int k) {
    if (k < TG_N) {
        tg_store_unbounded(plan->path_lower[k], plan->path_upper[k]);
    }
}
#else
#define tg_forget_path(plan, k) ((void)0)
#endif

#endif
