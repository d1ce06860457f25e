/* tg_init and tg_act, which every build has. */
#include "check.h"

#include "../../runtime_c/guard/tg_ieee.h"

#include <fenv.h>

static tg_controller c;
static tg_result result;

static bool is_safe(const tg_real *u) {
    return (u[TG_U_torque] >= -12) && (u[TG_U_torque] <= 12);
}

static void null_pointers_are_errors(void) {
    CHECK(tg_init(NULL) == TG_ERROR_NULL);
    CHECK((tg_step_index(NULL) == -1) && !tg_guaranteed(NULL) && (tg_stored_plan(NULL) == NULL));
    CHECK(tg_act(&c, tg_first_plan.origin, NULL) == TG_ERROR_NULL);
    CHECK(tg_step_index(&c) == 0);
    CHECK(!tg_assumptions_held(NULL) && (tg_stored_alarm(NULL) == NULL));
    CHECK(tg_acknowledge(NULL) == TG_ERROR_NULL);
    result.u[0] = TG_NAN;
    CHECK((tg_act(NULL, tg_first_plan.origin, &result) == TG_ERROR_NULL) && is_safe(result.u));
    CHECK((tg_act(&c, NULL, &result) == TG_ERROR_NULL) && is_safe(result.u));
    CHECK((result.status == TG_BAD_MEASUREMENT) && !result.guaranteed);
}

static void a_damaged_controller_is_not_ready(void) {
    const int clocks[3][2] = {{-1, 0}, {1, 0}, {0, TG_N + 1}}; /* the plan's start, the step */
    for (int i = 0; i < 3; ++i) {
        c.guard.plan.start = clocks[i][0];
        c.guard.step = clocks[i][1];
        protect(&c);
        CHECK(tg_act(&c, tg_first_plan.origin, &result) == TG_ERROR_NOT_READY);
    }
    memset(&c, 0xA5, sizeof c);
    CHECK(tg_act(&c, tg_first_plan.origin, &result) == TG_ERROR_NOT_READY);
    CHECK(is_safe(result.u) && !result.guaranteed && (tg_stored_plan(&c) == NULL));
    CHECK((tg_init(&c) == TG_OK) && tg_guaranteed(&c));
}

static void another_rounding_mode_leaves_it_not_ready(void) {
    const int modes[3] = {FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO};
    for (int i = 0; i < 3; ++i) {
        CHECK((tg_init(&c) == TG_OK) && (fesetround(modes[i]) == 0));
        const tg_error error = tg_init(&c);
        CHECK((fesetround(FE_TONEAREST) == 0) && (error == TG_ERROR_ARITHMETIC));
        CHECK(tg_act(&c, tg_first_plan.origin, &result) == TG_ERROR_NOT_READY);
        CHECK(is_safe(result.u) && !result.guaranteed && !tg_guaranteed(&c));
    }
}

/* A finite number stands in for an infinity that gives no NaN, and 1 for excess precision. */
static void arithmetic_without_nan_is_noticed(void) {
    CHECK(tg_is_ieee_at(TG_ONE / TG_EPS, TG_INF));
    CHECK(!tg_is_ieee_at(TG_ONE / TG_EPS, TG_HUGE) && !tg_is_ieee_at(TG_ONE, TG_INF));
    CHECK(tg_are_unordered(TG_NAN, TG_ONE));
    CHECK(!tg_are_unordered(TG_ONE, TG_TWO) && !tg_are_unordered(TG_TWO, TG_ONE));
}

static void the_plan_is_followed_to_the_end(void) {
    const tg_plan *plan = tg_stored_plan(&c);
    for (int k = 0; k < TG_N; ++k) {
        CHECK(tg_step_index(&c) == k);
        CHECK(tg_act(&c, plan->x[k], &result) == TG_OK);
        CHECK((result.status == TG_FALLBACK) && result.guaranteed &&
              (result.u[0] == plan->u[k][0]));
    }
    CHECK(result.assumptions_held && !result.best_effort && !tg_guaranteed(&c));
    CHECK(tg_act(&c, plan->x[TG_N], &result) == TG_OK);
    CHECK((result.status == TG_FINISHED) && (result.u[0] == plan->u[TG_N - 1][0]));
    CHECK(!result.guaranteed && (tg_step_index(&c) == TG_N));
}

static void wild_measurements_give_safe_inputs(void) {
    const tg_real wild[6] = {TG_NAN, TG_INF, -TG_HUGE, TG_HUGE, -50, 50};
    for (int i = 0; i < 12; ++i) {
        tg_real x[TG_NX];
        (void)tg_init(&c);
        tg_copy(x, tg_first_plan.origin, TG_NX);
        x[i % 2] = wild[i / 2];
        CHECK((tg_act(&c, x, &result) == TG_OK) && is_safe(result.u) && !result.guaranteed);
        CHECK(result.status == ((i < 4) ? TG_BAD_MEASUREMENT : TG_OUTSIDE_SET));
        CHECK(memcmp(c.guard.plan.u, tg_first_plan.u, sizeof tg_first_plan.u) == 0);
        const tg_alarm *alarm = tg_stored_alarm(&c);
        CHECK((alarm->count == 1) && (alarm->step == 0) && (alarm->state == (i % 2)));
        CHECK(!result.assumptions_held && (memcmp(alarm->measurement, x, sizeof x) == 0));
        /* Being back in the box does not bring the guarantee back. */
        CHECK((tg_act(&c, tg_first_plan.x[1], &result) == TG_OK) && !result.guaranteed);
        CHECK(!result.assumptions_held && (tg_acknowledge(&c) == TG_OK));
        CHECK(tg_assumptions_held(&c) && !tg_guaranteed(&c));
    }
}

static void the_count_does_not_overflow(void) {
    (void)tg_act(&c, NULL, &result);
    c.guard.alarm.count = INT_MAX;
    protect(&c);
    (void)tg_act(&c, NULL, &result);
    CHECK((tg_stored_alarm(&c)->count == INT_MAX) && (tg_stored_alarm(&c)->step == 0));
}

/* The set is a thin zonotope, so two corners of its box call for inputs that were not certified. */
static void a_corner_of_the_box_is_outside_the_set(void) {
    int outside = 0;
    for (int corner = 0; corner < 4; ++corner) {
        (void)tg_init(&c);
        const tg_plan *plan = tg_stored_plan(&c);
        const int last = TG_N - 1;
        const tg_real x[TG_NX] = {((corner & 1) ? plan->upper : plan->lower)[last][0],
                                  ((corner & 2) ? plan->upper : plan->lower)[last][1]};
        for (int k = 0; k <= last; ++k) {
            CHECK(tg_act(&c, (k < last) ? plan->x[k] : x, &result) == TG_OK);
        }
        outside += (result.status == TG_OUTSIDE_SET) && !result.guaranteed;
    }
    CHECK(TG_PAPER || (outside == 2));
}

int main(void) {
    void (*const tests[])(void) = {null_pointers_are_errors,
                                   a_damaged_controller_is_not_ready,
                                   another_rounding_mode_leaves_it_not_ready,
                                   arithmetic_without_nan_is_noticed,
                                   the_plan_is_followed_to_the_end,
                                   wild_measurements_give_safe_inputs,
                                   the_count_does_not_overflow,
                                   a_corner_of_the_box_is_outside_the_set};
    return run(tests, sizeof tests / sizeof *tests, &c);
}
