/* Algorithm 2: the optimiser proposes, the certifier decides. */
#include "tg_search.h"

/* One call's search. */
typedef struct {
    const tg_task *task;
    bool measured;
    tg_real price; /* the most that a plan may cost, to be stored */
    bool adopted;
    bool spent; /* whether no iteration is left */
    int refusals;
    tg_real last; /* the cost of the last candidate that got sets of its own */
    tg_real miss; /* of the limits by the last candidate, or infinite; see tg_learn_from_refusal */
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
    if ((task->held != NULL) || (measured && ((TG_NOISY > 0) || (TG_SENSORS > 0)))) {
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
    }
    search->last = plan->cost;
    if (verdict.valid == 0) {
        search->refusals = tg_within(search->refusals + 1, 0, TG_MOST_ITERATIONS);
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
        tg_charge_steps(task, TG_WORK_TRIAL);
        const tg_start start = tg_start_of(task->data, candidate, task->previous);
        tg_fit_observer(task->data, &start, near, candidate);
        tg_preview_sets(task->data, candidate, &start, near, &context->planner->shared.certifier);
        tg_charge_tube(task->meter, task->data, &context->planner->shared.certifier,
                       TG_NEAR_STEPS + 1);
    } else {
        search->price = lost ? TG_INF : -TG_INF;
        (void)submit_with_new_gains(context, search);
    }
    /* The optimiser pays for the end that a plan has, and not for the steady state of its loop. */
    const tg_real law =
        (resumed || TG_LOOPS) ? tg_predict_law(task, stored).merit : candidate->cost;
    /* Only tg_step holds a rescued plan to its cost: the first plan's search needs dearer ones.
     * Without a loop, a new plan's longer promise is worth any cost. */
    const bool any = (TG_RECEDING && !TG_LOOPS) || (lost && !(search->adopted && search->measured));
    search->price = any ? TG_INF : law;
}

static void return_to_law(const tg_context *context, const tg_task *task) {
    tg_plan *candidate = &context->planner->candidate;
    tg_warm_start(task, &context->guard->plan, candidate);
    tg_inherit_sets(task, &context->guard->plan, candidate);
    update_cost(task, candidate);
}

/* Certify the stored law from here, which gives it smaller sets. If that fails, its cost is no
 * measure for a plan that does pass. */
static bool try_law(const tg_context *context, tg_search *search) {
    return_to_law(context, search->task);
    search->price = TG_INF;
    return submit(context, search).valid != 0;
}

static bool is_ample(const tg_budget *budget) {
    return budget->iterations > TG_DEFAULT_ITERATIONS;
}

static bool may_certify(const tg_search *search, int times) {
    return is_ample(search->task->budget) ||
           ((search->refusals + times) <= (TG_LOOPS ? TG_LOOP_REFUSALS : TG_REFUSALS));
}

/* Go back toward the stored law until a plan is valid. Returns whether one is. */
static bool backtrack(const tg_context *context, tg_search *search, tg_real share) {
    const tg_task *task = search->task;
    tg_plan *candidate = &context->planner->candidate;
    bool valid = false;
    for (int i = 0; (i < TG_BACKTRACKS) && !valid && may_certify(search, 1) &&
                    (candidate->cost < search->price) && !tg_must_stop(task);
         ++i) {
        tg_shorten(task, &context->guard->plan, share, candidate);
        update_cost(task, candidate);
        valid = submit(context, search).valid != 0;
    }
    return valid;
}

/* Leave a slight miss to the next iteration, if a shorter step could still follow that. Returns
 * whether the search is over. */
static bool on_refusal(const tg_context *context, tg_search *search, tg_sqp_outcome outcome) {
    tg_planner *planner = context->planner;
    const bool last = (outcome == TG_SQP_STALLED) || !may_certify(search, 2);
    /* The next call renews the boxes, so it would not back off, and a loop's law is at hand. */
    const bool shorten_now = last || (TG_LOOPS && search->spent);
    search->miss = tg_learn_from_refusal(search->task, &context->guard->plan,
                                         tg_predict_law(search->task, &context->guard->plan).merit,
                                         &planner->candidate, shorten_now ? TG_ZERO : search->miss,
                                         &planner->far_damping);
    bool done = last;
    if (TG_RECEDING && !TG_LOOPS) {
        /* The stored law's last steps were never planned, so it is no place to start again. */
        if (!search->adopted && (last || search->spent)) {
            (void)backtrack(context, search, TG_WINDOW_BACKTRACK_SHARE);
            tg_copy_trial(search->task, &planner->optimiser, &planner->candidate);
        }
    } else if (!tg_finite(search->miss)) {
        if (!backtrack(context, search, TG_BACKTRACK_SHARE)) {
            return_to_law(context, search->task);
        }
        done =
            last || !may_certify(search, 1) || (search->adopted && !is_ample(search->task->budget));
    } else {
        /* The next iteration backs off further where this one missed. */
    }
    return done;
}

/* The same after a valid plan. Under damping or with a loop, the usual budget ends at the first
 * gain. A larger one asks for the optimum now, so each valid plan widens the trust region. */
static bool on_validity(tg_planner *planner, const tg_search *search, tg_sqp_outcome outcome) {
    const bool ample = is_ample(search->task->budget);
    const bool damped = planner->far_damping > TG_ZERO;
    const bool settled = outcome >= TG_SQP_CONVERGED;
    planner->converged = (settled && !damped) ? 1 : 0;
    if (ample) {
        tg_relax_trust(TG_TRUST_RELIEF, planner->optimiser.cost_scale, &planner->far_damping);
    }
    return ample ? (settled && !damped) : (settled || (search->adopted && (TG_LOOPS || damped)));
}

/* Work that was cut short is resumed by the next call, but not for ever without a valid plan. */
static int age_of_work(const tg_context *context, const tg_task *task, bool improved) {
    const int age = improved ? 1 : (tg_within(context->planner->unfinished, 0, TG_N) + 1);
    const bool hopeful = (age <= TG_N) && ((age * task->budget->iterations) <= TG_MOST_RESUMED);
    return hopeful ? age : 0;
}

void tg_renew_trust(tg_planner *planner, tg_real factor) {
    tg_real kept = factor;
#if TG_LOOPS
    const int count = tg_within(planner->damped, 0, TG_DAMPED_SEARCHES) + 1;
    const bool due = count > TG_DAMPED_SEARCHES;
    planner->damped = (!due && (planner->far_damping > TG_ZERO)) ? count : 0;
    kept = due ? TG_ZERO : factor;
#endif
    tg_relax_trust(kept, planner->optimiser.cost_scale, &planner->far_damping);
}

/* Renew the trust region, and choose the multipliers to start from. */
static void prepare_optimiser(const tg_context *context, bool held) {
    tg_planner *planner = context->planner;
    tg_renew_trust(planner, held ? TG_TRUST_DECAY : TG_ZERO);
    /* The first plan's multipliers suit only data for which it is valid, and its window. */
    if (held && (planner->untried != 0) &&
        (tg_step_of(context->guard, context->guard->step) <= 1)) {
        tg_optimiser_start(&planner->optimiser);
    }
    planner->untried = 0;
}

/* An iteration converges for the sets that it began with. A larger budget also waits for those. So
 * does `sensitivity`, whose steps pay only once the sets have shrunk. */
static tg_sqp_outcome with_sets(const tg_planner *planner, const tg_search *search,
                                tg_sqp_outcome outcome) {
    const tg_real cost = planner->candidate.cost;
    const tg_real unit = planner->optimiser.cost_scale;
    const tg_real enough = TG_CONVERGED_NOISES * unit * tg_cost_noise(search->task, cost / unit);
    const bool waiting = is_ample(search->task->budget) || (planner->tuning.sensitivity != 0);
    const bool moving = waiting && (tg_abs(cost - search->last) > enough);
    return (moving && (outcome == TG_SQP_CONVERGED)) ? TG_SQP_IMPROVED : outcome;
}

/* Submit a new iterate, or in place of a dearer one the stored law. Returns whether the search is
 * over. */
static bool submit_iterate(const tg_context *context, tg_search *search, tg_sqp_outcome outcome,
                           bool held) {
    tg_planner *planner = context->planner;
    bool done;
    if ((planner->candidate.cost > search->price) && (outcome >= TG_SQP_CONVERGED)) {
        done = search->adopted || !held || tg_must_stop(search->task) || try_law(context, search);
        planner->converged = (done && !(planner->far_damping > TG_ZERO)) ? 1 : 0;
    } else {
        const tg_verdict verdict = submit_with_new_gains(context, search);
        done = (verdict.valid != 0)
                   ? on_validity(planner, search, outcome)
                   : (held ? on_refusal(context, search, outcome) : (outcome == TG_SQP_STALLED));
    }
    return done;
}

/* Iterate within the budget, past the first valid plan while the cost still falls. Returns the
 * iterations, and notes whether the next call should resume. */
static int iterate(const tg_context *context, tg_search *search, bool held) {
    const tg_task *task = search->task;
    const int age = tg_within(context->planner->unfinished, 0, TG_N);
    int iterations = 0;
    bool done = false;
    bool failed = false;
    while (!done && !failed && (iterations < task->budget->iterations)) {
        tg_task damped = *task;
        damped.far_damping = context->planner->far_damping;
        const int number = iterations + age;
        damped.iteration = held ? number : -1;
        const tg_sqp_outcome outcome = tg_iterate(context, &damped);
        ++iterations;
        search->spent = iterations >= task->budget->iterations;
        failed = outcome == TG_SQP_FAILED;
        if (outcome >= TG_SQP_IMPROVED) {
            update_cost(task, &context->planner->candidate);
            done =
                submit_iterate(context, search, with_sets(context->planner, search, outcome), held);
        }
    }
    if (held && done && !TG_LOOPS && !search->adopted && !tg_must_stop(task)) {
        (void)try_law(context, search);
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
        tg_search search = {task, measured, TG_INF, false, false, 0, TG_INF, TG_INF};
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
