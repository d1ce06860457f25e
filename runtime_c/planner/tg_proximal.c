/* Proximal terms, which draw a plan toward a target, beside the problem's cost or in its place. */
#include "tg_iteration.h"

static const tg_proximal_term *term_at(const tg_task *task, int k) {
    const tg_proximal_term *after = (k == TG_N) ? &task->proximal->last : &task->proximal->later;
    return (k == task->start) ? &task->proximal->first : after;
}

static tg_real deviation(const tg_task *task, const tg_optimiser_work *work, int k, int row) {
    return (work->y[k][row] - term_at(task, k)->target[row]) / task->scale[row];
}

void tg_add_proximal(const tg_task *task, tg_step_range steps, const tg_optimiser_work *work,
                     tg_barrier *barrier) {
    for (int k = steps.first; k < steps.end; ++k) {
        const tg_real *weight = term_at(task, k)->weight;
        for (int row = 0; row < TG_NXU; ++row) {
            if (weight[row] > TG_ZERO) {
                const int n = ((k - steps.first) * TG_NR) + row;
                barrier->weight[n] += weight[row];
                barrier->gradient[n] += weight[row] * deviation(task, work, k, row);
            }
        }
    }
}

void tg_proximal_change(const tg_task *task, const tg_optimiser_work *work, const tg_real *dy,
                        tg_real *slope, tg_real *curve) {
    for (int k = task->start; (task->proximal != NULL) && (k <= TG_N); ++k) {
        const tg_real *weight = term_at(task, k)->weight;
        for (int row = 0; row < TG_NXU; ++row) {
            if (weight[row] > TG_ZERO) {
                const tg_real step = dy[(k * TG_NR) + row];
                *slope += weight[row] * step * deviation(task, work, k, row);
                *curve += TG_HALF * weight[row] * step * step;
            }
        }
    }
}
