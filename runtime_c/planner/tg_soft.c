/* Soft limits, for the plan of least violation. */
#include "tg_iteration.h"

#include "../reach/tg_law.h"

static const tg_prediction not_finite = {TG_INF, TG_INF};

static bool is_input(int row) {
    return (row >= TG_NX) && (row < TG_NXU);
}

static tg_real back_off(const tg_task *task, int k, int row) {
    const tg_real width = task->data->upper[k][row] - task->data->lower[k][row];
    return (task->soft != NULL) ? tg_min(TG_MOST_BACK_OFF_SHARE * width, task->soft->back_off[row])
                                : TG_ZERO;
}

/* How far y passes the limits, when they are moved inward by `inward`. NaN stays NaN. */
static tg_real excess(const tg_task *task, int k, int row, tg_real y, tg_real inward) {
    const tg_real most = tg_max(task->data->lower[k][row] - y, y - task->data->upper[k][row]);
    return tg_is_unbounded_row(task, k, row) ? TG_ZERO : tg_max(TG_ZERO, most + inward);
}

tg_prediction tg_predict(const tg_task *task, const tg_plan *plan) {
    tg_prediction prediction = {TG_ZERO, TG_ZERO};
    tg_real penalty = TG_ZERO;
    for (int k = task->start; k <= TG_N; ++k) {
        tg_real y[TG_NY];
        tg_plan_outputs(task, plan, k, y);
        for (int row = 0; row < TG_NY; ++row) {
            prediction.excess += excess(task, k, row, y[row], TG_ZERO) / task->scale[row];
            if (task->soft != NULL) {
                const tg_real e =
                    excess(task, k, row, y[row], back_off(task, k, row)) / task->scale[row];
                penalty += (e * e) / (TG_TWO * task->soft->inverse_penalty[row]);
            }
        }
    }
    prediction.merit = (task->ignores_cost ? TG_ZERO : plan->cost) + (task->cost_scale * penalty);
    return tg_finite(prediction.merit + prediction.excess) ? prediction : not_finite;
}

tg_prediction tg_predict_law(const tg_task *task, const tg_plan *guide) {
    const tg_data *data = task->data;
    tg_prediction prediction = {TG_ZERO, TG_ZERO};
    tg_real y[TG_NY + 1] = {0};
    tg_real next[TG_NX];
    tg_copy(next, task->origin, TG_NX);
    for (int k = task->start; k <= TG_N; ++k) {
        tg_real before[TG_NU];
        tg_copy(before, (k > task->start) ? &y[TG_NX] : task->previous, TG_NU);
        tg_copy(y, next, TG_NX);
        if (k < TG_N) {
            tg_feedback_law(guide, k, y, &y[TG_NX]);
            tg_limit_inputs(task, k, &y[TG_NX]);
            tg_model_next(y, &y[TG_NX], tg_forecast(data, k), data->parameter[k], next);
        } else {
            tg_set_last_input(guide, y);
        }
        prediction.merit += tg_step_cost(data, k, task->start, before, y);
        for (int row = 0; row < TG_NY; ++row) {
            prediction.excess += excess(task, k, row, y[row], TG_ZERO) / task->scale[row];
        }
    }
    return tg_finite(prediction.merit + prediction.excess) ? prediction : not_finite;
}

/* What moving an output by `distance` adds to a stage's cost, roughly. One that the cost leaves out
 * counts as the costliest state does, each in its own scale. */
static tg_real cost_of_moving(const tg_tuning *tuning, int row, tg_real distance) {
    tg_real own = TG_ZERO;
    tg_real costliest = TG_ZERO;
    for (int j = 0; j < TG_NX; ++j) {
        const tg_real weight = tuning->recovery.q[j][j] * tuning->scale[j] * tuning->scale[j];
        own = (j == row) ? weight : own;
        costliest = tg_max(weight, costliest);
    }
    const tg_real share = distance / tuning->scale[row];
    return ((own > TG_ZERO) ? own : costliest) * share * share;
}

void tg_soften(const tg_task *task, const tg_plan *guide, int near, tg_softening *softening) {
    const tg_tuning *tuning = task->tuning;
    tg_real first[TG_NY];
    tg_real each = tg_abs(guide->cost) / (tg_real)((TG_N + 1) - task->start);
    tg_plan_outputs(task, guide, task->start, first);
    for (int row = 0; row < TG_NY; ++row) {
        softening->scale[row] = tuning->scale[row];
        softening->back_off[row] = TG_ZERO;
        softening->inverse_penalty[row] =
            is_input(row) ? TG_HARD_INVERSE_PENALTY : TG_KEPT_INVERSE_PENALTY;
    }
    for (int k = task->start; k <= TG_N; ++k) {
        tg_real y[TG_NY];
        tg_plan_outputs(task, guide, k, y);
        for (int row = 0; row < TG_NY; ++row) {
            const tg_real most = tg_min(task->data->upper[k][row] - task->data->lower[k][row],
                                        TG_MOST_SCALE_GROWTH * tuning->scale[row]);
            const tg_real passed = excess(task, k, row, y[row], TG_ZERO);
            const tg_real travel = tg_min(tg_max(tg_abs(y[row] - first[row]), passed), most);
            softening->scale[row] = tg_max(travel, softening->scale[row]);
            if (!is_input(row) && !(passed <= TG_ZERO)) {
                softening->inverse_penalty[row] = TG_BROKEN_INVERSE_PENALTY;
                each = tg_max(cost_of_moving(tuning, row, tg_min(passed, most)), each);
            }
            if (!is_input(row) && (k <= near)) {
                const tg_real radius = TG_HALF * (guide->upper[k][row] - guide->lower[k][row]);
                softening->back_off[row] = tg_max((radius < tuning->scale[row]) ? radius : TG_ZERO,
                                                  softening->back_off[row]);
            }
        }
    }
    for (int row = 0; row < TG_NY; ++row) {
        softening->back_off[row] +=
            is_input(row) ? TG_ZERO : (TG_LEAST_BACK_OFF * softening->scale[row]);
    }
    softening->cost_scale =
        tg_clamp(each, tuning->cost_scale, TG_MOST_COST_GROWTH * tuning->cost_scale);
}

void tg_relax_limits(const tg_task *task, tg_optimiser_work *work) {
    for (int row = 0; row < TG_NY; ++row) {
        tg_set_inverse_penalty(work, row, task->soft->inverse_penalty[row]);
        for (int k = task->start; k <= TG_N; ++k) {
            const tg_real y = work->y[k][row];
            const tg_real inward = back_off(task, k, row);
            const tg_real up = ((task->data->upper[k][row] - y) - inward) / task->scale[row];
            const tg_real down = ((y - task->data->lower[k][row]) - inward) / task->scale[row];
            const bool unbounded = tg_is_unbounded_row(task, k, row);
            const int n = (k * TG_NR) + row;
            work->side[0].bound[n] = unbounded ? TG_FAR : tg_min(up, TG_FAR);
            work->side[1].bound[n] = unbounded ? TG_FAR : tg_min(down, TG_FAR);
        }
    }
}
