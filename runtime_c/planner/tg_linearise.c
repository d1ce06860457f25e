/* The values and the derivatives of Problem 2 along a trajectory. */
#include "tg_parts.h"
#include "tg_stage.h"

tg_real tg_evaluate(const tg_task *task, tg_real y[TG_N + 1][TG_NR]) {
    tg_real h[TG_SOME(TG_NH)];
    tg_real sum = TG_ZERO;
    for (int k = task->start; k <= TG_N; ++k) {
        tg_real cost;
        const tg_real *before = (k > task->start) ? &y[k - 1][TG_NX] : task->previous;
        tg_evaluate_step(task->data, k, y[k], &y[k][TG_NX], before, &cost, h);
        for (int j = 0; (k < TG_N) && (j < TG_NXU); ++j) {
            cost += task->tuning->set_cost[k][j] * y[k][j];
        }
        for (int i = 0; i < TG_NH; ++i) {
            y[k][TG_NXU + i] = h[i];
        }
        sum += cost;
    }
    tg_evaluate_waypoints(task, y);
    return task->ignores_cost ? TG_ZERO : sum;
}

/* The derivative of the Lagrangian in this stage's s, when the inputs follow the feedback law.
 * With open-loop inputs it would diverge on an unstable plant. */
static void step_costate(const tg_stage *stage, const tg_real multiplier[TG_NR],
                         const tg_real gain[TG_NU][TG_NX], tg_real costate[TG_NS]) {
    tg_real slope[TG_NT];
    tg_copy(slope, stage->gradient, TG_NT);
    TG_UNROLL
    for (int row = 0; row < TG_NXU; ++row) {
        slope[tg_variable_of(row)] += multiplier[row];
    }
    TG_UNROLL_ROWS
    for (int n = 0; n < TG_NNZ_ROWS; ++n) {
        slope[tg_rows_column[n]] += multiplier[TG_NXU + tg_rows_row[n]] * TG_ROWS_IN(stage)[n];
    }
    TG_UNROLL
    for (int n = 0; n < TG_NNZ_TRANSITION; ++n) {
        slope[tg_transition_column[n]] +=
            costate[tg_transition_row[n]] * tg_transition_entry(stage, n);
    }
    tg_copy(costate, slope, TG_NS);
    for (int i = 0; i < TG_NU; ++i) {
        for (int j = 0; j < TG_NX; ++j) {
            costate[j] += gain[i][j] * slope[TG_NS + i];
        }
    }
}

TG_PART void tg_linearise_steps(const tg_task *task, const tg_plan *plan, tg_curvature curvature,
                                tg_step_range steps, tg_real costate[TG_NS],
                                tg_optimiser_work *work) {
    static const tg_stage empty = {0};
    static const tg_real none[TG_SOME(TG_NR - TG_NXU)] = {0};
    static const tg_real at_end[TG_NU][TG_NX] = {0};
    const tg_data *data = task->data;
    tg_real multiplier[TG_NR + 1] = {0};
    const bool exact = curvature == TG_CURVATURE_EXACT;
    const bool inexact = TG_INEXACT_HESSIAN && !exact;
    tg_charge(task->meter, TG_WORK_LINEARISE - (inexact ? (tg_real)TG_WORK_CURVATURE : TG_ZERO),
              steps.end - steps.first);
    for (int k = steps.end - 1; k >= steps.first; --k) {
        tg_stage *stage = &task->stage[k];
        tg_real *common = TG_COMMON_AT(work, k);
        const tg_real *y = work->y[k];
        for (int row = 0; (curvature != TG_CURVATURE_COST) && (row < TG_NR); ++row) {
            multiplier[row] = tg_multiplier(task, work, k, row);
        }
        if (k < TG_N) {
            const tg_real *before = (k > task->start) ? &work->y[k - 1][TG_NX] : task->previous;
            if (inexact) {
                tg_expand_inexactly(task, k, before, &multiplier[TG_NXU], work);
            } else {
                tg_model_expand_stage(y, &y[TG_NX], before, tg_forecast(data, k),
                                      data->parameter[k], costate, &multiplier[TG_NXU],
                                      stage->jacobians, TG_ROWS_IN(stage), stage->gradient,
                                      stage->hessian, common);
            }
            for (int j = 0; j < TG_NXU; ++j) {
                stage->gradient[tg_variable_of(j)] += task->tuning->set_cost[k][j];
            }
        } else {
            *stage = empty;
            tg_model_expand_end(y, tg_forecast(data, TG_LOOPS ? TG_STEADY_ROW : (k - 1)),
                                data->parameter[tg_row_of(k)],
                                TG_LOOPS ? none : &multiplier[TG_NXU], TG_ROWS_IN(stage),
                                stage->gradient, stage->hessian, common);
            tg_linearise_terminal(task, &multiplier[TG_NXU], exact, work);
            for (int i = TG_NX; i < TG_NXU; ++i) {
                multiplier[i] = TG_ZERO;
            }
        }
        if (task->ignores_cost) {
            tg_copy(stage->gradient, empty.gradient, TG_NT);
            tg_copy(stage->hessian, empty.hessian, TG_VARYING_HESSIAN);
        }
        if (exact) {
            step_costate(stage, multiplier, (k < TG_N) ? plan->gain[k] : at_end, costate);
            if (k == TG_N) {
                tg_add_terminal_costate(task, work, costate);
            }
        }
    }
    if (task->ignores_cost) {
        TG_CLEAR(work->common);
    }
}

void tg_linearise(const tg_task *task, const tg_plan *plan, tg_curvature curvature,
                  tg_optimiser_work *work) {
    const tg_step_range steps = {task->start, TG_N + 1};
    tg_real costate[TG_NS] = {0};
    tg_linearise_steps(task, plan, curvature, steps, costate, work);
}
