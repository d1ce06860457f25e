/* A plant whose exact Hessian is cheap, so that each iteration takes it. */
#include "tg_iteration.h"
#include "tg_stage.h"

tg_curvature tg_choose_curvature(const tg_task *task) {
    (void)task;
    return TG_CURVATURE_EXACT;
}

void tg_expand_inexactly(const tg_task *task, int k, const tg_real *previous,
                         const tg_real *multiplier, tg_optimiser_work *work) {
    static const tg_real costate[TG_NS] = {0};
    const tg_real *y = work->y[k];
    tg_stage *stage = &task->stage[k];
    tg_model_expand_stage(y, &y[TG_NX], previous, tg_forecast(task->data, k),
                          task->data->parameter[k], costate, multiplier, stage->jacobians,
                          TG_ROWS_IN(stage), stage->gradient, stage->hessian,
                          TG_COMMON_AT(work, k));
}
