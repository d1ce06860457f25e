/* Changes in flight. Each counts at once, and voids the certificate until a new one is made. */
#include "tg_supervisor.h"

static tg_error check_steps(const tg_controller *controller, int index, int items, int first,
                            int count) {
    tg_error error = tg_check_ready(controller);
    if ((error == TG_OK) && ((index < 0) || (index >= items) || (first < 0) || (first > TG_N) ||
                             (count < 0) || (count > ((TG_N + 1) - first)))) {
        error = TG_ERROR_ARGUMENT;
    }
    return error;
}

static bool all_at_least(const tg_real *values, int count, tg_real least) {
    bool good = true;
    for (int i = 0; (values != NULL) && (i < count); ++i) {
        good = good && (values[i] >= least) && (values[i] <= TG_HUGE);
    }
    return good;
}

static tg_real value_or(const tg_real *values, int i, tg_real present) {
    return (values != NULL) ? values[i] : present;
}

static void change(tg_mission *mission, tg_real *entry, const tg_real *values, int i) {
    if ((values != NULL) && (*entry != values[i])) {
        *entry = values[i];
        mission->certified = 0;
    }
}

static bool applies(const tg_mission *mission, int limit, int k) {
    return (k >= mission->step) && (k >= tg_limit_span[limit].first) &&
           (k <= tg_limit_span[limit].last);
}

tg_error tg_set_limit(tg_controller *controller, tg_limit_id limit, int first, int count,
                      const tg_real *lower, const tg_real *upper) {
    const int j = (int)limit;
    tg_error error = check_steps(controller, j, TG_NY, first, count);
    for (int i = 0; (error == TG_OK) && (i < count); ++i) {
        const tg_data *data = &controller->mission.data;
        const tg_real low = value_or(lower, i, data->lower[first + i][j]);
        const tg_real high = value_or(upper, i, data->upper[first + i][j]);
        const bool good = (low <= high) && (low <= TG_HUGE) && (high >= -TG_HUGE);
        if (!good && applies(&controller->mission, j, first + i)) {
            error = TG_ERROR_ARGUMENT;
        }
    }
    for (int i = 0; (error == TG_OK) && (i < count); ++i) {
        tg_mission *mission = &controller->mission;
        if (applies(mission, j, first + i)) {
            change(mission, &mission->data.lower[first + i][j], lower, i);
            change(mission, &mission->data.upper[first + i][j], upper, i);
        }
    }
    return error;
}

tg_error tg_set_disturbance(tg_controller *controller, tg_disturbance_id disturbance, int first,
                            int count, const tg_real *nominal, const tg_real *below,
                            const tg_real *above) {
    const int j = (int)disturbance;
    tg_error error = check_steps(controller, j, TG_ND, first, count);
    if ((error == TG_OK) &&
        !(all_at_least(nominal, count, -TG_HUGE) && all_at_least(below, count, TG_ZERO) &&
          all_at_least(above, count, TG_ZERO))) {
        error = TG_ERROR_ARGUMENT;
    }
    for (int i = 0; (error == TG_OK) && (i < count); ++i) {
        tg_mission *mission = &controller->mission;
        const int k = first + i;
        if ((k >= mission->step) && (k < TG_N)) {
            change(mission, &mission->data.nominal[k][j], nominal, i);
            change(mission, &mission->data.below[k][j], below, i);
            change(mission, &mission->data.above[k][j], above, i);
        }
    }
    return error;
}

tg_error tg_set_parameter(tg_controller *controller, tg_parameter_id parameter, int first,
                          int count, const tg_real *value) {
    const int j = (int)parameter;
    tg_error error = check_steps(controller, j, TG_NP, first, count);
    if ((error == TG_OK) && !all_at_least(value, count, -TG_HUGE)) {
        error = TG_ERROR_ARGUMENT;
    }
    if (error == TG_OK) {
        tg_mission *mission = &controller->mission;
        const int certified = mission->certified;
        for (int i = 0; i < count; ++i) {
            if ((first + i) >= mission->step) {
                change(mission, &mission->data.parameter[first + i][j], value, i);
            }
        }
        if (!tg_parameter_is_certified[j]) {
            mission->certified = certified;
        }
    }
    return error;
}

tg_error tg_restart(tg_controller *controller, const tg_real x[TG_NX]) {
    tg_error error = (x == NULL) ? TG_ERROR_NULL : tg_check_ready(controller);
    if ((error == TG_OK) && !tg_all_finite(x, TG_NX)) {
        error = TG_ERROR_ARGUMENT;
    }
    if (error == TG_OK) {
        tg_mission *mission = &controller->mission;
        tg_copy(mission->seen, x, TG_NX);
        mission->seen_step = 0;
        mission->step = 0;
        mission->plan = tg_first_plan;
        tg_copy(mission->plan.origin, mission->seen, TG_NX);
        for (int j = 0; j < TG_NX; ++j) {
            mission->plan.lower[0][j] = tg_below(mission->seen[j] - mission->data.sensor[j]);
            mission->plan.upper[0][j] = tg_above(mission->seen[j] + mission->data.sensor[j]);
        }
        tg_copy(mission->applied, tg_first_previous, TG_NU);
        mission->certified = 0;
        mission->on_track = 1;
#if TG_HAS_OPTIMISER
        controller->unfinished = 0;
#endif
    }
    return error;
}

tg_error tg_commit(tg_controller *controller, const tg_budget *budget, tg_progress *progress) {
    tg_error error = (progress == NULL) ? TG_ERROR_NULL : tg_check_ready(controller);
    if ((error == TG_OK) && (controller->mission.certified == 0)) {
        tg_recertify(controller);
    }
    if (progress != NULL) {
        progress->adopted = 0;
        progress->iterations = 0;
        progress->guaranteed = tg_guaranteed(controller);
#if TG_HAS_OPTIMISER
        if ((error == TG_OK) && (progress->guaranteed == 0)) {
            error = tg_improve(controller, budget, progress);
        }
#else
        (void)budget;
#endif
    }
    return error;
}
