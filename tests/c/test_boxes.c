/* Flights stay in their boxes, under slight disturbances and large ones. For any plant. */
#include "check.h"

static tg_controller c;

static void fly_with(tg_real factor, bool replans) {
    const tg_data *data = &c.guard.data;
    tg_progress progress;
    tg_real x[TG_NX];
    CHECK(tg_init(&c) == TG_OK);
    const tg_plan *plan = tg_stored_plan(&c);
    for (int j = 0; j < TG_ND; ++j) {
        const tg_real bound = factor * data->above[0][j];
        CHECK(tg_set_disturbance(&c, (tg_disturbance_id)j, 0, TG_REMAINING, NULL, &bound, &bound) ==
              TG_OK);
    }
    CHECK((tg_commit(&c, NULL, &progress) == TG_OK) && progress.guaranteed);
    tg_copy(x, plan->origin, TG_NX);
    for (int k = 0; k < TG_N; ++k) {
        tg_result result;
        CHECK((replans ? tg_step(&c, x, NULL, &result) : tg_act(&c, x, &result)) == TG_OK);
        CHECK(result.guaranteed && result.assumptions_held);
        for (int j = 0; j < TG_NX; ++j) {
            CHECK((x[j] >= plan->lower[k][j]) && (x[j] <= plan->upper[k][j]));
        }
        fly(data, k, x, result.u);
    }
}

int main(void) {
    for (int flight = 0; flight < 12; ++flight) {
        fly_with(((flight % 2) == 0) ? TG_ONE : TG_REAL(8.0), flight < 2);
    }
    return verdict_of_checks();
}
