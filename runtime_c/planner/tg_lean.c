/* An inexact Hessian. In a large plant the curvature of the dynamics takes most of a linearisation,
 * and hardly changes a short step. So a call's first iteration leaves it out, for as long as such
 * iterations converge. */
#include "tg_iteration.h"
#include "tg_stage.h"

void tg_reset_curvature(tg_optimiser_work *work) {
    work->exact_left = 0;
}

tg_curvature tg_choose_curvature(const tg_task *task, const tg_optimiser_work *work) {
    return (task->routine && (work->exact_left <= 0)) ? TG_CURVATURE_INEXACT : TG_CURVATURE_EXACT;
}

void tg_learn_curvature(tg_curvature used, tg_sl_outcome outcome, tg_optimiser_work *work) {
    const bool missed = (used == TG_CURVATURE_INEXACT) && (outcome != TG_SL_SETTLED);
    work->exact_left =
        missed ? TG_EXACT_ITERATIONS : (tg_within(work->exact_left, 1, TG_EXACT_ITERATIONS) - 1);
}

/* The nonzeros of the transition that vary are those of the slopes, in their order. */
void tg_expand_inexactly(const tg_task *task, int k, const tg_real *previous,
                         const tg_real *multiplier, tg_optimiser_work *work) {
    const tg_real *y = work->y[k];
    const tg_real *d = task->data->nominal[k];
    const tg_real *p = task->data->parameter[k];
    tg_stage *stage = &task->stage[k];
    tg_model_slopes(y, &y[TG_NX], d, p, stage->jacobians);
    tg_model_expand_rest(y, &y[TG_NX], previous, d, p, multiplier, TG_ROWS_IN(stage),
                         stage->gradient, stage->hessian, TG_COMMON_AT(work, k));
}
