/* A program for this release's C interface. It calls every function, and names every constant. */
#include "tank.h"
#include "tank_selftest.h"

#include <stdio.h>

#define EXPECT(condition) (void)((condition) || (++failures, puts("failed: " #condition)))

static tank_controller controller;
static tank_controller planner;
static tank_plan plan;
static int failures;

static int never(void *user) {
    return user != NULL;
}

static void constants(void) {
    EXPECT((TANK_OK == 0) && (TANK_ERROR_NULL == 1) && (TANK_ERROR_NOT_READY == 2));
    EXPECT((TANK_ERROR_ARGUMENT == 3) && (TANK_ERROR_FIRST_PLAN == 4) && (TANK_NO_LIMIT == -1));
    EXPECT((TANK_OPTIMIZED == 0) && (TANK_FALLBACK == 1) && (TANK_OUTSIDE_SET == 2));
    EXPECT((TANK_BAD_MEASUREMENT == 3) && (TANK_FINISHED == 4) && (TANK_MOST_ITERATIONS == 1000));
    EXPECT((TANK_NX == 1) && (TANK_NU == 1) && (TANK_ND == 1) && (TANK_NP == 1) && (TANK_NH == 0));
    EXPECT((TANK_NY == 2) && TANK_HAS_CERTIFIER && TANK_HAS_OPTIMISER);
    EXPECT(!TANK_SINGLE && !TANK_PAPER && (TANK_SELFTEST_OPTIMISER == 6));
    EXPECT((TANK_ERROR_NO_EFFECT == 5) && (TANK_BAD_INPUT == 5) && (TANK_SELFTEST_FILTER == 7));
    EXPECT((TANK_NO_LOOP == -2) && (TANK_NO_STATE == -1) && (TANK_MEMORY_UPSET == -2));
    EXPECT((TANK_FOR_EVER == 2147483647) && (TANK_REMAINING == -2) && (TANK_NM == 1));
    EXPECT(!TANK_RECEDING && !TANK_LOOPS && !TANK_CONTINUOUS && TANK_CHECKSUMS);
    EXPECT(TANK_DELAY == 0);
}

static void changes(const tank_real *x) {
    tank_real lower[TANK_N + 1], bound[TANK_N + 1], goal[TANK_N + 1];
    tank_progress progress = {0, 0, 0};
    for (int k = 0; k <= TANK_N; ++k) {
        lower[k] = 0.25;
        bound[k] = 0.12;
        goal[k] = 0.1;
    }
    EXPECT(tank_set_limit(&controller, TANK_LIMIT_level, 0, TANK_N + 1, lower, NULL) == TANK_OK);
    EXPECT(tank_set_disturbance(&controller, TANK_D_rain, 0, TANK_N, NULL, bound, bound) ==
           TANK_OK);
    EXPECT(tank_set_parameter(&controller, TANK_P_goal, 0, TANK_N + 1, goal) == TANK_OK);
    EXPECT((tank_restart(&controller, x) == TANK_OK) && !tank_guaranteed(&controller));
    EXPECT((tank_commit(&controller, NULL, &progress) == TANK_OK) && progress.guaranteed);
}

static void plans(const tank_real *x) {
    const tank_plan *stored = tank_stored_plan(&controller);
    const tank_proposal proposal = {stored->start, x, stored->u[0], NULL, NULL};
    tank_verdict verdict = {0, 0, 0, 0.0};
    EXPECT((tank_certify(&controller, &proposal, &plan, &verdict) == TANK_OK) && verdict.valid);
    EXPECT((plan.lower[1][0] < plan.x[1][0]) && (plan.x[1][0] < plan.upper[1][0]));
    EXPECT((plan.cost > 0) && (plan.origin[0] == x[0]) && (plan.gain[0][0][0] < 0));
    EXPECT((tank_offer(&controller, &proposal, &verdict) == TANK_OK) && verdict.valid);
    EXPECT((tank_init(&planner) == TANK_OK) && (tank_share(&controller, &planner) == TANK_OK));
    EXPECT(tank_offer_plan(&controller, x, tank_stored_plan(&planner), &verdict) == TANK_OK);
    EXPECT(verdict.valid && (verdict.limit == TANK_NO_LIMIT));
}

static void upset(void) {
    const tank_real start[TANK_NM] = {1.0}, far[TANK_NM] = {3.0}, top = 9.0;
    tank_result result;
    EXPECT((tank_init(&controller) == TANK_OK) && (tank_set_widening(&controller, 1) == TANK_OK));
    EXPECT(tank_set_limit(&controller, TANK_LIMIT_level, 0, TANK_REMAINING, NULL, &top) == TANK_OK);
    EXPECT((tank_step(&controller, start, NULL, &result) == TANK_OK) && result.assumptions_held);
    EXPECT((result.certified_steps == TANK_N) && !result.best_effort && !result.intervened);
    EXPECT((tank_certified_steps(&controller) == (TANK_N - 1)) &&
           (tank_widening(&controller) == 1));
    EXPECT((tank_act(&controller, far, &result) == TANK_OK) && (result.status == TANK_OUTSIDE_SET));
    EXPECT((tank_monitor(&controller) == TANK_OK) && !tank_assumptions_held(&controller));
    const tank_alarm *raised = tank_stored_alarm(&controller);
    EXPECT((raised->count == 1) && (raised->step == 1) && (raised->state == TANK_X_level));
    EXPECT((raised->measurement[0] == far[0]) && (raised->factor > 1));
    EXPECT((tank_acknowledge(&controller) == TANK_OK) && tank_assumptions_held(&controller));
    EXPECT((tank_check_memory(&controller) == TANK_OK) && (tank_memory_upsets(&controller) == 0));
}

static void filter_and_work(void) {
    const tank_real start[TANK_NM] = {1.0}, gentle[TANK_NU] = {-0.25}, rash[TANK_NU] = {-5.0};
    const tank_real most = 1e9;
    tank_result result;
    EXPECT((tank_init(&controller) == TANK_OK) &&
           (tank_set_work_limit(&controller, most) == TANK_OK));
    EXPECT((tank_filter(&controller, start, gentle, NULL, &result) == TANK_OK) &&
           result.guaranteed);
    EXPECT(!result.intervened && (result.u[0] == gentle[0]));
    const tank_real next[TANK_NM] = {start[0] + (TANK_DT * gentle[0])};
    EXPECT((tank_filter(&controller, next, rash, NULL, &result) == TANK_OK) && result.guaranteed);
    EXPECT(result.intervened && (result.u[0] >= -1));
    EXPECT((tank_work_done(&controller) > 0) && (tank_work_done(&controller) < most));
    EXPECT(tank_work_overrun(&controller) > 0);
}

int main(void) {
    const tank_budget budget = {TANK_DEFAULT_ITERATIONS, never, NULL};
    tank_real x[TANK_NX] = {1.0};
    tank_result result;
    tank_progress progress;
    constants();
    EXPECT(tank_selftest(&controller) == TANK_SELFTEST_PASSED);
    EXPECT(tank_selftest_filter(&controller) == TANK_SELFTEST_PASSED);
    EXPECT(tank_selftest_library().function == NULL);
    upset();
    filter_and_work();
    EXPECT(tank_init(&controller) == TANK_OK);
    changes(x);
    plans(x);
    for (int k = 0; k < TANK_N; ++k) {
        EXPECT(tank_step_index(&controller) == k);
        if ((k % 2) == 0) {
            EXPECT(tank_step(&controller, x, &budget, &result) == TANK_OK);
            EXPECT((result.status == TANK_OPTIMIZED) && (result.iterations > 0));
        } else {
            EXPECT((tank_act(&controller, x, &result) == TANK_OK) &&
                   (result.status == TANK_FALLBACK));
            EXPECT((tank_improve(&controller, &budget, &progress) == TANK_OK) &&
                   progress.guaranteed);
        }
        x[TANK_X_level] += TANK_DT * (result.u[TANK_U_flow] - 0.12);
        EXPECT(result.guaranteed && (x[TANK_X_level] >= 0.25));
    }
    EXPECT((tank_act(&controller, x, &result) == TANK_OK) && (result.status == TANK_FINISHED));
    return failures;
}
