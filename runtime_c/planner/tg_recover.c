/* Flying on without a certificate. Nothing here can restore the guarantee, or runs while it holds.
 */
#include "../guard/tg_supervisor.h"

#include "../reach/tg_certifier.h"

/* Make the candidate the trajectory that the stored plan flies from the task's origin: under its
 * own gains or, if `gentle`, under those of the problem's cost, which bear saturation better. */
static tg_outlook try_law(tg_controller *controller, const tg_task *task, bool gentle) {
    tg_plan *candidate = &controller->candidate;
    *candidate = controller->mission.plan;
    candidate->start = task->start;
    if (gentle) {
        tg_lqr_gains(task->data, &controller->tuning.recovery, candidate);
    }
    tg_warm_start(task, candidate, candidate);
    tg_copy(candidate->origin, task->origin, TG_NX);
    candidate->cost = tg_plan_cost(task->data, candidate, task->previous);
    return tg_predict(task, candidate);
}

/* The law that passes the limits less, or else costs less, guides the search. */
static bool gentle_law_is_better(tg_controller *controller, const tg_task *task) {
    const tg_outlook own = try_law(controller, task, false);
    const tg_outlook gentle = try_law(controller, task, true);
    return (gentle.excess < own.excess) ||
           ((gentle.excess <= own.excess) && (gentle.merit < own.merit));
}

/* Its boxes are infinite, for it promises nothing. */
static void store_uncertified(tg_controller *controller, const tg_task *task) {
    tg_mission *mission = &controller->mission;
    tg_plan *plan = &mission->plan;
    (void)tg_check_head(mission);
    mission->certified = 0;
    mission->on_track = 0;
    mission->best_effort = 1;
    *plan = controller->candidate;
    plan->start = task->start;
    for (int k = task->start; k <= TG_N; ++k) {
        tg_store_unbounded(plan->lower[k], plan->upper[k]);
        tg_forget_path(plan, k);
    }
#if TG_LOOPS
    tg_copy(plan->loop.x, plan->x[TG_N], TG_NX);
    tg_copy(plan->loop.u, plan->u[TG_N], TG_NU);
    plan->loop.steps = 0;
#endif
    tg_seal_plan(mission, task->start);
    tg_seal_head(mission);
}

#if TG_RECEDING
/* Without an end, the cost could hold the plant past a limit for ever. */
static void press(tg_controller *controller, tg_softening *softening) {
    const tg_real before = (controller->mission.best_effort != 0) ? controller->urgency : TG_ZERO;
    controller->urgency = tg_clamp(TG_REAL(1.25) * before, TG_ONE, TG_REAL(1e4));
    softening->cost_scale *= controller->urgency;
}
#else
#define press(controller, softening) ((void)0)
#endif

int tg_recover(tg_controller *controller, const tg_task *task, int iterations,
               tg_softening *softening) {
    tg_plan *candidate = &controller->candidate;
    const int last = TG_N - TG_LOOPS; /* the sets of step N would prove a loop, off the meter */
    const int near =
        ((task->start + TG_BACK_OFF_STEPS) < last) ? (task->start + TG_BACK_OFF_STEPS) : last;
    tg_charge_steps(task, (tg_real)TG_RECOVERY_FLIGHTS * TG_WORK_FLIGHT);
    tg_charge(task->meter, tg_certifying_work(task->data), (near + 1) - task->start);
    const bool gentle = gentle_law_is_better(controller, task);
    (void)try_law(controller, task, gentle);
    const tg_start start = tg_start_of(task->data, candidate, task->previous);
    tg_preview_sets(task->data, candidate, &start, near, &controller->shared.certifier);
    tg_soften(task, candidate, near, softening);
    press(controller, softening);
    tg_task soft = *task;
    soft.soft = softening;
    soft.scale = softening->scale;
    soft.cost_scale = softening->cost_scale;

    const tg_real to_beat = try_law(controller, &soft, false).merit;
    (void)try_law(controller, &soft, gentle);
    tg_optimiser_reset(&controller->optimiser);
    tg_let_go(controller);
    int used = 0;
    bool going = true;
    while (going && (used < iterations) && !tg_must_stop(task)) {
        const tg_sl_outcome outcome = tg_sl_iterate(&soft, candidate, &controller->optimiser);
        going = (outcome == TG_SL_RETRY) || (outcome == TG_SL_MOVED);
        ++used;
    }
    candidate->cost = tg_plan_cost(task->data, candidate, task->previous);
    if (tg_predict(&soft, candidate).merit < to_beat) {
        tg_lqr_gains(task->data, &controller->tuning.recovery, candidate);
        store_uncertified(controller, task);
    }
    controller->unfinished = 0;
    return used;
}
