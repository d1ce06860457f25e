/* An inexact Hessian. In a large plant the curvature of the dynamics takes most of a linearisation,
 * and hardly changes a short step. So a call's first iteration leaves it out. */
#include "tg_iteration.h"
#include "tg_stage.h"

tg_curvature tg_choose_curvature(const tg_task *task) {
    const bool usual = task->budget->iterations <= TG_DEFAULT_ITERATIONS;
    return (usual && (task->iteration == 0)) ? TG_CURVATURE_INEXACT : TG_CURVATURE_EXACT;
}

/* The nonzeros of the transition that vary are those of the slopes, in their order. */
void tg_expand_inexactly(const tg_task *task, int k, const tg_real *previous,
                         const tg_real *multiplier, tg_optimiser_work *work) {
    const tg_real *y = work->y[k];
    const tg_real *d = tg_forecast(task->data, k);
    const tg_real *p = task->data->parameter[k];
    tg_stage *stage = &task->stage[k];
    tg_model_slopes(y, &y[TG_NX], d, p, stage->jacobians);
    tg_model_expand_cost(y, &y[TG_NX], previous, d, p, multiplier, TG_ROWS_IN(stage),
                         stage->gradient, stage->hessian, TG_COMMON_AT(work, k));
}
