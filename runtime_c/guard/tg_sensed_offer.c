/* Taking a plan from the caller, who has readings and not the state. The plan starts from the
 * estimate, and the planner gives it an observer. */
#include "../planner/tg_complete.h"
#include "tg_adopt.h"

/* Take y as the present step's readings. The candidate is left as it is. */
static void take_readings(tg_controller *controller, const tg_real y[TG_READINGS]) {
    (void)tg_check_consistency(controller);
    tg_move_window(controller);
    tg_observe(&controller->guard, y);
    controller->guard.in_frame = 0;
    tg_protect_head(&controller->guard);
    (void)tg_check_consistency(controller);
    tg_move_window(controller);
    tg_claim_candidate(&controller->planner);
}

/* The proposal may point into the stored plan, so it is copied before that slides. */
tg_error tg_offer(tg_controller *controller, const tg_proposal *proposal, tg_verdict *verdict) {
    tg_error error = tg_check_proposal(controller, proposal, verdict);
    if ((error == TG_OK) &&
        ((proposal->start != tg_step_index(controller)) || (controller->guard.step == TG_N))) {
        error = TG_ERROR_ARGUMENT;
    }
    if (error == TG_OK) {
        const tg_guard *guard = &controller->guard;
        tg_planner *planner = &controller->planner;
        tg_real y[TG_READINGS];
        tg_copy(y, proposal->origin, TG_READINGS);
        tg_copy_proposal(proposal, TG_RECEDING ? 0 : guard->step, guard->measurement,
                         &planner->candidate);
        take_readings(controller, y);
        tg_copy(planner->candidate.origin, guard->measurement, TG_NX);
        tg_complete_proposal(planner, guard, proposal, guard->applied, &planner->candidate);
        for (int i = 0; (i < TG_ATTEMPTS) && (verdict->valid == 0); ++i) {
            *verdict = tg_adopt_from_latest(controller, tg_adoption_by(tg_is_sharp(i)));
        }
    }
    return error;
}

/* How many steps ago the plan was made; -1 if no step of it is left, or it is from a later one. */
static int age_of(const tg_controller *controller, const tg_plan *plan) {
#if TG_RECEDING
    const int age = tg_steps_between(plan->step, tg_step_index(controller));
    return (age <= (TG_FOR_EVER / 2)) ? age : -1;
#else
    const int step = controller->guard.step;
    return ((step < TG_N) && (plan->start <= step)) ? 0 : -1;
#endif
}

/* Let the candidate start at the present step. Without a loop, only what the planner planned need
 * be valid, if that gains a step. */
static tg_adoption take_up(tg_controller *controller, int age) {
    const tg_guard *guard = &controller->guard;
    tg_planner *planner = &controller->planner;
    tg_adoption terms = tg_adoption_by(false);
#if TG_RECEDING
    const int least = tg_holds(guard) ? (tg_rows_ahead(guard) + 1) : 2;
    terms.last = TG_LARGER(TG_N - age, TG_LARGER(least, 2));
    tg_join(planner, &planner->candidate, age, guard->measurement);
#else
    (void)age;
    planner->candidate.start = guard->step;
#endif
    tg_complete_plan(planner, &guard->data, guard->applied);
    return terms;
}

tg_error tg_offer_plan(tg_controller *controller, const tg_real x[TG_READINGS], const tg_plan *plan,
                       tg_verdict *verdict) {
    const tg_proposal both = {.origin = x, .u = (plan != NULL) ? plan->origin : NULL};
    tg_error error = tg_check_proposal(controller, &both, verdict);
    const int age = (error == TG_OK) ? age_of(controller, plan) : 0;
    if (age < 0) {
        error = TG_ERROR_ARGUMENT;
    }
    if (error == TG_OK) {
        tg_real y[TG_READINGS];
        tg_copy(y, x, TG_READINGS);
        controller->planner.candidate = *plan;
        take_readings(controller, y);
        *verdict = tg_adopt_from_latest(controller, take_up(controller, age));
    }
    return error;
}
