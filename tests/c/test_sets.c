/* Disturbed flights stay in the certifier's boxes, and what it cannot bound is invalid. */
#include "../../runtime_c/reach/tg_certifier.h"
#include "../../runtime_c/reach/tg_set.h"
#include "../../runtime_c/reach/tg_tape.h"
#include "check.h"

static tg_controller c;
static tg_plan plan;
static tg_verdict verdict;

static void check_flights(void) {
    const tg_data *data = &c.guard.data;
    for (int flight = 0; flight < 20; ++flight) {
        tg_real x[TG_NX];
        tg_copy(x, plan.origin, TG_NX);
        for (int k = 0; k <= TG_N; ++k) {
            tg_real measured[TG_NX];
            tg_real u[TG_NU] = {0};
            tg_real y[TG_NY + 1];
            measure(data, x, measured);
            for (int n = 0; (k < TG_N) && (n < (TG_NU * TG_NX)); ++n) {
                const int i = n / TG_NX;
                const int j = n % TG_NX;
                u[i] += plan.gain[k][i][j] * (measured[j] - plan.x[k][j]);
                u[i] += (j == (TG_NX - 1)) ? plan.u[k][i] : 0;
            }
            outputs(data, k, x, u, y);
            for (int j = 0; j < TG_NY; ++j) {
                CHECK((y[j] >= plan.lower[k][j]) && (y[j] <= plan.upper[k][j]));
            }
            if (k < TG_N) {
                fly(data, k, x, u);
            }
        }
    }
}

static bool certify(const tg_proposal *proposal) {
    return CHECK(tg_certify(&c, proposal, &plan, &verdict) == TG_OK) && verdict.valid;
}

static void boxes_hold_under_feedback(void) {
    const tg_proposal proposal = proposal_of(&tg_first_plan, 0);
    CHECK(certify(&proposal));
    check_flights();
}

static void sharp_boxes_hold(void) {
    plan = c.guard.plan;
    verdict = error_sets(&c.guard.data, &plan, true);
    CHECK(verdict.valid);
    check_flights();
}

static void boxes_hold_with_more_noisy_sensors_than_were_generated(void) {
    c.guard.data.sensor[TG_X_b] = TG_REAL(1e-3);
    protect(&c);
    boxes_hold_under_feedback();
}

static void an_input_without_room_gets_no_feedback(void) {
    const tg_real *fixed = &tg_first_plan.u[5][TG_U_v];
    CHECK(tg_set_limit(&c, TG_LIMIT_v, 5, 1, fixed, fixed) == TG_OK);
    boxes_hold_under_feedback();
    CHECK((plan.gain[5][TG_U_v][0] == 0) && (plan.gain[5][TG_U_u][0] != 0));
}

static void a_constraint_out_of_its_domain_is_named(void) {
    const tg_real origin[TG_NX] = {2, 0};
    tg_proposal proposal = proposal_of(&tg_first_plan, 7);
    proposal.origin = origin;
    CHECK(!certify(&proposal) && (verdict.step == 7) && (verdict.amount == TG_INF));
    CHECK((verdict.limit == TG_LIMIT_smooth) && (plan.upper[8][0] == TG_INF));
}

static void what_is_not_finite_is_invalid(void) {
    static tg_plan spoilt;
    tg_real *const places[] = {&spoilt.origin[1],         &spoilt.x[9][0],
                               &spoilt.u[9][1],           &spoilt.gain[9][0][1],
                               &c.guard.data.above[9][0], &c.guard.data.parameter[9][0]};
    const tg_real values[] = {TG_NAN, TG_INF, -TG_INF};
    for (int n = 0; n < 18; ++n) {
        const tg_proposal proposal = {0, spoilt.origin, (const tg_real *)&spoilt.u,
                                      (const tg_real *)&spoilt.x, (const tg_real *)&spoilt.gain};
        spoilt = tg_first_plan;
        CHECK((tg_init(&c) == TG_OK) && certify(&proposal));
        *places[n / 3] = values[n % 3];
        protect(&c);
        CHECK(!certify(&proposal));
    }
}

/* The set's extent across a direction in the plane of the first two states. */
static long double across(const tg_set *set, tg_real a, tg_real b) {
    long double extent = 0;
    for (int n = 0; n < set->count; ++n) {
        extent += fabsl(((long double)b * set->generator[0][n]) -
                        ((long double)a * set->generator[1][n]));
    }
    return extent;
}

/* The map is exact and claims no size, so only the merge's own term can cover its rounding. */
static void merging_encloses_its_rounding(void) {
    static tg_certifier_work work;
    static const tg_real zero[TG_NX];
    static const tg_form identity[TG_NX] = {{.slope = {1, 0}}, {.slope = {0, 1}}};
    for (int trial = 0; trial < 1000; ++trial) {
        tg_set set = {.count = 0};
        const tg_real ratio = (tg_real)(random_below(2000) + 500) / ((trial % 2) ? 997 : -997);
        tg_set_box(&set, work.generator, zero, zero);
        for (int i = 0; i < TG_NX; ++i) {
            set.generator[i][0] = (tg_real)(random_below(2000) + 500) / 991;
            set.generator[i][1] = ratio * set.generator[i][0];
        }
        static tg_real copy[TG_NXU][TG_COLUMNS];
        tg_set before = set;
        before.generator = memcpy(copy, work.generator, sizeof copy);
        tg_set_advance(&set, &(tg_image){.state = identity}, work.score);
        const tg_real a = set.generator[0][0];
        const tg_real b = set.generator[1][0];
        CHECK(set.count == (1 + TG_NX));
        CHECK(across(&set, a, b) >= across(&before, a, b));
    }
}

/* The constraint at the end has |a| + max(a, b) + log(1 + a b + |b|). Here a and b are nearly one
 * quantity, or else independent ones of the same range, or else far apart. */
static void a_kink_of_operands_that_move_together_has_a_small_remainder(void) {
    static tg_certifier_work work;
    static const tg_real radius[TG_NX] = {TG_REAL(0.0625), TG_REAL(0.0625)};
    const tg_parameters parameters = tg_parameters_at(&c.guard.data, TG_N, false);
    tg_real error[3];
    for (int n = 0; n < 3; ++n) {
        const tg_real centre[TG_NX] = {TG_REAL(0.25), (n == 2) ? TG_HALF : TG_REAL(0.25)};
        tg_set set;
        tg_set_box(&set, work.generator, centre, radius);
        if (n == 0) {
            set.generator[1][0] = TG_REAL(0.0615234375);
            set.generator[1][1] = radius[1] - set.generator[1][0];
        }
        tg_set_close_loop(&set, &c.guard.data, NULL, TG_N);
        CHECK(tg_enclose_by_forms(&tg_function_end, &set, &parameters, &work, work.result));
        error[n] = work.result[TG_LIMIT_kinked - TG_NXU].error;
    }
    CHECK((error[1] > (TG_HALF * radius[0])) && (tg_max(error[0], error[2]) < (error[1] / 4)));
}

/* With a margin below zero, every iterate passes a limit that holds the plan back. */
static void iterates_that_fail_early_or_late_leave_a_valid_plan(void) {
    for (int k = 5; k < 30; k += 20) {
        const tg_real least = tg_first_plan.lower[k][TG_X_b] + TG_REAL(0.005);
        tg_progress progress;
        tg_result result;
        CHECK((tg_init(&c) == TG_OK) &&
              (tg_set_limit(&c, TG_LIMIT_b, k, 1, &least, NULL) == TG_OK));
        CHECK((tg_commit(&c, NULL, &progress) == TG_OK) && progress.guaranteed);
        c.planner.tuning.margin = TG_REAL(-0.002);
        CHECK((tg_step(&c, tg_first_plan.origin, NULL, &result) == TG_OK) && result.guaranteed);
        CHECK(result.iterations > 1);
        plan = c.guard.plan;
        CHECK(tg_finite(plan.upper[TG_N][0]) && (plan.lower[k][TG_X_b] >= least));
        check_flights();
    }
}

static void every_step_of_a_long_mission_is_planned(void) {
    tg_real x[TG_NX];
    tg_copy(x, tg_first_plan.origin, TG_NX);
    for (int k = 0; k < TG_N; ++k) {
        tg_result result;
        CHECK((tg_step(&c, x, NULL, &result) == TG_OK) && result.guaranteed);
        CHECK(result.status == TG_OPTIMIZED);
        fly(&c.guard.data, k, x, result.u);
    }
}

int main(void) {
    void (*const tests[])(void) = {boxes_hold_under_feedback,
                                   sharp_boxes_hold,
                                   boxes_hold_with_more_noisy_sensors_than_were_generated,
                                   an_input_without_room_gets_no_feedback,
                                   a_constraint_out_of_its_domain_is_named,
                                   what_is_not_finite_is_invalid,
                                   merging_encloses_its_rounding,
                                   a_kink_of_operands_that_move_together_has_a_small_remainder,
                                   iterates_that_fail_early_or_late_leave_a_valid_plan,
                                   every_step_of_a_long_mission_is_planned};
    return run(tests, sizeof tests / sizeof *tests, &c);
}
