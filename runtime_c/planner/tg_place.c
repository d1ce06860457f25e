/* Placing the steady state. The optimiser chooses one with the loop's boxes held fixed, though they
 * change as it moves. So a proximal term keeps it near the stored one, as a trust region. Its
 * weight rises after a plan whose sets diverged, and decays at each step. */
#include "tg_search.h"
#include "tg_terminal_law.h"

void tg_reset_terminal_weight(tg_planner *planner) {
    planner->terminal_weight = TG_LEAST_TERMINAL_WEIGHT;
}

static void set_terminal_term(const tg_context *context, const tg_task *task,
                              tg_proximal_term *term) {
    const tg_loop *loop = &context->guard->plan.loop;
    tg_real curvature = TG_LEAST_CURVATURE;
    for (int j = 0; (j < TG_NX) && !task->ignores_cost; ++j) {
        const tg_real own = task->tuning->recovery.q[j][j] * task->scale[j] * task->scale[j];
        curvature = tg_max((TG_TWO * TG_STEADY_COST_STEPS * own) / task->cost_scale, curvature);
    }
    tg_loop_point(loop, TG_N, term->target);
    for (int j = 0; j < TG_NXU; ++j) {
        const bool returns = (j >= TG_NX) || tg_returns[j];
        term->weight[j] =
            returns ? tg_min(context->planner->terminal_weight * curvature, TG_MOST_PROXIMAL)
                    : TG_ZERO;
    }
}

/* The gain follows the steady state. After a long move it takes a few calls to catch up. */
static void place_loop(tg_planner *planner, const tg_data *data) {
    tg_plan *plan = &planner->candidate;
    tg_move_loop(&plan->loop, plan->x[TG_N], plan->u[TG_N]);
    tg_charge(&planner->meter, TG_WORK_GAIN,
              tg_fit_gain(data, &planner->weights, TG_N, &plan->loop));
}

tg_sqp_outcome tg_iterate(const tg_context *context, const tg_task *task) {
    static const tg_proximal_terms none = {0};
    tg_proximal_terms proximal = (task->proximal != NULL) ? *task->proximal : none;
    tg_task weighted = *task;
    context->planner->terminal_weight = tg_clamp(context->planner->terminal_weight,
                                                 TG_LEAST_TERMINAL_WEIGHT, TG_MOST_TERMINAL_WEIGHT);
    set_terminal_term(context, task, &proximal.last);
    weighted.proximal = &proximal;
    const tg_sqp_outcome outcome =
        tg_sqp_iterate(&weighted, &context->planner->candidate, &context->planner->optimiser);
    if (outcome >= TG_SQP_IMPROVED) {
        place_loop(context->planner, task->data);
    }
    return outcome;
}

/* A larger weight makes the next move shorter. Finite boxes correct the next iteration by
 * themselves. */
void tg_adapt_terminal_weight(const tg_context *context, const tg_verdict *verdict) {
    tg_planner *planner = context->planner;
    if (!tg_finite(verdict->amount)) {
        planner->terminal_weight = tg_max(TG_TERMINAL_GROWTH * planner->terminal_weight, TG_ONE);
    }
}
