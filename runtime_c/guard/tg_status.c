/* What the caller can ask about the guarantee and the alarm. Every build has this. */
#include "tg_guard.h"

tg_error tg_check_memory(tg_controller *controller) {
    if (tg_enter(controller) == TG_OK) {
        (void)tg_check_parts(&controller->guard, TG_PLAN_ROW + controller->guard.plan.start,
                             TG_LAST_DATA);
    }
    return tg_check_ready(controller);
}

int tg_memory_upsets(const tg_controller *controller) {
    return (tg_check_ready(controller) == TG_OK) ? controller->guard.upsets : -1;
}

int tg_step_index(const tg_controller *controller) {
    return ((tg_check_ready(controller) == TG_OK) && tg_head_is_intact(&controller->guard))
               ? tg_step_of(&controller->guard, controller->guard.step)
               : -1;
}

int tg_certified_steps(const tg_controller *controller) {
    int steps = 0;
    if ((tg_check_ready(controller) == TG_OK) && tg_promises(&controller->guard) &&
        tg_head_is_intact(&controller->guard)) {
        steps = tg_steps_from(&controller->guard, controller->guard.step);
    }
    return steps;
}

int tg_guaranteed(const tg_controller *controller) {
    return (tg_certified_steps(controller) > 0) ? 1 : 0;
}

const tg_plan *tg_stored_plan(const tg_controller *controller) {
    return (tg_check_ready(controller) == TG_OK) ? &controller->guard.plan : NULL;
}

const tg_alarm *tg_stored_alarm(const tg_controller *controller) {
    return (tg_check_ready(controller) == TG_OK) ? &controller->guard.alarm : NULL;
}

int tg_assumptions_held(const tg_controller *controller) {
    const tg_alarm *alarm = tg_stored_alarm(controller);
    return ((alarm != NULL) && (alarm->count == 0) && tg_head_is_intact(&controller->guard)) ? 1
                                                                                             : 0;
}

tg_error tg_acknowledge(tg_controller *controller) {
    const tg_error error = tg_enter(controller);
    if (error == TG_OK) {
        controller->guard.alarm.count = 0;
        controller->guard.alarm.factor = TG_ZERO;
        tg_protect_head(&controller->guard);
    }
    return error;
}
