/* With sensors the estimator judges each step, so this takes the place of tg_monitor.c. */
#include "tg_adopt.h"

bool tg_check_consistency(tg_controller *controller) {
    return tg_update_estimate(controller);
}

tg_error tg_monitor(tg_controller *controller) {
    const tg_error error = tg_enter(controller);
    if (error == TG_OK) {
        (void)tg_update_estimate(controller);
        tg_drop_past_rows(&controller->guard); /* so that the next tg_act need not */
    }
    return tg_leave(controller, error);
}

/* Readings do not tell which factor on the bounds would explain a breach. */
tg_error tg_set_widening(tg_controller *controller, tg_real most) {
    const tg_error error = tg_enter(controller);
    return ((error == TG_OK) && (most != TG_ONE)) ? TG_ERROR_ARGUMENT : error;
}

tg_real tg_widening(const tg_controller *controller) {
    return (tg_check_ready(controller) == TG_OK) ? TG_ONE : TG_ZERO;
}
