/* The bounds of the quadratic program: the limits, tightened by the sets and a back-off. */
#include "tg_iteration.h"

/* A plan starts from the whole box about its measurement, which may reach twice the sensor error
 * past the last plan's set. A window can stay at a limit for ever, so it backs off for that; and
 * so does a path, which has only a substep to come back in. */
static tg_real sensor_reserve(const tg_task *task, int k, int row) {
    const bool noisy = (TG_RECEDING || TG_CONTINUOUS) && (TG_NOISY > 0) && (row < TG_NX);
    const tg_real share = tg_clamp((tg_real)(k - task->start) - TG_ONE, TG_ZERO, TG_SENSOR_RESERVE);
    return noisy ? (share * task->data->sensor[row]) : TG_ZERO;
}

/* The next plan has other sets, and more so the further ahead. The reserve for that is released as
 * its step comes near, or at that step if an input can act at once. So it costs the closed loop
 * little. */
static inline void tighten_row(const tg_task *task, const tg_plan *TG_RESTRICT plan, int row,
                               tg_optimiser_work *TG_RESTRICT work) {
    const tg_data *TG_RESTRICT data = task->data;
    const tg_real inverse = TG_ONE / task->scale[row];
    const tg_real ramp = tg_limit_span[row].steered ? TG_ONE : TG_RESERVE_RAMP;
    tg_real share = TG_ZERO;
    tg_real over = TG_ZERO;
    tg_real under = TG_ZERO;
    for (int k = task->start; k <= TG_N; ++k) {
        const tg_real y = work->y[k][row];
        const tg_real up = (data->upper[tg_row_of(k)][row] - y) * inverse;
        const tg_real down = (y - data->lower[tg_row_of(k)][row]) * inverse;
        const tg_real above = (plan->upper[k][row] - y) * inverse;
        const tg_real below = (y - plan->lower[k][row]) * inverse;
        /* Where the sets have diverged, the last tightening that fitted stands in. */
        if ((above + below) < tg_min(up + down, TG_FAR)) {
            over = above;
            under = below;
        }
        const tg_real wanted = (task->tuning->margin + tg_caution(task, row, k)) +
                               (share * task->tuning->reserve * (over + under)) +
                               (sensor_reserve(task, k, row) * inverse);
        const tg_real margin =
            tg_min(TG_MOST_BACK_OFF_SHARE * ((up - over) + (down - under)), wanted);
        const bool unbounded = tg_is_unbounded_row(task, k, row);
        const int n = (k * TG_NR) + row;
        work->side[0].bound[n] = unbounded ? TG_FAR : tg_min((up - over) - margin, TG_FAR);
        work->side[1].bound[n] = unbounded ? TG_FAR : tg_min((down - under) - margin, TG_FAR);
        share = tg_is_flown(task, k) ? TG_ZERO : tg_min(share + ramp, TG_ONE);
    }
}

void tg_tighten(const tg_task *task, const tg_plan *plan, tg_optimiser_work *work) {
    const tg_task own = *task; /* A copy lets the compiler see that no store changes it. */
    for (int row = 0; row < TG_NY; ++row) {
        tg_set_inverse_penalty(work, row, TG_HARD_INVERSE_PENALTY);
        tighten_row(&own, plan, row, work);
    }
}

void tg_penalise_soft_limits(const tg_task *task, tg_optimiser_work *work) {
    for (int row = 0; row < TG_NY; ++row) {
        const tg_real scale = task->scale[row];
        if (tg_is_soft(row)) {
            const tg_real inverse_penalty =
                task->cost_scale / (TG_TWO * tg_penalty[row] * scale * scale);
            tg_set_inverse_penalty(work, row,
                                   tg_max(inverse_penalty, TG_TWO * TG_HARD_INVERSE_PENALTY));
        }
        for (int k = task->start; tg_is_soft(row) && (k <= TG_N); ++k) {
            const int n = (k * TG_NR) + row;
            const tg_real y = work->y[k][row];
            if (tg_applies(row, k, task->start)) {
                work->side[0].bound[n] = tg_min((task->data->upper[k][row] - y) / scale, TG_FAR);
                work->side[1].bound[n] = tg_min((y - task->data->lower[k][row]) / scale, TG_FAR);
            }
        }
    }
}
