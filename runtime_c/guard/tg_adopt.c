/* Replacing the stored plan. The planner gives a trajectory, gains and a terminal law. Where the
 * plan starts, the state's set there and the previous input are facts, and are filled in here. */
#include "tg_adopt.h"

static const tg_verdict refused = {0, TG_NO_LIMIT, 0, TG_INF};

/* The candidate's start and origin must be facts already, and `previous` the input before them. */
static tg_verdict adopt_if_valid(tg_controller *controller, const tg_real previous[TG_NU],
                                 tg_adoption terms) {
    static const tg_verdict valid = {1, TG_NO_LIMIT, 0, TG_ZERO};
    tg_mission *mission = &controller->mission;
    tg_planner *planner = &controller->planner;
    const tg_start start = tg_start_of(&mission->data, &planner->candidate, previous);
    tg_meter_certificate(planner);
    tg_verdict verdict = tg_error_sets(&mission->data, &planner->candidate, &start,
                                       tg_whole_horizon(terms.sharp), &planner->shared.certifier);
    tg_charge_certificate(planner, &mission->data);
    const bool shortened =
        TG_RECEDING && !TG_LOOPS && (verdict.valid == 0) && (verdict.step > terms.last);
    if (shortened) {
        verdict = valid;
    }
    /* A bit that flipped meanwhile may have been read. */
    const bool intact = tg_check_head(mission);
    if (!tg_check_data(mission, planner->candidate.start) || !intact) {
        verdict = refused;
    }
    if (terms.wanted && (verdict.valid != 0)) {
        mission->plan = planner->candidate;
        tg_copy(mission->before_plan, previous, TG_NU);
        mission->sharp = terms.sharp ? 1 : 0;
        mission->certified = 1;
        mission->on_track = 1;
        mission->strayed = 0;
        mission->best_effort = 0;
        tg_note_certificate(mission, shortened ? terms.last : TG_N);
        tg_seal_plan(mission, mission->plan.start);
        tg_seal_head(mission);
    }
    return verdict;
}

tg_verdict tg_adopt_from_latest(tg_controller *controller, tg_adoption terms) {
    const tg_mission *mission = &controller->mission;
    tg_plan *plan = &controller->planner.candidate;
    const int k = tg_latest_row(mission);
    tg_verdict verdict = refused;
    if (mission->seen_step == k) {
        plan->start = k;
        tg_copy(plan->origin, mission->seen, TG_NX);
        if (tg_is_under_way(mission)) {
            /* With no gain, the law of this step gives exactly the input that was returned. */
            tg_copy(plan->x[k], mission->seen, TG_NX);
            tg_copy(plan->u[k], mission->applied, TG_NU);
            TG_CLEAR(plan->gain[k]);
        }
        verdict = adopt_if_valid(controller, tg_previous_input(mission), terms);
    }
    return verdict;
}

#if !TG_RECEDING
tg_verdict tg_adopt_from_offered(tg_controller *controller, const tg_real state[TG_NX],
                                 tg_adoption terms) {
    tg_mission *mission = &controller->mission;
    tg_plan *plan = &controller->planner.candidate;
    plan->start = tg_within(mission->step, 0, TG_N);
    tg_copy(plan->origin, state, TG_NX);
    const tg_verdict verdict = adopt_if_valid(controller, mission->applied, terms);
    if (verdict.valid != 0) {
        tg_observe(mission, state);
        mission->in_frame = 0;
        tg_seal_head(mission);
    }
    return verdict;
}

/* Past steps keep their data and their gains, so the sets from the plan's start still hold what
 * has happened since. */
void tg_adopt_again(tg_controller *controller) {
    const tg_mission *mission = &controller->mission;
    if (mission->on_track != 0) {
        tg_claim_candidate(&controller->planner);
        controller->planner.candidate = mission->plan;
        (void)adopt_if_valid(controller, mission->before_plan, tg_adoption_by(mission->sharp != 0));
    }
}
#endif
