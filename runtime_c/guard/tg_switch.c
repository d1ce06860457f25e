/* Storing a plan whose certificate took several calls. See tg_deferred.c for what it assumed. */
#include "../reach/tg_standing.h"
#include "tg_deferred.h"
#include "tg_reading.h"

/* NaN fails. */
static bool box_holds(const tg_start_box *box, const tg_set *set) {
    bool inside = true;
    for (int i = 0; i < (TG_NX + TG_NV); ++i) {
        const int j = tg_state_row(i);
        inside = inside && (tg_pad(tg_abs(set->centre[j] - box->centre[i]) + set->radius[j], 2) <=
                            box->radius[i]);
    }
#if TG_LEARNED > 0
    for (int c = 0; c < TG_LEARNED; ++c) {
        inside = inside && (set->learned[c].lo >= box->learned[c].lo) &&
                 (set->learned[c].hi <= box->learned[c].hi);
    }
#endif
    return inside;
}

/* Whether the state is in the box when the new law begins. If a step is under way, that is after
 * it, and the limits of that step and of the next sample are still to be tested. */
static bool starts_in_box(tg_controller *controller) {
    static const tg_real at_rest[TG_SOME(TG_NOBS)] = {0};
    tg_deferred *deferred = &controller->deferred;
    const tg_deferred_state *state = &deferred->state;
    const int k = state->row;
    tg_tube tube;
    bool inside = tg_check_part(&controller->guard, TG_DATA_ROW + k);
    tg_begin_from_latest(controller, state->terms.box.centre, at_rest, &tube);
    if (state->terms.held == 0) {
        inside = inside && box_holds(&state->terms.box, &tube.set);
    } else {
        /*@ split k < TG_N - 1; */
        tg_real lower[TG_NY] = {0};
        tg_real upper[TG_NY] = {0};
        const tg_law law = tg_law_at(&deferred->ahead.plan, tg_within(k + 1, 0, TG_N - 1));
        const int row =
            ((k + 1) < state->known) ? (k + 1) : tg_standing_row(&controller->guard.data, k + 1);
        const tg_sample next = {k + 1, row, ((k + 1) < TG_N) ? &law : NULL, lower, upper, NULL};
        inside = inside && tg_check_part(&controller->guard, TG_DATA_ROW + row) &&
                 tg_take_held_step(controller, k, at_rest, &tube) &&
                 box_holds(&state->terms.box, &tube.set);
        if (inside) {
            (void)tg_extend_tube(&tube, &next, false); /* A failure is in the verdict. */
        }
        tg_charge_stage(&controller->planner, TG_STAGE_FOLLOW);
    }
    return inside && (tube.verdict.valid != 0);
}

static bool has_same_start(const tg_controller *controller) {
    const tg_guard *guard = &controller->guard;
    bool same = tg_are_equal(controller->deferred.state.measurement, guard->measurement, TG_NX);
#if TG_SENSORS > 0
    const tg_state_estimate *then = &controller->deferred.ahead.data.estimate;
    same = same && (then->read == guard->data.estimate.read) &&
           tg_are_equal(then->radius, guard->data.estimate.radius, TG_NE);
#endif
    return same;
}

/* The row of a step that is under way says what has been done. */
static void record_held_step(tg_guard *guard) {
    tg_plan *plan = &guard->plan;
    const int k = tg_within(plan->start, 0, TG_N - 1);
    tg_copy(plan->x[k], plan->origin, TG_NX);
    tg_copy(plan->u[k], guard->applied, TG_NU);
    TG_CLEAR(plan->gain[k]);
#if TG_SENSORS > 0
    (void)memset(&plan->observer[k], 0, sizeof plan->observer[k]);
#endif
    tg_protect_part(guard, TG_PLAN_ROW + k);
}

/* The plan's rows bring their checksums along. It is certified up to row `last`. */
static void store_switched(tg_controller *controller, int last) {
    tg_guard *guard = &controller->guard;
    tg_deferred *deferred = &controller->deferred;
    const tg_deferred_state *state = &deferred->state;
    tg_plan *plan = &guard->plan;
    *plan = deferred->ahead.plan;
#if TG_CHECKSUMS
    (void)memcpy(&guard->checksum[TG_PLAN_ROW], &deferred->ahead.checksum[TG_PLAN_ROW],
                 (size_t)(TG_DATA_ROW - TG_PLAN_ROW) * sizeof(tg_checksum));
#endif
    plan->start = state->row;
    tg_copy(plan->origin, guard->measurement, TG_NX);
    tg_move_to_turn(plan->origin, plan->x[state->row]);
    if (state->terms.held != 0) {
        record_held_step(guard);
    }
    tg_locate(guard);
#if TG_SENSORS > 0
    if (!state->relies) {
        TG_CLEAR(guard->sensing.observer);
    }
    tg_copy(plan->initial, guard->sensing.observer, TG_NOBS);
#endif
    tg_copy(guard->before_plan, tg_previous_input(guard), TG_NU);
    guard->sharp = 0;
    guard->certified = 1;
    guard->on_track = 1;
    guard->breached = 0;
    guard->best_effort = 0;
    tg_forget_unread(guard);
    tg_note_certificate(guard, last);
#if TG_LOOPS
    /* The rows whose own data were taken are those that the expected data left uncovered. */
    tg_note_certificate(&deferred->ahead, last);
    (void)memcpy(guard->window.own, deferred->ahead.window.own, sizeof guard->window.own);
#endif
    tg_protect_head(guard);
}

/* Without a loop, a plan that is certified for only some of the window's rows is worth having if it
 * promises no less than the stored one. */
static bool is_enough(const tg_guard *guard, int last) {
#if TG_RECEDING && !TG_LOOPS
    return (last >= TG_N) || ((last > 2) && (!tg_holds(guard) || (last >= tg_rows_ahead(guard))));
#else
    (void)guard;
    return last >= TG_LAST_CERTIFIED;
#endif
}

void tg_switch_plan(tg_controller *controller) {
    tg_guard *guard = &controller->guard;
    tg_deferred *deferred = &controller->deferred;
    const tg_deferred_state *state = &deferred->state;
    const bool from_box = state->terms.from_box != 0;
    /* Unless the copy's row served for a step that is under way, the guard's own did. */
    const int first = state->row + ((from_box || state->relies) ? state->terms.held : 0);
    const int last = tg_last_row_as_expected(controller, first);
    tg_outcome outcome = TG_OUTCOME_ADOPTED;
    tg_charge_stage(&controller->planner, TG_STAGE_SWITCH);
    if (!is_enough(guard, last)) {
        outcome = TG_OUTCOME_CHANGED;
    } else if (from_box) {
        outcome = starts_in_box(controller) ? outcome : TG_OUTCOME_STRAYED;
    } else if (!state->relies && !has_same_start(controller)) {
        outcome = TG_OUTCOME_DROPPED;
    } else {
        /* The tube has held the state all along, or the caller would have dropped it. */
    }
    if ((outcome == TG_OUTCOME_ADOPTED) && !tg_check_head(guard)) {
        outcome = TG_OUTCOME_DROPPED;
    }
    if (outcome == TG_OUTCOME_ADOPTED) {
        store_switched(controller, tg_within(tg_within(state->known, 0, TG_N), 0, last));
    }
    tg_end_deferred(deferred, outcome);
}
