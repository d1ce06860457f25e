/* The setters. They work out each new row; tg_write_row decides what becomes of the certificate. */
#include "tg_adopt.h"
#include "tg_hold.h"
#include "tg_reading.h"
#include "tg_write.h"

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
        steps->open = (controller->guard.step < TG_N) ? controller->guard.step : 0;
        steps->first = first + (TG_RECEDING ? steps->open : 0);
        const int all = TG_LAST_ROW + 1;
        steps->count = remaining ? all : count;
        steps->stride = remaining ? 0 : 1;
    }
    return error;
}

static bool all_at_least(const tg_real *values, const tg_steps *steps, tg_real least) {
    bool good = true;
    for (int k = steps->first; k < tg_end_of(steps); ++k) {
        const tg_real value = tg_value_or(values, steps, k, least);
        good = good && (value >= least) && (value <= TG_HUGE);
    }
    return good;
}

static tg_error outcome_of(const tg_steps *steps) {
    return (steps->dropped && !steps->counted) ? TG_ERROR_NO_EFFECT : TG_OK;
}

/* Before any value is changed: the step that tg_act began, if there are values for it and it is not
 * the last; else -1. Nothing tells whether the plant has met the new value in it. In a window, only
 * one value for all steps speaks of it. */
static int step_under_way(const tg_guard *guard, tg_steps *steps) {
    const int k = steps->open - 1;
    const bool named = (TG_RECEDING && (steps->stride == 0) && (steps->first == steps->open)) ||
                       (!TG_RECEDING && (k >= steps->first) && (k < tg_end_of(steps)));
    const bool given = (guard->in_frame != 0) && named;
    steps->counted = given;
    return given ? k : -1;
}

/* Make `leeway` cover a value's `shift` toward its side, and the `growth` of its bound. `size`
 * bounds the rounding of both, and that of the values on their way to tg_real. A shift away earns
 * nothing, since the leeway may yet be widened. */
static void extend(tg_real *leeway, tg_real shift, tg_real growth, tg_real size) {
    const tg_real sum = (tg_max(TG_ZERO, shift) + growth) + (TG_REAL(4.0) * TG_ROUND * size);
    const tg_real needed = tg_finite(sum) ? sum : TG_INF;
    if (((shift > TG_ZERO) || (growth > TG_ZERO)) && (needed > *leeway)) {
        *leeway = needed;
    }
}

/* What is given after the end overwrites the data that the last measurement is tested against. */
static void before_overwriting(tg_controller *controller) {
    if (controller->guard.step == TG_N) {
        (void)tg_check_consistency(controller);
    }
}

static bool limit_applies(int limit, int k) {
    return TG_RECEDING || ((k >= tg_limit_span[limit].first) && (k <= tg_limit_span[limit].last));
}

tg_error tg_set_limit(tg_controller *controller, tg_limit_id limit, int first, int count,
                      const tg_real *lower, const tg_real *upper) {
    const int j = (int)limit;
    tg_steps steps;
    tg_error error = check_steps(controller, j, TG_NY, first, count, &steps);
    /* The row after the window's last is the standing one. */
    const bool for_ever = TG_RECEDING && (error == TG_OK) && (steps.stride == 0);
    for (int k = steps.first; k < (tg_end_of(&steps) + (for_ever ? 1 : 0)); ++k) {
        const tg_data *data = &controller->guard.data;
        const tg_real low = tg_value_or(lower, &steps, k, data->lower[k][j]);
        const tg_real high = tg_value_or(upper, &steps, k, data->upper[k][j]);
        const bool good = (low <= high) && (low <= TG_HUGE) && (high >= -TG_HUGE) &&
                          !tg_is_limit_on_angle(j, low, high);
        if (!good && (k >= steps.open) && limit_applies(j, k)) {
            error = TG_ERROR_ARGUMENT;
        }
    }
    if (error == TG_OK) {
        tg_guard *guard = &controller->guard;
        for (int k = steps.first; k < tg_end_of(&steps); ++k) {
            tg_row row;
            tg_read_row(guard, k, &row);
            tg_change(&steps, k, limit_applies(j, k), lower, &row.lower[j]);
            tg_change(&steps, k, limit_applies(j, k), upper, &row.upper[j]);
            tg_write_row(guard, k, &row);
        }
        const tg_real *const sides[2] = {lower, upper};
        tg_hold_for_ever(guard, &steps, TG_LOWER + j, TG_NY, sides, 2);
        error = outcome_of(&steps);
    }
    return error;
}

/* Let step k's bounds reach as far as the latest that were given for it. */
static void cover_late_disturbance(tg_guard *guard, const tg_steps *steps, int k, int j,
                                   const tg_real *nominal, const tg_real *below,
                                   const tg_real *above) {
    tg_late_values *late = &guard->late;
    tg_row row;
    tg_read_row(guard, k, &row);
    if (late->step != k) {
        late->step = k;
        tg_copy(late->nominal, row.nominal, TG_ND);
        tg_copy(late->below, row.below, TG_ND);
        tg_copy(late->above, row.above, TG_ND);
    }
    late->nominal[j] = tg_value_or(nominal, steps, k, late->nominal[j]);
    late->below[j] = tg_value_or(below, steps, k, late->below[j]);
    late->above[j] = tg_value_or(above, steps, k, late->above[j]);
    tg_protect_head(guard);
    const tg_real shift = late->nominal[j] - row.nominal[j];
    const tg_real size = tg_abs(late->nominal[j]) + tg_abs(row.nominal[j]);
    extend(&row.leeway.below[j], -shift, late->below[j] - row.below[j],
           size + late->below[j] + row.below[j]);
    extend(&row.leeway.above[j], shift, late->above[j] - row.above[j],
           size + late->above[j] + row.above[j]);
    /* A constant may have a new value even within the old bounds. Any leeway says so. */
    if ((TG_NCONST > 0) && tg_is_constant[j] &&
        ((late->nominal[j] != row.nominal[j]) || (late->below[j] != row.below[j]) ||
         (late->above[j] != row.above[j]))) {
        extend(&row.leeway.below[j], TG_ZERO, TG_TINY, TG_ZERO);
    }
    tg_write_row(guard, k, &row);
}

tg_error tg_set_disturbance(tg_controller *controller, tg_disturbance_id disturbance, int first,
                            int count, const tg_real *nominal, const tg_real *below,
                            const tg_real *above) {
    const int j = (int)disturbance;
    tg_steps steps;
    tg_error error = check_steps(controller, j, TG_ND, first, count, &steps);
    if (!(all_at_least(nominal, &steps, -TG_HUGE) && all_at_least(below, &steps, TG_ZERO) &&
          all_at_least(above, &steps, TG_ZERO)) ||
        tg_is_learned(j)) {
        error = TG_ERROR_ARGUMENT;
    }
    if (error == TG_OK) {
        tg_guard *guard = &controller->guard;
        before_overwriting(controller);
        const int now = step_under_way(guard, &steps);
        if (now >= 0) {
            cover_late_disturbance(guard, &steps, now, j, nominal, below, above);
        }
        steps.dropped = !TG_RECEDING && (tg_end_of(&steps) > TG_N) &&
                        ((nominal != NULL) || (below != NULL) || (above != NULL));
        for (int k = steps.first; (k < tg_end_of(&steps)) && (k < TG_STEP_ROWS); ++k) {
            tg_row row;
            tg_read_row(guard, k, &row);
            tg_change(&steps, k, true, nominal, &row.nominal[j]);
            tg_change(&steps, k, true, below, &row.below[j]);
            tg_change(&steps, k, true, above, &row.above[j]);
            tg_write_row(guard, k, &row);
        }
        const tg_real *const values[3] = {nominal, below, above};
        tg_hold_for_ever(guard, &steps, TG_NOMINAL + j, TG_ND, values, 3);
        error = outcome_of(&steps);
    }
    return error;
}

/* Let step k's dynamics hold the value that was given for it, beside the stated one. */
static void cover_late_parameter(tg_guard *guard, const tg_steps *steps, int k, int j,
                                 const tg_real *value) {
    tg_row row;
    tg_read_row(guard, k, &row);
    const tg_real stated = row.parameter[j];
    const tg_real late = tg_value_or(value, steps, k, stated);
    extend(&row.leeway.parameter[j], tg_late_shift(&guard->data, k, j, late), TG_ZERO,
           tg_abs(late) + tg_abs(stated));
    tg_write_row(guard, k, &row);
}

tg_error tg_set_parameter(tg_controller *controller, tg_parameter_id parameter, int first,
                          int count, const tg_real *value) {
    const int j = (int)parameter;
    tg_steps steps;
    tg_error error = check_steps(controller, j, TG_NP, first, count, &steps);
    if (!all_at_least(value, &steps, -TG_HUGE)) {
        error = TG_ERROR_ARGUMENT;
    }
    if (error == TG_OK) {
        tg_guard *guard = &controller->guard;
        const bool ranged = tg_has_range(j) && (value != NULL);
        before_overwriting(controller);
        const int now =
            (tg_parameter_moves_plant[j] || ranged) ? step_under_way(guard, &steps) : -1;
        if (now >= 0) {
            cover_late_parameter(guard, &steps, now, j, value);
        }
        if (ranged) {
            tg_write_ranged(guard, &steps, j, now, value);
        } else if (TG_RECEDING && !tg_parameter_is_certified[j] && (value != NULL)) {
            tg_set_goal(guard, &steps, j, value);
        } else {
            for (int k = steps.first; k < tg_end_of(&steps); ++k) {
                tg_row row;
                tg_read_row(guard, k, &row);
                tg_change(&steps, k, true, value, &row.parameter[j]);
                tg_write_row(guard, k, &row);
            }
            tg_hold_for_ever(guard, &steps, TG_PARAMETER + j, 0, &value, 1);
        }
        error = outcome_of(&steps);
    }
    return error;
}
