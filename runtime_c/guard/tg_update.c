/* Changes in flight. Each counts at once. A certificate holds for wider limits and for narrower
 * bounds too, so only a row that asks more than it did can void it. */
#include "tg_supervisor.h"

#if TG_LOOPS
#include "../reach/tg_loop.h"
#endif

/* The steps that a setter was given values for. */
typedef struct {
    int first;
    int count;    /* of the values, or with a stride of 0 as many as there can be */
    int stride;   /* 0 if one value stands for all */
    int open;     /* the first step that is not past */
    bool counted; /* a value fell on a step at which it counts */
    bool dropped; /* a new value fell on one at which it does not */
} tg_steps;

/* One past the last. */
static int end_of(const tg_steps *steps) {
    return tg_within(steps->first + steps->count, 0, TG_LAST_ROW + 1);
}

#if TG_LOOPS
/* Beyond its end, the stored plan was certified for all that the standing row covers, except in the
 * rows for which it took their own data. Those may have been loosened since, and look covered. */
static bool is_spared(const tg_mission *mission, int k) {
    const tg_window *window = &mission->window;
    return (k >= window->ahead) && (k != TG_STANDING) && (k != window->own[0]) &&
           (k != window->own[1]) && tg_is_covered(&mission->data, k);
}
#elif TG_RECEDING
#define is_spared(mission, k) ((k) > (mission)->window.ahead)
#else
#define is_spared(mission, k) false
#endif

/* After row k has been written. */
static void review(tg_mission *mission, int k, bool asks_more) {
    (void)k;
    if (asks_more && !is_spared(mission, k)) {
        mission->certified = 0;
    }
}

#if TG_RECEDING
/* One value for all steps also holds for those that are still to enter the window. The loop is then
 * proved again even for less, so that its boxes shrink. */
static void hold(tg_mission *mission, const tg_steps *steps, int column, const tg_real *value) {
    if ((steps->stride == 0) && (value != NULL) && tg_hold_value(mission, column, *value)) {
        tg_forget_loop(mission);
    }
}

/* A constant that only the cost uses keeps the last value that a setter gave the window. */
static void hold_goal(tg_mission *mission, const tg_steps *steps, int j, const tg_real *value) {
    const int end = end_of(steps);
    if ((end >= (steps->open + TG_N)) && (end > steps->first) && (value != NULL) &&
        ((steps->stride == 0) || (mission->window.place[TG_PARAMETER + j] < 0))) {
        const tg_real last = mission->data.parameter[end - 1][j];
        for (int k = end; k <= TG_LAST_ROW; ++k) {
            mission->data.parameter[k][j] = last;
        }
        (void)tg_hold_value(mission, TG_PARAMETER + j, last);
    }
}
#endif

static tg_error check_steps(tg_controller *controller, int index, int items, int first, int count,
                            tg_steps *steps) {
    static const tg_steps none = {0};
    const bool remaining = count == TG_REMAINING;
    tg_error error = tg_check_memory(controller);
    if ((error == TG_OK) && ((index < 0) || (index >= items) || (first < 0) || (first > TG_N) ||
                             ((count < 0) && !remaining) || (count > ((TG_N + 1) - first)))) {
        error = TG_ERROR_ARGUMENT;
    }
    *steps = none;
    if (error == TG_OK) {
        tg_move_window(controller);
        steps->open = (controller->mission.step < TG_N) ? controller->mission.step : 0;
        steps->first = first + (TG_RECEDING ? steps->open : 0);
        const int all = TG_LAST_ROW + 1;
        steps->count = remaining ? all : count;
        steps->stride = remaining ? 0 : 1;
    }
    return error;
}

static tg_real value_or(const tg_real *values, const tg_steps *steps, int k, tg_real present) {
    const int i = tg_within(k - steps->first, 0, TG_N);
    return (values != NULL) ? values[i * steps->stride] : present;
}

static bool all_at_least(const tg_real *values, const tg_steps *steps, tg_real least) {
    bool good = true;
    for (int k = steps->first; k < end_of(steps); ++k) {
        const tg_real value = value_or(values, steps, k, least);
        good = good && (value >= least) && (value <= TG_HUGE);
    }
    return good;
}

/* Returns whether the entry has changed. */
static bool change(tg_steps *steps, int k, bool applies, const tg_real *values, tg_real *entry) {
    const tg_real value = value_or(values, steps, k, *entry);
    const bool differs = value != *entry;
    const bool counts = applies && (k >= steps->open);
    steps->counted = steps->counted || counts;
    steps->dropped = steps->dropped || (differs && !counts);
    if (counts) {
        *entry = value;
    }
    return differs && counts;
}

static tg_error conclude(tg_mission *mission, const tg_steps *steps) {
    tg_seal_data(mission, 0);
    tg_seal_head(mission);
    return (steps->dropped && !steps->counted) ? TG_ERROR_NO_EFFECT : TG_OK;
}

/* Before any value is changed: the step that tg_act began, if there are values for it and it is not
 * the last; else -1. Nothing tells whether the plant has met the new value in it. In a window, only
 * one value for all steps speaks of it. */
static int step_under_way(const tg_mission *mission, tg_steps *steps) {
    const int k = steps->open - 1;
    const bool named = (TG_RECEDING && (steps->stride == 0) && (steps->first == steps->open)) ||
                       (!TG_RECEDING && (k >= steps->first) && (k < end_of(steps)));
    const bool given = (mission->in_frame != 0) && named;
    steps->counted = given;
    return given ? k : -1;
}

/* Make `leeway` cover a value's `shift` toward its side, and the `growth` of its bound. `size`
 * bounds the rounding of both, and that of the values on their way to tg_real. A shift away earns
 * nothing, since the leeway may yet be widened. */
static bool extend(tg_real *leeway, tg_real shift, tg_real growth, tg_real size) {
    const tg_real sum = (tg_max(TG_ZERO, shift) + growth) + (TG_REAL(4.0) * TG_ROUND * size);
    const tg_real needed = tg_finite(sum) ? sum : TG_INF;
    const bool extended = ((shift > TG_ZERO) || (growth > TG_ZERO)) && (needed > *leeway);
    if (extended) {
        *leeway = needed;
    }
    return extended;
}

/* What is given after the end overwrites the data that the last measurement is judged by. */
static void before_overwriting(tg_controller *controller) {
    if (controller->mission.step == TG_N) {
        (void)tg_judge_measurement(controller);
    }
}

static bool limit_applies(int limit, int k) {
    return TG_RECEDING || ((k >= tg_limit_span[limit].first) && (k <= tg_limit_span[limit].last));
}

static tg_limits limits_at(const tg_data *data, int k, int j) {
    const tg_limits limits = {data->lower[k][j], data->upper[k][j]};
    return limits;
}

static void review_limit(tg_mission *mission, int k, int j, const tg_limits *before) {
    const tg_limits now = limits_at(&mission->data, k, j);
    review(mission, k, (now.lower > before->lower) || (now.upper < before->upper));
}

tg_error tg_set_limit(tg_controller *controller, tg_limit_id limit, int first, int count,
                      const tg_real *lower, const tg_real *upper) {
    const int j = (int)limit;
    tg_steps steps;
    tg_error error = check_steps(controller, j, TG_NY, first, count, &steps);
    /* The row after the window's last is the standing one. */
    const bool for_ever = TG_RECEDING && (error == TG_OK) && (steps.stride == 0);
    for (int k = steps.first; k < (end_of(&steps) + (for_ever ? 1 : 0)); ++k) {
        const tg_data *data = &controller->mission.data;
        const tg_real low = value_or(lower, &steps, k, data->lower[k][j]);
        const tg_real high = value_or(upper, &steps, k, data->upper[k][j]);
        const bool good = (low <= high) && (low <= TG_HUGE) && (high >= -TG_HUGE);
        if (!good && (k >= steps.open) && limit_applies(j, k)) {
            error = TG_ERROR_ARGUMENT;
        }
    }
    if (error == TG_OK) {
        tg_mission *mission = &controller->mission;
        tg_data *data = &mission->data;
        for (int k = steps.first; k < end_of(&steps); ++k) {
            const tg_limits before = limits_at(data, k, j);
            (void)change(&steps, k, limit_applies(j, k), lower, &data->lower[k][j]);
            (void)change(&steps, k, limit_applies(j, k), upper, &data->upper[k][j]);
            review_limit(mission, k, j, &before);
        }
#if TG_RECEDING
        const tg_limits standing = limits_at(data, TG_STANDING, j);
        hold(mission, &steps, TG_LOWER + j, lower);
        hold(mission, &steps, TG_UPPER + j, upper);
        review_limit(mission, TG_STANDING, j, &standing);
#endif
        error = conclude(mission, &steps);
    }
    return error;
}

/* The values from centre - below to centre + above. */
typedef struct {
    tg_real centre;
    tg_real below;
    tg_real above;
} tg_bounds;

static bool is_contained(const tg_bounds *inner, const tg_bounds *outer) {
    const tg_real shift = inner->centre - outer->centre;
    const tg_real size = tg_abs(inner->centre);
    return tg_is_within(-shift, size, inner->below, outer->below) &&
           tg_is_within(shift, size, inner->above, outer->above);
}

static tg_bounds disturbance_at(const tg_data *data, int k, int j) {
    const tg_bounds bounds = {data->nominal[k][j], data->below[k][j], data->above[k][j]};
    return bounds;
}

/* Other data, even narrower, let a constant take a new value. So its bounds must contain the old
 * ones too. */
static void review_disturbance(tg_mission *mission, int k, int j, const tg_bounds *before) {
    const tg_bounds now = disturbance_at(&mission->data, k, j);
    const bool may_jump = (TG_NCONST > 0) && tg_is_constant[j] && !is_contained(before, &now);
    review(mission, k, may_jump || !is_contained(&now, before));
}

/* Let step k's bounds reach as far as the latest that were given for it. */
static bool cover_late_disturbance(tg_mission *mission, const tg_steps *steps, int k, int j,
                                   const tg_real *nominal, const tg_real *below,
                                   const tg_real *above) {
    tg_late_values *late = &mission->late;
    tg_data *data = &mission->data;
    if (late->step != k) {
        late->step = k;
        tg_copy(late->nominal, data->nominal[k], TG_ND);
        tg_copy(late->below, data->below[k], TG_ND);
        tg_copy(late->above, data->above[k], TG_ND);
    }
    late->nominal[j] = value_or(nominal, steps, k, late->nominal[j]);
    late->below[j] = value_or(below, steps, k, late->below[j]);
    late->above[j] = value_or(above, steps, k, late->above[j]);
    const tg_real shift = late->nominal[j] - data->nominal[k][j];
    const tg_real size = tg_abs(late->nominal[j]) + tg_abs(data->nominal[k][j]);
    const bool down = extend(&data->leeway[k].below[j], -shift, late->below[j] - data->below[k][j],
                             size + late->below[j] + data->below[k][j]);
    const bool up = extend(&data->leeway[k].above[j], shift, late->above[j] - data->above[k][j],
                           size + late->above[j] + data->above[k][j]);
    /* A constant may have a new value even within the old bounds. Any leeway says so. */
    const bool renewed =
        (TG_NCONST > 0) && tg_is_constant[j] &&
        ((late->nominal[j] != data->nominal[k][j]) || (late->below[j] != data->below[k][j]) ||
         (late->above[j] != data->above[k][j])) &&
        extend(&data->leeway[k].below[j], TG_ZERO, TG_TINY, TG_ZERO);
    return down || up || renewed;
}

tg_error tg_set_disturbance(tg_controller *controller, tg_disturbance_id disturbance, int first,
                            int count, const tg_real *nominal, const tg_real *below,
                            const tg_real *above) {
    const int j = (int)disturbance;
    tg_steps steps;
    tg_error error = check_steps(controller, j, TG_ND, first, count, &steps);
    if (!(all_at_least(nominal, &steps, -TG_HUGE) && all_at_least(below, &steps, TG_ZERO) &&
          all_at_least(above, &steps, TG_ZERO))) {
        error = TG_ERROR_ARGUMENT;
    }
    if (error == TG_OK) {
        tg_mission *mission = &controller->mission;
        tg_data *data = &mission->data;
        before_overwriting(controller);
        const int now = step_under_way(mission, &steps);
        if ((now >= 0) && cover_late_disturbance(mission, &steps, now, j, nominal, below, above)) {
            mission->certified = 0;
        }
        steps.dropped = !TG_RECEDING && (end_of(&steps) > TG_N) &&
                        ((nominal != NULL) || (below != NULL) || (above != NULL));
        for (int k = steps.first; (k < end_of(&steps)) && (k < TG_STEP_ROWS); ++k) {
            const tg_bounds before = disturbance_at(data, k, j);
            (void)change(&steps, k, true, nominal, &data->nominal[k][j]);
            (void)change(&steps, k, true, below, &data->below[k][j]);
            (void)change(&steps, k, true, above, &data->above[k][j]);
            review_disturbance(mission, k, j, &before);
        }
#if TG_RECEDING
        const tg_bounds standing = disturbance_at(data, TG_STANDING, j);
        hold(mission, &steps, TG_NOMINAL + j, nominal);
        hold(mission, &steps, TG_BELOW + j, below);
        hold(mission, &steps, TG_ABOVE + j, above);
        review_disturbance(mission, TG_STANDING, j, &standing);
#endif
        error = conclude(mission, &steps);
    }
    return error;
}

#if TG_RECEDING
static tg_bounds standing_parameter(const tg_data *data, int j) {
    const tg_real leeway = data->leeway[TG_STANDING].parameter[j];
    const tg_bounds bounds = {data->parameter[TG_STANDING][j], leeway, leeway};
    return bounds;
}
#endif

tg_error tg_set_parameter(tg_controller *controller, tg_parameter_id parameter, int first,
                          int count, const tg_real *value) {
    const int j = (int)parameter;
    tg_steps steps;
    tg_error error = check_steps(controller, j, TG_NP, first, count, &steps);
    if (!all_at_least(value, &steps, -TG_HUGE)) {
        error = TG_ERROR_ARGUMENT;
    }
    if (error == TG_OK) {
        tg_mission *mission = &controller->mission;
        tg_data *data = &mission->data;
        before_overwriting(controller);
        const int now = tg_parameter_moves_plant[j] ? step_under_way(mission, &steps) : -1;
        if (now >= 0) {
            const tg_real stated = data->parameter[now][j];
            const tg_real late = value_or(value, &steps, now, stated);
            if (extend(&data->leeway[now].parameter[j], tg_abs(late - stated), TG_ZERO,
                       tg_abs(late) + tg_abs(stated))) {
                mission->certified = 0;
            }
        }
        for (int k = steps.first; k < end_of(&steps); ++k) {
            const bool changed = change(&steps, k, true, value, &data->parameter[k][j]);
            review(mission, k, changed && tg_parameter_is_certified[j]);
        }
#if TG_RECEDING
        if (tg_parameter_is_certified[j]) {
            const tg_bounds before = standing_parameter(data, j);
            hold(mission, &steps, TG_PARAMETER + j, value);
            const tg_bounds after = standing_parameter(data, j);
            review(mission, TG_STANDING, !is_contained(&after, &before));
        } else {
            hold_goal(mission, &steps, j, value);
        }
#endif
        error = conclude(mission, &steps);
    }
    return error;
}
