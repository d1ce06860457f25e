/* The optimiser's terminal constraint. With a loop the window must end at a steady state, which has
 * an input of its own: tg_steady_state.c. Without one there is no such constraint: tg_free_end.c.
 */
#ifndef TG_END_CONSTRAINT_H
#define TG_END_CONSTRAINT_H

#include "tg_qp.h"

/* Forget its multipliers. */
void tg_reset_terminal(tg_optimiser_work *work);

/* Multiply them by a factor. */
void tg_rescale_terminal(tg_real factor, tg_optimiser_work *work);

/* Move the plan's loop to its last state and input. */
void tg_follow_end(tg_plan *plan);

/* Give a warm start the loop of its guide, and the input that the loop's law gives at the end. */
void tg_inherit_terminal(const tg_task *task, const tg_plan *guide, tg_plan *plan);

/* As tg_shorten, for the loop's law. */
void tg_shorten_terminal(const tg_plan *guide, tg_real share, tg_plan *plan);

/* After tg_tighten, back the steady state off further, so that other sets can lead into its loop
 * too. */
void tg_tighten_terminal(const tg_task *task, const tg_plan *plan, tg_optimiser_work *work);

/* Add the steady state's cost and constraints to the last stage, and linearise its residual.
 * `multiplier` is that of the constraints. */
void tg_linearise_terminal(const tg_task *task, const tg_real *multiplier, bool exact,
                           tg_optimiser_work *work);

/* Add the residual's share in the gradient of the Lagrangian to the last costate. */
void tg_add_terminal_costate(const tg_task *task, const tg_optimiser_work *work,
                             tg_real costate[TG_NS]);

/* Add the residual's augmented Lagrangian to the last stage of the quadratic program. */
void tg_add_terminal_penalty(const tg_task *task, const tg_optimiser_work *work, tg_quadratic *q);

/* Update the multipliers, once the quadratic program is solved. False if its step is not to be
 * taken, since it would end much further from a steady state than the stored law does. */
bool tg_update_terminal(const tg_task *task, tg_optimiser_work *work);

/* The line search's penalty on the residual, in units of cost_scale. The first is by the linear
 * model, after the step `times` dy. The second is that of the trial. */
tg_real tg_terminal_penalty(const tg_task *task, const tg_optimiser_work *work, tg_real times);
tg_real tg_trial_terminal_penalty(const tg_task *task, const tg_optimiser_work *work);

#endif
