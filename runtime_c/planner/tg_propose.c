/* Algorithm 2: the optimiser proposes, the certifier decides. */
#include "tg_search.h"

/* One call's search. */
typedef struct {
    const tg_task *task;
    bool measured;
    tg_real price; /* the most that a plan may cost, to be stored */
    tg_real law;   /* what the stored law would cost from here */
    bool adopted;
    tg_real violation; /* of the limits by the last candidate; infinite if that was valid */
    tg_real damping;   /* what would have kept the first invalid one nearer to the stored plan */
} tg_search;

void tg_start_at(const tg_task *task, bool measured, tg_plan *plan) {
    const int k = tg_within(task->start, 0, TG_N - 1);
    plan->start = k;
    tg_copy(plan->origin, task->origin, TG_NX);
    tg_copy(plan->x[k], task->origin, TG_NX);
    if (task->held != NULL) {
        tg_copy(plan->u[k], task->held, TG_NU);
    }
    /* Sensor error then needs no room in the first input. */
    if ((task->held != NULL) || (measured && (TG_NOISY > 0))) {
        TG_CLEAR(plan->gain[k]);
    }
}

/* Submit the candidate with the gains that it has. It is wanted if it is cheap enough. */
static tg_verdict submit(const tg_context *context, tg_search *search) {
    const tg_task *task = search->task;
    tg_plan *plan = &context->planner->candidate;
    tg_start_at(task, search->measured, plan);
    const bool cheap = (plan->cost <= search->price) || !(search->price <= TG_HUGE);
    const tg_verdict verdict = tg_submit(context->adopter, cheap);
    if (cheap && (verdict.valid != 0)) {
        search->adopted = true;
        search->price = plan->cost;
        search->law = plan->cost;
    }
    return verdict;
}

static void update_cost(const tg_task *task, tg_plan *plan) {
    plan->start = task->start;
    plan->cost = tg_plan_cost(task->data, plan, task->previous);
}

static tg_verdict submit_with_new_gains(const tg_context *context, tg_search *search) {
    tg_renew_gains(context->planner, search->task->data, &context->planner->candidate);
    return submit(context, search);
}

/* The first reference, with its tightening. It is stored only to restore a lost guarantee. */
static void first_reference(const tg_context *context, tg_search *search) {
    const tg_task *task = search->task;
    tg_plan *candidate = &context->planner->candidate;
    const tg_plan *stored = &context->guard->plan;
    const bool lost = !tg_holds(context->guard);
    const bool resumed = context->planner->unfinished != 0;
    const int near = task->start + TG_NEAR_STEPS;
    tg_warm_start(task, resumed ? candidate : stored, candidate);
    update_cost(task, candidate);
    if (!lost && !resumed && (stored->start >= (task->start - 1)) && (near < TG_N)) {
        /* Further ahead, the sets of a plan made one step ago are as good, and cost nothing. */
        tg_inherit_sets(task, stored, candidate);
        tg_start_at(task, search->measured, candidate);
        tg_charge(task->meter, tg_certifying_work(task->data), TG_NEAR_STEPS + 1);
        tg_charge_steps(task, TG_WORK_TRIAL);
        const tg_start start = tg_start_of(task->data, candidate, task->previous);
        tg_preview_sets(task->data, candidate, &start, near, &context->planner->shared.certifier);
    } else {
        search->price = lost ? TG_INF : -TG_INF;
        (void)submit_with_new_gains(context, search);
    }
    const tg_real law = resumed ? tg_predict_law(task, stored).merit : candidate->cost;
    /* Only tg_step holds a rescued plan to its cost: the first plan's search needs dearer ones.
     * Without a loop, a new plan's longer promise is worth any cost. A steady state that new tubes
     * no longer fit has to retreat from its limit, which costs more than staying. */
    const bool renewing = TG_LOOPS ? (context->planner->stranded != 0) : (TG_RECEDING != 0);
    const bool any = renewing || (lost && !(search->adopted && search->measured));
    search->price = any ? TG_INF : law;
    search->law = law;
}

/* The optimiser gave nothing that is both valid and cheaper, but part of the way there may be.
 * Failing that, the stored law is the best that is known: certified from here, its sets are
 * smaller. The candidate is then put back, to be resumed. */
static void backtrack(const tg_context *context, tg_search *search) {
    const tg_task *task = search->task;
    tg_plan *candidate = &context->planner->candidate;
    const tg_plan *stored = &context->guard->plan;
    for (int i = 0; (i < TG_BACKTRACKS) && (candidate->cost < search->price) && !tg_must_stop(task);
         ++i) {
        tg_blend(task, stored, candidate, TG_HALF, candidate);
        update_cost(task, candidate);
        (void)submit_with_new_gains(context, search);
    }
    if (!search->adopted && !tg_must_stop(task)) {
        tg_warm_start(task, stored, candidate);
        tg_inherit_sets(task, stored, candidate);
        update_cost(task, candidate);
        search->price = candidate->cost;
        const tg_verdict verdict = submit(context, search);
        if (TG_LOOPS) {
            context->planner->stranded = ((verdict.valid == 0) && (verdict.step == TG_N)) ? 1 : 0;
        }
    }
    tg_copy_last_iterate(task, &context->planner->optimiser, candidate);
}

/* How far the candidate's boxes pass the limits, in units of scale. */
static tg_real violation(const tg_task *task, const tg_plan *plan) {
    tg_real most = TG_ZERO;
    for (int k = task->start; k <= TG_N; ++k) {
        for (int j = 0; j < TG_NY; ++j) {
            const tg_real past = tg_max(task->data->lower[tg_row_of(k)][j] - plan->lower[k][j],
                                        plan->upper[k][j] - task->data->upper[tg_row_of(k)][j]);
            most = tg_is_enforced(j, k, task->start) ? tg_max(past / task->scale[j], most) : most;
            most = tg_max(tg_path_violation(task, plan, k, j), most);
        }
    }
    return tg_min(most, TG_HUGE);
}

/* The damping under which the same saving would buy a quarter of the way to the candidate. */
static tg_real damping_for(const tg_search *search, const tg_plan *from, const tg_plan *to) {
    const tg_task *task = search->task;
    tg_real length = TG_TINY;
    for (int k = task->start; k < TG_N; ++k) {
        for (int j = 0; j < TG_NXU; ++j) {
            const tg_real step = (j < TG_NX) ? (to->x[k][j] - from->x[k][j])
                                             : (to->u[k][j - TG_NX] - from->u[k][j - TG_NX]);
            length +=
                tg_damping_profile(task, k) * (step / task->scale[j]) * (step / task->scale[j]);
        }
    }
    const tg_real damping =
        (TG_STEP_SHRINKAGE * (search->law - to->cost)) / (task->cost_scale * length);
    return tg_clamp(damping, TG_ZERO, TG_MOST_FAR_DAMPING);
}

/* An iteration freezes the sets, and a long step may change them so much that the next goes further
 * astray. Then start again from the stored law, with shorter steps. False if those would not help.
 */
static bool damp_if_diverging(const tg_context *context, tg_search *search,
                              const tg_verdict *verdict) {
    const tg_task *task = search->task;
    tg_plan *candidate = &context->planner->candidate;
    const tg_plan *stored = &context->guard->plan;
    const tg_real before = search->violation;
    const bool missed = (verdict->valid == 0) && (!TG_LOOPS || (verdict->step < TG_N));
    search->violation = missed ? violation(task, candidate) : TG_INF;
    if (missed && !tg_finite(before)) {
        search->damping = damping_for(search, stored, candidate);
    }
    const bool diverging =
        missed && ((search->violation >= TG_HUGE) ||
                   (search->violation > tg_max(TG_HALF * before, TG_SMALL_VIOLATION)));
    const bool hopeful = search->damping > context->planner->far_damping;
    if (diverging && hopeful) {
        context->planner->far_damping = search->damping;
        search->violation = TG_INF;
        tg_optimiser_reset(&context->planner->optimiser);
        tg_warm_start(task, stored, candidate);
        tg_inherit_sets(task, stored, candidate);
        update_cost(task, candidate);
    }
    return !diverging || hopeful;
}

static bool is_ample(const tg_budget *budget) {
    return budget->iterations > TG_DEFAULT_ITERATIONS;
}

/* Under damping or with a loop, the usual budget ends at the first gain, and leaves the rest to the
 * next step. A larger one asks for the optimum now, so each valid plan relaxes the damping. */
static bool is_enough(const tg_context *context, const tg_search *search,
                      const tg_verdict *verdict) {
    const bool ample = is_ample(search->task->budget);
    if (ample && (verdict->valid != 0)) {
        context->planner->far_damping *= TG_FAR_DAMPING_RELIEF;
    }
    return !ample && search->adopted && (TG_LOOPS || (context->planner->far_damping > TG_ZERO));
}

/* Work that was cut short is resumed by the next call, but not for ever without a valid plan. */
static int age_of_work(const tg_context *context, const tg_task *task, bool improved) {
    const int age = improved ? 1 : (tg_within(context->planner->unfinished, 0, TG_N) + 1);
    const bool hopeful = (age <= TG_N) && ((age * task->budget->iterations) <= TG_MOST_RESUMED);
    return hopeful ? age : 0;
}

/* Relax the damping that earlier calls left, and choose the multipliers to start from. */
static void prepare_optimiser(const tg_context *context, bool held) {
    tg_planner *planner = context->planner;
    const bool damped = held && (planner->far_damping > TG_LEAST_FAR_DAMPING);
    planner->far_damping = damped ? (TG_FAR_DAMPING_DECAY * planner->far_damping) : TG_ZERO;
    /* The first plan's multipliers suit only data for which it is valid, and its window. */
    if (held && (planner->untried != 0) &&
        (tg_step_of(context->guard, context->guard->step) <= 1)) {
        tg_optimiser_start(&planner->optimiser);
    }
    planner->untried = 0;
}

/* Submit a new iterate, unless it has converged to a plan that is too dear. Returns whether the
 * search is over. */
static bool submit_iterate(const tg_context *context, tg_search *search, tg_sqp_outcome outcome,
                           bool held) {
    tg_plan *candidate = &context->planner->candidate;
    update_cost(search->task, candidate);
    bool done = (outcome >= TG_SQP_CONVERGED) && (candidate->cost > search->price);
    if (!done) {
        const tg_verdict verdict = submit_with_new_gains(context, search);
        tg_adapt_terminal_weight(context, &verdict);
        const bool enough = is_enough(context, search, &verdict) || (outcome == TG_SQP_CONVERGED);
        done = ((verdict.valid != 0) && enough) || (outcome == TG_SQP_STALLED);
        if (held && !done) {
            done = !damp_if_diverging(context, search, &verdict);
        }
    }
    return done;
}

/* Iterate within the budget, past the first valid plan while the cost still falls. Returns the
 * iterations, and notes whether the next call should resume. */
static int iterate(const tg_context *context, tg_search *search, bool held) {
    const tg_task *task = search->task;
    int iterations = 0;
    bool done = false;
    bool failed = false;
    bool moved = false;
    while (!done && !failed && (iterations < task->budget->iterations)) {
        tg_task damped = *task;
        damped.far_damping = context->planner->far_damping;
        damped.sole_iteration = held && (iterations == 0) && !is_ample(task->budget);
        damped.refused = TG_LOOPS && tg_finite(search->violation);
        const tg_sqp_outcome outcome = tg_iterate(context, &damped);
        ++iterations;
        failed = outcome == TG_SQP_FAILED;
        context->planner->converged = (outcome == TG_SQP_CONVERGED) ? 1 : 0;
        if (outcome >= TG_SQP_IMPROVED) {
            moved = true;
            done = submit_iterate(context, search, outcome, held);
        }
    }
    if (TG_LOOPS && search->adopted) {
        context->planner->stranded = 0;
    }
    if (held && moved && !search->adopted && !failed) {
        backtrack(context, search);
    }
    const bool cut_short = !done && (!failed || tg_must_stop(task));
    context->planner->unfinished = cut_short ? age_of_work(context, task, search->adopted) : 0;
    return iterations;
}

/* With `sensitivity`, work out how the stored plan's sets bear on its cost. It uses the candidate.
 */
static void renew_set_cost(const tg_context *context, const tg_task *task) {
    tg_planner *planner = context->planner;
    const tg_sensitivity_work work = {task->data,          task->previous,
                                      &planner->weights,   &planner->optimiser,
                                      &planner->candidate, &planner->shared.certifier,
                                      task->meter,         TG_SET_COST_BLOCKS};
    tg_update_set_cost(&work, &context->guard->plan, TG_SET_COST_RATE, task->budget,
                       &planner->tuning);
    planner->unfinished = 0;
}

tg_progress tg_optimise_valid_plan(const tg_context *context, const tg_task *task, bool measured) {
    tg_progress progress = {0, 0, 0};
    if ((task->budget->iterations > 0) && !tg_must_stop(task)) {
        const bool held = tg_holds(context->guard);
        tg_search search = {task, measured, TG_INF, TG_INF, false, TG_INF, TG_ZERO};
        prepare_optimiser(context, held);
        first_reference(context, &search);
        const bool restored = search.adopted;
        search.adopted = false;
        progress.iterations = iterate(context, &search, held);
        progress.adopted = (search.adopted || restored) ? 1 : 0;
        if (search.adopted && (context->planner->tuning.sensitivity != 0) && !tg_must_stop(task)) {
            renew_set_cost(context, task);
        }
    }
    return progress;
}
