/* A planner that lies: whatever it leaves in the candidate, the guard keeps to the facts. */
#include "../../runtime_c/guard/tg_submit.h"
#include "check.h"

static tg_controller c;
static tg_guard before;
static tg_result result;

static bool is_unchanged(void) {
    return memcmp(&before, &c.guard, sizeof before) == 0;
}

/* The stored plan, with a start and an origin that would make any plan easy to certify. */
static tg_verdict submit_with_false_start(bool wanted) {
    tg_adopter adopter = {&c, false};
    tg_plan *candidate = &c.planner.candidate;
    *candidate = c.guard.plan;
    candidate->start = TG_N - 1;
    tg_copy(candidate->origin, candidate->x[TG_N - 1], TG_NX);
    const tg_verdict verdict = tg_submit(&adopter, wanted);
    CHECK(adopter.adopted == (wanted && verdict.valid));
    return verdict;
}

static void the_start_and_the_origin_are_the_measured_ones(void) {
    tg_real x[TG_NX];
    remove_limits(&c);
    tg_copy(x, tg_first_plan.origin, TG_NX);
    x[0] += TG_REAL(0.01);
    CHECK(tg_restart(&c, x) == TG_OK);
    memcpy(&before, &c.guard, sizeof before);
    CHECK(submit_with_false_start(false).valid && is_unchanged());
    CHECK(submit_with_false_start(true).valid && tg_guaranteed(&c));
    CHECK((c.guard.plan.start == 0) && (memcmp(c.guard.plan.origin, x, sizeof x) == 0));
}

static void an_input_that_was_returned_is_held(void) {
    tg_adopter adopter = {&c, false};
    remove_limits(&c);
    CHECK(tg_act(&c, tg_first_plan.origin, &result) == TG_OK);
    tg_move_window(&c);
    c.planner.candidate = c.guard.plan;
    c.planner.candidate.u[0][0] += TG_ONE;
    c.planner.candidate.gain[0][0][0] = TG_ONE;
    CHECK(tg_submit(&adopter, true).valid);
    CHECK((c.guard.plan.u[0][0] == result.u[0]) && (c.guard.plan.gain[0][0][0] == TG_ZERO));
}

static void nothing_is_adopted_without_a_measurement(void) {
    remove_limits(&c);
    CHECK(tg_act(&c, NULL, &result) == TG_ERROR_NULL);
    memcpy(&before, &c.guard, sizeof before);
    CHECK(!submit_with_false_start(true).valid && is_unchanged());
}

static void a_best_effort_waits_until_the_guarantee_is_lost(void) {
    tg_adopter adopter = {&c, false};
    memcpy(&before, &c.guard, sizeof before);
    spoil(&c.planner.candidate, sizeof c.planner.candidate);
    tg_submit_best_effort(&adopter);
    CHECK(is_unchanged() && tg_guaranteed(&c));
    CHECK(tg_restart(&c, tg_first_plan.origin) == TG_OK);
    tg_submit_best_effort(&adopter);
    CHECK((tg_act(&c, tg_first_plan.origin, &result) == TG_OK) && result.best_effort);
    CHECK(!result.guaranteed && !adopter.adopted && tg_all_finite(result.u, TG_NU));
}

/* Each call may slide or replace the plan that its measurement points into. */
static void a_measurement_may_point_into_the_stored_plan(void) {
    static tg_controller twin;
    tg_result expected;
    for (int call = 0; call < 6; ++call) {
        const int row = TG_RECEDING ? tg_within(call, 0, 2) : call;
        const tg_real *inside = tg_stored_plan(&c)->x[row];
        tg_real x[TG_NX];
        tg_copy(x, inside, TG_NX);
        twin = c;
        if (call < 4) {
            CHECK((tg_act(&twin, x, &expected) == TG_OK) && (tg_act(&c, inside, &result) == TG_OK));
        } else {
            CHECK(tg_step(&twin, x, NULL, &expected) == TG_OK);
            CHECK(tg_step(&c, inside, NULL, &result) == TG_OK);
        }
        CHECK(memcmp(&c.guard, &twin.guard, sizeof c.guard) == 0);
    }
}

int main(void) {
    void (*const tests[])(void) = {
        a_measurement_may_point_into_the_stored_plan,
        the_start_and_the_origin_are_the_measured_ones, an_input_that_was_returned_is_held,
        nothing_is_adopted_without_a_measurement, a_best_effort_waits_until_the_guarantee_is_lost};
    return run(tests, sizeof tests / sizeof *tests, &c);
}
