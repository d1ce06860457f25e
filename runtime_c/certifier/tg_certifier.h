/* The certifier: the only code that can call a plan valid. */
#ifndef TG_CERTIFIER_H
#define TG_CERTIFIER_H

#include "../common/tg_model.h"

/* Fill in plan->x from plan->origin and plan->u, under the nominal disturbance. */
void tg_roll_out(const tg_data *data, tg_plan *plan);

/* Fill in plan->gain. Any gains are sound, so this needs no rigour. */
void tg_lqr_gains(const tg_data *data, const tg_weights *weights, tg_plan *plan);

/* One step of that recursion, at these slopes: `cost_to_go` moves a step back. Row k of the data
 * says which inputs can move. */
void tg_lqr_step(const tg_data *data, int k, const tg_weights *weights, const tg_real *slopes,
                 tg_real cost_to_go[TG_NX][TG_NX], tg_real gain[TG_NU][TG_NX]);

/* The cost of step k of a plan from `start`. Completes y = (x, u, h) with its constraints. */
tg_real tg_step_cost(const tg_data *data, int k, int start, const tg_real previous[TG_NU],
                     tg_real y[TG_NY + 1]);

/* The nominal cost of the plan, with that of its soft limits, after the input `previous`. */
tg_real tg_plan_cost(const tg_data *data, const tg_plan *plan, const tg_real previous[TG_NU]);

/* Algorithm 1 and the validity test, for any origin, states, inputs and gains, after the input
 * `previous`. Fills in the plan's boxes, which are infinite from where the model cannot be
 * enclosed, and after step `checkpoint` if the plan has failed by then. */
tg_verdict tg_error_sets_until(const tg_data *data, tg_plan *plan, const tg_real previous[TG_NU],
                               int checkpoint, tg_certifier_work *work);

/* In place of a checkpoint, this asks for the sharp enclosure, which trades no width for time. It
 * takes no coarse step, keeps every generator that it has room for, bounds every product by its
 * factors' correlation, and takes the better of two rules. */
#define TG_SHARPLY (TG_N + 1)

/* A plan from elsewhere may lie on its limits by other sets than these, such as an earlier
 * release's. So it has several attempts, until one finds it valid. The second is sharp. The last
 * repeats the first, so that a refusal has the boxes that a plan made in flight would. */
#define TG_ATTEMPTS 3

static inline int tg_checkpoint_of(int attempt) {
    int checkpoint = TG_N;
    if (attempt == 1) {
        checkpoint = TG_SHARPLY;
    }
    return checkpoint;
}

#define tg_error_sets(data, plan, previous, work)                                                  \
    tg_error_sets_until((data), (plan), (previous), TG_N, (work))

static inline bool tg_stops_at(const tg_verdict *verdict, int checkpoint) {
    return (verdict->valid == 0) && (verdict->step <= checkpoint);
}

/* The boxes up to step `last` alone, as a hint for the optimiser. There is no verdict. */
void tg_preview_sets(const tg_data *data, tg_plan *plan, const tg_real previous[TG_NU], int last,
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
