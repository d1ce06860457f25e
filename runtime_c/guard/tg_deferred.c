/* A certificate that takes several calls, for a plan that is to take over at a later step: the
 * switch. Its tube starts in one of three ways.
 *
 * - From a measurement before the switch. It follows the stored law up to there, and so it relies
 *   on the guarantee's holding, with the same plan, until then.
 * - From the measurement at the switch, which must still be the latest when the plan is stored.
 * - From a box, which must then hold the state. That needs no earlier guarantee.
 *
 * tg_switch.c tests those conditions. */
#include "tg_deferred.h"

#include "../reach/tg_ambiguity.h"
#include "../reach/tg_cases.h"
#include "../reach/tg_intersample.h"
#include "../reach/tg_standing.h"
#include "../reach/tg_terminal.h"
#include "tg_reading.h"

static const tg_real at_rest[TG_SOME(TG_NOBS)] = {0};

/* The observer's state where the tube begins. A law that takes over otherwise starts it at rest. */
static const tg_real *first_observer(const tg_controller *controller) {
#if TG_SENSORS > 0
    return controller->deferred.state.relies ? controller->guard.sensing.observer : at_rest;
#else
    (void)controller;
    return at_rest;
#endif
}

void tg_begin_from_latest(tg_controller *controller, const tg_real near[TG_NX],
                          const tg_real *observer, tg_tube *tube) {
    const tg_guard *guard = &controller->guard;
    tg_real origin[TG_NX];
    tg_start start;
    tg_copy(origin, guard->measurement, TG_NX);
    tg_move_to_turn(origin, near);
    (void)near;
    start.state = tg_measured_set(&guard->data, origin);
    start.previous = tg_previous_input(guard);
#if TG_SENSORS > 0
    start.estimate = &guard->data.estimate;
    start.observer = observer;
#else
    (void)observer;
#endif
    tg_begin_tube(tube, &guard->data, tg_latest_row(guard), &start,
                  &controller->deferred.shared.certifier);
    tube->start = controller->deferred.state.row;
}

static void begin_from_box(tg_deferred *deferred) {
    static const tg_real none[TG_NU] = {0};
    tg_deferred_state *state = &deferred->state;
    const tg_start_box *box = &state->terms.box;
    tg_start start;
    start.state.centre = box->centre;
    start.state.radius = box->radius;
    start.previous = none;
#if TG_SENSORS > 0
    start.estimate = NULL;
    start.observer = at_rest;
#endif
    tg_begin_tube(&state->tube, &deferred->ahead.data, state->row + state->terms.held, &start,
                  &deferred->shared.certifier);
    tg_set_remember(&state->tube.set, &box->centre[TG_NX], &box->radius[TG_NX]);
#if TG_LEARNED > 0
    (void)memcpy(state->tube.set.learned, box->learned, sizeof box->learned);
#endif
}

/* A step before the new law begins. Only the last of them is a row of the new plan. */
static bool take_early_step(tg_deferred *deferred, const tg_law *law, int row, tg_tube *tube) {
    tg_plan *plan = &deferred->ahead.plan;
    const int k = deferred->state.row;
    tg_real lower[TG_NY] = {0};
    tg_real upper[TG_NY] = {0};
    tg_path_boxes path = {0};
    const bool kept = deferred->state.terms.held != 0;
    const tg_sample sample = {
        k, row, law, kept ? plan->lower[k] : lower, kept ? plan->upper[k] : upper, &path};
    const tg_verdict before = tube->verdict;
    const bool defined = tg_extend_tube(tube, &sample, true);
    if (defined && deferred->state.relies) {
        tube->verdict = before; /* The stored plan's certificate has the limits of this step. */
    }
    tg_test_ambiguity(&tube->verdict, tube->data, &sample);
    if (kept) {
        tg_store_path(plan, k, &path);
    }
    return defined;
}

bool tg_take_held_step(tg_controller *controller, int row, const tg_real *observer, tg_tube *tube) {
    static const tg_real no_gain[TG_NU][TG_NX] = {{0}};
    tg_real x[TG_NX];
    tg_copy(x, tube->set.centre, TG_NX);
#if TG_SENSORS > 0
    tg_observer holding;
    (void)memset(&holding, 0, sizeof holding);
    tg_copy(holding.bias, observer, TG_NOBS);
#else
    (void)observer;
#endif
    const tg_law law = TG_LAW(x, controller->guard.applied, no_gain, &holding);
    return take_early_step(&controller->deferred, &law, row, tube);
}

/* The row of the data that the stored plan's certificate has for row k, which may lie beyond the
 * window. No setter can ask more than that row does without voiding it. -1 if there is none. */
static int certified_row(const tg_guard *guard, int k) {
#if TG_LOOPS
    /* A later row that the standing row has ceased to cover could be changed into one that it does
     * cover. So the standing row serves for that only if it is no different but for its limits. */
    const tg_window *window = &guard->window;
    const bool own = (k < window->ahead) || (k == window->own[0]) || (k == window->own[1]);
    const bool standing = (k > TG_LAST_ROW) || tg_has_covered_dynamics(&guard->data, k);
    const int later = standing ? tg_standing_row(&guard->data, k) : -1;
    return own ? tg_within(k, 0, TG_LAST_ROW) : later;
#else
    return (tg_steps_from(guard, k) > 0) ? tg_within(k, 0, TG_N - 1) : -1;
#endif
}

/* Take the tube a step along the stored law. `opening` says that it has just begun. */
static tg_deferred_stage follow_stored_law(tg_controller *controller, bool opening) {
    tg_guard *guard = &controller->guard;
    tg_deferred *deferred = &controller->deferred;
    tg_deferred_state *state = &deferred->state;
    const int lead = tg_steps_until(guard, state->next);
    const int k = tg_latest_row(guard) + tg_within(lead, 0, TG_MOST_LEAD);
    const int row = state->relies ? certified_row(guard, k) : state->row;
    tg_deferred_stage next = TG_DEFERRED_IDLE;
    deferred->outcome = TG_OUTCOME_LATE;
    if ((lead >= 0) && (row >= 0)) {
        bool defined;
        state->tube.data = state->relies ? &guard->data : &deferred->ahead.data;
        (void)tg_check_part(state->relies ? guard : &deferred->ahead, TG_DATA_ROW + row);
        (void)tg_check_part(guard, (k < TG_N) ? (TG_PLAN_ROW + k) : (TG_DATA_ROW - 1));
        if (opening && tg_is_under_way(guard)) {
            defined = tg_take_held_step(controller, row, first_observer(controller), &state->tube);
        } else {
            tg_real point[TG_NXU];
            const tg_law law = tg_law_in_row(&guard->plan, k, point);
            defined = take_early_step(deferred, &law, row, &state->tube);
        }
#if TG_RANGES > 0
        tg_forget_unread(guard);
        tg_protect_head(guard);
#endif
        tg_charge_stage(&controller->planner, TG_STAGE_FOLLOW);
        state->next = tg_step_of(guard, k + 1);
        next = ((lead + 1) < (tg_steps_to_switch(controller) + state->terms.held))
                   ? TG_DEFERRED_FOLLOW
                   : TG_DEFERRED_ROWS;
        if (!defined) {
            deferred->outcome = TG_OUTCOME_STRAYED;
            next = TG_DEFERRED_IDLE;
        }
    }
    return next;
}

/* Begin the tube of the next case. */
static tg_deferred_stage open_case(tg_controller *controller) {
    const tg_guard *guard = &controller->guard;
    tg_deferred *deferred = &controller->deferred;
    tg_deferred_state *state = &deferred->state;
    const int early = tg_steps_to_switch(controller) + state->terms.held;
    tg_deferred_stage next = TG_DEFERRED_ROWS;
    if (state->done == 0) {
        state->cases = tg_begin_cases(&guard->data, &deferred->shared.certifier);
        const bool present =
            (tg_steps_to_switch(controller) == 0) && ((early == 0) || tg_is_under_way(guard));
        state->relies = (state->terms.from_box == 0) && !present;
        tg_copy(state->measurement, guard->measurement, TG_NX);
#if TG_SENSORS > 0
        deferred->ahead.data.estimate = guard->data.estimate;
#endif
    }
    if (state->terms.from_box != 0) {
        begin_from_box(deferred);
    } else {
        const tg_real *near = state->relies ? guard->plan.x[tg_latest_row(guard)]
                                            : deferred->ahead.plan.x[state->row];
        tg_begin_from_latest(controller, near, first_observer(controller), &state->tube);
    }
    tg_take_case(&deferred->shared.certifier, state->done, &state->tube.set);
    tg_charge_stage(&controller->planner, TG_STAGE_OPEN);
    if ((state->terms.from_box == 0) && (early > 0)) {
        state->next = tg_step_of(guard, tg_latest_row(guard));
        next = follow_stored_law(controller, true);
    }
    return next;
}

/* The copy's rows have the checksums of the guard's own, so damage to either shows here. */
static bool copy_is_intact(tg_controller *controller, int first, int last) {
    const bool intact = tg_check_parts(&controller->deferred.ahead, first, last);
    (void)first;
    (void)last;
    if (!intact) {
        (void)tg_check_memory(controller);
        controller->deferred.outcome = TG_OUTCOME_DROPPED;
    }
    return intact;
}

/* A tube that cannot be enclosed ends the certificate. */
static tg_deferred_stage give_up(tg_deferred *deferred, int from) {
    for (int k = from; k <= TG_N; ++k) {
        tg_store_unbounded(deferred->ahead.plan.lower[k], deferred->ahead.plan.upper[k]);
        tg_forget_path(&deferred->ahead.plan, k);
    }
    deferred->outcome = TG_OUTCOME_REFUSED;
    return TG_DEFERRED_IDLE;
}

/* A row of the new plan has its checksum from when it has first been certified. */
static tg_deferred_stage certify_row(tg_controller *controller) {
    tg_deferred *deferred = &controller->deferred;
    tg_deferred_state *state = &deferred->state;
    tg_guard *ahead = &deferred->ahead;
    tg_plan *plan = &ahead->plan;
    const int k = tg_within(state->next, 0, TG_N - 1);
    const tg_law law = tg_law_at(plan, k);
    const int row = (k < state->known) ? k : tg_standing_row(&ahead->data, k);
    tg_path_boxes path = {0};
    const tg_sample sample = {k, row, &law, plan->lower[k], plan->upper[k], &path};
    tg_deferred_stage next = TG_DEFERRED_IDLE;
    if (copy_is_intact(controller, TG_DATA_ROW + row, TG_DATA_ROW + row) &&
        ((state->done == 0) || copy_is_intact(controller, TG_PLAN_ROW + k, TG_PLAN_ROW + k))) {
        const bool defined = tg_extend_tube(&state->tube, &sample, true);
        tg_test_ambiguity(&state->tube.verdict, &ahead->data, &sample);
        tg_store_path(plan, k, &path);
        tg_protect_part(ahead, TG_PLAN_ROW + k);
        state->next = k + 1;
        next = defined ? TG_DEFERRED_ROWS : give_up(deferred, k + 1);
    }
    tg_charge_stage(&controller->planner, TG_STAGE_ROW);
    return next;
}

static tg_deferred_stage begin_terminal(tg_controller *controller) {
    tg_deferred *deferred = &controller->deferred;
    tg_deferred_stage next = TG_DEFERRED_IDLE;
    if (copy_is_intact(controller, TG_DATA_ROW + TG_N, TG_DATA_ROW + TG_LAST_CERTIFIED)) {
#if TG_LOOPS
        deferred->state.until = tg_begin_terminal(&deferred->ahead.data, &deferred->ahead.plan);
        next = TG_DEFERRED_TERMINAL;
#else
        tg_test_terminal(&deferred->state.tube, &deferred->ahead.plan);
        next = TG_DEFERRED_CLOSE;
#endif
    }
    tg_charge_stage(&controller->planner, TG_STAGE_END);
    return next;
}

#if TG_LOOPS
static tg_deferred_stage lead_into_loop(tg_controller *controller) {
    tg_deferred *deferred = &controller->deferred;
    tg_deferred_state *state = &deferred->state;
    tg_deferred_stage next = TG_DEFERRED_TERMINAL;
    if (state->next < state->until) {
        if (!tg_lead_in(&state->tube, &deferred->ahead.plan, state->next)) {
            next = give_up(deferred, TG_N);
        }
        ++state->next;
        tg_charge_stage(&controller->planner, TG_STAGE_ROW);
    } else {
        tg_begin_test(&state->tube, &deferred->ahead.plan.loop, &state->test);
        tg_charge_stage(&controller->planner, TG_STAGE_BEGIN_TEST);
        next = TG_DEFERRED_TEST;
    }
    return next;
}

static tg_deferred_stage test_loop(tg_controller *controller) {
    tg_deferred *deferred = &controller->deferred;
    tg_deferred_state *state = &deferred->state;
    tg_plan *plan = &deferred->ahead.plan;
    const tg_test_stage stage = state->test.stage;
    const bool going = tg_continue_test(&state->test);
    tg_charge_test(&controller->planner, stage);
    if (!going) {
        tg_end_terminal(&state->tube, plan, tg_end_test(&state->test));
        tg_test_loop_ambiguity(&state->tube.verdict, &deferred->ahead.data, plan);
    }
    return going ? TG_DEFERRED_TEST : TG_DEFERRED_CLOSE;
}
#endif

/* Join the case to the earlier ones. That rewrites every row. */
static tg_deferred_stage close_case(tg_controller *controller) {
    tg_deferred *deferred = &controller->deferred;
    tg_deferred_state *state = &deferred->state;
    const int first = (state->cases > 1) ? (state->row + state->terms.held) : TG_N;
    tg_deferred_stage next = TG_DEFERRED_IDLE;
    if (copy_is_intact(controller, TG_PLAN_ROW + first, TG_PLAN_ROW + (TG_N - 1))) {
        if (state->cases > 1) {
            deferred->ahead.plan.start = state->row; /* Only the latter has a parity. */
            tg_join_boxes(&deferred->shared.certifier, state->done, TG_N, &deferred->ahead.plan);
            tg_join_verdict(&deferred->shared.certifier, state->done, &state->tube.verdict);
        }
        tg_protect_plan(&deferred->ahead, first);
        state->done = tg_within(state->done, 0, TG_CASES - 1) + 1;
        deferred->outcome = TG_OUTCOME_REFUSED;
        if (state->done < state->cases) {
            next = TG_DEFERRED_OPEN;
        } else if (state->tube.verdict.valid != 0) {
            next = TG_DEFERRED_READY;
        } else {
            /* The planner learns from its boxes. */
        }
    }
    tg_charge_stage(&controller->planner, (state->cases > 1) ? TG_STAGE_JOIN : TG_STAGE_OPEN);
    return next;
}

void tg_continue_deferred(tg_controller *controller) {
    tg_deferred_state *state = &controller->deferred.state;
    const tg_deferred_stage stage = state->stage;
    tg_deferred_stage next = TG_DEFERRED_IDLE;
    /* clang-format off */
    switch (stage) {
    case TG_DEFERRED_OPEN: next = open_case(controller); break;
    case TG_DEFERRED_FOLLOW: next = follow_stored_law(controller, false); break;
    case TG_DEFERRED_ROWS:
        next = (state->next < TG_N) ? certify_row(controller) : begin_terminal(controller);
        break;
#if TG_LOOPS
    case TG_DEFERRED_TERMINAL: next = lead_into_loop(controller); break;
    case TG_DEFERRED_TEST: next = test_loop(controller); break;
#endif
    default: next = close_case(controller); break;
    }
    /* clang-format on */
    if ((stage < TG_DEFERRED_ROWS) && (next == TG_DEFERRED_ROWS)) {
        state->tube.data = &controller->deferred.ahead.data;
        state->next = state->row + state->terms.held;
        tg_set_tube_row(&state->tube, (unsigned int)state->next);
    }
    state->stage = next;
}
