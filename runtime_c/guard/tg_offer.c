/* Certifying a mission's plans, from any source. */
#include "tg_supervisor.h"

#include "../reach/tg_certifier.h"

/* Past steps keep their data and their gains, so the sets from the plan's start still hold what
 * has happened since. */
void tg_recertify(tg_controller *controller) {
    (void)tg_check_memory(controller);
    if (controller->mission.on_track != 0) {
        tg_claim_candidate(controller);
        controller->candidate = controller->mission.plan;
        tg_adopt_again(controller, controller->mission.before_plan);
    }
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
static bool knows_input_before(const tg_mission *mission, int start) {
    return (start == 0) || (start == mission->step) || (start == (mission->step - 1));
}

static const tg_real *input_before(const tg_mission *mission, int start) {
    const tg_real *known = (start == (mission->step - 1)) ? mission->earlier : mission->applied;
    return (start == 0) ? tg_first_previous : known;
}

/* Give a trajectory its gains and its cost. */
static void complete(tg_controller *controller, const tg_real *gain, tg_plan *plan) {
    const tg_mission *mission = &controller->mission;
    tg_load_gains(controller, gain, plan);
    plan->cost = tg_plan_cost(&mission->data, plan, input_before(mission, plan->start));
}

tg_error tg_certify_within(tg_controller *controller, const tg_proposal *proposal, int attempts,
                           tg_plan *plan, tg_verdict *verdict) {
    tg_error error = check_proposal(controller, proposal, verdict);
    if (plan == NULL) {
        error = TG_ERROR_NULL;
    }
    if (((TG_NV > 0) || (TG_PENDING > 0)) && (error == TG_OK) &&
        !knows_input_before(&controller->mission, proposal->start)) {
        error = TG_ERROR_ARGUMENT;
    }
    if (error == TG_OK) {
        plan->start = proposal->start;
        tg_load_trajectory(&controller->mission, proposal, plan);
        complete(controller, proposal->gain, plan);
        *verdict =
            tg_attempt(controller, plan, input_before(&controller->mission, plan->start), attempts);
    }
    return error;
}

tg_error tg_certify(tg_controller *controller, const tg_proposal *proposal, tg_plan *plan,
                    tg_verdict *verdict) {
    return tg_certify_within(controller, proposal, TG_ATTEMPTS, plan, verdict);
}

/* The candidate holds a trajectory from the present measurement. A background planner has the same
 * sets, so its plan gets `one` attempt, and the frame that takes it stays short. */
static tg_verdict offer_candidate(tg_controller *controller, const tg_real *gain, bool one) {
    tg_claim_candidate(controller);
    complete(controller, gain, &controller->candidate);
    (void)tg_judge_measurement(controller);
    const tg_verdict verdict =
        one ? tg_adopt_if_valid(controller, controller->mission.applied, true)
            : tg_adopt_offer(controller);
    if (verdict.valid != 0) {
        tg_observe(&controller->mission, controller->candidate.origin);
        controller->mission.in_frame = 0;
        tg_seal_head(&controller->mission);
    }
    return verdict;
}

tg_error tg_offer(tg_controller *controller, const tg_proposal *proposal, tg_verdict *verdict) {
    tg_error error = check_proposal(controller, proposal, verdict);
    if ((error == TG_OK) && (proposal->start != controller->mission.step)) {
        error = TG_ERROR_ARGUMENT;
    }
    if (error == TG_OK) {
        controller->candidate.start = proposal->start;
        tg_load_trajectory(&controller->mission, proposal, &controller->candidate);
        *verdict = offer_candidate(controller, proposal->gain, false);
    }
    return error;
}

tg_error tg_offer_plan(tg_controller *controller, const tg_real x[TG_NM], const tg_plan *plan,
                       tg_verdict *verdict) {
    const tg_proposal both = {.origin = x, .u = (plan != NULL) ? plan->origin : NULL};
    tg_error error = tg_check_proposal(controller, &both, verdict);
    if (error == TG_OK) {
        const int start = controller->mission.step;
        if ((start < TG_N) && (plan->start <= start)) {
            tg_plan *candidate = &controller->candidate;
            *candidate = *plan;
            candidate->start = start;
            tg_copy(candidate->origin, x, TG_NM);
            tg_add_pending(&controller->mission, start, candidate->origin);
            *verdict = offer_candidate(controller, NULL, true);
        } else {
            error = TG_ERROR_ARGUMENT;
        }
    }
    return error;
}
