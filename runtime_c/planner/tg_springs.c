/* Aims that the supervisor has for a plan, beside the problem's cost or in its place. */
#include "tg_iteration.h"

static const tg_spring *spring_at(const tg_task *task, int k) {
    const tg_spring *after = (k == TG_N) ? &task->springs->last : &task->springs->later;
    return (k == task->start) ? &task->springs->first : after;
}

static tg_real stretch(const tg_task *task, const tg_optimiser_work *work, int k, int row) {
    return (work->y[k][row] - spring_at(task, k)->target[row]) / task->scale[row];
}

void tg_add_springs(const tg_task *task, tg_stretch steps, const tg_optimiser_work *work,
                    tg_barrier *barrier) {
    for (int k = steps.first; k < steps.end; ++k) {
        const tg_real *stiffness = spring_at(task, k)->stiffness;
        for (int row = 0; row < TG_NXU; ++row) {
            if (stiffness[row] > TG_ZERO) {
                const int n = ((k - steps.first) * TG_NR) + row;
                barrier->weight[n] += stiffness[row];
                barrier->pull[n] += stiffness[row] * stretch(task, work, k, row);
            }
        }
    }
}

void tg_spring_change(const tg_task *task, const tg_optimiser_work *work, const tg_real *dy,
                      tg_real *slope, tg_real *curve) {
    for (int k = task->start; (task->springs != NULL) && (k <= TG_N); ++k) {
        const tg_real *stiffness = spring_at(task, k)->stiffness;
        for (int row = 0; row < TG_NXU; ++row) {
            if (stiffness[row] > TG_ZERO) {
                const tg_real step = dy[(k * TG_NR) + row];
                *slope += stiffness[row] * step * stretch(task, work, k, row);
                *curve += TG_HALF * stiffness[row] * step * step;
            }
        }
    }
}
