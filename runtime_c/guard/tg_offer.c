/* Certifying a mission's plans, from any source. A window has tg_recede.c instead. */
#include "../planner/tg_complete.h"
#include "tg_adopt.h"
#include "tg_reading.h"

/* A mission's rows do not move. */
void tg_move_window(tg_controller *controller) {
    (void)controller;
}

void tg_begin_again(tg_guard *guard, const tg_real x[TG_NM]) {
    tg_copy(guard->applied, tg_first_previous, TG_NU);
    tg_forget_sent(guard);
    tg_open_ranges(guard);
    tg_begin(guard, x);
}

void tg_recertify(tg_controller *controller) {
    (void)tg_check_memory(controller);
    tg_adopt_again(controller);
}

static tg_error check_proposal(tg_controller *controller, const tg_proposal *proposal,
                               tg_verdict *verdict) {
    tg_error error = tg_check_proposal(controller, proposal, verdict);
    if ((error == TG_OK) && ((proposal->start < 0) || (proposal->start >= TG_N))) {
        error = TG_ERROR_ARGUMENT;
    }
    return error;
}

/* Of the mission's inputs, only the last two are known. The latest stands in for any other,
 * which will do for a cost but not for a limit on a move, or for a delay. */
static bool knows_input_before(const tg_guard *guard, int start) {
    return (start == 0) || (start == guard->step) || (start == (guard->step - 1));
}

static const tg_real *input_before(const tg_guard *guard, int start) {
    const tg_real *known = (start == (guard->step - 1)) ? guard->earlier : guard->applied;
    return (start == 0) ? tg_first_previous : known;
}

/* Make a plan of a proposal. `state` receives its origin, with the pending inputs. */
static void load(tg_controller *controller, const tg_proposal *proposal, tg_real state[TG_NX],
                 tg_plan *plan) {
    const tg_guard *guard = &controller->guard;
    const int start = tg_within(proposal->start, 0, TG_N - 1);
    tg_whole_state(guard, start, proposal->origin, state);
    tg_copy_proposal(proposal, start, state, plan);
    tg_locate_origin(guard, proposal, start, plan);
    tg_complete_proposal(&controller->planner, guard, proposal, input_before(guard, start), plan);
    plan->start = start;
    tg_copy(plan->origin, state, TG_NX);
    tg_move_to_turn(plan->origin, plan->x[start]);
}

tg_error tg_certify_within(tg_controller *controller, const tg_proposal *proposal, int attempts,
                           tg_plan *plan, tg_verdict *verdict) {
    tg_error error = check_proposal(controller, proposal, verdict);
    if (plan == NULL) {
        error = TG_ERROR_NULL;
    }
    if (((TG_NV > 0) || (TG_PENDING > 0)) && (error == TG_OK) &&
        !knows_input_before(&controller->guard, proposal->start)) {
        error = TG_ERROR_ARGUMENT;
    }
    if (error == TG_OK) {
        tg_real state[TG_NX];
        load(controller, proposal, state, plan);
        *verdict =
            tg_attempt(controller, plan, input_before(&controller->guard, plan->start), attempts);
    }
    return error;
}

#if TG_SENSORS == 0
/* The candidate is a plan from the present measurement, `state`. */
static tg_verdict offer_candidate(tg_controller *controller, const tg_real state[TG_NX],
                                  int attempts) {
    tg_verdict verdict = {0, TG_NO_LIMIT, 0, TG_INF};
    tg_claim_candidate(&controller->planner);
    (void)tg_check_consistency(controller);
    for (int i = 0; (i < attempts) && (verdict.valid == 0); ++i) {
        verdict = tg_adopt_from_offered(controller, state, tg_adoption_by(tg_is_sharp(i)));
    }
    return verdict;
}

tg_error tg_offer(tg_controller *controller, const tg_proposal *proposal, tg_verdict *verdict) {
    tg_error error = check_proposal(controller, proposal, verdict);
    if ((error == TG_OK) && (proposal->start != controller->guard.step)) {
        error = TG_ERROR_ARGUMENT;
    }
    if (error == TG_OK) {
        tg_real state[TG_NX];
        load(controller, proposal, state, &controller->planner.candidate);
        *verdict = offer_candidate(controller, state, TG_ATTEMPTS);
    }
    return error;
}

/* A background planner has the same sets, so its plan gets one attempt, and the frame that takes it
 * stays short. */
tg_error tg_offer_plan(tg_controller *controller, const tg_real x[TG_NM], const tg_plan *plan,
                       tg_verdict *verdict) {
    const tg_proposal both = {.origin = x, .u = (plan != NULL) ? plan->origin : NULL};
    tg_error error = tg_check_proposal(controller, &both, verdict);
    if (error == TG_OK) {
        const tg_guard *guard = &controller->guard;
        const int start = guard->step;
        if ((start < TG_N) && (plan->start <= start)) {
            tg_planner *planner = &controller->planner;
            tg_real state[TG_NX];
            tg_whole_state(guard, start, x, state);
            planner->candidate = *plan;
            planner->candidate.start = start;
            tg_complete_plan(planner, &guard->data, input_before(guard, start));
            *verdict = offer_candidate(controller, state, 1);
        } else {
            error = TG_ERROR_ARGUMENT;
        }
    }
    return error;
}
#endif
