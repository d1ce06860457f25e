/* Changes in flight: the setters, tg_restart and tg_commit. */
#include "check.h"

static tg_controller c;
static tg_progress progress;
static tg_result result;
static tg_real values[TG_N + 1];

static const tg_real *all(double value) {
    for (int k = 0; k <= TG_N; ++k) {
        values[k] = (tg_real)value;
    }
    return values;
}

static bool commits(void) {
    const tg_budget budget = {100, NULL, NULL};
    return (tg_commit(&c, &budget, &progress) == TG_OK) && progress.guaranteed;
}

static void faulty_changes_change_nothing(void) {
    static tg_guard before;
    const int spans[][2] = {{-1, 1}, {TG_N + 1, 0}, {0, -1}, {1, TG_N + 1}, {1, INT_MAX}};
    const tg_real late[2] = {0, TG_NAN};
    const tg_real infinite = TG_INF;
    const tg_error refused = TG_ERROR_ARGUMENT;
    memcpy(&before, &c.guard, sizeof before);
    for (int i = 0; i < 5; ++i) {
        const int first = spans[i][0];
        const int count = spans[i][1];
        CHECK(tg_set_limit(&c, TG_LIMIT_rate, first, count, all(0), NULL) == refused);
        CHECK(tg_set_disturbance(&c, TG_D_gust, first, count, values, NULL, NULL) == refused);
        CHECK(tg_set_parameter(&c, TG_P_goal, first, count, values) == refused);
    }
    CHECK(tg_set_limit(&c, (tg_limit_id)-1, 0, 1, values, NULL) == refused);
    CHECK(tg_set_limit(&c, (tg_limit_id)TG_NY, 0, 1, values, NULL) == refused);
    CHECK(tg_set_limit(&c, TG_LIMIT_rate, 0, 2, late, NULL) == refused);
    CHECK(tg_set_limit(&c, TG_LIMIT_rate, 0, 1, all(2), NULL) == refused);
    CHECK(tg_set_limit(&c, TG_LIMIT_rate, 0, 1, &infinite, &infinite) == refused);
    CHECK(tg_set_limit(&c, TG_LIMIT_rate, 0, 1, all(-INFINITY), values) == refused);
    CHECK(tg_set_disturbance(&c, TG_D_gust, 0, 2, late, NULL, NULL) == refused);
    CHECK(tg_set_disturbance(&c, TG_D_gust, 0, 2, NULL, all(-1), NULL) == refused);
    CHECK(tg_set_disturbance(&c, TG_D_gust, 0, 1, NULL, NULL, &infinite) == refused);
    CHECK(tg_set_parameter(&c, TG_P_goal, 0, 2, late) == refused);
    CHECK(tg_set_parameter(NULL, TG_P_goal, 0, 1, late) == TG_ERROR_NULL);
    CHECK(tg_restart(&c, late) == refused);
    CHECK((tg_restart(&c, NULL) == TG_ERROR_NULL) && (tg_restart(NULL, late) == TG_ERROR_NULL));
    CHECK(tg_commit(&c, NULL, NULL) == TG_ERROR_NULL);
    CHECK((tg_commit(NULL, NULL, &progress) == TG_ERROR_NULL) && !progress.guaranteed);
    CHECK(memcmp(&before, &c.guard, sizeof before) == 0);
}

static void harmless_changes_keep_the_guarantee(void) {
    CHECK(tg_set_limit(&c, TG_LIMIT_rate, 0, TG_N + 1, NULL, all(1)) == TG_OK);
    CHECK(tg_set_limit(&c, TG_LIMIT_rest, 0, 0, all(NAN), NULL) == TG_OK);
    CHECK(tg_set_parameter(&c, TG_P_goal, 0, TG_N + 1, all(0.2)) == TG_OK);
    CHECK(tg_guaranteed(&c) && commits() && !progress.adopted);
}

static void a_change_that_asks_less_keeps_the_guarantee(void) {
    const tg_real narrow = TG_REAL(0.1);
    const tg_real moved = TG_REAL(0.05);
    tg_real x[TG_NX];
    tg_copy(x, tg_first_plan.origin, TG_NX);
    for (int k = 0; k < TG_N; ++k) {
        CHECK((tg_act(&c, x, &result) == TG_OK) && result.guaranteed);
        fly(&c.guard.data, k, x, result.u);
        if (k == 1) {
            CHECK(tg_set_limit(&c, TG_LIMIT_angle, 0, TG_REMAINING, all(-1), NULL) == TG_OK);
            CHECK(tg_set_limit(&c, TG_LIMIT_torque, 3, 4, NULL, all(INFINITY)) == TG_OK);
            CHECK(tg_set_disturbance(&c, TG_D_gust, 0, TG_N, NULL, all(0.19), NULL) == TG_OK);
        } else if (k == 4) {
            CHECK(tg_set_disturbance(&c, TG_D_gust, 0, TG_REMAINING, &moved, &narrow, &narrow) ==
                  TG_OK);
        }
        CHECK((tg_monitor(&c) == TG_OK) && tg_assumptions_held(&c));
    }
}

/* Each is narrower on one side, or in one row, and asks more in another. */
static void a_change_that_asks_more_anywhere_does_not(void) {
    const tg_real gusts[4][3] = {{0, TG_REAL(0.1), TG_REAL(0.31)},
                                 {0, TG_REAL(0.21), TG_REAL(0.1)},
                                 {TG_REAL(0.21), TG_REAL(0.1), TG_REAL(0.1)},
                                 {TG_REAL(-0.11), TG_REAL(0.1), TG_REAL(0.1)}};
    const tg_real rates[2][2] = {{-2, -2}, {2, TG_REAL(0.99)}};
    for (int i = 0; i < 4; ++i) {
        const tg_real *gust = gusts[i];
        CHECK(tg_init(&c) == TG_OK);
        CHECK(tg_set_disturbance(&c, TG_D_gust, 5, 1, gust, &gust[1], &gust[2]) == TG_OK);
        CHECK(!tg_guaranteed(&c));
    }
    CHECK(tg_init(&c) == TG_OK);
    CHECK(tg_set_limit(&c, TG_LIMIT_rate, 5, 2, rates[0], rates[1]) == TG_OK);
    CHECK(tg_set_limit(&c, TG_LIMIT_angle, 0, TG_REMAINING, NULL, all(2)) == TG_OK);
    CHECK(!tg_guaranteed(&c));
}

static void a_change_that_would_not_count_is_an_error(void) {
    const tg_error idle = TG_ERROR_NO_EFFECT;
    CHECK(tg_set_limit(&c, TG_LIMIT_rest, 0, 1, NULL, all(0.125)) == idle);
    CHECK(tg_set_limit(&c, TG_LIMIT_rest, 0, TG_N, all(NAN), NULL) == idle);
    CHECK(tg_set_limit(&c, TG_LIMIT_torque, TG_N, 1, all(50), NULL) == idle);
    CHECK(tg_set_disturbance(&c, TG_D_gust, TG_N, 1, values, NULL, NULL) == idle);
    CHECK(tg_set_disturbance(&c, TG_D_gust, TG_N, 1, NULL, values, NULL) == idle);
    CHECK(tg_set_disturbance(&c, TG_D_gust, TG_N, TG_REMAINING, NULL, NULL, values) == idle);
    CHECK(tg_set_disturbance(&c, TG_D_gust, TG_N, 1, NULL, NULL, NULL) == TG_OK);
    (void)tg_act(&c, tg_first_plan.x[0], &result);
    (void)tg_act(&c, tg_first_plan.x[1], &result);
    CHECK(tg_set_parameter(&c, TG_P_gravity, 0, 1, values) == idle);
    CHECK(tg_set_parameter(&c, TG_P_goal, 0, 2, values) == idle);
    CHECK(tg_set_disturbance(&c, TG_D_gust, 0, 1, values, NULL, NULL) == idle);
    CHECK(tg_set_parameter(&c, TG_P_goal, 0, 2, all(0)) == TG_OK); /* it is so already */
    CHECK(tg_guaranteed(&c));
}

static void one_value_serves_all_remaining_steps(void) {
    const tg_real value = TG_REAL(0.25);
    const tg_data *data = &c.guard.data;
    CHECK(tg_set_limit(&c, TG_LIMIT_rest, 0, TG_REMAINING, NULL, &value) == TG_OK);
    CHECK(tg_set_limit(&c, TG_LIMIT_rate, 2, TG_REMAINING, NULL, &value) == TG_OK);
    CHECK(tg_set_disturbance(&c, TG_D_gust, 0, TG_REMAINING, NULL, &value, NULL) == TG_OK);
    CHECK(tg_set_parameter(&c, TG_P_goal, 0, TG_REMAINING, &value) == TG_OK);
    CHECK((data->upper[TG_N][TG_LIMIT_rest] == value) && (data->upper[1][TG_LIMIT_rate] == 1));
    CHECK((data->upper[TG_N][TG_LIMIT_rate] == value) && (data->below[TG_N - 1][0] == value));
    CHECK((data->parameter[0][TG_P_goal] == value) && (data->parameter[TG_N][TG_P_goal] == value));
}

static void the_step_under_way_is_certified_for_both_values(void) {
    const tg_plan *plan = tg_stored_plan(&c);
    const tg_real low = plan->lower[1][TG_X_rate];
    const tg_real high = plan->upper[1][TG_X_rate];
    remove_limits(&c);
    (void)tg_act(&c, tg_first_plan.origin, &result);
    CHECK(tg_set_disturbance(&c, TG_D_gust, 0, 1, all(-0.002), NULL, NULL) == TG_OK);
    CHECK(tg_set_disturbance(&c, TG_D_gust, 0, 1, NULL, all(0.203), NULL) == TG_OK);
    CHECK(tg_set_disturbance(&c, TG_D_gust, 0, 1, NULL, values, NULL) == TG_OK);
    CHECK(tg_abs(c.guard.data.leeway[0].below[0] - TG_REAL(0.005)) < TG_REAL(1e-6));
    CHECK(tg_set_parameter(&c, TG_P_gravity, 0, 1, all(9.80)) == TG_OK);
    CHECK(!tg_guaranteed(&c) && commits());
    CHECK(plan->lower[1][TG_X_rate] < (low - TG_REAL(9e-4)));
    CHECK(plan->upper[1][TG_X_rate] > (high + TG_REAL(4e-4)));
    CHECK(tg_set_disturbance(&c, TG_D_gust, 0, 1, all(TG_HUGE), NULL, values) == TG_OK);
    CHECK(!commits());
}

static void values_after_the_end_are_for_the_next_mission(void) {
    for (int k = 0; k < TG_N; ++k) {
        (void)tg_act(&c, tg_first_plan.x[k], &result);
    }
    CHECK(result.guaranteed && !commits());
    CHECK(tg_set_disturbance(&c, TG_D_gust, 0, TG_N, all(0.125), values, values) == TG_OK);
    CHECK(tg_set_parameter(&c, TG_P_gravity, 0, TG_REMAINING, all(9)) == TG_OK);
    CHECK(!commits() && (tg_restart(&c, tg_first_plan.origin) == TG_OK) && tg_assumptions_held(&c));
    CHECK((c.guard.data.above[0][0] == TG_REAL(0.125)) && (c.guard.data.parameter[0][0] == 9));
}

static void the_past_is_left_alone(void) {
    (void)tg_act(&c, tg_first_plan.origin, &result);
    CHECK(tg_set_limit(&c, TG_LIMIT_rate, 0, TG_N + 1, all(-INFINITY), NULL) == TG_OK);
    CHECK(tg_set_disturbance(&c, TG_D_gust, 0, TG_N + 1, NULL, all(0.125), values) == TG_OK);
    CHECK(tg_set_parameter(&c, TG_P_goal, 0, TG_N + 1, values) == TG_OK);
    const tg_data *data = &c.guard.data;
    CHECK((data->lower[0][TG_LIMIT_rate] == -1) && (data->lower[1][TG_LIMIT_rate] == -TG_INF));
    CHECK((data->above[0][0] > values[0]) && (data->above[1][0] == values[0]));
    CHECK((data->parameter[0][TG_P_goal] == 0) && (data->parameter[1][TG_P_goal] == values[0]));
    CHECK(tg_guaranteed(&c) && commits() && (progress.iterations == 0));
}

static void a_step_under_a_void_certificate_loses_the_track(void) {
    const tg_budget none = {0, NULL, NULL};
    CHECK(tg_set_limit(&c, TG_LIMIT_angle, 0, TG_N + 1, NULL, all(1.4)) == TG_OK);
    CHECK((tg_act(&c, tg_first_plan.origin, &result) == TG_OK) && !result.guaranteed);
    CHECK((tg_commit(&c, &none, &progress) == TG_OK) && !progress.guaranteed);
}

static void a_tighter_limit_needs_the_optimiser(void) {
    CHECK(tg_set_limit(&c, TG_LIMIT_rate, 0, TG_N + 1, all(-0.4), NULL) == TG_OK);
    CHECK((commits() == TG_HAS_OPTIMISER) && (progress.adopted == TG_HAS_OPTIMISER));
}

static void an_impossible_change_still_counts(void) {
    CHECK(tg_set_parameter(&c, TG_P_gravity, 0, TG_N + 1, all(100)) == TG_OK);
    CHECK(tg_set_limit(&c, TG_LIMIT_torque, 0, TG_N, all(1), values) == TG_OK);
    CHECK(!commits());
    CHECK((tg_act(&c, tg_first_plan.origin, &result) == TG_OK) && (result.u[0] == 1));
}

static void restart_begins_from_another_state(void) {
    const tg_real far[TG_NX] = {1, 0};
    (void)tg_act(&c, NULL, &result);
    CHECK((tg_restart(&c, tg_first_plan.origin) == TG_OK) && (tg_step_index(&c) == 0));
    CHECK(!tg_guaranteed(&c) && commits());
    CHECK((tg_restart(&c, far) == TG_OK) && (commits() == TG_HAS_OPTIMISER));
}

int main(void) {
    void (*const tests[])(void) = {faulty_changes_change_nothing,
                                   harmless_changes_keep_the_guarantee,
                                   a_change_that_asks_less_keeps_the_guarantee,
                                   a_change_that_asks_more_anywhere_does_not,
                                   a_change_that_would_not_count_is_an_error,
                                   one_value_serves_all_remaining_steps,
                                   the_step_under_way_is_certified_for_both_values,
                                   values_after_the_end_are_for_the_next_mission,
                                   the_past_is_left_alone,
                                   a_step_under_a_void_certificate_loses_the_track,
                                   a_tighter_limit_needs_the_optimiser,
                                   an_impossible_change_still_counts,
                                   restart_begins_from_another_state};
    return run(tests, sizeof tests / sizeof *tests, &c);
}
