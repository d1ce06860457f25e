/* The safety filter: the input that was asked for, if a certified plan can start with it. */
#include "tg_search.h"

/* One call's search. */
typedef struct {
    tg_task task;
    tg_proximal_terms proximal;
    tg_real scale[TG_NY];
    tg_real wish[TG_NU]; /* within the input limits */
    tg_real nearest;     /* the squared distance from it of the plan that was stored */
    int iterations;
} tg_request;

static tg_real distance_from_wish(const tg_request *request, const tg_plan *plan) {
    tg_real sum = TG_ZERO;
    for (int i = 0; i < TG_NU; ++i) {
        const tg_real miss =
            (plan->u[request->task.start][i] - request->wish[i]) / request->scale[TG_NX + i];
        sum += miss * miss;
    }
    return sum;
}

/* An output's unit is the width of its limits, where that is not absurdly large. */
static void set_up(const tg_task *task, const tg_real wish[TG_NU], tg_request *request) {
    static const tg_proximal_terms none = {0};
    const tg_real *lower = task->data->lower[task->start];
    const tg_real *upper = task->data->upper[task->start];
    tg_proximal_term *later = &request->proximal.later;
    request->proximal = none;
    for (int j = 0; j < TG_NY; ++j) {
        const tg_real width = upper[j] - lower[j];
        const bool bounded = (width > TG_ZERO) && (width <= (TG_WIDEST_LIMITS * task->scale[j]));
        request->scale[j] = bounded ? width : task->scale[j];
        if (j < TG_NX) {
            later->weight[j] = bounded ? TG_BACKUP_WEIGHT : TG_ZERO;
            later->target[j] = bounded ? (lower[j] + (TG_HALF * width)) : TG_ZERO;
        }
    }
    for (int i = 0; i < TG_NU; ++i) {
        const int j = TG_NX + i;
        request->wish[i] = tg_clamp(wish[i], lower[j], upper[j]);
        request->proximal.first.weight[j] = TG_WISH_WEIGHT;
        request->proximal.first.target[j] = request->wish[i];
        later->weight[j] = TG_BACKUP_WEIGHT;
        later->target[j] = tg_first_plan.u[TG_N - 1][i];
    }
    request->task = *task;
    request->task.scale = request->scale;
    request->task.cost_scale = TG_ONE;
    request->task.proximal = &request->proximal;
    request->task.ignores_cost = true;
    request->nearest = TG_INF;
}

/* Certify the candidate, and store it unless one that is nearer to the wish has been. */
static bool submit_if_nearer(const tg_context *context, tg_request *request) {
    const tg_task *task = &request->task;
    tg_plan *plan = &context->planner->candidate;
    plan->start = task->start;
    tg_renew_gains(context->planner, task->data, plan);
    tg_start_at(task, true, plan);
    plan->cost = tg_plan_cost(task->data, plan, task->previous);
    const tg_real distance = distance_from_wish(request, plan);
    const bool nearer = distance < request->nearest;
    const tg_verdict verdict = tg_submit(context->adopter, nearer);
    tg_adapt_terminal_weight(context, &verdict);
    if (nearer && (verdict.valid != 0)) {
        request->nearest = distance;
    }
    return verdict.valid != 0;
}

/* Roll out the law of `guide`, after the wish if that is held. */
static bool try_law_of(const tg_context *context, tg_request *request, const tg_plan *guide) {
    tg_warm_start(&request->task, guide, &context->planner->candidate);
    return submit_if_nearer(context, request);
}

/* Iterate until the count reaches `most`, or nothing more is to be had. */
static void search(const tg_context *context, tg_request *request, int most) {
    bool going = true;
    while (going && (request->iterations < most)) {
        const tg_sqp_outcome outcome = tg_iterate(context, &request->task);
        ++request->iterations;
        going = outcome == TG_SQP_RETRY;
        if (outcome >= TG_SQP_IMPROVED) {
            const bool enough = (outcome == TG_SQP_CONVERGED) || (request->task.held != NULL);
            const bool settled = submit_if_nearer(context, request) && enough;
            if (settled) {
                context->planner->converged = 1;
            }
            going = !settled && (outcome != TG_SQP_STALLED);
        }
    }
}

/* The wish failed under the stored law, so look for the nearest input. If that is nearly the wish,
 * try the wish itself again. */
static void seek_nearest(const tg_context *context, tg_request *request) {
    const tg_plan *stored = &context->guard->plan;
    const int budget = request->task.budget->iterations;
    const int kept = (budget < (TG_HELD_SHARE * TG_HELD_ITERATIONS)) ? (budget / TG_HELD_SHARE)
                                                                     : TG_HELD_ITERATIONS;
    request->task.held = NULL;
    (void)try_law_of(context, request, stored);
    tg_reset_terminal_weight(context->planner);
    search(context, request, budget - kept);
    const bool near =
        distance_from_wish(request, &context->planner->candidate) <= (TG_NEAR_WISH * TG_NEAR_WISH);
    if (near && !tg_must_stop(&request->task)) {
        const int most = request->iterations + TG_HELD_ITERATIONS;
        request->task.held = request->wish;
        if (!try_law_of(context, request, &context->planner->candidate)) {
            search(context, request, (most < budget) ? most : budget);
        }
    }
}

int tg_filter_input(const tg_context *context, const tg_task *task, const tg_real wish[TG_NU]) {
    tg_request request;
    request.iterations = 0;
    set_up(task, wish, &request);
    tg_claim_candidate(context->planner);
    request.task.held = request.wish;
    if (!try_law_of(context, &request, &context->guard->plan) && (task->budget->iterations > 0) &&
        !tg_must_stop(task)) {
        /* An odd iteration goes to each in turn. */
        const int share =
            (task->budget->iterations + (tg_step_of(context->guard, context->guard->step) % 2)) / 2;
        if (!tg_holds(context->guard) && tg_recertify_fails(context)) {
            tg_softening softening;
            tg_proximal_terms centred = request.proximal;
            tg_task lost = request.task;
            centred.first = centred.later;
            lost.proximal = &centred;
            lost.held = NULL;
            request.iterations = tg_recover(context, &lost, share, &softening);
        }
        if (!tg_must_stop(task)) {
            seek_nearest(context, &request);
        }
    }
    if (request.nearest <= TG_ZERO) {
        context->planner->converged = 1;
    }
    return request.iterations;
}
