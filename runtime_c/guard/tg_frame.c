/* One call's share of planning under a work limit. The planner and the certifier take turns, a
 * stage at a time, and each goes on where the last call left it. */
#include "tg_frame.h"

#include "../planner/tg_resume.h"
#include "tg_deferred.h"

/* No call does more stages than this, whatever its limit. */
#define TG_MOST_STAGES_IN_CALL 1000000

#if TG_CHECKSUMS
/* Any one flipped bit changes it. */
static uint32_t parity_of(const void *memory, size_t size) {
    const unsigned char *bytes = (const unsigned char *)memory;
    uint32_t parity = 0U;
    TG_UNROLL_SHORT
    for (size_t at = 0U; (at + sizeof parity) <= size; at += sizeof parity) {
        uint32_t word;
        (void)memcpy(&word, &bytes[at], sizeof word);
        parity ^= word;
    }
    return parity;
}

/* Of what a certificate carries from call to call, besides the rows that have checksums. */
static uint32_t digest_of_certificate(const tg_deferred *deferred) {
    const tg_deferred_state *state = &deferred->state;
    const tg_certifier_work *work = &deferred->shared.certifier;
    const bool testing =
        (state->stage >= TG_DEFERRED_TERMINAL) && (state->stage != TG_DEFERRED_READY);
    const int columns = TG_PADDED(tg_within(state->tube.set.count, 0, TG_MOST_COLUMNS));
    uint32_t digest = parity_of(state, sizeof *state);
    for (int j = 0; (j < TG_NG) && (state->stage != TG_DEFERRED_READY); ++j) {
        digest ^= parity_of(work->generator[j], (size_t)columns * sizeof(tg_real));
    }
    for (int k = state->row; k <= TG_N; k += TG_LARGER(TG_N - state->row, 1)) {
        digest ^= parity_of(deferred->ahead.plan.lower[k], sizeof deferred->ahead.plan.lower[k]);
        digest ^= parity_of(deferred->ahead.plan.upper[k], sizeof deferred->ahead.plan.upper[k]);
    }
#if TG_LOOPS
    if (testing || (state->done > 0)) {
        digest ^= parity_of(&deferred->ahead.plan.loop, sizeof deferred->ahead.plan.loop);
    }
    digest ^= testing ? parity_of(&work->loop, sizeof work->loop) : 0U;
#else
    (void)testing;
#endif
#if TG_RECEDING
    digest ^= parity_of(&deferred->ahead.window.clock, sizeof deferred->ahead.window.clock);
#endif
#if TG_CASES > 1
    digest ^= (state->cases > 1) ? parity_of(&work->cases, sizeof work->cases) : 0U;
#endif
    return digest;
}
#else
#define digest_of_certificate(deferred) 0U
#endif

/* A certificate goes on only in the controller that began it, and only if it is as it was left. */
static void take_up_certificate(tg_controller *controller) {
    tg_deferred *deferred = &controller->deferred;
    const tg_deferred_state *state = &deferred->state;
    if ((state->stage != TG_DEFERRED_IDLE) &&
        ((state->home != controller) || (state->row < 0) || (state->row >= TG_N) ||
         (digest_of_certificate(deferred) != deferred->digest))) {
        tg_drop_deferred(controller);
    }
}

/* Do what the certificate calls for next. False if the call is to end. */
static bool continue_certificate(tg_controller *controller, const tg_budget *budget,
                                 tg_adopter *adopter) {
    const tg_guard *guard = &controller->guard;
    tg_deferred *deferred = &controller->deferred;
    const tg_deferred_state *state = &deferred->state;
    const int steps = tg_steps_to_switch(controller);
    const int held = tg_is_under_way(guard) ? 1 : 0;
    const tg_deferred_stage stage = state->stage;
    bool going = true;
    TG_RESET_TALLY(&deferred->shared.certifier);
    if ((steps < 0) || ((steps == 0) && (held > state->terms.held))) {
        tg_end_deferred(deferred, TG_OUTCOME_LATE);
    } else if ((state->relies || state->guaranteed) && !tg_holds(guard)) {
        tg_drop_deferred(controller);
    } else if (state->stage == TG_DEFERRED_READY) {
        going = (steps == 0) && (held == state->terms.held) &&
                !tg_has_run_out(budget, &controller->planner.meter);
        if (going) {
            tg_switch_plan(controller);
            if (deferred->outcome == TG_OUTCOME_ADOPTED) {
                adopter->adopted = true;
            }
        }
    } else {
        going = !tg_has_run_out(budget, &controller->planner.meter);
        if (going) {
            tg_continue_deferred(controller);
        }
    }
    tg_charge_tally(&controller->planner, stage, deferred->shared.certifier.tally);
    return going;
}

/* Every stage may rely on this. */
static bool has_measurement(const tg_guard *guard) {
    const int k = tg_latest_row(guard);
    return tg_is_ready(guard) && (guard->measured_step == k) && tg_is_estimated(guard, k);
}

int tg_plan_in_frame(const tg_context *context, const tg_budget *budget, const tg_aim *aim) {
    tg_controller *controller = context->adopter->controller;
    tg_deferred *deferred = &controller->deferred;
    tg_call call = tg_begin_call(context, budget, aim, deferred->shared.stage);
    bool going = true;
    take_up_certificate(controller);
    if (tg_gives_up_round(&call)) {
        tg_drop_deferred(controller);
    }
    for (int n = 0; going && (n < TG_MOST_STAGES_IN_CALL) && has_measurement(&controller->guard);
         ++n) {
        call.adopted = context->adopter->adopted;
        going = (deferred->state.stage == TG_DEFERRED_IDLE)
                    ? tg_continue_search(&call)
                    : continue_certificate(controller, call.budget, context->adopter);
    }
    if (deferred->state.stage != TG_DEFERRED_IDLE) {
        deferred->digest = digest_of_certificate(deferred);
    }
    tg_end_call(&call);
    return call.iterations;
}
