/* tg_filter, for a mission or a window that moves. */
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

static void no_wish_breaks_a_limit_whenever_time_runs_out(void) {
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
            CHECK((tg_filter(&c, measured(), &wish, &budget, &result) == TG_OK));
            CHECK(result.guaranteed && (result.iterations <= budget.iterations));
            CHECK(result.intervened == (result.u[0] != wish));
            passed += !result.intervened;
            intervened += result.intervened;
            advance();
        }
    }
    CHECK((passed > 20) && (intervened > 20));
}

static void a_shoved_plant_is_brought_back_against_the_wish(void) {
    const tg_real wish = 12;
    start();
    x[1] = 3;
    CHECK(tg_filter(&c, x, &wish, NULL, &result) == TG_OK);
    CHECK(!result.guaranteed && result.intervened && (result.u[0] < 1));
    for (int k = 1; k < STEPS; ++k) {
        result.guaranteed = 0; /* the present state may be past a limit */
        advance();
        CHECK(tg_filter(&c, x, &wish, NULL, &result) == TG_OK);
    }
    CHECK(result.guaranteed);
}

int main(void) {
    void (*const tests[])(void) = {faulty_calls_still_give_an_input,
                                   a_safe_wish_passes_even_in_place,
                                   no_wish_breaks_a_limit_whenever_time_runs_out,
                                   a_shoved_plant_is_brought_back_against_the_wish};
    return run(tests, sizeof tests / sizeof *tests, &c);
}
