/* Angles, on the wheel. The plant's are kept in double, and never wrapped. */
#include "check.h"

#define TURN 6.283185307179586
#define HEADING TG_X_heading
#define SPOKE TG_X_spoke
#define ODOMETER TG_X_odometer

static tg_controller c;
static tg_result result;
static double truth[TG_NX];

static void start(void) {
    for (int j = 0; j < TG_NX; ++j) {
        truth[j] = (double)tg_first_plan.origin[j];
    }
}

/* Each angle is off by a random number of periods. */
static tg_real *measured(void) {
    static tg_real seen[TG_NX];
    const double error = 1e-3 * (double)random_level();
    seen[HEADING] = (tg_real)(fmod(truth[HEADING] + error, TURN) + (TURN * (random_below(7) - 3)));
    seen[SPOKE] = (tg_real)(fmod(truth[SPOKE], 360.0) + (360.0 * (random_below(7) - 3)));
    seen[ODOMETER] = (tg_real)truth[ODOMETER];
    return seen;
}

static void advance(void) {
    const double slip = 0.05 * (double)random_level();
    CHECK(result.guaranteed && (tg_monitor(&c) == TG_OK) && tg_assumptions_held(&c));
    truth[HEADING] += 0.2 * ((double)result.u[0] + slip);
    truth[SPOKE] += 100.0 + (double)random_level();
    truth[ODOMETER] += 1.0 + (0.1 * slip);
}

static void coast(int steps) {
    for (int k = 0; k < steps; ++k) {
        CHECK((tg_act(&c, measured(), &result) == TG_OK) && (result.status == TG_FALLBACK));
        advance();
    }
}

static void whole_periods_are_added_within_the_allowance(void) {
    for (int i = 0; i < 100000; ++i) {
        const tg_real size = (i % 2) ? TG_REAL(25000.0) : TG_REAL(20.0);
        const tg_real value = size * random_level() * random_level();
        const tg_real guide = ((i % 3) ? TG_ONE : size) * random_level();
        const double near = (double)tg_nearest_turn(HEADING, value, guide);
        const double error = fabs(remainder(near - (double)value, TURN));
        CHECK(error <= ((0x1p-21 * TURN) + ((double)TG_ROUND * fabs(near))));
        CHECK(fabs(near - (double)guide) <= (0.501 * TURN));
    }
    CHECK(tg_nearest_turn(HEADING, TG_REAL(9.0), TG_REAL(8.0)) == TG_REAL(9.0));
    CHECK(tg_nearest_turn(ODOMETER, TG_REAL(1e9), TG_ZERO) == TG_REAL(1e9));
    CHECK(isnan(tg_nearest_turn(HEADING, TG_REAL(3e4), TG_ZERO)));
}

/* The goal goes round, so the steady state does too. */
static void plans_stay_near_zero_over_many_turns(void) {
    start();
    for (int k = 0; k < 500; ++k) {
        const tg_real goal = (tg_real)fmod(3.0 + (0.1 * k), TURN);
        tg_progress progress;
        CHECK(tg_set_parameter(&c, TG_P_goal, 0, TG_REMAINING, &goal) == TG_OK);
        if (k % 2) {
            CHECK(tg_step(&c, measured(), NULL, &result) == TG_OK);
        } else {
            CHECK(tg_act(&c, measured(), &result) == TG_OK);
            CHECK(tg_improve(&c, NULL, &progress) == TG_OK);
        }
        advance();
        const tg_plan *plan = tg_stored_plan(&c);
        CHECK((tg_abs(plan->x[0][HEADING]) < 14) && (tg_abs(plan->loop.x[HEADING]) < 15));
        CHECK((tg_abs(plan->x[0][SPOKE]) < 1500) && (tg_abs(plan->loop.x[SPOKE]) < 1500));
    }
    CHECK(fabs(truth[HEADING] - 53.0) < 0.7);
    coast(100);
}

static void a_wrong_angle_raises_the_alarm(void) {
    for (int i = 0; i < 4; ++i) {
        const int late = i / 2;
        CHECK(tg_init(&c) == TG_OK);
        start();
        coast(late ? (2 * TG_N) : 1);
        truth[SPOKE] += (i % 2) ? 10.0 : -10.0;
        CHECK(tg_act(&c, measured(), &result) == TG_OK);
        /* In the loop it has no box, and only the test of the step can tell. */
        CHECK(result.assumptions_held == late);
        CHECK((tg_monitor(&c) == TG_OK) && !tg_assumptions_held(&c));
        CHECK(tg_stored_alarm(&c)->state == SPOKE);
    }
}

static void an_angle_without_digits_is_a_bad_measurement(void) {
    const tg_real bad[3] = {TG_REAL(2e6), TG_INF, TG_NAN};
    for (int i = 0; i < 3; ++i) {
        tg_verdict verdict;
        CHECK(tg_init(&c) == TG_OK);
        start();
        coast(2 * TG_N);
        tg_real *x = measured();
        x[SPOKE] = bad[i];
        const tg_plan plan = *tg_stored_plan(&c);
        const tg_proposal proposal = {
            .start = tg_step_index(&c), .origin = x, .u = (const tg_real *)&plan.u};
        CHECK(tg_restart(&c, x) == TG_ERROR_ARGUMENT);
        CHECK(tg_offer(&c, &proposal, &verdict) == TG_ERROR_ARGUMENT);
        CHECK(tg_offer_plan(&c, x, &plan, &verdict) == TG_ERROR_ARGUMENT);
        CHECK((tg_act(&c, x, &result) == TG_OK) && (result.status == TG_BAD_MEASUREMENT));
        CHECK(tg_stored_alarm(&c)->state == SPOKE);
    }
}

static void angles_outlast_a_state_that_overflows(void) {
    start();
    coast(2 * TG_N);
    truth[ODOMETER] = (double)INFINITY;
    coast(10);
    truth[HEADING] += 0.03;
    CHECK((tg_act(&c, measured(), &result) == TG_OK) && (tg_monitor(&c) == TG_OK));
    CHECK(!tg_assumptions_held(&c));
}

static void plans_are_taken_at_any_turn(void) {
    static tg_plan plan;
    static tg_plan judged;
    tg_verdict verdict;
    tg_progress progress;
    start();
    plan = *tg_stored_plan(&c);
    tg_proposal proposal = {.origin = measured(), .u = (const tg_real *)&plan.u};
    CHECK((tg_certify(&c, &proposal, &judged, &verdict) == TG_OK) && verdict.valid);
    CHECK(tg_abs(judged.origin[HEADING] - plan.origin[HEADING]) < TG_REAL(0.01));

    for (int k = 0; k <= TG_N; ++k) {
        plan.x[k][SPOKE] += 3600;
    }
    proposal.x = (const tg_real *)&plan.x;
    CHECK((tg_offer(&c, &proposal, &verdict) == TG_OK) && verdict.valid);
    CHECK(tg_abs(tg_stored_plan(&c)->origin[SPOKE]) < TG_REAL(0.01));
    coast(2);
    CHECK((tg_offer_plan(&c, measured(), &plan, &verdict) == TG_OK) && verdict.valid);
    coast(2 * TG_N);

    truth[HEADING] = -2.0;
    CHECK(tg_restart(&c, measured()) == TG_OK);
    CHECK((tg_commit(&c, NULL, &progress) == TG_OK) && progress.guaranteed);
    coast(2 * TG_N);
}

/* The verdict on the first plan, with a gain on the spoke in row k, whose planned value is moved.
 */
static tg_verdict with_gain(int k, tg_real gain, tg_real moved) {
    static tg_plan plan;
    plan = tg_first_plan;
    plan.gain[k][0][SPOKE] = gain;
    plan.x[k][SPOKE] += moved;
    return error_sets(&c.guard.data, &plan, false);
}

static void a_gain_needs_to_know_the_turn(void) {
    const tg_real slight = TG_REAL(1e-12);
    const tg_real far[3] = {174, -174, TG_REAL(2e6)};
    CHECK(with_gain(2, slight, 170).valid && with_gain(2, slight, -170).valid);
    for (int i = 0; i < 3; ++i) {
        const tg_verdict verdict = with_gain(2, slight, far[i]);
        CHECK(!verdict.valid && (verdict.limit == SPOKE) && (verdict.step == 2));
        CHECK(with_gain(2, TG_ZERO, far[i]).valid);
    }
}

static void a_set_of_more_than_a_turn_raises_no_alarm(void) {
    const tg_real bound = 300;
    tg_progress progress;
    start();
    CHECK(tg_set_disturbance(&c, TG_D_skid, 0, TG_REMAINING, NULL, &bound, &bound) == TG_OK);
    CHECK((tg_commit(&c, NULL, &progress) == TG_OK) && progress.guaranteed);
    for (int k = 0; k < 50; ++k) {
        coast(1);
        truth[SPOKE] += 299.0 * (double)random_level();
    }
}

static void states_half_a_turn_from_the_set_raise_no_alarm(void) {
    static tg_plan plan;
    tg_verdict verdict;
    start();
    plan = *tg_stored_plan(&c);
    for (int k = 1; k <= TG_N; ++k) {
        plan.x[k][SPOKE] += 190;
    }
    const tg_proposal proposal = {
        .origin = measured(), .u = (const tg_real *)&plan.u, .x = (const tg_real *)&plan.x};
    CHECK((tg_offer(&c, &proposal, &verdict) == TG_OK) && verdict.valid);
    coast(TG_N);
}

static void an_angle_takes_no_limit(void) {
    const tg_real ends[3] = {-TG_INF, TG_INF, 1};
    CHECK(tg_set_limit(&c, TG_LIMIT_heading, 0, TG_REMAINING, &ends[0], &ends[1]) == TG_OK);
    CHECK(tg_set_limit(&c, TG_LIMIT_heading, 0, 1, &ends[2], NULL) == TG_ERROR_ARGUMENT);
    CHECK(tg_set_limit(&c, TG_LIMIT_spoke, 0, 1, NULL, &ends[2]) == TG_ERROR_ARGUMENT);
    CHECK(tg_guaranteed(&c));
    CHECK(tg_set_limit(&c, TG_LIMIT_odometer, 0, 1, NULL, &ends[2]) == TG_OK);
    CHECK(tg_set_limit(&c, TG_LIMIT_steer, 0, 1, NULL, &ends[2]) == TG_OK);
}

int main(void) {
    void (*const tests[])(void) = {whole_periods_are_added_within_the_allowance,
                                   plans_stay_near_zero_over_many_turns,
                                   a_wrong_angle_raises_the_alarm,
                                   an_angle_without_digits_is_a_bad_measurement,
                                   angles_outlast_a_state_that_overflows,
                                   plans_are_taken_at_any_turn,
                                   a_gain_needs_to_know_the_turn,
                                   a_set_of_more_than_a_turn_raises_no_alarm,
                                   states_half_a_turn_from_the_set_raise_no_alarm,
                                   an_angle_takes_no_limit};
    return run(tests, sizeof tests / sizeof *tests, &c);
}
