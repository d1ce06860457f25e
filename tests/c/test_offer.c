/* Plans from outside: tg_certify, tg_offer and tg_offer_plan. */
#include "../../runtime_c/reach/tg_certifier.h"
#include "check.h"

static tg_controller c;
static tg_guard before;
static tg_plan plan;
static tg_verdict verdict;
static tg_result result;

static bool is_unchanged(void) {
    return memcmp(&before, &c.guard, sizeof before) == 0;
}

static void faulty_calls_are_refused(void) {
    const tg_proposal good = proposal_of(&tg_first_plan, 0);
    tg_proposal bad[4] = {good, good, good, good};
    bad[0].origin = NULL;
    bad[1].u = NULL;
    bad[2].start = -1;
    bad[3].start = TG_N;
    memcpy(&before, &c.guard, sizeof before);
    for (int i = 0; i < 4; ++i) {
        const tg_error error = (i < 2) ? TG_ERROR_NULL : TG_ERROR_ARGUMENT;
        verdict.valid = 1;
        CHECK((tg_certify(&c, &bad[i], &plan, &verdict) == error) && !verdict.valid);
        CHECK(tg_offer(&c, &bad[i], &verdict) == error);
    }
    CHECK(tg_certify(NULL, &good, &plan, &verdict) == TG_ERROR_NULL);
    CHECK(tg_certify(&c, NULL, &plan, &verdict) == TG_ERROR_NULL);
    CHECK(tg_certify(&c, &good, NULL, &verdict) == TG_ERROR_NULL);
    CHECK(tg_certify(&c, &good, &plan, NULL) == TG_ERROR_NULL);
    const tg_proposal early = proposal_of(&tg_first_plan, 1);
    CHECK(tg_offer(&c, &early, &verdict) == TG_ERROR_ARGUMENT);
    CHECK(tg_offer_plan(&c, good.origin, NULL, &verdict) == TG_ERROR_NULL);
    CHECK(tg_offer_plan(NULL, good.origin, &tg_first_plan, &verdict) != TG_OK);
    plan = tg_first_plan;
    plan.start = 1;
    CHECK(tg_offer_plan(&c, good.origin, &plan, &verdict) == TG_ERROR_ARGUMENT);
    CHECK(is_unchanged());
}

static void certify_changes_nothing(void) {
    memcpy(&before, &c.guard, sizeof before);
    for (int start = 0; start < TG_N; ++start) {
        const tg_proposal proposal = proposal_of(&tg_first_plan, start);
        CHECK((tg_certify(&c, &proposal, &plan, &verdict) == TG_OK) && verdict.valid);
        CHECK((plan.start == start) && is_unchanged());
    }
}

static void given_gains_are_used(void) {
    static const tg_real none[TG_N * TG_NU * TG_NX];
    tg_proposal proposal = proposal_of(&tg_first_plan, 0);
    proposal.x = (const tg_real *)&tg_first_plan.x;
    proposal.gain = none;
    CHECK(tg_certify(&c, &proposal, &plan, &verdict) == TG_OK);
    CHECK(plan.lower[5][TG_LIMIT_torque] == plan.upper[5][TG_LIMIT_torque]);
    CHECK((plan.upper[TG_N][0] - plan.lower[TG_N][0]) >
          (tg_first_plan.upper[TG_N][0] - tg_first_plan.lower[TG_N][0]));
}

static void an_invalid_offer_is_named_and_not_stored(void) {
    plan = tg_first_plan;
    const tg_proposal proposal = proposal_of(&plan, 0);
    memcpy(&before, &c.guard, sizeof before);
    plan.u[3][0] = 13;
    CHECK((tg_offer(&c, &proposal, &verdict) == TG_OK) && !verdict.valid && is_unchanged());
    CHECK((verdict.limit == TG_LIMIT_torque) && (verdict.step == 3) && (verdict.amount >= 1));
    plan.u[3][0] = TG_NAN;
    CHECK((tg_offer(&c, &proposal, &verdict) == TG_OK) && !verdict.valid && is_unchanged());
}

static void offers_fly_a_mission(void) {
    tg_real x[TG_NX];
    tg_real measured[TG_NX];
    int adopted = 0;
    tg_copy(x, tg_first_plan.origin, TG_NX);
    for (int k = 0; k < TG_N; ++k) {
        measure(&c.guard.data, x, measured);
        CHECK(tg_offer_plan(&c, measured, &tg_first_plan, &verdict) == TG_OK);
        CHECK((verdict.valid != 0) == (tg_stored_plan(&c)->start == k) || (k == 0));
        adopted += verdict.valid;
        CHECK((tg_act(&c, measured, &result) == TG_OK) && result.guaranteed);
        fly(&c.guard.data, k, x, result.u);
    }
    CHECK(adopted >= (TG_N / 2));
    CHECK(tg_offer_plan(&c, x, &tg_first_plan, &verdict) == TG_ERROR_ARGUMENT);
}

static void an_offer_brings_the_guarantee_back(void) {
    CHECK((tg_act(&c, NULL, &result) == TG_ERROR_NULL) && !tg_guaranteed(&c));
    CHECK(tg_offer_plan(&c, tg_first_plan.x[1], &tg_first_plan, &verdict) == TG_OK);
    CHECK(verdict.valid && tg_guaranteed(&c));
}

#if !TG_PAPER
#define CUT (TG_N - 1)

/* Put a limit on the edge of the first plan's sharp box, and return that plan as a proposal. */
static tg_proposal cut_to_the_sharp_box(void) {
    const tg_plan *first = &tg_first_plan;
    tg_proposal proposal = proposal_of(first, 0);
    proposal.x = (const tg_real *)&first->x;
    proposal.gain = (const tg_real *)&first->gain;
    plan = *first;
    CHECK(error_sets(&c.guard.data, &plan, true).valid);
    const tg_real edge = plan.upper[CUT][TG_LIMIT_power];
    CHECK(edge < c.guard.plan.upper[CUT][TG_LIMIT_power]);
    CHECK(tg_set_limit(&c, TG_LIMIT_power, CUT, 1, NULL, &edge) == TG_OK);
    return proposal;
}

static bool is_kept_without_planning(void) {
    const tg_budget none = {0, NULL, NULL};
    tg_progress progress;
    return CHECK(tg_commit(&c, &none, &progress) == TG_OK) && progress.guaranteed;
}

static void a_plan_that_only_the_sharp_sets_bear_out_is_taken_and_kept(void) {
    const tg_proposal proposal = cut_to_the_sharp_box();
    const tg_real edge = c.guard.data.upper[CUT][TG_LIMIT_power];
    const tg_real idle = TG_REAL(1.4);
    CHECK(!is_kept_without_planning());
    CHECK((tg_offer_plan(&c, proposal.origin, &tg_first_plan, &verdict) == TG_OK) &&
          !verdict.valid);
    CHECK((tg_certify(&c, &proposal, &plan, &verdict) == TG_OK) && verdict.valid);
    CHECK((tg_offer(&c, &proposal, &verdict) == TG_OK) && verdict.valid && tg_guaranteed(&c));
    CHECK(tg_stored_plan(&c)->upper[CUT][TG_LIMIT_power] == edge);
    CHECK((tg_act(&c, proposal.origin, &result) == TG_OK) && result.guaranteed);
    CHECK((tg_set_limit(&c, TG_LIMIT_angle, CUT, 1, NULL, &idle) == TG_OK) && !tg_guaranteed(&c));
    CHECK(is_kept_without_planning());
    CHECK((tg_restart(&c, proposal.origin) == TG_OK) && !is_kept_without_planning());
}

static void the_sharp_sets_have_no_tolerance(void) {
    const tg_proposal proposal = cut_to_the_sharp_box();
    const tg_real less = tg_below(c.guard.data.upper[CUT][TG_LIMIT_power]);
    const tg_real quick = c.guard.plan.upper[CUT][TG_LIMIT_power];
    CHECK(tg_set_limit(&c, TG_LIMIT_power, CUT, 1, NULL, &less) == TG_OK);
    memcpy(&before, &c.guard, sizeof before);
    CHECK((tg_offer(&c, &proposal, &verdict) == TG_OK) && !verdict.valid && is_unchanged());
    CHECK((tg_certify(&c, &proposal, &plan, &verdict) == TG_OK) && !verdict.valid);
    CHECK((plan.upper[CUT][TG_LIMIT_power] == quick) && (verdict.amount == (quick - less)));
}
#endif

int main(void) {
    void (*const tests[])(void) = {
#if !TG_PAPER
        a_plan_that_only_the_sharp_sets_bear_out_is_taken_and_kept,
        the_sharp_sets_have_no_tolerance,
#endif
        faulty_calls_are_refused,
        certify_changes_nothing,
        given_gains_are_used,
        an_invalid_offer_is_named_and_not_stored,
        offers_fly_a_mission,
        an_offer_brings_the_guarantee_back};
    return run(tests, sizeof tests / sizeof *tests, &c);
}
