/* Flying a controller of any kind against a truth that is kept apart from it. */
#ifndef ENDLESS_H
#define ENDLESS_H

#include "check.h"

static tg_controller c;
static tg_result result;
static tg_real x[TG_NX];
static tg_real applied[TG_NU];

static inline void start(void) {
    CHECK(tg_init(&c) == TG_OK);
    tg_copy(x, tg_first_plan.origin, TG_NX);
    tg_copy(applied, tg_first_previous, TG_NU);
}

static inline const tg_real *measured(void) {
    static tg_real seen[TG_NX];
    measure(&c.guard.data, x, seen);
    return seen;
}

#if TG_HAS_CERTIFIER
/* Check the limits in the step that `result` began, and move x on. */
static inline void advance(void) {
    const tg_data *data = &c.guard.data;
    const int k = c.guard.step - 1;
    tg_real y[TG_NY + 1];
    tg_real d[TG_SOME(TG_ND)];
    tg_real cost;
    tg_copy(y, x, TG_NX);
    tg_copy(&y[TG_NX], result.u, TG_NU);
    for (int j = 0; j < TG_ND; ++j) {
        const tg_real level = random_level();
        d[j] = data->nominal[k][j] + (level * ((level > 0) ? data->above : data->below)[k][j]);
    }
    tg_model_stage(y, result.u, applied, d, data->parameter[k], &cost, &y[TG_NXU]);
    for (int j = 0; result.guaranteed && (j < TG_NY); ++j) {
        CHECK(!tg_is_enforced(j, k, -1) ||
              ((y[j] >= data->lower[k][j]) && (y[j] <= data->upper[k][j])));
    }
    tg_model_next(y, result.u, d, data->parameter[k], x);
    tg_copy(applied, result.u, TG_NU);
}

static inline void coast(int steps) {
    for (int k = 0; k < steps; ++k) {
        CHECK((tg_act(&c, measured(), &result) == TG_OK) && result.guaranteed);
        advance();
        CHECK((tg_monitor(&c) == TG_OK) && tg_assumptions_held(&c));
    }
}
#endif

#if TG_HAS_OPTIMISER
/* Returns how many of the steps had a new plan. */
static inline int plan_on(int steps, const tg_budget *budget) {
    int optimised = 0;
    for (int k = 0; k < steps; ++k) {
        CHECK((tg_step(&c, measured(), budget, &result) == TG_OK) && result.guaranteed);
        optimised += result.status == TG_OPTIMIZED;
        advance();
    }
    return optimised;
}
#endif

#endif
