/* The optimiser is not trusted: whatever its workspace holds, no limit breaks. For any plant. */
#include "check.h"

#define MISSIONS 1000

static tg_controller c;

/* Random bytes, NaN, or a sprinkling of either among what was there. */
static void spoil(void *memory, size_t size) {
    const int kind = random_below(4);
    const int gap = (kind < 2) ? 1 : (1 + random_below(200));
    const tg_real undefined = TG_NAN;
    for (size_t at = 0; (at + sizeof undefined) <= size;
         at += sizeof undefined * (size_t)(1 + ((gap > 1) ? random_below(gap) : 0))) {
        const uint64_t bits = random_bits();
        memcpy((char *)memory + at, (kind % 2) ? (const void *)&undefined : &bits,
               sizeof undefined);
    }
}

static int spoil_meanwhile(void *user) {
    (void)user;
    if (random_below(8) == 0) {
        spoil(&c.optimiser, sizeof c.optimiser);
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
            spoil(&c.optimiser, sizeof c.optimiser);
            if ((mission % 3) == 2) {
                spoil(&c.candidate, sizeof c.candidate);
                spoil(&c.certifier, sizeof c.certifier);
            }
            measure(&c.mission.data, x, measured);
            if ((mission % 5) == 4) {
                CHECK(tg_act(&c, measured, &result) == TG_OK);
                CHECK((tg_improve(&c, &budget, &progress) == TG_OK) && progress.guaranteed);
                adopted += progress.adopted;
            } else {
                CHECK(tg_step(&c, measured, &budget, &result) == TG_OK);
                adopted += result.status == TG_OPTIMIZED;
            }
            CHECK(result.guaranteed);
            fly(&c.mission.data, k, x, result.u);
        }
    }
    printf("%d missions of %d steps; %ld plans adopted\n", MISSIONS, TG_N, adopted);
    CHECK(adopted > 0); /* or only the fallback was tested */
    return verdict_of_checks();
}
