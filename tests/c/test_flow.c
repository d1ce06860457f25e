/* The enclosure of a differential equation. */
#include "../../runtime_c/reach/tg_ode.h"
#include "../../runtime_c/reach/tg_tube.h"
#include "check.h"

#define PIECES 50

static tg_controller c;
static tg_plan plan;
static tg_verdict verdict;

static void rate_after(const tg_real *x, const tg_real *by, tg_real time, const tg_real *u,
                       const tg_real *d, tg_real *rate) {
    tg_real moved[TG_NX];
    for (int i = 0; i < TG_NX; ++i) {
        moved[i] = x[i] + (time * by[i]);
    }
    tg_model_rate(moved, u, d, NULL, rate);
}

/* By the midpoint rule, with a disturbance that changes at random. */
static void move(int k, tg_real x[TG_NX], const tg_real *u) {
    const tg_plan *stored = tg_stored_plan(&c);
    const tg_real h = TG_DT / PIECES;
    for (int piece = 0; piece < PIECES; ++piece) {
        const tg_real gust = TG_REAL(0.1) * random_level();
        tg_real first[TG_NX];
        tg_real second[TG_NX];
        rate_after(x, x, 0, u, &gust, first);
        rate_after(x, first, h / 2, u, &gust, second);
        for (int i = 0; i < TG_NX; ++i) {
            x[i] += h * second[i];
            CHECK((x[i] >= c.guard.data.lower[k][i]) && (x[i] <= c.guard.data.upper[k][i]));
            CHECK((k == stored->start) ||
                  ((x[i] >= stored->path_lower[k][i]) && (x[i] <= stored->path_upper[k][i])));
        }
    }
}

static void paths_stay_in_their_boxes(void) {
    for (int mission = 0; mission < 12; ++mission) {
        const tg_budget budget = {(mission % 3) * 3, NULL, NULL};
        tg_real x[TG_NX];
        CHECK(tg_init(&c) == TG_OK);
        tg_copy(x, tg_first_plan.origin, TG_NX);
        for (int k = 0; k < TG_N; ++k) {
            tg_real seen[TG_NX];
            tg_result result;
            spoil(&c.planner.shared, sizeof c.planner.shared);
            measure(&c.guard.data, x, seen);
            CHECK(tg_step(&c, seen, &budget, &result) == TG_OK);
            CHECK(result.guaranteed && result.assumptions_held);
            move(k, x, result.u);
        }
    }
}

static bool certifies(const tg_real *origin, const tg_real *u) {
    tg_proposal proposal = proposal_of(&tg_first_plan, 0);
    proposal.origin = origin;
    proposal.u = u;
    return (tg_certify(&c, &proposal, &plan, &verdict) == TG_OK) && verdict.valid;
}

static void a_dip_between_two_samples_is_refused(void) {
    const tg_real u[TG_N] = {TG_REAL(3.4), 2, 2, 2, 2, 2, 2, 2};
    const tg_real sinking[TG_NX] = {TG_REAL(0.01), TG_REAL(-0.25), -1, 0, 0};
    const tg_real hovering[TG_N] = {2, 3, 2, 1, 2, 2, 2, 2};
    CHECK(!certifies(sinking, u) && (verdict.limit == TG_LIMIT_height) && (verdict.step == 0));
    CHECK((plan.lower[1][0] > 0) && (plan.path_lower[0][0] < 0));
    CHECK(!certifies(tg_first_plan.origin, hovering) && (verdict.step == 0));
}

/* The thrust lifts the plant back over its limit before the next sample. */
static void a_path_is_tested_even_if_its_boxes_are_not_wanted(void) {
    const tg_real sinking[TG_NX] = {TG_REAL(0.01), TG_REAL(-0.25), -1, 0, 0};
    const tg_real u[TG_NU] = {TG_REAL(3.4)};
    const tg_law law = {sinking, u, tg_first_plan.gain[0]};
    const tg_start start = {{sinking, c.guard.data.sensor}, u};
    const tg_sample sample = {0, 0, &law, plan.lower[0], plan.upper[0], NULL};
    tg_tube tube;
    tg_begin_tube(&tube, &c.guard.data, 0, &start, &c.planner.shared.certifier);
    CHECK(tg_extend_tube(&tube, &sample, true));
    CHECK(!tube.verdict.valid && (tube.verdict.limit == TG_LIMIT_height));
    CHECK(tube.set.centre[TG_X_height] > tube.set.radius[TG_X_height]);
}

static void what_cannot_be_enclosed_is_refused(void) {
    const tg_real swings[5] = {30, 300, TG_REAL(1e15), TG_HUGE, TG_NAN};
    const tg_fineness finenesses[3] = {{0, 4}, {4, 1}, {1, 2}};
    tg_real origin[TG_NX] = {0};
    for (int i = 0; i < 5; ++i) {
        origin[TG_X_swing] = swings[i];
        CHECK(!certifies(origin, (const tg_real *)&tg_first_plan.u) &&
              !tg_finite(plan.path_upper[TG_N - 1][0]));
    }
    for (int i = 0; i < 3; ++i) {
        c.guard.data.fineness = finenesses[i];
        protect(&c);
        CHECK(!certifies(tg_first_plan.origin, (const tg_real *)&tg_first_plan.u));
    }
}

static tg_tube tube;
static tg_path_boxes path;

/* How a tube's second step is enclosed, if it counts as that step of a plan, under these limits. */
static tg_effort second_step_with(int step, int substeps, tg_real ceiling, tg_real most_load) {
    const tg_real x[TG_NX] = {1, 0, -1, 0, 0};
    const tg_real u[TG_NU] = {2};
    const tg_law law = {x, u, tg_first_plan.gain[0]};
    const tg_start start = {{x, c.guard.data.sensor}, u};
    CHECK(tg_init(&c) == TG_OK);
    c.guard.data.fineness.substeps = substeps;
    c.guard.data.lower[0][TG_LIMIT_thrust] = c.guard.data.upper[0][TG_LIMIT_thrust];
    for (int k = 0; k < 2; ++k) {
        c.guard.data.above[k][0] /= 50;
        c.guard.data.below[k][0] /= 50;
    }
    c.guard.data.upper[1][TG_LIMIT_load] = most_load;
    c.guard.data.upper[1][TG_LIMIT_height] = ceiling;
    tg_begin_tube(&tube, &c.guard.data, 0, &start, &c.planner.shared.certifier);
    const tg_verdict clean = tube.verdict;
    for (int k = 0; k < 2; ++k) {
        tube.verdict = clean;
        const tg_sample sample = {k * step, k, &law, plan.lower[k], plan.upper[k], &path};
        CHECK(tg_extend_tube(&tube, &sample, true));
    }
    return tube.set.effort;
}

static void a_coarse_step_is_refused_where_its_path_passes_a_limit(void) {
    CHECK(second_step_with(1, 48, 10, 10) == TG_COARSE_EFFORT);
    CHECK(second_step_with(1, 3, 10, 10) == TG_FINE_EFFORT); /* one substep cannot be enclosed */
    CHECK(second_step_with(1, 48, 10, -10) == TG_FINE_EFFORT);
    CHECK(second_step_with(1, 48, TG_HALF, 10) == TG_FINE_EFFORT);
}

static void a_later_coarse_step_that_just_passes_a_limit_stands_and_fails_the_plan(void) {
    CHECK(second_step_with(TG_EARLY_STEPS, 48, 10, 10) == TG_COARSE_EFFORT);
    const tg_real top = path.upper[TG_LIMIT_height];
    const tg_real lower = top - TG_REAL(1e-9);
    CHECK(second_step_with(TG_EARLY_STEPS, 48, top, 10) == TG_COARSE_EFFORT);
    CHECK(tube.verdict.valid);
    CHECK(second_step_with(TG_EARLY_STEPS, 48, lower, 10) == TG_COARSE_EFFORT);
    CHECK(!tube.verdict.valid && (tube.verdict.limit == TG_LIMIT_height));
    CHECK(second_step_with(TG_EARLY_STEPS - 1, 48, lower, 10) == TG_FINE_EFFORT);
}

static void a_gust_beyond_its_bound_is_noticed(void) {
    tg_result result;
    tg_real x[TG_NX];
    CHECK(tg_act(&c, tg_first_plan.origin, &result) == TG_OK);
    tg_copy(x, tg_first_plan.x[1], TG_NX);
    x[TG_X_climb] += TG_REAL(0.1);
    CHECK((tg_step(&c, x, NULL, &result) == TG_OK) && !result.assumptions_held);
}

static void a_chord_range_holds_its_ends_or_is_undefined(void) {
    const tg_interval one = {1, 1};
    const tg_interval none = {TG_NAN, TG_NAN};
    const tg_interval flat = tg_chord_range(one, one, tg_iv_point(0));
    CHECK((flat.lo <= 1) && (flat.hi >= 1) && ((flat.hi - flat.lo) < TG_REAL(1e-5)));
    CHECK(tg_chord_range(one, one, one).hi >= TG_REAL(1.25));
    CHECK(!tg_iv_defined(tg_chord_range(none, one, one)) &&
          !tg_iv_defined(tg_chord_range(one, none, one)));
    CHECK(!tg_iv_defined(tg_chord_range(one, one, none)));
}

int main(void) {
    void (*const tests[])(void) = {
        paths_stay_in_their_boxes,
        a_dip_between_two_samples_is_refused,
        a_path_is_tested_even_if_its_boxes_are_not_wanted,
        what_cannot_be_enclosed_is_refused,
        a_coarse_step_is_refused_where_its_path_passes_a_limit,
        a_later_coarse_step_that_just_passes_a_limit_stands_and_fails_the_plan,
        a_gust_beyond_its_bound_is_noticed,
        a_chord_range_holds_its_ends_or_is_undefined};
    return run(tests, sizeof tests / sizeof *tests, &c);
}
