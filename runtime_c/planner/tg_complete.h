/* Making a whole plan of what a caller offers. The guard certifies whatever comes of it. */
#ifndef TG_COMPLETE_H
#define TG_COMPLETE_H

#include "tg_planner.h"

/* Fill in the LQR gains along a plan. With a loop, they lead up to its cost to go. */
void tg_renew_gains(tg_planner *planner, const tg_data *data, tg_plan *plan);

/* Give the candidate its gains and its cost, after the input `previous`. */
void tg_complete_plan(tg_planner *planner, const tg_data *data, const tg_real previous[TG_NU]);

/* Copy the inputs, and any states and gains, that a proposal gives for the rows from `start` on. */
void tg_copy_proposal(const tg_proposal *proposal, int start, const tg_real origin[TG_NX],
                      tg_plan *plan);

/* After that, fill in what the proposal left out, and the cost. */
void tg_complete_proposal(tg_planner *planner, const tg_guard *guard, const tg_proposal *proposal,
                          const tg_real previous[TG_NU], tg_plan *plan);

/* In a window: make the candidate what remains of a plan that is `age` steps old, for the state x.
 */
void tg_join(tg_planner *planner, const tg_plan *plan, int age, const tg_real x[TG_NX]);

#endif
