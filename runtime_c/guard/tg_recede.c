/* Certifying the plans of a window that moves, from any source. Each starts at row 0. */
#include "tg_supervisor.h"

#include "../reach/tg_certifier.h"
#include "../reach/tg_law.h"
#if TG_LOOPS
#include "../planner/tg_fit.h"
#endif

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

/* The plan's own start has left the window, so its law is certified from the latest measurement. */
void tg_recertify(tg_controller *controller) {
    const tg_mission *mission = &controller->mission;
    tg_plan *plan = &controller->candidate;
    tg_move_window(controller);
    (void)tg_check_parts(&controller->mission, TG_PLAN_ROW, TG_LAST_DATA);
    if ((mission->seen_step == 0) && (mission->best_effort == 0)) {
        const bool begun = mission->step > 0;
        tg_claim_candidate(controller);
        *plan = mission->plan;
        tg_copy(plan->origin, mission->seen, TG_NX);
        if (begun) {
            tg_anchor(plan, mission->seen, mission->applied, false);
        }
        tg_adopt_again(controller, begun ? mission->earlier : mission->applied);
    }
}

#if TG_LOOPS
/* Without one of its own, a proposal gets the stored loop if it can lead into that, or else one for
 * its last state and input. */
static void load_loop(tg_controller *controller, const tg_proposal *proposal, tg_plan *plan) {
    const tg_mission *mission = &controller->mission;
    tg_loop *loop = &plan->loop;
    *loop = (proposal->loop != NULL) ? *proposal->loop : mission->plan.loop;
    if (proposal->loop == NULL) {
        tg_load_gains(controller, proposal->gain, plan);
        const tg_start start = tg_start_of(&mission->data, plan, mission->applied);
        const tg_verdict verdict = tg_error_sets(
            &mission->data, plan, &start, tg_whole_horizon(false), &controller->shared.certifier);
        if ((verdict.valid == 0) && (verdict.step == TG_N)) {
            tg_copy(loop->x, plan->x[TG_N], TG_NX);
            tg_copy(loop->u, plan->u[TG_N - 1], TG_NU);
            tg_fit_loop(&mission->data, &controller->weights, false, loop,
                        &controller->shared.certifier);
        }
    }
    tg_copy(plan->u[TG_N], loop->u, TG_NU);
}
#else
#define load_loop(controller, proposal, plan) ((void)0)
#endif

static void load(tg_controller *controller, const tg_proposal *proposal, tg_plan *plan) {
    const tg_mission *mission = &controller->mission;
    plan->start = 0;
    plan->step = proposal->start;
    tg_load_trajectory(mission, proposal, plan);
    load_loop(controller, proposal, plan);
    tg_load_gains(controller, proposal->gain, plan);
    plan->cost = tg_plan_cost(&mission->data, plan, mission->applied);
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
        load(controller, proposal, plan);
        *verdict = tg_attempt(controller, plan, mission->applied, attempts);
        for (int k = TG_LAST_ROW; (mission->step > 0) && (k >= 0); --k) {
            tg_copy_row(mission, k, (k > 0) ? (k - 1) : TG_SPARE);
        }
    }
    return error;
}

tg_error tg_certify(tg_controller *controller, const tg_proposal *proposal, tg_plan *plan,
                    tg_verdict *verdict) {
    return tg_certify_within(controller, proposal, TG_ATTEMPTS, plan, verdict);
}

/* Take x as the present measurement, and make its step row 0. */
static void arrive(tg_controller *controller, const tg_real x[TG_NM]) {
    tg_move_window(controller);
    tg_observe(&controller->mission, x);
    controller->mission.in_frame = 0;
    tg_seal_head(&controller->mission);
    tg_move_window(controller);
    tg_claim_candidate(controller);
}

tg_error tg_offer(tg_controller *controller, const tg_proposal *proposal, tg_verdict *verdict) {
    tg_error error = check_proposal(controller, proposal, verdict);
    if ((error == TG_OK) && !tg_all_finite(proposal->origin, TG_NM)) {
        error = TG_ERROR_ARGUMENT;
    }
    if (error == TG_OK) {
        /* The proposal may point into the stored plan, which is about to slide. */
        tg_plan *plan = &controller->candidate;
        tg_proposal copied = *proposal;
        plan->start = 0;
        tg_load_trajectory(&controller->mission, proposal, plan);
        if (proposal->gain != NULL) {
            tg_load_gains(controller, proposal->gain, plan);
            copied.gain = (const tg_real *)(const void *)&plan->gain;
        }
        copied.origin = plan->origin;
        copied.u = (const tg_real *)(const void *)&plan->u;
        copied.x = (proposal->x != NULL) ? (const tg_real *)(const void *)&plan->x : NULL;
        arrive(controller, plan->origin);
        load(controller, &copied, plan);
        *verdict = tg_adopt_offer(controller);
    }
    return error;
}

/* The size of the feedback that the plan's step k would give at x. */
static tg_real correction(const tg_controller *controller, const tg_plan *plan, int k,
                          const tg_real x[TG_NX]) {
    tg_real sum = TG_ZERO;
    tg_real u[TG_NU];
    tg_feedback_law(plan, k, x, u);
    for (int i = 0; i < TG_NU; ++i) {
        const tg_real feedback = u[i] - plan->u[k][i];
        sum += controller->weights.r[i][i] * feedback * feedback;
    }
    return sum;
}

/* While a plan was being made, the plant flew an older one, and may not have set out. Catching up
 * would pass any limit that the plan rides, so it is joined earlier, if that fits far better. */
static int place_to_join(const tg_controller *controller, const tg_plan *plan, int age,
                         const tg_real x[TG_NX]) {
    int best = age;
    if (age < TG_N) {
        tg_real least = TG_REAL(0.25) * correction(controller, plan, age, x);
        for (int k = age - 1; k > 0; --k) {
            const tg_real size = correction(controller, plan, k, x);
            best = (size < least) ? k : best;
            least = tg_min(size, least);
        }
    }
    return best;
}

tg_error tg_offer_plan(tg_controller *controller, const tg_real x[TG_NM], const tg_plan *plan,
                       tg_verdict *verdict) {
    const tg_proposal both = {.origin = x, .u = (plan != NULL) ? plan->origin : NULL};
    tg_error error = tg_check_proposal(controller, &both, verdict);
    if (error == TG_OK) {
        const tg_mission *mission = &controller->mission;
        tg_plan *candidate = &controller->candidate;
        const int age = tg_steps_between(plan->step, tg_step_index(controller));
        if ((age <= (TG_FOR_EVER / 2)) && tg_all_finite(x, TG_NM)) {
            tg_real origin[TG_NX];
            tg_copy(origin, x, TG_NM);
            tg_add_pending(mission, mission->step, origin);
            const int skipped = place_to_join(controller, plan, age, origin);
            *candidate = *plan;
            candidate->start = 0;
            if (skipped > 0) {
                tg_slide_plan(candidate, skipped);
            }
            tg_copy(candidate->origin, origin, TG_NX);
            arrive(controller, candidate->origin);
            tg_load_gains(controller, NULL, candidate);
            candidate->cost = tg_plan_cost(&mission->data, candidate, mission->applied);
            /* Without a loop, only what the planner planned need be valid, if that gains a step. */
            const int least = tg_holds(mission) ? (tg_rows_ahead(mission) + 1) : 2;
            const int last = TG_LARGER(TG_N - age, TG_LARGER(least, 2));
            *verdict = tg_adopt_rows_if_valid(controller, mission->applied, last,
                                              tg_whole_horizon(false), true);
        } else {
            error = TG_ERROR_ARGUMENT;
        }
    }
    return error;
}
