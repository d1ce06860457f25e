/* Proposing the observer of a plan's law. Any is sound. Without sensors, macros stand in. */
#ifndef TG_KALMAN_H
#define TG_KALMAN_H

#include "../reach/tg_model.h"
#include "../reach/tg_start.h"

#if TG_SENSORS > 0
/* Give the plan's steps up to `last` an observer for its trajectory and its gains. With TG_N, that
 * includes its loop. */
void tg_fit_observer(const tg_data *data, const tg_start *start, int last, tg_plan *plan);
#else
#define tg_fit_observer(data, start, last, plan) ((void)0)
#endif

#if (TG_SENSORS > 0) && TG_LOOPS
/* The same for a loop by itself. */
void tg_fit_loop_observer(const tg_data *data, const tg_start *start, tg_loop *loop);
#else
#define tg_fit_loop_observer(data, start, loop) ((void)0)
#endif

#endif
