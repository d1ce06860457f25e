/* Planning for a window that moves. */
#include "../../runtime_c/planner/tg_optimiser.h"
#include "endless.h"

static tg_controller planner;
static tg_progress progress;

static void aim_at(tg_real goal) {
    CHECK(tg_set_parameter(&c, TG_P_goal, 0, TG_REMAINING, &goal) == TG_OK);
}

static void goals_are_reached_or_approached(void) {
    const tg_real goals[4][2] = {{1, 1}, {-9, TG_REAL(-0.45)}, {0, 0}, {9, TG_REAL(1.35)}};
    for (int flight = 0; flight < 15; ++flight) {
        const tg_budget budget = {1 << (flight % 5), NULL, NULL};
        start();
        for (int i = 0; i < 4; ++i) {
            aim_at(goals[i][0]);
            CHECK(plan_on(60, &budget) > 40);
            CHECK(tg_abs(x[0] - goals[i][1]) < TG_REAL(0.16));
        }
    }
}

static void a_goal_that_creeps_is_followed(void) {
    start();
    for (int k = 0; k < 60; ++k) {
        aim_at(TG_REAL(0.002) * (tg_real)k);
        (void)plan_on(1, NULL);
    }
    CHECK(tg_abs(x[0] - TG_REAL(0.12)) < TG_REAL(0.05));
}

static void a_goal_may_be_given_for_the_window(void) {
    tg_real goals[TG_N + 1];
    for (int k = 0; k <= TG_N; ++k) {
        goals[k] = TG_REAL(0.1) * (tg_real)k;
    }
    start();
    aim_at(0);
    CHECK(tg_set_parameter(&c, TG_P_goal, 0, TG_N + 1, goals) == TG_OK);
    CHECK(tg_set_parameter(&c, TG_P_goal, 0, 2, goals) == TG_OK);
    CHECK(tg_set_parameter(&c, TG_P_goal, 0, TG_N + 1, NULL) == TG_OK);
    (void)plan_on(40, NULL);
    CHECK(tg_abs(x[0] - goals[TG_N]) < TG_REAL(0.05));
}

static void improve_follows_act(void) {
    start();
    aim_at(1);
    for (int k = 0; k < 50; ++k) {
        coast(1 + ((k % 7) == 6));
        CHECK((tg_improve(&c, NULL, &progress) == TG_OK) && progress.guaranteed);
    }
    CHECK(tg_abs(x[0] - 1) < TG_REAL(0.05));
}

static void a_late_background_planner_steers_across_the_wrap(void) {
    tg_verdict verdict;
    start();
    c.guard.window.clock = TG_FOR_EVER - 20;
    protect(&c);
    CHECK(tg_init(&planner) == TG_OK);
    aim_at(1);
    for (int round = 0; round < 25; ++round) {
        CHECK(tg_share(&c, &planner) == TG_OK);
        CHECK((tg_improve(&planner, NULL, &progress) == TG_OK) && progress.guaranteed);
        coast(1);
        const tg_real *seen = measured();
        CHECK(tg_offer_plan(&c, seen, tg_stored_plan(&planner), &verdict) == TG_OK);
        CHECK((tg_act(&c, seen, &result) == TG_OK) && result.guaranteed);
        advance();
    }
    CHECK((tg_step_index(&c) == 29) && (tg_abs(x[0] - 1) < TG_REAL(0.1)));
}

static void a_limit_that_enters_is_made_room_for(void) {
    const tg_real upper = TG_REAL(0.7);
    start();
    aim_at(1);
    (void)plan_on(20, NULL);
    CHECK(tg_set_limit(&c, TG_LIMIT_angle, TG_N, 1, NULL, &upper) == TG_OK);
    CHECK((tg_commit(&c, NULL, &progress) == TG_OK) && progress.guaranteed);
    (void)plan_on(3 * TG_N, NULL);
}

static void the_guarantee_returns_after_a_shove(void) {
    start();
    (void)plan_on(5, NULL);
    x[1] += 4;
    int lost = 0;
    for (int k = 0; k < 30; ++k) {
        CHECK(tg_step(&c, x, NULL, &result) == TG_OK);
        lost += result.best_effort;
        result.guaranteed = 0; /* the present state may be past a limit */
        advance();
    }
    CHECK((lost > 0) && tg_guaranteed(&c) && !tg_assumptions_held(&c));
}

/* A planner's first call is for a mission that has lost its guarantee already. */
static void what_the_memory_held_before_init_changes_no_plan(void) {
    tg_real inputs[2][TG_N];
    start();
    x[1] += 4;
    CHECK((tg_step(&c, x, NULL, &result) == TG_OK) && result.best_effort);
    for (int i = 0; i < 2; ++i) {
        memset(&planner, 0x46 * i, sizeof planner);
        CHECK((tg_init(&planner) == TG_OK) && (tg_share(&c, &planner) == TG_OK));
        CHECK(tg_improve(&planner, NULL, &progress) == TG_OK);
        memcpy(inputs[i], planner.planner.candidate.u, sizeof inputs[i]);
    }
    CHECK(memcmp(inputs[0], inputs[1], sizeof inputs[0]) == 0);
}

static void garbage_in_the_workspaces_breaks_no_limit(void) {
    for (int flight = 0; flight < 30; ++flight) {
        start();
        for (int k = 0; k < 40; ++k) {
            const tg_budget budget = {1 + random_below(6), NULL, NULL};
            aim_at(2 * random_level());
            spoil(&c.planner.optimiser, sizeof c.planner.optimiser);
            if (flight % 2) {
                spoil(&c.planner.candidate, sizeof c.planner.candidate);
                spoil(&c.planner.shared, sizeof c.planner.shared);
                spoil(&c.planner.far_damping, sizeof c.planner.far_damping);
            }
            if (TG_LOOPS || (tg_certified_steps(&c) > 1)) {
                (void)plan_on(1, &budget);
            }
        }
    }
}

/* From the present state, at the window's start. */
static tg_task present_task(void) {
    const tg_task task = {
        .data = &c.guard.data, .scale = c.planner.tuning.scale, .origin = x, .previous = applied};
    return task;
}

/* The plant rests at its lower limit, with a goal below that. */
static void rest_at_the_limit(void) {
    start();
    aim_at(-9);
    (void)plan_on(40, NULL);
}

#if TG_LOOPS
/* The stored law is made to pass the limit, which is cheaper than any valid plan. */
static void a_dearer_plan_is_taken_if_the_stored_law_no_longer_certifies(void) {
    rest_at_the_limit();
    c.guard.plan.u[2][0] -= 2;
    protect(&c);
    planner = c;
    const tg_budget none = {0, NULL, NULL};
    CHECK(tg_step(&planner, x, &none, &result) == TG_OK); /* It only moves the window. */
    CHECK((tg_step(&c, x, NULL, &result) == TG_OK) && (result.status == TG_OPTIMIZED));
    const tg_task task = present_task();
    const tg_prediction law = tg_predict_law(&task, &planner.guard.plan);
    CHECK((law.excess > 0) && (c.guard.plan.cost > law.merit));
    advance();
    coast(5 * TG_N);
}

#endif

static void a_refusal_gives_back_off_or_finite_damping(void) {
    static tg_plan refused;
    rest_at_the_limit();
    const tg_task task = present_task();
    const tg_real slight = TG_REAL(1e-3);
    tg_real far = 0;
    refused = c.guard.plan;
    refused.lower[3][0] = c.guard.data.lower[3][0] - (slight * task.scale[0]);
    refused.x[TG_N][0] -= 1;
    refused.cost = 0;
    const tg_real miss = tg_learn_from_refusal(
        &task, &c.guard.plan, tg_predict_law(&task, &c.guard.plan).merit, &refused, TG_INF, &far);
    CHECK((tg_abs(miss - slight) < (slight / 100)) && (far == 0));
    CHECK(tg_abs(tg_largest_miss(&task, &refused) - (2 * slight)) < (slight / 100));
    CHECK(refused.lower[4][0] == c.guard.plan.lower[4][0]);

    /* A miss that has not halved shows that back-off does not help. */
    CHECK(tg_learn_from_refusal(&task, &c.guard.plan, tg_predict_law(&task, &c.guard.plan).merit,
                                &refused, miss, &far) == TG_INF);
    const tg_real damping = far;
    refused.cost = -TG_INF;
    CHECK(tg_learn_from_refusal(&task, &c.guard.plan, tg_predict_law(&task, &c.guard.plan).merit,
                                &refused, miss, &far) == TG_INF);
    CHECK((damping > 0) && (far == damping));

    /* Nor does it where the box fills its limits. */
    for (int k = 3; k < 5; ++k) {
        refused.upper[k][0] = c.guard.data.upper[k][0];
        refused.lower[k][0] = c.guard.data.lower[k][0] - (slight * task.scale[0]);
    }
    CHECK(tg_learn_from_refusal(&task, &c.guard.plan, tg_predict_law(&task, &c.guard.plan).merit,
                                &refused, TG_INF, &far) == TG_INF);

    for (int call = 0; call < 100; ++call) {
        tg_relax_trust(TG_HALF, TG_ONE, &far);
    }
    CHECK(far == 0);
}

static void a_goal_whose_cost_overflows_breaks_no_limit(void) {
    start();
    aim_at(TG_HUGE);
    (void)plan_on(3, NULL);
    aim_at(0);
    CHECK(plan_on(10, NULL) > 0);
}

int main(void) {
    void (*const tests[])(void) = {what_the_memory_held_before_init_changes_no_plan,
                                   goals_are_reached_or_approached,
                                   a_goal_that_creeps_is_followed,
#if TG_LOOPS
                                   a_dearer_plan_is_taken_if_the_stored_law_no_longer_certifies,
#endif
                                   a_refusal_gives_back_off_or_finite_damping,
                                   a_goal_whose_cost_overflows_breaks_no_limit,
                                   a_goal_may_be_given_for_the_window,
                                   improve_follows_act,
                                   a_late_background_planner_steers_across_the_wrap,
                                   a_limit_that_enters_is_made_room_for,
                                   the_guarantee_returns_after_a_shove,
                                   garbage_in_the_workspaces_breaks_no_limit};
    return run(tests, sizeof tests / sizeof *tests, &c);
}
