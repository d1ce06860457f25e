/* The optimiser is not trusted: whatever its workspace holds, no limit breaks. For any plant. */
#include "check.h"

#define MISSIONS 1000

static tg_controller c;

static int spoil_meanwhile(void *user) {
    (void)user;
    if (random_below(8) == 0) {
        spoil(&c.planner.optimiser, sizeof c.planner.optimiser);
        spoil(&c.planner.shared, sizeof c.planner.shared);
    }
    return 0;
}

int main(void) {
    long adopted = 0;
    for (int mission = 0; mission < MISSIONS; ++mission) {
        const tg_budget budget = {1 + random_below(TG_DEFAULT_ITERATIONS),
                                  ((mission % 4) == 3) ? spoil_meanwhile : NULL, NULL};
        tg_real x[TG_NX];
        CHECK(tg_init(&c) == TG_OK);
        tg_copy(x, tg_first_plan.origin, TG_NX);
        for (int k = 0; k < TG_N; ++k) {
            tg_real measured[TG_NX];
            tg_result result;
            tg_progress progress;
            spoil(&c.planner.optimiser, sizeof c.planner.optimiser);
            if ((mission % 3) == 2) {
                spoil(&c.planner.candidate, sizeof c.planner.candidate);
                spoil(&c.planner.shared, sizeof c.planner.shared);
            }
            measure(&c.guard.data, x, measured);
            if ((mission % 5) == 4) {
                CHECK(tg_act(&c, measured, &result) == TG_OK);
                CHECK((tg_improve(&c, &budget, &progress) == TG_OK) && progress.guaranteed);
                adopted += progress.adopted;
            } else {
                CHECK(tg_step(&c, measured, &budget, &result) == TG_OK);
                adopted += result.status == TG_OPTIMIZED;
            }
            CHECK(result.guaranteed);
            fly(&c.guard.data, k, x, result.u);
        }
    }
    printf("%d missions of %d steps; %ld plans adopted\n", MISSIONS, TG_N, adopted);
    CHECK(adopted > 0); /* or only the fallback was tested */
    return verdict_of_checks();
}
