/* One call's share of planning across calls. Every byte of the controller is arbitrary, but for the
 * state of a certificate that is under way. That is any which TG_IS_DEFERRED allows, and the call
 * must leave it so. Its tube has begun, since the stages are taken to come in their order. */
#include "guard/tg_deferred.h"
#include "planner/tg_resume.h"
#include "tg_anything.h"
#include "tg_checksum_contract.h"
#include "tg_step_contract.h"

/* The supervisor's analysis has this, on any controller. */
/*@ requires \valid(controller);
    assigns \result, controller->guard \from \nothing; */
tg_error tg_check_memory(tg_controller *controller);

#if TG_LOOPS
#include "reach/tg_terminal.h"

/* The certifier's analysis has these three, in this order. */
/*@ requires \valid_read(tube) && TG_IS_TUBE(tube) && \valid(loop) && \valid(test);
    assigns *test, *loop, *tube->work \from \nothing; */
void tg_begin_test(const tg_tube *tube, tg_loop *loop, tg_loop_test *test);
#endif

static tg_controller controller;

#if TG_LOOPS
/*@ requires test == &controller.deferred.state.test;
    assigns \result, *test, controller.deferred.ahead.plan.loop, controller.deferred.shared
        \from \nothing;
    ensures 0 <= \result <= 1; */
bool tg_continue_test(tg_loop_test *test);

/*@ requires test == &controller.deferred.state.test;
    assigns \result, *test, controller.deferred.ahead.plan.loop \from \nothing; */
tg_verdict tg_end_test(tg_loop_test *test);

#include "reach/tg_loop.c"
#endif

/* clang-format off */
#define TG_LAST_SWITCH (TG_RECEDING ? 0 : (TG_N - 1))
#define TG_IS_DEFERRED(state) (0 <= (state).row <= TG_LAST_SWITCH && \
    1 <= (state).known <= TG_LAST_ROW + 1 && 0 <= (state).next && (state).until <= TG_N + 2 && \
    (state).cases <= TG_CASES && 0 <= (state).done <= TG_CASES && TG_IS_BOOL((state).terms.held) && \
    TG_IS_BOOL((state).guaranteed) && TG_IS_BOOL((state).relies) && TG_IS_TUBE(&(state).tube))
/* clang-format on */

static void any_certificate(tg_deferred *deferred) {
    tg_deferred_state *state = &deferred->state;
    const tg_start start = {
        {tg_any_state, tg_any_state}, tg_any_input, TG_ANY_ESTIMATE(&controller.guard.data)};
    state->home = TG_OR_NULL(&controller);
    state->row = TG_ANY_BETWEEN(0, TG_LAST_SWITCH);
    state->known = TG_LOOPS ? TG_ANY_BETWEEN(1, TG_LAST_ROW + 1) : (TG_LAST_ROW + 1);
    state->next = TG_ANY_BETWEEN(0, INT_MAX);
    state->until = TG_ANY_BETWEEN(INT_MIN, TG_N + 2);
    state->cases = TG_ANY_BETWEEN(INT_MIN, TG_CASES);
    state->done = TG_ANY_BETWEEN(0, TG_CASES);
    state->terms.held = TG_ANY_BETWEEN(0, 1);
    state->guaranteed = TG_ANY_BETWEEN(0, 1) != 0;
    state->relies = TG_ANY_BETWEEN(0, 1) != 0;
    tg_begin_tube(&state->tube, TG_ANY_INT ? &controller.guard.data : &deferred->ahead.data,
                  TG_ANY_BETWEEN(0, TG_N), &start, &deferred->shared.certifier);
    tg_any_steps(&state->tube);
}

static int time_is_up(void *user) {
    (void)user;
    return TG_ANY_INT;
}

/* The search may write anything to its own memory, and make any request of tg_ahead.h. */
bool tg_continue_search(tg_call *call) {
    tg_adopter *adopter = call->context->adopter;
    tg_switch terms;
    TG_ANY_BYTES(terms);
    TG_ANY_BYTES(controller.planner);
    TG_ANY_BYTES(controller.deferred.shared);
    (void)tg_ahead(adopter);
    (void)tg_latest_outcome(adopter);
    /* clang-format off */
    switch (TG_ANY_INT) {
    case 0: tg_look_ahead(adopter); break;
    case 1: tg_look_further(adopter); break;
#if TG_LOOPS
    case 2: tg_expect_standing(adopter, TG_ANY_INT); break;
#endif
    case 3: tg_submit_ahead(adopter, &terms); break;
    default: break;
    }
    /* clang-format on */
    return TG_ANY_BETWEEN(0, 1) != 0;
}

bool tg_gives_up_round(const tg_call *call) {
    (void)call;
    return TG_ANY_BETWEEN(0, 1) != 0;
}

int main(void) {
    /*@ widen_hints global: "all", TG_MOST_COLUMNS, TG_CASES, TG_N + 2; */
    TG_ANY_BYTES(controller);
    any_certificate(&controller.deferred);
    tg_adopter adopter = {&controller, TG_ANY_BETWEEN(0, 1) != 0, false};
    const tg_context context = {&controller.guard, &controller.planner, &adopter};
    const tg_budget budget = {TG_ANY_INT, TG_OR_NULL(time_is_up), NULL};
    const tg_aim aim = {TG_OR_NULL(tg_any_input), *tg_any_real, TG_ANY_BETWEEN(0, 1) != 0,
                        TG_ANY_BETWEEN(0, 1) != 0};
    (void)tg_plan_in_frame(&context, TG_OR_NULL(&budget), &aim);
    /*@ assert TG_IS_DEFERRED(controller.deferred.state); */
    return 0;
}
