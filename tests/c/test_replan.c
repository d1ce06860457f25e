/* Planning in bounded time: tg_step, tg_improve and tg_share. */
#include "check.h"

static tg_controller c;
static tg_controller other;
static tg_progress progress;
static tg_result result;
static tg_real x[TG_NX];

static int count_down(void *user) {
    int *polls = user;
    return --*polls < 0;
}

/* The first plan stays valid, and is now far from the best. */
static void move_the_goal(tg_controller *controller) {
    const tg_real goal = 5;
    CHECK(tg_init(controller) == TG_OK);
    for (int k = 0; k <= TG_N; ++k) {
        CHECK(tg_set_parameter(controller, TG_P_goal, k, 1, &goal) == TG_OK);
    }
    tg_copy(x, tg_first_plan.origin, TG_NX);
}

static void faulty_calls_still_give_an_input(void) {
    const tg_budget bad[2] = {{-1, NULL, NULL}, {TG_MOST_ITERATIONS + 1, NULL, NULL}};
    for (int k = 0; k < 2; ++k) {
        CHECK(tg_improve(&c, &bad[k], &progress) == TG_ERROR_ARGUMENT);
        CHECK(tg_step(&c, tg_first_plan.x[k], &bad[k], &result) == TG_ERROR_ARGUMENT);
        CHECK((result.status == TG_FALLBACK) && result.guaranteed);
    }
    CHECK((tg_step(&c, x, NULL, NULL) == TG_ERROR_NULL) && (tg_step_index(&c) == 2));
    CHECK(tg_improve(&c, NULL, NULL) == TG_ERROR_NULL);
    CHECK(tg_step(NULL, x, NULL, &result) == TG_ERROR_NULL);
    CHECK((tg_step(&c, NULL, NULL, &result) == TG_ERROR_NULL) && tg_finite(result.u[0]));
    x[0] = TG_NAN;
    CHECK((tg_step(&c, x, NULL, &result) == TG_OK) && (result.status == TG_BAD_MEASUREMENT));
    CHECK((tg_improve(&c, NULL, &progress) == TG_OK) && (progress.iterations == 0));
    memset(&other, 0, sizeof other);
    CHECK((tg_share(&c, &other) == TG_ERROR_NOT_READY) && (tg_share(NULL, &c) == TG_ERROR_NULL));
    CHECK((tg_share(&c, &c) == TG_OK) && (tg_step_index(&c) == 4));
}

static void budgets_are_kept(void) {
    for (int iterations = 0; iterations < 5; ++iterations) {
        const tg_budget budget = {iterations, NULL, NULL};
        int optimised = 0;
        move_the_goal(&c);
        for (int k = 0; k < TG_N; ++k) {
            CHECK((tg_step(&c, x, &budget, &result) == TG_OK) && result.guaranteed);
            CHECK(result.iterations <= iterations);
            optimised += result.status == TG_OPTIMIZED;
            fly(&c.guard.data, k, x, result.u);
        }
        CHECK((optimised > 0) == (iterations > 0));
        CHECK((tg_step(&c, x, &budget, &result) == TG_OK) && (result.status == TG_FINISHED));
        CHECK((tg_improve(&c, NULL, &progress) == TG_OK) && !progress.adopted);
    }
}

static void time_may_run_out_anywhere(void) {
    for (int allowed = 0; allowed < 60; ++allowed) {
        int polls;
        const tg_budget budget = {TG_DEFAULT_ITERATIONS, count_down, &polls};
        move_the_goal(&c);
        for (int k = 0; k < TG_N; ++k) {
            polls = allowed;
            CHECK((tg_step(&c, x, &budget, &result) == TG_OK) && result.guaranteed);
            CHECK((polls >= -3) && (result.iterations <= allowed));
            CHECK((allowed > 0) || (result.status == TG_FALLBACK));
            fly(&c.guard.data, k, x, result.u);
        }
    }
}

static void short_work_carries_over(void) {
    const tg_budget one = {1, NULL, NULL};
    const tg_budget plenty = {100, NULL, NULL};
    move_the_goal(&other);
    CHECK((tg_improve(&other, &plenty, &progress) == TG_OK) && progress.adopted);
    CHECK(progress.iterations > 2);
    move_the_goal(&c);
    for (int calls = progress.iterations + 2; calls > 0; --calls) {
        CHECK((tg_improve(&c, &one, &progress) == TG_OK) && progress.guaranteed);
    }
    CHECK(tg_abs(c.guard.plan.cost - other.guard.plan.cost) < (other.guard.plan.cost / 1000));
}

/* On a limit, a noisy measurement can leave no valid plan with the input held. */
static void improve_holds_the_applied_input(void) {
    int adopted = 0;
    move_the_goal(&c);
    for (int k = 0; k < (TG_N - 1); ++k) {
        tg_real measured[TG_NX];
        measure(&c.guard.data, x, measured);
        CHECK((tg_act(&c, measured, &result) == TG_OK) && result.guaranteed);
        CHECK((tg_improve(&c, NULL, &progress) == TG_OK) && progress.guaranteed);
        if (progress.adopted) {
            const tg_plan *plan = tg_stored_plan(&c);
            CHECK((plan->start == k) && (plan->origin[0] == measured[0]));
            CHECK(plan->lower[k][TG_LIMIT_torque] == result.u[0]);
            CHECK(plan->upper[k][TG_LIMIT_torque] == result.u[0]);
            ++adopted;
        }
        fly(&c.guard.data, k, x, result.u);
    }
    CHECK(adopted > (TG_N / 2));
}

static void a_state_outside_its_set_is_replanned_for(void) {
    const tg_real near[TG_NX] = {1, 0};
    const tg_real hopeless[TG_NX] = {1, 30};
    CHECK(tg_step(&c, near, NULL, &result) == TG_OK);
    CHECK((result.status == TG_OUTSIDE_SET) && result.guaranteed);
    for (int k = 1; k < TG_N; ++k) {
        CHECK(tg_step(&c, hopeless, NULL, &result) == TG_OK);
        CHECK((result.status == TG_OUTSIDE_SET) && !result.guaranteed);
    }
}

static void a_lost_guarantee_is_flown_through_and_regained(void) {
    for (int kind = 0; kind < 6; ++kind) {
        const tg_budget budget = {1 + (10 * (kind / 2)), NULL, NULL};
        int unsure = 0;
        move_the_goal(&c);
        x[TG_X_rate] = 3;
        for (int k = 0; k < TG_N; ++k) {
            tg_real next[TG_NX];
            if ((kind % 2) == 0) {
                CHECK(tg_step(&c, x, &budget, &result) == TG_OK);
            } else {
                CHECK(tg_act(&c, x, &result) == TG_OK);
                CHECK(tg_improve(&c, &budget, &progress) == TG_OK);
            }
            CHECK(!(result.best_effort && result.guaranteed) && !result.assumptions_held);
            CHECK(!result.best_effort || (result.status == TG_OUTSIDE_SET));
            unsure += result.best_effort;
            tg_model_next(x, result.u, c.guard.data.nominal[k], c.guard.data.parameter[k], next);
            tg_copy(x, next, TG_NX);
        }
        CHECK((unsure > 0) && (tg_stored_alarm(&c)->count == 1));
        CHECK(result.guaranteed || (budget.iterations == 1));
    }
}

/* The stored law keeps the limits, but no sets do. */
static void a_bound_that_cannot_be_certified_is_no_alarm(void) {
    const tg_real gale = 50;
    for (int polls = 0; polls < 400; polls += 7) {
        int left = polls;
        const tg_budget budget = {100, count_down, &left};
        move_the_goal(&c);
        CHECK(tg_set_disturbance(&c, TG_D_gust, 0, TG_REMAINING, NULL, &gale, &gale) == TG_OK);
        for (int k = 0; k < 3; ++k) {
            left = polls;
            CHECK((tg_step(&c, x, &budget, &result) == TG_OK) && !result.guaranteed);
            CHECK((result.status == TG_FALLBACK) && result.assumptions_held);
            tg_copy(x, tg_stored_plan(&c)->x[k + 1], TG_NX);
        }
    }
}

/* Neither the stored plan nor one iteration's can be certified. The search has not given up. */
static void unfinished_work_is_no_reason_for_a_best_effort(void) {
    const tg_budget one = {1, NULL, NULL};
    const tg_real gust = TG_REAL(0.6);
    CHECK(tg_set_disturbance(&c, TG_D_gust, 0, TG_REMAINING, NULL, &gust, &gust) == TG_OK);
    CHECK((tg_step(&c, tg_first_plan.origin, &one, &result) == TG_OK) && !result.guaranteed);
    CHECK((result.status == TG_FALLBACK) && !result.best_effort && (result.iterations == 1));
}

static void a_late_planner_is_still_of_use(void) {
    CHECK(tg_init(&other) == TG_OK);
    for (int mission = 0; mission < 2; ++mission) {
        int adopted = 0;
        move_the_goal(&c);
        for (int k = 0; k < TG_N; ++k) {
            tg_verdict verdict;
            if ((k % 3) == 2) {
                CHECK(tg_offer_plan(&c, x, tg_stored_plan(&other), &verdict) == TG_OK);
                adopted += verdict.valid;
            }
            CHECK((tg_act(&c, x, &result) == TG_OK) && result.guaranteed);
            if ((k % 3) == 0) {
                CHECK(tg_share(&c, &other) == TG_OK);
                CHECK(tg_improve(&other, NULL, &progress) == TG_OK);
            }
            fly(&c.guard.data, k, x, result.u);
        }
        CHECK(adopted > 0);
    }
}

#if !TG_PAPER
static void the_set_cost_is_renewed_only_while_there_is_time(void) {
    int before = 0;
    for (int allowed = 1; allowed < 100; ++allowed) {
        int polls = allowed;
        const tg_budget budget = {TG_DEFAULT_ITERATIONS, count_down, &polls};
        move_the_goal(&c);
        c.planner.tuning.sensitivity = 1;
        CHECK((tg_step(&c, x, &budget, &result) == TG_OK) && result.guaranteed);
        int renewed = 0;
        for (int k = 0; k < TG_N; ++k) {
            renewed += memcmp(c.planner.tuning.set_cost[k], tg_first_tuning.set_cost[k],
                              sizeof c.planner.tuning.set_cost[k]) != 0;
        }
        /* One more poll buys at most one more step's set cost. */
        CHECK((renewed == before) || (renewed == (before + 1)));
        before = renewed;
    }
    CHECK(before > 1);
}
#endif

/* From a corner of its box the stored law may seem to fail, and no new plan be found. The limit is
 * far off, and gets wider or else tighter, which voids the certificate. A corner that is outside
 * the set may raise the alarm. */
static void a_harmless_change_never_costs_the_guarantee(void) {
    for (int n = 0; n < (20 * (TG_N - 2)); ++n) {
        const int k = 1 + (n / 20);
        const tg_real top = ((n % 20) < 4) ? 2 : TG_REAL(1.4);
        const tg_budget budget = {(n % 2) ? 1 : 20, NULL, NULL};
        CHECK(tg_init(&c) == TG_OK);
        for (int i = 0; i < k; ++i) {
            CHECK(tg_act(&c, tg_first_plan.x[i], &result) == TG_OK);
        }
        CHECK(tg_set_limit(&c, TG_LIMIT_angle, 0, TG_REMAINING, NULL, &top) == TG_OK);
        c.guard.measured_step = -1; /* so that the monitor has no step to judge */
        protect(&c);
        for (int j = 0; j < TG_NX; ++j) {
            const tg_real *ends[2] = {c.guard.plan.lower[k], c.guard.plan.upper[k]};
            x[j] = ends[0][j] + ((ends[1][j] - ends[0][j]) * (1 + random_level()) / 2);
        }
        CHECK(tg_step(&c, x, &budget, &result) == TG_OK);
        CHECK(!result.best_effort && (result.guaranteed || !result.assumptions_held));
    }
}

static void an_overflowing_cost_keeps_the_guarantee(void) {
    const tg_real goal = TG_HUGE;
    CHECK(tg_set_parameter(&c, TG_P_goal, 0, TG_REMAINING, &goal) == TG_OK);
    CHECK((tg_step(&c, tg_first_plan.origin, NULL, &result) == TG_OK) && result.guaranteed);
    CHECK(tg_finite(result.u[0]));
}

int main(void) {
    void (*const tests[])(void) = {
        faulty_calls_still_give_an_input,
        budgets_are_kept,
        time_may_run_out_anywhere,
        short_work_carries_over,
        improve_holds_the_applied_input,
        a_state_outside_its_set_is_replanned_for,
        a_lost_guarantee_is_flown_through_and_regained,
        a_bound_that_cannot_be_certified_is_no_alarm,
        unfinished_work_is_no_reason_for_a_best_effort,
        a_late_planner_is_still_of_use,
        a_harmless_change_never_costs_the_guarantee,
        an_overflowing_cost_keeps_the_guarantee,
#if !TG_PAPER
        the_set_cost_is_renewed_only_while_there_is_time,
#endif
    };
    return run(tests, sizeof tests / sizeof *tests, &c);
}
