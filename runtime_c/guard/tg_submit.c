/* The planner's requests. */
#include "tg_submit.h"

#include "tg_adopt.h"

tg_verdict tg_submit(tg_adopter *adopter, bool wanted) {
    tg_adoption terms = tg_adoption_by(false);
    terms.wanted = wanted;
    const tg_verdict verdict = tg_adopt_from_latest(adopter->controller, terms);
    if (wanted && (verdict.valid != 0)) {
        adopter->adopted = true;
    }
    return verdict;
}

void tg_resubmit(tg_adopter *adopter) {
    tg_recertify(adopter->controller);
}

/* The plan's own boxes are not certified, so they are made infinite. */
static void promise_nothing(tg_plan *plan) {
    for (int k = plan->start; k <= TG_N; ++k) {
        tg_store_unbounded(plan->lower[k], plan->upper[k]);
        tg_forget_path(plan, k);
    }
#if TG_LOOPS
    plan->loop.steps = 0;
#endif
}

void tg_submit_best_effort(tg_adopter *adopter) {
    tg_guard *guard = &adopter->controller->guard;
    tg_unwind(&adopter->controller->planner);
    (void)tg_check_head(guard);
    if (!tg_holds(guard)) {
        guard->certified = 0;
        guard->on_track = 0;
        guard->best_effort = 1;
        guard->plan = adopter->controller->planner.candidate;
        guard->plan.start = tg_latest_row(guard);
        promise_nothing(&guard->plan);
        tg_locate(guard);
        tg_protect_plan(guard, tg_latest_row(guard));
        tg_protect_head(guard);
    }
}
