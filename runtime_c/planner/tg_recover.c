/* The plan of least violation, for when no certificate can be had. */
#include "tg_search.h"

#if TG_LOOPS
#include "tg_terminal_law.h"
#endif

/* Make the candidate the trajectory that the stored plan flies from the task's origin: under its
 * own gains or, if `by_cost`, under those of the problem's cost, which bear saturation better. */
static tg_prediction fly_stored_law(const tg_context *context, const tg_task *task, bool by_cost) {
    tg_plan *candidate = &context->planner->candidate;
    *candidate = context->guard->plan;
    candidate->start = task->start;
    if (by_cost) {
        tg_lqr_gains(task->data, &context->planner->tuning.recovery, candidate);
    }
    tg_warm_start(task, candidate, candidate);
    tg_copy(candidate->origin, task->origin, TG_NX);
    candidate->cost = tg_plan_cost(task->data, candidate, task->previous);
    return tg_predict(task, candidate);
}

/* The law that passes the limits less, or else costs less, guides the search. */
static bool cost_gains_are_better(const tg_context *context, const tg_task *task) {
    const tg_prediction own = fly_stored_law(context, task, false);
    const tg_prediction by_cost = fly_stored_law(context, task, true);
    return (by_cost.excess < own.excess) ||
           ((by_cost.excess <= own.excess) && (by_cost.merit < own.merit));
}

void tg_raise_penalty(const tg_context *context, int steps, tg_softening *softening) {
#if TG_RECEDING
    tg_real *growth = &context->planner->penalty_growth;
    tg_real factor = (context->guard->best_effort != 0) ? *growth : TG_ZERO;
    for (int k = 0; k < steps; ++k) {
        factor = tg_clamp(TG_PENALTY_GROWTH * factor, TG_ONE, TG_MOST_PENALTY);
    }
    *growth = factor;
    softening->cost_scale *= *growth;
#else
    (void)context;
    (void)steps;
    (void)softening;
#endif
}

/* After a change of the data the stored plan may still be valid, and must not be given up. */
bool tg_recertify_fails(const tg_context *context) {
    tg_resubmit(context->adopter);
    return !tg_holds(context->guard);
}

int tg_recover(const tg_context *context, const tg_task *task, int iterations,
               tg_softening *softening) {
    tg_plan *candidate = &context->planner->candidate;
    const int last = TG_N - TG_LOOPS; /* the sets of step N would prove a loop, off the meter */
    const int near =
        ((task->start + TG_BACK_OFF_STEPS) < last) ? (task->start + TG_BACK_OFF_STEPS) : last;
    tg_charge_steps(task, (tg_real)TG_RECOVERY_ROLLOUTS * TG_WORK_ROLLOUT);
    const bool by_cost = cost_gains_are_better(context, task);
    (void)fly_stored_law(context, task, by_cost);
    const tg_start start = tg_start_of(task->data, candidate, task->previous);
    tg_fit_observer(task->data, &start, near, candidate);
    tg_preview_sets(task->data, candidate, &start, near, &context->planner->shared.certifier);
    tg_charge_tube(task->meter, task->data, &context->planner->shared.certifier,
                   (near + 1) - task->start);
    tg_soften(task, candidate, near, softening);
    tg_raise_penalty(context, 1, softening);
    tg_task soft = *task;
    soft.soft = softening;
    soft.scale = softening->scale;
    soft.cost_scale = softening->cost_scale;

    const tg_real to_beat = fly_stored_law(context, &soft, false).merit;
    (void)fly_stored_law(context, &soft, by_cost);
    tg_optimiser_reset(&context->planner->optimiser);
    int used = 0;
    bool going = true;
    while (going && (used < iterations) && !tg_must_stop(task)) {
        const tg_sqp_outcome outcome =
            tg_sqp_iterate(&soft, candidate, &context->planner->optimiser);
        going = (outcome == TG_SQP_RETRY) || (outcome == TG_SQP_IMPROVED);
        ++used;
    }
    candidate->cost = tg_plan_cost(task->data, candidate, task->previous);
    if (tg_predict(&soft, candidate).merit < to_beat) {
        tg_lqr_gains(task->data, &context->planner->tuning.recovery, candidate);
#if TG_LOOPS
        tg_move_loop(&candidate->loop, candidate->x[TG_N], candidate->u[TG_N]);
#endif
        tg_submit_best_effort(context->adopter);
    }
    context->planner->unfinished = 0;
    return used;
}
