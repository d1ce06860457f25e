#include "tg_selftest.h"

#include "../guard/tg_checksum.h"
#include "../guard/tg_ieee.h"
#include "tg_vectors.h"

static bool agrees(tg_real a, tg_real b, tg_real tolerance) {
    return tg_abs(a - b) <= tolerance;
}

static bool overflow_is_noticed(void) {
    volatile tg_real stored = TG_HUGE;
    const tg_real huge = stored;
    const tg_real infinite = huge + huge;
    return !tg_finite(infinite) && !tg_finite(infinite - infinite);
}

/* With the reciprocal of 10, the first is wrong in double precision and the second in single. */
static bool divides_exactly(void) {
    volatile tg_real stored[2] = {TG_REAL(3.0), TG_REAL(9.0)};
    const tg_real three = stored[0];
    const tg_real nine = stored[1];
    return ((three / TG_REAL(10.0)) == TG_REAL(0.3)) && ((nine / TG_REAL(10.0)) == TG_REAL(0.9));
}

static bool feedback_matches(tg_controller *controller, int steps) {
    bool good = true;
    for (int k = 0; k < steps; ++k) {
        const tg_step_vector *vector = &tg_step_vectors[k];
        const int left = TG_LOOPS ? TG_FOR_EVER : ((TG_RECEDING ? TG_PROMISE : TG_N) - k);
        tg_result result;
        const tg_error error = tg_act(controller, vector->x, &result);
        good = good && (error == TG_OK) && (result.status == TG_FALLBACK) &&
               ((result.guaranteed != 0) == (left > 0)) && (result.assumptions_held != 0) &&
               (result.certified_steps == left);
        for (int i = 0; i < TG_NU; ++i) {
            good = good && agrees(result.u[i], vector->u[i], vector->tolerance[i]);
        }
#if TG_PENDING > 0
        /* The law feeds on its own inputs, and no plant is there to keep their rounding down. */
        good = good && (controller->guard.sent[TG_PENDING] == result.u[0]);
        tg_copy(&controller->guard.sent[TG_PENDING], vector->u, TG_NU);
        tg_copy(controller->guard.applied, vector->u, TG_NU);
        tg_protect_head(&controller->guard);
#endif
#if TG_SENSORS > 0
        /* So does an observer on its own state. */
        tg_real *observer = controller->guard.sensing.observer;
        for (int j = 0; j < TG_NOBS; ++j) {
            good = good && agrees(observer[j], vector->observer[j], vector->observer_tolerance[j]);
        }
        tg_copy(observer, vector->observer, TG_NOBS);
        tg_copy(controller->guard.applied, vector->u, TG_NU);
        tg_protect_head(&controller->guard);
#endif
    }
    return good;
}

#if TG_HAS_CERTIFIER
static void compare(const tg_library_vector *vector, const char *function, tg_real returned,
                    tg_library_fault *fault) {
    const tg_real allowed = (TG_LIBM_ERROR * tg_abs(vector->value)) + TG_TINY;
    if ((fault->function == NULL) && !agrees(returned - vector->value, vector->rest, allowed)) {
        fault->function = function;
        fault->a = vector->a;
        fault->b = vector->b;
        fault->returned = returned;
        fault->expected = vector->value;
    }
}
#endif

tg_library_fault tg_selftest_library(void) {
    tg_library_fault fault = {NULL, TG_ZERO, TG_ZERO, TG_ZERO, TG_ZERO};
#if TG_HAS_CERTIFIER
    for (int i = 0; i < tg_library_vector_count; ++i) {
        const tg_library_vector *vector = &tg_library_vectors[i];
        const tg_op op = vector->op;
        volatile tg_real stored = vector->a;
        const tg_real a = stored;
        compare(vector, vector->name, tg_libm_any(op, a, vector->b), &fault);
        if ((op == TG_OP_SIN) || (op == TG_OP_COS)) {
            tg_real sine;
            tg_real cosine;
            tg_libm_sincos(a, &sine, &cosine);
            compare(vector, "sincos", (op == TG_OP_SIN) ? sine : cosine, &fault);
        }
    }
#endif
    return fault;
}

#if TG_HAS_CERTIFIER
/* In a loop, a state that does not return has an infinite box. */
static bool is_same_side(tg_real side, tg_real recorded, tg_real tolerance) {
    return tg_finite(recorded) ? agrees(side, recorded, tolerance) : (side == recorded);
}

static bool is_same_row(const tg_real *lower, const tg_real *upper, const tg_real *recorded_lower,
                        const tg_real *recorded_upper) {
    bool good = true;
    for (int j = 0; j < TG_NY; ++j) {
        const tg_real width = recorded_upper[j] - recorded_lower[j];
        const tg_real tolerance = (TG_REAL(0.02) * width) + tg_box_tolerance[j];
        good = good && is_same_side(lower[j], recorded_lower[j], tolerance) &&
               is_same_side(upper[j], recorded_upper[j], tolerance);
    }
    return good;
}

/* tg_init has worked the first plan's boxes out again. */
static bool boxes_match(const tg_plan *plan) {
    const tg_plan *recorded = &tg_first_plan;
    bool good = true;
    for (int k = 0; k <= TG_N; ++k) {
        good = good &&
               is_same_row(plan->lower[k], plan->upper[k], recorded->lower[k], recorded->upper[k]);
    }
#if TG_CONTINUOUS
    for (int k = 0; k < TG_N; ++k) {
        good = good && is_same_row(plan->path_lower[k], plan->path_upper[k],
                                   recorded->path_lower[k], recorded->path_upper[k]);
    }
#endif
    return good;
}

static bool cut_is_refused(tg_controller *controller) {
    const tg_cut_vector *cut = &tg_recorded_cut;
    const tg_real lowest = -TG_INF;
    const tg_budget none = {0, NULL, NULL};
    tg_progress progress;
    const tg_error set = tg_set_limit(controller, (tg_limit_id)cut->limit, cut->step, TG_REMAINING,
                                      &lowest, &cut->upper);
    const tg_error committed = tg_commit(controller, &none, &progress);
    return (set == TG_OK) && (committed == TG_OK) && (progress.guaranteed == 0);
}

#if TG_LOOPS
/* The first plan, with a loop that slowly diverges. Once the limits are gone, only the inductive
 * step of the terminal test can refuse it. */
static bool unstable_law_is_refused(tg_controller *controller) {
    const tg_plan *first = &tg_first_plan;
    const tg_real lowest = -TG_INF;
    const tg_real highest = TG_INF;
    bool unlimited = true;
    for (int j = 0; unlimited && (j < TG_NY); ++j) {
        const tg_error set =
            tg_set_limit(controller, (tg_limit_id)j, 0, TG_REMAINING, &lowest, &highest);
        unlimited = set == TG_OK;
    }
    tg_loop *loop = &controller->planner.candidate.loop;
    *loop = first->loop;
    (void)memcpy(loop->gain, tg_recorded_law.gain, sizeof loop->gain);
    const tg_proposal proposal = {0,
                                  (TG_SENSORS > 0) ? tg_step_vectors[0].x : first->origin,
                                  (const tg_real *)(const void *)&first->u,
                                  (const tg_real *)(const void *)&first->x,
                                  (const tg_real *)(const void *)&first->gain,
                                  loop};
    tg_verdict verdict;
    const tg_error error = tg_offer(controller, &proposal, &verdict);
    return unlimited && (error == TG_OK) && ((verdict.valid == 0) || !tg_recorded_law.refused);
}
#endif
#endif

#if TG_HAS_OPTIMISER
static bool optimum_matches(tg_controller *controller) {
    const tg_optimiser_vector *vector = &tg_recorded_optimum;
    tg_result result;
    const bool reached = feedback_matches(controller, vector->step);
    const tg_error error = tg_step(controller, tg_step_vectors[vector->step].x, NULL, &result);
    const bool as_good =
        (result.status == TG_OPTIMIZED) && (controller->guard.plan.cost <= vector->most_cost);
    return reached && (error == TG_OK) && (result.guaranteed != 0) &&
           (as_good || !vector->optimised);
}
#endif

static bool passes(tg_selftest_result part, tg_controller *controller) {
    bool good = (part < TG_SELFTEST_FIRST_PLAN) || (tg_init(controller) == TG_OK);
    switch (part) {
    case TG_SELFTEST_ARITHMETIC:
        good = tg_arithmetic_is_ieee() && overflow_is_noticed() && divides_exactly();
        break;
    case TG_SELFTEST_FEEDBACK:
        good = good && feedback_matches(controller, TG_RECORDED_STEPS) &&
               (tg_guaranteed(controller) == ((TG_LOOPS || (TG_RECORDED_STEPS < TG_N)) ? 1 : 0));
        break;
#if TG_HAS_CERTIFIER
    case TG_SELFTEST_LIBRARY:
        good = tg_selftest_library().function == NULL;
        break;
    case TG_SELFTEST_CERTIFIER:
        good = good && boxes_match(&controller->guard.plan) && cut_is_refused(controller);
#if TG_LOOPS
        good = good && unstable_law_is_refused(controller);
#endif
        break;
#endif
#if TG_HAS_OPTIMISER
    case TG_SELFTEST_OPTIMISER:
        good = good && optimum_matches(controller);
        break;
#endif
    default: /* tg_init was the whole test, or this build lacks the part */
        break;
    }
    return good;
}

tg_selftest_result tg_selftest(tg_controller *scratch) {
    static const tg_selftest_result parts[6] = {TG_SELFTEST_ARITHMETIC, TG_SELFTEST_LIBRARY,
                                                TG_SELFTEST_FIRST_PLAN, TG_SELFTEST_FEEDBACK,
                                                TG_SELFTEST_CERTIFIER,  TG_SELFTEST_OPTIMISER};
    tg_selftest_result result = TG_SELFTEST_PASSED;
    for (int i = 0; (i < 6) && (result == TG_SELFTEST_PASSED); ++i) {
        if (!passes(parts[i], scratch)) {
            result = parts[i];
        }
    }
    return result;
}
