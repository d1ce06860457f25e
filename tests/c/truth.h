/* A true plant of any kind beside its controller, and what a guarantee says of it. */
#ifndef TRUTH_H
#define TRUTH_H

#include "../../runtime_c/reach/tg_angle.h"
#include "check.h"

/* The plant of a differential equation is only integrated. */
#define INTEGRATION_ERROR (TG_CONTINUOUS ? TG_REAL(2e-3) : TG_ZERO)

static tg_controller c;
static tg_result result;
static tg_real x[TG_NX];
static tg_real y[TG_LARGER(TG_NX, TG_READINGS)]; /* what is measured of it */
static tg_real applied[TG_NU];
static tg_real constant_level[TG_ND];

static inline void read_plant(void) {
#if TG_SENSORS > 0
    tg_real slopes[TG_NX * TG_SENSORS];
    tg_model_sensors(x, y, slopes);
    for (int i = 0; i < TG_SENSORS; ++i) {
        y[i] += random_level() * c.guard.data.reading_error[i];
    }
#else
    measure(&c.guard.data, x, y);
    for (int j = 0; j < TG_NM; ++j) { /* Part of an angle's bound is the controller's own. */
        y[j] = tg_is_angle(j) ? (x[j] + (TG_REAL(0.25) * (y[j] - x[j]))) : y[j];
    }
#endif
}

static inline void start(void) {
    CHECK(tg_init(&c) == TG_OK);
    tg_copy(x, tg_first_plan.origin, TG_NX);
    tg_copy(applied, tg_first_previous, TG_NU);
    for (int j = 0; j < TG_ND; ++j) {
        constant_level[j] = random_level();
    }
    read_plant();
}

static inline bool is_between(tg_real lower, tg_real value, tg_real upper) {
    return (value >= (lower - INTEGRATION_ERROR)) && (value <= (upper + INTEGRATION_ERROR));
}

/* Whether the stored tube holds the state, at the step that the next measurement belongs to. */
static inline bool is_in_tube(const tg_real state[TG_NX]) {
    const tg_real *lower = c.guard.plan.lower[c.guard.step];
    const tg_real *upper = c.guard.plan.upper[c.guard.step];
    bool inside = true;
    (void)tg_check_part(&c.guard, TG_PLAN_ROW + c.guard.step);
    for (int j = 0; j < TG_NX; ++j) {
        const tg_real middle = tg_finite(upper[j]) ? (TG_HALF * (lower[j] + upper[j])) : TG_ZERO;
        const tg_real turned = (j < TG_NM) ? tg_nearest_turn(j, state[j], middle) : state[j];
        (void)middle;
        inside = inside && is_between(lower[j], turned, upper[j]);
    }
    return inside;
}

/* Move the plant over the step that `result` began, and check what that result guarantees. */
static inline void advance(void) {
    const tg_data *data = &c.guard.data;
    const int k = c.guard.step - 1;
    tg_real output[TG_NY + 1];
    tg_real d[TG_ND];
    tg_real cost;
    tg_copy(output, x, TG_NX);
    tg_copy(&output[TG_NX], result.u, TG_NU);
    for (int j = 0; j < TG_ND; ++j) {
        const tg_real level =
            (tg_is_constant[j] || tg_is_learned(j)) ? constant_level[j] : random_level();
        d[j] = data->nominal[k][j] + (level * ((level > 0) ? data->above : data->below)[k][j]);
    }
    tg_model_stage(x, result.u, applied, d, data->parameter[k], &cost, &output[TG_NXU]);
    tg_model_next(output, result.u, d, data->parameter[k], x);
    for (int j = 0; j < TG_NM; ++j) {
        x[j] = tg_nearest_turn(j, x[j], TG_ZERO);
    }
    for (int j = 0; result.guaranteed && (j < TG_NY); ++j) {
        CHECK(!tg_is_enforced(j, k, k) ||
              is_between(data->lower[k][j], output[j], data->upper[k][j]));
        CHECK((j >= TG_NX) || !tg_is_enforced(j, k + 1, k) ||
              is_between(data->lower[k + 1][j], x[j], data->upper[k + 1][j]));
    }
    CHECK(!result.guaranteed || is_in_tube(x));
    tg_copy(applied, result.u, TG_NU);
    read_plant();
}

/* A setter's `first` for the step that lies so far ahead. */
static inline int first_of(int ahead) {
    return ahead + (TG_RECEDING ? 0 : c.guard.step);
}

/* One that a setter can change, and that may vary from step to step. */
static inline int varying_disturbance(void) {
    int j = 0;
    while (tg_is_constant[j] || tg_is_learned(j)) {
        ++j;
    }
    return j;
}

#endif
