/* From a plan to the optimiser's first iterate. */
#include "tg_iteration.h"

#include "../reach/tg_law.h"

void tg_limit_inputs(const tg_task *task, int k, tg_real u[TG_NU]) {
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
        tg_limit_inputs(task, k, u);
        tg_copy(plan->x[k], x, TG_NX);
        tg_copy(plan->u[k], u, TG_NU);
        tg_model_next(plan->x[k], u, tg_forecast(task->data, k), task->data->parameter[k], x);
    }
    tg_copy(plan->x[TG_N], x, TG_NX);
    tg_inherit_terminal(task, guide, plan);
}

void tg_plan_outputs(const tg_task *task, const tg_plan *plan, int k, tg_real y[TG_NY]) {
    tg_copy(y, plan->x[k], TG_NX);
    for (int i = 0; i < TG_NU; ++i) {
        y[TG_NX + i] = (k < TG_INPUT_STEPS) ? plan->u[k][i] : TG_ZERO;
    }
    if (TG_NH > 0) {
        tg_real cost;
        const tg_real *before = (k > task->start) ? plan->u[k - 1] : task->previous;
        tg_evaluate_step(task->data, k, y, &y[TG_NX], before, &cost, &y[TG_NXU]);
    }
}

void tg_move_sets(const tg_task *task, const tg_plan *guide, tg_real from[][TG_NR], tg_plan *plan) {
    tg_real shift[2][TG_NY];
    TG_CLEAR(shift);
    for (int k = task->start; k <= TG_N; ++k) {
        tg_real *moved = shift[k % 2];
        tg_real y[TG_NY];
        tg_plan_outputs(task, plan, k, moved);
        if (from == NULL) {
            tg_plan_outputs(task, guide, k, y);
        } else {
            tg_copy(y, from[k], TG_NY);
        }
        for (int j = 0; j < TG_NY; ++j) {
            moved[j] -= y[j];
            plan->lower[k][j] = guide->lower[k][j] + moved[j];
            plan->upper[k][j] = guide->upper[k][j] + moved[j];
        }
        if (TG_CONTINUOUS && (k > task->start)) {
            tg_move_path(guide, k - 1, shift[(k - 1) % 2], moved, plan);
        }
    }
}

void tg_inherit_sets(const tg_task *task, const tg_plan *guide, tg_plan *plan) {
    tg_move_sets(task, guide, NULL, plan);
    for (int k = task->start; k < TG_N; ++k) {
        (void)memcpy(plan->gain[k], guide->gain[k], sizeof plan->gain[k]);
    }
}
