/* The count of what the enclosures do follows the sets, and keeps to its bounds. For any plant. */
#include "check.h"

#include "../../runtime_c/planner/tg_most_work.h"
#include "../../runtime_c/reach/tg_tube.h"

static tg_controller c;
static tg_certifier_work work;

/* The count for the first plan's tube, from a start that is wider by `radius`. */
static tg_real count_tube(tg_real radius, bool sharp) {
    static const tg_real at_rest[TG_SOME(TG_NOBS)] = {0};
    const tg_plan *plan = &c.guard.plan;
    tg_real radii[TG_NX];
    tg_real total = 0;
    tg_start start = {0};
    tg_tube tube;
    bool defined = true;
    for (int j = 0; j < TG_NX; ++j) {
        radii[j] = c.guard.data.sensor[j] + radius;
    }
    start.state.centre = plan->origin;
    start.state.radius = radii;
    start.previous = tg_first_previous;
#if TG_SENSORS > 0
    start.observer = at_rest;
#endif
    (void)at_rest;
    tg_begin_tube(&tube, &c.guard.data, 0, &start, &work);
    tube.set.sharp = sharp;
    for (int k = 0; defined && (k < TG_N); ++k) {
        tg_real lower[TG_NY];
        tg_real upper[TG_NY];
        tg_path_boxes path = {0};
        const tg_law law = tg_law_at(plan, k);
        const tg_sample sample = {k, k, &law, lower, upper, &path};
        work.tally = 0;
        defined = tg_extend_tube(&tube, &sample, true);
        CHECK((work.tally > 0) && (work.tally <= tg_most_tube_step(&c.guard.data)));
        CHECK((k > 0) || (work.tally <= tg_most_first_steps(&c.guard.data)));
        total += work.tally;
    }
    return total;
}

static void no_step_of_a_tube_counts_more_than_its_bound(void) {
    for (int i = 0; i < 8; ++i) {
        (void)count_tube(TG_REAL(0.01) * (tg_real)(i * i), (i % 2) != 0);
    }
}

static void no_test_of_a_measurement_does(void) {
    CHECK(tg_set_work_limit(&c, 0) == TG_OK);
    for (int k = 0; k < TG_N; ++k) {
        tg_real x[TG_NX + TG_READINGS] = {0};
        tg_result result;
        tg_copy(x, c.guard.plan.x[c.guard.step], TG_NX);
        x[0] += TG_REAL(0.01) * random_level();
        CHECK(tg_step(&c, x, NULL, &result) == TG_OK);
        CHECK((k == 0) || (tg_work_done(&c) > 0));
        CHECK(tg_work_done(&c) <= tg_most_consistency(&c.guard.data));
    }
}

#if TG_TABLES > 0
static void a_set_that_touches_more_cells_counts_more(void) {
    const tg_real stated = count_tube(0, true);
    for (int k = 0; k < TG_N; ++k) {
        for (int j = 0; j < TG_ND; ++j) {
            c.guard.data.below[k][j] = c.guard.data.above[k][j] = 0;
        }
    }
    CHECK(stated > (TG_TWO * count_tube(0, true)));
}
#endif

int main(void) {
    void (*const tests[])(void) = {
        no_step_of_a_tube_counts_more_than_its_bound,
        no_test_of_a_measurement_does,
#if TG_TABLES > 0
        a_set_that_touches_more_cells_counts_more,
#endif
    };
    return run(tests, sizeof tests / sizeof *tests, &c);
}
