/* A parameter with a range and a rate, in a mission and with a loop. */
#include "check.h"

#if TG_LOOPS
#include "../../runtime_c/reach/tg_standing.h"
#endif

#define RATE TG_REAL(0.001)
#define MOST TG_REAL(1.01)
#define LEAST TG_REAL(0.99)

static tg_controller c;
static tg_result result;
static tg_progress progress;
static tg_real x[TG_NX];

/* Whether the guarantee outlasts these values. */
static bool stays_with(int first, int count, const tg_real *values) {
    CHECK(tg_set_parameter(&c, TG_P_load, first, count, values) == TG_OK);
    CHECK((tg_check_memory(&c) == TG_OK) && (tg_memory_upsets(&c) == 0));
    return tg_holds(&c.guard);
}

static bool stays_after(tg_real reading) {
    return stays_with(0, TG_REMAINING, &reading);
}

static void start(void) {
    CHECK(tg_init(&c) == TG_OK);
    tg_copy(x, tg_first_plan.origin, TG_NX);
}

/* The plant has that load, whatever the controller was told. */
static void act(tg_real load) {
    const tg_real p[TG_NP] = {[TG_P_load] = load, [TG_P_coupling] = TG_REAL(0.1)};
    const tg_real d = TG_REAL(0.05) * random_level();
    tg_real next[TG_NX];
    CHECK((tg_act(&c, x, &result) == TG_OK) && (tg_monitor(&c) == TG_OK));
    CHECK(result.guaranteed && tg_assumptions_held(&c));
    tg_model_next(x, result.u, &d, p, next);
    tg_copy(x, next, TG_NX);
}

static void end_frame(void) {
    const tg_budget none = {0, NULL, NULL};
    CHECK((tg_improve(&c, &none, &progress) == TG_OK) && progress.guaranteed);
}

static void a_ramp_at_the_rate_keeps_the_guarantee(void) {
    for (int kind = 0; kind < 8; ++kind) {
        const tg_real rate = ((kind % 2) == 0) ? RATE : -RATE;
        const bool late = (kind % 4) >= 2;
        const int every = (kind < 4) ? 1 : 5;
        start();
        for (int k = 0; k < (TG_RECEDING ? (3 * TG_N) : TG_N); ++k) {
            const tg_real load = tg_clamp(TG_ONE + ((tg_real)(k + 1) * rate), LEAST, MOST);
            const bool read = ((k + 1) % every) == 0;
            CHECK(!read || late || stays_after(load));
            act(load);
            CHECK(!read || !late || stays_after(load));
            end_frame();
        }
    }
}

static void a_value_beyond_the_rate_is_a_change(void) {
    for (int kind = 0; kind < 4; ++kind) {
        const tg_real jump = TG_REAL(1.1) * (((kind % 2) == 0) ? RATE : -RATE);
        start();
        CHECK(stays_after(TG_ONE));
        act(TG_ONE);
        if (kind < 2) {
            end_frame();
        }
        CHECK(!stays_after(TG_ONE + jump));
        /* The step under way must hold the new value, and what can follow from it. */
        const tg_real leeway = c.guard.data.leeway[0].parameter[TG_P_load];
        CHECK((kind < 2) ? (leeway == TG_ZERO) : (leeway >= (tg_abs(jump) + RATE)));
    }
}

static void a_second_reading_replaces_the_first_until_a_plan_rests_on_that(void) {
    const tg_budget none = {0, NULL, NULL};
    start();
    remove_limits(&c);
    CHECK(stays_after(TG_ONE + RATE) && stays_after(TG_ONE - RATE) && stays_with(0, 1, NULL));
    tg_void_certificate(&c.guard);
    CHECK((tg_commit(&c, &none, &progress) == TG_OK) && progress.guaranteed);
    CHECK(stays_after(TG_ONE - RATE) && !stays_after(TG_ONE + RATE));
}

static void a_late_reading_out_of_reach_is_not_undone_by_the_next(void) {
    start();
    CHECK(stays_after(TG_ONE));
    act(TG_ONE);
    CHECK(!stays_after(TG_ONE + (TG_REAL(1.5) * RATE)));
    CHECK(!stays_after(TG_ONE + (TG_REAL(0.9) * RATE)));
    CHECK(c.guard.data.range[1][TG_P_load].most >= (TG_ONE + (TG_REAL(1.8) * RATE)));
}

static void later_values_are_a_forecast(void) {
    const tg_real ramp[3] = {TG_ONE, TG_ONE + RATE, TG_ONE + (2 * RATE)};
    start();
    CHECK(stays_with(0, 3, ramp) && (c.guard.data.parameter[2][TG_P_load] == ramp[2]));
    CHECK(stays_with(2, 1, ramp) && stays_with(0, 0, ramp));
    act(TG_ONE);
    CHECK(stays_with(TG_RECEDING ? 0 : 1, 1, &ramp[1]));
    CHECK(c.guard.data.range[1][TG_P_load].least <= (TG_ONE - RATE));
    start();
    CHECK(!stays_with(0, 1, &ramp[2]));
    start();
    const tg_real far = TG_ONE + (4 * RATE);
    CHECK(!stays_with(2, 1, &far) && (c.guard.data.range[3][TG_P_load].most >= (far + RATE)));
}

static void another_parameter_still_has_its_stated_values(void) {
    const tg_real value = TG_REAL(0.1001);
    start();
    act(TG_ONE);
    CHECK(tg_set_parameter(&c, TG_P_coupling, 0, TG_REMAINING, &value) == TG_OK);
    CHECK(!tg_guaranteed(&c) && (c.guard.data.leeway[0].parameter[TG_P_coupling] > TG_ZERO));
}

/* Only a constraint uses it, but that may have to hold between the samples. */
static void a_range_alone_allows_any_jump(void) {
    const tg_real values[3] = {TG_REAL(0.01), TG_ZERO, TG_REAL(0.02)};
    start();
    CHECK(tg_set_parameter(&c, TG_P_drain, 0, TG_REMAINING, NULL) == TG_OK);
    for (int k = 0; k < 3; ++k) {
        act(TG_ONE);
        CHECK(tg_set_parameter(&c, TG_P_drain, 0, TG_REMAINING, &values[k]) == TG_OK);
        const tg_real leeway = c.guard.data.leeway[c.guard.step - 1].parameter[TG_P_drain];
        CHECK((tg_holds(&c.guard) == (k < 2)) && ((leeway > TG_ZERO) == (k == 2)));
    }
}

static void a_value_beyond_the_range_may_come_back(void) {
    start();
    remove_limits(&c);
    CHECK(!stays_after(MOST + RATE));
    CHECK((tg_commit(&c, NULL, &progress) == TG_OK) && progress.guaranteed);
    for (int k = 1; k > -3; --k) {
        CHECK(stays_after(MOST + ((tg_real)k * RATE)));
        act(MOST + ((tg_real)k * RATE));
        end_frame();
    }
}

/* The planner's copy has an older reading, and the plan is certified for the newer one. */
static void a_background_plan_is_taken_after_later_readings(void) {
    static tg_controller planner;
    tg_verdict verdict;
    start();
    CHECK((tg_init(&planner) == TG_OK) && stays_after(TG_ONE));
    act(TG_ONE);
    CHECK(tg_share(&c, &planner) == TG_OK);
    CHECK((tg_improve(&planner, NULL, &progress) == TG_OK) && progress.guaranteed);
    CHECK(stays_after(TG_ONE + RATE));
    CHECK((tg_offer_plan(&c, x, tg_stored_plan(&planner), &verdict) == TG_OK) && verdict.valid);
    act(TG_ONE + RATE);
    CHECK(stays_after(TG_ONE + (2 * RATE)));
}

#if TG_LOOPS
static void the_loop_covers_a_jump_within_the_range(void) {
    start();
    for (int k = 0; k < (TG_N + 2); ++k) {
        CHECK(stays_after(TG_ONE));
        act(TG_ONE);
        end_frame();
    }
    CHECK(stays_after(LEAST) && !stays_after(LEAST - RATE));
}

static void the_standing_row_covers_all_that_will_enter(void) {
    const tg_range *standing = &c.guard.data.range[TG_STANDING][TG_P_load];
    const tg_real far = MOST + RATE;
    tg_real window[TG_N + 1];
    for (int k = 0; k <= TG_N; ++k) {
        window[k] = TG_ONE;
    }
    start();
    CHECK(!stays_with(TG_N, 1, &far) && (standing->most >= far));
    start();
    /* tg_is_covered would let it creep outward, by a rounding at a time. */
    const tg_real just_beyond = tg_above(standing->most);
    CHECK(!stays_with(TG_N, 1, &just_beyond) && tg_is_covered(&c.guard.data, TG_N));
    start();
    act(TG_ONE);
    end_frame();
    CHECK(!stays_after(far) && !stays_with(0, TG_N + 1, window) && (standing->most >= far));
    CHECK(!stays_after(TG_ONE) && (standing->most < far));
}

/* The row that enters is made from the one before it. */
static void a_flipped_bit_does_not_enter_the_window(void) {
    start();
    act(TG_ONE);
    CHECK(tg_act(&c, x, &result) == TG_OK); /* Without the monitor, the next one slides. */
    tg_range *last = &c.guard.data.range[TG_LAST_ROW][TG_P_load];
    const tg_real most = last->most;
    last->most = -most;
    CHECK((tg_act(&c, x, &result) == TG_OK) && (tg_memory_upsets(&c) == 1));
    CHECK(last->most >= most);
}
#else
static void the_last_frame_still_promises_the_end(void) {
    start();
    for (int k = 0; k < TG_N; ++k) {
        CHECK(stays_after(TG_ONE));
        act(TG_ONE);
    }
    CHECK(stays_after(TG_ONE + RATE) && !stays_after(MOST));
    /* The next mission starts from the last value. */
    CHECK(tg_restart(&c, tg_first_plan.origin) == TG_OK);
    CHECK((tg_commit(&c, NULL, &progress) == TG_OK) && stays_after(MOST - RATE));
}

static void a_reading_for_the_last_step_must_be_within_reach(void) {
    const tg_real far = TG_ONE + (3 * RATE);
    start();
    for (int k = 0; k < TG_N; ++k) {
        CHECK(stays_after(TG_ONE));
        act(TG_ONE);
    }
    CHECK(!stays_with(TG_N - 1, 1, &far));
}
#endif

int main(void) {
    static void (*const tests[])(void) = {
        a_ramp_at_the_rate_keeps_the_guarantee,
        a_value_beyond_the_rate_is_a_change,
        a_second_reading_replaces_the_first_until_a_plan_rests_on_that,
        a_late_reading_out_of_reach_is_not_undone_by_the_next,
        later_values_are_a_forecast,
        another_parameter_still_has_its_stated_values,
        a_range_alone_allows_any_jump,
        a_value_beyond_the_range_may_come_back,
        a_background_plan_is_taken_after_later_readings,
#if TG_LOOPS
        the_loop_covers_a_jump_within_the_range,
        the_standing_row_covers_all_that_will_enter,
        a_flipped_bit_does_not_enter_the_window,
#else
        the_last_frame_still_promises_the_end,
        a_reading_for_the_last_step_must_be_within_reach,
#endif
    };
    return run(tests, sizeof tests / sizeof tests[0], &c);
}
