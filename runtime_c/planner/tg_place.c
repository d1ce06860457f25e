/* Placing the steady state. The optimiser chooses one, but a new terminal set costs several
 * windows' certificates, and may fail. So a proximal term keeps the window's end near the stored
 * steady state. Its weight rises after a move that failed or would have gained nothing, and decays
 * at each step. */
#include "tg_fit.h"
#include "tg_search.h"

#define TG_NO_ACTIVE_LIMIT (-1)

void tg_reset_terminal_weight(tg_planner *planner) {
    planner->terminal_weight = TG_LEAST_TERMINAL_WEIGHT;
    planner->active_terminal_limit = TG_NO_ACTIVE_LIMIT;
}

static void set_terminal_term(const tg_context *context, const tg_task *task,
                              tg_proximal_term *term) {
    const tg_loop *loop = &context->guard->plan.loop;
    tg_real curvature = TG_LEAST_CURVATURE;
    for (int j = 0; (j < TG_NX) && !task->ignores_cost; ++j) {
        const tg_real own = task->tuning->recovery.q[j][j] * task->scale[j] * task->scale[j];
        curvature = tg_max((TG_TWO * TG_STEADY_COST_STEPS * own) / task->cost_scale, curvature);
    }
    tg_copy(term->target, loop->x, TG_NX);
    tg_copy(&term->target[TG_NX], loop->u, TG_NU);
    for (int j = 0; j < TG_NXU; ++j) {
        const bool returns = (j >= TG_NX) || tg_returns[j];
        term->weight[j] =
            returns ? tg_min(context->planner->terminal_weight * curvature, TG_MOST_PROXIMAL)
                    : TG_ZERO;
    }
}

/* Whether staying at the candidate's end costs less than in the stored loop. */
static bool is_worth_moving(const tg_context *context, const tg_task *task) {
    const tg_plan *plan = &context->planner->candidate;
    tg_real y[TG_NY + 1];
    tg_copy(y, plan->x[TG_N], TG_NX);
    tg_copy(&y[TG_NX], plan->u[TG_N], TG_NU);
    const tg_real there = tg_step_cost(task->data, TG_N, 0, plan->u[TG_N], y);
    tg_set_steady_state(&context->guard->plan, y);
    const tg_real here = tg_step_cost(task->data, TG_N, 0, context->guard->plan.loop.u, y);
    return (here - there) > ((TG_WORTH_MOVING * TG_STEADY_COST_STEPS * task->cost_scale) +
                             (TG_COST_EPSILONS * TG_EPS * tg_abs(here)));
}

/* Which side of which limit does most to hold the steady state back, or TG_NO_ACTIVE_LIMIT. Only
 * there does it pay to have the smallest set, so a loop gets a new one when it arrives at a limit.
 */
static int active_limit(const tg_context *context, const tg_task *task) {
    tg_real most = TG_ACTIVE_MULTIPLIER * task->tuning->tolerance;
    int limit = TG_NO_ACTIVE_LIMIT;
    for (int n = 0; n < (2 * TG_NY); ++n) {
        const tg_real price =
            context->planner->optimiser.side[n % 2].multiplier[(TG_N * TG_NR) + (n / 2)];
        limit = (price > most) ? n : limit;
        most = tg_max(price, most);
    }
    return limit;
}

/* A new set is the better one, so only a proved loop that settles slowly takes its old one along.
 */
static bool may_keep_set(const tg_context *context, const tg_task *task) {
    const int active = active_limit(context, task);
    const bool arrived =
        (active != TG_NO_ACTIVE_LIMIT) && (active != context->planner->active_terminal_limit);
    const bool quick = task->data->rules.most_steps <= TG_QUICK_FIT;
    const bool keep = !(arrived || quick || (context->planner->refits > 0)) &&
                      (context->planner->candidate.loop.steps > 0);
    context->planner->active_terminal_limit = active;
    context->planner->refits = tg_within(context->planner->refits, 1, TG_REFITS) - 1;
    context->planner->set_translated = keep ? 1 : 0;
    return keep;
}

/* Returns false if the candidate's end had better come back to the stored loop. */
static bool place_loop(const tg_context *context, const tg_task *task) {
    const tg_guard *guard = context->guard;
    tg_plan *plan = &context->planner->candidate;
    const bool free_to_stay = tg_holds(guard);
    const bool proven = guard->data.proven.steps > 0;
    bool placed = true;
    if (((guard->plan.loop.steps > 0) &&
         (context->planner->terminal_weight >= TG_MOST_TERMINAL_WEIGHT)) ||
        (proven && tg_is_near_loop(task->data, &guard->plan.loop, plan->x[TG_N]))) {
        plan->loop = guard->plan.loop;
    } else if (free_to_stay && !task->ignores_cost && !is_worth_moving(context, task)) {
        plan->loop = guard->plan.loop;
        context->planner->terminal_weight = TG_MOST_TERMINAL_WEIGHT;
        placed = false;
    } else {
        tg_shift_loop(&plan->loop, plan->x[TG_N], plan->u[TG_N]);
        const bool keep = may_keep_set(context, task);
        tg_meter_certificate(context->planner);
        tg_fit_loop(task->data, &context->planner->weights, keep, &plan->loop,
                    &context->planner->shared.certifier);
        tg_charge_loop(context->planner, task->data);
    }
    return placed;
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
    const bool again = (outcome >= TG_SQP_IMPROVED) && !place_loop(context, task);
    return again ? TG_SQP_RETRY : outcome;
}

bool tg_has_moved(const tg_context *context) {
    return !tg_is_near_loop(&context->guard->data, &context->guard->plan.loop,
                            context->planner->candidate.x[TG_N]);
}

/* The weight after a candidate that moved the steady state was refused. A larger weight makes the
 * next move shorter. */
static tg_real raised_terminal_weight(tg_real weight, const tg_verdict *refusal) {
    tg_real raised;
    if (!tg_finite(refusal->amount)) {
        raised = tg_max(TG_GROWTH_UNBOUNDED * weight, TG_ONE);
    } else if (refusal->step >= TG_N) {
        raised = tg_max(TG_GROWTH_TERMINAL * weight, TG_LEAST_RAISED);
    } else {
        /* The move is seldom to blame within the window, so this must not pin the steady state. */
        raised = tg_max(tg_clamp(TG_GROWTH_PATH * weight, TG_LEAST_RAISED, TG_ONE), weight);
    }
    return raised;
}

void tg_adapt_terminal_weight(const tg_context *context, const tg_verdict *verdict) {
    tg_planner *planner = context->planner;
    if ((planner->set_translated != 0) && (planner->candidate.loop.steps == 0)) {
        planner->refits = TG_REFITS;
        planner->set_translated = 0;
    } else if ((verdict->valid == 0) && tg_has_moved(context)) {
        planner->terminal_weight = raised_terminal_weight(planner->terminal_weight, verdict);
    } else {
        /* The weight stays as it is. */
    }
}
