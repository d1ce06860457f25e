/* Taking a measurement, and applying the stored plan's law to it. Every build has this. */
#include "tg_guard.h"

#include "../reach/tg_law.h"

tg_error tg_check_ready(const tg_controller *controller) {
    tg_error error = TG_ERROR_NULL;
    if (controller == NULL) {
        /* There is nothing to ask. */
    } else if (tg_is_ready(&controller->guard)) {
        error = TG_OK;
    } else {
        error = TG_ERROR_NOT_READY;
    }
    return error;
}

tg_error tg_enter(tg_controller *controller) {
    if (controller != NULL) {
        (void)tg_check_head(&controller->guard);
    }
    return tg_check_ready(controller);
}

void tg_raise_alarm(tg_guard *guard, int step, int state) {
    if (step != guard->alarm_step) {
        tg_count_evidence(guard, step, state);
        guard->alarm_step = step;
    }
    guard->breached = 1;
}

/* Without a certificate the boxes promise nothing, so leaving them is no evidence. */
static void leave_track(tg_guard *guard, int state) {
    if (tg_promises(guard)) {
        tg_raise_alarm(guard, guard->step, state);
        tg_doubt_estimate(guard);
    }
    guard->on_track = 0;
}

#if TG_SENSORS == 0
#if TG_LOOPS
/* A state that need not return may outgrow the largest number. In the loop, it has no bounds and
 * no feedback. A best effort has no bounds on any state, so its rows do not tell which that is. */
static bool may_overflow(const tg_guard *guard, int j) {
    const tg_plan *plan = &guard->plan;
    const int k = tg_within(guard->step, 0, TG_N - 1);
    bool ignored = !tg_is_angle(j) && (guard->best_effort == 0) && (plan->upper[k][j] > TG_HUGE);
    for (int i = 0; i < TG_NU; ++i) {
        ignored = ignored && (plan->gain[k][i][j] == TG_ZERO);
    }
    return ignored;
}
#else
#define may_overflow(guard, j) false
#endif

bool tg_is_usable(const tg_guard *guard, const tg_real *x) {
    bool usable = x != NULL;
    (void)guard;
    for (int j = 0; usable && (j < TG_NM); ++j) {
        usable = tg_is_in_range(j, x[j]) || (may_overflow(guard, j) && (tg_abs(x[j]) > TG_HUGE));
    }
    return usable;
}

void tg_observe(tg_guard *guard, const tg_real x[TG_NM]) {
#if TG_HAS_CERTIFIER
    if (guard->measured_step != guard->step) {
        tg_copy(guard->monitor.before, guard->measurement, TG_NX);
        guard->monitor.pending = (guard->measured_step >= 0) ? guard->step : 0;
    }
#endif
    tg_copy(guard->measurement, x, TG_NM);
    tg_add_pending(guard, guard->step, guard->measurement);
    guard->measured_step = guard->step;
    tg_locate(guard);
}

/* Rounding is monotone, so a state in its box, measured within the bound, always passes. An
 * angle is not tested against a box that leaves its turn in doubt. */
bool tg_check_box(tg_guard *guard) {
    const tg_state_set state = tg_measured_set(&guard->data, tg_located(guard));
    const tg_real *lower = guard->plan.lower[guard->step];
    const tg_real *upper = guard->plan.upper[guard->step];
    int j = 0;
    while ((j < TG_NX) &&
           (((state.centre[j] >= (lower[j] - state.radius[j])) &&
             (state.centre[j] <= (upper[j] + state.radius[j]))) ||
            !tg_box_is_unambiguous(&guard->data, j, guard->plan.x[guard->step], lower, upper))) {
        ++j;
    }
    if (j < TG_NX) {
        leave_track(guard, j);
    }
    return j == TG_NX;
}
#endif

/* A state in its box may still be outside its set. The input that it calls for can show that. */
static bool is_in_box(const tg_plan *plan, int k, const tg_real u[TG_NU]) {
    bool inside = true;
    for (int i = 0; i < TG_NU; ++i) {
        inside =
            inside && (u[i] >= plan->lower[k][TG_NX + i]) && (u[i] <= plan->upper[k][TG_NX + i]);
    }
    return inside;
}

/* While the guarantee holds, this changes nothing. */
static void make_safe(const tg_guard *guard, int k, tg_real u[TG_NU]) {
    for (int i = 0; i < TG_NU; ++i) {
        const tg_real finite =
            tg_finite(u[i]) ? u[i] : tg_clamp(guard->plan.u[k][i], -TG_HUGE, TG_HUGE);
        u[i] = tg_clamp(finite, guard->data.lower[k][TG_NX + i], guard->data.upper[k][TG_NX + i]);
    }
}

/* Test the step in which the law has given u. */
static tg_status judge_law(tg_guard *guard, const tg_real u[TG_NU]) {
    const bool expected = tg_check_box(guard) && is_in_box(&guard->plan, guard->step, u);
    /* Under a void certificate the boxes were not the right ones to check against. */
    if (!expected || (guard->certified == 0)) {
        leave_track(guard, TG_NO_STATE);
    }
    const bool unguarded = TG_HAS_OPTIMISER && (guard->best_effort != 0) && (guard->breached != 0);
    return (expected && !unguarded) ? TG_FALLBACK : TG_OUTSIDE_SET;
}

#if TG_SENSORS > 0
static tg_status answer(tg_controller *controller, const tg_real *y, tg_real u[TG_NU]) {
    const bool heard = tg_answer_readings(controller, y, u);
    const tg_status status = judge_law(&controller->guard, u);
    return heard ? status : TG_BAD_MEASUREMENT;
}
#else
TG_COLD void act_open_loop(tg_guard *guard, const tg_real *x, tg_real u[TG_NU]) {
    int state = TG_NO_STATE;
    for (int j = TG_NM - 1; j >= 0; --j) {
        guard->measurement[j] = (x != NULL) ? x[j] : TG_NAN;
        state = tg_is_in_range(j, guard->measurement[j]) ? state : j;
    }
    tg_add_pending(guard, guard->step, guard->measurement);
    guard->measured_step = -1;
    guard->on_track = 0;
    if (guard->alarm.count == 0) {
        guard->alarm_step = -1; /* what was acknowledged in this step was other evidence */
    }
    tg_raise_alarm(guard, guard->step, state);
    tg_copy(u, guard->plan.u[guard->step], TG_NU);
}

static tg_status follow_law(tg_guard *guard, const tg_real x[TG_NM], tg_real u[TG_NU]) {
    tg_observe(guard, x);
    tg_feedback_law(&guard->plan, guard->step, tg_located(guard), u);
    return judge_law(guard, u);
}
#endif

/* Check all that the step will read, and bring the window up to it. The rows keep their checksums
 * as they slide, and tg_act renews the head's. */
static tg_error prepare_to_act(tg_controller *controller) {
    tg_error error = tg_enter(controller);
    if (error == TG_OK) {
        (void)tg_update_estimate(controller);
        (void)tg_check_part(&controller->guard, TG_PLAN_ROW + controller->guard.step);
        (void)tg_check_part(&controller->guard, TG_DATA_ROW + controller->guard.step);
        if (controller->guard.step == TG_N) {
            (void)tg_check_part(&controller->guard, TG_DATA_ROW + (TG_N - 1));
        }
        (void)tg_drop_rows_unprotected(&controller->guard);
    }
    return tg_leave(controller, error);
}

/* A controller that is not ready does not know its step, so its input keeps the described limits of
 * all steps. If those have no value in common, it lies halfway between the two that conflict most.
 */
TG_COLD void act_unready(tg_real u[TG_NU]) {
    for (int i = 0; i < TG_NU; ++i) {
        const tg_limits limits = tg_tightest_limits(TG_NX + i);
        const tg_real middle = (TG_HALF * limits.lower) + (TG_HALF * limits.upper);
        u[i] = tg_clamp(tg_first_plan.u[0][i], tg_min(middle, limits.lower),
                        tg_max(middle, limits.upper));
    }
}

tg_error tg_act(tg_controller *controller, const tg_real x[TG_READINGS], tg_result *result) {
    tg_real copy[TG_READINGS];
    const tg_real *measured = (TG_RECEDING || (TG_SENSORS > 0)) ? tg_read_once(x, copy) : x;
    tg_error error = (result == NULL) ? TG_ERROR_NULL : prepare_to_act(controller);
    if (error == TG_OK) {
        tg_guard *guard = &controller->guard;
        tg_real u[TG_NU];
        tg_status status = TG_FINISHED;
        if (guard->step == TG_N) {
            tg_copy(u, guard->applied, TG_NU);
#if TG_SENSORS > 0
        } else {
            status = answer(controller, measured, u);
#else
        } else if (tg_is_usable(guard, measured)) {
            status = follow_law(guard, measured, u);
        } else {
            act_open_loop(guard, measured, u);
            status = TG_BAD_MEASUREMENT;
#endif
            error = (x == NULL) ? TG_ERROR_NULL : TG_OK;
        }
        const bool over = guard->step == TG_N;
        guard->in_frame = over ? 0 : 1;
        make_safe(guard, tg_within(guard->step, 0, TG_N - 1), u);
        if (!over) {
            ++guard->step;
            tg_copy(guard->earlier, guard->applied, TG_NU);
            tg_copy(guard->applied, u, TG_NU);
            tg_note_sent(guard, u);
        }
        tg_protect_head(guard);
        tg_copy(result->u, u, TG_NU);
        result->status = status;
        result->guaranteed = (!over && tg_promises(guard)) ? 1 : 0;
        result->certified_steps =
            (result->guaranteed != 0) ? tg_steps_from(guard, guard->step - 1) : 0;
        result->intervened = 0;
        result->converged = 0;
        result->iterations = 0;
        result->assumptions_held = (guard->alarm.count == 0) ? 1 : 0;
        result->best_effort = guard->best_effort;
    } else if (result != NULL) {
        act_unready(result->u);
        result->status = TG_BAD_MEASUREMENT;
        result->guaranteed = 0;
        result->iterations = 0;
        result->assumptions_held = 0;
        result->best_effort = 0;
        result->certified_steps = 0;
        result->intervened = 0;
        result->converged = 0;
    } else {
        /* There is nowhere to put an input. */
    }
    return error;
}
