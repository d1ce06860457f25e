/* Each way into the certifier, with all arguments that tg_contracts.h allows. */
#include "reach/tg_cases.h"
#include "tg_anything.h"
#include "tg_step_contract.h"

TG_UNKNOWN(tg_data, tg_any_data, 1);
TG_UNKNOWN(tg_weights, tg_any_weights, 1);

static tg_plan plan;
static tg_certifier_work work;

#if TG_LOOPS
/* The terminal test encloses a step at many places, and Eva would analyse the step anew at each. So
 * it encloses a copy of its set in another workspace, which holds any bytes. Eva then knows the
 * call again. The test's own workspace is overwritten, but for the part that is the loop's. */
static tg_step_result enclose_elsewhere(const tg_step_task *task, tg_certifier_work *own) {
    static tg_certifier_work other;
    static tg_set set;
    static tg_step_task copy;
    /*@ assert task->set->polytope == &own->loop.polytope; */
    Frama_C_make_unknown((char *)own, offsetof(tg_certifier_work, loop));
    TG_ANY_BYTES(other);
    set = *task->set;
    set.polytope = &other.loop.polytope;
    copy = *task;
    copy.set = &set;
    return tg_enclose_step(&copy, &other);
}

#define tg_enclose_step enclose_elsewhere
#include "reach/tg_loop.c"
#undef tg_enclose_step
#endif

static tg_state_set any_set(void) {
    const tg_state_set set = {tg_any_state, tg_any_state};
    return set;
}

#if TG_SENSORS > 0
static tg_data data;

/* The estimator's functions, in the order of tg_update_estimate. */
static void judge(void) {
    const tg_state_set states = any_set();
    tg_estimator estimator;
    TG_ANY_BYTES(data);
    tg_open_estimator(&estimator, tg_any_data, &work);
    if (TG_ANY_INT) {
        (void)tg_predict_estimate(&estimator, TG_ANY_BETWEEN(0, TG_N - 1), tg_any_input);
    }
    tg_correct_estimate(&estimator, tg_any_measurement);
    (void)tg_close_estimator(&estimator, &data.estimate);
    tg_box_estimate(&data, &states);
}
#else
static void judge(void) {
    const tg_transition transition = {TG_ANY_BETWEEN(0, TG_N - 1), any_set(), tg_any_input,
                                      any_set()};
    tg_finding finding;
    (void)tg_test_consistency(tg_any_data, &transition, *tg_any_real, &work, &finding);
}
#endif

static void cost_of_step(void) {
    tg_real y[TG_NY + 1];
    Frama_C_make_unknown((char *)y, TG_NXU * sizeof(tg_real));
    (void)tg_step_cost(tg_any_data, TG_ANY_BETWEEN(0, TG_N), TG_ANY_INT, tg_any_input, y);
}

int main(void) {
    /*@ widen_hints global: "all", TG_MOST_COLUMNS; */
    TG_ANY_BYTES(plan);
    TG_ANY_BYTES(work);
    plan.start = TG_ANY_BETWEEN(0, TG_N);
    const tg_start start = {any_set(), tg_any_input, TG_ANY_ESTIMATE(tg_any_data)};
    const bool sharp = TG_ANY_BETWEEN(0, 1) != 0;
    /* clang-format off */
    switch (TG_ANY_INT) {
    case 0: tg_roll_out(tg_any_data, &plan); break;
    case 1: tg_lqr_gains(tg_any_data, tg_any_weights, &plan); break;
    case 2: cost_of_step(); break;
    case 3: (void)tg_plan_cost(tg_any_data, &plan, tg_any_input); break;
    case 4: (void)tg_error_sets(tg_any_data, &plan, &start, sharp, &work); break;
    case 5: tg_preview_sets(tg_any_data, &plan, &start, TG_ANY_BETWEEN(INT_MIN, TG_N), &work); break;
    case 6: tg_store_unbounded(plan.lower[0], plan.upper[0]); break;
#if TG_LOOPS
    case 7: (void)tg_is_covered(tg_any_data, TG_ANY_BETWEEN(0, TG_LAST_ROW)); break;
    case 8: (void)tg_fit_gain(tg_any_data, tg_any_weights, TG_ANY_INT, &plan.loop); break;
#endif
#if TG_SENSORS > 0
    case 9: tg_fit_observer(tg_any_data, &start, TG_ANY_INT, &plan); break;
#endif
#if (TG_SENSORS > 0) && TG_LOOPS
    case 10: tg_fit_loop_observer(tg_any_data, &start, &plan.loop); break;
#endif
#if TG_CASES > 1
    case 11: (void)tg_count_cases(tg_any_data); break;
#endif
    default: judge(); break;
    }
    /* clang-format on */
    return 0;
}
