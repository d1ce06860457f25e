/* Each function of the interface, on a controller whose every byte is arbitrary. A pointer is NULL
 * or points to an object of the largest size that it is documented to have, whose content is
 * arbitrary too. */
#include "tg_anything.h"
#include "tg_checksum_contract.h"

static tg_controller controller;
static tg_result result;

#define TG_CONTROLLER TG_OR_NULL(&controller)
#define TG_X TG_OR_NULL(tg_any_measurement)

static void ask(void) {
    (void)tg_step_index(TG_CONTROLLER);
    (void)tg_guaranteed(TG_CONTROLLER);
    (void)tg_certified_steps(TG_CONTROLLER);
    (void)tg_assumptions_held(TG_CONTROLLER);
    (void)tg_stored_alarm(TG_CONTROLLER);
    (void)tg_stored_plan(TG_CONTROLLER);
    (void)tg_memory_upsets(TG_CONTROLLER);
#if TG_HAS_CERTIFIER
    (void)tg_widening(TG_CONTROLLER);
#endif
#if TG_HAS_OPTIMISER
    (void)tg_work_done(TG_CONTROLLER);
    (void)tg_work_overrun(TG_CONTROLLER);
#endif
}

#if TG_HAS_CERTIFIER
TG_UNKNOWN(tg_real, tg_any_values, TG_N + 1);
TG_UNKNOWN(tg_real, tg_any_inputs, (TG_N * TG_NU));
TG_UNKNOWN(tg_real, tg_any_states, (TG_N + 1) * TG_NX);
TG_UNKNOWN(tg_real, tg_any_gains, TG_N * TG_NU * TG_NX);

static tg_budget budget;
static tg_proposal proposal;
static tg_plan plan;
static tg_verdict verdict;
static tg_progress progress;
#if TG_SENSORS > 0
static tg_estimate estimate;
#endif

static int time_is_up(void *user) {
    (void)user;
    return TG_ANY_INT;
}

static const tg_budget *any_budget(void) {
    budget.iterations = TG_ANY_INT;
    budget.time_is_up = TG_OR_NULL(time_is_up);
    return TG_OR_NULL(&budget);
}

static const tg_proposal *any_proposal(const tg_real *origin) {
    TG_ANY_BYTES(plan);
    proposal.start = TG_ANY_INT;
    proposal.origin = TG_OR_NULL(origin);
    proposal.u = TG_OR_NULL(tg_any_inputs);
    proposal.x = TG_OR_NULL(tg_any_states);
    proposal.gain = TG_OR_NULL(tg_any_gains);
#if TG_LOOPS
    proposal.loop = TG_OR_NULL(&tg_any_plan->loop);
#endif
    return TG_OR_NULL(&proposal);
}

static void set(int count, const tg_real *values) {
    const tg_real *a = TG_OR_NULL(values);
    const tg_real *b = TG_OR_NULL(values);
    const tg_real *c = TG_OR_NULL(values);
    /* clang-format off */
    switch (TG_ANY_INT) {
    case 0: (void)tg_set_limit(TG_CONTROLLER, TG_ANY_INT, TG_ANY_INT, count, a, b); break;
    case 1: (void)tg_set_disturbance(TG_CONTROLLER, TG_ANY_INT, TG_ANY_INT, count, a, b, c); break;
    default: (void)tg_set_parameter(TG_CONTROLLER, TG_ANY_INT, TG_ANY_INT, count, a); break;
    }
    /* clang-format on */
}
#endif

#if TG_HAS_OPTIMISER
static tg_controller planner;

static void share(void) {
    TG_ANY_BYTES(planner);
    (void)tg_share(TG_CONTROLLER, TG_OR_NULL(&planner));
}
#endif

int main(void) {
    /* clang-format off */
    /*@ widen_hints global: "all", TG_MOST_ITERATIONS, 2 * TG_MOST_ITERATIONS, 4 * TG_MOST_ITERATIONS; */
    TG_ANY_BYTES(controller);
    switch (TG_ANY_INT) {
    case 0: (void)tg_init(TG_CONTROLLER); break;
    case 1: (void)tg_act(TG_CONTROLLER, TG_X, TG_OR_NULL(&result)); break;
    case 2: (void)tg_acknowledge(TG_CONTROLLER); break;
    case 3: (void)tg_check_memory(TG_CONTROLLER); break;
#if TG_HAS_CERTIFIER
    case 4: (void)tg_monitor(TG_CONTROLLER); break;
    case 5: (void)tg_set_widening(TG_CONTROLLER, *tg_any_real); break;
    case 6: (void)tg_certify(TG_CONTROLLER, any_proposal(tg_any_start), TG_OR_NULL(&plan), TG_OR_NULL(&verdict)); break;
    case 7: (void)tg_offer(TG_CONTROLLER, any_proposal(tg_any_measurement), TG_OR_NULL(&verdict)); break;
    case 8: (void)tg_offer_plan(TG_CONTROLLER, TG_X, TG_OR_NULL(tg_any_plan), TG_OR_NULL(&verdict)); break;
    case 9: set(TG_ANY_INT, tg_any_values); break;
    case 10: set(TG_REMAINING, tg_any_real); break;
    case 11: (void)tg_restart(TG_CONTROLLER, TG_OR_NULL(tg_any_start)); break;
    case 12: (void)tg_commit(TG_CONTROLLER, any_budget(), TG_OR_NULL(&progress)); break;
#endif
#if TG_HAS_OPTIMISER
    case 13: (void)tg_step(TG_CONTROLLER, TG_X, any_budget(), TG_OR_NULL(&result)); break;
    case 14: (void)tg_filter(TG_CONTROLLER, TG_X, TG_OR_NULL(tg_any_input), any_budget(), TG_OR_NULL(&result)); break;
    case 15: (void)tg_improve(TG_CONTROLLER, any_budget(), TG_OR_NULL(&progress)); break;
    case 16: (void)tg_set_work_limit(TG_CONTROLLER, *tg_any_real); break;
    case 17: share(); break;
    case 18: (void)tg_filter_smooth(TG_CONTROLLER, TG_X, TG_OR_NULL(tg_any_input), *tg_any_real, any_budget(), TG_OR_NULL(&result)); break;
#endif
#if TG_HAS_CERTIFIER && (TG_SENSORS > 0)
    case 19: (void)tg_get_estimate(TG_CONTROLLER, TG_OR_NULL(&estimate)); break;
    case 20: (void)tg_restart_within(TG_CONTROLLER, TG_OR_NULL(tg_any_start), TG_OR_NULL(tg_any_start)); break;
    case 21: (void)tg_observe_step(TG_CONTROLLER, TG_X, TG_OR_NULL(tg_any_input)); break;
#endif
    default: ask(); break;
    }
    /* clang-format on */
    return 0;
}
