/* The boxes of a plan's outputs, at the samples and between them. */
#ifndef TG_BOXES_H
#define TG_BOXES_H

#include "../arith/tg_real.h"

/* Store boxes that promise nothing, for a step that has not been enclosed. */
void tg_store_unbounded(tg_real lower[TG_NY], tg_real upper[TG_NY]);

#if TG_CONTINUOUS
#define TG_PATH_OUTPUTS TG_NY /* those that have a box between the samples */

/* Store them from sample k to the next, if there is one. */
static inline void tg_forget_path(tg_plan *plan, int k) {
    if (k < TG_N) {
        tg_store_unbounded(plan->path_lower[k], plan->path_upper[k]);
    }
}
#else
#define TG_PATH_OUTPUTS 0
#define tg_forget_path(plan, k) ((void)0)
#endif

#endif
