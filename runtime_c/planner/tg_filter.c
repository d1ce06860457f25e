/* The safety filter: the input that was asked for, if a certified plan can start with it. */
#include "tg_filter.h"

/* Of the input at step k, squared. */
static tg_real distance_from_wish(tg_request *request, const tg_plan *plan, int k) {
    tg_real sum = TG_ZERO;
    for (int i = 0; i < TG_NU; ++i) {
        const tg_real miss =
            (plan->u[k][i] - tg_wish_of(request)[i]) / request->task.scale[TG_NX + i];
        sum += miss * miss;
    }
    return sum;
}

void tg_make_request(const tg_task *task, const tg_real wish[TG_NU], tg_request *request) {
    static const tg_proximal_terms none = {0};
    const tg_real *lower = task->data->lower[task->start];
    const tg_real *upper = task->data->upper[task->start];
    tg_proximal_term *later = &request->proximal.later;
    request->proximal = none;
    for (int j = 0; j < TG_NX; ++j) {
        const tg_real width = upper[j] - lower[j];
        if (width <= (TG_REACHABLE_WIDTH * task->scale[j])) {
            later->weight[j] = TG_BACKUP_WEIGHT;
            later->target[j] = lower[j] + (TG_HALF * width);
        }
    }
    for (int i = 0; i < TG_NU; ++i) {
        const int j = TG_NX + i;
        request->proximal.first.weight[j] = TG_WISH_WEIGHT;
        request->proximal.first.target[j] = tg_clamp(wish[i], lower[j], upper[j]);
        later->weight[j] = TG_BACKUP_WEIGHT;
        later->target[j] = tg_first_plan.u[TG_N - 1][i];
    }
    request->task = *task;
    request->task.cost_scale = TG_ONE;
    request->task.proximal = &request->proximal;
    request->task.ignores_cost = true;
    request->near = TG_NEAR_WISH;
    request->nearest = TG_INF;
    request->iterations = 0;
}

bool tg_submit_if_nearer(const tg_context *context, tg_request *request) {
    const tg_task *task = &request->task;
    tg_plan *plan = &context->planner->candidate;
    plan->start = task->start;
    tg_renew_gains(context->planner, task->data, plan);
    tg_start_at(task, true, plan);
    plan->cost = tg_plan_cost(task->data, plan, task->previous);
    tg_real distance = TG_ZERO;
    for (int k = task->start; (task->held == NULL) && (k < TG_N); ++k) {
        distance += tg_first_share(&request->proximal, k - task->start) *
                    distance_from_wish(request, plan, k);
    }
    const bool nearer = distance < request->nearest;
    const tg_verdict verdict = tg_submit(context->adopter, nearer);
    request->valid = verdict.valid != 0;
    if (nearer && request->valid) {
        request->nearest = distance;
    }
    return request->valid;
}

/* Roll out the law of `guide`, after the wish if that is held. */
static bool try_law_of(const tg_context *context, tg_request *request, const tg_plan *guide) {
    tg_warm_start(&request->task, guide, &context->planner->candidate);
    return tg_submit_if_nearer(context, request);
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
            const bool settled = tg_submit_if_nearer(context, request) && enough;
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
    search(context, request, budget - kept);
    const bool near = distance_from_wish(request, &context->planner->candidate,
                                         request->task.start) <= (request->near * request->near);
    if (near && !tg_must_stop(&request->task)) {
        const int most = request->iterations + TG_HELD_ITERATIONS;
        request->task.held = tg_wish_of(request);
        if (!try_law_of(context, request, &context->planner->candidate)) {
            search(context, request, (most < budget) ? most : budget);
        }
    }
}

int tg_serve_request(const tg_context *context, tg_request *request, const tg_plan *guide) {
    const tg_task *task = &request->task;
    tg_claim_candidate(context->planner);
    request->task.held = tg_wish_of(request);
    if (!try_law_of(context, request, guide) && (task->budget->iterations > 0) &&
        !tg_must_stop(task)) {
        /* An odd iteration goes to each in turn. */
        const int share =
            (task->budget->iterations + (tg_step_of(context->guard, context->guard->step) % 2)) / 2;
        if (!tg_holds(context->guard) && tg_recertify_fails(context)) {
            tg_softening softening;
            tg_proximal_terms centred = request->proximal;
            centred.first = centred.later;
            centred.lookahead = TG_ZERO;
            request->task.proximal = &centred;
            request->task.held = NULL;
            request->iterations = tg_recover(context, task, share, &softening);
            request->task.proximal = &request->proximal;
        }
        if (!tg_must_stop(task)) {
            seek_nearest(context, request);
        }
    }
    if (request->nearest <= TG_ZERO) {
        context->planner->converged = 1;
    }
    return request->iterations;
}

int tg_filter_input(const tg_context *context, const tg_task *task, const tg_real wish[TG_NU]) {
    tg_request request;
    tg_make_request(task, wish, &request);
    return tg_serve_request(context, &request, &context->guard->plan);
}
