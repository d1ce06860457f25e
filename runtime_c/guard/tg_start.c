/* Starting a mission, and restoring the guarantee after a change. */
#include "tg_supervisor.h"

/* Go to step 0 of the first plan, from the state x. */
static void begin(tg_controller *controller, const tg_real x[TG_NM]) {
    tg_mission *mission = &controller->mission;
    tg_copy(mission->seen, x, TG_NM);
    mission->seen_step = 0;
    mission->step = 0;
    mission->plan = tg_first_plan;
    if (!TG_RECEDING) {
        tg_copy(mission->applied, tg_first_previous, TG_NU);
        tg_forget_sent(mission);
    }
    tg_add_pending(mission, 0, mission->seen);
    tg_copy(mission->earlier, mission->applied, TG_NU);
    mission->on_track = 1;
    mission->strayed = 0;
    mission->best_effort = 0;
    mission->in_frame = 0;
    mission->alarm_step = -1;
#if TG_HAS_CERTIFIER
    static const tg_leeway none = {0};
    for (int k = 0; k < TG_N; ++k) {
        mission->data.leeway[k] = none;
        mission->data.leeway[k].widening = mission->watch.widening;
    }
    tg_copy(mission->before_plan, tg_first_previous, TG_NU);
    mission->sharp = 0;
    mission->watch.pending = 0;
    mission->late.step = -1;
    mission->certified = 0;
#else
    mission->certified = 1; /* by the same certifier, when the code was generated */
#endif
#if TG_HAS_OPTIMISER
    controller->unfinished = 0;
    controller->gain_life = 0;
    controller->caution = TG_ZERO;
    tg_let_go(controller);
#endif
}

tg_error tg_init(tg_controller *controller) {
    tg_error error = TG_ERROR_NULL;
    if (controller != NULL) {
        tg_mission *mission = &controller->mission;
        /* So no later call depends on what the memory held. */
        (void)memset(controller, 0, sizeof *controller);
        mission->ready = TG_READY;
#if TG_HAS_OPTIMISER
        controller->tuning = tg_first_tuning;
        controller->meter.most = TG_INF;
        controller->untried = 1;
        tg_optimiser_reset(&controller->optimiser);
#endif
#if TG_HAS_CERTIFIER
        controller->weights = tg_first_weights;
        mission->watch.widening = TG_ONE;
        mission->watch.most_widening = TG_ONE;
#endif
#if TG_HAS_CERTIFIER && TG_CONTINUOUS
        mission->data.fineness = tg_first_fineness;
#endif
        tg_load_data(mission);
        tg_copy(mission->data.sensor, tg_first_sensor, TG_NX);
        tg_copy(mission->applied, tg_first_previous, TG_NU);
        tg_forget_sent(mission);
        begin(controller, tg_first_plan.origin);
        tg_seal_parts(mission, TG_HEAD, TG_LAST_DATA);
#if TG_HAS_CERTIFIER
        tg_recertify(controller);
#endif
#if TG_HAS_OPTIMISER
        controller->gain_life = TG_GAIN_LIFE;
#endif
        error = (mission->certified != 0) ? TG_OK : TG_ERROR_FIRST_PLAN;
    }
    return error;
}

#if TG_HAS_CERTIFIER
tg_error tg_restart(tg_controller *controller, const tg_real x[TG_NM]) {
    tg_error error = (x == NULL) ? TG_ERROR_NULL : tg_check_memory(controller);
    if ((error == TG_OK) && !tg_all_finite(x, TG_NM)) {
        error = TG_ERROR_ARGUMENT;
    }
    if (error == TG_OK) {
        tg_mission *mission = &controller->mission;
        (void)tg_judge_measurement(controller);
#if TG_RECEDING
        tg_real state[TG_NM]; /* x may point into what slides */
        tg_copy(state, x, TG_NM);
        for (int k = 0; (k < TG_LAST_STEP) && (mission->step > 0); ++k) {
            tg_slide(mission);
        }
        begin(controller, state);
        tg_forget_loop(mission);
        mission->plan.step = mission->window.clock;
#else
        begin(controller, x);
#endif
        tg_copy(mission->plan.origin, mission->seen, TG_NX);
        for (int j = 0; j < TG_NX; ++j) {
            mission->plan.lower[0][j] = tg_below(mission->seen[j] - mission->data.sensor[j]);
            mission->plan.upper[0][j] = tg_above(mission->seen[j] + mission->data.sensor[j]);
        }
        tg_seal_parts(mission, TG_HEAD, TG_LAST_DATA);
    }
    return error;
}

tg_error tg_commit(tg_controller *controller, const tg_budget *budget, tg_progress *progress) {
    tg_reset_meter(controller);
    tg_error error = (progress == NULL) ? TG_ERROR_NULL : tg_monitor(controller);
    if ((error == TG_OK) && (tg_guaranteed(controller) == 0) && (controller->mission.step < TG_N)) {
        tg_recertify(controller);
    }
    if (progress != NULL) {
        progress->adopted = 0;
        progress->iterations = 0;
        progress->guaranteed = tg_guaranteed(controller);
#if TG_HAS_OPTIMISER
        if ((error == TG_OK) && (progress->guaranteed == 0)) {
            error = tg_replan(controller, budget, progress);
        }
#else
        (void)budget;
#endif
    }
    return tg_leave(controller, error);
}
#endif
