/* Algorithms 2 and 3: the optimiser proposes, the certifier decides. */
#include "tg_supervisor.h"

#include "../certifier/tg_certifier.h"
#include "../optimiser/tg_optimiser.h"

static const tg_budget default_budget = {TG_DEFAULT_ITERATIONS, NULL, NULL};

void tg_start_optimiser(tg_controller *controller) {
    controller->unfinished = 0;
    controller->tuning = tg_first_tuning;
    tg_optimiser_reset(&controller->optimiser);
}

/* Give the candidate its gains and cost. What is fact, its start, origin and held input, is set
 * here and not taken from the optimiser. */
static void complete(tg_controller *controller, const tg_task *task, bool measured) {
    tg_plan *plan = &controller->candidate;
    const int k = task->start;
    plan->start = k;
    tg_copy(plan->origin, task->origin, TG_NX);
    tg_copy(plan->x[k], task->origin, TG_NX);
    if (task->held != NULL) {
        tg_copy(plan->u[k], task->held, TG_NU);
    }
    tg_lqr_gains(task->data, &controller->weights, plan);
    /* The law will see this very measurement, so sensor error needs no room in the first input. */
    if ((task->held != NULL) || (measured && (TG_NOISY > 0))) {
        for (int i = 0; i < TG_NU; ++i) {
            for (int j = 0; j < TG_NX; ++j) {
                plan->gain[k][i][j] = TG_ZERO;
            }
        }
    }
    plan->cost = tg_plan_cost(task->data, plan, task->previous);
}

/* Algorithm 2. It goes on past the first valid plan while the cost still falls. */
static tg_progress optimise_valid_plan(tg_controller *controller, const tg_task *task,
                                       bool measured) {
    tg_plan *candidate = &controller->candidate;
    const tg_plan *stored = &controller->mission.plan;
    tg_progress progress = {0, 0, 0};
    if ((task->budget->iterations > 0) && !tg_time_is_up(task->budget)) {
        tg_warm_start(task, (controller->unfinished != 0) ? candidate : stored, candidate);
        complete(controller, task, measured);
        const bool rescue = tg_guaranteed(controller) == 0;
        const bool rescued = (tg_adopt_if_valid(controller, rescue).valid != 0) && rescue;
        DEBUG_COUNT(2);

        bool improved = false;
        bool done = false;
        bool failed = false;
        while (!done && !failed && (progress.iterations < task->budget->iterations)) {
            const tg_sl_outcome outcome = tg_sl_iterate(task, candidate, &controller->optimiser);
            ++progress.iterations;
            failed = outcome == TG_SL_FAILED;
            if (outcome >= TG_SL_MOVED) {
                complete(controller, task, measured);
                const bool better = !improved || (candidate->cost <= stored->cost);
                const tg_verdict verdict = tg_adopt_if_valid(controller, better);
                const bool valid = verdict.valid != 0;
                DEBUG_COUNT(2);
                DEBUG(" k %d it %d outcome %d cost %.8g valid %d limit %d step %d amount %g\n",
                      task->start, progress.iterations, outcome, candidate->cost, valid,
                      verdict.limit, verdict.step, verdict.amount);
                improved = improved || valid;
                done = valid && (outcome == TG_SL_SETTLED);
            }
        }
        /* Work is resumed once; if that gives no valid plan either, it starts afresh. */
        const bool cut_short = !done && (!failed || tg_time_is_up(task->budget));
        const int age = improved ? 1 : (controller->unfinished + 1);
        controller->unfinished =
            (cut_short && (age * task->budget->iterations <= 2 * TG_DEFAULT_ITERATIONS)) ? age : 0;
        progress.adopted = (improved || rescued) ? 1 : 0;
    }
    progress.guaranteed = tg_guaranteed(controller);
    return progress;
}

static tg_task task_from(const tg_controller *controller, const tg_budget *budget,
                         const tg_real *origin) {
    const tg_mission *mission = &controller->mission;
    tg_task task;
    task.data = &mission->data;
    task.tuning = &controller->tuning;
    task.budget = (budget != NULL) ? budget : &default_budget;
    task.start = mission->step;
    task.origin = origin;
    task.previous = mission->applied;
    task.held = NULL;
    return task;
}

static tg_error check_call(const tg_controller *controller, const tg_budget *budget,
                           const void *answer) {
    tg_error error = (answer == NULL) ? TG_ERROR_NULL : tg_check_ready(controller);
    if ((error == TG_OK) && (budget != NULL) &&
        ((budget->iterations < 0) || (budget->iterations > TG_MOST_ITERATIONS))) {
        error = TG_ERROR_ARGUMENT;
    }
    return error;
}

/* Algorithm 3, for one step. */
tg_error tg_step(tg_controller *controller, const tg_real x[TG_NX], const tg_budget *budget,
                 tg_result *result) {
    const tg_error error = check_call(controller, budget, result);
    tg_progress progress = {0, 0, 0};
    bool expected = true;
    if ((error == TG_OK) && (controller->mission.step < TG_N) && (x != NULL) &&
        tg_all_finite(x, TG_NX)) {
        tg_mission *mission = &controller->mission;
        tg_copy(mission->seen, x, TG_NX);
        expected = tg_is_expected(mission, x);
        if (!expected) {
            mission->on_track = 0;
        }
        const tg_task task = task_from(controller, budget, mission->seen);
        progress = optimise_valid_plan(controller, &task, true);
    }
    const tg_error acted = tg_act(controller, x, result);
    if (progress.adopted != 0) {
        result->status = expected ? TG_OPTIMIZED : TG_OUTSIDE_SET;
    }
    if (result != NULL) {
        result->iterations = progress.iterations;
    }
    return (error != TG_OK) ? error : acted;
}

tg_error tg_improve(tg_controller *controller, const tg_budget *budget, tg_progress *progress) {
    const tg_error error = check_call(controller, budget, progress);
    if (progress != NULL) {
        progress->adopted = 0;
        progress->iterations = 0;
        progress->guaranteed = tg_guaranteed(controller);
    }
    if ((error == TG_OK) && (controller->mission.seen_step >= 0) &&
        (controller->mission.step < TG_N)) {
        const tg_mission *mission = &controller->mission;
        tg_task task = task_from(controller, budget, mission->seen);
        if (mission->seen_step < mission->step) {
            task.start = mission->step - 1;
            task.previous = mission->earlier;
            task.held = mission->applied;
        }
        *progress = optimise_valid_plan(controller, &task, false);
    }
    return error;
}

tg_error tg_share(const tg_controller *controller, tg_controller *planner) {
    tg_error error = tg_check_ready(controller);
    if (error == TG_OK) {
        error = tg_check_ready(planner);
    }
    if ((error == TG_OK) && (planner != controller)) {
        if (controller->mission.step < planner->mission.step) {
            planner->unfinished = 0;
        }
        planner->mission = controller->mission;
    }
    return error;
}
