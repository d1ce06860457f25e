/* The trust region of Algorithm 2. An iteration freezes the sets, though they change with the plan.
 * A slight change is met by more reserve, and a large one by a shorter step. */
#include "tg_iteration.h"

const tg_trust tg_full_trust = {{0}, TG_ZERO};

tg_real tg_find_misses(const tg_task *task, const tg_plan *plan, tg_miss miss[TG_NY]) {
    tg_real largest = TG_ZERO;
    for (int j = 0; j < TG_NY; ++j) {
        tg_miss most = {TG_ZERO, TG_INF};
        for (int k = task->start; k <= TG_N; ++k) {
            const tg_real over = plan->upper[k][j] - task->data->upper[tg_row_of(k)][j];
            const tg_real under = task->data->lower[tg_row_of(k)][j] - plan->lower[k][j];
            if ((tg_max(over, under) > most.amount) && tg_is_enforced(j, k, task->start)) {
                most.amount = tg_max(over, under);
                most.room = -(over + under);
            }
            if (TG_CONTINUOUS) {
                most.amount = tg_max(tg_path_violation(task, plan, k, j), most.amount);
            }
        }
        miss[j].amount = most.amount / task->scale[j];
        miss[j].room = most.room / task->scale[j];
        largest = tg_max(miss[j].amount, largest);
    }
    return largest;
}

static tg_real damped_square(const tg_task *task, int k, int row, tg_real step) {
    return tg_damping_profile(task, k) * (step / task->scale[row]) * (step / task->scale[row]);
}

/* The damping under which the same saving would buy a quarter of the way to the plan. */
static tg_real damping_for(const tg_task *task, const tg_plan *from, const tg_plan *to) {
    tg_real length = TG_TINY;
    for (int k = task->start; k <= TG_N; ++k) {
        for (int j = 0; j < TG_NX; ++j) {
            length += damped_square(task, k, j, to->x[k][j] - from->x[k][j]);
        }
        for (int i = 0; (k < TG_N) && (i < TG_NU); ++i) {
            length += damped_square(task, k, TG_NX + i, to->u[k][i] - from->u[k][i]);
        }
    }
    return (TG_STEP_SHRINKAGE * (tg_predict_law(task, from).merit - to->cost)) / length;
}

tg_real tg_learn_from_refusal(const tg_task *task, const tg_plan *stored, const tg_plan *refused,
                              tg_real before, tg_trust *trust) {
    tg_miss miss[TG_NY];
    const tg_real largest = tg_find_misses(task, refused, miss);
    bool slight = largest < TG_SLIGHT_MISS;
    for (int j = 0; j < TG_NY; ++j) {
        /* The reserve must fit between the limits. */
        slight = slight &&
                 ((TG_MISS_RESERVE * miss[j].amount) <= (TG_MOST_BACK_OFF_SHARE * miss[j].room));
    }
    for (int j = 0; slight && (j < TG_NY); ++j) {
        trust->reserve[j] =
            tg_min(trust->reserve[j] + (TG_MISS_RESERVE * miss[j].amount), TG_MOST_RESERVE);
    }
    const bool converging = slight && (largest < (TG_HALF * before));
    if (!converging) {
        const tg_real damping = damping_for(task, stored, refused);
        trust->damping = tg_finite(damping) ? tg_max(damping, trust->damping) : trust->damping;
    }
    return converging ? largest : TG_INF;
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

void tg_relax_trust(tg_real factor, tg_real cost_scale, tg_trust *trust) {
    const bool damped = trust->damping > (TG_SQP_MILD_DAMPING * cost_scale);
    trust->damping =
        damped ? (factor * tg_min(trust->damping, TG_MOST_FAR_DAMPING * cost_scale)) : TG_ZERO;
    for (int j = 0; j < TG_NY; ++j) {
        trust->reserve[j] = (trust->reserve[j] > TG_EPS) ? (factor * trust->reserve[j]) : TG_ZERO;
    }
}
