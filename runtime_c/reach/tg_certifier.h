/* The certifier: the only code that can call a plan valid. */
#ifndef TG_CERTIFIER_H
#define TG_CERTIFIER_H

#include "tg_limits.h"
#include "tg_model.h"
#include "tg_start.h"

/* How much time a certificate may take. Any choice is sound. */
typedef struct {
    int checkpoint; /* a plan that has failed by this step gets no boxes after it */
    /* The sharp enclosure trades no width for time. It takes no coarse step, keeps every generator
     * that it has room for, bounds every product by its factors' correlation, and takes the better
     * of two rules. */
    bool sharp;
} tg_effort;

static inline tg_effort tg_whole_horizon(bool sharp) {
    const tg_effort effort = {TG_N, sharp};
    return effort;
}

/* Algorithm 1 and the validity test, for any states, inputs and gains, from `start` at step
 * plan->start. Fills in the plan's boxes, which are infinite from where the model cannot be
 * enclosed. */
tg_verdict tg_error_sets(const tg_data *data, tg_plan *plan, const tg_start *start,
                         tg_effort effort, tg_certifier_work *work);

static inline bool tg_stops_at(const tg_verdict *verdict, int checkpoint) {
    return (verdict->valid == 0) && (verdict->step <= checkpoint);
}

/* The boxes up to step `last` alone, as a hint for the optimiser. There is no verdict. */
void tg_preview_sets(const tg_data *data, tg_plan *plan, const tg_start *start, int last,
                     tg_certifier_work *work);

/* Boxes that promise nothing. */
void tg_store_unbounded(tg_real lower[TG_NY], tg_real upper[TG_NY]);

#if TG_CONTINUOUS
/* The same from sample k to the next, if there is one. */
static inline void tg_forget_path(tg_plan *plan, int k) {
    if (k < TG_N) {
        tg_store_unbounded(plan->path_lower[k], plan->path_upper[k]);
    }
}
#else
#define tg_forget_path(plan, k) ((void)0)
#endif

#endif
