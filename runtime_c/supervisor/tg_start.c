/* Starting a mission, and restoring the guarantee after a change. */
#include "tg_supervisor.h"

static tg_real unpack(const tg_series *series, int k) {
    return series->values[k * series->stride];
}

static void load_data(tg_data *data) {
    const tg_packed_data *packed = &tg_first_data;
    for (int k = 0; k <= TG_N; ++k) {
        for (int j = 0; j < TG_NY; ++j) {
            const bool applies = (k >= tg_limit_span[j].first) && (k <= tg_limit_span[j].last);
            data->lower[k][j] =
                applies ? unpack(&packed->lower[j], k - tg_limit_span[j].first) : -TG_INF;
            data->upper[k][j] =
                applies ? unpack(&packed->upper[j], k - tg_limit_span[j].first) : TG_INF;
        }
        for (int j = 0; (k < TG_N) && (j < TG_SOME(TG_ND)); ++j) {
            data->nominal[k][j] = unpack(&packed->nominal[j], k);
            data->below[k][j] = unpack(&packed->below[j], k);
            data->above[k][j] = unpack(&packed->above[j], k);
        }
        for (int j = 0; j < TG_SOME(TG_NP); ++j) {
            data->parameter[k][j] = unpack(&packed->parameter[j], k);
        }
    }
    tg_copy(data->sensor, packed->sensor, TG_NX);
}

/* Go to step 0 of the first plan, from the state x. */
static void begin(tg_controller *controller, const tg_real x[TG_NX]) {
    tg_mission *mission = &controller->mission;
    tg_copy(mission->seen, x, TG_NX);
    mission->seen_step = 0;
    mission->step = 0;
    mission->plan = tg_first_plan;
    tg_copy(mission->applied, tg_first_previous, TG_NU);
    tg_copy(mission->earlier, tg_first_previous, TG_NU);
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
    mission->watch.pending = 0;
    mission->late.step = -1;
    mission->certified = 0;
#else
    mission->certified = 1; /* by the same certifier, when the code was generated */
#endif
#if TG_HAS_OPTIMISER
    controller->unfinished = 0;
#endif
}

tg_error tg_init(tg_controller *controller) {
    tg_error error = TG_ERROR_NULL;
    if (controller != NULL) {
        tg_mission *mission = &controller->mission;
        load_data(&mission->data);
        mission->alarm.count = 0;
        mission->alarm.factor = TG_ZERO;
        mission->ready = TG_READY;
#if TG_HAS_OPTIMISER
        controller->tuning = tg_first_tuning;
        tg_optimiser_reset(&controller->optimiser);
#endif
#if TG_HAS_CERTIFIER
        controller->weights = tg_first_weights;
        mission->watch.widening = TG_ONE;
        mission->watch.most_widening = TG_ONE;
#endif
        begin(controller, tg_first_plan.origin);
#if TG_HAS_CERTIFIER
        tg_recertify(controller);
#endif
        error = (mission->certified != 0) ? TG_OK : TG_ERROR_FIRST_PLAN;
    }
    return error;
}

#if TG_HAS_CERTIFIER
tg_error tg_restart(tg_controller *controller, const tg_real x[TG_NX]) {
    tg_error error = (x == NULL) ? TG_ERROR_NULL : tg_check_ready(controller);
    if ((error == TG_OK) && !tg_all_finite(x, TG_NX)) {
        error = TG_ERROR_ARGUMENT;
    }
    if (error == TG_OK) {
        tg_mission *mission = &controller->mission;
        (void)tg_judge_measurement(controller);
        begin(controller, x);
        tg_copy(mission->plan.origin, mission->seen, TG_NX);
        for (int j = 0; j < TG_NX; ++j) {
            mission->plan.lower[0][j] = tg_below(mission->seen[j] - mission->data.sensor[j]);
            mission->plan.upper[0][j] = tg_above(mission->seen[j] + mission->data.sensor[j]);
        }
    }
    return error;
}

tg_error tg_commit(tg_controller *controller, const tg_budget *budget, tg_progress *progress) {
    tg_error error = (progress == NULL) ? TG_ERROR_NULL : tg_monitor(controller);
    if ((error == TG_OK) && (controller->mission.certified == 0) &&
        (controller->mission.step < TG_N)) {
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
    return error;
}
#endif
