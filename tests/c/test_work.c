/* No call does more than its limit of work and the overrun. For any plant. */
#include "../../runtime_c/planner/tg_search.h"
#include "check.h"

static tg_controller c;
static tg_controller twin;

/* One frame, of one of the five kinds that plan. Returns the most work of a call. */
static tg_real frame(tg_controller *controller, int kind, const tg_real *x, tg_result *result) {
    const tg_real wish[TG_NU] = {100};
    tg_progress progress;
    if (kind == 0) {
        CHECK(tg_step(controller, x, NULL, result) == TG_OK);
    } else if (kind == 1) {
        CHECK(tg_filter(controller, x, wish, NULL, result) == TG_OK);
    } else if (kind == 4) {
        CHECK(tg_filter_smooth(controller, x, wish, 3, NULL, result) == TG_OK);
    } else {
        CHECK(tg_act(controller, x, result) == TG_OK);
        CHECK(((kind == 2) ? tg_improve : tg_commit)(controller, NULL, &progress) == TG_OK);
    }
    return tg_work_done(controller);
}

static tg_real usual_work(void) {
    tg_result result;
    CHECK(tg_init(&c) == TG_OK);
    return frame(&c, 0, tg_first_plan.origin, &result);
}

static void faulty_limits_are_refused(void) {
    CHECK(tg_set_work_limit(&c, -TG_ONE) == TG_ERROR_ARGUMENT);
    CHECK(tg_set_work_limit(&c, TG_NAN) == TG_ERROR_ARGUMENT);
    CHECK(tg_set_work_limit(NULL, TG_ONE) == TG_ERROR_NULL);
    CHECK((tg_work_done(NULL) == 0) && (tg_work_overrun(NULL) == 0));
}

/* From this limit on, each call does a whole search. */
static tg_real ample_limit(void) {
    return 2 * tg_most_overrun(&c.planner, &c.guard.data);
}

static void a_limit_of_zero_acts_and_an_ample_one_changes_nothing(void) {
    const tg_real usual = usual_work();
    tg_result result;
    CHECK((tg_init(&twin) == TG_OK) && (tg_set_work_limit(&twin, 0) == TG_OK));
    CHECK(frame(&twin, 0, tg_first_plan.origin, &result) == 0);
    CHECK((result.status == TG_FALLBACK) && result.guaranteed);
    CHECK((tg_init(&twin) == TG_OK) && (tg_set_work_limit(&twin, ample_limit() + usual) == TG_OK));
    CHECK((frame(&twin, 0, tg_first_plan.origin, &result) == usual) && (usual > 0));
    CHECK(twin.guard.plan.cost == c.guard.plan.cost);
}

/* Shoves of every size bring the monitor, the recovery and whole budgets into play. */
static void the_bound_holds_and_the_limit_bites(void) {
    const tg_real usual = usual_work();
    int stopped = 0;
    for (int flight = 0; flight < 48; ++flight) {
        const tg_real limit =
            (flight < 40) ? ((tg_real)(flight % 10) * TG_REAL(0.4) * usual) : ample_limit();
        CHECK((tg_init(&c) == TG_OK) && (tg_set_work_limit(&c, limit) == TG_OK));
        c.planner.tuning.sensitivity = !TG_RECEDING && ((flight % 3) == 0);
        for (int k = 0; k < 6; ++k) {
            const int kind = random_below(5);
            tg_real x[TG_NX];
            tg_result result;
            tg_copy(x, c.guard.plan.x[c.guard.step], TG_NX);
            x[0] += (random_below(3) == 0) ? random_level() : TG_ZERO;
            twin = c;
            CHECK(tg_set_work_limit(&twin, TG_INF) == TG_OK);
            const tg_real unlimited = frame(&twin, kind, x, &result);
            const tg_real done = frame(&c, kind, x, &result);
            CHECK(done <= (limit + tg_work_overrun(&c)));
            stopped += unlimited > (TG_TWO * done);
        }
    }
    CHECK(stopped > 20);
}

int main(void) {
    void (*const tests[])(void) = {faulty_limits_are_refused,
                                   a_limit_of_zero_acts_and_an_ample_one_changes_nothing,
                                   the_bound_holds_and_the_limit_bites};
    return run(tests, sizeof tests / sizeof *tests, &c);
}
