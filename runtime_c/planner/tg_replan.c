/* Algorithm 3: what to plan for, and in which order. */
#include "../guard/tg_supervisor.h"

#include "../reach/tg_certifier.h"

static const tg_budget default_budget = {TG_DEFAULT_ITERATIONS, NULL, NULL};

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
        (tg_predict_law(task, &controller->mission.plan).excess <= TG_ZERO)) {
        progress = tg_optimise_valid_plan(controller, task, measured);
        const bool given_up = controller->unfinished == 0;
        /* Once tg_step has acted under a void certificate, the stored plan is off its track. So
         * that plan is tried now, even at the price of the unfinished work. */
        const bool last_chance = measured && (controller->mission.on_track != 0);
        const bool lost = (progress.adopted == 0) && (given_up || last_chance) &&
                          !tg_must_stop(task) && is_lost(controller);
        if (lost && given_up) {
            progress.iterations +=
                tg_recover(controller, task, iterations - progress.iterations, &softening);
        }
    } else if (!is_lost(controller)) {
        progress = tg_optimise_valid_plan(controller, task, measured);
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
        progress = tg_optimise_valid_plan(controller, &hard, measured);
        progress.iterations += used;
    }
    return progress;
}

static tg_progress plan_for(tg_controller *controller, const tg_task *task, bool measured) {
    const bool working = (task->budget->iterations > 0) && !tg_must_stop(task);
    tg_progress progress = {0, 0, 0};
    if (working) {
        progress = tg_holds(&controller->mission)
                       ? tg_optimise_valid_plan(controller, task, measured)
                       : regain(controller, task, measured);
    }
    return progress;
}

/* A window's goal may move so far off that the usual size of its cost is lost in rounding. */
static tg_real size_of_cost(const tg_controller *controller) {
    const tg_mission *mission = &controller->mission;
    const tg_real usual = controller->tuning.cost_scale;
    const tg_real cost =
        TG_RECEDING ? tg_plan_cost(&mission->data, &mission->plan, mission->applied) : TG_ZERO;
    const tg_real least = (TG_REAL(10.0) * TG_MATH(sqrt)(TG_EPS) * tg_abs(cost)) / (tg_real)TG_N;
    return tg_finite(least) ? tg_max(least, usual) : usual;
}

static tg_task task_from(tg_controller *controller, const tg_budget *budget,
                         const tg_real *origin) {
    const tg_mission *mission = &controller->mission;
    tg_task task;
    task.data = &mission->data;
    task.tuning = &controller->tuning;
    task.scale = controller->tuning.scale;
    task.cost_scale = size_of_cost(controller);
    task.soft = NULL;
    task.budget = (budget != NULL) ? budget : &default_budget;
    task.meter = &controller->meter;
    task.stage = controller->shared.stage;
    task.start = mission->step;
    task.origin = origin;
    task.previous = mission->applied;
    task.held = NULL;
    task.springs = NULL;
    task.costless = false;
    task.routine = false;
    task.caution = TG_ZERO;
    return task;
}

/* Planning reads every row, so a flipped bit in any is put right first. */
static tg_error check_call(tg_controller *controller, const tg_budget *budget, const void *answer) {
    tg_error error = (answer == NULL) ? TG_ERROR_NULL : tg_check_memory(controller);
    if ((error == TG_OK) && (budget != NULL) &&
        ((budget->iterations < 0) || (budget->iterations > TG_MOST_ITERATIONS))) {
        error = TG_ERROR_ARGUMENT;
    }
    return error;
}

#if TG_RECEDING
/* Move the window, and then what the optimiser remembers, as far as that has gone. */
static void catch_up(tg_controller *controller) {
    tg_move_window(controller);
    const int lag = tg_steps_between(controller->planned_at, controller->mission.window.clock);
    const int steps = (lag < TG_N) ? lag : TG_N;
    if (steps > 0) {
        tg_optimiser_slide(&controller->optimiser, steps);
        controller->grip *= TG_HALF;
        if (controller->unfinished != 0) {
            tg_slide_plan(&controller->candidate, steps);
        }
    }
    controller->planned_at = controller->mission.window.clock;
}
#else
#define catch_up(controller) ((void)0)
#endif

static bool can_plan(const tg_mission *mission) {
    return tg_is_ready(mission) && (mission->seen_step >= 0) && (mission->step < TG_N) &&
           (!TG_LOOPS || tg_all_finite(mission->seen, TG_NM));
}

void tg_begin_turn(tg_controller *controller, const tg_real *x, const tg_budget *budget,
                   const tg_result *result, tg_turn *turn) {
    static const tg_progress none = {0, 0, 0};
    tg_reset_meter(controller);
    turn->error = check_call(controller, budget, result);
    turn->ready = (result != NULL) && (tg_monitor(controller) == TG_OK);
    turn->progress = none;
    turn->planning = false;
    turn->in_box = true;
    turn->breach = false;
    if (turn->ready) {
        tg_keep_up(&controller->mission);
    }
    if (turn->ready && (controller->mission.step < TG_N) && tg_is_usable(&controller->mission, x)) {
        tg_observe(&controller->mission, x);
        turn->in_box = tg_check_box(&controller->mission);
        tg_seal_head(&controller->mission);
        turn->breach = tg_judge_measurement(controller);
        catch_up(controller);
        if ((turn->error == TG_OK) && can_plan(&controller->mission)) {
            turn->task = task_from(controller, budget, controller->mission.seen);
            turn->planning = true;
        }
    }
}

tg_error tg_end_turn(tg_controller *controller, const tg_real *x, const tg_turn *turn,
                     tg_result *result) {
    const tg_error acted = tg_act(controller, x, result);
    if (turn->ready && (acted != TG_ERROR_NOT_READY)) {
        controller->mission.in_frame = 0;
        tg_seal_head(&controller->mission);
        result->iterations = turn->progress.iterations;
        if (!turn->in_box || (turn->breach && (turn->progress.adopted == 0))) {
            result->status = TG_OUTSIDE_SET;
        } else if (turn->progress.adopted != 0) {
            result->status = TG_OPTIMIZED;
        } else {
            /* The law's own status stands. */
        }
    }
    return (turn->error != TG_OK) ? turn->error : acted;
}

/* Algorithm 3, for one step. */
tg_error tg_step(tg_controller *controller, const tg_real x[TG_NM], const tg_budget *budget,
                 tg_result *result) {
    tg_turn turn;
    tg_begin_turn(controller, x, budget, result, &turn);
    if (turn.planning) {
        turn.progress = plan_for(controller, &turn.task, true);
    }
    return tg_end_turn(controller, x, &turn, result);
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
        catch_up(controller);
        if (can_plan(mission)) {
            tg_task task = task_from(controller, budget, mission->seen);
            if (mission->seen_step < mission->step) {
                task.start = mission->step - 1;
                task.previous = mission->earlier;
                task.held = mission->applied;
            }
            made = recovering ? plan_for(controller, &task, false)
                              : tg_optimise_valid_plan(controller, &task, false);
        }
    }
    if (progress != NULL) {
        (void)tg_enter(controller);
        *progress = made;
        progress->guaranteed = tg_guaranteed(controller);
    }
    return tg_leave(controller, error);
}

tg_error tg_replan(tg_controller *controller, const tg_budget *budget, tg_progress *progress) {
    return plan_again(controller, budget, false, progress);
}

tg_error tg_improve(tg_controller *controller, const tg_budget *budget, tg_progress *progress) {
    tg_reset_meter(controller);
    const tg_error error = plan_again(controller, budget, true, progress);
    if (error == TG_OK) {
        tg_mission *mission = &controller->mission;
        if (mission->step < TG_N) {
            mission->in_frame = 0;
            tg_seal_head(mission);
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
        error = tg_enter(planner);
    }
    if ((error == TG_OK) && (planner != controller)) {
        if (tg_step_index(controller) < tg_step_index(planner)) {
            planner->unfinished = 0;
        }
        planner->mission = controller->mission;
    }
    return error;
}
