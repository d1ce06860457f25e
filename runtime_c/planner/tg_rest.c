/* The steady state at the end of the window, held by the method of multipliers. */
#include "tg_iteration.h"
#include "tg_stage.h"

#include "../reach/tg_law.h"

static tg_real give_of(const tg_task *task) {
    return (task->soft != NULL) ? TG_SOFT_STEADY_INVERSE_PENALTY : TG_STEADY_INVERSE_PENALTY;
}

static tg_real multiplier_of(const tg_task *task, const tg_rest *rest, int j) {
    const bool known = (task->soft == NULL) && tg_finite(rest->multiplier[j]);
    return known ? tg_clamp(rest->multiplier[j], -TG_LARGEST_STEADY_MULTIPLIER,
                            TG_LARGEST_STEADY_MULTIPLIER)
                 : TG_ZERO;
}

void tg_reset_rest(tg_optimiser_work *work) {
    for (int j = 0; j < TG_NX; ++j) {
        work->rest.multiplier[j] = TG_ZERO;
    }
}

void tg_inherit_loop(const tg_task *task, const tg_plan *guide, tg_plan *plan) {
    if (plan != guide) {
        plan->loop = guide->loop;
    }
    const tg_law law = tg_law_of(&plan->loop);
    tg_apply_law(&law, plan->x[TG_N], plan->u[TG_N]);
    tg_limit_inputs(task, TG_N, plan->u[TG_N]);
}

void tg_make_room_to_rest(const tg_task *task, const tg_plan *plan, tg_optimiser_work *work) {
    const tg_loop *proven = &task->data->proven;
    const tg_real *y = work->y[TG_N];
    tg_real known[TG_NY + 1];
    tg_real cost;
    tg_copy(known, y, TG_NY);
    if (proven->steps > 0) {
        tg_copy(known, proven->x, TG_NX);
        tg_copy(&known[TG_NX], proven->u, TG_NU);
        tg_evaluate_last(task->data, known, proven->u, proven->u, &cost, &known[TG_NXU]);
    }
    for (int row = 0; row < TG_NY; ++row) {
        tg_real *up = &work->side[0].room[(TG_N * TG_NR) + row];
        tg_real *down = &work->side[1].room[(TG_N * TG_NR) + row];
        const tg_real width = (plan->upper[TG_N][row] - plan->lower[TG_N][row]) / task->scale[row];
        const tg_real reserve =
            tg_clamp(TG_MOST_BACK_OFF_SHARE * (*up + *down), TG_ZERO, TG_STEADY_RESERVE * width);
        if (tg_finite(width) && !tg_is_open(task, TG_N, row)) {
            *up -= reserve;
            *down -= reserve;
        }
        /* The proved loop needs no reserve, unless a row that leads into it is tighter. */
        if ((proven->steps > 0) && (proven->lower[row] >= task->data->lower[TG_RESTING][row]) &&
            (proven->upper[row] <= task->data->upper[TG_RESTING][row])) {
            const tg_real way = (known[row] - y[row]) / task->scale[row];
            *up = tg_min(tg_max(way + task->tuning->margin, *up), TG_FAR);
            *down = tg_min(tg_max(task->tuning->margin - way, *down), TG_FAR);
        }
    }
}

static void find_residual(const tg_task *task, const tg_rest *rest, const tg_real y[TG_NY],
                          tg_real residual[TG_NX]) {
    tg_real next[TG_NX];
    tg_model_next(y, &y[TG_NX], task->data->nominal[TG_RESTING], task->data->parameter[TG_RESTING],
                  next);
    for (int j = 0; j < TG_NX; ++j) {
        residual[j] = tg_returns[j] ? ((next[j] - y[j]) / rest->unit[j]) : TG_ZERO;
    }
}

/* A row's unit is what the variables can do to it, so that slow states are held as firmly. */
static void linearise_residual(const tg_task *task, const tg_stage *stage, tg_rest *rest) {
    for (int j = 0; j < TG_NX; ++j) {
        for (int t = 0; t < TG_NT; ++t) {
            rest->slope[j][t] = (t == j) ? -TG_ONE : TG_ZERO;
        }
    }
    for (int n = 0; n < TG_NNZ_TRANSITION; ++n) {
        if (tg_transition_row[n] < TG_NX) {
            rest->slope[tg_transition_row[n]][tg_transition_column[n]] +=
                tg_transition_entry(stage, n);
        }
    }
    for (int j = 0; j < TG_NX; ++j) {
        rest->unit[j] = TG_LEAST_RESIDUAL_UNIT * task->scale[j];
        for (int row = 0; row < TG_NXU; ++row) {
            rest->unit[j] += tg_abs(rest->slope[j][tg_variable_of(row)]) * task->scale[row];
        }
        for (int t = 0; t < TG_NT; ++t) {
            rest->slope[j][t] = tg_returns[j] ? (rest->slope[j][t] / rest->unit[j]) : TG_ZERO;
        }
    }
}

void tg_expand_rest(const tg_task *task, const tg_real *price, bool exact,
                    tg_optimiser_work *work) {
    const tg_real *y = work->y[TG_N];
    const tg_real share = TG_ONE / TG_RESTING_STEPS;
    tg_stage *stage = &task->stage[TG_N];
    tg_rest *rest = &work->rest;
    tg_real gradient[TG_NT];
    tg_real hessian[TG_SOME(TG_NNZ_HESSIAN)];
    tg_real costate[TG_NS] = {0};
    tg_real multiplier[TG_SOME(TG_NR - TG_NXU)] = {0};
    for (int j = 0; exact && (j < TG_NX); ++j) {
        /* The units are still those of the last iteration, if there was one. */
        const tg_real each = (share * task->cost_scale * multiplier_of(task, rest, j));
        costate[j] = (rest->unit[j] >= (TG_LEAST_RESIDUAL_UNIT * task->scale[j]))
                         ? (each / rest->unit[j])
                         : TG_ZERO;
    }
    for (int i = 0; i < TG_NH; ++i) {
        multiplier[i] = share * price[i];
    }
    tg_model_expand_stage(y, &y[TG_NX], &work->y[TG_N - 1][TG_NX], task->data->nominal[TG_RESTING],
                          task->data->parameter[TG_RESTING], costate, multiplier, stage->jacobians,
                          TG_ROWS_IN(stage), gradient, hessian, &hessian[TG_VARYING_HESSIAN]);
    for (int t = 0; t < TG_NT; ++t) {
        stage->gradient[t] += TG_RESTING_STEPS * gradient[t];
    }
    for (int n = 0; n < TG_VARYING_HESSIAN; ++n) {
        stage->hessian[n] += TG_RESTING_STEPS * hessian[n];
    }
    for (int n = 0; n < TG_COMMON_HESSIAN; ++n) {
        TG_COMMON_AT(work, TG_N)[n] += TG_RESTING_STEPS * hessian[TG_VARYING_HESSIAN + n];
    }
    linearise_residual(task, stage, rest);
    find_residual(task, rest, y, rest->residual);
}

void tg_price_rest(const tg_task *task, const tg_optimiser_work *work, tg_real costate[TG_NS]) {
    for (int j = 0; j < TG_NX; ++j) {
        const tg_real price = task->cost_scale * multiplier_of(task, &work->rest, j);
        for (int t = 0; t < TG_NS; ++t) {
            costate[t] += price * work->rest.slope[j][t];
        }
    }
}

void tg_hold_rest(const tg_task *task, const tg_optimiser_work *work, tg_quadratic *q) {
    const tg_rest *rest = &work->rest;
    const tg_real weight = task->cost_scale / give_of(task);
    for (int j = 0; j < TG_NX; ++j) {
        const tg_real pull =
            (task->cost_scale * multiplier_of(task, rest, j)) + (weight * rest->residual[j]);
        for (int t = 0; t < TG_NT; ++t) {
            q->v[t] += pull * rest->slope[j][t];
            for (int l = 0; l <= t; ++l) {
                q->m[t][l] += (weight * rest->slope[j][t]) * rest->slope[j][l];
            }
        }
    }
}

static tg_real residual_after(const tg_task *task, const tg_optimiser_work *work, int j,
                              tg_real times) {
    tg_real change = TG_ZERO;
    for (int row = 0; row < TG_NXU; ++row) {
        change += work->rest.slope[j][tg_variable_of(row)] *
                  (work->dy[(TG_N * TG_NR) + row] * task->scale[row]);
    }
    return work->rest.residual[j] + (times * change);
}

void tg_weigh_rest(const tg_task *task, tg_optimiser_work *work) {
    for (int j = 0; j < TG_NX; ++j) {
        work->rest.multiplier[j] = multiplier_of(task, &work->rest, j) +
                                   (residual_after(task, work, j, TG_ONE) / give_of(task));
    }
}

/* An exact penalty, beyond what rounding makes of the residual. */
static tg_real fine_for_unrest(const tg_task *task, const tg_optimiser_work *work, int j,
                               tg_real residual) {
    const tg_real noise =
        (TG_RESIDUAL_EPSILONS * TG_EPS * tg_abs(work->y[TG_N][j])) / work->rest.unit[j];
    const tg_real excess = tg_max(TG_ZERO, tg_abs(residual) - noise);
    return excess * ((task->soft != NULL)
                         ? (excess / (TG_TWO * TG_SOFT_STEADY_INVERSE_PENALTY))
                         : ((TG_MERIT_FACTOR * tg_abs(multiplier_of(task, &work->rest, j))) +
                            TG_MERIT_FLOOR));
}

tg_real tg_rest_penalty(const tg_task *task, const tg_optimiser_work *work, tg_real times) {
    tg_real sum = TG_ZERO;
    for (int j = 0; j < TG_NX; ++j) {
        sum += fine_for_unrest(task, work, j, residual_after(task, work, j, times));
    }
    return sum;
}

tg_real tg_trial_rest_penalty(const tg_task *task, const tg_optimiser_work *work) {
    tg_real residual[TG_NX];
    tg_real sum = TG_ZERO;
    find_residual(task, &work->rest, work->turn.trial[TG_N], residual);
    for (int j = 0; j < TG_NX; ++j) {
        sum += fine_for_unrest(task, work, j, residual[j]);
    }
    return sum;
}
