/* Certifying the plans of a window that moves, from any source. Each starts at row 0. A mission has
 * tg_offer.c instead. */
#include "../planner/tg_complete.h"
#include "../reach/tg_standing.h"
#include "tg_adopt.h"
#include "tg_phases.h"

/* The loop has to suit the rows that lead into it too. Its cost is that of the window's end. */
void tg_make_steady_row(tg_guard *guard) {
    tg_data *data = &guard->data;
    tg_copy_row(guard, TG_STEADY_ROW, TG_STANDING);
    for (int k = TG_N; k <= TG_LAST_ROW; ++k) {
        for (int j = 0; j < TG_NY; ++j) {
            data->lower[TG_STEADY_ROW][j] =
                tg_max(data->lower[k][j], data->lower[TG_STEADY_ROW][j]);
            data->upper[TG_STEADY_ROW][j] =
                tg_min(data->upper[k][j], data->upper[TG_STEADY_ROW][j]);
        }
    }
    for (int j = 0; j < TG_NP; ++j) {
        const int k = tg_parameter_is_certified[j] ? TG_STANDING : TG_N;
        data->parameter[TG_STEADY_ROW][j] = data->parameter[k][j];
    }
    tg_make_orbit_row(data);
}

void tg_move_window(tg_controller *controller) {
    tg_guard *guard = &controller->guard;
    (void)tg_check_head(guard);
    (void)tg_check_consistency(controller);
    tg_drop_past_rows(guard);
    if (guard->measured_step > 0) {
        tg_slide(guard);
    }
    tg_make_steady_row(guard);
}

void tg_begin_again(tg_guard *guard, const tg_real x[TG_NM]) {
    tg_real state[TG_NM]; /* x may point into what slides */
    tg_copy(state, x, TG_NM);
    for (int k = 0; (k < TG_LAST_STEP) && (guard->step > 0); ++k) {
        tg_slide(guard);
    }
    tg_begin(guard, state);
    guard->plan.step = guard->window.clock;
    tg_align_loop(&guard->data, &guard->plan.loop);
}

/* The plan's own start has left the window, so its law is certified from the latest measurement. */
void tg_recertify(tg_controller *controller) {
    const tg_guard *guard = &controller->guard;
    tg_move_window(controller);
    (void)tg_check_parts(&controller->guard, TG_PLAN_ROW, TG_LAST_DATA);
    if ((guard->measured_step == 0) && (guard->best_effort == 0)) {
        tg_claim_candidate(&controller->planner);
        controller->planner.candidate = guard->plan;
        (void)tg_adopt_from_latest(controller, tg_adoption_by(guard->sharp != 0));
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
        tg_guard *guard = &controller->guard;
        tg_move_window(controller);
        if (guard->step > 0) {
            tg_copy_row(guard, TG_SPARE, 0);
            tg_slide_data(guard);
            tg_make_steady_row(guard);
        }
        tg_real state[TG_NX];
        tg_whole_state(guard, guard->step, proposal->origin, state);
        tg_copy_proposal(proposal, 0, state, plan);
        tg_locate_origin(guard, proposal, guard->step, plan);
        tg_complete_proposal(&controller->planner, guard, proposal, guard->applied, plan);
        plan->start = 0;
        plan->step = proposal->start;
        tg_copy(plan->origin, state, TG_NX);
        tg_move_to_turn(plan->origin, plan->x[0]);
        *verdict = tg_attempt(controller, plan, guard->applied, attempts);
        for (int k = TG_LAST_ROW; (guard->step > 0) && (k >= 0); --k) {
            tg_copy_row(guard, k, (k > 0) ? (k - 1) : TG_SPARE);
        }
        tg_advance_phase(&guard->data, (guard->step > 0) ? (TG_ORBIT - 1) : 0);
    }
    return error;
}

#if TG_SENSORS == 0
/* Take x as the present measurement, and make its step row 0. */
static void observe_at_row_0(tg_controller *controller, const tg_real x[TG_NM]) {
    tg_move_window(controller);
    tg_observe(&controller->guard, x);
    controller->guard.in_frame = 0;
    tg_protect_head(&controller->guard);
    tg_move_window(controller);
    tg_claim_candidate(&controller->planner);
}

tg_error tg_offer(tg_controller *controller, const tg_proposal *proposal, tg_verdict *verdict) {
    tg_error error = check_proposal(controller, proposal, verdict);
    if ((error == TG_OK) && !tg_all_in_range(proposal->origin)) {
        error = TG_ERROR_ARGUMENT;
    }
    if (error == TG_OK) {
        /* The proposal may point into the stored plan, so it is copied before that slides. */
        const tg_guard *guard = &controller->guard;
        tg_planner *planner = &controller->planner;
        tg_real state[TG_NX];
        tg_whole_state(guard, guard->step, proposal->origin, state);
        tg_copy_proposal(proposal, 0, state, &planner->candidate);
        tg_locate_origin(guard, proposal, guard->step, &planner->candidate);
        planner->candidate.step = proposal->start;
        observe_at_row_0(controller, state);
        tg_complete_proposal(planner, guard, proposal, guard->applied, &planner->candidate);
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
        const tg_guard *guard = &controller->guard;
        const int age = tg_steps_between(plan->step, tg_step_index(controller));
        if ((age <= (TG_FOR_EVER / 2)) && tg_all_in_range(x)) {
            tg_real state[TG_NX];
            tg_whole_state(guard, guard->step, x, state);
            tg_join(&controller->planner, plan, age, state);
            observe_at_row_0(controller, state);
            tg_complete_plan(&controller->planner, &guard->data, guard->applied);
            /* Without a loop, only what the planner planned need be valid, if that gains a step. */
            const int least = tg_holds(guard) ? (tg_rows_ahead(guard) + 1) : 2;
            tg_adoption terms = tg_adoption_by(false);
            terms.last = TG_LARGER(TG_N - age, TG_LARGER(least, 2));
            *verdict = tg_adopt_from_latest(controller, terms);
        } else {
            error = TG_ERROR_ARGUMENT;
        }
    }
    return error;
}
#endif
