/* Every iterate is a rollout, so it satisfies the dynamics and can go straight to the certifier. */
#include "tg_linearise.h"

#include "../common/tg_law.h"
#include "../model/tg_patterns.h"

#define TG_HALVINGS 8
#define TG_DAMPINGS 6
#define TG_LEAST_DAMPING TG_REAL(1e-6)
#define TG_MOST_DAMPING TG_REAL(1e8)

void tg_optimiser_reset(tg_optimiser_work *work) {
    for (int n = 0; n < TG_ROWS; ++n) {
        work->side[0].multiplier[n] = TG_ZERO;
        work->side[1].multiplier[n] = TG_ZERO;
    }
    work->damping = TG_ZERO;
}

static void limit_inputs(const tg_task *task, int k, tg_real u[TG_NU]) {
    for (int i = 0; i < TG_NU; ++i) {
        u[i] =
            ((k == task->start) && (task->held != NULL))
                ? task->held[i]
                : tg_clamp(u[i], task->data->lower[k][TG_NX + i], task->data->upper[k][TG_NX + i]);
    }
}

void tg_warm_start(const tg_task *task, const tg_plan *guide, tg_plan *plan) {
    tg_real x[TG_NX];
    tg_copy(x, task->origin, TG_NX);
    for (int k = task->start; k < TG_N; ++k) {
        tg_real u[TG_NU];
        tg_feedback_law(guide, k, x, u);
        limit_inputs(task, k, u);
        tg_copy(plan->x[k], x, TG_NX);
        tg_copy(plan->u[k], u, TG_NU);
        tg_model_next(plan->x[k], u, task->data->nominal[k], task->data->parameter[k], x);
    }
    tg_copy(plan->x[TG_N], x, TG_NX);
}

static void outputs(const tg_task *task, const tg_plan *plan, int k, tg_real y[TG_NY]) {
    tg_copy(y, plan->x[k], TG_NX);
    for (int i = 0; i < TG_NU; ++i) {
        y[TG_NX + i] = (k < TG_N) ? plan->u[k][i] : TG_ZERO;
    }
#if TG_NH > 0
    tg_real cost;
    if (k < TG_N) {
        tg_model_stage(y, &y[TG_NX], &y[TG_NX], task->data->parameter[k], &cost, &y[TG_NXU]);
    } else {
        tg_model_end(y, task->data->parameter[k], &cost, &y[TG_NXU]);
    }
#else
    (void)task;
#endif
}

void tg_inherit_sets(const tg_task *task, const tg_plan *guide, tg_plan *plan) {
    for (int k = task->start; k <= TG_N; ++k) {
        tg_real from[TG_NY];
        tg_real to[TG_NY];
        outputs(task, guide, k, from);
        outputs(task, plan, k, to);
        for (int j = 0; j < TG_NY; ++j) {
            plan->lower[k][j] = guide->lower[k][j] + (to[j] - from[j]);
            plan->upper[k][j] = guide->upper[k][j] + (to[j] - from[j]);
        }
        for (int i = 0; (k < TG_N) && (i < TG_NU); ++i) {
            tg_copy(plan->gain[k][i], guide->gain[k][i], TG_NX);
        }
    }
}

/* Fly the fraction `length` of the step, under the quadratic program's own feedback law. That law
 * holds the active limits, which corrects most of what the linearisation missed. */
static void fly_step(const tg_task *task, tg_real length, tg_optimiser_work *work) {
    tg_real dt[TG_NT] = {TG_ZERO};
    tg_copy(work->trial[task->start], work->y[task->start], TG_NX);
    for (int k = task->start; k < TG_N; ++k) {
        const tg_stage *stage = &work->stage[k];
        const tg_real *y = work->y[k];
        tg_real *trial = work->trial[k];
        for (int j = 0; j < TG_NX; ++j) {
            dt[j] = trial[j] - y[j];
        }
        for (int i = 0; i < TG_NU; ++i) {
            tg_real sum = length * stage->feedforward[i];
            for (int j = 0; j < (TG_NS + i); ++j) {
                sum += stage->law[i][j] * dt[j];
            }
            dt[TG_NS + i] = -sum;
            trial[TG_NX + i] = y[TG_NX + i] - sum;
        }
        limit_inputs(task, k, &trial[TG_NX]);
        for (int i = 0; i < TG_NW; ++i) {
            dt[TG_NX + i] = trial[TG_NX + tg_moved[i]] - y[TG_NX + tg_moved[i]];
        }
        tg_model_next(trial, &trial[TG_NX], task->data->nominal[k], task->data->parameter[k],
                      work->trial[k + 1]);
    }
    tg_copy(&work->trial[TG_N][TG_NX], &work->y[TG_N][TG_NX], TG_NU);
}

/* The exact penalty on the limits for the step dy, in units of cost_scale. NaN if dy holds NaN. */
static tg_real penalty(const tg_optimiser_work *work, int first, const tg_real *dy, tg_real times) {
    tg_real lane[TG_LANES] = {TG_ZERO};
    tg_real sum = TG_ZERO;
    for (int n = first; n < TG_ROWS; ++n) {
        const tg_real over = (times * dy[n]) - work->side[0].room[n];
        const tg_real under = (-times * dy[n]) - work->side[1].room[n];
        if (!(over <= TG_ZERO)) {
            sum += over * ((TG_TWO * work->side[0].multiplier[n]) + TG_ONE);
        }
        if (under > TG_ZERO) {
            sum += under * ((TG_TWO * work->side[1].multiplier[n]) + TG_ONE);
        }
    }
    return sum + lane[0];
}

/* The change of cost along the whole step, by the quadratic model, in units of cost_scale. */
static void model_change(const tg_task *task, const tg_optimiser_work *work, tg_real *slope,
                         tg_real *curve) {
    const tg_real *scale = task->tuning->scale;
    tg_real dt[TG_NT] = {TG_ZERO};
    tg_real first = TG_ZERO;
    tg_real second = TG_ZERO;
    for (int k = task->start; k <= TG_N; ++k) {
        const tg_stage *stage = &work->stage[k];
        tg_real linear = TG_ZERO;
        tg_real quadratic = TG_ZERO;
        for (int i = 0; i < TG_NW; ++i) {
            dt[TG_NX + i] = dt[TG_NS + tg_moved[i]];
        }
        TG_UNROLL
        for (int row = 0; row < TG_NXU; ++row) {
            dt[(row < TG_NX) ? row : (row + TG_NW)] = work->dy[(k * TG_NY) + row] * scale[row];
        }
        TG_UNROLL
        for (int i = 0; i < TG_NT; ++i) {
            linear += stage->gradient[i] * dt[i];
        }
        TG_UNROLL
        for (int n = 0; n < TG_NNZ_HESSIAN; ++n) {
            const tg_real share = (tg_hessian_row[n] == tg_hessian_column[n]) ? TG_HALF : TG_ONE;
            quadratic +=
                share * stage->hessian[n] * dt[tg_hessian_row[n]] * dt[tg_hessian_column[n]];
        }
        first += linear;
        second += quadratic;
    }
    *slope = first / task->tuning->cost_scale;
    *curve = second / task->tuning->cost_scale;
}

static tg_sl_outcome line_search(const tg_task *task, tg_real cost, tg_optimiser_work *work) {
    const tg_tuning *tuning = task->tuning;
    const int first = task->start * TG_NY;
    /* The barrier leaves the cost uncertain by about its parameter at each stage. */
    const tg_real noise = (tuning->tolerance * (tg_real)(TG_N + 1 - task->start)) +
                          ((TG_REAL(8.0) * TG_EPS * tg_abs(cost)) / tuning->cost_scale);
    const tg_real present = penalty(work, first, work->dy, TG_ZERO);
    tg_real slope;
    tg_real curve;
    model_change(task, work, &slope, &curve);
    slope += penalty(work, first, work->dy, TG_ONE) - present;

    tg_sl_outcome outcome = TG_SL_RETRY;
    tg_real length = TG_ONE;
    for (int i = 0; (i < TG_HALVINGS) && (outcome == TG_SL_RETRY); ++i) {
        fly_step(task, length, work);
        DEBUG_COUNT(1);
        const tg_real saved = (cost - tg_evaluate(task, work->trial)) / tuning->cost_scale;
        for (int k = task->start; k <= TG_N; ++k) {
            for (int row = 0; row < TG_NY; ++row) {
                work->pull[(k * TG_NY) + row] =
                    (work->trial[k][row] - work->y[k][row]) / tuning->scale[row];
            }
        }
        const tg_real gain = saved + (present - penalty(work, first, work->pull, TG_ONE));
        const tg_real expected = -length * (slope + (length * curve));
        DEBUG("  ls %g gain %g expected %g noise %g present %g damping %g\n", length, gain,
              expected, noise, present, work->damping);
        if (tg_finite(gain) && (gain >= ((TG_REAL(0.1) * tg_max(expected, TG_ZERO)) - noise))) {
            const bool modelled = tg_abs(gain - expected) <= (TG_REAL(10.0) * noise);
            const tg_real unused = tg_abs(slope + (TG_TWO * curve));
            outcome = ((i == 0) && modelled &&
                       ((work->damping <= TG_REAL(0.01)) ||
                        (tg_min(unused, tg_abs(gain)) <= (TG_REAL(10.0) * noise))))
                          ? TG_SL_SETTLED
                          : TG_SL_MOVED;
        } else {
            length *= TG_HALF;
        }
    }
    if (length >= TG_ONE) {
        work->damping *= TG_REAL(0.25);
    } else if (length < TG_HALF) {
        work->damping = tg_max(work->damping, TG_REAL(0.01)) / length;
    } else {
        /* The trust region is about right. */
    }
    return outcome;
}

tg_sl_outcome tg_sl_iterate(const tg_task *task, tg_plan *plan, tg_optimiser_work *work) {
    for (int k = task->start; k <= TG_N; ++k) {
        tg_copy(work->y[k], plan->x[k], TG_NX);
        for (int i = 0; i < TG_NU; ++i) {
            work->y[k][TG_NX + i] = (k < TG_N) ? plan->u[k][i] : TG_ZERO;
        }
    }
    const tg_real cost = tg_evaluate(task, work->y);
    work->damping = tg_clamp(work->damping, TG_LEAST_DAMPING, TG_MOST_DAMPING);
    tg_tighten(task, plan, work);
    tg_linearise(task, plan, true, work);
    tg_qp_outcome solved = tg_qp_solve(task, work);
    for (int i = 0; (i < TG_DAMPINGS) && (solved == TG_QP_NOT_CONVEX); ++i) {
        DEBUG("  not convex %g\n", work->damping);
        if (i == 0) {
            tg_linearise(task, plan, false, work);
        } else {
            work->damping = tg_max(TG_REAL(30.0) * work->damping, TG_REAL(0.01));
        }
        solved = tg_qp_solve(task, work);
    }

    tg_sl_outcome outcome = TG_SL_FAILED;
    if ((solved == TG_QP_SOLVED) || (solved == TG_QP_UNFINISHED)) {
        outcome = line_search(task, cost, work);
    }
    if (outcome >= TG_SL_MOVED) {
        for (int k = task->start; k < TG_N; ++k) {
            tg_copy(plan->u[k], &work->trial[k][TG_NX], TG_NU);
            tg_copy(plan->x[k + 1], work->trial[k + 1], TG_NX);
        }
    } else if ((solved == TG_QP_NOT_CONVEX) || (work->damping > TG_MOST_DAMPING)) {
        tg_optimiser_reset(work);
        outcome = TG_SL_FAILED;
    } else {
        /* The multipliers are kept for the next attempt. */
    }
    return outcome;
}
