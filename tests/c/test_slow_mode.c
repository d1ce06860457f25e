/* A window whose slow state cannot come to rest within it. */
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

static void follow(tg_real goal, int iterations) {
    const tg_budget budget = {iterations, NULL, NULL};
    CHECK(tg_set_parameter(&c, TG_P_goal, 0, TG_REMAINING, &goal) == TG_OK);
    CHECK(plan_on(6, &budget) > 3);
    CHECK(tg_abs(x[TG_X_air] - goal) < TG_REAL(0.05));
}

static void a_plan_that_ends_off_a_steady_state_follows_its_goal_and_holds_for_ever(void) {
    for (int iterations = 1; iterations <= 64; iterations *= 4) {
        start_with_a_warm_wall();
        follow(TG_HALF, iterations);
        follow(-TG_HALF, iterations);
        CHECK(unrest(tg_stored_plan(&c)) > 1);
        coast(500);
    }
}

int main(void) {
    a_plan_that_ends_off_a_steady_state_follows_its_goal_and_holds_for_ever();
    return verdict_of_checks();
}
