/* The calls that only a controller with sensors has. */
#include "tg_adopt.h"

tg_error tg_get_estimate(tg_controller *controller, tg_estimate *estimate) {
    const tg_error error = (estimate == NULL) ? TG_ERROR_NULL : tg_monitor(controller);
    if (error == TG_OK) {
        const tg_state_estimate *own = &controller->guard.data.estimate;
        estimate->step = own->step;
        estimate->guaranteed = (controller->guard.sensing.doubted == 0) ? 1 : 0;
        for (int j = 0; j < TG_NX; ++j) {
            estimate->state[j].value = own->centre[j];
            estimate->state[j].lower = tg_below(own->centre[j] - own->radius[j]);
            estimate->state[j].upper = tg_above(own->centre[j] + own->radius[j]);
        }
        (void)memcpy(estimate->learned, own->learned, sizeof estimate->learned);
    }
    return error;
}

tg_error tg_restart_within(tg_controller *controller, const tg_real x[TG_NM],
                           const tg_real error[TG_NM]) {
    tg_real radius[TG_NX] = {0};
    tg_error outcome = (error == NULL) ? TG_ERROR_NULL : TG_OK;
    for (int j = 0; (j < TG_NM) && (outcome == TG_OK); ++j) {
        radius[j] = error[j];
        outcome = ((radius[j] >= TG_ZERO) && tg_finite(radius[j])) ? TG_OK : TG_ERROR_ARGUMENT;
    }
    if (outcome == TG_OK) {
        outcome = tg_restart(controller, x);
    }
    if (outcome == TG_OK) {
        const tg_state_set states = {controller->guard.measurement, radius};
        tg_begin_estimate(&controller->guard, &states);
        tg_protect_head(&controller->guard);
    }
    return outcome;
}

tg_error tg_observe_step(tg_controller *controller, const tg_real y[TG_READINGS],
                         const tg_real u[TG_NU]) {
    tg_real reading[TG_READINGS];
    tg_real input[TG_NU];
    tg_error error = ((y == NULL) || (u == NULL)) ? TG_ERROR_NULL : TG_OK;
    if (error == TG_OK) {
        tg_copy(reading, y, TG_READINGS);
        tg_copy(input, u, TG_NU);
        error = tg_monitor(controller);
    }
    if ((error == TG_OK) && (!tg_all_finite(input, TG_NU) || (controller->guard.step == TG_N))) {
        error = TG_ERROR_ARGUMENT;
    }
    if (error == TG_OK) {
        tg_guard *guard = &controller->guard;
        tg_drop_past_rows(guard);
        tg_observe(guard, reading);
        guard->on_track = 0;
        ++guard->step;
        tg_copy(guard->earlier, guard->applied, TG_NU);
        tg_copy(guard->applied, input, TG_NU);
        tg_note_sent(guard, input);
        guard->in_frame = 1;
        tg_protect_head(guard);
        (void)tg_update_estimate(controller);
    }
    return tg_leave(controller, error);
}
