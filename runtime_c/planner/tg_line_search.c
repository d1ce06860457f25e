/* Every trial is a rollout, so it satisfies the dynamics and can go straight to the certifier. */
#include "tg_parts.h"
#include "tg_stage.h"

/* An input that lies on its limit is never valid, if only for rounding. */
static void keep_inputs_inside(const tg_task *task, int k, tg_real u[TG_NU]) {
    for (int i = 0; i < TG_NU; ++i) {
        const tg_real lower = task->data->lower[k][TG_NX + i];
        const tg_real upper = task->data->upper[k][TG_NX + i];
        const tg_real margin =
            (task->soft != NULL) ? TG_ZERO : (task->tuning->margin * task->scale[TG_NX + i]);
        const tg_real inward =
            tg_min(TG_CLIP_WIDTH_SHARE * (upper - lower), TG_CLIP_MARGIN_SHARE * margin);
        u[i] = tg_clamp(u[i], lower + inward, upper - inward);
    }
}

/* Roll out the fraction `length` of the step, under the quadratic program's own feedback law. That
 * law holds the active limits, which corrects most of what the linearisation missed. */
TG_PART void tg_roll_out_step(const tg_task *task, tg_real length, tg_optimiser_work *work) {
    tg_real dt[TG_NT] = {0};
    tg_copy(work->scratch.trial[task->start], work->y[task->start], TG_NX);
    tg_copy(&work->scratch.trial[TG_N][TG_NX], &work->y[TG_N][TG_NX], TG_NU);
    for (int k = task->start; k < TG_INPUT_STEPS; ++k) {
        const tg_stage *stage = &task->stage[k];
        const tg_real *y = work->y[k];
        tg_real *trial = work->scratch.trial[k];
        for (int j = 0; j < TG_NX; ++j) {
            dt[j] = trial[j] - y[j];
        }
        for (int i = 0; i < TG_NU; ++i) {
            const tg_real *law = TG_LAW_IN(stage, i);
            tg_real sum = length * law[TG_NS + i];
            for (int j = 0; j < (TG_NS + i); ++j) {
                sum += law[j] * dt[j];
            }
            dt[TG_NS + i] = -sum;
            trial[TG_NX + i] = y[TG_NX + i] - sum;
        }
        keep_inputs_inside(task, k, &trial[TG_NX]);
        tg_limit_inputs(task, k, &trial[TG_NX]);
        for (int i = 0; i < TG_NW; ++i) {
            dt[TG_NX + i] = trial[TG_NX + tg_moved[i]] - y[TG_NX + tg_moved[i]];
        }
        if (k < TG_N) {
            tg_model_next(trial, &trial[TG_NX], tg_forecast(task->data, k),
                          task->data->parameter[k], work->scratch.trial[k + 1]);
        }
    }
}

/* A hard limit has an exact penalty, and a soft one its own. */
static tg_real side_penalty(tg_real excess, tg_real multiplier, tg_real inverse_penalty) {
    return excess * ((inverse_penalty > TG_HARD_INVERSE_PENALTY)
                         ? (excess / (TG_TWO * inverse_penalty))
                         : ((TG_MERIT_FACTOR * multiplier) + TG_MERIT_FLOOR));
}

/* The penalty on the limits in one row, in units of cost_scale. It is NaN if dy is. */
static tg_real row_penalty(const tg_optimiser_work *work, int n, tg_real dy) {
    const tg_real over = dy - work->side[0].bound[n];
    const tg_real under = -dy - work->side[1].bound[n];
    tg_real sum = TG_ZERO;
    if (!(over <= TG_ZERO)) {
        sum += side_penalty(over, work->side[0].multiplier[n], work->inverse_penalty[n % TG_NR]);
    }
    if (under > TG_ZERO) {
        sum += side_penalty(under, work->side[1].multiplier[n], work->inverse_penalty[n % TG_NR]);
    }
    return sum;
}

/* The penalty of all rows, before the step dy and after it. */
TG_NOINLINE tg_real penalty(const tg_optimiser_work *work, int first, const tg_real *dy,
                            tg_real *before) {
    tg_real sum[2] = {TG_ZERO, TG_ZERO};
    for (int n = first; n < TG_ROWS; ++n) {
        if (!(tg_abs(dy[n]) <= tg_min(work->side[0].bound[n], work->side[1].bound[n]))) {
            sum[0] += row_penalty(work, n, TG_ZERO);
            sum[1] += row_penalty(work, n, dy[n]);
        }
    }
    *before = sum[0];
    return sum[1];
}

/* The penalty of the trial. The quadratic program is solved,
 * so its slacks are free to work in. */
static tg_real trial_penalty(const tg_task *task, tg_optimiser_work *work) {
    tg_real *moved = work->side[0].slack;
    for (int row = 0; row < TG_NR; ++row) {
        const tg_real inverse = tg_inverse_scale(task, row);
        for (int k = task->start; k <= TG_N; ++k) {
            moved[(k * TG_NR) + row] = (work->scratch.trial[k][row] - work->y[k][row]) * inverse;
        }
    }
    tg_real before;
    return penalty(work, task->start * TG_NR, moved, &before) +
           tg_trial_terminal_penalty(task, work);
}

/* After that, the change of the trial's proximal terms. */
static tg_real proximal_cost(const tg_task *task, const tg_optimiser_work *work) {
    tg_real sum = TG_ZERO;
    tg_proximal_change(task, work, work->side[0].slack, &sum, &sum);
    return sum;
}

/* The change of cost along the whole step, by the quadratic model, in units of cost_scale. */
static void model_change(const tg_task *task, const tg_optimiser_work *work, tg_real *slope,
                         tg_real *curve) {
    const tg_real *scale = task->scale;
    tg_real dt[TG_NT] = {0};
    tg_real first = TG_ZERO;
    tg_real second = TG_ZERO;
    for (int k = task->start; k <= TG_N; ++k) {
        const tg_stage *stage = &task->stage[k];
        tg_real linear = TG_ZERO;
        tg_real quadratic = TG_ZERO;
        for (int i = 0; i < TG_NW; ++i) {
            dt[TG_NX + i] = dt[TG_NS + tg_moved[i]];
        }
        TG_UNROLL
        for (int row = 0; row < TG_NXU; ++row) {
            dt[tg_variable_of(row)] = work->dy[(k * TG_NR) + row] * scale[row];
        }
        TG_UNROLL
        for (int i = 0; i < TG_NT; ++i) {
            linear += stage->gradient[i] * dt[i];
        }
        TG_UNROLL
        for (int n = 0; n < TG_NNZ_HESSIAN; ++n) {
            const tg_real share = (tg_hessian_row[n] == tg_hessian_column[n]) ? TG_HALF : TG_ONE;
            quadratic += share * tg_hessian_entry(stage, TG_COMMON_AT(work, k), n) *
                         dt[tg_hessian_row[n]] * dt[tg_hessian_column[n]];
        }
        first += linear;
        second += quadratic;
    }
    *slope = first / task->cost_scale;
    *curve = second / task->cost_scale;
    tg_proximal_change(task, work, work->dy, slope, curve);
}

TG_PART void tg_begin_line_search(const tg_task *task, tg_real cost, const tg_optimiser_work *work,
                                  tg_trial *trial) {
    trial->noise = tg_cost_noise(task, cost / task->cost_scale);
    trial->foreseen = penalty(work, task->start * TG_NR, work->dy, &trial->excess) +
                      tg_terminal_penalty(task, work, TG_ONE);
    trial->excess += tg_terminal_penalty(task, work, TG_ZERO);
    model_change(task, work, &trial->slope, &trial->curve);
    trial->slope += trial->foreseen - trial->excess;
    trial->accepted = 0;
    trial->length = TG_TWO;
}

TG_PART void tg_judge_trial(const tg_task *task, tg_real cost, tg_optimiser_work *work,
                            tg_trial *trial) {
    trial->saved = (cost - tg_evaluate(task, work->scratch.trial)) / task->cost_scale;
    trial->left = trial_penalty(task, work);
    trial->gain = trial->saved + (trial->excess - (trial->left + proximal_cost(task, work)));
    trial->expected = -trial->length * (trial->slope + (trial->length * trial->curve));
    /* The barrier may draw a plan away from a limit, at a loss that the model foresees. */
    const tg_real least = tg_min(TG_ARMIJO_SHARE * trial->expected, trial->expected) - trial->noise;
    trial->accepted = (tg_finite(trial->gain) && (trial->gain >= least)) ? 1 : 0;
}

tg_trial tg_line_search(const tg_task *task, tg_real cost, tg_optimiser_work *work) {
    tg_trial trial;
    tg_begin_line_search(task, cost, work, &trial);
    for (int i = 0; (i < TG_LINE_SEARCH_TRIALS) && (trial.accepted == 0); ++i) {
        trial.length *= TG_HALF;
        tg_charge_steps(task, TG_WORK_TRIAL + tg_proximal_work(task));
        tg_roll_out_step(task, trial.length, work);
        tg_judge_trial(task, cost, work, &trial);
    }
    return trial;
}
