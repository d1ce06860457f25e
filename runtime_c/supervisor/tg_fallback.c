/* The mission's clock, the monitor and the fallback: all that the smallest build needs. */
#include "tg_supervisor.h"

#include "../common/tg_law.h"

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

tg_error tg_init(tg_controller *controller) {
    tg_error error = TG_ERROR_NULL;
    if (controller != NULL) {
        tg_mission *mission = &controller->mission;
        load_data(&mission->data);
        mission->plan = tg_first_plan;
        mission->step = 0;
        mission->seen_step = 0;
        tg_copy(mission->seen, tg_first_plan.origin, TG_NX);
        tg_copy(mission->applied, tg_first_previous, TG_NU);
        tg_copy(mission->earlier, tg_first_previous, TG_NU);
        mission->on_track = 1;
        mission->ready = TG_READY;
#if TG_HAS_OPTIMISER
        tg_start_optimiser(controller);
#endif
#if TG_HAS_CERTIFIER
        controller->weights = tg_first_weights;
        mission->certified = 0;
        tg_recertify(controller);
#else
        mission->certified = 1; /* by the same certifier, when the code was generated */
#endif
        error = (mission->certified != 0) ? TG_OK : TG_ERROR_FIRST_PLAN;
    }
    return error;
}

tg_error tg_check_ready(const tg_controller *controller) {
    tg_error error = TG_ERROR_NULL;
    if (controller != NULL) {
        const tg_mission *mission = &controller->mission;
        const bool ready = (mission->ready == TG_READY) && (mission->plan.start >= 0) &&
                           (mission->plan.start <= mission->step) && (mission->step <= TG_N);
        error = ready ? TG_OK : TG_ERROR_NOT_READY;
    }
    return error;
}

int tg_step_index(const tg_controller *controller) {
    return (tg_check_ready(controller) == TG_OK) ? controller->mission.step : -1;
}

int tg_guaranteed(const tg_controller *controller) {
    const bool holds = (tg_check_ready(controller) == TG_OK) &&
                       (controller->mission.certified != 0) && (controller->mission.on_track != 0);
    return holds ? 1 : 0;
}

const tg_plan *tg_stored_plan(const tg_controller *controller) {
    return (tg_check_ready(controller) == TG_OK) ? &controller->mission.plan : NULL;
}

/* Rounding is monotone, so a state in its box, measured within the bound, always passes. */
bool tg_is_expected(const tg_mission *mission, const tg_real x[TG_NX]) {
    const tg_real *lower = mission->plan.lower[mission->step];
    const tg_real *upper = mission->plan.upper[mission->step];
    bool inside = true;
    for (int j = 0; j < TG_NX; ++j) {
        const tg_real sensor = mission->data.sensor[j];
        inside = inside && (x[j] >= (lower[j] - sensor)) && (x[j] <= (upper[j] + sensor));
    }
    return inside;
}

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
static void make_safe(const tg_mission *mission, int k, tg_real u[TG_NU]) {
    for (int i = 0; i < TG_NU; ++i) {
        const tg_real lower = tg_max(mission->data.lower[k][TG_NX + i], -TG_HUGE);
        const tg_real upper = tg_min(mission->data.upper[k][TG_NX + i], TG_HUGE);
        u[i] = tg_clamp(tg_finite(u[i]) ? u[i] : mission->plan.u[k][i], lower, upper);
    }
}

static tg_status advance(tg_mission *mission, const tg_real *x, tg_real u[TG_NU]) {
    const int k = mission->step;
    tg_status status = TG_BAD_MEASUREMENT;
    if ((x != NULL) && tg_all_finite(x, TG_NX)) {
        tg_copy(mission->seen, x, TG_NX);
        mission->seen_step = k;
        tg_feedback_law(&mission->plan, k, mission->seen, u);
        const bool expected =
            tg_is_expected(mission, mission->seen) && is_in_box(&mission->plan, k, u);
        status = expected ? TG_FALLBACK : TG_OUTSIDE_SET;
    } else {
        mission->seen_step = -1;
        tg_copy(u, mission->plan.u[k], TG_NU);
    }
    /* Under a void certificate the boxes were not the right ones to check against. */
    if ((status != TG_FALLBACK) || (mission->certified == 0)) {
        mission->on_track = 0;
    }
    make_safe(mission, k, u);
    tg_copy(mission->earlier, mission->applied, TG_NU);
    tg_copy(mission->applied, u, TG_NU);
    mission->step = k + 1;
    return status;
}

tg_error tg_act(tg_controller *controller, const tg_real x[TG_NX], tg_result *result) {
    tg_error error = (result == NULL) ? TG_ERROR_NULL : tg_check_ready(controller);
    if (result != NULL) {
        result->guaranteed = 0;
        result->iterations = 0;
        if (error != TG_OK) {
            tg_copy(result->u, tg_first_plan.u[0], TG_NU);
            result->status = TG_BAD_MEASUREMENT;
        } else if (controller->mission.step == TG_N) {
            tg_copy(result->u, controller->mission.applied, TG_NU);
            make_safe(&controller->mission, TG_N - 1, result->u);
            result->status = TG_FINISHED;
        } else {
            result->status = advance(&controller->mission, x, result->u);
            result->guaranteed = tg_guaranteed(controller);
            error = (x == NULL) ? TG_ERROR_NULL : TG_OK;
        }
    }
    return error;
}
