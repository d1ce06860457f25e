/* tg_filter and tg_filter_smooth, for a mission or a window that moves. */
#include "endless.h"

#define STEPS (TG_RECEDING ? 50 : TG_N)

static int count_down(void *user) {
    int *polls = user;
    return --*polls < 0;
}

static void faulty_calls_still_give_an_input(void) {
    const tg_budget bad = {-1, NULL, NULL};
    const tg_real undefined = TG_NAN;
    const tg_real *wish = tg_first_plan.u[0];
    CHECK(tg_filter(&c, tg_first_plan.x[0], wish, NULL, NULL) == TG_ERROR_NULL);
    CHECK(tg_filter(NULL, tg_first_plan.x[0], wish, NULL, &result) == TG_ERROR_NULL);
    CHECK(tg_filter(&c, tg_first_plan.x[0], NULL, NULL, &result) == TG_ERROR_NULL);
    CHECK((result.status == TG_BAD_INPUT) && result.intervened && result.guaranteed);
    CHECK(tg_filter(&c, tg_first_plan.x[1], &undefined, NULL, &result) == TG_OK);
    CHECK((result.status == TG_BAD_INPUT) && result.intervened && result.guaranteed);
    CHECK(!result.converged);
    CHECK(tg_filter(&c, tg_first_plan.x[2], wish, &bad, &result) == TG_ERROR_ARGUMENT);
    CHECK((result.status == TG_FALLBACK) && result.guaranteed);
    CHECK(tg_filter(&c, NULL, &undefined, NULL, &result) == TG_ERROR_NULL);
    CHECK((result.status == TG_BAD_MEASUREMENT) && tg_finite(result.u[0]));
}

static void a_bad_smoothing_gets_the_stored_law(void) {
    const tg_real *wish = tg_first_plan.u[1];
    CHECK(tg_filter_smooth(&c, tg_first_plan.x[0], wish, -1, NULL, &result) == TG_ERROR_ARGUMENT);
    CHECK((result.status == TG_FALLBACK) && result.guaranteed && !result.converged);
    CHECK(result.u[0] == tg_first_plan.u[0][0]);
    CHECK(tg_filter_smooth(&c, tg_first_plan.x[1], wish, TG_NAN, NULL, &result) ==
          TG_ERROR_ARGUMENT);
    CHECK((result.status == TG_FALLBACK) && result.guaranteed);
    CHECK(tg_filter_smooth(&c, tg_first_plan.x[2], wish, -1, NULL, NULL) == TG_ERROR_NULL);
    CHECK(tg_filter_smooth(&c, tg_first_plan.x[2], NULL, 3, NULL, &result) == TG_ERROR_NULL);
    CHECK((result.status == TG_BAD_INPUT) && result.guaranteed);
    CHECK(tg_filter_smooth(NULL, tg_first_plan.x[0], wish, 3, NULL, &result) == TG_ERROR_NULL);
}

static void without_smoothing_both_functions_are_the_same(void) {
    static tg_controller twin;
    const tg_real wish = 12;
    start();
    twin = c;
    for (int k = 0; k < TG_N; ++k) {
        const tg_real *seen = measured();
        tg_result same;
        CHECK(tg_filter(&c, seen, &wish, NULL, &result) == TG_OK);
        CHECK(tg_filter_smooth(&twin, seen, &wish, 0, NULL, &same) == TG_OK);
        CHECK((same.u[0] == result.u[0]) && (same.iterations == result.iterations));
        advance();
    }
}

static void a_safe_wish_passes_even_in_place(void) {
    start();
    remove_limits(&c);
    for (int k = 0; k < STEPS; ++k) {
        const tg_real wish = 4 + random_level() - (3 * x[1]);
        result.u[0] = wish;
        CHECK(tg_filter(&c, measured(), result.u, NULL, &result) == TG_OK);
        CHECK((result.u[0] == wish) && !result.intervened && result.guaranteed);
        CHECK(result.converged);
        advance();
    }
}

static void no_wish_breaks_a_limit_whenever_time_runs_out(tg_real smooth) {
    int passed = 0;
    int intervened = 0;
    for (int flight = 0; flight < 40; ++flight) {
        int polls;
        const tg_budget budget = {(flight % 5) * (flight % 5), count_down, &polls};
        const tg_real bias = 15 * random_level();
        start();
        for (int k = 0; (k < STEPS) && (tg_certified_steps(&c) > !TG_LOOPS); ++k) {
            const tg_real wish = (flight % 2) ? bias : (applied[0] + random_level());
            polls = (flight < 20) ? 1000 : random_below(30);
            CHECK(tg_filter_smooth(&c, measured(), &wish, smooth, &budget, &result) == TG_OK);
            CHECK(result.guaranteed && (result.iterations <= budget.iterations));
            CHECK(result.intervened == (result.u[0] != wish));
            passed += !result.intervened;
            intervened += result.intervened;
            advance();
        }
    }
    CHECK((passed > 20) && (intervened > 20));
}

static void a_shoved_plant_is_brought_back_against_the_wish(tg_real smooth) {
    const tg_real wish = 12;
    start();
    x[1] = 3;
    CHECK(tg_filter_smooth(&c, x, &wish, smooth, NULL, &result) == TG_OK);
    CHECK(!result.guaranteed && result.intervened && (result.u[0] < 1));
    for (int k = 1; k < STEPS; ++k) {
        result.guaranteed = 0; /* the present state may be past a limit */
        advance();
        CHECK(tg_filter_smooth(&c, x, &wish, smooth, NULL, &result) == TG_OK);
    }
    CHECK(result.guaranteed);
}

static void the_limits_hold_with_any_smoothing(void) {
    const tg_real smooth[] = {0, TG_REAL(2.5), TG_INF};
    for (int i = 0; i < 3; ++i) {
        no_wish_breaks_a_limit_whenever_time_runs_out(smooth[i]);
        a_shoved_plant_is_brought_back_against_the_wish(smooth[i]);
    }
}

int main(void) {
    void (*const tests[])(void) = {
        faulty_calls_still_give_an_input, a_safe_wish_passes_even_in_place,
        a_bad_smoothing_gets_the_stored_law, without_smoothing_both_functions_are_the_same,
        the_limits_hold_with_any_smoothing};
    return run(tests, sizeof tests / sizeof *tests, &c);
}
