/* What a loop adds to the optimiser: the window ends at a steady state, with an input of its own.
 * Without a loop each of these does nothing. */
#ifndef TG_REST_H
#define TG_REST_H

#include "tg_qp.h"

#if TG_LOOPS
/* Give a warm start the loop of its guide, and the input that it calls for at the end. */
void tg_inherit_loop(const tg_task *task, const tg_plan *guide, tg_plan *plan);

/* After tg_tighten: keep the steady state further from its limits, so that other sets can lead into
 * its loop too; but never rule out the loop that has been proved. */
void tg_make_room_to_rest(const tg_task *task, const tg_plan *plan, tg_optimiser_work *work);

/* Add the steady state's cost and constraints to the last stage, and linearise its residual.
 * `price` is that of the constraints. */
void tg_expand_rest(const tg_task *task, const tg_real *price, bool exact, tg_optimiser_work *work);

/* Add the residual's penalty to the last stage of the quadratic program. */
void tg_hold_rest(const tg_task *task, const tg_optimiser_work *work, tg_quadratic *q);

/* Its share in the gradient of the Lagrangian, which starts the costate. */
void tg_price_rest(const tg_task *task, const tg_optimiser_work *work, tg_real costate[TG_NS]);

/* Update the multipliers, once the quadratic program is solved. */
void tg_weigh_rest(const tg_task *task, tg_optimiser_work *work);

/* The penalty on the residual, in units of cost_scale: after the step `times` dy by the linear
 * model, and at the end of the trial. */
tg_real tg_rest_penalty(const tg_task *task, const tg_optimiser_work *work, tg_real times);
tg_real tg_trial_rest_penalty(const tg_task *task, const tg_optimiser_work *work);

void tg_reset_rest(tg_optimiser_work *work);
#else
#define tg_inherit_loop(task, guide, plan) ((void)0)
#define tg_make_room_to_rest(task, plan, work) ((void)0)
#define tg_expand_rest(task, price, exact, work) ((void)0)
#define tg_hold_rest(task, work, q) ((void)0)
#define tg_price_rest(task, work, costate) ((void)0)
#define tg_weigh_rest(task, work) ((void)0)
#define tg_rest_penalty(task, work, times) TG_ZERO
#define tg_trial_rest_penalty(task, work) TG_ZERO
#define tg_reset_rest(work) ((void)0)
#endif

#endif
