/* A window whose slow state can be brought to rest only at a great cost. */
#include "endless.h"

/* The wall is at rest only if the air is 20 times as warm. */
static tg_real unrest(const tg_plan *plan) {
    return tg_abs((20 * plan->x[TG_N][TG_X_wall]) - plan->x[TG_N][TG_X_air]);
}

static void start_with_a_warm_wall(void) {
    start();
    for (int k = 0; k < 15; ++k) {
        CHECK((tg_act(&c, x, &result) == TG_OK) && result.guaranteed);
        const tg_real wall = x[TG_X_wall];
        advance();
        x[TG_X_wall] = (TG_REAL(0.98) * wall) + TG_REAL(0.019);
    }
}

static void the_steady_end_is_waived_and_the_plan_holds_for_ever(void) {
    const tg_real goal = TG_REAL(0.5);
    for (int iterations = 1; iterations <= 64; iterations *= 4) {
        const tg_budget budget = {iterations, NULL, NULL};
        start_with_a_warm_wall();
        CHECK(tg_set_parameter(&c, TG_P_goal, 0, TG_REMAINING, &goal) == TG_OK);
        CHECK(plan_on(6, &budget) >= ((iterations == 1) ? 3 : 6));
        CHECK((c.planner.optimiser.steady.waived != 0) && (unrest(tg_stored_plan(&c)) > 1));
        coast(500);
    }
}

static void it_is_kept_where_it_costs_little(void) {
    const tg_real goal = TG_REAL(0.5);
    start();
    CHECK(tg_set_parameter(&c, TG_P_goal, 0, TG_REMAINING, &goal) == TG_OK);
    CHECK((plan_on(1, NULL) == 1) && (unrest(tg_stored_plan(&c)) < TG_REAL(1e-3)));
}

int main(void) {
    void (*const tests[])(void) = {the_steady_end_is_waived_and_the_plan_holds_for_ever,
                                   it_is_kept_where_it_costs_little};
    return run(tests, sizeof tests / sizeof *tests, &c);
}
