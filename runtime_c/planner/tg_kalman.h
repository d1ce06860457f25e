/* Proposing the observer of a plan's law. Any is sound. Without sensors, macros stand in. */
#ifndef TG_KALMAN_H
#define TG_KALMAN_H

#include "../reach/tg_model.h"
#include "../reach/tg_start.h"

#if TG_SENSORS > 0
/* Give the plan's steps up to `last` an observer for its trajectory and its gains. With TG_N, that
 * includes its loop. */
void tg_fit_observer(const tg_data *data, const tg_start *start, int last, tg_plan *plan);

/* Its parts: the covariance at the start, and a step, which moves that on. With `read`, it holds
 * the step's readings already. */
void tg_first_covariance(const tg_start *start, tg_real p[TG_NX][TG_NX]);
void tg_fit_observer_step(const tg_data *data, const tg_start *start, int k, bool read,
                          tg_real p[TG_NX][TG_NX], tg_plan *plan);
#else
#define tg_fit_observer(data, start, last, plan) ((void)0)
#endif

#if (TG_SENSORS > 0) && TG_LOOPS
/* The same for a loop by itself. */
void tg_fit_loop_observer(const tg_data *data, const tg_start *start, tg_loop *loop);

/* Run the filter on at the steady state for at most so many steps. Returns whether it has settled.
 */
bool tg_settle_observer(const tg_data *data, const tg_start *start, int most,
                        tg_real p[TG_NX][TG_NX], tg_loop *loop);
#else
#define tg_fit_loop_observer(data, start, loop) ((void)0)
#endif

#endif
