/* A discrete model, whose limits hold only at the samples. */
#include "tg_iteration.h"

void tg_tighten_path(const tg_task *task, const tg_plan *plan, tg_optimiser_work *work) {
    (void)task;
    (void)plan;
    (void)work;
}

void tg_evaluate_waypoints(const tg_task *task, tg_real y[TG_N + 1][TG_NR]) {
    (void)task;
    (void)y;
}

void tg_move_path(const tg_plan *guide, int k, const tg_real first[TG_NY],
                  const tg_real next[TG_NY], tg_plan *plan) {
    (void)guide;
    (void)k;
    (void)first;
    (void)next;
    (void)plan;
}

tg_real tg_path_violation(const tg_task *task, const tg_plan *plan, int k, int j) {
    (void)task;
    (void)plan;
    (void)k;
    (void)j;
    return TG_ZERO;
}
