/* Algorithm 3: what to plan for, and in which order. */
#include "tg_search.h"

static const tg_budget default_budget = {TG_DEFAULT_ITERATIONS, NULL, NULL};

/* With the guarantee lost. A certified plan is sought first if the stored law is still good enough
 * to start from. Otherwise the plan of least violation comes first, with half of the budget, and is
 * the start. */
static tg_progress restore_guarantee(const tg_context *context, const tg_task *task,
                                     bool measured) {
    const int iterations = task->budget->iterations;
    tg_softening softening;
    tg_progress progress;
    if ((context->guard->best_effort == 0) &&
        (tg_predict_law(task, &context->guard->plan).excess <= TG_ZERO)) {
        progress = tg_optimise_valid_plan(context, task, measured);
        const bool given_up = context->planner->unfinished == 0;
        /* Once tg_step has acted under a void certificate, the stored plan is off its track. So
         * that plan is tried now, even at the price of the unfinished work. */
        const bool last_chance = measured && (context->guard->on_track != 0);
        const bool lost = (progress.adopted == 0) && (given_up || last_chance) &&
                          !tg_must_stop(task) && tg_recertify_fails(context);
        if (lost && given_up) {
            progress.iterations +=
                tg_recover(context, task, iterations - progress.iterations, &softening);
        }
    } else if (!tg_recertify_fails(context)) {
        progress = tg_optimise_valid_plan(context, task, measured);
    } else {
        /* An odd iteration goes to each in turn. */
        const int used =
            tg_recover(context, task, (iterations + (task->start % 2)) / 2, &softening);
        tg_budget rest = *task->budget;
        tg_task hard = *task;
        rest.iterations -= used;
        hard.budget = &rest;
        hard.scale = softening.scale;
        hard.cost_scale = softening.cost_scale;
        progress = tg_optimise_valid_plan(context, &hard, measured);
        progress.iterations += used;
    }
    return progress;
}

TG_TASK_LINKAGE tg_task tg_task_from(const tg_context *context, const tg_budget *budget) {
    const tg_guard *guard = context->guard;
    tg_task task;
    task.data = &guard->data;
    task.tuning = &context->planner->tuning;
    task.scale = context->planner->tuning.scale;
    task.cost_scale = context->planner->tuning.cost_scale;
    task.soft = NULL;
    task.budget = (budget != NULL) ? budget : &default_budget;
    task.meter = &context->planner->meter;
    task.stage = context->planner->shared.stage;
    task.start = tg_latest_row(guard);
    task.origin = tg_located(guard);
    task.previous = tg_previous_input(guard);
    task.held = tg_is_under_way(guard) ? guard->applied : NULL;
    task.proximal = NULL;
    task.ignores_cost = false;
    task.iteration = -1;
    task.far_damping = TG_ZERO;
#if TG_RESUMABLE
    task.in_round = false;
    task.caution = TG_ZERO;
    task.flown = 0;
#endif
    return task;
}

int tg_seek_plan(const tg_context *context, const tg_budget *budget, bool measured) {
    const tg_task task = tg_task_from(context, budget);
    tg_progress progress = {0, 0, 0};
    if ((task.budget->iterations > 0) && !tg_must_stop(&task)) {
        progress = tg_holds(context->guard) ? tg_optimise_valid_plan(context, &task, measured)
                                            : restore_guarantee(context, &task, measured);
    }
    return progress.iterations;
}

int tg_seek_valid_plan(const tg_context *context, const tg_budget *budget) {
    const tg_task task = tg_task_from(context, budget);
    return tg_optimise_valid_plan(context, &task, false).iterations;
}

int tg_seek_filtered_plan(const tg_context *context, const tg_budget *budget,
                          const tg_real wish[TG_NU]) {
    const tg_task task = tg_task_from(context, budget);
    return tg_must_stop(&task) ? 0 : tg_filter_input(context, &task, wish);
}

int tg_seek_smooth_plan(const tg_context *context, const tg_budget *budget,
                        const tg_real wish[TG_NU], tg_real smooth) {
    const tg_task task = tg_task_from(context, budget);
    int iterations = 0;
    if (!tg_must_stop(&task)) {
        iterations = (smooth > TG_ZERO) ? tg_filter_smoothly(context, &task, wish, smooth)
                                        : tg_filter_input(context, &task, wish);
    }
    return iterations;
}
