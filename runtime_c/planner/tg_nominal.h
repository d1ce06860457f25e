/* The nominal trajectory, its cost and its LQR gains. */
#ifndef TG_NOMINAL_H
#define TG_NOMINAL_H

#include "tg_cost.h"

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

#endif
