/* Replacing the stored plan. The planner gives a trajectory, gains and a terminal law. Where the
 * plan starts, the state's set there and the previous input are facts, and are filled in here. */
#include "tg_adopt.h"

#include "../planner/tg_kalman.h"
#include "tg_reading.h"

static const tg_verdict refused = {0, TG_NO_LIMIT, 0, TG_INF};

/* The candidate's start and origin must be facts already, and `previous` the input before them. No
 * code of the planner may run from when they are filled in until this returns, so the callers meter
 * it. */
static tg_verdict adopt_if_valid(tg_controller *controller, const tg_real previous[TG_NU],
                                 tg_adoption terms) {
    static const tg_verdict valid = {1, TG_NO_LIMIT, 0, TG_ZERO};
    tg_guard *guard = &controller->guard;
    tg_planner *planner = &controller->planner;
    const tg_start start = tg_start_of(&guard->data, &planner->candidate, previous);
    tg_verdict verdict = tg_error_sets(&guard->data, &planner->candidate, &start, terms.sharp,
                                       &planner->shared.certifier);
    const bool shortened =
        TG_RECEDING && !TG_LOOPS && (verdict.valid == 0) && (verdict.step > terms.last);
    if (shortened) {
        verdict = valid;
    }
    /* A bit that flipped meanwhile may have been read. */
    const bool intact = tg_check_head(guard);
    if (!tg_check_data(guard, planner->candidate.start) || !intact) {
        verdict = refused;
    }
    if (terms.wanted && (verdict.valid != 0)) {
        tg_drop_deferred(controller);
        guard->plan = planner->candidate;
        tg_locate(guard);
        tg_start_observer(guard);
        tg_copy(guard->before_plan, previous, TG_NU);
        guard->sharp = terms.sharp ? 1 : 0;
        guard->certified = 1;
        guard->on_track = 1;
        guard->breached = 0;
        guard->best_effort = 0;
        tg_forget_unread(guard);
        tg_note_certificate(guard, shortened ? terms.last : TG_N);
        tg_protect_plan(guard, guard->plan.start);
        tg_protect_head(guard);
    }
    return verdict;
}

/* Make the plan start at the latest measurement, which is that of row k. */
static inline void fill_in_facts(const tg_guard *guard, int k, tg_plan *plan) {
    plan->start = k;
    tg_copy(plan->origin, guard->measurement, TG_NX);
    tg_move_to_turn(plan->origin, plan->x[k]);
    if (tg_is_under_way(guard)) {
        /* With no gain, the law of this step gives exactly the input that was returned. */
        tg_copy(plan->x[k], plan->origin, TG_NX);
        tg_copy(plan->u[k], guard->applied, TG_NU);
        TG_CLEAR(plan->gain[k]);
#if TG_SENSORS > 0
        TG_CLEAR(plan->observer[k].gain);
#endif
    }
}

tg_verdict tg_adopt_from_latest(tg_controller *controller, tg_adoption terms) {
    const tg_guard *guard = &controller->guard;
    tg_plan *plan = &controller->planner.candidate;
    const int k = tg_latest_row(guard);
    tg_verdict verdict = refused;
    if ((guard->measured_step == k) && tg_is_estimated(guard, k)) {
        tg_meter_certificate(&controller->planner);
        tg_unwind(&controller->planner);
#if TG_SENSORS > 0
        /* The planner fits an observer to the facts, so they are filled in again after it. */
        const tg_start start = tg_start_of(&guard->data, plan, tg_previous_input(guard));
        fill_in_facts(guard, k, plan);
        tg_fit_observer(&guard->data, &start, TG_N, plan);
#endif
        fill_in_facts(guard, k, plan);
        verdict = adopt_if_valid(controller, tg_previous_input(guard), terms);
        tg_follow_turn(&controller->planner, guard);
        tg_charge_certificate(&controller->planner, &guard->data);
    }
    return verdict;
}

#if !TG_RECEDING && (TG_SENSORS > 0)
/* The set that the plan started from has not been kept, so its law is certified from the estimate.
 */
void tg_adopt_again(tg_controller *controller) {
    const tg_guard *guard = &controller->guard;
    (void)tg_update_estimate(controller);
    if ((guard->best_effort == 0) && (guard->step < TG_N)) {
        tg_claim_candidate(&controller->planner);
        controller->planner.candidate = guard->plan;
        (void)tg_adopt_from_latest(controller, tg_adoption_by(guard->sharp != 0));
    }
}
#elif !TG_RECEDING
tg_verdict tg_adopt_from_offered(tg_controller *controller, const tg_real state[TG_NX],
                                 tg_adoption terms) {
    tg_guard *guard = &controller->guard;
    tg_plan *plan = &controller->planner.candidate;
    tg_meter_certificate(&controller->planner);
    plan->start = tg_within(guard->step, 0, TG_N);
    tg_copy(plan->origin, state, TG_NX);
    tg_move_to_turn(plan->origin, plan->x[plan->start]);
    const tg_verdict verdict = adopt_if_valid(controller, guard->applied, terms);
    tg_charge_certificate(&controller->planner, &guard->data);
    if (verdict.valid != 0) {
        tg_observe(guard, state);
        guard->in_frame = 0;
        tg_protect_head(guard);
    }
    return verdict;
}

/* Past steps keep their data and their gains, so the sets from the plan's start still hold what
 * has happened since. */
void tg_adopt_again(tg_controller *controller) {
    const tg_guard *guard = &controller->guard;
    if (guard->on_track != 0) {
        tg_claim_candidate(&controller->planner);
        tg_meter_certificate(&controller->planner);
        controller->planner.candidate = guard->plan;
        (void)adopt_if_valid(controller, guard->before_plan, tg_adoption_by(guard->sharp != 0));
        tg_charge_certificate(&controller->planner, &guard->data);
    }
}
#endif
