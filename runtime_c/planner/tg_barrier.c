/* The limits as a quadratic in dy, once their slacks and multipliers are eliminated; see tg_qp.c.
 */
#include "tg_qp.h"

void tg_find_barrier(const tg_task *task, tg_step_range steps, tg_real mu,
                     const tg_optimiser_work *work, tg_barrier *TG_RESTRICT barrier) {
    for (int j = 0; j < ((steps.end - steps.first) * TG_NR); ++j) {
        const int n = (steps.first * TG_NR) + j;
        tg_real weight = TG_ZERO;
        tg_real gradient = TG_ZERO;
        for (int i = 0; i < 2; ++i) {
            const tg_real s = work->side[i].slack[n];
            const tg_real l = work->side[i].multiplier[n];
            const tg_real inverse = TG_ONE / (s + (work->inverse_penalty[j] * l));
            weight += l * inverse;
            gradient += tg_side_sign(i) * (mu + (l * (s - work->side[i].bound[n]))) * inverse;
        }
        barrier->weight[j] = weight;
        barrier->gradient[j] = gradient + (weight * work->scratch.shift[n]);
    }
    if (task->proximal != NULL) {
        tg_add_proximal(task, steps, work, barrier);
    }
}
