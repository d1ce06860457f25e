/* The trust region of Algorithm 2. An iteration freezes the sets, though they change with the plan.
 * A slight change is met by more back-off, and a large one by a shorter step. */
#include "tg_iteration.h"

tg_real tg_largest_miss(const tg_task *task, const tg_plan *plan) {
    tg_real largest = TG_ZERO;
    for (int k = task->start; k <= TG_N; ++k) {
        for (int j = 0; j < TG_NY; ++j) {
            tg_real miss = tg_max(plan->upper[k][j] - task->data->upper[tg_row_of(k)][j],
                                  task->data->lower[tg_row_of(k)][j] - plan->lower[k][j]);
            miss = tg_is_enforced(j, k, task->start) ? miss : TG_ZERO;
            if (TG_CONTINUOUS) {
                miss = tg_max(tg_path_violation(task, plan, k, j), miss);
            }
            largest = tg_max(miss / task->scale[j], largest);
        }
    }
    return largest;
}

/* Widen each box by as much again as it passes a limit, so that the next iteration backs off for
 * the change that it will make itself. Returns whether the limits leave ample room for that. */
static bool widen_misses(const tg_task *task, tg_plan *plan) {
    bool ample = true;
    for (int k = task->start; k <= TG_N; ++k) {
        for (int j = 0; j < TG_NY; ++j) {
            const tg_real over = plan->upper[k][j] - task->data->upper[tg_row_of(k)][j];
            const tg_real under = task->data->lower[tg_row_of(k)][j] - plan->lower[k][j];
            const tg_real miss = tg_max(over, under);
            if ((miss > TG_ZERO) && tg_is_enforced(j, k, task->start)) {
                ample = ample && (miss <= (-TG_MISS_SHARE_OF_ROOM * (over + under)));
                plan->upper[k][j] += tg_max(over, TG_ZERO);
                plan->lower[k][j] -= tg_max(under, TG_ZERO);
            }
        }
    }
    return ample;
}

static tg_real damped_square(const tg_task *task, int k, int row, tg_real step) {
    return tg_damping_profile(task, k) * (step / task->scale[row]) * (step / task->scale[row]);
}

/* The damping under which the same saving would buy a quarter of the way to the plan. */
static tg_real damping_for(const tg_task *task, const tg_plan *from, tg_real price,
                           const tg_plan *to) {
    tg_real length = TG_TINY;
    for (int k = task->start; k <= TG_N; ++k) {
        for (int j = 0; j < TG_NX; ++j) {
            length += damped_square(task, k, j, to->x[k][j] - from->x[k][j]);
        }
        for (int i = 0; (k < TG_N) && (i < TG_NU); ++i) {
            length += damped_square(task, k, TG_NX + i, to->u[k][i] - from->u[k][i]);
        }
    }
    return (TG_STEP_SHRINKAGE * (price - to->cost)) / length;
}

tg_real tg_learn_from_refusal(const tg_task *task, const tg_plan *stored, tg_real price,
                              tg_plan *refused, tg_real before, tg_real *far_damping) {
    const tg_real miss = tg_largest_miss(task, refused);
    const bool slight = (miss < TG_SLIGHT_MISS) && widen_misses(task, refused);
    const bool converging = slight && (miss < (TG_HALF * before));
    if (!converging) {
        const tg_real damping = damping_for(task, stored, price, refused);
        *far_damping = tg_finite(damping) ? tg_max(damping, *far_damping) : *far_damping;
    }
    return converging ? miss : TG_INF;
}

void tg_shorten(const tg_task *task, const tg_plan *guide, tg_real share, tg_plan *plan) {
    for (int k = task->start; k < TG_N; ++k) {
        tg_blend(plan->x[k], guide->x[k], share, TG_NX);
        tg_blend(plan->u[k], guide->u[k], share, TG_NU);
        for (int i = 0; i < TG_NU; ++i) {
            tg_blend(plan->gain[k][i], guide->gain[k][i], share, TG_NX);
        }
    }
    tg_shorten_terminal(guide, share, plan);
    tg_warm_start(task, plan, plan);
}

void tg_relax_trust(tg_real factor, tg_real cost_scale, tg_real *far_damping) {
    const bool damped = *far_damping > (TG_SQP_MILD_DAMPING * cost_scale);
    *far_damping =
        damped ? (factor * tg_min(*far_damping, TG_MOST_FAR_DAMPING * cost_scale)) : TG_ZERO;
}
