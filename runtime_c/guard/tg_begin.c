/* The guard's state at the start of a flight. */
#include "tg_guard.h"
#include "tg_ieee.h"
#include "tg_phases.h"
#include "tg_reading.h"

void tg_begin(tg_guard *guard, const tg_real x[TG_NM]) {
    tg_copy(guard->measurement, x, TG_NM);
    guard->measured_step = 0;
    guard->step = 0;
    guard->plan = tg_first_plan;
    tg_add_pending(guard, 0, guard->measurement);
    tg_locate(guard);
    tg_copy(guard->earlier, guard->applied, TG_NU);
    guard->certified = 0;
    guard->on_track = 1;
    guard->breached = 0;
    guard->best_effort = 0;
    guard->in_frame = 0;
    guard->alarm_step = -1;
#if TG_HAS_CERTIFIER
    static const tg_leeway none = {0};
    for (int k = 0; k < TG_N; ++k) {
        guard->data.leeway[k] = none;
        guard->data.leeway[k].widening = guard->monitor.widening;
    }
    tg_copy(guard->before_plan, tg_first_previous, TG_NU);
    guard->sharp = 0;
    guard->monitor.pending = 0;
    guard->late.step = -1;
#endif
#if TG_SENSORS > 0
    const tg_state_set states = tg_measured_set(&guard->data, guard->measurement);
    tg_begin_estimate(guard, &states);
    tg_start_observer(guard);
#endif
}

tg_error tg_load_described(tg_controller *controller) {
    tg_guard *guard = &controller->guard;
    /* So no later call depends on what the memory held. */
    (void)memset(controller, 0, sizeof *controller);
#if TG_HAS_CERTIFIER
    guard->monitor.widening = TG_ONE;
    guard->monitor.most_widening = TG_ONE;
#if TG_CONTINUOUS
    guard->data.fineness = tg_first_fineness;
#endif
#endif
    tg_load_data(guard);
    tg_open_ranges(guard);
    tg_load_phases(guard);
    tg_copy(guard->data.sensor, tg_first_sensor, TG_NX);
#if TG_SENSORS > 0
    tg_copy(guard->data.reading_error, tg_first_reading_error, TG_SENSORS);
#endif
    tg_copy(guard->applied, tg_first_previous, TG_NU);
    tg_forget_sent(guard);
    tg_begin(guard, tg_first_plan.origin);
    tg_error error = TG_ERROR_ARITHMETIC;
    if (tg_arithmetic_is_ieee()) {
        guard->ready = TG_READY;
        error = TG_OK;
    }
    return error;
}
