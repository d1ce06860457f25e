/* Judging each step by itself: tg_monitor, the factor, and widening. */
#include "check.h"

static tg_controller c;
static tg_progress progress;
static tg_result result;
static tg_real x[TG_NX];

static const tg_alarm *alarm(void) {
    return tg_stored_alarm(&c);
}

/* Act, then move x on under this gust. */
static void act_in(double gust) {
    const tg_real d = (tg_real)gust;
    const int k = tg_step_index(&c);
    tg_real next[TG_NX];
    if (k == 0) {
        tg_copy(x, tg_first_plan.origin, TG_NX);
    }
    CHECK(tg_act(&c, x, &result) == TG_OK);
    tg_model_next(x, result.u, &d, c.guard.data.parameter[k], next);
    tg_copy(x, next, TG_NX);
}

static bool is_about(tg_real a, double b) {
    return fabs((double)a - b) < 0.02;
}

static void faulty_calls_are_errors(void) {
    CHECK((tg_monitor(NULL) == TG_ERROR_NULL) && (tg_set_widening(NULL, 2) == TG_ERROR_NULL));
    CHECK(tg_set_widening(&c, TG_HALF) == TG_ERROR_ARGUMENT);
    CHECK(tg_set_widening(&c, TG_NAN) == TG_ERROR_ARGUMENT);
    CHECK((tg_widening(NULL) == 0) && (tg_widening(&c) == 1));
    CHECK((tg_monitor(&c) == TG_OK) && tg_assumptions_held(&c));
}

static void flights_within_the_bounds_raise_no_alarm(void) {
    for (int mission = 0; mission < 200; ++mission) {
        (void)tg_init(&c);
        tg_copy(x, tg_first_plan.origin, TG_NX);
        for (int k = 0; k < TG_N; ++k) {
            tg_real measured[TG_NX];
            measure(&c.guard.data, x, measured);
            CHECK((tg_act(&c, measured, &result) == TG_OK) && (tg_monitor(&c) == TG_OK));
            fly(&c.guard.data, k, x, result.u);
        }
        CHECK(tg_assumptions_held(&c) && (alarm()->factor > TG_HALF) && (alarm()->factor <= 1));
    }
}

static void a_breach_inside_the_box_is_found_after_act(void) {
    act_in(-0.2);
    act_in(-0.2);
    act_in(0.45);
    act_in(0);
    CHECK((result.status == TG_FALLBACK) && result.guaranteed && result.assumptions_held);
    CHECK((tg_monitor(&c) == TG_OK) && (tg_monitor(&c) == TG_OK) && !tg_guaranteed(&c));
    CHECK((alarm()->count == 1) && (alarm()->step == 3) && (alarm()->state == TG_X_rate));
    CHECK(is_about(alarm()->factor, 1.5) && (tg_widening(&c) == 1));
    act_in(0);
    CHECK(!result.assumptions_held && (tg_acknowledge(&c) == TG_OK) && (alarm()->factor == 0));
    CHECK((tg_monitor(&c) == TG_OK) && tg_assumptions_held(&c) && !tg_guaranteed(&c));
}

static void a_jump_that_no_gust_explains_widens_nothing(void) {
    CHECK(tg_set_widening(&c, TG_INF) == TG_OK);
    act_in(0);
    x[TG_X_angle] += TG_REAL(0.01);
    act_in(0);
    CHECK((tg_monitor(&c) == TG_OK) && (alarm()->count == 1) && (alarm()->state == TG_X_angle));
    CHECK((alarm()->factor > 1000) && (tg_finite(alarm()->factor) || (tg_widening(&c) == 1)));
}

static void widening_counts_from_the_breach_on(void) {
    CHECK(tg_set_widening(&c, TG_REAL(1.25)) == TG_OK);
    act_in(0.33);
    act_in(0.33);
    CHECK((tg_monitor(&c) == TG_OK) && is_about(tg_widening(&c), 1.1) && !tg_guaranteed(&c));
    CHECK((tg_commit(&c, NULL, &progress) == TG_OK) && (progress.guaranteed == TG_HAS_OPTIMISER));
    CHECK((c.guard.data.leeway[0].widening == 1) && (c.guard.data.leeway[1].widening > 1));
    act_in(1.5);
    act_in(0);
    CHECK((tg_monitor(&c) == TG_OK) && (tg_widening(&c) == TG_REAL(1.25)));
    CHECK(is_about(alarm()->factor, 5) && (tg_set_widening(&c, 1) == TG_OK));
    CHECK((c.guard.data.leeway[3].widening > 1) && (c.guard.data.leeway[4].widening == 1));
}

static void a_plan_from_after_the_breach_stands(void) {
    tg_verdict verdict;
    remove_limits(&c);
    act_in(0.33);
    CHECK((tg_offer_plan(&c, x, &tg_first_plan, &verdict) == TG_OK) && verdict.valid);
    act_in(0);
    CHECK((tg_monitor(&c) == TG_OK) && !tg_assumptions_held(&c) && tg_guaranteed(&c));
}

static void nothing_is_judged_across_a_gap_or_where_the_model_overflows(void) {
    const tg_real vast[TG_NX] = {TG_HUGE, TG_HUGE};
    act_in(0);
    (void)tg_act(&c, NULL, &result);
    CHECK((tg_monitor(&c) == TG_OK) && (tg_acknowledge(&c) == TG_OK));
    CHECK((tg_act(&c, vast, &result) == TG_OK) && (tg_monitor(&c) == TG_OK));
    CHECK((tg_act(&c, x, &result) == TG_OK) && (tg_monitor(&c) == TG_OK));
    CHECK(tg_assumptions_held(&c));
}

int main(void) {
    void (*const tests[])(void) = {faulty_calls_are_errors,
                                   flights_within_the_bounds_raise_no_alarm,
                                   a_breach_inside_the_box_is_found_after_act,
                                   a_jump_that_no_gust_explains_widens_nothing,
                                   widening_counts_from_the_breach_on,
                                   a_plan_from_after_the_breach_stands,
                                   nothing_is_judged_across_a_gap_or_where_the_model_overflows};
    return run(tests, sizeof tests / sizeof *tests, &c);
}
