/* The cost and the constraints of one step of a trajectory, under the forecast. */
#ifndef TG_COST_H
#define TG_COST_H

#include "../reach/tg_law.h"
#include "../reach/tg_limits.h"
#include "tg_forecast.h"
#include "tg_settings.h"

#if TG_LOOPS
/* The stage cost of the steady state at the end of the window counts as this many steps. */
#define TG_STEADY_COST_STEPS ((tg_real)TG_N * TG_STEADY_COST_SHARE)

static inline void tg_evaluate_last(const tg_data *data, const tg_real *x, const tg_real *u,
                                    const tg_real *previous, tg_real *cost, tg_real *h) {
    tg_real each;
    tg_model_end(x, tg_forecast(data, TG_STEADY_ROW), data->parameter[TG_STEADY_ROW], cost, h);
    tg_model_stage(x, u, previous, tg_forecast(data, TG_STEADY_ROW), data->parameter[TG_STEADY_ROW],
                   &each, h);
    *cost += TG_STEADY_COST_STEPS * each;
}

/* Replace the last (x, u) of a trajectory by the steady state of the plan's loop. */
static inline void tg_set_steady_state(const tg_plan *plan, tg_real y[TG_NXU]) {
    tg_real point[TG_NXU];
    tg_loop_point(&plan->loop, TG_N, point);
    for (int j = 0; j < TG_NX; ++j) {
        y[j] = tg_returns[j] ? point[j] : y[j];
    }
    tg_copy(&y[TG_NX], &point[TG_NX], TG_NU);
}

/* Give the last state of a trajectory the input of the loop's law. */
static inline void tg_set_last_input(const tg_plan *plan, tg_real y[TG_NXU]) {
    tg_real point[TG_NXU];
    const tg_law law = tg_loop_law(&plan->loop, TG_N, point);
    tg_apply_law(&law, y, &y[TG_NX]);
}
#else
static inline void tg_evaluate_last(const tg_data *data, const tg_real *x, const tg_real *u,
                                    const tg_real *previous, tg_real *cost, tg_real *h) {
    (void)u;
    (void)previous;
    tg_model_end(x, tg_forecast(data, TG_N - 1), data->parameter[TG_N], cost, h);
}

static inline void tg_set_steady_state(const tg_plan *plan, const tg_real y[TG_NXU]) {
    (void)plan;
    (void)y;
}

#define tg_set_last_input tg_set_steady_state
#endif

/* Step TG_N has an input only if the plan ends in a loop. */
static inline void tg_evaluate_step(const tg_data *data, int k, const tg_real *x, const tg_real *u,
                                    const tg_real *previous, tg_real *cost, tg_real *h) {
    if (k < TG_N) {
        tg_model_stage(x, u, previous, tg_forecast(data, k), data->parameter[k], cost, h);
    } else {
        tg_evaluate_last(data, x, u, previous, cost, h);
    }
}

#endif
