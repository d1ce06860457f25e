/* Plans and data with numbers of every size, up to overflow. A plan is refused, or else its boxes
 * are within its limits. A measurement of the model's own step is never impossible. */
#include "../../runtime_c/reach/tg_certifier.h"
#include "../../runtime_c/reach/tg_consistency.h"
#include "check.h"

#define TRIALS 4000

static tg_controller c;
static tg_plan plan;

static tg_real any_size(void) {
    const int most = TG_SINGLE ? 130 : 1026;
    const int exponents[] = {random_below(14) - 8, random_below(14) - 8, random_below(most),
                             (most / (1 + random_below(4))) - random_below(12),
                             -random_below(most)};
    const tg_real size = TG_MATH(ldexp)(TG_ONE, exponents[random_below(5)]);
    return (random_below(12) == 0) ? TG_ZERO : (size * random_level());
}

/* Returns the step that was changed. */
static int distort(tg_data *data) {
    const int k = random_below(random_below(2) ? TG_N : 2);
    const int i = random_below(TG_NU);
    const int j = random_below(TG_NX);
    const int d = random_below(TG_ND);
    /* clang-format off */
    switch (random_below(8)) {
    case 0: plan.origin[j] += any_size(); plan.x[0][j] = plan.origin[j]; break;
    case 1: plan.u[k][i] += any_size(); break;
    case 2: plan.gain[k][i][j] = any_size(); break;
    case 3: data->sensor[random_below(TG_NM)] *= tg_abs(any_size()); break;
    case 4: data->nominal[k][d] = any_size(); break;
    case 5: data->parameter[k][random_below(TG_SOME(TG_NP))] = any_size(); break;
    case 6: data->leeway[k].above[d] = tg_abs(any_size()); break;
    default: data->above[k][d] = data->below[k][d] = tg_abs(any_size());
    }
    /* clang-format on */
    return k;
}

static void a_valid_plan_has_boxes_within_its_limits(void) {
    static tg_data data;
    int valid = 0;
    for (int trial = 0; trial < TRIALS; ++trial) {
        data = c.guard.data;
        plan = tg_first_plan;
        for (int k = 0; (trial % 2) && (k <= TG_N); ++k) {
            tg_store_unbounded(data.lower[k], data.upper[k]);
        }
        for (int n = random_below(3); n >= 0; --n) {
            (void)distort(&data);
        }
        const tg_verdict verdict = error_sets(&data, &plan, false);
        valid += verdict.valid;
        CHECK(verdict.valid || ((verdict.step >= 0) && (verdict.step <= TG_N)));
        for (int k = 1; verdict.valid && (k < TG_N); ++k) {
            for (int j = 0; j < TG_NY; ++j) {
                CHECK(plan.lower[k][j] <= plan.upper[k][j]);
                CHECK(!tg_is_enforced(j, k, 0) || ((plan.lower[k][j] >= data.lower[k][j]) &&
                                                   (plan.upper[k][j] <= data.upper[k][j])));
            }
        }
    }
    CHECK((valid > (TRIALS / 20)) && (valid < TRIALS));
}

static void the_models_own_step_is_never_impossible(void) {
    static tg_data data;
    for (int trial = 0; trial < TRIALS; ++trial) {
        tg_real next[TG_NX];
        tg_finding finding;
        data = c.guard.data;
        plan = tg_first_plan;
        (void)distort(&data);
        const int k = distort(&data);
        const tg_transition transition = {k, tg_measured_set(&data, plan.origin), plan.u[k],
                                          tg_measured_set(&data, next)};
        tg_model_next(plan.origin, plan.u[k], data.nominal[k], data.parameter[k], next);
#if TG_RESUMABLE
        c.planner.shared.certifier.skipped_rounds = 0;
#endif
        const tg_consistency fit =
            tg_test_consistency(&data, &transition, TG_ONE, &c.planner.shared.certifier, &finding);
        /* The integrator of a differential equation is not its truth. */
        CHECK(TG_CONTINUOUS || !tg_all_finite(next, TG_NX) || (fit != TG_INCONSISTENT));
    }
}

int main(void) {
    void (*const tests[])(void) = {a_valid_plan_has_boxes_within_its_limits,
                                   the_models_own_step_is_never_impossible};
    return run(tests, 2, &c);
}
