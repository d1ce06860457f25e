/* The terminal constraint of a loop: the window ends at a steady state. The method of multipliers
 * enforces it.
 *
 * A slow mode may not come to rest within the window, and the terminal test does not need it to. So
 * a search that starts from a certified plan keeps the residual that the stored law has. That law
 * is then a solution, and its own feedback shrinks the residual from step to step. After a change
 * that leaves the law's end far from rest, a better plan may need another residual of that size. */
#include "tg_follow_orbit.h"
#include "tg_iteration.h"
#include "tg_stage.h"
#include "tg_terminal_law.h"

#include "../reach/tg_law.h"

static bool is_soft(const tg_task *task, const tg_steady_state *steady) {
    return (task->soft != NULL) || (steady->released != 0);
}

static tg_real inverse_penalty_of(const tg_task *task, const tg_steady_state *steady) {
    return is_soft(task, steady) ? TG_SOFT_STEADY_INVERSE_PENALTY : TG_STEADY_INVERSE_PENALTY;
}

static tg_real multiplier_of(const tg_task *task, const tg_steady_state *steady, int j) {
    const bool known = !is_soft(task, steady) && tg_finite(steady->multiplier[j]);
    return known ? tg_clamp(steady->multiplier[j], -TG_LARGEST_STEADY_MULTIPLIER,
                            TG_LARGEST_STEADY_MULTIPLIER)
                 : TG_ZERO;
}

void tg_reset_terminal(tg_optimiser_work *work) {
    for (int j = 0; j < TG_NX; ++j) {
        work->steady.multiplier[j] = TG_ZERO;
        work->steady.kept[j] = TG_ZERO;
    }
    work->steady.unrest = TG_ZERO;
    work->steady.released = 0;
}

void tg_rescale_terminal(tg_real factor, tg_optimiser_work *work) {
    for (int j = 0; j < TG_NX; ++j) {
        work->steady.multiplier[j] *= factor;
    }
}

void tg_follow_end(tg_plan *plan) {
    tg_move_loop(&plan->loop, plan->x[TG_N], plan->u[TG_N]);
}

void tg_inherit_terminal(const tg_task *task, const tg_plan *guide, tg_plan *plan) {
    tg_loop *loop = &plan->loop;
    if (plan != guide) {
        *loop = guide->loop;
    }
    tg_adapt_orbit(task->data, loop);
    tg_real point[TG_NXU];
    const tg_law law = tg_loop_law(loop, TG_N, point);
    tg_apply_law(&law, plan->x[TG_N], plan->u[TG_N]);
    for (int i = 0; i < TG_NU; ++i) {
        plan->u[TG_N][i] = tg_clamp(plan->u[TG_N][i], task->data->lower[TG_N][TG_NX + i],
                                    task->data->upper[TG_N][TG_NX + i]);
    }
}

void tg_shorten_terminal(const tg_plan *guide, tg_real share, tg_plan *plan) {
    tg_loop *loop = &plan->loop;
    tg_blend(loop->x, guide->loop.x, share, TG_NX);
    tg_blend(loop->u, guide->loop.u, share, TG_NU);
    for (int i = 0; i < TG_NU; ++i) {
        tg_blend(loop->gain[i], guide->loop.gain[i], share, TG_NX);
    }
    for (int j = 0; j < TG_NX; ++j) {
        tg_blend(loop->cost_to_go[j], guide->loop.cost_to_go[j], share, TG_NX);
    }
}

void tg_tighten_terminal(const tg_task *task, const tg_plan *plan, tg_optimiser_work *work) {
    const tg_real *y = work->y[TG_N];
    tg_real swing[TG_NY] = {0};
    tg_tighten_orbit(task, plan, work, swing);
    for (int row = 0; row < TG_NY; ++row) {
        tg_real *up = &work->side[0].bound[(TG_N * TG_NR) + row];
        tg_real *down = &work->side[1].bound[(TG_N * TG_NR) + row];
        const tg_real width =
            ((plan->upper[TG_N][row] - plan->lower[TG_N][row]) - swing[row]) / task->scale[row];
        if ((TG_ORBIT == 0) && (row < TG_NX) && tg_returns[row]) {
            /* The loop's boxes move with its steady state, which a warm start may not end at. */
            const tg_real past = (y[row] - plan->loop.x[row]) / task->scale[row];
            *up -= tg_max(past, TG_ZERO);
            *down -= tg_max(-past, TG_ZERO);
        }
        const tg_real reserve =
            tg_clamp(TG_MOST_BACK_OFF_SHARE * (*up + *down), TG_ZERO, TG_STEADY_RESERVE * width);
        if (tg_finite(width) && !tg_is_unbounded_row(task, TG_N, row)) {
            *up -= reserve;
            *down -= reserve;
        }
    }
}

static void find_residual(const tg_task *task, const tg_steady_state *steady,
                          const tg_real y[TG_NY], tg_real residual[TG_NX]) {
    tg_real next[TG_NX];
    tg_model_next(y, &y[TG_NX], tg_forecast(task->data, TG_STEADY_ROW),
                  task->data->parameter[TG_STEADY_ROW], next);
    for (int j = 0; j < TG_NX; ++j) {
        const tg_real miss = (next[j] - y[j]) - (tg_orbit_advance(steady, j) + steady->kept[j]);
        residual[j] = tg_returns[j] ? (miss / steady->unit[j]) : TG_ZERO;
    }
}

/* A row's unit is what the variables can do to it, so that a slow state's row counts as much. */
static void linearise_residual(const tg_task *task, const tg_stage *stage,
                               tg_steady_state *steady) {
    for (int j = 0; j < TG_NX; ++j) {
        for (int t = 0; t < TG_NT; ++t) {
            steady->slope[j][t] = (t == j) ? -TG_ONE : TG_ZERO;
        }
    }
    for (int n = 0; n < TG_NNZ_TRANSITION; ++n) {
        if (tg_transition_row[n] < TG_NX) {
            steady->slope[tg_transition_row[n]][tg_transition_column[n]] +=
                tg_transition_entry(stage, n);
        }
    }
    for (int j = 0; j < TG_NX; ++j) {
        steady->unit[j] = TG_LEAST_RESIDUAL_UNIT * task->scale[j];
        for (int row = 0; row < TG_NXU; ++row) {
            steady->unit[j] += tg_abs(steady->slope[j][tg_variable_of(row)]) * task->scale[row];
        }
        for (int t = 0; t < TG_NT; ++t) {
            steady->slope[j][t] = tg_returns[j] ? (steady->slope[j][t] / steady->unit[j]) : TG_ZERO;
        }
    }
}

/* Make the present residual the one to keep. If it has just grown large, the search is released
 * from it, and only pays a penalty for changing it. */
static void keep_residual(tg_steady_state *steady) {
    tg_real unrest = TG_ZERO;
    for (int j = 0; j < TG_NX; ++j) {
        steady->kept[j] = steady->residual[j] * steady->unit[j];
        unrest = tg_max(tg_abs(steady->residual[j]), unrest);
    }
    if (unrest > tg_max(TG_UNREST_GROWTH * steady->unrest, TG_LEAST_UNREST)) {
        steady->released = 1;
    } else {
        steady->unrest = unrest;
    }
    TG_CLEAR(steady->residual);
}

void tg_linearise_terminal(const tg_task *task, const tg_real *multiplier, bool exact,
                           tg_optimiser_work *work) {
    const tg_real *y = work->y[TG_N];
    const tg_real share = TG_ONE / TG_STEADY_COST_STEPS;
    tg_stage *stage = &task->stage[TG_N];
    tg_steady_state *steady = &work->steady;
    tg_real gradient[TG_NT];
    tg_real hessian[TG_SOME(TG_NNZ_HESSIAN)];
    tg_real costate[TG_NS] = {0};
    tg_real per_step[TG_SOME(TG_NR - TG_NXU)] = {0};
    for (int j = 0; exact && (j < TG_NX); ++j) {
        /* The units are still those of the last iteration, if there was one. */
        const tg_real each = (share * work->cost_scale * multiplier_of(task, steady, j));
        costate[j] = (steady->unit[j] >= (TG_LEAST_RESIDUAL_UNIT * task->scale[j]))
                         ? (each / steady->unit[j])
                         : TG_ZERO;
    }
    for (int i = 0; i < TG_NH; ++i) {
        per_step[i] = share * multiplier[i];
    }
    tg_model_expand_stage(y, &y[TG_NX], &work->y[TG_N - 1][TG_NX],
                          tg_forecast(task->data, TG_STEADY_ROW),
                          task->data->parameter[TG_STEADY_ROW], costate, per_step, stage->jacobians,
                          TG_ROWS_IN(stage), gradient, hessian, &hessian[TG_VARYING_HESSIAN]);
    for (int t = 0; t < TG_NT; ++t) {
        stage->gradient[t] += TG_STEADY_COST_STEPS * gradient[t];
    }
    for (int n = 0; n < TG_VARYING_HESSIAN; ++n) {
        stage->hessian[n] += TG_STEADY_COST_STEPS * hessian[n];
    }
    for (int n = 0; n < TG_COMMON_HESSIAN; ++n) {
        TG_COMMON_AT(work, TG_N)[n] += TG_STEADY_COST_STEPS * hessian[TG_VARYING_HESSIAN + n];
    }
    linearise_residual(task, stage, steady);
    if (task->iteration <= 0) {
        TG_CLEAR(steady->kept);
        steady->released = 0;
    }
    find_residual(task, steady, y, steady->residual);
    if (task->iteration == 0) {
        keep_residual(steady);
    }
}

void tg_add_terminal_costate(const tg_task *task, const tg_optimiser_work *work,
                             tg_real costate[TG_NS]) {
    for (int j = 0; j < TG_NX; ++j) {
        const tg_real multiplier = work->cost_scale * multiplier_of(task, &work->steady, j);
        for (int t = 0; t < TG_NS; ++t) {
            costate[t] += multiplier * work->steady.slope[j][t];
        }
    }
}

void tg_add_terminal_penalty(const tg_task *task, const tg_optimiser_work *work, tg_quadratic *q) {
    const tg_steady_state *steady = &work->steady;
    const tg_real weight = task->cost_scale / inverse_penalty_of(task, &work->steady);
    for (int j = 0; j < TG_NX; ++j) {
        const tg_real gradient =
            (task->cost_scale * multiplier_of(task, steady, j)) + (weight * steady->residual[j]);
        for (int t = 0; t < TG_NT; ++t) {
            q->v[t] += gradient * steady->slope[j][t];
            for (int l = 0; l <= t; ++l) {
                q->m[t][l] += (weight * steady->slope[j][t]) * steady->slope[j][l];
            }
        }
    }
}

static tg_real residual_after(const tg_task *task, const tg_optimiser_work *work, int j,
                              tg_real times) {
    tg_real change = TG_ZERO;
    for (int row = 0; row < TG_NXU; ++row) {
        change += work->steady.slope[j][tg_variable_of(row)] *
                  (work->dy[(TG_N * TG_NR) + row] * task->scale[row]);
    }
    return work->steady.residual[j] + (times * change);
}

bool tg_update_terminal(const tg_task *task, tg_optimiser_work *work) {
    tg_steady_state *steady = &work->steady;
    tg_real before = TG_ZERO;
    tg_real after = TG_ZERO;
    for (int j = 0; j < TG_NX; ++j) {
        const tg_real residual = residual_after(task, work, j, TG_ONE);
        steady->multiplier[j] =
            multiplier_of(task, steady, j) + (residual / inverse_penalty_of(task, steady));
        const tg_real kept = steady->kept[j] / steady->unit[j];
        before = tg_max(tg_abs(kept), before);
        after = tg_max(tg_abs(kept + residual), after);
    }
    /* Nothing keeps the loop of such an end within the limits, so a refusal ends the release too.
     */
    const bool astray = (steady->released != 0) &&
                        ((after > (TG_UNREST_GROWTH * before)) || (task->far_damping > TG_ZERO));
    if (astray) {
        steady->released = 0;
        steady->unrest = before;
    }
    return !astray;
}

/* An exact penalty, beyond what rounding makes of the residual. */
static tg_real residual_penalty(const tg_task *task, const tg_optimiser_work *work, int j,
                                tg_real residual) {
    const tg_real noise =
        (TG_RESIDUAL_EPSILONS * TG_EPS * tg_abs(work->y[TG_N][j])) / work->steady.unit[j];
    const tg_real excess = tg_max(TG_ZERO, tg_abs(residual) - noise);
    return excess * (is_soft(task, &work->steady)
                         ? (excess / (TG_TWO * TG_SOFT_STEADY_INVERSE_PENALTY))
                         : ((TG_MERIT_FACTOR * tg_abs(multiplier_of(task, &work->steady, j))) +
                            TG_MERIT_FLOOR));
}

tg_real tg_terminal_penalty(const tg_task *task, const tg_optimiser_work *work, tg_real times) {
    tg_real sum = TG_ZERO;
    for (int j = 0; j < TG_NX; ++j) {
        sum += residual_penalty(task, work, j, residual_after(task, work, j, times));
    }
    return sum;
}

tg_real tg_trial_terminal_penalty(const tg_task *task, const tg_optimiser_work *work) {
    tg_real residual[TG_NX];
    tg_real sum = TG_ZERO;
    find_residual(task, &work->steady, work->scratch.trial[TG_N], residual);
    for (int j = 0; j < TG_NX; ++j) {
        sum += residual_penalty(task, work, j, residual[j]);
    }
    return sum;
}
