/* Certifying plans from any source, and replacing the stored plan by a valid one. */
#include "tg_supervisor.h"

#include "../certifier/tg_certifier.h"

tg_verdict tg_adopt_if_valid(tg_controller *controller, const tg_real previous[TG_NU],
                             bool wanted) {
    tg_mission *mission = &controller->mission;
    const tg_verdict verdict =
        tg_error_sets(&mission->data, &controller->candidate, previous, &controller->certifier);
    if (wanted && (verdict.valid != 0)) {
        mission->plan = controller->candidate;
        tg_copy(mission->before_plan, previous, TG_NU);
        mission->certified = 1;
        mission->on_track = 1;
        mission->strayed = 0;
        mission->best_effort = 0;
    }
    return verdict;
}

static void claim_candidate(tg_controller *controller) {
#if TG_HAS_OPTIMISER
    controller->unfinished = 0;
#else
    (void)controller;
#endif
}

/* Past steps keep their data and their gains, so the sets from the plan's start still hold what
 * has happened since. */
void tg_recertify(tg_controller *controller) {
    if (controller->mission.on_track != 0) {
        claim_candidate(controller);
        controller->candidate = controller->mission.plan;
        (void)tg_adopt_if_valid(controller, controller->mission.before_plan, true);
    }
}

static tg_error check_proposal(const tg_controller *controller, const tg_proposal *proposal,
                               tg_verdict *verdict) {
    static const tg_verdict refused = {0, TG_NO_LIMIT, 0, TG_INF};
    tg_error error = tg_check_ready(controller);
    if (verdict != NULL) {
        *verdict = refused;
    }
    if ((verdict == NULL) || (proposal == NULL) || (proposal->origin == NULL) ||
        (proposal->u == NULL)) {
        error = TG_ERROR_NULL;
    } else if ((proposal->start < 0) || (proposal->start >= TG_N)) {
        error = TG_ERROR_ARGUMENT;
    } else {
        /* The controller's own error stands. */
    }
    return error;
}

/* Of the mission's inputs, only the last two are known. The latest stands in for any other,
 * which will do for a cost but not for a limit on a move. */
static bool knows_input_before(const tg_mission *mission, int start) {
    return (start == 0) || (start == mission->step) || (start == (mission->step - 1));
}

static const tg_real *input_before(const tg_mission *mission, int start) {
    const tg_real *known = (start == (mission->step - 1)) ? mission->earlier : mission->applied;
    return (start == 0) ? tg_first_previous : known;
}

static void load(const tg_controller *controller, const tg_proposal *proposal, tg_plan *plan) {
    const tg_mission *mission = &controller->mission;
    const int start = proposal->start;
    plan->start = start;
    tg_copy(plan->origin, proposal->origin, TG_NX);
    for (int k = start; k < TG_N; ++k) {
        tg_copy(plan->u[k], &proposal->u[(k - start) * TG_NU], TG_NU);
    }
    if (proposal->x == NULL) {
        tg_roll_out(&mission->data, plan);
    } else {
        for (int k = start; k <= TG_N; ++k) {
            tg_copy(plan->x[k], &proposal->x[(k - start) * TG_NX], TG_NX);
        }
    }
    if (proposal->gain == NULL) {
        tg_lqr_gains(&mission->data, &controller->weights, plan);
    } else {
        for (int n = 0; n < ((TG_N - start) * TG_NU); ++n) {
            tg_copy(plan->gain[start + (n / TG_NU)][n % TG_NU], &proposal->gain[n * TG_NX], TG_NX);
        }
    }
    plan->cost = tg_plan_cost(&mission->data, plan, input_before(mission, start));
}

tg_error tg_certify(tg_controller *controller, const tg_proposal *proposal, tg_plan *plan,
                    tg_verdict *verdict) {
    tg_error error = check_proposal(controller, proposal, verdict);
    if (plan == NULL) {
        error = TG_ERROR_NULL;
    }
    if ((TG_NV > 0) && (error == TG_OK) &&
        !knows_input_before(&controller->mission, proposal->start)) {
        error = TG_ERROR_ARGUMENT;
    }
    if (error == TG_OK) {
        load(controller, proposal, plan);
        *verdict =
            tg_error_sets(&controller->mission.data, plan,
                          input_before(&controller->mission, plan->start), &controller->certifier);
    }
    return error;
}

tg_error tg_offer(tg_controller *controller, const tg_proposal *proposal, tg_verdict *verdict) {
    tg_error error = check_proposal(controller, proposal, verdict);
    if ((error == TG_OK) && (proposal->start != controller->mission.step)) {
        error = TG_ERROR_ARGUMENT;
    }
    if (error == TG_OK) {
        claim_candidate(controller);
        load(controller, proposal, &controller->candidate);
        (void)tg_judge_measurement(controller);
        *verdict = tg_adopt_if_valid(controller, controller->mission.applied, true);
        if (verdict->valid != 0) {
            tg_observe(&controller->mission, controller->candidate.origin);
            controller->mission.in_frame = 0;
        }
    }
    return error;
}

tg_error tg_offer_plan(tg_controller *controller, const tg_real x[TG_NX], const tg_plan *plan,
                       tg_verdict *verdict) {
    tg_proposal proposal = {tg_step_index(controller), x, NULL, NULL, NULL};
    if (plan != NULL) {
        const bool covers =
            (proposal.start >= 0) && (proposal.start < TG_N) && (plan->start <= proposal.start);
        const int k = covers ? proposal.start : 0;
        proposal.start = covers ? k : -1;
        /* A proposal sees each array as one run of numbers. */
        proposal.u = (const tg_real *)(const void *)&plan->u + (k * TG_NU);
        proposal.x = (const tg_real *)(const void *)&plan->x + (k * TG_NX);
    }
    return tg_offer(controller, &proposal, verdict);
}
