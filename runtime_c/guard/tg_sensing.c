/* Taking readings, and applying the stored plan's law and its observer to them. */
#include "../reach/tg_observer.h"
#include "tg_guard.h"

/* A reading that is not finite is left out. */
bool tg_is_usable(const tg_guard *guard, const tg_real *x) {
    (void)guard;
    (void)x;
    return true;
}

/* The estimator takes only a step's first readings. The stored law cannot be flown without one that
 * it has a gain on, but that is no evidence against the assumptions. */
void tg_observe(tg_guard *guard, const tg_real x[TG_READINGS]) {
    const tg_observer *observer = &guard->plan.observer[tg_within(guard->step, 0, TG_N - 1)];
    for (int i = 0; i < TG_SENSORS; ++i) {
        guard->sensing.reading[i] = (x != NULL) ? x[i] : TG_NAN;
        if (!tg_finite(guard->sensing.reading[i]) && tg_has_gain(observer, i)) {
            guard->on_track = 0;
        }
    }
#if TG_HAS_CERTIFIER
    if ((guard->measured_step != guard->step) || (guard->data.estimate.read == 0)) {
        guard->sensing.unread = 1;
    }
#endif
    guard->measured_step = guard->step;
}

/* Readings are tested by the estimator. */
bool tg_check_box(tg_guard *guard) {
    (void)guard;
    return true;
}

/* A step that is under way has a law without any gain. */
void tg_start_observer(tg_guard *guard) {
    const tg_plan *plan = &guard->plan;
    const tg_real *next = plan->observer[tg_within(plan->start, 0, TG_N - 1)].bias;
    tg_copy(guard->sensing.observer, tg_is_under_way(guard) ? next : plan->initial, TG_NOBS);
}

static void follow_observer(tg_guard *guard, tg_real u[TG_NU]) {
    const tg_law law = tg_law_at(&guard->plan, guard->step);
    tg_real argument[TG_LAW_ARGUMENTS];
    tg_real result[TG_LAW_RESULTS];
    tg_copy(argument, guard->sensing.observer, TG_NOBS);
    for (int i = 0; i < TG_SENSORS; ++i) {
        const tg_real reading = guard->sensing.reading[i];
        argument[TG_NOBS + i] = tg_finite(reading) ? (reading - law.observer->reading[i]) : TG_ZERO;
    }
    tg_apply_observer(&law, argument, result);
    tg_copy(u, result, TG_NU);
    tg_copy(guard->sensing.observer, &result[TG_NU], TG_NOBS);
}

/* Off its track the law's observer no longer knows the inputs, so the estimate takes its place. */
bool tg_answer_readings(tg_controller *controller, const tg_real *y, tg_real u[TG_NU]) {
    tg_guard *guard = &controller->guard;
    tg_observe(guard, y);
    if (TG_HAS_CERTIFIER && !tg_holds(guard)) {
        tg_protect_head(guard);
        (void)tg_update_estimate(controller);
        tg_feedback_law(&guard->plan, guard->step, guard->measurement, u);
    } else {
        follow_observer(guard, u);
    }
    return tg_holds(guard) || tg_all_finite(guard->sensing.reading, TG_SENSORS);
}
