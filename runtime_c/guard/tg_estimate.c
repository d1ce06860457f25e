/* Keeping the estimate up to date. It is the start of each new plan, and the monitor. */
#include "../planner/tg_planner.h"
#include "../reach/tg_estimator.h"
#include "tg_guard.h"

void tg_begin_estimate(tg_guard *guard, const tg_state_set *states) {
    tg_box_estimate(&guard->data, states);
    guard->data.estimate.step = tg_step_of(guard, 0);
    guard->data.estimate.read = 0;
    guard->sensing.unread = 0;
    guard->sensing.doubted = 0;
}

/* Whether the readings are the states themselves, and none is missing. */
static bool reads_state(const tg_guard *guard) {
    return TG_DIRECT && tg_all_finite(guard->sensing.reading, TG_SENSORS);
}

/* Begin again at row k, from all else that is known to hold the state. If nothing is, the estimate
 * is only a guess. */
static void start_afresh(tg_guard *guard, int k) {
    tg_real centre[TG_NX];
    tg_real radius[TG_NX];
    const tg_state_set states = {centre, radius};
    (void)tg_check_part(guard, TG_PLAN_ROW + k);
    tg_copy(centre, guard->measurement, TG_NX);
    tg_copy(radius, guard->data.sensor, TG_NX);
    if (reads_state(guard)) {
        tg_copy(centre, guard->sensing.reading, TG_DIRECT * TG_NM);
        tg_copy(radius, guard->data.reading_error, TG_DIRECT * TG_NM);
        tg_add_pending(guard, k, centre);
        if (guard->sensing.doubted != 0) {
            guard->on_track = 0; /* The stored plan may have started from a guess. */
        }
        guard->sensing.doubted = 0;
    } else if (tg_holds(guard)) {
        for (int j = 0; j < TG_NX; ++j) {
            const tg_real lower = guard->plan.lower[k][j];
            const tg_real upper = guard->plan.upper[k][j];
            const tg_real middle = (TG_HALF * lower) + (TG_HALF * upper);
            centre[j] = tg_finite(middle) ? middle : centre[j];
            radius[j] = tg_pad(tg_max(upper - centre[j], centre[j] - lower), 1);
        }
    } else {
        tg_doubt_estimate(guard);
    }
    tg_box_estimate(&guard->data, &states);
}

/* Move the estimator on to row k, if it is still a step behind. False if that fails. */
static bool catch_up(tg_guard *guard, int k, tg_estimator *estimator) {
    bool current = tg_is_estimated(guard, k);
    if (!current && (k > 0) && tg_is_estimated(guard, k - 1)) {
        current = tg_predict_estimate(estimator, k - 1, tg_previous_input(guard));
    }
    return current;
}

/* Every later estimate rests on the step that was refuted. Returns whether that is evidence against
 * the assumptions, which it is not if the estimate was only a guess. If the stored law has shown
 * this step's breach already, its alarm still lacks the sensor. */
static bool note_refutation(tg_guard *guard, int k, int sensor) {
    const bool evidence = guard->sensing.doubted == 0;
    if (evidence) {
        tg_count_evidence(guard, k, sensor);
        guard->alarm_step = k;
        guard->breached = 1;
    } else if ((guard->alarm.step == tg_step_of(guard, k)) && (guard->alarm.state == TG_NO_STATE)) {
        guard->alarm.state = sensor;
    } else {
        /* Refuting a guess shows nothing. */
    }
    guard->on_track = 0;
    tg_doubt_estimate(guard);
    return evidence;
}

bool tg_update_estimate(tg_controller *controller) {
    tg_guard *guard = &controller->guard;
    tg_state_estimate *estimate = &guard->data.estimate;
    bool breach = false;
    if (guard->sensing.unread != 0) {
        const int k = tg_within(guard->measured_step, 0, TG_N - 1);
        tg_estimator estimator;
        (void)tg_check_part(guard, TG_DATA_ROW);
        (void)tg_check_part(guard, TG_DATA_ROW + tg_within(k - 1, 0, TG_N));
        tg_open_estimator(&estimator, &guard->data, &controller->planner.shared.certifier);
        bool known = catch_up(guard, k, &estimator);
        if (known) {
            tg_correct_estimate(&estimator, guard->sensing.reading);
        }
        tg_charge_monitor(&controller->planner, &guard->data);
        (void)tg_check_head(guard);
        known = known && tg_close_estimator(&estimator, estimate);
        tg_copy(guard->measurement, estimate->centre, TG_NX);
        if (estimator.refuted) {
            breach = note_refutation(guard, k, estimator.sensor);
        }
        if (!known || ((guard->sensing.doubted != 0) && reads_state(guard))) {
            tg_protect_head(guard);
            start_afresh(guard, k);
            tg_copy(guard->measurement, estimate->centre, TG_NX);
        }
        estimate->step = tg_step_of(guard, k);
        estimate->read = 1;
        guard->sensing.unread = 0;
        tg_protect_head(guard);
    }
    return breach;
}
