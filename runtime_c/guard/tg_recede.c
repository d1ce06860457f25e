/* Certifying the plans of a window that moves, from any source. Each starts at row 0. A mission has
 * tg_offer.c instead. */
#include "../planner/tg_complete.h"
#include "tg_adopt.h"

/* The loop has to suit the rows that lead into it too. Its cost is that of the window's end. */
static void make_resting_row(tg_mission *mission) {
    tg_data *data = &mission->data;
    tg_copy_row(mission, TG_RESTING, TG_STANDING);
    for (int k = TG_N; k <= TG_LAST_ROW; ++k) {
        for (int j = 0; j < TG_NY; ++j) {
            data->lower[TG_RESTING][j] = tg_max(data->lower[k][j], data->lower[TG_RESTING][j]);
            data->upper[TG_RESTING][j] = tg_min(data->upper[k][j], data->upper[TG_RESTING][j]);
        }
    }
    for (int j = 0; j < TG_NP; ++j) {
        const int k = tg_parameter_is_certified[j] ? TG_STANDING : TG_N;
        data->parameter[TG_RESTING][j] = data->parameter[k][j];
    }
}

void tg_move_window(tg_controller *controller) {
    tg_mission *mission = &controller->mission;
    (void)tg_check_head(mission);
    (void)tg_judge_measurement(controller);
    tg_keep_up(mission);
    if (mission->seen_step > 0) {
        tg_slide(mission);
    }
    make_resting_row(mission);
}

void tg_begin_again(tg_mission *mission, const tg_real x[TG_NM]) {
    tg_real state[TG_NM]; /* x may point into what slides */
    tg_copy(state, x, TG_NM);
    for (int k = 0; (k < TG_LAST_STEP) && (mission->step > 0); ++k) {
        tg_slide(mission);
    }
    tg_begin(mission, state);
    tg_forget_loop(mission);
    mission->plan.step = mission->window.clock;
}

/* The plan's own start has left the window, so its law is certified from the latest measurement. */
void tg_recertify(tg_controller *controller) {
    const tg_mission *mission = &controller->mission;
    tg_move_window(controller);
    (void)tg_check_parts(&controller->mission, TG_PLAN_ROW, TG_LAST_DATA);
    if ((mission->seen_step == 0) && (mission->best_effort == 0)) {
        tg_claim_candidate(&controller->planner);
        controller->planner.candidate = mission->plan;
        (void)tg_adopt_from_latest(controller, tg_adoption_by(mission->sharp != 0));
    }
}

static tg_error check_proposal(tg_controller *controller, const tg_proposal *proposal,
                               tg_verdict *verdict) {
    tg_error error = tg_check_proposal(controller, proposal, verdict);
    if ((error == TG_OK) && (proposal->start != tg_step_index(controller))) {
        error = TG_ERROR_ARGUMENT;
    }
    return error;
}

/* The monitor still needs the row of the step that is under way, so that is put back afterwards. */
tg_error tg_certify_within(tg_controller *controller, const tg_proposal *proposal, int attempts,
                           tg_plan *plan, tg_verdict *verdict) {
    const tg_error checked = check_proposal(controller, proposal, verdict);
    const tg_error error = (plan == NULL) ? TG_ERROR_NULL : checked;
    if (error == TG_OK) {
        tg_mission *mission = &controller->mission;
        tg_move_window(controller);
        if (mission->step > 0) {
            tg_copy_row(mission, TG_SPARE, 0);
            tg_slide_data(mission);
            make_resting_row(mission);
        }
        tg_real state[TG_NX];
        tg_whole_state(mission, mission->step, proposal->origin, state);
        tg_copy_proposal(proposal, 0, state, plan);
        tg_complete_proposal(&controller->planner, mission, proposal, mission->applied, plan);
        plan->start = 0;
        plan->step = proposal->start;
        tg_copy(plan->origin, state, TG_NX);
        *verdict = tg_attempt(controller, plan, mission->applied, attempts);
        for (int k = TG_LAST_ROW; (mission->step > 0) && (k >= 0); --k) {
            tg_copy_row(mission, k, (k > 0) ? (k - 1) : TG_SPARE);
        }
    }
    return error;
}

/* Take x as the present measurement, and make its step row 0. */
static void observe_at_row_0(tg_controller *controller, const tg_real x[TG_NM]) {
    tg_move_window(controller);
    tg_observe(&controller->mission, x);
    controller->mission.in_frame = 0;
    tg_seal_head(&controller->mission);
    tg_move_window(controller);
    tg_claim_candidate(&controller->planner);
}

tg_error tg_offer(tg_controller *controller, const tg_proposal *proposal, tg_verdict *verdict) {
    tg_error error = check_proposal(controller, proposal, verdict);
    if ((error == TG_OK) && !tg_all_finite(proposal->origin, TG_NM)) {
        error = TG_ERROR_ARGUMENT;
    }
    if (error == TG_OK) {
        /* The proposal may point into the stored plan, so it is copied before that slides. */
        const tg_mission *mission = &controller->mission;
        tg_planner *planner = &controller->planner;
        tg_real state[TG_NX];
        tg_whole_state(mission, mission->step, proposal->origin, state);
        tg_copy_proposal(proposal, 0, state, &planner->candidate);
        observe_at_row_0(controller, state);
        tg_complete_proposal(planner, mission, proposal, mission->applied, &planner->candidate);
        for (int i = 0; (i < TG_ATTEMPTS) && (verdict->valid == 0); ++i) {
            *verdict = tg_adopt_from_latest(controller, tg_adoption_by(tg_is_sharp(i)));
        }
    }
    return error;
}

tg_error tg_offer_plan(tg_controller *controller, const tg_real x[TG_NM], const tg_plan *plan,
                       tg_verdict *verdict) {
    const tg_proposal both = {.origin = x, .u = (plan != NULL) ? plan->origin : NULL};
    tg_error error = tg_check_proposal(controller, &both, verdict);
    if (error == TG_OK) {
        const tg_mission *mission = &controller->mission;
        const int age = tg_steps_between(plan->step, tg_step_index(controller));
        if ((age <= (TG_FOR_EVER / 2)) && tg_all_finite(x, TG_NM)) {
            tg_real state[TG_NX];
            tg_whole_state(mission, mission->step, x, state);
            tg_join(&controller->planner, plan, age, state);
            observe_at_row_0(controller, state);
            tg_complete_plan(&controller->planner, &mission->data, mission->applied);
            /* Without a loop, only what the planner planned need be valid, if that gains a step. */
            const int least = tg_holds(mission) ? (tg_rows_ahead(mission) + 1) : 2;
            tg_adoption terms = tg_adoption_by(false);
            terms.last = TG_LARGER(TG_N - age, TG_LARGER(least, 2));
            *verdict = tg_adopt_from_latest(controller, terms);
        } else {
            error = TG_ERROR_ARGUMENT;
        }
    }
    return error;
}
