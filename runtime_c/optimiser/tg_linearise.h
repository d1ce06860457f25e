/* Problem 2 about the present iterate, as the quadratic program of tg_qp.h. */
#ifndef TG_LINEARISE_H
#define TG_LINEARISE_H

#include "tg_qp.h"

/* Complete a trajectory y = (x, u, h) with its constraints h; returns its cost, with the tilt. */
tg_real tg_evaluate(const tg_task *task, tg_real y[TG_N + 1][TG_NY]);

/* Set each side's room: the limit, less the plan's box, less a margin. */
void tg_tighten(const tg_task *task, const tg_plan *plan, tg_optimiser_work *work);

/* Set each stage's derivatives. The Hessian is the Lagrangian's if `exact`, else the cost's. */
void tg_linearise(const tg_task *task, const tg_plan *plan, bool exact, tg_optimiser_work *work);

#endif
