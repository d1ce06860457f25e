/* Proximal terms, which draw a plan toward a target, beside the problem's cost or in its place. */
#include "tg_iteration.h"

/* `share` receives the factor on its weights. */
static const tg_proximal_term *term_at(const tg_task *task, int k, tg_real *share) {
    const tg_proximal_terms *terms = task->proximal;
    const tg_proximal_term *term = &terms->later;
    const int ahead = k - task->start;
    *share = (k < TG_N) ? TG_ONE : TG_ZERO;
    if ((k < TG_N) && tg_counts_as_first(terms, ahead)) {
        term = &terms->first;
        *share = tg_first_share(terms, ahead);
    }
    return term;
}

static tg_real deviation(const tg_task *task, const tg_proximal_term *term, const tg_real *y,
                         int row) {
    return (y[row] - term->target[row]) / task->scale[row];
}

void tg_add_proximal(const tg_task *task, tg_step_range steps, const tg_optimiser_work *work,
                     tg_barrier *barrier) {
    for (int k = steps.first; k < steps.end; ++k) {
        tg_real share;
        const tg_proximal_term *term = term_at(task, k, &share);
        for (int row = 0; row < TG_NXU; ++row) {
            const tg_real weight = share * term->weight[row];
            if (weight > TG_ZERO) {
                const int n = ((k - steps.first) * TG_NR) + row;
                barrier->weight[n] += weight;
                barrier->gradient[n] += weight * deviation(task, term, work->y[k], row);
            }
        }
    }
}

void tg_proximal_change(const tg_task *task, const tg_optimiser_work *work, const tg_real *dy,
                        tg_real *slope, tg_real *curve) {
    for (int k = task->start; (task->proximal != NULL) && (k <= TG_N); ++k) {
        tg_real share;
        const tg_proximal_term *term = term_at(task, k, &share);
        for (int row = 0; row < TG_NXU; ++row) {
            const tg_real weight = share * term->weight[row];
            if (weight > TG_ZERO) {
                const tg_real step = dy[(k * TG_NR) + row];
                *slope += weight * step * deviation(task, term, work->y[k], row);
                *curve += TG_HALF * weight * step * step;
            }
        }
    }
}
