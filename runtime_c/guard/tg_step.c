/* The calls that plan. Each checks its arguments, takes the measurement, lets the planner submit
 * plans, and then acts on whichever is stored. */
#include "../planner/tg_pace.h"
#include "../planner/tg_search.h"
#include "tg_adopt.h"
#include "tg_frame.h"

/* Planning reads every row, so a flipped bit in any is put right first. Across calls, each
 * stage checks what it reads. */
static tg_error check_call(tg_controller *controller, const tg_budget *budget, const void *answer) {
    const bool paced = (controller != NULL) && tg_is_paced(&controller->planner);
    tg_error error = TG_ERROR_NULL;
    if (answer != NULL) {
        error = paced ? tg_enter(controller) : tg_check_memory(controller);
    }
    if ((error == TG_OK) && (budget != NULL) &&
        ((budget->iterations < 0) || (budget->iterations > TG_MOST_ITERATIONS))) {
        error = TG_ERROR_ARGUMENT;
    }
    return error;
}

static void move_window_and_planner(tg_controller *controller) {
    tg_move_window(controller);
    tg_follow_window(&controller->planner, &controller->guard);
}

static bool can_plan(const tg_guard *guard) {
    return tg_is_ready(guard) && (guard->measured_step >= 0) && (guard->step < TG_N) &&
           (!TG_LOOPS || tg_all_finite(guard->measurement, TG_NM));
}

/* The planner gets a const view of the guard's state, its own state, and an opaque handle. */
static tg_context context_of(tg_controller *controller, tg_adopter *adopter) {
    const tg_context context = {&controller->guard, &controller->planner, adopter};
    adopter->controller = controller;
    adopter->adopted = false;
    return context;
}

/* What a step has found before it acts. */
typedef struct {
    tg_adopter adopter;
    int iterations;
    tg_error error;
    bool ready;
    bool planning; /* whether the planner may run */
    bool in_box;
    bool breach;
} tg_findings;

static void begin_step(tg_controller *controller, const tg_real *x, const tg_budget *budget,
                       const tg_result *result, tg_findings *found) {
    tg_begin_metered_call(controller);
    found->error = check_call(controller, budget, result);
    found->ready = (result != NULL) && (tg_monitor(controller) == TG_OK);
    found->adopter.adopted = false;
    found->iterations = 0;
    found->planning = false;
    found->in_box = true;
    found->breach = false;
    if (found->ready) {
        tg_drop_past_rows(&controller->guard);
    }
    if (found->ready && (controller->guard.step < TG_N) && tg_is_usable(&controller->guard, x)) {
        tg_observe(&controller->guard, x);
        found->in_box = tg_check_box(&controller->guard);
        tg_protect_head(&controller->guard);
        found->breach = tg_check_consistency(controller);
        move_window_and_planner(controller);
        found->planning = (found->error == TG_OK) && can_plan(&controller->guard);
    }
}

static tg_error end_step(tg_controller *controller, const tg_real *x, const tg_findings *found,
                         tg_result *result) {
    const tg_error acted = tg_act(controller, x, result);
    if (found->ready && (acted != TG_ERROR_NOT_READY)) {
        controller->guard.in_frame = 0;
        tg_protect_head(&controller->guard);
        result->iterations = found->iterations;
        result->converged = controller->planner.converged;
        if (!found->in_box || (found->breach && !found->adopter.adopted)) {
            result->status = TG_OUTSIDE_SET;
        } else if (found->adopter.adopted) {
            result->status = TG_OPTIMIZED;
        } else {
            /* The law's own status stands. */
        }
    }
    return (found->error != TG_OK) ? found->error : acted;
}

/* Algorithm 3, for one step. */
tg_error tg_step(tg_controller *controller, const tg_real x[TG_READINGS], const tg_budget *budget,
                 tg_result *result) {
    tg_findings found;
    tg_real copy[TG_READINGS];
    const tg_real *measured = tg_read_once(x, copy);
    begin_step(controller, measured, budget, result, &found);
    if (found.planning) {
        const tg_context context = context_of(controller, &found.adopter);
        const tg_aim aim = {NULL, TG_ZERO, true, false};
        found.iterations = tg_is_paced(&controller->planner)
                               ? tg_plan_in_frame(&context, budget, &aim)
                               : tg_seek_plan(&context, budget, true);
    }
    return end_step(controller, measured, &found, result);
}

/* A copy of the wish, which may be the result's own input. */
typedef struct {
    tg_real u[TG_NU];
    bool given;
    bool usable;
} tg_wish;

static tg_wish read_wish(const tg_real wish[TG_NU]) {
    tg_wish asked = {{0}, wish != NULL, false};
    if (asked.given && tg_all_finite(wish, TG_NU)) {
        tg_copy(asked.u, wish, TG_NU);
        asked.usable = true;
    }
    return asked;
}

static tg_error end_filter(tg_controller *controller, const tg_real *x, const tg_findings *found,
                           tg_wish asked, tg_result *result) {
    const tg_error error = end_step(controller, x, found, result);
    if (result != NULL) {
        bool same = asked.usable;
        for (int i = 0; i < TG_NU; ++i) {
            same = same && (result->u[i] == asked.u[i]);
        }
        if (same) {
            tg_copy(result->u, asked.u, TG_NU); /* for the sign of a zero */
        }
        result->intervened = same ? 0 : 1;
        if (!asked.usable && (result->status == TG_FALLBACK)) {
            result->status = TG_BAD_INPUT;
        }
    }
    return ((error == TG_OK) && !asked.given) ? TG_ERROR_NULL : error;
}

tg_error tg_filter(tg_controller *controller, const tg_real x[TG_READINGS],
                   const tg_real wish[TG_NU], const tg_budget *budget, tg_result *result) {
    const tg_wish asked = read_wish(wish);
    tg_findings found;
    tg_real copy[TG_READINGS];
    const tg_real *measured = tg_read_once(x, copy);
    begin_step(controller, measured, budget, result, &found);
    if (found.planning && asked.usable) {
        const tg_context context = context_of(controller, &found.adopter);
        const tg_aim aim = {asked.u, TG_ZERO, true, false};
        found.iterations = tg_is_paced(&controller->planner)
                               ? tg_plan_in_frame(&context, budget, &aim)
                               : tg_seek_filtered_plan(&context, budget, asked.u);
    }
    return end_filter(controller, measured, &found, asked, result);
}

/* Apart from tg_filter, so that a program which calls only that links none of the smoothing. */
tg_error tg_filter_smooth(tg_controller *controller, const tg_real x[TG_READINGS],
                          const tg_real wish[TG_NU], tg_real smooth, const tg_budget *budget,
                          tg_result *result) {
    const tg_wish asked = read_wish(wish);
    tg_findings found;
    tg_real copy[TG_READINGS];
    const tg_real *measured = tg_read_once(x, copy);
    begin_step(controller, measured, budget, result, &found);
    if (!(smooth >= TG_ZERO)) {
        found.error = (found.error == TG_OK) ? TG_ERROR_ARGUMENT : found.error;
    } else if (found.planning && asked.usable) {
        const tg_context context = context_of(controller, &found.adopter);
        const tg_aim aim = {asked.u, smooth, true, false};
        found.iterations = tg_is_paced(&controller->planner)
                               ? tg_plan_in_frame(&context, budget, &aim)
                               : tg_seek_smooth_plan(&context, budget, asked.u, smooth);
    } else {
        /* The stored law answers. */
    }
    return end_filter(controller, measured, &found, asked, result);
}

/* Plan from the latest measurement, and do not act. Only `recovering` allows a best effort. */
static tg_error plan_again(tg_controller *controller, const tg_budget *budget, bool recovering,
                           tg_progress *progress) {
    const tg_error error = check_call(controller, budget, progress);
    tg_progress made = {0, 0, 0};
    if (error == TG_OK) {
        (void)tg_check_consistency(controller);
        move_window_and_planner(controller);
        if (can_plan(&controller->guard)) {
            tg_adopter adopter;
            const tg_context context = context_of(controller, &adopter);
            const tg_aim aim = {NULL, TG_ZERO, false, !recovering};
            if (tg_is_paced(&controller->planner)) {
                made.iterations = tg_plan_in_frame(&context, budget, &aim);
            } else {
                made.iterations = recovering ? tg_seek_plan(&context, budget, false)
                                             : tg_seek_valid_plan(&context, budget);
            }
            made.adopted = adopter.adopted ? 1 : 0;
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
    tg_begin_metered_call(controller);
    const tg_error error = plan_again(controller, budget, true, progress);
    if (error == TG_OK) {
        tg_guard *guard = &controller->guard;
        if (guard->step < TG_N) {
            guard->in_frame = 0;
            tg_protect_head(guard);
        } else {
            /* In the last frame the promise is still about the step that is under way. */
            progress->guaranteed = ((guard->in_frame != 0) && tg_promises(guard)) ? 1 : 0;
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
            tg_claim_candidate(&planner->planner);
        }
        planner->guard = controller->guard;
        tg_drop_deferred(planner);
        tg_expect_no_time(&planner->planner);
    }
    return error;
}

tg_error tg_set_work_limit(tg_controller *controller, tg_real most) {
    tg_error error = tg_enter(controller);
    if ((error == TG_OK) && !(most >= TG_ZERO)) {
        error = TG_ERROR_ARGUMENT;
    }
    if (error == TG_OK) {
        tg_limit_work(&controller->planner, &controller->guard.data, most);
        if (!tg_is_paced(&controller->planner)) {
            tg_drop_deferred(controller);
        }
    }
    return error;
}

tg_real tg_work_done(const tg_controller *controller) {
    return (tg_check_ready(controller) == TG_OK) ? controller->planner.meter.spent : TG_ZERO;
}

tg_real tg_work_overrun(const tg_controller *controller) {
    return (tg_check_ready(controller) == TG_OK)
               ? tg_overrun_of(&controller->planner, &controller->guard.data)
               : TG_ZERO;
}
