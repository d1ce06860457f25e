/* Algorithms 2 and 3: the optimiser proposes, the certifier decides. */
#include "tg_supervisor.h"

#include "../certifier/tg_certifier.h"

/* How many steps of a warm start get sets of their own. */
#define TG_NEAR_STEPS 4
#define TG_RETREATS 3

static const tg_budget default_budget = {TG_DEFAULT_ITERATIONS, NULL, NULL};

/* What is fact, the candidate's start, origin and held input, is set here and not taken from the
 * optimiser. */
static void anchor(const tg_task *task, bool measured, tg_plan *plan) {
    const int k = task->start;
    plan->start = k;
    tg_copy(plan->origin, task->origin, TG_NX);
    tg_copy(plan->x[k], task->origin, TG_NX);
    if (task->held != NULL) {
        tg_copy(plan->u[k], task->held, TG_NU);
    }
    /* The law will see this very measurement, so sensor error needs no room in the first input. */
    if ((task->held != NULL) || (measured && (TG_NOISY > 0))) {
        for (int i = 0; i < TG_NU; ++i) {
            for (int j = 0; j < TG_NX; ++j) {
                plan->gain[k][i][j] = TG_ZERO;
            }
        }
    }
}

/* Certify the candidate, and store it if it is valid and costs at most `price`. */
static bool judge(tg_controller *controller, const tg_task *task, bool measured, tg_real price) {
    tg_plan *plan = &controller->candidate;
    plan->start = task->start;
    tg_lqr_gains(task->data, &controller->weights, plan);
    anchor(task, measured, plan);
    plan->cost = tg_plan_cost(task->data, plan, task->previous);
    return tg_adopt_if_valid(controller, task->previous, !(plan->cost > price)).valid != 0;
}

/* The first reference of Algorithm 2, with its tightening. Returns true if it was stored, which it
 * is only to restore a lost guarantee. */
static bool first_reference(tg_controller *controller, const tg_task *task, bool measured) {
    tg_plan *candidate = &controller->candidate;
    const tg_plan *stored = &controller->mission.plan;
    const bool lost = !tg_holds(&controller->mission);
    const bool resumed = controller->unfinished != 0;
    const int near = task->start + TG_NEAR_STEPS;
    bool rescued = false;
    tg_warm_start(task, resumed ? candidate : stored, NULL, candidate);
    if (!lost && !resumed && (stored->start >= (task->start - 1)) && (near < TG_N)) {
        /* Further ahead, the sets of a plan made one step ago are as good, and cost nothing. */
        tg_inherit_sets(task, stored, candidate);
        anchor(task, measured, candidate);
        tg_preview_sets(task->data, candidate, task->previous, near, &controller->certifier);
    } else {
        rescued = judge(controller, task, measured, lost ? TG_INF : -TG_INF) && lost;
    }
    return rescued;
}

/* The optimiser ended on a plan that is not valid, but part of the way to it may be. One is stored
 * if it costs less than the fallback would. The candidate is then put back, to be resumed. */
static bool meet_halfway(tg_controller *controller, const tg_task *task, bool measured) {
    tg_plan *candidate = &controller->candidate;
    const tg_plan *stored = &controller->mission.plan;
    tg_warm_start(task, stored, NULL, candidate);
    const tg_real price = tg_plan_cost(task->data, candidate, task->previous);
    tg_recall_step(task, &controller->optimiser, candidate);
    bool hopeful = candidate->cost < price;
    bool found = false;
    for (int i = 0; (i < TG_RETREATS) && hopeful && !found && !tg_time_is_up(task->budget); ++i) {
        tg_warm_start(task, stored, candidate, candidate);
        const bool valid = judge(controller, task, measured, price);
        hopeful = candidate->cost < price;
        found = valid && !(candidate->cost > price);
    }
    tg_recall_step(task, &controller->optimiser, candidate);
    return found;
}

/* Work that was cut short is resumed by the next call, but not for ever without a valid plan. */
static int age_of_work(const tg_controller *controller, const tg_task *task, bool improved) {
    const int age = improved ? 1 : (controller->unfinished + 1);
    const bool hopeful =
        (age <= TG_N) && (age <= ((2 * TG_DEFAULT_ITERATIONS) / task->budget->iterations));
    return hopeful ? age : 0;
}

/* Algorithm 2. It goes on past the first valid plan while the cost still falls. */
static tg_progress optimise_valid_plan(tg_controller *controller, const tg_task *task,
                                       bool measured) {
    tg_progress progress = {0, 0, 0};
    if ((task->budget->iterations > 0) && !tg_time_is_up(task->budget)) {
        const bool rescued = first_reference(controller, task, measured);
        bool improved = false;
        bool done = false;
        bool failed = false;
        bool moved = false;
        while (!done && !failed && (progress.iterations < task->budget->iterations)) {
            const tg_sl_outcome outcome =
                tg_sl_iterate(task, &controller->candidate, &controller->optimiser);
            ++progress.iterations;
            failed = outcome == TG_SL_FAILED;
            moved = outcome >= TG_SL_MOVED;
            if (moved) {
                const tg_real price = improved ? controller->mission.plan.cost : TG_INF;
                const bool valid = judge(controller, task, measured, price);
                improved = improved || valid;
                done = (valid && (outcome == TG_SL_SETTLED)) || (outcome == TG_SL_STUCK);
            }
        }
        if (moved && !improved && tg_holds(&controller->mission)) {
            improved = meet_halfway(controller, task, measured);
        }
        const bool cut_short = !done && (!failed || tg_time_is_up(task->budget));
        controller->unfinished = cut_short ? age_of_work(controller, task, improved) : 0;
        progress.adopted = (improved || rescued) ? 1 : 0;
        if (improved && (controller->tuning.sensitivity != 0) && !tg_time_is_up(task->budget)) {
            const tg_trial_room room = {task->data,
                                        task->previous,
                                        &controller->weights,
                                        &controller->optimiser,
                                        &controller->candidate,
                                        &controller->certifier};
            tg_update_set_cost(&room, &controller->mission.plan, TG_REAL(0.25), task->budget,
                               &controller->tuning);
            controller->unfinished = 0;
        }
    }
    return progress;
}

/* After a change of the data the stored plan may still be valid, and must not be given up. */
static bool is_lost(tg_controller *controller) {
    tg_recertify(controller);
    return !tg_holds(&controller->mission);
}

/* With the guarantee lost. A certified plan is sought first if the stored law is still good enough
 * to start from. Otherwise the plan of least violation comes first, with half of the budget, and is
 * the start. */
static tg_progress regain(tg_controller *controller, const tg_task *task, bool measured) {
    const int iterations = task->budget->iterations;
    tg_softening softening;
    tg_progress progress;
    if ((controller->mission.best_effort == 0) &&
        tg_law_keeps_limits(task, &controller->mission.plan)) {
        progress = optimise_valid_plan(controller, task, measured);
        const bool given_up = (progress.adopted == 0) && (controller->unfinished == 0);
        if (given_up && !tg_time_is_up(task->budget) && is_lost(controller)) {
            progress.iterations +=
                tg_recover(controller, task, iterations - progress.iterations, &softening);
        }
    } else if (!is_lost(controller)) {
        progress = optimise_valid_plan(controller, task, measured);
    } else {
        /* An odd iteration goes to each in turn. */
        const int used =
            tg_recover(controller, task, (iterations + (task->start % 2)) / 2, &softening);
        tg_budget rest = *task->budget;
        tg_task hard = *task;
        rest.iterations -= used;
        hard.budget = &rest;
        hard.scale = softening.scale;
        hard.cost_scale = softening.cost_scale;
        progress = optimise_valid_plan(controller, &hard, measured);
        progress.iterations += used;
    }
    return progress;
}

static tg_progress plan_for(tg_controller *controller, const tg_task *task, bool measured) {
    const bool working = (task->budget->iterations > 0) && !tg_time_is_up(task->budget);
    tg_progress progress = {0, 0, 0};
    if (working) {
        progress = tg_holds(&controller->mission) ? optimise_valid_plan(controller, task, measured)
                                                  : regain(controller, task, measured);
    }
    return progress;
}

static tg_task task_from(const tg_controller *controller, const tg_budget *budget,
                         const tg_real *origin) {
    const tg_mission *mission = &controller->mission;
    tg_task task;
    task.data = &mission->data;
    task.tuning = &controller->tuning;
    task.scale = controller->tuning.scale;
    task.cost_scale = controller->tuning.cost_scale;
    task.soft = NULL;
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
    const bool ready = (result != NULL) && (tg_monitor(controller) == TG_OK);
    tg_progress progress = {0, 0, 0};
    bool in_box = true;
    bool breach = false;
    if (ready && (controller->mission.step < TG_N) && (x != NULL) && tg_all_finite(x, TG_NX)) {
        tg_observe(&controller->mission, x);
        in_box = tg_check_box(&controller->mission);
        breach = tg_judge_measurement(controller);
        if (error == TG_OK) {
            const tg_task task = task_from(controller, budget, controller->mission.seen);
            progress = plan_for(controller, &task, true);
        }
    }
    const tg_error acted = tg_act(controller, x, result);
    if (ready) {
        controller->mission.in_frame = 0;
        result->iterations = progress.iterations;
        if (!in_box || (breach && (progress.adopted == 0))) {
            result->status = TG_OUTSIDE_SET;
        } else if (progress.adopted != 0) {
            result->status = TG_OPTIMIZED;
        } else {
            /* The law's own status stands. */
        }
    }
    return (error != TG_OK) ? error : acted;
}

/* Plan from the latest known state: with `recovering`, as tg_step does. */
static tg_error plan_again(tg_controller *controller, const tg_budget *budget, bool recovering,
                           tg_progress *progress) {
    static const tg_progress none = {0, 0, 0};
    const tg_error error = check_call(controller, budget, progress);
    tg_progress made = none;
    if (error == TG_OK) {
        const tg_mission *mission = &controller->mission;
        (void)tg_judge_measurement(controller);
        if ((mission->seen_step >= 0) && (mission->step < TG_N)) {
            tg_task task = task_from(controller, budget, mission->seen);
            if (mission->seen_step < mission->step) {
                task.start = mission->step - 1;
                task.previous = mission->earlier;
                task.held = mission->applied;
            }
            made = recovering ? plan_for(controller, &task, false)
                              : optimise_valid_plan(controller, &task, false);
        }
    }
    if (progress != NULL) {
        *progress = made;
        progress->guaranteed = tg_guaranteed(controller);
    }
    return error;
}

tg_error tg_replan(tg_controller *controller, const tg_budget *budget, tg_progress *progress) {
    return plan_again(controller, budget, false, progress);
}

tg_error tg_improve(tg_controller *controller, const tg_budget *budget, tg_progress *progress) {
    const tg_error error = plan_again(controller, budget, true, progress);
    if (error == TG_OK) {
        tg_mission *mission = &controller->mission;
        if (mission->step < TG_N) {
            mission->in_frame = 0;
        } else {
            /* In the last frame the promise is still about the step that is under way. */
            progress->guaranteed = ((mission->in_frame != 0) && tg_holds(mission)) ? 1 : 0;
        }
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
