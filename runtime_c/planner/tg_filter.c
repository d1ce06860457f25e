/* The safety filter: the input that was asked for, if a certified plan can start with it. */
#include "../guard/tg_supervisor.h"

#include "../reach/tg_certifier.h"

/* The first input is drawn to the wish, and the rest of the plan gently toward the middle. */
#define TG_WISH_STIFFNESS TG_REAL(1e3)
#define TG_BACKUP_STIFFNESS TG_REAL(0.05)

/* A first input this near, in units of scale, may have been held back by those others alone. */
#define TG_NEAR_WISH TG_REAL(0.03)
#define TG_HELD_ITERATIONS 3

/* One call's search. */
typedef struct {
    tg_task task;
    tg_springs springs;
    tg_real scale[TG_NY];
    tg_real wish[TG_NU]; /* within the input limits */
    tg_real nearest;     /* the squared distance from it of the plan that was stored */
    tg_progress progress;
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
static void set_aims(const tg_task *task, const tg_real wish[TG_NU], tg_request *request) {
    static const tg_springs none = {0};
    const tg_real *lower = task->data->lower[task->start];
    const tg_real *upper = task->data->upper[task->start];
    tg_spring *later = &request->springs.later;
    request->springs = none;
    for (int j = 0; j < TG_NY; ++j) {
        const tg_real width = upper[j] - lower[j];
        const bool bounded = (width > TG_ZERO) && (width <= (TG_REAL(1e4) * task->scale[j]));
        request->scale[j] = bounded ? width : task->scale[j];
        if (j < TG_NX) {
            later->stiffness[j] = bounded ? TG_BACKUP_STIFFNESS : TG_ZERO;
            later->target[j] = bounded ? (lower[j] + (TG_HALF * width)) : TG_ZERO;
        }
    }
    for (int i = 0; i < TG_NU; ++i) {
        const int j = TG_NX + i;
        request->wish[i] = tg_clamp(wish[i], lower[j], upper[j]);
        request->springs.first.stiffness[j] = TG_WISH_STIFFNESS;
        request->springs.first.target[j] = request->wish[i];
        later->stiffness[j] = TG_BACKUP_STIFFNESS;
        later->target[j] = tg_first_plan.u[TG_N - 1][i];
    }
    request->task = *task;
    request->task.scale = request->scale;
    request->task.cost_scale = TG_ONE;
    request->task.springs = &request->springs;
    request->task.costless = true;
    request->nearest = TG_INF;
}

/* Certify the candidate, and store it unless one that is nearer to the wish has been. */
static bool submit_if_nearer(tg_controller *controller, tg_request *request) {
    const tg_task *task = &request->task;
    tg_plan *plan = &controller->candidate;
    plan->start = task->start;
    tg_load_gains(controller, NULL, plan);
    tg_anchor(plan, task->origin, task->held, true);
    plan->cost = tg_plan_cost(task->data, plan, task->previous);
    const tg_real distance = distance_from_wish(request, plan);
    const bool nearer = distance < request->nearest;
    const tg_verdict verdict = tg_adopt_if_valid(controller, task->previous, nearer);
    tg_heed(controller, &verdict);
    if (nearer && (verdict.valid != 0)) {
        request->nearest = distance;
        request->progress.adopted = 1;
    }
    return verdict.valid != 0;
}

/* Fly `guide`, after the wish if that is held. */
static bool try_guide(tg_controller *controller, tg_request *request, const tg_plan *guide) {
    tg_warm_start(&request->task, guide, &controller->candidate);
    return submit_if_nearer(controller, request);
}

/* Iterate until the count reaches `most`, or nothing more is to be had. */
static void search(tg_controller *controller, tg_request *request, int most) {
    bool going = true;
    while (going && (request->progress.iterations < most)) {
        const tg_sl_outcome outcome = tg_iterate(controller, &request->task);
        ++request->progress.iterations;
        going = outcome == TG_SL_RETRY;
        if (outcome >= TG_SL_MOVED) {
            const bool enough = (outcome == TG_SL_SETTLED) || (request->task.held != NULL);
            going = !(submit_if_nearer(controller, request) && enough) && (outcome != TG_SL_STUCK);
        }
    }
}

/* The wish failed under the stored law, so look for the nearest input. If that is nearly the wish,
 * try the wish itself again. */
static void come_near(tg_controller *controller, tg_request *request) {
    const tg_plan *stored = &controller->mission.plan;
    const int budget = request->task.budget->iterations;
    const int kept = (budget < (4 * TG_HELD_ITERATIONS)) ? (budget / 4) : TG_HELD_ITERATIONS;
    request->task.held = NULL;
    (void)try_guide(controller, request, stored);
    tg_let_go(controller);
    search(controller, request, budget - kept);
    const bool near =
        distance_from_wish(request, &controller->candidate) <= (TG_NEAR_WISH * TG_NEAR_WISH);
    if (near && !tg_must_stop(&request->task)) {
        const int most = request->progress.iterations + TG_HELD_ITERATIONS;
        request->task.held = request->wish;
        if (!try_guide(controller, request, &controller->candidate)) {
            search(controller, request, (most < budget) ? most : budget);
        }
    }
}

static tg_progress grant(tg_controller *controller, const tg_task *task,
                         const tg_real wish[TG_NU]) {
    static const tg_progress none = {0, 0, 0};
    tg_request request;
    request.progress = none;
    set_aims(task, wish, &request);
    tg_claim_candidate(controller);
    request.task.held = request.wish;
    if (!try_guide(controller, &request, &controller->mission.plan) &&
        (task->budget->iterations > 0) && !tg_must_stop(task)) {
        /* An odd iteration goes to each in turn. */
        const int share = (task->budget->iterations + (tg_step_index(controller) % 2)) / 2;
        if (!tg_holds(&controller->mission)) {
            tg_recertify(controller);
        }
        if (!tg_holds(&controller->mission)) {
            tg_softening softening;
            tg_springs gentle = request.springs;
            tg_task lost = request.task;
            gentle.first = gentle.later;
            lost.springs = &gentle;
            lost.held = NULL;
            request.progress.iterations = tg_recover(controller, &lost, share, &softening);
        }
        if (!tg_must_stop(task)) {
            come_near(controller, &request);
        }
    }
    return request.progress;
}

tg_error tg_filter(tg_controller *controller, const tg_real x[TG_NM], const tg_real wish[TG_NU],
                   const tg_budget *budget, tg_result *result) {
    const bool usable = (wish != NULL) && tg_all_finite(wish, TG_NU);
    tg_real asked[TG_NU] = {0}; /* `wish` may be the result's own input */
    tg_turn turn;
    if (usable) {
        tg_copy(asked, wish, TG_NU);
    }
    tg_begin_turn(controller, x, budget, result, &turn);
    if (turn.planning && usable && !tg_must_stop(&turn.task)) {
        turn.progress = grant(controller, &turn.task, asked);
    }
    const tg_error error = tg_end_turn(controller, x, &turn, result);
    if (result != NULL) {
        bool same = usable;
        for (int i = 0; i < TG_NU; ++i) {
            same = same && (result->u[i] == asked[i]);
        }
        if (same) {
            tg_copy(result->u, asked, TG_NU); /* for the sign of a zero */
        }
        result->intervened = same ? 0 : 1;
        if (!usable && (result->status == TG_FALLBACK)) {
            result->status = TG_BAD_INPUT;
        }
    }
    return ((error == TG_OK) && (wish == NULL)) ? TG_ERROR_NULL : error;
}
