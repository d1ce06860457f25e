/* A controller with sensors, on a plant whose truth the test keeps. */
#include "../../runtime_c/reach/tg_cases.h"
#include "check.h"

static tg_controller c;
static tg_result result;
static tg_estimate estimate;
static tg_verdict verdict;
static tg_progress progress;
static tg_real x[TG_NX];
static tg_real y[TG_SENSORS];
static tg_real d[TG_ND];

static void read_sensors(void) {
    tg_real slopes[TG_NX * TG_SENSORS];
    tg_model_sensors(x, y, slopes);
    for (int i = 0; i < TG_SENSORS; ++i) {
        y[i] += random_level() * c.guard.data.reading_error[i];
    }
}

static void start(void) {
    CHECK(tg_init(&c) == TG_OK);
    measure(&c.guard.data, tg_first_plan.origin, x);
    d[TG_D_load] = TG_REAL(0.015);
    d[TG_D_gain] = TG_REAL(0.51);
    read_sensors();
}

static void advance(const tg_real u[TG_NU]) {
    tg_real next[TG_NX];
    d[TG_D_gust] = TG_REAL(0.002) * random_level();
    tg_model_next(x, u, d, c.guard.data.parameter[0], next);
    tg_copy(x, next, TG_NX);
    d[TG_D_load] = tg_clamp(d[TG_D_load] + (TG_REAL(0.001) * random_level()), 0, TG_REAL(0.019));
    read_sensors();
}

static bool is_within(tg_bounded bounds, tg_real value) {
    return (bounds.lower <= value) && (value <= bounds.upper);
}

static bool is_estimated(void) {
    bool held = (tg_get_estimate(&c, &estimate) == TG_OK) && estimate.guaranteed;
    for (int j = 0; j < TG_NX; ++j) {
        held = held && is_within(estimate.state[j], x[j]);
    }
    return held && is_within(estimate.learned[TG_LEARNED_load], d[TG_D_load]) &&
           is_within(estimate.learned[TG_LEARNED_gain], d[TG_D_gain]);
}

/* Offer what remains of the stored plan. */
static bool replan(void) {
    return (tg_offer_plan(&c, y, tg_stored_plan(&c), &verdict) == TG_OK) && verdict.valid;
}

static void act(int steps) {
    for (int k = 0; k < steps; ++k) {
        CHECK((tg_act(&c, y, &result) == TG_OK) && result.guaranteed && result.assumptions_held);
        CHECK(tg_abs(x[TG_X_place]) <= 1);
        advance(result.u);
    }
}

static void the_estimate_holds_the_truth_and_narrows(void) {
    start();
    for (int k = 0; k < 12; ++k) {
        CHECK((k % 3) || replan());
        CHECK((tg_act(&c, y, &result) == TG_OK) && result.guaranteed);
        CHECK((k % 2) || is_estimated());
        CHECK((k % 4) || ((tg_commit(&c, NULL, &progress) == TG_OK) && progress.guaranteed));
        advance(result.u);
    }
    CHECK(replan() && is_estimated() && (estimate.step == 12) && tg_assumptions_held(&c));
    CHECK(estimate.learned[TG_LEARNED_load].lower > TG_REAL(-0.015));
}

static void a_constant_that_no_reading_narrows_keeps_its_bounds(void) {
    const tg_real missing[TG_SENSORS + 2] = {TG_NAN, TG_NAN, TG_NAN};
    const tg_real none[TG_NU] = {0};
    start();
    for (int k = 0; k < (TG_RECEDING ? 200 : 10); ++k) {
        CHECK((tg_observe_step(&c, missing, none) == TG_OK) && is_estimated());
        advance(none);
    }
    CHECK(estimate.learned[TG_LEARNED_load].upper < TG_REAL(0.0201));
}

static void a_missing_reading_needs_a_new_plan(void) {
    start();
    act(2);
    y[0] = TG_NAN;
    CHECK(replan());
    act(2);
    y[0] = TG_NAN;
    CHECK((tg_act(&c, y, &result) == TG_OK) && (result.status == TG_BAD_MEASUREMENT));
    CHECK(!result.guaranteed && result.assumptions_held && is_estimated());
    advance(result.u);
    CHECK((tg_act(&c, NULL, &result) == TG_ERROR_NULL) && is_estimated());
    advance(result.u);
    CHECK((tg_act(&c, y, &result) == TG_OK) && !result.guaranteed && is_estimated());
    advance(result.u);
    CHECK(replan() && tg_guaranteed(&c));
}

static void a_shove_names_a_sensor_and_only_a_known_state_ends_the_doubt(void) {
    start();
    act(3);
    x[TG_X_place] -= TG_REAL(0.3);
    read_sensors();
    CHECK((tg_act(&c, y, &result) == TG_OK) && (tg_monitor(&c) == TG_OK) && !tg_guaranteed(&c));
    CHECK((tg_stored_alarm(&c)->count == 1) && (tg_stored_alarm(&c)->step == 3));
    for (int k = 0; k < 6; ++k) {
        advance(result.u);
        (void)replan();
        CHECK((tg_act(&c, y, &result) == TG_OK) && (result.guaranteed == TG_DIRECT));
        CHECK(is_estimated() == TG_DIRECT);
    }
    CHECK(is_within(estimate.state[TG_X_place], x[TG_X_place]));
    CHECK((tg_restart(&c, x) == TG_OK) && is_estimated());

    start();
    y[0] += TG_REAL(0.03);
    y[TG_SENSORS - 1] -= TG_REAL(0.1);
    (void)replan();
    CHECK((tg_stored_alarm(&c)->count == 1) && (tg_stored_alarm(&c)->state == 0));

    const tg_real exact[TG_NX] = {0};
    CHECK((tg_init(&c) == TG_OK) && (tg_restart_within(&c, exact, exact) == TG_OK));
    (void)replan();
    CHECK((tg_stored_alarm(&c)->count == 1) && (tg_guaranteed(&c) == TG_DIRECT));
}

static void bounds_that_leave_a_constant_no_value_are_a_breach(void) {
    start();
    act(1);
    CHECK(tg_monitor(&c) == TG_OK);
    c.guard.data.estimate.learned[TG_LEARNED_gain].lower = 5;
    protect(&c);
    y[0] = TG_NAN;
    CHECK((tg_act(&c, y, &result) == TG_OK) && !is_estimated() && !tg_assumptions_held(&c));
    CHECK(tg_stored_alarm(&c)->state == TG_NO_STATE);
    CHECK(is_within(estimate.learned[TG_LEARNED_gain], d[TG_D_gain]));
}

static void certify_starts_from_the_given_state_and_not_from_the_estimate(void) {
    static tg_plan plan;
    const tg_real inputs[TG_N * TG_NU] = {0};
    const tg_real far[TG_NX] = {3};
    const tg_real huge = TG_HUGE;
    tg_proposal proposal = {.origin = x, .u = inputs};
    start();
    CHECK((tg_certify(&c, &proposal, &plan, &verdict) == TG_OK) && verdict.valid);
    proposal.origin = far;
    CHECK((tg_certify(&c, &proposal, &plan, &verdict) == TG_OK) && !verdict.valid);
    proposal.origin = x;
    CHECK(tg_set_disturbance(&c, TG_D_gust, 0, TG_REMAINING, NULL, &huge, &huge) == TG_OK);
    CHECK((tg_certify(&c, &proposal, &plan, &verdict) == TG_OK) && !verdict.valid);
}

static void the_cases_cover_a_constant_and_get_fewer_as_it_is_learned(void) {
    tg_certifier_work *work = &c.planner.shared.certifier;
    tg_bounded *known = &c.guard.data.estimate.learned[TG_LEARNED_gain];
    tg_real reached = -TG_INF;
    start();
    CHECK((TG_CASES > 1) && (tg_begin_cases(&c.guard.data, work) == TG_CASES));
    for (int n = 0; n < TG_CASES; ++n) {
        tg_set set = {.learned = {{-1, 1}, {-TG_INF, TG_INF}}};
        tg_take_case(work, n, &set);
        CHECK((set.learned[TG_LEARNED_load].lo == -1) && (set.learned[TG_LEARNED_load].hi == 1));
        CHECK(set.learned[TG_LEARNED_gain].lo == reached);
        reached = set.learned[TG_LEARNED_gain].hi;
        CHECK((reached == TG_INF) || is_within(*known, reached));
    }
    CHECK(reached == TG_INF);
    known->upper = known->lower + TG_REAL(0.01);
    CHECK(tg_count_cases(&c.guard.data) == 1);
}

static void a_plan_is_valid_only_if_it_is_in_every_case(void) {
    const tg_verdict worsening[4] = {
        {1, TG_NO_LIMIT, 0, 0}, {0, 0, 3, 1}, {0, 1, 3, 2}, {0, 2, 2, 1}};
    tg_certifier_work *work = &c.planner.shared.certifier;
    for (int pair = 0; pair < 16; ++pair) {
        const int first = pair / 4;
        const int second = pair % 4;
        const tg_verdict *worse = &worsening[(first > second) ? first : second];
        verdict = worsening[first];
        tg_join_verdict(work, 0, &verdict);
        verdict = worsening[second];
        tg_join_verdict(work, 1, &verdict);
        CHECK((verdict.valid == worse->valid) && (verdict.limit == worse->limit));
#if TG_LOOPS
        tg_loop loop = {.centre = {1}, .axes = {{1}}, .steps = first};
        tg_join_loop(work, 0, &loop);
        loop.centre[0] = 3;
        loop.steps = second;
        tg_join_loop(work, 1, &loop);
        CHECK(loop.steps == (((first * second) > 0) ? (int)(worse - worsening) : 0));
        CHECK((tg_abs(loop.centre[0] - 2) < TG_REAL(1e-6)) && (loop.axes[0][0] >= 2));
#endif
    }
}

#if TG_LOOPS
static void a_loop_may_not_use_the_sensor_of_a_state_that_it_leaves_out(void) {
    static tg_plan plan;
    start();
    for (int used = 0; used < 2; ++used) {
        plan = *tg_stored_plan(&c);
        plan.loop.observer.gain[0][TG_NOBS + TG_Y_wheel] += (tg_real)used * TG_REAL(1e-9);
        const tg_start from = tg_start_of(&c.guard.data, &plan, c.guard.applied);
        verdict = tg_error_sets(&c.guard.data, &plan, &from, false, &c.planner.shared.certifier);
        CHECK(used ? (verdict.limit == TG_NO_LOOP) : verdict.valid);
    }
}
#endif

static void a_constant_beyond_its_bounds_is_found(void) {
    start();
    for (int k = 0; (k < 15) && tg_assumptions_held(&c); ++k) {
        CHECK((tg_act(&c, y, &result) == TG_OK) && (tg_monitor(&c) == TG_OK));
        d[TG_D_load] = TG_REAL(0.02) + (TG_REAL(0.001) * (tg_real)k * (tg_real)k);
        advance(result.u);
    }
    CHECK(!tg_assumptions_held(&c));
}

static void spoil_estimate(void) {
    c.guard.data.estimate.generator[0][0] = TG_INF;
    c.guard.data.estimate.radius[0] = TG_INF;
    protect(&c);
}

static void an_estimate_that_fails_starts_again_from_what_else_is_known(void) {
    for (int lost = 0; lost < 2; ++lost) {
        start();
        act(TG_RECEDING ? (TG_N + 2) : 2);
        CHECK(tg_monitor(&c) == TG_OK);
        spoil_estimate();
        c.guard.on_track = 1 - lost;
        y[0] = TG_NAN;
        memset(c.guard.plan.observer, 0, sizeof c.guard.plan.observer);
        protect(&c);
        CHECK((tg_act(&c, y, &result) == TG_OK) && (is_estimated() == !lost));
        advance(result.u);
        c.guard.data.estimate.step -= 2;
        protect(&c);
        CHECK((tg_commit(&c, NULL, &progress) == TG_OK) && !progress.adopted);
        CHECK((tg_observe_step(&c, y, result.u) == TG_OK) && (is_estimated() == TG_DIRECT));
    }
    start();
    c.guard.data.estimate.step = 7;
    protect(&c);
    CHECK(replan() && is_estimated());
}

/* The stored plan counts as made from a guess, which is right or far off. */
static void a_guess_gives_neither_an_alarm_nor_a_guarantee(void) {
    for (int off = 0; off < 2; ++off) {
        start();
        act(1);
        CHECK(tg_monitor(&c) == TG_OK);
        c.guard.sensing.doubted = 1;
        c.guard.data.estimate.centre[TG_X_place] += (tg_real)off * TG_REAL(0.3);
        protect(&c);
        for (int k = 0; k < 3; ++k) {
            CHECK((tg_act(&c, y, &result) == TG_OK) && !result.guaranteed);
            CHECK((tg_monitor(&c) == TG_OK) && !tg_guaranteed(&c) && tg_assumptions_held(&c));
            CHECK(is_estimated() == TG_DIRECT);
            advance(result.u);
        }
    }
}

static void a_breach_that_the_law_shows_puts_the_estimate_in_doubt(void) {
    start();
    act(1);
    CHECK(tg_offer_plan(&c, y, tg_stored_plan(&c), &verdict) == TG_OK);
    act(1);
    const tg_real wild[TG_N * TG_NU] = {5};
    const tg_proposal refused = {.start = 2, .origin = y, .u = wild};
    CHECK((tg_offer(&c, &refused, &verdict) == TG_OK) && !verdict.valid);
    y[0] += 1;
    CHECK((tg_act(&c, y, &result) == TG_OK) && !result.assumptions_held);
    CHECK((tg_get_estimate(&c, &estimate) == TG_OK) && !estimate.guaranteed);
}

static void a_glitch_that_the_law_shows_first_names_its_sensor(void) {
    start();
    act(3);
    y[0] += 1;
    CHECK((tg_act(&c, y, &result) == TG_OK) && !result.assumptions_held);
    CHECK((tg_monitor(&c) == TG_OK) && (tg_stored_alarm(&c)->count == 1));
    CHECK((tg_stored_alarm(&c)->step == 3) && (tg_stored_alarm(&c)->state == 0));
}

/* Only an alarm of the same step that names nothing is given the sensor. */
static void a_refuted_guess_renames_no_other_alarm(void) {
    for (int same = 0; same < 2; ++same) {
        const int state = same ? TG_MEMORY_UPSET : TG_NO_STATE;
        const tg_alarm alarm = {.count = 1, .step = same, .state = state};
        start();
        act(1);
        CHECK(tg_monitor(&c) == TG_OK);
        c.guard.sensing.doubted = 1;
        c.guard.alarm = alarm;
        protect(&c);
        y[0] += 1;
        CHECK((tg_act(&c, y, &result) == TG_OK) && (tg_monitor(&c) == TG_OK));
        CHECK(tg_stored_alarm(&c)->state == state);
    }
}

static void a_start_may_be_too_wide_for_the_sensors_or_the_model(void) {
    const tg_real errors[4] = {5, TG_HUGE / 4, 0, TG_HUGE};
    for (int n = 0; n < 4; ++n) {
        tg_real error[TG_NX];
        start();
        for (int j = 0; j < TG_NX; ++j) {
            error[j] = errors[n];
        }
        CHECK((tg_restart_within(&c, x, error) == TG_OK) && is_estimated());
        CHECK((tg_commit(&c, NULL, &progress) == TG_OK) && (progress.guaranteed == (n == 2)));
        CHECK((tg_act(&c, y, &result) == TG_OK) && (tg_monitor(&c) == TG_OK));
        CHECK(tg_assumptions_held(&c) && (is_estimated() || !estimate.guaranteed));
    }
}

static void listening_leads_to_a_guarantee(void) {
    const tg_real u[TG_NU] = {TG_REAL(0.02)};
    const tg_real inputs[TG_N * TG_NU] = {0};
    start();
    for (int k = 0; k < 5; ++k) {
        CHECK((tg_observe_step(&c, y, u) == TG_OK) && !tg_guaranteed(&c) && is_estimated());
        advance(u);
    }
    tg_proposal proposal = {.start = 4, .origin = y, .u = inputs};
    CHECK(tg_offer(&c, &proposal, &verdict) == TG_ERROR_ARGUMENT);
    proposal.start = 5;
    CHECK((tg_offer(&c, &proposal, &verdict) == TG_OK) && verdict.valid);
    act(3);
    const tg_real wild[TG_N * TG_NU] = {5};
    const tg_proposal refused = {.start = 8, .origin = y, .u = wild};
    CHECK((tg_offer(&c, &refused, &verdict) == TG_OK) && !verdict.valid);
    act(3);
}

static void bad_calls_change_nothing(void) {
    const tg_real bad[3][TG_NX] = {{-1}, {TG_INF}, {TG_NAN}};
    const tg_real u[TG_NU] = {0};
    static tg_plan later;
    static tg_guard before;
    start();
    before = c.guard;
    later = *tg_stored_plan(&c);
#if TG_RECEDING
    later.step = 2;
#else
    later.start = 2;
#endif
    for (int n = 0; n < 3; ++n) {
        CHECK(tg_restart_within(&c, x, bad[n]) == TG_ERROR_ARGUMENT);
    }
    CHECK(tg_restart_within(&c, x, NULL) == TG_ERROR_NULL);
    CHECK(tg_restart_within(&c, NULL, c.guard.data.sensor) == TG_ERROR_NULL);
    CHECK(tg_observe_step(&c, NULL, u) == TG_ERROR_NULL);
    CHECK(tg_observe_step(&c, y, NULL) == TG_ERROR_NULL);
    CHECK(tg_observe_step(NULL, y, u) == TG_ERROR_NULL);
    CHECK(tg_observe_step(&c, y, bad[2]) == TG_ERROR_ARGUMENT);
    CHECK(tg_get_estimate(&c, NULL) == TG_ERROR_NULL);
    CHECK(tg_offer(&c, NULL, &verdict) == TG_ERROR_NULL);
    CHECK(tg_offer_plan(&c, y, NULL, &verdict) == TG_ERROR_NULL);
    CHECK(tg_offer_plan(&c, y, &later, &verdict) == TG_ERROR_ARGUMENT);
    CHECK(tg_set_disturbance(&c, TG_D_load, 0, TG_REMAINING, u, NULL, NULL) == TG_ERROR_ARGUMENT);
    CHECK((tg_set_widening(&c, 2) == TG_ERROR_ARGUMENT) && (tg_set_widening(&c, 1) == TG_OK));
    CHECK((tg_set_widening(NULL, 2) == TG_ERROR_NULL) && (tg_widening(NULL) == 0));
    CHECK((tg_widening(&c) == 1) && (memcmp(&before, &c.guard, sizeof before) == 0));
    CHECK(tg_set_disturbance(&c, TG_D_gust, 0, TG_REMAINING, u, NULL, NULL) == TG_OK);
#if !TG_RECEDING
    const tg_proposal last = {.start = TG_N, .origin = y, .u = u};
    c.guard.certified = 0;
    c.guard.best_effort = 1;
    protect(&c);
    tg_adopt_again(&c);
    CHECK(!tg_guaranteed(&c));
    start();
    act(TG_N);
    c.guard.certified = 0;
    protect(&c);
    tg_adopt_again(&c);
    CHECK(c.guard.certified == 0);
    CHECK(tg_observe_step(&c, y, u) == TG_ERROR_ARGUMENT);
    CHECK(tg_offer(&c, &last, &verdict) == TG_ERROR_ARGUMENT);
    CHECK(tg_offer_plan(&c, y, &later, &verdict) == TG_ERROR_ARGUMENT);
    CHECK((tg_commit(&c, NULL, &progress) == TG_OK) && !progress.adopted);
#endif
}

static void a_flipped_bit_changes_neither_the_input_nor_the_estimate(void) {
    static tg_guard sound;
    static tg_estimate expected;
    tg_result wanted;
    start();
    act(3);
    sound = c.guard;
    CHECK((tg_act(&c, y, &wanted) == TG_OK) && (tg_get_estimate(&c, &expected) == TG_OK));
    for (size_t at = 3; at < sizeof sound; at += sizeof(uint32_t)) {
        c.guard = sound;
        ((unsigned char *)&c.guard)[at] ^= 0x20U;
        CHECK((tg_act(&c, y, &result) == TG_OK) && (tg_get_estimate(&c, &estimate) == TG_OK));
        CHECK(result.guaranteed && (memcmp(result.u, wanted.u, sizeof result.u) == 0));
        CHECK(memcmp(&estimate, &expected, sizeof estimate) == 0);
    }
}

#if TG_HAS_OPTIMISER
/* The planner's copy works on the step that is under way, and its plan comes two steps late. */
static void a_background_planner_reaches_the_goal(void) {
    static tg_controller planner;
    start();
    CHECK(tg_init(&planner) == TG_OK);
    for (int k = 0; k < 20; ++k) {
        act(1);
        CHECK((tg_share(&c, &planner) == TG_OK) &&
              (tg_improve(&planner, NULL, &progress) == TG_OK));
        act(1);
        CHECK(tg_offer_plan(&c, y, tg_stored_plan(&planner), &verdict) == TG_OK);
        CHECK(verdict.valid && is_estimated());
    }
    CHECK(tg_abs(x[TG_X_place] - TG_REAL(0.3)) < TG_REAL(0.02));
}

static void steps_and_the_filter_keep_the_limits(void) {
    const tg_real wish[TG_NU] = {1};
    start();
    for (int k = 0; k < 30; ++k) {
        y[0] = ((k % 7) == 6) ? TG_NAN : y[0];
        (void)((k < 10) ? tg_step(&c, y, NULL, &result) : tg_filter(&c, y, wish, NULL, &result));
        CHECK(result.guaranteed && result.assumptions_held && is_estimated());
        CHECK(tg_abs(x[TG_X_place]) <= 1);
        advance(result.u);
    }
    CHECK(x[TG_X_place] > TG_HALF);
}
#endif

int main(void) {
    the_estimate_holds_the_truth_and_narrows();
    a_constant_that_no_reading_narrows_keeps_its_bounds();
    a_missing_reading_needs_a_new_plan();
    a_shove_names_a_sensor_and_only_a_known_state_ends_the_doubt();
    bounds_that_leave_a_constant_no_value_are_a_breach();
    certify_starts_from_the_given_state_and_not_from_the_estimate();
    the_cases_cover_a_constant_and_get_fewer_as_it_is_learned();
    a_plan_is_valid_only_if_it_is_in_every_case();
#if TG_LOOPS
    a_loop_may_not_use_the_sensor_of_a_state_that_it_leaves_out();
#endif
    a_constant_beyond_its_bounds_is_found();
    an_estimate_that_fails_starts_again_from_what_else_is_known();
    a_guess_gives_neither_an_alarm_nor_a_guarantee();
    a_breach_that_the_law_shows_puts_the_estimate_in_doubt();
    a_glitch_that_the_law_shows_first_names_its_sensor();
    a_refuted_guess_renames_no_other_alarm();
    a_start_may_be_too_wide_for_the_sensors_or_the_model();
    listening_leads_to_a_guarantee();
    bad_calls_change_nothing();
    a_flipped_bit_changes_neither_the_input_nor_the_estimate();
#if TG_HAS_OPTIMISER
    a_background_planner_reaches_the_goal();
    steps_and_the_filter_keep_the_limits();
#endif
    return verdict_of_checks();
}
