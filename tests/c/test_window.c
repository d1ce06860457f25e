/* The window that moves, in every build. */
#include "endless.h"

static void the_law_goes_on_past_the_window(void) {
    const tg_plan *plan = tg_stored_plan(&c);
    for (int k = 0; k < (5 * TG_N); ++k) {
        const bool promised = TG_LOOPS || (k < TG_N);
        CHECK((tg_step_index(&c) == k) && (tg_guaranteed(&c) == promised));
        tg_copy(x, plan->x[k - plan->step], TG_NX);
        CHECK((tg_act(&c, x, &result) == TG_OK) && (result.status == TG_FALLBACK));
        CHECK(result.certified_steps == (TG_LOOPS ? TG_FOR_EVER : (promised ? (TG_N - k) : 0)));
        CHECK((result.guaranteed == promised) && (tg_abs(result.u[0]) <= 12));
    }
}

static void the_step_index_wraps(void) {
    c.guard.window.clock = TG_FOR_EVER - 2;
    protect(&c);
    for (int k = 0; k < 6; ++k) {
        CHECK(tg_step_index(&c) == ((k < 3) ? ((TG_FOR_EVER - 2) + k) : (k - 3)));
        CHECK((tg_act(&c, tg_first_plan.x[k], &result) == TG_OK) && result.guaranteed);
    }
    CHECK((tg_act(&c, NULL, &result) == TG_ERROR_NULL) && (tg_stored_alarm(&c)->step == 3));
    CHECK((result.certified_steps == 0) && (tg_certified_steps(NULL) == 0));
}

static void the_tightest_limits_are_of_all_steps(void) {
    const tg_limits angle = tg_tightest_limits(TG_LIMIT_angle);
    CHECK((angle.lower == TG_REAL(-0.5)) && (tg_abs(angle.upper - TG_REAL(1.4)) < TG_REAL(1e-6)));
}

#if TG_LOOPS
/* Go on into the loop, as if the odometer had come to that value there. */
static void rest_with_odometer(tg_real value) {
    start();
    for (int k = 0; k <= TG_N; ++k) {
        tg_copy(x, (k < TG_N) ? tg_first_plan.x[k] : tg_first_plan.loop.x, TG_NX);
        CHECK((tg_act(&c, x, &result) == TG_OK) && result.guaranteed);
    }
    x[TG_X_odometer] = value;
    c.guard.measured_step = -1; /* so that the monitor has no step to judge */
    protect(&c);
}

static void a_state_that_need_not_return_may_overflow(void) {
    const tg_real values[4] = {0, TG_HUGE, TG_INF, -TG_INF};
    tg_real wanted = 0;
    for (int i = 0; i < 4; ++i) {
        rest_with_odometer(values[i]);
        x[TG_X_angle] += TG_REAL(1e-3);
        CHECK((tg_act(&c, x, &result) == TG_OK) && (result.status == TG_FALLBACK));
        wanted = (i == 0) ? result.u[0] : wanted;
        CHECK(result.guaranteed && result.assumptions_held && (result.u[0] == wanted));
    }
    CHECK(wanted != tg_first_plan.loop.u[0]);
}

/* NaN, a state that returns, a row with bounds on the odometer, one with feedback from it, and a
 * best effort. */
static void no_other_measurement_may(void) {
    for (int i = 0; i < 5; ++i) {
        rest_with_odometer((i == 0) ? TG_NAN : TG_INF);
        x[TG_X_rate] = (i == 1) ? TG_INF : 0;
        for (int k = 0; k < TG_N; ++k) {
            c.guard.plan.upper[k][TG_X_odometer] = (i == 2) ? TG_HUGE : TG_INF;
            c.guard.plan.gain[k][0][TG_X_odometer] = (i == 3) ? TG_EPS : 0;
        }
        c.guard.best_effort = i == 4;
        protect(&c);
        CHECK((tg_act(&c, x, &result) == TG_OK) && (result.status == TG_BAD_MEASUREMENT));
        CHECK(!result.guaranteed && !result.assumptions_held);
    }
}
#endif

#if TG_HAS_CERTIFIER
static tg_progress progress;
static tg_verdict verdict;
static tg_plan plan;

static bool commits(void) {
    return (tg_commit(&c, NULL, &progress) == TG_OK) && progress.guaranteed;
}

static void the_monitor_moves_the_window_for_the_next_act(void) {
    start();
    coast(3);
    CHECK(tg_stored_plan(&c)->step == 2);
    plan = *tg_stored_plan(&c);
    CHECK((tg_act(&c, measured(), &result) == TG_OK) && result.guaranteed);
    CHECK(memcmp(&plan, tg_stored_plan(&c), sizeof plan) == 0);
}

static void a_covered_row_keeps_the_certificate(void) {
    const tg_real values[4] = {TG_REAL(0.02), TG_REAL(1.45), TG_REAL(9.82), TG_REAL(0.3)};
    start();
    for (int k = 0; k < 5; ++k) {
        coast(1);
        CHECK(tg_set_disturbance(&c, TG_D_gust, TG_N, 1, &values[0], NULL, NULL) == TG_OK);
        CHECK(tg_set_limit(&c, TG_LIMIT_angle, TG_N, 1, NULL, &values[1]) == TG_OK);
        CHECK(tg_set_parameter(&c, TG_P_gravity, TG_N, 1, &values[2]) == TG_OK);
        CHECK(tg_set_parameter(&c, TG_P_goal, TG_N, 1, &values[3]) == TG_OK);
        CHECK(tg_guaranteed(&c));
    }
    coast(TG_LOOPS ? (3 * TG_N) : 2);
}

static void any_other_change_needs_a_new_one(void) {
    const tg_real values[6] = {TG_REAL(0.13), TG_REAL(-0.13), TG_REAL(1.3),
                               TG_REAL(-0.4), TG_REAL(9.9),   TG_REAL(0.01)};
    for (int i = 0; i < 18; ++i) {
        const tg_real *value = &values[i % 6];
        const int first = ((i < 6) && TG_LOOPS) ? TG_N : ((i < 12) ? (TG_N - 2) : 0);
        const int count = (i < 12) ? 1 : TG_REMAINING;
        start();
        remove_limits(&c);
        coast(1);
        if ((i % 6) < 2) {
            CHECK(tg_set_disturbance(&c, TG_D_gust, first, count, value, NULL, NULL) == TG_OK);
        } else if ((i % 6) < 4) {
            CHECK(tg_set_limit(&c, TG_LIMIT_angle, first, count, (i % 2) ? value : NULL,
                               (i % 2) ? NULL : value) == TG_OK);
        } else if ((i % 6) == 4) {
            CHECK(tg_set_parameter(&c, TG_P_gravity, first, count, value) == TG_OK);
        } else {
            const tg_real wide = TG_REAL(0.3);
            CHECK(tg_set_disturbance(&c, TG_D_gust, first, count, NULL, &wide, value) == TG_OK);
        }
        CHECK(!tg_guaranteed(&c));
        if (CHECK(commits() || (!TG_HAS_OPTIMISER && (count == TG_REMAINING))) &&
            progress.guaranteed) {
            coast(TG_LOOPS ? (2 * TG_N) : 3);
        }
    }
}

/* For ever, for the window and for the row that has just entered it; before a step and within one.
 * The least of the gust's bounds leaves the standing row as it was, but for rounding. */
static void a_change_that_asks_less_needs_none(void) {
    const int spans[3][2] = {{0, TG_REMAINING}, {0, TG_N}, {TG_N, 1}};
    tg_real values[4][TG_N];
    for (int k = 0; k < TG_N; ++k) {
        values[0][k] = -1;
        values[1][k] = TG_REAL(1.5);
        values[2][k] = tg_profiles[TG_BELOW].least;
        values[3][k] = TG_REAL(0.1);
    }
    for (int i = 0; i < 9; ++i) {
        const int first = spans[i % 3][0];
        const int count = spans[i % 3][1];
        start();
        coast(i / 3);
        CHECK(tg_set_limit(&c, TG_LIMIT_angle, first, count, values[0], values[1]) == TG_OK);
        CHECK(tg_set_disturbance(&c, TG_D_gust, first, count, NULL, values[2], NULL) == TG_OK);
        CHECK(tg_set_disturbance(&c, TG_D_gust, first, count, NULL, NULL, values[3]) == TG_OK);
        coast(TG_LOOPS ? (3 * TG_N) : 3);
    }
}

static void a_limit_for_ever_must_suit_the_rows_to_come(void) {
    const tg_real lower = TG_REAL(1.45);
    const tg_real far = 1000;
    CHECK(tg_set_limit(&c, TG_LIMIT_angle, 0, TG_REMAINING, &lower, NULL) == TG_ERROR_ARGUMENT);
    CHECK(tg_guaranteed(&c));
    CHECK(tg_set_limit(&c, TG_LIMIT_odometer, 0, TG_REMAINING, NULL, &far) == TG_OK);
    CHECK(commits() == !TG_LOOPS);
}

static void faulty_proposals_are_refused(void) {
    const tg_real lost[TG_NX] = {TG_NAN, 0, 0};
    tg_proposal proposal = proposal_of(&tg_first_plan, 0);
    CHECK(tg_certify(&c, &proposal, NULL, &verdict) == TG_ERROR_NULL);
    CHECK(tg_offer(&c, NULL, &verdict) == TG_ERROR_NULL);
    CHECK(tg_offer_plan(&c, proposal.origin, NULL, &verdict) == TG_ERROR_NULL);
    CHECK(tg_offer_plan(&c, lost, &tg_first_plan, &verdict) == TG_ERROR_ARGUMENT);
    plan = tg_first_plan;
    plan.step = 1;
    CHECK(tg_offer_plan(&c, proposal.origin, &plan, &verdict) == TG_ERROR_ARGUMENT);
    proposal.start = 1;
    CHECK(tg_certify(&c, &proposal, &plan, &verdict) == TG_ERROR_ARGUMENT);
    proposal.start = 0;
    proposal.origin = lost;
    CHECK((tg_offer(&c, &proposal, &verdict) == TG_ERROR_ARGUMENT) && tg_guaranteed(&c));
}

static void an_old_plan_is_offered_again_and_again(void) {
    int adopted = 0;
    start();
    remove_limits(&c);
    for (int k = 0; k < (3 * TG_N); ++k) {
        const tg_real *seen = measured();
        CHECK(tg_offer_plan(&c, seen, &tg_first_plan, &verdict) == TG_OK);
        adopted += verdict.valid;
        CHECK((tg_act(&c, seen, &result) == TG_OK) && result.guaranteed);
        advance();
    }
    CHECK(adopted == (3 * TG_N));
}

static void inputs_are_certified_from_the_present_step(void) {
    static tg_data before;
    tg_real u[TG_N];
    start();
    remove_limits(&c);
    coast(3);
    for (int k = 0; k < TG_N; ++k) {
        u[k] = TG_REAL(9.81) * TG_MATH(sin)(x[0]);
    }
    tg_proposal proposal = proposal_of(&tg_first_plan, 0);
    proposal.start = 3;
    proposal.origin = x;
    proposal.u = u;
    CHECK((tg_certify(&c, &proposal, &plan, &verdict) == TG_OK) && verdict.valid);
    before = c.guard.data;
    CHECK((tg_certify(&c, &proposal, &plan, &verdict) == TG_OK) && (plan.step == 3));
    CHECK(memcmp(before.nominal, c.guard.data.nominal, (TG_N + 2) * sizeof *before.nominal) == 0);
    CHECK((tg_offer(&c, &proposal, &verdict) == TG_OK) && verdict.valid);
    proposal.x = (const tg_real *)&plan.x;
    proposal.gain = (const tg_real *)&plan.gain;
    CHECK((tg_offer(&c, &proposal, &verdict) == TG_OK) && verdict.valid);
    u[2] = TG_NAN;
    CHECK((tg_offer(&c, &proposal, &verdict) == TG_OK) && !verdict.valid && tg_guaranteed(&c));
}

static void a_restart_keeps_the_clock(void) {
    start();
    coast(3);
    CHECK((tg_restart(&c, tg_first_plan.origin) == TG_OK) && !tg_guaranteed(&c));
    CHECK(tg_step_index(&c) == 3);
    remove_limits(&c);
}

static void a_breach_widens_the_rows_to_come(void) {
    start();
    remove_limits(&c);
    coast(2);
    CHECK(tg_set_widening(&c, 3) == TG_OK);
    x[1] += TG_REAL(0.06);
    CHECK((tg_act(&c, x, &result) == TG_OK) && (tg_monitor(&c) == TG_OK) && !tg_guaranteed(&c));
    CHECK((tg_widening(&c) > 1) && (c.guard.data.leeway[TG_STANDING].widening > 1));
    CHECK((commits() || !TG_HAS_OPTIMISER) && (tg_set_widening(&c, 1) == TG_OK));
}
#endif

#if TG_HAS_CERTIFIER && TG_LOOPS
/* Every row of the window is as wide already, but a later one of the profile was narrower. */
static void a_value_for_ever_is_judged_by_the_standing_row_too(void) {
    const tg_real top = TG_REAL(1.3);
    const tg_real gale = TG_REAL(0.3);
    for (int i = 0; i < 3; ++i) {
        start();
        for (int k = 0; k <= TG_LAST_ROW; ++k) {
            c.guard.data.upper[k][TG_LIMIT_angle] = top;
            c.guard.data.above[k][TG_D_gust] = gale;
            c.guard.data.parameter[k][TG_P_gravity] = 10;
        }
        protect(&c);
        if (i == 0) {
            CHECK(tg_set_limit(&c, TG_LIMIT_angle, 0, TG_REMAINING, NULL, &top) == TG_OK);
        } else if (i == 1) {
            CHECK(tg_set_disturbance(&c, TG_D_gust, 0, TG_REMAINING, NULL, NULL, &gale) == TG_OK);
        } else {
            const tg_real heavy = 10;
            CHECK(tg_set_parameter(&c, TG_P_gravity, 0, TG_REMAINING, &heavy) == TG_OK);
        }
        CHECK(!tg_guaranteed(&c));
    }
}

/* The lead-in was certified for that row's narrow bound, and not for the standing one. */
static void a_row_that_is_loosened_until_it_looks_covered_is_not(void) {
    const tg_real tops[2] = {TG_REAL(1.3), TG_REAL(1.5)};
    const tg_real bounds[2] = {TG_REAL(0.01), TG_REAL(0.1)};
    for (int i = 0; i < 4; ++i) {
        const int later = i / 2;
        start();
        remove_limits(&c);
        CHECK(tg_set_limit(&c, TG_LIMIT_angle, 0, TG_REMAINING, NULL, &tops[1]) == TG_OK);
        CHECK(commits());
        coast(i % 2);
        CHECK(tg_set_limit(&c, TG_LIMIT_angle, TG_N, 1, NULL, &tops[0]) == TG_OK);
        CHECK(tg_set_disturbance(&c, TG_D_gust, TG_N, 1, NULL, NULL, &bounds[0]) == TG_OK);
        CHECK(!tg_guaranteed(&c) && commits());
        coast(2 * later);
        const int row = TG_N - (2 * later);
        CHECK(tg_set_limit(&c, TG_LIMIT_angle, row, 1, NULL, &tops[1]) == TG_OK);
        CHECK(tg_guaranteed(&c));
        CHECK(tg_set_disturbance(&c, TG_D_gust, row, 1, NULL, NULL, &bounds[1]) == TG_OK);
        CHECK(!tg_guaranteed(&c));
    }
}

/* Until a setter replaces the profile, which asks less if it gives the last value. */
static void a_profile_that_has_ended_still_covers_its_range(void) {
    const tg_real values[2] = {TG_REAL(9.84), TG_REAL(9.8)};
    start();
    coast(3 * TG_N);
    CHECK(tg_set_parameter(&c, TG_P_gravity, TG_N, 1, &values[0]) == TG_OK);
    coast(2 * TG_N);
    CHECK(tg_set_parameter(&c, TG_P_gravity, 0, TG_REMAINING, &values[1]) == TG_OK);
    coast(1);
    CHECK(tg_set_parameter(&c, TG_P_gravity, TG_N, 1, &values[0]) == TG_OK);
    CHECK(!tg_guaranteed(&c));
}

static void the_others_are_still_judged_after_an_overflow(void) {
    const tg_real values[3] = {2 / TG_TINY, TG_HUGE, TG_INF};
    for (int i = 0; i < 3; ++i) {
        rest_with_odometer(values[i]);
        coast(2 * TG_N);
#if TG_HAS_OPTIMISER
        (void)plan_on(2, NULL);
        CHECK((i < 2) || (result.iterations == 0));
#endif
        x[TG_X_angle] += TG_REAL(1e-3);
        CHECK((tg_act(&c, x, &result) == TG_OK) && (tg_stored_alarm(&c)->factor <= 1));
        CHECK((tg_monitor(&c) == TG_OK) && (tg_stored_alarm(&c)->factor > 1));
        CHECK(tg_stored_alarm(&c)->state == TG_X_angle);
    }
}
#endif

int main(void) {
    void (*const tests[])(void) = {
        the_law_goes_on_past_the_window,
        the_step_index_wraps,
        the_tightest_limits_are_of_all_steps,
#if TG_LOOPS
        a_state_that_need_not_return_may_overflow,
        no_other_measurement_may,
#endif
#if TG_HAS_CERTIFIER
        the_monitor_moves_the_window_for_the_next_act,
        a_covered_row_keeps_the_certificate,
        any_other_change_needs_a_new_one,
        a_change_that_asks_less_needs_none,
        a_limit_for_ever_must_suit_the_rows_to_come,
        faulty_proposals_are_refused,
        an_old_plan_is_offered_again_and_again,
        inputs_are_certified_from_the_present_step,
        a_restart_keeps_the_clock,
        a_breach_widens_the_rows_to_come,
#endif
#if TG_HAS_CERTIFIER && TG_LOOPS
        a_value_for_ever_is_judged_by_the_standing_row_too,
        a_row_that_is_loosened_until_it_looks_covered_is_not,
        a_profile_that_has_ended_still_covers_its_range,
        the_others_are_still_judged_after_an_overflow,
#endif
    };
    return run(tests, sizeof tests / sizeof *tests, &c);
}
