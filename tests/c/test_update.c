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
    static tg_mission before;
    const int spans[][2] = {{-1, 1}, {TG_N + 1, 0}, {0, -1}, {1, TG_N + 1}, {1, INT_MAX}};
    const tg_real late[2] = {0, TG_NAN};
    const tg_real infinite = TG_INF;
    const tg_error refused = TG_ERROR_ARGUMENT;
    memcpy(&before, &c.mission, sizeof before);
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
    CHECK(memcmp(&before, &c.mission, sizeof before) == 0);
}

static void harmless_changes_keep_the_guarantee(void) {
    CHECK(tg_set_limit(&c, TG_LIMIT_rate, 0, TG_N + 1, NULL, all(1)) == TG_OK);
    CHECK(tg_set_limit(&c, TG_LIMIT_rest, 0, TG_N, all(NAN), NULL) == TG_OK);
    CHECK(tg_set_limit(&c, TG_LIMIT_torque, TG_N, 1, all(50), NULL) == TG_OK);
    CHECK(tg_set_parameter(&c, TG_P_goal, 0, TG_N + 1, all(0.2)) == TG_OK);
    CHECK(tg_guaranteed(&c) && commits() && !progress.adopted);
}

static void the_past_is_left_alone(void) {
    (void)tg_act(&c, tg_first_plan.origin, &result);
    CHECK(tg_set_limit(&c, TG_LIMIT_rate, 0, TG_N + 1, all(-INFINITY), NULL) == TG_OK);
    CHECK(tg_set_disturbance(&c, TG_D_gust, 0, TG_N + 1, NULL, all(0.125), values) == TG_OK);
    CHECK(tg_set_parameter(&c, TG_P_goal, 0, TG_N + 1, values) == TG_OK);
    const tg_data *data = &c.mission.data;
    CHECK((data->lower[0][TG_LIMIT_rate] == -1) && (data->lower[1][TG_LIMIT_rate] == -TG_INF));
    CHECK((data->above[0][0] > values[0]) && (data->above[1][0] == values[0]));
    CHECK((data->parameter[0][TG_P_goal] == 0) && (data->parameter[1][TG_P_goal] == values[0]));
    CHECK(!tg_guaranteed(&c) && commits() && (progress.iterations == 0));
}

static void a_step_under_a_void_certificate_loses_the_track(void) {
    const tg_budget none = {0, NULL, NULL};
    CHECK(tg_set_limit(&c, TG_LIMIT_angle, 0, TG_N + 1, NULL, all(2)) == TG_OK);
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
                                   the_past_is_left_alone,
                                   a_step_under_a_void_certificate_loses_the_track,
                                   a_tighter_limit_needs_the_optimiser,
                                   an_impossible_change_still_counts,
                                   restart_begins_from_another_state};
    return run(tests, sizeof tests / sizeof *tests, &c);
}
